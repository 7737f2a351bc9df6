"""Do other samplers find the posterior and the evidence that `fit` and `compare` do?

Stock emcee and nautilus, an importance nested sampler, each sample `wp.posterior`, and share nothing else
with ours. Each parameter's quantiles are compared, in units of their Monte Carlo error. The quick run has the
first case alone, with white noise.

dynesty agrees on Oude Korendijk and FSR2. The synthetic delayed oscillation is a thin ridge, which its random
walk explores badly: two runs gave log evidences of 295.12 ± 0.15 and 294.55 ± 0.19, with quantiles 10 to 12
errors from ours.
"""

from collections.abc import Iterator
from pathlib import Path

import emcee
import fsr2
import nautilus
import numpy as np
from common import Claim, main
from scipy.special import softmax

import wellposed as wp

NEEDS_FIELD_DATA = True
SEED, DRAWS = 1, 4000
LEVELS = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
LIMIT = 4.0
"""In Monte Carlo errors. The largest of some fifty standard normal numbers seldom passes it."""


def cases(quick: bool) -> Iterator[tuple[str, list[wp.WellTest], str, str, str]]:
    """A name, the tests, the model, a rival with which `compare` gives the evidence, and the noise."""
    yield "Oude Korendijk", [wp.load("oude-korendijk")], "confined", "leaky", "white" if quick else "field"
    if not quick:
        synthetic = [wp.load("synthetic-savannah-river")]
        yield "Synthetic delayed oscillation", synthetic, "delayed+periodic", "confined+periodic", "white"
        joint = [fsr2.build(period) for period in (20, 60, 300)]
        yield "FSR2, three periods", joint, fsr2.LEAKY, fsr2.CONFINED, "correlated"


def by_emcee(posterior: wp.Posterior, steps: int) -> wp.Result:
    walkers, moves = 64, [(emcee.moves.DEMove(), 0.8), (emcee.moves.StretchMove(), 0.2)]
    sampler = emcee.EnsembleSampler(
        walkers, len(posterior.names), posterior.log_density, moves=moves, vectorize=True
    )
    random = np.random.RandomState(SEED).get_state()
    sampler.run_mcmc(emcee.State(posterior.start(walkers, SEED), random_state=random), steps)
    return posterior.result(sampler.get_chain(discard=steps // 4, thin=steps // 200).swapaxes(0, 1))


def by_nautilus(posterior: wp.Posterior, quick: bool) -> tuple[wp.Result, float, float]:
    """The result, the log evidence and its error, which is that of importance sampling."""
    options = {"n_live": 500, "n_networks": 0} if quick else {"n_live": 2000, "n_networks": 1}
    sampler = nautilus.Sampler(
        posterior.at_quantiles,
        posterior.log_likelihood,
        len(posterior.names),
        vectorized=True,
        seed=SEED,
        **options,
    )
    sampler.run(n_eff=DRAWS, discard_exploration=True)
    points, log_weights, _ = sampler.posterior()
    draws = np.random.default_rng(SEED).choice(points, DRAWS, p=softmax(log_weights))
    return posterior.result(draws), sampler.log_z, sampler.n_eff**-0.5


def largest_gap(ours: wp.Result, theirs: wp.Result, names: tuple[str, ...]) -> tuple[float, str]:
    """The share of our draws below each of their quantiles, less its level, over the standard error."""
    gaps = {}
    for name in names:
        one, other = (result.tree["posterior"][name].values.ravel() for result in (ours, theirs))
        shares = (one[:, None] < np.quantile(other, LEVELS)).mean(axis=0)
        inverse_size = sum(1 / result.findings.estimates[name].ess for result in (ours, theirs))
        gaps[name] = np.abs((shares - LEVELS) / np.sqrt(LEVELS * (1 - LEVELS) * inverse_size)).max()
    return max((gap, name) for name, gap in gaps.items())


def run(out: Path, quick: bool = False) -> list[Claim]:
    claims = []
    for case, tests, model, rival, noise in cases(quick):
        posterior = wp.posterior(tests, model, noise)
        comparison = wp.compare(tests, [model, rival], noise, SEED, cross_validation="none")
        nested, evidence, error = by_nautilus(posterior, quick)
        others = {
            "stock emcee": by_emcee(posterior, 1000 if quick else 30_000),
            'sampler="emcee"': wp.fit(tests, model, noise, SEED, sampler="emcee"),
            "nautilus": nested,
        }
        for sampler, result in others.items():
            gap, name = largest_gap(comparison.results[model], result, posterior.names)
            ess = min(result.findings.estimates[each].ess for each in posterior.names)
            found = f"At most {gap:.1f} errors apart, in {name}. Least ESS {ess:,.0f}"
            found += "" if result.converged else " (not converged)"
            claims.append(Claim(f"{case}: {sampler}", "The same posterior", found, bool(gap < LIMIT)))
        score = comparison.summary().loc[model]
        found = f"{score.log_evidence:.2f} ± {score.log_evidence_error:.2f}"
        found += f", and by nautilus {evidence:.2f} ± {error:.2f}"
        agrees = abs(score.log_evidence - evidence) < 3 * np.hypot(score.log_evidence_error, error)
        claims.append(Claim(f"{case}: log evidence", "The same", found, bool(agrees)))
    return claims


if __name__ == "__main__":
    main(run)
