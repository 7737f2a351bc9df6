"""Mixtures of Student's t, fitted to draws and used as a proposal for sampling and for the evidence."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wellposed.forward.arrays import Booleans, Floats, Integers

Random = np.random.Generator | np.random.RandomState


def log_sum_exp(terms: Floats) -> Floats:
    """Over the first axis. scipy's version spends longer on checks than these small arrays take."""
    top = terms.max(axis=0)
    return np.asarray(top + np.log(np.exp(terms - top).sum(axis=0)))


def choose(log_shares: Floats, random: Random) -> Integers:
    """A component for each point, drawn by its share."""
    below = np.exp(log_shares).cumsum(axis=0)[:-1] < random.random(log_shares.shape[1])
    return np.asarray(below.sum(axis=0))


def cholesky_of(roots: Floats) -> Floats:
    """The Cholesky factor of each R R'. QR avoids forming a matrix whose condition is the square."""
    upper = np.linalg.qr(roots.transpose(0, 2, 1), mode="r")
    return np.asarray((upper * np.sign(np.einsum("kii->ki", upper))[:, :, None]).transpose(0, 2, 1))


@dataclass(frozen=True, eq=False)
class Mixture:
    """`factors` are the Cholesky factors of the components' scale matrices."""

    weights: Floats
    means: Floats
    factors: Floats
    degrees: Floats

    def __post_init__(self) -> None:
        """Rounding depends on an array's layout, and one that is read from a checkpoint is contiguous."""
        for name, array in vars(self).items():
            object.__setattr__(self, name, np.ascontiguousarray(array))

    @cached_property
    def _whitening(self) -> tuple[Floats, Floats]:
        """The inverse factors, one above the other, and what they make of the means less the first."""
        inverses = np.linalg.inv(self.factors)
        shifts = inverses @ (self.means - self.means[0])[:, :, None]
        return np.vstack(list(inverses)), shifts.reshape(-1, 1)

    @cached_property
    def _log_constants(self) -> Floats:
        axes = self.means.shape[1]
        gammas = [math.lgamma((v + axes) / 2) - math.lgamma(v / 2) for v in self.degrees]
        volumes = np.log(np.einsum("kii->ki", self.factors)).sum(axis=1)
        return np.asarray(np.log(self.weights) + gammas - axes / 2 * np.log(math.pi * self.degrees) - volumes)

    def squared_distances(self, points: Floats) -> Floats:
        """Mahalanobis distances, as (component, point)."""
        inverses, shifts = self._whitening
        whitened = inverses @ (points - self.means[0]).T
        whitened -= shifts
        whitened = whitened.reshape(*self.means.shape, len(points))
        return np.asarray(np.einsum("kan,kan->kn", whitened, whitened))

    def log_terms(self, distances: Floats) -> Floats:
        """Log of weight times density, as (component, point)."""
        degrees = self.degrees[:, None]
        falls = (degrees + self.means.shape[1]) / 2 * np.log1p(distances / degrees)
        return np.asarray(self._log_constants[:, None] - falls)

    def log_density(self, points: Floats) -> Floats:
        return log_sum_exp(self.log_terms(self.squared_distances(points)))

    def log_shares(self, points: Floats) -> Floats:
        """The log of each component's share of the density, as (component, point)."""
        terms = self.log_terms(self.squared_distances(points))
        return terms - log_sum_exp(terms)

    def draw_components(self, random: Random, count: int) -> Integers:
        return np.searchsorted(np.cumsum(self.weights)[:-1], random.random(count))

    def draw(self, random: Random, count: int) -> Floats:
        chosen = self.draw_components(random, count)
        shocks = random.standard_normal((count, self.means.shape[1]))
        shocks *= np.sqrt(self.degrees[chosen] / random.chisquare(self.degrees[chosen]))[:, None]
        return np.asarray(self.means[chosen] + np.einsum("nab,nb->na", self.factors[chosen], shocks))

    def only(self, kept: Booleans) -> "Mixture":
        """The mixture of these components alone."""
        weights = self.weights[kept] / self.weights[kept].sum()
        return Mixture(weights, self.means[kept], self.factors[kept], self.degrees[kept])

    def marginal(self, columns: Integers) -> "Mixture":
        """The mixture of these columns alone."""
        return Mixture(
            self.weights, self.means[:, columns], cholesky_of(self.factors[:, columns]), self.degrees
        )

    def widened(self, factor: float, degrees: float) -> "Mixture":
        """The same centres with heavier tails."""
        return Mixture(self.weights, self.means, factor * self.factors, np.full(len(self.weights), degrees))


def combine(shares: Sequence[float], mixtures: Sequence[Mixture]) -> Mixture:
    """One mixture that draws from each of these with its share."""
    weights = np.concatenate([share * m.weights for share, m in zip(shares, mixtures, strict=True)])
    return Mixture(
        weights / weights.sum(),
        np.concatenate([m.means for m in mixtures]),
        np.concatenate([m.factors for m in mixtures]),
        np.concatenate([m.degrees for m in mixtures]),
    )


def moment_matched(points: Floats, weights: Floats, stretch: Floats | float = 1.0) -> Mixture:
    """A Student's t with the moments of the points under each row of weights."""
    masses = weights.sum(axis=1)
    means = weights @ points / masses[:, None]
    centred = (points - means[:, None]) * stretch
    covariances = (centred.transpose(0, 2, 1) * weights[:, None]) @ centred / masses[:, None, None]
    covariances += (1e-10 * covariances + 1e-24) * np.eye(points.shape[1])
    return Mixture(masses / masses.sum(), means, np.linalg.cholesky(covariances), np.full(len(masses), 8.0))


def _from_shares(points: Floats, shares: Floats) -> Mixture:
    """The Gaussian maximisation step, with mildly heavy tails put on afterwards."""
    axes = points.shape[1]
    enough = shares.sum(axis=1) > min(axes + 2, 0.5 * len(points))
    shares = shares[enough] if enough.any() else shares.sum(axis=0, keepdims=True)
    counts = shares.sum(axis=1)
    means = shares @ points / counts[:, None]
    centred = points - means[:, None]
    covariances = (centred.transpose(0, 2, 1) * shares[:, None]) @ centred / counts[:, None, None]
    # Walkers repeat themselves, so a small component is drawn towards the mean shape.
    pooled = np.tensordot(counts / counts.sum(), covariances, 1)
    pull = (axes / (counts + axes))[:, None, None]
    covariances = (1 - pull) * covariances + pull * pooled + np.diag(1e-10 * np.diag(pooled) + 1e-24)
    return Mixture(
        counts / counts.sum(), means, np.linalg.cholesky(covariances), np.full(len(counts), 12.0 + axes)
    )


def _refine(points: Floats, mixture: Mixture, iterations: int) -> Mixture:
    for _ in range(iterations):
        mixture = _from_shares(points, np.exp(mixture.log_shares(points)))
    return mixture


def _split(points: Floats, mixture: Mixture) -> Mixture:
    """Halve each component along the direction in which its points are least Gaussian."""
    shares, halves = np.exp(mixture.log_shares(points)), []
    for share, mean, factor in zip(shares, mixture.means, mixture.factors, strict=True):
        whitened = np.linalg.solve(factor, (points - mean).T).T
        # A ridge bends, or a funnel opens, along the direction whose square best predicts the rest.
        weighted = whitened * share[:, None]
        third = np.stack([(weighted * column[:, None]).T @ whitened for column in whitened.T])
        direction = np.linalg.svd(third.reshape(len(mean), -1), full_matrices=False)[0][:, 0]
        candidates = np.column_stack([whitened @ direction, (points - mean) / np.linalg.norm(factor, axis=1)])
        moments = [share @ candidates**power / share.sum() for power in (2, 3, 4)]
        oddness = moments[1] ** 2 / moments[0] ** 3 + (moments[2] / moments[0] ** 2 - 3) ** 2 / 4
        oddness[0] = np.square(third / share.sum()).sum() / len(mean) + oddness[0]
        side = candidates[:, np.argmax(oddness)] > 0
        halves += [share * side, share * ~side]
    return _from_shares(points, np.array(halves))


def fit_mixture(training: Floats, checking: Floats, most: int = 32) -> Mixture:
    """Double the components while that predicts the `checking` points better, then fit to both sets."""
    best = _from_shares(training, np.ones((1, len(training))))
    score = best.log_density(checking).mean()
    while 2 * len(best.weights) <= most:
        finer = _refine(training, _split(training, best), 8)
        finer_score = finer.log_density(checking).mean()
        if finer_score < score + 0.02:
            break
        best, score = finer, finer_score
    return _refine(np.vstack([training, checking]), best, 4)


def covering_mixture(training: Floats, checking: Floats, most: int, fallback: Mixture) -> Mixture:
    """A proposal that leaves no part of the draws' distribution thinly covered, where a walker would stick.

    The draws that the fit explains worst get a wide mixture of their own, and `fallback` a small share.
    """
    fitted = fit_mixture(training, checking, most)
    points = np.vstack([training, checking])
    outlying = points[np.argsort(fitted.log_density(points))[: max(len(points) // 10, 8 * points.shape[1])]]
    fringe = _from_shares(outlying, np.ones((1, len(outlying))))
    for _ in range(2 + (len(fitted.weights) > 4)):
        fringe = _refine(outlying, _split(outlying, fringe), 3)
    return combine([0.82, 0.14, 0.04], [fitted, fringe.widened(1.15, 4.0), fallback])
