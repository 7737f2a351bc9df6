"""How far a test saw, and the drawdown that a boundary beyond that reach would add.

Both come from the fitted model's own drawdown against distance, so they suit any top and any medium.
"""

import cmath
import math
from collections.abc import Callable, Mapping
from dataclasses import astuple, dataclass, replace
from functools import cached_property, partial
from itertools import product

import numpy as np

from wellposed.datasets.testfile.scenarios import level_of, observed
from wellposed.datasets.welltest import UnseenBoundaries, WellTest
from wellposed.forward.arrays import Complexes, Floats, Integers
from wellposed.forward.errors import InputError
from wellposed.forward.geometry import position_of
from wellposed.forward.inversion import forcing_size
from wellposed.forward.modifiers.base import Modifier, PlanModifier, RadialModifier, WellModifier
from wellposed.forward.setup import Forcing, Oscillation, Probe, Screen
from wellposed.inference.predictive.draws import IDLE, ModelDraws, scenario_of, simplified

_FARTHER = 1.3
"""The mean of ln(distance / reach), which is exponential: half lie within 2.5 reaches."""
_NEAREST = 100.0
"""In m. After a test that saw less, such as a slug test, boundaries are placed as if it had seen this far."""
_FARTHEST_REACH, _FARTHEST_IMAGE = 3e5, 1e8
"""In m. A closed aquifer has images as far out as the drawdown spreads, which is a long way in a century."""
_PER_DECADE = 8
_LAGRANGE = np.linalg.inv(np.vander(np.arange(4.0)))
"""Takes values at 0, 1, 2 and 3 to the coefficients of the cubic through them."""
_SINGLE_IMAGES = 2
"""How many images of a closed aquifer are summed one by one in each direction. The rest are spread evenly."""


@dataclass(frozen=True, eq=False)
class _Profiles:
    """The `drawdown` (draw, distance, time) about a lone well, in an aquifer of a flow `dimension` (draw)."""

    distances: Floats
    drawdown: Floats
    dimension: Floats

    def only(self, rows: Integers) -> "_Profiles":
        return _Profiles(self.distances, self.drawdown[rows], self.dimension[rows])

    def _interpolated(self, curves: Floats, wanted: Floats) -> Floats:
        """Lagrange's cubic in ln r, kept between its two neighbours so that it cannot ring in the tail."""
        count, rows = len(self.distances), np.arange(len(wanted))
        position = np.interp(np.log(wanted), np.log(self.distances), np.arange(count))
        inner = np.minimum(position.astype(int), count - 2)
        first = np.clip(inner - 1, 0, count - 4)
        weights = np.vander(position - first, 4) @ _LAGRANGE
        cubic = sum(weights[:, [step]] * curves[rows, first + step] for step in range(4))
        ends = curves[rows, inner], curves[rows, inner + 1]
        return np.asarray(np.clip(cubic, np.minimum(*ends), np.maximum(*ends)))

    def at(self, wanted: Floats) -> Floats:
        """Each draw's drawdown (draw, time) at its own distance."""
        within = wanted <= self.distances[-1]
        return np.where(within[:, None], self._interpolated(self.drawdown, wanted), 0.0)

    def beyond(self, wanted: Floats) -> Floats:
        """∫ s d(r^n) from each draw's own distance outwards, as (draw, time)."""
        return self._interpolated(self._volumes, wanted)

    @cached_property
    def _volumes(self) -> Floats:
        """`beyond` at each of the distances, by the trapezoidal rule in ln r with its end correction."""
        n, step = self.dimension[:, None, None], math.log(self.distances[1] / self.distances[0])
        density = n * self.distances[:, None] ** n * self.drawdown
        sums = np.cumsum(density[:, ::-1], axis=1)[:, ::-1]
        return np.asarray(step * (sums - density / 2 + np.gradient(density, axis=1) / 12))


def chances_in(scenario: WellTest) -> UnseenBoundaries:
    """Those that the scenario states, or else the defaults."""
    return scenario.site.unseen_boundaries or UnseenBoundaries()


def is_bounded(draws: ModelDraws) -> bool:
    """Whether the model has a boundary of its own."""
    return bool(draws.model.boundaries) or draws.part.test.aquifer.outer_radius < math.inf


def spoils_symmetry(modifier: Modifier) -> bool:
    """Whether drawdown would depend on more than the distance from a well, or on which well is pumped."""
    is_zone = isinstance(modifier, RadialModifier) and modifier.zoned
    return is_zone or isinstance(modifier, PlanModifier) or bool(modifier.boundaries)


def _profiles(
    draws: ModelDraws, forcing: Forcing, screen: Screen | None, times: Floats, nearest: float, farthest: float
) -> _Profiles:
    """Those of the model with no boundaries."""
    test = draws.part.test
    nearest = min(max(nearest, 2 * test.well.radius), farthest / 10)
    distances = np.geomspace(nearest, farthest, round(_PER_DECADE * math.log10(farthest / nearest)) + 1)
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
    bare = simplified(bare, lambda modifier: spoils_symmetry(modifier) or modifier in nonlinear)
    rings = [Probe(f"ring {radius}", times, float(radius), level_of(test, screen)) for radius in distances]
    try:
        scenario = scenario_of(bare, observed(replace(endless, forcing=forcing), rings, times))
    except InputError:
        if not draws.model.steady:
            raise
        raise InputError(
            f"the fit of '{draws.model.name}' rests on a fixed head and has no storage, so it cannot tell "
            "what longer pumping would reach. Fit a model without +steady, and ask again."
        ) from None
    values = scenario.values(draws.values, draws.fit.seed)
    drawdown = np.nan_to_num(scenario.evaluate(values)).reshape(len(draws), len(distances), len(times))
    dimension = np.full(len(draws), 2.0)
    for part in draws.model.on(RadialModifier):
        dimension += part.dimension(values) - 2
    return _Profiles(distances, drawdown, dimension)


def _falls_to(distances: Floats, peaks: Floats, level: float) -> Floats:
    """For each draw, the distance at which its peaks (draw, distance) first fall to a level."""
    excess = np.log(peaks / level + 1e-12)
    last = np.minimum(np.logical_and.accumulate(excess > 0, axis=1).sum(axis=1), len(distances) - 1)
    rows, before = np.arange(len(peaks)), np.maximum(last - 1, 0)
    above, below = excess[rows, before], excess[rows, last]
    share = np.clip(above / np.maximum(above - below, 1e-9), 0.0, 1.0)
    return np.asarray(distances[before] * (distances[last] / distances[before]) ** share)


def reaches_of(draws: ModelDraws) -> dict[int, Floats]:
    """For each draw, the farthest distance in m at which the test would have shown 1, 2 or 4 barriers.

    Their image wells, twice as far, would have added 1 % to the drawdown of a typical well, and at least
    twice the scatter about the fit. For one barrier in Theis' aquifer that is about 1.3 sqrt(T t / S).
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
    profiles = _profiles(draws, test.forcing, test.well.screen, times, 0.5, _FARTHEST_REACH)
    highest = np.abs(profiles.drawdown).max(axis=2)
    counts = {kind.sides for kind in _KINDS}
    return {sides: _falls_to(profiles.distances, highest, noticed / sides) / 2 for sides in counts}


def _strip_images() -> tuple[Floats, Floats]:
    """The order of each image between two barriers, and how many it stands for. Far ones go in blocks."""
    edges = np.append(np.arange(0.5, 8), 8.5 * 1.25 ** np.arange(28))
    orders = (edges[1:] + edges[:-1]) / 2
    return np.append(orders, -orders), np.tile(np.diff(edges), 2)


def _mirrored(order: float, gap: Floats, along: Floats) -> Floats:
    """The coordinate of an image of this order, between barriers at -gap and gap."""
    return 2 * order * gap + (-along if round(order) % 2 else along)


def _from_image(profiles: _Profiles, gap: Floats, well: Complexes, place: Complexes, order: float) -> Floats:
    """No image counts as nearer than its well, so a place beyond a barrier has the drawdown of one on it."""
    image = _mirrored(order, gap, well.real) + 1j * well.imag
    return profiles.at(np.maximum(np.abs(image - place), np.abs(well - place)))


def _from_source(profiles: _Profiles, gap: Floats, well: Complexes, place: Complexes) -> Floats:
    return -_from_image(profiles, gap, well, place, 1)


def _from_strip(profiles: _Profiles, gap: Floats, well: Complexes, place: Complexes) -> Floats:
    images = zip(*_strip_images(), strict=True)
    return np.asarray(sum(count * _from_image(profiles, gap, well, place, order) for order, count in images))


def _from_square(profiles: _Profiles, gap: Floats, well: Complexes, place: Complexes) -> Floats:
    """Four barriers about the tested well have a lattice of images, one in each square of their size.

    The far images together give ∫ s dA / A, the water that an endless aquifer would take from out there,
    spread over the area A. In a flow dimension n, volumes go as r^n, and A is that within the radius R of a
    circle as large as the square. Nothing is added for a well or a place outside the square.
    """
    radius, n = 2 * gap / math.sqrt(math.pi), profiles.dimension
    total = profiles.beyond((2 * _SINGLE_IMAGES + 1) * radius) / (radius**n)[:, None]
    for across, up in product(range(-_SINGLE_IMAGES, _SINGLE_IMAGES + 1), repeat=2):
        if across or up:
            image = _mirrored(across, gap, well.real) + 1j * _mirrored(up, gap, well.imag)
            density = n / 2 * (2 * gap * math.hypot(across, up) / radius) ** (n - 2)
            total += density[:, None] * profiles.at(np.abs(image - place))
    inside = np.abs([well.real, well.imag, place.real, place.imag]).max(axis=0) < gap
    return np.asarray(total * inside[:, None])


@dataclass(frozen=True)
class _Kind:
    """It has `sides` at the same gap from the tested well, one of them across the positive x axis.

    `added` gives its drawdown (draw, time) from the profiles, the gap, and where a well and a place lie.
    """

    sides: int
    added: Callable[[_Profiles, Floats, Complexes, Complexes], Floats]


_KINDS = (
    _Kind(1, partial(_from_image, order=1)),
    _Kind(2, _from_strip),
    _Kind(4, _from_square),
    _Kind(1, _from_source),
)
"""In the order of the fields of `UnseenBoundaries`."""


@dataclass(frozen=True)
class Footprint:
    """A circle that no unseen boundary crosses. Its `centre` is x + iy in m from the tested well."""

    centre: complex = 0j
    radius: float = 0.0


AT_THE_WELL = Footprint()


def _sources(scenario: WellTest) -> dict[tuple[Forcing, Screen | None], list[complex]]:
    """Where the wells lie that share a forcing and a screen, and so a profile."""
    sources: dict[tuple[Forcing, Screen | None], list[complex]] = {}
    if abs(forcing_size(scenario.forcing)[1]) > IDLE:
        sources[scenario.forcing, scenario.well.screen] = [0j]
    for other in scenario.other_wells:
        sources.setdefault((other.forcing, other.screen), []).append(position_of(other, scenario.setup))
    return sources


def unseen_drawdown(
    draws: ModelDraws, reaches: Mapping[int, Floats], scenario: WellTest, footprint: Footprint = AT_THE_WELL
) -> Floats:
    """What boundaries beyond the reach add, as (draw, probe, time), by the method of images.

    The probes must share their times. Each draw gets no boundary or one of the kinds, by the scenario's
    chances and in any direction. A model with a boundary of its own gets none. They lie about the centre of
    the `footprint`, where the test has cleared a circle of its reach less the distance from the tested well.
    """
    probes = scenario.setup.probes
    out = np.zeros((len(draws), len(probes), len(probes[0].times)))
    # A lattice covers kinds, distances and directions more evenly than random numbers would.
    steps = np.outer([0.8191725134, 0.6710436067, 0.5497004779], np.arange(len(draws)))
    lot, farness, turn = (steps + np.random.default_rng([draws.fit.seed, 11]).random((3, 1))) % 1
    kinds = np.searchsorted(np.cumsum(astuple(chances_in(scenario))), lot, side="right")
    rows = np.flatnonzero(kinds < len(_KINDS))
    if is_bounded(draws) or not len(rows):
        return out
    reach = np.array([reaches[kind.sides] for kind in _KINDS])[kinds[rows], rows]
    cleared = np.maximum(reach - abs(footprint.centre), max(_NEAREST, footprint.radius))
    gap = cleared * (1 - farness[rows]) ** -_FARTHER
    normal = np.exp(2j * math.pi * turn[rows])
    places = {i: cmath.rect(p.distance or 0.0, p.angle) for i, p in enumerate(probes) if not p.is_flow}
    for (forcing, screen), origins in _sources(scenario).items():
        profiles = _profiles(
            draws.only(rows), forcing, screen, probes[0].times, gap.min() / 2, _FARTHEST_IMAGE
        )
        for number in np.unique(kinds[rows]):
            which = np.flatnonzero(kinds[rows] == number)
            # Each draw stands once for each well.
            each = np.tile(which, len(origins))
            wells = (np.repeat(origins, len(which)) - footprint.centre) / normal[each]
            added = partial(_KINDS[number].added, profiles.only(each), gap[each], wells)
            for index, place in places.items():
                by_well = added((place - footprint.centre) / normal[each])
                out[rows[which], index] += by_well.reshape(len(origins), len(which), -1).sum(axis=0)
    return out
