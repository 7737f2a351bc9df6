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

from wellposed.forward.arrays import Complexes, Floats, Integers, Values, as_columns
from wellposed.forward.column.vertical import Quadrature, scratch_for, sum_ends, sum_wavenumbers
from wellposed.forward.column.zones import LayerStack
from wellposed.forward.compiled import share_out
from wellposed.forward.geometry import Geometry, layer_edges, spread
from wellposed.forward.modifiers.base import Case, ColumnModifier, PlanModifier, RadialModifier
from wellposed.forward.modifiers.medium import stored
from wellposed.forward.plan_view.sources import Plan
from wellposed.forward.plan_view.view import Scales
from wellposed.forward.radial import REACH, lateral_response
from wellposed.forward.rows import FAR

_SMALLEST, _LARGEST = 1e-11, 1e7
_TERMS = 4


def _build_column(case: Case, p: Complexes, geometry: Geometry, values: Values) -> LayerStack:
    """The site's own layers, under the top's layer and over a lower one if the model has those."""
    model, aquifer = case.model, case.setup.aquifer
    kinds = {f"[{layer.name}]": layer.aquitard for layer in aquifer.layers} or {"": False}
    rows: list[tuple[Floats, Floats, Floats | float, Complexes]] = []
    for layer, aquitard in kinds.items():
        Ss = values[f"Ss{layer}"]
        storage = Ss[:, None] * p if aquitard else stored(model, p, Ss, values, layer)
        rows.append((values[f"Kr{layer}"], values[f"Kz{layer}"], 0.0, storage))
    depths: list[Floats | float] = (
        list(layer_edges(aquifer)) if aquifer.layers else [0.0, np.minimum(geometry.thickness, FAR)]
    )
    on_first = {**values, **{name: values[name + next(iter(kinds))] for name in ("Kr", "Kz", "Ss")}}
    admittance = np.zeros((len(rows[0][0]), p.shape[1]), complex)
    if upper := model.top.layer(on_first):
        rows.insert(0, (upper[0], upper[1], upper[3], upper[2][:, None] * p))
        depths.insert(0, -np.minimum(geometry.unsaturated_thickness, FAR))
    else:
        admittance[:] = model.top.admittance(p, as_columns(on_first))
    for part in model.on(ColumnModifier):
        if lower := part.below(values):
            rows.append((lower[0], lower[1], 0.0, lower[2][:, None] * p))
            depths.append(depths[-1] + np.minimum(geometry.lower_thickness, FAR))
    count = len(admittance)
    column = LayerStack(
        np.empty((count, len(rows), 3)),
        np.empty((count, len(rows), p.shape[1]), complex),
        np.empty((count, len(depths))),
        admittance,
    )
    for index, (Kr, Kz, alpha, storage) in enumerate(rows):
        column.stored[:, index] = storage
        column.layers[:, index, 0], column.layers[:, index, 1], column.layers[:, index, 2] = Kr, Kz, alpha
    for index, depth in enumerate(depths):
        column.edges[:, index] = depth
    return column


def _lowest_mode(case: Case, column: LayerStack) -> Floats:
    """A low estimate of the smallest |w| at which g has a pole or a branch point, as (set, node).

    In one layer, w² is its storage and the top's admittance over its transmissivity. In a stack, 1 / w² is at
    most the sum of each layer's transmissivity times its least resistance to anything that yields water.
    """
    first, count = int(case.model.top.has_layer), max(len(case.setup.aquifer.layers), 1)
    own, sizes = slice(first, first + count), np.abs(column.stored)
    Kr, Kz, b = column.layers[:, :, :1], column.layers[:, :, 1:2], np.diff(column.edges)[:, :, None]
    elastic, total = (sizes[:, own] / Kr[:, own]).min(axis=1), (Kr * b)[:, own].sum(axis=1)
    admittance, share, limit = np.abs(column.admittance), np.ones(1), np.full(1, np.inf)
    if first:
        height = 1 / (column.layers[:, 0, 2:] + 1 / b[:, 0])
        admittance = np.minimum(sizes[:, 0] * height, np.sqrt(Kz[:, 0] * sizes[:, 0]))
        share, limit = total / (total + Kr[:, 0] * height), sizes[:, 0] / Kr[:, 0]
    if case.model.underlain:
        limit = np.minimum(limit, np.minimum(elastic, sizes[:, -1] / Kr[:, -1]))
    resistance = (b / Kz)[:, own]
    if count == 1:
        least = elastic + admittance / (total * (1 + admittance * resistance[:, 0] / 2.5))
    else:
        base, sinks = np.cumsum(resistance, axis=1), 1 / ((sizes * b)[:, own] + 1e-100)
        paths = base + 1 / (admittance[:, None] + 1e-100)
        for sink in range(count):
            across = np.maximum(base, base[:, [sink]]) - np.minimum(
                base - resistance, (base - resistance)[:, [sink]]
            )
            paths = np.minimum(paths, across + sinks[:, [sink]])
        least = np.maximum(elastic, 1 / ((Kr * b)[:, own] * paths).sum(axis=1))
    return np.asarray(np.sqrt(np.minimum(share * least, limit)) + 1e-20)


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

    def starts(self, lowest: Floats) -> Integers:
        """The first node that is needed where g has no pole below `lowest`."""
        return np.minimum(self.index(math.exp(-0.16 * self.digits) * lowest), len(self.nodes) - _TERMS)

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


def _follows_values(case: Case) -> bool:
    """Whether F depends on the parameters, and not on the geometry alone."""
    return bool(case.model.on(PlanModifier) or case.model.overriding(RadialModifier, "response"))


def quadrature(
    case: Case, rays: Rays, geometry: Geometry, values: Values, lowest: Floats
) -> tuple[Quadrature, Integers]:
    """The weights of each place, and the node beyond which its F has died away."""
    squares = rays.nodes**2
    plan = Plan(case.model, geometry, values, lambda: Scales(np.zeros(1), REACH / lowest.min(axis=1)))
    rings = plan.rings
    count = max(len(rings.well), len(geometry.outer_radius), len(lowest) * _follows_values(case))
    response = lateral_response(case.model, spread(squares[None], count), geometry, values, plan)
    weights = rays.weights * response
    # A pole at w = 0 leaves a constant on the rays, which is taken out. If it is g's, as in a sealed aquifer
    # at rest, it is a mode and counts in full. If it is F's, as inside a closed circle, it is none.
    constant = rays.weights / squares @ np.exp(-rays.nodes) + (not geometry.closed) / (2 * math.pi)
    weights[..., 0] -= response[..., 0] * squares[0] * constant
    rule = Quadrature(squares, weights, np.empty((*weights.shape, _TERMS), complex), np.empty_like(weights))
    sum_ends(rule, rays.extrapolation)
    gaps = np.maximum(rings.radii.min(axis=2) - rings.well[:, None], 1 / _LARGEST)
    return rule, rays.index((rays.digits + 2) / (math.cos(rays.upper_angle) * gaps))


def wavenumber_response(
    case: Case, p: Complexes, rays: Rays, geometry: Geometry, values: Values
) -> Complexes:
    """G for each segment of the source, parameter set, place and Laplace node."""
    column = _build_column(case, p, geometry, values)
    count, lowest = len(column.edges), _lowest_mode(case, column)
    if _follows_values(case):
        rule, ends = quadrature(case, rays, geometry, values, lowest)
    else:
        rule, ends = geometry.remember(rays, lambda: quadrature(case, rays, geometry, values, lowest))
    starts = rays.starts(lowest)
    stops = np.empty((count, ends.shape[1], p.shape[1]), np.int64)
    stops[:] = ends[:, :, None]
    covered = bool(case.model.top.has_layer)
    homes = np.array(geometry.homes, np.int64) + covered
    segments = np.clip(
        spread(geometry.segments, count), column.edges[:, homes, None], column.edges[:, 1:][:, homes, None]
    )
    for face, home in enumerate(homes[: geometry.faces]):
        # F does not decay at the face. There g w² nears its limit as 1 / (η l) and as Ss p / (Kr w²).
        (Kr, Kz, _), length = column.layers[:, home].T, segments[:, face, 1] - segments[:, face, 0]
        radius = np.where(geometry.radius > 0, geometry.radius, 0.1)
        short = np.sqrt(math.exp(rays.digits) * np.sqrt(Kz / Kr) / (radius * length))
        elastic = np.sqrt(np.abs(column.stored[:, home]) / Kr[:, None])
        stops[:, face - geometry.faces] = rays.index(
            np.maximum(short[:, None], math.exp(0.45 * rays.digits) * elastic)
        )
    # Whole vectors of four nodes cost no more than a part of one.
    counts = np.maximum(stops - starts[:, None] + 3, 4) & ~3
    stops = np.minimum(starts[:, None] + counts, len(rays.nodes))
    out = np.empty((len(homes), *stops.shape), complex)
    screens = np.clip(
        spread(geometry.place_screens, count), column.edges[:, :1, None], column.edges[:, -1:, None]
    )
    sources = np.ascontiguousarray(segments)

    def work(first: int, stride: int) -> None:
        scratch = scratch_for(column.layers.shape[1], len(homes))
        sum_wavenumbers(
            out, column, covered, homes, sources, screens, rule, starts, stops, scratch, first, stride
        )

    share_out(work, count, 4000.0 * len(homes) * p.shape[1] * (column.layers.shape[1] + 0.3 * stops.shape[1]))
    return out
