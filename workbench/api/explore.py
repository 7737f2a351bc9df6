"""A test by eye: readings, model curves and derivatives, quick enough to follow a slider."""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from wellposed.api.sources import Source, as_test
from wellposed.datasets.units import head_unit, measures, scale, to_si
from wellposed.datasets.welltest import Observation, PhasorObservation, Prior, WellTest
from wellposed.forward.arrays import Floats, Integers
from wellposed.forward.errors import InputError, suggest
from wellposed.forward.models import modifiers_for, parse_model
from wellposed.forward.parameters import describe
from wellposed.forward.setup import Oscillation, Slug
from wellposed.forward.stages import stages_of
from wellposed.forward.tops import TOPS
from wellposed.inference.classical.derivative import staged
from wellposed.inference.unknowns import Physics, physics_of
from wellposed.text.units import units_for

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DRAWN, _MODELLED, _MATCHED = 300, 60, 25
"""About how many times of each observation are drawn as readings, drawn as a curve, and matched."""


def convert(value: float | str, unit: str) -> float:
    """A value as a number in another unit.

    Args:
        value: Text such as "5 L/s", or a number in SI units.
        unit: A unit of the same kind, such as "gpm". A pressure and a height of fresh water are of one kind.

    Returns:
        How many of `unit` make the value.
    """
    head = measures(unit, "m") or measures(unit, "Pa")
    usual = "m" if head else next((si for si in ("s", "m^3/s") if measures(unit, si)), unit)
    return to_si(value, usual, "value", infinite=True, pressure=True) / scale(
        unit, usual, "unit", pressure=True
    )


@dataclass(frozen=True)
class Unknown:
    """A parameter of the model. `low` to `high` is the range worth trying, in SI units.

    `unit` is the one in which the user would read it, and `size` its size in SI units. `fixed` is the
    value that the test gives it, if any. `logarithmic` tells that it is best varied by factors.
    """

    meaning: str
    si_unit: str
    unit: str
    size: float
    low: float
    high: float
    logarithmic: bool
    fixed: float | None


@dataclass(frozen=True, eq=False)
class Curve:
    """One observation's readings, or the model's, in SI units. `unit` is the one to show them in.

    The last three are the diagnostic plot: the response to each change of rate, scaled to the largest rate,
    and its Bourdet derivative by ln t, against Agarwal's equivalent time, with NaN between the changes.
    Where the readings decay (a slug, a flow rate) the derivative's sign is reversed. An oscillation has none.
    """

    name: str
    quantity: str
    unit: str
    times: Floats
    values: Floats
    equivalent_times: Floats
    responses: Floats
    derivative: Floats


def _span(prior: Prior) -> tuple[float, float]:
    """A flat prior's ends, or four standard deviations of another."""
    low, high = -math.inf, math.inf
    if prior.table:
        low, high = np.interp([-4, 4], prior.table.scores, prior.table.values).tolist()
    if prior.mean is not None and prior.sd is not None:
        low, high = prior.mean - 4 * prior.sd, prior.mean + 4 * prior.sd
    if prior.median is not None and prior.sigma is not None:
        low, high = (prior.median * math.exp(side * prior.sigma) for side in (-4, 4))
    return max(low, -math.inf if prior.low is None else prior.low), min(
        high, math.inf if prior.high is None else prior.high
    )


class Exploration:
    """A test and a model, for trying values by hand. Nothing is computed before it is asked for."""

    def __init__(self, test: WellTest, model: str | None = None) -> None:
        self._test = replace(test, model=model or test.model)
        self._steps = stages_of(test.forcing)

    @property
    def models(self) -> dict[str, tuple[str, ...]]:
        """Every top boundary, with the modifiers that may follow it."""
        return {name: tuple(modifiers_for(top)) for name, top in TOPS.items()}

    @property
    def model(self) -> str:
        """The model's name in its standard spelling."""
        return parse_model(self._test.model).name

    def _spread(self, times: Floats, count: int) -> Floats:
        """Times within a record: even through an oscillation, and else even in ln t after each change."""
        forcing, first, last = self._test.forcing, float(times.min()), float(times.max())
        if isinstance(forcing, Oscillation):
            return np.linspace(first, last, int(np.clip(24 * (last - first) / forcing.period, count, 3000)))
        starts, spreads = self._steps.times, [np.array([first, last]), self._steps.times]
        for start, end in zip(starts, np.minimum(np.append(starts[1:], last), last), strict=True):
            if end > max(start, first):
                soonest = min(times[times > start].min(), end) - start
                spreads.append(
                    start + np.geomspace(soonest, end - start, max(count // len(starts), count // 3))
                )
        return np.unique(np.clip(np.concatenate(spreads), first, last))

    def _thinned(self, times: Floats, count: int) -> Integers:
        if len(times) <= count:
            return np.arange(len(times))
        wanted = np.append(self._spread(times, count), np.linspace(times[0], times[-1], count // 3))
        return np.unique(np.minimum(np.searchsorted(times, wanted), len(times) - 1))

    def _curve(self, observation: Observation, times: Floats, values: Floats, drawn: int = 0) -> Curve:
        forcing, probe = self._test.forcing, observation.probe
        flow = probe.quantity == "rate"
        parts = [np.empty((3, 0))]
        if isinstance(forcing, Oscillation):
            if isinstance(observation, PhasorObservation):
                times = np.linspace(0, forcing.period, 49)
                angles = 2 * np.pi * times / forcing.period
                values = values[0] * np.cos(angles) + values[1] * np.sin(angles)
        else:
            sign = -1 if flow or isinstance(forcing, Slug) else 1
            for stage in staged(self._steps, times, values, probe.reference_time):
                parts += [
                    np.array([stage.times, stage.values, sign * stage.derivative]),
                    np.full((3, 1), np.nan),
                ]
        kept = self._thinned(times, drawn) if drawn else slice(None)
        unit = observation.unit if flow else head_unit(observation.unit)
        return Curve(probe.name, probe.quantity, unit, times[kept], values[kept], *np.hstack(parts))

    @cached_property
    def readings(self) -> tuple[Curve, ...]:
        """Each observation that has values. Long records are thinned, after their derivative is taken."""
        return tuple(
            self._curve(each, each.times, each.values, _DRAWN)
            for each in self._test.observations
            if each.values is not None
        )

    def _at(self, times: list[Floats]) -> Physics:
        observations = tuple(
            each
            if isinstance(each, PhasorObservation)
            else replace(each, probe=replace(each.probe, times=own), values=None, error=None)
            for each, own in zip(self._test.observations, times, strict=True)
        )
        return physics_of(replace(self._test, observations=observations), self._test.model)

    @cached_property
    def _physics(self) -> Physics:
        return self._at([self._spread(each.times, _MODELLED) for each in self._test.observations])

    @cached_property
    def unknowns(self) -> dict[str, Unknown]:
        """The model's parameters, and whatever else the test gives a prior, by name."""
        found, units = {}, units_for([self._test])
        for name, given in self._physics.specifications.items():
            parameter = describe(name)
            if isinstance(given, Prior):
                (low, high), logarithmic = _span(given), given.prior.startswith("log")
            else:
                around = sorted((given / 100, given * 100)) if given else (0.0, 1.0)
                low, high = parameter.plausible or around
                low, high = min(low, given), max(high, given)
                logarithmic = low > 0
            low, high = max(low, parameter.low), min(high, parameter.high)
            unit, size = units.of(name, parameter.unit)
            fixed = None if isinstance(given, Prior) else given
            found[name] = Unknown(
                parameter.meaning, parameter.unit, unit, size, low, high, logarithmic and low > 0, fixed
            )
        return found

    def _complete(self, values: Mapping[str, float | Floats], count: int) -> dict[str, Floats]:
        for name in values.keys() - self.unknowns.keys():
            raise InputError(f"This model has no parameter '{name}'. {suggest(name, self.unknowns)}")
        full = {name: each.fixed for name, each in self.unknowns.items()} | dict(values)
        if missing := [name for name, value in full.items() if value is None]:
            raise InputError(f"give a value for {', '.join(missing)}.")
        return {name: np.full(count, value) for name, value in full.items()}

    def curves(self, **values: float) -> tuple[Curve, ...]:
        """Draw the model smoothly through the span of the readings.

        Args:
            **values: Each of the `unknowns` that is not fixed, in SI units.

        Returns:
            A curve for each observation, like those of `readings`.
        """
        predictor = self._physics.predictor
        readings = predictor(**self._complete(values, 1))[0]
        return tuple(
            self._curve(each, predictor.times[own], readings[own])
            for each, own in zip(self._test.observations, predictor.slices, strict=True)
        )

    def match(self, seconds: float = 2.0) -> dict[str, float]:
        """Find values that bring the curves near the readings.

        It is a start for the eye and not an estimate: differential evolution (Storn and Price 1997) on a few
        readings of each observation, scaled by their peak.

        Args:
            seconds: About the longest that it may take.

        Returns:
            All the `unknowns`, in SI units.
        """
        from scipy.optimize import differential_evolution

        free = {name: each for name, each in self.unknowns.items() if each.fixed is None}
        logarithmic = np.array([each.logarithmic for each in free.values()], bool)
        bounds = np.array([(each.low, each.high) for each in free.values()]).reshape(-1, 2)
        bounds[logarithmic] = np.log(bounds[logarithmic])

        def batch(points: Floats) -> dict[str, Floats]:
            rows = [np.exp(row) if log else row for row, log in zip(points, logarithmic, strict=True)]
            return self._complete(dict(zip(free, rows, strict=True)), points.shape[1])

        best, observations = bounds.mean(axis=1), self._test.observations
        if free and all(each.values is not None for each in observations):
            kept = [self._thinned(each.times, _MATCHED) for each in observations]
            predictor = self._at(
                [each.times[k] for each, k in zip(observations, kept, strict=True)]
            ).predictor
            read = [np.asarray(each.values)[k] for each, k in zip(observations, kept, strict=True)]
            peaks = np.concatenate([np.full(len(own), np.abs(own).max() or 1.0) for own in read])
            observed = np.concatenate(read)

            def misfit(points: Floats) -> Floats:
                values, costs = batch(points), np.full(points.shape[1], 1e30)
                if (possible := predictor.admissible(values)).any():
                    modelled = predictor.evaluate({name: own[possible] for name, own in values.items()})
                    costs[possible] = np.log1p(((modelled - observed) / (0.2 * peaks)) ** 2).mean(axis=1)
                return np.where(np.isfinite(costs), costs, 1e30)

            with np.errstate(all="ignore"):
                misfit(best[:, None])  # The kernels load, or compile, before the clock starts.
                deadline = time.monotonic() + seconds
                best = differential_evolution(
                    misfit,
                    bounds,
                    popsize=max(8, 40 // len(free)),
                    maxiter=120,
                    tol=0.02,
                    recombination=0.9,
                    seed=0,
                    polish=False,
                    vectorized=True,
                    updating="deferred",
                    callback=lambda *_, **__: time.monotonic() > deadline,
                ).x
        return {name: float(own[0]) for name, own in batch(best[:, None]).items()}

    def sketches(self, width: float | str | None = None) -> dict[str, "Figure"]:
        """Draw the site.

        Args:
            width: That of each figure, such as "120 mm".

        Returns:
            Its section as "geometry", and its "map" if it has one.
        """
        from wellposed.figures import geometry
        from wellposed.figures.options import options_of, styled

        with styled(options_of(width=width)):
            mapped = {"map": geometry.map_figure(self._test)} if geometry.has_map(self._test) else {}
            return {"geometry": geometry.geometry_figure(self._test), **mapped}


def explore(test: Source, model: str | None = None) -> Exploration:
    """Prepare a test for trying values by hand.

    Args:
        test: A test, the path of a test file or a catalogue name.
        model: The model, in place of the test's own.

    Returns:
        The readings, the model's unknowns and its curves, each computed when it is first asked for.
    """
    return Exploration(as_test(test, model), model)
