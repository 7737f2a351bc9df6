"""A parameter over a site, from fits that were made one by one: a hierarchical model of its logarithm.

    θ_i ~ Normal(μ, τ²)         the wells, about the site's mean μ with the spread τ
    x_ij = θ_i + e_ij           what test j would show of well i, with a scatter e between repeats

μ has a flat prior and τ a half-normal one (Gelman 2006). Each fit gives a likelihood of its x. The errors of
a well's fits are taken as wholly shared, since its geometry, skin and storage are, so that repeats average
out the scatter and nothing else. All is integrated on a grid, with no random numbers.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats
from scipy.signal import fftconvolve
from scipy.special import ndtr

from wellposed.forward.arrays import Floats
from wellposed.inference.marginal import Marginal
from wellposed.inference.predictive.draws import BAND

SPREAD_SCALE = 2.0
"""Of the prior of τ, in natural logarithms. It matters only with a few wells."""
_SPREAD_EDGES = 3.5 * SPREAD_SCALE * np.linspace(0, 1, 61) ** 2
_MEAN_MARGIN, _MARGIN = 12.0, 30.0
"""How far μ, and the grid, reach beyond the fits' draws."""
_FEWEST_CELLS, _MOST_CELLS = 2**11, 2**15
_LEVELS = ndtr(np.linspace(-6, 6, 601))
_SITE_FREEDOM = 2.0
"""In a well's scatter, the site's usual scatter counts as much as so many repeats."""
_ORDINARY_VARIANCES = (0.1**2, 0.1**2)
"""Where few wells have repeats, a large scatter is weighed against these of two ordinary wells."""
_ROUNDING = 1e-12
"""Below this share of its peak, a convolution by Fourier transform holds only rounding errors."""


@dataclass(frozen=True)
class Interval:
    """The median and the central 95 %."""

    median: float
    low: float
    high: float


@dataclass(frozen=True)
class Pooled:
    """In the parameter's SI unit, but for the `spread` between wells and the `scatter` between repeats.

    Those are standard deviations of the natural logarithm. The `mean` is geometric.
    """

    mean: Interval
    new_well: Interval
    wells: Mapping[str, Interval]
    spread: Interval
    scatter: float


def _quantiles(edges: Floats, masses: Floats, levels: Floats) -> Floats:
    cumulative = np.append(0.0, np.cumsum(masses))
    return np.asarray(np.interp(levels, cumulative / cumulative[-1], edges))


def _band(edges: Floats, masses: Floats) -> Floats:
    return _quantiles(edges, masses, np.array(list(BAND.values())))


def _interval(edges: Floats, masses: Floats) -> Interval:
    return Interval(*np.exp(_band(edges, masses)).tolist())


def _blurred(masses: Floats, kernel: Floats) -> Floats:
    blurred = fftconvolve(masses, kernel, mode="same")
    return np.where(blurred > _ROUNDING * blurred.max(), blurred, 0.0)


def _kernel(step: float, scale: float, freedom: float = math.inf) -> Floats:
    """The mass in each cell of a normal distribution, or of Student's t."""
    reach = math.ceil(min((8 if freedom == math.inf else 60) * scale, _MARGIN) / step)
    scores = (np.arange(-reach, reach + 2) - 0.5) * step / scale
    cumulative: Floats = ndtr(scores) if freedom == math.inf else stats.t.cdf(scores, freedom)
    return np.diff(cumulative)


@dataclass(frozen=True, eq=False)
class _Repeats:
    """The quantiles of each test's likelihood in one well, as (test, level)."""

    quantiles: Floats

    def _at(self, level: float) -> Floats:
        return np.array([np.interp(level, _LEVELS, row) for row in self.quantiles])

    def weights(self, scatter: float) -> Floats:
        deviations = (self._at(ndtr(1)) - self._at(ndtr(-1))) / 2
        precisions = 1 / (deviations**2 + scatter**2)
        return np.asarray(precisions / precisions.sum())

    def own_scatter(self, scatter: float) -> tuple[float, float]:
        """The weighted sum of squares between the tests' medians, and its degrees of freedom."""
        weights, medians = self.weights(scatter), self._at(0.5)
        count = 1 / float(weights @ weights)
        return count * float(weights @ (medians - weights @ medians) ** 2), count - 1

    def likelihood(self, edges: Floats, scatter: float) -> Floats:
        """Errors that are wholly shared average quantile by quantile. The mean's scatter is Student's t."""
        weights = self.weights(scatter)
        masses: Floats = np.diff(np.interp(edges, weights @ self.quantiles, _LEVELS))
        if scatter == 0:
            return masses
        count = 1 / float(weights @ weights)
        step = float(edges[1] - edges[0])
        return _blurred(masses, _kernel(step, scatter / math.sqrt(count), _SITE_FREEDOM + count - 1))


def _scatters(wells: Mapping[str, _Repeats]) -> tuple[float, dict[str, float]]:
    """The site's usual scatter between repeats, and each well's, which is drawn towards it.

    The usual one is a median, so that one erratic well does not widen all the others.
    """
    usual, own = 0.0, dict.fromkeys(wells, 0.0)
    for _ in range(8):
        sums = {name: well.own_scatter(own[name]) for name, well in wells.items()}
        variances = [total / stats.chi2.median(freedom) for total, freedom in sums.values() if freedom >= 0.5]
        if variances:
            usual = math.sqrt(min(np.median(variances), np.median([*variances, *_ORDINARY_VARIANCES])))
        for name, (total, freedom) in sums.items():
            own[name] = math.sqrt((_SITE_FREEDOM * usual**2 + total) / (_SITE_FREEDOM + freedom))
    return usual, own


def _telling(tests: Sequence[Marginal]) -> Sequence[Marginal]:
    """A test that sets one limit only adds nothing to a repeat that sets both."""
    return [test for test in tests if not (test.open_below or test.open_above)] or tests


def _grid(tests: Sequence[Marginal]) -> tuple[Floats, Floats]:
    """The cells' edges, and the prior of μ. Where no fit limits μ, it ends where the fits' priors do."""
    low = min(test.reach[0] for test in tests)
    high = max(test.reach[1] for test in tests)
    narrowest = min(test.reach[1] - test.reach[0] for test in tests)
    count = np.clip(40 * (high - low + 2 * _MARGIN) / narrowest, _FEWEST_CELLS, _MOST_CELLS)
    edges = np.linspace(low - _MARGIN, high + _MARGIN, int(count) + 1)
    if not all(test.open_below for test in tests):
        low -= _MEAN_MARGIN
    if not all(test.open_above for test in tests):
        high += _MEAN_MARGIN
    return edges, ((edges[1:] > low) & (edges[:-1] < high)).astype(float)


def pooled(wells: Mapping[str, Sequence[Marginal]], apart: frozenset[str] = frozenset()) -> Pooled:
    """The site and its wells. Those `apart` are estimated too, but have no say in the others."""
    counted = [name for name in wells if name not in apart]
    edges, prior = _grid([test for tests in wells.values() for test in tests])
    step = float(edges[1] - edges[0])
    repeats = {
        name: _Repeats(
            np.array([_quantiles(edges, test.likelihood(edges), _LEVELS) for test in _telling(tests)])
        )
        for name, tests in wells.items()
    }
    scatter, scatters = _scatters({name: repeats[name] for name in counted})
    likelihoods = {
        name: well.likelihood(edges, scatters.get(name, scatter)) for name, well in repeats.items()
    }

    spreads = (_SPREAD_EDGES[1:] + _SPREAD_EDGES[:-1]) / 2
    kernels = [_kernel(step, spread) for spread in spreads]
    with np.errstate(divide="ignore"):
        logarithms = np.log(np.outer(np.diff(ndtr(_SPREAD_EDGES / SPREAD_SCALE)), prior))
        for row, kernel in enumerate(kernels):
            logarithms[row] += sum(np.log(_blurred(likelihoods[name], kernel)) for name in counted)
    joint = np.exp(logarithms - logarithms.max())

    new_well = np.zeros(len(prior))
    others = {name: np.zeros(len(prior)) for name in counted}
    for means, kernel in zip(joint, kernels, strict=True):
        if means.max() < _ROUNDING:
            continue
        new_well += _blurred(means, kernel)
        for name in counted:
            # What the other wells say of this one: the posterior of μ without this well's own factor.
            own = _blurred(likelihoods[name], kernel)
            without = np.divide(means, own, out=np.zeros(len(own)), where=own > 0)
            others[name] += np.maximum(fftconvolve(without, kernel, mode="same"), 0.0)
    unrelated = new_well + _ROUNDING * new_well.max()
    return Pooled(
        _interval(edges, joint.sum(axis=0)),
        _interval(edges, new_well),
        {name: _interval(edges, likelihoods[name] * others.get(name, unrelated)) for name in wells},
        Interval(*_band(_SPREAD_EDGES, joint.sum(axis=1)).tolist()),
        scatter,
    )
