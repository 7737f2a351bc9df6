"""A quick evidence: least squares, Laplace's approximation, then importance sampling."""

import math
from dataclasses import dataclass

import numpy as np

from wellposed.forward.arrays import Floats
from wellposed.inference.condensing import condensed
from wellposed.inference.optimising.least_squares import LeastSquares, fit_least_squares
from wellposed.inference.problem import Problem
from wellposed.inference.sampling.laplace import starting_mixture
from wellposed.inference.sampling.mixture import Mixture, combine, log_sum_exp
from wellposed.inference.sampling.weighting import effective_size

_DRAWS, _ROUNDS, _ENOUGH = 400, 4, 40.0
_HOPELESS = 25.0
"""So far behind the best in log evidence, a rough figure will do."""


@dataclass(frozen=True, eq=False)
class Screening:
    """`allowance` is how far the log evidence may fall short. Sampling can go on from the `start`."""

    log_evidence: float
    allowance: float
    parameters: frozenset[str]
    start: tuple[LeastSquares, Mixture]


def _matched(points: Floats, log_weights: Floats) -> Mixture:
    """One Student's t with the weighted moments. Weights are tempered until enough points count."""
    axes = points.shape[1]
    while effective_size(log_weights) < min(4 * axes, 0.5 * len(points)):
        log_weights = 0.8 * log_weights
    weights = np.exp(log_weights - log_sum_exp(log_weights))
    mean = weights @ points
    covariance = (points - mean).T * weights @ (points - mean)
    factor = np.linalg.cholesky(covariance + np.diag(1e-9 * np.diag(covariance) + 1e-24))
    return Mixture(np.ones(1), mean[None], np.asarray(factor[None], float), np.array([8.0]))


def screen(problem: Problem, seed: int, to_beat: float = -math.inf) -> Screening:
    """The evidence under the fit's own noise, by adaptive multiple importance sampling (Cornuet et al. 2012).

    Importance sampling errs low when its proposal misses a part of the posterior, which shows as a few
    heavy weights. The allowance grows as they get fewer. `to_beat` is a rival's log evidence.
    """
    problem = condensed(problem)
    least_squares = fit_least_squares(problem, seed)
    problem = problem.anchored(least_squares.candidates)
    start, random = (
        starting_mixture(problem, least_squares.candidates, seed),
        np.random.default_rng([seed, 9]),
    )
    proposals, points, densities = [start], np.empty((0, len(problem.space.names))), np.empty(0)
    while True:
        fresh = proposals[-1].draw(random, _DRAWS)
        points, densities = np.vstack([points, fresh]), np.append(densities, problem.log_density(fresh))
        possible = np.isfinite(densities)
        if not possible.any():
            raise ArithmeticError("no draw near the best fit has a likelihood")
        pooled = combine([1.0] * len(proposals), proposals)
        log_weights = densities[possible] - pooled.log_density(points[possible])
        estimate = float(log_sum_exp(log_weights)) - math.log(len(points)) - problem.log_admissible_share
        effective = effective_size(log_weights)
        if effective > _ENOUGH or len(proposals) == _ROUNDS or estimate < to_beat - _HOPELESS:
            allowance, names = 6 / effective + 2 / math.sqrt(effective), problem.space.names
            return Screening(
                estimate, allowance, frozenset(names[: problem.physical_count]), (least_squares, start)
            )
        proposals.append(_matched(points[possible], log_weights))
