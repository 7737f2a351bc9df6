"""The candidates of a design, and what a test that has not been run is expected to tell.

Truths are drawn from what is known now, a prior or a posterior. The information that a candidate gives at
one truth is ½ ln det(I + F_known + F_new) - ½ ln det(I + F_known), with Fisher's matrices F in coordinates
where the prior has unit variance (Chaloner and Verdinelli 1995).

For interval widths, a record is simulated from each truth and the present draws are weighted by its
likelihood. That follows bent ridges and bounds. Where the record is so telling that few draws keep any
weight, the Gaussian with that same information takes over, as it then fits well.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from wellposed.datasets.testfile.scenarios import Value, positive, read_screen, several
from wellposed.datasets.welltest import Observation, PhasorObservation, Prior, WellTest
from wellposed.forward.arrays import Floats
from wellposed.forward.errors import InputError
from wellposed.forward.parameters import base_name
from wellposed.forward.setup import Oscillation, Probe
from wellposed.inference.assessment.identifiability import interval_width, on_prior_scale
from wellposed.inference.noise.likelihood import Noise, noise_of
from wellposed.inference.noise.models import SYNTHETIC_NOISE
from wellposed.inference.optimising.marquardt import differences, neighbours
from wellposed.inference.predictive.draws import scenario_of
from wellposed.inference.priors import prior_median
from wellposed.inference.problem import Problem
from wellposed.inference.sampling.laplace import score_and_information
from wellposed.inference.sampling.weighting import effective_count
from wellposed.inference.unknowns import label

_MOST_READINGS = 5000
_TRUTHS, _FEWEST_WEIGHTED = 48, 25


def _at(observation: Observation, times: Floats) -> Observation:
    """A planned series. A known error is kept at its typical size."""
    error = None if observation.error is None else np.full(len(times), np.median(observation.error))
    probe = replace(observation.probe, times=times)
    return replace(observation, probe=probe, values=None, error=error, offset=False, drift=False)


def _with_period(test: WellTest, period: Value) -> WellTest:
    """The same number of cycles and readings."""
    if not isinstance(test.forcing, Oscillation):
        raise InputError(f"a {test.forcing.kind} test has no period. Give durations, distances or depths.")
    stretch = positive(period, "s", "period") / test.forcing.period
    observations = tuple(_at(observation, observation.times * stretch) for observation in test.observations)
    return replace(
        test, forcing=replace(test.forcing, period=test.forcing.period * stretch), observations=observations
    )


def _with_duration(test: WellTest, duration: Value) -> WellTest:
    """Each series cut off, or continued at its mean spacing: in time if oscillatory, else in log time."""
    end = positive(duration, "s", "duration")
    linear = test.forcing.kind == "oscillatory"
    observations = []
    for observation in test.observations:
        times = np.unique(observation.times[observation.times > 0])
        if isinstance(observation, PhasorObservation) or len(times) < 2 or times[0] > end:
            raise InputError(
                f"duration {duration}: '{observation.name}' needs a series of times that starts earlier."
            )
        clock, last = (times, end) if linear else (np.log(times), math.log(end))
        count = max(0, round((last - clock[-1]) / np.ptp(clock) * (len(clock) - 1)))
        if count > _MOST_READINGS:
            raise InputError(
                f"duration {duration} would take {count:,} readings. Space the file's times more widely."
            )
        more = np.linspace(clock[-1], last, count + 1)[1:]
        observations.append(
            _at(observation, np.append(times[times <= end], more if linear else np.exp(more)))
        )
    return replace(test, observations=tuple(observations))


def _moved(test: WellTest, **place: Any) -> WellTest:
    """The last observation well put elsewhere. If there is none, one is added."""
    observations = list(test.observations)
    outside = [
        index for index, observation in enumerate(observations) if observation.probe.distance is not None
    ]
    if not outside:
        if "distance" not in place:
            raise InputError("the test has no observation well to put at a depth. Give distances too.")
        observations.append(Observation(Probe("new", observations[0].times)))
    index = outside[-1] if outside else -1
    observations[index] = replace(observations[index], probe=replace(observations[index].probe, **place))
    return replace(test, observations=tuple(observations))


_CHANGES: Mapping[str, Callable[[WellTest, Value], WellTest]] = {
    "period": _with_period,
    "duration": _with_duration,
    "distance": lambda test, value: _moved(test, distance=positive(value, "m", "distance")),
    "depth": lambda test, value: _moved(test, screen=read_screen(test, None, value), radius=0.0),
}


def combinations(
    test: WellTest, choices: Mapping[str, Sequence[Value] | None]
) -> Iterator[tuple[str, WellTest]]:
    """The test under each combination of the choices, with a name that says which."""
    given = {name: several(values) for name, values in choices.items() if values is not None}
    for chosen in itertools.product(*given.values()):
        candidate = replace(test, observations=tuple(_at(o, o.times) for o in test.observations))
        words = []
        for name, value in zip(given, chosen, strict=True):
            candidate = _CHANGES[name](candidate, value)
            unit = "s" if name in ("period", "duration") else "m"
            words.append(f"{name} {value}" if isinstance(value, str) else f"{name} {value:g} {unit}")
        yield ", ".join(words) or "as it is", candidate


@dataclass(frozen=True, eq=False)
class Knowledge:
    """Draws `z` of a problem, the `truths` among them, and the precision at each truth."""

    problem: Problem
    z: Floats
    truths: np.ndarray
    precision: Floats

    def scaled(self, z: Floats) -> dict[str, Floats]:
        """The physical variables, on the scale of their priors."""
        problem, nuisance = self.problem, self.problem.noise_names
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
