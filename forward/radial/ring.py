"""Radial flow inside a circle of radius R, on which the head is fixed or no water passes.

K0(q r) gains an echo ρ I0(q r), with ρ = -K0(q R) / I0(q R) or K1(q R) / I1(q R).

The Bessel functions are taken one at a time, since `series` cannot be used. They are written here because
scipy's cannot be called from a cached kernel and take several times as long.
"""

import cmath
import math

import numpy as np

from wellposed.forward.arrays import Complexes, Floats
from wellposed.forward.compiled import inlined, kernel, share_out
from wellposed.forward.geometry import Geometry, spread
from wellposed.forward.plan_view.sources import Rings

_MOST_ORDERS = 600
_RECIPROCALS = 1.0 / np.arange(1.0, 64.0)


@inlined
def _scaled_k(z: complex) -> tuple[complex, complex]:
    """exp(z) K0(z) and exp(z) K1(z) for Re z >= 0: the power series, or Temme's (1975) recurrence."""
    size = math.sqrt(z.real * z.real + z.imag * z.imag)
    inverse = z.conjugate() * (1.0 / (size * size))
    if size < 5.0:
        logarithm = complex(math.log(0.5 * size) + np.euler_gamma, math.atan2(z.imag, z.real))
        quarter, term, harmonic = 0.25 * z * z, 1.0 + 0.0j, 0.0
        i0, i1, sum0, sum1 = 0.0j, 0.0j, 0.0j, 0.0j
        for n in range(5 + int(4.0 * math.sqrt(size) + 1.5 * size)):
            step = _RECIPROCALS[n]
            i0 += term
            i1 += term * step
            sum0 += term * harmonic
            sum1 += term * (step * (harmonic + 0.5 * step))
            harmonic += step
            term *= quarter * (step * step)
        growth = cmath.exp(z)
        return growth * (sum0 - logarithm * i0), growth * (inverse + 0.5 * z * (logarithm * i1 - sum1))
    # Backward recurrence for U(n + 1/2, 1, 2z), scaled by (2z)^n so that it cannot overflow.
    half = 0.5 * inverse
    above, here, total = 0.0j, 1.0 + 0.0j, 1.0 + 0.0j
    for n in range(5 + int(70.0 / size), 0, -1):
        above, here = here, (1.0 + n * inverse) * here - ((n + 0.5) ** 2 * half * half) * above
        total = here + ((n - 0.5) ** 2 * _RECIPROCALS[n - 1]) * half * total
    factor = cmath.sqrt(math.pi * half) / total
    return factor * here, factor * (here * (1.0 + half) - 0.5 * half * half * above)


@inlined
def _scaled_i(z: complex) -> tuple[complex, complex]:
    """exp(-z) I0(z) and exp(-z) I1(z) for Re z >= 0: the power series, or both asymptotic series."""
    size = abs(z)
    if size < 14.0:
        quarter, term, i0, i1 = 0.25 * z * z, 1.0 + 0.0j, 0.0j, 0.0j
        for n in range(8 + int(2.0 * size)):
            i0 += term
            i1 += term * _RECIPROCALS[n]
            term *= quarter * _RECIPROCALS[n] ** 2
        decay = cmath.exp(-z)
        return decay * i0, decay * 0.5 * z * i1
    eighth = 0.125 / z
    term0, term1, i0, i1 = 1.0 + 0.0j, 1.0 + 0.0j, 0.0j, 0.0j
    minor = cmath.exp(-2.0 * z) * (1j if z.imag >= 0.0 else -1j)
    for n in range(5 + int(200.0 / size)):
        i0 += term0 * (1.0 + minor)
        i1 += term1 * (1.0 - minor)
        minor = -minor
        term0 *= eighth * ((2 * n + 1) ** 2 * _RECIPROCALS[n])
        term1 *= eighth * (((2 * n + 1) ** 2 - 4) * _RECIPROCALS[n])
    factor = 1.0 / cmath.sqrt(2.0 * math.pi * z)
    return factor * i0, factor * i1


@inlined
def _profile(q: complex, r: float, outer: float, reflection: complex) -> tuple[complex, complex]:
    """exp(q r) times the drawdown, and times its downward slope. `reflection` is ρ exp(2 q R)."""
    k0, k1 = _scaled_k(q * r)
    if q.real * (outer - r) > 20.0:
        return k0, q * k1
    i0, i1 = _scaled_i(q * r)
    returned = reflection * cmath.exp(-2.0 * q * (outer - r))
    return k0 + returned * i0, q * (k1 - returned * i1)


@kernel
def _fill(
    out: Complexes, qs: Complexes, outers: Floats, rings: Rings, closed: bool, first: int, stride: int
) -> None:
    for item in range(first, len(out), stride):
        shape = item if len(rings.well) > 1 else 0
        well = rings.well[shape]
        for node in range(qs.shape[1]):
            q, outer, reflection, scale = qs[item, node], outers[item, node], 0.0j, 1.0 + 0.0j
            if q.real * (outer - well) < 100.0:
                k, i = _scaled_k(q * outer), _scaled_i(q * outer)
                reflection = k[1] / i[1] if closed else -k[0] / i[0]
            for row in range(-int(well > 0.0), out.shape[1]):
                for image in range(1 if row < 0 else rings.radii.shape[2]):
                    r = well if row < 0 else rings.radii[shape, row, image]
                    if (r < outer or closed) and q.real * (r - well) < 80.0:
                        value, slope = _profile(q, r, outer, reflection)
                        if row < 0:
                            scale = 1.0 / (well * slope)
                        else:
                            size = scale * rings.weights[shape, row, image]
                            out[item, row, node] += size * value * cmath.exp(-q * (r - well))


def ring_response(squares: Complexes, outer: Floats, rings: Rings, closed: bool) -> Complexes:
    """F for each parameter set, place and q², about a source at the centre."""
    q = np.sqrt(squares)
    out = np.zeros((len(q), rings.radii.shape[1], q.shape[1]), complex)
    outers = np.empty(q.shape)
    outers[:] = outer
    share_out(lambda *part: _fill(out, q, outers, rings, closed, *part), len(q), 100.0 * out[0].size)
    return out


@inlined
def _put_ratios(out: Complexes, z: complex, count: int) -> None:
    """I(m + 1, z) / (z I(m, z)) for m below `count`, by backward recurrence."""
    square, top = z * z, count + 12 + int(1.3 * abs(z))
    ratio = 1.0 / (top + 1.0 + cmath.sqrt((top + 1.0) ** 2 + square))
    for m in range(top, 0, -1):
        ratio = 1.0 / (2.0 * m + square * ratio)
        if m <= count:
            out[m - 1] = ratio


@kernel
def _fill_echo(
    out: Complexes, qs: Complexes, outers: Floats, places: Complexes, source: complex, closed: bool
) -> None:
    ratios = np.empty((3, _MOST_ORDERS + 1), np.complex128)
    for item in range(len(out)):
        outer, offset = outers[item], abs(source)
        for row in range(out.shape[1]):
            r = abs(places[item, row])
            turn, shrink = cmath.phase(places[item, row] / source), r * offset / outer**2
            for node in range(qs.shape[1]):
                q = qs[item, node]
                if not q.real * (2.0 * outer - r - offset) < 25.0:
                    continue
                z = q * outer
                count = min(int(abs(q) * min(r, offset) - 18.0 / math.log(shrink + 1e-30)) + 4, _MOST_ORDERS)
                term = cmath.exp(-q * (2.0 * outer - r - offset))
                for which, at in enumerate((outer, offset, r)):
                    _put_ratios(ratios[which], q * at, count + 1)
                    i0 = _scaled_i(q * at)[0]
                    term = term * i0 if which else term / i0
                k0, k1 = _scaled_k(z)
                term, rise, total = term * k0, z * k1 / k0, 0.0j  # z K(m + 1, z) / K(m, z)
                for m in range(count):
                    sign = (rise - m) / (z * z * ratios[0, m] + m) if closed else -1.0 + 0.0j
                    total += term * sign * (2.0 * math.cos(m * turn) if m else 1.0)
                    term *= shrink * rise * ratios[1, m] * ratios[2, m] / ratios[0, m]
                    rise = 2.0 * (m + 1) + z * z / rise
                out[item, row, node] = total


def off_centre_echo(squares: Complexes, geometry: Geometry) -> Complexes:
    """What the circle adds to F for a source at r' from its centre, by Graf's addition theorem:

    Σ ε_m cos(m θ) I_m(q r) I_m(q r') ρ_m,        ρ_m = -K_m(q R) / I_m(q R), or the same of their slopes.
    """
    count = len(squares)
    out = np.zeros((count, geometry.places.shape[1], squares.shape[1]), complex)
    outers, places = spread(geometry.outer_radius, count), spread(geometry.places, count)
    _fill_echo(out, np.sqrt(squares), outers, places, geometry.source, geometry.closed)
    return out
