"""The log evidence by bridge sampling (Meng and Wong 1996), with its Monte Carlo error."""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import expit

from wellposed.forward.arrays import Floats
from wellposed.inference.sampling.ensembles import Draws
from wellposed.inference.sampling.mixture import Mixture, combine, fit_mixture


def proposal_from(chains: Floats) -> Mixture:
    """A mixture fitted to (chain, draw, axis), with heavy tails."""
    fitted = fit_mixture(np.concatenate(list(chains[0::2])), np.concatenate(list(chains[1::2])))
    return combine([0.9, 0.1], [fitted, fitted.widened(1.5, 4.0)])


def _bridge(posterior: Floats, proposed: Floats, walkers: int) -> tuple[float, float]:
    """The estimate and its variance from log(target / proposal) at draws from each.

    The variance is that of Frühwirth-Schnatter (2004). Its posterior part comes from the scatter between
    walkers, which allows for their autocorrelation.
    """
    estimate, odds = float(np.median(posterior)), math.log(0.5 * len(posterior) / len(proposed))
    for _ in range(200):
        above, below = expit(proposed - estimate + odds), expit(estimate - posterior - odds)
        change = math.log(max(above.mean(), 1e-300) / max(below.mean(), 1e-300)) - odds
        estimate += change
        if abs(change) < 1e-8:
            break
    by_walker = below.reshape(walkers, -1).mean(axis=1)
    variance = (
        above.var() / above.mean() ** 2 / len(above) + by_walker.var(ddof=1) / below.mean() ** 2 / walkers
    )
    return estimate, float(variance)


def log_evidence(log_density: Callable[[Floats], Floats], draws: Draws, seed: int) -> tuple[float, float]:
    """The log of the integral of the density, and its standard error.

    Half of the ensembles shape the proposal and the other half bridge to it, and then they change places.
    """
    random, halves = np.random.default_rng([seed, 8]), []
    for half in (0, 1):
        proposal, kept = proposal_from(draws.points[half::2]), draws.points[1 - half :: 2]
        points = kept.reshape(-1, kept.shape[2])
        at_draws = draws.log_density[1 - half :: 2].ravel() - proposal.log_density(points)
        proposed = np.empty(0)
        # A poor overlap, as on a thin ridge, is made up for with more proposals.
        for count in (3000, 9000, 36_000):
            fresh = np.array_split(proposal.draw(random, count), count // 1000)
            proposed = np.concatenate([proposed, *(log_density(z) - proposal.log_density(z) for z in fresh)])
            estimate, variance = _bridge(at_draws, proposed, len(kept) * draws.walkers)
            if variance < 0.05**2:
                break
        halves.append((estimate, variance))
    (first, first_variance), (second, second_variance) = halves
    return (first + second) / 2, math.sqrt(
        max(first_variance + second_variance, (first - second) ** 2 / 2)
    ) / 2
