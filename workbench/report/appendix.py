"""The report's appendix: the statistics, the other models, the data as they were read, and the methods."""

import json
from collections.abc import Iterator, Mapping, Sequence

from wellposed.inference.comparing.comparison import Score
from wellposed.records import AnyRecord, ComparisonRecord, FitRecord
from wellposed.report import tables
from wellposed.report.document import Block, Callout, Checks, Folded, Heading, Items, Remark, section_blocks
from wellposed.text import answer, evidence
from wellposed.text.client import PLAUSIBLE, model_words
from wellposed.text.sections import Picture, Section
from wellposed.text.setting import forcing_words, observations_table
from wellposed.text.units import chance

Pictures = Mapping[str, Picture]
_LEADERS = 3
_OF_WELLS = (
    "A well's estimates come from its readings alone. Its misfit is the systematic distance of its readings "
    "from the joint curve, as a share of their range."
)
_OF_RANKING = (
    "Higher is better for evidence, ELPD and LOO, and lower for AIC and BIC, which come from least squares. "
    "The error of an ELPD is that of its difference from the first. LOO is given only where it is valid."
)


def shown(pictures: Pictures, *names: str) -> list[Picture]:
    """Those of these that the result has."""
    return [pictures[name] for name in names if name in pictures]


def _labelled(answers: Sequence[tuple[str, str]], difference: str, verdict: str) -> list[tuple[str, str]]:
    lines = [(f"{label}.", sentence) for label, sentence in answers]
    return [line for line in (*lines, ("", difference), (verdict, "")) if any(line)]


def fit_answers(fit: FitRecord) -> Callout:
    """Our answer and the textbook's, and whether they may be quoted."""
    lines = _labelled(answer.answers(fit), answer.difference(fit), answer.verdict(fit))
    return Callout(answer.standing(fit), lines)


def comparison_answers(comparison: ComparisonRecord) -> Callout:
    best = comparison.best
    worst = answer.standing(best)
    verdict = answer.verdict(best) if worst == "FAIL" else comparison.do_not_quote
    lines = _labelled(answer.averaged_answers(comparison), answer.difference_of_best(comparison), verdict)
    standing = "FAIL" if comparison.do_not_quote else worst if comparison.ranking.distinguishable else "note"
    return Callout(standing, [(comparison.ranking.conclusions[0], ""), *lines])


def parameter_blocks(fit: FitRecord) -> Iterator[Block]:
    table = tables.parameters_table(fit, noise=False)
    remark = (
        f"The textbook's values are those of least squares: {evidence.least_squares_errors(fit)}. Their "
        "linearised intervals take the model as exact and the errors as independent."
    )
    if table.flagged:
        shaded = "The data do not determine the shaded parameters: an interval there depends on the priors."
        remark = f"{shaded} {remark}"
    yield table
    yield Remark(remark)
    yield from (trade.sentence for trade in fit.findings.trade_offs)
    yield Folded("The noise's own parameters", tables.parameters_table(fit, noise=True))


def ranking_blocks(comparison: ComparisonRecord) -> list[Block]:
    conclusions = Items(comparison.ranking.conclusions[1:])
    return [
        comparison_answers(comparison),
        conclusions,
        evidence.models_table(comparison),
        Remark(_OF_RANKING),
    ]


def _sources_of_error(fit: FitRecord, pictures: Pictures, level: int) -> Iterator[Block]:
    wells = evidence.wells_table(fit)
    if wells.rows:
        yield Heading("Each well by itself", level, "wells")
        yield wells
        yield Remark(_OF_WELLS)
        yield from shown(pictures, "wells")
    budget = evidence.budget_table(fit)
    if budget.rows:
        yield Heading("Error budget", level, "budget")
        yield "The share of each parameter's variance that each source causes."
        yield budget
        yield Items(fit.advice)


def _derived(fit: FitRecord) -> list[Block]:
    table = evidence.derived_table(fit)
    return [Heading("Derived quantities", 3), table] if table.rows else []


def _diagnostics(pictures: Pictures) -> list[Block]:
    figures = shown(pictures, "derivative", "residuals", "phasor-residuals")
    return [Heading("Diagnostics", 2, "diagnostics"), *figures]


def _data(fit: FitRecord, pictures: Pictures) -> Iterator[Block]:
    yield Heading("Data", 2, "data")
    for test in fit.tests:
        if len(fit.tests) > 1:
            yield Heading(test.name, 3)
        yield f"{test.forcing.kind.capitalize()} test: {forcing_words(test.forcing, fit.units)}."
        yield observations_table(test, fit.units)
        yield Items([f"{each.name}: {each.origin}" for each in test.observations if each.origin], "small")
    if fit.findings.notes:
        yield Heading("Notes", 3)
        yield Items(fit.findings.notes)
    yield from shown(pictures, "site")


def _of_a_fit(fit: FitRecord, pictures: Pictures, sections: Sequence[Block]) -> Iterator[Block]:
    yield Heading("Parameters", 2, "parameters")
    yield fit_answers(fit)
    yield from parameter_blocks(fit)
    yield from _derived(fit)
    yield Heading("Checklist", 2, "checklist")
    yield Checks(answer.checklist(fit))
    yield from _sources_of_error(fit, pictures, 2)
    yield from _diagnostics(pictures)
    yield from sections
    if fit.findings.estimates:
        yield Heading("Posterior", 2, "posterior")
        yield from shown(pictures, "prior-posterior", "corner", "predictive")
    yield from _data(fit, pictures)
    yield Heading("Priors", 2, "priors")
    if not fit.findings.estimates:
        yield "Least squares uses the priors for its bounds and starts."
    yield tables.priors_table(fit)


def detailed(comparison: ComparisonRecord) -> list[Score]:
    """The models that get a part of their own: those that are not rejected, or the leaders of a search."""
    best, *others = comparison.ranking.scores
    plausible = [best, *(score for score in others if score.probability >= PLAUSIBLE)]
    return plausible[:_LEADERS] if comparison.ranking.features else plausible


def _rejected(comparison: ComparisonRecord) -> Iterator[Block]:
    """A line for each, with what it failed. A search lists its own."""
    lines = []
    for score in comparison.ranking.scores[len(detailed(comparison)) :]:
        checks = answer.checklist(comparison.results[score.model])
        failures = [found for mark, found, _ in checks if mark == "FAIL"]
        verdict = f"'{score.model}', {model_words(score.model)}: {chance(score.probability)}."
        lines.append(" ".join([verdict, *failures]))
    if lines and not comparison.ranking.features:
        yield Heading("Rejected models", 3)
        yield Items(lines)


def _of_a_comparison(
    comparison: ComparisonRecord, pictures: Pictures, sections: Sequence[Block]
) -> Iterator[Block]:
    yield Heading("Models", 2, "models")
    yield from ranking_blocks(comparison)
    yield from _rejected(comparison)
    yield from shown(pictures, "models", "fit", "response", "phasors")
    yield Heading("Model-averaged parameters", 2, "averaged")
    yield evidence.averaged_table(comparison)
    yield from shown(pictures, "parameters")
    yield from _diagnostics(pictures)
    yield from sections
    for place, score in enumerate(detailed(comparison), start=1):
        fit = comparison.results[score.model]
        yield Heading(f"Model {place}: {score.model}", 2, f"model-{place}")
        yield fit_answers(fit)
        yield from parameter_blocks(fit)
        yield Heading("Checklist", 3)
        yield Checks(answer.checklist(fit))
        yield Items([note for note in fit.findings.notes if note not in comparison.best.findings.notes])
        if place == 1:
            yield from _sources_of_error(fit, pictures, 3)
        yield from shown(pictures, f"corner-{place}")
        yield Heading("Priors", 3)
        yield tables.priors_table(fit)
        yield from _derived(fit)
    yield from _data(comparison.best, pictures)


def _section_blocks(section: Section) -> list[Block]:
    """All of a piece of evidence, and what the main part left out of an answer."""
    if section.place == "evidence":
        return section_blocks(section, 2)
    if not section.details:
        return []
    return [Heading(f"{section.title} in detail", 2, f"{section.name}-detail"), *section.details]


def method_line(record: AnyRecord) -> str:
    fit = record.best
    what = f"{len(record.results)} models compared" if isinstance(record, ComparisonRecord) else fit.model
    return f"{what} · {evidence.method_of(fit)} · {fit.tree['observed_data'].sizes['reading']:,} readings"


def appendix_blocks(
    record: AnyRecord,
    pictures: Pictures,
    sections: Sequence[Section],
    methods: str,
    references: Sequence[str],
) -> Iterator[Block]:
    of_sections = [block for section in sections for block in _section_blocks(section)]
    yield Heading("Appendix", 1, "appendix")
    yield Remark(method_line(record))
    if isinstance(record, ComparisonRecord):
        yield from _of_a_comparison(record, pictures, of_sections)
    else:
        yield from _of_a_fit(record, pictures, of_sections)
    yield Heading("Methods", 2, "methods")
    yield methods
    yield Heading("References", 3)
    yield Items(references, "references")
    if isinstance(record, FitRecord) and record.findings.estimates:
        yield Heading("Sampler", 2, "sampler")
        yield tables.sampling_table(record)
        yield from shown(pictures, "trace", "rank")
    versions = [f"{name} {version}" for name, version in json.loads(record.tree.attrs["versions"]).items()]
    yield Remark(f"Seed {record.seed}. Fitted with {', '.join(versions)}.")
