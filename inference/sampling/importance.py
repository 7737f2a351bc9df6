"""Quick, rough draws from a small posterior with one mode, by adaptive importance sampling."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from wellposed.forward.arrays import Floats
from wellposed.inference.sampling.convergence import diagnose
from wellposed.inference.sampling.ensembles import ENSEMBLES, Draws
from wellposed.inference.sampling.mixture import Mixture, combine, log_sum_exp
from wellposed.inference.sampling.transport import effective_count

_ROUNDS, _EACH, _FINAL, _KEPT = 6, 256, 1024, 200


def _weights(log_weights: Floats) -> Floats:
    weights = np.exp(log_weights - log_weights.max())
    if not np.isfinite(weights).all():
        raise np.linalg.LinAlgError("no draw has a density")
    return np.asarray(weights / weights.sum())


def importance_draws(
    log_density: Callable[[Floats], Floats], start: Mixture, monitored: Callable[[Floats], Floats], seed: int
) -> Draws:
    """Refit one Student's t to its own weighted draws, tempered while few carry weight (Cappé et al. 2008).

    The last batch is resampled in four independent parts, which stand for chains. The ESS is Kish's.
    """
    random, proposal, evaluations = np.random.default_rng([seed, 12]), start, _FINAL
    for round_number in range(_ROUNDS):
        points = proposal.draw(random, _EACH)
        log_weights, evaluations = log_density(points) - proposal.log_density(points), evaluations + _EACH
        for power in 0.7 ** np.arange(40):
            if effective_count(weights := _weights(power * log_weights)) > 0.15 * _EACH:
                break
        mean = weights @ points
        factor = np.linalg.cholesky(np.cov(points.T, aweights=weights) + 1e-14 * np.eye(len(mean)))
        proposal = Mixture(np.ones(1), mean[None], factor[None].astype(float), np.full(1, 6.0))
        if power == 1 and round_number and effective_count(weights) > 0.25 * _EACH:
            break
    proposal = combine([0.7, 0.3], [proposal, proposal.widened(1.5, 4.0)])
    points = proposal.draw(random, _FINAL)
    densities = log_density(points)
    log_weights = densities - proposal.log_density(points)
    # One stray draw must not carry the sample, so weights are capped (Ionides 2008).
    log_weights = np.minimum(log_weights, log_sum_exp(log_weights) - 0.5 * math.log(_FINAL))
    parts = np.array_split(np.arange(_FINAL), ENSEMBLES)
    chosen = np.array([random.choice(part, _KEPT, p=_weights(log_weights[part])) for part in parts])
    diagnostics = diagnose(monitored(points)[chosen], 1)
    ess = np.minimum(diagnostics.ess, effective_count(_weights(log_weights)))
    return Draws(points[chosen], densities[chosen], 1, replace(diagnostics, ess=ess), True, evaluations, 1.0)
