"""The wells and the targets of a dewatering scheme, as they are asked for."""

import cmath
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np

from wellposed.datasets.testfile import scenarios
from wellposed.datasets.testfile.scenarios import NO_TIMES, USUAL_RADIUS, Place, Value, positive, several
from wellposed.datasets.units import to_si
from wellposed.datasets.welltest import WellTest
from wellposed.forward.errors import InputError
from wellposed.forward.setup import OtherWell, Probe, Pumping, located

_WELL_KEYS = ("name", "x", "y", "screen", "radius")
_UNIT_RATE = Pumping(np.zeros(1), np.ones(1))


@dataclass(frozen=True, eq=False)
class Works:
    """`wells` that all pump at one rate, and the least drawdown that each of the `targets` needs.

    `limits` holds the most drawdown or depletion that other places may have, and `available` that of the
    wells. `at_water_table` names the targets that were given no depth.
    """

    wells: tuple[OtherWell, ...]
    targets: tuple[tuple[Probe, float], ...]
    limits: tuple[tuple[Probe, float], ...] = ()
    available: float = math.inf
    at_water_table: frozenset[str] = frozenset()


def position(test: WellTest, place: Probe | OtherWell) -> complex:
    """x + iy on the test's map, in m."""
    if isinstance(place, OtherWell):
        return complex(place.x, place.y)
    return complex(test.well.x, test.well.y) + cmath.rect(place.distance or 0.0, place.angle)


def is_tested(test: WellTest, well: OtherWell) -> bool:
    return (well.x, well.y) == (test.well.x, test.well.y)


def new_wells(test: WellTest, works: Works) -> list[OtherWell]:
    """All but the tested well."""
    return [well for well in works.wells if not is_tested(test, well)]


def level_in(test: WellTest, well: OtherWell) -> Probe:
    """The probe that reads the level in a well of the works."""
    probe = Probe(well.name, NO_TIMES)
    if is_tested(test, well):
        return probe
    return located(replace(probe, screen=well.screen), test.well, well.x, well.y)


def with_a_radius(test: WellTest, radius: Value | None) -> tuple[WellTest, float]:
    """The test with a radius for its well, and the radius of new wells: that given, or the tested well's."""
    of_new_wells = test.well.radius or USUAL_RADIUS
    if radius is not None:
        of_new_wells = positive(radius, "m", "well_radius")
    return replace(test, well=replace(test.well, radius=test.well.radius or of_new_wells)), of_new_wells


def _tested_well(test: WellTest) -> OtherWell:
    well = test.well
    return OtherWell(scenarios.well_probe(test).name, well.x, well.y, _UNIT_RATE, well.screen, well.radius)


def _well(test: WellTest, given: object, number: int, radius: float) -> OtherWell:
    keys = scenarios.known_keys({"name": given} if isinstance(given, str) else given, "wells", _WELL_KEYS)
    tested = _tested_well(test)
    if keys in ({"name": tested.name}, {"name": test.well.name}):
        return tested
    name = str(keys.get("name", f"DW{number}"))
    if not keys.keys() >= {"x", "y"}:
        raise InputError(
            f"wells: the place of '{name}' is missing. Give its x and y, or '{tested.name}' for the "
            "tested well."
        )
    x = to_si(keys["x"], "m", "x")
    y = to_si(keys["y"], "m", "y")
    screen = scenarios.read_screen(test, keys.get("screen"), None) or tested.screen
    if screen is not None and screen[0] == screen[1]:
        raise InputError(f"wells: the screen of '{name}' has no length. Give its top and its bottom.")
    well = OtherWell(name, x, y, _UNIT_RATE, screen, positive(keys.get("radius", radius), "m", "radius"))
    if not _overlap(well, tested):
        return well
    if keys.keys() & {"screen", "radius"} and (well.screen, well.radius) != (tested.screen, tested.radius):
        raise InputError(
            f"wells: '{name}' stands where the tested well does, with another screen or radius. Leave those "
            "out to pump the tested well, or move it aside."
        )
    return tested


def _overlap(one: OtherWell, other: OtherWell) -> bool:
    return math.hypot(one.x - other.x, one.y - other.y) <= one.radius + other.radius


def read_wells(test: WellTest, given: Any, radius: float) -> tuple[OtherWell, ...]:
    """By default, the tested well alone. A new well has this radius, and the tested well's screen."""
    wells = [_well(test, keys, number, radius) for number, keys in enumerate(several(given), start=1)]
    for (first, one), (second, other) in combinations(enumerate(wells, start=1), 2):
        if _overlap(one, other):
            raise InputError(f"wells: numbers {first} and {second} stand in one place. Give each well once.")
    return tuple(wells or [_tested_well(test)])


def without_taken_over(test: WellTest, wells: Sequence[OtherWell]) -> WellTest:
    """The test less those of its other wells that have become wells of the works."""
    kept = [other for other in test.other_wells if not any(_overlap(other, well) for well in wells)]
    return replace(test, other_wells=tuple(kept))


def place_and_amount(given: object, what: str, key: str) -> tuple[Place, float]:
    """Of a table that has a place, and a drawdown under this key."""
    if not isinstance(given, Mapping) or key not in given:
        raise InputError(
            f'{what}: each needs a place and a {key}, as {{"distance": "250 m", "{key}": "0.5 m"}}.'
        )
    place = dict(given)
    amount = positive(place.pop(key), "m", key)
    return place["place"] if place.keys() == {"place"} else place, amount


def _is_a_well(test: WellTest, probe: Probe) -> bool:
    """Whether a place is one of the test's own wells."""
    return probe.name == test.well.name or scenarios.has_observation(test, probe.name)


def read_ground(
    test: WellTest,
    place: Place,
    wells: Sequence[OtherWell],
    fitted_with: Sequence[WellTest],
    naming: Callable[[Sequence[float]], str],
) -> Probe:
    """A place outside the pumping wells. One in the tested well, while that is idle, is moved to its face."""
    probe = scenarios.read_place(test, place, fitted_with, naming)
    for well in wells:
        if abs(position(test, probe) - position(test, well)) <= well.radius:
            raise InputError(
                f"'{probe.name}' lies in the pumping well '{well.name}', whose level is below that of the "
                "ground about it. Give a place outside the wells. To limit the drawdown in them, give the "
                "available drawdown."
            )
    if (probe.distance or 0.0) >= test.well.radius:
        return probe
    if _is_a_well(test, probe):
        probe = replace(probe, screen=test.well.screen, transducer_depth=0.0)
    return scenarios.place_at(test, probe, test.well.radius, probe.angle)


def lacks_depth(test: WellTest, place: Place, probe: Probe) -> bool:
    """Whether a place is neither a well with its own screen, nor given a screen or a depth."""
    if isinstance(place, Mapping) and any(place.get(key) is not None for key in ("screen", "depth")):
        return False
    return not _is_a_well(test, probe)
