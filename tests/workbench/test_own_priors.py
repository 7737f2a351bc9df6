"""Priors that a script passes, scipy's distributions among them, and how a result moves under others."""

from pathlib import Path

import numpy as np
import pytest
from builders import S, T, between, pumping, series, theis
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import wellposed as wp
from wellposed.datasets.testfile.distributions import prior_of
from wellposed.datasets.welltest import Prior
from wellposed.inference.priors import build_space

QUICK = {"noise": "white", "seed": 1, "ess": 200}
SHARES = np.linspace(0.002, 0.998, 199)


def check_against_scipy(name, law):
    space = build_space({name: prior_of(name, law, name)})
    points = space.at_quantiles(SHARES[:, None])
    values = space.values(points)[name]
    assert_allclose(law.cdf(values), SHARES, atol=1e-4)
    assert_allclose(space.log_densities_of_values(points)[:, 0], law.logpdf(values), atol=0.01)


@given(st.floats(0.5, 50), st.floats(0.5, 50), st.floats(0.01, 1))
def test_any_beta_has_scipys_quantiles_and_density(a, b, scale):
    check_against_scipy("Sy", stats.beta(a, b, scale=scale))


@pytest.mark.parametrize(
    ("name", "law"),
    [
        ("T", stats.halfcauchy(scale=1e-3)),
        ("T", stats.weibull_min(0.7, scale=1e-7)),
        ("skin", stats.t(3, 2, 1)),
        ("skin", stats.cauchy()),
        ("skin", stats.rv_histogram(([1, 0, 2], [0, 1, 2, 3]))),
        ("Sy", stats.triang(0.3, 0.05, 0.3)),
        ("distance", stats.truncnorm(-1, 2, 30, 0.1)),
    ],
)
def test_heavy_tails_gaps_and_corners_are_kept(name, law):
    check_against_scipy(name, law)


def test_a_distribution_of_our_own_families_becomes_one_and_is_cut_at_what_is_possible():
    assert prior_of("T", stats.loguniform(1e-4, 1), "") == Prior("log-uniform", 1e-4, 1)
    assert prior_of("Sy", stats.uniform(0, 1.5), "") == Prior("uniform", 0, 1)
    assert prior_of("T", stats.lognorm(2, scale=T), "").sigma == pytest.approx(2)
    law = stats.gamma(2, scale=0.3)
    cut = prior_of("Sy", law, "")
    assert cut.table.values[-1] == 1 and law.cdf(cut.median) == pytest.approx(law.cdf(1) / 2)


@pytest.mark.parametrize(
    ("priors", "said"),
    [
        ({"S": stats.beta}, "priors.S: the distribution has no parameters"),
        ({"S": stats.beta(-1, 2)}, "not valid"),
        ({"S": stats.beta([1, 2], 2)}, "array of distributions"),
        ({"S": stats.beta(0.05, 0.05)}, "too sharp"),
        ({"T": stats.poisson(3)}, "not continuous"),
        ({"T": stats.norm(-7, 1)}, "distribution of the value itself"),
        ({"K": between(1, 2)}, "Did you mean 'Kr'"),
        ({"Sy": stats.beta(2, 5)}, "Sy is not a parameter of 'confined'"),
        ({"T": between(1, 2), "Kr": between(1, 2)}, "say the same thing"),
        ({"distance[P30]": 31}, "state it in the test itself"),
        ({"distance[P31]": between(20, 40)}, "Did you mean 'P30'"),
        ([between(1, 2)], "give a dict"),
    ],
)
def test_a_prior_that_cannot_be_meant_is_refused(priors, said):
    with pytest.raises(wp.InputError, match=said):
        wp.fit(pumping(), priors=priors, lm_only=True)


def test_draws_reproduce_a_beta_prior_where_the_data_say_nothing_and_reopen(tmp_path):
    law = stats.beta(2, 5, scale=1e-3)
    result = wp.fit(pumping(), noise="white", seed=1, ess=4000, priors={"S": law, "T": T, "sigma": 1e3})
    draws, found = result.tree["posterior"]["S"].values.ravel(), result.findings.estimates["S"]
    assert stats.kstest(draws, law.cdf).statistic < 1.7 / np.sqrt(found.ess) and found.decided_by == "prior"
    assert_allclose(result.tree["log_prior"]["S"].values.ravel(), law.logpdf(draws), atol=0.01)
    result.export(tmp_path)
    reopened = wp.open_result(tmp_path)
    assert reopened.tests[0].parameters == result.tests[0].parameters
    assert reopened.predict([1e4], 50).equals(result.predict([1e4], 50))
    assert "beta(2, 5, scale=0.001)" in (tmp_path / "report.html").read_text("utf-8")
    assert "beta(2, 5, scale=0.001)" in wp.check(reopened.tests[0]).parameters


def test_the_report_gives_the_one_end_at_which_a_prior_is_cut_as_a_limit(tmp_path, undrawn):
    cut = {"prior": "log-normal", "median": 2e-4, "sigma": 1, "high": 0.01}
    wp.fit(pumping(), priors={"S": cut}, **QUICK).export(tmp_path)
    assert "median 2e-4, sd of the logarithm 1, at most 0.01<" in (tmp_path / "report.html").read_text(
        "utf-8"
    )


def test_a_stored_result_with_a_tabulated_prior_and_a_derived_quantity_opens():
    stored = wp.open_result(Path(__file__).parents[1] / "fixtures" / "format-4" / "own-prior.nc")
    prior, law = stored.tests[0].parameters["S"], stats.beta(2, 5, scale=1e-3)
    assert_allclose(law.cdf(prior.table.values), stats.norm.cdf(prior.table.scores), atol=1e-9)
    assert stored.summary()["median"]["diffusivity"] == pytest.approx(T / S, rel=0.05)
    assert stored.predict([1e4], 50)["median"][0] == pytest.approx(theis(1e4, 50), rel=0.02)


def test_a_passed_prior_is_as_the_files_and_replaces_its_synonym():
    law = stats.gamma(50, scale=T / 50)
    passed = wp.fit(pumping(parameters={"Kr": between(1, 2)}), priors={"T": law}, **QUICK)
    assert passed.summary().equals(wp.fit(pumping(parameters={"T": law}), **QUICK).summary())


def test_in_a_joint_fit_a_prior_goes_to_all_tests_or_to_the_one_that_it_names():
    tests = [pumping(series(30), name="a"), pumping(series(30, seed=1), name="b")]
    priors = {"T": stats.gamma(2, scale=T), "sigma[b]": 0.01, "distance[a: P30]": stats.norm(30, 0.1)}
    posterior = wp.posterior(tests, noise="white", priors=priors)
    assert set(posterior.names) == {"T", "S", "distance[a: P30]", "sigma[a]"}


def test_in_a_comparison_a_prior_serves_the_models_that_have_it():
    compared = wp.compare(pumping(), ["confined", "leaky"], priors={"c": between(1e4, 1e5)}, **QUICK)
    assert compared.summary().probability["confined"] > 0.999
    with pytest.raises(wp.InputError, match="'confined' or 'leaky'"):
        wp.compare(pumping(), ["confined", "leaky"], priors={"Sy": between(0.1, 0.2)})


def test_a_design_starts_from_the_passed_priors():
    law = stats.gamma(5, scale=T / 5)
    found = wp.design(pumping(), 0.01, durations=["1 h"], noise="white", seed=1, priors={"T": law, "S": S})
    assert found.now == pytest.approx({"T": law.ppf(0.975) / law.ppf(0.025)}, rel=0.1)


def test_a_wider_prior_costs_a_needless_parameter_its_share_of_the_evidence():
    """Leakage is ruled out below some c and unseen above it, so the evidence is the prior's share above."""
    compared = wp.compare(pumping(), ["confined", "leaky"], priors={"c": between(1e11, 1e12)}, **QUICK)
    sets = {"tight aquitard": {"c": between(1e12, 1e13)}, "thin aquitard": {"c": between(1e4, 1e5)}}
    varied = wp.sensitivity(compared, sets, noise=[], ess=200)
    assert_allclose(varied.probabilities["leaky"], [0.5, 0.5, 0], atol=0.03)
    assert "with thin aquitard" in varied.conclusions[0] and "moves" in varied.conclusions[0]
    assert varied.summary().loc[("tight aquitard", "leaky", "c"), "low"] > 1e12


def test_sensitivity_names_the_estimates_that_move_and_those_that_do_not():
    fitted = wp.fit(pumping(), **QUICK)
    varied = wp.sensitivity(fitted, ess=200)
    assert list(varied.results) == ["as fitted", "field noise", "correlated noise", "wider priors"]
    moved = next(each for each in varied.conclusions if " T moves" in each)
    assert "with field noise" in moved and "wider priors" not in moved and "field noise" in repr(varied)
    steady = wp.sensitivity(fitted, noise=[], ess=200)
    assert steady.conclusions == (
        "With the model 'confined', no variant changes what can be said of T and S.",
    )
    assert steady.results["wider priors"].tests[0].parameters["T"] == Prior("log-uniform", 1e-10, 100)
    assert steady.to_dict()["estimates"][0]["median"] == fitted.summary()["median"]["T"]
    with pytest.raises(wp.InputError, match="a name of its own"):
        wp.sensitivity(fitted, {"T": between(1, 2)})
