"""The places and the other wells of a forecast or a yield, from values that may carry units."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from wellposed.datasets.units import to_si
from wellposed.datasets.welltest import WellTest
from wellposed.forward.errors import InputError, suggest
from wellposed.forward.setup import OtherWell, Probe, Pumping, located
from wellposed.scenarios import Value, positive, screen_of
from wellposed.text.units import Units

Place: TypeAlias = Value | Mapping[str, Any]
"""An observation's name, a distance, or a table of `name`, `distance` or `x` and `y`, and a `screen`."""

NO_TIMES = np.empty(0)
_PLACE_KEYS = ("name", "distance", "angle", "x", "y", "screen", "depth")


def table_of(
    given: object, what: str, keys: Collection[str], needed: Collection[str] = ()
) -> Mapping[str, Any]:
    """A mapping with known keys only, and all the `needed` ones."""
    if not isinstance(given, Mapping):
        raise InputError(f"{what}: {given!r} is not a table. Give a dict with {', '.join(needed or keys)}.")
    for key in set(given) - set(keys):
        raise InputError(f"{what}: '{key}' is no key. {suggest(str(key), keys)}")
    for key in (key for key in needed if given.get(key) is None):
        raise InputError(f"{what}: '{key}' is missing. Give {', '.join(needed)}.")
    return given


def several(given: Any) -> list[Any]:
    """One value or many, as a list."""
    return [given] if isinstance(given, str | Mapping) or not hasattr(given, "__iter__") else list(given)


def well_probe(test: WellTest) -> Probe:
    """The pumped well, under the name of its own observation if it has one."""
    own = [o.name for o in test.observations if o.probe.in_well and not o.probe.is_flow]
    return Probe(own[0] if own else test.well.name, NO_TIMES)


def _named(test: WellTest, name: str) -> Probe:
    known = {o.name: o.probe for o in test.observations if not o.probe.is_flow}
    if name in known:
        return replace(known[name], times=NO_TIMES, reference_time=None)
    if name == test.well.name:
        return well_probe(test)
    raise InputError(f"the test has no observation '{name}'. {suggest(name, known)} Or give a distance.")


def probe_at(test: WellTest, place: Place, units: Units) -> Probe:
    """In a stack of layers, a place with no screen reads the depths of the pumped well's."""
    if isinstance(place, str):
        is_name = any(o.name == place for o in test.observations) or not place.lstrip(" +-.")[:1].isdigit()
        place = {"name" if is_name else "distance": place}
    keys = table_of(place if isinstance(place, Mapping) else {"distance": place}, "a place", _PLACE_KEYS)
    if set(keys) == {"name"}:
        return _named(test, str(keys["name"]))
    screen = screen_of(keys.get("screen"), keys.get("depth"))
    if screen is None and (test.aquifer.layers or test.aquifer.thickness == np.inf):
        screen = test.well.screen
    probe = Probe("", NO_TIMES, screen=screen)
    if {"distance", "x", "y"} & set(keys) == {"distance"}:
        distance = positive(keys["distance"], "m", "distance")
        angle = to_si(keys.get("angle", probe.angle), "rad", "angle")
        probe, name = replace(probe, distance=distance, angle=angle), units.amount(distance, "length")
        if test.setup.is_mapped:
            x, y = test.well.x + distance * np.cos(angle), test.well.y + distance * np.sin(angle)
            probe = located(probe, test.well, float(x), float(y))
    elif {"distance", "angle", "x", "y"} & set(keys) == {"x", "y"}:
        x, y = (to_si(keys[axis], "m", axis) for axis in "xy")
        size = units.of("length")[1]
        probe, name = located(probe, test.well, x, y), f"({x / size:.10g}, {y / size:.10g})"
    else:
        raise InputError("a place has a distance, or else x and y. Give one or the other.")
    return replace(probe, name=str(keys.get("name", name)))


def pumping_of(rate: Value | None, steps: Sequence[Sequence[Value]] | None, what: str) -> Pumping:
    """A constant rate from time 0, or [time, rate] pairs."""
    if (rate is None) == (steps is None):
        raise InputError(f"{what} needs a rate or steps. Give one of them.")
    schedule = [(0.0, rate)] if steps is None else list(steps)
    if not schedule or any(
        isinstance(step, str) or not hasattr(step, "__len__") or len(step) != 2 for step in schedule
    ):
        raise InputError(f"{what}: give steps as a list of [time, rate] pairs.")
    times = np.array([to_si(time, "s", "steps") for time, _ in schedule])
    rates = np.array([to_si(flow, "m^3/s", "rate") for _, flow in schedule])
    if (np.diff(times) <= 0).any() or times[0] < 0:
        raise InputError(f"{what}: the times of the steps must increase from 0. Put them in order.")
    if not rates.any():
        raise InputError(f"{what} pumps nothing. Give a rate other than 0.")
    return Pumping(times, rates)


def with_other_wells(test: WellTest, given: Sequence[Mapping[str, Any]] | None) -> WellTest:
    """The test with these other wells in place of its own. None keeps its own."""
    if given is None:
        return test
    wells = []
    for number, each in enumerate(several(given), start=1):
        keys = table_of(
            each, "other_wells", ("name", "x", "y", "rate", "steps", "screen", "radius"), ("x", "y")
        )
        name = str(keys.get("name", f"other well {number}"))
        x, y, radius = (to_si(keys.get(key, 0.1), "m", key) for key in ("x", "y", "radius"))
        if np.hypot(x - test.well.x, y - test.well.y) <= test.well.radius + radius:
            raise InputError(f"other_wells: '{name}' stands where the tested well does. Correct its x and y.")
        screen = screen_of(keys.get("screen"), None) or test.well.screen
        forcing = pumping_of(keys.get("rate"), keys.get("steps"), f"'{name}'")
        wells.append(OtherWell(name, x, y, forcing, screen, radius))
    return replace(test, other_wells=tuple(wells))
