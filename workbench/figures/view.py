"""What the figures of one fit share, each part computed once."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from wellposed.datasets.welltest import Observation, Prior
from wellposed.figures.canvas import left_out_note, shortened
from wellposed.figures.series import PlottedSeries, origin_note, series_of
from wellposed.forward.arrays import Floats, Integers
from wellposed.forward.parameters import describe
from wellposed.forward.setup import Oscillation
from wellposed.inference.assessment.wells import background
from wellposed.inference.fitting import quiet_numerics
from wellposed.inference.predictive.draws import model_readings
from wellposed.inference.priors import is_logarithmic
from wellposed.inference.saving.tree import parameters_of
from wellposed.records import FitRecord
from wellposed.text.answer import values_line
from wellposed.text.layout import listed
from wellposed.text.units import with_unit

DRAWS, _BACKGROUND_DRAWS = 200, 20
Trend = tuple[float, float]


@dataclass(frozen=True, eq=False)
class ModelledCurves:
    """A series' modelled values in SI units, as (draw, time), with its offset and drift.

    They are given at the `shown` readings and at closely spaced `times`. `trend` holds the median offset
    and drift.
    """

    shown: Integers
    at_readings: Floats
    times: Floats
    dense: Floats
    trend: Trend


@dataclass(frozen=True, eq=False)
class Variable:
    """An estimated quantity in the user's unit, of `size` SI units. `draws` are (chain, draw)."""

    name: str
    unit: str
    size: float
    log: bool
    physical: bool
    draws: Floats
    least_squares: float

    @property
    def label(self) -> str:
        return with_unit(shortened(self.name, 30), self.unit)

    def natural(self, values: Floats) -> Floats:
        """Values on the scale of the axis."""
        return np.log(values) if self.log else values

    def shown(self, natural: Floats) -> Floats:
        return np.exp(natural) if self.log else natural


def band(draws: Floats) -> Floats:
    """The 2.5 %, 50 % and 97.5 % quantiles over the first axis, and NaN where any draw is."""
    return np.asarray(np.quantile(draws, [0.025, 0.5, 0.975], axis=0))


def _dense_times(series: PlottedSeries) -> Floats:
    forcing, times = series.test.forcing, series.observation.times
    first, last = float(times.min()), float(times.max())
    if series.is_phasor:
        return np.empty(0)
    if not isinstance(forcing, Oscillation):
        return np.union1d(np.linspace(first, last, 400 if series.swings else 60), series.after_changes(120))
    spans = [
        (last - clock.period, last) if clock.period else (first, min(last, clock.end))
        for clock in series.clocks
    ]
    counts = [max(100, math.ceil(40 * (end - start) / forcing.period)) for start, end in spans]
    return np.concatenate([np.linspace(*span, count) for span, count in zip(spans, counts, strict=True)])


def _at(observation: Observation, times: Floats) -> Observation:
    return replace(observation, probe=replace(observation.probe, times=times), values=None, error=None)


@dataclass(frozen=True, eq=False)
class FitView:
    """A fit, under the name that it has in a figure's key."""

    result: FitRecord
    name: str = ""

    @property
    def sampled(self) -> bool:
        return bool(self.result.findings.estimates)

    @cached_property
    def series(self) -> list[PlottedSeries]:
        """With the readings less the background, where that was estimated from records of it."""
        every = series_of(self.result.tests, self.result.units)
        return [self._corrected(each) if each.has_background else each for each in every]

    @cached_property
    def _background(self) -> Floats:
        with quiet_numerics():
            return background(self.result._fitted.problem, self.result._fitted.values(_BACKGROUND_DRAWS))

    def _corrected(self, series: PlottedSeries) -> PlottedSeries:
        values = np.asarray(series.observation.values) - self._background[series.readings]
        return replace(series, observation=replace(series.observation, values=values))

    @property
    def notes(self) -> list[str]:
        """What a figure must say even when it is taken out of the report."""
        fit = f"The fit of {self.name}" if self.name else "The fit"
        return [origin_note(self.result.tests), "" if self.result.converged else f"{fit} did not converge."]

    @property
    def values(self) -> list[str]:
        """The model and its leading estimates, which stand on the figure of the fit."""
        return [f"{self.result.model}:", *values_line(self.result)]

    @property
    def reading_notes(self) -> list[str]:
        corrected = listed(each.name for each in self.series if each.has_background)
        return [*self.notes, f"The estimated background is taken out of {corrected}." * bool(corrected)]

    def least_squares(self, series: PlottedSeries) -> Floats:
        """The least-squares fit at each reading."""
        fitted = self.result.tree["least_squares_fit"].dataset["value"].values
        return np.asarray(fitted[series.readings])

    def replicates(self, series: PlottedSeries, readings: Integers) -> Floats:
        """Simulated readings with noise, as (draw, reading)."""
        stored = self.result.tree["posterior_predictive"].dataset["value"].values
        rows = stored.reshape(-1, stored.shape[2])
        return np.asarray(rows[:: max(1, len(rows) // 1000), series.start + readings])

    @cached_property
    def curves(self) -> Mapping[int, ModelledCurves]:
        """By each series' `start`, which is the same in every model of a comparison."""
        found = {}
        for test in self.result.tests:
            draws = self.result._fitted.draws(test.name, DRAWS)
            own = [each for each in self.series if each.test is test]
            shown = [s.thinned(np.asarray(s.observation.values) - self.least_squares(s)) for s in own]
            times = [
                np.append(s.observation.times[k], _dense_times(s)) for s, k in zip(own, shown, strict=True)
            ]
            moved = tuple(_at(s.observation, at) for s, at in zip(own, times, strict=True))
            scenario = replace(test, observations=moved)
            with quiet_numerics():
                readings = model_readings(draws, scenario)
            noise_values = draws.part.own_noise(draws.values)
            blocks = np.split(readings, np.cumsum([len(at) for at in times])[:-1], axis=1)
            for series, kept, at, block in zip(own, shown, times, blocks, strict=True):
                offset, drift = (
                    noise_values.get(f"{term}[{series.observation.name}]", np.zeros(len(block)))
                    for term in ("offset", "drift")
                )
                block, count = block + offset[:, None] + drift[:, None] * at, len(kept)
                trend = float(np.median(offset)), float(np.median(drift))
                found[series.start] = ModelledCurves(
                    kept, block[:, :count], at[count:], block[:, count:], trend
                )
        return found

    @cached_property
    def priors(self) -> Mapping[str, Prior]:
        return parameters_of(self.result.tree)[0]

    def variable(self, name: str) -> Variable:
        stored, least = self.result.tree["posterior"].dataset[name], self.result.tree["least_squares"].dataset
        unit, size = self.result.unit(name)
        log = is_logarithmic(self.priors[name]) if name in self.priors else bool((stored.values > 0).all())
        best = float(least[name].values[0]) if name in least else math.nan
        physical = stored.attrs["role"] == "physical"
        return Variable(name, unit, size, log, physical, stored.values / size, best / size)

    def variables(self, most: int, noise: int) -> tuple[list[Variable], str]:
        """Up to `most` sampled variables, `noise` of them of the noise, and a note if there are more.

        Hydraulic properties come first, then measured values that have a prior, then the noise. Where
        some must be left out, those that converged worst are kept.
        """
        estimates = self.result.findings.estimates
        every = [self.variable(name) for name in self.priors if name in estimates]
        physical = sum(each.physical for each in every)

        def priority(each: Variable) -> tuple[bool, bool, float]:
            return not each.physical, describe(each.name).plausible is None, -estimates[each.name].r_hat

        kept = sorted(every, key=priority)[: min(most, physical + noise) if physical else most]
        total = len(every) if noise or not physical else physical
        return [each for each in every if each in kept], left_out_note(len(kept), total, "parameters")
