"""Results as plain text, in the units that the user wrote."""

import pandas as pd

from wellposed.datasets.units import pretty
from wellposed.records import AnyRecord, ComparisonRecord, FitRecord
from wellposed.text import evidence
from wellposed.text.answer import cautions, checklist, verdict
from wellposed.text.layout import aligned, printable, wrapped
from wellposed.text.numbers import estimate, number


def title(result: FitRecord) -> str:
    return ", ".join(
        test.name + " (synthetic)" * (test.synthetic and "synthetic" not in test.name.lower())
        for test in result.tests
    )


def _parameter_lines(result: FitRecord) -> list[str]:
    sampled = bool(result.findings.estimates)
    rows = [
        ["", "Unit", *["Median", "95 % interval", "Decided by"] * sampled, "Least squares", "Linearised 95 %"]
    ]
    for name, row in result.summary(si=False).iterrows():
        posterior = [*estimate(row["median"], row.low, row.high), row.decided_by] if sampled else []
        least = estimate(row.least_squares, row.linearised_low, row.linearised_high)
        rows.append([str(name), pretty(row.unit), *posterior, *least])
    return aligned(rows)


def _fit_lines(result: FitRecord) -> list[str]:
    findings, method = result.findings, evidence.method_of(result)
    readings = result.tree["observed_data"].sizes["reading"]
    lines = [f"{title(result)}: {result.model}, {method}, {readings:,} readings, seed {result.seed}", ""]
    lines += [*_parameter_lines(result), "", f"Least squares: {evidence.least_squares_errors(result)}"]
    lines += wrapped([*(trade.sentence for trade in findings.trade_offs), *findings.notes], "Note: ")
    tables = {"Each well by itself": evidence.wells_table, "Error budget": evidence.budget_table}
    for heading, make in tables.items():
        table = make(result)
        lines += ["", *aligned([[heading, *table.headings[1:]], *table.rows])] if table.rows else []
    lines += wrapped(result.advice)
    lines += ["", f"Checklist. {verdict(result)}"]
    for mark, found, detail in checklist(result):
        lines += wrapped([f"{found} {detail}".strip()], f"  {mark}  ")
    return lines


def _comparison_lines(comparison: ComparisonRecord) -> list[str]:
    ranking, best = comparison.ranking, comparison.best
    models, averaged = evidence.models_table(comparison), evidence.averaged_table(comparison)
    averages = [["Model-averaged", *averaged.headings[2:]], *([row[0], *row[2:]] for row in averaged.rows)]
    heading = f"{title(best)}: {evidence.method_of(best)}, seed {comparison.seed}"
    lines = [heading, "", *aligned([models.headings, *models.rows]), "", *aligned(averages), ""]
    lines += wrapped(ranking.conclusions)
    for each, text in cautions(best):
        lines += wrapped([f"With '{best.model}': {text}"], f"  {each}  ")
    return lines


def describe_result(result: AnyRecord) -> str:
    """The summary of a fit or a comparison."""
    return printable(
        "\n".join(_comparison_lines(result) if isinstance(result, ComparisonRecord) else _fit_lines(result))
    )


def describe_batch(table: pd.DataFrame) -> str:
    """A line for each fit of a batch."""
    rows = [["Test", "Model", "Status", "T (m²/s)", "S"]]
    for row in table.to_dict("records"):
        rows.append([row["name"], row["model"], row["status"], number(row.get("T")), number(row.get("S"))])
    return printable("\n".join(aligned(rows)))
