"""Spikes and sudden changes in a record of water levels. Times are in s, and levels in m."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d, median_filter, minimum_filter1d
from scipy.stats import median_abs_deviation

from wellposed.datasets.readings.rest import scatter_of
from wellposed.forward.arrays import Booleans, Floats

FEWEST_READINGS = 5
"""Of a test."""
MARGIN = 3
"""So many readings before an event may already belong to it."""
LEAST_JUMP = 0.02
"""In m. A smaller change is no event, however quiet the logger."""
_LEAST_SCATTER = 2e-4
_NARROW_SPIKE, _WIDEST_SPIKE = 3, 8
"""In readings."""
_SPIKE_SCATTERS, _JUMP_SCATTERS = 6.0, 8.0
_SPIKE_ABRUPTNESS = 3.0
"""A spike's two edges are so many times as high as the steps beside them."""
_ACCELERATION = 6.0
"""A change is sudden if the level moves so many times as fast as it did just before."""
_LOOKING_BACK = 3
"""That earlier speed is taken over so many times as many readings, so that a swing is not a new event."""
_LONGEST_LOOK = 40.0
_SAME_EVENT_SECONDS, _SAME_EVENT_READINGS = 12.0, 5
_WALK_READINGS, _CLEAR_WALK = 4, 1.3
_SMOOTHING_SECONDS = 0.7
_COARSE = 4.0
"""In s. Readings so far apart cannot follow an oscillation anyway."""


def noise_of(levels: Floats) -> float:
    """The standard deviation of a reading. A logger that rounds has at least half of its last digit."""
    steps = np.abs(np.diff(levels))
    moving = steps[steps > 0]
    is_rounded = 0 < len(moving) < len(steps) / 2
    rounding = min(float(moving.min()), LEAST_JUMP) / 2 if is_rounded else 0.0
    return max(scatter_of(levels), rounding, _LEAST_SCATTER)


def walk_of(levels: Floats) -> float:
    """The standard deviation s of the steps of a random walk in the readings, or 0 if there is none to see.

    Third differences over k readings have the variance 20 σ² + 6 k s², and hardly feel a smooth recovery.
    """
    if len(levels) < 10 * _WALK_READINGS:
        return 0.0
    deviations = []
    for span in (1, _WALK_READINGS):
        differences = levels
        for _ in range(3):
            differences = differences[span:] - differences[:-span]
        deviations.append(float(median_abs_deviation(differences, scale="normal")))
    near, far = deviations
    if far < _CLEAR_WALK * near or near == 0:
        return 0.0
    return math.sqrt((far**2 - near**2) / (6 * (_WALK_READINGS - 1)))


def _possible_spikes(levels: Floats, noise: float) -> Iterator[tuple[float, int, int]]:
    """How ill the two edges of each match, its first row, and the first row after it."""
    steps = np.concatenate([[0.0], np.diff(levels), [0.0]])
    for width in range(1, min(_WIDEST_SPIKE, len(levels) - 2) + 1):
        windows = sliding_window_view(steps, width + 3)
        leaving, returning = windows[:, 1], windows[:, -2]
        before, after = windows[:, 0], windows[:, -1]
        slope = np.where(np.abs(before) < np.abs(after), before, after)
        edge = np.minimum(np.abs(leaving - slope), np.abs(returning - slope))
        left_over = np.abs(windows[:, 1:-1].sum(axis=1) - (width + 1) * slope)
        within = np.abs(windows[:, 2:-2] - slope[:, None]).sum(axis=1)
        # A swing of the well turns at a like speed on both sides. Beside a spike, one side at least is calm.
        calm = np.abs(slope) if width <= _NARROW_SPIKE else np.maximum(np.abs(before), np.abs(after))
        found = (
            (leaving * returning < 0)
            & (edge > _SPIKE_SCATTERS * noise)
            & (edge > _SPIKE_ABRUPTNESS * calm)
            & (left_over < edge / 2)
            & (within < edge)
        )
        for row in np.flatnonzero(found).tolist():
            mismatch = (left_over[row] + within[row] + width * noise) / edge[row]
            yield float(mismatch), row + 1, row + 1 + width


def spikes_in(levels: Floats, noise: float) -> Booleans:
    """Short runs of readings that leave the curve abruptly, and come back to it as abruptly.

    An edge belongs to one spike only, or the calm between a spike and a slug would be another.
    """
    spikes = np.zeros(len(levels), dtype=bool)
    edges: set[int] = set()
    for _, first, after in sorted(_possible_spikes(levels, noise)):
        if edges.isdisjoint((first, after)):
            edges.update((first, after))
            spikes[first:after] = True
    return spikes


def smoothed(times: Floats, levels: Floats) -> Floats:
    """A running median. It keeps a jump sharp, and is too short to flatten a well's oscillation."""
    interval = float(np.median(np.diff(times)))
    half = 2 if interval >= _COARSE else max(1, round(_SMOOTHING_SECONDS / interval / 2))
    return np.asarray(median_filter(levels, 2 * half + 1, mode="nearest"))


def _sudden(times: Floats, levels: Floats, least: float, span: int) -> Booleans:
    """The rows at which a change over `span` readings is complete, and has come suddenly."""
    back = _LOOKING_BACK * span
    trailing = {"size": back + 1, "origin": back // 2, "mode": "nearest"}
    earlier_range = maximum_filter1d(levels, **trailing) - minimum_filter1d(levels, **trailing)
    rows = np.arange(len(times) - span)
    earlier_time = times[rows] - times[np.maximum(rows - back, 0)]
    change = np.abs(levels[rows + span] - levels[rows])
    speed = change / (times[rows + span] - times[rows])
    is_faster = speed * earlier_time > _ACCELERATION * earlier_range[rows]
    sudden = np.zeros(len(times), dtype=bool)
    sudden[rows + span] = is_faster & (change > least) & (rows >= span)
    return sudden


def _last_at_rest(levels: Floats, row: int, earliest: int, noise: float) -> int:
    """From a row in a sudden change, back to the last one before the level began to move."""
    direction = np.sign(levels[row] - levels[row - 1]) or np.sign(levels[row] - levels[earliest])
    rising = direction * levels[earliest : row + 1]
    # The foot of the change lies farthest below the chord.
    chord = np.linspace(rising[0], rising[-1], len(rising))
    below = chord - rising
    return earliest + int(np.flatnonzero(below[:-1] >= below[:-1].max() - noise / 10)[-1])


def onsets_in(times: Floats, levels: Floats, noise: float) -> list[int]:
    """The last row before each sudden change. Changes in quick succession are one.

    A recovery only ever slows down, and drift is slow throughout. So a change is sudden if it is large
    beside the noise, and far faster than what went before. It is sought over 1, 2, 4, ... readings.
    """
    least = max(LEAST_JUMP, _JUMP_SCATTERS * noise)
    interval = float(np.median(np.diff(times)))
    spans = np.zeros(len(times), dtype=int)
    span = 1
    while span < len(times) / 2 and (span == 1 or span * interval <= _LONGEST_LOOK):
        spans[_sudden(times, levels, least, span) & (spans == 0)] = span
        span *= 2
    onsets: list[int] = []
    latest = 0
    for row in np.flatnonzero(spans).tolist():
        first = row - spans[row]
        is_near = (
            first - latest <= _SAME_EVENT_READINGS or times[first] - times[latest] <= _SAME_EVENT_SECONDS
        )
        if not onsets or not is_near:
            onsets.append(_last_at_rest(levels, row, max(first - spans[row], 0), noise))
            latest = row
        elif first > latest - spans[row] // 2 and spans[row] * interval <= _SAME_EVENT_SECONDS:
            latest = row
    return onsets


@dataclass(frozen=True, eq=False)
class LevelRecord:
    """A whole record, without its spikes."""

    times: Floats
    levels: Floats
    noise: float

    @cached_property
    def smooth(self) -> Floats:
        return smoothed(self.times, self.levels)

    @cached_property
    def walk(self) -> float:
        return walk_of(self.levels)

    @cached_property
    def onsets(self) -> list[int]:
        if len(self.times) <= FEWEST_READINGS:
            return []
        return onsets_in(self.times, self.smooth, self.noise)

    def row_at(self, time: float) -> int:
        """The first row at or after a time."""
        return int(np.searchsorted(self.times, time))


def hydrograph_of(times: Floats, levels: Floats) -> LevelRecord:
    noise = noise_of(levels)
    kept = ~spikes_in(levels, noise)
    return LevelRecord(times[kept], levels[kept], noise)
