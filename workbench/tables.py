"""Tables of results in SI or the user's units, and their export to CSV and LaTeX."""

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from wellposed.datasets import units

if TYPE_CHECKING:
    import pandas as pd

    from wellposed.results import Result

_SCALED = (
    "median",
    "low",
    "high",
    "mean",
    "sd",
    "mcse",
    "least_squares",
    "linearised_low",
    "linearised_high",
)
_LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}"},
    **{"²": "$^2$", "³": "$^3$", "⁵": "$^5$"},
}


def shown_unit(name: str, si_unit: str, preferred: Mapping[str, str]) -> tuple[str, float]:
    """The unit to show a variable in, and how many SI units make one of it."""
    unit = units.display_unit(name, preferred)
    if si_unit in ("", "1") or not units.measures(unit, si_unit):
        return ("" if si_unit == "1" else si_unit), 1.0
    return unit, units.factor(unit)


def parameter_table(result: "Result", si: bool) -> "pd.DataFrame":
    import pandas as pd

    estimates, least, rows = result.findings.estimates, result.tree["least_squares"].dataset, {}
    for name in estimates or map(str, least.data_vars):
        unit, size = result.unit(name, si)
        best = least[name].values.tolist() if name in least.data_vars else [math.nan] * 3
        row = asdict(estimates[name]) if estimates else {}
        row |= dict(zip(("least_squares", "linearised_low", "linearised_high"), best, strict=True))
        rows[name] = {"unit": unit} | {key: v / size if key in _SCALED else v for key, v in row.items()}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("parameter")


def number(value: float | None, digits: int = 4) -> str:
    """A value for people to read. A dash stands for none."""
    if value is None or not math.isfinite(value):
        return "–"
    if value != 0 and not 1e-3 <= abs(value) < 1e5:
        return re.sub(r"e\+?(-?)0?", r"e\1", f"{value:.{digits - 1}e}")
    return f"{value:.0f}" if abs(value) >= 10 ** (digits - 1) else f"{value:#.{digits}g}"


def _cell(value: Any) -> Any:
    """A spreadsheet runs text that begins like a formula, unless an apostrophe comes first."""
    if isinstance(value, str):
        return f"'{value}" if re.match(r"\s*[=+\-@]|[\t\r]", value) else value
    return "" if value is None or value != value else value


def csv_text(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """CSV with numbers at full precision, in which the user's text stays text."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, header))
    writer.writerows([_cell(value) for value in row] for row in rows)
    return text.getvalue()


def to_csv(table: "pd.DataFrame") -> str:
    flat = table.reset_index() if table.index.name else table
    return csv_text(list(flat.columns), flat.astype(object).itertuples(index=False))


def _latex_cell(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float) or value is None:
        return re.sub(r"^(-?[\d.]+)(?:e(-?\d+))?$", _latex_number, number(value)).replace("–", "--")
    return "".join(_LATEX.get(character, character) for character in str(value))


def _latex_number(found: re.Match[str]) -> str:
    return rf"${found[1]} \times 10^{{{found[2]}}}$" if found[2] else f"${found[1]}$"


def to_latex(table: "pd.DataFrame", columns: Mapping[str, str]) -> str:
    """A booktabs tabular of those of these columns that the table has, under their headings."""
    flat = table.reset_index().astype(object)
    kept = [column for column in columns if column in flat]
    if "unit" in flat:
        flat["unit"] = flat["unit"].map(units.pretty)
    lines = [" & ".join(map(_latex_cell, row)) + r" \\" for row in flat[kept].itertuples(index=False)]
    heading = " & ".join(_latex_cell(columns[column]) for column in kept) + r" \\"
    opening = rf"\begin{{tabular}}{{l{'r' * (len(kept) - 1)}}}"
    return "\n".join(
        [opening, r"\toprule", heading, r"\midrule", *lines, r"\bottomrule", r"\end{tabular}", ""]
    )


PARAMETER_HEADINGS = {
    "parameter": "Parameter",
    "unit": "Unit",
    "median": "Median",
    "low": "2.5 %",
    "high": "97.5 %",
    "decided_by": "Decided by",
    "least_squares": "Least squares",
}
MODEL_HEADINGS = {
    "model": "Model",
    "probability": "Probability",
    "log_evidence": "Log evidence",
    "log_evidence_error": "MC error",
    "elpd": "ELPD",
    "aic": "AIC",
    "bic": "BIC",
}
