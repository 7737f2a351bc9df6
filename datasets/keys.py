"""What every table of a test file is made of: values, keywords, names and columns."""

import re
from typing import Annotated, Any, Literal, TypeAlias

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from wellposed.datasets.units import plain_text

Value: TypeAlias = Any
"""A bare number, text with a unit, or in some places a prior. Checked when it is converted."""

_SYNONYMS = {
    "loguniform": "log-uniform",
    "lognormal": "log-normal",
    "gaussian": "normal",
    "constant-rate": "pumping",
    "sinusoidal": "oscillatory",
    "water-level": "level",
    "displacement": "drawdown",
    "normalised": "normalized",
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
Kind: TypeAlias = Literal["pumping", "oscillatory", "constant-head", "slug"]
Quantity: TypeAlias = Literal[
    "drawdown",
    "head-change",
    "level",
    "depth-to-water",
    "pressure",
    "rate",
    "recovery",
    "normalized",
    "depletion",
]
TimeFormat: TypeAlias = Literal["elapsed", "time-of-day", "h:mm", "m:ss", "excel", "unix"]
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
