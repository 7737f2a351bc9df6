"""The slug tests in a record of water levels. Times are in s, and levels in m, upward.

A slug test is a sudden change of level from which the well recovers gradually. A logger that is lowered,
moved or pulled makes a sudden change with no recovery, and a pump makes a change that is not sudden.
"""

import math
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from wellposed.datasets.readings.jumps import FEWEST_READINGS, LEAST_JUMP, MARGIN, LevelRecord
from wellposed.datasets.readings.slug_rest import Basis, level_before, static_offset, time_lag
from wellposed.datasets.readings.swings import oscillates, swing_of
from wellposed.forward.arrays import Floats

Doubt: TypeAlias = Literal[
    "", "cut-short", "too-quick", "sparse", "restless", "small", "unlike", "no-beginning"
]

_LEAST_SIZE, _SIZE_SCATTERS = 1.5 * LEAST_JUMP, 10.0
_QUICK_START, _SLOWEST_START = 30.0, 180.0
"""In s. A start between these counts as sudden only if the recovery takes several times as long."""
_LONGEST_SPLASH = 15.0
_SPARSE, _MONITORING = 150.0, 900.0
"""In s between readings. From the first on a pump may pass for a slug, and from the second on the weather."""
_RESTLESS = 0.2
"""Around a test, the level wanders by less than this share of its size."""
_MOSTLY_AT_REST = 12
"""Only in a record so many times as long as a test can a random walk be told from the recoveries."""
_WALKS = 5.0
"""A test is so many times as large as the record's random walk in as many readings."""
_AT_PEAK, _RISEN = 0.97, 0.85
_HARDLY_RECOVERED, _RECOVERED_ENOUGH, _RECOVERED = 0.08, 0.3, 0.97
_ABRUPT = 0.6
"""A recovery that makes this share of its way between two readings is a logger being moved."""
_MOST_EXTRAPOLATED = 1.5
_SETTLED = 0.08
_SMALL_SHARE, _UNLIKE, _MANY_EVENTS = 0.1, 20.0, 15
_KNOCK = 0.06
"""In m. Beside larger tests, a change below this is taken for a knock on the cable."""


@dataclass(frozen=True)
class Recovery:
    """One test. `size` is the rise of the level at `start`, and is negative for a drop.

    The readings of the first `skip` seconds are those of the pour or the splash, and those after `end` say
    no more. A test with a `doubt` is shown, but not used unless the user says so. `jump` is how far the
    level moved, which is not the size if an earlier recovery was unfinished.
    """

    start: float
    skip: float
    end: float
    static_level: float
    size: float
    basis: Basis = "before"
    doubt: Doubt = ""
    jump: float = math.inf


def _after_the_splash(times: Floats, raw: Floats, smooth: Floats, peak: int, noise: float) -> int:
    """The first row from which the displacement only falls."""
    height = smooth[peak]
    early = times <= times[peak] + _SLOWEST_START
    near_peak = np.logical_and.accumulate(smooth[peak:] >= _AT_PEAK * height) & early[peak:]
    clean = peak + int(near_peak.sum()) - 1
    remaining = np.maximum.accumulate(smooth[::-1])[::-1]
    open_to_splash = (times <= times[peak] + _LONGEST_SPLASH) & (remaining > 0.4 * height)
    rises = np.diff(raw, prepend=raw[0]) > max(6 * noise, 0.01 * height)
    splashes = np.flatnonzero(rises & open_to_splash)
    if splashes.size and splashes[-1] > peak:
        clean = max(clean, int(splashes[-1]) + 1)
    return min(clean, len(times) - 1)


def _beginning(times: Floats, heads: Floats, midway: float, lag: float) -> tuple[float, float]:
    """The start and the size of the instant slug that the readings after the splash lead back to.

    It stands midway through the real one, or later if the size would be too much of an extrapolation.
    """
    count = max(int(np.searchsorted(times, times[0] + lag / 5)), 3)
    logarithms = np.log(np.maximum(heads[:count], heads[0] / 20))
    slope, intercept = np.polyfit(times[:count] - times[0], logarithms, 1)
    rate = max(-float(slope), 1e-9)
    lead = min(times[0] - midway, math.log(_MOST_EXTRAPOLATED) / rate)
    return float(times[0] - lead), math.exp(intercept + rate * lead)


def _doubt(times: Floats, heads: Floats, rise_time: float, interval: float, lag: float) -> Doubt | None:
    """What speaks against a recovery from its peak on. None says that it is no slug test at all."""
    remaining = np.minimum.accumulate(heads)
    recovered = heads[0] - max(float(np.median(np.sort(heads)[: max(len(heads) // 10, 1)])), 0.0)
    is_sudden = rise_time <= max(_QUICK_START, 2 * interval, min(_SLOWEST_START, lag / 3))
    is_abrupt = -np.diff(np.maximum(remaining, 0.0)).min() > _ABRUPT * recovered
    stays_recovered = heads[0] - np.median(heads[-3:]) > recovered / 2
    if recovered < _HARDLY_RECOVERED * heads[0] or not is_sudden or not stays_recovered:
        return None
    if interval >= _MONITORING:
        return None
    on_the_way = int((remaining > heads[0] - _RECOVERED * recovered).sum())
    if is_abrupt and (on_the_way >= FEWEST_READINGS or heads[1] < heads[0] / 10):
        return None
    if interval >= _SPARSE:
        return "sparse"
    if on_the_way < FEWEST_READINGS - 1:
        return "too-quick"
    return "cut-short" if recovered < _RECOVERED_ENOUGH * heads[0] else ""


def _end(times: Floats, heads: Floats, noise: float) -> float:
    """Half as long again as the level takes to recover for good, within the readings that there are."""
    away = np.abs(heads) > max((1 - _RECOVERED) * heads[0], 3 * noise)
    for row in np.flatnonzero(away[:-1] & ~away[1:]).tolist():
        end = times[0] + 1.5 * (times[row + 1] - times[0])
        if not away[row + 1 : np.searchsorted(times, end) + 1].any():
            enough = times[min(2 * FEWEST_READINGS, len(times) - 1)]
            return float(min(max(end, enough), times[-1]))
    return float(times[-1])


def _wandering(record: LevelRecord, onset: int, span: float) -> float:
    """How far the level went both up and down in the `span` before an event."""
    earlier = [row for row in record.onsets if row < onset]
    since = record.times[earlier[-1]] if earlier else record.times[0]
    first = record.row_at(record.times[onset] - min(span, (record.times[onset] - since) / 2))
    levels = record.smooth[first : max(onset - FEWEST_READINGS, first) + 1]
    fall = (np.maximum.accumulate(levels) - levels).max()
    rise = (levels - np.minimum.accumulate(levels)).max()
    return float(min(fall, rise))


def _is_restless(record: LevelRecord, onset: int, test: Recovery) -> bool:
    """Whether the level wanders before a test, turns back in it, or runs on far beyond the static level."""
    rows = slice(record.row_at(test.start + test.skip), record.row_at(test.end) + 1)
    shares = (record.smooth[rows] - test.static_level) / test.size
    turning_back = float(np.quantile(shares - np.minimum.accumulate(shares), 0.9))
    beyond = -float(np.quantile(shares, 0.1))
    wandering = _wandering(record, onset, test.end - test.start) / abs(test.size)
    is_mostly_at_rest = len(record.times) > _MOSTLY_AT_REST * len(shares)
    if is_mostly_at_rest and test.jump < _WALKS * record.walk * math.sqrt(len(shares)):
        return True
    return max(turning_back, wandering, beyond) > _RESTLESS + 4 * record.noise / abs(test.size)


def _measured(record: LevelRecord, earliest: int, onset: int, last: int) -> Recovery | None:
    """The test that begins after the row `onset`. Other events end at `earliest` and begin after `last`."""
    is_interrupted = last < len(record.times) - 1 and last - onset > 3 * FEWEST_READINGS
    rows = slice(onset, last + 1 - (MARGIN if is_interrupted else 0))
    times, noise = record.times[rows], record.noise
    before = level_before(record, earliest, onset)
    change = record.smooth[rows] - before
    reach = max(int(np.searchsorted(times, times[0] + _SLOWEST_START)), 2 * FEWEST_READINGS)
    peak = int(np.abs(change[:reach]).argmax())
    sign = math.copysign(1.0, change[peak])
    smooth, raw = sign * change, sign * (record.levels[rows] - before)
    if smooth[peak] < max(_LEAST_SIZE, _SIZE_SCATTERS * noise) or len(times) - peak < FEWEST_READINGS:
        return None
    risen = max(int(np.argmax(smooth >= _RISEN * smooth[peak])), 1)
    peak = risen + int(np.argmax(smooth[risen:] >= smooth[peak] - 3 * noise))
    halfway = max(int(np.argmax(smooth >= smooth[peak] / 2)), 1)
    midway = float(times[halfway - 1] + times[halfway]) / 2

    if oscillates(times[peak:], smooth[peak:], noise):
        start, skip, end, size = swing_of(times[peak:], raw[peak:], smooth[peak:], noise)
        swing = Recovery(start, skip, end, before, sign * size)
        is_calm = _wandering(record, onset, swing.end - swing.start) < _RESTLESS * size + 4 * noise
        return swing if is_calm else replace(swing, doubt="restless")

    clean = min(_after_the_splash(times, raw, smooth, peak, noise), len(times) - FEWEST_READINGS)
    if smooth[clean] <= 0:
        return None
    stirred = int(np.flatnonzero(np.append(0.0, smooth[1:risen]) <= (1 - _RISEN) * smooth[peak])[-1])
    interval, rise_time = float(times[1] - times[0]), float(times[risen] - times[stirred])
    times, smooth, raw = times[clean:], smooth[clean:], raw[clean:]
    lag = time_lag(times, smooth)
    doubt = _doubt(times, smooth, rise_time, interval, lag)
    if doubt is None:
        return None

    offset, basis = static_offset(record, earliest, onset, before, sign, times, smooth)
    start, size = _beginning(times, smooth - offset, midway, time_lag(times, smooth - offset))
    end = _end(times, smooth - offset, noise)
    test = Recovery(start, float(times[0]) - start, end, before + sign * offset, sign * size, basis, doubt)
    test = replace(test, jump=abs(size + offset))
    return replace(test, doubt="restless") if _is_restless(record, onset, test) else test


def _after_one_reading(record: LevelRecord, last: int) -> Recovery | None:
    """A sheet of dips has the static level in its first row, and the largest displacement in its second."""
    changes = np.abs(record.levels[: last + 1] - record.levels[0])
    if last <= FEWEST_READINGS or changes[1] < _RISEN * changes.max():
        return None
    return _measured(record, 0, 0, last)


def _from_first_reading(record: LevelRecord, last: int) -> Recovery | None:
    """A record that was cut to begin with its test.

    Unless its readings are displacements, which return to zero, or they oscillate, only the user can tell
    it from a pump's.
    """
    times, levels = record.times[: last + 1], record.smooth[: last + 1]
    static = float(np.median(levels[-3:]))
    peak = int(np.abs(levels - static).argmax())
    size = float(levels[peak] - static)
    is_large = abs(size) > max(_LEAST_SIZE, _SIZE_SCATTERS * record.noise)
    if not is_large or times[peak] - times[0] > _QUICK_START or len(times) - peak < 2 * FEWEST_READINGS:
        return None
    times, heads = times[peak:], (levels[peak:] - static) / size
    lag = time_lag(times, heads)
    has_settled = abs(np.interp((times[0] + times[-1]) / 2, times, heads)) < _SETTLED
    if not has_settled or _doubt(times, heads, 0.0, float(times[1] - times[0]), lag) != "":
        return None
    end = _end(times, heads, record.noise / abs(size))
    if abs(static) < _SETTLED * abs(size):
        return Recovery(float(times[0]), 0.0, end, 0.0, size + static, "zero")
    swings = oscillates(times, heads, record.noise / abs(size))
    return Recovery(float(times[0]), 0.0, end, static, size, "after", "" if swings else "no-beginning")


def _beside_the_others(tests: list[Recovery], events: int) -> list[Recovery]:
    """A knock on the cable is far smaller than the record's tests, and drift after it is far slower.

    Among very many sudden `events`, a few look like tests by chance.
    """
    sound = [test for test in tests if not test.doubt]
    if not sound:
        return tests
    if events > _MANY_EVENTS + 2 * len(sound):
        return [replace(test, doubt=test.doubt or "restless") for test in tests]
    largest = max(sound, key=lambda test: abs(test.size))
    judged = []
    for test in tests:
        least = max(_SMALL_SHARE * abs(largest.size), min(_KNOCK, abs(largest.size) / 2))
        if not test.doubt and min(abs(test.size), test.jump) < least:
            test = replace(test, doubt="small")
        elif not test.doubt and test.end - test.start > _UNLIKE * (largest.end - largest.start):
            test = replace(test, doubt="unlike")
        judged.append(test)
    return judged


def find_slugs(record: LevelRecord) -> list[Recovery]:
    """The tests in a record, in order."""
    if len(record.times) <= FEWEST_READINGS:
        return []
    edges = [0, *record.onsets, len(record.times) - 1]
    found = [_measured(record, *three) for three in zip(edges, edges[1:], edges[2:], strict=False)]
    tests = [test for test in found if test is not None]
    first = _after_one_reading(record, edges[1]) or _from_first_reading(record, edges[1])
    if first is not None and not tests:
        tests = [first]
    elif first is not None and abs(first.size) > max(abs(test.size) for test in tests) / 4:
        tests.insert(0, replace(first, doubt="no-beginning"))
    return _beside_the_others(tests, len(record.onsets))


def slug_at(record: LevelRecord, start: float) -> Recovery:
    """The test that the user says begins at `start`, whether or not it looks like one."""
    times, first = record.times, record.row_at(start)
    near = max(_QUICK_START, 2 * float(times[first] - times[max(first - 1, 0)]))
    own = [row for row in record.onsets if abs(times[row] - start) <= near]
    onset = min(own, key=lambda row: abs(times[row] - start), default=max(first - 1, 0))
    earliest = max((row for row in record.onsets if row < onset), default=0)
    last = min((row for row in record.onsets if row > max(onset, first)), default=len(times) - 1)
    found = _measured(record, earliest, onset, last) if onset else None
    if found is not None:
        return replace(found, start=start, skip=max(found.start + found.skip - start, 0.0), doubt="")
    basis: Basis = "before" if onset else "after"
    static = (
        level_before(record, earliest, onset) if onset else float(np.median(record.levels[: last + 1][-3:]))
    )
    change = record.smooth[first : last + 1] - static
    early = times[first : last + 1] <= times[first] + _QUICK_START
    peak = int(np.abs(change[early]).argmax())
    return Recovery(
        start, float(times[first + peak] - start), float(times[last]), static, float(change[peak]), basis
    )
