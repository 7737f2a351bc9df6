"""The geometry of a test as arrays over a batch, so that any of its values can be a parameter."""

import cmath
import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from wellposed.forward.arrays import Complexes, Floats, Integers, Values
from wellposed.forward.setup import Aquifer, OtherWell, Screen, Setup, well_storage

_Number = TypeVar("_Number", bound=np.generic)
_Known = TypeVar("_Known")


@dataclass(frozen=True, eq=False)
class Geometry:
    """One source and the places that feel it. Each array has a row for each parameter set, or one for all.

    Positions are x + i y from the tested well. The source's screen has one of `segments` in each of the
    layers `homes`. The places are the probes outside the tested well, in order, and then the face of each
    segment if that is needed: the last `faces` of them. `in_well` are those in the tested well, and
    `depletions` those that stand for a stream. With `closed`, no water passes `outer_radius`.
    """

    thickness: Floats
    unsaturated_thickness: Floats
    lower_thickness: Floats
    outer_radius: Floats
    storage: Floats
    radius: Floats
    segments: Floats
    homes: tuple[int, ...]
    places: Complexes
    place_screens: Floats
    faces: int
    in_well: slice
    depletions: tuple[int, ...] = ()
    source: complex = 0j
    closed: bool = False
    _memory: dict[Hashable, object] = field(default_factory=dict, init=False, repr=False)

    @property
    def screen(self) -> Floats:
        """The top and the bottom of the source's whole screen, in columns."""
        return np.column_stack([self.segments[:, 0, 0], self.segments[:, -1, 1]])

    @property
    def distances(self) -> Floats:
        """Of each place from the tested well, as (set, place). One inside the radius lies on it."""
        return np.maximum(np.abs(self.places), self.radius[:, None])

    def rows(self, chosen: Integers | list[int]) -> "Geometry":
        """The geometry of some of the parameter sets."""
        arrays: dict[str, Any] = {
            name: value[chosen]
            for name, value in vars(self).items()
            if isinstance(value, np.ndarray) and len(value) > 1
        }
        return replace(self, **arrays) if arrays else self

    def remember(self, key: Hashable, compute: Callable[[], _Known]) -> _Known:
        """What follows from this geometry alone is computed once for it."""
        if key not in self._memory:
            self._memory[key] = compute()
        return cast(_Known, self._memory[key])


def stated_geometry(setup: Setup) -> dict[str, float]:
    """Every geometry value that the setup states, under its parameter name.

    A screen that was left out has no names: it follows the thickness.
    """
    aquifer, well = setup.aquifer, setup.well
    stated = {
        "thickness": aquifer.thickness or 1.0,
        "unsaturated_thickness": aquifer.unsaturated_thickness,
        "lower_thickness": aquifer.lower_thickness,
        "outer_radius": aquifer.outer_radius,
        "well_radius": well.radius,
        "casing_radius": well.casing_radius,
    }
    if well.shut_in_volume:
        stated["compressibility"] = well.compressibility
    if well.screen:
        stated["screen_top"], stated["screen_bottom"] = well.screen
    for probe in setup.probes:
        stated[f"lag[{probe.name}]"] = probe.lag
        if probe.distance is None:
            continue
        stated[f"distance[{probe.name}]"] = probe.distance
        if probe.screen and probe.screen[0] == probe.screen[1]:
            stated[f"depth[{probe.name}]"] = probe.screen[0]
        elif probe.screen:
            stated[f"screen_top[{probe.name}]"], stated[f"screen_bottom[{probe.name}]"] = probe.screen
    return stated


def layer_edges(aquifer: Aquifer) -> Floats:
    """The depths of the top of each layer and of the base of the last."""
    return np.cumsum([0.0, *(layer.thickness for layer in aquifer.layers)])


def screened_layers(aquifer: Aquifer, screen: Screen | None) -> tuple[int, ...]:
    """The layers that a screen is open to. An end within a millionth of the depth of an edge lies on it."""
    if not aquifer.layers:
        return (0,)
    edges = layer_edges(aquifer)
    top, bottom = screen or (0.0, edges[-1])
    overlaps = np.array([min(bottom, low) - max(top, high) for high, low in pairwise(edges)])
    return tuple(np.flatnonzero(overlaps > 1e-6 * edges[-1]).tolist()) or (int(overlaps.argmax()),)


def _segments(aquifer: Aquifer, screen: Floats, homes: tuple[int, ...]) -> Floats:
    segments = np.repeat(screen[:, None], len(homes), axis=1)
    if len(homes) > 1:
        segments[:, 1:, 0] = segments[:, :-1, 1] = layer_edges(aquifer)[list(homes[1:])]
    return segments


def build_geometry(setup: Setup, values: Values, has_face: bool) -> Geometry:
    """The stated geometry about the tested well, with whatever `values` holds of it put in its place."""
    known: dict[str, Any] = {**stated_geometry(setup), **values}
    count = max((len(column) for column in values.values()), default=1)

    def table(columns: list[Any]) -> Floats:
        out = np.empty((count, len(columns)))
        for index, column in enumerate(columns):
            out[:, index] = column
        return out

    def column(name: str) -> Floats:
        return table([known.get(name, 0.0)]).ravel()

    def screen(suffix: str) -> list[Any]:
        if f"depth{suffix}" in known:
            return [known[f"depth{suffix}"]] * 2
        return [
            known.get(f"screen_top{suffix}", 0.0),
            known.get(f"screen_bottom{suffix}", known["thickness"]),
        ]

    outside = [probe for probe in setup.probes if not probe.in_well]
    homes = screened_layers(setup.aquifer, setup.well.screen)
    segments, faces = _segments(setup.aquifer, table(screen("")), homes), len(homes) * has_face
    distances = table([known.get(f"distance[{probe.name}]", 0.0) for probe in outside] + [0.0] * faces)
    ends = table([end for probe in outside for end in screen(f"[{probe.name}]")])
    return Geometry(
        thickness=column("thickness"),
        unsaturated_thickness=column("unsaturated_thickness"),
        lower_thickness=column("lower_thickness"),
        outer_radius=column("outer_radius"),
        storage=well_storage(column("casing_radius"), setup.well.shut_in_volume, column("compressibility")),
        radius=column("well_radius"),
        segments=segments,
        homes=homes,
        places=distances * np.array([cmath.rect(1, probe.angle) for probe in outside] + [1 + 0j] * faces),
        place_screens=np.concatenate([ends.reshape(count, len(outside), 2), segments[:, :faces]], axis=1),
        faces=faces,
        in_well=slice(len(outside), len(outside) + faces),
        depletions=tuple(index for index, probe in enumerate(outside) if probe.quantity == "depletion"),
    )


def position_of(other: OtherWell, setup: Setup) -> complex:
    """x + i y from the tested well."""
    return complex(other.x - setup.well.x, other.y - setup.well.y)


def seen_from(other: OtherWell, setup: Setup, geometry: Geometry) -> Geometry:
    """The same places, the tested well among them, with another well as the source."""
    count, homes = len(geometry.thickness), screened_layers(setup.aquifer, other.screen)
    whole = np.column_stack([np.zeros(count), geometry.thickness])
    segments = _segments(setup.aquifer, np.tile(other.screen, (count, 1)) if other.screen else whole, homes)
    faces, source = len(homes) * (len(homes) > 1 and other.radius > 0), position_of(other, setup)
    return replace(
        geometry,
        radius=np.full(count, other.radius),
        segments=segments.astype(float),
        homes=homes,
        places=np.hstack([geometry.places, np.full((count, faces), source)]),
        place_screens=np.concatenate([geometry.place_screens, segments[:, :faces]], axis=1),
        faces=faces,
        source=source,
    )


def spread(array: NDArray[_Number], count: int) -> NDArray[_Number]:
    """An array with one row for each of `count` parameter sets."""
    return array if len(array) == count else np.repeat(array, count, axis=0)


def farthest(setup: Setup, direction: float | None = None) -> float:
    """How far the probes and other wells reach from the tested well: at all, or in one direction."""
    places = [cmath.rect(probe.distance or 0.0, probe.angle) for probe in setup.probes]
    places += [position_of(other, setup) for other in setup.other_wells]
    if direction is None:
        return max(map(abs, places), default=0.0)
    return max(place.real * math.cos(direction) + place.imag * math.sin(direction) for place in places)
