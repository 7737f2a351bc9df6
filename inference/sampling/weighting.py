"""The weights of the points from which a proposal is learnt, and what they say of the posterior."""

import math

import numpy as np

from wellposed.forward.arrays import Floats
from wellposed.inference.sampling.mixture import log_sum_exp
from wellposed.inference.sampling.transport import Chart, effective_count


def effective_size(log_weights: Floats) -> float:
    """`effective_count` of weights that are given as logarithms."""
    return effective_count(np.exp(log_weights - log_weights.max(initial=-np.inf)))


def evened(log_weights: Floats, wanted: float) -> Floats:
    """Weights that sum to 1, with the few heaviest capped, and tempered to `wanted` effective points."""
    cap = np.sort(log_weights)[-math.ceil(math.sqrt(len(log_weights)) / 5)]
    log_weights = np.minimum(log_weights - cap, 0.0)
    while effective_count(weights := np.exp(log_weights)) < wanted:
        log_weights *= 0.85
    return np.asarray(weights / weights.sum())


def log_emphasis(points: Floats, walkers: Floats) -> Floats:
    """More weight for points in a tail of the walkers. Both hold the physical columns alone.

    A short chain seldom enters a part where its proposal is thin, and no diagnostic shows that.
    """
    low, middle, high = np.quantile(walkers, [0.16, 0.5, 0.84], axis=(0, 1))
    gaps = points - middle
    squares = np.square(gaps / (np.where(gaps > 0, high - middle, middle - low) + 1e-12))
    power = min(0.5 * (points.shape[1] - 1), 1.3)  # Two parameters leave little room for such a part.
    return np.asarray(max(power, 0.0) * np.log1p(np.minimum(squares.max(axis=1, initial=0.0), 16.0) / 2))


def is_thin(chart: Chart, pool: Floats, pooled: Floats) -> bool:
    """Whether the posterior fills under 1 % of its ellipsoid, by its divergence from the nearest Gaussian."""
    log_evidence = log_sum_exp(pool[:, -1] - pooled)
    weights, points = np.exp(pool[:, -1] - pooled - log_evidence), chart.forth(pool[:, :-1])
    centred = points - weights @ points
    volume = np.linalg.slogdet(2 * math.pi * math.e * (centred.T * weights @ centred))[1] / 2
    return bool(weights @ pool[:, -1] - log_evidence + volume > 5.0)
