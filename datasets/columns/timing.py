"""The times of a table's rows on the test's clock, checked against any second clock in the table."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from wellposed.datasets import telling
from wellposed.datasets.columns import choosing, roles
from wellposed.datasets.columns.choosing import TimeColumns, label
from wellposed.datasets.columns.headers import bare_name, column_numbers, column_unit, header_unit
from wellposed.datasets.keys import NUMBERED_CLOCKS, ReadingKeys, SeriesKeys
from wellposed.datasets.readings.series import elapsed_zero
from wellposed.datasets.tables import clocks, words
from wellposed.datasets.tables.cells import ZONE_HOURS, Cell, for_each, offset_of, offset_text
from wellposed.datasets.tables.layout import Column, Table
from wellposed.datasets.tables.memory import Cells, remembered
from wellposed.datasets.units import canonical, factor
from wellposed.forward.arrays import Floats, Integers
from wellposed.forward.errors import InputError

_PARTS = {
    "y": r"year|yr|yyyy|jahr|annee|ano|jaar",
    "o": r"month|mon|mo|monat|mois|mes|maand",
    "d": r"days?|dd?|tage?|jours?|dias?|dag",
    "h": r"hours?|hrs?|hh?|stunden?|std|heures?|horas?|uur",
    "m": r"min(ut[eo][ns]?|uut|s)?|mn",
    "s": r"sec(onds?|ondes?|s)?|sek(unden?)?|segundos?|ss",
}
_SECONDS = {"d": 86400, "h": 3600, "m": 60, "s": 1}
_UNITS = {"h": "h", "m": "min", "s": "s"}
_ZONE_IN_TEXT = re.compile(
    rf"(?<![A-Za-z])((?i:UTC|GMT)(?:\s?[-+]\s?\d\d?(?::?\d\d)?)?|{'|'.join(ZONE_HOURS)})(?![A-Za-z])"
)
_LIKE_A_TIME = re.compile(r"\d:\d\d|\d+\D{1,4}\d\d?\D{1,4}\d+\D{1,6}\d\d?\D{1,2}\d\d")
_OF_TIMES = re.compile(r"(?i)zone|\btimes\b|time ?stamps?|clock|zeit|heures?\b")


@dataclass(frozen=True, eq=False)
class Timing:
    """Seconds since time zero, and the unit to show them in. The fields are those of a `RawSeries`."""

    times: Floats
    unit: str
    dated: bool
    origin: str
    zone: float | None = None


def stamps(table: Table, at: TimeColumns) -> Sequence[Cell]:
    """The cells of the times, with a date and a time of day joined. Field books write a date only once."""
    if at.clock is None:
        return table.columns[at.main].cells
    return _joined(table.columns[at.main].cells, table.columns[at.clock].cells)


@remembered
def _joined(dates: Sequence[Cell], times: Sequence[Cell]) -> Cells:
    joined, day = [], ""
    for date, time in zip(for_each(choosing.without_midnight, dates), times, strict=True):
        day = date or day
        joined.append(f"{day} {time}")
    return Cells(joined)


@remembered
def _with_offsets(cells: Sequence[Cell], offsets: tuple[float, ...]) -> Cells:
    texts = for_each(offset_text, offsets)
    return Cells(f"{cell} {text}" for cell, text in zip(cells, texts, strict=True))


def clock_of(keys: SeriesKeys, start: clocks.Start, lines: Integers, source: str) -> clocks.Clock:
    """How the keys say that times are read. Times of day that were numbers have become a clock by now."""
    form = "time-of-day" if keys.time_format in NUMBERED_CLOCKS else keys.time_format
    restarts = isinstance(keys, ReadingKeys) and keys.restarts
    return clocks.Clock(start, keys.date_order, form, lines, source, keys.start_day, restarts)


def read_timing(
    table: Table, at: TimeColumns, keys: SeriesKeys, start: clocks.Start, notes: list[str]
) -> Timing:
    """The time of each row; NaN where it has none."""
    column = table.columns[at.main]
    clock = clock_of(keys, start, table.lines, table.source)
    place = f"column{'s' * (len(at.positions) > 1)} {', '.join(label(table, i) for i in at.positions)}"
    shown = canonical(keys.time_unit or "s")
    try:
        if column.kind == "date":
            times, zone = _dated(table, at, keys, clock, notes)
            return Timing(times, shown, True, f"date-times in {place}, since {start}", zone)
        if column.kind == "clock":
            times = clocks.from_clock(column.cells, clock)
            kind = f"times in {place}, since {start}" if clock.has_zero else f"stopwatch times in {place}"
            return Timing(times, shown, clock.has_zero, kind)
    except InputError as error:
        elapsed = _elapsed_columns(table, at)
        if elapsed and start is None:
            error.args = (
                f"{error} If column {label(table, elapsed[0])} counts from the start of the test, "
                f"time_column = {elapsed[0] + 1} will do.",
            )
        raise
    numbers = column_numbers(table, column, keys)
    has_unit = bool(keys.time_unit or numbers.unit or header_unit(column, ("s",)))
    if (seconds := clocks.from_day_numbers(numbers.values, clock, has_unit)) is not None:
        if keys.time_format is None:
            notes.append(f"the times in {table.source} are read as spreadsheet day numbers")
        return Timing(seconds, shown, True, f"date-times stored as numbers in {place}, since {start}")
    if keys.time_unit is None and keys.time_format is None:
        _check_not_of_day(table, at.main, numbers.values[np.isfinite(numbers.values)], start, has_unit)
    unit = column_unit(table, column, numbers, keys, "s", "time_unit", notes)
    times = clocks.since(numbers.values * factor(unit), elapsed_zero(keys, start, unit))
    if keys.time_column is None:
        _check_against_dates(table, at, times, clock)
        _check_unread_dates(table, at, start)
    zero = f", less {start / factor(unit):g} {unit}" if isinstance(start, float) else ""
    return Timing(times, unit, isinstance(start, float), f"elapsed {unit} in {place}{zero}")


def _check_not_of_day(
    table: Table, at: int, numbers: Floats, start: clocks.Start, has_unit: bool = False
) -> None:
    """Refuse times of day that are written as numbers in no evident form: 14.5, or 0.604 of a day."""
    if not numbers.size or numbers.min() < 0:
        return
    doubted = not has_unit and words.TIME_OF_DAY.search(roles.texts(table.columns[at])[0]) is not None
    if has_unit and (numbers[0] < 0.1 * numbers.max() or header_unit(table.columns[at], ("s",)) == "d"):
        return
    if isinstance(start, datetime.datetime | datetime.time) and start.hour > 2:
        hundreds = numbers[0] / 100 if (numbers % 100 < 60).all() and numbers.max() <= 2400 else np.inf
        hours = (
            numbers[0] if numbers.max() <= 24 else np.inf,
            hundreds,
            numbers[0] * 24 if numbers.max() < 1 else np.inf,
        )
        doubted |= any(abs(hour - start.hour - start.minute / 60) < 1 for hour in hours)
    if doubted:
        raise InputError(
            f"{table.source}: column {label(table, at)} may hold times of day, such as {numbers[0]:g}. Write "
            'them like 14:30, or say how they are written with time_format = "hhmm" or "h.mm". If they are '
            "elapsed times, start does not apply to them: give time_unit.",
            "time_unit",
        )


def _dated(
    table: Table, at: TimeColumns, keys: SeriesKeys, clock: clocks.Clock, notes: list[str]
) -> tuple[Floats, float | None]:
    """Seconds since the start, and the UTC offset of the record if that of `start` is in doubt."""
    cells, start = stamps(table, at), clock.start
    aware = isinstance(start, datetime.datetime) and start.tzinfo is not None
    zone = clocks.offset_in(cells)
    if zone is None and (stated := _stated_zones(table, at.positions)) is not None:
        if aware or len(set(stated)) > 1:
            cells = _with_offsets(cells, tuple(stated))
        elif stated[0]:  # A local zone beside the times is that in which the field book was kept.
            notes.append(f"start is taken to be in UTC{offset_text(stated[0])}, as the times are")
        else:
            zone = 0.0
    times = clocks.from_dates(cells, clock)
    if at.clock is None and not np.nanmax(np.abs(np.diff(times) % clocks.DAY), initial=0):
        for other in _elapsed_columns(table, at)[:1]:
            _check_not_of_day(table, other, roles.outline(table.columns[other]), start)
    if at.clock is not None:
        times = _past_midnight(times, table.columns[at.main].cells)
    if at.fraction is not None:
        fractions = table.columns[at.fraction]
        counts = column_numbers(table, fractions, keys).values
        times = np.round(times + np.nan_to_num(counts) * choosing.fraction_size(fractions), 6)
    for other in _elapsed_columns(table, at):
        elapsed = roles.seconds(table.columns[other], slice(None))
        if (steadied := _by_elapsed(times, elapsed)) is not None:
            notes.append(f"the date-times are rounded or jump, so column {label(table, other)} spaces them")
            times = steadied
            break
    return times, None if aware else zone


def _past_midnight(times: Floats, dates: Sequence[Cell]) -> Floats:
    """Where the date is not written again, a time of day that falls back by half a day is on the next."""
    if "" not in dates:
        return times
    times, days, last = times.copy(), 0, -np.inf
    for row in np.flatnonzero(np.isfinite(times)).tolist():
        days = 0 if dates[row] != "" else days + (times[row] + days * clocks.DAY < last - clocks.DAY / 2)
        last = times[row] = times[row] + days * clocks.DAY
    return times


def _elapsed_columns(table: Table, at: TimeColumns) -> list[int]:
    return [
        other
        for other, column in enumerate(table.columns)
        if other not in at.positions and column.kind == "number" and roles.role_of(column)[0] == "time"
    ]


def _by_elapsed(times: Floats, elapsed: Floats) -> Floats | None:
    """Better times from a logger's own count, where its date-times are rounded or follow summer time."""
    known = np.isfinite(times)
    if known.sum() < 3 or not np.isfinite(elapsed[known]).all() or (np.diff(elapsed[known]) <= 0).any():
        return None
    lead = (times - elapsed)[known]
    nearest = lead[np.abs(times[known]).argmin()]
    hours = np.round((lead - nearest) / 3600)
    lead = lead - 3600 * hours
    resolution = 1.0 if np.ptp(times[known] % 60) else 60.0
    if np.ptp(lead) > resolution or np.abs(hours).max() > 1 or np.count_nonzero(np.diff(hours)) > 4:
        return None
    coarse = np.ptp(lead) > 0.05 * np.diff(elapsed[known]).min()
    steadied: Floats = np.where(known, np.round(elapsed + lead[0], 6), np.nan)
    return steadied if coarse or hours.any() else None


def _check_against_dates(table: Table, at: TimeColumns, elapsed: Floats, clock: clocks.Clock) -> None:
    """Refuse elapsed times that begin at another moment than `start`, as a logger's own count does."""
    dated = [other for other, column in enumerate(table.columns) if column.kind in ("date", "clock")]
    if not dated or not isinstance(clock.start, datetime.datetime | datetime.time):
        return
    other = choosing.time_columns(table, dated[0])
    cells = stamps(table, other)[:200]
    if not any(":" in str(cell) for cell in cells):
        return
    read = clocks.from_dates if table.columns[other.main].kind == "date" else clocks.from_clock
    leads = []
    for order in (clock.order,) if clock.order else ("day-first", "month-first"):
        try:
            lead = read(cells, replace(clock, order=order, form=None)) - elapsed[:200]
        except InputError:
            continue
        if read is clocks.from_clock:  # A field book may leave out AM and PM.
            lead = (lead + clocks.DAY / 4) % (clocks.DAY / 2) - clocks.DAY / 4
        leads += lead[np.isfinite(lead)][:1].tolist()
    to_the_second = any(re.search(r":\d\d:(?!00)", str(cell)) for cell in cells)
    least = min(leads, key=abs, default=0.0)
    if abs(least) >= (2 if to_the_second else 60):
        raise InputError(
            f"{table.source}: the times in column {label(table, at.main)} count from "
            f"{telling.duration(abs(least))} {'after' if least > 0 else 'before'} start, going by "
            f"column {label(table, other.main)}. Say which clock holds with time_column.",
            "time_column",
            choosing.as_keys(table, [other.main, at.main]),
        )


def _check_unread_dates(table: Table, at: TimeColumns, start: clocks.Start) -> None:
    """Refuse to pass over date-times that cannot be read: the elapsed times beside them may begin earlier."""
    if not isinstance(start, datetime.datetime | datetime.time):
        return
    for other, column in enumerate(table.columns):
        some = [str(cell) for cell in column.cells[:50]]
        if column.kind == "text" and sum(bool(_LIKE_A_TIME.search(cell)) for cell in some) > len(some) / 2:
            raise InputError(
                f"{table.source}: start cannot be applied, since '{some[0]:.40}' in column "
                f"{label(table, other)} cannot be read as a time. Write it like 2024-05-31 14:30:00, or name "
                f"its encoding. If column {label(table, at.main)} counts from the start, "
                f"time_column = {at.main + 1} will do.",
                "time_column",
                choosing.as_keys(table, [at.main]),
            )


def with_times_joined(table: Table) -> Table:
    """Year, month, day, hour and minute as one date-time, or hours and minutes as one elapsed time."""
    letters = "".join(_part(column) for column in table.columns)
    found = re.search(r"(?:yod|doy|ody)hms?|dhm?s?|hms?|ms", letters)
    if found is None:
        return table
    columns = table.columns[found.start() : found.end()]
    numbers = {part: roles.glimpse(c, slice(None)) for part, c in zip(found[0], columns, strict=True)}
    name = "/".join(column.name for column in columns)
    if "y" in numbers:
        others = tuple(column.cells for column in columns[1:])
        joined = Column(name, _date_times_of_parts(columns[0].cells, others, found[0]))
    else:
        sizes = [_SECONDS[part] for part in found[0]]
        parts = [np.nan_to_num(part) for part in numbers.values()]
        # Two whole clocks side by side overrun their parts, and times of day do not begin at nought.
        within = all(
            (p * size < above).all() for p, size, above in zip(parts[1:], sizes[1:], sizes, strict=False)
        )
        if not within or parts[0][0] or any((part % 1).any() for part in parts[:-1]):
            return table
        total = sum(part * size for part, size in zip(parts, sizes, strict=True)) / sizes[-1]
        blank = np.isnan(list(numbers.values())).all(axis=0)
        joined = Column(f"Time {name}", np.where(blank, np.nan, total).tolist(), _UNITS[found[0][-1]])
    spent = (Column("", [""] * len(table.lines)) for _ in columns[1:])
    return table.with_columns(
        [*table.columns[: found.start()], joined, *spent, *table.columns[found.end() :]]
    )


@remembered
def _date_times_of_parts(first: Sequence[Cell], others: tuple[Sequence[Cell], ...], letters: str) -> Cells:
    columns = (Column("", cells) for cells in (first, *others))
    numbers = {part: roles.glimpse(c, slice(None)) for part, c in zip(letters, columns, strict=True)}
    rows = zip(*(numbers.get(part, np.zeros(len(first))).tolist() for part in "yodhms"), strict=True)
    return Cells("{:04.0f}-{:02.0f}-{:02.0f} {:02.0f}:{:02.0f}:{:06.3f}".format(*row) for row in rows)


def _part(column: Column) -> str:
    name = words.spoken(bare_name(column)).rstrip(".")
    found = (part for part, pattern in _PARTS.items() if re.fullmatch(pattern, name))
    return next(found, "-") if column.kind == "number" and bare_name(column) == column.name else "-"


def _stated_zones(table: Table, positions: Sequence[int]) -> list[float] | None:
    """The offset of each row's time, which stands in the columns at `positions`; None if none is stated.

    A table may state it in a column, a header or a title.
    """
    beside = next(iter(table.columns[positions[-1] + 1 :]), None)
    if beside is not None and beside.kind == "text":
        names = {str(cell) for cell in set(beside.cells)} - {""}
        if names and all(map(_ZONE_IN_TEXT.fullmatch, names)):
            offsets = {name: offset_of(name) for name in names}
            return for_each(lambda cell: offsets.get(str(cell), min(offsets.values())), beside.cells)
    texts = [text for at in positions for c in [table.columns[at]] for text in (c.name, c.unit, *c.above)]
    texts += [row.text[:500] for row in table.titles[-200:] if _OF_TIMES.search(row.text[:500])]
    found = next(filter(None, map(_ZONE_IN_TEXT.search, texts)), None)
    return None if found is None else [offset_of(found[1])] * len(table.lines)
