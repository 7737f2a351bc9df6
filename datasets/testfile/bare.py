"""Lengths and rates that were written without a unit. They are SI, which surprises on a site in feet."""

from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any

from wellposed.datasets.units import factor, pretty, split_value
from wellposed.forward.errors import InputError

_LENGTHS = (
    *("distance", "x", "y", "depth", "screen", "at", "place", "limit", "available_drawdown", "displacement"),
    *(
        "radius",
        "well_radius",
        "casing_radius",
        "pack_radius",
        "outer_radius",
        "transducer_depth",
        "gauge_height",
        "drawdown",
    ),
    *("thickness", "lower_thickness", "unsaturated_thickness", "boundary_distance", "r_skin", "static_level"),
)
_SI_UNITS = dict.fromkeys(_LENGTHS, "m") | {"rate": "m^3/s", "depletion": "m^3/s", "T": "m^2/s"}
_SI_UNITS |= {"Kr": "m/s", "Kz": "m/s", "Ss": "1/m"}
_STEPS = {"steps": "rate", "heads": "drawdown"}
"""What the pairs in each kind of schedule hold."""
_OF_A_PRIOR = ("low", "high", "mean", "median", "value")
_OTHER_TABLES = ("noise", "where", "data", "times", "values", "rates", "report")


def bare_number(value: Any) -> float:
    """The number, if it was written without a unit, and otherwise 0."""
    if not isinstance(value, Real | str):
        return 0.0
    try:
        number, unit = split_value(value, "")
    except InputError:
        return 0.0
    return 0.0 if unit else number


def _name_of(key: str, table: Mapping[str, Any]) -> str:
    return "heads" if key == "steps" and table.get("kind") == "constant-head" else key


def bare_values(given: Any, name: str = "") -> Iterator[tuple[str, float, str]]:
    """The key, the number and the SI unit of each, anywhere in a table of keys."""
    if isinstance(given, Mapping):
        for key, value in given.items():
            if key not in _OTHER_TABLES:
                yield from bare_values(value, name if key in _OF_A_PRIOR else _name_of(str(key), given))
    elif isinstance(given, list | tuple):
        for item in given:
            is_step = name in _STEPS and isinstance(item, list | tuple)
            yield from bare_values(item[-1], _STEPS[name]) if is_step else bare_values(item, name)
    elif name in _SI_UNITS and 0 < abs(number := bare_number(given)) < float("inf"):
        yield name, number, _SI_UNITS[name]


def bare_numbers(given: Mapping[str, Any]) -> list[str]:
    """A sentence on how they were read, with each in feet and gallons too; or none if there are none."""
    customary = {"m": "ft", "m^3/s": "gpm", "m^2/s": "ft^2/d", "m/s": "ft/d", "1/m": "1/ft"}
    read = []
    for name, number, unit in bare_values(given):
        other = f"{number / factor(customary[unit]):.4g} {pretty(customary[unit])}"
        read.append(f"{name.replace('_', ' ')} as {number:g} {pretty(unit)} ({other})")
    if not read:
        return []
    listed = "; ".join(dict.fromkeys(read))
    return [f"Numbers without a unit were read in SI units: {listed}. Add the unit if you meant another."]
