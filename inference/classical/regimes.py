"""Flow regimes, read from the slope of the log derivative (Renard et al. 2009), with no model."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wellposed.datasets.observation import Observation
from wellposed.datasets.welltest import WellTest
from wellposed.forward.arrays import Floats
from wellposed.forward.stages import stages_of
from wellposed.inference.assessment.findings import Finding
from wellposed.inference.classical.derivative import Stage, staged

_SHORTEST, _FEWEST = 0.7, 4
"""A regime lasts at least this long in ln t, and holds this many points of the derivative."""
_WOBBLE = 0.07
"""The relative departure of a derivative from a straight line that is not worth a new regime."""
_MOST_WELLS = 4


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
    chosen = np.linspace(0, len(found) - 1, min(len(found), _MOST_WELLS)).round().astype(int)
    return [found[index] for index in chosen]
