"""How far the level in a well came back after the pump stopped, from its readings alone."""

from dataclasses import dataclass

import numpy as np

from wellposed.datasets.welltest import Observation, WellTest
from wellposed.forward.inversion import last_change
from wellposed.forward.stages import stages_of

MOSTLY = 0.9
"""The share of the drawdown whose time of recovery is given."""
_NEAR_THE_STOP = 0.25
"""The last reading of the pumping must lie within this share of its last stage from the stop."""


@dataclass(frozen=True)
class RecoveredShare:
    """The drawdown `at_stop`, and the `residual` drawdown so long `after` the stop, in m and s.

    From `mostly_after` on, every reading shows `MOSTLY` of the drawdown made up. It is None if none does.
    """

    at_stop: float
    residual: float
    after: float
    mostly_after: float | None

    @property
    def share(self) -> float:
        """It is negative where the level went on falling, and above 1 where it passed the rest level."""
        return 1 - self.residual / self.at_stop


def recovery_of(test: WellTest, observation: Observation) -> RecoveredShare | None:
    """None unless the record runs through the last stop, and counts from a known level at rest."""
    stages = stages_of(test.forcing)
    probe = observation.probe
    if len(stages.rates) < 2 or stages.rates[-1] != 0 or observation.values is None:
        return None
    if probe.is_flow or probe.reference_time is not None or observation.offset:
        return None
    order = np.argsort(observation.times, kind="stable")
    times = observation.times[order]
    drawdown = test.actual_drawdown(observation.values[order])
    is_after = last_change(stages.times, times) == len(stages.times) - 1
    if is_after.all() or not is_after.any():
        return None
    stop = stages.times[-1]
    at_stop = float(drawdown[~is_after][-1])
    if stop - times[~is_after][-1] > _NEAR_THE_STOP * (stop - stages.times[-2]):
        return None
    if at_stop * stages.rates[-2] <= 0:
        return None
    elapsed = times[is_after] - stop
    is_mostly_back = 1 - drawdown[is_after] / at_stop >= MOSTLY
    stays_back = np.logical_and.accumulate(is_mostly_back[::-1])[::-1]
    mostly_after = float(elapsed[stays_back][0]) if stays_back.any() else None
    return RecoveredShare(at_stop, float(drawdown[-1]), float(elapsed[-1]), mostly_after)
