"""A top's own layer, such as an aquitard or the unsaturated zone, under a surface that no water crosses.

Its conductivity and storage fall as exp(-alpha x) with the height x above the aquifer (Lin et al. 2017).
With B = (storage p - Kr w²) / Kz, d² = alpha²/4 + B and t = tanh(d b), its admittance is

    Y = Kz B t / (d + alpha t / 2).
"""

from wellposed.forward.arrays import Complexes, Floats
from wellposed.forward.compiled import inlined
from wellposed.forward.rows import FAR, decay, get, inverse, put, put_averaged, put_falls, root, times

_B, _D, _DROP, _SCALE, _SLOW, _FAST, _SIZE, _MEAN, COVER_ROWS = range(9)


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
