"""What was done to the wells: the `[test]` table, and the rates of `[[other_wells]]`."""

import datetime
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from wellposed.datasets import telling
from wellposed.datasets.keys import RecordKeys, Value
from wellposed.datasets.readings.phasors import fit_phasor
from wellposed.datasets.readings.series import RawSeries, left_out, read_window, within
from wellposed.datasets.readings.sources import Sources, read_series
from wellposed.datasets.tables import clocks, days
from wellposed.datasets.testfile.bare import bare_number
from wellposed.datasets.testfile.faults import fault, keyed, located, read_angle, size
from wellposed.datasets.testfile.heads import read_head, staged_head
from wellposed.datasets.testfile.schema import (
    FileKeys,
    ForcingKeys,
    ObservationKeys,
    OtherWellKeys,
    RateKeys,
    check_step_count,
)
from wellposed.datasets.testfile.values import Ledger
from wellposed.datasets.units import factor, to_si
from wellposed.datasets.welltest import Observation
from wellposed.forward.arrays import Floats
from wellposed.forward.errors import InputError
from wellposed.forward.setup import ConstantHead, Forcing, Oscillation, Pumping, Slug, Well

_KEYS = {
    "pumping": ("rate", "steps", "record"),
    "oscillatory": ("amplitude", "period", "phase", "record"),
    "constant-head": ("drawdown", "steps", "duration"),
    "packer": ("steps", "gauge_height", "duration"),
    "slug": ("displacement", "volume"),
    "pulse": ("displacement", "volume"),
}
_EXAMPLES = {
    "rate": "788 m^3/d",
    "amplitude": "0.4 L/s",
    "period": "60 s",
    "drawdown": "1.5 m",
    "displacement": "0.5 m",
}
_STEP_EXAMPLES = {
    "rate": '[[0, "5 L/s"], ["2 h", 0]]',
    "drawdown": '[[0, "1 m"], ["30 min", "2 m"]]',
    "pressure": '[[0, "2 bar"], ["10 min", "4 bar"]]',
}
_TESTED = "test"
"""The table of the tested well, whose history begins at time zero. That of another well may begin before."""
_BEYOND_THE_END = 3.0
"""A change of rate may plausibly come this many times later than the last reading."""
_BEFORE_RECOVERY = 20.0
"""Pumping may plausibly last this many times as long as a record of its recovery."""


def read_forcing(keys: ForcingKeys, well: Well, sources: Sources, ledger: Ledger) -> Forcing:
    """The forcing of any kind of test. A pulse is a shut-in slug, and a packer test a head in stages."""
    _check_keys(keys, ledger)
    if keys.kind == "pumping":
        return _pumping(keys, _TESTED, sources, ledger)
    if keys.kind == "oscillatory":
        return _oscillation(keys, _TESTED, sources, ledger)
    if keys.kind in ("slug", "pulse"):
        return Slug(_displacement(keys, well, ledger))
    duration = _duration(keys.duration, sources.start)
    if keys.steps is None and keys.kind != "packer":
        return ConstantHead(_needed("drawdown", keys, _TESTED, ledger), duration)
    return staged_head(keys, *_head_steps(keys, sources.start), duration, ledger)


def read_other_forcing(keys: OtherWellKeys, sources: Sources, ledger: Ledger) -> Pumping | Oscillation:
    """The rates of one of the `[[other_wells]]`, which oscillates if it has a period or an amplitude."""
    place, own = f"other_wells[{keys.name}]", Ledger()
    oscillates = keys.given("amplitude", "period", "phase")
    if oscillates and (steady := keys.given("rate", "steps")):
        raise fault(
            f"{place}.{steady[0]}",
            f"does not go with {oscillates[0]}. For both, list the well twice, under two names.",
        )
    forcing = (_oscillation if oscillates else _pumping)(keys, place, sources, own)
    for name in own.parameters:
        raise fault(f"{place}.{name}", "takes no prior in a well other than the tested one. Give its value.")
    ledger.notes.extend(f"{keys.name}: {note}" for note in own.notes)
    return forcing


def _check_keys(keys: ForcingKeys, ledger: Ledger) -> None:
    own = _KEYS[keys.kind]
    foreign = [key for names in _KEYS.values() for key in names if key not in own]
    places = [f"test.{key}" for key in keys.given(*foreign)]
    places += [f"parameters.{key}" for key in foreign if key in ledger.parameters]
    if not places:
        return
    reason = f"A {keys.kind} test takes {', '.join(own)}".replace("A o", "An o")
    if keys.kind in ("constant-head", "packer") and places[0] in ("test.rate", "test.record"):
        reason = f'The measured flow of a {keys.kind} test is an observation with quantity = "rate"'
    elif keys.kind == "pumping" and places[0] == "test.duration":
        reason = 'A pump that stops is a step to 0, like steps = [[0, "5 L/s"], ["4 h", 0]]'
    raise fault(places[0], f'does not belong to kind = "{keys.kind}". {reason}. Leave it out.')


def _missing(name: str, place: str) -> InputError:
    key, table = f"{place}.{name}", "[test]" if place == _TESTED else "that well"
    return InputError(f'{key} is missing. Add it to {table}, like {name} = "{_EXAMPLES[name]}".', key)


def _needed(name: str, keys: RateKeys, place: str, ledger: Ledger) -> float:
    value = ledger.geometry(name, getattr(keys, name), f"{place}.{name}")
    if value is None:
        raise _missing(name, place)
    if value == 0:
        raise fault(f"{place}.{name}", "must not be 0, since nothing would then respond.")
    return value


def _displacement(keys: ForcingKeys, well: Well, ledger: Ledger) -> float:
    """A slug of some volume moves the level by that volume over the well's storage."""
    if keys.volume is None:
        return _needed("displacement", keys, _TESTED, ledger)
    if keys.displacement is not None or "displacement" in ledger.parameters:
        raise fault("test.volume", "gives the displacement. Leave one of the two out.")
    if not well.storage:
        raise fault("well.casing_radius", "is needed to turn the slug's volume into a displacement. Add it.")
    if bare_number(keys.volume):
        raise fault("test.volume", 'needs a unit, like "1.2 L".')
    displacement = size(keys.volume, "m^3", "test.volume") / well.storage
    ledger.notes.append(f"a slug of {keys.volume} displaces the level by {displacement:.4g} m")
    return displacement


def _moment(value: Value, start: clocks.Start, place: str, previous: float | None = 0.0) -> float:
    """A time on the test's clock. One written as a time of day follows the `previous`, if there is one."""
    moment = clocks.read_moment(value, place)
    if moment is None:
        return math.nan
    if isinstance(moment, float):
        return moment
    try:
        seconds = clocks.seconds_since(moment, start, place)
    except InputError as error:
        raise InputError(str(error), "test.start") from None
    if isinstance(moment, datetime.time) and previous is not None:
        return days.on_or_after(seconds, previous)
    return seconds


def _duration(value: Value, start: clocks.Start) -> float:
    with keyed("test.duration"):
        duration = math.inf if value is None else _moment(value, start, "test.duration")
    if not duration > 0:
        raise fault("test.duration", f"must be greater than 0, not {telling.duration(duration)}.")
    return duration


def _pumping(keys: RateKeys, place: str, sources: Sources, ledger: Ledger) -> Pumping:
    given = keys.given("rate", "steps", "record")
    if "rate" in ledger.parameters and "rate" not in given:
        given.insert(0, "rate")
    if len(given) != 1:
        found = f", not both {given[0]} and {given[1]}" if given else ', like rate = "788 m^3/d"'
        hint = " For an uncertain schedule, give rate_factor a prior." if "rate" in ledger.parameters else ""
        what = "a pumping test" if place == _TESTED else "a well"
        raise InputError(
            f"{place}: {what} takes one of rate, steps and record{found}.{hint}", f"{place}.rate"
        )
    if keys.record is not None:
        with located(f"{place}.record"):
            pumping = _rate_record(keys.record, sources, ledger, from_zero=place == _TESTED)
    elif keys.steps is not None:
        with keyed(f"{place}.steps"):
            pumping = _steps(keys.steps, place, sources.start, ledger)
    else:
        pumping = Pumping(np.zeros(1), np.array([_needed("rate", keys, place, ledger)]))
    if not pumping.rates.any():
        raise fault(f"{place}.{given[0]}", "every rate is 0, so nothing would respond. Check the rates.")
    return pumping


def _read_pairs(
    steps: Value,
    key: str,
    start: clocks.Start,
    from_zero: bool,
    thing: str,
    read: Callable[[Value, str], float],
) -> tuple[Floats, Floats]:
    """Increasing times, and the `thing` that begins at each, which `read` takes with its place."""
    if not _is_list(steps) or not len(steps) or any(not _is_list(s) or len(s) != 2 for s in steps):
        raise InputError(f"{key}: give pairs of a time and a {thing}, like {_STEP_EXAMPLES[thing]}.")
    times: list[float] = []
    values: list[float] = []
    for number, (time, value) in enumerate(steps, start=1):
        place = f"{key}, step {number}"
        moment = _moment(time, start, place, times[-1] if times else 0.0 if from_zero else None)
        if not math.isfinite(moment) or (from_zero and moment < 0) or (times and moment <= times[-1]):
            rule = "increase, and start at 0 or later" if from_zero else "increase"
            raise InputError(f"{place}: times must {rule}. Each is when its {thing} begins.")
        times.append(moment)
        values.append(read(value, place))
    return np.array(times), np.array(values)


def read_steps(steps: Value, key: str, start: clocks.Start = None, *, from_zero: bool) -> Pumping:
    """Pairs of a time and the rate that begins then. Unless they run `from_zero`, they may begin earlier."""
    return Pumping(
        *_read_pairs(steps, key, start, from_zero, "rate", lambda rate, at: to_si(rate, "m^3/s", at))
    )


def _head_steps(keys: ForcingKeys, start: clocks.Start) -> tuple[Floats, Floats]:
    key = f"{_TESTED}.steps"
    thing = "pressure" if keys.kind == "packer" else "drawdown"
    with keyed(key):
        check_step_count(len(keys.steps) if _is_list(keys.steps) else 0, key)
        return _read_pairs(
            keys.steps, key, start, True, thing, lambda head, at: read_head(head, at, keys.kind)
        )


def _is_list(value: Value) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _steps(steps: Value, table: str, start: clocks.Start, ledger: Ledger) -> Pumping:
    key = f"{table}.steps"
    check_step_count(len(steps) if _is_list(steps) else 0, key)
    pumping = read_steps(steps, key, start, from_zero=table == _TESTED)
    for _, rate in steps:
        ledger.note_unit("rate", rate)
    first = pumping.times[0]
    if table == _TESTED and first > 0:
        until = telling.moment(first, start)
        ledger.notes.append(f"steps: the pump is off until {until}, when the first rate begins")
    return pumping


def _read_record(keys: RecordKeys, si_unit: str, sources: Sources, *, jumps: bool = False) -> RawSeries:
    if keys.rates is not None:
        if keys.values is not None:
            raise InputError("give rates or values, not both.", "rates")
        keys = keys.model_copy(update={"values": keys.rates})
    try:
        series = read_series(keys, si_unit, sources, jumps=jumps)
    except InputError as error:
        if error.key == "start":
            error.key = _start_key(keys)
        raise
    if keys.times is None:
        series = series.noting(f"read from {series.origin}")
    series = within(series, read_window(keys.window, series, sources.start_of(keys)))
    return replace(series, values=-series.values) if keys.sign == "injection" else series


def _start_key(keys: RecordKeys) -> str:
    return "test.start" if keys.start is None else "start"


def _rates(keys: RecordKeys, sources: Sources) -> RawSeries:
    """Each at the time from which it holds. `backward`, the first holds from time zero."""
    series = _read_record(keys, "m^3/s", sources, jumps=True)
    if keys.interpolation != "backward":
        return series
    if not (series.times > 0).any():
        raise InputError("every rate ends by time zero. Check start.", _start_key(keys))
    if series.times[0] > 0:
        return replace(series, times=np.append(0.0, series.times[:-1]))
    return replace(series.take(slice(1, None)), times=series.times[:-1])


def _rates_of_volumes(keys: RecordKeys, sources: Sources) -> RawSeries:
    """A totalising meter gives the mean rate between each two of its readings."""
    if keys.interpolation is not None:
        raise InputError("interpolation does not apply to volumes. Leave it out.", "interpolation")
    series = _read_record(keys.model_copy(update={"sign": "extraction"}), "m^3", sources)
    if len(series.times) < 2:
        raise InputError("one reading of a meter gives no rate. Add that at the start.", "quantity")
    volumes = np.diff(series.values)
    if (volumes < 0).any():
        raise InputError(
            f"the meter goes back at {series.when(series.times[1:][volumes < 0][0])}. If it was reset or "
            "rolled over, add what it read before to the later rows.",
            "quantity",
        )
    rates = volumes / np.diff(series.times) * (-1 if keys.sign == "injection" else 1)
    per = "d" if series.time_unit in ("s", "ms") else series.time_unit
    series = series.noting("each rate is the mean between two readings of the meter, and the last goes on")
    return replace(series.take(slice(-1)), values=rates, unit=f"{series.unit}/{per}")


def _rate_record(keys: RecordKeys, sources: Sources, ledger: Ledger, *, from_zero: bool) -> Pumping:
    if keys.riser_radius is not None:
        raise InputError(
            "riser_radius is for an oscillatory test. Give the record as flow rates.", "riser_radius"
        )
    series = _rates_of_volumes(keys, sources) if keys.quantity == "volume" else _rates(keys, sources)
    times, rates, linear = series.times, series.values, keys.interpolation == "linear"
    early = (times < 0) & from_zero
    if early.all():
        raise InputError(f"the record ends at {series.when(times[-1])}. Check start.", _start_key(keys))
    if early.any():
        running = ", although the pump was running" if rates[early].any() else ""
        series = series.noting(left_out(int(early.sum()), f"before time zero{running}"))
        at_zero = np.interp(0.0, times, rates) if linear else rates[times <= 0][-1]
        times, rates = np.append(0.0, times[times > 0]), np.append(at_zero, rates[times > 0])
    if times[0] > 0 or (times[0] < 0 and rates[0] != 0):
        series = series.noting(
            f"the pump is taken to be off until the first rate, at {series.when(times[0])}"
        )
    ledger.units.setdefault("rate", series.unit)
    ledger.notes.extend(f"rate record: {note}" for note in series.notes)
    return Pumping(times, rates, linear)


def _oscillation(keys: RateKeys, place: str, sources: Sources, ledger: Ledger) -> Oscillation:
    if keys.period is None:
        raise _missing("period", place)
    period = size(keys.period, "s", f"{place}.period")
    if keys.record is None:
        phase = 0.0 if keys.phase is None else read_angle(keys.phase, f"{place}.phase")
        return Oscillation(_needed("amplitude", keys, place, ledger), period, phase)
    if keys.given("amplitude", "phase") or "amplitude" in ledger.parameters:
        raise fault(
            f"{place}.record",
            "the record gives the amplitude and the phase, so leave them out. "
            "For an uncertain flow, give rate_factor a prior.",
        )
    with located(f"{place}.record"):
        return _measured_oscillation(
            keys.record, period, sources, ledger, "test.period" if place == _TESTED else None
        )


def _measured_oscillation(
    keys: RecordKeys, period: float, sources: Sources, ledger: Ledger, period_key: str | None
) -> Oscillation:
    if keys.interpolation is not None or keys.quantity == "volume":
        key = "interpolation" if keys.interpolation else "quantity"
        raise InputError(f"{key} is for a pumping test; here a sinusoid is fitted. Leave it out.", key)
    series = _read_record(keys, "m^3/s" if keys.riser_radius is None else "m", sources)
    phasor = fit_phasor(series.times, series.values, period)
    if phasor.explained < 0.3:
        raise InputError(
            f"a sinusoid of period {telling.duration(period)} explains only {phasor.explained:.0%} of the "
            "record. Check the period, the time unit and the window.",
            period_key,
        )
    amplitude, phase = phasor.amplitude, phasor.phase
    if keys.riser_radius is None:
        ledger.units.setdefault("amplitude", series.unit)
    else:
        radius = size(keys.riser_radius, "m", "riser_radius")
        # Water that rises in the riser has left the aquifer: the rate is area * d(level)/dt.
        amplitude *= math.pi * radius**2 * 2 * math.pi / period
        phase = math.remainder(phase + math.pi / 2, 2 * math.pi)
    amplitude_error, phase_error = np.sqrt(np.diag(phasor.covariance))
    series = series.noting(
        f"{len(series.times):,} readings give an amplitude of {amplitude:.4g} m^3/s "
        f"(± {amplitude_error / phasor.amplitude:.1%}) and a phase of {phase:.3f} rad (± {phase_error:.3f})"
    )
    ledger.notes.extend(f"rate record: {note}" for note in series.notes)
    return Oscillation(amplitude, period, phase)


def _bare_changes(keys: FileKeys) -> Iterator[tuple[str, float]]:
    """For each key that says when a forcing changes, its latest bare time."""
    tables: dict[str, RateKeys] = {"test": keys.test}
    for place, table in (tables | {f"other_wells[{w.name}]": w for w in keys.other_wells}).items():
        if table.steps is not None:
            yield f"{place}.steps", max((bare_number(time) for time, _ in table.steps), key=abs)
    yield "test.duration", bare_number(keys.test.duration)


def _ask_unit(key: str, number: float, observation: Observation) -> InputError:
    choices = (f"{number:g} {observation.time_unit}", f"{number:g} s")
    listed = key.endswith("steps")
    return fault(
        key,
        f"{number:g} has no unit, and the readings of {observation.name} are in {observation.time_unit}. "
        f'Give {"each time" if listed else "it"} a unit, like "{choices[0]}" or "{choices[1]}".',
        () if listed else choices,
    )


def check_bare_times(
    keys: FileKeys, tables: Mapping[str, ObservationKeys], observations: Sequence[Observation]
) -> None:
    """Refuse a bare `start`, step, `duration` or `period` that could be meant in the readings' unit.

    A bare number is SI. But `steps = [[0, ...], [60, ...]]` above readings in minutes is far more often
    minutes. Such a number is refused unless the record rules that reading out.
    """
    timed = [o for o in observations if factor(o.time_unit) != 1 and o.covariance is None]
    if not timed:
        return
    changes, start, period = (
        list(_bare_changes(keys)),
        bare_number(keys.test.start),
        bare_number(keys.test.period),
    )
    for observation in timed:
        times, unit = observation.times, factor(observation.time_unit)
        stop = observation.probe.reference_time or 0.0
        reach = _BEFORE_RECOVERY * (times.max() - stop) if stop else _BEYOND_THE_END * times.max()
        for key, number in changes:
            # Beside milliseconds, it is seconds that the record may rule out.
            if number and (abs(number) * unit <= reach if unit > 1 else abs(number) > reach):
                raise _ask_unit(key, number, observation)
        if start and tables[observation.name].start is None and abs(start) * unit < times.max() + abs(start):
            raise _ask_unit("test.start", start, observation)
        measured = observation.values is not None and len(times) > 2
        if measured and 0 < period < 2 * np.median(np.diff(times)) < period * unit:
            raise _ask_unit("test.period", period, observation)
