"""Quantities for each draw and each reading, kept to a size that does not grow with a long record."""

import math
from dataclasses import dataclass

import numpy as np

from wellposed.forward.arrays import Floats, Integers, Values
from wellposed.inference.problem import Problem

_MOST_POINTWISE, _BLOCKS = 2500, 1000
_PRIOR_DRAWS, _PRIOR_RECORDS = 2000, 200
_CHECKED_ELEMENTS, _WHOLE_ELEMENTS, _FEWEST_RECORDS = 2_000_000, 400_000, 40


@dataclass(frozen=True, eq=False)
class Pointwise:
    """Arrays of (chain, draw, reading), except the two `prior` arrays, which have no chain.

    Each reading's log likelihood is that given the readings before it, so they add up to the whole. In a
    long record they are summed in blocks that begin at `starts`, and only the `predictive_draws` have
    simulated readings. Large arrays have single precision. `shocks` are
    standardised innovations of some draws, as (draw, reading).
    """

    log_likelihood: Floats
    starts: Integers
    predictive: Floats
    predictive_draws: Integers
    shocks: Floats
    prior_points: Floats
    prior_predictive: Floats


def block_starts(problem: Problem) -> Integers:
    """Where each stored term of the log likelihood begins. No block spans two series."""
    count = len(problem.observed)
    size = 1 if count <= _MOST_POINTWISE else math.ceil(count / _BLOCKS)
    return np.concatenate([np.arange(part.start, part.stop, size) for _, _, part in problem.series()])


def _records(problem: Problem, values: Values, predicted: Floats, random: np.random.Generator) -> Floats:
    """Simulated readings. Those of a condensed problem scatter about their simulated means."""
    simulated = problem.simulate(values, predicted, random)
    if problem.whole is None or problem.members is None:
        return simulated
    members, curves = problem.members, problem.whole.predict(values)
    scatter = random.standard_normal(curves.shape)
    for part, index, readings in problem.whole.series():
        record, own = part.noise.record, part.noise.curves.readings[index]
        white = part.noise.levels(part.own_noise(values), len(curves))[:, index, :1]
        scale = part.noise.relative_scale(index, curves[:, readings])
        scatter[:, readings] *= np.where(record.known[own] > 0, record.known[own], white * scale)
    means = np.array([np.bincount(members, row) for row in scatter]) / np.bincount(members)
    return np.asarray(curves + scatter + (simulated - predicted - means)[:, members])


def _stored(array: Floats) -> Floats:
    return array if array.size <= _WHOLE_ELEMENTS / 5 else array.astype(np.float32)


def _detail(problem: Problem, z: Floats) -> tuple[Floats, ...]:
    """The predictions, and `Problem.detail`. A draw that a walker repeats is worked out once."""
    moved = np.append(True, (z[1:] != z[:-1]).any(axis=1))
    values = problem.values(z[moved])
    predicted = problem.predict(values)
    return tuple(each[np.cumsum(moved) - 1] for each in (predicted, *problem.detail(values, predicted)))


def pointwise(problem: Problem, points: Floats, seed: int) -> Pointwise:
    """Run the model once more for every draw in (chain, draw, axis), and for draws from the prior."""
    whole, random, starts = problem.whole or problem, np.random.default_rng([seed, 6]), block_starts(problem)
    z, (chains, length), count = points.reshape(-1, points.shape[2]), points.shape[:2], len(whole.observed)
    stride = math.ceil(len(z) * len(problem.observed) / _CHECKED_ELEMENTS)
    checked = np.arange(len(z)) % max(len(z) // 200, stride) == 0
    few = max(_FEWEST_RECORDS, min(256, _CHECKED_ELEMENTS // count))
    simulated = np.arange(0, length, 1 if len(z) * count <= _WHOLE_ELEMENTS else math.ceil(len(z) / few))
    chosen = np.isin(np.arange(len(z)) % length, simulated)
    terms, shocks, curves = np.empty((len(z), len(starts))), [], []
    for batch in problem.batches(len(z), 4):
        predicted, innovations, variances, densities = _detail(problem, z[batch])
        terms[batch] = np.add.reduceat(densities, starts, axis=1)
        shocks.append(innovations[checked[batch]] / np.sqrt(variances[checked[batch]]))
        curves.append(predicted[chosen[batch]])

    def records(some: Floats, known: Floats | None = None) -> Floats:
        parts = []
        for batch in whole.batches(len(some), 4):
            values = problem.values(some[batch])
            predicted = problem.predict(values) if known is None else known[batch]
            parts.append(_records(problem, values, predicted, random))
        return _stored(np.vstack(parts))

    predictive = records(z[chosen], np.vstack(curves))
    prior_points = problem.draw_prior(random, _PRIOR_DRAWS)
    if problem.members is not None:
        starts = np.unique(problem.members, return_index=True)[1][starts]
    return Pointwise(
        log_likelihood=(terms if terms.size <= _WHOLE_ELEMENTS else _stored(terms)).reshape(
            chains, length, -1
        ),
        starts=starts,
        predictive=predictive.reshape(chains, -1, count),
        predictive_draws=simulated,
        shocks=np.vstack(shocks),
        prior_points=prior_points,
        prior_predictive=records(prior_points[: min(_PRIOR_RECORDS, few)]),
    )
