"""The Bourdet derivative, and the flow regimes that its slope shows with no model (Renard et al. 2009).

An equivalent time carries it over changes of rate.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from wellposed.datasets.welltest import Observation, WellTest
from wellposed.forward.arrays import Floats, evenly
from wellposed.forward.inversion import last_change
from wellposed.forward.setup import Pumping
from wellposed.forward.stages import stages_of
from wellposed.inference.assessment.findings import Finding

WINDOW = 0.25
"""The least distance to either neighbour of the derivative, in ln t."""
_BIN, _DENSE = 0.1, 120
_SHORTEST, _FEWEST = 0.7, 4
"""A regime lasts at least this long in ln t, and holds this many points of the derivative."""
_WOBBLE = 0.07
"""The relative departure of a derivative from a straight line that is not worth a new regime."""
_MOST_WELLS = 4


@dataclass(frozen=True, eq=False)
class Stage:
    """The response to one change of rate against equivalent time. Values are (..., time)."""

    number: int
    times: Floats
    values: Floats
    derivative: Floats


def bourdet(x: Floats, y: Floats, window: float = WINDOW) -> Floats:
    """dy/dx along the last axis, for increasing x (Bourdet et al. 1989).

    With slopes m and distances d to the nearest points at least `window` before and after,
    dy/dx = (m_before d_after + m_after d_before) / (d_before + d_after). It is NaN near the ends.
    """
    before = np.maximum(np.searchsorted(x, x - window, side="right") - 1, 0)
    after = np.minimum(np.searchsorted(x, x + window), len(x) - 1)
    back, forth = (np.where(gap > window / 3, gap, np.nan) for gap in (x - x[before], x[after] - x))
    slopes = (y - y[..., before]) / back * forth + (y[..., after] - y) / forth * back
    return np.asarray(slopes / (back + forth))


def log_equivalent_time(steps: Pumping, stage: int, times: Floats) -> Floats:
    """ln t_e = ln(t - t_n) + sum over i < n of (ΔQ_i / ΔQ_n) ln((t - t_i) / (t_n - t_i)) (Agarwal 1980).

    In radial flow, the change of drawdown since t_n over ΔQ_n follows the constant-rate curve at t_e.
    """
    jumps, start, earlier = np.diff(steps.rates, prepend=0.0), steps.times[stage], steps.times[:stage]
    history = np.log1p((times[:, None] - start) / (start - earlier)) @ jumps[:stage]
    return np.asarray(np.log(times - start) + history / jumps[stage])


def _binned(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Dense readings averaged in bins of ln t, since differences of single ones would be mostly noise."""
    if len(x) <= _DENSE:
        return x, y
    width = min(_BIN, float(np.ptp(x)) / 30) or _BIN
    _, starts, counts = np.unique(np.floor(x / width), return_index=True, return_counts=True)
    return np.add.reduceat(x, starts) / counts, np.add.reduceat(y, starts, axis=-1) / counts


def staged(
    steps: Pumping, times: Floats, values: Floats, reference_time: float | None = None
) -> Iterator[Stage]:
    """Each stage's change of the values, scaled to the largest rate, for increasing times.

    Where no reading gives the level at the start of a stage, only its derivative is known.
    """
    jumps, index = np.diff(steps.rates, prepend=0.0), last_change(steps.times, times)
    for stage in np.unique(index[index >= 0]):
        own, start = np.flatnonzero(index == stage), steps.times[stage]
        base: Floats | float = np.nan
        if start == reference_time or (stage == 0 and (reference_time or 0.0) <= start):
            base = 0.0
        elif stage and own[0] and start - times[own[0] - 1] < 0.2 * (start - steps.times[stage - 1]):
            base = values[..., own[0] - 1, None]
        x = log_equivalent_time(steps, stage, times[own])
        if steps.rates[stage] != 0:
            # After a partial cut in rate, equivalent time stalls and then runs backwards.
            lags = times[own, None] - steps.times[: stage + 1]
            pace = (lags[:, -1:] / lags) @ jumps[: stage + 1] / jumps[stage]
            moving = np.logical_and.accumulate(pace > 0.1)
            own, x = own[moving], x[moving]
        rising = x >= np.maximum.accumulate(x)
        own, x = own[rising], x[rising]
        if len(own):
            factor = np.abs(steps.rates).max() / jumps[stage]
            x, y = _binned(x, values[..., own])
            yield Stage(int(stage), np.exp(x), (y - base) * factor, bourdet(x, y) * factor)


@dataclass(frozen=True)
class Regime:
    """A stretch of equivalent time in s, with the derivative's log-log `slope` and its mean `level` in m."""

    kind: str
    start: float
    end: float
    slope: float
    level: float


def _scatter(x: Floats, y: Floats) -> Floats:
    """The local standard deviation of y, from how far each point lies off the chord of its neighbours."""
    share = (x[1:-1] - x[:-2]) / np.maximum(x[2:] - x[:-2], 1e-12)
    off = np.pad(np.abs(y[1:-1] - y[:-2] - share * (y[2:] - y[:-2])), 5, mode="reflect")
    return np.asarray(1.3 * np.median(np.lib.stride_tricks.sliding_window_view(off, 9), axis=1))


def _straight_pieces(x: Floats, y: Floats, errors: Floats) -> list[tuple[int, int, float]]:
    """First index, end and slope of the lines that minimise χ² plus a price for each, by Bellman's rule."""
    # Derivatives closer together than their window share their readings, and count for less.
    weights = np.minimum(1.0, np.gradient(x) / 0.25) / errors**2
    sums = np.cumsum(np.pad(weights * np.array([x**0, x, y, x * x, x * y, y * y]), ((0, 0), (1, 0))), axis=1)
    w, sx, sy, sxx, sxy, syy = sums[:, None, :] - sums[:, :, None]
    with np.errstate(divide="ignore", invalid="ignore"):
        slopes = (sxy - sx * sy / w) / (sxx - sx * sx / w)
        misfits = syy - sy * sy / w - slopes * (sxy - sx * sy / w)
    best: dict[int, tuple[float, list[tuple[int, int, float]]]] = {0: (0.0, [])}
    for end in range(_FEWEST, len(x) + 1):
        options = [
            (cost + misfits[first, end] + 7.0, [*pieces, (first, end, float(slopes[first, end]))])
            for first, (cost, pieces) in best.items()
            if end - first >= _FEWEST and x[end - 1] - x[first] >= _SHORTEST
        ]
        if options:
            best[end] = min(options, key=lambda option: option[0])
    return best.get(len(x), (0.0, []))[1]


def _kind(slope: float, span: float, first: bool, last: bool, in_well: bool) -> str:
    """A named slope must last, since every passage between two regimes goes through some of them."""
    if abs(slope) < 0.13:
        return "radial"
    if first and slope > 0.65 and in_well:
        return "storage"
    if first and not in_well and (slope > 0.65 or (slope > 0.3 and span < 3 and not last)):
        return "arrival"
    if last and 0.8 < slope < 1.25:
        return "closed"
    if span > 2 and 0.4 < abs(slope) < 0.62:
        return "linear" if slope > 0 else "spherical"
    return "rising" if slope > 0 else "falling"


def regimes_of(stage: Stage, in_well: bool) -> tuple[Regime, ...]:
    """The regimes of one stage of a test, in order. Too short or too rough a record has none."""
    known = np.isfinite(stage.derivative)
    x, derivative = np.log(stage.times[known]), stage.derivative[known]
    if len(x) < 2 * _FEWEST or np.ptp(x) < _SHORTEST:
        return ()
    derivative = derivative * math.copysign(1.0, derivative.mean())
    scatter = _scatter(x, derivative)
    clear = np.flatnonzero(derivative > np.maximum(2 * scatter, 0.03 * np.maximum.accumulate(derivative)))
    clear = clear[derivative[clear] > 1e-3 * derivative.max()]
    if len(clear) < _FEWEST:
        return ()
    y, errors = np.log(derivative[clear]), np.hypot(scatter[clear] / derivative[clear], _WOBBLE)
    found: list[Regime] = []
    for first, end, slope in _straight_pieces(x[clear], y, errors):
        start, stop = x[clear[first]], x[clear[end - 1]]
        kind = _kind(slope, stop - start, first == 0, end == len(clear), in_well)
        level = math.exp(np.average(y[first:end], weights=errors[first:end] ** -2))
        if (
            found
            and found[-1].kind == kind
            and (kind != "radial" or abs(math.log(level / found[-1].level)) < 0.25)
        ):
            earlier = found.pop()
            start, level = math.log(earlier.start), math.sqrt(level * earlier.level)
        found.append(Regime(kind, math.exp(start), math.exp(stop), slope, level))
    tail = derivative[clear[-1] + 1 :]
    if found and len(tail) >= 3 and abs(tail.mean()) < 0.15 * derivative.max():
        found.append(Regime("steady", found[-1].end, math.exp(x[-1]), math.nan, 0.0))
    return tuple(found)


def stages_in(test: WellTest, observation: Observation) -> list[Stage]:
    """The drawdown after each change of rate. Other kinds of test and of reading have no stages."""
    if test.forcing.kind != "pumping" or observation.values is None:
        return []
    if observation.probe.quantity != "drawdown":
        return []
    order = np.argsort(observation.times, kind="stable")
    times, values = observation.times[order], observation.values[order]
    return list(staged(stages_of(test.forcing), times, values, observation.probe.reference_time))


def _cause(regimes: Sequence[Regime]) -> str:
    """What the sequence suggests."""
    kinds = [regime.kind for regime in regimes]
    levels = [regime.level for regime in regimes if regime.kind == "radial"]
    while kinds and kinds[0] in ("storage", "arrival"):
        if kinds.pop(0) == "storage" and kinds[:1] in (["falling"], ["spherical"], ["radial"]):
            kinds = kinds[1:] if kinds[0] != "radial" else kinds
    died = regimes[-1].level < 0.25 * max(regime.level for regime in regimes)
    after_fall = kinds[kinds.index("falling") :] if "falling" in kinds else []
    if not died and {"rising", "linear", "closed"} & set(after_fall):
        return "derivative-dips"
    if kinds[-1:] in (["falling"], ["steady"]) or (died and after_fall):
        return "derivative-falls"
    if len(levels) > 1 and 1.6 < levels[-1] / levels[0] < 2.5:
        return "derivative-doubles"
    if kinds[-2:] == ["radial", "rising"]:
        return "derivative-rises"
    return ""


def flow_regimes(test: WellTest) -> list[tuple[Finding, tuple[Regime, ...]]]:
    """Those of the first rate or the recovery, whichever is longer, for a few wells from near to far."""
    found = []
    for observation in sorted(test.observations, key=lambda each: each.probe.distance or 0.0):
        rates = stages_of(test.forcing).rates
        stages = [each for each in stages_in(test, observation) if each.number == 0 or not rates[each.number]]
        stage = max(stages, key=lambda each: each.times[-1] / each.times[0], default=None)
        if stage and (regimes := regimes_of(stage, observation.probe.distance is None)):
            kind = "regimes-of-recovery" if stage.number else "regimes-of-pumping"
            numbers = {"distance": observation.probe.distance or 0.0}
            finding = Finding(kind, "info", observation.name, numbers=numbers, cause=_cause(regimes))
            found.append((finding, regimes))
    return [found[index] for index in evenly(len(found), _MOST_WELLS)]
