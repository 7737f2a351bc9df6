"""A forecast, and how it is made from a result."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from functools import partial
from itertools import zip_longest
from typing import TYPE_CHECKING, Any

from wellposed.api.answers import AnswerOfResult, Origin, sampled_ensemble
from wellposed.datasets.testfile import scenarios
from wellposed.datasets.testfile.scenarios import STREAM, positive, several
from wellposed.forward.errors import InputError
from wellposed.forward.inversion import forcing_size
from wellposed.inference.fitting import quiet_numerics
from wellposed.inference.predictive.ensemble import LIKELY
from wellposed.inference.predictive.forecasts import ForecastBands, default_places, forecast_bands
from wellposed.inference.predictive.reach import chances_in
from wellposed.inference.predictive.thinning import with_thinning
from wellposed.records import AnyRecord, plain
from wellposed.text import predictions as words
from wellposed.text.sections import Picture, Section
from wellposed.text.tables import to_csv
from wellposed.text.units import Units, duration

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(AnswerOfResult, ForecastBands):
    """`curves` has the columns place, time, median, low and high (the central 95 %), in SI units: m of
    drawdown, or m³/s for the place "stream". `table` is its rows at the `times` that were asked for, and
    `peak` the row with the first place's greatest drawdown. `without_unseen_boundaries` has the same three if
    no boundary lies beyond the test's reach.
    """

    units: Units
    _origin: Origin

    def _draw_curves(self) -> "Figure":
        from wellposed.figures.forecasts import forecast_figure

        return forecast_figure(self, self.units)

    def _draw_map(self) -> "Figure":
        from wellposed.figures.forecasts import map_figure

        with quiet_numerics():
            return map_figure(self.ensemble, self.scenario, self.peak["time"], self.units)

    def _describe(self) -> Section:
        headline = words.forecast_headline(self, self.units)
        table = words.forecast_table(self, self.units)
        details: list[str | Picture] = [
            Picture("forecast", self._draw_curves, "The median and the central 95 % at each place."),
            Picture("map", self._draw_map, f"The median drawdown after {duration(self.peak['time'])}."),
            *words.future_assumptions(self.ensemble, self.scenario, self.units),
        ]
        cautions = (*self._origin.cautions, *words.forecast_cautions(self))
        warnings = tuple(filter(None, [self._origin.result.do_not_quote, words.runs_dry(self, self.units)]))
        files = {"forecast.csv": to_csv(self.curves, " ".join(warnings)).encode()}
        section = Section(
            "forecast",
            "Forecast",
            [headline, table, *details],
            "answer",
            cautions,
            words.FORECAST_METHODS,
            files,
        )
        brief = (words.assumptions_in_brief(self.ensemble, self.scenario, self.units), table)
        lead = (f"Forecast. {headline}",)
        return replace(
            section, warnings=warnings, asked=self._asked(), lead=lead, brief=brief, details=details
        )

    def to_dict(self) -> dict[str, Any]:
        """Returns what `wellposed forecast --json` prints, in SI units."""
        without = self.without_unseen_boundaries
        content = {
            "do_not_quote": self.do_not_quote or None,
            "forecast": self.table.to_dict("records"),
            "peak": self.peak,
            "reach": self.reach,
            "unseen_boundaries": asdict(chances_in(self.scenario)),
            "without_unseen_boundaries": {"forecast": without.table.to_dict("records"), "peak": without.peak},
            "assumptions": self.sentences[1:],
            "cautions": self.cautions,
        }
        return dict(plain(content))


def forecast_of(opened: AnyRecord, question: Mapping[str, Any]) -> Forecast:
    """The `question` holds the arguments of `forecast`."""
    rate, steps, at, times = (question[name] for name in ("rate", "steps", "at", "times"))
    end = positive(question["duration"], "s", "duration")
    listed = None if times is None else [positive(time, "s", "times") for time in several(times)]
    if listed and max(listed) > end:
        raise InputError(
            "times: one lies beyond the duration. Lengthen the duration, or leave that time out."
        )
    ensemble = sampled_ensemble(opened, question["test"])
    if rate is None and steps is None and ensemble.test.forcing.kind == "pumping":
        rate = forcing_size(ensemble.test.forcing)[1]
    pumping = scenarios.read_pumping(rate, steps, "a forecast", from_zero=True)
    if not pumping.rates.any():
        raise InputError("a forecast pumps nothing. Give a rate other than 0.")
    pumped = replace(scenarios.with_other_wells(ensemble.test, question["other_wells"]), forcing=pumping)
    pumped = scenarios.with_unseen_boundaries(pumped, question["unseen_boundaries"], ensemble.tests)
    naming = partial(words.place_name, opened.units)
    probes = [scenarios.read_place(pumped, place, ensemble.tests, naming) for place in several(at)]
    probes = probes or default_places(pumped)
    pairs = zip_longest(probes, several(at))
    undirected = [probe.name for probe, place in pairs if scenarios.lacks_direction(pumped, place, probe)]
    if ensemble.chance_of(lambda model: model.depletes_stream) >= LIKELY:
        probes.append(STREAM)
    with quiet_numerics():
        bands = forecast_bands(ensemble, with_thinning(ensemble, pumped), probes, end, listed)
    bare = words.read_as_si(ensemble.test, opened.units, question)
    cautions = (*bare, *words.assumed_direction(ensemble, pumped, undirected))
    return Forecast(**vars(bands), units=opened.units, _origin=Origin(opened, question, cautions))
