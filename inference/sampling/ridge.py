"""A proposal that lands on thin, curved ridges.

When the data fix fewer numbers than there are parameters, as one well at one period does, the posterior
is a thin ridge that no mixture of ellipsoids follows. Let f be the k numbers that the data fix: whitened
residuals, which are standard normal. Within a component of the mixture, split the directions into k stiff
ones v and the loose rest u. This move draws a component, u and f afresh, and finds v by Newton's method.
That is an independence step in the coordinates (u, f), so it is accepted with the Jacobian det(∂f/∂v),
provided the same procedure finds the point that is being left (Zappa et al. 2018).
"""

import math

import numpy as np

from wellposed.forward.arrays import Booleans, Floats, Integers
from wellposed.inference.optimising.marquardt import DIFFERENCE_STEP, differences
from wellposed.inference.problem import Problem
from wellposed.inference.sampling.mixture import Mixture, choose

_ITERATIONS, _LONGEST_STEP, _TOLERANCE = 7, 0.4, 0.3
_STIFF = 12.0
"""How many times better than the prior the data must fix a direction."""
_DEGREES = 8.0


def _log_student(points: Floats) -> Floats:
    return np.asarray(-(_DEGREES + points.shape[1]) / 2 * np.log1p(np.square(points).sum(axis=1) / _DEGREES))


def _draw_student(random: np.random.RandomState, count: int, axes: int) -> Floats:
    return random.standard_normal((count, axes)) * np.sqrt(_DEGREES / random.chisquare(_DEGREES, (count, 1)))


class RidgeProposal:
    """A proposal function for emcee's MHMove, over the `columns` that the mixture describes.

    Residuals are whitened with the noise of `anchor`, a typical point. `stiff` is k, and the proposal
    is of no use if that is 0.
    """

    def __init__(self, problem: Problem, mixture: Mixture, columns: Integers, anchor: Floats) -> None:
        self.problem, self.columns, self.anchor, self.evaluations = problem, columns, anchor, 0
        usable = problem.possible(problem.values(self._full(mixture.means)))
        self.mixture = mixture = mixture.only(usable) if usable.any() else mixture
        axes = np.broadcast_to(np.eye(len(columns)), mixture.factors.shape)
        heaviest = np.argsort(-mixture.weights)[:5]
        slopes = np.nan_to_num(self._linearise(mixture.means[heaviest], axes[heaviest], None)[1])
        strengths = np.median(np.linalg.svd(slopes, compute_uv=False), axis=0)
        # Differences leave errors of about the step times the strongest direction.
        self.stiff = int(np.sum(strengths > max(_STIFF, 1e-4 * strengths[0])))
        if not self.stiff:
            return
        self.readings = np.linalg.svd(np.concatenate(slopes), full_matrices=False)[2][: self.stiff].T
        slopes = np.nan_to_num(self._linearise(mixture.means, axes, self.readings)[1])
        turns = np.linalg.svd(mixture.factors.transpose(0, 2, 1) @ slopes)[0]
        # Rows of a frame are the stiff directions, made of unit length, and then the loose ones.
        self.frames = (mixture.factors @ turns).transpose(0, 2, 1).copy()
        self.frames[:, : self.stiff] /= np.linalg.norm(self.frames[:, : self.stiff], axis=2, keepdims=True)
        self.inverses, self.log_volumes = np.linalg.inv(self.frames), np.linalg.slogdet(self.frames)[1]

    def _full(self, points: Floats) -> Floats:
        full = np.tile(self.anchor, (len(points), 1))
        full[:, self.columns] = points
        return full

    def _linearise(
        self, points: Floats, directions: Floats, readings: Floats | None
    ) -> tuple[Floats, Floats]:
        """Whitened residuals, or their parts along `readings`, and their slopes along the directions."""
        steps = np.concatenate([np.zeros_like(points)[:, None], DIFFERENCE_STEP * directions], axis=1)
        near = self._full((points[:, None] + steps).reshape(-1, points.shape[1]))
        self.evaluations += len(near)
        levels = []
        for batch in self.problem.batches(len(near), 4):
            residuals = self.problem.whitened_residuals(self.problem.values(near[batch]))
            levels.append(residuals if readings is None else residuals @ readings)
        return differences(np.concatenate(levels), len(points))

    def _solve(self, components: Integers, loose: Floats, level: Floats) -> tuple[Floats, Floats, Booleans]:
        """Newton's method from the middle of each component. Gives the points, ∂f/∂v, and which arrived."""
        problem, frames = self.problem, self.frames[components]
        points = self.mixture.means[components] + np.einsum("nu,nua->na", loose, frames[:, self.stiff :])
        slopes, arrived = np.zeros((len(points), self.stiff, self.stiff)), np.zeros(len(points), bool)
        active, previous = np.arange(len(points)), np.full(len(points), np.inf)
        for _ in range(_ITERATIONS):
            full = self._full(points[active])
            inside = (problem.space.inside(full, 8.0) == full)[:, self.columns].all(axis=1)
            if not inside.any() or not len(
                active := active[inside][problem.possible(problem.values(full[inside]))]
            ):
                break
            here, slopes[active] = self._linearise(
                points[active], frames[active, : self.stiff], self.readings
            )
            solvable = np.abs(np.linalg.det(np.nan_to_num(slopes[active]))) > 1e-30
            solvable &= np.isfinite(here).all(axis=1)
            active, miss = active[solvable], (here - level[active])[solvable]
            shifts = -np.linalg.solve(slopes[active].transpose(0, 2, 1), miss[:, :, None])[:, :, 0]
            shifts = np.einsum("nv,nva->na", shifts, frames[active, : self.stiff])
            points[active] += (
                shifts / np.maximum(1.0, np.linalg.norm(shifts, axis=1) / _LONGEST_STEP)[:, None]
            )
            distance = np.linalg.norm(miss, axis=1)
            arrived[active] = distance < _TOLERANCE
            going = ~arrived[active] & (distance < 2 * previous[active])
            previous[active] = distance
            if not len(active := active[going]):
                break
        return points, slopes, arrived

    def _log_density(
        self, points: Floats, chosen: Integers, loose: Floats, level: Floats, slopes: Floats
    ) -> Floats:
        """Of proposing each point through its component, over that component's share of the point."""
        drawn = np.log(self.mixture.weights[chosen]) + _log_student(loose)
        drawn += _log_student(level) + np.linalg.slogdet(slopes)[1] - self.log_volumes[chosen]
        return np.asarray(drawn - self.mixture.log_shares(points)[chosen, np.arange(len(points))])

    def __call__(self, walkers: Floats, random: np.random.RandomState) -> tuple[Floats, Floats]:
        count, points, stiff = len(walkers), walkers[:, self.columns], self.stiff
        own = choose(self.mixture.log_shares(points), random)
        chosen = self.mixture.draw_components(random, count)
        loose = _draw_student(random, count, len(self.columns) - stiff)
        level = _draw_student(random, count, stiff)
        moved, slopes, arrived = self._solve(chosen, loose, level)
        proposed, factors = walkers.copy(), np.full(count, -math.inf)
        if not arrived.any():
            return proposed, factors
        going, points, own = np.flatnonzero(arrived), points[arrived], own[arrived]
        own_loose = np.einsum("na,nab->nb", points - self.mixture.means[own], self.inverses[own])[:, stiff:]
        own_level, own_slopes = self._linearise(points, self.frames[own, :stiff], self.readings)
        back, _, returned = self._solve(own, own_loose, own_level)
        miss = np.einsum("na,nav,nvf->nf", back - points, self.inverses[own][:, :, :stiff], own_slopes)
        ratio = self._log_density(points, own, own_loose, own_level, own_slopes)
        ratio -= self._log_density(moved[going], chosen[going], loose[going], level[going], slopes[going])
        kept = returned & (np.abs(miss).max(axis=1) < 0.5) & np.isfinite(ratio)
        factors[going[kept]] = ratio[kept]
        proposed[np.ix_(going[kept], self.columns)] = moved[going[kept]]
        return proposed, factors
