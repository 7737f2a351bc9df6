"""Which readings are used, and how they are averaged."""

import math

import numpy as np

from wellposed.datasets.keys import Value
from wellposed.datasets.readings.keys import AverageKeys
from wellposed.datasets.readings.series import RawSeries, merge, require_unit
from wellposed.datasets.tables import clocks
from wellposed.datasets.units import to_si
from wellposed.forward.arrays import Booleans, Floats
from wellposed.forward.errors import InputError


def _read_span(
    span: Value, key: str, series: RawSeries, start: clocks.Start, zero: float
) -> tuple[float, float]:
    ends = []
    for end in span:
        moment = clocks.read_moment(end, key)
        if moment is None or isinstance(moment, float):
            require_unit(end, series.time_unit, key)
            ends.append(moment or 0.0)
        else:
            ends.append(clocks.seconds_since(moment, start, key) - zero)
    if ends[0] > ends[1] or (ends[0] == ends[1] and key == "window"):
        raise InputError(f"{key}: its start ({ends[0]:g} s) must come before its end ({ends[1]:g} s).", key)
    return ends[0], ends[1]


def _is_pair(span: Value) -> bool:
    return isinstance(span, list | tuple) and len(span) == 2 and not isinstance(span[0], list | tuple)


def _inside(times: Floats, span: tuple[float, float]) -> Booleans:
    first, last = (end + sign * 1e-12 * abs(end) for end, sign in zip(span, (-1, 1), strict=True))
    return (times >= first) & (times <= last)


def read_window(
    window: Value, series: RawSeries, start: clocks.Start, zero: float = 0.0
) -> tuple[float, float]:
    """The first and the last time to use, in seconds since `zero` on the test's clock."""
    if window is None:
        return -math.inf, math.inf
    if not _is_pair(window):
        raise InputError('window: give the first and the last time, like ["1 min", "8 h"].', "window")
    return _read_span(window, "window", series, start, zero)


def within(series: RawSeries, window: tuple[float, float]) -> RawSeries:
    """The readings in a window, ends included."""
    if not (inside := _inside(series.times, window)).any():
        raise InputError(
            f"window: no readings lie between {window[0]:g} and {window[1]:g} s. They run from "
            f"{series.times[0]:g} to {series.times[-1]:g} s; check the window and start.",
            "window",
        )
    return series.keep(inside, "outside the window")


def without(series: RawSeries, exclude: Value, start: clocks.Start, zero: float = 0.0) -> RawSeries:
    """The readings outside the spans of `exclude`, whose ends are struck out too."""
    if exclude is None:
        return series
    spans = [exclude] if _is_pair(exclude) else exclude
    if not isinstance(spans, list | tuple) or not all(map(_is_pair, spans)):
        raise InputError('exclude: give pairs of times, like [["10 min", "12 min"]].', "exclude")
    struck = np.zeros(len(series.times), dtype=bool)
    for number, span in enumerate(spans, start=1):
        inside = _inside(series.times, _read_span(span, "exclude", series, start, zero))
        if not inside.any():
            series = series.noting(f"span {number} of exclude holds no readings")
        struck |= inside
    if struck.all():
        raise InputError("exclude: every reading is struck out. Narrow it.", "exclude")
    return series.keep(~struck, "struck out by exclude")


def average(series: RawSeries, keys: AverageKeys, changes: Floats, period: float = math.inf) -> RawSeries:
    """Means over blocks of equal length, or of equal length in log time. Blocks restart at `changes`.

    A block may span a twentieth of an oscillation's `period`, which lowers the amplitude by 0.4 %.
    """
    if len(keys.given("per_decade", "interval")) != 1:
        raise InputError('average: give either per_decade = 20 or interval = "1 min".')
    stage = np.maximum(np.searchsorted(changes, series.times, side="left") - 1, 0)
    elapsed = series.times - changes[stage]
    if keys.per_decade is not None:
        if series.times[0] <= 0:
            raise InputError("average: log-spaced blocks need times after zero. Use interval instead.")
        longest = float(elapsed.max()) * (1 - 10 ** (-1 / keys.per_decade))
        position = np.log10(np.maximum(elapsed, 1e-300)) * keys.per_decade
        manner = f"{keys.per_decade} blocks per decade of time"
    else:
        require_unit(keys.interval, series.time_unit, "average.interval")
        interval = to_si(keys.interval, "s", "average.interval")
        if interval <= 0:
            raise InputError("average.interval: must be greater than 0.")
        position, longest, manner = elapsed / interval, interval, f"blocks of {interval:g} s"
    if longest > period / 20 * (1 + 1e-9):
        raise InputError(
            f"average: blocks of {longest:.3g} s would flatten an oscillation of period {period:g} s. "
            f'Use interval = "{period / 20:g} s" or less, or phasor = true.'
        )
    block = np.ceil(position - 1e-9)
    averaged = merge(series, np.concatenate([[True], (np.diff(block) != 0) | (np.diff(stage) != 0)]))
    return averaged.noting(
        f"{len(series.times):,} readings averaged into {len(averaged.times):,}, in {manner}"
    )
