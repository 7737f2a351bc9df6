import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from wellposed.datasets.welltest import Prior
from wellposed.inference.priors import build_space

LAWS = [
    ("T", Prior("log-uniform", 1e-6, 1e-1), stats.loguniform(1e-6, 1e-1)),
    ("Sy", Prior("uniform", 0.01, 0.4), stats.uniform(0.01, 0.39)),
    ("skin", Prior("normal", mean=2.0, sd=3.0), stats.norm(2, 3)),
    ("Sy", Prior("normal", mean=0.1, sd=0.2), stats.truncnorm(-0.5, 4.5, 0.1, 0.2)),
    ("T", Prior("log-normal", median=1e-3, sigma=1.5), stats.lognorm(1.5, scale=1e-3)),
]


@pytest.mark.parametrize(("name", "prior", "law"), LAWS)
def test_density_in_unconstrained_space_has_the_right_jacobian(name, prior, law):
    space, z = build_space({name: prior}), np.linspace(-12, 12, 48_001)[:, None]
    mass = np.exp(space.log_density(z)) * (z[1, 0] - z[0, 0])
    np.testing.assert_allclose(np.cumsum(mass) - mass / 2, law.cdf(space.values(z)[name]), atol=1e-5)


@pytest.mark.parametrize(("name", "prior", "law"), LAWS)
def test_draws_and_stored_densities_follow_the_law(name, prior, law):
    space = build_space({name: prior})
    z = space.draw(np.random.default_rng(1), 5000)
    values = space.values(z)[name]
    assert stats.kstest(values, law.cdf).pvalue > 0.01
    np.testing.assert_allclose(space.log_densities_of_values(z)[:, 0], law.logpdf(values), atol=1e-8)


@given(st.floats(-20, 0), st.floats(0.01, 20), st.floats(0.001, 0.999))
def test_values_and_points_are_inverse(log_low, log_range, share):
    low, value = np.exp(log_low), np.exp(log_low + share * log_range)
    space = build_space({"T": Prior("log-uniform", low, low * np.exp(log_range))})
    assert space.values(space.points({"T": np.array([value])}))["T"][0] == pytest.approx(value, rel=1e-9)
