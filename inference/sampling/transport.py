"""A proposal made of triangular maps, and how it is fitted to weighted points."""

import math
from dataclasses import dataclass, replace

import numpy as np

from wellposed.forward.arrays import Floats, Integers
from wellposed.inference.sampling.mixture import Mixture, log_sum_exp, moment_matched
from wellposed.inference.sampling.triangular import Triangular, fit_triangular
from wellposed.inference.sampling.weighting import effective_count

_START_SHARE, _WIDE_SHARE = 0.03, 0.1
_STRETCH = 1.6  # Of the wide ellipsoids, along the physical parameters.
_MOST_MAPS, _MOST_POINTS, _MOST_POINTS_EACH = 12, 8000, 2000


@dataclass(frozen=True, eq=False)
class Chart:
    """Coordinates in which two sizes of noise become their total and their ratio. The Jacobian is 1.

    Either noise can stand in for the other, which bends their posterior into an L, and this straightens
    it. `pairs` (2, pair) are columns, in which the log of a size is about `centres + scales * z`.
    """

    pairs: Integers
    centres: Floats
    scales: Floats

    def forth(self, points: Floats) -> Floats:
        out, logs = points.copy(), self.centres + self.scales * points[:, self.pairs]
        out[:, self.pairs[0]] = np.logaddexp(2 * logs[:, 0], 2 * logs[:, 1]) / 2 / self.scales[0]
        out[:, self.pairs[1]] = (logs[:, 1] - logs[:, 0]) / self.scales[1]
        return out

    def back(self, points: Floats) -> Floats:
        out, (total, ratio) = points.copy(), (self.scales * points[:, self.pairs]).swapaxes(0, 1)
        first = total - np.logaddexp(0, 2 * ratio) / 2
        out[:, self.pairs] = (np.stack([first, first + ratio], axis=1) - self.centres) / self.scales
        return out


PLAIN_CHART = Chart(np.empty((2, 0), int), np.empty((2, 0)), np.empty((2, 0)))


@dataclass(frozen=True, eq=False)
class Transport:
    """A mixture of maps in a chart, and of the `start`, so that none of that is lost.

    A map can mistake the edge of what has been tried for the posterior's own. So the mixture also has
    `wide` ellipsoids, which look straight on. The `weights` are for the maps, these, and the start.
    """

    start: Mixture
    chart: Chart
    maps: tuple[Triangular, ...]
    wide: tuple[Mixture, ...]
    weights: Floats

    @property
    def _charted(self) -> tuple[Triangular | Mixture, ...]:
        return (*self.maps, *self.wide)

    def _log_terms(self, points: Floats) -> Floats:
        charted = self.chart.forth(points)
        terms = [*(each.log_density(charted) for each in self._charted), self.start.log_density(points)]
        return np.asarray(np.log(self.weights)[:, None] + terms)

    def log_density(self, points: Floats) -> Floats:
        batches = np.array_split(points, 1 + len(points) // 1500)
        return np.concatenate([log_sum_exp(self._log_terms(batch)) for batch in batches])

    def draw(self, random: np.random.Generator, count: int) -> Floats:
        *counts, rest = random.multinomial(count, self.weights)
        drawn = [self.chart.back(each.draw(random, n)) for each, n in zip(self._charted, counts, strict=True)]
        return random.permutation(np.vstack([*drawn, self.start.draw(random, rest)]))

    def shares(self, points: Floats) -> Floats:
        """Each map's share of each point."""
        if len(self.maps) < 2:
            return np.ones((1, len(points)))
        terms = self._log_terms(points)[: len(self.maps)]
        return np.exp(terms - log_sum_exp(terms))


def _thinned(weights: Floats, most: int, random: np.random.Generator) -> tuple[Integers, Floats]:
    """About `most` points at most, and their weights: heavy ones all, and light ones by lot."""
    floor = weights.sum() / (2.5 * effective_count(weights))
    for _ in range(4):
        floor *= max(1.0, np.minimum(weights / floor, 1).sum() / most)
    kept = np.flatnonzero(random.random(len(weights)) * floor < weights)
    return kept, np.maximum(weights[kept], floor)


def _gaussian_terms(points: Floats, weights: Floats) -> Floats:
    """The log density, less a constant, of a Gaussian with the points' moments and the weights' sum."""
    mass = weights.sum() + 1e-300
    centred = points - weights @ points / mass
    factor = np.linalg.cholesky(centred.T * weights @ centred / mass + 1e-8 * np.eye(points.shape[1]))
    whitened = centred @ np.linalg.inv(factor).T
    return np.asarray(
        math.log(mass) - np.log(factor.diagonal()).sum() - np.einsum("na,na->n", whitened, whitened) / 2
    )


def _halves(points: Floats, weights: Floats, fewest: float) -> tuple[float, Floats]:
    """What two Gaussians gain over one, and the first one's share of each point. Each axis gives a start."""
    centred = points - weights @ points / weights.sum()
    points = centred / np.sqrt(weights @ np.square(centred) / weights.sum() + 1e-24)
    whole = _gaussian_terms(points, weights)

    def refined(share: Floats, iterations: int) -> tuple[float, Floats]:
        for _ in range(iterations):
            first, second = (_gaussian_terms(points, weights * own) for own in (share, 1 - share))
            both = np.logaddexp(first, second)
            share = np.exp(first - both)
        enough = min(effective_count(weights * share), effective_count(weights * (1 - share))) > fewest
        return float(weights @ (both - whole)) * enough, share

    best = max((refined(1.0 * (column > 0), 3) for column in points.T), key=lambda found: found[0])
    return max(best, refined(best[1], 6), key=lambda found: found[0])


def _with_split(points: Floats, shares: Floats, fewest: float) -> Floats:
    """The weights (map, point), with those of one of the heaviest maps parted in two."""
    gains = []
    for index in np.argsort(-shares.sum(axis=1))[:3]:
        own = np.flatnonzero(shares[index] > 1e-3 * shares[index].max())
        gain, share = _halves(points[own], shares[index, own], fewest)
        gains.append((gain, index, own, share))
    gain, index, own, share = max(gains, key=lambda found: found[0])
    if gain < 0.02 * shares.sum():
        return shares
    parted = np.zeros(shares.shape[1])
    parted[own] = share * shares[index, own]
    return np.vstack([np.delete(shares, index, axis=0), parted, shares[index] - parted])


def refitted(
    old: Transport, points: Floats, weights: Floats, physical: int, split: bool, random: np.random.Generator
) -> Transport:
    """One step of expectation-maximisation, with one more map if `split` and there are points for it."""
    kept, weights = _thinned(weights, _MOST_POINTS, random)
    charted, shares = old.chart.forth(points[kept]), old.shares(points[kept]) * weights
    fewest = 10 + 1.5 * points.shape[1]
    sizes = np.array([effective_count(own) for own in shares])
    shares = shares[(sizes > fewest) | (sizes == sizes.max())]
    if split and len(shares) < _MOST_MAPS and sizes.sum() > 20 * points.shape[1] * len(shares):
        shares = _with_split(charted[:, : physical or None], shares, 2 * fewest)
    maps = []
    for own in shares:
        kept, weights = _thinned(own, _MOST_POINTS_EACH, random)
        maps.append(fit_triangular(charted[kept], weights, physical, old.chart.pairs[1], random))
    masses = shares.sum(axis=1) ** 0.8
    weights = np.append((1 - _WIDE_SHARE - _START_SHARE) * masses / masses.sum(), [_WIDE_SHARE, _START_SHARE])
    wide = moment_matched(charted, shares, np.where(np.arange(points.shape[1]) < physical, _STRETCH, 1.0))
    return replace(old, maps=tuple(maps), wide=(wide,), weights=weights)
