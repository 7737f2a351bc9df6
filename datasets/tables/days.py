"""The day on which a time of day falls, where a test file gives it without a date."""

import math
from collections.abc import Sequence
from typing import TypeAlias

from wellposed.datasets.tables.clocks import DAY, SLACK
from wellposed.forward.errors import InputError

Span: TypeAlias = tuple[float, float]


def on_or_after(seconds: float, previous: float) -> float:
    """A time of day, first put on the start's day, that follows another time in a list.

    As in a sheet, it is past midnight if the clock goes back by half a day or more.
    """
    seconds += DAY * max(math.ceil((previous - seconds) / DAY) - 1, 0)
    return seconds + DAY if seconds <= previous - DAY / 2 else seconds


def _days_reached(first: float, last: float, record: Span) -> range:
    """By how many days a span can be moved so that it meets the record."""
    return range(
        math.ceil((record[0] - last - SLACK) / DAY), math.floor((record[1] - first + SLACK) / DAY) + 1
    )


def on_recorded_days(span: Span, of_day: Sequence[bool], record: Span) -> Span:
    """A span whose ends that are times `of_day` are moved from the start's day, if the record misses them.

    `record` holds the times of the first and the last reading.
    """
    first, last = span
    if all(of_day):
        if last < first and last + DAY - first <= max(DAY / 2, record[1] - record[0] + SLACK):
            last += DAY
        days = _days_reached(first, last, record)
        if len(days) > 1 and 0 not in days:
            raise InputError(
                "the record passes these times of day on several days. Give their dates too, or times "
                "since the start."
            )
        shift = days[0] * DAY if len(days) == 1 else 0.0
        return first + shift, last + shift
    if of_day[0] and not record[0] - DAY / 2 < first <= record[1]:
        first += DAY * next(iter(_days_reached(first, first, record)), 0)
    if of_day[1] and last < record[0]:
        last += DAY * math.ceil((record[0] - last) / DAY)
    return first, last
