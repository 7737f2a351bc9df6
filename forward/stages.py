"""The stages of a rate history: the spans between its changes of rate.

In a schedule, every change of rate begins a stage. A metered record changes a little at every reading, so
there only a large change does. The stages of a constant-head test are those of its head, and its shut-in
is a stop of the pump.
"""

import math

import numpy as np

from wellposed.forward.arrays import Floats, Integers
from wellposed.forward.inversion import as_steps, rate_at
from wellposed.forward.setup import ConstantHead, Forcing, Pumping, Setup

MOST_STAGES = 20
"""A history with more steps than this is taken as metered."""
LARGE_CHANGE = 0.1
SMALL_CHANGE = 0.02
"""Changes of rate, as shares of the peak rate."""
_BRIEFEST = 0.01
"""The share of a metered record within which several changes count as one."""


def history_of(forcing: Forcing) -> Pumping:
    """Any forcing as steps of its size, with a shut-in as a step to 0."""
    history = as_steps(forcing)
    if isinstance(forcing, ConstantHead) and forcing.duration < math.inf:
        return Pumping(np.append(history.times, forcing.duration), np.append(history.rates, 0.0))
    return history


def changes_of(history: Pumping, share: float = 0.0, gradual: bool = False) -> Integers:
    """The steps that change the rate by more than a share of its peak.

    A change counts from the step before. Where a `gradual` one is to count too, it counts from the last
    step that was chosen, and the first step is always chosen.
    """
    least = share * np.abs(history.rates).max()
    if not gradual:
        return np.flatnonzero(np.abs(np.diff(history.rates, prepend=0.0)) > least)
    rates = history.rates.tolist()
    chosen = [0]
    for index, rate in enumerate(rates):
        if abs(rate - rates[chosen[-1]]) > least:
            chosen.append(index)
    return np.array(chosen)


def stage_starts(forcing: Forcing, share: float = 0.0, gradual: bool = False) -> Floats:
    """When each stage begins. In a schedule, a change within `share` of the peak rate is passed over."""
    history = history_of(forcing)
    if len(history.rates) > MOST_STAGES:
        share = LARGE_CHANGE
    return history.times[changes_of(history, share, gradual)]


def forcings_of(setup: Setup) -> list[Forcing]:
    """That of each well, the tested well's first."""
    return [setup.forcing, *(well.forcing for well in setup.other_wells)]


def every_change(setup: Setup) -> Floats:
    """Each time at which any well starts or changes its rate, however little."""
    return np.unique(np.concatenate([history_of(forcing).times for forcing in forcings_of(setup)]))


def _averaged(history: Pumping) -> Pumping:
    """A metered history as its mean rate in each stage, or as one stage if it has too many."""
    first = changes_of(history)[0]
    if history.linear:  # The rate begins to rise at the reading before.
        first = max(0, first - 1)
    briefest = _BRIEFEST * (float(np.ptp(history.times)) or 1.0)
    starts = [history.times[first]]
    for time in history.times[changes_of(history, LARGE_CHANGE)]:
        if time > starts[-1] + briefest:
            starts.append(time)
    if len(starts) > MOST_STAGES:
        starts = starts[:1]
    ends = [*starts[1:], max(history.times[-1], starts[-1] + briefest)]
    middles = np.linspace(starts, ends, 401, axis=1)[:, 1::2]
    return Pumping(np.array(starts), np.array([rate_at(history, times).mean() for times in middles]))


def stages_of(forcing: Forcing) -> Pumping:
    """The start and the rate of each stage. A history that pumps nothing gives one stage of unit rate."""
    history = history_of(forcing)
    if history.rates.any() and (history.linear or len(history.rates) > MOST_STAGES):
        history = _averaged(history)
    changed = changes_of(history)
    if not len(changed):
        return Pumping(history.times[:1], np.ones(1))
    return Pumping(history.times[changed], history.rates[changed])
