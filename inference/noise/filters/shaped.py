"""The likelihood of scatter, a Markov misfit and curves with Gaussian coefficients, linear in the readings.

This is Friedland's (1969) two-stage filter. Kalman's recursion for the misfit whitens the residual and
each curve, and recursive least squares then integrates the coefficients out. The result equals the dense
Gaussian density, and splits into that of each reading given those before it. A series' own coefficients
come first and start afresh with it; the shared ones go on from series to series.
"""

import math
from typing import NamedTuple

import numpy as np

from wellposed.forward.arrays import Floats, Integers
from wellposed.forward.compiled import inlined, kernel
from wellposed.inference.noise.filters.kalman import DETAIL, SIMULATE, FilterRecord, weigh
from wellposed.inference.noise.filters.lanes import WIDTH, load, store, total

MOST_CURVES = 128
# Where rows begin in the scratch array. The inputs, of any number, follow the coefficients' covariance.
_ZERO, _CURVE, _LEVEL, _RATE, _MEAN, _PRODUCT, _LAST, _SIZE, _COVARIANCE = range(
    0, 9 * MOST_CURVES, MOST_CURVES
)


class DesignMatrix(NamedTuple):
    """Every term's `Shapes` side by side. The first `own` curves are a series' own.

    `table` is (reading, input, curve), for the inputs 1, s, ds/dt and the increments. It has an even
    number of inputs, and whole lanes of curves. ds/dt is the difference between the `neighbours` times
    the `factors`. `weights` scale the white variance.
    """

    table: Floats
    neighbours: Integers
    factors: Floats
    weights: Floats
    own: int
    smooth: bool


class Batch(NamedTuple):
    """By parameter set: the expected readings, the model's curve alone, and by series its increments,
    the sizes of the coefficients, and the white and correlated standard deviations with the length.
    """

    expected: Floats
    curve: Floats
    increments: Floats
    sizes: Floats
    levels: Floats


@inlined
def _begin_series(work: Floats, sizes: Floats, fresh: int) -> None:
    """Forget the first `fresh` coefficients, with what the last reading has yet to tell of them."""
    count = len(sizes)
    for row in range(fresh):
        for j in range(0, count, WIDTH):
            store(work, _COVARIANCE + row * count + j, load(work, _ZERO))
        for j in range(fresh, count):
            work[_COVARIANCE + j * count + row] = 0.0
        work[_COVARIANCE + row * count + row] = 1.0
        work[_MEAN + row] = work[_LAST + row] = 0.0
    for j in range(count):
        work[_LEVEL + j] = work[_RATE + j] = 0.0
        work[_SIZE + j] = sizes[j]


@inlined
def _transition(gap: float, smooth: bool) -> tuple[float, float, float]:
    """a, b and d of the matrix [[a, b], [-b, d]] that carries the misfit and its rate over a gap."""
    z = min(gap * (math.sqrt(3.0) if smooth else 1.0), 50.0)
    kept = math.exp(-z)
    return (kept * (1.0 + z), kept * z, kept * (1.0 - z)) if smooth else (kept, 0.0, 0.0)


@kernel
def run_shaped(
    totals: Floats,
    detail: Floats,
    final: Floats,
    batch: Batch,
    record: FilterRecord,
    design: DesignMatrix,
    sequence: Integers,
    mode: int,
    first: int,
    stride: int,
) -> None:
    """As `kalman.run_filter`, over the series in `sequence`.

    If `final` has rows, they receive the covariance of the coefficients over their sizes, then their mean.
    """
    (_, inputs, count), table = design.table.shape, design.table.reshape(-1)
    neighbours, factors, weights = design.neighbours, design.factors, design.weights
    order, ends, gaps, known, floors, robust, observed, counted = record
    expectations, curves, increments, sizes, levels = batch
    start = _COVARIANCE + count * count
    room = np.zeros(start + inputs + 8)
    work = room[-(np.int64(room.ctypes.data) // 8) % 8 :]  # Whole cache lines load twice as fast.
    for item in range(first, len(totals), stride):
        log_likelihood, weight = 0.0, 0.0
        for series in sequence:
            _begin_series(work, sizes[item, series], count if series == sequence[0] else design.own)
            for part in range(inputs - 3):
                work[start + 3 + part] = increments[item, series, part]
            white, level = levels[item, series, 0] ** 2, levels[item, series, 1] ** 2
            pace, floor = 1.0 / levels[item, series, 2], floors[series]
            mean, rate, p00, p01, p11 = 0.0, 0.0, 0.0, 0.0, 0.0  # The covariance less its stationary value.
            for place in range(ends[series], ends[series + 1]):
                reading = order[place]
                a, b, d = _transition(gaps[reading] * pace, design.smooth)
                mean, rate = a * mean + b * rate, d * rate - b * mean
                p00, p01, p11 = (
                    a * a * p00 + 2 * a * b * p01 + b * b * p11,
                    (a * d - b * b) * p01 + b * (d * p11 - a * p00),
                    b * b * p00 - 2 * b * d * p01 + d * d * p11,
                )
                size = floor + abs(expectations[item, reading]) if floor > 0.0 else 1.0
                spread, stated = max(level + p00, 0.0), known[reading]
                own = size * size * spread + (
                    stated**2 if stated > 0.0 else size * size * white * weights[reading]
                )

                # The curves at this reading, less what the misfit's filter expects of them.
                rise = curves[item, neighbours[reading, 1]] - curves[item, neighbours[reading, 0]]
                work[start], work[start + 1], work[start + 2] = (
                    1.0,
                    curves[item, reading],
                    rise * factors[reading],
                )
                for j in range(0, count, WIDTH):
                    even = odd = load(work, _ZERO)
                    for row in range(0, inputs, 2):
                        at = (reading * inputs + row) * count + j
                        even = even + load(table, at) * work[np.uint64(start + row)]
                        odd = odd + load(table, at + count) * work[np.uint64(start + row + 1)]
                    held, moving = load(work, _LEVEL + j), load(work, _RATE + j)
                    store(work, _LEVEL + j, held * a + moving * b)
                    store(work, _RATE + j, moving * d - held * b)
                    store(
                        work,
                        _CURVE + j,
                        (even + odd) * load(work, _SIZE + j) - (held * a + moving * b) * size,
                    )

                # One pass brings the covariance up to the last reading, and multiplies it by the curves.
                for j in range(0, count, WIDTH):
                    product, scaled = load(work, _ZERO), load(work, _LAST + j) * -weight
                    for row in range(count):
                        at = _COVARIANCE + row * count + j
                        entries = load(work, at) + scaled * work[np.uint64(_LAST + row)]
                        store(work, at, entries)
                        product = product + entries * work[np.uint64(_CURVE + row)]
                    store(work, _PRODUCT + j, product)
                means = extras = load(work, _ZERO)
                for j in range(0, count, WIDTH):
                    means = means + load(work, _CURVE + j) * load(work, _MEAN + j)
                    extras = extras + load(work, _CURVE + j) * load(work, _PRODUCT + j)

                explained, variance = total(means), own + max(total(extras), 0.0)
                expected = expectations[item, reading] + size * mean + explained
                if mode == SIMULATE:
                    innovation = detail[0, item, reading] * math.sqrt(variance)
                    detail[0, item, reading] = expected + innovation
                else:
                    innovation = observed[reading] - expected
                density, trust = weigh(innovation, variance, robust[series], counted[reading])
                if mode == DETAIL:
                    detail[0, item, reading] = innovation
                    detail[1, item, reading] = variance
                    detail[2, item, reading] = density
                log_likelihood += density

                gain, rate_gain, weight = (
                    trust * size * spread / own,
                    trust * size * p01 / own,
                    trust / variance,
                )
                mean, rate = (
                    mean + gain * (innovation + explained),
                    rate + rate_gain * (innovation + explained),
                )
                p00, p01, p11 = (
                    p00 - gain * size * spread,
                    p01 - gain * size * p01,
                    p11 - rate_gain * size * p01,
                )
                for j in range(0, count, WIDTH):
                    curve, product = load(work, _CURVE + j), load(work, _PRODUCT + j)
                    store(work, _LEVEL + j, load(work, _LEVEL + j) + curve * gain)
                    store(work, _RATE + j, load(work, _RATE + j) + curve * rate_gain)
                    store(work, _MEAN + j, load(work, _MEAN + j) + product * (weight * innovation))
                    store(work, _LAST + j, product)
        totals[item] = log_likelihood if np.isfinite(log_likelihood) else -np.inf
        for j in range(count if len(final) else 0):
            final[item, count, j] = work[_MEAN + j]
            for row in range(count):
                pending = work[_LAST + row] * work[_LAST + j] * weight
                final[item, row, j] = work[_COVARIANCE + row * count + j] - pending
