"""What a test that has not been run is expected to tell.

Truths are drawn from what is known now, a prior or a posterior. The information that a candidate gives at
one truth is ½ ln det(I + F_known + F_new) - ½ ln det(I + F_known), with Fisher's matrices F in coordinates
where the prior has unit variance (Chaloner and Verdinelli 1995).

For interval widths, a record is simulated from each truth and the present draws are weighted by its
likelihood. That follows bent ridges and bounds. Where the record is so telling that few draws keep any
weight, the Gaussian with that same information takes over, as it then fits well.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from wellposed.datasets.welltest import Prior, WellTest
from wellposed.forward.arrays import Floats
from wellposed.forward.errors import InputError
from wellposed.forward.parameters import base_name
from wellposed.inference.assessment.identifiability import interval_width, on_prior_scale
from wellposed.inference.noise.likelihood import Noise, noise_of
from wellposed.inference.noise.models import SYNTHETIC_NOISE
from wellposed.inference.optimising.marquardt import differences, neighbours
from wellposed.inference.predictive.scenario import scenario_of
from wellposed.inference.priors import prior_median
from wellposed.inference.problem import Problem
from wellposed.inference.sampling.laplace import score_and_information
from wellposed.inference.sampling.weighting import effective_count
from wellposed.inference.unknowns import label

_TRUTHS, _FEWEST_WEIGHTED = 48, 25


@dataclass(frozen=True, eq=False)
class Knowledge:
    """Draws `z` of a problem, the `truths` among them, and the precision at each truth."""

    problem: Problem
    z: Floats
    truths: np.ndarray
    precision: Floats

    def scaled(self, z: Floats) -> dict[str, Floats]:
        """The physical variables, on the scale of their priors."""
        problem, nuisance = self.problem, self.problem.space.names[self.problem.physical_count :]
        reported = problem.reported(problem.values(z))
        return {
            name: on_prior_scale(problem, name, y) for name, y in reported.items() if name not in nuisance
        }


def knowledge_of(problem: Problem, posterior: Mapping[str, Floats] | None, seed: int) -> Knowledge:
    """From a problem's posterior draws, or without them from its priors."""
    random = np.random.default_rng([seed, 9])
    z = problem.space.points(posterior) if posterior else problem.draw_prior(random, 4000)
    truths = random.choice(len(z), _TRUTHS, replace=False)
    known = score_and_information(problem, z[truths])[1] if posterior else np.zeros((_TRUTHS, 1, 1))
    return Knowledge(problem, z, truths, known + np.eye(z.shape[1]))


def noise_levels(
    problem: Problem, posterior: Mapping[str, Floats] | None, sigma: float | None
) -> dict[str, float]:
    """The medians of a fit's noise, less its offsets and drifts. A `sigma` replaces that of its levels."""
    levels = {}
    for own, name in problem.parts[0].nuisance.items():
        if posterior and name in posterior and base_name(own) not in ("offset", "drift"):
            levels[own] = float(np.median(posterior[name]))
    if sigma is None:
        return levels
    others = {name: level for name, level in levels.items() if "_rate" in name or "_relative" in name}
    return {"sigma": sigma, "sigma_well": sigma, **others}


def _noise_values(test: WellTest, noise: Noise, levels: Mapping[str, float]) -> dict[str, float]:
    """A value for each noise parameter: from `levels`, else from the file, else no such noise."""
    values = {}
    for name, specification in noise.specifications.items():
        stated = name in test.parameters or base_name(name) in test.parameters
        if name in levels or base_name(name) in levels:
            values[name] = levels.get(name, levels.get(base_name(name), 0.0))
        elif stated:
            values[name] = (
                prior_median(name, specification) if isinstance(specification, Prior) else specification
            )
        elif name.startswith("sigma") and "correlated" not in name:
            mend = "sigma" if base_name(name) in ("sigma", "sigma_well") else f"{name} under [parameters]"
            raise InputError(f"{label(test)}: a design needs the noise of a reading. Give {mend}.")
        else:
            values[name] = float(name.startswith("correlation_length"))
    return values


def expectation(
    known: Knowledge, test: WellTest, levels: Mapping[str, float], seed: int
) -> tuple[float, dict[str, float]]:
    """The expected information in nats, and the mean width of each 95 % interval on its prior's scale."""
    problem, random = known.problem, np.random.default_rng([seed, 10])
    scenario = scenario_of(problem.parts[0], test)
    if missing := scenario.from_priors:
        raise InputError(
            f"{label(test)}: this candidate depends on {missing[0]}, which the test it starts from does not. "
            f"Fix {missing[0]} under [parameters], or start from a test with a short screen."
        )
    noise = noise_of(test, SYNTHETIC_NOISE, scenario.predictor.slices)
    level = _noise_values(test, noise, levels)

    def noise_values(count: int) -> dict[str, Floats]:
        return {name: np.full(count, value) for name, value in level.items()}

    def observing(readings: Floats) -> Noise:
        return replace(noise, record=noise.record._replace(observed=readings))

    predicted, present = scenario.readings(problem.values(known.z)), known.scaled(known.z)
    gains, widths = [], []
    for truth, precision in zip(known.truths, known.precision, strict=True):
        near = scenario.readings(problem.values(neighbours(known.z[[truth]])))
        innovations, variances, _ = observing(near[0]).detail(near, noise_values(len(near)))
        slopes = np.nan_to_num(differences(innovations / np.sqrt(variances), 1)[1][0])
        eigenvalues, directions = np.linalg.eigh(precision + slopes @ slopes.T)
        gains.append((np.log(np.maximum(eigenvalues, 1.0)).sum() - np.linalg.slogdet(precision)[1]) / 2)
        record = noise.simulate(near[:1], noise_values(1), random)[0]
        log_weights = observing(record).log_likelihood(predicted, noise_values(len(predicted)))
        log_weights[(known.z == known.z[truth]).all(axis=1)] = -np.inf
        weights = np.exp(log_weights - log_weights.max())
        if effective_count(weights) >= _FEWEST_WEIGHTED:
            widths.append([interval_width(y, weights) for y in present.values()])
        else:
            shocks = random.standard_normal((1000, len(eigenvalues))) / np.sqrt(np.maximum(eigenvalues, 1.0))
            widths.append(
                [interval_width(y) for y in known.scaled(known.z[truth] + shocks @ directions.T).values()]
            )
    return float(np.mean(gains)), dict(zip(present, np.mean(widths, axis=0).tolist(), strict=True))
