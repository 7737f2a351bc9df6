"""The files that go beside result.nc in an output folder."""

from typing import Any

from wellposed import tables
from wellposed.results import Comparison


def table_files(result: Any) -> dict[str, bytes]:
    """The tables of a fit or a comparison, in the user's units, as CSV and LaTeX."""
    if isinstance(result, Comparison):
        named = {
            "summary": (result.summary(), tables.MODEL_HEADINGS),
            "averaged": (result.averaged(si=False), tables.PARAMETER_HEADINGS),
        }
    else:
        named = {"summary": (result.summary(si=False), tables.PARAMETER_HEADINGS)}
    files = {}
    for name, (table, headings) in named.items():
        files[f"{name}.csv"] = tables.to_csv(table).encode()
        files[f"{name}.tex"] = tables.to_latex(table, headings).encode()
    return files


def presentation_files(result: Any) -> dict[str, bytes]:
    """The tables, report.html and the figures, by their paths within the folder."""
    from wellposed.report import report_files

    return table_files(result) | report_files(result)
