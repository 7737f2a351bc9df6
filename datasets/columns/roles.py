"""What a column holds, by the evidence of its cells, its unit and the words of its header."""

import math
import re
from collections.abc import Sequence
from typing import Literal, TypeAlias

import numpy as np

from wellposed.datasets.columns.headers import bare_name, header_unit, stated
from wellposed.datasets.tables import words
from wellposed.datasets.tables.cells import Cell
from wellposed.datasets.tables.layout import Column
from wellposed.datasets.tables.memory import frozen, remembered
from wellposed.datasets.units import factor, is_unit, measures
from wellposed.forward.arrays import Floats

Role: TypeAlias = Literal["nothing", "time", "counter", "water", "air", "flow", "other", "unknown"]
Measure: TypeAlias = Literal["drawdown", "recovery", "normalized", "depth-to-water", "level", "pressure"]

_MEASURES: tuple[tuple[Measure, re.Pattern[str]], ...] = (
    ("normalized", words.NORMALIZED),
    ("drawdown", words.RESIDUAL),
    ("drawdown", words.DRAWDOWN),
    ("depth-to-water", words.DEPTH),
    ("level", words.LEVEL),
    ("pressure", words.PRESSURE),
    ("recovery", words.RECOVERY),
)


def texts(column: Column) -> list[str]:
    """What the header says of a column: its own name and unit, then the rows above, the nearest first."""
    own = f"{column.name} ({column.unit})" if column.unit else column.name
    stacked = " ".join([*column.above[::-1], own]).replace("- ", "")  # A phrase that runs down the rows.
    return [words.spoken(text) for text in (own, *column.above, *[stacked] * bool(column.above))]


def measure_of(column: Column) -> Measure | None:
    """What the header calls the readings of a water level, if anything."""
    if column.quantity is not None:
        return column.quantity
    named = (measure for text in texts(column) for measure, pattern in _MEASURES if pattern.search(text))
    measure = next(named, None)
    unit = header_unit(column, ("Pa",)) or "H2O"
    return "pressure" if measure in (None, "level") and "H2O" not in unit else measure


def role_of(column: Column, *, units: bool = True) -> tuple[Role, str]:
    """The role of a column, and how a message calls it. Without `units`, the header's are ignored."""
    if column.kind in ("empty", "text"):
        return "nothing", "empty" if column.kind == "empty" else "text"
    if column.kind in ("date", "clock"):
        return "time", "a time"
    if words.COUNTER.fullmatch(words.spoken(column.name)):
        return "counter", "a counter"
    height = units and header_unit(column, ("m", "Pa")) is not None
    if units and header_unit(column, ("m^3/s",)):
        return "flow", "a flow rate"
    own, *above = texts(column)
    if (
        height
        and header_unit(column, ("m",)) == "m"
        and words.TIME.fullmatch(words.spoken(bare_name(column)))
    ):
        height = bool(re.fullmatch(r"(?i)t ?\d", bare_name(column)))  # "Time (m)" is in minutes.
    if found := _by_words(own, height):
        return found
    if units and not height and (found := _by_unit(column)):
        return found
    if found := next(filter(None, (_by_words(text, height) for text in above)), None):
        return found
    return ("water", "a water level") if height else ("unknown", "numbers")


def _by_words(text: str, height: bool) -> tuple[Role, str] | None:
    water = any(pattern.search(text) for _, pattern in _MEASURES[:-1])
    if words.ERROR.search(text):
        return "other", "an error"
    for noun, pattern in words.OTHER_CHANNELS.items():
        if pattern.search(text) and not (height and (water or noun != "no water level")):
            return "other", noun
    if words.AIR.search(text) and not words.CORRECTED.search(text) and "air line" not in text:
        return "air", "an air pressure"
    if not height and words.TIME.search(text) and not (water and not re.match(r"t\b|time |elapsed", text)):
        return "time", "a time"
    if water:
        return "water", "a water level"
    return ("flow", "a flow rate") if not height and words.FLOW.search(text) else None


def _by_unit(column: Column) -> tuple[Role, str] | None:
    for text in stated(column):
        if measures(text, "s"):
            return "time", "a time"
        if text in ("C", "F", "K"):
            return "other", "a temperature"
        if is_unit(text):
            return "other", f"in {text}"
    ending = re.split(r"[\s_,/.:-]+", column.name)[-1]  # A single letter may as well belong to a well's name.
    return ("time", "a time") if len(ending) > 2 and measures(ending, "s") else None


def glimpse(column: Column, rows: slice) -> Floats:
    """Some of a column's cells as plain numbers, to judge its shape by. Others are NaN."""
    return _plain_numbers(column.cells if rows == slice(None) else column.cells[rows])


@remembered
def _plain_numbers(cells: Sequence[Cell]) -> Floats:
    def number(cell: str | float) -> float:
        try:
            return float(cell.replace(",", ".")) if isinstance(cell, str) else cell
        except ValueError:
            return math.nan

    numbers = np.array([number(cell) for cell in cells], dtype=float)
    return frozen(np.where(np.isfinite(numbers), numbers, math.nan))


def seconds(column: Column, rows: slice) -> Floats:
    """The same for elapsed times, from the unit in their header."""
    return glimpse(column, rows) * factor(header_unit(column, ("s",)) or "s")


def outline(column: Column) -> Floats:
    """The numbers among an even sample of a column's cells."""
    numbers = glimpse(column, slice(None, None, len(column.cells) // 500 + 1))
    return numbers[np.isfinite(numbers)]


def counts_rows(column: Column) -> bool:
    """Whether a column goes up by one from row to row, or down where the newest row comes first."""
    numbers = glimpse(column, slice(200))
    whole = len(numbers) > 2 and numbers[0] % 1 == 0
    return bool(whole and max(np.mean(np.diff(numbers) == step) for step in (1, -1)) > 0.9)
