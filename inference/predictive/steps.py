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
from wellposed.inference.predictive.draws import ModelDraws
from wellposed.inference.predictive.ensemble import Ensemble, WeightedFits, ensemble_of

_MOST_STEPS = 12
"""A test with more is one at a varying rate."""


@dataclass(frozen=True, eq=False)
class StepTest:
    """B (`linear`, s/m²) and C (`quadratic`, s²/m⁵) of each draw, at a `time` into each step.

    `rates` are those of the steps, and `lines` the classical answers.
    """

    test: WellTest
    time: float
    rates: Floats
    linear: Floats
    quadratic: Floats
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
        band = self.ensemble.quantiles(values)
        if not self.is_sampled:
            band[1:] = np.nan
        return band

    def specific_drawdown(self, rates: Floats) -> Floats:
        """s / Q as (draw, rate)."""
        return self.linear[:, None] + self.quadratic[:, None] * np.abs(rates)

    def efficiency(self, rates: Floats) -> Floats:
        """(draw, rate), as a share."""
        return np.maximum(self.linear[:, None], 0.0) / self.specific_drawdown(rates)


def _well_loss(draws: ModelDraws, rate: float) -> Floats:
    values = as_columns(draws.part.own(draws.values))
    total = np.zeros(len(draws))
    for part in draws.model.overriding(WellModifier, "loss"):
        loss = part.loss(np.array([[rate]]), values)
        if loss is not None:
            total += loss[:, 0]
    return total / (rate * abs(rate))


def _analysed(ensemble: Ensemble, observation: Observation, rates: Floats, time: float) -> StepTest:
    test = ensemble.test
    rate = float(rates.mean())
    steady = replace(test, forcing=Pumping(np.zeros(1), np.array([rate])), other_wells=())
    probe = Probe(observation.name, np.array([time]), screen=observation.probe.screen)
    drawdown = ensemble.readings(observed(steady, [probe], probe.times))[:, 0]
    quadratic = np.concatenate([_well_loss(member, rate) for member in ensemble.members])
    linear = drawdown / rate - quadratic * abs(rate)
    return StepTest(
        test, time, rates, linear, quadratic, ensemble, tuple(step_lines(test, observation, None))
    )


def step_tests_in(fits: WeightedFits) -> tuple[StepTest, ...]:
    """One for each test whose pumped well was read at several rates."""
    found = []
    for test in fits[0][0].tests:
        for observation in test.observations:
            record = step_record(test, observation)
            time = None if record is None else equal_time(test)
            if record is not None and time is not None and len(record.rates) <= _MOST_STEPS:
                found.append(_analysed(ensemble_of(fits, test.name), observation, record.rates, time))
                break
    return tuple(found)
