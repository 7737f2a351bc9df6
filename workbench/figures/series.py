"""A test's observations as figures show them: in time order, in the user's units, and thinned."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wellposed.datasets.welltest import Observation, PhasorObservation, WellTest
from wellposed.figures.canvas import left_out_note, synthetic_note
from wellposed.figures.lettering import shortened
from wellposed.forward.arrays import Floats, Integers, evenly
from wellposed.forward.inversion import last_change
from wellposed.forward.setup import ConstantHead, Oscillation, Pumping, Slug
from wellposed.forward.stages import stages_of
from wellposed.text.units import Units, units_for, with_unit

MOST_READINGS, MOST_SERIES = 1500, 48
_MOST_CYCLES, _FIRST_CYCLES = 12, 4


@dataclass(frozen=True)
class TimeAxis:
    """A horizontal axis: time since `origin` up to `end`, or with a `period` the time within a cycle."""

    name: str = "Time"
    origin: float = 0.0
    log: bool = False
    end: float = math.inf
    period: float | None = None
    remark: str = ""

    def position(self, times: Floats) -> Floats:
        return np.asarray(times % self.period if self.period else times - self.origin)


@dataclass(frozen=True, eq=False)
class PlottedSeries:
    """One observation. `start` is the place of its first reading among all those of a fit."""

    test: WellTest
    observation: Observation
    start: int
    joint: bool
    units: Units

    @property
    def readings(self) -> slice:
        return slice(self.start, self.start + len(self.order))

    @property
    def is_phasor(self) -> bool:
        return isinstance(self.observation, PhasorObservation)

    @property
    def is_flow(self) -> bool:
        return self.observation.probe.is_flow

    @property
    def has_background(self) -> bool:
        """Whether a barometer, a reference well, tides or earlier readings go with the readings."""
        return bool(self.observation.influences or self.observation.tidal or self.observation.before)

    @property
    def name(self) -> str:
        own = shortened(self.observation.name, 24)
        return f"{shortened(self.test.name, 20)}: {own}" if self.joint else own

    @property
    def title(self) -> str:
        distance, (unit, size) = self.observation.probe.distance, self.units.of("length")
        if distance is None:
            return self.name
        return f"{self.name}, {float(f'{distance / size:.3g}'):g} {unit}"

    @cached_property
    def unit(self) -> tuple[str, float]:
        """Its size is negative where the figure reverses the sign."""
        unit, size = self.units.of("rate" if self.is_flow else "drawdown")
        return unit, -size if self.is_injected else size

    @property
    def is_staged_flow(self) -> bool:
        """Whether this is the flow under a head that is held in stages."""
        forcing = self.test.forcing
        is_staged = isinstance(forcing, ConstantHead) and bool(forcing.steps)
        return is_staged and self.observation.probe.quantity == "rate"

    @property
    def is_injected(self) -> bool:
        """Whether this is a packer test's flow, which is drawn positive, as on its sheet."""
        return self.is_staged_flow and bool(self.steps.rates.max() <= 0)

    @cached_property
    def time_unit(self) -> tuple[str, float]:
        return self.units.of("time")

    @property
    def quantity(self) -> str:
        if self.is_injected:
            return "Injected flow"
        if self.is_flow:
            return "Flow rate" if self.observation.probe.quantity == "rate" else "Stream depletion"
        if self.observation.probe.reference_time is not None:
            return "Drawdown change"
        if self.test.jacob_correction:
            return "Corrected drawdown"
        return "Displacement" if isinstance(self.test.forcing, Slug) else "Drawdown"

    @property
    def label(self) -> str:
        return with_unit(self.quantity, self.unit[0])

    @cached_property
    def steps(self) -> Pumping:
        return stages_of(self.test.forcing)

    @cached_property
    def order(self) -> Integers:
        """The readings in time order. A phasor's two keep theirs."""
        return np.argsort(self.observation.times, kind="stable")

    @cached_property
    def swings(self) -> bool:
        """Whether this is a slug test in which the level overshoots the static one, and so oscillates."""
        forcing = self.test.forcing
        records = [o.values for o in self.test.observations if o.values is not None]
        return isinstance(forcing, Slug) and any((r / forcing.displacement).min() < -0.1 for r in records)

    @cached_property
    def clock(self) -> TimeAxis:
        """Log time where the readings follow one change of rate, and otherwise plain time."""
        times = self.observation.times
        if isinstance(self.test.forcing, Oscillation) or self.swings:
            return TimeAxis()
        stage, *others = np.unique(last_change(self.steps.times, times))
        origin = float(self.steps.times[stage])
        if others or stage < 0 or times.max() - origin < 5 * (times.min() - origin):
            return TimeAxis()
        event = "the start" if stage == 0 else "the change" if self.steps.rates[stage] else "the stop"
        return TimeAxis(f"Time since {event}" if origin else "Time", origin, log=True)

    @cached_property
    def clocks(self) -> tuple[TimeAxis, ...]:
        """The axes that show the whole series. Many cycles are folded onto one, after the first few."""
        forcing, times = self.test.forcing, self.observation.times
        if not isinstance(forcing, Oscillation) or np.ptp(times) <= _MOST_CYCLES * forcing.period:
            return (self.clock,)
        cycles = f"{np.ptp(times) / forcing.period:,.0f} cycles"
        folded = TimeAxis("Time in the cycle", period=forcing.period, remark=cycles)
        first = TimeAxis(end=float(times.min()) + _FIRST_CYCLES * forcing.period, remark="first cycles")
        return (first, folded) if (times <= first.end).sum() >= 4 * _FIRST_CYCLES else (folded,)

    def thinned(self, misfit: Floats | None = None) -> Integers:
        """The readings to draw, in time order: an even spread on each axis, and the worst fitted."""
        order, times = self.order, self.observation.times[self.order]
        if len(order) <= MOST_READINGS:
            return order
        count = MOST_READINGS // 4
        # Equal strides could fall in step with an oscillation; multiples of the golden ratio cannot.
        shares = np.arange(2 * count) * 0.6180339887498949 % 1
        kept = [(shares * len(order)).astype(np.int64), np.array([len(order) - 1])]
        if (end := self.clocks[0].end) < math.inf:
            kept.append((shares[:count] * np.searchsorted(times, end)).astype(np.int64))
        elif not isinstance(self.test.forcing, Oscillation):
            kept.append(np.searchsorted(times, self.after_changes(count)))
            kept.append(np.searchsorted(times, self.steps.times, side="right") - 1)
        if misfit is not None:
            kept.append(np.argsort(-np.abs(misfit[order]))[:10])
        return np.asarray(order[np.unique(np.clip(np.concatenate(kept), 0, len(order) - 1))])

    def after_changes(self, count: int) -> Floats:
        """About `count` times within the record, evenly spread in log time after each change of rate."""
        times, starts = self.observation.times, self.steps.times
        first, last, spreads = times.min(), times.max(), [np.empty(0)]
        for start, end in zip(starts, np.minimum(np.append(starts[1:], last), last), strict=True):
            if end > max(start, first):
                soonest = times[times > start].min() - start
                soonest = soonest if start < first else min(soonest, 1e-3 * (end - start))
                spreads.append(start + np.geomspace(soonest, end - start, max(12, count // len(starts))))
        return np.asarray(np.clip(np.concatenate(spreads), first, last))


def series_of(tests: Sequence[WellTest], units: Units | None = None) -> list[PlottedSeries]:
    """Every observation, in the order of a fit's readings."""
    pairs = [(test, observation) for test in tests for observation in test.observations]
    starts = np.cumsum([0, *(len(observation.times) for _, observation in pairs)])
    units = units or units_for(tests)
    return [
        PlottedSeries(*pair, int(start), len(tests) > 1, units)
        for pair, start in zip(pairs, starts, strict=False)
    ]


def drawable(series: Sequence[PlottedSeries]) -> tuple[list[PlottedSeries], str]:
    """As many series as one figure can hold, and a note if that is not all."""
    chosen = [series[index] for index in evenly(len(series), MOST_SERIES)]
    return chosen, left_out_note(len(chosen), len(series), "series")


def origin_note(tests: Sequence[WellTest]) -> str:
    return synthetic_note(any(test.synthetic for test in tests))
