"""Date-times, times of day and spreadsheet day numbers, as seconds since time zero."""

import datetime
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias, get_args

import numpy as np

from wellposed.datasets import telling
from wellposed.datasets.keys import DateOrder, TimeFormat, Value
from wellposed.datasets.tables.cells import Cell, kind_of, offset_of
from wellposed.datasets.tables.stamps import Stamps, clock_times, date_times
from wellposed.datasets.tables.words import spoken
from wellposed.datasets.units import to_si
from wellposed.forward.arrays import Floats, Integers
from wellposed.forward.errors import InputError

Start: TypeAlias = datetime.datetime | datetime.time | float | None
"""Time zero: a date-time, a time of day, or seconds on a record's own elapsed clock."""

DAY = 86400.0
SLACK = 1e-7
"""In s. Times that are closer are the same, since clocks are read to the microsecond."""
_HOUR = 3600.0
_EXCEL_ZERO = datetime.datetime(1899, 12, 30)
# How the name of each month begins, in English and in the languages of western Europe.
_MONTHS = (
    "jan|ene|gen", "feb|fev", "mar|mrz|mrt|maa", "apr|avr|abr", "may|mai|mei|mag|maj", "jun|juin|giu",
    "jul|juil|lug", "aug|aou|ago", "sep|set", "oct|okt|ott|out", "nov", "dec|dez|dic|des",
)  # fmt: skip


def read_moment(value: Value, place: str) -> Start:
    """A date-time or a time of day (as such or in ISO 8601 text), or else a length of time in seconds."""
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[us]").item()
    if isinstance(value, str) and (kind := kind_of(value.strip())) in ("date", "clock"):
        try:
            parse = datetime.datetime.fromisoformat if kind == "date" else datetime.time.fromisoformat
            return parse(re.sub(r"^(\d{4})/(\d\d)/", r"\1-\2-", re.sub(r"^(\d:)", r"0\1", value.strip())))
        except ValueError:
            raise InputError(f"{place}: write '{value}' year first, like 2024-05-31 14:30:00.") from None
    if value is None or isinstance(value, datetime.datetime | datetime.time):
        return value
    if isinstance(value, datetime.date):
        return datetime.datetime.combine(value, datetime.time())
    return to_si(value, "s", place, infinite=True)


def second_of_day(moment: datetime.datetime | datetime.time) -> float:
    return moment.hour * 3600 + moment.minute * 60 + moment.second + moment.microsecond / 1e6


def seconds_since(moment: datetime.datetime | datetime.time, start: Start, place: str) -> float:
    """The time of a moment in the test file, on the test's clock."""
    if isinstance(moment, datetime.datetime) and isinstance(start, datetime.datetime):
        if moment.tzinfo is not None and start.tzinfo is None:
            raise InputError(
                f"{place}: {moment} has a UTC offset but start has none. Give both one, or neither.", "start"
            )
        if moment.tzinfo is None:
            moment, start = moment.replace(tzinfo=None), start.replace(tzinfo=None)
        return (moment - start).total_seconds()
    if isinstance(moment, datetime.time) and isinstance(start, datetime.datetime | datetime.time):
        return second_of_day(moment) - second_of_day(start)
    raise InputError(f"{place}: {moment} needs the date-time of time zero. Add start to [test].", "start")


def since(times: Floats, zero: float) -> Floats:
    """Times counted from a later zero. A reading that only rounding sets apart from it is at zero."""
    counted = times - zero
    return np.where(np.abs(counted) <= 1e-14 * abs(zero), 0.0, counted)


@dataclass(frozen=True, eq=False)
class Clock:
    """How to read one column of times. `lines` and `source` are for messages.

    `start_day` is the day of a sheet of times of day on which `start` falls, where its first row is on day 1.
    A stopwatch that `restarts` may go back without passing midnight.
    """

    start: Start
    order: DateOrder | None
    form: TimeFormat | None
    lines: Integers
    source: str
    start_day: int | None = None
    restarts: bool = False

    @property
    def has_zero(self) -> bool:
        """Whether `start` applies to times like 14:30, which are otherwise those of a stopwatch."""
        return isinstance(self.start, float) or (
            self.start is not None and self.form in (None, "time-of-day")
        )

    def fault(self, row: int, message: str, key: str | None = "start", *choices: str) -> InputError:
        return InputError(f"{self.source}, line {self.lines[row]}: {message}", key, choices)


def _day(text: str, order: DateOrder) -> int | None:
    """The ordinal of a date, or None if there is no such date in that order."""
    parts = re.findall(r"\d+|[a-z]+", spoken(text))
    if names := [part for part in parts if part.isalpha()]:
        month = next((at for at, name in enumerate(_MONTHS, start=1) if re.match(name, names[0])), 0)
        numbers = [int(part) for part in parts if part.isdigit()]
        if len(numbers) != 2:
            return None
        day, year = numbers[::-1] if numbers[0] > 99 else numbers
    elif len(parts) != 3:
        return None
    elif len(parts[0]) > 2 or order == "year-first":
        year, month, day = map(int, parts)
    else:
        day, month, year = map(int, parts if order == "day-first" else (parts[1], parts[0], parts[2]))
    try:
        return datetime.date(year + (0 if year > 99 else 2000 if year < 70 else 1900), month, day).toordinal()
    except ValueError:
        return None


def _days(first_rows: dict[str, int], clock: Clock) -> dict[str, int]:
    """The ordinal of each date. Day and month are told apart only by the dates themselves, or by a key."""
    dotted = all("." in text for text in first_rows)
    orders: list[DateOrder] = (
        [clock.order] if clock.order else ["day-first"] if dotted else ["day-first", "month-first"]
    )
    readings = [{text: day for text in first_rows if (day := _day(text, order))} for order in orders]
    complete = [days for days in readings if len(days) == len(first_rows)]
    if not complete:
        text = next(text for text in first_rows if text not in max(readings, key=len))
        raise clock.fault(
            first_rows[text],
            f"'{text}' is not a date like the others. Correct it, or date_order.",
            "date_order",
            *get_args(DateOrder),
        )
    for text, row in first_rows.items():
        if complete[0][text] != complete[-1][text]:
            raise clock.fault(
                row,
                f"in '{text}' the day or the month may come first. "
                'Add date_order = "day-first" or date_order = "month-first".',
                "date_order",
                "day-first",
                "month-first",
            )
    return complete[0]


def _dated_start(clock: Clock, row: int, first: object) -> datetime.datetime:
    if not isinstance(clock.start, datetime.datetime):
        raise clock.fault(
            row,
            f"the times are date-times (the first is {first}), so time zero is needed. "
            "Add it to [test], like start = 2024-05-31 14:30:00.",
        )
    return clock.start


def _first_rows(stamps: Stamps) -> dict[str, int]:
    """The row in which each date first stands."""
    firsts = np.unique(stamps.leads.codes, return_index=True)[1]
    return dict(zip(stamps.leads.texts, stamps.rows[firsts].tolist(), strict=True))


def offset_in(cells: Sequence[Cell]) -> float | None:
    """The UTC offset that the first date-time carries, if any."""
    zone = next(iter(date_times(cells[:200]).zones.texts), "")
    return offset_of(zone) if zone else None


def _first_date_time(stamps: Stamps, clock: Clock) -> datetime.datetime:
    day = _days(_first_rows(stamps), clock)[stamps.leads.texts[0]]
    midnight = datetime.datetime.fromordinal(day)
    if zone := stamps.zones.texts[0]:
        offset = datetime.timedelta(seconds=math.fmod(offset_of(zone), DAY))
        midnight = midnight.replace(tzinfo=datetime.timezone(offset))
    return midnight + datetime.timedelta(seconds=np.nan_to_num(stamps.seconds[0]))


def _is_plainly_of_day(times: Floats, clock: Clock) -> bool:
    """Whether times begin too late for a stopwatch, and go back under an hour only by passing midnight."""
    steps = np.diff(times)
    passes_midnight = times.max() <= DAY and (steps[steps < 0] <= -DAY / 2).all() and not clock.restarts
    return bool(times.min() >= _HOUR or (times[0] >= _HOUR and passes_midnight))


def _lead(first: float, start: datetime.datetime | datetime.time, start_day: int | None) -> float:
    """The time of a sheet's first row since the start. It is within half a day, unless the day is given."""
    lead = first - second_of_day(start)
    if start_day is None:
        return (lead + DAY / 2) % DAY - DAY / 2
    return lead - (start_day - 1) * DAY


def own_start(cells: Sequence[Cell], clock: Clock) -> Start:
    """The moment of a record's first row on its own clock; None for elapsed times.

    The clock's `start`, if it has one, tells times just after midnight from those of a stopwatch.
    """
    if (stamps := date_times(cells)).rows.size:
        return _first_date_time(stamps, clock)
    stamps = clock_times(cells)
    times = stamps.seconds[np.isfinite(stamps.seconds)]
    if not times.size or times[0] > DAY or clock.form not in (None, "time-of-day"):
        return None
    is_of_day = clock.form is not None or _is_plainly_of_day(times, clock)
    is_of_day |= bool((stamps.has_half & stamps.is_short).any())
    if isinstance(clock.start, datetime.datetime | datetime.time) and times.max() <= DAY:
        is_of_day |= times[0] >= _HOUR or abs(_lead(times[0], clock.start, None)) <= _HOUR
    return (datetime.datetime.min + datetime.timedelta(seconds=times[0])).time() if is_of_day else None


def own_start_of_numbers(numbers: Floats, form: TimeFormat | None) -> Start:
    """The same for date-times that are stored as numbers."""
    first = float(numbers[np.isfinite(numbers)][:1].sum())
    if form == "excel" and 0 < first < 1e6:
        return _EXCEL_ZERO + datetime.timedelta(seconds=round(first * DAY))
    if form == "unix" and 0 < first < 1e14:
        return datetime.datetime.fromtimestamp(first / (1000 if first > 1e11 else 1), datetime.UTC)
    return None


def from_dates(cells: Sequence[Cell], clock: Clock) -> Floats:
    """Seconds since the start for a column of date-times; NaN where a cell is not one."""
    stamps = date_times(cells)
    if not stamps.rows.size:
        raise clock.fault(
            0, f"cannot read '{cells[0]}' as a date-time. Write it like 2024-05-31 14:30:00.", "time_column"
        )
    days, first = _days(_first_rows(stamps), clock), int(stamps.rows[0])
    start = _dated_start(clock, first, cells[first])
    zones = {zone: offset_of(zone) if zone else None for zone in stamps.zones.texts}
    offsets, start_offset = set(zones.values()), start.utcoffset()
    if None in offsets and len(offsets) > 1:
        raise clock.fault(
            first, "only some of the times have a UTC offset. Give it for all or for none.", None
        )
    if None in offsets and start_offset is not None:
        raise clock.fault(
            first,
            "start has a UTC offset but these times have none. "
            "Write start as they would, in this series if need be.",
        )
    if start_offset is None and len(offsets) > 1:
        raise clock.fault(
            first, "the times have several UTC offsets. Give start one too, like 14:30:00+02:00."
        )
    own = (next(iter(offsets)) or 0.0) if start_offset is None else start_offset.total_seconds()
    zero_day, zero_second = start.toordinal(), second_of_day(start) - own
    times = np.full(len(cells), math.nan)
    seconds = stamps.seconds - stamps.zones.numbers(lambda zone: zones[zone] or 0.0)
    times[stamps.rows] = (stamps.leads.numbers(days.__getitem__) - zero_day) * DAY + seconds - zero_second
    _check_afternoon(times, stamps, clock)
    return _near_start(np.round(times, 6), clock, first, cells[first])


def _check_afternoon(times: Floats, stamps: Stamps, clock: Clock) -> None:
    """Without AM and PM, 12:50 followed by 1:10 would be sorted into the wrong half of the day."""
    steps = np.diff(times)
    back = np.flatnonzero((steps < -DAY / 4) & (steps > -DAY / 2))
    if (
        0 < back.size <= (steps > 0).sum()
        and not ((steps < 0) & (steps >= -DAY / 4)).any()
        and stamps.is_plain_morning.all()
    ):
        raise clock.fault(
            int(back[0]) + 1, "the time goes back. Write afternoons as 13:10, or with PM.", None
        )


def _near_start(times: Floats, clock: Clock, row: int, first: object) -> Floats:
    known = times[np.isfinite(times)]
    if known.size and np.abs(known).min() > max(20 * DAY, 3 * np.ptp(known)):
        raise clock.fault(
            row,
            f"the record (from {first}) lies {telling.duration(np.abs(known).min())} from "
            f"start = {clock.start}. Correct start, or date_order.",
        )
    return times


def from_clock(cells: Sequence[Cell], clock: Clock) -> Floats:
    """Seconds since the start for a column like 14:30:05: times of day, or readings of a stopwatch."""
    stamps = clock_times(cells)
    times = np.full(len(cells), math.nan)
    seconds = stamps.seconds / np.where(stamps.is_short & (clock.form == "m:ss"), 60, 1)
    times[stamps.rows] = seconds * stamps.leads.numbers(lambda sign: -1 if sign else 1)
    rows = np.flatnonzero(np.isfinite(times))
    if not rows.size:
        return times
    first, start = int(rows[0]), clock.start
    of_day = isinstance(start, datetime.datetime | datetime.time)
    if clock.form in ("elapsed", "h:mm", "m:ss") or (clock.form is None and not of_day):
        if clock.form is None and _is_plainly_of_day(times[rows], clock):
            raise clock.fault(
                first,
                f"'{cells[first]}' may be a time of day. Add start to [test], or time_format = \"elapsed\".",
                "time_format",
                "elapsed",
                "time-of-day",
            )
        if clock.form in (None, "elapsed") and (short := stamps.rows[stamps.is_short][:1].tolist()):
            raise clock.fault(
                short[0],
                f'\'{cells[short[0]]}\' may be hours or minutes. Add time_format = "h:mm" or "m:ss".',
                "time_format",
                "h:mm",
                "m:ss",
                "time-of-day",
            )
        return since(times, start if isinstance(start, float) else 0.0)
    if not isinstance(start, datetime.datetime | datetime.time):
        raise clock.fault(first, "times of day need time zero. Add it to [test], like start = 14:30:00.")
    lead = _lead(times[first] % DAY, start, clock.start_day)
    if clock.form is None and (times[rows].max() > DAY or (times[first] < _HOUR and abs(lead) > _HOUR)):
        raise clock.fault(
            first,
            f'\'{cells[first]}\' may be an elapsed time. Add time_format = "elapsed" or "time-of-day".',
            "time_format",
            "elapsed",
            "time-of-day",
        )
    steps = np.diff(times[rows])
    if (backward := np.flatnonzero((steps < 0) & (steps > -DAY / 2))).size:
        raise clock.fault(
            int(rows[backward[0] + 1]),
            "the time of day goes back, so its day is unclear. Add a column of dates.",
            None,
        )
    times[rows] = lead + np.concatenate([[0.0], np.cumsum(steps % DAY)])
    return np.round(times, 6)


def from_day_numbers(numbers: Floats, clock: Clock, has_unit: bool) -> Floats | None:
    """Seconds since the start for spreadsheet day numbers or Unix times; None for elapsed times."""
    rows = np.flatnonzero(np.isfinite(numbers))
    if not rows.size or clock.form == "elapsed":
        return None
    first, low, high = int(rows[0]), numbers[rows].min(), numbers[rows].max()
    form, start = clock.form, clock.start
    if form is None and isinstance(start, datetime.datetime):
        day = (start.replace(tzinfo=None) - _EXCEL_ZERO).total_seconds() / DAY
        form = "excel" if low > 20_000 and low - 30 < day < high + 30 and high - low < 4000 else None
    if form is None and (low > 5e8 or (not has_unit and 25_000 < low <= high < min(low + 1000, 70_000))):
        guess = "unix" if low > 5e8 else "excel"
        raise clock.fault(
            first,
            f"{numbers[first]:.10g} looks like a date stored as a number. "
            f'Add time_format = "{guess}" and start, or time_format = "elapsed".',
            "time_format",
            guess,
            "elapsed",
        )
    if form == "excel":
        shown = _EXCEL_ZERO + datetime.timedelta(seconds=round(min(max(low, 0), 1e6) * DAY))
        zero = (_dated_start(clock, first, shown).replace(tzinfo=None) - _EXCEL_ZERO).total_seconds()
        return _near_start(np.round(numbers * DAY - zero, 3), clock, first, shown)
    if form == "unix":
        start = _dated_start(clock, first, f"{low:.0f}")
        if start.tzinfo is None:
            raise clock.fault(first, "Unix times are in UTC. Give start an offset, like 14:30:00Z.")
        seconds = numbers / (1000 if low > 1e11 else 1)
        return _near_start(np.round(seconds - start.timestamp(), 6), clock, first, f"{low:.0f}")
    if form is not None:
        raise clock.fault(
            first,
            f'time_format = "{form}" is for times like 14:30, not numbers. Leave it out.',
            "time_format",
        )
    return None
