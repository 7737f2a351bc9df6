"""Where to start sampling: local maxima of the posterior, each with its Gaussian approximation."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from wellposed.forward.arrays import Floats, Integers, Values, some_sets
from wellposed.forward.parameters import base_name
from wellposed.inference.noise.filters.kalman import ROBUST_DEGREES
from wellposed.inference.optimising.marquardt import descend, differences, neighbours
from wellposed.inference.problem import Problem
from wellposed.inference.sampling.mixture import Mixture, cholesky_of

_LOOSE = 0.1
"""With a smaller relative error than this, a parameter's posterior is as good as Gaussian."""
_STRIDES, _LONGEST_STRIDE, _DEEPEST_FALL = 10, 0.5, 30.0
"""The fall is in log density. It is deep so that a profile can cross a saddle to another mode."""
_LEAST_INFORMATION = 0.01
"""With less information than this share of the prior's, the data say nothing of a direction."""


def _predicted_at_neighbours(problem: Problem, values: Values) -> Floats:
    """A step in the noise leaves the prediction as it is, so the model is not run for it."""
    runs = np.ones(1 + len(problem.space.names), bool)
    for columns in problem.noise_groups:
        runs[1 + columns] = False
    some = {name: value.reshape(-1, len(runs))[:, runs].ravel() for name, value in values.items()}
    predicted = problem.predict(some).reshape(-1, runs.sum(), len(problem.observed))
    return np.reshape(predicted[:, runs * (np.cumsum(runs) - 1)], (-1, len(problem.observed)))


def score_and_information(problem: Problem, z: Floats) -> tuple[Floats, Floats]:
    """The gradient of the log likelihood, and Fisher's information, from the innovations (Harvey 1989).

    I = Σ (∂e)(∂e)' / F + ½ Σ (∂ ln F)(∂ ln F)', for innovations e with variances F.
    """
    scores, matrices = [], []
    robust = any(test.noise.robust for test in problem.tests)
    for batch in problem.batches(len(z), 6 * (z.shape[1] + 1)):
        count, values = len(z[batch]), problem.values(neighbours(z[batch]))
        innovations, variances, densities = problem.detail(values, _predicted_at_neighbours(problem, values))
        innovation, mean_slopes = differences(innovations, count)
        log_variance, variance_slopes = differences(np.log(variances), count)
        precision = np.exp(-log_variance)
        surprise = innovation**2 * precision
        trust = (ROBUST_DEGREES + 1) / (ROBUST_DEGREES + surprise) if robust else 1.0
        counted = differences(densities, count)[0] != 0
        scores.append(
            np.einsum("nar,nr->na", variance_slopes, counted * (trust * surprise - 1) / 2)
            - np.einsum("nar,nr->na", mean_slopes, counted * trust * innovation * precision)
        )
        matrices.append(
            (mean_slopes * (counted * trust * precision)[:, None]) @ mean_slopes.transpose(0, 2, 1)
            + (variance_slopes * (counted / 2)[:, None]) @ variance_slopes.transpose(0, 2, 1)
        )
    return np.nan_to_num(np.concatenate(scores)), np.nan_to_num(np.concatenate(matrices))


def _with_noise_guess(problem: Problem, candidates: Values, random: np.random.Generator) -> Floats:
    """Points for these physical values, with noise of the size of their residuals."""
    count = len(next(iter(candidates.values())))
    values = problem.values(problem.space.draw(random, count)) | dict(candidates)
    predicted = problem.predict(values)
    for part in problem.parts:
        record, own = part.noise.record, predicted[:, part.readings]
        for series, names in enumerate(part.noise.names):
            readings = record.order[record.ends[series] : record.ends[series + 1]]
            floor = record.floor[series]
            residuals = (record.observed - own)[:, readings] / (
                floor + abs(own[:, readings]) if floor else 1.0
            )
            for name in names[:2]:
                if name:
                    values[part.nuisance[name]] = np.sqrt(np.mean(residuals**2, axis=1))
    for name in values:
        if base_name(name) == "model_error":
            values[name] = np.full(count, 0.3)
    return problem.space.inside(problem.space.points(values), 1.0)


def _maxima(problem: Problem, starts: Floats, means: Floats, precisions: Floats, steps: int) -> Floats:
    """Maxima of the likelihood times a Gaussian, which has its own means and precisions for each start."""

    def cost(z: Floats, which: Integers) -> Floats:
        values = problem.values(z)
        likelihood = problem.where_allowed(problem.log_likelihood, values, problem.possible(values), -np.inf)
        return np.asarray(0.5 * (precisions[which] * np.square(z - means[which])).sum(axis=1) - likelihood)

    def linearise(z: Floats, which: Integers) -> tuple[Floats, Floats]:
        score, information = score_and_information(problem, z)
        return precisions[which] * (z - means[which]) - score, information + _diagonal(precisions[which])

    confine = partial(problem.space.inside, depth=4.0)
    return descend(cost, linearise, confine, starts, steps, lambda c: np.full_like(c, 0.15)).points


def _diagonal(rows: Floats) -> Floats:
    return np.asarray(rows[:, :, None] * np.eye(rows.shape[1]))


def _factors(information: Floats) -> Floats:
    """Cholesky factors of the covariances, with a little more than the prior's precision added."""
    eigenvalues, directions = np.linalg.eigh(information)
    return cholesky_of(directions / np.sqrt(1.5 + np.maximum(eigenvalues, 0.0))[:, None])


def _along_profiles(problem: Problem, mean: Floats, factor: Floats) -> Iterator[tuple[Floats, Floats]]:
    """Means and factors of Gaussians along the profile of each loose parameter, both ways from a maximum.

    The parameter steps outwards and the others follow, until the posterior has fallen away or the prior
    ends. This finds the arm of a bent ridge, such as where a drainage constant no longer matters. Walkers
    that start near the maximum can agree with each other long before one of them finds it.
    """
    space, spreads = problem.space, np.linalg.norm(factor, axis=1)
    errors = spreads * np.where(space.logarithmic, space.scale, 1.0)
    loose = np.flatnonzero(errors[: problem.physical_count] > _LOOSE)
    if not len(loose):
        return
    axes = np.repeat(loose, 2)
    steps = np.minimum(2 * spreads[axes], _LONGEST_STRIDE) * np.tile([-1.0, 1.0], len(loose))
    points, factors = np.tile(mean, (len(axes), 1)), np.tile(factor, (len(axes), 1, 1))
    floor = problem.log_density(mean[None])[0] - _DEEPEST_FALL
    for _ in range(_STRIDES):
        rows, precisions = np.arange(len(axes)), np.ones_like(points)
        covariances = np.einsum("nab,nb->na", factors, factors[rows, axes])
        guesses = space.inside(points + covariances * (steps / covariances[rows, axes])[:, None], 0.0)
        precisions[rows, axes] = (10 / steps) ** 2
        found = _maxima(problem, guesses, guesses, precisions, 5)
        going = (problem.log_density(found) > floor) & ((found - points)[rows, axes] / steps > 0.3)
        if not going.any():
            return
        points, axes, steps = found[going], axes[going], steps[going]
        information = score_and_information(problem, points)[1]
        # Each Gaussian stands for one stride's length of the ridge.
        yield points, _factors(information + _diagonal((precisions[going] - 1) / 40))
        factors, steps = _factors(information), np.clip(1.6 * steps, -_LONGEST_STRIDE, _LONGEST_STRIDE)


def _weighted(problem: Problem, means: Floats, factors: Floats) -> Mixture:
    """Each Gaussian weighted by the fourth root of its mass, so that the slight ones are tried too."""
    masses = problem.log_density(means) + np.linalg.slogdet(factors)[1]
    kept = masses > masses.max() - 25 - 2 * math.sqrt(means.shape[1])
    weights = np.exp(0.25 * (masses[kept] - masses.max()))
    return Mixture(weights / weights.sum(), means[kept], factors[kept], np.full(kept.sum(), 6.0))


def is_underdetermined(problem: Problem, start: Mixture) -> bool:
    """Whether the data leave two or more directions wholly open, at every point of the start.

    One well at one period does so: it gives two numbers, however many parameters the model has. The draws
    cannot be trusted to show this, since the thin ridge looks straight until its arms have been found.
    """
    count = problem.physical_count

    def open_at(points: Floats) -> bool:
        information = score_and_information(problem, points)[1][:, :count, :count]
        return not (np.linalg.eigvalsh(information)[:, 1] > _LEAST_INFORMATION).any()

    # The heaviest point alone settles it for most posteriors.
    return count > 2 and open_at(start.means[[start.weights.argmax()]]) and open_at(start.means)


def local_mixture(problem: Problem, values: Values, seed: int) -> Mixture:
    """One wide Gaussian at the maximum that a descent from these physical values reaches."""
    start = _with_noise_guess(problem, values, np.random.default_rng([seed, 2]))
    is_noise = np.arange(start.shape[1]) >= problem.physical_count
    start[:, is_noise & problem.space.logarithmic & ~problem.space.flat] = 0.0
    found = _maxima(problem, start, np.zeros_like(start), np.ones_like(start), 20)
    factors = _factors(score_and_information(problem, found)[1])
    return Mixture(np.ones(1), found, 1.3 * factors, np.full(1, 5.0))


def starting_mixture(problem: Problem, candidates: Values, seed: int) -> Mixture:
    """An overdispersed approximation, from a descent at each of the least-squares candidates.

    Each descent is pulled towards its own draw from the prior, so they spread along whatever the data
    leave open (Oliver et al. 1996). Points of the profiles join them where those would be far too rare.
    """
    random, space = np.random.default_rng([seed, 2]), problem.space
    available = len(next(iter(candidates.values())))
    chosen = np.arange(max(8, available)) % available
    starts = _with_noise_guess(problem, some_sets(candidates, chosen), random)
    found = _maxima(problem, starts, 0.7 * space.draw(random, len(starts)), np.ones_like(starts), 25)
    means = space.points(problem.sort(space.values(found)))
    means = means[np.isfinite(problem.log_density(means))]
    local = _weighted(problem, means, _factors(score_and_information(problem, means)[1]))
    best, parts = local.weights.argmax(), [(local.means, local.factors)]
    peak = problem.log_density(local.means[[best]])
    for points, factors in _along_profiles(problem, local.means[best], local.factors[best]):
        missed = local.squared_distances(points).min(axis=0) / 2 > peak - problem.log_density(points) + 2
        parts.append((points[missed], factors[missed]))
    return _weighted(problem, *map(np.concatenate, zip(*parts, strict=True))).widened(1.1, 6.0)
