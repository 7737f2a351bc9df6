"""Faults in the readings that no model could fit, found before any fitting."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from wellposed.datasets.observation import Observation, PhasorObservation
from wellposed.datasets.welltest import WellTest
from wellposed.forward.errors import InputError
from wellposed.forward.inversion import as_steps
from wellposed.inference.assessment.findings import Finding
from wellposed.inference.assessment.plausibility import doubts_about
from wellposed.inference.problem import Problem
from wellposed.inference.unknowns import label

_FEWEST = 3
_FAINT = 0.05
"""A series below this share of the largest may be of either sign through noise and background trends."""


def require_values(test: WellTest) -> None:
    """Raise unless every observation has readings."""
    for observation in test.observations:
        if observation.values is None:
            raise InputError(
                f"{label(test)}: observations[{observation.name}] has times but no readings to fit. "
                "Give it a file or values, or use `simulate`."
            )


def _size(observation: Observation) -> float:
    assert observation.values is not None
    return float(np.sqrt(np.mean(observation.values**2)))


def _wrong_signs(test: WellTest) -> Iterator[Finding]:
    if test.forcing.kind == "oscillatory" or test.other_wells:
        return
    if np.ptp(np.sign(rates := as_steps(test.forcing).rates)) == 2:
        return
    for observation in test.observations:
        assert observation.values is not None
        probe = observation.probe
        expected = np.sign(rates.sum()) * (1 if probe.reference_time is None else -1)
        if observation.offset or expected * observation.values.mean() >= -0.3 * _size(observation):
            continue
        fault = f"{label(test)}: observations[{probe.name}] has the wrong sign"
        largest = max(_size(other) for other in test.observations if other.probe.quantity == probe.quantity)
        key = f"observations[{probe.name}].quantity"
        if _size(observation) < _FAINT * largest:
            yield Finding("faint-wrong-sign", "note", probe.name, labels={"test": label(test)})
        elif probe.is_flow:
            raise InputError(
                f"{fault}. Flow out of the well is positive under a positive drawdown. Reverse one."
            )
        elif probe.reference_time is not None:
            raise InputError(f"{fault}. Recovery is the rise since the pump stopped, and is positive.")
        else:
            raise InputError(
                f"{fault}. Drawdown is positive downwards, and extraction is positive. For changes of head, "
                'add quantity = "head-change"; for an injection, give a negative rate. A "level" rises with '
                'the water, and a "depth-to-water" falls.',
                key,
            )


def check_readings(problem: Problem) -> list[Any]:
    """Raise for readings that cannot be fitted, and give a `Finding` for each doubtful series."""
    tests, count = problem.tests, len(problem.observed)
    if not problem.space.names:
        raise InputError(f"{label(tests[0])}: every parameter is fixed. Free one, or use `simulate`.")
    for part in problem.parts:
        if part.predictor.structure.route == "elements":
            raise InputError(
                f"{label(part.test)}: model '{problem.model}' with vertical flow takes seconds for each "
                "prediction, so it can be simulated but not fitted. Use +skin."
            )
    phasors = all(isinstance(o, PhasorObservation) for test in tests for o in test.observations)
    unknowns = len(problem.space.names) - sum(len(group) for group in problem.noise_groups)
    if count < (needed := max(_FEWEST, unknowns + 1)) and not phasors:
        raise InputError(
            f"{label(tests[0])}: too few readings. Model '{problem.model}' has {unknowns} unknowns and needs "
            f"at least {needed} readings, but there are {count}. Add readings, or fix parameters."
        )
    for test in tests:
        if all(
            not isinstance(o, PhasorObservation) and o.values is not None and np.ptp(o.values) == 0
            for o in test.observations
        ):
            if not any(_size(observation) for observation in test.observations):
                raise InputError(f"{label(test)}: every reading is 0. Check the column and the static level.")
            if count > 10 and not problem.parts[0].predictor.model.steady:
                raise InputError(
                    f"{label(test)}: the readings never change. Check the column, or add +steady."
                )
    found = [finding for test in tests for finding in _wrong_signs(test)]
    for test in tests:
        for observation in test.observations:
            found += doubts_about(test, observation)
    return found
