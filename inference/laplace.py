"""Where to start sampling: local maxima of the posterior, each with its Gaussian approximation."""

import math

import numpy as np

from wellposed.forward.arrays import Floats, Integers, Values
from wellposed.forward.parameters import base_name
from wellposed.inference.kalman import ROBUST_DEGREES
from wellposed.inference.marquardt import descend, differences, neighbours
from wellposed.inference.mixture import Mixture, cholesky_of
from wellposed.inference.problem import Problem


def score_and_information(problem: Problem, z: Floats) -> tuple[Floats, Floats]:
    """The gradient of the log likelihood, and Fisher's information, from the innovations (Harvey 1989).

    I = Σ (∂e)(∂e)' / F + ½ Σ (∂ ln F)(∂ ln F)', for innovations e with variances F.
    """
    scores, matrices = [], []
    robust = any(test.noise.robust for test in problem.tests)
    for batch in problem.batches(len(z), 6 * (z.shape[1] + 1)):
        count, values = len(z[batch]), problem.values(neighbours(z[batch]))
        innovations, variances, densities = problem.detail(values, problem.predict(values))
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


def starting_mixture(problem: Problem, candidates: Values, seed: int) -> Mixture:
    """An overdispersed approximation, from a descent at each of the least-squares candidates.

    Each descent is pulled towards its own draw from the prior, so they spread along whatever the data
    leave open (Oliver et al. 1996).
    """
    random, space = np.random.default_rng([seed, 2]), problem.space
    available = len(next(iter(candidates.values())))
    chosen = np.arange(max(8, available)) % available
    starts = _with_noise_guess(problem, {name: value[chosen] for name, value in candidates.items()}, random)
    pulls = 0.7 * space.draw(random, len(starts))

    def cost(z: Floats, which: Integers) -> Floats:
        values = problem.values(z)
        likelihood = problem.where_allowed(problem.log_likelihood, values, problem.possible(values), -np.inf)
        return np.asarray(0.5 * np.square(z - pulls[which]).sum(axis=1) - likelihood)

    def linearise(z: Floats, which: Integers) -> tuple[Floats, Floats]:
        score, information = score_and_information(problem, z)
        return z - pulls[which] - score, information + np.eye(z.shape[1])

    found = descend(
        cost, linearise, lambda z: space.inside(z, 4.0), starts, 25, lambda c: np.full_like(c, 0.15)
    )
    means = space.points(problem.sort(space.values(found.points[np.isfinite(found.costs)])))
    eigenvalues, directions = np.linalg.eigh(score_and_information(problem, means)[1])
    spreads = 1 / np.sqrt(1.5 + np.maximum(eigenvalues, 0.0))
    factors = cholesky_of(directions * spreads[:, None])
    masses = problem.log_density(means) + np.log(spreads).sum(axis=1)
    kept = masses > masses.max() - 25 - 2 * math.sqrt(len(space.names))
    weights = np.exp(0.25 * (masses[kept] - masses.max()))
    return Mixture(weights / weights.sum(), means[kept], 1.1 * factors[kept], np.full(kept.sum(), 6.0))
