"""The routes to G whose vertical modes are known: horizontal flow, and the cosine series.

With a no-flow or fixed-head top the modes are cos(λ (b - z)) with λ b = n π or (n + 1/2) π whatever the
conductivities, so each passes through a skin zone on its own (Huang et al. 2015):

    G = Σ c_n F(q_n) / (2 π Kr b),        q_n² = (Kz λ_n² + Ss p) / Kr.

At the well face the series needs thousands of terms. F is smooth in ln n, so it is computed for the first
modes and at Chebyshev points beyond, and the interpolation is folded into the coefficients.

Most vertical modes hardly depend on p, so they are not computed at every Laplace node.
A mode is analytic for |p| below its own rate p_n = Kz λ² / Ss. At the nodes well below that rate it is a
polynomial, found from three values on a half circle, or from one if all nodes lie far below.
"""

import math
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from wellposed.forward.arrays import Complexes, Floats, Integers, Values, as_columns, some_sets
from wellposed.forward.compiled import kernel
from wellposed.forward.geometry import Geometry, spread
from wellposed.forward.modifiers.base import MediumModifier, Model
from wellposed.forward.modifiers.medium import stored
from wellposed.forward.radial import lateral_response, plan_for, zoned_response

_EXACT, _PANEL_RATIO = 12, 6
_POINTS = (14, 11, 8, 6, 5)
"""In each panel. The later ones hold ever less of the sum."""
_AT_REST = 1e-40
"""Added to q², so that steady flow takes the same formulas."""
_CIRCLE = np.exp(1j * math.pi * np.array([3, 1, 5]) / 6)
_TERMS = 2 * len(_CIRCLE)
_WIDTH = 64
"""Points are laid out in rows of this many, so that a set with few costs little beside one with many."""
_POWERS = _CIRCLE.conj()[:, None] ** np.arange(_TERMS)


@cache
def _panels() -> list[tuple[Floats, Floats, Floats]]:
    """For each panel its mode numbers, its Chebyshev points, and the matrix from those to the modes."""
    panels = []
    for panel, count in enumerate(_POINTS):
        points = chebyshev.chebpts1(count)
        to_series = np.linalg.inv(chebyshev.chebvander(points, count - 1))
        first = _EXACT * _PANEL_RATIO**panel
        numbers = np.arange(first, first * _PANEL_RATIO, dtype=float)
        position = 2 * np.log(numbers / first) / math.log(_PANEL_RATIO) - 1
        matrix = chebyshev.chebvander(position, count - 1) @ to_series
        panels.append((numbers, first * _PANEL_RATIO ** ((points + 1) / 2), matrix))
    return panels


@lru_cache(maxsize=64)
def _coefficients(depths: tuple[float, ...], shift: float) -> Floats:
    """For screens given as the ends' shares of the thickness, the source's first."""
    screens = np.reshape(depths, (-1, 2))
    middle, half = screens.mean(axis=1, keepdims=True), np.diff(screens) / 2

    def of_modes(numbers: Floats) -> Floats:
        means = np.cos(math.pi * (numbers + shift) * (1 - middle)) * np.sinc((numbers + shift) * half)
        return np.asarray(np.where(numbers + shift == 0, 1.0, 2.0) * means[0] * means[1:])

    return np.hstack(
        [of_modes(np.arange(float(_EXACT)))] + [of_modes(n) @ matrix for n, _, matrix in _panels()]
    )


def cosine_series(model: Model, geometry: Geometry) -> tuple[Floats, Floats]:
    """λ b of the modes at which F is needed, and their coefficients for each geometry and place."""
    shift = 0.5 if model.top.held else 0.0
    depths = (
        np.concatenate([geometry.segments, geometry.place_screens], axis=1)
        / geometry.thickness[:, None, None]
    )
    table = np.array([_coefficients(tuple(row.ravel().tolist()), shift) for row in depths])
    return math.pi * (np.concatenate([np.arange(_EXACT)] + [at for _, at, _ in _panels()]) + shift), table


def _squares(
    model: Model, p: Complexes, values: Values, zone: str, extra: Complexes | Floats | float
) -> Complexes:
    """q² = (Ss p + extra) / Kr."""
    squares = stored(model, p, values[f"Ss{zone}"], values)
    squares += extra
    squares.view(float)[:] *= 1 / values[f"Kr{zone}"][:, None]
    squares.real += _AT_REST
    return squares


def _per_rate(response: Complexes, geometry: Geometry, values: Values) -> Complexes:
    response.view(float)[:] *= (1 / (2 * math.pi * values["Kr"] * geometry.thickness))[:, None, None]
    return response


def horizontal_response(
    model: Model, p: Complexes, geometry: Geometry, values: Values, outer: Floats
) -> Complexes:
    """G for each parameter set, place and node. The radius `outer` is for each node or for all."""
    top: Complexes | float = 0.0
    if not model.top.sealed:
        top = model.top.admittance(p, as_columns(values)) / geometry.thickness[:, None]
    squares = _squares(model, p, values, "", top)
    if model.zoned:
        response = zoned_response(
            model, squares, _squares(model, p, values, "_skin", top), geometry, values, outer
        )[:, :-2]
    else:
        plan = plan_for(model, squares, geometry, values)
        response = lateral_response(model, squares, geometry, values, plan, outer)
    return _per_rate(response, geometry, values)


def cosine_modes(
    model: Model,
    p: Complexes,
    geometry: Geometry,
    values: Values,
    outer: Floats,
    tolerance: float,
    floor: float | None = None,
) -> Complexes:
    """F through a skin zone as (set, place, mode, node).

    With a `floor`, that is added to q², and the two further places of `zoned_response` are kept.
    """
    numbers, _ = geometry.remember("series", lambda: cosine_series(model, geometry))
    count, waves = len(values["Kr"]), spread((numbers / geometry.thickness[:, None]) ** 2, len(values["Kr"]))
    thinning = None
    if len(p) == outer.shape[1] == 1 and p.size > 8 and not model.on(MediumModifier):
        slowest = np.minimum(
            *(values[f"Kz{zone}"] / (values[f"Ss{zone}"] + 1e-100) for zone in ("", "_skin"))
        )
        thinning = Thinning(p[0], slowest[:, None] * waves, tolerance)
        points, owners = thinning.points, thinning.owners
        waves, outer = waves[owners[:, None], thinning.modes], outer[owners] if len(outer) > 1 else outer
        geometry, values = geometry.rows(owners), some_sets(values, owners)
    else:
        points, waves = np.tile(p, len(numbers)), np.repeat(waves, p.shape[1], axis=1)
        outer = np.tile(outer, len(numbers)) if outer.shape[1] > 1 else outer
    squares = [
        _squares(model, points, values, zone, values[f"Kz{zone}"][:, None] * waves) + (floor or 0.0)
        for zone in ("", "_skin")
    ]
    found = zoned_response(model, squares[0], squares[1], geometry, values, outer)
    found = found[:, :-2] if floor is None else found
    return thinning.expanded(found) if thinning else found.reshape(count, -1, len(numbers), p.shape[1])


def summed(model: Model, modes: Complexes, geometry: Geometry, values: Values) -> Complexes:
    """G, from `cosine_modes`."""
    _, weights = geometry.remember("series", lambda: cosine_series(model, geometry))
    parts = np.ascontiguousarray(modes[:, : weights.shape[1]]).view(float)
    return _per_rate((weights[:, :, None] @ parts)[:, :, 0].view(complex), geometry, values)


class _Circles(NamedTuple):
    """For each set and mode, the circle within which it is a polynomial.

    It has `counts` points on it and `inside` nodes in it, and its points begin at `firsts`. `ranks` number
    the nodes by size.
    """

    radii: Floats
    counts: Integers
    inside: Integers
    firsts: Integers
    ranks: Integers


@kernel
def _list(points: Complexes, modes: Integers, nodes: Complexes, circles: _Circles) -> None:
    for item in range(len(circles.radii)):
        for mode in range(circles.radii.shape[1]):
            at, count = circles.firsts[item, mode], circles.counts[item, mode]
            for j in range(-count, len(nodes)):
                if j < 0 or circles.ranks[j] >= circles.inside[item, mode]:
                    points[at] = circles.radii[item, mode] * _CIRCLE[j + count] if j < 0 else nodes[j]
                    modes[at] = mode
                    at += 1
        while at % _WIDTH:
            points[at], modes[at] = points[at - 1], modes[at - 1]
            at += 1


@kernel
def _expand(out: Floats, found: Complexes, powers: Floats, circles: _Circles) -> None:
    """Real and imaginary parts alternate along the last axis of `out`, and of the nodes' `powers`."""
    ranks = circles.ranks
    for item in range(len(out)):
        for place in range(out.shape[1]):
            for mode in range(out.shape[2]):
                at, count, inside = (
                    circles.firsts[item, mode],
                    circles.counts[item, mode],
                    circles.inside[item, mode],
                )
                scale = 1.0 / max(count, 1)
                for power in range(2 * count):
                    term = 0.0
                    for k in range(count):
                        term += scale * (found[place, at + k] * _POWERS[k, power]).real
                    for j in range(out.shape[3]):
                        out[item, place, mode, j] += term * powers[power, j]
                    scale /= circles.radii[item, mode]
                for j in range(len(ranks) if inside < len(ranks) else 0):
                    if ranks[j] >= inside:
                        value = found[place, at + count]
                        out[item, place, mode, 2 * j], out[item, place, mode, 2 * j + 1] = (
                            value.real,
                            value.imag,
                        )
                        at += 1


class Thinning:
    """`points` are the p, and `modes` the modes, at which to compute. Each row is for the set in `owners`.

    `nodes` serve all sets, and `rates` are p_n as (set, mode).
    """

    def __init__(self, nodes: Complexes, rates: Floats, tolerance: float) -> None:
        order = np.argsort(np.abs(nodes))
        sizes = np.abs(nodes)[order]
        radii = np.minimum(tolerance ** (1 / _TERMS) * rates, sizes[-1])
        inside = np.searchsorted(sizes, radii, "right")
        inside[inside <= len(_CIRCLE)] = 0
        counts = np.where(radii < math.sqrt(tolerance) * rates, 1, len(_CIRCLE)) * (inside > 0)
        lengths = counts + len(nodes) - inside
        rows = -(-lengths.sum(axis=1) // _WIDTH)
        firsts = np.cumsum(lengths, axis=1) - lengths + _WIDTH * (np.cumsum(rows) - rows)[:, None]
        self._nodes, self._circles = nodes, _Circles(radii, counts, inside, firsts, np.argsort(order))
        self.owners = np.repeat(np.arange(len(rates)), rows)
        self.points = np.empty((len(self.owners), _WIDTH), complex)
        self.modes = np.empty(self.points.shape, np.int64)
        _list(self.points.ravel(), self.modes.ravel(), nodes, self._circles)

    def expanded(self, found: Complexes) -> Complexes:
        """From values (row, place, point) to those of every mode and node: (set, place, mode, node)."""
        (count, modes), places = self._circles.radii.shape, found.shape[1]
        out = np.zeros((count, places, modes, len(self._nodes)), complex)
        listed = np.ascontiguousarray(found.transpose(1, 0, 2)).reshape(places, -1)
        _expand(
            out.view(float), listed, (self._nodes ** np.arange(_TERMS)[:, None]).view(float), self._circles
        )
        return out
