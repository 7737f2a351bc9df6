"""A step test's losses and efficiency, from the draws of a fit.

After one step's length at a steady rate Q, the drawdown in the well is s = B Q + C Q |Q| (Jacob 1947). C is
the fitted well loss. B is all the rest: the aquifer, any skin, and the well's departure from the model.
The efficiency is B / (B + C |Q|) (Bierschenk 1963).
"""

from dataclasses import dataclass, replace

import numpy as np

from wellposed.datasets.testfile.scenarios import observed
from wellposed.datasets.welltest import Observation, WellTest
from wellposed.forward.arrays import Floats, as_columns
from wellposed.forward.modifiers.base import WellModifier
from wellposed.forward.setup import Probe, Pumping
from wellposed.inference.classical.lines import Line
from wellposed.inference.classical.step_lines import equal_time, step_lines
from wellposed.inference.classical.step_records import step_record
from wellposed.inference.predictive.ensemble import Ensemble, WeightedFits, ensemble_of

_MOST_STEPS = 12
"""A test with more is one at a varying rate."""


def _band(ensemble: Ensemble, values: Floats) -> Floats:
    band = ensemble.quantiles(values)
    if not ensemble.best.fit.sampled:
        band[1:] = np.nan
    return band


@dataclass(frozen=True, eq=False)
class StepTest:
    """B (`linear`, s/m²) and C (`quadratic`, s²/m⁵) of each draw, at a `time` into each step.

    `rates` are those of the steps, and `lines` the classical answers. `loss_band` is that of C over all the
    fit's draws, and so the one that the summary has.
    """

    test: WellTest
    time: float
    rates: Floats
    linear: Floats
    quadratic: Floats
    loss_band: Floats
    ensemble: Ensemble
    lines: tuple[Line, ...]

    @property
    def chance_of_loss(self) -> float:
        """The probability of the models that have a well loss. In the others, C is 0."""
        return self.ensemble.chance_of(lambda model: model.nonlinear_loss)

    @property
    def is_sampled(self) -> bool:
        return self.ensemble.best.fit.sampled

    def band(self, values: Floats) -> Floats:
        """The median and the central 95 % of values by draw. Least squares gives no interval."""
        return _band(self.ensemble, values)

    def specific_drawdown(self, rates: Floats) -> Floats:
        """s / Q as (draw, rate)."""
        return self.linear[:, None] + self.quadratic[:, None] * np.abs(rates)

    def efficiency(self, rates: Floats) -> Floats:
        """(draw, rate), as a share."""
        return np.maximum(self.linear[:, None], 0.0) / self.specific_drawdown(rates)


def _well_loss(ensemble: Ensemble, rate: float) -> Floats:
    """C for each draw."""
    blocks = []
    for member in ensemble.members:
        values = as_columns(member.part.own(member.values))
        total = np.zeros(len(member))
        for part in member.model.overriding(WellModifier, "loss"):
            loss = part.loss(np.array([[rate]]), values)
            if loss is not None:
                total += loss[:, 0]
        blocks.append(total / (rate * abs(rate)))
    return np.concatenate(blocks)


def _analysed(
    fits: WeightedFits, name: str, observation: Observation, rates: Floats, time: float
) -> StepTest:
    ensemble = ensemble_of(fits, name)
    test = ensemble.test
    rate = float(rates.mean())
    steady = replace(test, forcing=Pumping(np.zeros(1), np.array([rate])), other_wells=())
    probe = Probe(observation.name, np.array([time]), screen=observation.probe.screen)
    drawdown = ensemble.readings(observed(steady, [probe], probe.times))[:, 0]
    quadratic = _well_loss(ensemble, rate)
    linear = drawdown / rate - quadratic * abs(rate)
    whole = ensemble_of(fits, name, None)
    loss_band = _band(whole, _well_loss(whole, rate))
    lines = tuple(step_lines(test, observation, None))
    return StepTest(test, time, rates, linear, quadratic, loss_band, ensemble, lines)


def step_tests_in(fits: WeightedFits) -> tuple[StepTest, ...]:
    """One for each test whose pumped well was read at several rates."""
    found = []
    for test in fits[0][0].tests:
        for observation in test.observations:
            record = step_record(test, observation)
            time = None if record is None else equal_time(test)
            if record is not None and time is not None and len(record.rates) <= _MOST_STEPS:
                found.append(_analysed(fits, test.name, observation, record.rates, time))
                break
    return tuple(found)
