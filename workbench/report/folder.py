"""An output folder: result.nc and the files made from it. It never holds parts of two results."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from wellposed.forward.errors import InputError, suggest
from wellposed.inference.saving.swapping import checksum, checksum_of, locked, swap
from wellposed.records import AnyRecord, ComparisonRecord
from wellposed.report import report_files, report_in_word
from wellposed.report.ownership import INDEX, LIST, REPORT, RESULT, WORD, list_file, written_in
from wellposed.report.sections import standard_sections
from wellposed.text import tables
from wellposed.text.layout import listed
from wellposed.text.sections import Section

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_OF_EVERY_RESULT = (RESULT, REPORT, "report.bib", "summary.csv", "summary.tex", "fit.png", "fit.pdf")
Files = dict[str, bytes]
"""Contents, by their names within the folder."""


def _parameter_table(record: AnyRecord) -> "pd.DataFrame":
    return record.averaged(si=False) if isinstance(record, ComparisonRecord) else record.summary(si=False)


def parameters_as_latex(record: AnyRecord, names: Sequence[str] | None = None) -> str:
    """These rows, or all but the noise's own. Of a comparison, the averages."""
    table = _parameter_table(record)
    for name in names or ():
        if name not in table.index:
            raise InputError(f"the result has no parameter '{name}'. {suggest(str(name), table.index)}")
    rows = (
        table.loc[list(names)] if names else table.drop(index=list(record.best.noise_names), errors="ignore")
    )
    return tables.to_latex(rows, tables.PARAMETER_HEADINGS, record.do_not_quote)


def table_files(record: AnyRecord) -> Files:
    """The tables of a fit or a comparison, in the report's units, as CSV and LaTeX.

    Only the CSV has the noise's own parameters.
    """
    warning = record.do_not_quote
    name, texts = "summary", {}
    if isinstance(record, ComparisonRecord):
        name = "averaged"
        texts["summary.csv"] = tables.to_csv(record.summary(), warning)
        texts["summary.tex"] = tables.to_latex(record.summary(), tables.MODEL_HEADINGS, warning)
    texts[f"{name}.csv"] = tables.to_csv(_parameter_table(record), warning)
    texts[f"{name}.tex"] = parameters_as_latex(record)
    return {file: text.encode() for file, text in texts.items()}


def presentation_files(record: AnyRecord, sections: Sequence[Section] = ()) -> Files:
    """The tables, report.html and the figures."""
    record.require_installed()
    return table_files(record) | report_files(record, [*sections, *standard_sections(record)])


def word_files(record: AnyRecord, sections: Sequence[Section], shown: Files) -> Files:
    """report.docx, with the figures that `presentation_files` has drawn for these sections."""
    return {WORD: report_in_word(record, [*sections, *standard_sections(record)], shown)}


def figure_files(figures: Mapping[str, "Figure"]) -> Files:
    """Each figure as PNG and PDF."""
    from wellposed.figures.canvas import files_of

    return {file: content for name, each in figures.items() for file, content in files_of(name, each).items()}


def _check_free(folder: Path, files: Mapping[str, bytes | None], ours: Mapping[str, str]) -> None:
    """Refuse if a file of the user's has one of these names, unless it has that very content."""
    if (RESULT in files and INDEX in ours) or (INDEX in files and RESULT in ours):
        held = "a batch" if INDEX in ours else "a result"
        raise InputError(f"{folder} holds {held}, whose summary.csv this would replace. Give another --out.")
    taken = [
        name
        for name, content in files.items()
        if name not in ours
        and os.path.lexists(folder / name)
        and (content is None or checksum_of(folder / name) != checksum(content))
    ]
    if taken:
        verb, pronoun = ("is", "it") if len(taken) == 1 else ("are", "them")
        raise InputError(
            f"{folder}: {listed(taken)} {verb} in the way. wellposed replaces only files that it wrote and "
            f"that nobody has edited, so nothing was changed. Move {pronoun}, or give another --out."
        )


def check_free(folder: Path, names: Iterable[str] = _OF_EVERY_RESULT) -> None:
    """Raise before any work if the folder could not take files of these names."""
    if not folder.exists():
        return
    with locked(folder):
        _check_free(folder, dict.fromkeys(names), written_in(folder))


def write_files(files: Mapping[str, bytes], folder: Path, over: str | None = None) -> None:
    """Write all of these or none. With a new result among them, what was made from the old one is removed.

    `over` is the checksum of the result in the folder, if the files are made from that one.
    """
    with locked(folder):
        ours = written_in(folder)
        if over is not None and ours.get(RESULT) != over:
            raise InputError(f"{folder}: another command has just changed the result. Repeat this one.")
        _check_free(folder, files, ours)
        is_new = RESULT in files and over is None
        going = {name: known for name, known in ours.items() if is_new or name in files}
        staying = {name: known for name, known in ours.items() if name not in going}
        checksums = staying | {name: checksum(content) for name, content in files.items()}
        if old_list := checksum_of(folder / LIST):
            going[LIST] = old_list
        swap(folder, {LIST: list_file(checksums), **files}, going, RESULT)
