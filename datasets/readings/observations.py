"""One `[[observations]]` table: its readings as drawdown or flow rate, with their known errors."""

import math
from dataclasses import dataclass, replace

import numpy as np

from wellposed.datasets.keys import FLOWS, LEVELS, VOLUMES, WELL_FLOWS, ReadingKeys, SeriesKeys
from wellposed.datasets.readings import phases
from wellposed.datasets.readings.drawdown import to_drawdown
from wellposed.datasets.readings.hydrograph import hydrograph_of
from wellposed.datasets.readings.phasors import Phasor, fit_phasor, from_polar
from wellposed.datasets.readings.series import (
    RawSeries,
    average,
    evident_quantity,
    require_unit,
)
from wellposed.datasets.readings.sources import Sources, check_source, read_times
from wellposed.datasets.testfile.faults import keyed, read_angle
from wellposed.datasets.testfile.values import Ledger
from wellposed.datasets.units import canonical, head_unit, scale, split_value, to_si
from wellposed.datasets.welltest import Observation, PhasorObservation, Trace
from wellposed.forward.errors import InputError
from wellposed.forward.inversion import as_steps, last_change
from wellposed.forward.setup import ConstantHead, Forcing, Oscillation, Probe, Slug

_POLAR_KEYS = ("amplitude", "phase", "amplitude_error", "phase_error")
_FAINT_FLOW = 0.05
"""The share of the largest flow that a meter at rest may show."""
_ERROR_KEYS = ("error", "error_column", "relative_error")
_OF_READINGS = (
    "static_level",
    "sensor",
    "barometer",
    "reference",
    "tide",
    "window",
    "exclude",
    "average",
    "recovery",
    "restarts",
)


@dataclass(frozen=True)
class Context:
    """What every observation of a test is read against. `periodic` tells that the model has no start.

    The sheet of a test that `injects` has flows into the well as positive.
    """

    forcing: Forcing
    periodic: bool
    sources: Sources
    ledger: Ledger
    injects: bool = False


@dataclass(frozen=True)
class Reading:
    """An observation, and whether its sign is that of a true fall in level rather than the user's choice."""

    observation: Observation
    from_levels: bool = False


def read_observation(keys: ReadingKeys, probe: Probe, context: Context) -> Reading:
    """The observation at a probe: measured, to be simulated, or stated as a phasor."""
    try:
        return _read(keys, probe, context)
    except InputError as error:
        # The zero of a recovery's own stopwatch is not the test's start.
        if error.key == "start" and keys.start is None and "0 s" not in error.choices:
            error.key = "test.start"
        raise


def _read(keys: ReadingKeys, probe: Probe, context: Context) -> Reading:
    if keys.quantity in WELL_FLOWS and not isinstance(context.forcing, ConstantHead):
        raise InputError(
            f'quantity = "{keys.quantity}" is the response in a constant-head test. '
            "A measured pumping rate goes in [test] record.",
            "quantity",
        )
    if len(errors := keys.given(*_ERROR_KEYS)) > 1:
        raise InputError(f"give {errors[0]} or {errors[1]}, not both.", errors[1])
    listed = context.ledger.parameters
    if keys.quantity == "recovery":
        probe = replace(probe, reference_time=phases.last_stop(context.forcing))
    blank = Observation(
        probe,
        relative=keys.relative,
        offset=keys.offset or f"offset[{probe.name}]" in listed,
        drift=keys.drift or f"drift[{probe.name}]" in listed,
    )
    if keys.given(*_POLAR_KEYS):
        return Reading(_stated_phasor(keys, blank, context.forcing))
    if keys.times is not None and keys.values is None:
        return Reading(_planned(keys, blank, context))
    return _measured(keys, blank, context)


def _shown_unit(unit: str, keys: ReadingKeys) -> str:
    return canonical(unit) if keys.quantity in FLOWS else head_unit(unit)


def _refuse(keys: ReadingKeys, names: tuple[str, ...], reason: str) -> None:
    for name in keys.given(*names):
        if getattr(keys, name) is not False:
            raise InputError(f"{name} does not apply {reason}. Leave it out.", name)


def _planned(keys: ReadingKeys, blank: Observation, context: Context) -> Observation:
    """Times without values, kept exactly as given."""
    check_source(keys)
    if keys.quantity in VOLUMES:
        raise InputError(
            f'quantity = "{keys.quantity}" needs values. For planned times, give "rate".', "quantity"
        )
    unused = (*_OF_READINGS, "error_column", "relative_error", "phasor")
    _refuse(keys, unused, "to times without values")
    with keyed("times"):
        times, time_unit, dated = read_times(keys, context.sources.start_of(keys))
    context.sources.starts_used.add(context.sources.start_of(keys))
    if not np.isfinite(times).all():
        raise InputError(
            f"times, item {np.isfinite(times).argmin() + 1}: not a finite time. Correct or remove it.",
            "times",
        )
    unit = keys.unit or keys.si_unit
    with keyed("unit"):
        scale(unit, keys.si_unit, "unit", pressure=True)
    return replace(
        blank,
        probe=replace(blank.probe, times=times + (0.0 if dated else blank.probe.reference_time or 0.0)),
        error=None if keys.error is None else np.full(len(times), _spread(keys, "error", keys.si_unit)),
        unit=_shown_unit(unit, keys),
        time_unit=time_unit,
    )


def _spread(keys: ReadingKeys, key: str, si_unit: str) -> float:
    with keyed(key):
        spread = to_si(getattr(keys, key), si_unit, key, pressure=True)
    if spread <= 0:
        raise InputError(f"{key}: must be greater than 0, not {spread:g}.", key)
    return spread


def _oscillation(forcing: Forcing) -> Oscillation:
    if not isinstance(forcing, Oscillation):
        raise InputError('a phasor needs kind = "oscillatory". Give the readings as a series.', "test.kind")
    return forcing


def _as_phasor(blank: Observation, phasor: Phasor, period: float) -> Observation:
    if given := [key for key in ("offset", "drift", "relative") if getattr(blank, key)]:
        raise InputError(
            "offset, drift and relative do not apply to a phasor, which has no trend. Leave them out.",
            given[0],
        )
    probe = replace(blank.probe, times=np.array([0.0, period / 4]))
    return PhasorObservation(
        probe,
        phasor.readings,
        covariance=phasor.readings_covariance,
        unit=blank.unit,
        time_unit=blank.time_unit,
    )


def _stated_phasor(keys: ReadingKeys, blank: Observation, forcing: Forcing) -> Observation:
    oscillation = _oscillation(forcing)
    if absent := [key for key in _POLAR_KEYS if getattr(keys, key) is None]:
        raise InputError(f"a phasor takes {', '.join(_POLAR_KEYS)}. Add {' and '.join(absent)}.", absent[0])
    unused = (*SeriesKeys.model_fields, *_ERROR_KEYS, *_OF_READINGS)
    _refuse(keys, unused, "to a phasor given by its amplitude and phase")
    if keys.quantity not in (None, "drawdown"):
        raise InputError("amplitude and phase are those of the drawdown. Leave quantity out.", "quantity")
    phasor = from_polar(
        _spread(keys, "amplitude", "m"),
        oscillation.phase - read_angle(keys.phase, "phase"),
        _spread(keys, "amplitude_error", "m"),
        _spread(keys, "phase_error", ""),
    )
    unit = head_unit(split_value(keys.amplitude, "amplitude")[1] or "m")
    return _as_phasor(replace(blank, unit=unit), phasor, oscillation.period)


def _measured(keys: ReadingKeys, blank: Observation, context: Context) -> Reading:
    if keys.phasor:
        _oscillation(context.forcing)
        _refuse(keys, (*_ERROR_KEYS, "average"), "to a phasor, whose errors come from the whole record")
        _refuse(keys, ("reference", "tide"), "to a phasor, which is fitted with a trend of its own")
        if keys.barometer is not None and keys.barometer.efficiency == "estimate":
            raise InputError(
                "barometer: a phasor cannot estimate the efficiency. Give it as a number.",
                "barometer.efficiency",
            )
    if keys.quantity in VOLUMES:
        _refuse(keys, ("recovery",), "to volumes")
    series = phases.read_phases(keys, context.forcing, context.sources)
    if keys.quantity in WELL_FLOWS:
        keys = keys.model_copy(update={"quantity": "rate"})
        _check_stages(series, context.forcing)
        if context.injects and series.values.sum() > 0:
            series = replace(series, values=0.0 - series.values)
    quantity = keys.quantity or evident_quantity(series)
    stop = blank.probe.reference_time or 0.0
    if series.dated:
        series = series.counted_from(stop)
    elif stop and stop <= series.times[0] < 1.5 * stop:
        raise InputError(
            f"recovery times count from the pump's stop, but these begin at {series.when(series.times[0])}. "
            f'If they count from the start of pumping, add start = "0 s"; if not, start = "{-stop:g} s".',
            "start",
            ("0 s", f"{-stop:g} s"),
        )
    if quantity not in LEVELS:
        _refuse(keys, ("static_level",), f'to quantity = "{quantity}", only to levels, depths and pressures')
    if quantity in (*FLOWS, "normalized"):
        _refuse(keys, ("sensor", "barometer", "reference", "tide"), f'to quantity = "{quantity}"')
    endless = keys.phasor or context.periodic
    whole = series
    reduced = to_drawdown(series, keys, quantity, blank.probe, context.forcing, context.sources, endless)
    series, before = reduced.series, reduced.before
    if quantity == "recovery":
        _check_rise(series)
    if keys.error is not None:
        require_unit(keys.error, series.unit, "error")
        series = replace(series, errors=np.full(len(series.times), _spread(keys, "error", keys.si_unit)))
    if keys.relative_error is not None:
        errors = _spread(keys, "relative_error", "") * np.abs(series.values)
        if not errors.all():
            raise InputError(
                f"relative_error: the value at {series.when(series.times[errors.argmin()])} is 0, and would "
                "have no error. Give error instead, or a window without it.",
                "relative_error",
            )
        series = replace(series, errors=errors)
    if keys.average is not None:
        changes = np.zeros(1) if stop else phases.changes(context.forcing)
        series = average(series, keys.average, changes, getattr(context.forcing, "period", math.inf))
    observation = replace(
        blank,
        unit=_shown_unit(series.unit, keys),
        time_unit=series.time_unit,
        origin=f"{quantity} from {series.origin}",
        doubts=series.doubts,
    )
    if keys.phasor:
        period = _oscillation(context.forcing).period
        with keyed("phasor"):
            phasor = fit_phasor(series.times, series.values, period)
        observation = _as_phasor(observation, phasor, period)
        series = series.noting(
            f"{len(series.times):,} readings reduced to a phasor of amplitude {phasor.amplitude:.4g} m, "
            f"which explains {phasor.explained:.0%} of their variance about the trend"
        )
    else:
        observation = replace(
            observation,
            probe=replace(blank.probe, times=series.times + stop),
            values=series.values,
            error=series.errors,
            offset=blank.offset or reduced.needs_offset,
            before=Trace(before.times, before.values) if before.times.size else None,
            influences={
                name: Trace(
                    np.append(before.times, series.times + stop), np.append(before.influences[name], own)
                )
                for name, own in series.influences.items()
            },
            tidal=keys.tide is not None and "tide" not in series.influences,
        )
        is_cut = np.count_nonzero(whole.times > 0) != len(series.times)
        if quantity in LEVELS or is_cut or keys.barometer is not None:
            observation = replace(
                observation, hydrograph=hydrograph_of(whole, quantity, stop, reduced.static)
            )
    context.ledger.notes.extend(f"{blank.name}: {note}" for note in series.notes)
    context.ledger.warnings.extend(f"{blank.name}: {warning}" for warning in series.warnings)
    return Reading(observation, quantity in (*LEVELS, "head-change"))


def _check_stages(flows: RawSeries, forcing: Forcing) -> None:
    """Refuse flows that are timed at the starts of their stages, or stages that are timed at their ends."""
    if not isinstance(forcing, ConstantHead) or not forcing.steps:
        return
    starts = as_steps(forcing).times
    stages = last_change(starts, flows.times)
    only_at_starts = np.isclose(flows.times[:, None], starts).any(axis=1).all()
    before = flows.values[(stages < 0) & ((flows.times > 0) | only_at_starts)]
    if np.abs(before).max(initial=0.0) > _FAINT_FLOW * np.abs(flows.values).max():
        raise InputError(
            f"there is a flow before the first stage has begun, at {flows.when(starts[0])}. In steps, give "
            "the time at which each stage begins. Give each flow the time at which it was read: one at a "
            "change of head belongs to the stage that ends then.",
            "test.steps",
        )


def _check_rise(series: RawSeries) -> None:
    """A rise grows. Readings that die away are residual drawdown."""
    third = len(series.values) // 3
    early, late = np.abs(series.values[:third]), np.abs(series.values[len(series.values) - third :])
    if third > 1 and late.max() < early.min():
        raise InputError(
            'quantity = "recovery" is the rise since the pump stopped, but these readings shrink. For '
            "residual drawdown, leave quantity out and count the times from the start of pumping.",
            "quantity",
        )


def orient_slug(readings: list[Reading], slug: Slug, ledger: Ledger) -> list[Reading]:
    """Give levels the sign of the stated displacement, whether the slug raised or lowered the water."""
    sums = [
        float(r.observation.values.mean())
        for r in readings
        if r.from_levels and r.observation.values is not None
    ]
    if max(sums, key=abs, default=0.0) * math.copysign(1.0, slug.displacement) >= 0:
        return readings
    direction = "raised" if slug.displacement > 0 else "lowered"
    ledger.notes.append(
        f"the slug {direction} the level; the readings are given the sign of the displacement"
    )
    return [
        Reading(replace(reading.observation, values=-reading.observation.values), True)
        if reading.from_levels and reading.observation.values is not None
        else reading
        for reading in readings
    ]
