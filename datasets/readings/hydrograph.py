"""A well's whole record as it was read, which the report shows before any analysis."""

import numpy as np

from wellposed.datasets.keys import Quantity
from wellposed.datasets.readings.series import RawSeries
from wellposed.datasets.welltest import Hydrograph
from wellposed.forward.arrays import Integers

_SPANS = 600
"""A long record keeps its highest and its lowest reading in each of so many equal spans of time."""


def _extremes(record: RawSeries) -> Integers:
    edges = np.linspace(record.times[0], record.times[-1], _SPANS + 1)
    starts = np.unique(np.searchsorted(record.times, edges[:-1]))
    rows = [0, len(record.times) - 1]
    for start, values in zip(starts, np.split(record.values, starts[1:]), strict=True):
        rows += [start + values.argmin(), start + values.argmax()]
    return np.unique(rows)


def hydrograph_of(record: RawSeries, quantity: Quantity, zero: float, static: float | None) -> Hydrograph:
    """The record's times count from `zero` on the test's clock."""
    kept = record.take(_extremes(record)) if len(record.times) > 2 * _SPANS else record
    return Hydrograph(kept.times + zero, kept.values, quantity, len(record.times), static)
