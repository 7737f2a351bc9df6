"""The ordinary, unweighted least-squares fit: a multistart search for the lowest minimum and its rivals.

Levenberg-Marquardt descends from the best of some hundreds of draws across the priors' ranges. From the best
minimum, each parameter in turn is moved across its range and the descent repeated, unless only scatter is
left.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtrit

from wellposed.forward.arrays import Floats, Values
from wellposed.forward.errors import InputError
from wellposed.forward.parameters import base_name, describe
from wellposed.forward.setup import GRAVITY, Slug
from wellposed.inference.optimising.marquardt import Descent, differences, distinct, neighbours, spread_out
from wellposed.inference.optimising.objective import Objective, balanced, is_flow, objective_of
from wellposed.inference.problem import Problem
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


@dataclass(frozen=True, eq=False)
class LeastSquares:
    """The estimate with its linearised 95 % intervals, which are NaN where the data leave none.

    With e = predicted - observed head, `rmse` (the SEE) is sqrt(mean e²) and `mean_error` (the ME) is
    mean e (Huang et al. 2019). Head is minus drawdown. Where drawdown and flow rate are fitted together,
    each is divided by its root mean square, and both figures refer to the drawdown. `candidates` are the
    other minima that the search met.
    """

    values: Mapping[str, float]
    intervals: Mapping[str, tuple[float, float]]
    fitted: Floats
    rmse: float
    mean_error: float
    aic: float
    bic: float
    converged: bool
    at_bound: tuple[str, ...]
    candidates: Values


def _refuse_reversed_oscillation(objective: Objective, cost: float, random: np.random.Generator) -> None:
    """The sign of an oscillation shows only in the fit: the other sign is then far better."""
    tests = objective.problem.tests
    if cost > 0.1 * objective.signal and all(test.forcing.kind == "oscillatory" for test in tests):
        reverse = replace(objective, observed=-objective.observed)
        if search(reverse, random).costs.min() < 0.2 * cost and len(objective.observed) > 10:
            raise InputError(
                f"{label(tests[0])}: the readings have the wrong sign: they fit only when reversed. Drawdown "
                'is positive while water is extracted. For changes of head, add quantity = "head-change".'
            )


def _intervals(
    objective: Objective, z: Floats, variance: float, degrees: int
) -> dict[str, tuple[float, float]]:
    """Estimate ± t sd from the inverse of J'J, on the scale of the prior: logarithmic where that is."""
    problem, space = objective.problem, objective.space
    near = problem.reported(objective.values(neighbours(z)))
    names = [name for name in near if name not in objective.held]
    if degrees <= 0:
        return dict.fromkeys(names, (math.nan, math.nan))
    eigenvalues, directions = np.linalg.eigh(objective.linearise(z)[1][0])
    spreads = directions * np.sqrt(variance / np.maximum(eigenvalues, 1e-16 * eigenvalues.max() + 1e-300))
    intervals = {}
    for name in names:
        logarithmic = name not in space.names or bool(space.logarithmic[space.names.index(name)])
        y = np.log(near[name]) if logarithmic else near[name]
        half = stdtrit(degrees, 0.975) * np.linalg.norm(differences(y[:, None], 1)[1][0, :, 0] @ spreads)
        if logarithmic:
            intervals[name] = (
                (math.exp(y[0] - half), math.exp(y[0] + half)) if half < 30 else (math.nan, math.nan)
            )
        else:
            intervals[name] = (float(y[0] - half), float(y[0] + half))
    return intervals


def _best(objective: Objective, found: Descent) -> int:
    """The lowest minimum. Of wrapped phases that fit alike, the one of highest diffusivity lags least."""
    tied = np.flatnonzero(found.costs <= found.costs.min() * (1 + 1e-5) + 2e-12 * objective.signal)
    values = objective.values(found.points[tied])
    powers = {"T": 1, "Kr": 1, "S": -1, "Ss": -1}
    named = [(powers[base_name(name)], v) for name, v in values.items() if base_name(name) in powers]
    diffusivity = np.sum([power * np.log(value + 1e-300) for power, value in named], axis=0)
    return int(tied[np.argmax(diffusivity)])


def _minima(objective: Objective, random: np.random.Generator) -> tuple[Floats, bool]:
    """The lowest minimum followed by the others that the search met, and whether the first has settled."""
    found, count = search(balanced(objective), random), len(objective.observed)
    polished = escaped(objective, objective.minimise(found.points, 20, 0.01 / count, 0.01), random)
    last = objective.minimise(polished.points[[_best(objective, polished)]], 15, 1e-9)
    if not last.settled[0]:
        # Along a flat valley the fall never ends, but comes to mean nothing against the scatter.
        last = objective.minimise(last.points, 200, 1e-3 / count)
    _refuse_reversed_oscillation(objective, float(last.costs[0]), random)
    # A minimum that only the plain weights have was not met by the search.
    plain = polished.points[distinct(polished.points, polished.costs, 0.3, 2)[1:]]
    return np.vstack([last.points, plain, found.points]), bool(last.settled[0])


def _polished(objective: Objective, near: Values) -> tuple[Floats, bool]:
    """`_minima` from those of a condensed record. The steps stop once they are small against the scatter."""
    points = objective.points(near)
    last = objective.minimise(points[:1], 50, min(1e-5, 0.01 / len(objective.observed)))
    return np.vstack([last.points, points[1:]]), bool(last.settled[0])


def _with_lines(objective: Objective, values: Values) -> dict[str, Floats]:
    """The values with the offsets, drifts and other linear terms that suit each set best."""
    full = dict(values)
    if objective.lines:
        misfit = objective.problem.observed - objective.problem.predict(values)
        for names, readings, _, inverse in objective.lines:
            full |= dict(zip(names, (misfit[:, readings] @ inverse).T, strict=True))
    return full


def fit_least_squares(problem: Problem, seed: int, near: Values | None = None) -> LeastSquares:
    """Fit by Levenberg-Marquardt within the bounds of the priors.

    `near` are the `candidates` of a fit to nearly the same readings, best first. They replace the search.
    """
    objective, points, converged = objective_of(problem), np.empty((1, 0)), True
    if objective.space.names and near is not None:
        points, converged = _polished(objective, near)
    elif objective.space.names:
        points, converged = _minima(objective, np.random.default_rng([seed, 1]))
    candidates = _with_lines(objective, problem.sort(objective.values(points)))
    z = objective.space.points(candidates)[:1] if objective.space.names else points
    best = {name: value[:1] for name, value in candidates.items()}
    fitted = problem.predict(best)[0]
    errors, rates = problem.observed - fitted, is_flow(problem)
    shown = -errors if rates.all() else errors[~rates]
    count, squares = len(errors), float(np.square(errors * objective.weights).sum())
    unknowns = len(objective.space.names) + sum(len(names) for names, *_ in objective.lines)
    deviance = (
        count * (math.log(2 * math.pi * max(squares, 1e-300) / count) + 1)
        - 2 * np.log(objective.weights).sum()
    )
    degrees, space = count - unknowns, objective.space
    edge = (z[0] < space.a - 3 * space.softness) | (z[0] > space.b + 3 * space.softness)
    return LeastSquares(
        values={name: float(value[0]) for name, value in problem.reported(best).items()},
        intervals=_intervals(objective, z, squares / max(degrees, 1), degrees) if space.names else {},
        fitted=fitted,
        rmse=math.sqrt(np.mean(shown**2)),
        mean_error=float(np.mean(shown)),
        aic=float(deviance + 2 * (unknowns + 1)),
        bic=float(deviance + math.log(count) * (unknowns + 1)),
        converged=converged,
        at_bound=tuple(name for name, pressed in zip(space.names, edge, strict=True) if pressed),
        candidates=candidates,
    )
