"""One series of readings from a file, a DataFrame or the test file: in SI units, in order, on the test's clock."""

import datetime
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from wellposed.datasets import clocks, headers, selection
from wellposed.datasets.cells import Cell, Numbers, kind_of, read_numbers, usual_kind
from wellposed.datasets.layout import Column, Table
from wellposed.datasets.schema import SeriesKeys
from wellposed.datasets.tables import read_table
from wellposed.datasets.units import canonical, factor, scale, split_value, to_si
from wellposed.datasets.workbooks import read_frame
from wellposed.forward.arrays import Booleans, Floats, Integers
from wellposed.forward.errors import InputError

NO_DATA_CODES = (-9999.0, -99999.0, -999999.0, -999.0, -999.9, -999.99, -999.25, -9999.9, -9999.99)
_TABLE_KEYS = ("time_column", "column", "sheet", "encoding", "decimal", "date_order", "where", "block")


@dataclass(frozen=True, eq=False)
class Series:
    """Readings in seconds and in m (of water) or m^3/s, with the units that they were written in.

    `label` is the name of their column. `dated` tells that the times came from date-times or times of day.
    `notes` say what has been done to them.
    """

    times: Floats
    values: Floats
    unit: str
    time_unit: str
    errors: Floats | None = None
    label: str = ""
    logger: str = ""
    dated: bool = False
    notes: tuple[str, ...] = ()

    def noting(self, note: str) -> "Series":
        return replace(self, notes=(*self.notes, note))

    def keep(self, chosen: Booleans, reason: str) -> "Series":
        """The chosen readings, with a note that counts the others."""
        if chosen.all():
            return self
        errors = None if self.errors is None else self.errors[chosen]
        kept = replace(self, times=self.times[chosen], values=self.values[chosen], errors=errors)
        return kept.noting(left_out(int((~chosen).sum()), reason))


@dataclass(frozen=True)
class Sources:
    """Where a test's data files are, its time zero, and the tables already read."""

    locate: Callable[[str], Path]
    start: clocks.Start = None
    tables: dict[tuple[object, ...], Table] = field(default_factory=dict)

    def table(self, keys: SeriesKeys) -> Table:
        if keys.data is not None:
            return read_frame(keys.data, "data")
        if not isinstance(keys.file, str | Path) or not str(keys.file).isprintable():
            raise InputError(
                f"file: {keys.file!r:.60} is not a path. Write it with forward slashes, in quotes."
            )
        identity = (str(keys.file), keys.sheet, keys.encoding)
        if identity not in self.tables:
            path = self.locate(str(keys.file))
            self.tables[identity] = read_table(path, sheet=keys.sheet, encoding=keys.encoding)
        return self.tables[identity]

    def start_of(self, keys: SeriesKeys) -> clocks.Start:
        """Time zero on the clock of one series."""
        return self.start if keys.start is None else clocks.read_moment(keys.start, "start")


def left_out(count: int, reason: str) -> str:
    """The note for rows that are not used."""
    return f"{count:,} row{'' if count == 1 else 's'} left out: {reason}"


def check_source(keys: SeriesKeys) -> None:
    """A series comes from exactly one place, and only a table has columns."""
    given = keys.given("file", "data", "times")
    if len(given) != 1:
        found = f"not both {given[0]} and {given[1]}" if given else "to say where the readings are"
        raise InputError(f'give file = "..." or times = [...], {found}.')
    if given != ["times"] and keys.values is not None:
        raise InputError(f"values go with times. For a table, name the column; or leave {given[0]} out.")
    if given == ["times"] and (misplaced := keys.given(*_TABLE_KEYS)):
        raise InputError(f"{misplaced[0]} is for a table, but the readings are given as times. Leave it out.")


def read_series(
    keys: SeriesKeys, si_unit: str, sources: Sources, error_column: int | str | None = None
) -> Series:
    """The readings that the keys point to, sorted by time, with one reading for each time."""
    check_source(keys)
    if keys.time_unit is not None:
        scale(keys.time_unit, "s", "time_unit")
    if keys.unit is not None:
        scale(keys.unit, si_unit, "unit", pressure=True)
    if keys.times is None:
        series = _from_table(sources.table(keys), keys, si_unit, sources.start_of(keys), error_column)
    elif error_column is not None:
        raise InputError("error_column is for a table. With times and values, give error.")
    else:
        series = _from_lists(keys, si_unit, sources.start_of(keys))
    return _in_order(series, keys)


def _listed(items: Any, key: str) -> Any:
    if hasattr(items, "magnitude") or not hasattr(items, "__len__") or isinstance(items, str | dict):
        raise InputError(f"{key}: give a list of numbers, like [1, 2, 5].")
    if getattr(items, "ndim", 1) != 1 or len(items) == 0:
        raise InputError(f"{key}: give one flat list with at least one number.")
    return items


def read_list(items: Any, unit: str | None, si_unit: str, key: str) -> tuple[Floats, str]:
    """A list in SI units, and the unit that it was written in. Bare numbers are in `unit`, or else SI."""
    items = _listed(items, key)
    size = scale(unit, si_unit, "time_unit" if si_unit == "s" else "unit", pressure=True) if unit else 1.0
    if getattr(getattr(items, "dtype", None), "kind", "O") in "fiu" or all(type(x) is float for x in items):
        return np.array(items, dtype=float) * size, canonical(unit or si_unit)
    numbers = []
    for at, item in enumerate(items, start=1):
        number, own = (math.nan, "") if item is None else split_value(item, f"{key}, item {at}")
        numbers.append(to_si(item, si_unit, f"{key}, item {at}", pressure=True) if own else number * size)
        unit = unit or own
    return np.array(numbers), canonical(unit or si_unit)


def read_times(keys: SeriesKeys, start: clocks.Start) -> tuple[Floats, str, bool]:
    """Inline times in seconds, the unit that they were written in, and whether they were date-times."""
    items = _listed(keys.times, "times")
    first = next(iter(items))
    if isinstance(first, datetime.timedelta | np.timedelta64):
        seconds = np.array(items, dtype="timedelta64[us]") / np.timedelta64(1, "s")
        return seconds, canonical(keys.time_unit or "s"), False
    if (kind := kind_of(str(first))) in ("date", "clock"):
        clock = clocks.Clock(start, None, keys.time_format, np.arange(1, len(items) + 1), "times")
        read = clocks.from_dates if kind == "date" else clocks.from_clock
        return read([str(item) for item in items], clock), canonical(keys.time_unit or "s"), True
    times, unit = read_list(items, keys.time_unit, "s", "times")
    return times - _elapsed_zero(keys, start, unit), unit, False


def _elapsed_zero(keys: SeriesKeys, start: clocks.Start, unit: str) -> float:
    if not isinstance(start, float):
        return 0.0
    if keys.start is not None:
        require_unit(keys.start, unit, "start")
    return start


def require_unit(value: object, unit: str, key: str) -> None:
    """Refuse a bare number that could be meant in SI or in the unit of the readings beside it."""
    number, own = split_value(value, key)
    if not own and factor(unit) != 1 and 0 < abs(number) < math.inf:
        raise InputError(
            f'{key}: the readings are in {unit}, so give this a unit too, like "{number:g} {unit}".'
        )


def _from_lists(keys: SeriesKeys, si_unit: str, start: clocks.Start) -> Series:
    if keys.values is None:
        raise InputError("times are given without values. Add them.")
    times, time_unit, dated = read_times(keys, start)
    values, unit = read_list(keys.values, keys.unit, si_unit, "values")
    if len(times) != len(values):
        raise InputError(
            f"there are {len(times)} times but {len(values)} values. Give one value for each time."
        )
    coded = np.isin(values, np.array(keys.missing or []) * scale(unit, si_unit, "unit", pressure=True))
    series = Series(times, values, unit, time_unit, dated=dated)
    series = series.keep(np.isfinite(times) & np.isfinite(values) & ~coded, "no time or no value")
    if not series.times.size:
        raise InputError("no reading has both a time and a value. Check times and values.")
    return series


def _from_table(
    table: Table, keys: SeriesKeys, si_unit: str, start: clocks.Start, error_column: int | str | None
) -> Series:
    notes: list[str] = []
    table = _select(table, keys, notes)
    at = (
        headers.default_time_column(table)
        if keys.time_column is None
        else headers.find_column(table, keys.time_column, "time_column")
    )
    span = _time_columns(table, at)
    value_at = (
        headers.default_value_column(table, span)
        if keys.column is None
        else headers.find_column(table, keys.column, "column")
    )
    if value_at in span:
        raise InputError(f"{table.source}: column {value_at + 1} holds the times. Set column or time_column.")
    column = table.columns[value_at]
    if keys.column is None and len(table.columns) > len(span) + 1:
        notes.append(f"values read from column '{column.name or value_at + 1}' of {table.source}")

    times, time_unit, dated = _table_times(table, span, keys, start, notes)
    numbers = _numbers(table, column, keys)
    unit = _unit(table, column, numbers, keys, si_unit, "unit", notes)
    used = np.ones(len(times), dtype=bool)
    used = _usable(table, table.columns[span.start], times, used, "time", notes)
    coded = np.isin(numbers.values, NO_DATA_CODES if keys.missing is None else keys.missing) & used
    if coded.any():
        notes.append(left_out(int(coded.sum()), f"the no-data code {numbers.values[coded][0]:g}"))
    used = _usable(table, column, numbers.values, used & ~coded, "value", notes)

    errors = None
    if error_column is not None:
        spread = table.columns[headers.find_column(table, error_column, "error_column")]
        spreads = _numbers(table, spread, keys)
        own = (
            None
            if keys.ignore_header_units
            else headers.settle_unit(spread, spreads.unit, None, si_unit, "unit", table.source)
        )
        errors = spreads.values * scale(own or unit, si_unit, "error_column", pressure=True)
        if (bad := np.flatnonzero(used & ~(np.isfinite(errors) & (errors > 0)))).size:
            raise InputError(f"{table.source}, line {table.lines[bad[0]]}: give an error greater than 0.")
        errors = errors[used]
    where = {headers.find_column(table, name, "where") for name in keys.where or () if not name.isdecimal()}
    where |= {int(name) - 1 for name in keys.where or () if name.isdecimal()}
    selection.check_single_series(table, times, used, {*span, value_at, *where})
    values = numbers.values[used] * scale(unit, si_unit, "unit", pressure=True)
    return Series(
        times[used], values, unit, time_unit, errors, column.name, table.logger, dated, tuple(notes)
    )


def _select(table: Table, keys: SeriesKeys, notes: list[str]) -> Table:
    total = len(table.lines)
    if keys.block is not None:
        table = selection.select_block(table, keys.block)
    if keys.where:
        table = selection.select_where(table, keys.where)
    if len(table.lines) < total:
        notes.append(left_out(total - len(table.lines), f"other series in {table.source}"))
    if table.remarks:
        first = table.remarks[0]
        notes.append(
            left_out(len(table.remarks), f"text or comments (line {first.line}: '{first.text:.50}')")
        )
    return table


def _time_columns(table: Table, at: int) -> range:
    """The columns that together give the time: one, or a date, a time of day and perhaps milliseconds."""
    columns = table.columns

    def kind(position: int) -> str:
        return usual_kind(columns[position].cells) if 0 <= position < len(columns) else "empty"

    if (kind(at - 1), kind(at)) == ("date", "clock") and _whole_days(columns[at - 1].cells):
        at -= 1
    stop = at + 1 + ((kind(at), kind(at + 1)) == ("date", "clock") and _whole_days(columns[at].cells))
    fraction = stop < len(columns) and kind(at) == "date" and re.fullmatch(r"(100 )?ms", columns[stop].name)
    return range(at, stop + bool(fraction))


def _whole_days(cells: Sequence[Cell]) -> bool:
    return not any(":" in str(cell).removesuffix(" 00:00:00") for cell in cells[:200])


def _table_times(
    table: Table, span: range, keys: SeriesKeys, start: clocks.Start, notes: list[str]
) -> tuple[Floats, str, bool]:
    column, *others = (table.columns[at] for at in span)
    clock = clocks.Clock(start, keys.date_order, keys.time_format, table.lines, table.source)
    shown = canonical(keys.time_unit or "s")
    kind = usual_kind(column.cells)
    if kind == "clock":
        of_day = keys.time_format in (None, "time-of-day") and not isinstance(start, float | None)
        return clocks.from_clock(column.cells, clock), shown, of_day
    if kind == "date":
        stamps = column.cells
        if others and usual_kind(others[0].cells) == "clock":
            stamps, day = [], ""
            for date, time in zip(column.cells, others.pop(0).cells, strict=True):
                day = str(date).removesuffix(" 00:00:00") or day  # Field books write a date only once.
                stamps.append(f"{day} {time}")
        times = clocks.from_dates(stamps, clock)
        if others:
            size = 0.1 if others[0].name == "100 ms" else 0.001
            times = np.round(times + np.nan_to_num(_numbers(table, others[0], keys).values) * size, 6)
        return times, shown, True
    numbers = _numbers(table, column, keys)
    has_unit = bool(keys.time_unit or numbers.unit or headers.header_unit(column, ("s",)))
    if (seconds := clocks.from_day_numbers(numbers.values, clock, has_unit)) is not None:
        if keys.time_format is None:
            notes.append(f"the times in {table.source} are read as spreadsheet day numbers")
        return seconds, shown, True
    unit = _unit(table, column, numbers, keys, "s", "time_unit", notes)
    return numbers.values * factor(unit) - _elapsed_zero(keys, start, unit), unit, False


def _numbers(table: Table, column: Column, keys: SeriesKeys) -> Numbers:
    share = 2000 // len(table.columns) + 1
    step = len(table.lines) // share + 1
    neighbours = chain.from_iterable(other.cells[::step] for other in table.columns if other is not column)
    decimal = keys.decimal
    if decimal is None and table.logger:  # Loggers write no thousands separators.
        decimal = "," if any("," in str(cell) for cell in column.cells[:200]) else "."
    return read_numbers(column.cells, table.lines, table.source, decimal, neighbours)


def _unit(
    table: Table, column: Column, numbers: Numbers, keys: SeriesKeys, si_unit: str, key: str, notes: list[str]
) -> str:
    unit: str | None = getattr(keys, key)
    if not keys.ignore_header_units:
        unit = headers.settle_unit(column, numbers.unit, unit, si_unit, key, table.source)
    if unit is None:
        noun = "times" if key == "time_unit" else "values"
        notes.append(
            f"no unit is given for the {noun} in {table.source}, so they are taken as {si_unit} (set {key})"
        )
    return canonical(unit or si_unit)


def _usable(
    table: Table, column: Column, numbers: Floats, used: Booleans, noun: str, notes: list[str]
) -> Booleans:
    """Leave out rows without a number here, and stop if that is because the column holds something else."""
    lost: Integers = np.flatnonzero(used & ~np.isfinite(numbers))
    unreadable = [row for row in lost.tolist() if kind_of(column.cells[row]) != "empty"]
    kept: Booleans = used & np.isfinite(numbers)
    example = (
        f"line {table.lines[unreadable[0]]}: '{column.cells[unreadable[0]]!s:.40}'" if unreadable else ""
    )
    if not kept.any() or len(unreadable) > max(2, kept.sum() / 4):
        key = "time_column" if noun == "time" else "column"
        found = (
            f"{len(unreadable)} cells cannot be read as a {noun} ({example})"
            if unreadable
            else f"no row has a {noun}"
        )
        raise InputError(f"{table.source}, column '{column.name}': {found}. Correct the cells, or {key}.")
    if unreadable:
        notes.append(left_out(len(unreadable), f"the {noun} cannot be read ({example})"))
    if len(lost) > len(unreadable):
        notes.append(left_out(len(lost) - len(unreadable), f"no {noun}"))
    return kept


def _in_order(series: Series, keys: SeriesKeys) -> Series:
    """Sort by time, drop rows that repeat another, and average different values of one time."""
    steps = np.diff(series.times)
    if (steps > 0).all():
        return series
    if (steps < 0).any():
        series = series.noting("the rows were sorted by time")
    order = np.lexsort((series.values, series.times))
    errors = None if series.errors is None else series.errors[order]
    series = replace(series, times=series.times[order], values=series.values[order], errors=errors)
    fresh = np.concatenate([[True], (np.diff(series.times) > 0) | (np.diff(series.values) != 0)])
    series = series.keep(fresh, "the same time and value as another row")
    first = np.concatenate([[True], np.diff(series.times) > 0])
    clashes = int((~first).sum())
    if clashes > max(2, len(first) / 5) and keys.repeats is None:
        raise InputError(
            f"{clashes} readings repeat the time of another with a different value (first at "
            f"{series.times[first.argmin()]:g} s). If the table holds several series, choose one with where or "
            'block; if the times were rounded, export them again or add repeats = "mean".'
        )
    if clashes:
        series = merge(series, first).noting(left_out(clashes, "a repeated time, whose values are averaged"))
    return series


def merge(series: Series, first: Booleans) -> Series:
    """The mean of each run of readings. `first` marks where the runs begin."""
    starts = np.flatnonzero(first)
    counts = np.diff(starts, append=len(first))
    errors = None if series.errors is None else np.sqrt(np.add.reduceat(series.errors**2, starts)) / counts
    times, values = (np.add.reduceat(column, starts) / counts for column in (series.times, series.values))
    return replace(series, times=times, values=values, errors=errors)
