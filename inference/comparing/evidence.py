"""How a model is scored: its log evidence, and how well it predicts readings that it was not fitted to.

A sampled fit's evidence comes from bridge sampling (Meng and Wong 1996). A model is screened more quickly,
by least squares, Laplace's approximation and then importance sampling.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from wellposed.datasets.welltest import PhasorObservation
from wellposed.forward.arrays import Floats, Integers
from wellposed.forward.errors import InputError
from wellposed.inference.condensing import condensed
from wellposed.inference.fitting import Fit, Start
from wellposed.inference.optimising.least_squares import fit_least_squares
from wellposed.inference.problem import Problem
from wellposed.inference.sampling.ensembles import Draws
from wellposed.inference.sampling.importance import WeightedSample, importance_sample
from wellposed.inference.sampling.laplace import starting_mixture
from wellposed.inference.sampling.mixture import Mixture, combine, fit_mixture, log_sum_exp
from wellposed.inference.sampling.sampler import sample, target_of

_ROUNDS = 4
_ENOUGH_ESS = 40.0
_HOPELESS = 25.0
"""So far behind the best in log evidence, a rough figure will do."""
SCHEMES = ("time", "well", "none")
_TIME_BLOCKS, _MOST_WELL_FOLDS = 5, 5
_RELIABLE_K = 0.7
_REFIT_ESS, _REFIT_BUDGET = 200, 40_000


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


@dataclass(frozen=True, eq=False)
class Screening:
    """`allowance` is how far the log evidence may fall short. Sampling can go on from the `start`."""

    log_evidence: float
    allowance: float
    parameters: frozenset[str]
    start: Start


def screen(problem: Problem, seed: int, to_beat: float = -math.inf) -> Screening:
    """The evidence under the fit's own noise. `to_beat` is a rival's log evidence.

    Importance sampling errs low when its proposal misses a part of the posterior, which shows as a few
    heavy weights. The allowance grows as they get fewer.
    """
    problem = condensed(problem)
    least_squares = fit_least_squares(problem, seed)
    problem = problem.anchored(least_squares.candidates)
    start = starting_mixture(problem, least_squares.candidates, seed)

    def evidence_of(weighted: WeightedSample) -> float:
        return weighted.log_evidence - problem.log_admissible_share

    def is_enough(weighted: WeightedSample) -> bool:
        return weighted.ess > _ENOUGH_ESS or evidence_of(weighted) < to_beat - _HOPELESS

    random = np.random.default_rng([seed, 9])
    weighted = importance_sample(problem.log_density, start, random, _ROUNDS, is_enough)
    allowance = 6 / weighted.ess + 2 / math.sqrt(weighted.ess)
    parameters = frozenset(problem.physical_names)
    return Screening(evidence_of(weighted), allowance, parameters, (least_squares, start))


def folds_of(problem: Problem, scheme: str) -> Integers:
    """The fold of each reading: fifths of each series in time order, or wells dealt into up to five folds.

    A phasor has no times to divide, so by either scheme it is left out whole.
    """
    folds = np.zeros(len(problem.observed), np.int64)
    wells: dict[str, int] = {}
    for number, (part, index, readings) in enumerate(problem.series()):
        observation = part.test.observations[index]
        if scheme == "well":
            folds[readings] = wells.setdefault(observation.name, len(wells)) % _MOST_WELL_FOLDS
        elif isinstance(observation, PhasorObservation):
            folds[readings] = number % _TIME_BLOCKS
        else:
            ranks = np.argsort(np.argsort(observation.times, kind="stable"))
            folds[readings] = ranks * _TIME_BLOCKS // len(ranks)
    if scheme == "well" and len(wells) < 2:
        raise InputError("cross-validation by well needs two wells or more. Use blocks of time.")
    return np.asarray(np.unique(folds, return_inverse=True)[1])


def _importance(log_likelihood: Floats) -> tuple[Floats, Floats]:
    """ArviZ's Pareto-smoothed estimate and its k, from (chain, draw, held-out part)."""
    from arviz_stats.base import array_stats

    terms = np.moveaxis(log_likelihood, 2, 0)
    # The smoothing fails on equal weights, which need none.
    flat = np.ptp(terms, axis=(1, 2)) < 1e-9
    elpd, k = terms[:, 0, 0].copy(), np.zeros(len(terms))
    if not flat.all():
        elpd[~flat], k[~flat] = array_stats.loo(terms[~flat])[:2]
    return elpd, np.nan_to_num(k, nan=np.inf)


def leave_one_out(log_likelihood: Floats) -> float | None:
    """ArviZ's LOO from the pointwise terms of independent noise, or None where its k says it fails."""
    elpd, k = _importance(log_likelihood)
    return float(elpd.sum()) if k.max() < _RELIABLE_K else None


def held_out_densities(fit: Fit, folds: Integers, whole_evidence: float) -> Floats:
    """log p(fold | the other folds) for each fold, with the correlation of the noise taken into account.

    Importance sampling from the full posterior gives it where that is reliable. Elsewhere the model is
    fitted again without the fold, and the density is the ratio of the two evidences.
    """
    assert fit.draws is not None
    problem, points = fit.problem, fit.draws.points
    z, rests = points.reshape(-1, points.shape[2]), [problem.counting(folds != f) for f in np.unique(folds)]
    terms = np.empty((len(z), len(rests)))
    for batch in problem.batches(len(z)):
        values = problem.values(z[batch])
        predicted = problem.predict(values)
        whole = problem.log_likelihood(values, predicted)
        terms[batch] = np.column_stack([whole - rest.log_likelihood(values, predicted) for rest in rests])
    densities, k = _importance(terms.reshape(*points.shape[:2], -1))
    proposal = proposal_from(points)
    start = combine([0.6, 0.4], [proposal, proposal.widened(2.5, 6.0)])
    for fold in np.flatnonzero(k >= _RELIABLE_K):
        rest = rests[fold]
        if not (folds != fold).any():
            densities[fold] = whole_evidence - problem.log_admissible_share
            continue
        draws = sample(target_of(rest, start), fit.seed + 1 + int(fold), _REFIT_ESS, _REFIT_BUDGET)
        densities[fold] = whole_evidence - log_evidence(rest.log_density, draws, fit.seed)[0]
    return densities


def difference_error(first: Floats, second: Floats) -> float:
    """The standard error of the difference of two sums over folds."""
    return math.sqrt(len(first) * np.var(first - second, ddof=1)) if len(first) > 1 else math.inf


def probabilities(log_evidences: Floats) -> Floats:
    """Posterior probabilities of models that were equally likely before."""
    return np.asarray(np.exp(log_evidences - log_sum_exp(log_evidences)))
