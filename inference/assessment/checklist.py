"""The checklist, and all else that is found about a fit, gathered from its parts.

Each line of the checklist is one function in `LINES`, and workbench/text/wording.py has its words.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc, ndtr, ndtri, stdtr

from wellposed.datasets.welltest import PhasorObservation
from wellposed.forward.arrays import Floats
from wellposed.forward.assembly.equivalents import with_equivalents
from wellposed.forward.assumptions import dimensionless_groups, simplifications, strained_assumptions
from wellposed.forward.parameters import base_name
from wellposed.forward.setup import GRAVITY, WATER_COMPRESSIBILITY, WATER_DENSITY
from wellposed.inference.assessment import inseparable
from wellposed.inference.assessment.against_heads import lugeon_remarks
from wellposed.inference.assessment.budget import error_budget
from wellposed.inference.assessment.data_checks import check_readings
from wellposed.inference.assessment.findings import (
    Check,
    Estimate,
    Finding,
    Findings,
    Severity,
    TradeOff,
    WellFindings,
)
from wellposed.inference.assessment.identifiability import (
    IDENTIFIED_CONTRACTION,
    estimates,
    swayed_by_priors,
    trade_offs,
    with_limits,
)
from wellposed.inference.assessment.pointwise import Pointwise, pointwise
from wellposed.inference.assessment.unused import assumed_directions
from wellposed.inference.assessment.wells import WellMisfit, misfits, own_estimates, reported_curve
from wellposed.inference.fitting import Fit
from wellposed.inference.noise.background import before_any_reading
from wellposed.inference.noise.filters.kalman import ROBUST_DEGREES
from wellposed.inference.problem import Problem
from wellposed.inference.sampling.ensembles import R_HAT_LIMIT
from wellposed.inference.sampling.external import EXTERNAL

_SURPRISING = 0.005
"""A predictive check fails when the record is rarer than this under the fitted model."""
_EFFICIENCY_SLACK = 0.1
_GROSS = 2.0
"""A misfit of this many times its limit is more than a note."""
_MOST_DESCRIBED = 2
_LEAST_POROSITY = {"sediment": 0.1, "rock": 0.01, None: 0.025}
_CENTRAL = np.linspace(0.05, 0.95, 91)
"""A part of the model is needless if it is so at each of these quantiles of its dimensionless group."""


@dataclass(frozen=True, eq=False)
class Evidence:
    """What the lines judge. After least squares alone, `stored` is None and there are no estimates.

    `physical` are the estimates that the test is run for, and `strained` the assumptions under strain.
    `confounded` says what the storage cannot be told from, if anything.
    """

    fit: Fit
    stored: Pointwise | None
    estimates: Mapping[str, Estimate]
    physical: Mapping[str, Estimate]
    misfits: tuple[WellMisfit, ...]
    wells: Mapping[str, WellFindings]
    strained: tuple[Finding, ...]
    confounded: Finding | None

    @property
    def inseparable(self) -> tuple[str, ...]:
        """The parameters that the readings fix only as one number, with a skin or the datum."""
        found = self.confounded
        return (*found.names, *found.suspects) if found and found.severity != "info" else ()

    @property
    def robust(self) -> bool:
        return any(test.noise.robust for test in self.fit.problem.tests)

    def tail(self, shocks: Floats) -> Floats:
        """The chance of a shock above each one's size."""
        return np.asarray(stdtr(ROBUST_DEGREES, -np.abs(shocks)) if self.robust else ndtr(-np.abs(shocks)))


def _judged(kind: str, findings: Iterable[Finding], usual: Severity = "stop") -> Check:
    """A line has the severity of its worst finding. With none but "info" it passes, and has the `usual`."""
    found = tuple(findings)
    faults = [finding.severity for finding in found if finding.severity != "info"]
    severity = "stop" if "stop" in faults else next(iter(faults), usual)
    return Check(kind=kind, passed=not faults, severity=severity, findings=found)


def _naming(kind: str, severity: Severity, names: Iterable[str]) -> list[Finding]:
    """A finding about these names, if there are any."""
    named = tuple(names)
    return [Finding(kind, severity, names=named)] if named else []


def convergence(evidence: Evidence) -> Check:
    fit, draws = evidence.fit, evidence.fit.draws
    if draws is None:
        return _judged("least-squares", [] if fit.least_squares.converged else [Finding("no-minimum")])
    reached = {"r_hat": float(draws.diagnostics.r_hat.max()), "ess": float(draws.diagnostics.ess.min())}
    found = [Finding("diagnostics", "info", numbers=reached)]
    if not draws.converged:
        goal = {"r_hat": R_HAT_LIMIT, "ess": float(fit.wanted_ess), "budget": float(fit.budget)}
        found.append(Finding("too-few-draws" if draws.sampler == EXTERNAL else "budget-spent", numbers=goal))
    return _judged("sampler", found)


def _impossible_efficiencies(evidence: Evidence) -> Iterator[Finding]:
    """The air's weight, left in or taken off twice, moves the barometric efficiency by 1."""
    for name, estimate in evidence.estimates.items():
        is_outside = estimate.high < -_EFFICIENCY_SLACK or estimate.low > 1 + _EFFICIENCY_SLACK
        if base_name(name) == "barometric_efficiency" and is_outside:
            yield Finding("impossible-efficiency", names=(name,), numbers={"value": estimate.median})


def readings_agree(evidence: Evidence) -> Check:
    return _judged("readings", [*check_readings(evidence.fit.whole), *_impossible_efficiencies(evidence)])


def determined(evidence: Evidence) -> Check | None:
    if not evidence.estimates:
        return None
    loose = {name: estimate for name, estimate in evidence.physical.items() if not estimate.identified}
    found = _naming("not-determined", "note", (n for n, e in loose.items() if not e.inseparable_from))
    found += _naming("upper-limit-only", "info", (n for n, e in loose.items() if e.less_than is not None))
    found += _naming("lower-limit-only", "info", (n for n, e in loose.items() if e.more_than is not None))
    if evidence.confounded and evidence.inseparable:
        found.append(evidence.confounded)
    return _judged("determined", found, "note")


def clear_of_bounds(evidence: Evidence) -> Check:
    """Storage and skin slide along their ridge to the end of either's prior, which leaves T as it is.

    They are cut off only when both are at an end, and so is storage that has no skin to slide with.
    """
    pressed: dict[str, str]
    if evidence.estimates:
        pressed = {
            name: estimate.bound
            for name, estimate in evidence.physical.items()
            if estimate.bound in ("low", "high")
            and estimate.contraction <= IDENTIFIED_CONTRACTION
            and not estimate.is_one_sided
        }
    else:
        pressed = dict.fromkeys(evidence.fit.least_squares.at_bound, "")
    confounded, cause = evidence.confounded, "narrow-prior"
    if confounded and confounded.suspects:
        if pressed.keys().isdisjoint(confounded.names) or pressed.keys().isdisjoint(confounded.suspects):
            pressed = {name: end for name, end in pressed.items() if name not in evidence.inseparable}
    elif (
        confounded and confounded.cause == "skin-left-out" and not pressed.keys().isdisjoint(confounded.names)
    ):
        cause = "skin-needed"
    if not evidence.estimates:
        return _judged("bounds", _naming("at-bound", "stop", pressed))
    kinds = {"low": "at-lower-bound", "high": "at-upper-bound"}
    return _judged(
        "bounds", [Finding(kinds[end], names=(name,), cause=cause) for name, end in pressed.items()]
    )


def _values_to_judge(evidence: Evidence) -> dict[str, float]:
    """Each fixed, estimated or derived value. One that the data leave open is taken at its upper end."""
    problem, least = evidence.fit.problem, evidence.fit.least_squares
    aquifer = problem.tests[0].aquifer
    fixed = with_equivalents(problem.complete({}, 1), aquifer)
    values = {name: float(value[0]) for name, value in fixed.items()}
    if evidence.estimates:
        return values | {n: e.median if e.identified else e.high for n, e in evidence.estimates.items()}
    if aquifer.layers:  # Least squares leaves the storage of a layer that is hardly felt at any value.
        return values | {name: least.intervals.get(name, (0.0, math.inf))[1] for name in least.values}
    return values | dict(least.values)


def storage_is_possible(evidence: Evidence) -> Check | None:
    """Water alone stores rho g beta n in each metre, with n the porosity. Without a thickness, take 1 m.

    Each layer is judged by itself. A storage that is fixed at 0 is an idealisation, and no estimate.
    """
    values, tests = _values_to_judge(evidence), evidence.fit.problem.tests
    names = [name for name in values if base_name(name) == "Ss"] or [name for name in values if name == "S"]
    if not names:
        return None
    porosity = _LEAST_POROSITY[next((test.site.material for test in tests if test.site.material), None)]
    least = WATER_DENSITY * GRAVITY * WATER_COMPRESSIBILITY * porosity
    found = []
    for name in names:
        layer = name.removeprefix(base_name(name))
        if 0 < values[name] + values.get(f"Ss_matrix{layer}", 0.0) < least:
            kind = "low-storativity" if name == "S" else "low-specific-storage"
            numbers = {"value": values[name], "least": least, "porosity": porosity}
            finding = Finding(kind, numbers=numbers, names=(name,), cause="wrong-scale")
            if name not in evidence.fit.least_squares.values:
                finding = replace(finding, cause="fixed-storage")
            elif name in evidence.inseparable:
                finding = replace(finding, severity="note", cause="apparent-storage")
            found.append(finding)
    return _judged("storage", found)


def one_answer(evidence: Evidence) -> Check | None:
    if not evidence.estimates:
        return None
    split = [name for name, estimate in evidence.physical.items() if estimate.modes > 1]
    return _judged("one-answer", _naming("separate-modes", "note", split), "note")


def free_of_priors(evidence: Evidence) -> Check | None:
    if evidence.fit.draws is None:
        return None
    identified = [name for name, estimate in evidence.physical.items() if estimate.identified]
    swayed = swayed_by_priors(evidence.fit.problem, evidence.fit.draws, identified)
    return _judged("prior-sensitivity", _naming("swayed-by-priors", "note", swayed), "note")


def follows(evidence: Evidence) -> Check:
    poor = sorted((gap for gap in evidence.misfits if gap.excess > 1), key=lambda gap: -gap.excess)
    if not poor:
        worst = max(evidence.misfits, key=lambda gap: gap.level)
        return _judged(
            "misfit", [Finding("largest-misfit", "info", worst.name, None, {"level": worst.level})]
        )
    # A few odd wells among many are what the field noise allows for.
    allowed = evidence.fit.problem.allows_for_site and evidence.fit.draws is not None
    odd = sum(gap.excess > _GROSS for gap in poor) <= len(evidence.misfits) / 5
    severity: Severity = "note" if allowed and odd else "stop"
    found = [replace(gap.finding, severity=severity) for gap in poor[:_MOST_DESCRIBED]]
    found += _naming("more-misfits", severity, (gap.name for gap in poor[_MOST_DESCRIBED:]))
    return _judged("misfit", found)


def _differences(evidence: Evidence, severity: Severity) -> Iterator[Finding]:
    """Wells differ where the intervals of their own estimates have no value in common."""
    problem = evidence.fit.problem
    for name in problem.physical_names:
        own = {well: each.estimates[name] for well, each in evidence.wells.items() if name in each.estimates}
        known = [well for well in own if own[well].identified]
        if len(known) < 2:
            continue
        lowest = min(known, key=lambda well: own[well].high)
        highest = max(known, key=lambda well: own[well].low)
        if own[lowest].high < own[highest].low:
            numbers = {"ratio": own[highest].median / own[lowest].median}
            yield Finding("wells-differ", severity, highest, None, numbers, (name,), {"other": lowest})


def wells_agree(evidence: Evidence) -> Check | None:
    if not evidence.estimates or len(evidence.wells) < 2:
        return None
    allowed = evidence.fit.problem.allows_for_site
    severity: Severity = "note" if allowed else "stop"
    found = list(_differences(evidence, severity))
    if found:
        storage_only = all(base_name(finding.names[0]) in ("S", "Ss") for finding in found)
        found = [replace(each, cause="varied-ground" if storage_only else "wrong-layout") for each in found]
        found.append(Finding("differences-allowed" if allowed else "differences-ignored", "info"))
    return _judged("wells", found, severity)


def residuals_like_noise(evidence: Evidence) -> Check | None:
    """A posterior predictive check. In replicated data the standardised innovations are independent."""
    if evidence.stored is None:
        return None
    problem, shocks = evidence.fit.problem, evidence.stored.shocks
    if evidence.robust:
        shocks = -np.sign(shocks) * ndtri(evidence.tail(shocks))
    count, squares = shocks.shape[1], np.square(shocks).sum(axis=1)
    runs = [part.readings.start + part.noise.record.order for part in problem.parts]
    pairs = np.concatenate([np.column_stack([run[:-1], run[1:]]) for run in runs])
    correlation = (shocks[:, pairs[:, 0]] * shocks[:, pairs[:, 1]]).sum(axis=1) / squares
    patterned = np.mean(ndtr(-correlation * math.sqrt(count))) < _SURPRISING and correlation.mean() > 0.1
    oversized = np.mean(chdtrc(count, squares)) < _SURPRISING
    numbers, found = {"correlation": float(correlation.mean())}, []
    if patterned and any(part.noise.misfit for part in problem.parts):
        found = [Finding("residuals-alike", "note", numbers=numbers, cause="wrong-model")]
    elif patterned:
        found = [Finding("residuals-alike", numbers=numbers, cause="independent-noise")]
    elif oversized:
        found = [Finding("residuals-large")]
    return _judged("residuals", found)


def no_outlier(evidence: Evidence) -> Check | None:
    if evidence.stored is None:
        return None
    shocks, problem = np.abs(evidence.stored.shocks), evidence.fit.problem
    worst = int(shocks.mean(axis=0).argmax())
    extreme = float(np.median(1 - (1 - 2 * evidence.tail(shocks.max(axis=1))) ** shocks.shape[1]))
    part, index, readings = next(item for item in problem.series() if item[2].start <= worst < item[2].stop)
    observation, found = part.test.observations[index], []
    if extreme < _SURPRISING and not isinstance(observation, PhasorObservation):
        time, labels = float(observation.times[worst - readings.start]), {"time_unit": observation.time_unit}
        found = [Finding("outlier", "note", observation.name, (time, time), {"chance": extreme}, (), labels)]
    return _judged("outliers", found, "note")


def priors_reach(evidence: Evidence) -> Check | None:
    if evidence.stored is None:
        return None
    beyond, problem = [], evidence.fit.whole
    for part, index, readings in problem.series():
        sizes = np.linalg.norm(evidence.stored.prior_predictive[:, readings], axis=1)
        size = np.linalg.norm(problem.observed[readings])
        if size > 3 * np.nanmax(sizes) or size < np.nanmin(sizes) / 3:
            beyond.append(part.test.observations[index].name)
    return _judged("prior-reach", _naming("beyond-priors", "stop", beyond))


def assumptions_hold(evidence: Evidence) -> Check:
    return _judged("assumptions", evidence.strained, "note")


LINES: list[Callable[[Evidence], Check | None]] = [
    convergence,
    readings_agree,
    determined,
    clear_of_bounds,
    storage_is_possible,
    one_answer,
    free_of_priors,
    follows,
    wells_agree,
    residuals_like_noise,
    no_outlier,
    priors_reach,
    assumptions_hold,
]
"""A line that does not apply to a fit gives None."""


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


def _confounded(fit: Fit, found: Mapping[str, Estimate]) -> Finding | None:
    skin = inseparable.from_skin(fit.problem.tests, list(fit.least_squares.values), found)
    return skin or inseparable.from_datum(fit, found)


def _prior_draws(fit: Fit, stored: Pointwise) -> dict[str, Floats]:
    """What the estimates are compared with. Readings from before the start are data, and no prior."""
    problem, random = fit.problem, np.random.default_rng([fit.seed, 8])
    draws = dict(problem.reported(problem.values(stored.prior_points)))
    for part in problem.parts:
        for series in part.noise.curves.series:
            for name, (mean, spread) in before_any_reading(series).items():
                if part.nuisance.get(name) in draws:
                    draws[part.nuisance[name]] = random.normal(mean, spread, len(stored.prior_points))
    return draws


def _condensing(problem: Problem) -> Iterator[Finding]:
    if problem.whole:
        counts = {"readings": len(problem.whole.observed), "means": len(problem.observed)}
        yield Finding("condensed", "info", numbers=counts)


def assess(fit: Fit) -> tuple[Pointwise | None, Findings]:
    """The quantities by draw and reading; and the estimates, checklist, wells and error budget."""
    stored = pointwise(fit.problem, fit.draws.points, fit.seed) if fit.draws else None
    problem, least, draws = fit.problem, fit.least_squares, fit.draws
    notes = [Finding("noted-on-reading", "info", text=note) for test in problem.tests for note in test.notes]
    notes += [
        Finding("warned-on-reading", "note", text=text) for test in problem.tests for text in test.warnings
    ]
    notes += assumed_directions(problem)
    notes += lugeon_remarks(problem.whole or problem)
    found: dict[str, Estimate] = {}
    physical: dict[str, Estimate] = {}
    trades: tuple[TradeOff, ...] = ()
    own, budget = {}, {}
    some = many = {name: value[:1] for name, value in least.candidates.items()}
    if draws and stored:
        z = draws.points.reshape(-1, draws.points.shape[2])
        some, many = (problem.values(z[:: max(1, len(z) // count)][:count]) for count in (21, 200))
        found = estimates(problem, draws, _prior_draws(fit, stored))
        found = with_limits(problem, z, found)
        confounded = _confounded(fit, found)
        found = inseparable.marked(found, confounded)
        names = problem.physical_names
        shown = ["Kz" if name == "anisotropy" else name for name in names if problem.is_of_interest(name)]
        physical, trades = {name: found[name] for name in shown}, trade_offs(problem, z)
        own, budget = own_estimates(problem, found, fit.seed), error_budget(problem, z, shown)
        notes += _condensing(problem)
    else:
        confounded = _confounded(fit, {})
    if confounded and (confounded.severity == "info" or not found):
        notes.append(confounded)
    strained, needless, groups = _assumptions(problem, some)
    gaps = tuple(misfits(problem, reported_curve(problem, many)))
    wells = {gap.name: WellFindings(own.get(gap.name, {}), gap.level) for gap in gaps}
    evidence = Evidence(fit, stored, found, physical, gaps, wells, strained, confounded)
    checks = tuple(check for line in LINES if (check := line(evidence)))
    converged = draws.converged if draws else least.converged
    remarks = (*notes, *needless)
    findings = Findings(converged, found, trades, checks, groups=groups, wells=wells, budget=budget)
    return stored, replace(findings, remarks=remarks, limits_sought=True)
