"""What every table of a test file is made of, and the keys that find and describe a series of readings."""

import re
from collections.abc import Iterable
from typing import Annotated, Any, Literal, Self, TypeAlias, cast

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from wellposed.datasets.units import plain_text, to_si

Value: TypeAlias = Any
"""A bare number, text with a unit, or in some places a prior. Checked when it is converted."""

_SYNONYMS = {
    "loguniform": "log-uniform",
    "lognormal": "log-normal",
    "gaussian": "normal",
    "constant-rate": "pumping",
    "lugeon": "packer",
    "sinusoidal": "oscillatory",
    "water-level": "level",
    "displacement": "drawdown",
    "normalised": "normalized",
    "absolute": "sealed",
    "non-vented": "sealed",
    "gauge": "vented",
    "h/h0": "normalized",
    "h/ho": "normalized",
}


def _keyword(word: object) -> object:
    if not isinstance(word, str):
        return word
    word = re.sub(r"[\s_]+", "-", plain_text(word).lower())
    return _SYNONYMS.get(word, word)


def _label(name: object) -> object:
    return str(name) if type(name) is int else name


def _column(column: object) -> object:
    if isinstance(column, str) or (type(column) is int and column >= 1):
        return column
    raise ValueError("give a column's name, or its number counted from 1")


Keyword = BeforeValidator(_keyword)
Name: TypeAlias = Annotated[str, BeforeValidator(_label), Field(min_length=1, max_length=200)]
ColumnKey: TypeAlias = Annotated[int | str, BeforeValidator(_column)]
Quantity: TypeAlias = Literal[
    "drawdown",
    "head-change",
    "level",
    "depth-to-water",
    "pressure",
    "rate",
    "volume",
    "take",
    "recovery",
    "normalized",
    "depletion",
]
LEVELS = ("level", "pressure", "depth-to-water")
"""The quantities that are measured from any datum, and need a static level."""
UPWARD = ("level", "pressure", "head-change", "recovery")
"""The quantities that grow as the water rises."""
VOLUMES = ("volume", "take")
"""The readings of a meter, and the water taken in each interval. Both are turned into rates."""
WELL_FLOWS = ("rate", *VOLUMES)
FLOWS = (*WELL_FLOWS, "depletion")
TimeFormat: TypeAlias = Literal[
    "elapsed", "time-of-day", "h:mm", "m:ss", "excel", "unix", "hhmm", "hhmmss", "h.mm"
]
NUMBERED_CLOCKS = ("hhmm", "hhmmss", "h.mm")
"""The formats of times of day that are written as numbers."""
Sensor: TypeAlias = Literal["sealed", "vented", "compensated"]
DateOrder: TypeAlias = Literal["day-first", "month-first", "year-first"]


class Keys(BaseModel):
    """One table of a test file."""

    model_config = ConfigDict(extra="forbid", frozen=True, str_strip_whitespace=True, defer_build=True)

    @classmethod
    def names(cls) -> list[str]:
        """All the keys that it takes."""
        return list(cls.model_fields)

    def given(self, *names: str) -> list[str]:
        """Those of the named keys that have a value."""
        return [name for name in names if getattr(self, name) is not None]

    def as_table(self) -> dict[str, Any]:
        """The keys that were written, with their values as they are, and tables as dicts."""
        return {name: _plain(getattr(self, name)) for name in self.names() if name in self.model_fields_set}

    def filled_from(self, other: "Keys", names: Iterable[str]) -> Self:
        """A copy in which those of the named keys that have no value take the other table's."""
        return self.model_copy(update={name: getattr(other, name) for name in names if not self.given(name)})


def _plain(value: Any) -> Any:
    if isinstance(value, list) and value and isinstance(value[0], Keys):
        return [each.as_table() for each in value]
    return value.as_table() if isinstance(value, Keys) else value


class SeriesKeys(Keys):
    """Where a series of readings is, and how to read it."""

    file: Any = None
    data: Any = None
    times: Any = None
    values: Any = None
    time_column: ColumnKey | None = None
    column: ColumnKey | None = None
    time_unit: str | None = None
    unit: str | None = None
    sheet: ColumnKey | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Annotated[DateOrder, Keyword] | None = None
    time_format: Annotated[TimeFormat, Keyword] | None = None
    start: Value = None
    start_day: int | None = Field(None, ge=-10_000, le=10_000)
    where: dict[str, Any] | None = None
    block: Name | None = None
    missing: list[float] | None = None
    repeats: Annotated[Literal["mean"], Keyword] | None = None
    ignore_header_units: bool = False


class RecordKeys(SeriesKeys):
    rates: Any = None
    interpolation: Annotated[Literal["step", "linear", "backward"], Keyword] | None = None
    quantity: Annotated[Literal["rate", "volume"], Keyword] = "rate"
    sign: Annotated[Literal["extraction", "injection"], Keyword] = "extraction"
    riser_radius: Value = None
    window: Value = None


def _efficiency(value: object) -> object:
    if isinstance(value, str) and value.strip().lower() == "estimate":
        return "estimate"
    share = to_si(value, "", "efficiency") if isinstance(value, str) and value.endswith("%") else value
    try:
        if 0 <= (number := float(cast(float, share))) <= 1:
            return number
    except (TypeError, ValueError):
        pass
    raise ValueError('give a number from 0 to 1, or "estimate"')


def _switch(value: object) -> object:
    """`true` stands for a table with no keys, and `false` for none."""
    return {} if value is True else None if value is False else value


class BarometerKeys(SeriesKeys):
    efficiency: Annotated[float | Literal["estimate"], BeforeValidator(_efficiency)] = 0.0
    subtract: bool | None = None


class LevelKeys(SeriesKeys):
    """A series that is read in a well."""

    quantity: Annotated[Quantity, Keyword] | None = None
    sensor: Annotated[Sensor, Keyword] | None = None

    @property
    def si_unit(self) -> str:
        if self.quantity in VOLUMES:
            return "m^3"
        return "m^3/s" if self.quantity in FLOWS else "m"


class RecoveryKeys(LevelKeys):
    """The readings of the same well after the pump's stop."""


class AverageKeys(Keys):
    per_decade: int | None = Field(None, ge=1, le=10_000)
    interval: Value = None


class ReadingKeys(LevelKeys):
    """What an observation measured, and how well."""

    name: Name | None = None
    static_level: Value = None
    barometer: BarometerKeys | None = None
    reference: LevelKeys | None = None
    tide: Annotated[SeriesKeys | None, BeforeValidator(_switch)] = None
    window: Value = None
    exclude: Value = None
    recovery: Annotated[RecoveryKeys | None, BeforeValidator(_switch)] = None
    restarts: bool = False
    average: AverageKeys | None = None
    error: Value = None
    error_column: ColumnKey | None = None
    relative_error: Value = None
    relative: bool = False
    offset: bool = False
    drift: bool = False
    phasor: bool = False
    amplitude: Value = None
    phase: Value = None
    amplitude_error: Value = None
    phase_error: Value = None
