"""Readings held against the test that they answer, before any fitting.

Faults that no model could fit are refused. Each of `CHECKS` gives a finding for a doubtful series, or None.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from wellposed.datasets.units import readable_time_unit
from wellposed.datasets.welltest import Observation, PhasorObservation, Prior, WellTest
from wellposed.forward.arrays import Floats
from wellposed.forward.errors import InputError
from wellposed.forward.inversion import as_steps
from wellposed.forward.models import WellModifier, parse_model
from wellposed.forward.setup import Pumping, Slug
from wellposed.inference.assessment import against_heads, against_pumping
from wellposed.inference.assessment.findings import Finding
from wellposed.inference.problem import Problem
from wellposed.inference.unknowns import label

_LEAST_STORATIVITY = 1e-6
_CLOCK_SLACK = 5.0
_FEWEST = 3
_SLOW_SLUG = 0.01
"""A slug that takes this share of the recovery's time lag to go in is not sudden."""
_FAINT = 0.05
"""A series below this share of the largest may be of either sign through noise and background trends."""


def _on_clock(test: WellTest, first: float, last: float) -> tuple[float, float]:
    """Two times since the pump started, as a span on the test's clock."""
    assert isinstance(test.forcing, Pumping)
    began = test.forcing.times[np.flatnonzero(test.forcing.rates)[0]]
    return float(began + first), float(began + last)


def _first_rate(test: WellTest, observation: Observation) -> tuple[Floats, Floats, float] | None:
    """The times since the pump started, the drawdown, and the size of the rate, while that rate holds."""
    pumping, probe = test.forcing, observation.probe
    if not isinstance(pumping, Pumping) or test.other_wells or probe.is_flow or probe.reference_time:
        return None
    assert observation.values is not None
    first = int(np.flatnonzero(pumping.rates)[0])
    rate, began = float(pumping.rates[first]), pumping.times[first]
    changed = np.flatnonzero(np.abs(pumping.rates[first:] / rate - 1) > 0.2)
    end = pumping.times[first + changed[0] - pumping.linear] if changed.size else math.inf
    during = (probe.times > began) & (probe.times <= end)
    if during.sum() < 4:
        return None
    return probe.times[during] - began, np.sign(rate) * observation.values[during], abs(rate)


def _shrinks(test: WellTest, observation: Observation) -> Finding | None:
    if (phase := _first_rate(test, observation)) is None or observation.drift or observation.influences:
        return None
    times, values, _ = phase
    third = max(len(values) // 3, 2)
    early, late = values[:third], values[-third:]
    largest = max(float(np.abs(o.values).max()) for o in test.observations if o.values is not None)
    if early.min() <= max(late.max(), 0.05 * largest) or np.ptp(values) < 0.03 or values.argmax() >= third:
        return None
    return Finding("drawdown-shrinks", span=_on_clock(test, times[0], times[-1]))


def _far_from_zero(test: WellTest, observation: Observation) -> Finding | None:
    """Cooper and Jacob's (1946) line through the first reading, at the record's steepest slope, implies S."""
    distance = observation.probe.distance
    if (phase := _first_rate(test, observation)) is None or not distance or observation.offset:
        return None
    times, values, rate = phase
    model = parse_model(test.model)
    marks = np.linspace(math.log(times[0]), math.log(times[-1]), 5)
    slope = float((np.diff(np.interp(marks, np.log(times), values)) / np.diff(marks)).max())
    if values[0] <= 0.5 * np.ptp(values) or slope <= 0 or times[-1] < 5 * times[0] or model.steady:
        return None
    implied = 2.25 * rate / (4 * math.pi * slope) * times[0] / distance**2 * math.exp(-values[0] / slope)
    # A level that has settled, under leakage or beside a river, has no slope to judge by.
    settled = np.interp(marks[-1], np.log(times), values) - np.interp(marks[-2], np.log(times), values) < (
        0.3 * slope * (marks[1] - marks[0])
    )
    if implied > _LEAST_STORATIVITY or (settled and not model.top.sealed):
        return None
    numbers = {"first": float(values[0]), "change": float(np.ptp(values))}
    return Finding("far-from-zero", span=_on_clock(test, times[0], times[-1]), numbers=numbers)


def _disturbed_datum(test: WellTest, observation: Observation) -> Finding | None:
    """Drawdown leaves zero with no slope in ln t. At full slope, the zero is itself a pumped reading."""
    if (phase := _first_rate(test, observation)) is None or observation.offset:
        return None
    times, values, _ = phase
    if abs(values[0]) > 1e-6 or values[1] < 0.03 or times[1] > 2.01 * times[0]:
        return None
    slope = values[1] / math.log(times[1] / times[0])
    if slope < 0.6 * values.max() / math.log(times[values.argmax()] / times[0]):
        return None
    return Finding("disturbed-datum", span=_on_clock(test, times[0], times[1]))


def _late_onset(test: WellTest, observation: Observation) -> Finding | None:
    """Diffusion cannot keep a level still until t, and then do most of the fall until 3 t by 2 t."""
    if (phase := _first_rate(test, observation)) is None:
        return None
    times, values, _ = phase
    values = values - values[0]
    moved = np.flatnonzero(np.abs(values) > 0.05 * np.abs(values).max())
    if not moved.size or moved[0] < 2 or (still := times[moved[0] - 1]) < 60 or times[-1] < 1.5 * still:
        return None
    end = min(3 * still, times[-1])
    middle, last = np.interp([(still + end) / 2, end], times, values)
    if (
        last < 0.1
        or times[0] > 0.7 * still
        or np.ptp(values[: moved[0]]) > 0.08 * last
        or middle < 0.65 * last
    ):
        return None
    return Finding("late-onset", span=_on_clock(test, times[0], still), cause="wrong-clock")


def _sudden_beginning(test: WellTest, observation: Observation) -> Finding | None:
    """Nor can it, long after the start at t, do most of the fall from t to 2 t by 1.25 t."""
    if (phase := _first_rate(test, observation)) is None:
        return None
    times, values, _ = phase
    if times[0] < 600 or times[1] > 1.25 * times[0] or times[-1] < 1.5 * times[0]:
        return None
    soon, later = np.interp([1.25 * times[0], 2 * times[0]], times, values)
    if soon - values[0] < max(0.05, 0.3 * abs(later), 0.6 * (later - values[0])):
        return None
    return Finding("sudden-beginning", span=_on_clock(test, times[0], 1.25 * times[0]), cause="wrong-clock")


def _beyond_the_casing(test: WellTest, observation: Observation) -> Finding | None:
    """The level in the pumped well falls by at most the volume pumped over the area of the casing."""
    pumping, probe, storage = test.forcing, observation.probe, test.well.storage
    if not isinstance(pumping, Pumping) or not probe.in_well or not storage or test.other_wells:
        return None
    if probe.reference_time or observation.offset or isinstance(test.parameters.get("casing_radius"), Prior):
        return None
    assert observation.values is not None
    rates = np.abs(pumping.rates)
    rates = np.maximum(rates, np.append(rates[1:], 0.0) * pumping.linear)
    knots = np.append(pumping.times, max(pumping.times[-1], probe.times.max()) + 2 * _CLOCK_SLACK)
    volumes = np.append(0.0, np.cumsum(rates * np.diff(knots)))
    most = np.interp(probe.times + _CLOCK_SLACK, knots, volumes) / storage
    if not (beyond := np.abs(observation.values) > 1.25 * most + 0.05).any():
        return None
    row = int(beyond.argmax())
    time = float(probe.times[row])
    numbers = {"drawdown": float(abs(observation.values[row])), "most": float(most[row])}
    return Finding("beyond-the-casing", span=(time, time), numbers=numbers)


def _slug_start(test: WellTest, observation: Observation) -> Finding | None:
    """Just after a slug, ln H falls no faster than as the root of t, and no slower than as t."""
    if not isinstance(test.forcing, Slug) or not observation.probe.in_well or observation.offset:
        return None
    assert observation.values is not None
    size = abs(test.forcing.displacement)
    heads = observation.values * math.copysign(1.0, test.forcing.displacement)
    peak = int(heads.argmax())
    times, later = observation.times[peak:], heads[peak:]
    if len(later) < 3 or later[0] <= 0:
        return None
    if peak and times[0] > _CLOCK_SLACK and np.median(heads[:peak]) < 0.1 * later[0]:
        return Finding("late-slug", span=(float(observation.times[0]), float(observation.times[peak - 1])))
    if _goes_in_slowly(observation.times, heads, peak):
        return Finding("slow-slug", span=(float(observation.times[0]), float(times[0])))
    low, high = _displacement_between(times, later)
    inertia = parse_model(test.model).overriding(WellModifier, "inertance")
    disturbed = inertia or observation.probe.lag or later.min() < -0.1 * later[0]
    slack = 1.5 if isinstance(test.parameters.get("displacement"), Prior) else 1.15
    normalized = low < 1.03 and high > 0.97 and later[0] <= 1.02 and later[0] > 0.7
    slack = min(slack, 1.06) if normalized and slack < 1.5 else slack
    too_high = float(np.median(later[:3]) if disturbed else low) > size * slack
    too_low = not disturbed and later[0] > 0.7 * high and high * slack < size
    if not (too_high or too_low):
        return None
    cause = "normalized-readings" if normalized else "wrong-displacement"
    return Finding("slug-start", numbers={"first": low, "displacement": size}, cause=cause)


def _goes_in_slowly(times: Floats, heads: Floats, peak: int) -> bool:
    """Whether several readings are on the way up, for a time that is not small beside the recovery's."""
    recovered = np.flatnonzero(heads[peak:] < heads[peak] / math.e)
    lag = times[peak + recovered[0]] if recovered.size else times[-1]
    return bool((heads[:peak] < 0.7 * heads[peak]).sum() >= _FEWEST and times[peak] > _SLOW_SLUG * lag)


def _displacement_between(times: Floats, heads: Floats) -> tuple[float, float]:
    """The least and the most that the first readings lead back to at time zero."""
    fallen = np.flatnonzero(heads < 0.8 * heads[0])
    count = max(int(fallen[0]) if fallen.size else len(heads), 3)
    times, heads = times[:count], heads[:count]
    if heads.min() <= 0:
        return float(heads[0]), math.inf
    low, high = (np.polyfit(clock / clock[-1], np.log(heads), 1)[1] for clock in (times, np.sqrt(times)))
    low = min(math.exp(min(low, 50.0)), float(heads[0]) / 0.7)
    return low, max(math.exp(min(high, 50.0)), float(heads[0]))


CHECKS: tuple[Callable[[WellTest, Observation], Finding | None], ...] = (
    _shrinks,
    against_pumping.falls_before_pumping,
    _beyond_the_casing,
    _far_from_zero,
    _disturbed_datum,
    _late_onset,
    _sudden_beginning,
    *against_pumping.CHECKS,
    _slug_start,
    against_heads.flow_before_stage,
    against_heads.no_flow,
)


def doubts_about(test: WellTest, observation: Observation) -> list[Finding]:
    """What reading found against a series, or else the first check that it fails."""
    if isinstance(observation, PhasorObservation):
        return []
    labels = {"test": label(test), "unit": observation.unit, "time_unit": observation.time_unit}
    # Other wells may rightly have moved the level before time zero.
    if observation.doubts and not test.other_wells:
        return [
            Finding("doubted-on-reading", well=observation.name, labels=labels | {"doubt": doubt})
            for doubt in observation.doubts
        ]
    for check in CHECKS:
        if finding := check(test, observation):
            labels["time_unit"] = readable_time_unit(max(finding.span or (0,)), observation.time_unit)
            return [replace(finding, well=observation.name, labels=labels)]
    return []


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


def wrong_signs(test: WellTest) -> Iterator[Finding]:
    """Raise for a series that moves against the forcing, or give a finding if it is faint."""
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
                f"{fault}. Flow out of the well is positive under a positive drawdown. Reverse one; or for "
                'an injection with positive pressures and flows, give kind = "packer".'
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


def check_readings(problem: Problem) -> list[Finding]:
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
    found = [finding for test in tests for finding in wrong_signs(test)]
    for test in tests:
        for observation in test.observations:
            found += doubts_about(test, observation)
    return found
