"""What else moves the level during a test: the air pressure, the region's own changes, and tides."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from wellposed.datasets.keys import (
    FLOWS,
    LEVELS,
    UPWARD,
    BarometerKeys,
    LevelKeys,
    Quantity,
    ReadingKeys,
    SeriesKeys,
)
from wellposed.datasets.readings.series import RawSeries, ask_quantity, evident_quantity
from wellposed.datasets.readings.sources import Sources, beside, read_series
from wellposed.datasets.testfile.faults import located
from wellposed.forward.arrays import Booleans, Floats
from wellposed.forward.errors import InputError

_MOST_BEFORE = 300
_DAYS_BEFORE = 10


@dataclass(frozen=True, eq=False)
class Background:
    """The records beside one observation, on its clock: air pressure, a reference's drawdown, a tide."""

    records: Mapping[str, RawSeries]
    barometer: BarometerKeys | None

    def covers(self, times: Floats) -> Booleans:
        """Which of the times every record reaches."""
        covered = np.ones(len(times), dtype=bool)
        for record in self.records.values():
            covered &= _reached(record, times)
        return covered

    def require(self, times: Floats) -> None:
        """Refuse a record that stops short of the times."""
        for name, record in self.records.items():
            _require(name, record, times)

    def applied(self, series: RawSeries, quantity: Quantity, resting: Floats) -> RawSeries:
        """Readings less the known effect of the air, with the influences that the fit is to estimate.

        Those count from their mean at the `resting` times, which are those of the static level.
        """
        estimated = dict(self.records)
        if self.barometer is not None:
            series = _compensate(series, quantity, self.records["barometer"], self.barometer)
            if self.barometer.efficiency != "estimate":
                del estimated["barometer"]
        influences = {name: _at(r, series.times) - _at(r, resting).mean() for name, r in estimated.items()}
        notes = (f"{name}: {note}" for name, record in self.records.items() for note in record.notes)
        origins = (f"{name} from {record.origin}" for name, record in self.records.items() if record.origin)
        origin = ". With ".join([series.origin, *origins])
        return replace(series, influences=influences, origin=origin, notes=(*series.notes, *notes))


def read_background(keys: ReadingKeys, quantity: Quantity, sources: Sources, zero: float) -> Background:
    """The records that an observation's keys name, in seconds since `zero` on the test's clock."""
    if keys.barometer is not None and keys.barometer.subtract and quantity == "depth-to-water":
        raise InputError(
            "barometer: a depth to water holds no air pressure. Set subtract = false.",
            "barometer.subtract",
            (False,),
        )
    if sources.start is None:
        sources = replace(sources, start=sources.start_of(keys))
    records = {}
    if keys.barometer is not None:
        with located("barometer"):
            records["barometer"] = _record(keys.barometer, keys, "m", sources)
    if keys.reference is not None:
        with located("reference"):
            records["reference"] = _reference(keys.reference, keys, records.get("barometer"), sources)
    if keys.tide is not None and keys.tide.model_fields_set:
        with located("tide"):
            any_unit = keys.tide.model_copy(update={"unit": None})
            records["tide"] = _record(any_unit, keys, "", sources)
    shifted = {name: replace(record, times=record.times - zero) for name, record in records.items()}
    return Background(shifted, keys.barometer)


def _record(keys: SeriesKeys, parent: ReadingKeys, si_unit: str, sources: Sources) -> RawSeries:
    if not keys.given("file", "data", "times", "values", "column", "where", "block", "sheet"):
        raise InputError('say where its readings are, with file = "..." or column = "...".', "file")
    return read_series(beside(keys, parent), si_unit, sources)


def _reference(keys: LevelKeys, parent: ReadingKeys, air: RawSeries | None, sources: Sources) -> RawSeries:
    """The fall of the level in a well that the test does not reach, less the known effect of the air."""
    record = _record(keys, parent, "m", sources)
    alike = parent.quantity if not keys.given("file", "data") else None
    quantity = keys.quantity or alike or evident_quantity(record)
    if quantity in (*FLOWS, "normalized"):
        raise ask_quantity(f'quantity = "{quantity}" is not a water level')
    if air is not None and parent.barometer is not None:
        if not (covered := _reached(air, record.times)).any():
            _require("the barometer", air, record.times)
        record = _compensate(record.take(covered), quantity, air, parent.barometer)
    return replace(record, values=-record.values) if quantity in UPWARD else record


def _at(record: RawSeries, times: Floats) -> Floats:
    return np.asarray(np.interp(times, record.times, record.values))


def _reached(record: RawSeries, times: Floats) -> Booleans:
    """Times up to one of its intervals beyond a record take its nearest value."""
    reach = float(np.median(np.diff(record.times))) if record.times.size > 1 else 0.0
    return np.asarray((times >= record.times[0] - reach) & (times <= record.times[-1] + reach))


def _require(name: str, record: RawSeries, times: Floats) -> None:
    if not _reached(record, times).all():
        raise InputError(
            f"{name}: its record ({record.times[0]:g} to {record.times[-1]:g} s) does not cover the readings "
            f"({times[0]:g} to {times[-1]:g} s). Check its clock, or narrow the window.",
            "window",
        )


def _compensate(series: RawSeries, quantity: Quantity, air: RawSeries, keys: BarometerKeys) -> RawSeries:
    """Take the weight of the air off a record, and the aquifer's response to changes in it.

    A rise dp of the air pressure lowers the level in an open well by efficiency * dp (Jacob 1940).
    """
    sealed = quantity in ("level", "pressure") if keys.subtract is None else keys.subtract
    sealed &= quantity != "depth-to-water"
    efficiency = 0.0 if keys.efficiency == "estimate" else keys.efficiency
    pressure = _at(air, series.times)
    change = pressure - np.interp(0.0, air.times, air.values)
    rise = efficiency * change - sealed * (pressure if quantity in LEVELS else change)
    series = replace(series, values=series.values + (rise if quantity in UPWARD else -rise))
    if sealed:
        series = series.noting("air pressure subtracted")
    if efficiency:
        series = series.noting(f"corrected for a barometric efficiency of {efficiency:g}")
    return series


def undisturbed(earlier: RawSeries, duration: float) -> RawSeries:
    """A few hundred of the readings before the start, from the last sudden jump on.

    A logger that is lowered into place, or an earlier trial of the pump, says nothing of the background.
    """
    earlier = earlier.take((earlier.times < 0) & (earlier.times >= -max(duration, _DAYS_BEFORE * 86400)))
    if len(earlier.times) >= 3:
        steps = np.abs(np.diff(earlier.values))
        jumps = np.flatnonzero(steps > max(0.02, 10 * float(np.median(steps))))
        earlier = earlier.take(slice(int(jumps[-1]) + 1 if jumps.size else 0, None))
    if len(earlier.times) < 3 or not earlier.values.any():
        return earlier.take(slice(0))
    marks = np.linspace(earlier.times[0], earlier.times[-1], _MOST_BEFORE)
    few = len(earlier.times) <= _MOST_BEFORE
    return earlier if few else earlier.take(np.unique(np.searchsorted(earlier.times, marks)))
