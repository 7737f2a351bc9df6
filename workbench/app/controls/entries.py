"""Between what is typed in a field and the value in the test file."""

import datetime
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import wellposed as wp
from wellposed.app.testfile import OPEN

_SUPERSCRIPTS = {"^2": "²", "^3": "³", "^5": "⁵"}
_PRIOR_SIGNS = {"normal": ("mean", "±", "sd"), "uniform": ("low", "to", "high")}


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
        if not text.isprintable() or len(text) > 200:
            raise wp.InputError("Give one line of at most 200 letters.")
        return text

    def show(self, value: Any) -> str:
        return "" if value is None or value == OPEN else str(value)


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
class Count(Text):
    """A whole number of at least `least`."""

    least: int = 0

    def read(self, text: str) -> Any:
        if not text.isdecimal() or len(text) > 9 or int(text) < self.least:
            raise wp.InputError(f"Give a whole number from {self.least:,} to 999,999,999.")
        return int(text)


RATE = Measure("5 L/s or 80 gpm", "m^3/s")
