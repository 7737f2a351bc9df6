"""What a client needs first: our answer and the textbook's, why they differ, and the cautions."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

from wellposed.datasets.units import pretty
from wellposed.forward.parameters import PARAMETERS, base_name, describe
from wellposed.inference.assessment.findings import CONFOUNDERS, Check
from wellposed.inference.assessment.textbook import is_determined
from wellposed.records import AnyRecord, ComparisonRecord, FitRecord
from wellposed.text.evidence import caveat, distinct
from wellposed.text.layout import listed
from wellposed.text.units import estimate
from wellposed.text.wording import INSEPARABLE

Mark = Literal["pass", "note", "FAIL"]
_FIRST = ("T", "S", "Kr", "Ss", "Sy", "c")
_MOST_QUOTED, _MOST_ON_A_FIGURE = 3, 6


@dataclass(frozen=True)
class Quoted:
    """An estimate as text, in the report's units. A `caveat`, such as "more than 390 d", replaces it."""

    name: str
    value: str
    interval: str
    identified: bool
    caveat: str = ""

    @property
    def words(self) -> str:
        """Such as "transmissivity" or "horizontal conductivity of sand"."""
        base = base_name(self.name)
        meaning = describe(base).meaning if describe(base).meaning[0].islower() else base
        return meaning + f" of {self.name[len(base) + 1 : -1]}" * (base != self.name)


def _quoted(name: str, unit: str, values: tuple[float, float, float], identified: bool) -> Quoted:
    value, interval = estimate(*values)
    return Quoted(name, f"{value} {pretty(unit)}".strip(), interval * (not math.isnan(values[1])), identified)


def _of_posterior(name: str, row: Any, identified: bool) -> Quoted:
    return replace(
        _quoted(name, row.unit, (row["median"], row.low, row.high), identified), caveat=caveat(row)
    )


def _is_physical(name: str) -> bool:
    """The parameter of a plug-in that is not installed has no words, and is left to the table."""
    return base_name(name) in PARAMETERS and describe(name).scope != "noise"


def _rank(each: Quoted) -> tuple[bool, bool, bool]:
    """The aquifer's parameters come first, and the well's dimensions last."""
    parameter = describe(each.name)
    return base_name(each.name) not in _FIRST, parameter.scope != "aquifer", parameter.unit == "m"


def _leading(found: Mapping[str, Quoted], fit: FitRecord) -> list[Quoted]:
    """One of each pair that says the same. A slug test is quoted by its conductivity.

    A loose skin that the storage is inseparable from needs no mention of its own.
    """
    slug = all(test.forcing.kind == "slug" for test in fit.tests)
    kept = [found[name] for name in distinct(found, specific=slug)]
    inseparable = fit.findings.inseparable
    kept = [each for each in kept if each.identified or each.caveat or each.name not in inseparable]
    return sorted(kept, key=_rank)


def of_least_squares(fit: FitRecord) -> list[Quoted]:
    """Storage that cannot be told from a skin or the datum is quoted by neither answer, nor is that skin."""
    findings = fit.findings
    reasons = {name: estimate.inseparable_from for name, estimate in findings.estimates.items()}
    if findings.confounded:
        reasons |= dict.fromkeys(findings.confounded.names, CONFOUNDERS[findings.confounded.kind])
    found = {}
    for name, row in fit.summary(si=False).iterrows():
        if not _is_physical(name) or math.isnan(row.least_squares):
            continue
        values = row.least_squares, row.linearised_low, row.linearised_high
        # A value whose interval has no degrees of freedom is all that least squares alone can give.
        bare = not findings.estimates and math.isnan(row.linearised_low)
        known = (bare or is_determined(name, *values[1:])) and name not in findings.inseparable
        words = INSEPARABLE.get(reasons.get(name, ""), "")
        found[name] = replace(_quoted(name, row.unit, values, known), caveat=words)
    return _leading(found, fit)


def quoted(fit: FitRecord) -> list[Quoted]:
    """The physical estimates of a fit, the most wanted first."""
    if not fit.findings.estimates:
        return of_least_squares(fit)
    rows = [(name, row) for name, row in fit.summary(si=False).iterrows() if _is_physical(name)]
    return _leading({name: _of_posterior(name, row, row.identified) for name, row in rows}, fit)


def _with_interval(each: Quoted, label: str = "") -> str:
    return f"{each.value} ({label}{each.interval})" if each.interval else each.value


def _on_a_figure(each: Quoted) -> str:
    if each.caveat or not each.identified:
        return each.caveat or "not determined"
    return f"= {_with_interval(each)}"


def values_line(fit: FitRecord, named: Callable[[str], str] = str) -> list[str]:
    """The model's values, to stand on the figure of the fit, each after its parameter as that is `named`."""
    return [f"{named(each.name)} {_on_a_figure(each)}" for each in quoted(fit)[:_MOST_ON_A_FIGURE]]


def estimates_sentence(every: list[Quoted]) -> str:
    """It begins in lower case."""
    known = [each for each in every if each.identified and not each.caveat][:_MOST_QUOTED]
    unknown = [each for each in every[:_MOST_QUOTED] if each not in known]
    parts = [f"the {each.words} is {_with_interval(each, '95 % interval ')}" for each in known[:1]]
    parts += [f"the {each.words} is {_with_interval(each)}" for each in known[1:]]
    parts += [f"the {each.words} is {each.caveat}" for each in unknown if each.caveat]
    loose = [each.words for each in unknown if not each.caveat]
    clauses = [listed(parts)] if parts else []
    clauses += [f"the data do not determine the {listed(loose)}"] if loose else []
    return f"{'; '.join(clauses) or 'every property of the aquifer was fixed'}."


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


def _textbook(fit: FitRecord) -> tuple[str, str]:
    lead = f"By least squares with the model '{fit.model}'"
    return fit.answer_labels["least_squares"], f"{lead}, {estimates_sentence(of_least_squares(fit))}"


def answers(fit: FitRecord) -> list[tuple[str, str]]:
    """The label and the sentence of our answer, if the posterior was sampled, and of the textbook's."""
    if not fit.findings.estimates:
        return [_textbook(fit)]
    ours = f"With the model '{fit.model}', {estimates_sentence(quoted(fit))}"
    return [(fit.answer_labels["posterior"], ours), _textbook(fit)]


def leading_estimates(record: AnyRecord) -> list[Quoted]:
    """A fit's, the most wanted first. Of a comparison, the averages of those that nearly every model has."""
    if not isinstance(record, ComparisonRecord):
        return quoted(record)
    found, best = {}, record.best
    for name, row in record.averaged(si=False).iterrows():
        if row.probability > 0.9 and name in best.findings.estimates and _is_physical(name):
            found[name] = _of_posterior(name, row, best.findings.estimates[name].identified)
    return _leading(found, best)


def averaged_answers(comparison: ComparisonRecord) -> list[tuple[str, str]]:
    """The label and the sentence of the averages, and of the textbook's answer with the best model."""
    best = comparison.best
    ours = f"Averaged over the models, {estimates_sentence(leading_estimates(comparison))}"
    return [(best.answer_labels["posterior"], ours), _textbook(best)]


def difference(fit: FitRecord) -> str:
    """The sentence on why the two answers differ. It is empty if they hardly do."""
    return fit.difference.text if fit.difference else ""


def difference_of_best(comparison: ComparisonRecord) -> str:
    said = difference(comparison.best)
    return said and f"With '{comparison.best.model}': {said}"
