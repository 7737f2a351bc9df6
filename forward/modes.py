"""The routes to G whose vertical modes are known: horizontal flow, and the cosine series.

With a no-flow or fixed-head top the modes are cos(λ (b - z)) with λ b = n π or (n + 1/2) π whatever the
conductivities, so each passes through a skin zone on its own (Huang et al. 2015):

    G = Σ c_n F(q_n) / (2 π Kr b),        q_n² = (Kz λ_n² + Ss p) / Kr.

At the well face the series needs thousands of terms. F is smooth in ln n, so it is computed for the first
modes and at Chebyshev points beyond, and the interpolation is folded into the coefficients.
"""

import math
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from wellposed.forward.arrays import Complexes, Floats, Values
from wellposed.forward.geometry import Geometry
from wellposed.forward.models import Model
from wellposed.forward.radial import SkinZone, radial_response

_EXACT, _PANELS, _POINTS, _PANEL_RATIO = 12, 5, 14, 6
_AT_REST = 1e-40
"""Added to q², so that steady flow takes the same formulas."""


@cache
def _panels() -> list[tuple[Floats, Floats, Floats]]:
    """For each panel its mode numbers, its Chebyshev points, and the matrix from those to the modes."""
    points = chebyshev.chebpts1(_POINTS)
    to_series = np.linalg.inv(chebyshev.chebvander(points, _POINTS - 1))
    panels = []
    for panel in range(_PANELS):
        first = _EXACT * _PANEL_RATIO**panel
        numbers = np.arange(first, first * _PANEL_RATIO, dtype=float)
        position = 2 * np.log(numbers / first) / math.log(_PANEL_RATIO) - 1
        matrix = chebyshev.chebvander(position, _POINTS - 1) @ to_series
        panels.append((numbers, first * _PANEL_RATIO ** ((points + 1) / 2), matrix))
    return panels


def cosine_series(model: Model, geometry: Geometry) -> tuple[Floats, Floats]:
    """λ b of the modes at which F is needed, and their coefficients for each geometry and place."""
    shift = 0.5 if model.top_name == "fixed-head" else 0.0

    def coefficients(numbers: Floats, row: int) -> Floats:
        screens = np.vstack([geometry.screen[row], geometry.place_screens[row]]) / geometry.thickness[row]
        middle, half = screens.mean(axis=1, keepdims=True), np.diff(screens) / 2
        means = np.cos(math.pi * (numbers + shift) * (1 - middle)) * np.sinc((numbers + shift) * half)
        return np.asarray(np.where(numbers + shift == 0, 1.0, 2.0) * means[0] * means[1:])

    exact = np.arange(float(_EXACT))
    table = [
        np.hstack([coefficients(exact, row)] + [coefficients(n, row) @ matrix for n, _, matrix in _panels()])
        for row in range(len(geometry.thickness))
    ]
    return math.pi * (np.concatenate([exact] + [at for _, at, _ in _panels()]) + shift), np.array(table)


def modal_response(
    model: Model,
    nodes: Complexes,
    series: tuple[Floats, Floats] | None,
    geometry: Geometry,
    values: Values,
    outer: Floats,
) -> Complexes:
    """G for each parameter set, place and node. Without a series, flow is horizontal.

    `outer` is the radius of fixed head, and broadcasts against (parameter set, node).
    """
    columns = {name: value[:, None] for name, value in values.items()}
    count, b = len(values["Kr"]), geometry.thickness[:, None]
    through_top = (
        0.0 if series or not model.top.parameters else model.top.admittance(nodes[None], columns) / b
    )

    def squared_decay(zone: str) -> Complexes:
        resistivity = 1 / columns[f"Kr{zone}"]
        squares = columns.get(f"Ss{zone}", 0.0) * resistivity * nodes + (through_top * resistivity + _AT_REST)
        if series:
            vertical = columns[f"Kz{zone}"] / columns[f"Kr{zone}"] * (series[0] / b) ** 2
            squares = (squares[:, :, None] + vertical[:, None, :]).reshape(count, -1)
        return np.asarray(squares)

    skin = None
    if model.has("skin-zone"):
        image = 2 * values.get("boundary_distance", np.zeros(count))
        skin = SkinZone(
            values["r_skin"], values["Kr"] / values["Kr_skin"], np.sqrt(squared_decay("_skin")), image
        )
    if series and outer.shape[1] > 1:
        outer = np.repeat(outer, len(series[0]), axis=1)
    response = radial_response(squared_decay(""), outer, geometry.rings, skin)
    if series:
        response = (response.reshape(count, -1, len(nodes), len(series[0])) @ series[1][..., None])[..., 0]
    response.view(float)[:] *= (1 / (2 * math.pi * columns["Kr"] * b))[:, :, None]
    return response
