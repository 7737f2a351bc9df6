"""Clicks and drags on a raw record, as keys of the test file; and those keys as places on the record."""

import datetime
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

import wellposed as wp
from wellposed.app.controls.plots import Floats
from wellposed.app.moments import (
    DAY,
    SLACK,
    Clock,
    between,
    dated,
    elapsed,
    later,
    moment_of,
    nearest,
    on_or_after,
    second_of_day,
    since,
)
from wellposed.app.steps.arrivals import LEVELS
from wellposed.app.testfile import Changes, Key, lookup

Span = tuple[float, float]
OPEN_WINDOW = ("0 s", "inf")
_SHARED_START = ("test", "start")
_JUST_BEFORE = -1e-4
"""In s. A window that begins here holds on to the reading at the start, where one from 0 would be open."""


@dataclass(frozen=True, eq=False)
class Marks:
    """The raw `record` of the observation at `index` in a file's `content`.

    Places are in seconds on the record's own clock.
    """

    record: Any
    content: Any
    index: int

    def _key(self, name: str) -> Key:
        return ("observations", self.index, name)

    def _get(self, name: str) -> Any:
        return lookup(self.content, self._key(name))

    @property
    def origin(self) -> datetime.datetime | None:
        """The clock's reading at place 0. Times of day are put on an arbitrary day."""
        return None if self.record.origin is None else dated(self.record.origin)

    @cached_property
    def start_key(self) -> Key:
        """Loggers with real clocks share the test's start. One that counts from its own zero has its own."""
        shared = lookup(self.content, _SHARED_START)
        counted = shared is not None and isinstance(moment_of(shared), float)
        own = self._get("start") is not None or (self.origin is None) != counted
        return self._key("start") if own else _SHARED_START

    def _read(self, key: Key) -> Any:
        value = lookup(self.content, key)
        return None if value is None else moment_of(value)

    @cached_property
    def _start(self) -> Any:
        """The start against which the loader reads this observation."""
        return self._read(_SHARED_START if self._get("start") is None else self._key("start"))

    @property
    def _is_sheet(self) -> bool:
        """Whether the record has times of day without dates."""
        return isinstance(self.record.origin, datetime.time)

    def _first_day(self, moment: Clock) -> float:
        """The place of a time of day on the day of the record's first row."""
        return second_of_day(moment) - second_of_day(self.record.origin)

    @cached_property
    def zero(self) -> float | None:
        """The place of time zero. A record with a clock has none until it is given."""
        start, day = self._start, self._get("start_day")
        if self.origin is None:
            return start if isinstance(start, float) else 0.0
        if self._is_sheet and isinstance(start, Clock):
            place = self._first_day(start)
            return nearest(place, 0.0) if day is None else place + (day - 1) * DAY
        return between(self.origin, start) if isinstance(start, datetime.datetime) else None

    @cached_property
    def _stop(self) -> float:
        """Seconds from the start to the pump's last stop or the shut-in, if the record is of a recovery."""
        if self._get("quantity") != "recovery":
            return 0.0
        steps = lookup(self.content, ("test", "steps")) or []
        if (shut_in := lookup(self.content, ("test", "duration"))) is not None:
            steps = [[shut_in, 0]]
        stop = seconds = 0.0
        was_running = True
        for time, rate in steps:
            moment, previous = moment_of(time), seconds
            seconds = moment if isinstance(moment, float) else since(self._read(_SHARED_START), moment)
            if isinstance(moment, datetime.time):
                seconds = on_or_after(seconds, previous)
            stop = seconds if was_running else stop
            was_running = shut_in is None and wp.convert(rate, "m^3/s") != 0
        return stop

    @cached_property
    def _base(self) -> float:
        """The place from which a window's times count: the start, or for a recovery the pump's stop."""
        counts_from_stop = self.origin is None and not isinstance(self._start, float)
        if self.zero is None or counts_from_stop:
            return 0.0
        return self.zero + self._stop

    def _place(self, moment: Clock) -> float:
        """A time of day is put on the start's day, or for want of a start on the record's first."""
        if self.origin is not None and self.zero is None:
            if self._is_sheet or isinstance(moment, datetime.time):
                return self._first_day(moment)
            return between(self.origin, moment)
        return self._base - self._stop + since(self._start, moment)

    def _span(self, pair: Any) -> Span:
        moments = [moment_of(end) for end in pair]
        first, last = (self._base + m if isinstance(m, float) else self._place(m) for m in moments)
        of_day = [isinstance(moment, datetime.time) for moment in moments]
        first, last = self.record.on_its_days((first, last), of_day)
        return first, last

    @property
    def window(self) -> Span:
        return self._span(self._get("window") or OPEN_WINDOW)

    @property
    def struck(self) -> list[Any]:
        """The pairs of `exclude`, as written."""
        pairs = self._get("exclude") or []
        return pairs if all(isinstance(pair, list) for pair in pairs) else [pairs]

    @property
    def struck_spans(self) -> list[Span]:
        return [self._span(pair) for pair in self.struck]

    def states(self, places: Floats) -> Any:
        """For each reading: 0 if used, 1 if before the start or outside the window, 2 if struck out."""
        first, last = self.window
        states = np.zeros(len(places), np.uint8)
        if self.zero is not None:
            states[(places <= self._base + SLACK) | (places < first - SLACK) | (places > last + SLACK)] = 1
        for first, last in self.struck_spans:
            states[(places >= first - SLACK) & (places <= last + SLACK)] = 2
        return states

    @property
    def has_datum(self) -> bool:
        """Whether the readings are levels of some kind, from which a static level is taken."""
        return (self._get("quantity") or self.record.quantity) in LEVELS

    @property
    def _air_subtracted(self) -> bool:
        barometer = self._get("barometer")
        is_sealed = (self._get("sensor") or self.record.sensor or "sealed") == "sealed"
        return isinstance(barometer, dict) and bool(barometer.get("subtract", is_sealed))

    @property
    def static(self) -> float | None:
        """The static level that is given, in the record's unit, if it can be drawn on the raw record."""
        given = self._get("static_level")
        return None if given is None or self._air_subtracted else wp.convert(given, self.record.unit)

    def _date_time(self, place: float) -> datetime.datetime | None:
        """The date and time at a place, as the start is written, if either has a date."""
        if isinstance(self._start, datetime.datetime) and self.zero is not None and self.origin is not None:
            return later(self._start, place - self.zero)
        return None if self.origin is None or self._is_sheet else later(self.origin, place)

    def _time_of_day(self, place: float) -> datetime.time | None:
        """The time at a place of a sheet that passes no time twice."""
        if self.origin is None or not self._is_sheet or self._get("recovery"):
            return None
        return later(self.origin, place).time() if np.ptp(self.record.times) < DAY else None

    def _stands_for(self, pair: Any, span: Span) -> bool:
        """Whether a pair is read as the span, at those of its ends that are not open."""
        try:
            read = self._span(pair)
        except wp.InputError:
            return False
        ends = zip(read, span, strict=True)
        return all(math.isinf(wanted) or abs(found - wanted) < SLACK for found, wanted in ends)

    def _by_the_clock(self, span: Span) -> list[Any] | None:
        """A span in clock times, if it can be. Those hold when another observation moves the start."""
        for write in (self._time_of_day, self._date_time):
            ends = zip(span, OPEN_WINDOW, strict=True)
            pair = [blank if math.isinf(place) else write(place) for place, blank in ends]
            if None not in pair and self._stands_for(pair, span):
                return pair
        return None

    def _rewritten(self, pair: Any, span: Span, is_window: bool) -> Any:
        """A pair that stood for a span under another start, as it must be under this one."""
        is_counted = not any(isinstance(moment_of(end), Clock) for end in pair)
        if self._stands_for(pair, span) and (self.zero is not None or not is_counted):
            return pair
        if (self.zero is None or not is_counted) and (by_the_clock := self._by_the_clock(span)):
            return by_the_clock
        first, last = (round(place - self._base, 9) for place in span)
        if is_window and first == 0:
            first = _JUST_BEFORE
        ends = zip((first, last), OPEN_WINDOW, strict=True)
        return [blank if math.isinf(seconds) else elapsed(seconds) for seconds, blank in ends]

    def _carried_to(self, moved: "Marks") -> Changes:
        """What keeps the window and the struck-out stretches on their readings under another start."""
        changes: dict[Key, Any] = {}
        if self.zero is None and not (self._is_sheet and self._time_of_day(0.0) is None):
            return changes  # Times that were typed before any start are meant to count from it.
        spans = zip(self.struck, self.struck_spans, strict=True)
        struck = [moved._rewritten(pair, span, False) for pair, span in spans]
        if struck != self.struck:
            changes[self._key("exclude")] = struck
        if window := self._get("window"):
            first, last = self.window
            span = (-math.inf if moment_of(window[0]) == 0 else first, last)
            if (rewritten := moved._rewritten(window, span, True)) != window:
                changes[self._key("window")] = rewritten
        return changes

    def _after(self, changes: Changes) -> "Marks":
        """The marks after changes to the test's start, or to single keys of this observation."""
        test = dict(lookup(self.content, ("test",)) or {})
        own = dict(lookup(self.content, ("observations", self.index)) or {})
        for key, value in changes.items():
            (test if key == _SHARED_START else own)[key[-1]] = value
        return Marks(self.record, {"test": test, "observations": [*[{}] * self.index, own]}, self.index)

    def _carrying_others(self, start: Any, moved: "Marks") -> Changes:
        """The same for the observations that share the start, as far as their keys show their clocks."""
        changes: dict[Key, Any] = {}
        for index in range(len(lookup(self.content, ("observations",)) or [])):
            other = Marks(self.record, self.content, index)
            if index == self.index or other._get("start") is not None:
                continue
            if self.origin is None:
                changes |= other._carried_to(other._after({_SHARED_START: start}))
            elif other._get("start_day") is not None and self.zero is not None and moved.zero is not None:
                midnights = (second_of_day(self._start) + moved.zero - self.zero + SLACK) // DAY
                changes[other._key("start_day")] = other._get("start_day") + int(midnights)
        return changes

    def _starting(self, start: Any, place: float | None) -> Changes:
        """A new start, which on a sheet is at a `place`, and all that must change with it."""
        changes: dict[Key, Any] = {self.start_key: start}
        day = None
        if place is not None and self._is_sheet:
            first_day = self._first_day(moment_of(start))
            if abs(nearest(first_day, 0.0) - place) > DAY / 2:
                day = 1 + round((place - first_day) / DAY)
            if self.record.time_format is not None:
                changes[self._key("time_format")] = self.record.time_format
        if day != self._get("start_day"):
            changes[self._key("start_day")] = day
        moved = self._after(changes)
        try:
            carried = dict(self._carried_to(moved))
            if self.start_key == _SHARED_START:
                carried |= self._carrying_others(start, moved)
        except (ValueError, TypeError, IndexError):
            return changes  # Marks that cannot be read stay as they are, and the loader says what is wrong.
        return changes | carried

    def moving_start(self, start: Any) -> Changes:
        """A typed start. The marks keep to their readings, and a time of day keeps the start's date."""
        moment = None if start is None else moment_of(start)
        if self.origin is None or not isinstance(moment, Clock):
            return self._starting(start, None)
        if not self._is_sheet:
            if isinstance(moment, datetime.time):
                old = self._start if isinstance(self._start, datetime.datetime) else self.origin
                start = datetime.datetime.combine(old.date(), moment, moment.tzinfo or old.tzinfo)
            return self._starting(start, None)
        near = 0.0 if self._get("start_day") is None else self.zero or 0.0
        place = nearest(self._first_day(moment), near)
        if isinstance(moment, datetime.time):
            start = self._date_time(place) or start
        return self._starting(start, place)

    def start_at(self, place: float) -> Changes:
        """Time zero at the reading nearest to a click."""
        place = float(self.record.times[np.abs(self.record.times - place).argmin()])
        if self.origin is None:
            return self._starting(elapsed(place), None)
        start = self._date_time(place) or later(self.origin, place).time()
        if self.origin.tzinfo is not None and start.tzinfo is None:
            start = later(self.origin, place)
        return self._starting(start, place)

    def static_at(self, place: float, reach: float) -> Changes:
        """The median of the readings within `reach` of a click, from one side of the start.

        That is the side at rest, if a reading there is within reach or is the nearest.
        """
        if not self.has_datum:
            raise wp.InputError(
                "Only levels, depths and pressures have a static level. Say what the readings are."
            )
        if self._air_subtracted:
            raise wp.InputError(
                "This record still holds the air's weight. With a barometer, the static level comes from the "
                "readings before the start; or type it, with the air pressure removed."
            )
        times = self.record.times
        apart = np.where(self.states(times) == 2, math.inf, np.abs(times - place))
        near = apart <= max(reach, apart.min())
        if self.zero is not None and (at_rest := near & (times <= self.zero + SLACK)).any():
            near = at_rest
        level = float(np.median(self.record.values[near]))
        return {self._key("static_level"): f"{level:.7g} {self.record.unit}"}

    def _covered(self, span: Span) -> tuple[int, int]:
        """The first and the last reading under a drag."""
        if self.zero is None:
            raise wp.InputError("Set the start first.")
        times = self.record.times
        first, stop = np.searchsorted(times, min(span)), np.searchsorted(times, max(span), side="right")
        if first >= stop:
            raise wp.InputError("There are no readings there. Drag across some.")
        return int(first), int(stop) - 1

    def _ends(self, first: int, last: int) -> list[str]:
        times = self.record.times
        return [
            elapsed(times[at] - self._base, times[beside] - self._base if 0 <= beside < len(times) else None)
            for at, beside in ((first, first - 1), (last, last + 1))
        ]

    def keeping(self, span: Span) -> Changes:
        """The window that holds exactly the readings under a drag, from the start on."""
        (first, last), times = self._covered(span), self.record.times
        if first == last or times[last] <= self._base + SLACK:
            raise wp.InputError("A window needs two or more readings, and must reach past the start.")
        is_open = (first == 0 or times[first] <= self._base + SLACK, last == len(times) - 1)
        if all(is_open):
            return {self._key("window"): None}
        kept = (-math.inf if is_open[0] else times[first], math.inf if is_open[1] else times[last])
        ends = zip(self._ends(first, last), OPEN_WINDOW, is_open, strict=True)
        counted = [blank if free else end for end, blank, free in ends]
        return {self._key("window"): self._by_the_clock(kept) or counted}

    def striking(self, span: Span) -> Changes:
        """Strike out exactly the readings under a drag."""
        (first, last), times = self._covered(span), self.record.times
        pair = self._by_the_clock((times[first], times[last])) or self._ends(first, last)
        if self.struck == (self._get("exclude") or []):
            return {(*self._key("exclude"), len(self.struck)): pair}
        return {self._key("exclude"): [*self.struck, pair]}

    def restoring(self, span: Span) -> Changes:
        """Bring back each struck-out stretch that a drag touches."""
        spans = zip(self.struck, self.struck_spans, strict=True)
        kept = [pair for pair, (first, last) in spans if last < min(span) or first > max(span)]
        return {self._key("exclude"): kept or None}
