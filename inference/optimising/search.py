"""The search for the lowest minimum of a sum of squares, and for the others that rival it."""

import math

import numpy as np

from wellposed.forward.arrays import Floats
from wellposed.forward.errors import InputError
from wellposed.inference.optimising.marquardt import Descent, distinct, spread_out
from wellposed.inference.optimising.objective import Objective
from wellposed.inference.optimising.starts import along_each_axis, around_the_compass, scattered
from wellposed.inference.unknowns import label

_AGREEMENT = 0.3
"""Where this share of the descents ends at the lowest minimum, a lower one is unlikely."""
_MANY = 7
_FEWEST_TO_JUDGE = 15
_PER_AXIS = 3
_MOST_HOPS = 4


def _rough_descent(objective: Objective, starts: Floats, merge: float) -> Descent:
    """A few steps from each start. With many parameters steps are dear, so the worse half stops halfway."""
    axes = starts.shape[1]
    if axes <= _MANY:
        return objective.minimise(starts, 8 + axes, 1e-2, merge)
    early = objective.minimise(starts, 4 + axes // 2, 1e-2, merge)
    better, worse = np.array_split(np.argsort(early.costs, kind="stable"), 2)
    return objective.minimise(early.points[better], 4 + axes // 2, 1e-2, merge).joined(early.only(worse))


def search(objective: Objective, random: np.random.Generator) -> Descent:
    """Screen draws from the whole range, descend from the best that differ, and keep the distinct minima."""
    axes, problem = len(objective.space.names), objective.problem
    # A response at one frequency is cheap, and its wrapped phases make many minima.
    effort = 4 if all(part.predictor.model.periodic for part in problem.parts) else 1
    z = scattered(objective, effort * (128 + 48 * axes), random)
    starts = z[distinct(z, objective.cost(z), 0.3 / effort, effort * (8 + 2 * axes))]
    if not len(starts):
        raise InputError(
            f"{label(problem.tests[0])}: no values within the priors give a prediction. Widen them."
        )
    rough = _rough_descent(objective, starts, 0.03 / effort)
    lowest = distinct(rough.points, rough.costs, 0.05, 5 * effort)
    # Where a whole valley fits alike, the lowest costs crowd into the part that is easiest to descend.
    # The sampler starts from these minima, and would never find the valley's thin arms.
    alike = rough.costs <= 1.3 * rough.costs.min() + 1e-4 * objective.signal
    kept = spread_out(rough.points, lowest, alike, 0.5, 5 * effort)
    found = objective.minimise(rough.points[kept], 30, 1e-3, 0.01 / effort)
    found = found.only(np.sort(np.unique(found.points, axis=0, return_index=True)[1]))
    agreeing = np.mean(rough.costs <= 1.05 * found.costs.min())
    if agreeing >= _AGREEMENT:
        return found
    # Two directions can each leave only scatter, and the posterior needs the better one.
    return escaped(objective, found, random, always=bool(objective.turning))


def _leaves_only_scatter(objective: Objective, point: Floats) -> bool:
    """Whether neighbouring residuals are unrelated, so that no other minimum can fit much better."""
    residuals = objective.residuals(objective.values(point[None]))[0]
    if len(residuals) < _FEWEST_TO_JUDGE or residuals @ residuals > 0.2 * objective.signal:
        return False
    series = [residuals[readings] for _, _, readings in objective.problem.series()]
    related = sum(own[1:] @ own[:-1] / (np.mean(own**2) + 1e-300) for own in series) / len(residuals)
    # Fitting itself makes neighbours differ, so the limit is wider on that side.
    return bool(-4 < related * math.sqrt(len(residuals)) < 2)


def _hop(objective: Objective, point: Floats, random: np.random.Generator) -> Descent:
    """Move one parameter at a time across its range, and race the descents from there."""
    axes = len(point)
    moved = along_each_axis(objective, point, 3 * _PER_AXIS, random)
    # The cheapest of each third of a range: a parameter without effect is found where it begins to act.
    costs = objective.cost(moved.reshape(-1, axes)).reshape(-1, 3)
    points = moved.reshape(-1, 3, axes)[np.arange(len(costs)), costs.argmin(axis=1)]
    points = np.vstack([points, around_the_compass(objective, point)])
    for iterations, kept in ((3, 2 * axes), (4, 4), (12, 2)):
        found = objective.minimise(np.vstack([point, points]), iterations, 1e-3, 0.1)
        points = found.points[distinct(found.points, found.costs, 0.1, kept + 1)]
    return objective.minimise(points, 30, 1e-4, 0.02)


def escaped(
    objective: Objective, found: Descent, random: np.random.Generator, always: bool = False
) -> Descent:
    """These minima, with any lower ones that lie a move of one parameter away from the best.

    Two parameters are covered well by the first draws, and a fit that leaves only scatter is good enough
    unless `always` is set.
    """
    for _ in range(_MOST_HOPS if found.points.shape[1] > 2 else 0):
        best, lowest = found.points[found.costs.argmin()], found.costs.min()
        if lowest < 1e-9 * objective.signal or (not always and _leaves_only_scatter(objective, best)):
            break
        reached = _hop(objective, best, random)
        lower = distinct(
            reached.points, np.where(reached.costs < 0.999 * lowest, reached.costs, np.inf), 0.1, 2
        )
        found = reached.only(lower).joined(found)
        if found.costs.min() > 0.95 * lowest:
            break
    return found
