"""From what was read in a well to drawdown: time zero, the background and the level at rest."""

from dataclasses import dataclass, replace

import numpy as np

from wellposed.datasets.keys import FLOWS, LEVELS, UPWARD, Quantity, ReadingKeys
from wellposed.datasets.readings import continuity
from wellposed.datasets.readings.background import read_background, undisturbed
from wellposed.datasets.readings.series import (
    RawSeries,
    ask_quantity,
    read_window,
    require_unit,
    within,
    without,
)
from wellposed.datasets.readings.sources import Sources
from wellposed.datasets.units import measures, to_si
from wellposed.forward.errors import InputError
from wellposed.forward.setup import Forcing, Probe, Pumping, Slug

STATIC_READINGS = 10


@dataclass(frozen=True, eq=False)
class Reduced:
    """The readings to fit, those `before` the start, and whether their zero is still to be estimated."""

    series: RawSeries
    before: RawSeries
    needs_offset: bool = False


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
    record = without(record, keys.exclude, start, stop)
    window = read_window(keys.window, record, start, stop)
    background = read_background(keys, quantity, sources, stop)
    series, earlier = _split(record, isinstance(forcing, Slug), endless)
    series = within(series, window)
    background.require(series.times)
    if window[0] < 0:
        earlier = earlier.take(earlier.times >= window[0])
    finds_static = quantity in LEVELS and keys.static_level is None
    if finds_static:
        background.require(earlier.times[-1:])
    earlier = earlier.take(background.covers(earlier.times))

    resting = earlier.times[-STATIC_READINGS:] if finds_static and earlier.times.size else np.zeros(1)
    series, earlier = (background.applied(part, quantity, resting) for part in (series, earlier))
    rest = earlier.take(slice(-STATIC_READINGS, None))
    static, needs_offset = 0.0, False
    if quantity in LEVELS:
        if series.logger and keys.barometer is None:
            series = series.noting(
                "no barometer is given, so the air pressure is taken as constant or already removed"
            )
        returns = isinstance(forcing, Slug) and probe.distance is None
        static, origin, needs_offset = _static_level(series, rest, keys, quantity, endless, returns)
        series = series.noting(f"static level {series.shown(static)}, {origin}")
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
    return Reduced(series, undisturbed(earlier, float(series.times[-1])), needs_offset)


def _split(record: RawSeries, sudden: bool, endless: bool) -> tuple[RawSeries, RawSeries]:
    """The readings after time zero, and those at rest. At a `sudden` start, one at zero is neither."""
    if endless:
        return record, record.take(slice(0))
    if record.times[-1] <= 0:
        raise InputError(
            f"no reading is after time zero: the last is at {record.times[-1]:g} s. Check start.", "start"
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
