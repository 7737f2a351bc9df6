"""The static level of a slug test. `heads` are displacements from the level before it, from their peak on."""

import math
from typing import Literal, TypeAlias

import numpy as np

from wellposed.datasets.readings.jumps import FEWEST_READINGS, MARGIN, LevelRecord
from wellposed.forward.arrays import Floats

Basis: TypeAlias = Literal["before", "trend", "after", "zero", "unsettled"]
"""The static level is that before the test, where that was heading, that after it, or zero; or in doubt."""

_STATIC_READINGS, _STATIC_SECONDS = 10, 10.0
_SIGNIFICANT = 5.0
"""In standard errors."""
_RECOVERY_LAGS, _SETTLING_LAGS = 6.0, 20.0
_LEAST_SHIFT, _WORTH_SAYING = 0.04, 0.02
"""Shares of a test's size."""
_STILL = 0.25


def time_lag(times: Floats, heads: Floats) -> float:
    """Hvorslev's basic time lag, in which the displacement falls to 1 / e. A short record is extrapolated."""
    beyond = np.flatnonzero(heads <= heads[0] / math.e)
    if beyond.size:
        return float(times[beyond[0]] - times[0])
    fall = math.log(heads[0] / np.median(heads[-3:]))
    return float(times[-1] - times[0]) / max(fall, 1e-3)


def level_before(record: LevelRecord, earliest: int, onset: int) -> float:
    first = min(onset + 1 - _STATIC_READINGS, record.row_at(record.times[onset] - _STATIC_SECONDS))
    halfway = (earliest + onset + 1) // 2 if earliest else 0
    return float(np.median(record.levels[max(first, halfway) : onset + 1]))


def _heading(record: LevelRecord, earliest: int, onset: int, lag: float) -> float | None:
    """The level s in s + A exp(-t / lag), if the readings before a test show an unfinished recovery A."""
    times = record.times
    span = min(lag, (times[onset] - times[earliest]) / 2)
    rows = slice(record.row_at(times[onset] - span), min(onset + 1 - MARGIN, record.row_at(times[onset] - 1)))
    if span < lag / 10 or rows.stop - rows.start < FEWEST_READINGS:
        return None
    decay = np.exp((times[onset] - times[rows]) / lag)
    unfinished, level = np.polyfit(decay, record.smooth[rows], 1)
    error = record.noise / (decay.std() * math.sqrt(len(decay)))
    return float(level) if abs(unfinished) > _SIGNIFICANT * error else None


def _settled(times: Floats, heads: Floats, lag: float) -> float | None:
    """What is left of the displacement, if the level has come to rest away from the static level.

    The tail of a recovery and a drift both go on changing, by about as much as they have left.
    """
    length = min(times[-1] - times[0], _SETTLING_LAGS * lag)
    late = heads[(times >= times[0] + length / 2) & (times <= times[0] + length)]
    if len(late) < 2 * FEWEST_READINGS:
        return None
    count = len(late) // FEWEST_READINGS
    first, last = float(np.median(late[:count])), float(np.median(late[-count:]))
    is_off = _LEAST_SHIFT * heads[0] < abs(last) and last < heads[0] / 2
    return last if is_off and abs(first - last) < _STILL * abs(last) else None


def static_offset(
    record: LevelRecord, earliest: int, onset: int, before: float, sign: float, times: Floats, heads: Floats
) -> tuple[float, Basis]:
    """How far the static level lies from the level `before` the test, in the direction of the slug."""
    lag = time_lag(times, heads)
    settled = _settled(times, heads, lag)
    if settled is not None:
        later = _settled(times, heads, time_lag(times, heads - settled))
        return settled if later is None else later, "after"
    offset = 0.0
    for _ in range(3):
        level = _heading(record, earliest, onset, lag)
        if level is None or sign * (level - before) > heads[0] / 2:
            break
        offset = sign * (level - before)
        lag = time_lag(times, heads - offset)
    has_recovered = times[-1] - times[0] > _RECOVERY_LAGS * lag
    final = float(np.interp(times[0] + _SETTLING_LAGS / 2 * lag, times, heads))
    if offset and not (has_recovered and abs(final) < abs(final - offset) / 2):
        return offset, "trend" if abs(offset) > _WORTH_SAYING * heads[0] else "before"
    is_soon_after_another = earliest > 0 and record.times[onset] - record.times[earliest] < lag / 5
    return 0.0, "unsettled" if is_soon_after_another else "before"
