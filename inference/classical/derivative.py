"""The Bourdet derivative, and the equivalent time that carries it over changes of rate."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wellposed.forward.arrays import Floats
from wellposed.forward.inversion import last_change
from wellposed.forward.setup import Pumping

WINDOW = 0.25
"""The least distance to either neighbour of the derivative, in ln t."""
_BIN, _DENSE = 0.1, 120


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
