"""Results as plain text, in the units that the user wrote."""

import re
import textwrap
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from wellposed.datasets.catalogue import ENTRIES
from wellposed.datasets.units import pretty
from wellposed.forward.errors import InputError, suggest
from wellposed.tables import number

if TYPE_CHECKING:
    import pandas as pd

    from wellposed.results import Comparison, Result

_WIDTH = 100


def printable(text: str) -> str:
    """Without the control characters by which a name in a file could steer the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text)


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """Rows in columns, with a rule under the first."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip() for row in rows
    ]
    return [lines[0], "-" * max(map(len, lines)), *lines[1:]]


def wrapped(sentences: Iterable[str], lead: str = "") -> list[str]:
    return [
        textwrap.fill(text, _WIDTH, initial_indent=lead, subsequent_indent=" " * len(lead))
        for text in sentences
    ]


def span(low: float, high: float) -> str:
    return "–" if low != low else f"{number(low)} to {number(high)}"


def title(result: "Result") -> str:
    return ", ".join(
        test.name + " (synthetic)" * (test.synthetic and "synthetic" not in test.name.lower())
        for test in result.tests
    )


def _parameter_lines(result: "Result") -> list[str]:
    sampled = bool(result.findings.estimates)
    rows = [
        ["", "Unit", *["Median", "95 % interval", "Decided by"] * sampled, "Least squares", "Linearised 95 %"]
    ]
    for name, row in result.summary(si=False).iterrows():
        posterior = [number(row["median"]), span(row.low, row.high), row.decided_by] if sampled else []
        least = [number(row.least_squares), span(row.linearised_low, row.linearised_high)]
        rows.append([str(name), pretty(row.unit), *posterior, *least])
    return aligned(rows)


def _fit_lines(result: "Result") -> list[str]:
    findings, least = result.findings, result.tree["least_squares"].attrs
    unit, size = result.unit("rmse")
    readings = result.tree["observed_data"].sizes["reading"]
    method = f"{result.tree.attrs['noise']} noise" if findings.estimates else "least squares only"
    lines = [f"{title(result)}: {result.model}, {method}, {readings:,} readings, seed {result.seed}", ""]
    lines += [*_parameter_lines(result), ""]
    lines.append(
        f"Least squares: SEE (RMSE) {number(least['rmse'] / size)} {pretty(unit)}, "
        f"ME {number(least['mean_error'] / size, 2)} {pretty(unit)}"
    )
    explained = " ".join(check.detail for check in findings.checklist)
    lines += wrapped([*(trade.sentence for trade in findings.trade_offs), *findings.notes], "Note: ")
    lines += wrapped([warning for warning in findings.warnings if warning not in explained], "Warning: ")
    lines += ["", "Checklist"]
    for check in findings.checklist:
        lines += wrapped(
            [f"{check.statement}. {check.detail}".strip()], "  pass  " if check.passed else "  FAIL  "
        )
    return lines


def _comparison_lines(comparison: "Comparison") -> list[str]:
    ranking, best = comparison.ranking, next(iter(comparison.results.values()))
    rows = [
        ["Model", "Probability", "Log evidence", f"ELPD ({ranking.cross_validation})", "LOO", "AIC", "BIC"]
    ]
    for score in ranking.scores:
        criteria = [
            "–" if value is None else f"{value:.1f}"
            for value in (score.elpd, score.loo, score.aic, score.bic)
        ]
        evidence = f"{score.log_evidence:.2f} ± {score.log_evidence_error:.2f}"
        rows.append([score.model, f"{score.probability:.3f}", evidence, *criteria])
    averages = [["Model-averaged", "Unit", "Median", "95 % interval", "Probability that it is in the model"]]
    for name, row in comparison.averaged(si=False).iterrows():
        cells = [pretty(row.unit), number(row["median"]), span(row.low, row.high), f"{row.probability:.3f}"]
        averages.append([str(name), *cells])
    heading = f"{title(best)}: {best.tree.attrs['noise']} noise, seed {comparison.seed}"
    return [heading, "", *aligned(rows), "", *aligned(averages), "", *wrapped(ranking.conclusions)]


def describe_result(result: Any) -> str:
    """The summary of a fit or a comparison."""
    return printable(
        "\n".join(_comparison_lines(result) if hasattr(result, "ranking") else _fit_lines(result))
    )


def describe_batch(table: "pd.DataFrame") -> str:
    """A line for each fit of a batch."""
    rows = [["Test", "Model", "Status", "T (m²/s)", "S"]]
    for row in table.to_dict("records"):
        rows.append([row["name"], row["model"], row["status"], number(row.get("T")), number(row.get("S"))])
    return printable("\n".join(aligned(rows)))


def describe_catalogue(name: str | None) -> str:
    """Every entry on a line, or one in full."""
    if name is None:
        rows = [
            [e.name, e.kind, e.model, "synthetic, " * e.synthetic + ("bundled" if e.bundled else "fetched")]
            for e in ENTRIES.values()
        ]
        return "\n".join(aligned([["Name", "Kind", "Default model", "Data"], *rows]))
    if name not in ENTRIES:
        raise InputError(f"the catalogue has no '{name}'. {suggest(name, ENTRIES)}")
    entry = ENTRIES[name]
    known = [(f"Published, SI ({e.source})", e.values) for e in entry.published] + [("True, SI", entry.truth)]
    sentences = [entry.title, f"Model: {entry.model}", f"Credit: {entry.credit}", f"Licence: {entry.licence}"]
    sentences += [
        f"{lead}: {', '.join(f'{n} {v:.4g}' for n, v in values.items())}" for lead, values in known if values
    ]
    return "\n".join(
        wrapped(filter(None, [*sentences, entry.remarks, entry.obtain, f"Test file: {entry.path}"]))
    )
