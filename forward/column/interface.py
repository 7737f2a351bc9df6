"""A skin zone under a top that passes water: the confined solution, and what the top changes in it.

On either side of r_skin the vertical problem is solved exactly for each radial wavenumber: on the two rays
outside, and for the ring's own modes inside. There the top takes c u u' from the sealed Green function, where
u is the sealed drawdown at the top and c = Y / (1 + Y u_top). The flow across r_skin is the confined one,
plus a constant and a few profiles cosh κ (b - z) that hang from the top. Galerkin's method finds their sizes
from the condition that drawdown is continuous.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.polynomial import legendre

from wellposed.forward.arrays import Complexes, Floats, Values, as_columns
from wellposed.forward.column.lines import Profiles, SideWeights, Sums, add_lines
from wellposed.forward.column.modes import cosine_modes, cosine_series, summed
from wellposed.forward.column.wavenumber import Rays, quadrature
from wellposed.forward.compiled import share_out
from wellposed.forward.geometry import Geometry, spread
from wellposed.forward.modifiers.base import Case
from wellposed.forward.modifiers.medium import stored
from wellposed.forward.radial import as_well

_DEGREE, _TAIL = 15, 15.0
_USUAL, _FINE = (9, 5.0), (16, 30.0)
"""How many profiles there are, and how often the sharpest falls by e within the zone's width."""
_FLOOR = 1e-16
"""The least q², in 1/m², so that the confined solution is finite when there is no storage."""

_POINTS, _WEIGHTS = legendre.leggauss(_DEGREE + 12)
_SHAPES = legendre.legint(np.diag(np.sqrt(np.arange(_DEGREE) + 0.5)))
"""Legendre coefficients, in columns, of polynomials whose slopes are orthonormal."""
_AT_POINTS = legendre.legvander(_POINTS, _DEGREE) @ _SHAPES


def _ring_modes(well: Floats, edge: Floats, radii: Floats) -> tuple[Floats, Floats]:
    """k² (set, mode) of a ring with no flow at either side, and its modes (set, radius, mode), of unit norm.

    They are polynomials in ln r. The last few stand for all the modes beyond.
    """
    half = np.maximum(np.log(edge / well), 1e-7)[:, None] / 2
    areas = half * _WEIGHTS * edge[:, None] ** 2 * np.exp(2 * half * (_POINTS - 1))
    total = areas.sum(axis=1)[:, None, None]
    means = (areas @ _AT_POINTS)[:, None] / total
    centred = _AT_POINTS - means
    inverses, vectors = np.linalg.eigh(centred.transpose(0, 2, 1) @ (areas[:, :, None] * centred))
    inverses = np.maximum(inverses[:, ::-1], 1e-15 * inverses[:, -1:])
    at = (
        legendre.legvander(np.clip(1 + np.log(radii / edge[:, None]) / half, -1, 1), _DEGREE) @ _SHAPES
        - means
    )
    modes = at @ vectors[:, :, ::-1] / np.sqrt(inverses)[:, None]
    level = np.broadcast_to(total**-0.5, (*radii.shape, 1))
    return np.column_stack([np.zeros(len(edge)), 1 / (half * inverses)]), np.concatenate(
        [level, modes], axis=2
    )


def _profiles(
    geometry: Geometry, values: Values, p: Complexes, tolerance: float, case: Case
) -> tuple[Profiles, Complexes]:
    """The confined solution at the places, and all that the sums need of it and of the trial profiles."""
    count, model = len(values["Kr"]), case.model
    b, well, edge = spread(geometry.thickness, count), spread(geometry.radius, count), values["r_skin"]
    at_top = replace(geometry, place_screens=np.zeros((len(geometry.segments), 1, 2)))
    numbers, to_top = geometry.remember("top", lambda: cosine_series(model, at_top))
    found = cosine_modes(model, p, geometry, values, geometry.outer_radius[:, None], tolerance, _FLOOR)
    # What the zone stores of the mean mode. Where that is little, 1 - passed has no digits left.
    passed, level = np.ascontiguousarray(found[:, -2].transpose(0, 2, 1)), found[:, -1, 0]
    area, logarithm = (edge**2 - well**2) / 2, well**2 * np.log(edge / np.where(well > 0, well, edge)) / 2
    volume = level * (area / values["Kr"])[:, None] + ((area / 2 - logarithm) / values["Kr_skin"])[:, None]
    kept = np.where(
        np.abs(1 - passed[:, :, 0]) < 1e-5, volume * _stored(case, p, values, "_skin"), 1 - passed[:, :, 0]
    )
    stretch = np.sqrt(np.maximum(values["Kr"] / values["Kz"], values["Kr_skin"] / values["Kz_skin"]))
    size, sharpness = _USUAL if tolerance > 1e-9 else _FINE
    sharpest = np.maximum(sharpness * stretch * b / np.maximum(edge - well, 0.1 * edge), 10 * sharpness)
    decays = 2.0 * (sharpest[:, None] / 2.0) ** np.linspace(0, 1, size)
    screens = np.concatenate(
        [np.zeros_like(geometry.segments), geometry.segments, geometry.place_screens], axis=1
    )
    heights = spread(1 - screens / geometry.thickness[:, None, None], count)
    return Profiles(b, numbers**2, passed * to_top, kept, decays, heights), summed(
        model, found, geometry, values
    )


def _stored(case: Case, p: Complexes, values: Values, zone: str) -> Complexes:
    return np.asarray(
        stored(case.model, p, values[f"Ss{zone}"], values) + _FLOOR * values[f"Kr{zone}"][:, None]
    )


def _inner_lines(case: Case, p: Complexes, geometry: Geometry, values: Values, inside: Floats) -> SideWeights:
    count, edge = len(values["Kr"]), values["r_skin"]
    distances = spread(geometry.distances, count)
    nearest = np.minimum(distances.min(axis=1, where=distances > 0, initial=math.inf), edge)
    well = np.where(geometry.radius > 0, geometry.radius, 3e-3 * nearest)
    squares, modes = _ring_modes(
        well, edge, np.column_stack([well, edge, np.maximum(distances, well[:, None])])
    )
    weights = np.concatenate([modes[:, 2:] * inside[:, :, None], np.ones_like(modes[:, :1])], axis=1) / (
        2 * math.pi
    )
    starts, nothing = np.zeros((count, p.shape[1]), np.int64), np.zeros((0, 0, 0), complex)
    stops = (
        np.full((count, weights.shape[1], p.shape[1]), _DEGREE + 1)
        * np.column_stack([inside, np.ones(count)]).astype(int)[:, :, None]
    )
    return SideWeights(
        values["Kr_skin"],
        values["Kz_skin"],
        _stored(case, p, values, "_skin"),
        -squares.astype(complex),
        weights.astype(complex),
        nothing[None],
        nothing,
        modes[:, 0].copy(),
        -modes[:, 1],
        starts,
        stops,
    )


def _outer_lines(
    case: Case,
    p: Complexes,
    rays: Rays,
    geometry: Geometry,
    values: Values,
    inside: Floats,
    profiles: Profiles,
) -> SideWeights:
    Kr, Kz, storage = values["Kr"], values["Kz"], _stored(case, p, values, "")
    elastic = np.sqrt(np.abs(storage) / Kr[:, None])
    rule, ends = quadrature(case, rays, as_well(geometry, values), values, elastic)
    starts = rays.starts(elastic)
    finest = profiles.decays[:, -1] / profiles.thickness * np.sqrt(Kz / Kr)
    last = rays.index(_TAIL * np.maximum(finest[:, None], elastic))
    counts = np.maximum(np.minimum(ends[:, :, None], last[:, None]) - starts[:, None] + 3, 4) & ~3
    counts[:, :-1][inside > 0] = 0
    stops, ones = np.minimum(starts[:, None] + counts, len(rays.nodes)), np.ones((1, len(rays.nodes)))
    return SideWeights(
        Kr,
        Kz,
        storage,
        rule.squares[None],
        rule.weights,
        rule.below,
        rule.above,
        0 * ones,
        ones,
        starts,
        stops,
    )


def interface_response(
    case: Case, p: Complexes, rays: Rays, geometry: Geometry, values: Values, tolerance: float
) -> Complexes:
    """G for each parameter set, place and Laplace node."""
    profiles, confined = _profiles(geometry, values, p, tolerance, case)
    (count, places, nodes), size = confined.shape, profiles.decays.shape[1]
    inside = (geometry.distances < values["r_skin"][:, None]).astype(np.float64)
    inside[:, geometry.depletions] = 0.0
    admittance = np.empty((count, nodes), complex)
    admittance[:] = case.model.top.admittance(p, as_columns(values))
    sums = Sums(*(np.zeros((count, nodes, rows, size + 2), complex) for rows in (size + 1, places)))
    sides = (
        _inner_lines(case, p, geometry, values, inside),
        _outer_lines(case, p, rays, geometry, values, inside, profiles),
    )

    def work(first: int, stride: int) -> None:
        for lines in sides:
            add_lines(sums, lines, profiles, admittance, first, stride)

    share_out(work, count, 2e4 * nodes)
    scales = np.abs(np.diagonal(sums.system, axis1=2, axis2=3))[..., None] ** -0.5
    system = sums.system * scales
    sizes = scales * np.linalg.solve(system[..., :-1] * scales.transpose(0, 1, 3, 2), system[..., -1:])
    change = (sums.places[..., :-1] @ sizes)[..., 0] - sums.places[..., -1]
    return np.asarray(confined + change.transpose(0, 2, 1))
