"""What stands between the text that is typed in a field and the value that is saved."""

import datetime
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import wellposed as wp
from wellposed.app.testfile import OPEN, leaves, lookup

_OFF = "off"
_LENGTHS = {"thickness", "distance", "x", "y", "screen", "depth"}
_FEET = re.compile(r"(ft|feet|foot|')$")
_SUPERSCRIPTS = {"^2": "²", "^3": "³", "^5": "⁵"}
_PRIOR_SIGNS = {"normal": ("mean", "±", "sd"), "uniform": ("low", "to", "high")}
_LONGEST_LINE, _LONGEST_PROSE = 200, 20_000


def pretty(unit: str) -> str:
    """m²/d for m^2/d."""
    return re.sub(r"\^[235](?!\d)", lambda power: _SUPERSCRIPTS[power[0]], unit)


def with_unit(number: float, unit: str, digits: int = 4) -> str | float:
    """A number in a unit, as a value for the test file."""
    rounded = float(f"{number:.{digits}g}")
    return f"{rounded:.{max(digits, 6)}g} {unit}" if unit else rounded


def _is_bare(text: str) -> bool:
    return re.fullmatch(r"(?i)[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", text) is not None


@dataclass(frozen=True)
class Text:
    """A name or a word, kept as typed. `example` stands in the empty field."""

    example: str = ""

    def read(self, text: str) -> Any:
        """The value for the file. Raises InputError with the mend."""
        if not text.isprintable() or len(text) > _LONGEST_LINE:
            raise wp.InputError(f"Give one line of at most {_LONGEST_LINE} letters.")
        return text

    def show(self, value: Any) -> str:
        return "" if value is None or value == OPEN else str(value)


@dataclass(frozen=True)
class Prose(Text):
    """Paragraphs, which get a box of several `lines`. `verbatim` ones are in a font of fixed width."""

    lines: int = 4
    verbatim: bool = False

    def read(self, text: str) -> Any:
        if len(text) > _LONGEST_PROSE:
            raise wp.InputError(f"Give at most {_LONGEST_PROSE:,} letters, and add the rest in Word.")
        return text


@dataclass(frozen=True)
class ColumnEntry(Text):
    """A column or a sheet, by its name or by its number from 1."""

    def read(self, text: str) -> Any:
        return int(text) if text.isdecimal() and len(text) < 4 else super().read(text)


@dataclass(frozen=True)
class Measure(Text):
    """A value of the kind of `si_unit`.

    A number without a unit takes the unit `assumed`, and is refused if there is none: in the file it would
    mean SI, and "5" is not meant as 5 m³/s. With `uncertain`, "30 ± 0.5 m" and "25 to 35 m" give priors.
    Messages give `hint` as an example, where the empty field shows something else.
    """

    si_unit: str = ""
    assumed: str | None = None
    uncertain: bool = False
    hint: str = ""

    def _single(self, text: str) -> str | float:
        if _is_bare(text):
            if self.assumed is None and self.si_unit and float(text) != 0:
                raise wp.InputError(f"Add the unit, as in {self.hint or self.example}.")
            unit = self.si_unit if self.assumed is None else self.assumed
            if not math.isfinite(float(text)):
                raise wp.InputError("Give an ordinary number.")
            return f"{text} {unit}" if unit else float(text)
        if re.search(r"\d,\d", text):
            raise wp.InputError("Write the number with a decimal point, and no thousands separator.")
        try:
            wp.convert(text, self.si_unit)
        except wp.InputError as error:
            unread = "is not a value" in str(error)
            mend = f"Give a number, as in {self.hint or self.example or 2.5}."
            raise wp.InputError(mend if unread else str(error).partition(": ")[2].replace('"', "")) from None
        return text

    def read(self, text: str) -> Any:
        for prior, (first, sign, second) in _PRIOR_SIGNS.items() if self.uncertain else ():
            if len(parts := re.sub(r"\+/?-", "±", text).split(" to " if sign == "to" else sign)) == 2:
                left, right = (part.strip() for part in parts)
                if _is_bare(left):
                    left = f"{left} {re.sub(r'^[-+.0-9eE]+', '', right).strip()}".strip()
                return {"prior": prior, first: self._single(left), second: self._single(right)}
        return self._single(text)

    def show(self, value: Any) -> str:
        if isinstance(value, Mapping):
            first, sign, second = _PRIOR_SIGNS.get(str(value.get("prior")), ("", "", ""))
            if set(value) == {"prior", first, second}:
                return f"{self.show(value[first])} {sign} {self.show(value[second])}"
            return ", ".join(f"{name} {part}" for name, part in value.items())
        if isinstance(value, int | float):
            return pretty(f"{value:.12g} {self.si_unit}".strip())
        return pretty(super().show(value))


@dataclass(frozen=True)
class Moment(Measure):
    """A date-time, a time of day, or a length of time."""

    si_unit: str = "s"

    def read(self, text: str) -> Any:
        if not re.match(r"\d+[-/:]\d|\d+\.\d+\.\d", text):
            return super().read(text)
        try:
            if re.match(r"\d+:", text):
                return datetime.time.fromisoformat(re.sub(r"^(\d:)", r"0\1", text))
            return datetime.datetime.fromisoformat(re.sub(r" (\d:)", r" 0\1", text))
        except ValueError:
            raise wp.InputError("Write the year first, as in 2024-05-31 14:30:00.") from None

    def show(self, value: Any) -> str:
        if isinstance(value, datetime.datetime | datetime.time):
            return re.sub(r"(\.\d*?[1-9])0+", r"\1", str(value))
        return super().show(value)


@dataclass(frozen=True)
class Allowance(Measure):
    """The size of an error, or "off". It needs its unit: 1 is as likely to mean 1 % as 100 %."""

    def read(self, text: str) -> Any:
        if text.lower() == _OFF:
            return False
        if _is_bare(text):
            raise wp.InputError(f"Add the unit, as in {self.hint}.")
        return super().read(text)

    def show(self, value: Any) -> str:
        return _OFF if value is False else super().show(value)


@dataclass(frozen=True)
class Place(Measure):
    """One of the observations' `names`, a distance from the tested well, or "x, y" on the map."""

    names: tuple[str, ...] = ()

    def read(self, text: str) -> Any:
        for name in self.names:
            if text == name or (text.casefold() == name.casefold() and text not in self.names):
                return name
        if re.match(r"[-+.]?\d", text) is None:
            wells = ", ".join(self.names)
            raise wp.InputError(f"No well is called {text}. Give a distance, or x, y, or one of: {wells}.")
        parts = re.split(r",\s+|(?<=[a-z]),", text)
        if len(parts) == 2:
            return {"x": self._single(parts[0].strip()), "y": self._single(parts[1].strip())}
        return self._single(text)

    def show(self, value: Any) -> str:
        if isinstance(value, Mapping) and value.keys() == {"x", "y"}:
            return f"{self.show(value['x'])}, {self.show(value['y'])}"
        return super().show(value)


@dataclass(frozen=True)
class Places(Place):
    """Several, with semicolons between them."""

    def read(self, text: str) -> Any:
        return [Place.read(self, part.strip()) for part in text.split(";") if part.strip()] or None

    def show(self, value: Any) -> str:
        return "; ".join(map(super().show, value)) if isinstance(value, list) else super().show(value)


@dataclass(frozen=True)
class Count(Text):
    """A whole number of at least `least`."""

    least: int = 0

    def read(self, text: str) -> Any:
        if not text.isdecimal() or len(text) > 9 or int(text) < self.least:
            raise wp.InputError(f"Give a whole number from {self.least:,} to 999,999,999.")
        return int(text)


ANGLE = Measure("90 deg", "", "deg")
RATE = Measure("5 L/s or 80 gpm", "m^3/s")


def length_unit(content: Any) -> str:
    """The unit that a bare length is taken in: that of the chosen units, or else of the first length."""
    units = lookup(content, ("report", "units"))
    chosen = units.get("length", units.get("set")) if isinstance(units, dict) else units
    if isinstance(chosen, str):
        return "ft" if chosen.lower() == "us" or _FEET.search(chosen) else "m"
    lengths = (value for key, value in leaves(content) if _LENGTHS & set(key) and key[-1] != "prior")
    first = next((value for value in lengths if isinstance(value, str) and value != OPEN), "")
    return "ft" if _FEET.search(first) else "m"


def length(content: Any, example: str = "", uncertain: bool = False) -> Measure:
    """A length at this site. The empty field shows its unit, or else the `example`."""
    unit = length_unit(content)
    return Measure(example or unit, "m", unit, uncertain, hint=f"2.5 {unit}")
