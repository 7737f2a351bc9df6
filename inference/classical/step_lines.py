"""The straight-line methods for step tests: Eden and Hazel (1973), and Hantush (1964) and Bierschenk (1963).

Both take the pumped well's drawdown as s = B Q + C Q² (Jacob 1947). B grows with time, and both give it at
the test's `equal_time`.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from wellposed.datasets.welltest import Observation, WellTest
from wellposed.forward.arrays import Booleans, Floats
from wellposed.inference.classical.lines import GIVEN, Assumption, Line, Window, regress, slopes_agree, within
from wellposed.inference.classical.pumping_lines import casing_time, site_assumptions
from wellposed.inference.classical.step_records import (
    StepRecord,
    common_slope,
    is_step_test,
    step_record,
    superposed_time,
)

EDEN_HAZEL = "Eden-Hazel"
HANTUSH_BIERSCHENK = "Hantush-Bierschenk"

_NEAR = 1.3
"""Readings within this factor of a time into a step give the drawdown at that time."""
_STORING = 2.0
"""An early slope this many times the later one is taken for water from a casing that was not stated."""
_OFF_LINE = 0.05
"""How far a step may lie off the line of s / Q, as a share of the mean."""
_OTHER_LOSS = 0.1
_FEWEST = 3
_ALL = "all readings of each step"
_AFTER_STEEP_START = "after the steep start of each step"
_PER_DECADE = math.log(10) / (4 * math.pi)
"""The 0.183 of the textbooks."""


def equal_time(test: WellTest) -> float | None:
    """The time into each step, in s, at which both methods give B and Hantush-Bierschenk gives s / Q.

    It is the longest time for which the pumped well was read in every step, leaving out any step that was
    cut short. Each s / Q is that of its rate held for this time from rest. It is None if this is no step
    test, or the pumped well was not read. With a window, a line has its own, as `elapsed`.
    """
    records = (step_record(test, observation) for observation in test.observations)
    return next((float(record.lengths.min()) for record in records if record), None)


def _halves(record: StepRecord) -> tuple[StepRecord, StepRecord] | None:
    """The earlier and the later readings of the steps, parted midway in ln t, if each can give a slope."""
    middle = math.sqrt(record.elapsed.min() * record.lengths.min())
    halves = (record.only(record.elapsed < middle), record.only(record.elapsed >= middle))
    return halves if all(len(half.step) - len(half.steps) >= _FEWEST - 1 for half in halves) else None


def _parallel(record: StepRecord) -> Assumption:
    """Whether the earlier and the later readings have one slope. `ratio` is the later T over that of all."""
    halves = _halves(record)
    if halves is None:
        return Assumption("straight-steps", None)
    early, later = map(common_slope, halves)
    ratio = common_slope(record)[0] / later[0] if later[0] > 0 else math.inf
    return Assumption("straight-steps", slopes_agree(early, later), {"ratio": ratio})


def _wait(test: WellTest, record: StepRecord) -> float:
    """How long after each change the casing gives water, by the T of the later readings."""
    slope = common_slope(record.only(record.late))[0]
    return casing_time(test, _PER_DECADE / slope) if slope > 0 else 0.0


def _own_window(test: WellTest, record: StepRecord) -> tuple[Booleans, str]:
    """Every reading after the casing's storage is spent, and at least the later part of each step.

    With no casing radius, only a start that is far steeper than the rest is left out, until the rest is
    straight. Leakage flattens the steps too, so that has a finding.
    """
    if test.well.casing_radius:
        return (record.elapsed >= _wait(test, record)) | record.late, "t > 25 r_c² / T in each step"
    used = np.ones(len(record.step), bool)
    halves = _halves(record)
    if halves is None or _parallel(record).holds:
        return used, _ALL
    if not common_slope(halves[0])[0] > _STORING * common_slope(record.only(record.late))[0]:
        return used, _ALL
    while halves is not None and _parallel(record.only(used)).holds is False:
        later_ones = (record.elapsed >= halves[1].elapsed.min()) | record.late
        if later_ones.sum() == used.sum():
            break
        used = later_ones
        halves = _halves(record.only(used))
    return used, _AFTER_STEEP_START


def _loss_line(rates: Floats, specific: Floats) -> tuple[float, float]:
    """B and C in s / Q = B + C |Q|."""
    well_loss, linear, _ = regress(np.abs(rates), specific)
    return linear, well_loss


def _assumptions(test: WellTest, rates: Floats, specific: Floats, spent: bool) -> Iterator[Assumption]:
    linear, well_loss = _loss_line(rates, specific)
    yield Assumption("positive-loss", well_loss >= 0)
    yield Assumption("positive-linear-loss", linear > 0)
    off = np.abs(linear + well_loss * np.abs(rates) - specific).max() / np.abs(specific).mean()
    straight = bool(off < _OFF_LINE) if len(np.unique(rates)) > 2 else None
    yield Assumption("quadratic-loss", straight, {"off": float(off)})
    if test.well.casing_radius:
        yield Assumption("casing-spent", spent)
    yield from site_assumptions(test, 0.0)


def _eden_hazel(test: WellTest, record: StepRecord, used: Booleans, criterion: str) -> Line | None:
    """s = A_n + b H in step n, with T = 0.183 / b and A_n / Q_n = a + C Q_n. Then B = a + b log₁₀ t."""
    fitted = record.only(used)
    slope = common_slope(fitted)[0]
    if not slope > 0 or not is_step_test(fitted.rates):
        return None
    rest = fitted.values - slope * fitted.superposed
    intercepts = np.array([rest[fitted.step == step].mean() for step in fitted.steps])
    elapsed = float(fitted.lengths.min())
    specific = intercepts / fitted.rates + slope * math.log10(elapsed)
    linear, well_loss = _loss_line(fitted.rates, specific)
    spent = bool(fitted.elapsed.min() >= _wait(test, record))
    checks = [_parallel(fitted), *_assumptions(test, fitted.rates, specific, spent)]
    if _AFTER_STEEP_START in criterion:
        checks.append(Assumption("gentle-start", False))
    return Line(
        method=EDEN_HAZEL,
        observation=record.name,
        x=record.superposed,
        y=record.values,
        used=used,
        slope=slope,
        intercept=float(intercepts[0]),
        window=(float(fitted.clock[0]), float(fitted.clock[-1])),
        criterion=criterion,
        estimates={"T": _PER_DECADE / slope, "B": linear, "well_loss": well_loss},
        assumptions=tuple(checks),
        stages=record.step,
        elapsed=elapsed,
    )


def _trend(record: StepRecord, step: int, shared: float) -> float:
    """A step's late slope against H. The `shared` one is less noisy, and serves unless this clearly differs.

    It also serves after a cut in rate, when H hardly changes.
    """
    late = record.only(record.late & (record.step == step))
    rates = np.abs(record.history.rates)
    if len(late.step) < _FEWEST or rates[step] < rates[: step + 1].max():
        return shared
    own, _, error = regress(late.superposed, late.values)
    return own if abs(own - shared) > 3 * error else shared


def _level(record: StepRecord, step: int, slope: float, time: float) -> float:
    """A step's drawdown at a time on the clock, from its nearest readings and its trend."""
    own = record.only(record.step == step)
    apart = np.abs(np.log(own.elapsed / min(time - record.history.times[step], own.elapsed[-1])))
    near = apart <= max(math.log(_NEAR), apart.min())
    onward = superposed_time(record.history, np.array([time]), step) - own.superposed[near]
    return float(np.median(own.values[near] + slope * onward))


def _summed_increments(record: StepRecord, elapsed: float, shared: float) -> Floats:
    """Σ Δs_i, where Δs_i is the drawdown at `elapsed` into step i less the step before, extrapolated.

    Where a rest or an unread step lies between the two, its effect is taken out by superposition.
    """
    history = record.history
    trends = {step: _trend(record, step, shared) for step in record.steps}
    increments = []
    before = -1
    for step in record.steps:
        time = history.times[step] + elapsed
        increment = _level(record, step, trends[step], time)
        change = history.rates[step]
        if before >= 0:
            increment -= _level(record, before, trends[before], time)
            change -= history.rates[before]
        since = superposed_time(history, np.array([time]), step) - superposed_time(
            history, np.array([time]), before
        )
        increments.append(increment - shared * (since[0] - change * math.log10(elapsed)))
        before = step
    return np.cumsum(increments)


def _hantush_bierschenk(test: WellTest, record: StepRecord) -> Line:
    """s / Q = B + C Q, with s summed from each step's increment of drawdown at one time into it."""
    elapsed = float(record.lengths.min())
    shared = common_slope(record.only(record.late))[0]
    has_trend = math.isfinite(shared)
    specific = _summed_increments(record, elapsed, shared if has_trend else 0.0) / record.rates
    linear, well_loss = _loss_line(record.rates, specific)
    spent = elapsed >= _wait(test, record)
    times = record.history.times[record.steps] + elapsed
    return Line(
        method=HANTUSH_BIERSCHENK,
        observation=record.name,
        x=record.rates,
        y=specific,
        used=np.ones(len(specific), bool),
        slope=well_loss * float(np.sign(record.rates[0])),
        intercept=linear,
        window=(float(times[0]), float(times[-1])),
        criterion=f"{elapsed / 60:.4g} min into each step",
        estimates={"B": linear, "well_loss": well_loss},
        assumptions=(
            Assumption("known-trend", has_trend),
            *_assumptions(test, record.rates, specific, spent),
        ),
        elapsed=elapsed,
    )


def _agreement(eden: Line, hantush: Line) -> Assumption:
    """Whether the two give one well loss at the highest rate, to a tenth of its drawdown."""
    gap = abs(eden.estimates["well_loss"] - hantush.estimates["well_loss"]) * np.abs(hantush.x).max()
    return Assumption("one-loss", bool(gap < _OTHER_LOSS * np.abs(hantush.y).max()))


def step_lines(test: WellTest, observation: Observation, window: Window | None) -> Iterator[Line]:
    """Both methods for the pumped well. A window that ends in the first step is applied to every step."""
    record = step_record(test, observation)
    if record is None:
        return
    used, criterion = _own_window(test, record)
    chosen = record
    if window and window[1] <= record.history.times[1]:
        used = within(record.elapsed + record.history.times[0], window)
        criterion = f"{GIVEN}, in each step"
        chosen = record.only(record.elapsed + record.history.times[0] <= window[1] * (1 + 1e-9))
    elif window:
        used = used & within(record.clock, window)
        criterion = f"{GIVEN}, and {criterion}"
        chosen = record.only(within(record.clock, window))
    if not is_step_test(record.only(used).rates):
        return
    eden = _eden_hazel(test, record, used, criterion)
    hantush = _hantush_bierschenk(test, chosen)
    if eden is None:
        yield hantush
        return
    agreement = _agreement(eden, hantush)
    for line in (eden, hantush):
        yield replace(line, assumptions=(*line.assumptions, agreement))
