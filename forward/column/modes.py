"""The routes to G whose vertical modes are known: horizontal flow, and the cosine series.

With a no-flow or fixed-head top the modes are cos(λ (b - z)) with λ b = n π or (n + 1/2) π whatever the
conductivities, so each passes through a skin zone on its own (Huang et al. 2015):

    G = Σ c_n F(q_n) / (2 π Kr b),        q_n² = (Kz λ_n² + Ss p) / Kr.

At the well face the series needs thousands of terms. F is smooth in ln n, so it is computed for the first
modes and at Chebyshev points beyond, and the interpolation is folded into the coefficients.
"""

import math
from functools import cache, lru_cache

import numpy as np
from numpy.polynomial import chebyshev

from wellposed.forward.arrays import Complexes, Floats, Values, as_columns, some_sets
from wellposed.forward.column.thinning import Thinning
from wellposed.forward.geometry import Geometry, spread
from wellposed.forward.modifiers.base import MediumModifier, Model
from wellposed.forward.modifiers.medium import stored
from wellposed.forward.radial import lateral_response, plan_for, zoned_response

_EXACT, _PANEL_RATIO = 12, 6
_POINTS = (14, 11, 8, 6, 5)
"""In each panel. The later ones hold ever less of the sum."""
_AT_REST = 1e-40
"""Added to q², so that steady flow takes the same formulas."""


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
