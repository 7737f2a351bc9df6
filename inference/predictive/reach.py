"""How far a test saw, and the drawdown that a boundary beyond that reach would add.

Both come from the fitted model's own drawdown against distance, so they suit any top and any medium.
"""

import math
from dataclasses import replace

import numpy as np

from wellposed.datasets.testfile.scenarios import level_of, observed
from wellposed.datasets.welltest import WellTest
from wellposed.forward.arrays import Floats
from wellposed.forward.inversion import forcing_size
from wellposed.forward.modifiers.base import Modifier, PlanModifier, RadialModifier, WellModifier
from wellposed.forward.setup import Forcing, Oscillation, Probe, Screen
from wellposed.inference.predictive.draws import ModelDraws, scenario_of, simplified

ONE_BARRIER, TWO_BARRIERS, ONE_SOURCE = 0.22, 0.08, 0.10
"""The chances of what lies beyond the reach. They are a judgement, which no test can correct."""
_FARTHER = 1.3
"""The mean of ln(distance / reach), which is exponential: half lie within 2.5 reaches."""
_NEAREST = 100.0
"""In m. After a test that saw less, such as a slug test, boundaries are placed as if it had seen this far."""
_FARTHEST, _PER_DECADE = 3e5, 8


def is_bounded(draws: ModelDraws) -> bool:
    """Whether the model has a boundary of its own."""
    return bool(draws.model.boundaries) or draws.part.test.aquifer.outer_radius < math.inf


def _spoils_symmetry(modifier: Modifier) -> bool:
    """Whether drawdown would depend on more than the distance from a well, or on which well is pumped."""
    is_zone = isinstance(modifier, RadialModifier) and modifier.zoned
    return is_zone or isinstance(modifier, PlanModifier) or bool(modifier.boundaries)


def _profiles(
    draws: ModelDraws, forcing: Forcing, screen: Screen | None, times: Floats, nearest: float
) -> tuple[Floats, Floats]:
    """Distances, and the drawdown (draw, distance, time) about a lone well, with no boundaries."""
    test = draws.part.test
    nearest = min(max(nearest, 2 * test.well.radius), _FARTHEST / 10)
    distances = np.geomspace(nearest, _FARTHEST, round(_PER_DECADE * math.log10(_FARTHEST / nearest)) + 1)
    endless = replace(
        test,
        aquifer=replace(test.aquifer, outer_radius=math.inf),
        well=replace(test.well, screen=screen),
        parameters={name: value for name, value in test.parameters.items() if name != "outer_radius"},
        other_wells=(),
    )
    physical = {name: shared for name, shared in draws.part.physical.items() if name != "outer_radius"}
    bare = replace(draws.part, test=replace(test, parameters=endless.parameters), physical=physical)
    nonlinear = draws.model.overriding(WellModifier, "loss")
    bare = simplified(bare, lambda modifier: _spoils_symmetry(modifier) or modifier in nonlinear)
    rings = [Probe(f"ring {radius}", times, float(radius), level_of(test, screen)) for radius in distances]
    scenario = scenario_of(bare, observed(replace(endless, forcing=forcing), rings, times))
    readings = scenario.evaluate(scenario.values(draws.values, draws.fit.seed))
    return distances, np.nan_to_num(readings).reshape(len(draws), len(distances), len(times))


def reach_of(draws: ModelDraws) -> Floats:
    """For each draw, the distance in m of the farthest barrier that the test would have shown.

    Its image well, twice as far, would have added 1 % to the drawdown of a typical well, and at least twice
    the scatter about the fit. In Theis' aquifer that is about 1.3 sqrt(T t / S).
    """
    test = draws.part.test
    heads = [o for o in test.observations if not o.probe.is_flow and o.values is not None]
    peaks = [np.abs(o.values).max() for o in heads if o.values is not None]
    if peaks:
        noticed = max(0.01 * np.median(peaks), 2 * draws.fit.scatter)
    else:
        noticed = 0.01 * abs(forcing_size(test.forcing)[1])
    end = max(float(o.times.max()) for o in test.observations)
    times = end * np.append(np.geomspace(1e-3, 0.1, 5), np.linspace(0.2, 1, 9))
    if isinstance(test.forcing, Oscillation):
        times = max(end, test.forcing.period) - test.forcing.period * np.arange(8)[::-1] / 16
    distances, drawdown = _profiles(draws, test.forcing, test.well.screen, times, 0.5)
    excess = np.log(np.abs(drawdown).max(axis=2) / noticed + 1e-12)
    last = np.minimum(np.logical_and.accumulate(excess > 0, axis=1).sum(axis=1), len(distances) - 1)
    rows, before = np.arange(len(draws)), np.maximum(last - 1, 0)
    above, below = excess[rows, before], excess[rows, last]
    share = np.clip(above / np.maximum(above - below, 1e-9), 0.0, 1.0)
    return np.asarray(0.5 * distances[before] * (distances[last] / distances[before]) ** share)


def _strip_images() -> tuple[Floats, Floats]:
    """The order of each image between two barriers, and how many it stands for. Far ones go in blocks."""
    edges = np.append(np.arange(0.5, 8), 8.5 * 1.25 ** np.arange(28))
    orders = (edges[1:] + edges[:-1]) / 2
    return np.append(orders, -orders), np.tile(np.diff(edges), 2)


def _at_distances(distances: Floats, drawdown: Floats, wanted: Floats) -> Floats:
    """Each draw's drawdown (draw, time) at its own distance, linear in ln r."""
    position = np.interp(np.log(wanted), np.log(distances), np.arange(len(distances)))
    inner, rows = np.minimum(position.astype(int), len(distances) - 2), np.arange(len(wanted))
    share = (position - inner)[:, None]
    found = (1 - share) * drawdown[rows, inner] + share * drawdown[rows, inner + 1]
    return np.asarray(found * (wanted <= distances[-1])[:, None])


def unseen_drawdown(draws: ModelDraws, reach: Floats, scenario: WellTest) -> Floats:
    """What boundaries beyond the reach add, as (draw, probe, time), by the method of images.

    The probes must share their times. Each draw gets no boundary, a barrier, a pair of parallel barriers or
    a source, in any direction. No image counts as nearer than its well, which leaves a place beyond a
    barrier with the drawdown that it would have on it. A model with a boundary of its own gets none.
    """
    probes, well = scenario.setup.probes, scenario.well
    out = np.zeros((len(draws), len(probes), len(probes[0].times)))
    # A lattice covers kinds, distances and directions more evenly than random numbers would.
    steps = np.outer([0.8191725134, 0.6710436067, 0.5497004779], np.arange(len(draws)))
    kind, farness, turn = (steps + np.random.default_rng([draws.fit.seed, 11]).random((3, 1))) % 1
    rows = np.flatnonzero(kind < ONE_BARRIER + TWO_BARRIERS + ONE_SOURCE)
    if is_bounded(draws) or not len(rows):
        return out
    kind, gap = kind[rows], np.maximum(reach[rows], _NEAREST) * (1 - farness[rows]) ** -_FARTHER
    normal, paired = np.exp(2j * math.pi * turn[rows]), np.flatnonzero(kind < TWO_BARRIERS)
    single = np.flatnonzero(kind >= TWO_BARRIERS)
    signs = np.where(kind[single] < ONE_BARRIER + TWO_BARRIERS, 1.0, -1.0)[:, None]
    images = [(single, 1.0, signs), *((paired, *image) for image in zip(*_strip_images(), strict=True))]
    sources = [(0j, scenario.forcing, well.screen)]
    sources += [(complex(o.x - well.x, o.y - well.y), o.forcing, o.screen) for o in scenario.other_wells]
    for origin, forcing, screen in sources:
        distances, drawdown = _profiles(draws.only(rows), forcing, screen, probes[0].times, 0.5 * gap.min())
        turned = origin / normal
        for which, order, weight in images:
            own = turned[which]
            image = 2 * order * gap[which] + (-own.conj() if round(order) % 2 else own)
            for index, probe in enumerate(probes):
                place = (probe.distance or 0.0) * np.exp(1j * probe.angle)
                apart = np.maximum(np.abs(image * normal[which] - place), abs(place - origin))
                if not probe.is_flow:
                    out[rows[which], index] += weight * _at_distances(distances, drawdown[which], apart)
    return out
