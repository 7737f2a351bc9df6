"""The places, times and pumping that a prediction, a forecast, a yield or a design is asked for.

Values may carry units. Steps, screens and angles are read by the functions that read them in a test file.
"""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from wellposed.datasets.testfile.faults import read_angle
from wellposed.datasets.testfile.forcing import read_steps
from wellposed.datasets.testfile.geometry import read_fixed_screen
from wellposed.datasets.testfile.unseen import read_unseen
from wellposed.datasets.units import to_si
from wellposed.datasets.welltest import Observation, UnseenBoundaries, WellTest
from wellposed.forward.arrays import Floats
from wellposed.forward.errors import InputError, suggest
from wellposed.forward.setup import OtherWell, Probe, Pumping, Screen, located

Value: TypeAlias = float | str
"""A number in SI units, or text with a unit."""
Steps: TypeAlias = Sequence[Sequence[Value]]
"""Pairs of a time and the rate that begins then."""
Place: TypeAlias = Value | Mapping[str, Any]
"""An observation's name, a distance, or a table of `_PLACE_KEYS`."""
Chances: TypeAlias = bool | str | Mapping[str, Value]
"""Of unseen boundaries: False or "off", a table of kinds, or text such as "barrier 30 %, closed 0"."""

NO_TIMES = np.empty(0)
STREAM = Probe("stream", NO_TIMES, quantity="depletion")

_POSITION_KEYS = ("distance", "angle", "x", "y")
_PLACE_KEYS = ("name", *_POSITION_KEYS, "screen", "depth")
_WELL_KEYS = ("name", "x", "y", "rate", "steps", "screen", "radius")
USUAL_RADIUS = 0.1
"""Of another well that is given none, in m."""


def positive(value: Value, unit: str, name: str) -> float:
    """A value above 0, in this SI unit."""
    number = to_si(value, unit, name)
    if number <= 0:
        raise InputError(f"{name}: {value!r} is not above 0. Give a positive value.")
    return number


def several(given: Any) -> list[Any]:
    """One value or many, as a list. None is an empty one."""
    if given is None:
        return []
    if isinstance(given, str | Mapping) or not np.iterable(given):
        return [given]
    return list(given)


def read_times(given: Value | Iterable[Value]) -> Floats:
    """One time or many, in s."""
    seconds = np.array([to_si(time, "s", "times") for time in several(given)])
    if not len(seconds) or (seconds < 0).any():
        raise InputError("times: give at least one, and none before 0.")
    return seconds


def read_pumping(rate: Value | None, steps: Steps | None, what: str, *, from_zero: bool = False) -> Pumping:
    """A constant rate from time 0, or steps. Those may begin before time 0, unless they run `from_zero`."""
    if (rate is None) == (steps is None):
        raise InputError(f"{what} needs a rate or steps. Give one of them.")
    if steps is None:
        return Pumping(np.zeros(1), np.array([to_si(rate, "m^3/s", "rate")]))
    return read_steps([several(step) for step in several(steps)], f"{what}: steps", from_zero=from_zero)


def read_screen(test: WellTest, screen: Sequence[Value] | None, depth: Value | None) -> Screen | None:
    """The depths that a place is open to, if they are given."""
    if screen is not None and depth is not None:
        raise InputError("a place has a screen or a depth. Give one of them.")
    if depth is not None:
        return read_fixed_screen([depth, depth], test.aquifer, "depth")
    if screen is None or isinstance(screen, str):
        return read_fixed_screen(screen, test.aquifer, "screen")
    return read_fixed_screen(several(screen), test.aquifer, "screen")


def known_keys(given: object, what: str, keys: Collection[str]) -> dict[str, Any]:
    """The keys that have a value. All must be known."""
    if not isinstance(given, Mapping):
        raise InputError(f"{what}: {given!r} is not a table. Give a dict with some of {', '.join(keys)}.")
    for key in given:
        if key not in keys:
            raise InputError(f"{what}: unknown key '{key}'. {suggest(str(key), keys)}")
    return {key: value for key, value in given.items() if value is not None}


def place_at(test: WellTest, probe: Probe, distance: float, angle: float) -> Probe:
    """The probe at this distance and direction from the tested well, and on the map if there is one."""
    if not test.setup.is_mapped:
        return replace(probe, distance=distance, angle=angle)
    x = test.well.x + distance * math.cos(angle)
    y = test.well.y + distance * math.sin(angle)
    return replace(probe, distance=distance, angle=angle, x=x, y=y)


def _new_place(test: WellTest, name: str, keys: Mapping[str, Any]) -> Probe:
    """At a `distance` and `angle`, at `x` and `y`, or with none of those the tested well."""
    probe = Probe(name, NO_TIMES, screen=read_screen(test, keys.get("screen"), keys.get("depth")))
    position = keys.keys() & _POSITION_KEYS
    if not position:
        return probe
    if position == {"x", "y"}:
        return located(probe, test.well, to_si(keys["x"], "m", "x"), to_si(keys["y"], "m", "y"))
    if position not in ({"distance"}, {"distance", "angle"}):
        raise InputError("a place is x and y, or a distance and perhaps an angle. Give one or the other.")
    distance = positive(keys["distance"], "m", "distance")
    return place_at(test, probe, distance, read_angle(keys.get("angle", probe.angle), "angle"))


def well_probe(test: WellTest) -> Probe:
    """The pumped well, under the name of its own observation if it has one."""
    for observation in test.observations:
        if observation.probe.in_well and not observation.probe.is_flow:
            return Probe(observation.name, NO_TIMES)
    return Probe(test.well.name, NO_TIMES)


def has_observation(test: WellTest, name: object) -> bool:
    return any(observation.name == name for observation in test.observations)


def _named(test: WellTest, name: str, fitted_with: Sequence[WellTest]) -> Observation:
    """One of the test's observations, or its pumped well."""
    known = {observation.name: observation for observation in test.observations}
    if name in known:
        return known[name]
    if name == test.well.name:
        return Observation(well_probe(test))
    for other in fitted_with:
        if has_observation(other, name):
            raise InputError(
                f"'{name}' was read in the test '{other.name}', and '{test.name}' is being pumped. Choose "
                f'that test with --test "{other.name}" (test= in Python), or give the distance of the place.'
            )
    raise InputError(f"the test has no observation '{name}'. {suggest(name, known)} Or give a distance.")


def read_observation(
    test: WellTest, keys: Mapping[str, Any], times: Floats, readings: bool, fitted_with: Sequence[WellTest]
) -> Observation:
    """The place of a prediction. For `readings`, a fitted record of recovery keeps its datum."""
    keys = known_keys(keys, "a place", _PLACE_KEYS)
    if "name" not in keys:
        return Observation(replace(_new_place(test, "prediction", keys), times=times))
    if len(keys) > 1:
        raise InputError("an observation has its own place. Give its name, or else a distance.")
    fitted = _named(test, keys["name"], fitted_with)
    reference_time = fitted.probe.reference_time if readings else None
    probe = replace(fitted.probe, times=times, reference_time=reference_time)
    kept = ("offset", "drift", "before", "influences", "tidal", "relative")
    return Observation(probe, **{key: getattr(fitted, key) for key in kept})


def level_of(test: WellTest, screen: Screen | None) -> Screen | None:
    """Where to read the effect of a well's screen: at its depths in layers or a thickness without end."""
    return screen if test.aquifer.layers or test.aquifer.thickness == math.inf else None


def read_place(
    test: WellTest, place: Place, fitted_with: Sequence[WellTest], naming: Callable[[Sequence[float]], str]
) -> Probe:
    """A place whose drawdown is forecast or limited. `naming` labels a distance, or an x and a y."""
    if isinstance(place, str):
        is_number = place.lstrip(" +-.")[:1].isdigit()
        is_known = any(has_observation(each, place) for each in (test, *fitted_with))
        place = {"distance" if is_number and not is_known else "name": place}
    keys = known_keys(place if isinstance(place, Mapping) else {"distance": place}, "a place", _PLACE_KEYS)
    if keys.keys() == {"name"}:
        probe = _named(test, str(keys["name"]), fitted_with).probe
        if probe.is_flow:
            raise InputError(f"'{probe.name}' is a record of flow. Name a well, or give a distance.")
        return replace(probe, times=NO_TIMES, reference_time=None)
    if keys.keys().isdisjoint(_POSITION_KEYS):
        raise InputError("a place has a distance, or else x and y. Give one or the other.")
    probe = _new_place(test, "", keys)
    lengths = [to_si(keys[key], "m", key) for key in ("distance", "x", "y") if key in keys]
    name = str(keys.get("name", naming(lengths)))
    return replace(probe, name=name, screen=probe.screen or level_of(test, test.well.screen))


def lacks_direction(test: WellTest, place: Place | None, probe: Probe) -> bool:
    """Whether the direction of a place from the pumped well was assumed. None stands for a fitted well."""
    if isinstance(place, Mapping) and any(place.get(key) is not None for key in ("angle", "x")):
        return False
    is_mapped = has_observation(test, probe.name) and probe.x is not None
    return bool(probe.distance) and probe.angle == Probe.angle and not is_mapped


def _other_well(test: WellTest, given: object, number: int) -> OtherWell:
    keys = known_keys(given, "other_wells", _WELL_KEYS)
    name = str(keys.get("name", f"other well {number}"))
    if not keys.keys() >= {"x", "y"}:
        raise InputError(f"other_wells: the place of '{name}' is missing. Give its x and y.")
    x = to_si(keys["x"], "m", "x")
    y = to_si(keys["y"], "m", "y")
    radius = to_si(keys.get("radius", USUAL_RADIUS), "m", "radius")
    if math.hypot(x - test.well.x, y - test.well.y) <= test.well.radius + radius:
        raise InputError(f"other_wells: '{name}' stands where the tested well does. Correct its x and y.")
    screen = read_screen(test, keys.get("screen"), None) or test.well.screen
    forcing = read_pumping(keys.get("rate"), keys.get("steps"), f"'{name}'")
    if not forcing.rates.any():
        raise InputError(f"'{name}' pumps nothing. Give a rate other than 0.")
    return OtherWell(name, x, y, forcing, screen, radius)


def with_other_wells(test: WellTest, given: Sequence[Mapping[str, Any]] | None) -> WellTest:
    """The test with these other wells in place of its own. None keeps its own."""
    if given is None:
        return test
    wells = [_other_well(test, keys, number) for number, keys in enumerate(several(given), start=1)]
    return replace(test, other_wells=tuple(wells))


def with_unseen_boundaries(
    test: WellTest, given: Chances | None, fitted_with: Sequence[WellTest]
) -> WellTest:
    """The test with these chances. A kind that they leave out has that of the first file to state any."""
    stated = (each.site.unseen_boundaries for each in (test, *fitted_with))
    chances = next(filter(None, stated), UnseenBoundaries())
    if given is not None:
        chances = read_unseen(given, "unseen_boundaries", chances)
    return replace(test, site=replace(test.site, unseen_boundaries=chances))


def observed(test: WellTest, probes: Sequence[Probe], times: Floats) -> WellTest:
    """The test with these places instead of its own, all read at the same times."""
    names = [probe.name for probe in probes]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"two places are called '{name}'. Give each place once, with a name of its own.")
    return replace(test, observations=tuple(Observation(replace(probe, times=times)) for probe in probes))
