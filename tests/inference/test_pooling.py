"""The hierarchical model against closed forms and a plain sampler, on made-up likelihoods."""

import numpy as np
import pytest
from scipy import stats

from wellposed.inference.directions import agreement, usual_ratio
from wellposed.inference.marginal import Marginal, ModelMarginal
from wellposed.inference.pooling import SPREAD_SCALE, Interval, pooled

LEVELS = (np.arange(4000) + 0.5) / 4000
BAND = [0.5, 0.025, 0.975]


def normal(centre, deviation):
    return Marginal([ModelMarginal(stats.norm(centre, deviation).ppf(LEVELS), np.zeros_like)])


def at_most(limit):
    """The likelihood is Φ((limit - x) / 0.5), and the prior ends 6 below the limit."""
    x = np.linspace(limit - 6, limit + 3, 5000)
    cumulative = stats.norm.cdf(limit, x, 0.5).cumsum()
    draws = np.interp(LEVELS, cumulative / cumulative[-1], x)
    return Marginal([ModelMarginal(draws, np.zeros_like, open_below=True)])


def logs(interval):
    return np.log([interval.median, interval.low, interval.high])


def drawn_exactly(centres, deviations, count=200_000):
    """The normal model by direct simulation (Gelman et al. 2013, section 5.4)."""
    random = np.random.default_rng(1)
    spreads = np.linspace(1e-4, 4 * SPREAD_SCALE, 8000)
    precisions = 1 / (deviations**2 + spreads[:, None] ** 2)
    total = precisions.sum(axis=1)
    means = precisions @ centres / total
    squares = (precisions * (centres - means[:, None]) ** 2).sum(axis=1)
    density = (np.log(precisions).sum(axis=1) - np.log(total) - squares - (spreads / SPREAD_SCALE) ** 2) / 2
    weights = np.exp(density - density.max())
    rows = random.choice(len(spreads), count, p=weights / weights.sum())
    spread, mean = spreads[rows], random.normal(means[rows], total[rows] ** -0.5)
    variance = 1 / (deviations[-1] ** -2 + spread**-2)
    last = random.normal(variance * (centres[-1] / deviations[-1] ** 2 + mean / spread**2), variance**0.5)
    return spread, mean, random.normal(mean, spread), last


@pytest.mark.parametrize(
    ("centres", "deviations"),
    [
        ([-11.0], [0.2]),
        ([-11.0, -9.5], [0.1, 0.4]),
        ([-12.0, -11.1, -13.4, -10.2, -11.8, -9.0], [0.1, 0.3, 0.05, 0.2, 0.6, 2.0]),
        ([-11.0, -11.02, -10.99, -11.05], [0.2] * 4),
        ([-11.0] * 7 + [-3.0], [0.1] * 8),
    ],
)
def test_normal_likelihoods_give_the_exact_posterior(centres, deviations):
    site = pooled({str(at): [normal(*pair)] for at, pair in enumerate(zip(centres, deviations, strict=True))})
    spread, *others = drawn_exactly(np.array(centres), np.array(deviations))
    ours = [site.mean, site.new_well, site.wells[str(len(centres) - 1)]]
    for interval, draws in zip(ours, others, strict=True):
        exact = np.quantile(draws, BAND)
        assert logs(interval) == pytest.approx(exact, abs=0.015 * (exact[2] - exact[1]))
    assert site.spread.median == pytest.approx(np.median(spread), rel=0.02)


def test_repeats_that_agree_do_not_narrow_a_well_and_those_that_differ_widen_it():
    others = {"B": [normal(-9, 0.2)], "C": [normal(-13, 0.2)]}
    one = logs(pooled({"A": [normal(-11, 0.2)], **others}).wells["A"])
    three = logs(pooled({"A": [normal(-11, 0.2)] * 3, **others}).wells["A"])
    apart = logs(pooled({"A": [normal(x, 0.2) for x in (-11.7, -11, -10.3)], **others}).wells["A"])
    assert three == pytest.approx(one, abs=1e-3)
    assert apart[0] == pytest.approx(-11, abs=0.02) and apart[2] - apart[1] > 2 * (one[2] - one[1])


def test_a_vague_repeat_leaves_a_sharp_one_as_it_is():
    sharp = logs(pooled({"A": [normal(-11, 0.1)]}).wells["A"])
    assert logs(pooled({"A": [normal(-11, 0.1), at_most(-8)]}).wells["A"]) == pytest.approx(sharp, abs=0.02)


def test_an_upper_limit_counts_as_a_censored_value():
    centres = np.array([-11.0, -10.0, -12.0])
    site = pooled({"limited": [at_most(-12.5)], **{str(x): [normal(x, 0.1)] for x in centres}})
    means, spreads = np.meshgrid(np.linspace(-22, 0, 1000), np.linspace(0.01, 7, 150))
    density = stats.norm.pdf(spreads, 0, SPREAD_SCALE) * stats.norm.cdf(-12.5, means, np.hypot(spreads, 0.5))
    for centre in centres:
        density *= stats.norm.pdf(centre, means, np.hypot(spreads, 0.1))
    exact = np.interp(BAND, density.sum(axis=0).cumsum() / density.sum(), means[0])
    assert logs(site.mean) == pytest.approx(exact, abs=0.05)
    assert site.wells["limited"].median < np.exp(-12.5)


def test_the_only_well_with_repeats_does_not_pass_its_scatter_on():
    erratic = [normal(x, 0.1) for x in (-12, -11, -10)]
    low, high = logs(pooled({"A": erratic, "B": [normal(-9, 0.1)]}).wells["B"])[1:]
    # An ordinary scatter of 0.1 with two degrees of freedom gives ±0.43. That of A would give ±4.
    assert high - low < 1.1


def test_a_prior_that_pulled_a_fit_is_divided_out():
    prior, likelihood = stats.norm(-9, 0.4), stats.norm(-11, 0.3)
    variance = 1 / (1 / prior.var() + 1 / likelihood.var())
    centre = variance * (prior.mean() / prior.var() + likelihood.mean() / likelihood.var())
    draws = stats.norm(centre, variance**0.5).ppf(LEVELS)
    site = pooled({"A": [Marginal([ModelMarginal(draws, prior.logpdf)])]})
    assert logs(site.wells["A"]) == pytest.approx(likelihood.ppf(BAND), abs=0.1)


def test_a_well_that_stands_apart_has_no_say():
    wells = {"A": [normal(-11, 0.2)], "B": [normal(-10, 0.2)]}
    site = pooled({**wells, "C": [normal(-7, 0.2)]}, frozenset("C"))
    assert logs(site.mean) == pytest.approx(logs(pooled(wells).mean), abs=0.01)
    assert np.log(site.wells["C"].median) == pytest.approx(-7, abs=0.1)


def test_directions_differ_beyond_a_tests_own_interval():
    def about(value):
        return Interval(value, value / 1.3, value * 1.3)

    assert agreement([about(1.0)], []) is None
    assert agreement([about(1.0), about(1.44)], [about(1.0)]).agrees
    halved = agreement([about(1.0)], [about(2.0)])
    assert not halved.agrees and halved.ratio == pytest.approx(0.5)
    wells = [agreement([about(value)], [about(1.0)]) for value in (0.5, 1.0, 2.0)]
    assert usual_ratio(wells).high == pytest.approx(2 ** (4.303 / 3**0.5), rel=1e-3)
