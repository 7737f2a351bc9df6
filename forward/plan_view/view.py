"""The plan as weighted points, and the rules that stand in for lines and endless rows of them.

An image well is the same as an image of the place observed, so a boundary adds copies of each place. All
positions and weights are real. The sum is therefore a true superposition under any column and at any Laplace
node, and a rule has only to be good for exp(-r² / 4Dt), which the trapezoid rule in ln r is.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from wellposed.forward.arrays import Complexes, Floats

_STEP, _TAPER = 0.3, 3.0
"""The step in ln r, good to 1e-7, and how far a rule runs on where its points crowd towards an end."""


class Scales(NamedTuple):
    """For each parameter set, the shortest and the longest length over which drawdown varies."""

    finest: Floats
    reach: Floats


@dataclass(frozen=True, eq=False)
class PlanView:
    """The drawdown at a place is the weighted sum over its copies. Arrays are (set, place, copy).

    Positions are x + i y from the tested well, in a frame where the aquifer is isotropic. `stretch` holds
    a and b of the map z -> a z + b conj(z) into that frame. `in_well` are the places in the tested well.
    """

    source: Complexes
    radius: Floats
    places: Complexes
    weights: Floats
    in_well: slice
    from_tested_well: bool
    transmissivity: Floats
    scales: Scales
    stretch: tuple[Floats | float, Complexes | float] = (1.0, 0.0)

    def mapped(self, z: Complexes) -> Complexes:
        """A position or a direction on the ground, in this frame."""
        return self.stretch[0] * z + self.stretch[1] * np.conj(z)

    def line(self, distance: Floats, angle: Floats | float) -> tuple[Floats, Complexes, Floats]:
        """A straight line in this frame: its distance, its unit normal, and what a metre of it becomes."""
        tangent = self.mapped(1j * np.exp(1j * (angle + 0 * distance)))
        length = np.abs(tangent)
        return distance / length, -1j * tangent / length, length

    def adding(self, places: Complexes, weights: Floats | float) -> "PlanView":
        """The view with more copies of each place."""
        count = max(len(places), len(self.places))

        def joined(old: np.ndarray, new: np.ndarray | float) -> np.ndarray:
            parts = ((old, self.places), (new, places))
            return np.concatenate([np.broadcast_to(a, (count, *like.shape[1:])) for a, like in parts], axis=2)

        return replace(self, places=joined(self.places, places), weights=joined(self.weights, weights))


def half_line(scale: Floats, end: Floats) -> tuple[Floats, Floats]:
    """Points and weights, along the last axis, for an integral from 0 of what has died away by `end`.

    The integrand is smooth below `scale`. Rules shorter than the longest are filled up with zero weights.
    """
    last = np.log(np.maximum(end / scale, 1.0)) + 2 * _STEP
    u = np.arange(-_TAPER, last.max(), _STEP)
    points = scale * np.exp(u - np.exp(-u))
    return points, np.where(u < last, _STEP * points * (1 + np.exp(-u)), 0.0)


def stretch_of_line(scale: Floats, length: Floats) -> tuple[Floats, Floats]:
    """The same for an integral from 0 to `length`."""
    first = np.log(np.minimum(scale / np.maximum(length, 1e-300), 0.5))
    steps = np.arange(-_TAPER, (_TAPER + 0.5 - first).max(), _STEP)
    u = np.minimum(first + steps, _TAPER + 1)
    low, high = np.exp(-steps), np.exp(u - 0.5)
    share = 1 / (1 + np.exp(low - high - u))
    weights = np.where(u < _TAPER + 0.5, share * (1 - share) * (1 + low + high), 0.0)
    return length * share, weights * (length / weights.sum(axis=-1, keepdims=True))


_ORDER, _ROWS = 8, 4
_STENCIL = chebyshev.chebpts1(_ORDER)
_BERNOULLI = (1, -1 / 2, 1 / 6, 0, -1 / 30, 0, 1 / 42, 0, -1 / 30)
_HURWITZ = np.array(
    [
        [-math.comb(k + 1, n) * _BERNOULLI[k + 1 - n] / (k + 1) if n <= k + 1 else 0.0 for k in range(_ORDER)]
        for n in range(_ORDER + 1)
    ]
)
"""From the powers of θ to ζ(-k, θ)."""
_END_WEIGHTS = _HURWITZ @ np.linalg.inv(np.vander(_STENCIL, increasing=True))


def endless_rows(starts: Floats, spacing: Floats, reach: Floats) -> tuple[Floats, Floats]:
    """Points and weights for the sum of a function over start + n spacing, n = 0, 1, ..., for all `starts`.

    The starts lie between 0 and the spacing. The first few points of each row are kept. The rest become one
    integral, with Euler and Maclaurin's correction taken from a stencil about the cut.
    """
    shape, cut = starts.shape[:-1], _ROWS * spacing
    near = (starts[..., None] + spacing[..., None] * np.arange(_ROWS)).reshape(*shape, -1)
    powers = ((starts / spacing)[..., None] ** np.arange(_ORDER + 1)).sum(axis=-2)
    far, weights = half_line(cut / 2, reach)
    points = (near, cut + spacing * _STENCIL, cut + far)
    shares = (np.ones(1), powers @ _END_WEIGHTS, weights * starts.shape[-1] / spacing)
    shapes = [(*shape, part.shape[-1]) for part in points]
    return (
        np.concatenate(list(map(np.broadcast_to, points, shapes)), axis=-1),
        np.concatenate(list(map(np.broadcast_to, shares, shapes)), axis=-1),
    )
