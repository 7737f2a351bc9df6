"""Which files in a folder wellposed wrote. It changes and removes no others.

The list `.written` holds the checksum of each, so one that the user has edited is the user's. A folder may
lack that list, if an earlier release wrote it or if it was copied without its hidden files. Our files are
then known by their content.
"""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from wellposed.inference.saving.storage import is_result
from wellposed.inference.saving.swapping import checksum_of

RESULT, REPORT, INDEX, LIST = "result.nc", "report.html", "index.html", ".written"
WORD = "report.docx"
RECEIPT, ANALYSIS = "finished.json", "analysis.json"
_PAGE = rb'(?s)<!DOCTYPE html>.*<main class="wellposed'
_TABULAR = rb"\\begin\{tabular\}\{lr*\}\s+\\toprule\s+(?:Parameter & Unit|Model & Probability) &"
_BEGINNINGS = {
    REPORT: _PAGE,
    INDEX: _PAGE,
    "summary.csv": rb"parameter,unit,(?:median|least_squares),|model,probability,|name,model,status,message,",
    "averaged.csv": rb"parameter,unit,median,low,high,probability",
    "summary.tex": _TABULAR,
    "averaged.tex": _TABULAR,
    "report.bib": rb"% The works that wellposed's",
    "forecast.csv": rb"place,time,median,low,high",
    "design.csv": rb"candidate,information",
    RECEIPT: rb'\{"inputs": "[0-9a-f]{64}", "result"',
    ANALYSIS: rb'\{"action": "(?:fit|compare)", "seed"',
}
_LONE_FIGURES = ("geometry", "diagnostic", "map", "phasors", "classical", "design")
"""Those that are written without a report."""


def _content(path: Path) -> bytes:
    with suppress(OSError):
        return path.read_bytes()
    return b""


def _is_our_figure(pdf: bytes) -> bool:
    """matplotlib dates a PDF, unless it is told not to."""
    return b"/Creator (Matplotlib" in pdf and b"/CreationDate" not in pdf


def _recognised(folder: Path) -> Iterator[str]:
    """Formats 1 and 2 kept no checksums: their list has names alone, and some of those were guesses."""
    known = [name for name, start in _BEGINNINGS.items() if re.match(start, _content(folder / name))]
    yield from known
    listed = _content(folder / LIST).decode(errors="replace").split()
    yield from (name for name in listed if name not in _BEGINNINGS)
    figures = [name for name in _LONE_FIGURES if _is_our_figure(_content(folder / f"{name}.pdf"))]
    if REPORT in known:
        page = _content(folder / REPORT).decode(errors="replace")
        figures += re.findall(r'<figure id="figure-([\w-]+)"', page)
    yield from (f"{name}.{kind}" for name in figures for kind in ("png", "pdf"))


def listed_in(folder: Path) -> dict[str, str] | None:
    """The checksum that each file had when it was written, or None if the folder has no such list."""
    with suppress(ValueError, TypeError, KeyError):
        return dict(json.loads(_content(folder / LIST))["checksums"])
    return None


def list_file(checksums: dict[str, str]) -> bytes:
    return json.dumps({"checksums": checksums}, indent=1).encode()


def written_in(folder: Path) -> dict[str, str]:
    """The checksum of each file that is still as wellposed wrote it.

    A result is ours even if `save` wrote it, or if it has been damaged since.
    """
    listed = listed_in(folder)
    names = [*(_recognised(folder) if listed is None else listed), RESULT]
    found = {name: checksum_of(folder / name) for name in names if Path(name).name == name}
    ours = {name: now for name, now in found.items() if now and (listed is None or listed.get(name) == now)}
    ours.pop(RESULT, None)
    was_written = RESULT in (listed or ()) or (listed is None and bool(ours))
    if (result := found[RESULT]) and (was_written or is_result(folder / RESULT)):
        ours[RESULT] = result
    return ours
