"""The compiled core of the interface route: sums over radial wavenumbers, or lines, on one side of r_skin.

Lengths are shares of the thickness b here, and t² = b² (Ss p - Kr w²) / Kz. A unit flow at the height y gives
a sealed layer the drawdown (b / Kz) cosh(t y) / (t sinh t) at its top. That is 1 / t² from the mean mode,
which can be huge, and a `rest`; the two are kept apart. A trial profile has the cosine coefficients 1 / (n²
π² + κ²) for n > 0, so all its sums follow from the rest at t and at κ by partial fractions.
"""

import math
from typing import NamedTuple

import numpy as np

from wellposed.forward.arrays import Complexes, Floats, Integers
from wellposed.forward.compiled import inlined, kernel
from wellposed.forward.rows import ROW_LENGTH, fall, get, inverse, put, put_averaged, put_falls, root, times

# Scratch rows. Each profile keeps 1 / (t² - κ²) and its drawdown at the top in two more.
_SQUARE, _T, _MEAN, _ECHO, _TOP, _REST, _C, _FREE, _FLOW, _WEIGHT, _WORK, _SECOND, _PAIRS = range(13)


class Profiles(NamedTuple):
    """`waves` are n² π², and `flows` the confined flow across r_skin in each, as (set, node, mode).

    `kept` is the share of the mean mode that the zone stores, and `decays` are κ. `heights` are the two ends
    of the top, the source's screen and each place's, from the base.
    """

    thickness: Floats
    waves: Floats
    flows: Complexes
    kept: Complexes
    decays: Floats
    heights: Floats


class SideWeights(NamedTuple):
    """One side: its layer, w², and the weights of each place and, last, of r_skin. See `Quadrature`.

    `at_well` and `at_edge` are what a line receives of the source and of the flow across r_skin. Arrays with
    one row serve all sets.
    """

    Kr: Floats
    Kz: Floats
    stored: Complexes
    squares: Complexes
    weights: Complexes
    below: Complexes
    above: Complexes
    at_well: Floats
    at_edge: Floats
    starts: Integers
    stops: Integers


class Sums(NamedTuple):
    """For each set and node, Galerkin's matrix and what each place reads. The confined flow's is last."""

    system: Complexes
    places: Complexes


@inlined
def _put_rest(rows: Floats, high: float, low: float, count: int) -> None:
    """The mean of cosh(t y) / (t sinh t) - 1 / t² over a screen. For a small t it is a series."""
    second = (high * high + high * low + low * low) / 3.0
    fourth = (high**4 + low**4 + high * low * 3.0 * second) / 5.0
    level, slope = second / 2.0 - 1.0 / 6.0, fourth / 24.0 - second / 12.0 + 7.0 / 360.0
    put_averaged(rows, _REST, _ECHO, _T, high - low, count)
    for j in range(count):
        t = get(rows, _T, j)
        put(rows, _WORK, j, fall(t, 1.0 - high) + fall(t, 1.0 + low) + 2.0)
    for j in range(count):
        square = get(rows, _SQUARE, j)
        whole, series = (
            get(rows, _REST, j) * get(rows, _WORK, j) - get(rows, _MEAN, j),
            times(square, slope) + level,
        )
        put(rows, _REST, j, series if abs(square.real) + abs(square.imag) < 4e-3 else whole)


@inlined
def _rest_at(decay: float, high: float, low: float) -> float:
    length = decay * (high - low)
    spread = -math.expm1(-length) / length if length > 0.0 else 1.0
    ends = math.exp(-decay * (1.0 - high)) + math.exp(-decay * (1.0 + low))
    return spread * ends / (-decay * math.expm1(-2.0 * decay)) - 1.0 / decay**2


@inlined
def _dot(rows: Floats, first: int, second: int, count: int) -> complex:
    real, imaginary = 0.0, 0.0
    for j in range(count):
        term = get(rows, first, j) * get(rows, second, j)
        real += term.real
        imaginary += term.imag
    return complex(real, imaginary)


@inlined
def _put_top(rows: Floats, decays: Floats, rests: Floats, Y: complex, count: int) -> None:
    """From the rest at the top: c, the mean mode's share that the top leaves, and each profile's two rows."""
    for j in range(count):
        free = inverse(Y * (get(rows, _REST, j) + get(rows, _MEAN, j)) + 1.0)
        put(rows, _TOP, j, get(rows, _REST, j))
        put(rows, _C, j, Y * free)
        put(rows, _FREE, j, free * get(rows, _MEAN, j))
    for k in range(len(decays)):
        own, square, rest = rows[2 * (_PAIRS + 2 * k) * ROW_LENGTH :], decays[k] ** 2, rests[k]
        for j in range(count):
            gap = inverse(get(rows, _SQUARE, j) - square)
            put(own, 0, j, gap)
            put(own, 1, j, (rest - get(rows, _TOP, j)) * gap)


@inlined
def _put_flow(
    rows: Floats, waves: Floats, flows: Complexes, kept: complex, well: Floats, edge: Floats, count: int
) -> None:
    """From the source's rest: the sealed drawdown at the top under the source and the confined flow."""
    for j in range(count):
        put(rows, _FLOW, j, 0.0j)
    for n in range(1, len(waves)):
        flow, wave = flows[n], waves[n]
        if abs(flow.real) + abs(flow.imag) > 1e-6:
            for j in range(count):
                put(rows, _FLOW, j, get(rows, _FLOW, j) + flow * inverse(get(rows, _SQUARE, j) + wave))
    for j in range(count):
        mean = (well[j] + edge[j] - times(kept, edge[j])) * get(rows, _MEAN, j)
        put(rows, _FLOW, j, times(get(rows, _REST, j), well[j]) + times(get(rows, _FLOW, j), edge[j]) + mean)


@inlined
def _add_place(out: Complexes, rows: Floats, rests: Floats, edge: Floats, Y: complex, count: int) -> None:
    """From a place's rest and weights: what it reads of each profile, and what the top takes from it."""
    for j in range(count):
        weight, rest = get(rows, _WEIGHT, j), get(rows, _REST, j)
        lost = weight * get(rows, _C, j) * (rest + get(rows, _MEAN, j))
        put(rows, _WORK, j, lost)
        put(rows, _WEIGHT, j, times(weight, edge[j]))
        put(rows, _SECOND, j, get(rows, _FREE, j) * (Y * (get(rows, _TOP, j) - rest) + 1.0))
    level, taken = _dot(rows, _WEIGHT, _SECOND, count), _dot(rows, _WORK, _FLOW, count)
    out[0], out[-1] = out[0] + level, out[-1] + taken
    for j in range(count):
        put(rows, _WORK, j, times(get(rows, _WORK, j), edge[j]))
    for k in range(len(rests)):
        real, imaginary, rest = 0.0, 0.0, rests[k]
        for j in range(count):
            sealed = get(rows, _WEIGHT, j) * (rest - get(rows, _REST, j)) * get(rows, _PAIRS + 2 * k, j)
            term = sealed - get(rows, _WORK, j) * get(rows, _PAIRS + 2 * k + 1, j)
            real += term.real
            imaginary += term.imag
        out[k + 1] += complex(real, imaginary)


@inlined
def _add_system(
    out: Complexes,
    rows: Floats,
    decays: Floats,
    norms: Floats,
    totals: Complexes,
    edge: Floats,
    Y: complex,
    count: int,
) -> None:
    """From the weights of r_skin: Galerkin's matrix, and its right side in the last column."""
    for j in range(count):
        put(rows, _FLOW, j, times(get(rows, _FLOW, j), 1.0 / edge[j]))
        put(rows, _WEIGHT, j, times(get(rows, _WEIGHT, j), edge[j] * edge[j]))
    for j in range(count):
        put(rows, _WORK, j, get(rows, _WEIGHT, j) * get(rows, _FREE, j))
    for j in range(count):
        put(rows, _SECOND, j, Y * get(rows, _TOP, j) + 1.0)
    out[0, 0] += _dot(rows, _WORK, _SECOND, count)
    out[0, -1] += Y * _dot(rows, _WORK, _FLOW, count)
    for k in range(len(decays)):
        own, norm = _PAIRS + 2 * k + 1, norms[k]
        totals[k], mixed = _dot(rows, _WEIGHT, own, count), Y * _dot(rows, _WORK, own, count)
        out[0, k + 1], out[k + 1, 0] = out[0, k + 1] - mixed, out[k + 1, 0] - mixed
        for j in range(count):
            put(rows, _SECOND, j, (norm - get(rows, own, j)) * get(rows, own - 1, j))
        sealed = _dot(rows, _WEIGHT, _SECOND, count)
        for j in range(count):
            put(rows, _SECOND, j, get(rows, _WEIGHT, j) * get(rows, _C, j) * get(rows, own, j))
        out[k + 1, -1] += _dot(rows, _SECOND, _FLOW, count)
        for m in range(k + 1):
            entry = (
                sealed if m == k else times(totals[m] - totals[k], 1.0 / (decays[k] ** 2 - decays[m] ** 2))
            )
            out[k + 1, m + 1] += entry - _dot(rows, _SECOND, _PAIRS + 2 * m + 1, count)
            out[m + 1, k + 1] = out[k + 1, m + 1]


@inlined
def _put_weights(
    rows: Floats, lines: SideWeights, item: int, place: int, start: int, count: int, unit: float
) -> None:
    weights = lines.weights[item, place, start:]
    for j in range(count):
        put(rows, _WEIGHT, j, times(weights[j], unit))
    if len(lines.above):
        for j in range(lines.below.shape[3]):
            put(rows, _WEIGHT, j, get(rows, _WEIGHT, j) + times(lines.below[item, place, start, j], unit))
        last = count - 1
        put(
            rows,
            _WEIGHT,
            last,
            get(rows, _WEIGHT, last) + times(lines.above[item, place, start + last], unit),
        )


@kernel
def add_lines(
    sums: Sums, lines: SideWeights, profiles: Profiles, admittance: Complexes, first: int, stride: int
) -> None:
    """Add one side's part to the sums."""
    size, screens = profiles.decays.shape[1], profiles.heights.shape[1]
    rows = np.empty(2 * (_PAIRS + 2 * size) * ROW_LENGTH)
    rests, norms, totals = np.empty((screens, size)), np.empty(size), np.empty(size, np.complex128)
    for item in range(first, len(admittance), stride):
        b, decays, heights = profiles.thickness[item], profiles.decays[item], profiles.heights[item]
        for k, decay in enumerate(decays):
            for screen in range(screens):
                rests[screen, k] = _rest_at(decay, heights[screen, 0], heights[screen, 1])
            tangent = math.tanh(decay)
            norms[k] = (1.0 / tangent + decay * (1.0 / tangent**2 - 1.0)) / (2.0 * decay**3) - 1.0 / decay**4
        unit, shape = b / lines.Kz[item], item if len(lines.squares) > 1 else 0
        stretch = lines.Kr[item] * b * unit
        for node in range(admittance.shape[1]):
            start, Y = lines.starts[item, node], times(admittance[item, node], unit)
            count, stored = (
                min(lines.stops[item, -1, node] - start, ROW_LENGTH),
                times(lines.stored[item, node], b * unit),
            )
            squares, well, edge = (
                lines.squares[shape, start:],
                lines.at_well[shape, start:],
                lines.at_edge[shape, start:],
            )
            for j in range(count):
                put(rows, _SQUARE, j, stored - times(squares[j], stretch))
            for j in range(count):
                put(rows, _T, j, root(get(rows, _SQUARE, j)))
                put(rows, _MEAN, j, inverse(get(rows, _SQUARE, j)))
            put_falls(rows, _ECHO, rows, _T, 2.0, count)
            for j in range(count):
                put(rows, _ECHO, j, -inverse(get(rows, _ECHO, j) * get(rows, _T, j)))
            for screen in range(screens + 1):  # The top, the source, each place, and then r_skin.
                own = count if screen < 2 else min(lines.stops[item, screen - 2, node] - start, count)
                if own > 0 and screen < screens and (screen != 1 or well[0] != 0.0):
                    _put_rest(rows, heights[screen, 0], heights[screen, 1], own)
                if screen == 0:
                    _put_top(rows, decays, rests[0], Y, count)
                elif screen == 1:
                    _put_flow(
                        rows,
                        profiles.waves,
                        profiles.flows[item, node],
                        profiles.kept[item, node],
                        well,
                        edge,
                        count,
                    )
                elif own > 0:
                    _put_weights(rows, lines, item, screen - 2, start, own, unit)
                    if screen < screens:
                        _add_place(sums.places[item, node, screen - 2], rows, rests[screen], edge, Y, own)
                    else:
                        _add_system(sums.system[item, node], rows, decays, norms, totals, edge, Y, own)
