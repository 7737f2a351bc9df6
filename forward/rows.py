"""Complex arithmetic on rows of a scratch array, in loops that the compiler vectorises.

Real and imaginary parts lie in separate stretches of one flat array at fixed offsets, so the compiler
sees that rows never overlap. No function here branches or calls the maths library inside a loop.
"""

import math

import numpy as np

from wellposed.forward.arrays import Floats
from wellposed.forward.compiled import inlined

FAR = 1e30
"""Stands for an infinite length."""

ROW_LENGTH = 1032
"""Not a power of two, which would put every row on the same cache lines."""


@inlined
def get(rows: Floats, row: int, j: int) -> complex:
    start = np.uint64(2 * row * ROW_LENGTH) + np.uint64(j)
    return complex(rows[start], rows[start + np.uint64(ROW_LENGTH)])


@inlined
def put(rows: Floats, row: int, j: int, value: complex) -> None:
    start = np.uint64(2 * row * ROW_LENGTH) + np.uint64(j)
    rows[start] = value.real
    rows[start + np.uint64(ROW_LENGTH)] = value.imag


@inlined
def inverse(z: complex) -> complex:
    scale = 1.0 / (z.real * z.real + z.imag * z.imag)
    return complex(z.real * scale, -z.imag * scale)


@inlined
def times(z: complex, x: float) -> complex:
    """z * x in two multiplications, where Python's rules would take four."""
    return complex(z.real * x, z.imag * x)


@inlined
def root(z: complex) -> complex:
    """The principal square root."""
    large = math.sqrt(0.5 * (math.sqrt(z.real * z.real + z.imag * z.imag) + abs(z.real)))
    small = 0.5 * z.imag / large
    right = z.real >= 0.0
    return complex(large if right else abs(small), small if right else math.copysign(large, z.imag))


_ARCTANGENT = np.array([(-1) ** n / (2 * n + 1) for n in range(11)])


@inlined
def narrow_angle(z: complex) -> float:
    """The argument of z, which must lie within π / 4 of 0. Halved twice, it has a short Taylor series."""
    halved = z.real + math.sqrt(z.real * z.real + z.imag * z.imag)
    tangent = z.imag / (halved + math.sqrt(halved * halved + z.imag * z.imag))
    series = _ARCTANGENT[10]
    for n in range(9, -1, -1):
        series = series * (tangent * tangent) + _ARCTANGENT[n]
    return float(4.0 * tangent * series)


_TAYLOR = np.array([1 / math.factorial(n) for n in range(16)])


@inlined
def _parts(rate: complex, length: float) -> tuple[float, float, float]:
    """Of exp(-rate * length): the modulus' 32nd root less 1, and the sine and cosine of half the phase.

    These three short Taylor series run side by side, where complex arithmetic makes one long chain.
    """
    x, turns = rate.real * (-length / 32.0), rate.imag * (-length / (2.0 * math.pi))
    x, half = -1.0 if x < -1.0 else x, math.pi * (turns - np.rint(turns))
    minus_square = -half * half
    less, sine, cosine = _TAYLOR[7], _TAYLOR[15], _TAYLOR[14]
    for n in range(6, 0, -1):
        less = less * x + _TAYLOR[n]
    for n in range(6, -1, -1):
        sine, cosine = sine * minus_square + _TAYLOR[2 * n + 1], cosine * minus_square + _TAYLOR[2 * n]
    return less * x, sine * half, cosine


@inlined
def fall(rate: complex, length: float) -> complex:
    """exp(-rate * length) - 1, within 1e-9 of its own size."""
    less, sine, cosine = _parts(rate, length)
    for _ in range(5):
        less *= less + 2.0
    swing = 2.0 * sine * (less + 1.0)
    return complex(less - swing * sine, swing * cosine)


@inlined
def decay(rate: complex, length: float) -> complex:
    """`fall` + 1, in fewer steps."""
    less, sine, cosine = _parts(rate, length)
    modulus = less + 1.0
    for _ in range(5):
        modulus *= modulus
    swing = 2.0 * sine * modulus
    return complex(modulus - swing * sine, swing * cosine)


@inlined
def lasting(rates: Floats, rate: int, length: float, count: int) -> int:
    """How many entries, in whole vectors of four, come before exp(-rate * length) is below 1e-14 for good."""
    end = count if length < 0.5 * FAR else 0
    while end > 0 and get(rates, rate, end - 1).real * length > 32.0:
        end -= 1
    return min((end + 3) & ~3, count)


@inlined
def put_falls(rows: Floats, out: int, rates: Floats, rate: int, length: float, count: int) -> None:
    """Row `out` becomes exp(-rate * length) - 1, for a row of `rates`."""
    end = lasting(rates, rate, length, count) if length != 0.0 else 0
    for j in range(end):
        put(rows, out, j, fall(get(rates, rate, j), length))
    for j in range(end, count):
        put(rows, out, j, complex(0.0 if length == 0.0 else -1.0))


@inlined
def put_averaged(rows: Floats, out: int, weights: int, rate: int, length: float, count: int) -> None:
    """Row `out` becomes the weights times the mean of exp(-rate x) over 0 < x < length."""
    if length == 0.0:
        for j in range(count):
            put(rows, out, j, get(rows, weights, j))
    else:
        for j in range(count):
            own = get(rows, rate, j)
            put(rows, out, j, get(rows, weights, j) * fall(own, length) * inverse(times(own, -length)))


@inlined
def sum_of_products(rows: Floats, row: int, others: Floats, other: int, count: int) -> complex:
    real, imaginary = 0.0, 0.0
    for j in range(count):
        term = get(rows, row, j) * get(others, other, j)
        real += term.real
        imaginary += term.imag
    return complex(real, imaginary)
