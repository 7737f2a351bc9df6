"""Pumping, steps and recovery that were each timed from their own beginning, as one series."""

from dataclasses import replace

import numpy as np

from wellposed.datasets.keys import FLOWS, VOLUMES, ReadingKeys, RecoveryKeys
from wellposed.datasets.readings.series import RawSeries, in_order
from wellposed.datasets.readings.sources import Sources, beside, read_rows, read_series, sort_series
from wellposed.datasets.readings.volumes import flows_of
from wellposed.datasets.testfile.faults import located
from wellposed.forward.arrays import Floats
from wellposed.forward.errors import InputError
from wellposed.forward.setup import ConstantHead, Forcing, Pumping
from wellposed.forward.stages import stage_starts


def last_stop(forcing: Forcing, needs: str = 'quantity = "recovery"') -> float:
    """When the pump stopped for the last time, or the well was shut in."""
    if isinstance(forcing, ConstantHead) and np.isfinite(forcing.duration):
        return forcing.duration
    if not isinstance(forcing, Pumping) or forcing.rates[-1] != 0:
        raise InputError(
            f"{needs} needs a pumping test that ends with a rate of 0, like "
            'steps = [[0, "5 L/s"], ["4 h", 0]].',
            "test.steps",
        )
    return float(forcing.times[np.flatnonzero(forcing.rates)[-1] + 1])


def changes(forcing: Forcing) -> Floats:
    """The times at which a phase begins: time zero, and the start of each stage."""
    return np.union1d([0.0], stage_starts(forcing))


def read_phases(keys: ReadingKeys, forcing: Forcing, sources: Sources) -> RawSeries:
    """The readings of an observation on one clock, with those that `restarts` and `recovery` join on."""
    if keys.quantity == "recovery" and (keys.restarts or keys.recovery is not None):
        raise InputError(
            'quantity = "recovery" is the rise alone. Leave restarts and recovery out.', "quantity"
        )
    series = read_rows(keys, keys.si_unit, sources)
    if keys.restarts:
        series = _on_one_clock(series, changes(forcing), keys.quantity not in FLOWS)
    if keys.quantity in VOLUMES:
        series = flows_of(series, keys.quantity == "volume", changes(forcing))
    series = sort_series(series, keys, sources)
    if keys.recovery is None:
        return series
    stop = last_stop(forcing, "recovery")
    if keys.error_column is not None:
        raise InputError("error_column does not reach the recovery. Give error instead.", "error_column")
    with located("recovery"):
        later = read_series(_recovery_keys(keys.recovery, keys), keys.si_unit, sources)
        return in_order(_joined(series, later, stop), keys)


def _on_one_clock(series: RawSeries, begins: Floats, is_level: bool) -> RawSeries:
    """Count each run of times from the first change of rate after the run before it."""
    breaks = np.flatnonzero(np.diff(series.times) < 0) + 1
    if not breaks.size:
        return series.noting("restarts = true, but the times never start again")
    if series.dated:
        raise InputError(
            "restarts is for elapsed times, without a start of their own. Leave it out.", "restarts"
        )
    times, zero = series.times.copy(), 0.0
    for at, end in zip(breaks, [*breaks[1:], len(times)], strict=True):
        last = times[at - 1]
        following = begins[(begins >= last * (1 - 1e-9)) & (begins > zero)]
        if not following.size or following[0] - last > last - zero:
            raise InputError(
                f"{series.place(int(at))}: time starts again after {series.when(last)}, but the rate does "
                "not change then or soon after. Give each change in [test], "
                'like steps = [[0, "5 L/s"], ["4 h", 0]].',
                "test.steps",
            )
        zero = float(following[0])
        times[at:end] += zero
        series = series.noting(f"the times from {series.place(int(at))} on count from {series.when(zero)}")
        if is_level and end - at > 2:
            _check_joint(series.values[:at], series.values[at:end])
    return replace(series, times=times)


def _recovery_keys(keys: RecoveryKeys, parent: ReadingKeys) -> RecoveryKeys:
    if keys.quantity not in (None, parent.quantity or "drawdown"):
        raise InputError(
            "it must hold the same quantity as the readings before it. Give it an observation of its own.",
            "quantity",
        )
    keys = beside(keys, parent.model_copy(update={"time_column": None}))
    if any(getattr(keys, key) != getattr(parent, key) for key in ("file", "sheet", "where", "block")):
        keys = keys.filled_from(parent, ("column", "time_column"))
    units = {key: getattr(keys, key) or getattr(parent, key) for key in ("unit", "time_unit")}
    return keys.model_copy(update={"quantity": parent.quantity, **units})


def _joined(series: RawSeries, later: RawSeries, stop: float) -> RawSeries:
    if np.array_equal(later.values, series.values):
        raise InputError("these are the readings of the pumping again. Say which column holds it.", "column")
    from_start = later.dated or later.times[0] >= stop
    times = later.times + (0.0 if from_start else stop)
    if series.times[-1] > stop * (1 + 1e-9) and series.times[-1] > times[0]:
        raise InputError(
            f"the readings before it run to {series.when(series.times[-1])}, past the pump's stop at "
            f"{series.when(stop)}. Check steps.",
            "test.steps",
        )
    _check_joint(series.values, later.values)
    counted = "time zero" if from_start else f"the stop, at {series.when(stop)}"
    return replace(
        series,
        times=np.append(series.times, times),
        values=np.append(series.values, later.values),
        lines=None,
        origin=f"{series.origin}. Then {later.origin}",
        notes=(
            *series.notes,
            *(f"recovery: {n}" for n in later.notes),
            f"the recovery's times count from {counted}",
        ),
    )


def _check_joint(earlier: Floats, later: Floats) -> None:
    """A level is continuous. A phase that starts near zero and grows is counted from its own beginning."""
    end, first, last = abs(earlier[-1]), abs(later[0]), abs(later[-1])
    grew = end > abs(earlier[0])
    if len(later) > 2 and grew and first < last and end - first > max(0.3 * np.ptp(earlier), last - end):
        raise InputError(
            "the later readings begin far from where the earlier ones end, and grow, like a rise since the "
            'stop. Give them an observation of their own, with quantity = "recovery".',
            "quantity",
        )
