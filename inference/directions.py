"""Whether falling-head and rising-head tests give the same conductivity."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

from wellposed.inference.pooling import Interval

LEAST_DIFFERENCE = 1.2
"""Within this factor, two directions agree however sharp their intervals are."""


@dataclass(frozen=True)
class Agreement:
    """The `ratio` of the falling tests' geometric mean to the rising tests'."""

    ratio: float
    agrees: bool


def agreement(falling: Sequence[Interval], rising: Sequence[Interval]) -> Agreement | None:
    """They differ if the ratio is beyond the usual half-width of one test's interval.

    Most of that width is shared by the tests and cancels in the ratio, so the two widths are not added.
    """
    if not falling or not rising:
        return None
    difference = np.mean([math.log(each.median) for each in falling])
    difference -= np.mean([math.log(each.median) for each in rising])
    half_width = np.median([math.log(each.high / each.low) / 2 for each in (*falling, *rising)])
    return Agreement(
        math.exp(difference), bool(abs(difference) <= max(half_width, math.log(LEAST_DIFFERENCE)))
    )


def usual_ratio(wells: Sequence[Agreement]) -> Interval | None:
    """The geometric mean of the wells' ratios, with Student's interval. It takes three wells."""
    if len(wells) < 3:
        return None
    logarithms = np.log([well.ratio for well in wells])
    half_width = stats.t.ppf(0.975, len(wells) - 1) * stats.sem(logarithms)
    return Interval(*np.exp(logarithms.mean() + np.array([0, -half_width, half_width])).tolist())
