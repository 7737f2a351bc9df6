"""What a fit's readings say of one positive parameter: its posterior over its prior, in x = ln(value)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import xarray as xr
from scipy.interpolate import PchipInterpolator
from scipy.special import ndtr
from scipy.stats import gaussian_kde

from wellposed.datasets.welltest import Prior
from wellposed.forward.arrays import Floats
from wellposed.inference.assessment.findings import Estimate
from wellposed.inference.priors import build_space
from wellposed.inference.saving.tree import draws_of, parameters_of

LogDensity = Callable[[Floats], Floats]

_SCORES = np.linspace(-2.25, 2.25, 11)
"""The posterior is known by its quantiles at these normal scores, and has Gaussian tails beyond."""
_FARTHEST = 4.5
"""From this score on, the likelihood cannot rise, however the prior falls."""
_FEWEST_DRAWS, _FLAT = 100, 0.1
_NEAR_THE_END = 0.15
"""As a share of the width of the posterior's 95 % interval."""
_PLATEAU = 2
"""On an open side, the likelihood keeps its mean level between so many of the outermost quantiles."""


@dataclass(frozen=True, eq=False)
class ModelMarginal:
    """The `draws` of x under one model, its prior, and the sides on which the readings set no limit."""

    draws: Floats
    log_prior: LogDensity
    open_below: bool = False
    open_above: bool = False
    share: float = 1.0

    @cached_property
    def _knots(self) -> Floats:
        return np.asarray(np.quantile(self.draws, ndtr(_SCORES)) + 1e-9 * _SCORES)

    def _scores(self, x: Floats) -> Floats:
        knots = self._knots
        below = (_SCORES[3] - _SCORES[0]) / (knots[3] - knots[0]) * np.minimum(x - knots[0], 0)
        above = (_SCORES[-1] - _SCORES[-4]) / (knots[-1] - knots[-4]) * np.maximum(x - knots[-1], 0)
        return np.asarray(PchipInterpolator(knots, _SCORES)(np.clip(x, knots[0], knots[-1])) + below + above)

    def likelihood(self, edges: Floats) -> Floats:
        """In each cell, over the model's evidence."""
        centres = (edges[1:] + edges[:-1]) / 2
        scores = self._scores(edges)
        masses = np.where(scores[1:] < 0, np.diff(ndtr(scores)), -np.diff(ndtr(-scores)))
        near = np.flatnonzero((scores[1:] > -2 * _FARTHEST) & (scores[:-1] < 2 * _FARTHEST))
        ratios = np.zeros(len(centres))
        ratios[near] = masses[near] * np.exp(-self.log_prior(centres[near]))
        far_below = int(np.searchsorted(scores[1:], -_FARTHEST))
        far_above = int(np.searchsorted(scores[1:], _FARTHEST))
        ratios[: far_below + 1] = np.minimum.accumulate(ratios[: far_below + 1][::-1])[::-1]
        ratios[far_above:] = np.minimum.accumulate(ratios[far_above:])
        cells = np.searchsorted(centres, self._knots)
        if self.open_below:
            ratios[: cells[_PLATEAU]] = ratios[cells[0] : cells[_PLATEAU] + 1].mean()
        if self.open_above:
            ratios[cells[-1 - _PLATEAU] :] = ratios[cells[-1 - _PLATEAU] : cells[-1] + 1].mean()
        return ratios


@dataclass(frozen=True, eq=False)
class Marginal:
    """That of a fit, or of a comparison's models, each with its share."""

    models: Sequence[ModelMarginal]

    @property
    def reach(self) -> tuple[float, float]:
        """The least and the greatest draw."""
        draws = np.concatenate([model.draws for model in self.models])
        return float(draws.min()), float(draws.max())

    @property
    def open_below(self) -> bool:
        return any(model.open_below for model in self.models)

    @property
    def open_above(self) -> bool:
        return any(model.open_above for model in self.models)

    @property
    def has_no_limit(self) -> bool:
        return all(model.open_below and model.open_above for model in self.models)

    def likelihood(self, edges: Floats) -> Floats:
        """In each cell, up to a constant."""
        return np.asarray(sum(model.share * model.likelihood(edges) for model in self.models))


def _log_density(name: str, prior: Prior, slope: float, intercept: float, x: Floats) -> Floats:
    """Of x, where ln(value) = intercept + slope x has this prior. Beyond the prior's ends it stays level."""
    space = build_space({name: prior})
    points = space.points({name: np.exp(np.clip(intercept + slope * x, -300, 300))})
    stretch = np.log(abs(slope) * space.values(points)[name])
    return np.asarray(space.log_densities_of_values(points)[:, 0] + stretch)


def _stated_prior(tree: xr.DataTree, x: Floats) -> LogDensity | None:
    """The prior of x, if the parameter is a sampled one, or a multiple or a power of one, as K is of T."""
    draws = draws_of(tree)
    for name, prior in parameters_of(tree)[0].items():
        if name not in draws or draws[name].min() <= 0:
            continue
        sampled = np.log(draws[name])
        slope, intercept = np.polyfit(x, sampled, 1)
        if np.abs(intercept + slope * x - sampled).max() < 1e-6 * sampled.std():
            return partial(_log_density, name, prior, slope, intercept)
    return None


def _drawn_prior(drawn: Floats) -> LogDensity:
    """For a function of several parameters, a kernel estimate from the prior's draws. Without any, flat."""
    if len(drawn) < _FEWEST_DRAWS:
        return np.zeros_like
    places = np.linspace(np.quantile(drawn, 0.002), np.quantile(drawn, 0.998), 200)
    densities = gaussian_kde(drawn).logpdf(places)
    return lambda at: np.interp(at, places, densities)


def _reaches_the_ends(x: Floats, drawn: Floats, log_prior: LogDensity) -> tuple[bool, bool]:
    """Whether the draws run up to the lower and the upper end of a flat prior, which then sets that limit."""
    if len(drawn) < _FEWEST_DRAWS or np.ptp(log_prior(np.quantile(x, [0.05, 0.5, 0.95]))) > _FLAT:
        return False, False
    low, high = np.quantile(x, [0.025, 0.975])
    near = _NEAR_THE_END * (high - low)
    return bool(low - drawn.min() < near), bool(drawn.max() - high < near)


def model_marginal(tree: xr.DataTree, name: str, estimate: Estimate, share: float) -> ModelMarginal:
    """Of a parameter whose draws are all positive."""
    x = np.log(draws_of(tree)[name])
    prior_draws = draws_of(tree, "prior").get(name, np.empty(0))
    drawn = np.log(prior_draws[np.isfinite(prior_draws) & (prior_draws > 0)])
    log_prior = _stated_prior(tree, x) or _drawn_prior(drawn)
    below, above = _reaches_the_ends(x, drawn, log_prior)
    open_below = below or estimate.less_than is not None
    open_above = above or estimate.more_than is not None
    return ModelMarginal(x, log_prior, open_below, open_above, share)
