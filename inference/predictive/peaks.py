"""The times at which drawdown peaks under any pumping, however many changes of rate it has.

In a pumped well it peaks as a rate ends. Farther off it peaks some time after that, and for each draw at
another time. So a few draws are run at every change of rate and at times between, which costs little without
noise, and the times about their highest maxima are then halved again and again.
"""

from collections.abc import Callable

import numpy as np

from wellposed.datasets.testfile.scenarios import observed
from wellposed.datasets.welltest import WellTest
from wellposed.forward.arrays import Floats, Integers
from wellposed.forward.setup import Oscillation
from wellposed.forward.stages import every_change, forcings_of
from wellposed.inference.predictive.ensemble import Ensemble

_DRAWS = 24
_FEWEST_DRAWS = 2
_FIRST_LAG = 1 / 16
"""The first time tried after a change, as a share of the shorter of the two steps about it."""
_FIRST_LAG_OF_ALL = 1e-3
"""The same at the start of pumping, as a share of the first step."""
_PER_PERIOD = 12
_REFINEMENTS = 4
_RUNNERS_UP = 12
_WINDOWS = 16
"""Parts of the duration. Each keeps its best time, since an unseen boundary can favour a later peak."""
_TIMES_AT_ONCE = 50_000


def _trial_times(scenario: WellTest, end: float) -> Floats:
    """Every change of rate, times at doubling lags after each, and the period before it if a well swings."""
    changes = every_change(scenario.setup)
    edges = np.union1d([0.0, end], changes[(changes > 0) & (changes < end)])
    starts = edges[:-1]
    lengths = np.diff(edges)
    lags = _FIRST_LAG * np.minimum(lengths, np.roll(lengths, 1))
    lags[0] = _FIRST_LAG_OF_ALL * lengths[0]
    times = [edges]
    while (inside := lags < lengths).any():
        times.append(starts[inside] + lags[inside])
        lags = 2 * lags
    for forcing in forcings_of(scenario.setup):
        if isinstance(forcing, Oscillation):
            times += [edges - forcing.period * share for share in np.arange(1, _PER_PERIOD) / _PER_PERIOD]
    every = np.unique(np.concatenate(times))
    return np.asarray(every[every > 0])


def _highest_maxima(heights: Floats, windows: Integers) -> Integers:
    """Of curves (draw, time): where each is highest, the maxima that come nearest, and each window's best."""
    sizes = np.abs(heights).max(axis=1, keepdims=True)
    shortfall = (heights.max(axis=1, keepdims=True) - heights) / np.where(sizes > 0, sizes, 1.0)
    padded = np.pad(heights, ((0, 0), (1, 1)), constant_values=-np.inf)
    is_maximum = (heights > padded[:, :-2]) & (heights >= padded[:, 2:])
    least_shortfall = np.where(is_maximum, shortfall, np.inf).min(axis=0)
    ranked = np.argsort(least_shortfall)[: np.isfinite(least_shortfall).sum()]
    highest = np.unique(heights.argmax(axis=1))
    _, first_in_window = np.unique(windows[ranked], return_index=True)
    return np.union1d(np.append(highest, ranked[: len(highest) + _RUNNERS_UP]), ranked[first_in_window])


def drawdown_at(ensemble: Ensemble, scenario: WellTest, times: Floats) -> Floats:
    """The models' own curves at the scenario's places, as (draw, place, time), for any number of times."""
    batches = np.array_split(times, 1 + len(times) // _TIMES_AT_ONCE)
    blocks = [ensemble.by_place(observed(scenario, scenario.setup.probes, batch)) for batch in batches]
    return np.concatenate(blocks, axis=2)


def peak_times(
    ensemble: Ensemble, scenario: WellTest, end: float, heights_of: Callable[[Ensemble, Floats], Floats]
) -> Floats:
    """Some times up to the end, among which are the peaks of each place.

    `heights_of` gives what peaks, as (draw, place, time), for some draws and increasing times.
    """
    if not scenario.other_wells and len(every_change(scenario.setup)) == 1:
        return np.array([end])
    few = ensemble.thinned(_DRAWS, _FEWEST_DRAWS)
    times = _trial_times(scenario, end)

    def maxima_among(times: Floats) -> Integers:
        heights = np.nan_to_num(heights_of(few, times))
        windows = np.ceil(_WINDOWS * times / end).astype(np.int64)
        return np.unique(np.concatenate([_highest_maxima(own, windows) for own in heights.swapaxes(0, 1)]))

    chosen = maxima_among(times)
    for _ in range(_REFINEMENTS):
        before = times[np.maximum(chosen - 1, 0)]
        after = times[np.minimum(chosen + 1, len(times) - 1)]
        peaks = times[chosen]
        times = np.unique([before, (before + peaks) / 2, peaks, (peaks + after) / 2, after])
        chosen = maxima_among(times)
    return np.asarray(times[chosen])
