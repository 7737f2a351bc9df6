"""The compiled core of the wavenumber route: g, averaged over each screen and summed over wavenumbers."""

from typing import NamedTuple

import numpy as np

from wellposed.forward.arrays import Complexes, Floats, Integers
from wellposed.forward.column.zones import (
    COVER_ROWS,
    DOWN,
    ETA,
    FALL,
    LEVEL,
    MEDIUM_ROWS,
    PASSING_ROWS,
    RECIPROCAL,
    RISING,
    UP,
    WAVE_ROWS,
    ZONE_ROWS,
    LayerStack,
    Zones,
    cut,
    put_admittance,
    put_edges,
    put_medium,
    put_shape,
    put_surface,
    put_waves,
)
from wellposed.forward.compiled import inlined, kernel, lean_kernel
from wellposed.forward.rows import ROW_LENGTH, decay, fall, get, inverse, lasting, put, sum_of_products, times

# The rows of a place: the weights; those times a wave's mean over the screen; and times its decay before it.
_WEIGHT, _MEAN, _DECAYED, _PLACE_ROWS = range(4)


class Quadrature(NamedTuple):
    """Squared nodes w², and for each geometry and place the weights and their sums beyond either end.

    `below[j]` moves the weights before j onto j and the nodes just after it, by extrapolating g as a
    polynomial in w². `above[j]` sums weight / w² after j, and times w[j]².
    """

    squares: Complexes
    weights: Complexes
    below: Complexes
    above: Complexes


class Scratch(NamedTuple):
    """What one thread of `sum_wavenumbers` writes over."""

    zones: Zones
    media: Floats
    kept: Floats
    waves: Floats
    surfaces: Floats
    rows: Floats
    passing: Floats
    cover: Floats
    totals: Complexes


def scratch_for(layers: int, sources: int) -> Scratch:
    """Room for a stack that each source cuts twice."""
    most, size = layers + 2 * sources, 2 * ROW_LENGTH
    return Scratch(
        zones=Zones(np.empty(most + 1), np.empty(most, np.int64), np.empty(sources, np.int64)),
        media=np.empty((layers, MEDIUM_ROWS * size)),
        kept=np.empty((most, ZONE_ROWS * size)),
        waves=np.empty((most, sources, WAVE_ROWS * size)),
        surfaces=np.empty((sources, size)),
        rows=np.empty(_PLACE_ROWS * size),
        passing=np.empty(PASSING_ROWS * size),
        cover=np.empty(COVER_ROWS * size),
        totals=np.empty(sources, complex),
    )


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
def _put_weights(rows: Floats, rule: Quadrature, shape: int, place: int, start: int, count: int) -> None:
    weights = rule.weights[shape, place, start:]
    for j in range(count):
        put(rows, _WEIGHT, j, weights[j])
    for j in range(rule.below.shape[3]):
        put(rows, _WEIGHT, j, weights[j] + rule.below[shape, place, start, j])
    put(rows, _WEIGHT, count - 1, get(rows, _WEIGHT, count - 1) + rule.above[shape, place, start + count - 1])


@inlined
def _put_mean(rows: Floats, zone: Floats, medium: Floats, length: float, whole: bool, count: int) -> None:
    """The weights times the mean of a wave over a length from its start, which may be the `whole` zone."""
    if length == 0.0:
        for j in range(count):
            put(rows, _MEAN, j, get(rows, _WEIGHT, j))
    elif whole:
        for j in range(count):
            mean = times(get(zone, FALL, j) * get(medium, RECIPROCAL, j), -1.0 / length)
            put(rows, _MEAN, j, get(rows, _WEIGHT, j) * mean)
    else:
        for j in range(count):
            mean = times(fall(get(medium, ETA, j), length) * get(medium, RECIPROCAL, j), -1.0 / length)
            put(rows, _MEAN, j, get(rows, _WEIGHT, j) * mean)


@inlined
def _add_wave(
    totals: Complexes,
    rows: Floats,
    waves: Floats,
    wave: int,
    medium: Floats,
    offset: float,
    share: float,
    count: int,
) -> None:
    """Add each source's weighted sum of one wave, over a screen that begins `offset` from its start."""
    row, real, imaginary = _MEAN, 0.0, 0.0
    if offset > 0.0:
        row, count, own = _DECAYED, lasting(medium, ETA, offset, count), waves[0]
        for j in range(count):
            decayed = get(rows, _MEAN, j) * decay(get(medium, ETA, j), offset)
            put(rows, _DECAYED, j, decayed)
            term = decayed * get(own, wave, j)
            real += term.real
            imaginary += term.imag
        totals[0] += times(complex(real, imaginary), share)
    for source in range(int(offset > 0.0), len(totals)):
        totals[source] += times(sum_of_products(rows, row, waves[source], wave, count), share)


@inlined
def _add_zones(
    totals: Complexes,
    rows: Floats,
    waves: Floats,
    kept: Floats,
    media: Floats,
    zones: Zones,
    screen: Floats,
    last: int,
    count: int,
) -> None:
    """Add each source's weighted sum of g over the part of a screen that lies in the zones."""
    length = screen[1] - screen[0]
    for at in range(last + 1):
        top, base = zones.bounds[at], zones.bounds[at + 1]
        high, low = max(screen[0], top), min(screen[1], base)
        if not (low > high or (length == 0.0 and low == high and base > top)):
            continue
        share, medium = (low - high) / length if length > 0.0 else 1.0, media[zones.layers[at]]
        _put_mean(rows, kept[at], medium, low - high, high == top and low == base, count)
        _add_wave(totals, rows, waves[at], DOWN, medium, high - top, share, count)
        _add_wave(totals, rows, waves[at], UP, medium, base - low, share, count)
        for source, home in enumerate(zones.of_source):
            if home == at:
                totals[source] += times(sum_of_products(rows, _WEIGHT, kept[at], LEVEL, count), share)
        if length == 0.0:
            break


@inlined
def _add_cover(
    totals: Complexes,
    rows: Floats,
    surfaces: Floats,
    cover: Floats,
    half: float,
    edges: Floats,
    screen: Floats,
    count: int,
) -> None:
    """The same for the part in the top's layer."""
    length, low = screen[1] - screen[0], min(screen[1], edges[1])
    put_shape(rows, _MEAN, cover, half, edges[1] - low, edges[1] - screen[0], edges[1] - edges[0], count)
    for j in range(count):
        put(rows, _MEAN, j, get(rows, _MEAN, j) * get(rows, _WEIGHT, j))
    for source in range(len(totals)):
        part = sum_of_products(rows, _MEAN, surfaces[source], DOWN, count)
        totals[source] += times(part, (low - screen[0]) / length) if length > 0.0 else part


@lean_kernel
def sum_wavenumbers(
    out: Complexes,
    column: LayerStack,
    covered: bool,
    homes: Integers,
    sources: Floats,
    screens: Floats,
    rule: Quadrature,
    starts: Integers,
    stops: Integers,
    scratch: Scratch,
    first: int,
    stride: int,
) -> None:
    """Fill out[source, set, place, node] with the weighted sum of g from starts[set, node] to each stop.

    The `sources` are screens as (set, source, 2), each within its layer of `homes`, from the top down. If the
    column is `covered`, its first layer is the top's own.
    """
    stack = column.layers.shape[1]
    zones, media, kept, waves, surfaces, rows, passing, cover, totals = scratch
    for item in range(first, out.shape[1], stride):
        shape, layers, edges = item if len(rule.weights) > 1 else 0, column.layers[item], column.edges[item]
        last = cut(zones, edges, int(covered), homes, sources[item]) - 1
        for node in range(out.shape[3]):
            start, stored = starts[item, node], column.stored[item, :, node]
            stop = start
            for place in range(out.shape[2]):  # An array's `max` does not compile in a lean kernel.
                stop = max(stop, stops[item, place, node])
            squares = rule.squares[start : min(stop, start + ROW_LENGTH)]
            count = len(squares)
            for layer in range(int(covered), stack):
                put_medium(media[layer], layers[layer], stored[layer], squares)
            if covered:
                put_admittance(passing, RISING, cover, layers[0], edges[1] - edges[0], stored[0], squares)
            else:
                admittance = column.admittance[item, node]
                for j in range(count):
                    put(passing, RISING, j, admittance)
            put_edges(kept, media, layers, zones, passing, last, count)
            for source in range(len(homes)):
                put_waves(waves, kept, media, layers, zones, passing, source, last, count)
                if covered:
                    put_surface(surfaces[source], kept, passing, count)
            for place in range(out.shape[2]):
                screen, used = screens[item, place], min(stops[item, place, node] - start, count)
                _put_weights(rows, rule, shape, place, start, used)
                totals[:] = 0.0
                _add_zones(totals, rows, waves, kept, media, zones, screen, last, used)
                if covered and screen[0] < edges[1]:
                    _add_cover(totals, rows, surfaces, cover, 0.5 * layers[0, 2], edges, screen, used)
                for source in range(len(homes)):
                    out[source, item, place, node] = totals[source]
