"""Where a series of readings comes from: a file, a DataFrame, or lists in the test file."""

import datetime
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from wellposed.datasets import telling
from wellposed.datasets.columns.extraction import from_table
from wellposed.datasets.columns.timing import clock_of
from wellposed.datasets.files import check_size
from wellposed.datasets.keys import NUMBERED_CLOCKS, ReadingKeys, RecordKeys, SeriesKeys
from wellposed.datasets.readings import continuity
from wellposed.datasets.readings.series import RawSeries, elapsed_zero, in_order, last_of_each_time
from wellposed.datasets.tables import clocks
from wellposed.datasets.tables.cells import kind_of
from wellposed.datasets.tables.foreign import blaming_the_file
from wellposed.datasets.tables.layout import Table
from wellposed.datasets.tables.opening import read_table
from wellposed.datasets.tables.workbooks import read_frame
from wellposed.datasets.testfile.faults import keyed
from wellposed.datasets.units import canonical, scale, split_value, to_si
from wellposed.forward.arrays import Floats
from wellposed.forward.errors import InputError

_TABLE_KEYS = ("time_column", "column", "sheet", "encoding", "decimal", "where", "block")
_SHARED_KEYS = (
    *("file", "data", "times", "sheet", "encoding", "decimal", "where", "block"),
    *("time_column", "time_unit", "time_format", "date_order", "start"),
)
Nested = TypeVar("Nested", bound=SeriesKeys)


@dataclass(frozen=True)
class Sources:
    """Where a test's data files are, its time zero, the tables already read, and all its observations.

    `confirmed_zones` are the UTC offsets that readings have shown `start` to be written in, and `starts_used`
    are the times zero that some series has had a use for.
    """

    locate: Callable[[str], Path]
    start: clocks.Start = None
    tables: dict[tuple[object, ...], Table] = field(default_factory=dict)
    observations: Sequence[ReadingKeys] = ()
    confirmed_zones: set[float] = field(default_factory=set)
    starts_used: set[clocks.Start] = field(default_factory=set)

    def table(self, keys: SeriesKeys) -> Table:
        if keys.data is not None:
            with keyed("data"):
                return read_frame(keys.data, "data")
        if not isinstance(keys.file, str | Path) or not str(keys.file).isprintable():
            raise InputError(
                f"file: {keys.file!r:.60} is not a path. Write it with forward slashes, in quotes.", "file"
            )
        identity = (str(keys.file), keys.sheet, keys.encoding)
        if identity not in self.tables:
            with keyed("file"):
                path = self.locate(str(keys.file))
                self.tables[identity] = read_table(path, sheet=keys.sheet, encoding=keys.encoding)
        return self.tables[identity]

    def sharing(self, keys: SeriesKeys) -> list[SeriesKeys]:
        """The other series of the test that come from the same table."""
        own = [keys] if isinstance(keys, ReadingKeys) else []
        nested = [
            beside(inner, parent)
            for parent in (*self.observations, *own)
            for inner in (parent.barometer, parent.reference, parent.tide, parent.recovery)
            if inner is not None
        ]
        return [
            other
            for other in (*self.observations, *nested)
            if other is not keys
            and other.data is keys.data
            and (other.file, other.sheet) == (keys.file, keys.sheet)
        ]

    def start_of(self, keys: SeriesKeys) -> clocks.Start:
        """Time zero on the clock of one series."""
        with keyed("start"):
            return self.start if keys.start is None else clocks.read_moment(keys.start, "start")


def beside(keys: Nested, parent: SeriesKeys) -> Nested:
    """The keys of a series within an observation. With no source of its own, it shares the parent's rows."""
    if keys.given("file", "data", "times"):
        same = keys.file is not None and (keys.file, keys.sheet) == (parent.file, parent.sheet)
        return keys.filled_from(parent, ["start"]) if same and keys.start is None else keys
    has_same_first_row = not keys.given("sheet", "where", "block", "time_column", "start")
    return keys.filled_from(parent, (*_SHARED_KEYS, "start_day") if has_same_first_row else _SHARED_KEYS)


def source_key(keys: SeriesKeys) -> str:
    """The key that names a series' table."""
    return "file" if keys.data is None else "data"


def check_source(keys: SeriesKeys) -> None:
    """A series comes from exactly one place, and only a table has columns."""
    given = keys.given("file", "data", "times")
    if len(given) != 1:
        found = f"not both {given[0]} and {given[1]}" if given else "to say where the readings are"
        raise InputError(f'give file = "..." or times = [...], {found}.', given[-1] if given else "file")
    if given != ["times"] and keys.values is not None:
        raise InputError(
            f"values go with times. For a table, name the column; or leave {given[0]} out.", "values"
        )
    if given == ["times"] and (misplaced := keys.given(*_TABLE_KEYS)):
        raise InputError(
            f"{misplaced[0]} is for a table, but the readings are given as times. Leave it out.", misplaced[0]
        )


def read_series(keys: SeriesKeys, si_unit: str, sources: Sources, *, jumps: bool = False) -> RawSeries:
    """The readings that the keys point to, sorted by time, with one reading for each time.

    With `jumps`, the series is a pumping rate, which may change at an instant.
    """
    return sort_series(read_rows(keys, si_unit, sources), keys, sources, jumps=jumps)


def read_rows(keys: SeriesKeys, si_unit: str, sources: Sources) -> RawSeries:
    """The readings that the keys point to, in the order in which they are written."""
    check_source(keys)
    with keyed("time_unit"):
        scale(keys.time_unit or "s", "s", "time_unit")
    with keyed("unit"):
        scale(keys.unit or si_unit, si_unit, "unit", pressure=True)
    start = sources.start_of(keys)
    if keys.times is not None and isinstance(keys, ReadingKeys) and keys.error_column is not None:
        raise InputError("error_column is for a table. With times and values, give error.", "error_column")
    if keys.times is not None:
        if keys.time_format in NUMBERED_CLOCKS:
            raise InputError('time_format is for a table. Write these times like "09:01".', "time_format")
        series = _from_lists(keys, si_unit, start)
    else:
        table = sources.table(keys)
        with blaming_the_file(table, source_key(keys)):
            series = from_table(table, keys, si_unit, start, sources.sharing(keys))
    if series.dated or series.start_used:
        sources.starts_used.add(start)
    return replace(series, start=start) if series.dated else series


def sort_series(series: RawSeries, keys: SeriesKeys, sources: Sources, *, jumps: bool = False) -> RawSeries:
    """Put rows in order, unless they are two records or their clock is in doubt."""
    if keys.repeats is None:
        continuity.check_restart(series, isinstance(keys, ReadingKeys))
    if jumps and isinstance(keys, RecordKeys) and keys.repeats is None:
        series = last_of_each_time(series, keys.interpolation == "linear")
    else:
        series = in_order(series, keys)
    if series.zone is not None and series.zone not in sources.confirmed_zones:
        continuity.check_zone(series)
        sources.confirmed_zones.add(series.zone)
    return continuity.noting_summer_time(series, sources.start_of(keys))


def _listed(items: Any, key: str) -> Any:
    if hasattr(items, "magnitude") or not hasattr(items, "__len__") or isinstance(items, str | dict):
        raise InputError(f"{key}: give a list of numbers, like [1, 2, 5].", key)
    if getattr(items, "ndim", 1) != 1 or len(items) == 0:
        raise InputError(f"{key}: give one flat list with at least one number.", key)
    check_size(key, len(items), 1)
    return items


def _read_list(items: Any, unit: str | None, si_unit: str, key: str) -> tuple[Floats, str]:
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
    """Inline times in seconds, the unit that they were written in, and whether `start` set their zero."""
    items = _listed(keys.times, "times")
    first = next(iter(items))
    if isinstance(first, datetime.timedelta | np.timedelta64):
        seconds = np.array(items, dtype="timedelta64[us]") / np.timedelta64(1, "s")
        return (
            clocks.since(seconds, elapsed_zero(keys, start, "s")),
            canonical(keys.time_unit or "s"),
            isinstance(start, float),
        )
    if (kind := kind_of(str(first))) in ("date", "clock"):
        clock = clock_of(keys, start, np.arange(1, len(items) + 1), "times")
        read = clocks.from_dates if kind == "date" else clocks.from_clock
        dated = kind == "date" or clock.has_zero
        return read([str(item) for item in items], clock), canonical(keys.time_unit or "s"), dated
    times, unit = _read_list(items, keys.time_unit, "s", "times")
    return clocks.since(times, elapsed_zero(keys, start, unit)), unit, isinstance(start, float)


def _from_lists(keys: SeriesKeys, si_unit: str, start: clocks.Start) -> RawSeries:
    if keys.values is None:
        raise InputError("times are given without values. Add them.", "values")
    with keyed("times"):
        times, time_unit, dated = read_times(keys, start)
    with keyed("values"):
        values, unit = _read_list(keys.values, keys.unit, si_unit, "values")
    if len(times) != len(values):
        raise InputError(
            f"there are {len(times)} times but {len(values)} values. Give one value for each time.", "values"
        )
    coded = np.isin(values, np.array(keys.missing or []) * scale(unit, si_unit, "unit", pressure=True))
    naive = isinstance(start, datetime.datetime) and start.tzinfo is None
    zone = clocks.offset_in([str(next(iter(keys.times)))]) if naive else None
    zero = telling.duration(start, time_unit) if isinstance(start, float) else start
    clock = f"since {zero}" if dated else f"in {time_unit}"
    origin = f"the test file: values in {unit or 'any unit'}; times {clock}"
    series = RawSeries(times, values, unit, time_unit, dated=dated, zone=zone, origin=origin)
    series = series.keep(np.isfinite(times) & np.isfinite(values) & ~coded, "no time or no value")
    if not series.times.size:
        raise InputError("no reading has both a time and a value. Check times and values.", "values")
    return series
