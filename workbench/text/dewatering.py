"""The sentences and the table of a dewatering scheme."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from wellposed.datasets.testfile.scenarios import observed
from wellposed.datasets.testfile.works import is_tested, new_wells
from wellposed.datasets.units import pretty
from wellposed.datasets.welltest import WellTest
from wellposed.inference.predictive.dewatering import (
    DewateringEstimate,
    bands_at,
    chance_that,
    failures,
)
from wellposed.inference.predictive.draws import BAND
from wellposed.inference.predictive.thinning import has_water_table, reads_water_table
from wellposed.text import predictions
from wellposed.text.layout import listed
from wellposed.text.predictions import WITHOUT_UNSEEN, adds_unseen, place_name
from wellposed.text.sections import TextTable
from wellposed.text.units import NONE, Units, chance, duration, estimate, number

METHODS = (
    f"{predictions.FORECAST_METHODS} The dewatering rate of each draw is the least steady rate, alike in all "
    "wells, whose superposed drawdown reaches every target."
)
_HEADINGS = ("Unit", "Median", "95 % interval", "Wanted", "Chance")


def rounded_up(rate: float, units: Units) -> float:
    """To three digits of the report's unit. Rounding must not ask for less than was found."""
    if not 0 < rate < math.inf:
        return rate
    size = units.of("rate")[1]
    step = 10.0 ** (math.floor(math.log10(rate / size)) - 2) * size
    return math.ceil(round(rate / step, 9)) * step


def shown_rate(found: DewateringEstimate) -> float:
    """The rate of each well at which drawdown is shown: the reliable one, or the median, or else none."""
    rates = (found.each_well["reliable"], found.each_well["median"], 0.0)
    return next(rate for rate in rates if math.isfinite(rate))


def target_below_the_base(name: str, target: float, base: float, units: Units) -> str:
    return (
        f"no rate can lower the level at '{name}' by {units.amount(target, 'drawdown')}: the saturated "
        f"thickness of this water-table aquifer is only {units.amount(base, 'drawdown')}. Give a smaller "
        'target. If the aquifer is confined, say so with aquifer = "confined" under [site].'
    )


def governing_place(found: DewateringEstimate) -> str:
    return max(found.governing, key=found.governing.__getitem__)


def _aim(found: DewateringEstimate, units: Units) -> str:
    name = governing_place(found)
    target = units.amount(found.bounds[name], "drawdown")
    within = f"within {duration(found.duration)}"
    if len(found.governing) == 1:
        return f"lower the level at {name} by {target} {within}"
    targets = "both" if len(found.governing) == 2 else f"all {len(found.governing)}"
    return f"reach {targets} targets {within}"


def _rates(found: DewateringEstimate, rate: float, units: Units) -> str:
    count = len(found.works.wells)
    each = rounded_up(rate, units)
    if count == 1:
        return units.amount(each, "rate")
    total = rounded_up(count * each, units)
    return f"{units.amount(each, 'rate')} each, or {units.amount(total, 'rate')} in all,"


def headline(found: DewateringEstimate, units: Units) -> str:
    """The reliable rate, and the target that sets it."""
    rate, count = found.each_well["reliable"], len(found.works.wells)
    reliability = f"{100 * found.reliability:g} % reliability"
    if rate == math.inf:
        return f"No rate can {_aim(found, units)} with {reliability}."
    if rate == 0:
        return f"With {reliability} the other wells alone {_aim(found, units)}, so these need not pump."
    wells = "the well" if count == 1 else f"the {count} wells"
    answer = f"With {reliability} {wells} must pump {_rates(found, rate, units)} to {_aim(found, units)}"
    if len(found.governing) == 1:
        return f"{answer}."
    name = governing_place(found)
    return f"{answer}; the target at {name} most likely sets the rate ({chance(found.governing[name])})."


def _cells(band: list[float]) -> tuple[str, str]:
    median, low, high = band
    if high < math.inf:
        return estimate(median, low, high)
    if low == math.inf:
        return "no rate", NONE
    return "no rate" if median == math.inf else number(median, 3), f"over {number(low, 3)}"


def _rate_row(label: str, rates: Mapping[str, float], count: int, units: Units) -> list[str]:
    unit, size = units.of("rate")
    return [label, pretty(unit), *_cells([count * rates[key] / size for key in BAND]), "", ""]


def _labels(found: DewateringEstimate, units: Units) -> list[str]:
    works = found.works
    labels = [f"Drawdown at {probe.name}" for probe, _ in works.targets]
    for well in works.wells:
        is_tested_well = is_tested(found.scenario, well)
        where = "the tested well" if is_tested_well else f"{well.name} {place_name(units, (well.x, well.y))}"
        labels.append(f"Drawdown in {where}")
    for probe, _ in works.limits:
        labels.append("Taken from the stream" if probe.is_flow else f"Drawdown at {probe.name}")
    return labels


def _shown_at(found: DewateringEstimate) -> str:
    rate = shown_rate(found)
    if not rate:
        return "with these wells at rest"
    return "at the reliable rate" if rate == found.each_well["reliable"] else "at the median rate"


def _place_rows(found: DewateringEstimate, units: Units) -> list[list[str]]:
    rate = shown_rate(found)
    chances = chance_that(found, ~failures(found, rate))
    bands = bands_at(found, rate).T
    rows = []
    for probe, label, band, met in zip(
        found.scenario.setup.probes, _labels(found, units), bands, chances, strict=True
    ):
        unit, size = units.of("rate" if probe.is_flow else "drawdown")
        bound = found.bounds[probe.name]
        side = "at least" if probe.name in found.governing else "at most"
        wanted = ["", ""] if bound == math.inf else [f"{side} {number(bound / size, 3)}", chance(met)]
        rows.append([label, pretty(unit), *estimate(*band / size), *wanted])
    return rows


def table(found: DewateringEstimate, units: Units) -> TextTable:
    count = len(found.works.wells)
    total = "Rate needed" if count == 1 else "Total rate needed"
    rows = [] if count == 1 else [_rate_row("Rate needed in each well", found.each_well, 1, units)]
    rows.append(_rate_row(total, found.each_well, count, units))
    if adds_unseen(found.ensemble, found.scenario):
        without = f"{total} {WITHOUT_UNSEEN.lower()}"
        rows.append(_rate_row(without, found.without_unseen_boundaries, count, units))
    caption = "The rate that dewatering needs, and its effects."
    return TextTable(["", *_HEADINGS], "llrrrr", rows + _place_rows(found, units), caption=caption)


def short_table(found: DewateringEstimate, units: Units) -> TextTable:
    """For a report's first page: the targets, the well that is drawn down most, and the other limits."""
    rows = _place_rows(found, units)
    first = len(found.works.targets)
    last = first + len(found.works.wells)
    deepest = first + int(bands_at(found, shown_rate(found))[0, first:last].argmax())
    caption = f"The effects of dewatering for {duration(found.duration)} {_shown_at(found)}."
    if last - first > 1:
        caption += " The well is the one that is drawn down most."
    return TextTable(
        ["Effect", *_HEADINGS], "llrrrr", [*rows[:first], rows[deepest], *rows[last:]], caption=caption
    )


def _built(found: DewateringEstimate, units: Units) -> Iterator[str]:
    new = new_wells(found.scenario, found.works)
    if not new:
        return
    radii = listed([units.amount(well.radius, "length") for well in new], "or")
    has_own_screen = any(well.screen != found.scenario.well.screen for well in new)
    built = "losses" if has_own_screen else "screen and losses"
    yield f"New wells have a radius of {radii}, and the tested well's {built}. Real wells will differ."


def _depths(found: DewateringEstimate) -> Iterator[str]:
    names = [probe.name for probe, _ in found.works.targets if probe.name in found.works.at_water_table]
    if names and reads_water_table(found.ensemble.best):
        yield f"Drawdown at {listed(names)} is that of the water table."
    if not has_water_table(found.ensemble):
        yield "The aquifer is taken to stay saturated: its level must not fall below its top."


def _of_the_works(found: DewateringEstimate, units: Units) -> Iterator[str]:
    yield "Pumping is steady from time 0, with no rain, cut-off wall or seepage face."
    yield from _built(found, units)
    if not found.ensemble.test.well.radius and not new_wells(found.scenario, found.works):
        yield f"The well's radius is taken as {units.amount(found.works.wells[0].radius, 'length')}."
    yield from _depths(found)


def _in_the_ground(found: DewateringEstimate) -> WellTest:
    """The scenario at the places whose depths a forecast would describe in the same way."""
    ground = [probe for probe, _ in (*found.works.targets, *found.works.limits)]
    if reads_water_table(found.ensemble.best):
        ground = [probe for probe in ground if probe.name not in found.works.at_water_table]
    return observed(found.scenario, ground, np.array([found.duration]))


def assumptions_in_brief(found: DewateringEstimate, units: Units) -> str:
    """For a client, without the names of models and of options."""
    of_the_aquifer = predictions.assumptions_in_brief(found.ensemble, _in_the_ground(found), units)
    return " ".join([*_of_the_works(found, units), of_the_aquifer])


def assumptions(found: DewateringEstimate, units: Units) -> Iterator[str]:
    yield f"The rows that are not rates hold {_shown_at(found)}."
    yield from _of_the_works(found, units)
    yield from predictions.future_assumptions(found.ensemble, _in_the_ground(found), units)
    if adds_unseen(found.ensemble, found.scenario):
        without = found.without_unseen_boundaries["reliable"]
        sentence = "Here an unseen source raises the rate, and a barrier lowers it."
        if 0 < without < math.inf:
            sentence += f" With neither, {_rates(found, without, units)} would do."
        yield sentence
