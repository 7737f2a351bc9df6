"""What was built and done in the field, as a report's sentences and tables."""

import math
import re
from collections.abc import Iterator, Sequence

import numpy as np

from wellposed.datasets.testfile.heads import PRESSURE
from wellposed.datasets.units import factor, pretty
from wellposed.datasets.welltest import Observation, PhasorObservation, WellTest
from wellposed.forward.arrays import Floats
from wellposed.forward.inversion import forcing_size
from wellposed.forward.modifiers.kinds import KINDS
from wellposed.forward.setup import ConstantHead, Forcing, Oscillation, Pumping, Well
from wellposed.forward.stages import MOST_STAGES, history_of, stages_of
from wellposed.inference.classical.recovered import MOSTLY, RecoveredShare, recovery_of
from wellposed.inference.classical.step_records import is_step_test
from wellposed.text.layout import listed
from wellposed.text.sections import TextTable
from wellposed.text.units import NONE, Units, clock_unit, duration, number, pressure_unit, stated, with_unit

_MOST_LISTED_STEPS = 12
_NAMING_COLUMNS = 3
_WHOLE_MINUTE = re.compile(r"(?<= \d\d:\d\d):00")
_NEAREST_MILLIMETRE = 3
_NEAREST_CENTIMETRE = 2


def measure(units: Units, name: str, *values: float) -> str:
    """One value, or a range."""
    unit, size = units.of(name)
    shown = " to ".join(dict.fromkeys(stated(value / size) for value in values))
    return shown if shown == "infinite" else f"{shown} {pretty(unit)}"


def forcing_words(forcing: Forcing, units: Units) -> str:
    """Such as "rate 788 m³/d"."""
    name, size = forcing_size(forcing)
    history = history_of(forcing)
    if isinstance(forcing, ConstantHead) and len(history.rates) == 2 and forcing.duration < math.inf:
        return f"{name} {measure(units, name, size)} for {duration(forcing.duration)}"
    if history.linear or len(history.rates) > _MOST_LISTED_STEPS:
        extremes = measure(units, name, history.rates.min(), history.rates.max())
        return f"{len(history.rates):,} {name}s from {extremes}"
    if len(history.rates) > 1:
        steps = zip(history.times, history.rates, strict=True)
        each = [f"{units.amount(value, name)} from {units.amount(time, 'time')}" for time, value in steps]
        return f"{name}s {', '.join(each)}"
    words = f"{name} {measure(units, name, size)}"
    return f"{words}, period {duration(forcing.period)}" if isinstance(forcing, Oscillation) else words


def _runs(stages: Pumping) -> list[Floats]:
    """The rates between one stop of the pump and the next."""
    parts = np.split(stages.rates, np.flatnonzero(stages.rates == 0))
    return [part[part != 0] for part in parts if part.any()]


def _run_words(rates: Floats) -> str:
    if len(rates) == 1:
        return "a constant-rate test"
    is_rising = bool((np.diff(np.abs(rates)) > 0).all())
    return "a step test" if is_rising and is_step_test(rates) else "a variable-rate test"


def kind_words(test: WellTest) -> str:
    """Such as "a step test with recovery"."""
    if test.forcing.kind == "slug" and test.well.shut_in_volume:
        return "a pulse test"
    if PRESSURE in test.units:
        return "a packer test"
    stages = stages_of(test.forcing)
    if not isinstance(test.forcing, Pumping):
        return KINDS[test.forcing.kind].words + (" in stages" if np.count_nonzero(stages.rates) > 1 else "")
    runs = [_run_words(rates) for rates in _runs(stages)]
    kind = " followed by ".join(runs) if len(set(runs)) == len(runs) else "a test of intermittent pumping"
    was_read = stages.rates[-1] == 0 and _end_of(test) > stages.times[-1]
    return f"{kind} with recovery" if was_read else kind


def _end_of(test: WellTest) -> float:
    return max(float(observation.times.max()) for observation in test.observations)


def _well_name(test: WellTest) -> str:
    return "The tested well" if test.well.name == Well.name else test.well.name


def layout_sentences(test: WellTest, units: Units) -> Iterator[str]:
    """The aquifer and the tested well."""
    well = test.well
    aquifer = test.aquifer
    if aquifer.layers:
        layers = [f"{each.name} {measure(units, 'length', each.thickness)}" for each in aquifer.layers]
        yield f"The layers, from the top, are {', '.join(layers)}."
    elif aquifer.thickness == math.inf:
        yield "The aquifer is taken to have no base."
    elif aquifer.thickness:
        yield f"The aquifer is {measure(units, 'thickness', aquifer.thickness)} thick."
    else:
        yield "The aquifer's thickness is not given."
    parts = ["is taken as a line source"]
    if well.radius:
        parts = [f"has a radius of {measure(units, 'well_radius', well.radius)}"]
    if well.casing_radius:
        parts[0] += f" ({measure(units, 'casing_radius', well.casing_radius)} in the casing)"
    if well.screen:
        parts.append(f"is open from {measure(units, 'length', *well.screen)} below the aquifer's top")
    elif not aquifer.layers:
        parts.append("is taken to be open to the whole aquifer")
    yield f"{_well_name(test)} {listed(parts)}."


def other_well_sentences(test: WellTest, units: Units) -> Iterator[str]:
    for other in test.other_wells:
        away = measure(units, "length", math.hypot(other.x - test.well.x, other.y - test.well.y))
        yield f"{other.name}, {away} away, also ran: {forcing_words(other.forcing, units)}."


def has_stages(test: WellTest) -> bool:
    """Whether the table of stages describes the test."""
    return isinstance(test.forcing, Pumping | ConstantHead)


def history_sentence(test: WellTest, units: Units, named: bool) -> str:
    """What kind of test it was, when it began and how long it was read."""
    details = [f"'{test.name}'"] if named else []
    if not has_stages(test):
        details.append(forcing_words(test.forcing, units))
    subject = kind_words(test).capitalize()
    if details:
        subject += f" ({', '.join(details)})"
    began = f"began at {_WHOLE_MINUTE.sub('', test.began)}" if test.began else "was run"
    if all(isinstance(observation, PhasorObservation) for observation in test.observations):
        return f"{subject} {began}."
    read = f"was read for {duration(_end_of(test))}"
    return f"{subject} {began}, and {read}." if test.began else f"{subject} {read}."


def _stage_clock(test: WellTest, starts: Floats) -> str:
    """The readings' unit of time, or else the largest in which the stages begin at whole numbers."""
    own = test.observations[0].time_unit
    usual = clock_unit(_end_of(test))
    for unit in (usual if own == "s" else own, usual, "h", "min"):
        counts = starts / factor(unit)
        if np.allclose(counts, counts.round(), rtol=0, atol=1e-6) and factor(unit) <= factor(usual):
            return unit
    return usual


def stage_quantity(test: WellTest, units: Units) -> tuple[str, str, float]:
    """What a test's stages set, its unit in the test file, and that unit as an SI rate or drawdown."""
    name = forcing_size(test.forcing)[0]
    if PRESSURE in test.units:
        unit, size = pressure_unit(test, units)
        return "Net pressure", unit, -size
    unit = test.units.get(name) or units.of(name)[0]
    return "Rate" if name == "rate" else "Drawdown held", unit, factor(unit)


def _stage_rows(test: WellTest, units: Units) -> Iterator[list[str]]:
    stages = stages_of(test.forcing)
    name = forcing_size(test.forcing)[0]
    _, own_unit, own_size = stage_quantity(test, units)
    clock = _stage_clock(test, stages.times)
    ends = [*stages.times[1:], _end_of(test)]
    lone = "Constant rate" if name == "rate" else "Constant head"
    labels = (
        lone if len(run) == 1 else f"Step {step + 1}" for run in _runs(stages) for step in range(len(run))
    )
    for start, end, value in zip(stages.times, ends, stages.rates, strict=True):
        if end <= start:
            continue
        label = next(labels) if value else "Recovery"
        size = f"{stated(value / own_size)} {pretty(own_unit)}"
        if name == "rate" and not math.isclose(units.of(name)[1], own_size):
            size += f" ({units.amount(value, name)})"
        times = [f"{stated(time / factor(clock))} {clock}" for time in (start, end - start)]
        yield [label, *times, size if value else NONE]


def stages_table(tests: Sequence[WellTest], units: Units) -> TextTable:
    """Each stage of each test, in the units that the test was written in."""
    staged = [test for test in tests if has_stages(test)]
    quantities = listed((stage_quantity(test, units)[0] for test in staged), "or")
    headings = ["Stage", "From", "For", quantities.capitalize()]
    caption = "What was done to the well. The last stage is counted to the last reading that was fitted."
    histories = [history_of(test.forcing) for test in staged]
    if any(history.linear or len(history.rates) > MOST_STAGES for history in histories):
        caption += " A metered rate is given as its mean in each stage."
    if len(tests) == 1:
        rows = [row for test in staged for row in _stage_rows(test, units)]
        return TextTable(headings, "lrrr", rows, caption=caption)
    rows = [
        ["" if place else test.name, *row]
        for test in staged
        for place, row in enumerate(_stage_rows(test, units))
    ]
    return TextTable(["Test", *headings], "llrrr", rows, caption=caption)


def _level(value: float, size: float) -> str:
    """To the millimetre, or for a metre and more to the centimetre; and alike in feet."""
    decimals = _NEAREST_MILLIMETRE if abs(value / size) < 1 else _NEAREST_CENTIMETRE
    return f"{round(value / size, decimals) + 0.0:.{decimals}f}"


def _recovery_cells(recovery: RecoveredShare | None, size: float) -> list[str]:
    if recovery is None:
        return [NONE] * 4
    share = f"{100 * recovery.share:.0f} %" if recovery.share >= 0 else "none"
    mostly = "not reached" if recovery.mostly_after is None else duration(recovery.mostly_after)
    levels = [_level(recovery.at_stop, size), _level(recovery.residual, size)]
    return [*levels, f"{share} in {duration(recovery.after)}", mostly]


def _level_row(test: WellTest, observation: Observation, units: Units) -> list[str]:
    assert observation.values is not None
    size = units.of("drawdown")[1]
    probe = observation.probe
    distance = NONE if probe.distance is None else number(probe.distance / units.of("length")[1], 3)
    raw = observation.hydrograph
    rest = NONE
    if raw is not None and raw.static is not None and raw.quantity == "depth-to-water":
        rest = f"{raw.static / size:.2f}"
    greatest = NONE
    if probe.reference_time is None and not observation.offset:
        drawdown = test.actual_drawdown(observation.values)
        greatest = _level(float(drawdown[np.abs(drawdown).argmax()]), size)
    return [probe.name, distance, rest, greatest, *_recovery_cells(recovery_of(test, observation), size)]


def levels_table(tests: Sequence[WellTest], units: Units) -> TextTable:
    """Each well's drawdown in each pumping or constant-head test, and the share of it that was recovered."""
    head = units.of("drawdown")[0]
    rows = []
    for test in filter(has_stages, tests):
        levels = [each for each in test.observations if not each.probe.is_flow]
        for place, observation in enumerate(levels):
            is_named = place == 0 and len(tests) > 1
            rows.append([test.name if is_named else "", *_level_row(test, observation, units)])
    headings = [
        "Test",
        "Well",
        with_unit("Distance", units.of("length")[0]),
        with_unit("Depth at rest", head),
        with_unit("Greatest drawdown", head),
        with_unit("At the stop", head),
        with_unit("At the end", head),
        "Recovered",
        f"Time to {100 * MOSTLY:g} %",
    ]
    kept = [column for column in range(len(headings)) if any(row[column] not in ("", NONE) for row in rows)]
    if max(kept, default=0) < _NAMING_COLUMNS:
        rows = []
    caption = "The drawdown that was read in each well."
    if headings.index("Recovered") in kept:
        caption = (
            "The drawdown that was read in each well, and the share of that at the last stop which came back."
        )
    return TextTable(
        [headings[column] for column in kept],
        "".join("llrrrrrrr"[column] for column in kept),
        [[row[column] for column in kept] for row in rows],
        caption=caption,
    )


def _observation_row(observation: Observation, units: Units) -> list[str]:
    probe = observation.probe
    record = [f"{len(probe.times):,}", measure(units, "time", probe.times.min(), probe.times.max())]
    place, depth = ("in the well", "the well's screen") if probe.in_well else (NONE, NONE)
    if probe.distance is not None:
        place, depth = measure(units, "length", probe.distance), "whole thickness"
    return [
        probe.name,
        "flow rate" if probe.quantity == "rate" else probe.quantity,
        place,
        measure(units, "length", *probe.screen) if probe.screen else depth,
        *(["phasor", NONE] if isinstance(observation, PhasorObservation) else record),
    ]


def observations_table(test: WellTest, units: Units) -> TextTable:
    headings = ["Observation", "Quantity", "Distance", "Depth", "Readings", "Times"]
    return TextTable(headings, "llrrrr", [_observation_row(each, units) for each in test.observations])
