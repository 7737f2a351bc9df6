"""The sentences and tables of a prediction, a forecast and a yield."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import astuple, replace

import pandas as pd

from wellposed.datasets.testfile.bare import bare_numbers
from wellposed.datasets.testfile.scenarios import has_observation
from wellposed.datasets.units import pretty
from wellposed.datasets.welltest import NO_UNSEEN_BOUNDARIES, WellTest
from wellposed.forward.arrays import Floats
from wellposed.forward.inversion import forcing_size
from wellposed.forward.modifiers.base import PlanModifier
from wellposed.forward.setup import Probe, Pumping
from wellposed.inference.noise.series import highest_rate
from wellposed.inference.predictive import reach
from wellposed.inference.predictive.draws import BAND, scenario_of
from wellposed.inference.predictive.ensemble import LIKELY, Ensemble
from wellposed.inference.predictive.forecasts import ForecastBands
from wellposed.inference.predictive.thinning import depth_of_base, has_water_table
from wellposed.inference.predictive.yields import YieldEstimate, greatest_effects
from wellposed.text.layout import listed
from wellposed.text.sections import TextTable
from wellposed.text.units import Units, chance, duration, estimate, number

FORECAST_METHODS = (
    "Forecasts carry each posterior draw forward. Any boundaries beyond the test's reach were added at "
    "random, as image wells, with the chances stated."
)
YIELD_METHODS = (
    f"{FORECAST_METHODS} The yield of each draw is the largest steady rate that keeps within every limit."
)
_NOTABLE_LOSS = 0.02
"""The share of the draws that may be left out without a word."""
_UNCERTAIN_REACH = 4
"""The ratio of its 90 % to its 10 % quantile beyond which the reach is given as a range."""
_BEYOND_TESTED = 1.2
_UNSEEN_KINDS = ("one barrier", "a strip between two", "a closed aquifer", "a source")
"""In the order of the fields of `UnseenBoundaries`."""
_CLOSED_AQUIFER = (
    "A closed aquifer without a source of water empties like a tank, so over years it can set an interval's "
    "far end at a drawdown that no well could reach."
)
WITHOUT_UNSEEN = "With no unseen boundary"


def place_name(units: Units, lengths: Sequence[float]) -> str:
    """The label of a distance, or of an x and a y."""
    if len(lengths) == 1:
        return units.amount(lengths[0], "length")
    size = units.of("length")[1]
    x, y = (round(length / size, 2) + 0.0 for length in lengths[:2])  # adding zero turns -0 into 0
    return f"({x:.10g}, {y:.10g})"


def _where(probe: Probe) -> str:
    return "in the well" if probe.in_well else f"at {probe.name}"


def _left_out(lost: Mapping[str, float]) -> Iterator[str]:
    for name, share in lost.items():
        if share > _NOTABLE_LOSS:
            yield (
                f"At '{name}', {chance(share)} of the draws are left out: the place lies beyond their "
                "boundary, or their model is not solved for this layout."
            )


def read_as_si(test: WellTest, units: Units, arguments: Mapping[str, object]) -> list[str]:
    """How arguments without a unit were read, if the site or the answer is in feet."""
    return bare_numbers(arguments) if "ft" in (test.units.get("length"), units.length) else []


def assumed_direction(ensemble: Ensemble, scenario: WellTest, names: Sequence[str]) -> Iterator[str]:
    """Of places whose direction was not given, where a boundary or another well makes it matter."""
    if not names or not (scenario.other_wells or ensemble.chance_of(lambda model: model.on(PlanModifier))):
        return
    is_mapped = scenario.setup.is_mapped or scenario.other_wells
    origin = "the x axis" if is_mapped else "the boundary's direction, that is, along it"
    whose = f" of {listed(names)}" if any(names) else ""
    yield f"The angle{whose} was taken as 90 deg from {origin}. It matters here: give angle, or x and y."


def below_the_base(available: float, base: float, units: Units) -> str:
    """The refusal of an available drawdown."""
    return (
        f"available drawdown: {units.amount(available, 'drawdown')} reaches the base of this water-table "
        f"aquifer, whose saturated thickness is {units.amount(base, 'drawdown')}. Give less, such as two "
        'thirds of the thickness. If the aquifer is confined, say so with aquifer = "confined" under [site].'
    )


def _dry(ensemble: Ensemble, units: Units, where: str) -> str:
    thickness = units.amount(depth_of_base(ensemble), "drawdown")
    return (
        f"Do not quote this: the pumping cannot be kept up. The water table would reach the aquifer's base"
        f"{where}, since the saturated thickness is only {thickness}. Pump less."
    )


def dry_prediction(ensemble: Ensemble, medians: Floats, units: Units) -> str:
    """Empty unless a median drawdown reaches the base."""
    return _dry(ensemble, units, "") if (medians >= depth_of_base(ensemble)).any() else ""


def runs_dry(forecast: ForecastBands, units: Units) -> str:
    """Empty unless a median drawdown reaches the base."""
    levels = _levels(forecast)
    dry = levels[levels["median"] >= depth_of_base(forecast.ensemble)].sort_values("time")
    if dry.empty:
        return ""
    return _dry(
        forecast.ensemble, units, f" at '{dry['place'].iloc[0]}' within {duration(dry['time'].iloc[0], 2)}"
    )


def _levels(forecast: ForecastBands) -> pd.DataFrame:
    names = [probe.name for probe in forecast.scenario.setup.probes if not probe.is_flow]
    return forecast.curves[forecast.curves["place"].isin(names)]


def _new_place(ensemble: Ensemble, probe: Probe, has_direction: bool) -> Iterator[str]:
    if probe.distance is None:
        yield "The place is the pumped well."
        return
    depths = "the whole thickness" if probe.screen is None else "the depth given"
    yield f"The place is a new well {probe.distance:.4g} m away, open over {depths}."
    if not has_direction:
        yield from assumed_direction(ensemble, ensemble.test, [""])


def prediction_assumptions(
    ensemble: Ensemble, scenario: WellTest, place: Mapping[str, object], readings: bool, lost: float
) -> Iterator[str]:
    """What `predict` assumed, for the keys of its `place`. A share of the draws may be `lost`."""
    fitted = ensemble.test
    problem = ensemble.best.fit.problem
    (probe,) = scenario.setup.probes
    if len(ensemble.tests) > 1:
        yield f"The pumped well is that of the test '{fitted.name}'."
    if place["name"] is None:
        yield from _new_place(ensemble, probe, place["angle"] is not None or place["x"] is not None)
    if scenario.forcing is fitted.forcing and isinstance(fitted.forcing, Pumping):
        yield f"Pumping is as in the test, and its last rate of {fitted.forcing.rates[-1]:.4g} m³/s goes on."
    if scenario.other_wells:
        yield "The other wells pump as in the test, and their drawdown is included."
    if from_priors := ensemble.from_priors(scenario):
        yield f"The fit says nothing of {listed(from_priors)}, so the prior was used."
    if readings:
        yield "The band is that of a reading, with the background and the errors of measuring."
    elif not problem.allows_for_site:
        yield f"Under {problem.noise_model} noise the aquifer is taken to obey the model exactly."
    length = max(observation.times.max() for observation in fitted.observations)
    if probe.times.max() > length and fitted.forcing.kind != "oscillatory":
        yield (
            f"The last time is {probe.times.max() / length:.3g} times the test's length. The band allows for "
            "no boundary or leakage that the model lacks."
        )
    yield from _left_out({probe.name: lost})


def reach_sentence(ensemble: Ensemble, units: Units) -> str:
    """How far the test saw."""
    size = units.of("length")[1]
    rounded = [float(number(distance / size, 2)) * size for distance in ensemble.reach_range]
    low, median, high = (units.amount(distance, "length") for distance in rounded)
    if ensemble.reach_range[-1] > _UNCERTAIN_REACH * ensemble.reach_range[0]:
        return f"How far the test saw is uncertain: {low} to {high} from the well."
    return f"The test saw about {median} from the well."


def adds_unseen(ensemble: Ensemble, scenario: WellTest) -> bool:
    """Whether any draw may get a boundary beyond the reach, so that the answer without them is another."""
    has_chance = reach.chances_in(scenario) != NO_UNSEEN_BOUNDARIES
    return has_chance and not all(reach.is_bounded(member) for member in ensemble.members)


def _chances(scenario: WellTest) -> str:
    pairs = zip(_UNSEEN_KINDS, astuple(reach.chances_in(scenario)), strict=True)
    return listed([f"{100 * share:.3g} % for {kind}" for kind, share in pairs if share])


def _beyond_the_reach(ensemble: Ensemble, scenario: WellTest) -> str:
    if all(reach.is_bounded(member) for member in ensemble.members):
        return "No unseen boundary is added to the model's own."
    if not adds_unseen(ensemble, scenario):
        return "Unseen boundaries are switched off: any barrier beyond that would cause more drawdown."
    sentence = (
        f"The chances of unseen boundaries beyond that are taken as {_chances(scenario)}. They are a "
        "judgement: set them with unseen_boundaries."
    )
    return f"{sentence} {_CLOSED_AQUIFER}" if reach.chances_in(scenario).closed else sentence


def future_assumptions(ensemble: Ensemble, scenario: WellTest, units: Units) -> Iterator[str]:
    """What a forecast or a yield assumes."""
    if len(ensemble.members) == 1:
        basis = f"This rests on '{ensemble.best.fit.name}'"
    else:
        pairs = zip(ensemble.members, ensemble.shares, strict=True)
        names = [f"'{member.fit.name}' ({chance(share)})" for member, share in pairs]
        basis = f"This averages over {listed(names)}"
    yield f"{basis}, and starts from a level at rest, with no seasons or drought."
    yield f"{reach_sentence(ensemble, units)} {_beyond_the_reach(ensemble, scenario)}"
    yield from _of_the_scenario(ensemble, scenario, units)


def _of_the_scenario(ensemble: Ensemble, scenario: WellTest, units: Units) -> Iterator[str]:
    new_places = [
        p for p in scenario.setup.probes if p.distance and not has_observation(ensemble.test, p.name)
    ]
    at_screen = [p.name for p in new_places if p.screen and p.screen == scenario.well.screen]
    if at_screen:
        yield f"Drawdown at {listed(at_screen)} is that at the depths of the pumped screen."
    if scenario.other_wells:
        unit = pretty(units.of("length")[0])
        wells = [f"{w.name} at {place_name(units, (w.x, w.y))} {unit}" for w in scenario.other_wells]
        yield f"Also pumping, each on at its last rate: {listed(wells)}."
    if scenario.thins:
        yield "The loss of saturated thickness is allowed for, by Jacob's (1944) correction."


def assumptions_in_brief(ensemble: Ensemble, scenario: WellTest, units: Units) -> str:
    """For a client, without the names of models and of options."""
    sentences = ["Pumping is taken to start from a level at rest, with no seasons or drought."]
    sentences.append(reach_sentence(ensemble, units))
    if adds_unseen(ensemble, scenario):
        sentences.append(
            f"Boundaries beyond that are allowed for, with chances judged as {_chances(scenario)}."
        )
    else:
        sentences.append(_beyond_the_reach(ensemble, scenario))
    return " ".join([*sentences, *_of_the_scenario(ensemble, scenario, units)])


def future_cautions(ensemble: Ensemble, scenario: WellTest, lost: Mapping[str, float]) -> Iterator[str]:
    """Of what the scenario asks of the fit."""
    yield from _left_out(lost)
    if has_water_table(ensemble) and not scenario.thins and scenario.aquifer.thickness != math.inf:
        yield (
            "The loss of saturated thickness is not allowed for, so a large drawdown is underestimated. That "
            "needs one aquifer, with its saturated thickness under [aquifer]."
        )
    stated = ensemble.test.parameters
    levels = tuple(each for each in scenario.observations if not each.probe.is_flow)
    from_priors = scenario_of(ensemble.best.part, replace(scenario, observations=levels)).from_priors
    if unknown := [name for name in from_priors if name not in stated]:
        yield f"The test says nothing of {listed(unknown)}, which this needs. The default prior stands in."
    is_asked = any(probe.in_well for probe in scenario.setup.probes)
    was_read = any(probe.in_well for probe in ensemble.test.setup.probes)
    is_stated = "skin" in stated and "skin" in ensemble.best.part.physical
    if is_asked and not was_read and not is_stated:
        yield (
            "The pumped well was not read, so its losses are unknown, and real drawdown in it may be "
            "much larger. Read its level in the test, or fit +skin with a stated skin."
        )


def _peak_text(forecast: ForecastBands, units: Units) -> str:
    peak = forecast.peak
    band = units.interval(peak["median"], peak["low"], peak["high"], "drawdown")
    return f"{band} after {duration(peak['time'])}"


def forecast_headline(forecast: ForecastBands, units: Units) -> str:
    forcing = forecast.scenario.forcing
    assert isinstance(forcing, Pumping)
    lead = "At up to" if len(forcing.rates) > 1 else "At"
    rate = units.amount(forcing_size(forcing)[1], "rate")
    where = _where(forecast.scenario.setup.probes[0])
    answer = f"{lead} {rate}, drawdown {where} reaches {_peak_text(forecast, units)}."
    if not adds_unseen(forecast.ensemble, forecast.scenario):
        return answer
    return f"{answer} {WITHOUT_UNSEEN} it reaches {_peak_text(forecast.without_unseen_boundaries, units)}."


def forecast_table(forecast: ForecastBands, units: Units) -> TextTable:
    flows = [probe.name for probe in forecast.scenario.setup.probes if probe.is_flow]
    unbounded = forecast.without_unseen_boundaries.table[list(BAND)].to_numpy()
    rows = []
    for (place, time, *band), other in zip(forecast.table.itertuples(index=False), unbounded, strict=True):
        unit, size = units.of("rate" if place in flows else "drawdown")
        cells = estimate(*(value / size for value in band))
        median, interval = estimate(*other / size)
        rows.append([place, duration(time), pretty(unit), *cells, f"{median} ({interval})"])
    headings = ["Place", "After", "Unit", "Median", "95 % interval"]
    caption = "The forecast of drawdown, and of the stream's loss." if flows else "The forecast of drawdown."
    if adds_unseen(forecast.ensemble, forecast.scenario):
        return TextTable([*headings, WITHOUT_UNSEEN], "lrlrrr", rows, caption=caption)
    return TextTable(headings, "lrlrr", [row[:-1] for row in rows], caption=caption)


def forecast_cautions(forecast: ForecastBands) -> Iterator[str]:
    yield from future_cautions(forecast.ensemble, forecast.scenario, forecast.lost)
    levels, base = _levels(forecast), depth_of_base(forecast.ensemble)
    if levels["high"].max() > base / 2 and levels["median"].max() < base:
        yield "Drawdown may pass half the saturated thickness. The model fails there: pump less."


def _rounded_down(value: float, size: float) -> float:
    """To three digits of a unit of this size. Rounding must not promise more than was found."""
    if not value:
        return 0.0
    step = 10.0 ** (math.floor(math.log10(value / size)) - 2) * size
    return value // step * step


def _promised(rate: float, units: Units) -> str:
    return units.amount(_rounded_down(rate, units.of("rate")[1]), "rate")


def yield_headline(found: YieldEstimate, units: Units) -> str:
    """The reliable rate, and what it would be with no unseen boundary."""
    answer = _no_rate(found, units)
    if found.reliable:
        answer = _reliable_sentences(found, units, _promised(found.reliable, units))
    return f"{answer} {yield_without_unseen(found, units)}".strip()


def given_radius(scenario: WellTest, units: Units) -> str:
    radius = units.amount(scenario.well.radius, "length")
    return f"The well's radius is taken as {radius}. It was given for the yield, and was not part of the fit."


def yield_without_unseen(found: YieldEstimate, units: Units) -> str:
    """Empty if no unseen boundary was allowed for."""
    rate = found.without_unseen_boundaries["reliable"]
    if not (adds_unseen(found.ensemble, found.scenario) and rate):
        return ""
    return f"{WITHOUT_UNSEEN} the well could give {_promised(rate, units)}."


def yield_summary(found: YieldEstimate, units: Units) -> str:
    """For a report's first page, where the yield is the only rate."""
    if not found.reliable:
        return f"No yield can be promised. {_no_rate(found, units)}"
    return f"The yield is {_promised(found.reliable, units)}. {_reliable_sentences(found, units, 'that')}"


def _no_rate(found: YieldEstimate, units: Units) -> str:
    name = max(found.governing, key=found.governing.__getitem__)
    is_flow = any(probe.is_flow for probe in found.scenario.setup.probes if probe.name == name)
    limit = units.amount(found.limits[name], "rate" if is_flow else "drawdown")
    return (
        f"No rate keeps within the limits for {duration(found.duration)} with {100 * found.reliability:g} % "
        f"reliability: the other wells alone may exceed the limit of {limit} at '{name}'."
    )


def _reliable_sentences(found: YieldEstimate, units: Units, rate: str) -> str:
    available, *other_limits = found.limits.values()
    answer = (
        f"With {100 * found.reliability:g} % reliability the well can give {rate} for "
        f"{duration(found.duration)}, and keep drawdown in it within {units.amount(available, 'drawdown')}"
    )
    if not other_limits:
        return f"{answer}."
    name = max(found.governing, key=found.governing.__getitem__)
    return (
        f"{answer} and the other places within their limits. The limit at '{name}' most likely sets the "
        f"yield ({chance(found.governing[name])})."
    )


def _row(label: str, band: Sequence[float], unit: str, size: float, limit: float | None = None) -> list[str]:
    stated = "" if limit is None else number(limit / size, 3)
    return [label, unit, *estimate(*(value / size for value in band)), stated]


def _effect_rows(found: YieldEstimate, units: Units) -> Iterator[list[str]]:
    effects = greatest_effects(found, found.reliable).T
    for probe, band in zip(found.scenario.setup.probes, effects, strict=True):
        unit, size = units.of("rate" if probe.is_flow else "drawdown")
        label = "Taken from the stream" if probe.is_flow else f"Drawdown {_where(probe)}"
        yield _row(label, band, pretty(unit), size, found.limits[probe.name])


def effects_table(found: YieldEstimate, units: Units) -> TextTable:
    """The well and its neighbours at the yield."""
    caption = f"The greatest effect within {duration(found.duration)} of pumping at the yield."
    headings = ["Effect", "Unit", "Median", "95 % interval", "Limit"]
    return TextTable(headings, "llrrr", list(_effect_rows(found, units)), caption=caption)


def yield_details(found: YieldEstimate, units: Units) -> tuple[str, TextTable]:
    """For a report, in which only the reliable rate is called the yield."""
    sentence = (
        f"The largest rate that keeps within the limits is uncertain. The yield is the rate that it exceeds "
        f"with a probability of {100 * found.reliability:g} %, and the other rows hold at the yield."
    )
    if found.efficiency:
        sentence += " This efficiency counts any skin as a loss, and holds at the end of the pumping."
    return sentence, yield_table(found, units, "Largest rate")


def yield_table(found: YieldEstimate, units: Units, label: str = "Yield") -> TextTable:
    rate, rate_size = units.of("rate")
    head, head_size = units.of("drawdown")
    rows = [_row(label, (found.median, found.low, found.high), pretty(rate), rate_size)]
    if adds_unseen(found.ensemble, found.scenario):
        without = [found.without_unseen_boundaries[key] for key in BAND]
        rows.append(_row(f"{label} {WITHOUT_UNSEEN.lower()}", without, pretty(rate), rate_size))
    rows += _effect_rows(found, units)
    capacity = [found.specific_capacity[key] for key in BAND]
    capacity_unit = f"{pretty(rate)} per {pretty(head)}"
    rows.append(_row("Specific capacity", capacity, capacity_unit, rate_size / head_size))
    if found.efficiency:
        rows.append(_row("Well efficiency", [found.efficiency[key] for key in BAND], "%", 0.01))
    return TextTable(["", "Unit", "Median", "95 % interval", "Limit"], "llrrr", rows)


def tested_rate(test: WellTest) -> float:
    """That of a pumping test, or the highest flow that was measured. 0 if there is neither."""
    if test.forcing.kind == "pumping":
        return highest_rate(test)
    flows = [each.values for each in test.observations if each.probe.is_flow and each.values is not None]
    return max((float(abs(values).max()) for values in flows), default=0.0)


def yield_cautions(found: YieldEstimate) -> Iterator[str]:
    ensemble = found.ensemble
    test = ensemble.test
    by_place = zip(found.limits, found.response.base.swapaxes(0, 1), strict=True)
    lost = {name: ensemble.share_lost(readings) for name, readings in by_place}
    yield from future_cautions(ensemble, found.scenario, lost)
    tested = tested_rate(test)
    if not tested:
        yield "No lasting rate was tested. Confirm this yield by pumping the well."
    elif found.reliable > _BEYOND_TESTED * tested:
        caution = f"The rate is {found.reliable / tested:.1f} times the highest that was tested"
        if ensemble.chance_of(lambda model: model.nonlinear_loss) < LIKELY:
            caution += ", and losses that grow with the square of the rate were not measured"
        yield f"{caution}. Confirm it by a step test."
