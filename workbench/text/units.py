"""Numbers and units for people to read.

An estimate has as many digits as its interval can bear. The units of a report are one consistent set, in
which single units may be replaced.
"""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias

from wellposed.datasets.testfile.heads import PRESSURE
from wellposed.datasets.units import WATER_WEIGHT, canonical, factor, is_unit, measures, pretty, scale
from wellposed.datasets.welltest import WellTest
from wellposed.forward.errors import InputError, suggest
from wellposed.forward.parameters import PARAMETERS, base_name

NONE = "–"
_MOST_DIGITS = 7
Choice: TypeAlias = str | Mapping[str, str]
"""A set, single units, or both: "us", {"T": "gpd/ft"} or "us, T=gpd/ft"."""
Unit: TypeAlias = tuple[str, float]
"""A unit, and how many SI units make one of it."""

QUANTITIES = {
    "length": "m",
    "drawdown": "m",
    "time": "s",
    "rate": "m^3/s",
    "transmissivity": "m^2/s",
    "conductivity": "m/s",
}
SETS: Mapping[str, tuple[str, str, Mapping[str, str]]] = {
    "si": ("m", "s", {"time": "s"}),
    "metric": ("m", "d", {}),
    "us": ("ft", "d", {"rate": "gpm"}),
}
"""The length and the time that all units of a set are made of, and its exceptions."""

_SPELLINGS = {"metres-days": "metric", "meters-days": "metric", "field": "us", "us-field": "us"}
_CLOCK = ("s", "min", "h", "d", "yr")
_BRIEF = ("lag", "period")
_FEET = ("ft", "in", "gal", "gp", "cf", "mgd", "acre", "afy", "yd", "mi/")


def number(value: float | None, digits: int = 4, powers: bool = False) -> str:
    """A value to so many significant digits, with a power of ten if need be or if asked. A dash is none."""
    if value is None or not math.isfinite(value):
        return NONE
    power = f"{value:.{digits - 1}e}"
    rounded, exponent = float(power), int(power.partition("e")[2])
    if value != 0 and (powers or not 1e-3 <= abs(rounded) < 1e6):
        return re.sub(r"e\+?(-?)0?", r"e\1", power)
    return f"{rounded + 0.0:.{max(0, digits - 1 - exponent)}f}"


def stated(value: float, digits: int = 4) -> str:
    """A value that someone stated, without the zeros that `number` pads it with."""
    if value == math.inf:
        return "infinite"
    lead, mark, power = number(value, max(digits, 5 if 1e3 <= abs(value) < 1e6 else 0)).partition("e")
    return (lead.rstrip("0").rstrip(".") if "." in lead else lead) + mark + power


def within(value: float, low: float, high: float) -> str:
    """A value rounded at the second digit of an interval's width, and to at least two digits of its own."""
    if not (math.isfinite(value) and value and 0 < high - low < math.inf):
        return number(value)
    last = math.floor(math.log10(high - low)) - 1
    digits = min(_MOST_DIGITS, max(2, math.floor(math.log10(abs(value))) - last + 1))
    # Ends that are near each other are written alike.
    return number(value, digits, powers=0 < high < 2 * low and (low < 1e-3 or high >= 1e6))


def chance(probability: float) -> str:
    """A probability in whole per cent, which never reads as certain."""
    if probability > 0.995:
        return "over 99 %"
    return "under 1 %" if probability < 0.005 else f"{100 * probability:.0f} %"


def span(low: float, high: float) -> str:
    """An interval, such as "412 to 497"."""
    return NONE if math.isnan(low) else f"{within(low, low, high)} to {within(high, low, high)}"


def limit(more_than: float, less_than: float, unit: str = "") -> str:
    """Such as "more than 390 d". The side that has no limit is NaN, and with neither the text is empty."""
    if math.isnan(more_than) and math.isnan(less_than):
        return ""
    side, value = ("less", less_than) if math.isnan(more_than) else ("more", more_than)
    return f"{side} than {number(value, 2)} {pretty(unit)}".strip()


def estimate(value: float, low: float, high: float) -> tuple[str, str]:
    """A value and its interval, such as "453" and "412 to 497"."""
    return within(value, low, high), span(low, high)


@dataclass(frozen=True)
class Units:
    """Units made of one `length` and one `time`, except the `single` ones, by quantity or parameter."""

    length: str = "m"
    time: str = "s"
    single: Mapping[str, str] = field(default_factory=dict)

    def of(self, name: str, si_unit: str | None = None) -> Unit:
        """The unit of one of the `QUANTITIES`, of a parameter, or of anything whose SI unit is given."""
        base = base_name(name)
        if si_unit is None:
            si_unit = QUANTITIES[base] if base in QUANTITIES else PARAMETERS[base].unit
        if si_unit == "rad" and not {name, base} & set(self.single):
            return "deg", factor("deg")
        if si_unit in ("", "1") or not is_unit(si_unit):
            return ("" if si_unit == "1" else si_unit), 1.0
        for key in (name, base, *_kin(base, si_unit)):
            if key in self.single and measures(self.single[key], si_unit):
                return self.single[key], factor(self.single[key])
        if si_unit == "s" and base.endswith("_time"):
            return self.of("time")
        if si_unit == "s" and (base in _BRIEF or _is_noise(base)):
            return "s", 1.0
        if si_unit == "s^2/m^5" and self.of("rate")[0] == "gpm":
            return f"{self.length}/gpm^2", factor(f"{self.length}/gpm^2")
        unit = canonical(si_unit).translate({ord("m"): self.length, ord("s"): self.time})
        return (unit, factor(unit)) if is_unit(unit) else (si_unit, 1.0)

    def amount(self, value: float, name: str, si_unit: str | None = None) -> str:
        """A stated SI value with its unit, such as "788 m³/d"."""
        unit, size = self.of(name, si_unit)
        return f"{stated(value / size)} {pretty(unit)}".strip()

    def interval(self, value: float, low: float, high: float, name: str, si_unit: str | None = None) -> str:
        """An SI estimate with its unit and its interval, such as "453 m²/d (412 to 497)"."""
        unit, size = self.of(name, si_unit)
        middle, ends = estimate(value / size, low / size, high / size)
        return f"{middle} {pretty(unit)}".strip() + f" ({ends})"


def specific_drawdown_unit(units: Units) -> Unit:
    """That of s / Q and of a step test's B. It goes with the unit of the well loss."""
    if units.of("rate")[0] == "gpm":
        return f"{units.length}/gpm", factor(f"{units.length}/gpm")
    return units.of("B", "s/m^2")


def pressure_unit(test: WellTest, units: Units) -> Unit:
    """That in which a test's stages were written, or else bar or psi. Its size is in m of water."""
    unit = test.units.get(PRESSURE, "psi" if units.length == "ft" else "bar")
    return unit, factor(unit) / WATER_WEIGHT


def with_unit(text: str, unit: str) -> str:
    """A heading or the label of an axis, such as "T (m²/d)"."""
    return f"{text} ({pretty(unit)})" if unit else text


def _is_noise(name: str) -> bool:
    return name in PARAMETERS and PARAMETERS[name].scope == "noise"


def _kin(name: str, si_unit: str) -> tuple[str, ...]:
    """The quantities whose unit a name follows, the nearest first."""
    if name == "diffusivity":  # It has the SI unit of T, but is never given in gallons.
        return ()
    if si_unit == "m":
        return ("drawdown", "length") if _is_noise(name) or name in ("rmse", "displacement") else ("length",)
    if si_unit == "m/s":
        return () if _is_noise(name) else ("conductivity",)
    return {"m^3/s": ("rate",), "m^2/s": ("transmissivity",)}.get(si_unit, ())


def clock_unit(seconds: float) -> str:
    """The largest unit of time of which this is at least three."""
    return next((unit for unit in reversed(_CLOCK) if abs(seconds) >= 3 * factor(unit)), "s")


def duration(seconds: float, digits: int = 3) -> str:
    """A time in the unit that suits it, such as "31 d"."""
    whole = [unit for unit in _CLOCK[1:] if seconds / factor(unit) in (1, 2)]
    unit = whole[0] if whole else clock_unit(seconds)
    return f"{stated(seconds / factor(unit), digits)} {unit}"


def parse_choice(choice: Choice) -> tuple[str | None, dict[str, str]]:
    """The set that is named, if any, and the single units."""
    if isinstance(choice, str):
        parts = [part.partition("=") for part in choice.split(",") if part.strip()]
        choice = {(a.strip() if mark else "set"): (b if mark else a).strip() for a, mark, b in parts}
    if not isinstance(choice, Mapping):
        raise InputError(f'units: {choice!r} is not a choice of units. Give {", ".join(SETS)} or "T=m^2/d".')
    single = {str(key): str(unit) for key, unit in choice.items()}
    name = single.pop("set", None)
    if name is not None and (name := _SPELLINGS.get(name.lower(), name.lower())) not in SETS:
        raise InputError(f"units: unknown set of units '{name}'. {suggest(name, SETS)}")
    for key, unit in single.items():
        if key not in QUANTITIES and base_name(key) not in PARAMETERS:
            known = [*QUANTITIES, *PARAMETERS]
            raise InputError(f"units: unknown quantity or parameter '{key}'. {suggest(key, known)}")
        scale(unit, QUANTITIES.get(key) or PARAMETERS[base_name(key)].unit, f"units: {key}")
    return name, {key: canonical(unit) for key, unit in single.items()}


def _customary(tests: Sequence[WellTest]) -> Units:
    """Feet and days for a site in feet. Otherwise metres, with seconds if the rate has them, else days.

    The rate, and a prior's T or K, stay as they were written if they belong to that family.
    """
    written = {name: unit for test in reversed(tests) for name, unit in test.units.items()}
    feet = written.get("length") == "ft"
    length, time, single = SETS["us" if feet else "metric"]
    names = {"rate": ("rate", "amplitude"), "transmissivity": ("T",), "conductivity": ("Kr", "Kz")}
    flows = [o.unit for test in tests for o in test.observations if o.probe.is_flow]
    own = {}
    for quantity, keys in names.items():
        units = [written[key] for key in keys if key in written] + flows * (quantity == "rate")
        if units and units[0].startswith(_FEET) == feet:
            own[quantity] = units[0]
    if not feet and written.get("time", "s") == "s":
        time = "s"
    return Units(length, time, {**single, **own})


def _elapsed(tests: Sequence[WellTest]) -> str:
    """The unit of the readings' times, unless it makes the record's length an awkward number."""
    observations = [observation for test in tests for observation in test.observations]
    longest = max(float(observation.times.max()) for observation in observations)
    own = observations[0].time_unit
    return own if 0.1 <= longest / factor(own) <= 5000 else clock_unit(longest)


def units_for(tests: Sequence[WellTest], choice: Choice | None = None) -> Units:
    """The customary units for these tests, changed by their [report] table and then by `choice`."""
    units = _customary(tests)
    stored = [test.report_units for test in tests]
    for each in filter(None, [next(filter(None, stored), None), choice]):
        name, single = parse_choice(each)
        units = Units(*SETS[name]) if name else units
        units = replace(units, length=single.get("length", units.length), single={**units.single, **single})
    return replace(units, single={"time": _elapsed(tests), **units.single})
