"""What a report says of a comparison, beside each of its fits."""

from typing import Any

from wellposed.datasets.units import pretty
from wellposed.forward.parameters import describe
from wellposed.records import ComparisonRecord
from wellposed.text.answer import averaged_answer, cautions, standing, verdict
from wellposed.text.evidence import models_table
from wellposed.text.numbers import estimate
from wellposed.text.sections import TextTable

_HEADINGS = ("Parameter", "Meaning", "Unit", "Median", "95 % interval", "Probability that it is in the model")


def comparison_content(comparison: ComparisonRecord) -> dict[str, Any]:
    ranking, best = comparison.ranking, comparison.best
    averages = [
        [
            name,
            describe(name).meaning,
            pretty(r.unit),
            *estimate(r["median"], r.low, r.high),
            f"{r.probability:.3f}",
        ]
        for name, r in comparison.averaged(si=False).iterrows()
    ]
    worst = standing(best)
    return {
        "ranking": ranking,
        "answer": averaged_answer(comparison) + f" {verdict(best)}" * (worst == "FAIL"),
        "standing": worst if worst == "FAIL" or ranking.distinguishable else "note",
        "cautions": [(each, f"With '{best.model}': {text}") for each, text in cautions(best)],
        "models": models_table(comparison),
        "averaged": TextTable(_HEADINGS, "lllrrr", averages),
    }
