"""Times of day that a field book writes as numbers: 0901, 090130 or 9.01."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wellposed.datasets.columns import roles
from wellposed.datasets.columns.headers import find_column, header_unit
from wellposed.datasets.keys import NUMBERED_CLOCKS, SeriesKeys
from wellposed.datasets.tables import clocks, words
from wellposed.datasets.tables.cells import Cell
from wellposed.datasets.tables.layout import Column, Table
from wellposed.datasets.tables.memory import Cells, remembered
from wellposed.forward.arrays import Floats
from wellposed.forward.errors import InputError

_EARLIEST, _LATEST = -2 * 3600, 3600
"""How long before and after `start` the first reading may be, in s."""
_FEWEST_MINUTES = 4
"""With fewer different minutes, 9.25 and 9.5 may as well be decimal hours."""


def _as_seconds(numbers: Floats, form: str) -> Floats | None:
    """Seconds since midnight, or None if some number is no time of day in this form."""
    digits = numbers * {"h.mm": 10_000, "hhmm": 100, "hhmmss": 1}[form]
    whole = np.round(digits)
    hours, minutes, seconds = whole // 10_000, whole // 100 % 100, whole % 100
    wrong = (
        (np.abs(digits - whole) > 1e-6) | (whole < 0) | (whole > 240_000) | (minutes > 59) | (seconds > 59)
    )
    if wrong.any() or (form != "hhmmss" and seconds.any()):
        return None
    return np.asarray(3600 * hours + 60 * minutes + seconds)


def _begins_near(seconds: Floats, start: datetime.datetime | datetime.time) -> bool:
    """A sheet may begin late on the evening before. One that begins at about 0 is seldom a day ahead."""
    lead = seconds[0] - clocks.second_of_day(start)
    return bool(_EARLIEST < lead < _LATEST or lead - clocks.DAY > _EARLIEST)


def _evident_form(column: Column, numbers: Floats, start: clocks.Start) -> str | None:
    """A form in which the record begins near the start, where elapsed times would begin near 0."""
    known = numbers[np.isfinite(numbers)]
    if not known.size or not isinstance(start, datetime.datetime | datetime.time):
        return None
    is_headed = words.TIME_OF_DAY.search(roles.texts(column)[0]) is not None
    is_padded = all(re.fullmatch(r"\d{4}|\d{6}|", str(cell)) for cell in column.cells)
    for form in NUMBERED_CLOCKS:
        seconds = _as_seconds(known, form)
        if seconds is None or not _begins_near(seconds, start):
            continue
        if form == "h.mm" and (len(set(seconds % 3600)) < _FEWEST_MINUTES or np.ptp(seconds) < 3600):
            continue
        if seconds[0] > 2 * 3600 or is_headed or (is_padded and seconds.max() >= 3600):
            return form
    return None


def _as_clock(table: Table, column: Column, numbers: Floats, form: str) -> Column:
    if _as_seconds(numbers, form) is None:
        row = next(row for row in range(len(numbers)) if _as_seconds(numbers[row : row + 1], form) is None)
        raise InputError(
            f"{table.source}, line {table.lines[row]}: {numbers[row]:g} is no time of day in the form "
            f"{form}. Correct it, or time_format.",
            "time_format",
        )
    return replace(column, cells=_clock_cells(column.cells, form))


@remembered
def _clock_cells(cells: Sequence[Cell], form: str) -> Cells:
    seconds = _as_seconds(roles.glimpse(Column("", cells), slice(None)), form)
    assert seconds is not None
    return Cells(
        f"{each // 3600:.0f}:{each // 60 % 60:02.0f}:{each % 60:02.0f}" if np.isfinite(each) else cell
        for each, cell in zip(seconds.tolist(), cells, strict=True)
    )


def numbered_clock(table: Table, keys: SeriesKeys, start: clocks.Start) -> tuple[int, str] | None:
    """The first column of times and its form, if `time_format` or the start shows that it is a clock."""
    stated = keys.time_format if keys.time_format in NUMBERED_CLOCKS else None
    if not stated and (keys.time_format or keys.time_unit):
        return None
    timed = [at for at, column in enumerate(table.columns) if roles.role_of(column)[0] == "time"]
    if keys.time_column is not None:
        timed = [find_column(table, keys.time_column, "time_column")]
    at = next((at for at in timed or [0] if table.columns[at].kind == "number"), None)
    if at is None or (not stated and any(table.columns[other].kind == "clock" for other in timed)):
        return None
    column = table.columns[at]
    form = stated or _evident_form(column, roles.glimpse(column, slice(None)), start)
    if form is None or (not stated and header_unit(column, ("s",)) not in (None, "h")):
        return None
    return at, form


def with_clock_numbers(table: Table, keys: SeriesKeys, start: clocks.Start, notes: list[str]) -> Table:
    """The table with times of day that are written as numbers turned into a clock."""
    if (found := numbered_clock(table, keys, start)) is None:
        return table
    at, form = found
    if keys.time_format is None:
        notes.append(f"the times in {table.source} are read as times of day, in the form {form}")
    clock = _as_clock(table, table.columns[at], roles.glimpse(table.columns[at], slice(None)), form)
    return table.with_columns([*table.columns[:at], clock, *table.columns[at + 1 :]])
