"""The compiled core of the wavenumber route: the vertical Green function, summed over wavenumbers.

At radial wavenumber k = -i w the drawdown g(z) from a unit source spread over the screen obeys

    Kz g'' = Kz η² g - source,        η² = (Ss p - Kr w²) / Kz,

with a flux Y g through the top and the base. In each of five zones (a layer on top, above the screen,
beside it, below it, a layer beneath) g is a constant plus one exponential decaying away from either
edge, so nothing can overflow. Each loop runs over wavenumbers and is simple enough to vectorise.
"""

import math
from typing import NamedTuple

import numpy as np

from wellposed.forward.arrays import Complexes, Floats, Integers
from wellposed.forward.compiled import inlined, kernel

FAR = 1e30
"""Stands for an infinite thickness."""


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

    `below[j]` sums the weights before j. `above[j]` sums weight / w² after j, and times w[j]².
    """

    squares: Complexes
    weights: Complexes
    below: Complexes
    above: Complexes


@inlined
def _inverse(z: complex) -> complex:
    scale = 1.0 / (z.real * z.real + z.imag * z.imag)
    return complex(z.real * scale, -z.imag * scale)


@inlined
def _times(z: complex, x: float) -> complex:
    return complex(z.real * x, z.imag * x)


@inlined
def _root(z: complex) -> complex:
    """The principal square root, without a branch in the code."""
    large = math.sqrt(0.5 * (math.sqrt(z.real * z.real + z.imag * z.imag) + abs(z.real)))
    small = 0.5 * z.imag / large
    right = z.real >= 0.0
    return complex(large if right else abs(small), small if right else math.copysign(large, z.imag))


@inlined
def _double(m: complex) -> complex:
    return complex(m.real * (2.0 + m.real) - m.imag * m.imag, 2.0 * m.imag * (1.0 + m.real))


@inlined
def _fall(rate: complex, length: float) -> complex:
    """exp(-rate * length) - 1, within 1e-9, by Taylor's series at 1/128 of the argument and doubling."""
    x = _times(rate, -length / 128.0)
    gone = (x.real < -0.25) | (abs(x.imag) > 1.0)
    x = complex(-0.25 if gone else x.real, 0.0 if gone else x.imag)
    square = x * x
    m = x + square * (
        _times(x, 1 / 6) + 0.5 + square * (_times(x, 1 / 120) + 1 / 24 + _times(square, 1 / 720))
    )
    return _double(_double(_double(_double(_double(_double(_double(m)))))))


@inlined
def _falls(out: Complexes, rate: Complexes, length: float, count: int) -> None:
    if length == 0.0 or length >= 0.5 * FAR:
        for j in range(count):
            out[j] = 0.0 if length == 0.0 else -1.0
    else:
        for j in range(count):
            out[j] = _fall(rate[j], length)


@inlined
def _averaged(out: Complexes, weights: Complexes, rate: Complexes, length: float, count: int) -> None:
    """The weights times the mean of exp(-rate x) over 0 < x < length."""
    if length == 0.0:
        for j in range(count):
            out[j] = weights[j]
    else:
        for j in range(count):
            out[j] = weights[j] * _fall(rate[j], length) * _inverse(_times(rate[j], -length))


@inlined
def _sum(weights: Complexes, size: Complexes, rate: Complexes, offset: float, count: int) -> complex:
    """The sum of weights * size * exp(-rate * offset)."""
    real, imaginary = 0.0, 0.0
    if offset == 0.0:
        for j in range(count):
            term = weights[j] * size[j]
            real += term.real
            imaginary += term.imag
    elif offset < 0.5 * FAR:
        for j in range(count):
            term = weights[j] * size[j] * (_fall(rate[j], offset) + 1.0)
            real += term.real
            imaginary += term.imag
    return complex(real, imaginary)


@kernel
def _layer(
    out: Complexes, work: Complexes, layer: Floats, thickness: float, p: complex, squares: Complexes
) -> None:
    """Admittance of a layer whose conductivity and storage fall as exp(-alpha x) (Lin et al. 2017).

    Y = Kz B tanh(d b) / (d + alpha tanh(d b) / 2), B = (storage p - Kr w²) / Kz, d² = alpha²/4 + B.
    Leaves B, d and exp(-2 d b) - 1 in the rows of `work`.
    """
    Kr, Kz, stored, half = layer[0], layer[1], _times(p, layer[2]), 0.5 * layer[3]
    B, d, fall = work[0], work[1], work[2]
    for j in range(len(squares)):
        B[j] = _times(stored - _times(squares[j], Kr), 1.0 / Kz)
        d[j] = _root(B[j] + half * half)
    _falls(fall, d, 2.0 * thickness, len(squares))
    for j in range(len(squares)):
        out[j] = _times(B[j] * fall[j], Kz) * _inverse(_times(fall[j], half) - d[j] * (fall[j] + 2.0))


@kernel
def _in_layer(
    weights: Complexes, at_edge: Complexes, work: Complexes, half: float, span: tuple[float, float, float]
) -> complex:
    """The weighted sum of the mean drawdown between two heights in a layer of a given thickness."""
    near, far, thickness = span
    count, B, d, fall = len(weights), work[0], work[1], work[2]
    slow, fast, size, mean = work[3], work[4], work[5], work[6]
    for j in range(count):
        fast[j] = d[j] + half
        slow[j] = B[j] * _inverse(fast[j])
        size[j] = at_edge[j] * fast[j] * _inverse(fast[j] + slow[j] * (fall[j] + 1.0))
    _averaged(mean, weights, slow, far - near, count)
    total = _sum(mean, size, slow, near, count)
    if thickness < 0.5 * FAR:
        # The two exponents are added first: the slow one alone may grow.
        for j in range(count):
            exponent = _times(slow[j], thickness) + _times(fast[j], thickness - far)
            size[j] *= slow[j] * _inverse(fast[j]) * (_fall(exponent, 1.0) + 1.0)
        _averaged(mean, weights, fast, far - near, count)
        total += _sum(mean, size, fast, 0.0, count)
    return total


@inlined
def _reflect(admittance: Complexes, eta: Complexes, Kz: float, count: int) -> None:
    """Replace each admittance Y by its reflection coefficient (Kz η - Y) / (Kz η + Y)."""
    for j in range(count):
        own = _times(eta[j], Kz)
        admittance[j] = (own - admittance[j]) * _inverse(own + admittance[j])


_SIZE = 1024
"""The most wavenumbers that one Laplace node may use."""
_ETA, _TOP, _BASE, _SOURCE, _LEVEL, _FALL, _DOWN, _UP = 0, 1, 2, 3, 4, 5, 8, 11


@inlined
def _put(rows: Complexes, row: int, j: int, value: complex) -> None:
    rows[row * (_SIZE + 8) + j] = value


@inlined
def _get(rows: Complexes, row: int, j: int) -> complex:
    return complex(rows[row * (_SIZE + 8) + j])


@inlined
def _row(rows: Complexes, row: int) -> Complexes:
    """Rows of one flat array at fixed offsets, so that the compiler can see that they never overlap."""
    return rows[row * (_SIZE + 8) :]


@kernel
def _solve(rows: Complexes, Kz: float, edges: Floats, count: int) -> None:
    """From η and the two admittances, the sizes of the exponentials in the aquifer's three zones.

    The rows of admittances end up holding the drawdown at the top and at the base.
    """
    eta, length = _row(rows, _ETA), edges[3] - edges[2]
    _reflect(_row(rows, _TOP), eta, Kz, count)
    _reflect(_row(rows, _BASE), eta, Kz, count)
    for zone in range(3):
        _falls(_row(rows, _FALL + zone), eta, edges[zone + 2] - edges[zone + 1], count)
    if length > 0.0:
        for j in range(count):
            level = _inverse(_times(_get(rows, _ETA, j) * _get(rows, _ETA, j), Kz * length))
            _put(rows, _LEVEL, j, level)
            _put(rows, _SOURCE, j, _times(level * _get(rows, _FALL + 1, j), -0.5))
    else:
        for j in range(count):
            _put(rows, _LEVEL, j, 0.0j)
            _put(rows, _SOURCE, j, _inverse(_times(_get(rows, _ETA, j), 2.0 * Kz)))
    for j in range(count):
        above, beside = _get(rows, _FALL, j) + 1.0, _get(rows, _FALL + 1, j) + 1.0
        below, source = _get(rows, _FALL + 2, j) + 1.0, _get(rows, _SOURCE, j)
        top, base, half_level = _get(rows, _TOP, j), _get(rows, _BASE, j), _times(_get(rows, _LEVEL, j), 0.5)
        across = above * beside * below
        echoes = source * _inverse(1.0 - top * base * across * across)
        from_top = echoes * top * (above + base * across * below)
        from_base = echoes * base * (below + top * across * above)
        rising, sinking = source + from_base * below * beside, source + from_top * above * beside
        _put(rows, _DOWN, j, from_top)
        _put(rows, _UP, j, rising)
        _put(rows, _DOWN + 1, j, from_top * above - half_level)
        _put(rows, _UP + 1, j, from_base * below - half_level)
        _put(rows, _DOWN + 2, j, sinking)
        _put(rows, _UP + 2, j, from_base)
        _put(rows, _TOP, j, from_top + rising * above)
        _put(rows, _BASE, j, from_base + sinking * below)


@inlined
def _share(screen: Floats, edges: Floats, zone: int) -> tuple[float, float, float]:
    """The top and bottom of the part of a screen in a zone, and the fraction of the screen that it is."""
    top, bottom = max(screen[0], edges[zone]), min(screen[1], edges[zone + 1])
    if screen[1] > screen[0]:
        return top, bottom, max(bottom - top, 0.0) / (screen[1] - screen[0])
    depth = screen[0]
    home = int(depth >= 0.0) + int(depth > edges[2]) + int(depth > edges[3]) + int(depth > edges[4])
    return depth, depth, 1.0 if home == zone else 0.0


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
    """Fill out[set, place, node] with the weighted sum of g from starts[set, node] to stops[set, place, node]."""
    rows = np.empty(14 * (_SIZE + 8), np.complex128)
    upper, lower = np.empty((7, _SIZE + 8), np.complex128), np.empty((7, _SIZE + 8), np.complex128)
    weights, mean = np.empty(_SIZE, np.complex128), np.empty(_SIZE, np.complex128)
    eta, top, base, level = _row(rows, _ETA), _row(rows, _TOP), _row(rows, _BASE), _row(rows, _LEVEL)
    for item in range(first, len(out), stride):
        Kz, edges, shape = column.Kz[item], column.edges[item], item if len(rule.weights) > 1 else 0
        stretch = column.Kr[item] / Kz
        for node in range(len(nodes)):
            p, start = nodes[node], starts[item, node]
            squares = rule.squares[start : min(stops[item, :, node].max(), start + _SIZE)]
            stored, admittance = _times(p, column.Ss[item] / Kz), column.admittance[item, node]
            for j in range(len(squares)):
                eta[j] = _root(stored - _times(squares[j], stretch))
            for j in range(len(squares)):
                top[j], base[j] = admittance, 0.0j
            if len(column.upper):
                _layer(top, upper, column.upper[item], -edges[0], p, squares)
            if len(column.lower):
                _layer(base, lower, column.lower[item], edges[5] - edges[4], p, squares)
            _solve(rows, Kz, edges, len(squares))
            for place in range(out.shape[1]):
                count = min(stops[item, place, node] - start, len(squares))
                own = rule.weights[shape, place, start:]
                for j in range(count):
                    weights[j] = own[j]
                weights[0] += rule.below[shape, place, start]
                weights[count - 1] += rule.above[shape, place, start + count - 1]
                total = 0.0j
                for zone in range(5):
                    high, low, share = _share(screens[item, place], edges, zone)
                    if share == 0.0:
                        continue
                    if zone == 0:
                        span = (-low, -high, -edges[0])
                        part = _in_layer(weights[:count], top, upper, 0.5 * column.upper[item, 3], span)
                    elif zone == 4:
                        span = (high - edges[4], low - edges[4], edges[5] - edges[4])
                        part = _in_layer(weights[:count], base, lower, 0.5 * column.lower[item, 3], span)
                    else:
                        _averaged(mean, weights, eta, low - high, count)
                        part = _sum(mean, _row(rows, _DOWN + zone - 1), eta, high - edges[zone], count)
                        part += _sum(mean, _row(rows, _UP + zone - 1), eta, edges[zone + 1] - low, count)
                        if zone == 2:
                            part += _sum(weights, level, eta, 0.0, count)
                    total += _times(part, share)
                out[item, place, node] = total
