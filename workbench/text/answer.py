"""What a client needs first: the answer in two sentences, and the cautions."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from wellposed.datasets.units import pretty
from wellposed.forward.parameters import base_name, describe
from wellposed.inference.assessment.findings import Check
from wellposed.records import ComparisonRecord, FitRecord
from wellposed.text.evidence import distinct
from wellposed.text.layout import listed
from wellposed.text.units import estimate

Mark = Literal["pass", "note", "FAIL"]
_FIRST = ("T", "S", "Kr", "Ss", "Sy", "c")
_MOST_QUOTED, _MOST_ON_A_FIGURE = 3, 6


@dataclass(frozen=True)
class Quoted:
    """An estimate as text, in the report's units."""

    name: str
    value: str
    interval: str
    identified: bool

    @property
    def words(self) -> str:
        """Such as "transmissivity" or "horizontal conductivity of sand"."""
        base = base_name(self.name)
        meaning = describe(base).meaning if describe(base).meaning[0].islower() else base
        return meaning + f" of {self.name[len(base) + 1 : -1]}" * (base != self.name)


def _quoted(name: str, unit: str, values: tuple[float, float, float], identified: bool) -> Quoted:
    value, interval = estimate(*values)
    return Quoted(name, f"{value} {pretty(unit)}".strip(), interval * (not math.isnan(values[1])), identified)


def _leading(found: Mapping[str, Quoted], slug: bool) -> list[Quoted]:
    """One of each pair that says the same, the aquifer's first. A slug test is quoted by its conductivity."""
    kept = [found[name] for name in distinct(found, specific=slug)]
    return sorted(
        kept, key=lambda each: (base_name(each.name) not in _FIRST, describe(each.name).scope != "aquifer")
    )


def _is_slug(fit: FitRecord) -> bool:
    return all(test.forcing.kind == "slug" for test in fit.tests)


def quoted(fit: FitRecord) -> list[Quoted]:
    """The physical estimates of a fit, the most wanted first."""
    found = {}
    for name, row in fit.summary(si=False).iterrows():
        if describe(name).scope != "noise":
            sampled = "median" in row
            keys = (
                ["median", "low", "high"]
                if sampled
                else ["least_squares", "linearised_low", "linearised_high"]
            )
            found[name] = _quoted(name, row.unit, tuple(row[keys]), not sampled or row.identified)
    return _leading(found, _is_slug(fit))


def values_line(fit: FitRecord) -> list[str]:
    """The model and its values, to stand on the figure of the fit."""
    return [
        f"{each.name} = {each.value}" + f" ({each.interval})" * bool(each.interval)
        if each.identified
        else f"{each.name} not determined"
        for each in quoted(fit)[:_MOST_ON_A_FIGURE]
    ]


def _estimates_sentence(lead: str, every: list[Quoted], interval: str) -> str:
    known = [each for each in every if each.identified][:_MOST_QUOTED]
    loose = [each.words for each in every[:_MOST_QUOTED] if not each.identified]
    parts = [
        f"the {each.words} is {each.value}"
        + f" ({interval * (not place)}{each.interval})" * bool(each.interval)
        for place, each in enumerate(known)
    ]
    clauses = [listed(parts)] if parts else []
    clauses += [f"the data do not determine the {listed(loose)}"] if loose else []
    return f"{lead}, {'; '.join(clauses) or 'every property of the aquifer was fixed'}."


def mark(check: Check) -> Mark:
    return "pass" if check.passed else "note" if check.severity == "note" else "FAIL"


def checklist(fit: FitRecord) -> list[tuple[Mark, str, str]]:
    """The mark of each line, what was found, and the detail. Warnings outside the checklist follow."""
    lines = [(mark(check), check.finding_text, check.detail) for check in fit.findings.checklist]
    for finding in fit.findings.remarks:
        if finding.severity != "info":
            lines.append(("FAIL" if finding.severity == "stop" else "note", finding.text, ""))
    return lines


def cautions(fit: FitRecord) -> list[tuple[Mark, str]]:
    """What forbids quoting the result, and then what should be said beside it."""
    found = [(each, f"{text} {detail}".strip()) for each, text, detail in checklist(fit) if each != "pass"]
    return sorted(found, key=lambda each: each[0] != "FAIL")


def cautions_of_best(comparison: ComparisonRecord) -> list[tuple[Mark, str]]:
    return [(each, f"With '{comparison.best.model}': {text}") for each, text in cautions(comparison.best)]


def standing(fit: FitRecord) -> Mark:
    """The worst mark of a fit."""
    return next((each for each, _ in cautions(fit)), "pass") if fit.converged else "FAIL"


def verdict(fit: FitRecord) -> str:
    """Whether the values may be quoted."""
    marks, total = [each for each, _ in cautions(fit)], len(fit.findings.checklist)
    if not fit.converged:
        return "Do not quote these values: the fit did not converge."
    if failed := marks.count("FAIL"):
        return f"Do not quote these values: the fit fails {failed} of its {total} checks."
    if not fit.findings.estimates:
        return "This is least squares alone, whose intervals are often too narrow."
    if marks:
        return f"These values may be quoted, with {'one note' if len(marks) == 1 else f'{len(marks)} notes'}."
    return f"These values may be quoted: the fit passes all {total} checks."


def answer(fit: FitRecord) -> tuple[str, str]:
    """The leading estimates, and the verdict."""
    interval = "95 % interval " if fit.findings.estimates else "linearised 95 % interval "
    return _estimates_sentence(f"With the model '{fit.model}'", quoted(fit), interval), verdict(fit)


def averaged_answer(comparison: ComparisonRecord) -> str:
    """The leading estimates among those that nearly every model has."""
    found, estimates = {}, comparison.best.findings.estimates
    for name, row in comparison.averaged(si=False).iterrows():
        if row.probability > 0.9 and name in estimates:
            values = row["median"], row.low, row.high
            found[name] = _quoted(name, row.unit, values, estimates[name].identified)
    leading = _leading(found, _is_slug(comparison.best))
    return _estimates_sentence("Averaged over the models", leading, "95 % interval ")
