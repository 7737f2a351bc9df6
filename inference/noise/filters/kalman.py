"""The likelihood of white noise plus an Ornstein-Uhlenbeck process, in time linear in the readings.

A residual is x + e, where e is white and x has correlation exp(-gap / length) between readings. Kalman's
recursion gives each reading's mean and variance given those before it, and the likelihood is the product
of those densities. With the robust option they are Student's t, and a surprising reading moves the state
less (Masreliez and Martin 1977).
"""

import math
from typing import NamedTuple

import numpy as np

from wellposed.forward.arrays import Booleans, Floats, Integers
from wellposed.forward.compiled import inlined, kernel

ROBUST_DEGREES = 4.0
_LOG_NORMAL = -0.5 * math.log(2 * math.pi)
_LOG_STUDENT = math.log(3 / 8)

TOTAL, DETAIL, SIMULATE = 0, 1, 2


class FilterRecord(NamedTuple):
    """The series of a fit. `order[ends[s]:ends[s + 1]]` are the readings of series s in time order.

    `gaps` (infinite where the clock restarts) and `known` (a stated standard deviation, or 0) go by
    reading. A series with a `floor` above 0 has noise in proportion to floor + |prediction|.
    """

    order: Integers
    ends: Integers
    gaps: Floats
    known: Floats
    floor: Floats
    robust: Booleans
    observed: Floats
    counted: Booleans


@inlined
def weigh(innovation: float, variance: float, robust: bool, counted: bool) -> tuple[float, float]:
    """A reading's log density, and how far it is trusted to move the state."""
    if not counted:
        return 0.0, 0.0
    surprise = innovation * innovation / variance
    if robust:
        density = _LOG_STUDENT - 0.5 * (ROBUST_DEGREES + 1) * math.log1p(surprise / ROBUST_DEGREES)
        return density - 0.5 * math.log(variance), min(
            1.0, (ROBUST_DEGREES + 1) / (ROBUST_DEGREES + surprise)
        )
    return _LOG_NORMAL - 0.5 * surprise - 0.5 * math.log(variance), 1.0


@kernel
def run_filter(
    total: Floats,
    detail: Floats,
    predicted: Floats,
    noise: Floats,
    record: FilterRecord,
    mode: int,
    first: int,
    stride: int,
) -> None:
    """`noise[set, series]` holds the white and the correlated standard deviation, and the length.

    In DETAIL mode `detail[:, set, reading]` receives the innovation, its variance and its log density.
    In SIMULATE mode `detail[0]` comes with standard shocks and leaves with simulated readings.
    """
    for item in range(first, len(predicted), stride):
        log_likelihood = 0.0
        for series in range(len(record.floor)):
            white, level = noise[item, series, 0] ** 2, noise[item, series, 1] ** 2
            rate, floor, robust = 1.0 / noise[item, series, 2], record.floor[series], record.robust[series]
            mean, spread = 0.0, level
            for reading in record.order[record.ends[series] : record.ends[series + 1]]:
                if level > 0.0:
                    kept = math.exp(-record.gaps[reading] * rate)
                    mean, spread = kept * mean, level + kept * kept * (spread - level)
                size = floor + abs(predicted[item, reading]) if floor > 0.0 else 1.0
                known = record.known[reading]
                variance = size * size * spread + (known * known if known > 0.0 else size * size * white)
                expected = predicted[item, reading] + size * mean
                if mode == SIMULATE:
                    innovation = detail[0, item, reading] * math.sqrt(variance)
                    detail[0, item, reading] = expected + innovation
                else:
                    innovation = record.observed[reading] - expected
                density, trust = weigh(innovation, variance, robust, record.counted[reading])
                if mode == DETAIL:
                    detail[0, item, reading] = innovation
                    detail[1, item, reading] = variance
                    detail[2, item, reading] = density
                log_likelihood += density
                gain = trust * size * spread / variance
                mean, spread = mean + gain * innovation, spread * (1.0 - gain * size)
        total[item] = log_likelihood if np.isfinite(log_likelihood) else -np.inf
