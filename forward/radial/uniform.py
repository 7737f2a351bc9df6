"""Radial flow in a uniform aquifer of unlimited extent: the inner loop of most fits, so it vectorises.

F(q, r) = K0(q r) / (r_w q K1(q r_w))
"""

import math

import numpy as np

from wellposed.forward.arrays import Complexes, Floats
from wellposed.forward.compiled import inlined, kernel, share_out
from wellposed.forward.plan_view.sources import Rings
from wellposed.forward.radial.series import (
    SWITCH,
    above0,
    above1,
    below0,
    below1,
    decay,
    i0,
    i1,
    rest0,
    rest1,
)
from wellposed.forward.rows import ROW_LENGTH, get, inverse, narrow_angle, put, root, times

# Scratch rows. _SIZE holds |q|, and the radius from which the decay is measured.
_Q, _LOGARITHM, _INVERSE, _INVERSE_ROOT, _SIZE, _SCALE, _K, _SUM, _ROWS = range(9)


@inlined
def _stretches(rows: Floats, r: float, count: int) -> tuple[int, int]:
    """Where the nodes with |q r| below the switch end, and where those above it begin, in whole vectors."""
    end, start = 0, count
    for j in range(count):
        small = get(rows, _SIZE, j).real * r < SWITCH
        end = max(end, j + 1 if small else 0)
        start = min(start, count if small else j)
    return (end + 3) & ~3, start & ~3


@inlined
def _put_scale(rows: Floats, well: float, count: int) -> None:
    """1 / (z K1(z)) at the well. Where z is large, exp(z) is left for the numerator to take."""
    (end, start), logarithm, factor = _stretches(rows, well, count), math.log(well), 1.0 / math.sqrt(well)
    for j in range(end):
        z = times(get(rows, _Q, j), 0.5 * well)
        square = z * z
        series = (get(rows, _LOGARITHM, j) + logarithm) * i1(square) - rest1(square)
        put(rows, _SCALE, j, inverse(1.0 + times(square, 2.0) * series))
    for j in range(start, count):
        x, size, small = (
            times(get(rows, _INVERSE, j), 1.0 / well),
            get(rows, _SIZE, j).real,
            get(rows, _SCALE, j),
        )
        large = times(get(rows, _INVERSE_ROOT, j), factor) * below1(x)
        large *= inverse(above1(x))
        put(rows, _SCALE, j, small if size * well < SWITCH else large)
        put(rows, _SIZE, j, complex(size, 0.0 if size * well < SWITCH else well))


@inlined
def _add_well(rows: Floats, r: float, weight: float, count: int) -> None:
    """Add weight * K0(q r) to the sum."""
    (end, start), logarithm, factor = _stretches(rows, r, count), math.log(r), 1.0 / math.sqrt(r)
    for j in range(end):
        z = times(get(rows, _Q, j), 0.5 * r)
        square = z * z
        series = rest0(square) - (get(rows, _LOGARITHM, j) + logarithm) * i0(square)
        put(rows, _K, j, series)
    for j in range(start, count):
        x, size, small = times(get(rows, _INVERSE, j), 1.0 / r), get(rows, _SIZE, j), get(rows, _K, j)
        large = times(get(rows, _INVERSE_ROOT, j), factor) * decay(get(rows, _Q, j), r - size.imag)
        large *= above0(x) * inverse(below0(x))
        put(rows, _K, j, small if size.real * r < SWITCH else large)
    for j in range(count):
        put(rows, _SUM, j, get(rows, _SUM, j) + times(get(rows, _K, j), weight))


@inlined
def _load(rows: Floats, squares: Complexes, logarithms: Floats) -> int:
    """Fill the rows that depend on q alone, up to a whole number of vectors, and return that length."""
    count = (len(squares) + 3) & ~3
    for j in range(count):
        at = min(j, len(squares) - 1)
        put(rows, _Q, j, squares[at])
        put(rows, _LOGARITHM, j, complex(0.5 * logarithms[at] + (np.euler_gamma - math.log(2.0))))
    for j in range(count):
        q = root(get(rows, _Q, j))
        put(rows, _Q, j, q)
        put(rows, _INVERSE, j, inverse(q))
        put(rows, _SIZE, j, complex(math.sqrt(q.real * q.real + q.imag * q.imag)))
        put(rows, _SCALE, j, 1.0 + 0.0j)
    for j in range(count):
        put(rows, _INVERSE_ROOT, j, root(get(rows, _INVERSE, j)))
    for j in range(count):
        angle = -2.0 * narrow_angle(get(rows, _INVERSE_ROOT, j))
        put(rows, _LOGARITHM, j, complex(get(rows, _LOGARITHM, j).real, angle))
    return count


@kernel
def _fill(
    out: Complexes, squares: Complexes, logarithms: Floats, rings: Rings, first: int, stride: int
) -> None:
    rows = np.empty(2 * _ROWS * ROW_LENGTH)
    for item in range(first, len(out), stride):
        shape = item if len(rings.well) > 1 else 0
        for begin in range(0, squares.shape[1], ROW_LENGTH):
            end = min(begin + ROW_LENGTH, squares.shape[1])
            count = _load(rows, squares[item, begin:end], logarithms[item, begin:end])
            if rings.well[shape] > 0.0:
                _put_scale(rows, rings.well[shape], count)
            for place in range(out.shape[1]):
                for j in range(count):
                    put(rows, _SUM, j, 0.0j)
                for image in range(rings.radii.shape[2]):
                    if rings.weights[shape, place, image] != 0.0:
                        _add_well(
                            rows, rings.radii[shape, place, image], rings.weights[shape, place, image], count
                        )
                target = out[item, place, begin:end]
                for j in range(len(target)):
                    target[j] = get(rows, _SUM, j) * get(rows, _SCALE, j)


def uniform_response(squares: Complexes, rings: Rings) -> Complexes:
    """F for each parameter set, place and q². The radii have a row for each set, or one for all."""
    out = np.empty((len(squares), rings.radii.shape[1], squares.shape[1]), complex)
    logarithms = np.log(np.abs(squares))
    share_out(
        lambda *part: _fill(out, squares, logarithms, rings, *part),
        len(out),
        25.0 * squares.shape[1] * rings.radii[0].size,
    )
    return out
