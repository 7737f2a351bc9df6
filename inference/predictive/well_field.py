"""The drawdown that wells other than the tested one cause, when all pump alike.

The model's part is a superposition. The aquifer's departure from the model is that of one well of their total
rate, at the geometric mean of their distances, which is the same thing once Cooper and Jacob's (1946) line
holds. No reading has followed these wells, so every place departs as a new one does.
"""

import cmath
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.interpolate import CubicSpline

from wellposed.datasets.testfile.scenarios import observed
from wellposed.datasets.testfile.works import position
from wellposed.datasets.welltest import Observation, WellTest
from wellposed.forward.arrays import Floats
from wellposed.forward.geometry import position_of
from wellposed.forward.modifiers.base import Model, Modifier, RadialModifier
from wellposed.forward.setup import OtherWell, Probe, Pumping, Screen, located
from wellposed.inference.predictive.draws import IDLE, ModelDraws, departing, scenario_of, simplified
from wellposed.inference.predictive.fields import field
from wellposed.inference.predictive.reach import is_bounded, spoils_symmetry
from wellposed.inference.predictive.yields import pumped_at

_PER_DECADE = 10
_FEWEST_DISTANCES = 4
_MOST_PAIRS = 40
"""Of a well and a place. For more, the drawdown is interpolated in ln r where it depends on nothing else."""


def pumping_alone(scenario: WellTest, wells: Sequence[OtherWell], rate: float) -> WellTest:
    """The scenario in which each of these wells pumps at a rate, and no other does."""
    forcing = Pumping(np.zeros(1), np.array([rate]))
    return replace(pumped_at(scenario, IDLE), other_wells=tuple(replace(w, forcing=forcing) for w in wells))


def about_the_tested_well(modifier: Modifier) -> bool:
    """Whether it describes that well and the ground next to it, which other wells do not feel."""
    return modifier.loss_in_well or (isinstance(modifier, RadialModifier) and modifier.zoned)


def takes_one_well(model: Model) -> bool:
    """Whether it is not solved for wells other than the tested one."""
    parts = model.without(about_the_tested_well).parts.values()
    return any("other wells" in part.not_with for part in parts)


def _distances(scenario: WellTest, wells: Sequence[OtherWell], probes: Sequence[Probe]) -> Floats:
    """As (well, place), and never less than a well's radius."""
    places = np.array([position(scenario, probe) for probe in probes])
    return np.array([np.maximum(np.abs(places - position(scenario, well)), well.radius) for well in wells])


def _exactly(draws: ModelDraws, scenario: WellTest) -> Floats:
    part = simplified(draws.part, about_the_tested_well)
    return scenario_of(part, scenario).readings(draws.values, draws.fit.seed)


def _interpolated(
    draws: ModelDraws, scenario: WellTest, wells: Sequence[OtherWell], probes: Sequence[Probe]
) -> Floats:
    """(draw, place, time) for wells that are alike and places at one depth, from one well's profile."""
    wanted = np.log(_distances(scenario, wells, probes))
    decades = np.ptp(wanted) / math.log(10)
    count = _FEWEST_DISTANCES + math.ceil(_PER_DECADE * decades)
    logarithms = wanted.min() + math.log(10) / _PER_DECADE * np.arange(count)
    outwards = cmath.rect(1.0, cmath.phase(position_of(wells[0], scenario.setup)))
    points = position(scenario, wells[0]) + outwards * np.exp(logarithms)
    ray = [
        located(
            Probe(f"point {number}", probes[0].times, screen=probes[0].screen),
            scenario.well,
            at.real,
            at.imag,
        )
        for number, at in enumerate(points)
    ]
    lone = observed(replace(scenario, other_wells=(wells[0],)), ray, probes[0].times)
    profiles = _exactly(draws, lone).reshape(len(draws), count, -1)
    weights = CubicSpline(logarithms, np.eye(count))(wanted).sum(axis=0)
    return np.asarray(weights @ profiles)


def _is_symmetric(draws: ModelDraws) -> bool:
    """Whether a well's drawdown depends on the distance from it, and not on where it stands."""
    model = draws.model.without(about_the_tested_well)
    return not is_bounded(draws) and model == model.without(spoils_symmetry)


def superposed(draws: ModelDraws, scenario: WellTest) -> Floats:
    """The model's drawdown (draw, reading) in a scenario of `pumping_alone`. Its places share their times."""
    wells, probes = scenario.other_wells, scenario.setup.probes
    if not _is_symmetric(draws) or len(wells) * len(probes) <= _MOST_PAIRS:
        return _exactly(draws, scenario)
    builds: dict[tuple[float, Screen | None], list[OtherWell]] = {}
    for well in wells:
        builds.setdefault((well.radius, well.screen), []).append(well)
    levels: dict[Screen | None, list[int]] = {}
    for index, probe in enumerate(probes):
        levels.setdefault(scenario.well.screen if probe.in_well else probe.screen, []).append(index)
    out = np.zeros((len(draws), len(probes), len(probes[0].times)))
    for screen, indices in levels.items():
        places = [replace(probes[index], screen=screen) for index in indices]
        for alike in builds.values():
            out[:, indices] += _interpolated(draws, scenario, alike, places)
    return out.reshape(len(draws), -1)


def superposed_field(draws: ModelDraws, grid: WellTest) -> Floats:
    """`superposed` at one time, and none beyond the aquifer's edge."""
    if _is_symmetric(draws):
        return superposed(draws, grid)
    return field(draws, grid, simplified(draws.part, about_the_tested_well))


def departing_together(draws: ModelDraws, scenario: WellTest, streams: Mapping[str, str]) -> Floats:
    """`superposed`, as the aquifer departs from it. Places with the same name in `streams` depart alike."""
    wells, probes = scenario.other_wells, scenario.setup.probes
    forcing = wells[0].forcing
    assert isinstance(forcing, Pumping)
    effective = np.exp(np.log(_distances(scenario, wells, probes)).mean(axis=0))
    places = [
        probe if probe.is_flow else Probe(streams[probe.name], probe.times, float(distance), probe.screen)
        for probe, distance in zip(probes, effective, strict=True)
    ]
    one_well = pumped_at(scenario, len(wells) * forcing.rates[0])
    one_well = replace(one_well, other_wells=(), observations=tuple(map(Observation, places)))

    def curves(draws: ModelDraws, longer: WellTest) -> Floats:
        return superposed(draws, observed(scenario, probes, longer.observations[0].times))

    return departing(draws, one_well, curves_of=curves)
