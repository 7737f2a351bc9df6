"""A move that follows thin, curved ridges.

When the data fix fewer numbers than there are parameters, as one well at one period does, the posterior
is a thin sheet that straight steps leave at once. This move takes a long step, then returns to the sheet
by Newton's method along the stiff directions V until the k numbers f that the data fix are what they
were. That is a Metropolis step in coordinates (f, rest), so it is accepted with the ratio of the Jacobians
det(∂f/∂V), provided the same procedure leads back (Zappa et al. 2018).
"""

from dataclasses import dataclass

import numpy as np

from wellposed.forward.arrays import Booleans, Floats
from wellposed.inference.marquardt import DIFFERENCE_STEP, differences, neighbours
from wellposed.inference.problem import Problem

_ITERATIONS, _LONGEST_STEP, _TOLERANCE = 8, 0.4, 0.02


def whitened_residuals(problem: Problem, z: Floats, anchor: Floats) -> Floats:
    """Innovations over their standard deviations, with the noise held at the anchor's."""
    z = z.copy()
    z[:, problem.physical_count :] = anchor[problem.physical_count :]
    values = problem.values(z)
    innovations, variances, densities = problem.detail(values, problem.predict(values))
    return np.asarray(np.where(densities != 0, innovations / np.sqrt(variances), 0.0))


def stiff_directions(problem: Problem, anchor: Floats, least: float) -> tuple[Floats, Floats]:
    """Directions of the physical parameters that the data fix `least` times better than the prior does.

    Returns them as rows, and the matching directions among the readings as columns.
    """
    near = neighbours(anchor[None])[: problem.physical_count + 1]
    slopes = np.nan_to_num(differences(whitened_residuals(problem, near, anchor), 1)[1][0])
    in_parameters, strengths, in_readings = np.linalg.svd(slopes, full_matrices=False)
    # Differences leave errors of about the step times the strongest direction.
    stiff = strengths > max(least, 1e-5 * strengths.max(initial=0.0))
    directions = np.zeros((stiff.sum(), len(anchor)))
    directions[:, : problem.physical_count] = in_parameters.T[stiff]
    return directions, in_readings[stiff].T


@dataclass(eq=False)
class RidgeProposal:
    """A proposal function for emcee's MHMove. Steps and anchors come from a frozen `pool` of draws."""

    problem: Problem
    pool: Floats
    evaluations: int = 0

    def __call__(self, points: Floats, random: np.random.RandomState) -> tuple[Floats, Floats]:
        anchor = self.pool[random.randint(len(self.pool))]
        directions, readings = stiff_directions(self.problem, anchor, random.choice([10.0, 40.0]))
        pairs = self.pool[random.randint(len(self.pool), size=(2, len(points)))]
        steps = (pairs[0] - pairs[1]) * random.choice([0.3, 0.6, 1.0], size=(len(points), 1))
        steps[:, self.problem.physical_count :] = 0.0
        factors = np.full(len(points), -np.inf)
        if not 0 < len(directions) < self.problem.physical_count:
            return points + steps, np.zeros(len(points))
        frame = (anchor, directions, readings)
        level, slopes = self._level(points, *frame)
        moved, moved_slopes, arrived = self._project(points + steps, level, frame)
        going = np.flatnonzero(arrived)
        back, _, returned = self._project(moved[going] - steps[going], level[going], frame)
        miss = np.einsum("nk,nkf->nf", (back - points[going]) @ directions.T, slopes[going])
        going = going[returned & (np.abs(miss).max(axis=1, initial=0.0) < 0.5)]
        factors[going] = np.linalg.slogdet(slopes[going])[1] - np.linalg.slogdet(moved_slopes[going])[1]
        return np.where(np.isfinite(factors)[:, None], moved, points), np.where(
            np.isfinite(factors), factors, -np.inf
        )

    def _level(
        self, points: Floats, anchor: Floats, directions: Floats, readings: Floats
    ) -> tuple[Floats, Floats]:
        """f and its slopes along the stiff directions."""
        offsets = np.vstack([np.zeros(len(anchor)), DIFFERENCE_STEP * directions])
        near = (points[:, None] + offsets).reshape(-1, len(anchor))
        self.evaluations += len(near)
        levels = [
            whitened_residuals(self.problem, near[b], anchor) @ readings
            for b in self.problem.batches(len(near), 4)
        ]
        return differences(np.concatenate(levels), len(points))

    def _project(
        self, points: Floats, level: Floats, frame: tuple[Floats, Floats, Floats]
    ) -> tuple[Floats, Floats, Booleans]:
        """Newton's method from each point to its level. Gives the points, their slopes, and which arrived."""
        size, problem = level.shape[1], self.problem
        slopes, arrived = np.zeros((len(points), size, size)), np.zeros(len(points), bool)
        active, previous = np.arange(len(points)), np.full(len(points), np.inf)
        for _ in range(_ITERATIONS):
            inside = (problem.space.inside(points[active], 8.0) == points[active]).all(axis=1)
            if len(active := active[inside]):
                active = active[problem.possible(problem.values(points[active]))]
            if not len(active):
                break
            here, slopes[active] = self._level(points[active], *frame)
            solvable = np.isfinite(here).all(axis=1) & (
                np.abs(np.linalg.det(np.nan_to_num(slopes[active]))) > 1e-30
            )
            active, miss = active[solvable], (here - level[active])[solvable]
            shifts = -np.linalg.solve(slopes[active].transpose(0, 2, 1), miss[:, :, None])[:, :, 0]
            lengths, distance = np.linalg.norm(shifts, axis=1), np.linalg.norm(miss, axis=1)
            points[active] += (shifts / np.maximum(1.0, lengths / _LONGEST_STEP)[:, None]) @ frame[1]
            arrived[active] = distance < _TOLERANCE
            going = ~arrived[active] & (distance < 3 * previous[active])
            previous[active] = distance
            active = active[going]
        return points, slopes, arrived
