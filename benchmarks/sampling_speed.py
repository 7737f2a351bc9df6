"""Effective samples a second on Oude Korendijk with white and field noise, against TTim under emcee.

Both sides use one thread. wellposed is charged for the whole `wp.fit` call, and TTim for sampling alone,
with no first guess or burn-in. TTim is too slow for a chain that shows its autocorrelation time, so that
comes from a long run of the same sampler on the same posterior, through Theis' formula.

That autocorrelation time is 42 steps.
"""

from collections.abc import Callable

import emcee
import numpy as np
from scipy.special import exp1
from threadpoolctl import threadpool_limits
from timing import timed

import wellposed as wp
from wellposed.forward.arrays import Floats

WALKERS, TIMED_STEPS, LONG_STEPS, SEEDS = 16, 40, 10_000, range(1, 6)
EXACT = {"T": np.array([441.2, 462.9, 486.1]) / 86400, "S": np.array([1.473e-4, 1.776e-4, 2.122e-4])}
"""The 2.5, 50 and 97.5 % points of the posterior, by quadrature."""

Model = Callable[[wp.WellTest, float, float], list[Floats]]


def _theis(test: wp.WellTest, T: float, S: float) -> list[Floats]:
    scale = test.forcing.rates[0] / (4 * np.pi * T)
    return [scale * exp1(o.probe.distance**2 * S / (4 * T * o.times)) for o in test.observations]


def _ttim(test: wp.WellTest, T: float, S: float) -> list[Floats]:
    import ttim

    times = np.concatenate([o.times for o in test.observations])
    model = ttim.ModelMaq(T, [0, -1], Saq=S, tmin=times.min(), tmax=times.max())
    ttim.Well(model, rw=0.01, tsandQ=[(0, test.forcing.rates[0])])
    model.solve(silent=True)
    return [-model.head(o.probe.distance, 0, o.times)[0] for o in test.observations]


def _sampler(test: wp.WellTest, model: Model, steps: int) -> emcee.EnsembleSampler:
    """Flat priors on ln T, ln S and ln sigma, with the walkers started in the posterior."""
    observed = np.concatenate([o.values for o in test.observations])

    def log_density(point: Floats) -> float:
        T, S, sigma = np.exp(point)
        residuals = (np.concatenate(model(test, T, S)) - observed) / sigma
        return float(-0.5 * residuals @ residuals - len(observed) * point[2])

    sampler, random = emcee.EnsembleSampler(WALKERS, 3, log_density), np.random.RandomState(1)
    start = np.log([EXACT["T"][1], EXACT["S"][1], 0.05]) + 0.02 * random.standard_normal((WALKERS, 3))
    sampler.run_mcmc(emcee.State(start, random_state=random.get_state()), steps)
    return sampler


def run() -> None:
    test = wp.load("oude-korendijk")
    with threadpool_limits(1):
        wp.fit(test, noise="white", seed=0, threads=1)
        fits = [timed(lambda s=s: wp.fit(test, noise="white", seed=s, threads=1)) for s in SEEDS]
        wp.fit(test, seed=0, threads=1)
        defaults = [timed(lambda s=s: wp.fit(test, seed=s, threads=1)) for s in SEEDS]
        point = EXACT["T"][1], EXACT["S"][1]
        ours, theirs = (np.concatenate(model(test, *point)) for model in (_theis, _ttim))
        seconds = timed(lambda: _sampler(test, _ttim, TIMED_STEPS))[0] / ((TIMED_STEPS + 1) * WALKERS)
        autocorrelation = _sampler(test, _theis, LONG_STEPS).get_autocorr_time().max()
    summaries = [result.summary() for _, result in fits]
    spent, ess = np.mean([each for each, _ in fits]), np.mean([each.ess.min() for each in summaries])
    error = max(
        np.abs(each.loc[name, ["low", "median", "high"]] / exact - 1).max()
        for each in summaries
        for name, exact in EXACT.items()
    )
    peer = 1 / (seconds * autocorrelation)
    print(f"wellposed: {spent:.2f} s a fit, least ESS {ess:,.0f}, {ess / spent:,.0f} a second", end="; ")
    print(f"quantiles within {error:.1%} of the exact ones over {len(fits)} seeds")
    print(f"TTim: {seconds * 1e3:.1f} ms an evaluation, autocorrelation time {autocorrelation:.0f}", end=", ")
    print(f"{peer:.2f} a second; drawdown within {np.abs(theirs - ours).max() / ours.max():.0e} of Theis'")
    print(f"ratio {ess / spent / peer:,.0f}")
    spent, ess = np.mean([(seconds, result.summary().ess.min()) for seconds, result in defaults], axis=0)
    print(f"With field noise: {spent:.2f} s a fit, least ESS {ess:,.0f}, ratio {ess / spent / peer:,.0f}")
