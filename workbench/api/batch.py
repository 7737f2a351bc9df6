"""`batch`: many tests, or tests times models, each fitted on its own into a folder."""

import json
import math
import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from wellposed.api.fit import fit
from wellposed.api.results import Result
from wellposed.api.sources import Source, as_sources, as_test
from wellposed.datasets.document import from_document, to_document
from wellposed.datasets.well_table import is_well_table
from wellposed.datasets.welltest import WellTest
from wellposed.forward.errors import InputError
from wellposed.forward.models import parse_model
from wellposed.inference.fitting import Settings
from wellposed.inference.sampling.checkpoint import digest, read_checkpoint
from wellposed.inference.saving.files import discard, require_room
from wellposed.inference.saving.storage import tree_bytes
from wellposed.inference.saving.swapping import checksum, checksum_of, tidy
from wellposed.parallel import pool
from wellposed.progress import Progress, reporting
from wellposed.report.folder import check_free, presentation_files, table_files, write_files
from wellposed.report.ownership import INDEX, RECEIPT, REPORT, RESULT, listed_in
from wellposed.text import tables
from wellposed.text.units import Choice

if TYPE_CHECKING:
    from wellposed.api.campaign import Campaign

_SUMMARY = "summary.csv"
_RESERVED = (_SUMMARY, INDEX)
_DEVICE = re.compile(r"(?i)(?:con|prn|aux|nul|(?:com|lpt)[\d¹²³]) *(?:\.|$)")
"""Names that Windows keeps for devices, with any extension."""


@dataclass(frozen=True)
class _Job:
    """All that a worker needs, so that it need share no disk with the caller."""

    document: Mapping[str, Any]
    options: Mapping[str, Any]
    reports: bool
    threads: int | None
    root: str
    folder: str

    @property
    def fingerprint(self) -> str:
        return digest([{**self.document, "source": ""}, self.options, version("wellposed")])

    @property
    def checkpoint(self) -> Path:
        """Its name changes with the inputs, so the checkpoint of another fit is never met."""
        return Path(self.root, f"{digest([self.folder, self.fingerprint])[:16]}.checkpoint")


@dataclass(frozen=True)
class _Outcome:
    row: Mapping[str, Any]
    files: Mapping[str, bytes] = field(default_factory=dict)


def _failure(error: BaseException) -> _Outcome:
    message = (
        str(error) if isinstance(error, InputError) else f"the fit stopped: {type(error).__name__}: {error}"
    )
    return _Outcome({"status": "failed", "message": message})


def _row(result: Result) -> dict[str, Any]:
    row = {
        "status": "done" if result.converged else "not converged",
        "message": " ".join(result.warnings),
        "rmse": float(result.tree["least_squares"].attrs["rmse"]),
    }
    if warning := result.do_not_quote:
        row[tables.WARNING] = warning
    physical = result.tree["least_squares"].dataset.filter_by_attrs(role="physical")
    row |= {str(name): float(values[0]) for name, values in physical.items()}
    for name, estimate in result.findings.estimates.items():
        if name in row:
            row[name] = estimate.median
            row |= {f"{name}_{key}": getattr(estimate, key) for key in ("low", "high", "identified")}
            caveats = {key: getattr(estimate, key) for key in ("more_than", "less_than", "inseparable_from")}
            row |= {f"{name}_{key}": value for key, value in caveats.items() if value not in (None, "")}
    return row


def _usable(checkpoint: Path) -> Path | None:
    """None where this worker cannot see the output folder. A damaged checkpoint is discarded."""
    if not os.access(checkpoint.parent, os.W_OK):
        return None
    try:
        if checkpoint.exists():
            read_checkpoint(checkpoint)
    except InputError:
        discard(checkpoint)
    return checkpoint


def _run(job: _Job) -> _Outcome:
    try:
        test, checkpoint = from_document(job.document), _usable(job.checkpoint)
        result = fit(test, **job.options, checkpoint=checkpoint, threads=job.threads, progress=False)
        shown = presentation_files(result) if job.reports else table_files(result)
        return _Outcome(_row(result), {RESULT: tree_bytes(result.tree), **shown})
    except Exception as error:  # One test's fault, of whatever kind, must not stop the rest.
        return _failure(error)


def _finished(folder: Path, job: _Job) -> Mapping[str, Any] | None:
    """The row of a job whose inputs are unchanged and whose files are still whole.

    A yield that was saved with the result since then has changed the file, but not the result.
    """
    tidy(folder)
    try:
        receipt = json.loads((folder / RECEIPT).read_bytes())
        written = (receipt["result"], (listed_in(folder) or {}).get(RESULT, ""))
        whole = checksum_of(folder / RESULT) in written
        shown = not job.reports or (receipt["reports"] and (folder / REPORT).exists())
        return dict(receipt["row"]) if whole and shown and receipt["inputs"] == job.fingerprint else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _in_the_way(folder: Path) -> InputError | None:
    """A batch may redo its own fits, but must not replace one that it did not make."""
    if not (folder / RESULT).exists() or (folder / RECEIPT).exists():
        return None
    return InputError(f"{folder} holds a result that no batch made. Move it, or give another --out.")


def _store(folder: Path, job: _Job, outcome: _Outcome) -> Mapping[str, Any]:
    try:
        if outcome.files:
            receipt = {
                "inputs": job.fingerprint,
                "result": checksum(outcome.files[RESULT]),
                "reports": job.reports,
                "row": outcome.row,
            }
            write_files({**outcome.files, RECEIPT: json.dumps(receipt).encode()}, folder)
        discard(job.checkpoint)
    except InputError as error:
        return _failure(error).row
    return outcome.row


def _safe(name: str) -> str:
    """A name as one folder name, on any system."""
    plain = re.sub(r"[^\w .+=(),-]", "_", name).encode()[:100].decode(errors="ignore").strip(" .") or "test"
    return f"_{plain}" if _DEVICE.match(plain) else plain


def _folders(sources: Sequence[Source], names: Sequence[str]) -> list[str]:
    """Each test's name; where names collide, its file's; and where those do too, a number after it."""
    counts, taken, folders = Counter(_safe(name).lower() for name in names), set(_RESERVED), []
    for source, name in zip(sources, names, strict=True):
        own = counts[_safe(name).lower()] == 1 or isinstance(source, WellTest)
        folder = stem = _safe(name if own else Path(source).stem)  # type: ignore[arg-type]
        number = 1
        while folder.lower() in taken:
            number += 1
            folder = f"{stem}-{number}"
        taken.add(folder.lower())
        folders.append(folder)
    return folders


def _read(source: Source, model: str | None) -> WellTest | InputError:
    try:
        return as_test(source, model)
    except InputError as error:
        return error


def batch(
    tests: Source | Iterable[Source],
    out: str | os.PathLike[str],
    models: Sequence[str] | None = None,
    noise: str | None = None,
    seed: int | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    reports: bool | None = None,
    lm_only: bool = False,
    ess: float = 1000,
    budget: int | None = None,
    progress: Progress = None,
    units: Choice | None = None,
) -> "pd.DataFrame | Campaign":
    """Fit each test on its own. Each result equals that of `fit` with the same seed.

    A test that fails stops nothing. A rerun skips what is finished, goes on within a fit that was
    interrupted, and redoes what changed.

    Args:
        tests: `WellTest`s, paths of test files or catalogue names. Or the path of a table of wells, whose
            slug tests are found, fitted into out/fits, and pooled.
        out: The folder. A fit goes into out/NAME, or with several models into out/NAME/MODEL.
        models: Each is fitted to each test. By default, each file's own.
        noise: As in `fit`.
        seed: As in `fit`.
        workers: Local processes: by default one a core, and with 0 this process.
        scheduler: The address of a dask scheduler, in place of local workers.
        reports: Whether to write report.html and the figures for each fit. By default they are, unless the
            fits are a campaign's.
        lm_only: As in `fit`.
        ess: As in `fit`.
        budget: As in `fit`, for each fit.
        progress: As in `fit`.
        units: Those of a campaign's report, as for `in_units`. By default, they follow its table.

    Returns:
        A row for each fit, with its `name`, `model`, `status` ("done", "not converged" or "failed"),
        `message`, `folder`, `rmse` and estimates, in SI units. If any fit fails its checklist, the column
        `do_not_quote` says why. For a table of wells, a `Campaign`, which has those rows as its `fits`.
    """
    sources = as_sources(tests)
    named = [models] if isinstance(models, str) else list(dict.fromkeys(models or ()))
    for model in named:
        parse_model(model)
    Settings(seed, ess, budget)
    options = {"noise": noise, "seed": seed, "lm_only": lm_only, "ess": float(ess), "budget": budget}
    fit_all = partial(_fit_all, options=options, workers=workers, scheduler=scheduler, progress=progress)
    table = sources[0]
    if len(sources) > 1 or isinstance(table, WellTest) or not is_well_table(table):
        if units is not None:
            raise InputError(
                "units are for a table of wells, given by itself. A test file has [report] units."
            )
        return fit_all(sources, Path(out), wanted=named or [None], reports=reports is not False)
    if lm_only or len(named) > 1:
        raise InputError(
            "a campaign pools one posterior for each test. Give one model at most, and no lm_only."
        )
    from wellposed.api.campaign import run_campaign

    fit_tests = partial(fit_all, wanted=[None], reports=bool(reports))
    return run_campaign(table, Path(out), named[0] if named else None, units, fit_tests)


def _fit_all(
    sources: Sequence[Source],
    root: Path,
    *,
    wanted: Sequence[str | None],
    options: dict[str, Any],
    reports: bool,
    workers: int | None,
    scheduler: str | None,
    progress: Progress,
) -> pd.DataFrame:
    subfolders = [parse_model(model).name if model and len(wanted) > 1 else "" for model in wanted]
    require_room(root)
    check_free(root, _RESERVED)
    loaded = [_read(source, wanted[0]) for source in sources]
    names = [
        t.name if isinstance(t, WellTest) else Path(str(s)).stem for s, t in zip(sources, loaded, strict=True)
    ]
    rows: list[dict[str, Any]] = []
    waiting: list[tuple[dict[str, Any], _Job]] = []
    for test, name, folder in zip(loaded, names, _folders(sources, names), strict=True):
        for model, subfolder in zip(wanted, subfolders, strict=True):
            row = {"name": name, "model": model or "", "status": "", "message": "", "folder": ""}
            rows.append(row)
            if isinstance(test, InputError):
                row |= _failure(test).row
                continue
            row |= {"model": model or test.model, "folder": Path(folder, subfolder).as_posix()}
            threads, place = None if workers == 0 else 1, (str(root.resolve()), row["folder"])
            job = _Job(to_document(test), options | {"model": model}, reports, threads, *place)
            if done := _finished(root / row["folder"], job):
                row |= done
            elif refusal := _in_the_way(root / row["folder"]):
                row |= _failure(refusal).row
            else:
                waiting.append((row, job))
    with reporting(progress) as report, pool(workers, scheduler, len(waiting)) as run_each:
        report(f"{len(waiting)} of {len(rows)} fits to do")
        outcomes = run_each(_run, [job for _, job in waiting])
        for count, (index, outcome) in enumerate(outcomes, start=1):
            row, job = waiting[index]
            row |= _store(
                root / row["folder"], job, outcome if isinstance(outcome, _Outcome) else _failure(outcome)
            )
            report(f"fitting: {count} of {len(waiting)} done")
    table = pd.DataFrame([{**row, "rmse": row.get("rmse", math.nan)} for row in rows])
    table.loc[table["status"] == "failed", "folder"] = ""
    _write_index(root, table, reports)
    return table


def _write_index(root: Path, table: pd.DataFrame, linked: bool) -> None:
    from wellposed.report import index_html

    page = index_html(table if linked else table.assign(folder=""))
    write_files({_SUMMARY: tables.to_csv(table).encode(), INDEX: page.encode(errors="replace")}, root)
