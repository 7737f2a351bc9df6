"""A slug test whose level oscillates. Displacements begin positive, at their peak."""

import math

import numpy as np
from scipy.optimize import least_squares

from wellposed.forward.arrays import Floats

_LONGEST_SWING = 30.0
"""In s: half the period of a water column of 900 m."""
_OVERSHOOT, _DIED_DOWN = 0.04, 0.02
_ABRUPT = 0.6
_AFTER_THE_SPLASH = 0.75
"""The readings count from when the displacement first falls to this share."""
_MOST_EXTRAPOLATED = 1.6


def _trough(times: Floats, heads: Floats) -> int:
    return int(heads[times <= times[0] + 2 * _LONGEST_SWING].argmin())


def oscillates(times: Floats, heads: Floats, noise: float) -> bool:
    """Whether the level swings through the static level and back, over several readings."""
    lowest = _trough(times, heads)
    if lowest < 3 or times[lowest] - times[0] > _LONGEST_SWING:
        return False
    height, depth = float(heads[:lowest].max()), -float(heads[lowest])
    is_deep = depth > max(_OVERSHOOT * height, 5 * noise)
    next_swing = (times >= times[lowest]) & (times <= times[lowest] + 2 * _LONGEST_SWING)
    comes_back = heads[next_swing].max() > -depth / 4
    is_gradual = np.abs(np.diff(heads[: lowest + 1])).max() < _ABRUPT * (height + depth)
    return bool(is_deep and comes_back and is_gradual)


def _released(times: Floats, start: float, size: float, decay: float, frequency: float) -> Floats:
    """H₀ exp(-γt) (cos ωt + γ/ω sin ωt): a damped column that is let go from rest (van der Kamp 1976)."""
    since = times - start
    swing = np.cos(frequency * since) + decay / frequency * np.sin(frequency * since)
    return np.asarray(size * np.exp(-decay * since) * swing)


def swing_of(times: Floats, raw: Floats, smooth: Floats, noise: float) -> tuple[float, float, float, float]:
    """The start, the time to skip, the end and the size of the test.

    A model's column starts from rest, and a real one is pushed for a while. So the start is the moment of
    rest to which the swings after the splash lead back.
    """
    height, lowest = float(smooth[0]), _trough(times, smooth)
    half_period = float(times[lowest] - times[0])
    decay = max(math.log(height / -smooth[lowest]), 0.05) / half_period
    first = min(int(np.argmax(smooth <= _AFTER_THE_SPLASH * height)), lowest - 2)
    least = max(_DIED_DOWN, noise / height)
    end = float(min(times[-1], times[0] + max(-math.log(least) / decay, 3 * half_period)))
    rows = (times >= times[first]) & (times <= end)
    since = times[rows] - times[0]
    frequency = math.pi / half_period
    fitted = least_squares(
        lambda values: _released(since, *values) - raw[rows],
        [0.0, height, decay, frequency],
        bounds=(
            [-half_period, height / _MOST_EXTRAPOLATED, 0.0, frequency / 3],
            [max(since[0], 1e-6), height * _MOST_EXTRAPOLATED, 5 * decay, 3 * frequency],
        ),
        loss="soft_l1",
        f_scale=3 * noise,
    )
    start = float(times[0] + fitted.x[0])
    return start, float(times[first]) - start, end, float(fitted.x[1])
