"""The double straight line of a slug test in a screen that crosses the water table (Bouwer 1989).

The filter pack drains first, and quickly. The level then moves in the casing and the pack together, as in a
casing with r² = r_c² + n (R² - r_c²). By the balance of volumes, the second line starts from
H / H₀ = r_c² / r², which gives the pack's specific yield n (Butler 1998).
"""

import math
from dataclasses import dataclass

import numpy as np

from wellposed.datasets.welltest import Prior, WellTest
from wellposed.forward.arrays import Booleans, Floats, evenly
from wellposed.forward.parameters import PARAMETERS
from wellposed.inference.classical.lines import regress

USUAL_YIELD = 0.3
"""That of a clean sand or gravel, for a pack of which nothing else is known."""
_LEAST_CONTRAST = 5.0
"""How many times steeper the first line must be than the second."""
_HIGHEST_START = 0.8
"""A second line that starts above this H / H₀ is no different from the aquifer's own storage."""
_SPENT = 0.02
"""The pack has drained when its part of H is this share of the rest."""
_CLEAR = 0.2
"""Readings above this share of the first are taken to stand clear of the noise."""
_MOST_READINGS = 300
_FEWEST = 4


@dataclass(frozen=True)
class DoubleLine:
    """The second line is H / H₀ = `start` exp(-`rate` t). The first is over at the time `drained`."""

    start: float
    rate: float
    drained: float

    def window(self, times: Floats, heads: Floats, lowest: float) -> Booleans:
        """The second line, down to a share of its start, or further if that holds too few readings."""
        after = (times >= self.drained) & (heads > 0)
        return np.asarray(after & ((times <= -math.log(lowest) / self.rate) | (np.cumsum(after) <= _FEWEST)))


def has_draining_pack(test: WellTest) -> bool:
    """Whether the well has a filter pack, and a screen that reaches a water table."""
    well = test.well
    reaches_top = well.screen is None or well.screen[0] <= 0
    return well.pack_radius > well.casing_radius and reaches_top and test.site.aquifer in (None, "unconfined")


def _second_line_alone(times: Floats, heads: Floats) -> DoubleLine | None:
    """A pack that drained before the first reading leaves one line, which starts well below H₀."""
    high = np.logical_and.accumulate(heads > max(_CLEAR * heads[0], 0.0))
    slope, intercept, _ = regress(times[high], np.log(heads[high]))
    if not (slope < 0 and intercept < math.log(_HIGHEST_START) and heads[0] < _HIGHEST_START):
        return None
    return DoubleLine(math.exp(intercept), -slope, float(times[0]))


def double_line(times: Floats, heads: Floats) -> DoubleLine | None:
    """The best sum of two exponentials, if it has a quick part and a slow one. Times increase."""
    from scipy.optimize import least_squares

    falling = np.flatnonzero((times > 0) & (np.arange(len(times)) >= heads.argmax()))
    if len(falling) < 2 * _FEWEST:
        return None
    # Half of the readings are kept evenly in time and half in its logarithm, to hold both lines.
    early = np.geomspace(1, len(falling), _MOST_READINGS // 2).astype(int) - 1
    kept = falling[np.union1d(early, evenly(len(falling), _MOST_READINGS // 2))]
    t, h = times[kept], heads[kept]

    def misfit(point: Floats) -> Floats:
        start, slow, quick = np.exp(point)
        return np.asarray(start * np.exp(-slow * t) + max(h[0] - start, 0) * np.exp(-quick * (t - t[0])) - h)

    lows = np.log([1e-3, 0.01 / t[-1], 0.01 / t[-1]])
    highs = np.log([2.0, 100 / t[0], 100 / t[0]])
    halved = t[np.argmax(h < h[0] / 2)] if h.min() < h[0] / 2 else t[-1]
    guesses = [np.log([share * abs(h[0]), 0.1 / halved, 2 / halved]) for share in (0.1, 0.3)]
    guesses.append(np.log([0.7 * abs(h[0]), 0.5 / halved, 20 / halved]))
    fits = [least_squares(misfit, np.clip(guess, lows, highs), bounds=(lows, highs)) for guess in guesses]
    start, slow, quick = np.exp(min(fits, key=lambda fit: fit.cost).x)
    first = h[0] - start
    if start > _HIGHEST_START:
        return None
    if first <= _SPENT * start or quick < _LEAST_CONTRAST * slow:
        return _second_line_alone(t, h)
    drained = t[0] + math.log(first / (_SPENT * start)) / (quick - slow)
    return DoubleLine(float(start), float(slow), float(drained))


def pack_yield(test: WellTest, start: float | None) -> tuple[float, str]:
    """n, and whether it was "stated", "inferred" from the second line's `start`, or "assumed"."""
    given = test.parameters.get("pack_yield")
    if isinstance(given, float):
        return given, "stated"
    well = test.well
    if start is not None:
        found = well.casing_radius**2 * (1 / start - 1) / (well.pack_radius**2 - well.casing_radius**2)
        low, high = PARAMETERS["pack_yield"].plausible or (0.0, 1.0)
        if low <= found <= high:
            return found, "inferred"
    if isinstance(given, Prior):
        return given.median or given.mean or ((given.low or 0.0) + (given.high or 0.0)) / 2, "assumed"
    return USUAL_YIELD, "assumed"
