"""One well at one period fixes two numbers. The posterior is then a ridge, whose arms a short run misses."""

import pytest
from builders import between, one_period, pumping, series

import wellposed as wp
from wellposed.inference.fitting import quiet_numerics
from wellposed.inference.optimising.least_squares import fit_least_squares
from wellposed.inference.problem import build_problem
from wellposed.inference.sampling.laplace import is_underdetermined, starting_mixture


def underdetermined(tests, noise):
    problem = build_problem(tests, noise=noise)
    with quiet_numerics():
        candidates = fit_least_squares(problem, 1).candidates
        problem = problem.anchored(candidates)
        return is_underdetermined(problem, starting_mixture(problem, candidates, 1))


@pytest.mark.parametrize("noise", ["white", "field"])
def test_a_thin_ridge_is_known_before_sampling(noise):
    assert underdetermined([one_period()], noise)
    assert not underdetermined([one_period(parameters={"Sy": 2e-3, "epsilon": 0.01})], noise)
    assert not underdetermined([pumping(series(30), model="leaky")], noise)


@pytest.mark.parametrize("seed", [1, 2])
def test_a_short_run_gives_the_arms_their_weight(seed):
    """The exact shares are from 8 million draws of the prior, weighted as in `benchmarks/tails.py`."""
    test = one_period(0.018, count=60, parameters={"sigma": 0.018, "T": between(1e-5, 10)})
    draws = wp.fit(test, noise="white", seed=seed).tree["posterior"]
    assert float((draws["T"] < 2e-4).mean()) == pytest.approx(0.055, abs=0.03)
    assert float((draws["S"] < 1e-3).mean()) == pytest.approx(0.133, abs=0.04)
