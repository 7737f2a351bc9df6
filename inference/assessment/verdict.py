"""Everything that is found about a fit, gathered from its parts."""

from collections.abc import Iterator, Mapping

import numpy as np

from wellposed.forward.arrays import Floats
from wellposed.forward.assumptions import dimensionless_groups, simplifications, strained_assumptions
from wellposed.inference.assessment.budget import error_budget
from wellposed.inference.assessment.checklist import LINES, Evidence
from wellposed.inference.assessment.findings import Estimate, Finding, Findings, TradeOff, WellFindings
from wellposed.inference.assessment.identifiability import estimates, trade_offs
from wellposed.inference.assessment.misfit import misfits, reported_curve
from wellposed.inference.assessment.pointwise import Pointwise, pointwise
from wellposed.inference.assessment.wells import own_estimates
from wellposed.inference.fitting import Fit
from wellposed.inference.problem import Problem

_CENTRAL = np.linspace(0.05, 0.95, 91)
"""A part of the model is needless if it is so at each of these quantiles of its dimensionless group."""


def _assumptions(
    problem: Problem, values: Mapping[str, Floats]
) -> tuple[tuple[Finding, ...], list[Finding], dict[str, float]]:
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
        middle = {}
        for name in groups[0]:
            central = np.quantile([each[name] for each in groups], _CENTRAL)
            middle[name] = float(np.median([each[name] for each in groups]))
            if all(any(simplifications({name: value})) for value in central):
                needless += simplifications({name: middle[name]})
        medians = middle | medians
    strains = tuple(Finding("strained-assumption", "note", text=text) for text in dict.fromkeys(strained))
    return strains, [Finding("needless-part", "info", text=text) for text in dict.fromkeys(needless)], medians


def _apart_from_least_squares(fit: Fit, physical: Mapping[str, Estimate]) -> Iterator[Finding]:
    least = fit.least_squares.values
    apart = [n for n, e in physical.items() if e.identified and not e.low <= least.get(n, e.median) <= e.high]
    if apart:
        independent = all(part.noise.is_independent for part in fit.problem.parts)
        cause = "weighted-by-noise" if independent else "weighted-by-shape"
        yield Finding("least-squares-apart", "info", names=tuple(apart), cause=cause)


def _condensing(problem: Problem) -> Iterator[Finding]:
    if problem.whole:
        counts = {"readings": len(problem.whole.observed), "means": len(problem.observed)}
        yield Finding("condensed", "info", numbers=counts)


def assess(fit: Fit) -> tuple[Pointwise | None, Findings]:
    """The quantities by draw and reading; and the estimates, checklist, wells and error budget."""
    stored = pointwise(fit.problem, fit.draws.points, fit.seed) if fit.draws else None
    problem, least, draws = fit.problem, fit.least_squares, fit.draws
    notes = [Finding("noted-on-reading", "info", text=note) for test in problem.tests for note in test.notes]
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
    evidence = Evidence(fit, stored, found, physical, gaps, wells, strained)
    checks = tuple(check for line in LINES if (check := line(evidence)))
    converged = draws.converged if draws else least.converged
    remarks = (*notes, *needless)
    return stored, Findings(
        converged, found, trades, checks, groups=groups, wells=wells, budget=budget, remarks=remarks
    )
