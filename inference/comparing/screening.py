"""A quick evidence: least squares, Laplace's approximation, then importance sampling."""

import math
from dataclasses import dataclass

import numpy as np

from wellposed.inference.condensing import condensed
from wellposed.inference.optimising.least_squares import LeastSquares, fit_least_squares
from wellposed.inference.problem import Problem
from wellposed.inference.sampling.importance import WeightedSample, importance_sample
from wellposed.inference.sampling.laplace import starting_mixture
from wellposed.inference.sampling.mixture import Mixture

_ROUNDS = 4
_ENOUGH_ESS = 40.0
_HOPELESS = 25.0
"""So far behind the best in log evidence, a rough figure will do."""


@dataclass(frozen=True, eq=False)
class Screening:
    """`allowance` is how far the log evidence may fall short. Sampling can go on from the `start`."""

    log_evidence: float
    allowance: float
    parameters: frozenset[str]
    start: tuple[LeastSquares, Mixture]


def screen(problem: Problem, seed: int, to_beat: float = -math.inf) -> Screening:
    """The evidence under the fit's own noise. `to_beat` is a rival's log evidence.

    Importance sampling errs low when its proposal misses a part of the posterior, which shows as a few
    heavy weights. The allowance grows as they get fewer.
    """
    problem = condensed(problem)
    least_squares = fit_least_squares(problem, seed)
    problem = problem.anchored(least_squares.candidates)
    start = starting_mixture(problem, least_squares.candidates, seed)

    def log_evidence(sample: WeightedSample) -> float:
        return sample.log_evidence - problem.log_admissible_share

    def is_enough(sample: WeightedSample) -> bool:
        return sample.ess > _ENOUGH_ESS or log_evidence(sample) < to_beat - _HOPELESS

    random = np.random.default_rng([seed, 9])
    sample = importance_sample(problem.log_density, start, random, _ROUNDS, is_enough)
    allowance = 6 / sample.ess + 2 / math.sqrt(sample.ess)
    parameters = frozenset(problem.space.names[: problem.physical_count])
    return Screening(log_evidence(sample), allowance, parameters, (least_squares, start))
