"""A yield, and how it is found for a result."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from functools import partial
from numbers import Real
from typing import TYPE_CHECKING, Any

from wellposed.api.answers import AnswerOfResult, Origin, sampled_ensemble
from wellposed.datasets.testfile import scenarios
from wellposed.datasets.testfile.scenarios import STREAM, Place, Value, positive, several
from wellposed.datasets.welltest import WellTest
from wellposed.forward.errors import InputError
from wellposed.inference.fitting import quiet_numerics
from wellposed.inference.predictive.ensemble import LIKELY
from wellposed.inference.predictive.reach import chances_in
from wellposed.inference.predictive.thinning import depth_of_base, with_thinning
from wellposed.inference.predictive.yields import YieldEstimate, estimate_yield
from wellposed.records import AnyRecord, plain
from wellposed.text import predictions as words
from wellposed.text.sections import Picture, Section, TextTable
from wellposed.text.units import Units

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_RELIABLE = 0.99
"""Beyond this, the answer would rest on a handful of draws, and on chances that nobody knows so well."""


@dataclass(frozen=True, eq=False, repr=False)
class Yield(AnswerOfResult, YieldEstimate):
    """Rates in m³/s: the `median` yield, its central 95 % from `low` to `high`, and the `reliable` rate,
    which keeps within all limits with the probability `reliability`.

    `specific_capacity` (m²/s) and `efficiency` (a share) hold at the reliable rate and the end of the
    `duration`, each with its median, low and high. The efficiency is None if no loss in the well was fitted.
    `limits` holds each place's limit, and `governing` the probability that it sets the yield.
    `without_unseen_boundaries` holds the low, median, high and reliable rates if none lies beyond the reach.
    """

    units: Units
    _origin: Origin

    def _draw(self) -> "Figure":
        from wellposed.figures.forecasts import yield_figure

        return yield_figure(self, self.units)

    def _describe(self) -> Section:
        units = self.units
        picture = Picture(
            "yield", self._draw, "The chance that a rate keeps within the limits, and its drawdown."
        )
        assumptions = tuple(words.future_assumptions(self.ensemble, self.scenario, units))
        blocks: list[str | TextTable | Picture] = [
            words.yield_headline(self, units),
            words.yield_table(self, units),
            picture,
            "The rows that are not yields hold at the reliable rate.",
            *assumptions,
        ]
        in_brief = words.assumptions_in_brief(self.ensemble, self.scenario, units)
        return Section(
            "yield",
            "Yield",
            blocks,
            "answer",
            cautions=(*self._origin.cautions, *words.yield_cautions(self)),
            methods=words.YIELD_METHODS,
            warnings=tuple(filter(None, [self._origin.result.do_not_quote])),
            asked=self._asked(),
            lead=(words.yield_summary(self, units), words.effects_table(self, units)),
            brief=(in_brief, words.yield_without_unseen(self, units), picture),
            details=(*words.yield_details(self, units), *assumptions),
        )

    def to_dict(self) -> dict[str, Any]:
        """Returns what `wellposed yield --json` prints, in SI units."""
        keys = ("reliability", "duration", "specific_capacity", "efficiency", "limits", "governing", "reach")
        rates = ("low", "median", "high", "reliable")
        content = {
            "do_not_quote": self.do_not_quote or None,
            "yield": {key: getattr(self, key) for key in rates},
            **{key: getattr(self, key) for key in keys},
            "unseen_boundaries": asdict(chances_in(self.scenario)),
            "without_unseen_boundaries": {
                "yield": {key: self.without_unseen_boundaries[key] for key in rates}
            },
            "assumptions": self.sentences[2:],
            "cautions": self.cautions,
        }
        return dict(plain(content))


def _with_radius(test: WellTest, radius: Value | None) -> WellTest:
    if radius is None and not test.well.radius:
        raise InputError(
            "drawdown in the well depends on its radius, which the test does not state. Give it with "
            "--well-radius (well_radius in Python), or as [well] radius.",
            key="well.radius",
        )
    if radius is None:
        return test
    if test.well.radius:
        raise InputError("the test states the well's radius, and the fit rests on it. Leave out well_radius.")
    return replace(test, well=replace(test.well, radius=positive(radius, "m", "well_radius")))


def _place_and_limit(neighbour: object) -> tuple[Place, float]:
    if not isinstance(neighbour, Mapping) or "limit" not in neighbour:
        raise InputError(
            'neighbours: each needs a place and a limit, as {"distance": "250 m", "limit": "0.5 m"}.'
        )
    place = dict(neighbour)
    limit = positive(place.pop("limit"), "m", "limit")
    return place["place"] if place.keys() == {"place"} else place, limit


def yield_of(opened: AnyRecord, question: Mapping[str, Any]) -> Yield:
    """The `question` holds the arguments of `well_yield`."""
    reliability, depletion = question["reliability"], question["depletion"]
    if not (isinstance(reliability, Real) and 0 < float(reliability) <= _MOST_RELIABLE):
        raise InputError(
            f"reliability: {reliability!r} is not above 0 and at most {_MOST_RELIABLE}. Give 0.9 for 90 %."
        )
    available = positive(question["available_drawdown"], "m", "available drawdown")
    end = positive(question["duration"], "s", "duration")
    ensemble = sampled_ensemble(opened, question["test"])
    if available >= (base := depth_of_base(ensemble)):
        raise InputError(words.below_the_base(available, base, opened.units), key="available_drawdown")
    pumped = _with_radius(
        scenarios.with_other_wells(ensemble.test, question["other_wells"]), question["well_radius"]
    )
    pumped = scenarios.with_unseen_boundaries(pumped, question["unseen_boundaries"], ensemble.tests)
    naming = partial(words.place_name, opened.units)
    limits = [(scenarios.well_probe(pumped), available)]
    undirected = []
    for place, limit in map(_place_and_limit, several(question["neighbours"] or None)):
        probe = scenarios.read_place(pumped, place, ensemble.tests, naming)
        limits.append((probe, limit))
        if scenarios.lacks_direction(pumped, place, probe):
            undirected.append(probe.name)
    if depletion is not None:
        if ensemble.chance_of(lambda model: model.depletes_stream) < LIKELY:
            raise InputError(
                "a limit on depletion needs a stream in the model, and this result most likely has none. Fit "
                "+stream, with its boundary_distance stated in [parameters]."
            )
        limits.append((STREAM, positive(depletion, "m^3/s", "depletion")))
    with quiet_numerics():
        found = estimate_yield(ensemble, with_thinning(ensemble, pumped), limits, end, float(reliability))
    bare = words.read_as_si(ensemble.test, opened.units, question)
    cautions = (*bare, *words.assumed_direction(ensemble, pumped, undirected))
    return Yield(**vars(found), units=opened.units, _origin=Origin(opened, question, cautions))
