"""Everything that is said about a fit, gathered from its parts."""

from collections.abc import Iterator, Mapping

import numpy as np

from wellposed.forward.arrays import Floats
from wellposed.forward.assumptions import dimensionless_groups, simplifications, strained_assumptions
from wellposed.inference.assessment.budget import error_budget
from wellposed.inference.assessment.checklist import LINES, Evidence
from wellposed.inference.assessment.findings import Estimate, Findings, TradeOff, WellFindings, listed
from wellposed.inference.assessment.identifiability import estimates, trade_offs
from wellposed.inference.assessment.misfit import misfits, reported_curve
from wellposed.inference.assessment.pointwise import Pointwise, pointwise
from wellposed.inference.assessment.wells import own_estimates
from wellposed.inference.fitting import Fit
from wellposed.inference.problem import Problem

Assessment = tuple[Pointwise | None, Findings]


def _assumptions(
    problem: Problem, values: Mapping[str, Floats]
) -> tuple[list[str], list[str], dict[str, float]]:
    """Strains that most of these sets show, simplifications that nearly all allow, and the groups."""
    strained: list[str] = []
    needless: list[str] = []
    medians: dict[str, float] = {}
    for part in problem.parts:
        own = part.own(values)
        sets = [dict(zip(own, map(float, row), strict=True)) for row in zip(*own.values(), strict=True)]
        found = [
            list(strained_assumptions(part.predictor, one, readings, corrected=part.test.jacob_correction))
            for one, readings in zip(sets, part.predictor.evaluate(own), strict=True)
        ]
        strained += sorted(found, key=len)[len(found) // 2]
        groups = [dimensionless_groups(part.predictor, one) for one in sets]
        low, middle, high = (
            {name: float(np.quantile([each[name] for each in groups], level)) for name in groups[0]}
            for level in (0.05, 0.5, 0.95)
        )
        allowed = [[sentence.partition(":")[2] for sentence in simplifications(end)] for end in (low, high)]
        needless += [s for s in simplifications(middle) if all(s.partition(":")[2] in end for end in allowed)]
        medians = middle | medians
    return list(dict.fromkeys(strained)), list(dict.fromkeys(needless)), medians


def _apart_from_least_squares(fit: Fit, physical: Mapping[str, Estimate]) -> Iterator[str]:
    least = fit.least_squares.values
    apart = [n for n, e in physical.items() if e.identified and not e.low <= least.get(n, e.median) <= e.high]
    if apart and not all(part.noise.is_independent for part in fit.problem.parts):
        yield (
            f"Least squares puts {listed(apart)} outside the posterior's interval. It weighs every reading "
            "alike, so the largest drawdowns and the densest stretches decide it. The posterior allows for a "
            "smooth misfit in each well, and so goes by the shapes of the curves more than by their levels. "
            "A wide gap between the two says that the model does not describe every well."
        )
    elif apart:
        yield (
            f"Least squares puts {listed(apart)} outside the posterior's interval. It weighs every reading "
            "alike and knows no priors, while the posterior weighs each series by its own noise."
        )


def _condensing(problem: Problem) -> Iterator[str]:
    if problem.whole:
        yield (
            f"The {len(problem.whole.observed):,} readings were sampled as {len(problem.observed):,} means "
            "of short stretches, which tell the same."
        )


def assess(fit: Fit) -> Assessment:
    stored = pointwise(fit.problem, fit.draws.points, fit.seed) if fit.draws else None
    return stored, _findings(fit, stored)


def _findings(fit: Fit, stored: Pointwise | None) -> Findings:
    """The estimates, the checklist, each well's own answer and the error budget."""
    problem, least, draws = fit.problem, fit.least_squares, fit.draws
    notes = [note for test in problem.tests for note in test.notes]
    found: dict[str, Estimate] = {}
    physical: dict[str, Estimate] = {}
    trades: tuple[TradeOff, ...] = ()
    own, budget = {}, {}
    some = many = {name: value[:1] for name, value in least.candidates.items()}
    if draws and stored:
        z = draws.points.reshape(-1, draws.points.shape[2])
        some, many = (problem.values(z[:: max(1, len(z) // count)][:count]) for count in (21, 200))
        found = estimates(problem, draws, problem.reported(problem.values(stored.prior_points)))
        names = problem.space.names[: problem.physical_count]
        shown = ["Kz" if name == "anisotropy" else name for name in names if problem.is_of_interest(name)]
        physical, trades = {name: found[name] for name in shown}, trade_offs(problem, z)
        own, budget = own_estimates(problem, found, fit.seed), error_budget(problem, z, shown)
        notes += [*_condensing(problem), *_apart_from_least_squares(fit, physical)]
    strained, needless, groups = _assumptions(problem, some)
    gaps = tuple(misfits(problem, reported_curve(problem, many)))
    wells = {gap.name: WellFindings(own.get(gap.name, {}), gap.level) for gap in gaps}
    evidence = Evidence(fit, stored, found, physical, gaps, wells, tuple(strained))
    checks = tuple(check for line in LINES if (check := line(evidence)))
    failures = [check.detail for check in checks if not check.passed]
    joined = (" ".join(fit.warnings), " ".join(strained))
    warnings = dict.fromkeys([*fit.warnings, *(text for text in failures if text not in joined), *strained])
    converged = draws.converged if draws else least.converged
    return Findings(
        converged, found, trades, checks, tuple(warnings), (*notes, *needless), groups, wells, budget
    )
