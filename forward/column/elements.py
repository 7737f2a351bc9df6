"""The route to G of last resort: spectral elements in depth, and Bessel functions in radius.

With an unsaturated zone, a lower layer or no base, a skin zone and the formation have different
vertical modes. Each zone's modes are found from

    (-d/dz Kz d/dz + Ss p + Y δ(z)) v = q² Kr v

on one graded mesh, and drawdown and flux are matched at r_skin. The skin zone is as deep as the aquifer:
the top boundary and the layers above and beneath pass over it unchanged. Two dense eigenproblems at each
Laplace node make this route take seconds for a parameter set.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.polynomial import legendre

from wellposed.forward.arrays import Complexes, Floats, Integers, Values, as_columns, some_sets
from wellposed.forward.geometry import Geometry
from wellposed.forward.modifiers.base import Model
from wellposed.forward.modifiers.medium import stored
from wellposed.forward.radial import beyond_zone

_ORDER, _GROWTH, _LAYER_GROWTH = 4, 3.0, 2.4
_POINTS = np.concatenate([[-1.0], legendre.legroots(legendre.legder([0] * _ORDER + [1])).real, [1.0]])
_WEIGHTS = 2 / (_ORDER * (_ORDER + 1) * legendre.legval(_POINTS, [0] * _ORDER + [1]) ** 2)
_SHAPES = np.linalg.inv(legendre.legvander(_POINTS, _ORDER))
"""The Legendre coefficients of each shape function, in columns."""
_SLOPES = legendre.legval(_POINTS, legendre.legder(_SHAPES)).T


@dataclass(frozen=True, eq=False)
class _Mesh:
    """Gauss-Lobatto elements. `numbers`, `depths` and `weights` have a row for each element."""

    edges: Floats
    numbers: Integers
    depths: Floats
    weights: Floats
    gradient: Floats

    @classmethod
    def on(cls, edges: Floats) -> "_Mesh":
        half = np.diff(edges)[:, None] / 2
        numbers = _ORDER * np.arange(len(half))[:, None] + np.arange(_ORDER + 1)
        gradient = np.zeros((*numbers.shape, numbers.max() + 1))
        for element, own in enumerate(numbers):
            gradient[element][:, own] = _SLOPES / half[element]
        depths = edges[:-1, None] + half * (_POINTS + 1)
        return cls(edges, numbers, depths, half * _WEIGHTS, gradient.reshape(numbers.size, -1))

    def lumped(self, coefficient: Floats) -> Floats:
        """The diagonal mass matrix."""
        return np.asarray(np.bincount(self.numbers.ravel(), (coefficient * self.weights).ravel()), float)

    def mean(self, top: float, bottom: float) -> Floats:
        """The row that takes nodal values to their mean over a screen, or to their value at a point."""
        top, bottom = np.clip([top, bottom], self.edges[0], self.edges[-1])
        row, integrals = np.zeros(self.gradient.shape[1]), legendre.legint(_SHAPES)
        for own, (high, low) in zip(self.numbers, pairwise(self.edges), strict=True):
            ends = 2 * (np.clip([top, bottom], high, low) - high) / (low - high) - 1
            if bottom > top:
                row[own] += (
                    np.diff(legendre.legval(ends, integrals))[:, 0] * (low - high) / 2 / (bottom - top)
                )
            elif high <= top <= low:
                row[own] = legendre.legval(ends[0], _SHAPES)
                break
        return row


def _graded(length: float, smallest: float, growth: float) -> Floats:
    """Distances from 0 to a length, in steps that grow from `smallest` or less."""
    levels = max(math.ceil(math.log(length / smallest, growth)), 0)
    return np.append(0.0, length * growth ** np.arange(-levels, 1.0))


def _edges(v: Mapping[str, float], screen: Floats, places: Floats, nodes: Complexes) -> Floats:
    """Elements that shrink towards the screen's ends and the aquifer's top and base.

    What is infinite is cut off where nothing arrives, and the unsaturated zone where nothing can flow.
    """
    fastest, slowest = np.abs(nodes).max() + 1e-30, np.abs(nodes).min() + 1e-30
    zones = [zone for zone in ("", "_skin", "_lower") if f"Kr{zone}" in v]
    stretches = [math.sqrt(v[f"Kz{zone}"] / v[f"Kr{zone}"]) for zone in zones]
    spreads = [math.sqrt(v[f"Kz{zone}"] / (v.get(f"Ss{zone}", 0.0) + 1e-30)) for zone in zones]
    near = min(0.2 * v["nearest"] * min(stretches), 2 * min(spreads) / math.sqrt(fastest))
    size = max(screen[1], places.max(), v["farthest"] * max(stretches))
    far = size + min(20 * max(spreads) / math.sqrt(slowest), 1e6 * size)
    smallest = max(near, 1e-4 * (screen[1] - screen[0] or v["nearest"]))
    corners = sorted({0.0, *screen, v["thickness"]} - {math.inf})
    corners = [
        z for z, before in zip(corners, [-1.0, *corners], strict=False) if z - before > 1e-4 * smallest
    ]
    parts = []
    for high, low in pairwise(corners):
        half = _graded((low - high) / 2, smallest, _GROWTH)
        parts += [high + half, low - half[:-1]]
    if v["thickness"] == math.inf or "Kr_lower" in v:
        parts.append(
            corners[-1]
            + _graded(min(v["lower_thickness"] if "Kr_lower" in v else far, far), smallest, _LAYER_GROWTH)
        )
    if "layer_alpha" in v:
        step = 2.5 / (v["layer_alpha"] + 1 / far)
        height = min(v["unsaturated_thickness"], 6 * step - min(places.min(), 0.0), far)
        drained = 2 * math.sqrt(v["layer_Kz"] / (v["layer_storage"] * fastest + 1e-300))
        parts.append(-_graded(min(step, height), max(min(smallest, drained), 1e-2 * smallest), _LAYER_GROWTH))
        parts.append(-np.linspace(min(step, height), height, math.ceil(height / step)))
    edges = np.concatenate(parts)
    # An element's error is least at its edges, so every place observed gets one.
    for depth in np.clip(places.ravel(), edges.min(), edges.max()):
        if np.abs(edges - depth).min() > 0.1 * smallest:
            edges = np.append(edges, depth)
    return np.unique(edges)


class _Zone:
    """The vertical operator of the skin zone (`zone` is "_skin") or of the formation ("")."""

    def __init__(self, mesh: _Mesh, v: Mapping[str, float], zone: str, free: slice) -> None:
        middle = mesh.depths.mean(axis=1, keepdims=True)
        falling = np.exp(v.get("layer_alpha", 0.0) * np.minimum(mesh.depths, 0.0))

        def profile(name: str, in_layer: str) -> Floats:
            below = np.where(
                middle > v["thickness"], v.get(f"{name}_lower", 0.0), v.get(f"{name}{zone}", 0.0)
            )
            return np.where(middle < 0, v.get(in_layer, 0.0) * falling, below)

        self.mass = mesh.lumped(profile("Kr", "layer_Kr"))[free]
        self._storage = mesh.lumped(profile("Ss", "layer_storage"))[free] / self.mass
        self._aquifer = (
            mesh.lumped((middle >= 0) * (middle <= v["thickness"]) * np.ones(_ORDER + 1))[free] / self.mass
        )
        conductance = (profile("Kz", "layer_Kz") * mesh.weights).reshape(-1, 1)
        self._gradient = np.sqrt(conductance) * mesh.gradient[:, free] / np.sqrt(self.mass)
        self._stiffness = self._gradient.T @ self._gradient

    def modes(self, p: complex, admittance: complex, matrix: complex) -> tuple[Complexes, Complexes]:
        """q² and the modes in columns. `matrix` is what the medium adds to Ss p.

        q² spans twenty decades, so the modes come from a shifted inverse, and q² from Rayleigh's quotient.
        """
        diagonal = p * self._storage + matrix * self._aquifer
        diagonal[0] += admittance / self.mass[0]
        scales = np.abs(self._stiffness.diagonal() + diagonal)
        shifted = self._stiffness + np.diag(diagonal + 1e-2 * np.sqrt(scales.min() * np.median(scales) * 1j))
        vectors = np.linalg.eig(np.linalg.inv(shifted)).eigenvectors
        squares = (((self._gradient @ vectors) ** 2).sum(0) + diagonal @ vectors**2) / (vectors**2).sum(0)
        return squares + 1e-40, vectors / np.sqrt(self.mass)[:, None]


def _in_skin_zone(q: Complexes, r: float, well: float, edge: float) -> tuple[Complexes, Complexes]:
    """Drawdown and flux -r s' at r: in row 0 for a unit flux at the well, in row 1 for none."""
    from scipy.special import ive, kve

    def k(order: int, at: float) -> Complexes:
        return np.asarray(kve(order, q * at) * np.exp(-q * (at - well)))

    def i(order: int, at: float) -> Complexes:
        return np.asarray(ive(order, q * at) * np.exp(-q.real * (edge - at)))

    falling = np.array([k(0, r), r * q * k(1, r)]) / (well * q * k(1, well) if well else 1.0)
    rising = np.array([i(0, r), -r * q * i(1, r)]) + well * q * i(1, well) * falling
    return np.array([falling[0], rising[0]]), np.array([falling[1], rising[1]])


def _one_set(model: Model, nodes: Complexes, geometry: Geometry, values: Values) -> Complexes:
    """G as (place, node). The geometry and the values have one row."""
    v = {name: float(column[0]) for name, column in values.items()}
    for name in ("thickness", "unsaturated_thickness", "lower_thickness"):
        v[name] = float(getattr(geometry, name)[0])
    well = geometry.radius[0]
    edge = v["r_skin"]
    screen = geometry.screen[0]
    places = geometry.place_screens[0]
    distances = geometry.distances[0]
    distances[list(geometry.depletions)] = 2 * edge
    v["nearest"], v["farthest"] = well or min(distances.min(), edge), distances.max()
    if layer := model.top.layer(values):
        names = ("layer_Kr", "layer_Kz", "layer_storage", "layer_alpha")
        v |= {name: float(column[0]) for name, column in zip(names, layer, strict=True)}
    admittances = model.top.admittance(nodes[None], as_columns(values))[0]
    matrix = [
        stored(model, nodes[None], values[name], values)[0] - v[name] * nodes for name in ("Ss_skin", "Ss")
    ]
    mesh = _Mesh.on(_edges(v, screen, places, nodes))
    base = v["thickness"] + (v["lower_thickness"] if "Kr_lower" in v else 0.0)
    held_top, held_base = np.abs(admittances).min() > 1e20, base == math.inf
    free = slice(int(held_top), -1 if held_base else None)
    skin, formation = _Zone(mesh, v, "_skin", free), _Zone(mesh, v, "", free)
    source, means = mesh.mean(*screen)[free], [mesh.mean(*place)[free] for place in places]
    out = np.empty((len(places), len(nodes)), complex)
    for node, (p, admittance) in enumerate(zip(nodes, admittances * (not held_top), strict=True)):
        squares, inner = skin.modes(p, admittance, matrix[0][node])
        outer_squares, outer = formation.modes(p, admittance, matrix[1][node])
        q, falls = np.sqrt(squares), beyond_zone(model, outer_squares[None], geometry, values)[0]
        pumped = np.linalg.solve(inner, source / skin.mass) / (2 * math.pi)
        passed_on = np.linalg.solve(outer, (skin.mass / formation.mass)[:, None] * inner)
        resistance = (outer * falls[-1]) @ passed_on
        drawdown, flux = _in_skin_zone(q, edge, well, edge)
        returned = np.linalg.solve(
            inner * drawdown[1] - resistance * flux[1], (resistance * flux[0] - inner * drawdown[0]) @ pumped
        )
        received = passed_on @ (pumped * flux[0] + returned * flux[1])
        for place, (r, mean) in enumerate(zip(distances, means, strict=True)):
            if r < edge:
                drawdown = _in_skin_zone(q, r, well, edge)[0]
                out[place, node] = mean @ inner @ (pumped * drawdown[0] + returned * drawdown[1])
            else:
                out[place, node] = mean @ outer @ (received * falls[place])
    return out


def element_response(model: Model, p: Complexes, geometry: Geometry, values: Values) -> Complexes:
    """G for each parameter set, place and Laplace node."""
    return np.array(
        [
            _one_set(model, p[item % len(p)], geometry.rows([item]), some_sets(values, slice(item, item + 1)))
            for item in range(len(values["Kr"]))
        ]
    )
