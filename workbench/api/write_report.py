"""`write_report`."""

from dataclasses import replace
from pathlib import Path

import xarray as xr

from wellposed.api.results import Comparison, PathLike, Result, checksum_if_same, open_result
from wellposed.api.saved_answers import all_sections, saved_in, with_saved
from wellposed.api.sources import Source, as_test
from wellposed.forward.errors import InputError
from wellposed.inference.saving.authorship import revised, with_revisions_of
from wellposed.inference.saving.storage import tree_bytes
from wellposed.report.folder import presentation_files, word_files, write_files
from wellposed.report.ownership import REPORT, RESULT, WORD, written_in
from wellposed.text.layout import listed
from wellposed.text.units import Choice


def _with_text(opened: Result | Comparison, tree: xr.DataTree, source: Source) -> xr.DataTree:
    test = as_test(source, opened.best.model)
    names = [each.name for each in opened.best.tests]
    if test.name not in names:
        fitted = listed(f"'{name}'" for name in names)
        raise InputError(
            f"{test.source}: this is the test '{test.name}', and the result is of {fitted}. Give the test "
            "file that was fitted, with its name unchanged."
        )
    return revised(tree, test)


def write_report(
    result: PathLike,
    out: PathLike | None = None,
    units: Choice | None = None,
    *,
    docx: bool = False,
    text: Source | None = None,
) -> Path:
    """Rebuild report.html, the tables and the figures from a saved result, with the answers saved in it.

    Args:
        result: A result.nc, or the folder that holds it.
        out: The folder to write to. By default, that of the result.
        units: As for `Result.in_units`.
        docx: Whether to write report.docx too. From then on it is kept up to date, until you edit it.
        text: A test file of the fit, whose title block, paragraphs, logo and depths have changed since.
            They are saved with the result if `out` holds it. Without this, the result is left as it is.

    Returns:
        The path of report.html.
    """
    opened = open_result(result).in_units(units)
    folder = Path(out or (result if Path(result).is_dir() else Path(result).parent))
    over = checksum_if_same(opened, folder, "report")
    there = open_result(folder).tree if over else opened.tree
    saved = saved_in(opened.tree) | saved_in(there)
    tree = with_revisions_of(opened.tree, there)
    files = {}
    if text is not None:
        tree = _with_text(opened, tree, text)
        if over:
            files[RESULT] = tree_bytes(with_saved(with_revisions_of(there, tree), saved))
    opened = replace(opened, tree=tree)
    sections = all_sections(opened, saved)
    files |= presentation_files(opened, sections)
    if docx or WORD in written_in(folder):
        files |= word_files(opened, sections, files)
    write_files(files, folder, over)
    return folder / REPORT
