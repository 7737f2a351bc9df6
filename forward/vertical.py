"""The compiled core of the wavenumber route: the vertical Green function, summed over wavenumbers.

At radial wavenumber k = -i w the drawdown g(z) from a unit source spread over the screen obeys

    Kz g'' = Kz η² g - source,        η² = (Ss p - Kr w²) / Kz,

with a flux Y g through the top and the base. In each of five zones (a layer on top, above the screen,
beside it, below it, a layer beneath) g is a constant plus one exponential decaying away from either
edge, so nothing can overflow.
"""

from typing import NamedTuple

import numpy as np

from wellposed.forward.arrays import Complexes, Floats, Integers
from wellposed.forward.compiled import inlined, kernel
from wellposed.forward.rows import (
    FAR,
    ROW_LENGTH,
    decayed_sum,
    fall,
    get,
    inverse,
    put,
    put_averaged,
    put_falls,
    root,
    times,
)

# Scratch rows. _FALL, _DOWN and _UP have one for each zone of the aquifer; each layer has B, d and a fall.
_ETA, _TOP, _BASE, _SOURCE, _LEVEL, _WEIGHT, _MEAN, _FALL, _DOWN, _UP = 0, 1, 2, 3, 4, 5, 6, 7, 10, 13
_UPPER, _LOWER, _SLOW, _FAST, _SIZE, _ROWS = 16, 19, 22, 23, 24, 25


class Column(NamedTuple):
    """The aquifer for each parameter set.

    `edges` are the depths of the top of the upper layer, the aquifer's top, the screen's top and bottom,
    the aquifer's base and the base of the lower layer. `upper` and `lower` hold Kr, Kz, storage and alpha
    of the layers, and have no rows when there is no such layer. `admittance` has a column for each node.
    """

    Kr: Floats
    Kz: Floats
    Ss: Floats
    edges: Floats
    admittance: Complexes
    upper: Floats
    lower: Floats


class Quadrature(NamedTuple):
    """Squared nodes w², and for each geometry and place the weights and their sums beyond either end.

    `below[j]` moves the weights before j onto j and the nodes just after it, by extrapolating g as a
    polynomial in w². `above[j]` sums weight / w² after j, and times w[j]².
    """

    squares: Complexes
    weights: Complexes
    below: Complexes
    above: Complexes


@kernel
def sum_ends(rule: Quadrature, extrapolation: Complexes) -> None:
    """Fill `below` and `above`. g at node j is `extrapolation[j]` times g at the nodes that follow it."""
    count, terms = extrapolation.shape
    for shape in range(rule.weights.shape[0]):
        for place in range(rule.weights.shape[1]):
            weights, below, total = rule.weights[shape, place], rule.below[shape, place], 0.0j
            below[0] = 0.0
            for j in range(count):
                moved = weights[j] + below[j, 0]
                for n in range(terms):
                    below[j + 1, n] = moved * extrapolation[j, n] + (
                        below[j, n + 1] if n + 1 < terms else 0.0j
                    )
            for j in range(len(weights) - 1, -1, -1):
                rule.above[shape, place, j] = total * rule.squares[j]
                total += weights[j] * inverse(rule.squares[j])


@inlined
def _layer(
    rows: Floats, out: int, work: int, layer: Floats, thickness: float, p: complex, squares: Complexes
) -> None:
    """Admittance of a layer whose conductivity and storage fall as exp(-alpha x) (Lin et al. 2017).

    Y = Kz B tanh(d b) / (d + alpha tanh(d b) / 2), B = (storage p - Kr w²) / Kz, d² = alpha²/4 + B.
    Leaves B, d and exp(-2 d b) - 1 in the rows from `work` on.
    """
    Kz, half, count = layer[1], 0.5 * layer[3], len(squares)
    stretch, stored = layer[0] / Kz, times(p, layer[2] / Kz)
    for j in range(count):
        put(rows, work, j, stored - times(squares[j], stretch))
    for j in range(count):
        put(rows, work + 1, j, root(get(rows, work, j) + half * half))
    put_falls(rows, work + 2, work + 1, 2.0 * thickness, count)
    for j in range(count):
        B, d, drop = get(rows, work, j), get(rows, work + 1, j), get(rows, work + 2, j)
        put(rows, out, j, times(B * drop, Kz) * inverse(times(drop, half) - d * (drop + 2.0)))


@inlined
def _in_layer(
    rows: Floats, edge: int, work: int, half: float, near: float, far: float, thickness: float, count: int
) -> complex:
    """The weighted sum of the mean drawdown in a layer, between two distances from the aquifer."""
    for j in range(count):
        fast = get(rows, work + 1, j) + half
        slow = get(rows, work, j) * inverse(fast)
        put(rows, _FAST, j, fast)
        put(rows, _SLOW, j, slow)
        put(rows, _SIZE, j, get(rows, edge, j) * fast * inverse(fast + slow * (get(rows, work + 2, j) + 1.0)))
    put_averaged(rows, _MEAN, _WEIGHT, _SLOW, far - near, count)
    total = decayed_sum(rows, _MEAN, _SIZE, _SLOW, near, count)
    if thickness < 0.5 * FAR:
        for j in range(count):
            slow, fast = get(rows, _SLOW, j), get(rows, _FAST, j)
            # The two exponents are added first: the slow one alone may grow.
            returned = fall(times(slow, thickness) + times(fast, thickness - far), 1.0) + 1.0
            put(rows, _SIZE, j, get(rows, _SIZE, j) * slow * inverse(fast) * returned)
        put_averaged(rows, _MEAN, _WEIGHT, _FAST, far - near, count)
        total += decayed_sum(rows, _MEAN, _SIZE, _FAST, 0.0, count)
    return total


@inlined
def _solve(rows: Floats, Kz: float, edges: Floats, count: int) -> None:
    """From η and the two admittances, the sizes of the exponentials in the aquifer's three zones.

    Each boundary reflects by (Kz η - Y) / (Kz η + Y). Its row ends up holding the drawdown there.
    """
    length = edges[3] - edges[2]
    for j in range(count):
        own, top, base = times(get(rows, _ETA, j), Kz), get(rows, _TOP, j), get(rows, _BASE, j)
        put(rows, _TOP, j, (own - top) * inverse(own + top))
        put(rows, _BASE, j, (own - base) * inverse(own + base))
    put_falls(rows, _FALL, _ETA, edges[2], count)
    put_falls(rows, _FALL + 1, _ETA, length, count)
    put_falls(rows, _FALL + 2, _ETA, edges[4] - edges[3], count)
    if length > 0.0:
        for j in range(count):
            level = inverse(times(get(rows, _ETA, j) * get(rows, _ETA, j), Kz * length))
            put(rows, _LEVEL, j, level)
            put(rows, _SOURCE, j, times(level * get(rows, _FALL + 1, j), -0.5))
    else:
        for j in range(count):
            put(rows, _LEVEL, j, 0.0j)
            put(rows, _SOURCE, j, inverse(times(get(rows, _ETA, j), 2.0 * Kz)))
    for j in range(count):
        above, beside = get(rows, _FALL, j) + 1.0, get(rows, _FALL + 1, j) + 1.0
        below, source = get(rows, _FALL + 2, j) + 1.0, get(rows, _SOURCE, j)
        top, base, half_level = get(rows, _TOP, j), get(rows, _BASE, j), times(get(rows, _LEVEL, j), 0.5)
        across = above * beside * below
        echoes = source * inverse(1.0 - top * base * across * across)
        from_top = echoes * top * (above + base * across * below)
        from_base = echoes * base * (below + top * across * above)
        rising, sinking = source + from_base * below * beside, source + from_top * above * beside
        put(rows, _DOWN, j, from_top)
        put(rows, _UP, j, rising)
        put(rows, _DOWN + 1, j, from_top * above - half_level)
        put(rows, _UP + 1, j, from_base * below - half_level)
        put(rows, _DOWN + 2, j, sinking)
        put(rows, _UP + 2, j, from_base)
        put(rows, _TOP, j, from_top + rising * above)
        put(rows, _BASE, j, from_base + sinking * below)


@inlined
def _share(screen: tuple[float, float], edges: Floats, zone: int) -> tuple[float, float, float]:
    """The top and bottom of the part of a screen in a zone, and the fraction of the screen that it is."""
    top, bottom = max(screen[0], edges[zone]), min(screen[1], edges[zone + 1])
    if screen[1] > screen[0]:
        return top, bottom, max(bottom - top, 0.0) / (screen[1] - screen[0])
    depth = screen[0]
    home = int(depth >= 0.0) + int(depth > edges[2]) + int(depth > edges[3]) + int(depth > edges[4])
    return depth, depth, 1.0 if home == zone else 0.0


@inlined
def _over_screen(
    rows: Floats, screen: tuple[float, float], edges: Floats, half_alpha: float, count: int
) -> complex:
    """The weighted sum of the mean drawdown over a screen, which may span several zones."""
    total = 0.0j
    for zone in range(5):
        high, low, share = _share(screen, edges, zone)
        if share == 0.0:
            continue
        if zone == 0:
            part = _in_layer(rows, _TOP, _UPPER, half_alpha, -low, -high, -edges[0], count)
        elif zone == 4:
            base = edges[4]
            part = _in_layer(rows, _BASE, _LOWER, 0.0, high - base, low - base, edges[5] - base, count)
        else:
            put_averaged(rows, _MEAN, _WEIGHT, _ETA, low - high, count)
            part = decayed_sum(rows, _MEAN, _DOWN + zone - 1, _ETA, high - edges[zone], count)
            part += decayed_sum(rows, _MEAN, _UP + zone - 1, _ETA, edges[zone + 1] - low, count)
            if zone == 2:
                part += decayed_sum(rows, _WEIGHT, _LEVEL, _ETA, 0.0, count)
        total += times(part, share)
    return total


@kernel
def sum_wavenumbers(
    out: Complexes,
    nodes: Complexes,
    column: Column,
    screens: Floats,
    rule: Quadrature,
    starts: Integers,
    stops: Integers,
    first: int,
    stride: int,
) -> None:
    """Fill out[set, place, node] with the weighted sum of g from starts[set, node] to that place's stop."""
    rows = np.empty(2 * _ROWS * ROW_LENGTH)
    for item in range(first, len(out), stride):
        Kz, edges, shape = column.Kz[item], column.edges[item], item if len(rule.weights) > 1 else 0
        stretch = column.Kr[item] / Kz
        half_alpha = 0.5 * column.upper[item, 3] if len(column.upper) else 0.0
        for node in range(len(nodes)):
            p, start = nodes[node], starts[item, node]
            squares = rule.squares[start : min(stops[item, :, node].max(), start + ROW_LENGTH)]
            stored, admittance = times(p, column.Ss[item] / Kz), column.admittance[item, node]
            for j in range(len(squares)):
                put(rows, _ETA, j, stored - times(squares[j], stretch))
            for j in range(len(squares)):
                put(rows, _ETA, j, root(get(rows, _ETA, j)))
                put(rows, _TOP, j, admittance)
                put(rows, _BASE, j, 0.0j)
            if len(column.upper):
                _layer(rows, _TOP, _UPPER, column.upper[item], -edges[0], p, squares)
            if len(column.lower):
                _layer(rows, _BASE, _LOWER, column.lower[item], edges[5] - edges[4], p, squares)
            _solve(rows, Kz, edges, len(squares))
            for place in range(out.shape[1]):
                last = min(stops[item, place, node] - start, len(squares)) - 1
                weights = rule.weights[shape, place, start:]
                for j in range(last + 1):
                    put(rows, _WEIGHT, j, weights[j])
                for j in range(rule.below.shape[3]):
                    put(rows, _WEIGHT, j, weights[j] + rule.below[shape, place, start, j])
                put(rows, _WEIGHT, last, get(rows, _WEIGHT, last) + rule.above[shape, place, start + last])
                screen = (screens[item, place, 0], screens[item, place, 1])
                out[item, place, node] = _over_screen(rows, screen, edges, half_alpha, last + 1)
