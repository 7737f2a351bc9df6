"""`forecast`: drawdown and stream depletion under future pumping, as a table, curves and a map."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from wellposed.api.answers import Answer
from wellposed.api.results import open_result
from wellposed.datasets.units import pretty
from wellposed.datasets.welltest import WellTest
from wellposed.decisions.ensemble import STREAMS, Ensemble, ensemble_of, observed
from wellposed.decisions.places import (
    NO_TIMES,
    Place,
    probe_at,
    pumping_of,
    several,
    well_probe,
    with_other_wells,
)
from wellposed.forward.arrays import Floats
from wellposed.forward.errors import InputError
from wellposed.forward.inversion import forcing_size
from wellposed.forward.setup import Probe, Pumping
from wellposed.inference.fitting import quiet_numerics
from wellposed.records import AnyRecord, plain
from wellposed.scenarios import Value, positive
from wellposed.text.numbers import estimate
from wellposed.text.sections import Picture, Section, TextTable
from wellposed.text.tables import to_csv
from wellposed.text.units import Units, duration

if TYPE_CHECKING:
    from matplotlib.figure import Figure

STREAM = Probe("stream", NO_TIMES, quantity="depletion")
METHODS = (
    "Forecasts carry each posterior draw forward. Boundaries beyond the test's reach were added at "
    "random, as image wells."
)
_MOST_PLACES, _MOST_STEPS = 6, 60


def as_record(result: AnyRecord | str | os.PathLike[str]) -> AnyRecord:
    if isinstance(result, str | os.PathLike):
        return open_result(result)
    if not isinstance(result, AnyRecord):
        raise InputError(
            f"{type(result).__name__} is not a result. Give that of fit or compare, or its path."
        )
    return result


def changes_of_rate(test: WellTest, end: float) -> Floats:
    """When any well changes its rate, up to the end. Of very many changes, an even choice."""
    histories = [f for f in (test.forcing, *(w.forcing for w in test.other_wells)) if isinstance(f, Pumping)]
    changes = np.unique(np.concatenate([history.times for history in histories]))
    changes = changes[(changes > 0) & (changes < end)]
    chosen = np.linspace(0, len(changes) - 1, min(len(changes), _MOST_STEPS)).round().astype(int)
    return np.asarray(changes[chosen])


def _curve_times(test: WellTest, end: float) -> Floats:
    """Three decades of a constant rate, or else times that crowd after each change."""
    if not len(changes := changes_of_rate(test, end)):
        return np.geomspace(end / 1000, end, 31)
    edges = np.concatenate([[0.0], changes, [end]])
    shares = np.linspace(0, 1, max(4, 60 // len(changes)))[1:-1] ** 2.5
    return np.union1d(edges[:-1, None] + np.diff(edges)[:, None] * shares, edges[1:])


def _table_times(test: WellTest, end: float) -> list[float]:
    changes = changes_of_rate(test, end).tolist()
    return [*changes, end] if 0 < len(changes) <= 4 else [end / 100, end / 10, end]


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Answer):
    """`curves` has the columns place, time, median, low and high (the central 95 %), in SI units: m of
    drawdown, or m³/s for the place "stream". `table` is its rows at the `times` that were asked for.
    """

    curves: pd.DataFrame
    times: tuple[float, ...]
    scenario: WellTest
    units: Units
    _ensemble: Ensemble
    _readings: Floats

    @property
    def table(self) -> pd.DataFrame:
        return self.curves[self.curves["time"].isin(self.times)].reset_index(drop=True)

    @property
    def reach(self) -> float:
        """How far the test saw, in m."""
        return self._ensemble.reach

    @cached_property
    def _peak(self) -> Any:
        """The row at which the first place is drawn down most."""
        first = self.curves[self.curves["place"] == self.curves["place"].iloc[0]]
        sizes = first["median"].abs()
        return first[sizes >= 0.999 * sizes.max()].iloc[-1]

    def _quantity(self, place: str) -> str:
        return (
            "rate"
            if any(o.name == place and o.probe.is_flow for o in self.scenario.observations)
            else "drawdown"
        )

    def _table(self) -> TextTable:
        rows = []
        for place, time, *band in self.table.itertuples(index=False):
            unit, size = self.units.of(self._quantity(place))
            rows.append([place, duration(time), pretty(unit), *estimate(*(value / size for value in band))])
        return TextTable(["Place", "After", "Unit", "Median", "95 % interval"], "lrlrr", rows)

    def _draw_curves(self) -> "Figure":
        from wellposed.figures.decisions import forecast_figure

        return forecast_figure(self.curves, self.scenario, self.units)

    def _draw_map(self) -> "Figure":
        from wellposed.figures.drawdown_map import map_figure

        with quiet_numerics():
            return map_figure(self._ensemble, self.scenario, float(self._peak["time"]), self.units)

    def _describe(self) -> Section:
        forcing, peak = self.scenario.forcing, self._peak
        assert isinstance(forcing, Pumping)
        pumping = (
            "At " + "up to " * (len(forcing.rates) > 1) + self.units.amount(forcing_size(forcing)[1], "rate")
        )
        band = self.units.interval(peak["median"], peak["low"], peak["high"], self._quantity(peak["place"]))
        in_well = self.scenario.observations[0].probe.in_well
        blocks: list[str | TextTable | Picture] = [
            f"{pumping}, drawdown {'in the well' if in_well else 'at ' + peak['place']} reaches {band} after "
            f"{duration(peak['time'])}.",
            self._table(),
            Picture("forecast", self._draw_curves, "The median and the central 95 % at each place."),
            Picture("map", self._draw_map, f"The median drawdown after {duration(peak['time'])}."),
            *self._ensemble.assumptions(self.scenario, self.units),
        ]
        cautions = [*self._ensemble.cautions(self.scenario, self._readings)]
        thickness = self.scenario.aquifer.thickness or math.inf
        drains = self._ensemble.members[0].draws.part.predictor.model.top.water_table
        heads = self.curves[[self._quantity(place) == "drawdown" for place in self.curves["place"]]]
        if (drains or self.scenario.jacob_correction) and heads["high"].max() > thickness / 2:
            cautions.append(
                "Drawdown may pass half the saturated thickness. The model fails there: pump less."
            )
        files = {"forecast.csv": to_csv(self.curves).encode()}
        return Section("forecast", "Forecast", blocks, "answer", cautions, METHODS, files)

    def to_dict(self) -> dict[str, Any]:
        """Returns what `wellposed forecast --json` prints, in SI units."""
        content = {"forecast": self.table.to_dict("records"), "reach": self.reach}
        return dict(plain(content | {"assumptions": self.sentences[1:], "cautions": self.cautions}))


def _default_places(test: WellTest) -> list[Probe]:
    """The pumped well if it has a radius, and a few observation wells from the nearest to the farthest."""
    outside = sorted(
        (o.probe for o in test.observations if o.probe.distance), key=lambda p: p.distance or 0.0
    )
    chosen = np.linspace(0, len(outside) - 1, min(len(outside), _MOST_PLACES - 1)).round().astype(int)
    return [well_probe(test)] * bool(test.well.radius) + [
        replace(outside[i], reference_time=None) for i in chosen
    ]


def forecast(
    result: AnyRecord | str | os.PathLike[str],
    duration: Value,
    *,
    rate: Value | None = None,
    steps: Sequence[Sequence[Value]] | None = None,
    at: Place | Sequence[Place] | None = None,
    other_wells: Sequence[Mapping[str, Any]] | None = None,
    times: Sequence[Value] | Floats | None = None,
    test: str | None = None,
) -> Forecast:
    """Drawdown, and what a stream loses, if the tested well is pumped from rest.

    Unlike `predict`, this allows for a boundary beyond the test's reach. Values are in SI units, or text
    such as "500 m^3/d".

    Args:
        result: A fit, a comparison to average over, or the path of either.
        duration: How far ahead to look.
        rate: A constant rate. By default, the largest of a pumping test.
        steps: [time, rate] pairs, in place of a constant rate.
        at: Names of observations, distances, or dicts of `name`, `distance` or `x` and `y`, and `screen` or
            `depth`. By default, the wells of the test. A stream in the model is always added.
        other_wells: Dicts of `name`, `x`, `y` and `rate` or `steps`. By default, those of the test.
        times: Those of the table. By default the end of each of a few steps, or else a hundredth, a tenth
            and the whole of the duration.
        test: In a joint fit, the name of the test whose well is meant.

    Returns:
        The table, the curves and the map, with what they assume.
    """
    record, end = as_record(result), positive(duration, "s", "duration")
    ensemble = ensemble_of(record, test)
    tested = with_other_wells(ensemble.test, other_wells)
    if rate is None and steps is None and tested.forcing.kind == "pumping":
        rate = forcing_size(tested.forcing)[1]
    tested = replace(tested, forcing=pumping_of(rate, steps, "a forecast"))
    probes = [probe_at(tested, place, record.units) for place in several(at or [])] or _default_places(tested)
    probes += [STREAM] * (ensemble.chance_of(*STREAMS) >= 0.5)
    asked = (
        _table_times(tested, end) if times is None else [positive(t, "s", "times") for t in several(times)]
    )
    if max(asked, default=0.0) > end:
        raise InputError(
            "times: one lies beyond the duration. Lengthen the duration, or leave that time out."
        )
    clock = np.union1d(_curve_times(tested, end), asked)
    scenario = observed(tested, probes, clock)
    with quiet_numerics():
        readings = ensemble.readings(scenario)
        bands = ensemble.quantiles(readings)
    frames = []
    for probe, band in zip(probes, bands.swapaxes(0, 1), strict=True):
        band = np.where(
            np.abs(band) < 1e-4 * np.abs(band[0]).max(), 0.0, band
        )  # Below the inversion's error.
        median, low, high = band if probe.is_flow else tested.actual_drawdown(band)
        frames.append(
            pd.DataFrame({"place": probe.name, "time": clock, "median": median, "low": low, "high": high})
        )
    return Forecast(
        pd.concat(frames, ignore_index=True),
        tuple(asked or [end]),
        scenario,
        record.units,
        ensemble,
        readings,
    )
