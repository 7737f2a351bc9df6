"""One series of readings in SI units on the test's clock: what it measured, its order, and which are used."""

import datetime
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from wellposed.datasets import telling
from wellposed.datasets.keys import LEVELS, AverageKeys, Quantity, Sensor, SeriesKeys, Value
from wellposed.datasets.tables import clocks, days, words
from wellposed.datasets.tables.ags import AGS
from wellposed.datasets.testfile.faults import fault, keyed, measure
from wellposed.datasets.units import factor, measures, readable_time_unit, scale, split_value
from wellposed.forward.arrays import Booleans, Floats, Integers
from wellposed.forward.errors import InputError


@dataclass(frozen=True, eq=False)
class RawSeries:
    """Readings in seconds and in m (of water) or m^3/s, with the units that they were written in.

    `label` is the name of their column, and `measure` what its header calls them. `dated` tells that the
    record has a clock of its own, on which `start` gave time zero. `zone` is that clock's UTC offset, where
    `start` has none. `source` and `lines` are where each reading stands, until they are sorted. `origin` says
    which columns and clock were read, `notes` what has been done to the readings, and `doubts` what speaks
    against them. `influences` hold the value of each background record at each reading. `warnings` name
    keys without effect. `sensor` is what the file says of it, and `start_used` tells that the readings were
    timed by `start`, or checked against it. A `dated` series keeps its `start` for messages, and its times
    count from `zero` seconds after that.
    """

    times: Floats
    values: Floats
    unit: str
    time_unit: str
    errors: Floats | None = None
    label: str = ""
    measure: Quantity | None = None
    logger: str = ""
    dated: bool = False
    zone: float | None = None
    source: str = ""
    lines: Integers | None = None
    origin: str = ""
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    sensor: Sensor | None = None
    start_used: bool = False
    influences: Mapping[str, Floats] = field(default_factory=dict)
    start: clocks.Start = None
    zero: float = 0.0

    def counted_from(self, zero: float) -> "RawSeries":
        """The same readings, in seconds since a later time."""
        return replace(self, times=clocks.since(self.times, zero), zero=self.zero + zero)

    @property
    def has_clock(self) -> bool:
        return self.start is not None and not isinstance(self.start, float)

    def when(self, time: float) -> str:
        """A time in s as text."""
        if self.has_clock:
            return telling.moment(time + self.zero, self.start)
        told = telling.moment(time, None, self.time_unit)
        return told.replace("the start", "the stop") if self.zero else told

    def doubting(self, doubt: str | None) -> "RawSeries":
        return self if doubt is None else replace(self, doubts=(*self.doubts, doubt))

    def warning(self, warning: str) -> "RawSeries":
        return replace(self, warnings=(*self.warnings, warning))

    def place(self, row: int) -> str:
        """Where a reading stands in the file."""
        return f"times, item {row + 1}" if self.lines is None else f"{self.source}, line {self.lines[row]}"

    def noting(self, note: str) -> "RawSeries":
        return replace(self, notes=(*self.notes, note))

    def shown(self, level: float) -> str:
        """A height of water in m as text, in the unit of the readings."""
        return f"{level / scale(self.unit, 'm', 'unit', pressure=True):.7g} {self.unit}"

    def stretch(self, first: float, last: float) -> str:
        """Two times in s as text, such as "from 120 to 480 min"."""
        if self.has_clock:
            ends = (telling.moment(time + self.zero, self.start, aside=False) for time in (first, last))
            return "from {} to {}".format(*ends)
        unit = readable_time_unit(max(abs(first), abs(last)), self.time_unit)
        return f"from {first / factor(unit):.4g} to {last / factor(unit):.4g} {unit}"

    def take(self, rows: Booleans | Integers | slice) -> "RawSeries":
        """Some of the readings."""
        return replace(
            self,
            times=self.times[rows],
            values=self.values[rows],
            errors=None if self.errors is None else self.errors[rows],
            lines=None if self.lines is None else self.lines[rows],
            influences={name: values[rows] for name, values in self.influences.items()},
        )

    def keep(self, chosen: Booleans, reason: str) -> "RawSeries":
        """The chosen readings, with a note that counts the others."""
        return self if chosen.all() else self.take(chosen).noting(left_out(int((~chosen).sum()), reason))


def left_out(count: int, reason: str) -> str:
    """The note for rows that are not used."""
    return f"{count:,} row{'' if count == 1 else 's'} left out: {reason}"


def elapsed_zero(keys: SeriesKeys, start: clocks.Start, unit: str) -> float:
    """Time zero, in seconds, on a clock of elapsed times in `unit`."""
    if not isinstance(start, float):
        return 0.0
    if keys.start is not None:
        require_unit(keys.start, unit, "start")
    return start


def require_unit(value: object, unit: str, key: str) -> None:
    """Refuse a bare number that could be meant in SI or in the unit of the readings beside it."""
    with keyed(key):
        number, own = split_value(value, key)
    if not own and factor(unit) != 1 and 0 < abs(number) < math.inf:
        likely = f"{number:g} {unit}"
        choices = [likely] if key in ("start", "static_level", "error") else []
        raise fault(key, f'the readings are in {unit}, so give this a unit too, like "{likely}".', choices)


def in_order(series: RawSeries, keys: SeriesKeys) -> RawSeries:
    """Sort by time, drop rows that repeat another, and average different values of one time."""
    steps = np.diff(series.times)
    if (steps > 0).all():
        return series
    if (steps < 0).any():
        series = series.noting("the rows were sorted by time")
    series = series.take(np.lexsort((series.values, series.times)))
    fresh = np.concatenate([[True], (np.diff(series.times) > 0) | (np.diff(series.values) != 0)])
    series = series.keep(fresh, "the same time and value as another row")
    first = np.concatenate([[True], np.diff(series.times) > 0])
    clashes = int((~first).sum())
    if clashes > max(2, len(first) / 5) and keys.repeats is None:
        raise InputError(
            f"{clashes} readings repeat the time of another with a different value (first at "
            f"{series.when(series.times[first.argmin()])}). If the table holds several series, choose one "
            'with where or block; if the times were rounded, export them again or add repeats = "mean".',
            "repeats",
            ["mean"],
        )
    if clashes:
        series = _merge(series, first).noting(left_out(clashes, "a repeated time, whose values are averaged"))
    return series


def last_of_each_time(series: RawSeries, linear: bool) -> RawSeries:
    """Sort a record of rates. Two rows of one time are the two sides of a step, so the later one holds."""
    if (np.diff(series.times) < 0).any():
        series = series.noting("the rows were sorted by time")
    rows = np.arange(len(series.times))
    newest_first = series.times[0] > series.times[-1]
    order = np.lexsort((-rows if newest_first else rows, series.times))
    series = series.take(order)
    last = np.append(np.diff(series.times) > 0, True)
    jumps = ~last[:-1] & (np.diff(series.values) != 0)
    if linear and jumps.any():
        raise InputError(
            f"two rates are given for {series.when(series.times[jumps.argmax()])}, and a line cannot join "
            'them. Use interpolation = "step", or set the two times apart.',
            "interpolation",
            ["step"],
        )
    return series.keep(last, "a later row gives the rate from the same time")


def _merge(series: RawSeries, first: Booleans) -> RawSeries:
    """The mean of each run of readings. `first` marks where the runs begin."""
    starts = np.flatnonzero(first)
    counts = np.diff(starts, append=len(first))
    errors = None if series.errors is None else np.sqrt(np.add.reduceat(series.errors**2, starts)) / counts
    times, values = (np.add.reduceat(column, starts) / counts for column in (series.times, series.values))
    influences = {
        name: np.add.reduceat(column, starts) / counts for name, column in series.influences.items()
    }
    return replace(series, times=times, values=values, errors=errors, lines=None, influences=influences)


def ask_quantity(doubt: str) -> InputError:
    """The refusal of readings that may be something other than drawdown."""
    return InputError(
        f'{doubt}. Set quantity to "level", "depth-to-water", "pressure", "head-change" or "drawdown".',
        "quantity",
        ("level", "depth-to-water", "pressure", "head-change", "drawdown"),
    )


def evident_quantity(series: RawSeries) -> Quantity:
    """What a logger's export says that the readings are; else drawdown, unless the header denies it."""
    pressure, label = measures(series.unit, "Pa"), words.spoken(series.label)
    if series.measure == "drawdown":
        return "drawdown"
    if series.logger == AGS and series.measure is None:
        raise ask_quantity(f"the file does not say what readings of the type '{series.label}' are")
    if series.logger and series.measure in (*LEVELS, None) and not words.CHANGE.search(label):
        return "pressure" if pressure and series.measure != "depth-to-water" else series.measure or "level"
    if series.measure == "normalized":
        raise InputError(
            f'\'{series.label}\' seems to hold H/H0. Set quantity to "normalized", or else "drawdown".',
            "quantity",
            ("normalized", "drawdown"),
        )
    # "Head" also stands for a slug's displacement, which comes near zero.
    absolute = words.HEAD.search(label) and np.abs(series.values).min() > np.ptp(series.values)
    named = series.measure in LEVELS
    if (pressure or absolute or named) and not words.CHANGE.search(label):
        found = f"the column '{series.label}'" if series.label else f"a reading in {series.unit}"
        raise ask_quantity(f"{found} may not be drawdown")
    return "drawdown"


def _read_span(
    span: Value, key: str, series: RawSeries, start: clocks.Start, zero: float
) -> tuple[float, float]:
    with keyed(key):
        moments = [clocks.read_moment(end, key) for end in span]
    ends = []
    for end, moment in zip(span, moments, strict=True):
        if moment is None or isinstance(moment, float):
            require_unit(end, series.time_unit, key)
            ends.append(moment or 0.0)
        else:
            ends.append(clocks.seconds_since(moment, start, key) - zero)
    of_day = [isinstance(moment, datetime.time) for moment in moments]
    record = (float(series.times[0]), float(series.times[-1]))
    try:
        first, last = days.on_recorded_days((ends[0], ends[1]), of_day, record)
    except InputError as error:
        raise fault(key, str(error)) from None
    if first > last or (first == last and key == "window"):
        raise fault(key, f"its start ({series.when(first)}) must come before its end ({series.when(last)}).")
    return first, last


def _is_pair(span: Value) -> bool:
    return isinstance(span, list | tuple) and len(span) == 2 and not isinstance(span[0], list | tuple)


def _inside(times: Floats, span: tuple[float, float]) -> Booleans:
    first, last = (
        end + sign * (clocks.SLACK + 1e-12 * abs(end)) for end, sign in zip(span, (-1, 1), strict=True)
    )
    return (times >= first) & (times <= last)


def read_window(
    window: Value, series: RawSeries, start: clocks.Start, zero: float = 0.0
) -> tuple[float, float]:
    """The first and the last time to use, in seconds since `zero` on the test's clock."""
    if window is None:
        return -math.inf, math.inf
    if not _is_pair(window):
        raise fault("window", 'give the first and the last time, like ["1 min", "8 h"].')
    return _read_span(window, "window", series, start, zero)


def within(series: RawSeries, window: tuple[float, float]) -> RawSeries:
    """The readings in a window, ends included."""
    if not (inside := _inside(series.times, window)).any():
        raise InputError(
            f"window: no readings lie between {series.when(window[0])} and {series.when(window[1])}. "
            f"They run {series.stretch(*series.times[[0, -1]])}; check the window and start.",
            "window",
        )
    return series.keep(inside, "outside the window")


def without(series: RawSeries, exclude: Value, start: clocks.Start, zero: float) -> RawSeries:
    """The readings outside the spans of `exclude`, whose ends are struck out too."""
    if exclude is None:
        return series
    spans = [exclude] if _is_pair(exclude) else exclude
    if not isinstance(spans, list | tuple) or not all(map(_is_pair, spans)):
        raise fault("exclude", 'give pairs of times, like [["10 min", "12 min"]].')
    struck = np.zeros(len(series.times), dtype=bool)
    for number, span in enumerate(spans, start=1):
        inside = _inside(series.times, _read_span(span, "exclude", series, start, zero))
        if not inside.any():
            series = series.noting(f"span {number} of exclude holds no readings")
        struck |= inside
    if struck.all():
        raise fault("exclude", "every reading is struck out. Narrow it.")
    return series.keep(~struck, "struck out by exclude")


def average(series: RawSeries, keys: AverageKeys, changes: Floats, period: float = math.inf) -> RawSeries:
    """Means over blocks of equal length, or of equal length in log time. Blocks restart at `changes`.

    A block may span a twentieth of an oscillation's `period`, which lowers the amplitude by 0.4 %.
    """
    if len(keys.given("per_decade", "interval")) != 1:
        raise InputError('average: give either per_decade = 20 or interval = "1 min".', "average")
    stage = np.maximum(np.searchsorted(changes, series.times, side="left") - 1, 0)
    elapsed = series.times - changes[stage]
    if keys.per_decade is not None:
        if series.times[0] <= 0:
            raise InputError(
                "average: log-spaced blocks need times after zero. Use interval instead.", "average"
            )
        longest = float(elapsed.max()) * (1 - 10 ** (-1 / keys.per_decade))
        position = np.log10(np.maximum(elapsed, 1e-300)) * keys.per_decade
        manner = f"{keys.per_decade} blocks per decade of time"
    else:
        require_unit(keys.interval, series.time_unit, "average.interval")
        interval = measure(keys.interval, "s", "average.interval")
        if interval <= 0:
            raise InputError("average.interval: must be greater than 0.", "average.interval")
        position, longest, manner = elapsed / interval, interval, f"blocks of {telling.duration(interval)}"
    if longest > period / 20 * (1 + 1e-9):
        raise InputError(
            f"average: blocks of {telling.duration(longest)} would flatten an oscillation of period "
            f"{telling.duration(period)}. "
            f'Use interval = "{period / 20:g} s" or less, or phasor = true.',
            "average",
        )
    block = np.ceil(position - 1e-9)
    averaged = _merge(series, np.concatenate([[True], (np.diff(block) != 0) | (np.diff(stage) != 0)]))
    return averaged.noting(
        f"{len(series.times):,} readings averaged into {len(averaged.times):,}, in {manner}"
    )
