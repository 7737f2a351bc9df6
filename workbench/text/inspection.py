"""What `wellposed check` prints: a test as it was read, in the user's units."""

import math
import textwrap
from collections.abc import Iterator

from wellposed.datasets.testfile.heads import PRESSURE
from wellposed.datasets.units import WATER_WEIGHT, display_unit, factor, head_unit, measures, pretty
from wellposed.datasets.welltest import Observation, PhasorObservation, Prior, WellTest
from wellposed.forward.inversion import forcing_size
from wellposed.forward.parameters import describe
from wellposed.forward.setup import ConstantHead, Oscillation, Pumping, Screen
from wellposed.inference.assessment.data_checks import check_readings
from wellposed.inference.assessment.unused import assumed_directions, unused_keys
from wellposed.inference.problem import Problem, build_problem
from wellposed.text.findings import sentence
from wellposed.text.layout import aligned, printable, wrapped

_MOST_RATES = 12
_EXTENTS = ("thickness", "unsaturated_thickness", "lower_thickness", "outer_radius")


def _value(test: WellTest, name: str, *values: float) -> str:
    si_unit, unit = describe(name).unit, display_unit(name, test.units)
    unit = unit if si_unit and measures(unit, si_unit) else si_unit
    size = factor(unit) if unit != si_unit else 1.0
    return f"{' to '.join(f'{value / size:.5g}' for value in values)} {pretty(unit)}".strip()


def _time(test: WellTest, seconds: float) -> str:
    """A time in the unit of the readings. Date-times have none, and take the largest that is exact."""
    unit = test.observations[0].time_unit
    if unit == "s":
        unit = "s" if seconds % 60 or not seconds else "min" if seconds % 3600 else "h"
    return f"{seconds / factor(unit):.6g} {unit}"


def _history(test: WellTest, forcing: Pumping | Oscillation) -> str:
    """Each rate and when it begins; of a long record, the first and the last few."""
    if isinstance(forcing, Oscillation):
        return f"amplitude {_value(test, 'amplitude', forcing.amplitude)}, period {forcing.period:.6g} s"
    long = len(forcing.rates) > _MOST_RATES
    rows = [0, 1, 2, -3, -2, -1] if long else range(len(forcing.rates))
    joint = "at" if forcing.linear else "from"
    steps = [
        f"{_value(test, 'rate', forcing.rates[i])} {joint} {_time(test, forcing.times[i])}" for i in rows
    ]
    if long:
        steps.insert(3, "...")
    manner = ", joined by lines" if forcing.linear else ""
    return f"{', '.join(steps)}{manner}{', never stopped' if forcing.rates[-1] else ''}"


def _stages(test: WellTest, forcing: ConstantHead) -> str:
    """Each head and when it begins, with the net pressure of an injection that was written as one."""
    pressure = test.units.get(PRESSURE)
    stages = []
    for time, drawdown in forcing.steps[:_MOST_RATES]:
        head = _value(test, "drawdown", drawdown)
        if pressure and drawdown < 0:
            head += f" ({-drawdown * WATER_WEIGHT / factor(pressure):.4g} {pretty(pressure)} net)"
        stages.append(f"{head} from {_time(test, time)}")
    if len(forcing.steps) > _MOST_RATES:
        stages.append("...")
    return f"drawdown {', '.join(stages)}"


def _entry(title: str, text: str) -> list[str]:
    return textwrap.wrap(
        text, 100, initial_indent=f"{title:9}", subsequent_indent=" " * 9, break_on_hyphens=False
    )


def _screen(test: WellTest, screen: Screen | None, otherwise: str) -> str:
    return _value(test, "depth", *dict.fromkeys(screen)) if screen else otherwise


def _setting(test: WellTest) -> Iterator[str]:
    forcing, aquifer, well = test.forcing, test.aquifer, test.well
    name, size = forcing_size(forcing)
    parts = [f"{name} {_value(test, name, size)}"]
    if isinstance(forcing, Oscillation):
        parts.append(f"period {forcing.period:.6g} s")
    if isinstance(forcing, Pumping) and len(forcing.rates) > 1:
        extremes = _value(test, name, forcing.rates.min(), forcing.rates.max())
        parts = [f"{len(forcing.rates):,} rates from {extremes}"]
    if isinstance(forcing, ConstantHead) and forcing.steps:
        parts = [f"{len(forcing.steps):,} stage{'s' if len(forcing.steps) > 1 else ''}"]
        if forcing.drawdown < 0:
            parts.append("injection (drawdown and flow are negative)")
    if isinstance(forcing, ConstantHead) and forcing.duration < math.inf:
        parts.append(f"shut in at {_time(test, forcing.duration)}")
    yield f"Test     {'pulse' if well.shut_in_volume else forcing.kind}, {', '.join(parts)}"
    if isinstance(forcing, Pumping):
        yield from _entry("Rates", _history(test, forcing))
    if isinstance(forcing, ConstantHead) and forcing.steps:
        yield from _entry("Stages", _stages(test, forcing))
    extents = {name: getattr(aquifer, name) for name in _EXTENTS}
    parts = [
        f"{name} {_value(test, name, value)}"
        for name, value in extents.items()
        if value and (name == "thickness" or value < math.inf)
    ]
    yield f"Aquifer  {', '.join(parts) or 'no thickness given'}"
    top = 0.0
    for layer in aquifer.layers:
        depths = _value(test, "depth", top, top := top + layer.thickness)
        yield f"Layer    {layer.name}, {depths}{', an aquitard' * layer.aquitard}"
    parts = [f"radius {_value(test, 'well_radius', well.radius)}" if well.radius else "line source"]
    if well.shut_in_volume:
        parts.append(f"shut-in volume {well.shut_in_volume * 1000:.5g} L")
    elif well.casing_radius:
        parts.append(f"casing radius {_value(test, 'casing_radius', well.casing_radius)}")
    else:
        parts.append("no storage")
    if test.setup.is_mapped:
        parts.append(_position(test, well.x, well.y))
    yield f"Well     {', '.join(parts)}, screen {_screen(test, well.screen, 'over the whole thickness')}"
    for other in test.other_wells:
        yield from _entry(
            "Other", f"{other.name} {_position(test, other.x, other.y)}: {_history(test, other.forcing)}"
        )


def _position(test: WellTest, x: float, y: float) -> str:
    unit = test.units.get("length", "m")
    return f"at ({x / factor(unit):.9g}, {y / factor(unit):.9g}) {unit}"


def _series(test: WellTest, observation: Observation) -> list[str]:
    probe, times = observation.probe, observation.times / factor(observation.time_unit)
    unit = observation.unit if probe.is_flow else head_unit(observation.unit)
    values = "none"
    if observation.values is not None:
        shown = observation.values / factor(unit)
        values = f"{probe.quantity} {shown.min():.4g} to {shown.max():.4g} {pretty(unit)}"
        if isinstance(observation, PhasorObservation):
            values = f"amplitude {math.hypot(*shown):.4g} {pretty(unit)}"
    place = "pumped well" if probe.in_well else "the stream"
    if probe.distance is not None:
        place = _value(test, "distance", probe.distance)
        place += "" if probe.x is None or probe.y is None else f" {_position(test, probe.x, probe.y)}"
    return [
        probe.name,
        place,
        _screen(test, probe.screen or (test.well.screen if probe.in_well else None), "whole"),
        "phasor" if isinstance(observation, PhasorObservation) else f"{len(times):,}",
        f"{times.min():.5g} to {times.max():.5g} {observation.time_unit}",
        values,
    ]


def _prior(test: WellTest, name: str, prior: Prior) -> str:
    if prior.table:
        return f"{prior.table.label}, in SI units"
    numbers = {key: value for key, value in vars(prior).items() if key != "prior" and value is not None}
    shown = [
        f"{key} {value:.3g}" if key == "sigma" else f"{key} {_value(test, name, value)}"
        for key, value in numbers.items()
    ]
    return f"{prior.prior}, {', '.join(shown)}"


def describe_test(test: WellTest) -> str:
    """The geometry, the series and what reading did to them."""
    rows = [["Observation", "Distance", "Screen", "Readings", "Times", "Values"]]
    rows += [_series(test, observation) for observation in test.observations]
    lines = [
        f"{test.name}{' (synthetic)' * test.synthetic}: model {test.model}",
        "",
        *_setting(test),
        "",
        *aligned(rows),
    ]
    read = [f"{o.name}: {o.origin}" for o in test.observations if o.origin]
    return printable(
        "\n".join([*lines, "", *wrapped(read, "Read: "), *wrapped(test.notes, "Note: ")]).rstrip()
    )


def warnings_before_a_fit(problem: Problem) -> list[str]:
    """Of one test: what may have been misread, has no effect, or is contradicted by the readings."""
    (test,) = problem.tests
    measured = all(observation.values is not None for observation in test.observations)
    doubts = check_readings(problem) if measured and problem.physical_count else []
    return [*test.warnings, *map(sentence, [*unused_keys(problem), *doubts])]


def describe_unknowns(test: WellTest) -> str:
    """The priors and fixed values that a fit would use. Raises what the fit would raise."""
    problem = build_problem([test])
    rows = [["Parameter", "Prior or value"]]
    rows += [[name, _prior(test, name, prior)] for name, prior in problem.space.priors.items()]
    rows += [[name, f"fixed at {_value(test, name, value)}"] for name, value in problem.fixed.items()]
    notes = wrapped(map(sentence, assumed_directions(problem)), "Note: ")
    warnings = warnings_before_a_fit(problem)
    return printable("\n".join(["", *aligned(rows), *notes, *wrapped(warnings, "Warning: ")]))
