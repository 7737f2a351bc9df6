"""What a test file says beyond the measurements: `[project]`, `[site]` and `[report]`."""

from collections.abc import Mapping
from typing import Any

from wellposed.datasets.testfile.faults import keyed
from wellposed.datasets.testfile.schema import ProjectKeys, ReportKeys, SiteKeys
from wellposed.datasets.units import canonical, scale
from wellposed.datasets.welltest import Site
from wellposed.forward.errors import InputError, suggest
from wellposed.forward.parameters import PARAMETERS, base_name

SETS = ("si", "metric", "us")
_QUANTITIES = {"length": "m", "time": "s", "rate": "m^3/s", "drawdown": "m"}
_QUANTITIES |= {"transmissivity": "m^2/s", "conductivity": "m/s"}


def read_project(keys: ProjectKeys) -> dict[str, str]:
    """The lines of the report's title block that are filled in, as text."""
    return {key: text for key, text in keys if text}


def read_site(keys: SiteKeys) -> Site:
    """What is known of the site before the test."""
    return Site(keys.aquifer, keys.material, keys.river)


def read_report_units(keys: ReportKeys) -> str | dict[str, str] | None:
    """One of `SETS`, or single units by quantity or parameter, with a `set` for the rest if given."""
    if keys.units is None:
        return None
    if not isinstance(keys.units, Mapping):
        return _set_of_units(keys.units, "report.units")
    return {str(name): _single_unit(str(name), unit) for name, unit in keys.units.items()}


def _set_of_units(word: Any, place: str) -> str:
    if isinstance(word, str) and word.strip().lower() in SETS:
        return word.strip().lower()
    raise InputError(
        f'{place}: unknown set of units {word!r:.60}. Choose "si", "metric" or "us", or give single units, '
        'like units = { length = "ft", T = "gpd/ft" }.',
        place,
        SETS,
    )


def _single_unit(name: str, unit: Any) -> str:
    place = f"report.units.{name}"
    if name == "set":
        return _set_of_units(unit, place)
    si_units = {name: parameter.unit for name, parameter in PARAMETERS.items()} | _QUANTITIES
    base = base_name(name)
    if base not in si_units:
        hint = suggest(name, ["set", *si_units])
        raise InputError(f"{place}: unknown quantity or parameter '{name}'. {hint}", place)
    if not isinstance(unit, str):
        raise InputError(f'{place}: give a unit in quotes, like "{si_units[base] or "%"}".', place)
    with keyed(place):
        scale(unit, si_units[base], place)
    return canonical(unit)
