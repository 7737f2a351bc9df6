"""Results as plain text, in the units that the user wrote."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from wellposed.records import AnyRecord, ComparisonRecord, FitRecord
from wellposed.text import evidence
from wellposed.text.answer import (
    answers,
    averaged_answers,
    cautions_of_best,
    checklist,
    difference,
    difference_of_best,
    standing,
    verdict,
)
from wellposed.text.layout import aligned, printable, wrapped
from wellposed.text.sections import TextTable
from wellposed.text.steps import STEP_TITLE, step_blocks
from wellposed.text.units import number


def title(result: FitRecord) -> str:
    return ", ".join(
        test.name + " (synthetic)" * (test.synthetic and "synthetic" not in test.name.lower())
        for test in result.tests
    )


def _without_meanings(heading: str, table: TextTable) -> list[str]:
    """A table of parameters. A terminal has no room for its second column."""
    return aligned([[heading, *table.headings[2:]], *([row[0], *row[2:]] for row in table.rows)])


def _answer_lines(labelled: list[tuple[str, str]], why: str) -> list[str]:
    lines = [line for label, said in labelled for line in (f"{label}:", *wrapped([said], "  "))]
    return [*lines, *wrapped([why] if why else []), ""]


def _noise_lines(result: FitRecord) -> list[str]:
    table = evidence.estimates_table(result, result.noise_names, least_squares=False)
    return ["", *_without_meanings("Noise", table)] if table.rows else []


def _step_lines(result: AnyRecord) -> list[str]:
    lines = []
    for found in result._step_tests:
        paragraph, table = step_blocks(found, result.units)
        lines += ["", f"{STEP_TITLE}, in '{found.test.name}':", *wrapped([paragraph], "  ")]
        if table.rows:
            lines += ["", *aligned([table.headings, *table.rows])]
    return lines


def _fit_lines(result: FitRecord, noise: bool) -> list[str]:
    findings, method = result.findings, evidence.method_of(result)
    readings = result.tree["observed_data"].sizes["reading"]
    lines = [f"{title(result)}: {result.model}, {method}, {readings:,} readings, seed {result.seed}", ""]
    lines += [verdict(result), ""] if standing(result) == "FAIL" else []
    lines += _answer_lines(answers(result), difference(result))
    lines += _without_meanings("", evidence.estimates_table(result, evidence.main_names(result)))
    lines += _noise_lines(result) if noise else []
    lines += ["", f"Least squares: {evidence.least_squares_errors(result)}"]
    lines += wrapped([*(trade.sentence for trade in findings.trade_offs), *findings.notes], "Note: ")
    tables = {"Each well by itself": evidence.wells_table, "Error budget": evidence.budget_table}
    for heading, make in tables.items():
        table = make(result)
        lines += ["", *aligned([[heading, *table.headings[1:]], *table.rows])] if table.rows else []
    lines += wrapped(result.advice)
    lines += _step_lines(result)
    lines += ["", f"Checklist. {verdict(result)}"]
    for mark, found, detail in checklist(result):
        lines += wrapped([f"{found} {detail}".strip()], f"  {mark}  ")
    return lines


def _comparison_lines(comparison: ComparisonRecord) -> list[str]:
    ranking, best = comparison.ranking, comparison.best
    models = evidence.models_table(comparison)
    averages = _without_meanings("Model-averaged", evidence.averaged_table(comparison))
    heading = f"{title(best)}: {evidence.method_of(best)}, seed {comparison.seed}"
    warning = comparison.do_not_quote
    lines = [heading, "", *wrapped([warning]), ""] if warning else [heading, ""]
    lines += [*aligned([models.headings, *models.rows]), "", *averages, ""]
    lines += _answer_lines(averaged_answers(comparison), difference_of_best(comparison))
    lines += wrapped(ranking.conclusions)
    for each, text in cautions_of_best(comparison):
        lines += wrapped([text], f"  {each}  ")
    return lines + _step_lines(comparison)


def describe_result(result: AnyRecord, noise: bool = False) -> str:
    """The summary of a fit or a comparison. With `noise`, that of a fit has the noise's own parameters."""
    lines = _comparison_lines(result) if isinstance(result, ComparisonRecord) else _fit_lines(result, noise)
    return printable("\n".join(lines))


def _of_batch(row: Mapping[Any, Any], name: str) -> str:
    return evidence.batch_caveat(row, name) or number(row.get(name))


def describe_batch(table: pd.DataFrame) -> str:
    """A line for each fit of a batch."""
    rows = [["Test", "Model", "Status", "T (m²/s)", "S"]]
    for row in table.to_dict("records"):
        rows.append(
            [row["name"], row["model"], evidence.batch_status(row), _of_batch(row, "T"), _of_batch(row, "S")]
        )
    return printable("\n".join(aligned(rows)))
