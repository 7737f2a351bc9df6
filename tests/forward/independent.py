"""Plain, slow solutions that share no code and no quadrature with the forward layer.

Depth is discretised by finite elements, radius is solved mode by mode with scipy's Bessel functions (or by
elements too), and each time has a Talbot contour of its own.
"""

import math
from itertools import pairwise

import numpy as np
from numpy.polynomial import legendre
from scipy import linalg, sparse
from scipy.sparse.linalg import splu
from scipy.special import ive, kve


def talbot(transform, t, nodes=7):
    """f(t) on the contour of Trefethen, Weideman and Schmelzer (2006), to about 3.9^(-2 nodes)."""
    angle = (np.arange(nodes) + 0.5) * math.pi / nodes
    z = 2 * nodes * (0.5017 * angle / np.tan(0.6407 * angle) - 0.6122 + 0.2645j * angle)
    slope = 0.5017 / np.tan(0.6407 * angle) - 0.5017 * 0.6407 * angle / np.sin(0.6407 * angle) ** 2 + 0.2645j
    return sum((2 * np.exp(a) * b * transform(a / t)).imag for a, b in zip(z, slope, strict=True)) / t


class Line:
    """Elements with hierarchical shape functions: two hats and the integrals of Legendre polynomials."""

    def __init__(self, edges, order):
        self.edges, self.order, self.size = edges, order, (len(edges) - 1) * order + 1
        bubbles = [legendre.Legendre.basis(n).integ(lbnd=-1) for n in range(1, order)]
        shapes = [legendre.Legendre([0.5, -0.5]), *bubbles, legendre.Legendre([0.5, 0.5])]
        self.shapes = np.array([np.pad(s.coef, (0, order + 1 - len(s.coef))) for s in shapes]).T
        points, weights = legendre.leggauss(order + 3)
        half = np.diff(edges)[:, None] / 2
        self.x, self.w = (edges[:-1, None] + half * (points + 1)).ravel(), (half * weights).ravel()
        self.values, self.slopes = self.at(self.x), self.at(self.x, 1)

    def at(self, x, derivative=0):
        element = np.clip(np.searchsorted(self.edges, x) - 1, 0, len(self.edges) - 2)
        half = np.diff(self.edges)[element] / 2
        local = legendre.legval(
            (x - self.edges[element]) / half - 1, legendre.legder(self.shapes, derivative)
        )
        out = np.zeros((len(x), self.size))
        columns = self.order * element[:, None] + np.arange(self.order + 1)
        np.put_along_axis(out, columns, (local / half**derivative).T, axis=1)
        return out

    def mass(self, weight):
        return self.values.T * (weight * self.w) @ self.values

    def stiffness(self, weight):
        return self.slopes.T * (weight * self.w) @ self.slopes

    def mean(self, top, bottom):
        if top == bottom:
            return self.at(np.array([top]))[0]
        part = Line(np.unique(np.clip(self.edges, top, bottom)), self.order)
        return part.w @ self.at(part.x) / (bottom - top)


def graded(corners, smallest, growth=3.0):
    edges = list(corners)
    for low, high in pairwise(sorted(set(corners))):
        steps = smallest * growth ** np.arange(40)
        steps = steps[steps < 0.4 * (high - low)]
        edges += [*(low + steps), (low + high) / 2, *(high - steps)]
    return np.unique(edges)


class Solution:
    """A setup under a model, for parameters named Kr, Ss, Kz and so on. Infinite layers are cut at 30 km."""

    def __init__(self, setup, model, values, order=4):
        self.setup, self.parts, self.v, self.order = setup, model.split("+"), values, order
        self.b = setup.aquifer.thickness
        self.screen = setup.well.screen or (0.0, self.b)
        self.places = [
            (p.distance, p.screen or (0.0, self.b)) if p.distance else (setup.well.radius, self.screen)
            for p in setup.probes
        ] + [(setup.well.radius, self.screen)] * (setup.well.radius > 0)

    def admittance(self, p):
        v, top = self.v, self.parts[0]
        if top == "leaky":
            x = np.sqrt(p * v["c"] * v["S_aquitard"]) if "aquitard-storage" in self.parts else 1e-9
            return x / np.tanh(x) / v["c"]
        if top == "delayed":
            constants = [value for name, value in v.items() if name.startswith("epsilon")]
            return v["Sy"] * p * np.mean([e / (p + e) for e in constants])
        return {"instantaneous": v.get("Sy", 0) * p, "fixed-head": 1e9 * v["Kz"] / self.b}.get(top, 0.0)

    def column(self, p):
        v, aquifer = self.v, self.setup.aquifer
        zones = [zone for zone in ("", "_skin") if f"Kr{zone}" in v]
        stretch = min(math.sqrt(v[f"Kz{zone}"] / v[f"Kr{zone}"]) for zone in zones)
        smallest = min(0.1 * (self.setup.well.radius or 1) * stretch, math.sqrt(v["Kz"] / v["Ss"] / abs(p)))
        edges = [graded([0.0, *self.screen, self.b], smallest)]
        steps = smallest * 3.0 ** np.arange(40)
        if "unsaturated" in self.parts:
            highest = min(0, *(screen[0] for _, screen in self.places))
            height = min(aquifer.unsaturated_thickness, 15 / v["alpha"] - highest)
            even = np.linspace(0, height, 2 + int(height * v["alpha"] / 3))
            edges += [-even, -steps[steps < 0.7 * even[1]]]
        if "lower-layer" in self.parts:
            depth = min(aquifer.lower_thickness, 3e4)
            edges += [self.b + steps[steps < 0.7 * depth], [self.b + depth]]
        edges += [screen for _, screen in self.places]
        return Line(np.unique(np.round(np.concatenate(edges), 9)), self.order)

    def operator(self, line, p, zone=""):
        """The matrices A and M of A s = M (s'' + s' / r)."""
        v, z = self.v, line.x
        falling = np.exp(v.get("alpha", 0) * np.minimum(z, 0))

        def profile(name, above):
            return np.select(
                [z < 0, z > self.b], [above * falling, v.get(f"{name}_lower", 0)], v[name + zone]
            )

        top = line.mean(0.0, 0.0)
        storage = line.mass(profile("Ss", v.get("Sy", 0) * v.get("alpha", 0)))
        A = line.stiffness(profile("Kz", v["Kz"])) + p * storage + self.admittance(p) * np.outer(top, top)
        return A, line.mass(profile("Kr", v["Kr"]))

    def by_modes(self, p):
        line = self.column(p)
        A, M = self.operator(line, p)
        unit = linalg.solve_triangular(linalg.cholesky(M), np.eye(len(M)))
        shift = 1j * self.v["Kz"] / self.v["Kr"] / self.b**2
        inverses, vectors = linalg.eig(np.linalg.inv(unit.T @ A @ unit + shift * np.eye(len(M))))
        q, well = np.sqrt(1 / inverses - shift), self.setup.well.radius
        sizes = np.linalg.solve(vectors, line.mean(*self.screen) @ unit) / (2 * math.pi)
        sizes /= well * q * kve(1, q * well) if well else 1
        return np.array(
            [
                line.mean(*screen) @ unit @ vectors @ (sizes * kve(0, q * r) * np.exp(-q * (r - well)))
                for r, screen in self.places
            ]
        )

    def by_cosines(self, p, count=3000):
        """A confined aquifer with a skin zone. The last half of the terms, over 3, estimates the tail."""
        v, well, edge = self.v, self.setup.well.radius, self.v["r_skin"]
        wave = np.arange(count) * math.pi / self.b
        q, s = (np.sqrt((v[f"Kz{z}"] * wave**2 + v[f"Ss{z}"] * p) / v[f"Kr{z}"]) for z in ("", "_skin"))
        outside = v["Kr"] * q * kve(1, q * edge) / kve(0, q * edge) / (v["Kr_skin"] * s)
        back = (kve(1, s * edge) - outside * kve(0, s * edge)) / (
            ive(1, s * edge) + outside * ive(0, s * edge)
        )

        def inside(order, r):
            returned = (-1) ** order * back * ive(order, s * r) * np.exp(-(s + s.real) * (edge - r))
            return (kve(order, s * r) + returned) * np.exp(-s * (r - well))

        def mean(top, bottom):
            return np.cos(wave * (top + bottom) / 2) * np.sinc(wave * (bottom - top) / (2 * math.pi))

        sizes = np.where(wave > 0, 2, 1) * mean(*self.screen) / (2 * math.pi * self.b * v["Kr_skin"])
        sizes, out = sizes / (well * s * inside(1, well)), []
        for r, screen in self.places:
            beyond = kve(0, q * r) / kve(0, q * edge) * np.exp(-q * (r - edge)) if r > edge else 1
            terms = sizes * mean(*screen) * inside(0, min(r, edge)) * beyond
            out.append(terms.sum() + terms[count // 2 :].sum() / 3)
        return np.array(out)

    def on_a_grid(self, p):
        """Elements in radius as well, which take a skin zone under any top."""
        v, well, line = self.v, self.setup.well.radius, self.column(p)
        reach = min(self.setup.aquifer.outer_radius, 1e5)
        beyond = v["r_skin"] + 0.02 * 2.5 ** np.arange(30)
        edges = [*graded([well, v["r_skin"]], 0.03 * well, 3), *beyond[beyond < 0.8 * reach], reach]
        radial, system = Line(np.unique([*edges, *(r for r, _ in self.places)]), self.order), 0
        for zone, ring in (("_skin", radial.x < v["r_skin"]), ("", radial.x > v["r_skin"])):
            A, M = map(sparse.csr_array, self.operator(line, p, zone))
            system += sparse.kron(radial.mass(ring * radial.x)[:-1, :-1], A, "csc")
            system += sparse.kron(radial.stiffness(ring * radial.x)[:-1, :-1], M, "csc")
        source = np.kron(radial.mean(well, well)[:-1], line.mean(*self.screen)) / (2 * math.pi)
        factors = splu(system, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
        field = factors.solve(source + 0j).reshape(-1, line.size)
        return np.array([radial.mean(r, r)[:-1] @ field @ line.mean(*screen) for r, screen in self.places])

    def aquifer(self, p):
        if "skin-zone" not in self.parts:
            return self.by_modes(p)
        separable = self.parts[0] == "confined" and "lower-layer" not in self.parts
        return self.by_cosines(p) if separable else self.on_a_grid(p)

    def transfer(self, p):
        """From the forcing to each probe."""
        setup, G = self.setup, self.aquifer(p)
        if not setup.well.radius:
            return G
        skin = self.v["skin"] if "skin" in self.parts else 0
        Z = G[-1] + skin / (2 * math.pi * self.v["Kr"] * (self.screen[1] - self.screen[0]))
        G = np.where([probe.distance is None for probe in setup.probes], Z, G[:-1])
        if setup.forcing.kind == "constant-head":
            return np.where([probe.quantity == "rate" for probe in setup.probes], 1, G) / Z
        casing = math.pi * setup.well.casing_radius**2 * p
        return G * (casing if setup.forcing.kind == "slug" else 1) / (1 + casing * Z)

    def at(self, t):
        """The reading of each probe at one time."""
        forcing = self.setup.forcing
        if forcing.kind == "oscillatory":
            omega = 2 * math.pi / forcing.period
            phasor = self.transfer(1j * omega)
            steady = (phasor * np.exp(1j * omega * t)).imag

            def rest(p):
                return (omega * (self.transfer(p) - phasor.real) - p * phasor.imag) / (p**2 + omega**2)

            return forcing.amplitude * (steady + (0 if "periodic" in self.parts else talbot(rest, t)))
        if forcing.kind == "pumping":
            steps = zip(forcing.times, np.diff(forcing.rates, prepend=0), strict=True)
        else:
            steps = [(0, forcing.drawdown if forcing.kind == "constant-head" else forcing.displacement)]
        return sum(size * talbot(lambda p: self.transfer(p) / p, t - at) for at, size in steps if at < t)
