"""A density in which each coordinate has a place and a width that depend on the ones before it.

    x_j = m_j(x_1 .. x_j-1) + exp(s_j(x_1 .. x_j-1)) e_j

Such a triangular map (Parno and Marzouk 2018) follows a ridge as it bends and a funnel as it opens, which
would take dozens of ellipsoids. Each m and s is linear in the earlier coordinates and in some `bend`s of
them. Each e is independent, and is a piecewise linear function of a logistic variable.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wellposed.forward.arrays import Booleans, Floats, Integers

LEVELS = np.array([-6.0, -4.6, -3.6, -2.6, -1.7, -0.8, 0.0, 0.8, 1.7, 2.6, 3.6, 4.6, 6.0])
"""The values of the logistic variable at the knots."""


def bend(along: Floats) -> Floats:
    """A rounded corner. Where one process takes over from another, a ridge has this shape in logarithms."""
    out = np.square(along)
    out += 1.0
    return np.sqrt(out, out=out)


def as_input(scaled: Floats, centre: Floats, scale: Floats, ratio: Booleans) -> Floats:
    """Scaled coordinates as later ones see them. A log `ratio` of two noises acts only while it is near 0."""
    out = scaled.copy()
    out[ratio] = 1.5 * np.tanh(1.3 * (centre[ratio, None] + scale[ratio, None] * scaled[ratio]))
    return out


@dataclass(frozen=True, eq=False)
class Triangular:
    """Coordinates are taken in `order`, less `centre` and over `scale`. Inputs are 1 and these `as_input`.

    `linear` (2, coordinate, input) holds the terms of m and s. Coordinate j has the bends along
    `directions[ends[j]:ends[j + 1]]`, with the terms `curved` (2, bend). Its s is held within `limits[:, j]`,
    and its e is `knots[j]` at the `LEVELS`.
    """

    order: Integers
    centre: Floats
    scale: Floats
    ratio: Booleans
    linear: Floats
    directions: Floats
    ends: Integers
    curved: Floats
    limits: Floats
    knots: Floats

    @cached_property
    def _all_curved(self) -> Floats:
        owners = np.repeat(np.arange(len(self.order)), np.diff(self.ends))
        return np.asarray(self.curved[:, None] * (owners == np.arange(len(self.order))[:, None]))

    @cached_property
    def _slopes(self) -> Floats:
        return np.asarray(np.diff(self.knots, axis=1) / np.diff(LEVELS))

    def log_density(self, points: Floats) -> Floats:
        scaled = ((points[:, self.order] - self.centre) / self.scale).T
        inputs = np.vstack([np.ones(len(points)), as_input(scaled, self.centre, self.scale, self.ratio)])
        place, spread = self.linear @ inputs + self._all_curved @ bend(self.directions @ inputs)
        spread = np.clip(spread, *self.limits[:, :, None])
        shocks, rows = (scaled - place) * np.exp(-spread), np.arange(len(self.order))[:, None]
        pieces = (shocks > self.knots.T[1:-1, :, None]).sum(axis=0, dtype=np.int8)
        slopes = self._slopes[rows, pieces]
        falls = -np.abs(LEVELS[pieces] + (shocks - self.knots[rows, pieces]) / slopes)
        terms = falls - spread - np.log(slopes * np.square(1 + np.exp(falls)))
        return np.asarray(terms.sum(axis=0) - math.fsum(np.log(self.scale)))

    def draw(self, random: np.random.Generator, count: int) -> Floats:
        shape, rows = (len(self.order), count), np.arange(len(self.order))[:, None]
        levels = random.logistic(size=shape)
        pieces = np.searchsorted(LEVELS[1:-1], levels)
        shocks = self.knots[rows, pieces] + self._slopes[rows, pieces] * (levels - LEVELS[pieces])
        scaled, inputs = np.empty(shape), np.ones((1 + len(shocks), count))
        for j, shock in enumerate(shocks):
            own, known = slice(self.ends[j], self.ends[j + 1]), inputs[: j + 1]
            bends = bend(self.directions[own, : j + 1] @ known)
            place, spread = self.linear[:, j, : j + 1] @ known + self.curved[:, own] @ bends
            scaled[j], row = place + np.exp(np.clip(spread, *self.limits[:, j])) * shock, slice(j, j + 1)
            inputs[j + 1] = as_input(scaled[row], self.centre[row], self.scale[row], self.ratio[row])
        return np.asarray((self.centre + self.scale * scaled.T)[:, np.argsort(self.order)])
