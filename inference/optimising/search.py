"""The multistart search for the lowest minimum of a sum of squares, and for the others that rival it."""

import math

import numpy as np

from wellposed.forward.arrays import Floats, Values
from wellposed.forward.errors import InputError
from wellposed.forward.parameters import base_name, describe
from wellposed.forward.setup import GRAVITY, Slug
from wellposed.inference.optimising.marquardt import Descent, distinct, spread_out
from wellposed.inference.optimising.objective import Objective
from wellposed.inference.unknowns import label

_AGREEMENT = 0.3
"""Where this share of the descents ends at the lowest minimum, a lower one is unlikely."""
_MANY = 7
_FEWEST_TO_JUDGE = 15
_PER_AXIS = 3
_MOST_HOPS = 4
_BEARINGS = 12
_RINGS = 4


def rescaled(objective: Objective, z: Floats) -> Floats:
    """Each point with its conductances scaled so that the size of the response matches the data.

    That divides a pumped drawdown, multiplies the flow under a held head, and leaves a stream's depletion.
    """
    problem, values = objective.problem, objective.values(z)
    probes = [probe for test in problem.tests for probe in test.setup.probes]
    kinds = np.repeat([probe.quantity for probe in probes], [len(probe.times) for probe in probes])
    used, power = (kinds == "rate", -1) if "rate" in kinds else (kinds == "drawdown", 1)
    size = np.linalg.norm((objective.detrend(objective.observed.copy()) * objective.weights)[used])
    if not size:
        return z

    def ratio(some: Values) -> Floats:
        predicted = objective.detrend(problem.predict(some)) * objective.weights
        return np.asarray(np.linalg.norm(predicted[:, used], axis=1) / size)

    factor = np.clip(problem.where_allowed(ratio, values, problem.possible(values), 1.0), 1e-8, 1e8) ** power
    scaled = {name: value * factor ** describe(name).power for name, value in values.items()}
    return objective.confine(objective.space.points(scaled), 0.0)


def column_length(times: Floats, displacements: Floats) -> float:
    """The length in m of the water column whose damped swing is nearest to a slug test's readings.

    The best exp(-γ t) (a cos ω t + b sin ω t) on a grid gives g / (ω² + γ²) (van der Kamp 1976).
    """
    moving = np.flatnonzero(np.abs(displacements) >= 0.05 * np.abs(displacements).max())[-1] + 5
    kept = slice(0, moving, math.ceil(moving / 400))
    times, displacements = times[kept], displacements[kept]
    low, high = describe("column_length").plausible or (0.1, 1e3)
    natural = np.sqrt(GRAVITY / np.geomspace(low, high, 300))
    # A swing faster than the readings would pass for a slower one.
    natural = natural[natural <= max(math.pi / np.median(np.diff(times)), natural[-1])]
    explained = np.zeros(len(natural))
    for ratio in (0.01, 0.05, 0.12, 0.2, 0.3, 0.42, 0.56, 0.72, 0.9):
        swing = np.exp(np.outer(natural * complex(-ratio, math.sqrt(1 - ratio**2)), times))
        shapes = np.stack([swing.real, swing.imag], axis=1)
        gram, overlap = shapes @ shapes.transpose(0, 2, 1) + 1e-9 * np.eye(2), shapes @ displacements
        explained = np.maximum(
            explained, (np.linalg.solve(gram, overlap[..., None])[..., 0] * overlap).sum(1)
        )
    return float(GRAVITY / natural[explained.argmax()] ** 2)


def _with_column_lengths(objective: Objective, z: Floats, random: np.random.Generator) -> Floats:
    """Two points in three near the period of the readings: each other count of swings is a false minimum."""
    z = z.copy()
    for part in objective.problem.parts:
        name = next((own for base, own in part.physical.items() if base_name(base) == "column_length"), "")
        if name not in objective.space.names or not isinstance(part.test.forcing, Slug):
            continue
        series = [(o.times, o.values) for o in part.test.observations if o.values is not None]
        times, readings = max(series, key=lambda pair: float(np.abs(pair[1]).max()))
        if len(times) > 4:
            length = column_length(times, readings) * np.exp(0.04 * random.standard_normal(len(z)))
            near = objective.space.points(objective.values(z) | {name: length})
            axis, chosen = objective.space.names.index(name), np.arange(len(z)) % 3 > 0
            z[chosen, axis] = near[chosen, axis]
    return z


def scattered(objective: Objective, count: int, random: np.random.Generator) -> Floats:
    """Draws from the whole range, and the same again with the size of the response set right."""
    z = _with_column_lengths(objective, objective.confine(objective.space.draw(random, count), 0.0), random)
    if all(isinstance(test.forcing, Slug) for test in objective.problem.tests):
        return z
    return np.vstack([z[: len(z) // 2], rescaled(objective, z)])


def along_each_axis(objective: Objective, point: Floats, count: int, random: np.random.Generator) -> Floats:
    """For each parameter, `count` copies of a point with that one spread over its range."""
    space, axes = objective.space, len(point)
    levels = space.at_quantiles((np.arange(count)[:, None] + random.random(axes)) / count)
    levels = np.where(np.isin(space.names, objective.turning), levels / 2, levels)
    return np.asarray(np.where(np.eye(axes, dtype=bool)[:, None], levels, point))


def around_the_compass(objective: Objective, point: Floats) -> Floats:
    """Copies of a point with each free angle turned, and a boundary also moved in among the wells.

    A near boundary has a minimum for each way in which it can pass between the wells.
    """
    distances = [p.distance for test in objective.problem.tests for p in test.setup.probes if p.distance]
    rings = np.geomspace(0.3 * min(distances, default=1.0), 3 * max(distances, default=100.0), _RINGS)
    copies = [np.empty((0, len(point)))]
    for name in objective.turning:
        distance = name.replace("boundary_angle", "boundary_distance")
        moves = distance != name and distance in objective.space.names
        turns = np.repeat(np.arange(_BEARINGS) / _BEARINGS, _RINGS if moves else 1)
        values = objective.values(np.tile(point, (len(turns), 1)))
        values[name] = objective.space.bounds(name)[0] + (turns + 0.5) * (describe(name).period or 0.0)
        if moves:
            values[distance] = np.tile(rings, _BEARINGS)
        copies.append(objective.points(values))
    return np.vstack(copies)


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
