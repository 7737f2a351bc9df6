"""Why short runs are thin in the tails of a bent ridge. The target is two parabolic ridges.

Straightened, each of its four coordinates is standard normal, so its variance should be 1. Walkers that
start from exact draws show what is left once the start is not to blame.

    Run                   Seeds  Mean variance  Sharper ridge  95 % holds
    The default           150    0.961 ± 0.002  0.85           92.1 %
    From exact draws      150    0.994 ± 0.002  0.98           94.5 %
    ess=10_000            50     0.987 ± 0.001  0.95           94.3 %
    sampler="emcee"       30     0.980 ± 0.004  0.92           93.7 %

A proposal runs straight on where a ridge bends beyond the points that it has seen, so it is too thin at the
far ends. Walkers begin inside those ends and seldom step into them. A run of the default length stops before
they have filled, and R-hat cannot see it, since every ensemble lacks the same part.
"""

from dataclasses import replace

import numpy as np

from wellposed.forward.arrays import Floats
from wellposed.inference.sampling.ensembles import Run, Target
from wellposed.inference.sampling.independence import IndependenceSampler
from wellposed.inference.sampling.mixture import Mixture
from wellposed.inference.sampling.sampler import sample

BENDS, WIDTHS = np.array([1.0, 0.5]), np.array([0.3, 0.5])
START = Mixture(np.ones(1), np.zeros((1, 4)), np.eye(4)[None], np.full(1, 6.0))
BUDGET = 1_000_000
CASES = {
    "default": ("independence", 1000, False, 150),
    "default, ESS 10,000": ("independence", 10_000, False, 50),
    "default, from exact draws": ("independence", 1000, True, 150),
    "emcee": ("emcee", 1000, False, 30),
}
"""The sampler, the effective sample size, whether the walkers start from exact draws, and the seeds."""


def straightened(points: Floats) -> Floats:
    along, across = points[..., :2], points[..., 2:]
    return np.concatenate([along, (across - BENDS * along**2) / WIDTHS], axis=-1)


def log_density(points: Floats) -> Floats:
    return -0.5 * np.square(straightened(points)).sum(axis=-1)


def from_exact_draws(run: Run) -> IndependenceSampler:
    state = IndependenceSampler.initial(run, 0)
    along, shocks = np.random.default_rng(run.seed).standard_normal((2, *state.walkers.shape[:2], 2))
    points = np.concatenate([along, BENDS * along**2 + WIDTHS * shocks], axis=-1)
    return replace(state, block=1, walkers=np.concatenate([points, log_density(points)[..., None]], axis=-1))


def run() -> None:
    print(f"{'':28}{'Variance':>16}{'Along the sharper ridge':>26}{'Held by its interval':>23}")
    exact = np.random.default_rng(0).standard_normal(200_000)
    for name, (sampler, ess, is_exact, seeds) in CASES.items():
        target, rows = Target(log_density, START, sampler=sampler), []
        for seed in range(seeds):
            resume = from_exact_draws(Run(target, seed, ess, BUDGET)) if is_exact else None
            straight = straightened(sample(target, seed, ess, BUDGET, resume).points).reshape(-1, 4)
            low, high = np.quantile(straight[:, 0], [0.025, 0.975])
            held = np.mean((low < exact) & (exact < high))
            rows.append([np.square(straight).mean(), np.square(straight[:, 0]).mean(), held])
        mean, error = np.mean(rows, axis=0), np.std(rows, axis=0) / np.sqrt(seeds)
        print(
            f"{name:28}{mean[0]:8.3f} ± {error[0]:.3f}{mean[1]:18.2f} ± {error[1]:.3f}{mean[2]:23.1%}",
            flush=True,
        )
