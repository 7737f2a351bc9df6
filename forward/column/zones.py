"""The vertical Green function g of a stack of layers, for a row of radial wavenumbers at once.

At radial wavenumber k = -i w the drawdown g(z) from a unit source spread over a screen obeys

    Kz g'' = Kz η² g - source,        η² = (Ss p - Kr w²) / Kz,

with a flux Y g through the top. The stack is cut into zones at the edges of its layers and the ends of the
screens. In each zone g is a constant, a wave that decays down from its top and one that decays up from its
base, so nothing can overflow. How the edges reflect and pass on these waves is the same for every source,
and is found once.

A top's own layer, such as an aquitard or the unsaturated zone, lies under a surface that no water crosses.
Its conductivity and storage fall as exp(-alpha x) with the height x above the aquifer (Lin et al. 2017).
With B = (storage p - Kr w²) / Kz, d² = alpha²/4 + B and t = tanh(d b), its admittance is

    Y = Kz B t / (d + alpha t / 2).
"""

from typing import NamedTuple

from wellposed.forward.arrays import Complexes, Floats, Integers
from wellposed.forward.compiled import inlined
from wellposed.forward.rows import FAR, decay, get, inverse, put, put_averaged, put_falls, root, times

ETA, RECIPROCAL, MEDIUM_ROWS = range(3)
"""The rows of a layer: η and 1 / η."""
FALL, LEVEL, _REFLECTED, _PASSED, ZONE_ROWS = 0, 1, 2, 4, 6
"""The rows of a zone: exp(-η h) - 1; the constant in g, if it is a source; and for its top and then its base,
the shares of an arriving wave that return and that go on into another layer."""
DOWN, UP, WAVE_ROWS = range(3)
"""The rows of a source in a zone: the sizes of the two waves where they start."""
RISING, _SINKING, PASSING_ROWS = range(3)
"""The waves that have just crossed a zone."""
_B, _D, _DROP, _SCALE, _SLOW, _FAST, _SIZE, _MEAN, COVER_ROWS = range(9)


class LayerStack(NamedTuple):
    """The stack of layers for each parameter set.

    `layers` holds Kr, Kz and alpha as (set, layer, 3), and `stored` p times the storage as (set, layer,
    node). `edges` are the depths of each layer's top and of the base. `admittance` is the top's.
    """

    layers: Floats
    stored: Complexes
    edges: Floats
    admittance: Complexes


class Zones(NamedTuple):
    """Each zone's top, followed by the base of the last; its layer; and the zone of each source."""

    bounds: Floats
    layers: Integers
    of_source: Integers


@inlined
def cut(zones: Zones, edges: Floats, first: int, homes: Integers, sources: Floats) -> int:
    """Fill the zones of the layers from `first` on, and count them. Only a point source's has no height."""
    count, source = 0, 0
    zones.bounds[0] = edges[first]
    for layer in range(first, len(edges) - 1):
        holds = source < len(homes) and homes[source] == layer
        for part in range(0 if holds else 2, 3):
            end = edges[layer + 1] if part == 2 else sources[source, part]
            if part == 1:
                zones.of_source[source] = count
            if part == 1 or end > zones.bounds[count]:
                zones.layers[count], zones.bounds[count + 1] = layer, end
                count += 1
        source += holds
    return count


@inlined
def put_medium(medium: Floats, layer: Floats, stored: complex, squares: Complexes) -> None:
    stretch, stored = layer[0] / layer[1], times(stored, 1.0 / layer[1])
    for j in range(len(squares)):
        put(medium, ETA, j, stored - times(squares[j], stretch))
    for j in range(len(squares)):
        eta = root(get(medium, ETA, j))
        put(medium, ETA, j, eta)
        put(medium, RECIPROCAL, j, inverse(eta))


@inlined
def _echo(zone: Floats, side: int, j: int) -> complex:
    """What comes back out of a zone from the edge at `side`, for a unit wave into it."""
    across = get(zone, FALL, j) + 1.0
    return get(zone, _REFLECTED + side, j) * across * across


@inlined
def _sweep(
    kept: Floats, media: Floats, layers: Floats, owners: Integers, start: int, end: int, side: int, count: int
) -> None:
    """From the reflection at one edge of zone `start`, those at the same edge of the zones up to `end`.

    With a = Kz η on this side of an edge, and a' and the echo ρ beyond it, the reflection is
    (a (1 + ρ) - a' (1 - ρ)) / (a (1 + ρ) + a' (1 - ρ)).
    """
    step = 1 - 2 * side
    for at in range(start + step, end + step, step):
        zone, beyond, own, other = kept[at], kept[at - step], owners[at], owners[at - step]
        if own == other:
            for j in range(count):
                put(zone, _REFLECTED + side, j, _echo(beyond, side, j))
        else:
            medium, neighbour, contrast = media[own], media[other], layers[other, 1] / layers[own, 1]
            for j in range(count):
                ratio = times(get(neighbour, ETA, j) * get(medium, RECIPROCAL, j), contrast)
                put(zone, _PASSED + side, j, ratio)
            for j in range(count):
                echo = _echo(beyond, side, j)
                passed = times(inverse(1.0 + echo + get(zone, _PASSED + side, j) * (1.0 - echo)), 2.0)
                put(zone, _PASSED + side, j, passed)
                put(zone, _REFLECTED + side, j, passed * (1.0 + echo) - 1.0)


@inlined
def put_edges(
    kept: Floats, media: Floats, layers: Floats, zones: Zones, passing: Floats, last: int, count: int
) -> None:
    """Fill the rows of the zones up to `last`. The row RISING of `passing` holds the top's admittance."""
    for at in range(last + 1):
        height = zones.bounds[at + 1] - zones.bounds[at]
        put_falls(kept[at], FALL, media[zones.layers[at]], ETA, height, count)
    top, base, medium, Kz = kept[0], kept[last], media[zones.layers[0]], layers[zones.layers[0], 1]
    for j in range(count):
        own, admittance = times(get(medium, ETA, j), Kz), get(passing, RISING, j)
        put(top, _REFLECTED, j, (own - admittance) * inverse(own + admittance))
    for j in range(count):
        put(base, _REFLECTED + 1, j, 1.0 + 0.0j)
    _sweep(kept, media, layers, zones.layers, 0, zones.of_source[-1], 0, count)
    _sweep(kept, media, layers, zones.layers, last, zones.of_source[0], 1, count)


@inlined
def _emit(
    waves: Floats, zone: Floats, medium: Floats, passing: Floats, Kz: float, height: float, count: int
) -> None:
    """The waves in a source's own zone, and those that arrive at its edges after all their echoes."""
    if height > 0.0:
        for j in range(count):
            reciprocal = get(medium, RECIPROCAL, j)
            level = times(reciprocal * reciprocal, 1.0 / (Kz * height))
            put(zone, LEVEL, j, level)
            put(passing, RISING, j, times(level * get(zone, FALL, j), -0.5))
    else:
        for j in range(count):
            put(zone, LEVEL, j, 0.0j)
            put(passing, RISING, j, times(get(medium, RECIPROCAL, j), 0.5 / Kz))
    for j in range(count):
        across = get(zone, FALL, j) + 1.0
        top, base = get(zone, _REFLECTED, j) * across, get(zone, _REFLECTED + 1, j) * across
        echoes = get(passing, RISING, j) * inverse(1.0 - top * base)
        put(passing, RISING, j, echoes * (1.0 + base))
        put(passing, _SINKING, j, echoes * (1.0 + top))
    for j in range(count):
        half = times(get(zone, LEVEL, j), 0.5)
        put(waves, DOWN, j, get(zone, _REFLECTED, j) * get(passing, RISING, j) - half)
        put(waves, UP, j, get(zone, _REFLECTED + 1, j) * get(passing, _SINKING, j) - half)


@inlined
def _travel(
    waves: Floats,
    source: int,
    kept: Floats,
    owners: Integers,
    passing: Floats,
    start: int,
    end: int,
    side: int,
    count: int,
) -> None:
    """Follow the wave that leaves zone `start` through its edge at `side`, as far as zone `end`."""
    step = 2 * side - 1
    for at in range(start + step, end + step, step):
        own, zone, left = waves[at, source], kept[at], kept[at - step]
        if owners[at] != owners[at - step]:
            for j in range(count):
                put(passing, side, j, get(passing, side, j) * get(left, _PASSED + side, j))
        for j in range(count):
            entering = get(passing, side, j)
            arriving = entering * (get(zone, FALL, j) + 1.0)
            put(own, 1 - side, j, entering)
            put(own, side, j, arriving * get(zone, _REFLECTED + side, j))
            put(passing, side, j, arriving)


@inlined
def put_waves(
    waves: Floats,
    kept: Floats,
    media: Floats,
    layers: Floats,
    zones: Zones,
    passing: Floats,
    source: int,
    last: int,
    count: int,
) -> None:
    """One source's waves in every zone. `waves` has rows for each zone and source."""
    home = zones.of_source[source]
    layer, height = zones.layers[home], zones.bounds[home + 1] - zones.bounds[home]
    _emit(waves[home, source], kept[home], media[layer], passing, layers[layer, 1], height, count)
    _travel(waves, source, kept, zones.layers, passing, home, 0, 0, count)
    _travel(waves, source, kept, zones.layers, passing, home, last, 1, count)


@inlined
def put_surface(out: Floats, kept: Floats, passing: Floats, count: int) -> None:
    """Row DOWN of `out` becomes g at the top of the first zone, for the latest source's waves."""
    top = kept[0]
    for j in range(count):
        put(out, DOWN, j, get(passing, RISING, j) * (1.0 + get(top, _REFLECTED, j)))


@inlined
def put_admittance(
    out: Floats, row: int, own: Floats, layer: Floats, thickness: float, stored: complex, squares: Complexes
) -> None:
    """Y, and in `own` what `put_shape` needs."""
    Kz, half, count = layer[1], 0.5 * layer[2], len(squares)
    stretch, stored = layer[0] / Kz, times(stored, 1.0 / Kz)
    for j in range(count):
        put(own, _B, j, stored - times(squares[j], stretch))
    for j in range(count):
        put(own, _D, j, root(get(own, _B, j) + half * half))
    put_falls(own, _DROP, own, _D, 2.0 * thickness, count)
    for j in range(count):
        d = get(own, _D, j)
        put(own, _SCALE, j, inverse(d + d + get(own, _DROP, j) * (d - half)))
    for j in range(count):
        put(out, row, j, times(get(own, _B, j) * get(own, _DROP, j) * get(own, _SCALE, j), -Kz))


@inlined
def put_shape(
    out: Floats, row: int, own: Floats, half: float, near: float, far: float, thickness: float, count: int
) -> None:
    """The mean of g between two heights, over g at the foot of the layer. `half` is alpha / 2."""
    for j in range(count):
        fast = get(own, _D, j) + half
        put(own, _FAST, j, fast)
        put(own, _SLOW, j, get(own, _B, j) * inverse(fast))
    for j in range(count):
        put(own, _SIZE, j, get(own, _FAST, j) * decay(get(own, _SLOW, j), near))
    put_averaged(own, _MEAN, _SIZE, _SLOW, far - near, count)
    for j in range(count):
        put(out, row, j, get(own, _SCALE, j) * get(own, _MEAN, j))
    if thickness < 0.5 * FAR:
        for j in range(count):
            # The two exponents are added first: the slow one alone may grow.
            exponent = times(get(own, _SLOW, j), thickness) + times(get(own, _FAST, j), thickness - far)
            put(own, _SIZE, j, get(own, _SLOW, j) * decay(exponent, 1.0))
        put_averaged(own, _MEAN, _SIZE, _FAST, far - near, count)
        for j in range(count):
            put(out, row, j, get(out, row, j) + get(own, _SCALE, j) * get(own, _MEAN, j))
