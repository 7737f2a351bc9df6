"""`well_yield`: the steady rate that keeps within limits on drawdown and depletion, with its probability."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from wellposed.api.answers import Answer
from wellposed.api.forecast import METHODS, STREAM, as_record, changes_of_rate
from wellposed.datasets.units import pretty
from wellposed.datasets.welltest import WellTest
from wellposed.decisions.ensemble import STREAMS, Ensemble, ensemble_of, observed
from wellposed.decisions.places import probe_at, several, well_probe, with_other_wells
from wellposed.forward.arrays import Floats
from wellposed.forward.errors import InputError
from wellposed.forward.inversion import forcing_size
from wellposed.forward.setup import Probe, Pumping
from wellposed.inference.comparing.verdicts import percent
from wellposed.inference.fitting import quiet_numerics
from wellposed.inference.predictive.reach import LOSSES
from wellposed.inference.predictive.response import Response, response_through
from wellposed.records import AnyRecord, plain
from wellposed.scenarios import Value, positive
from wellposed.text.numbers import estimate, number
from wellposed.text.sections import Picture, Section, TextTable
from wellposed.text.units import Units
from wellposed.text.units import duration as spoken

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BAND = ("median", "low", "high")
_TRIAL_RATE = 1e-3
_MOST_RELIABLE = 0.99
"""Beyond this, the answer would rest on a handful of draws, and on chances that nobody knows so well."""


@dataclass(frozen=True, eq=False, repr=False)
class Yield(Answer):
    """Rates in m³/s: the `median` yield, its central 95 % from `low` to `high`, and the `reliable` rate,
    which keeps within all limits with the probability `reliability`.

    `specific_capacity` (m²/s) and `efficiency` (a share) hold at the reliable rate and the end of the
    `duration`, each with its median, low and high. The efficiency is None if no loss in the well was fitted.
    `limits` holds each place's limit, and `governing` the probability that it sets the yield.
    """

    median: float
    low: float
    high: float
    reliable: float
    reliability: float
    duration: float
    specific_capacity: Mapping[str, float]
    efficiency: Mapping[str, float] | None
    limits: Mapping[str, float]
    governing: Mapping[str, float]
    units: Units
    _ensemble: Ensemble
    _scenario: WellTest
    _response: Response
    _rates: Floats

    @property
    def reach(self) -> float:
        """How far the test saw, in m."""
        return self._ensemble.reach

    def _at(self, rate: float) -> Floats:
        """(quantile, place): the most that this rate brings about within the duration."""
        bands = self._ensemble.quantiles(self._response.at(rate).max(axis=2))
        flows = [o.probe.is_flow for o in self._scenario.observations]
        return np.where(flows, bands, self._scenario.actual_drawdown(bands))

    def _table(self) -> TextTable:
        def row(
            label: str, band: Sequence[float], unit: str, size: float, limit: float | None = None
        ) -> list[str]:
            stated = "" if limit is None else number(limit / size, 3)
            return [label, unit, *estimate(*(value / size for value in band)), stated]

        (rate, rate_size), (head, head_size) = self.units.of("rate"), self.units.of("drawdown")
        rows = [row("Yield", (self.median, self.low, self.high), pretty(rate), rate_size)]
        for observation, band in zip(self._scenario.observations, self._at(self.reliable).T, strict=True):
            probe, name = observation.probe, observation.name
            label = (
                "Taken from the stream"
                if probe.is_flow
                else f"Drawdown {'in the well' if probe.in_well else 'at ' + name}"
            )
            unit, size = (rate, rate_size) if probe.is_flow else (head, head_size)
            rows.append(row(label, band, pretty(unit), size, self.limits[name]))
        capacity = [self.specific_capacity[key] for key in _BAND]
        rows.append(
            row("Specific capacity", capacity, f"{pretty(rate)} per {pretty(head)}", rate_size / head_size)
        )
        if self.efficiency:
            rows.append(row("Well efficiency", [self.efficiency[key] for key in _BAND], "%", 0.01))
        return TextTable(["", "Unit", "Median", "95 % interval", "Limit"], "llrrr", rows)

    def _draw(self) -> "Figure":
        from wellposed.figures.decisions import yield_figure

        top = 1.25 * (self.high if 0 < self.high < 3 * self.median else 2.4 * self.median) or 1e-3
        rates = np.linspace(0, top, 121)
        chances = (self._rates[None] >= rates[:, None]) @ self._ensemble.weights
        chances /= chances[0]
        drawdown = np.array([self._at(rate)[:, 0] for rate in rates[::4]])
        marks = (self.reliable, self.reliability, next(iter(self.limits.values())))
        return yield_figure((rates, chances), (rates[::4], drawdown), marks, self.units)

    def _cautions(self) -> Iterator[str]:
        ensemble, test = self._ensemble, self._ensemble.test
        yield from ensemble.cautions(self._scenario, self._response.base)
        if self.reliable == 0:
            yield "The other wells alone may use up a limit, so no rate is that reliable."
        flows = [abs(o.values).max() for o in test.observations if o.probe.is_flow and o.values is not None]
        tested = (
            abs(forcing_size(test.forcing)[1]) if test.forcing.kind == "pumping" else max(flows, default=0.0)
        )
        if not tested:
            yield "No lasting rate was tested. Confirm this yield by pumping the well."
        elif self.reliable > 1.2 * tested:
            unknown = ", and losses that grow with the square of the rate were not measured"
            yield (
                f"The rate is {self.reliable / tested:.1f} times the highest that was tested"
                f"{unknown * (ensemble.chance_of('well-loss') < 0.5)}. Confirm it by a step test."
            )
        thickness, available = test.aquifer.thickness or math.inf, next(iter(self.limits.values()))
        drains = (
            ensemble.members[0].draws.part.predictor.model.top.water_table
            or test.site.aquifer == "unconfined"
        )
        if drains and not test.jacob_correction and available > 0.2 * thickness:
            yield (
                f"This drawdown drains up to {percent(min(1.0, available / thickness))} of the aquifer at "
                "the well, which the model ignores, so the yield is too high. Fit again with "
                "jacob_correction = true."
            )

    def _describe(self) -> Section:
        units, (well, *others) = self.units, self.limits
        size = units.of("rate")[1]
        # Rounding must not promise more than was found.
        step = 10 ** (math.floor(math.log10(self.reliable / size)) - 2) * size if self.reliable else 1.0
        limits = f"drawdown in it within {units.amount(self.limits[well], 'drawdown')}"
        answer = (
            f"With {100 * self.reliability:g} % reliability the well can give "
            f"{units.amount(self.reliable // step * step, 'rate')} for {spoken(self.duration)}, and keep "
            f"{limits}{' and the other places within their limits' * bool(others)}."
        )
        if others:
            name = max(self.governing, key=self.governing.__getitem__)
            answer += f" The limit at '{name}' most likely sets the yield ({percent(self.governing[name])})."
        blocks: list[str | TextTable | Picture] = [
            answer,
            self._table(),
            Picture("yield", self._draw, "The chance that a rate keeps within the limits, and its drawdown."),
            "The rows below the yield hold at the reliable rate.",
            *self._ensemble.assumptions(self._scenario, units),
        ]
        methods = (
            f"{METHODS} The yield of each draw is the largest steady rate that keeps within every limit."
        )
        return Section("yield", "Yield", blocks, "answer", tuple(self._cautions()), methods)

    def to_dict(self) -> dict[str, Any]:
        """Returns what `wellposed yield --json` prints, in SI units."""
        keys = ("reliability", "duration", "specific_capacity", "efficiency", "limits", "governing", "reach")
        content = {
            "yield": {key: getattr(self, key) for key in ("low", "median", "high", "reliable")},
            **{key: getattr(self, key) for key in keys},
            "assumptions": self.sentences[2:],
            "cautions": self.cautions,
        }
        return dict(plain(content))


def _with_radius(test: WellTest, radius: Value | None) -> WellTest:
    if radius is not None:
        if test.well.radius:
            raise InputError(
                "the test states the well's radius, and the fit rests on it. Leave out well_radius."
            )
        return replace(test, well=replace(test.well, radius=positive(radius, "m", "well_radius")))
    if not test.well.radius:
        raise InputError(
            "drawdown in the well depends on its radius, which the test does not state. Give it with "
            "--well-radius (well_radius in Python), or as [well] radius.",
            key="well.radius",
        )
    return test


def _neighbour(test: WellTest, given: object, units: Units) -> tuple[Probe, float]:
    if not isinstance(given, Mapping) or "limit" not in given:
        raise InputError(
            'neighbours: each needs a place and a limit, as {"distance": "250 m", "limit": "0.5 m"}.'
        )
    place = {key: value for key, value in given.items() if key != "limit"}
    return probe_at(test, place["place"] if set(place) == {"place"} else place, units), positive(
        given["limit"], "m", "limit"
    )


def _pumped(scenario: WellTest, rate: float) -> WellTest:
    return replace(scenario, forcing=Pumping(np.zeros(1), np.array([rate])))


def _alone(scenario: WellTest, rate: float) -> WellTest:
    """The well by itself at this rate, read at the end."""
    well = scenario.observations[0]
    return observed(replace(_pumped(scenario, rate), other_wells=()), [well.probe], well.times[-1:])


def _rough_rate(ensemble: Ensemble, scenario: WellTest, available: float) -> float:
    """One of the size of the yield, so that the response need not be carried far from where it is found."""
    drawdown = ensemble.quantiles(ensemble.ideal(_alone(scenario, _TRIAL_RATE), ["well-loss"]))[0, 0]
    return float(_TRIAL_RATE * available / drawdown) if drawdown > 0 else _TRIAL_RATE


def _performance(
    ensemble: Ensemble, scenario: WellTest, rate: float, drawdown: Floats
) -> tuple[dict[str, float], dict[str, float] | None]:
    """The specific capacity, given the well's own drawdown, and the share of that which the aquifer takes."""

    def band(values: Floats) -> dict[str, float]:
        return dict(zip(_BAND, ensemble.quantiles(values).tolist(), strict=True))

    capacity, alone = band(rate / scenario.actual_drawdown(drawdown)), _alone(scenario, rate)
    if not ensemble.chance_of(*LOSSES):
        return capacity, None
    return capacity, band((ensemble.ideal(alone, LOSSES) / ensemble.ideal(alone))[:, 0])


def well_yield(
    result: AnyRecord | str | os.PathLike[str],
    available_drawdown: Value,
    duration: Value,
    *,
    reliability: float = 0.9,
    neighbours: Sequence[Mapping[str, Any]] | None = None,
    depletion: Value | None = None,
    other_wells: Sequence[Mapping[str, Any]] | None = None,
    well_radius: Value | None = None,
    test: str | None = None,
) -> Yield:
    """The steady rate that the tested well can keep up, with its skin, its well loss and other wells.

    It allows for a boundary beyond the test's reach. Values are in SI units, or text such as "12 m".

    Args:
        result: A fit, a comparison to average over, or the path of either.
        available_drawdown: How far the level in the well may fall, after any margin for dry years.
        duration: How long the well must pump.
        reliability: The probability with which the `reliable` rate keeps within all limits.
        neighbours: Dicts of a `limit` on drawdown and a place: the `name` of an observation, a `distance`,
            or `x` and `y`, and perhaps a `screen` or `depth`.
        depletion: The most that the wells may take from a stream in the model, as a rate.
        other_wells: Dicts of `name`, `x`, `y` and `rate` or `steps`. By default, those of the test.
        well_radius: The radius of the well, if the test does not state it.
        test: In a joint fit, the name of the test whose well is meant.

    Returns:
        The yield as an interval and at that reliability, with the specific capacity and the efficiency.
    """
    if not (isinstance(reliability, Real) and 0 < reliability <= _MOST_RELIABLE):
        raise InputError(
            f"reliability: {reliability!r} is not above 0 and at most {_MOST_RELIABLE}. Give 0.9 for 90 %."
        )
    available, end = (
        positive(available_drawdown, "m", "available drawdown"),
        positive(duration, "s", "duration"),
    )
    record = as_record(result)
    ensemble = ensemble_of(record, test)
    tested = _with_radius(with_other_wells(ensemble.test, other_wells), well_radius)
    limits = [
        (well_probe(tested), available),
        *(_neighbour(tested, n, record.units) for n in several(neighbours or [])),
    ]
    if depletion is not None:
        if ensemble.chance_of(*STREAMS) < 0.5:
            raise InputError(
                "a limit on depletion needs a stream in the model, and this result most likely has none. Fit "
                "+stream, with its boundary_distance stated in [parameters]."
            )
        limits.append((STREAM, positive(depletion, "m^3/s", "depletion")))
    tested = _pumped(tested, _TRIAL_RATE)
    times = np.union1d(
        changes_of_rate(tested, end), end * np.geomspace(1, 1e-3, 10 if tested.other_wells else 1)
    )
    scenario = observed(tested, [probe for probe, _ in limits], times)
    ceilings = np.array(
        [limit if probe.is_flow else tested.modelled_drawdown(limit) for probe, limit in limits]
    )
    with quiet_numerics():
        third = _rough_rate(ensemble, scenario, ceilings[0]) / 3
        response = response_through(lambda rate: ensemble.readings(_pumped(scenario, rate)), third)
        allowed = response.largest_rates(ceilings)
        rates = np.where(np.isnan(response.base[:, 0, -1]), np.nan, allowed.min(axis=1))
        median, low, high, reliable = ensemble.quantiles(rates, [0.5, 0.025, 0.975, 1 - reliability]).tolist()
        shown = reliable or median or third
        capacity, efficiency = _performance(
            ensemble, scenario, shown, (response.at(shown) - response.base)[:, 0, -1]
        )
    shares = np.bincount(allowed.argmin(axis=1), ensemble.weights, len(limits)).tolist()
    names = [probe.name for probe, _ in limits]
    return Yield(
        *(median, low, high, reliable, float(reliability), end, capacity, efficiency),
        limits={probe.name: limit for probe, limit in limits},
        governing=dict(zip(names, shares, strict=True)),
        units=record.units,
        _ensemble=ensemble,
        _scenario=scenario,
        _response=response,
        _rates=rates,
    )
