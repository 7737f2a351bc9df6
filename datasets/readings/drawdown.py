"""From what was read in a well to drawdown: time zero, the background and the level at rest.

The background is what else moves the level: the air pressure, the region's own changes, and tides.
"""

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
from wellposed.datasets.readings import air, continuity
from wellposed.datasets.readings.rest import STATIC_READINGS, background_of, before_the_slug
from wellposed.datasets.readings.sensor_limits import at_a_limit
from wellposed.datasets.readings.series import (
    RawSeries,
    ask_quantity,
    evident_quantity,
    read_window,
    require_unit,
    within,
    without,
)
from wellposed.datasets.readings.sources import Sources, beside, read_series
from wellposed.datasets.tables.clocks import SLACK
from wellposed.datasets.testfile.faults import keyed, located
from wellposed.datasets.units import measures, to_si
from wellposed.forward.arrays import Booleans, Floats
from wellposed.forward.errors import InputError
from wellposed.forward.setup import Forcing, Probe, Pumping, Slug


@dataclass(frozen=True, eq=False)
class Reduced:
    """The readings to fit, those `before` the start, and whether their zero is still to be estimated.

    `static` is the level at rest on the record's own datum, where that is known.
    """

    series: RawSeries
    before: RawSeries
    needs_offset: bool = False
    static: float | None = None


def to_drawdown(
    record: RawSeries,
    keys: ReadingKeys,
    quantity: Quantity,
    probe: Probe,
    forcing: Forcing,
    sources: Sources,
    endless: bool,
) -> Reduced:
    """Reduce a whole record. An `endless` one, of a steady oscillation, has no time before its start."""
    start, stop = sources.start_of(keys), probe.reference_time or 0.0
    window = read_window(keys.window, record, start, stop)
    record = without(record, keys.exclude, start, stop)
    background = _read_background(keys, quantity, sources, stop)
    record = background.compensated(record, quantity, keys)
    series, earlier = _split(record, isinstance(forcing, Slug), endless)
    if isinstance(forcing, Slug) and probe.in_well:
        earlier = before_the_slug(earlier, float(series.values[0]))
    series = within(series, window)
    background.require(series.times)
    if window[0] < 0:
        earlier = earlier.take(earlier.times >= window[0] - SLACK)
    finds_static = quantity in LEVELS and keys.static_level is None
    if finds_static:
        background.require(earlier.times[-1:])
    earlier = earlier.take(background.covers(earlier.times))

    resting = earlier.times[-STATIC_READINGS:] if finds_static and earlier.times.size else np.zeros(1)
    series, earlier = (background.applied(part, resting) for part in (series, earlier))
    rest = earlier.take(slice(-STATIC_READINGS, None))
    static, needs_offset = 0.0, False
    if quantity in LEVELS:
        if keys.barometer is None:
            series = air.without_barometer(series, keys)
        returns = isinstance(forcing, Slug) and probe.distance is None
        static, origin, needs_offset = _static_level(series, rest, keys, quantity, endless, returns)
        series = series.noting(f"static level {series.shown(static)}, {origin}")
        if quantity != "depth-to-water" and not endless:
            series = series.doubting(at_a_limit(series, static))
    elif rest.times.size and quantity in ("drawdown", "head-change"):
        series = _check_zero(series, rest, keys, forcing)

    size = -1.0 if quantity in UPWARD else 1.0
    if quantity == "normalized":
        size = _displacement(forcing)
        series = replace(series, errors=None if series.errors is None else series.errors * abs(size))
    series, earlier = (replace(part, values=size * (part.values - static)) for part in (series, earlier))
    if stop or quantity in FLOWS:
        earlier = earlier.take(slice(0))
    if isinstance(forcing, Pumping) and not series.doubts:
        series = series.doubting(continuity.early_response(earlier, series, forcing))
    if not series.doubts and quantity in LEVELS and not finds_static and not keys.offset and rest.times.size:
        level = float(np.median(rest.values))
        if _is_off(level - static, series, rest) and (isinstance(forcing, Pumping) or rest.times[0] < 0):
            series = series.doubting(
                f"the readings up to time zero are {series.shown(level)}, but static_level is "
                f"{series.shown(static)}. Check its datum and unit, and start."
            )
    before, note = background_of(earlier, float(series.times[-1]))
    is_known = quantity in LEVELS and not needs_offset and keys.barometer is None
    return Reduced(
        series.noting(note) if note else series, before, needs_offset, static if is_known else None
    )


def _split(record: RawSeries, sudden: bool, endless: bool) -> tuple[RawSeries, RawSeries]:
    """The readings after time zero, and those at rest. At a `sudden` start, one at zero is neither."""
    if endless:
        return record, record.take(slice(0))
    if record.times[-1] <= 0:
        raise InputError(
            f"no reading is after time zero: the last is at {record.when(record.times[-1])}. Check start.",
            "start",
        )
    earlier = record.take(record.times < 0 if sudden else record.times <= 0)
    return record.keep(record.times > 0, "at or before time zero"), earlier


def _displacement(forcing: Forcing) -> float:
    if not isinstance(forcing, Slug):
        raise InputError(
            'quantity = "normalized" is H/H0 in a slug test. Give these readings as drawdown.', "quantity"
        )
    return forcing.displacement


def _static_level(
    series: RawSeries, rest: RawSeries, keys: ReadingKeys, quantity: Quantity, endless: bool, returns: bool
) -> tuple[float, str, bool]:
    """The level at rest, its origin, and whether it is a guess. The level `returns` to it after a slug."""
    if keys.static_level is not None:
        require_unit(keys.static_level, "kPa" if measures(series.unit, "Pa") else series.unit, "static_level")
        with keyed("static_level"):
            return to_si(keys.static_level, "m", "static_level", pressure=True), "as given", False
    if count := len(rest.times):
        origin = f"the median of the last {count} readings" if count > 1 else "the last reading"
        return float(np.median(rest.values)), f"{origin} up to time zero", False
    if keys.phasor:
        return float(series.values.mean()), "the mean reading", False
    if endless:
        return float(series.values.mean()), "the mean reading; an offset is estimated", True
    if keys.offset:
        nearest, origin = (series.values[-1], "last") if returns else (series.values[0], "first")
        return float(nearest), f"the {origin} reading; an offset is estimated", True
    raise InputError(
        f'quantity = "{quantity}" needs the level at rest, and there are no readings before time zero. '
        f"Add static_level, as it was measured before the test, with its unit ({series.unit}). "
        "If it is not known, add offset = true.",
        "static_level",
    )


def _is_off(drawdown: float, series: RawSeries, rest: RawSeries) -> bool:
    """Whether a drawdown before the start is too large to be scatter, and large enough to matter."""
    return abs(drawdown) > max(0.05 * float(np.ptp(series.values)), 0.03, 3 * float(rest.values.std()))


def _check_zero(series: RawSeries, rest: RawSeries, keys: ReadingKeys, forcing: Forcing) -> RawSeries:
    """Drawdown is zero before the start. Readings that are far from it are levels or depths."""
    level = float(np.median(rest.values))
    if keys.offset or len(series.values) < 4:
        return series
    span = float(np.ptp(np.append(series.values, level)))
    found = f"the readings up to time zero are {series.shown(level)}, not 0"
    if abs(level) > span and keys.quantity is None:
        raise ask_quantity(f"{found}, so they may not be drawdown")
    # A single row at time zero may hold the head that was imposed then.
    at_rest = isinstance(forcing, Pumping | Slug) or rest.times[0] < 0
    if at_rest and _is_off(level, series, rest):
        return series.doubting(
            f"{found}. They may be depths or levels (set quantity), or the pump started before time zero "
            "(correct start). If only their zero is off, add offset = true."
        )
    return series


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

    def compensated(self, series: RawSeries, quantity: Quantity, keys: LevelKeys) -> RawSeries:
        """Readings less the known effect of the air."""
        if self.barometer is None:
            return series
        air.check_keys(keys, self.barometer)
        return air.compensated(series, quantity, self.records["barometer"], keys, self.barometer)

    def applied(self, series: RawSeries, resting: Floats) -> RawSeries:
        """Readings with the influences that the fit is to estimate.

        Those count from their mean at the `resting` times, which are those of the static level.
        """
        estimated = dict(self.records)
        if self.barometer is not None and self.barometer.efficiency != "estimate":
            del estimated["barometer"]
        influences = {name: _at(r, series.times) - _at(r, resting).mean() for name, r in estimated.items()}
        notes = (f"{name}: {note}" for name, record in self.records.items() for note in record.notes)
        origins = (f"{name} from {record.origin}" for name, record in self.records.items() if record.origin)
        origin = ". With ".join([series.origin, *origins])
        return replace(series, influences=influences, origin=origin, notes=(*series.notes, *notes))


def _read_background(keys: ReadingKeys, quantity: Quantity, sources: Sources, zero: float) -> Background:
    """The records that an observation's keys name, in seconds since `zero` on the test's clock."""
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
    shifted = {name: record.counted_from(zero) for name, record in records.items()}
    return Background(shifted, keys.barometer)


def _record(keys: SeriesKeys, parent: ReadingKeys, si_unit: str, sources: Sources) -> RawSeries:
    if not keys.given("file", "data", "times", "values", "column", "where", "block", "sheet"):
        raise InputError('say where its readings are, with file = "..." or column = "...".', "file")
    return read_series(beside(keys, parent), si_unit, sources)


def _reference(
    keys: LevelKeys, parent: ReadingKeys, barometer: RawSeries | None, sources: Sources
) -> RawSeries:
    """The fall of the level in a well that the test does not reach, less the known effect of the air."""
    record = _record(keys, parent, "m", sources)
    alike = parent.quantity if not keys.given("file", "data") else None
    quantity = keys.quantity or alike or evident_quantity(record)
    if quantity in (*FLOWS, "normalized"):
        raise ask_quantity(f'quantity = "{quantity}" is not a water level')
    if barometer is not None and parent.barometer is not None:
        if not (covered := _reached(barometer, record.times)).any():
            _require("the barometer", barometer, record.times)
        if record.sensor is None and quantity != "depth-to-water":
            keys = keys.filled_from(parent, ["sensor"])
        record = air.compensated(record.take(covered), quantity, barometer, keys, parent.barometer)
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
            f"{name}: its record ({record.stretch(*record.times[[0, -1]])}) does not cover the readings "
            f"({record.stretch(times[0], times[-1])}). Check its clock, or narrow the window.",
            "window",
        )
