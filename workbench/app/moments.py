"""Times as a test file has them: date-times, times of day, and lengths of time."""

import datetime
from typing import Any

import wellposed as wp
from wellposed.datasets.tables.clocks import DAY, SLACK, second_of_day
from wellposed.datasets.tables.days import on_or_after

__all__ = ["DAY", "SLACK", "on_or_after", "second_of_day"]

_UNITS = {"d": DAY, "h": 3600.0, "min": 60.0, "s": 1.0}
_ANY_DAY = datetime.date(2000, 1, 1)
Clock = datetime.datetime | datetime.time


def moment_of(value: Any) -> Any:
    """A date-time or a time of day, or else seconds."""
    if isinstance(value, str) and (":" in value or value.count("-") == 2):
        text = value.strip().replace("/", "-")
        for kind in (datetime.time, datetime.datetime):
            try:
                return kind.fromisoformat(f"0{text}" if text[1:2] == ":" else text)
            except ValueError:
                continue
    if isinstance(value, datetime.datetime | datetime.time):
        return value
    if isinstance(value, datetime.date):
        return datetime.datetime.combine(value, datetime.time())
    return wp.convert(value, "s")


def dated(moment: Clock) -> datetime.datetime:
    return moment if isinstance(moment, datetime.datetime) else datetime.datetime.combine(_ANY_DAY, moment)


def between(start: datetime.datetime, moment: datetime.datetime) -> float:
    """Seconds from one to the other. Unless both have a UTC offset, they are on one clock."""
    if start.tzinfo is None or moment.tzinfo is None:
        start, moment = start.replace(tzinfo=None), moment.replace(tzinfo=None)
    return (moment - start).total_seconds()


def since(start: Any, moment: Clock) -> float:
    """Seconds since the start, with a time of day on the start's day."""
    if isinstance(moment, datetime.time) and isinstance(start, Clock):
        return second_of_day(moment) - second_of_day(start)
    if isinstance(moment, datetime.datetime) and isinstance(start, datetime.datetime):
        if moment.tzinfo is None or start.tzinfo is not None:
            return between(start, moment)
        raise wp.InputError(f"{moment} has a UTC offset, so the start needs one too.")
    raise wp.InputError(f"{moment} needs the date and time of the start.")


def later(moment: datetime.datetime, seconds: float) -> datetime.datetime:
    return moment + datetime.timedelta(seconds=float(seconds))


def nearest(place: float, to: float) -> float:
    """The same time of day within half a day of another place."""
    return to + DAY / 2 - (DAY / 2 - (place - to)) % DAY


def elapsed(seconds: float, neighbour: float | None = None) -> str:
    """The shortest text for a time. It may err towards a neighbouring reading, but never reaches it."""
    room = 0.0 if neighbour is None else 0.9 * (neighbour - seconds)
    low, high = sorted((seconds, seconds + room))
    for digits in range(1, 13):
        for unit, size in _UNITS.items():
            number = float(f"{seconds / size:.{digits}g}")
            slack = 1e-13 * abs(seconds)
            if (abs(number) >= 2 or unit == "s") and low - slack <= number * size <= high + slack:
                return f"{number:.12g} {unit}"
    return f"{float(seconds)!r} s"
