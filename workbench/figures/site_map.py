"""The map of a site: its wells, and the boundaries and directions that are stated or were fitted."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from wellposed.datasets.welltest import WellTest
from wellposed.figures import canvas
from wellposed.figures.canvas import BLUE, GREEN, GREY, INK, PURPLE, SMALL, VERMILION
from wellposed.figures.series import origin_note
from wellposed.forward.arrays import Floats
from wellposed.forward.models import parse_model
from wellposed.forward.setup import Pumping
from wellposed.text.units import Units, units_for, with_unit

_HEIGHT, _MOST_NAMES = 4.0, 60
_FARTHEST_BOUNDARY = 8.0
"""A boundary is drawn if it lies within this many times the reach of the wells, and otherwise described."""
_MARKERS: Mapping[str, dict[str, Any]] = {
    "Tested well": {"marker": "o", "markersize": 8, "color": VERMILION},
    "Pumping": {"marker": "v", "markersize": 8, "color": PURPLE},
    "Injecting": {"marker": "^", "markersize": 8, "color": GREEN},
    "Oscillating": {"marker": "D", "markersize": 6.5, "color": BLUE},
    "Observed": {"marker": "o", "markersize": 3.5, "color": INK},
}
_LINES: Mapping[str, dict[str, Any]] = {
    "No-flow boundary": {"color": GREY, "linewidth": 3},
    "Fixed head": {"color": BLUE, "linewidth": 3},
    "Stream": {"color": BLUE, "linewidth": 2, "linestyle": "--"},
    "Equal drawdown": {"color": GREEN, "linewidth": 1, "linestyle": "--"},
    "Fracture": {"color": VERMILION, "linewidth": 1.5},
}
_BOUNDARIES = {"no-flow": "No-flow boundary", "fixed-head": "Fixed head", "stream": "Stream"}
_TURN = np.exp(1j * np.linspace(0, 2 * math.pi, 181))


@dataclass(frozen=True, eq=False)
class _Feature:
    """A line through `points`, as x + iy in m from the tested well. The map must show its `anchors`."""

    kind: str
    points: np.ndarray
    anchors: np.ndarray
    angle: float | None = None


def has_map(test: WellTest) -> bool:
    """Whether the directions of the wells are known, so that a map would not mislead."""
    return test.setup.is_mapped or parse_model(test.model).directional


def _wells(test: WellTest) -> list[tuple[str, str, complex]]:
    """The kind, the name and the place of each, as x + iy in m from the tested well."""
    wells = [("Tested well", test.well.name, 0j)]
    for other in test.other_wells:
        kind = "Oscillating"
        if isinstance(other.forcing, Pumping):
            kind = "Pumping" if other.forcing.rates.max() > 0 else "Injecting"
        wells.append((kind, other.name, complex(other.x - test.well.x, other.y - test.well.y)))
    return wells + [
        ("Observed", probe.name, (probe.distance or 0.0) * np.exp(1j * probe.angle))
        for probe in test.setup.probes
        if probe.quantity != "depletion"
    ]


def _straight_boundaries(test: WellTest, values: Mapping[str, float], reach: float) -> Iterator[_Feature]:
    """Each runs far beyond the map, or to where it meets another."""
    first = values.get("boundary_angle", None if test.setup.is_mapped else 0.0)
    sides = [
        (_BOUNDARIES[boundary.kind], values[boundary.distance], boundary.turn)
        for boundary in parse_model(test.model).boundaries
        if boundary.turn is not None and boundary.distance in values
    ]
    if first is None:
        return
    for kind, distance, turn in sides:
        ends = np.array([-100.0, 100.0]) * reach
        shown = [0.0]
        for _, other_distance, other_turn in sides:
            sine = math.sin(other_turn - turn)
            if abs(sine) > 1e-9:
                corner = (other_distance - distance * math.cos(other_turn - turn)) / sine
                ends[1 if sine > 0 else 0] = corner
                if abs(corner) <= _FARTHEST_BOUNDARY * reach:
                    shown.append(corner)
        towards = np.exp(1j * (first + turn))
        points, anchors = (towards * (distance + 1j * np.array(along)) for along in (ends, shown))
        yield _Feature(kind, points, anchors, first + turn)


def _circles(test: WellTest, values: Mapping[str, float]) -> list[_Feature]:
    radii = [("Fixed head", test.aquifer.outer_radius)]
    for boundary in parse_model(test.model).boundaries:
        if boundary.turn is None:
            radii.append((_BOUNDARIES[boundary.kind], values.get(boundary.distance, math.inf)))
    return [_Feature(kind, radius * _TURN, radius * _TURN) for kind, radius in radii if radius < math.inf]


def _directions(test: WellTest, values: Mapping[str, float], reach: float) -> list[_Feature]:
    known = values.keys() & parse_model(test.model).added_parameters
    features = []
    if {"horizontal_anisotropy", "major_axis"} <= known:
        ellipse = _TURN.real + 1j * _TURN.imag / math.sqrt(values["horizontal_anisotropy"])
        ellipse = 0.7 * reach * ellipse * np.exp(1j * values["major_axis"])
        features.append(_Feature("Equal drawdown", ellipse, ellipse))
    if {"fracture_half_length", "fracture_angle"} <= known:
        tips = np.array([-1, 1]) * values["fracture_half_length"] * np.exp(1j * values["fracture_angle"])
        features.append(_Feature("Fracture", tips, np.zeros(1)))
    return features


def _name_wells(axes: Axes, places: Floats, names: list[str], inches: float) -> None:
    """Put each name on the side of its well that is most free. One unit of the map takes `inches`."""
    together: dict[tuple[int, int], list[int]] = {}
    for index, place in enumerate(np.round(places * inches / 0.04).astype(int)):
        together.setdefault((place[0], place[1]), []).append(index)
    boxes = [np.array([*place, 0.05, 0.05]) for place in places * inches]
    sides = np.array([(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1)])
    for indices in list(together.values())[:_MOST_NAMES]:
        text = canvas.shortened(", ".join(dict.fromkeys(names[index] for index in indices)), 30)
        half, place = np.array([0.032 * len(text), 0.06]), places[indices[0]]
        shifts = np.vstack([sides * (half + gap) for gap in (0.07, 0.22, 0.4)])
        taken = np.array(boxes)
        gaps = np.abs((place * inches + shifts)[:, None] - taken[:, :2])
        best = np.maximum(half + taken[:, 2:] - gaps, 0).prod(axis=2).sum(axis=1).argmin()
        boxes.append(np.array([*(place * inches + shifts[best]), *half]))
        leader = {"arrowstyle": "-", "color": GREY, "linewidth": 0.5, "shrinkA": 0, "shrinkB": 2}
        axes.annotate(
            text,
            tuple(place),
            tuple(72 * shifts[best]),
            textcoords="offset points",
            arrowprops=leader if best >= len(sides) else None,
            ha="center",
            va="center",
            fontsize=SMALL,
        ).set_in_layout(False)


def map_figure(
    test: WellTest, fitted: Mapping[str, float] | None = None, units: Units | None = None
) -> Figure:
    """The wells from above, to one scale. `fitted` holds SI values that place the model's boundaries."""
    units = units or units_for([test])
    (unit, size), wells = units.of("length"), _wells(test)
    values = {name: v for name, v in test.parameters.items() if isinstance(v, float)} | dict(fitted or {})
    places = np.array([place for *_, place in wells])
    reach = float(np.abs(places).max()) or 1.0
    # Six-digit grid coordinates make poor tick labels, so those maps are drawn about the well.
    centre = complex(test.well.x, test.well.y)
    origin = centre if abs(centre) / size < 5e4 else 0j
    figure, (axes,) = canvas.grid(1, 1, _HEIGHT)
    key: dict[str, Any] = {}
    notes, shown = [origin_note([test])], [places]
    for kind, style in _MARKERS.items():
        if (chosen := np.array([each == kind for each, *_ in wells])).any():
            at = (places[chosen] + origin) / size
            (key[kind],) = axes.plot(at.real, at.imag, linestyle="none", zorder=3, **style)
    boundaries = [*_straight_boundaries(test, values, reach), *_circles(test, values)]
    for feature in boundaries + _directions(test, values, reach):
        if (distance := float(np.abs(feature.anchors).min())) > _FARTHEST_BOUNDARY * reach:
            towards = "" if feature.angle is None else f", at {math.degrees(feature.angle) % 360:.0f}° from x"
            notes.append(
                f"{feature.kind} off the map: {units.amount(float(f'{distance:.3g}'), 'length')}{towards}."
            )
            continue
        at = (feature.points + origin) / size
        key[feature.kind] = axes.add_artist(Line2D(at.real, at.imag, **_LINES[feature.kind]))
        shown.append(feature.anchors)
    inches = _frame(axes, (np.concatenate(shown) + origin) / size, reach / size)
    at = (places + origin) / size
    _name_wells(axes, np.column_stack([at.real, at.imag]), [name for _, name, _ in wells], inches)
    if origin != centre:
        notes.append(
            f"The tested well is at x = {centre.real / size:.1f}, y = {centre.imag / size:.1f} {unit}."
        )
    if fitted and set(key) & set(_LINES):
        notes.append("Lines are drawn at the estimates, without their uncertainty.")
    beside = "" if origin == centre else " from the tested well"
    canvas.name_panel(axes, x=with_unit(f"x{beside}", unit), y=with_unit(f"y{beside}", unit))
    return canvas.finish(figure, key, notes)


def _frame(axes: Axes, points: np.ndarray, reach: float) -> float:
    """Show these points with a margin, at one scale in x and y. Returns about the inches for each unit."""
    sides = np.array([canvas.WIDTH - 1.0, _HEIGHT])
    low, high = (np.array([pick(points.real), pick(points.imag)]) for pick in (np.min, np.max))
    inches = float(((sides - [1.6, 0.7]) / np.maximum(high - low, 0.1 * reach)).min())
    (left, bottom), (right, top) = ((low + high + sign * sides / inches) / 2 for sign in (-1, 1))
    axes.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")
    return inches
