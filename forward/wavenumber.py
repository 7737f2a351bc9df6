"""The general route to G: an integral over radial wavenumbers, which needs no roots.

Every vertical mode is a pole of the vertical Green function g(w), and all lie between arg w = 0 and
arg(p) / 2. Cauchy's formula on two rays that enclose them gives

    G = 1 / (2 π² i) (∫ upper ray - ∫ lower ray) F(w, r) g(w) w² d ln w,

where the radial response F depends on geometry alone. The integrand does not oscillate and the
trapezoid rule converges exponentially. Each parameter set uses only the stretch of the rays on which g
varies: below it g is a cubic in w², above it g falls as 1 / w², and the weights there are summed beforehand.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wellposed.forward.arrays import Complexes, Floats, Integers, Values
from wellposed.forward.compiled import share_out
from wellposed.forward.geometry import Geometry, spread
from wellposed.forward.models import Model
from wellposed.forward.radial import radial_response
from wellposed.forward.rows import FAR
from wellposed.forward.vertical import Column, Quadrature, sum_ends, sum_wavenumbers

_SMALLEST, _LARGEST = 1e-11, 1e7
_TERMS = 4
_NO_LAYER = np.empty((0, 4))


@dataclass(frozen=True, eq=False)
class Rays:
    """The nodes of both rays in order of size, with their weights. `digits` is -ln(tolerance)."""

    nodes: Complexes
    weights: Complexes
    upper_angle: float
    digits: float

    def index(self, sizes: Floats) -> Integers:
        """How many nodes are smaller than each size."""
        return np.searchsorted(np.abs(self.nodes), sizes)

    @cached_property
    def extrapolation(self) -> Complexes:
        """Lagrange's weights in w², from the nodes that follow each node to that node."""
        windows = np.lib.stride_tricks.sliding_window_view(self.nodes**2, _TERMS + 1)
        following, weights = windows[:, 1:], np.ones((len(windows), _TERMS), complex)
        for shift in range(1, _TERMS):
            other = np.roll(following, shift, axis=1)
            weights *= (windows[:, :1] - other) / (following - other)
        return weights


def choose_rays(laplace_nodes: Complexes, tolerance: float) -> Rays:
    """Put each ray midway between the poles and the imaginary axis, beyond which F grows."""
    digits = -math.log(tolerance)
    upper = math.pi / 4 + float(np.angle(laplace_nodes).max()) / 4
    nodes, weights = [], []
    # The poles of the high modes crowd along the real axis, so the lower ray takes a shorter step.
    for angle, sign, crowding in ((upper, 1, 1.0), (-math.pi / 4, -1, 1.5)):
        step = 2 * math.pi * (math.pi / 2 - abs(angle)) / (crowding * digits)
        ray = np.exp(np.arange(math.log(_SMALLEST), math.log(_LARGEST), step) + 1j * angle)
        nodes.append(ray)
        weights.append(sign * step * ray**2 / (2j * math.pi**2))
    order = np.argsort(np.abs(np.concatenate(nodes)))
    return Rays(np.concatenate(nodes)[order], np.concatenate(weights)[order], upper, digits)


def quadrature(rays: Rays, geometry: Geometry) -> Quadrature:
    """The weights of each place, which serve every parameter set of that geometry."""
    squares = rays.nodes**2
    for_each = spread(squares[None], len(geometry.rings.well))
    weights = rays.weights * radial_response(for_each, geometry.outer_radius[:, None], geometry.rings)
    rule = Quadrature(squares, weights, np.empty((*weights.shape, _TERMS), complex), np.empty_like(weights))
    sum_ends(rule, rays.extrapolation)
    return rule


def _column(model: Model, nodes: Complexes, geometry: Geometry, values: Values) -> Column:
    count = len(values["Kr"])
    base = np.minimum(geometry.thickness, FAR)
    edges = np.zeros((count, 6))
    edges[:, 2:4] = np.minimum(geometry.screen, base[:, None])
    edges[:, 4] = edges[:, 5] = base
    upper = lower = _NO_LAYER
    if layer := model.top.layer(values):
        upper = np.column_stack(layer)
        edges[:, 0] = -np.minimum(geometry.unsaturated_thickness, FAR)
    if model.has("lower-layer"):
        none = np.zeros(count)
        lower = np.column_stack([values["Kr_lower"], values["Kz_lower"], values.get("Ss_lower", none), none])
        edges[:, 5] += np.minimum(geometry.lower_thickness, FAR)
    admittance = np.empty((count, len(nodes)), complex)
    admittance[:] = model.top.admittance(nodes[None], {name: v[:, None] for name, v in values.items()})
    return Column(values["Kr"], values["Kz"], values["Ss"], edges, admittance, upper, lower)


def _lowest_mode(column: Column, nodes: Complexes) -> Floats:
    """A low estimate of the smallest |w| at which g has a pole or a branch point."""
    Kr, Kz, b, p = column.Kr[:, None], column.Kz[:, None], column.edges[:, 4:5], np.abs(nodes)
    elastic = column.Ss[:, None] * p / Kr
    admittance, share, limit = np.abs(column.admittance), np.ones(1), np.full(1, np.inf)
    if len(column.upper):
        layer_Kr, layer_Kz, storage, alpha = column.upper.T[:, :, None]
        height = 1 / (alpha - 1 / column.edges[:, :1])
        admittance = np.minimum(storage * p * height, np.sqrt(layer_Kz * storage * p))
        share, limit = Kr * b / (Kr * b + layer_Kr * height), storage * p / layer_Kr
    if len(column.lower):
        limit = np.minimum(limit, np.minimum(elastic, column.lower[:, 2:3] * p / column.lower[:, :1]))
    through_top = admittance / (Kr * b * (1 + admittance * b / (2.5 * Kz)))
    return np.asarray(np.sqrt(np.minimum(share * (elastic + through_top), limit)))


def wavenumber_response(
    model: Model, nodes: Complexes, rays: Rays, rule: Quadrature, geometry: Geometry, values: Values
) -> Complexes:
    """G for each parameter set, place and Laplace node."""
    column = _column(model, nodes, geometry, values)
    count, rings = len(column.Kr), geometry.rings
    smooth = math.exp(-0.16 * rays.digits) * _lowest_mode(column, nodes)
    starts = np.minimum(rays.index(smooth), len(rays.nodes) - _TERMS)
    gaps = np.maximum(rings.distance - rings.well[:, None], 1 / _LARGEST)
    stops = np.empty((count, gaps.shape[1], len(nodes)), np.int64)
    stops[:] = rays.index((rays.digits + 2) / (math.cos(rays.upper_angle) * gaps))[:, :, None]
    if geometry.has_face:
        # F does not decay at the face. There g w² nears its limit as 1 / (η l) and as Ss p / (Kr w²).
        length = column.edges[:, 3] - column.edges[:, 2]
        ends = np.sqrt(math.exp(rays.digits) * np.sqrt(column.Kz / column.Kr) / (rings.well * length))
        elastic = np.sqrt((column.Ss / column.Kr)[:, None] * np.abs(nodes))
        stops[:, -1] = rays.index(np.maximum(ends[:, None], math.exp(0.45 * rays.digits) * elastic))
    # Whole vectors of four nodes cost no more than a part of one.
    counts = np.maximum(stops - starts[:, None] + 3, 4) & ~3
    stops = np.minimum(starts[:, None] + counts, len(rays.nodes))
    out = np.empty(stops.shape, complex)
    screens = np.clip(
        spread(geometry.place_screens, count), column.edges[:, :1, None], column.edges[:, 5:, None]
    )
    share_out(
        lambda *part: sum_wavenumbers(out, nodes, column, screens, rule, starts, stops, *part),
        count,
        4000.0 * len(nodes) * (1 + 0.3 * stops.shape[1]),
    )
    return out
