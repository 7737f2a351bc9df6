"""A yield, and how it is found for a result."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from wellposed.api.answers import AnswerOfResult, Origin, sampled_ensemble
from wellposed.api.limits import available_drawdown_of, depletion_limits, reliability_of
from wellposed.datasets.testfile import scenarios
from wellposed.datasets.testfile.scenarios import Value, positive, several
from wellposed.datasets.testfile.works import place_and_amount
from wellposed.datasets.welltest import WellTest
from wellposed.forward.errors import InputError
from wellposed.inference.fitting import quiet_numerics
from wellposed.inference.predictive.reach import chances_in
from wellposed.inference.predictive.thinning import with_thinning
from wellposed.inference.predictive.yields import YieldEstimate, estimate_yield
from wellposed.records import AnyRecord, plain
from wellposed.text import predictions as words
from wellposed.text.sections import Picture, Section, TextTable
from wellposed.text.units import Units

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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
        radius = ""
        if self._origin.question["well_radius"] is not None:
            radius = words.given_radius(self.scenario, units)
            assumptions += (radius,)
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
            brief=(f"{in_brief} {radius}".strip(), words.yield_without_unseen(self, units), picture),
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


def yield_of(opened: AnyRecord, question: Mapping[str, Any]) -> Yield:
    """The `question` holds the arguments of `well_yield`."""
    reliability = reliability_of(question)
    end = positive(question["duration"], "s", "duration")
    ensemble = sampled_ensemble(opened, question["test"])
    available = available_drawdown_of(question, ensemble, opened.units)
    pumped = _with_radius(
        scenarios.with_other_wells(ensemble.test, question["other_wells"]), question["well_radius"]
    )
    pumped = scenarios.with_unseen_boundaries(pumped, question["unseen_boundaries"], ensemble.tests)
    naming = partial(words.place_name, opened.units)
    limits = [(scenarios.well_probe(pumped), available)]
    undirected = []
    for neighbour in several(question["neighbours"] or None):
        place, limit = place_and_amount(neighbour, "neighbours", "limit")
        probe = scenarios.read_place(pumped, place, ensemble.tests, naming)
        limits.append((probe, limit))
        if scenarios.lacks_direction(pumped, place, probe):
            undirected.append(probe.name)
    limits += depletion_limits(question, ensemble)
    with quiet_numerics():
        found = estimate_yield(ensemble, with_thinning(ensemble, pumped), limits, end, reliability)
    bare = words.read_as_si(ensemble.test, opened.units, question)
    cautions = (*bare, *words.assumed_direction(ensemble, pumped, undirected))
    return Yield(**vars(found), units=opened.units, _origin=Origin(opened, question, cautions))
