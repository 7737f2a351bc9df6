"""Importance weights: how many points they amount to, and how they are evened out to fit a proposal."""

import math

import numpy as np

from wellposed.forward.arrays import Floats
from wellposed.inference.sampling.mixture import log_sum_exp

_THIN_DIVERGENCE = 5.0
"""In nats. A posterior so far from its Gaussian fills under 1 % of that ellipsoid."""


def effective_count(weights: Floats) -> float:
    """Kish's effective sample size."""
    return float(weights.sum() ** 2 / (weights @ weights + 1e-300))


def effective_size(log_weights: Floats) -> float:
    """`effective_count` of weights that are given as logarithms."""
    return effective_count(np.exp(log_weights - log_weights.max(initial=-np.inf)))


def tempered(log_weights: Floats, wanted: float = 0.0, power: float = 0.8) -> Floats:
    """Weights that sum to 1, raised to the `power` again and again until `wanted` points are effective."""
    while effective_size(log_weights) < wanted:
        log_weights = power * log_weights
    weights = np.exp(log_weights - log_weights.max())
    return np.asarray(weights / weights.sum())


def capped(log_weights: Floats) -> Floats:
    """Log weights of at most 0, with the heaviest √n / 5 made equal."""
    cap = np.sort(log_weights)[-math.ceil(math.sqrt(len(log_weights)) / 5)]
    return np.asarray(np.minimum(log_weights - cap, 0.0))


def log_emphasis(points: Floats, walkers: Floats) -> Floats:
    """More weight for points in a tail of the walkers. Both hold the physical columns alone.

    A short chain seldom enters a part where its proposal is thin, and no diagnostic shows that.
    """
    low, middle, high = np.quantile(walkers, [0.16, 0.5, 0.84], axis=(0, 1))
    gaps = points - middle
    squares = np.square(gaps / (np.where(gaps > 0, high - middle, middle - low) + 1e-12))
    power = min(0.5 * (points.shape[1] - 1), 1.3)  # Two parameters leave little room for such a part.
    return np.asarray(max(power, 0.0) * np.log1p(np.minimum(squares.max(axis=1, initial=0.0), 16.0) / 2))


def is_thin(points: Floats, log_target: Floats, log_proposal: Floats) -> bool:
    """Whether the posterior is a thin, bent ridge, by its Kullback-Leibler divergence from a Gaussian."""
    log_evidence = log_sum_exp(log_target - log_proposal)
    weights = np.exp(log_target - log_proposal - log_evidence)
    centred = points - weights @ points
    gaussian_entropy = np.linalg.slogdet(2 * math.pi * math.e * (centred.T * weights @ centred))[1] / 2
    return bool(weights @ log_target - log_evidence + gaussian_entropy > _THIN_DIVERGENCE)
