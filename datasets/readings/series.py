"""One series of readings: in SI units, in order, on the test's clock."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from wellposed.datasets.keys import Quantity
from wellposed.datasets.readings.keys import SeriesKeys
from wellposed.datasets.tables import clocks
from wellposed.datasets.units import factor, scale, split_value
from wellposed.forward.arrays import Booleans, Floats, Integers
from wellposed.forward.errors import InputError


@dataclass(frozen=True, eq=False)
class RawSeries:
    """Readings in seconds and in m (of water) or m^3/s, with the units that they were written in.

    `label` is the name of their column, and `measure` what its header calls them. `dated` tells that the
    record has a clock of its own, on which `start` gave time zero. `zone` is that clock's UTC offset, where
    `start` has none. `source` and `lines` are where each reading stands, until they are sorted. `origin` says
    which columns and clock were read, `notes` what has been done to the readings, and `doubts` what speaks
    against them. `influences` hold the value of each background record at each reading.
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
    influences: Mapping[str, Floats] = field(default_factory=dict)

    def doubting(self, doubt: str | None) -> "RawSeries":
        return self if doubt is None else replace(self, doubts=(*self.doubts, doubt))

    def place(self, row: int) -> str:
        """Where a reading stands in the file."""
        return f"times, item {row + 1}" if self.lines is None else f"{self.source}, line {self.lines[row]}"

    def noting(self, note: str) -> "RawSeries":
        return replace(self, notes=(*self.notes, note))

    def shown(self, level: float) -> str:
        """A height of water in m as text, in the unit of the readings."""
        return f"{level / scale(self.unit, 'm', 'unit', pressure=True):.7g} {self.unit}"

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
    number, own = split_value(value, key)
    if not own and factor(unit) != 1 and 0 < abs(number) < math.inf:
        raise InputError(
            f'{key}: the readings are in {unit}, so give this a unit too, like "{number:g} {unit}".',
            key,
            [f"{number:g} {unit}"] if key in ("start", "static_level", "error") else [],
        )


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
            f"{series.times[first.argmin()]:g} s). If the table holds several series, choose one with "
            'where or block; if the times were rounded, export them again or add repeats = "mean".',
            "repeats",
            ["mean"],
        )
    if clashes:
        series = merge(series, first).noting(left_out(clashes, "a repeated time, whose values are averaged"))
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
            f"two rates are given for {series.times[jumps.argmax()]:g} s, and a line cannot join them. "
            'Use interpolation = "step", or set the two times apart.',
            "interpolation",
            ["step"],
        )
    return series.keep(last, "a later row gives the rate from the same time")


def merge(series: RawSeries, first: Booleans) -> RawSeries:
    """The mean of each run of readings. `first` marks where the runs begin."""
    starts = np.flatnonzero(first)
    counts = np.diff(starts, append=len(first))
    errors = None if series.errors is None else np.sqrt(np.add.reduceat(series.errors**2, starts)) / counts
    times, values = (np.add.reduceat(column, starts) / counts for column in (series.times, series.values))
    influences = {
        name: np.add.reduceat(column, starts) / counts for name, column in series.influences.items()
    }
    return replace(series, times=times, values=values, errors=errors, lines=None, influences=influences)
