"""A test's forcing as the noise sees it: a few steps, and a clock that restarts at the large ones."""

import numpy as np

from wellposed.datasets.welltest import WellTest
from wellposed.forward.arrays import Floats, Integers
from wellposed.forward.inversion import as_steps, last_change
from wellposed.forward.setup import ConstantHead, Forcing, Oscillation, Pumping
from wellposed.forward.stages import MOST_STAGES, SMALL_CHANGE, changes_of, stage_starts

_MOST_STEPS = 60


def outline(forcing: Forcing) -> Pumping:
    """The forcing in a few steps, as shares of its peak. It does not depend on how a rate was written."""
    history = as_steps(forcing)
    share = SMALL_CHANGE
    kept = changes_of(history, share, gradual=True)
    while len(kept) > _MOST_STEPS and share < 0.5:
        share *= 1.5
        kept = changes_of(history, share, gradual=True)
    kept = kept[:: 1 + len(kept) // (4 * _MOST_STEPS)]
    return Pumping(history.times[kept], history.rates[kept] / (np.abs(history.rates).max() or 1.0))


def sources_of(test: WellTest) -> list[Pumping]:
    """The outline of each forcing that has a step response of its own, the tested well's first."""
    others = [well.forcing for well in test.setup.other_wells if isinstance(well.forcing, Pumping)]
    if isinstance(test.forcing, ConstantHead) and test.forcing.duration < np.inf:
        others.append(Pumping(np.array([test.forcing.duration]), np.ones(1)))
    return [outline(forcing) for forcing in (test.forcing, *others)]


def clock(
    forcing: Forcing, times: Floats, share: float, record: Floats | None = None
) -> tuple[Integers, Floats]:
    """The stage of each time, and its position on that stage's clock.

    The clock is ln(time since the rate last changed). It is plain time in periods for an oscillatory
    test, and in tenths of the `record` for a rate that changes too often for a log clock to mean anything.
    """
    if isinstance(forcing, Oscillation):
        return np.zeros(len(times), np.int64), times / forcing.period
    changes = stage_starts(forcing, share, gradual=True)
    record = times if record is None else record
    stages = len(np.unique(last_change(changes, record)))
    if stages > MOST_STAGES or (stages > 2 and len(record) < 3 * stages):
        return np.zeros(len(times), np.int64), times / (0.1 * np.ptp(record))
    stage = last_change(changes, times)
    return stage, np.log(np.where(stage >= 0, times - changes[stage], 1.0))


def gaps(stage: Integers, position: Floats) -> Floats:
    """The step of the clock before each of some increasing times. It is infinite at a restart."""
    return np.where(np.diff(stage, prepend=-2) == 0, np.diff(position, prepend=0.0), np.inf)
