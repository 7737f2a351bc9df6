"""`write_report`."""

from pathlib import Path

from wellposed.api.results import PathLike, checksum_if_same, open_result
from wellposed.api.saved_answers import all_sections, saved_in
from wellposed.report.folder import presentation_files, write_files
from wellposed.report.ownership import REPORT
from wellposed.text.units import Choice


def write_report(
    result: PathLike,
    out: PathLike | None = None,
    units: Choice | None = None,
    *,
    docx: bool = False,
    text: PathLike | None = None,
) -> Path:
    """Rebuild report.html, the tables and the figures from a saved result, which is left as it is.

    The report has the yield and the forecast that were saved with the result.

    Args:
        result: A result.nc, or the folder that holds it.
        out: The folder to write to. By default, that of the result.
        units: As for `Result.in_units`.

    Returns:
        The path of the report.
    """
    opened = open_result(result).in_units(units)
    folder = Path(out or (result if Path(result).is_dir() else Path(result).parent))
    over = checksum_if_same(opened, folder, "report")
    saved = saved_in(opened.tree) | (saved_in(open_result(folder).tree) if over else {})
    write_files(presentation_files(opened, all_sections(opened, saved)), folder, over)
    return folder / REPORT
