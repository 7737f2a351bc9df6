"""What a report says of the test itself: its layout, its wells and its readings."""

import math
from collections.abc import Iterator
from typing import Any

from wellposed.datasets.observation import Observation, PhasorObservation
from wellposed.datasets.units import pretty
from wellposed.datasets.welltest import WellTest
from wellposed.forward.inversion import forcing_size
from wellposed.forward.setup import ConstantHead, Forcing, Oscillation, Pumping
from wellposed.text.numbers import NONE, stated
from wellposed.text.sections import TextTable
from wellposed.text.units import Units, duration

_MOST_STEPS = 12


def _measure(units: Units, name: str, *values: float) -> str:
    """One value, or a range."""
    unit, size = units.of(name)
    shown = " to ".join(dict.fromkeys(stated(value / size) for value in values))
    return shown if shown == "infinite" else f"{shown} {pretty(unit)}"


def _forcing(forcing: Forcing, units: Units) -> str:
    name, size = forcing_size(forcing)
    if isinstance(forcing, Pumping) and len(forcing.rates) > 1:
        if forcing.linear or len(forcing.rates) > _MOST_STEPS:
            extremes = _measure(units, "rate", forcing.rates.min(), forcing.rates.max())
            return f"{len(forcing.rates):,} rates from {extremes}"
        steps = zip(forcing.times, forcing.rates, strict=True)
        return "rates " + ", ".join(
            f"{units.amount(q, 'rate')} from {units.amount(t, 'time')}" for t, q in steps
        )
    words = f"{name} {_measure(units, name, size)}"
    if isinstance(forcing, ConstantHead) and forcing.duration < math.inf:
        return f"{words} for {duration(forcing.duration)}"
    return f"{words}, period {duration(forcing.period)}" if isinstance(forcing, Oscillation) else words


def _facts(test: WellTest, units: Units) -> Iterator[str]:
    well, aquifer = test.well, test.aquifer
    yield f"{test.forcing.kind.capitalize()} test: {_forcing(test.forcing, units)}."
    layers = ", ".join(f"{each.name} {_measure(units, 'length', each.thickness)}" for each in aquifer.layers)
    if layers:
        yield f"Layers, from the top: {layers}."
    elif aquifer.thickness:
        yield f"Thickness {_measure(units, 'thickness', aquifer.thickness)}."
    else:
        yield "No thickness is given."
    parts = [f"radius {_measure(units, 'well_radius', well.radius)}" if well.radius else "a line source"]
    parts += [f"casing radius {_measure(units, 'casing_radius', well.casing_radius)}"] * (
        well.casing_radius > 0
    )
    parts += [f"screen {_measure(units, 'length', *well.screen)}"] if well.screen else []
    yield f"The well: {', '.join(parts)}."
    for other in test.other_wells:
        away = _measure(units, "length", math.hypot(other.x - well.x, other.y - well.y))
        yield f"{other.name}, {away} away: {_forcing(other.forcing, units)}."


def _row(observation: Observation, units: Units) -> list[str]:
    probe = observation.probe
    record = [f"{len(probe.times):,}", _measure(units, "time", probe.times.min(), probe.times.max())]
    place, depth = ("in the well", "the well's screen") if probe.in_well else (NONE, NONE)
    if probe.distance is not None:
        place, depth = _measure(units, "length", probe.distance), "whole thickness"
    return [
        probe.name,
        "flow rate" if probe.quantity == "rate" else probe.quantity,
        place,
        _measure(units, "length", *probe.screen) if probe.screen else depth,
        *(["phasor", NONE] if isinstance(observation, PhasorObservation) else record),
    ]


def setting(test: WellTest, units: Units) -> dict[str, Any]:
    """A test's layout, its observations, and the columns that they were read from."""
    headings = ["Observation", "Quantity", "Distance", "Depth", "Readings", "Times"]
    return {
        "test": test,
        "facts": " ".join(_facts(test, units)),
        "observations": TextTable(headings, "llrrrr", [_row(each, units) for each in test.observations]),
        "origins": [f"{each.name}: {each.origin}" for each in test.observations if each.origin],
    }
