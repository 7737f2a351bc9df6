"""The rate that a dewatering scheme needs, and how it is found for a result."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from wellposed.api.answers import AnswerOfResult, Origin, sampled_ensemble
from wellposed.api.limits import available_drawdown_of, depletion_limits, reliability_of
from wellposed.datasets.testfile import scenarios, works
from wellposed.datasets.testfile.scenarios import Place, positive, several
from wellposed.datasets.welltest import WellTest
from wellposed.forward.errors import InputError
from wellposed.forward.setup import OtherWell, Probe
from wellposed.inference.fitting import quiet_numerics
from wellposed.inference.predictive.dewatering import (
    DewateringEstimate,
    bands_at,
    chance_that,
    estimate_dewatering,
    failures,
)
from wellposed.inference.predictive.draws import BAND
from wellposed.inference.predictive.ensemble import LIKELY, Ensemble
from wellposed.inference.predictive.reach import chances_in
from wellposed.inference.predictive.thinning import depth_of_base, with_thinning
from wellposed.inference.predictive.well_field import takes_one_well
from wellposed.records import AnyRecord, plain
from wellposed.text import dewatering as words
from wellposed.text import predictions
from wellposed.text.dewatering_cautions import cautions_of, warnings_of
from wellposed.text.sections import Picture, Section
from wellposed.text.units import Units, duration

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FEW_WELLS = 8


@dataclass(frozen=True, eq=False, repr=False)
class Dewatering(AnswerOfResult, DewateringEstimate):
    """Rates in m³/s, for `each_well` and in `total`. Both hold the `median` that is needed, its central 95 %
    from `low` to `high`, and the `reliable` rate, which reaches all targets with the probability
    `reliability`. A rate is infinite if none will do.

    `governing` holds the probability that each target sets the rate, and `without_unseen_boundaries` the
    rates of each well if none lies beyond the test's reach. `to_dict` also has the drawdown at each place.
    """

    units: Units
    _origin: Origin

    def _draw_rates(self) -> "Figure":
        from wellposed.figures.dewatering import dewatering_figure

        with quiet_numerics():
            return dewatering_figure(self, self.units)

    def _draw_map(self) -> "Figure":
        from wellposed.figures.dewatering import works_map

        with quiet_numerics():
            return works_map(self, self.units)

    def _pictures(self) -> list[Picture]:
        """None where there is no rate to show."""
        if not words.shown_rate(self):
            return []
        of_rates = "The chance that a rate reaches the targets, and the drawdown where that is hardest."
        of_map = f"The works, and the median drawdown that they cause in {duration(self.duration)}."
        if len(self.works.wells) > _FEW_WELLS:
            of_map += " Names that have no room are left out."
        return [
            Picture("dewatering", self._draw_rates, of_rates),
            Picture("dewatering-map", self._draw_map, of_map),
        ]

    def _describe(self) -> Section:
        units = self.units
        headline, table = words.headline(self, units), words.table(self, units)
        pictures, assumptions = self._pictures(), list(words.assumptions(self, units))
        return Section(
            "dewatering",
            "Dewatering",
            [headline, table, *pictures, *assumptions],
            "answer",
            cautions=(*self._origin.cautions, *cautions_of(self, units)),
            methods=words.METHODS,
            warnings=tuple(filter(None, [self._origin.result.do_not_quote, *warnings_of(self, units)])),
            asked=self._asked(),
            lead=(headline, words.short_table(self, units)),
            brief=(words.assumptions_in_brief(self, units), *pictures),
            details=(table, *assumptions),
        )

    def _places(self) -> dict[str, dict[str, Any]]:
        """The drawdown or the depletion of each place at the rate of the table, with its chance."""
        rate = words.shown_rate(self)
        with quiet_numerics():
            bands = bands_at(self, rate).T.tolist()
            chances = chance_that(self, ~failures(self, rate)).tolist()
        places = {}
        for (name, bound), band, chance in zip(self.bounds.items(), bands, chances, strict=True):
            wanted = "target" if name in self.governing else "limit"
            places[name] = {**dict(zip(BAND, band, strict=True)), wanted: bound, "chance": chance}
        return places

    def to_dict(self) -> dict[str, Any]:
        """Returns what `wellposed yield --target ... --json` prints, in SI units."""
        places = self._places()
        count = len(self.works.wells)
        without = self.without_unseen_boundaries
        content = {
            "do_not_quote": self.do_not_quote or None,
            "each_well": self.each_well,
            "total": self.total,
            "reliability": self.reliability,
            "duration": self.duration,
            "governing": self.governing,
            "targets": {probe.name: places[probe.name] for probe, _ in self.works.targets},
            "wells": {
                well.name: {"x": well.x, "y": well.y, **places[well.name]} for well in self.works.wells
            },
            "limits": {probe.name: places[probe.name] for probe, _ in self.works.limits},
            "reach": self.reach,
            "unseen_boundaries": asdict(chances_in(self.scenario)),
            "without_unseen_boundaries": {
                "each_well": without,
                "total": {key: count * rate for key, rate in without.items()},
            },
            "assumptions": self.sentences[2:],
            "cautions": self.cautions,
        }
        return dict(plain(content))


@dataclass(frozen=True)
class _Asked:
    """A `place` as it was given, its `probe`, and the drawdown that is wanted or allowed there."""

    place: Place
    probe: Probe
    drawdown: float


def _read_places(
    ensemble: Ensemble,
    test: WellTest,
    wells: tuple[OtherWell, ...],
    units: Units,
    given: Any,
    what: str,
    key: str,
) -> list[_Asked]:
    naming = partial(predictions.place_name, units)
    asked = []
    for each in several(given):
        place, drawdown = works.place_and_amount(each, what, key)
        asked.append(_Asked(place, works.read_ground(test, place, wells, ensemble.tests, naming), drawdown))
    return asked


def dewatering_of(opened: AnyRecord, question: Mapping[str, Any]) -> Dewatering:
    """The `question` holds the arguments of `well_yield`, with its targets."""
    units = opened.units
    reliability = reliability_of(question)
    end = positive(question["duration"], "s", "duration")
    ensemble = sampled_ensemble(opened, question["test"])
    available = math.inf
    if question["available_drawdown"] is not None:
        available = available_drawdown_of(question, ensemble, units)
    test, radius = works.with_a_radius(ensemble.test, question["well_radius"])
    wells = works.read_wells(test, question["wells"], radius)
    has_new_wells = not all(works.is_tested(test, well) for well in wells)
    if has_new_wells and ensemble.chance_of(takes_one_well) >= LIKELY:
        raise InputError(
            f"wells: the model '{ensemble.best.fit.name}' is solved for the tested well alone. Leave out the "
            "other wells, or fit another model."
        )
    test = works.without_taken_over(scenarios.with_other_wells(test, question["other_wells"]), wells)
    test = scenarios.with_unseen_boundaries(test, question["unseen_boundaries"], ensemble.tests)
    targets = _read_places(ensemble, test, wells, units, question["targets"], "targets", "drawdown")
    neighbours = _read_places(
        ensemble, test, wells, units, question["neighbours"] or None, "neighbours", "limit"
    )
    base = depth_of_base(ensemble)
    for each in targets:
        if each.drawdown >= base:
            raise InputError(
                words.target_below_the_base(each.probe.name, each.drawdown, base, units), key="targets"
            )
    scheme = works.Works(
        wells=wells,
        targets=tuple((each.probe, each.drawdown) for each in targets),
        limits=(*((each.probe, each.drawdown) for each in neighbours), *depletion_limits(question, ensemble)),
        available=available,
        at_water_table=frozenset(e.probe.name for e in targets if works.lacks_depth(test, e.place, e.probe)),
    )
    with quiet_numerics():
        found = estimate_dewatering(ensemble, with_thinning(ensemble, test), scheme, end, reliability)
    all_pumping = replace(test, other_wells=(*test.other_wells, *works.new_wells(test, scheme)))
    undirected = [
        each.probe.name
        for each in (*targets, *neighbours)
        if each.probe.distance != test.well.radius and scenarios.lacks_direction(test, each.place, each.probe)
    ]
    bare = predictions.read_as_si(ensemble.test, units, question)
    cautions = (*bare, *predictions.assumed_direction(ensemble, all_pumping, undirected))
    return Dewatering(**vars(found), units=units, _origin=Origin(opened, question, cautions))
