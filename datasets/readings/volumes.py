"""The volumes of water on the sheet of a constant-head or packer test, as mean flows."""

from dataclasses import replace

import numpy as np

from wellposed.datasets.readings.series import RawSeries, left_out
from wellposed.forward.arrays import Booleans, Floats
from wellposed.forward.errors import InputError
from wellposed.forward.inversion import last_change

_SLACK = 1e-9
_FOR_TAKES = 'For the water taken in each interval, give quantity = "take".'
_BACKWARDS = "time goes back. Count it from the start of the test, or add restarts = true."
_METER_GOES_BACK = f"the meter goes back. If it was reset, add what it read before. {_FOR_TAKES}"
_IN_NO_TIME = (
    "water is taken in no time. Give each take at the end of its interval. For the readings of a meter, give "
    'quantity = "volume".'
)


def _typical_lag(first: Floats, last: Floats) -> Floats:
    """exp of the mean of ln t over each interval. A flow that is straight in ln t has its mean then."""
    integral = last * np.log(last) - first * np.log(np.where(first > 0, first, 1.0))
    return np.asarray(np.exp(integral / (last - first) - 1))


def _refuse(series: RawSeries, faulty: Booleans, fault: str, key: str) -> None:
    if faulty.any():
        raise InputError(f"{series.place(int(faulty.argmax()))}: {fault}", key)


def flows_of(series: RawSeries, is_meter: bool, changes: Floats) -> RawSeries:
    """The mean flow in each interval, for rows in the order written and the times at which stages begin.

    A meter's reading is a total. Any other is the take since the row before, or since its stage began.
    """
    if series.errors is not None:
        raise InputError("error_column does not apply to volumes. Give relative_error.", "error_column")
    ends = series.times
    starts = np.append(-np.inf, ends[:-1])
    _refuse(series, ends < starts, _BACKWARDS, "restarts")
    began = changes[np.maximum(last_change(changes, ends), 0)]
    if is_meter:
        volumes = np.diff(series.values, prepend=np.nan)
    else:
        volumes = series.values
        starts = np.maximum(starts, began)
        _refuse(series, (ends <= starts) & (volumes != 0), _IN_NO_TIME, "quantity")
    lasting = ends > starts
    kept = lasting & (starts >= began * (1 - _SLACK))
    if not kept.any():
        raise InputError(
            f"no two readings lie in one stage. Add those at the start of each. {_FOR_TAKES}", "quantity"
        )
    if is_meter:
        _refuse(series, kept & (volumes < 0), _METER_GOES_BACK, "quantity")
    straddling = int((lasting & ~kept & np.isfinite(starts)).sum())
    if straddling:
        series = series.noting(left_out(straddling, "the head changed since the reading before"))
    first = np.maximum(starts - began, 0.0)[kept]
    last = (ends - began)[kept]
    per = "min" if series.time_unit in ("s", "ms") else series.time_unit
    return replace(
        series.take(kept),
        times=began[kept] + _typical_lag(first, last),
        values=volumes[kept] / (last - first),
        unit=f"{series.unit}/{per}",
        origin=f"{series.origin}. Each flow is the mean over an interval",
    )
