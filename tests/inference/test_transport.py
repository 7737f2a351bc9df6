"""The learnt proposal. A sampler is exact only if its proposal draws from the density that it states."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from wellposed.inference.sampling.mixture import Mixture
from wellposed.inference.sampling.transport import Chart, Transport, refitted
from wellposed.inference.sampling.triangular import fit_triangular

CHART = Chart(np.array([[2], [3]]), np.array([[-6.0], [-4.0]]), np.array([[3.3], [2.6]]))
START = Mixture(np.ones(1), np.zeros((1, 4)), np.eye(4)[None], np.full(1, 6.0))


def bent(random, count):
    """Points on a bent ridge whose width varies, and their exact log density."""
    z = random.standard_normal((count, 4))
    log_width = 0.5 * z[:, 2] - 2
    densities = stats.norm.logpdf(z).sum(axis=1) - log_width
    z[:, 0] = np.logaddexp(0, 2 * z[:, 1]) + np.exp(log_width) * z[:, 0]
    return z, densities


def test_one_map_follows_a_bent_funnel():
    random = np.random.default_rng(0)
    fitted = fit_triangular(bent(random, 2000)[0], np.ones(2000), 2, np.array([], int), random)
    points, exact = bent(random, 5000)
    gaussian = stats.multivariate_normal(points.mean(axis=0), np.cov(points.T))
    assert (
        0 < np.mean(exact - fitted.log_density(points)) < 0.12 < 1 < np.mean(exact - gaussian.logpdf(points))
    )


@settings(max_examples=6, deadline=None, derandomize=True)
@given(seed=st.integers(0, 1000), physical=st.integers(0, 2))
def test_a_proposal_draws_from_the_density_that_it_states(seed, physical):
    """Weighted by it, its draws give the mass and the mean of another density."""
    random, proposal = np.random.default_rng(seed), Transport(START, CHART, (), (), np.ones(1))
    for _ in range(2):
        points = random.standard_normal((1500, 4))
        points[:, 0] += 0.5 * points[:, 1] ** 2
        proposal = refitted(proposal, points, random.random(1500), physical, True, random)
    points, other = proposal.draw(random, 60_000), stats.multivariate_normal(np.full(4, 0.2), 0.3)
    weights = np.exp(other.logpdf(points) - proposal.log_density(points))
    assert weights.mean() == pytest.approx(1, abs=0.04)
    np.testing.assert_allclose(weights @ points / weights.sum(), 0.2, atol=0.03)


def test_the_chart_can_be_undone_and_keeps_volumes():
    points = 2 * np.random.default_rng(0).standard_normal((50, 4))
    np.testing.assert_allclose(CHART.back(CHART.forth(points)), points, atol=1e-12)
    slopes = [(CHART.forth(points + step) - CHART.forth(points - step)) / 2e-6 for step in 1e-6 * np.eye(4)]
    np.testing.assert_allclose(np.linalg.det(np.stack(slopes, axis=1)), 1, atol=1e-6)
