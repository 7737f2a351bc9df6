"""`write_report`."""

import filecmp
from pathlib import Path

from wellposed.api.results import PathLike, open_result
from wellposed.forward.errors import InputError
from wellposed.report.folder import RESULT, presentation_files, write_files
from wellposed.text.units import Choice


def write_report(result: PathLike, out: PathLike | None = None, units: Choice | None = None) -> Path:
    """Rebuild report.html, the tables and the figures from a saved result, which is left as it is.

    Args:
        result: A result.nc, or the folder that holds it.
        out: The folder to write to. By default, that of the result.
        units: As for `Result.in_units`.

    Returns:
        The path of the report.
    """
    opened = open_result(result).in_units(units)
    saved = Path(result, RESULT) if Path(result).is_dir() else Path(result)
    folder = Path(out or saved.parent)
    if (folder / RESULT).is_file() and not filecmp.cmp(folder / RESULT, saved):
        raise InputError(
            f"{folder} holds another result, whose report this would replace. Give another --out."
        )
    write_files(presentation_files(opened), folder)
    return folder / "report.html"
