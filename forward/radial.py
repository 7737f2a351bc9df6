"""Radial flow of one vertical mode, and the Bessel functions of complex argument that it needs.

A mode with decay constant q obeys s'' + s'/r = q² s. Per unit flux its drawdown is

    F(q, r) = K0(q r) / (r_w q K1(q r_w)),

with I0 and I1 terms added for a fixed head at an outer radius and for a skin zone (Huang et al. 2015,
equations 8 to 14). The Bessel functions are written here because scipy's cannot be called from a cached
kernel and take several times as long. The case without either goes to the faster `uniform`.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from wellposed.forward.arrays import Complexes, Floats
from wellposed.forward.compiled import inlined, kernel, share_out
from wellposed.forward.uniform import Rings, uniform_response

_RECIPROCALS = 1.0 / np.arange(1.0, 64.0)


@inlined
def scaled_k(z: complex) -> tuple[complex, complex]:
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
def scaled_i(z: complex) -> tuple[complex, complex]:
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
    """exp(q r) times the drawdown, and times its downward slope, in a ring that ends at `outer`."""
    k0, k1 = scaled_k(q * r)
    if reflection == 0.0:
        return k0, q * k1
    i0, i1 = scaled_i(q * r)
    returned = reflection * cmath.exp(-2.0 * q * (outer - r))
    return k0 + returned * i0, q * (k1 - returned * i1)


@inlined
def _drawdown(q: complex, r: float, inner: float, outer: float, reflection: complex) -> complex:
    if r >= outer or q.real * (r - inner) > 80.0:
        return 0.0j
    return _profile(q, r, outer, reflection)[0] * cmath.exp(-q * (r - inner))


class SkinZone(NamedTuple):
    """The zone's radius, Kr / Kr_skin, the decay constants inside it, and the distance to its image."""

    radius: Floats
    contrast: Floats
    q: Complexes
    image: Floats


@kernel
def _fill(
    out: Complexes, qs: Complexes, outers: Floats, rings: Rings, skin: SkinZone, first: int, stride: int
) -> None:
    for item in range(first, len(out), stride):
        shape = item if len(rings.well) > 1 else 0
        well = rings.well[shape]
        for node in range(qs.shape[1]):
            q, outer, inner, contrast = qs[item, node], outers[item, node], well, 1.0
            zoned = len(skin.radius) > 0 and skin.radius[item] > well
            # A mode that ends or dies out inside the skin zone never meets the formation.
            if zoned and (
                outer <= skin.radius[item] or skin.q[item, node].real * (skin.radius[item] - well) > 20.0
            ):
                zoned, q, contrast = False, skin.q[item, node], skin.contrast[item]
            reflection = 0.0j
            if outer < math.inf:
                reflection = -scaled_k(q * outer)[0] / scaled_i(q * outer)[0]
            q_skin, skin_reflection, skin_scale, scale = 0.0j, 0.0j, 0.0j, 1.0 + 0.0j
            if zoned:
                inner, q_skin, contrast = skin.radius[item], skin.q[item, node], skin.contrast[item]
                value, slope = _profile(q, inner, outer, reflection)
                if rings.image_sign != 0.0:
                    mirrored = _drawdown(q, skin.image[item], inner, outer, reflection)
                    value += rings.image_sign * mirrored
                admittance = contrast * slope / value
                k0, k1 = scaled_k(q_skin * inner)
                i0, i1 = scaled_i(q_skin * inner)
                skin_reflection = (q_skin * k1 - admittance * k0) / (q_skin * i1 + admittance * i0)
                skin_scale = contrast + 0.0j
                if well > 0.0:
                    skin_scale /= well * _profile(q_skin, well, inner, skin_reflection)[1]
                edge = (k0 + skin_reflection * i0) * cmath.exp(-q_skin * (inner - well))
                scale = skin_scale * edge / value
            elif well > 0.0:
                scale = contrast / (well * _profile(q, well, outer, reflection)[1])
            else:
                scale *= contrast
            for row in range(out.shape[1]):
                r, image = rings.distance[shape, row], rings.image[shape, row]
                if zoned and r < inner:
                    out[item, row, node] = skin_scale * _drawdown(q_skin, r, well, inner, skin_reflection)
                    continue
                value = _drawdown(q, r, inner, outer, reflection)
                if rings.image_sign != 0.0:
                    value += rings.image_sign * _drawdown(q, image, inner, outer, reflection)
                out[item, row, node] = scale * value


_NO_SKIN_ZONE = SkinZone(np.empty(0), np.empty(0), np.empty((0, 0), complex), np.empty(0))


def radial_response(
    squares: Complexes, outer: Floats, rings: Rings, skin: SkinZone | None = None
) -> Complexes:
    """F for each parameter set, place and q². `outer` broadcasts against `squares`."""
    if skin is None and outer.min() == math.inf:
        return uniform_response(squares, rings)
    q, zone = np.sqrt(squares), skin or _NO_SKIN_ZONE
    out = np.empty((len(q), rings.distance.shape[1], q.shape[1]), complex)
    outers = np.empty(q.shape)
    outers[:] = outer
    share_out(lambda *part: _fill(out, q, outers, rings, zone, *part), len(q), 100.0 * out[0].size)
    return out
