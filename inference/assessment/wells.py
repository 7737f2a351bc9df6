"""Each well by itself: how far the reported curve is from its readings, and its own T and S.

The shape of a misfit suggests its cause. A well's own estimates hold all else at the joint fit's medians.

A well's own estimates come from adaptive importance sampling, with an effective size of a few hundred.

The misfit is that of the model's median curve, after the background is taken off. What the noise ascribes to
the aquifer is left in, so that it cannot hide a wrong structure. In the pumped well of a step test, a wrong
slope centred in the first tenth of a step is never counted as twice the limit, since the valve is still being
set.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from wellposed.forward.arrays import Booleans, Floats, Values
from wellposed.forward.errors import InputError
from wellposed.forward.inversion import last_change, rate_at
from wellposed.forward.parameters import base_name
from wellposed.forward.setup import Pumping
from wellposed.forward.stages import LARGE_CHANGE, stage_starts
from wellposed.inference.assessment.findings import Estimate, Finding
from wellposed.inference.assessment.identifiability import estimates
from wellposed.inference.assessment.suspects import is_stepped, suspects_of
from wellposed.inference.condensing import condensed
from wellposed.inference.noise.series import Series, clock
from wellposed.inference.optimising.least_squares import fit_least_squares
from wellposed.inference.problem import Problem, ProblemPart, build_problem
from wellposed.inference.sampling.importance import importance_draws
from wellposed.inference.sampling.laplace import local_mixture

LEVEL_LIMIT, SLOPE_LIMIT = 0.1, 0.2
"""Shares of a well's range, and of its slope in ln t, above which the model does not follow it."""
_WINDOW, _SURE = 1.5, 3.5
"""The width in ln t over which a slope is taken, and the standard errors that scatter may account for."""
_SETTLING_SHARE = 0.1
"""In this first share of a step, the rate is seldom the stated one: the valve is still being set."""
_SETTLING_EXCESS = 1.1
"""The most that a slope counts for there. It is over the limit, so it is noted, but never gross."""
_FLOW, _STORAGE = ("T", "Kr"), ("S", "Ss")


@dataclass(frozen=True)
class WellMisfit:
    """One well's systematic misfit as a share of its range.

    `excess` is the larger of that and the worst of its slope's, each over its limit, less what scatter can
    account for.
    """

    name: str
    level: float
    excess: float
    finding: Finding


def background(problem: Problem, values: Values) -> Floats:
    """What the readings would have shown without the test, as the median over these draws.

    That is the static level's error, the trend, tides, and the barometer's and reference well's parts.
    Offsets and drifts are not in it: they are drawn with the model's curve.
    """
    predicted, out = problem.predict(values), []
    for part in problem.parts:
        noise, own, curves = part.noise, part.own_noise(values), part.noise.curves
        some = predicted[:, part.readings]
        recorded = {name: value for name, value in own.items() if noise.owners[name].origin == "background"}
        found = noise.add_lines(noise.expected(some, own) - some, recorded)
        for index, (columns, readings) in enumerate(zip(curves.columns, curves.readings, strict=True)):
            terms = [term for term in columns if term.origin == "background"]
            if terms and set(noise.specifications) <= set(own):
                scaled = noise.coefficients(some, own, index)[0] * curves.sizes(own, len(some))[:, index]
                for term in terms:
                    found[:, readings] += curves.added(
                        index, term, some[:, readings], scaled[:, columns[term]]
                    )
        out.append(np.median(found, axis=0))
    return np.concatenate(out)


def reported_curve(problem: Problem, values: Values) -> Floats:
    """The median of the model's curve over these draws, with any offset and drift, plus the `background`."""
    blocks = []
    for part in problem.parts:
        lines = {
            n: v for n, v in part.own_noise(values).items() if part.noise.owners[n].origin != "background"
        }
        blocks.append(part.noise.add_lines(part.predictor.evaluate(part.own(values)), lines))
    return np.asarray(np.median(np.hstack(blocks), axis=0) + background(problem, values))


def _scatter(residuals: Floats, counts: Floats) -> Floats:
    """The standard deviation of each of some residuals in time order, from their second differences."""
    if len(residuals) < 4:
        return np.zeros(len(residuals))
    spreads = np.sqrt(np.convolve(1 / counts, [1, 4, 1], "valid"))
    bends = np.abs(np.diff(residuals, 2)) / spreads
    usual = np.minimum(bends, 6 * np.median(bends))
    return np.asarray(math.sqrt(np.mean(usual**2)) / np.sqrt(counts))


def _slopes(series: Series, times: Floats, curves: Floats, scatter: Floats) -> Floats:
    """Rows of a window's first and last time, the slope there of each of two curves, and its error."""
    stage, x = clock(series.test.forcing, times, LARGE_CHANGE)
    rows = []
    for own in (np.flatnonzero(stage == number) for number in np.unique(stage)):
        for end in np.arange(x[own[-1]], x[own[0]] + _WINDOW / 2, -_WINDOW / 3):
            inside = own[(x[own] <= end) & (x[own] >= end - _WINDOW)]
            if len(inside) >= 3 and np.ptp(x[inside]) > _WINDOW / 3:
                weights = (x[inside] - x[inside].mean()) / (len(inside) * x[inside].var())
                error = float(np.linalg.norm(weights * scatter[inside]))
                rows.append([*times[inside[[0, -1]]], *(curves[:, inside] @ weights), error])
    return np.reshape(rows, (-1, 5))


def _is_settling(series: Series, times: Floats) -> Booleans:
    """Whether each time is so soon after a change of rate that a step test's pumped well shows the valve."""
    forcing = series.test.forcing
    if not (isinstance(forcing, Pumping) and is_stepped(forcing) and series.observation.probe.in_well):
        return np.zeros(len(times), bool)
    starts = stage_starts(forcing, LARGE_CHANGE, gradual=True)
    ends = np.minimum(np.append(starts[1:], np.inf), series.times.max())
    stage = last_change(starts, times)
    soon = times - starts[stage] <= _SETTLING_SHARE * (ends - starts)[stage]
    return np.asarray(soon & (rate_at(forcing, times) != 0))


def _slope_cause(series: Series, window: Floats, times: Floats, growth: float) -> str:
    """`growth` is how much the readings' slope gains on the curve's over the later part of the record."""
    _, last, read, modelled, _ = window
    if read * modelled < 0 and abs(read) > 0.5 * abs(modelled):
        return "reversed-readings"
    if series.kind == "slug":
        return "slug-well"
    if abs(growth) < SLOPE_LIMIT and last < math.sqrt(max(times[0], 1e-6 * times[-1]) * times[-1]):
        return "early-time"
    steepens = growth > 0 if abs(growth) >= SLOPE_LIMIT else abs(read) > abs(modelled)
    return "less-water" if steepens else "more-water"


def _level_cause(series: Series, residuals: Floats) -> str:
    if series.kind == "oscillatory":
        return "wrong-phase"
    if abs(residuals.mean()) < 1.5 * residuals.std():
        return "wrong-geometry"
    return "loss-in-well" if series.observation.probe.in_well else "wrong-datum"


def _of_phasor(series: Series, name: str, residuals: Floats) -> WellMisfit:
    values = np.asarray(series.observation.values)
    chance = np.trace(np.asarray(series.observation.covariance))
    amplitude = float(np.linalg.norm(values)) or math.inf
    level = math.sqrt(max(residuals @ residuals - chance, 0.0)) / amplitude
    sure = math.sqrt(max(residuals @ residuals - 6 * chance, 0.0)) / amplitude
    cause = _level_cause(series, residuals)
    finding = Finding("phasor-misfit", well=name, numbers={"level": level}, cause=cause)
    return WellMisfit(name, level, sure / LEVEL_LIMIT, finding)


def _of_series(series: Series, name: str, read: Floats, curve: Floats, counts: Floats) -> WellMisfit:
    """The arrays are in time order."""
    times, residuals = series.times[series.order], read - curve
    scatter = _scatter(residuals, counts)
    if series.observation.error is not None:
        scatter = np.maximum(scatter, series.observation.error[series.order] * (len(times) < 8))
    if series.test.noise.robust:
        bound = 3 * np.quantile(np.abs(residuals), 0.8)
        residuals = np.clip(residuals, -bound, bound)
    extent = max(float(np.ptp(read)), 0.1 * series.size) or math.inf
    squares, chance = float(np.mean(residuals**2)), float(np.mean(scatter**2))
    level = math.sqrt(max(squares - chance, 0.0)) / extent
    excess = math.sqrt(max(squares - chance * (1.5 + 12 / math.sqrt(len(times))), 0.0)) / extent / LEVEL_LIMIT
    worst = np.abs(residuals) > 0.6 * np.abs(residuals).max()
    finding = Finding(
        "above-curve" if residuals[worst].sum() > 0 else "below-curve",
        well=name,
        span=(float(times[worst][0]), float(times[worst][-1])) if worst.any() else None,
        numbers={"level": level},
        labels={"time_unit": series.observation.time_unit},
        cause=_level_cause(series, residuals),
    )
    windows = _slopes(series, times, np.array([curve + residuals, curve]), scatter)
    if series.kind == "oscillatory" or not len(windows):
        return WellMisfit(name, level, excess, finding)
    steeper = np.abs(windows[:, 2:4]).max(axis=1)
    scale = np.maximum(steeper, max(0.5 * np.quantile(steeper, 0.6), 0.05 * extent))
    gaps = np.abs(windows[:, 2] - windows[:, 3])
    sure = (gaps - _SURE * windows[:, 4]) / scale / SLOPE_LIMIT
    settling = _is_settling(series, windows[:, :2].mean(axis=1))
    # A valve must not hide a misfit that is over the limit elsewhere.
    most = 1.0 if (sure[~settling] > 1).any() else _SETTLING_EXCESS
    sure = np.where(settling, np.minimum(sure, most), sure)
    at = sure.argmax()
    window = windows[at]
    opposed = np.median(windows[:, 2] * windows[:, 3]) < 0
    gains = ((np.abs(windows[:, 2]) - np.abs(windows[:, 3])) / scale)[np.argsort(windows[:, 1])]
    growth = float(gains[-2:].mean() - np.median(gains[: 1 + len(gains) // 2]))
    steady = abs(residuals.mean()) > 1.5 * residuals.std() and excess > 2 * sure[at]
    slope = float(gaps[at] / scale[at])
    if (sure[at] > min(excess, 1) or abs(growth) > SLOPE_LIMIT) and (opposed or not steady):
        kind = "steeper-slope" if abs(window[2]) > abs(window[3]) else "flatter-slope"
        harmless = settling[at] and excess <= 1 and not opposed
        finding = replace(
            finding,
            kind="opposed-slope" if opposed else kind,
            span=(float(window[0]), float(window[1])),
            numbers={"level": level, "slope": slope},
            cause="rate-settling" if harmless else _slope_cause(series, window, times, growth),
        )
    return WellMisfit(name, level, max(excess, float(sure[at])), finding)


def misfits(problem: Problem, curve: Floats) -> Iterator[WellMisfit]:
    """Of each series, against a curve over all the readings."""
    for (part, index, readings), name in zip(problem.series(), problem.series_names, strict=True):
        series, read, own = part.noise.curves.series[index], problem.observed[readings], curve[readings]
        if series.is_phasor:
            gap = _of_phasor(series, name, read - own)
        else:
            counts, order = part.noise.counts[part.noise.curves.readings[index]], series.order
            gap = _of_series(series, name, read[order], own[order], counts[order])
        suspects = suspects_of(gap.finding.cause, part.predictor.structure.case, series.observation.probe)
        yield replace(gap, finding=replace(gap.finding, suspects=suspects))


def _own_names(part: ProblemPart, joint: Mapping[str, Estimate]) -> list[str]:
    """The best determined parameter of flow and that of storage. Among layers, those are the pumped one's."""
    free = sorted(
        (n for n in part.physical if part.physical[n] in joint),
        key=lambda n: joint[part.physical[n]].contraction,
    )
    found = [next((name for name in free if base_name(name) in kind), "") for kind in (_FLOW, _STORAGE)]
    return [name for name in found if name]


def _alone(
    problem: Problem, part: ProblemPart, index: int, joint: Mapping[str, Estimate], seed: int
) -> dict[str, Estimate]:
    free = _own_names(part, joint)
    medians = {
        name: joint[shared].median if shared in joint else problem.fixed[shared]
        for name, shared in part.physical.items()
    }
    stated = {n: v for n, v in part.test.parameters.items() if n not in part.physical}
    stated |= {n: problem.space.priors[part.physical[n]] if n in free else v for n, v in medians.items()}
    test = replace(part.test, observations=(part.test.observations[index],), parameters=stated)
    own = condensed(build_problem([test], None, problem.noise_model))
    start = {name: np.array([medians[name]]) for name in own.physical_names}
    start |= {
        n: np.array([joint[part.nuisance[n]].median])
        for n, _, _ in own.parts[0].noise.lines
        if part.nuisance.get(n) in joint
    }

    best = fit_least_squares(own, seed, near=own.complete(start, 1)).candidates
    own = own.anchored(best)

    def physical(z: Floats) -> dict[str, Floats]:
        noise = own.noise_names
        return {name: value for name, value in own.reported(own.values(z)).items() if name not in noise}

    def monitored(z: Floats) -> Floats:
        return np.column_stack(list(physical(z).values()))

    draws = importance_draws(own.log_density, local_mixture(own, best, seed), monitored, seed)
    prior = physical(own.space.draw(np.random.default_rng([seed, 6]), 500))
    found = estimates(own, draws, prior)
    return {name: estimate for name, estimate in found.items() if base_name(name) in (*_FLOW, *_STORAGE)}


def own_estimates(
    problem: Problem, joint: Mapping[str, Estimate], seed: int
) -> dict[str, Mapping[str, Estimate]]:
    """By the name of each series. One that cannot be fitted alone has no estimates."""
    whole, found = problem.whole or problem, dict[str, Mapping[str, Estimate]]()
    if len(names := problem.series_names) == 1:
        return {names[0]: {n: e for n, e in joint.items() if n not in whole.parts[0].nuisance.values()}}
    for (part, index, _), name in zip(whole.series(), names, strict=True):
        try:
            found[name] = _alone(whole, part, index, joint, seed) if _own_names(part, joint) else {}
        except (InputError, np.linalg.LinAlgError):
            found[name] = {}
    return found
