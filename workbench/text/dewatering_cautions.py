"""Why a dewatering scheme will not do, and what should be said beside one that will."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wellposed.datasets.testfile.scenarios import observed, well_probe
from wellposed.datasets.testfile.works import new_wells
from wellposed.forward.modifiers.base import Model
from wellposed.inference.predictive.dewatering import DewateringEstimate, chance_that, failures
from wellposed.inference.predictive.effects import footprint_of
from wellposed.inference.predictive.ensemble import LIKELY
from wellposed.inference.predictive.thinning import depth_of_base, has_water_table
from wellposed.inference.predictive.well_field import pumping_alone
from wellposed.text import predictions
from wellposed.text.dewatering import governing_place, shown_rate
from wellposed.text.layout import listed
from wellposed.text.units import Units, chance

_BEYOND_TESTED = 1.2
_FAR_BEYOND_TESTED = 10.0
"""Multiples of the tested rate, from which a well's rate has a caution, and a warning."""
_LONG_AFTER = 3.0
"""A duration of this many times the test's gives leakage the time to show."""
_NOTABLE_CHANCE = 0.02


@dataclass(frozen=True)
class _Risk:
    """The `event` that a limit is passed, and its chances: with targets `just_reached`, or `at_full_rate`."""

    event: str
    remedy: str
    just_reached: float
    at_full_rate: float


def _passed(found: DewateringEstimate, index: int, units: Units) -> tuple[str, str]:
    """What it means that a place passes its limit, and what would help."""
    probe = found.scenario.setup.probes[index]
    bound = found.bounds[probe.name]
    outside = "Recharge or a cut-off wall may be needed."
    if probe.is_flow:
        return f"the stream loses more than {units.amount(bound, 'rate')}", outside
    amount = units.amount(bound, "drawdown")
    if all(well.name != probe.name for well in found.works.wells):
        return f"drawdown at {probe.name} passes its limit of {amount}", outside
    well = "the well" if len(found.works.wells) == 1 else "a well"
    event = f"{well} runs dry"
    if bound == found.works.available:
        event = f"drawdown in {well} passes the available {amount}"
    return event, "Add wells, or move them nearer the targets."


def _risks(found: DewateringEstimate, units: Units) -> Iterator[_Risk]:
    """That of the wells together, and that of each other limit."""
    first = len(found.works.targets)
    last = first + len(found.works.wells)
    just_reached = failures(found, np.where(np.isfinite(found.rates), found.rates, 0.0))
    at_full_rate = failures(found, shown_rate(found))
    for group in (slice(first, last), *(slice(index, index + 1) for index in range(last, len(found.bounds)))):
        worst = group.start + int(at_full_rate[:, group].sum(axis=0).argmax())
        yield _Risk(
            *_passed(found, worst, units),
            just_reached=float(chance_that(found, np.asarray(just_reached[:, group].any(axis=1)))),
            at_full_rate=float(chance_that(found, np.asarray(at_full_rate[:, group].any(axis=1)))),
        )


def _times_tested(found: DewateringEstimate) -> float:
    tested = predictions.tested_rate(found.ensemble.test)
    return shown_rate(found) / tested if tested else 0.0


def warnings_of(found: DewateringEstimate, units: Units) -> Iterator[str]:
    """Reasons why the works, as they are laid out, will not do."""
    allowed = 1 - found.reliability
    if found.each_well["reliable"] == math.inf:
        unreached = chance(float(chance_that(found, found.rates == math.inf)))
        yield (
            f"Do not use this design: the chance is {unreached} that the wells have no effect at "
            f"{governing_place(found)} by then. Move them nearer, or allow more time."
        )
    for risk in _risks(found, units):
        if risk.just_reached > allowed:
            yield (
                f"Do not use this design: the chance is {chance(risk.just_reached)} that {risk.event} before "
                f"the targets are reached. {risk.remedy}"
            )
    if _times_tested(found) > _FAR_BEYOND_TESTED:
        yield (
            f"Do not use this design: a well would pump {_times_tested(found):,.0f} times the highest rate "
            "that was tested. Add wells, or test at a higher rate."
        )
    lost = found.ensemble.share_lost(found.rates)
    if lost > allowed:
        yield (
            f"Do not quote this reliability: {chance(lost)} of the draws are left out, since a well or a "
            "target lies beyond their boundary, or their model is not solved for several wells."
        )


def _has_straight_boundary(model: Model) -> bool:
    return any(boundary.turn is not None for boundary in model.boundaries)


def _of_the_site(found: DewateringEstimate, units: Units) -> Iterator[str]:
    ensemble, works = found.ensemble, found.works
    away = abs(footprint_of(found.scenario, works).centre)
    if away > ensemble.reach:
        yield (
            f"The works lie {units.amount(away, 'length')} from the tested well, beyond what the test saw. "
            "The ground there may differ by more than the interval allows: test a well at the works."
        )
    has_direction = ensemble.test.setup.is_mapped or "boundary_angle" in ensemble.test.parameters
    if ensemble.chance_of(_has_straight_boundary) > _NOTABLE_CHANCE and not has_direction:
        yield "The test has no coordinates, so its boundary is taken to lie towards +x. Give places to suit."
    length = max(observation.times.max() for observation in ensemble.test.observations)
    is_supplied = ensemble.chance_of(lambda model: model.top.supplies) >= LIKELY
    if len(ensemble.members) == 1 and not is_supplied and found.duration > _LONG_AFTER * length:
        yield "Leakage that sets in after the test's end would raise the rate. A comparison weighs that."
    if any(target > depth_of_base(ensemble) / 2 for _, target in works.targets):
        yield (
            "A target passes half the saturated thickness. Seepage faces then keep the water table above the "
            "level in the wells, and more wells may be needed."
        )
    if works.at_water_table and ensemble.test.aquifer.layers and has_water_table(ensemble):
        yield "In layers, the water table may fall far less. To lower that, give the targets a depth of 0."
    if found.scenario.other_wells:
        yield "The rate counts on the other wells: it changes if they do."


def _of_the_fit(found: DewateringEstimate) -> Iterator[str]:
    """Of what the works ask of it."""
    ensemble, scenario = found.ensemble, found.scenario
    ground = [probe for probe, _ in (*found.works.targets, *found.works.limits)]
    asked = observed(scenario, [*ground, well_probe(scenario)], np.array([found.duration]))
    lost = {"the works": ensemble.share_lost(found.rates)}
    for probe, _ in found.works.limits:
        lost[probe.name] = ensemble.share_lost(found.effects.linear[:, list(found.bounds).index(probe.name)])
    yield from predictions.future_cautions(ensemble, asked, lost)
    said = {*ensemble.from_priors(asked), *ensemble.test.parameters}
    needed = ensemble.from_priors(pumping_alone(scenario, new_wells(scenario, found.works), 1.0))
    unknown = [name for name in needed if name not in said]
    if unknown:
        yield f"The test says nothing of {listed(unknown)}, which new wells need. Its prior stands in."


def cautions_of(found: DewateringEstimate, units: Units) -> Iterator[str]:
    allowed = 1 - found.reliability
    for risk in _risks(found, units):
        if risk.just_reached <= allowed < risk.at_full_rate:
            yield (
                f"At the full rate, the chance is {chance(risk.at_full_rate)} that {risk.event}. It is "
                f"{chance(risk.just_reached)} if the pumps are turned down to just reach the targets."
            )
        elif _NOTABLE_CHANCE < risk.just_reached <= allowed:
            yield f"The chance is {chance(risk.just_reached)} that {risk.event} before the targets are met."
    if not predictions.tested_rate(found.ensemble.test):
        yield "No lasting rate was tested. Confirm this design by pumping a well."
    elif _BEYOND_TESTED < _times_tested(found) <= _FAR_BEYOND_TESTED:
        yield (
            f"A well would pump {_times_tested(found):.1f} times the highest rate that was tested. Confirm "
            "by a step test that it can, or add wells."
        )
    yield from _of_the_site(found, units)
    yield from _of_the_fit(found)
