"""The pumped well's readings in a step test, by step and against superposed time."""

from dataclasses import dataclass, replace

import numpy as np

from wellposed.datasets.welltest import Observation, WellTest
from wellposed.forward.arrays import Booleans, Floats, Integers
from wellposed.forward.inversion import last_change
from wellposed.forward.setup import Pumping
from wellposed.forward.stages import stages_of
from wellposed.inference.classical.lines import regress

_SAME_RATE = 0.05
"""A rate within this share of a step's first rate belongs to that step."""
_LEAST_RANGE = 1.25
"""The ratio of the highest rate to the lowest, below which a test is one at a wavering rate."""
_BRIEF = 0.25
"""A step that was read for less than this share of the usual time is left out."""
_LATE = 1 / 3
"""The share of a step after which its readings show its trend."""


@dataclass(frozen=True, eq=False)
class StepRecord:
    """The pumped well's readings in order, each with its `step`, the time since that began, and its H."""

    name: str
    history: Pumping
    clock: Floats
    values: Floats
    step: Integers
    elapsed: Floats
    superposed: Floats

    @property
    def steps(self) -> Integers:
        return np.unique(self.step)

    @property
    def rates(self) -> Floats:
        return self.history.rates[self.steps]

    @property
    def lengths(self) -> Floats:
        """How long each step was read."""
        return np.array([self.elapsed[self.step == step].max() for step in self.steps])

    @property
    def late(self) -> Booleans:
        return np.asarray(self.elapsed >= _LATE * self.lengths[np.searchsorted(self.steps, self.step)])

    def only(self, kept: Booleans) -> "StepRecord":
        return replace(
            self,
            clock=self.clock[kept],
            values=self.values[kept],
            step=self.step[kept],
            elapsed=self.elapsed[kept],
            superposed=self.superposed[kept],
        )


def _steps_of(test: WellTest) -> Pumping:
    """The stages, with those of nearly one rate joined at their mean."""
    stages = stages_of(test.forcing)
    firsts = [0]
    for index, rate in enumerate(stages.rates):
        held = stages.rates[firsts[-1]]
        if abs(rate - held) > _SAME_RATE * max(abs(rate), abs(held)):
            firsts.append(index)
    end = max(observation.times.max() for observation in test.observations)
    lengths = np.maximum(np.diff(stages.times, append=end), 1e-9)
    rates = np.add.reduceat(stages.rates * lengths, firsts) / np.add.reduceat(lengths, firsts)
    return Pumping(stages.times[firsts], rates)


def superposed_time(history: Pumping, times: Floats, last_step: int | None = None) -> Floats:
    """H = Σ ΔQ_i log₁₀(t - t_i), with t in s. With a `last_step`, that rate is taken to go on."""
    count = len(history.times) if last_step is None else last_step + 1
    lags = times[:, None] - history.times[:count]
    begun = np.arange(count) <= last_change(history.times, times)[:, None]
    return np.asarray(np.log10(np.where(begun, lags, 1.0)) @ np.diff(history.rates, prepend=0.0)[:count])


def is_step_test(rates: Floats) -> bool:
    return len(rates) > 1 and bool(np.abs(rates).max() >= _LEAST_RANGE * np.abs(rates).min())


def step_record(test: WellTest, observation: Observation) -> StepRecord | None:
    """The readings while the pump ran, if they are the tested well's drawdown from rest at several rates."""
    probe = observation.probe
    if test.forcing.kind != "pumping" or observation.values is None or probe.is_flow or not probe.in_well:
        return None
    history = _steps_of(test)
    if probe.reference_time is not None and probe.reference_time > history.times[0]:
        return None
    order = np.argsort(observation.times, kind="stable")
    clock = observation.times[order]
    step = last_change(history.times, clock)
    elapsed = clock - history.times[step]
    superposed = superposed_time(history, clock)
    record = StepRecord(
        observation.name, history, clock, observation.values[order], step, elapsed, superposed
    )
    peak = history.rates[np.abs(history.rates).argmax()]
    record = record.only((step >= 0) & (history.rates[step] * peak > 0))
    if not len(record.clock):
        return None
    lasting = record.steps[record.lengths >= _BRIEF * np.median(record.lengths)]
    record = record.only(np.isin(record.step, lasting))
    return record if is_step_test(record.rates) else None


def common_slope(record: StepRecord) -> tuple[float, float]:
    """That of s against H with an intercept for each step, and its standard error."""
    x = record.superposed.copy()
    y = record.values.copy()
    for step in record.steps:
        own = record.step == step
        x[own] -= x[own].mean()
        y[own] -= y[own].mean()
    slope, _, error = regress(x, y)
    return slope, error
