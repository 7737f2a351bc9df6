"""The sketches of a site: a section through the pumped well, and the map.

The section has every observation turned into its plane. The map has the wells, and the boundaries and
directions that are stated or were fitted.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.patheffects import withStroke

from wellposed.datasets.welltest import WellTest
from wellposed.figures import canvas
from wellposed.figures.arranging import size_of
from wellposed.figures.colours import BLUE, GREEN, GREY, INK, PURPLE, VERMILION
from wellposed.figures.lettering import shortened
from wellposed.figures.options import WIDTH, current
from wellposed.figures.series import drawable, origin_note, series_of
from wellposed.forward.arrays import Floats
from wellposed.forward.models import parse_model
from wellposed.forward.setup import Layer, Pumping, Screen
from wellposed.forward.tops import Top
from wellposed.text.units import Units, units_for, with_unit

_SAND, _CLAY, _DRY, WATER, _LOWER = "#dcebf5", "#d9d4cb", "#f7efd9", "#9ccbe8", "#c9dccf"
_SEAL = "#b5b0a8"
_WELL_AT = 0.035
"""The pumped well's place across the panel, which a log axis could not give."""
_LINE = 0.115
"""The height of a well's number, in inches."""
HALO = [withStroke(linewidth=1.6, foreground="white")]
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


def spread(places: Floats, gap: float) -> Floats:
    """Increasing places from 0 to 1, moved apart until no two are nearer than `gap`."""
    steps = min(gap, 1 / len(places)) * np.arange(len(places))
    rightward = np.maximum.accumulate(places - steps)
    leftward = np.minimum.accumulate((places - steps)[::-1])[::-1]
    return np.asarray(np.clip((rightward + leftward) / 2, 0.0, 1.0 - steps[-1]) + steps)


def _stack(
    axes: Axes, layers: Sequence[Layer], size: float, shift: float
) -> list[tuple[str, str, float, float]]:
    """The kind, colour, top and base of each stated layer. Their names go down the right-hand side."""
    edges = np.cumsum([0.0, *(layer.thickness / size for layer in layers)])
    across = axes.get_yaxis_transform()
    axes.hlines(shift + edges[1:-1], 0, 1, "white", transform=across, linewidth=0.8, zorder=1)
    heights = shift + edges[-1] * spread((edges[:-1] + edges[1:]) / 2 / edges[-1], 0.055)
    for layer, height in zip(layers if len(layers) <= 20 else (), heights, strict=False):
        axes.text(
            1.01, height, shortened(layer.name, 18), transform=across, va="center", fontsize=canvas.small()
        )
    return [
        (*(("Aquitard", _CLAY) if layer.aquitard else ("Aquifer", _SAND)), upper, lower)
        for layer, upper, lower in zip(layers, edges, edges[1:], strict=False)
    ]


def _cover(top: Top, layered: bool) -> tuple[str, str]:
    """The name and the colour of what lies on the aquifer."""
    if top.water_table:
        return "Unsaturated zone", _DRY
    if top.supplies:
        return ("Open water", WATER) if top.held else ("Aquitard", _CLAY)
    return "Confining layer", _SEAL if layered else _CLAY


def draw_layers(
    axes: Axes, test: WellTest, size: float, base: float, screens: list[Screen], shift: float = 0.0
) -> dict[str, Any]:
    """Fill the panel with the model's layers. Depths are in the user's unit, of `size` m.

    They count from the aquifer's top, which is drawn at the depth `shift`.
    """
    model = parse_model(test.model)
    aquifer = test.aquifer
    top = min(-0.14 * base, 1.2 * min(screen[0] for screen in screens))
    bottom = max(1.08 * base, 1.1 * max(screen[1] for screen in screens))
    if model.top.has_layer and aquifer.unsaturated_thickness / size < 3 * base:
        top = -aquifer.unsaturated_thickness / size
    if shift:
        top = -shift if model.top.water_table else max(top, -shift)
    endless = aquifer.thickness == math.inf
    layers = [(*_cover(model.top, bool(aquifer.layers)), top, 0.0)]
    if aquifer.layers:
        layers += _stack(axes, aquifer.layers, size, shift)
    else:
        layers.append(("Aquifer", _SAND, 0.0, bottom if endless else base))
    if model.underlain:
        depth = aquifer.lower_thickness / size
        bottom = max(bottom, base + (depth if depth < 3 * base else 0.4 * base))
        layers.append(("Lower layer", _LOWER, base, bottom))
    elif not endless:
        layers.append(("Impermeable base", _SEAL, base, bottom))
    key: dict[str, Any] = {
        name: axes.axhspan(shift + upper, shift + lower, color=colour, linewidth=0, zorder=0)
        for name, colour, upper, lower in layers
    }
    if model.top.water_table:
        key["Water table"] = axes.axhline(shift, color=BLUE, linewidth=0.9, linestyle="--")
    axes.set_ylim(shift + bottom, shift + top)
    return key


def geometry_figure(test: WellTest) -> Figure:
    """The aquifer, its layers, the well and the screens. Distance is logarithmic if it spans much."""
    unit, size = units_for([test]).of("length")
    thickness = test.aquifer.thickness
    series, left_out = drawable([s for s in series_of([test]) if s.observation.probe.distance is not None])
    series.sort(key=lambda each: each.observation.probe.distance or 0.0)
    stated = [test.well.screen, *(each.observation.probe.screen for each in series)]
    bounded = thickness is not None and math.isfinite(thickness)
    deepest = max((screen[1] for screen in stated if screen and screen[1] < math.inf), default=0.0)
    base = (thickness or 0.0 if bounded else 1.5 * max(deepest, 0.0) or 1.0) / size
    screens = [
        (screen[0] / size, min(screen[1] / size, 1e3 * base)) if screen else (0.0, base) for screen in stated
    ]
    names = [shortened(test.well.name, 24), *(each.name for each in series)]
    crowding = (WIDTH - 0.7) / (current().width - 0.7)
    upright = len(names) > 7 or crowding * len(names) * max(map(len, names)) > 70
    if len(names) > 7:
        names[1:] = [f"{number}  {name}" for number, name in enumerate(names[1:], start=1)]
    headroom = 0.066 * max(map(len, names)) + 0.1 if upright else 0.2
    figure, (axes,) = canvas.grid(1, height=2.8 + headroom)
    key = draw_layers(axes, test, size, base, screens)
    distances = np.array([each.observation.probe.distance for each in series], float) / size
    log = len(series) > 1 and distances[-1] > 15 * distances[0]
    natural = np.log(distances) if log else distances
    far = natural[-1] if series else 1.0
    well = natural[0] - 0.12 * (far - natural[0]) if log else 0.0
    ends = well + (far - well) / 0.9 * (np.array([0, 1]) - _WELL_AT)
    canvas.scale(axes.xaxis, log)
    axes.set_xlim(*(np.exp(ends) if log else ends))
    places = (np.append(well, natural) - ends[0]) / (ends[1] - ends[0])
    gap = crowding * (0.022 if upright else 0.011 * max(map(len, names)) + 0.02)
    numbered: list[tuple[float, float]] = []
    across, surface = axes.get_yaxis_transform(), axes.get_ylim()[1]
    for index, (x, label, name) in enumerate(zip(places, spread(places, gap), names, strict=True)):
        (top, bottom), colour = screens[index], INK if index else VERMILION
        axes.plot([x, x], [surface, top], color=GREY, linewidth=0.6 if index else 2.0, transform=across)
        style: dict[str, Any] = {"color": colour, "transform": across, "zorder": 3}
        if bottom - top < 0.01 * base:
            axes.plot(x, top, "o", markersize=3.5, **style)
        else:
            axes.plot([x, x], [top, bottom], linewidth=3 if index else 6, solid_capstyle="butt", **style)
        if index and len(names) > 7:
            depth = (top + bottom) / 2
            line = _LINE * float(np.ptp(axes.get_ylim())) / (size_of(axes)[1] - headroom)
            while any(
                abs(x - left) < 0.025 * crowding and abs(depth - other) < line for left, other in numbered
            ):
                depth += line / 4
            numbered.append((x, depth))
            style["zorder"] = 4
            axes.text(x + 0.007, depth, str(index), fontsize=6.5, va="center", path_effects=HALO, **style)
        axes.plot([x, label], [1, 1.05], color=GREY, linewidth=0.6, transform=axes.transAxes, clip_on=False)
        text: dict[str, Any] = {
            "ha": "center",
            "va": "bottom",
            "rotation": 90 * upright,
            "fontsize": canvas.small(),
        }
        axes.text(label, 1.06, name, transform=axes.transAxes, color=colour, **text)
    key["Well screen"] = Rectangle((0, 0), 1, 1, color=VERMILION)
    if series:
        key["Observed"] = Line2D([], [], color=INK, linewidth=3)
    else:
        axes.set_xticks([0])
    if not (bounded or deepest):
        axes.set_yticks([])
    label = with_unit("Depth below the top", unit) if bounded or deepest else "Depth (not to scale)"
    canvas.name_panel(axes, x=with_unit("Distance from the well", unit), y=label)
    return canvas.finish(figure, key, [origin_note([test]), left_out, _sizes(test, unit, size, log)])


def _sizes(test: WellTest, unit: str, size: float, log: bool) -> str:
    """What the section cannot show to scale."""
    aquifer, well = test.aquifer, test.well
    lengths = {
        "Well radius": well.radius,
        "Casing radius": well.casing_radius,
        "Filter pack radius": well.pack_radius,
        "Fixed head at": aquifer.outer_radius,
    }
    parts = [f"{name} {value / size:.4g} {unit}." for name, value in lengths.items() if 0 < value < math.inf]
    remarks = {
        "The well is a line source.": well.radius == 0,
        "No thickness is given.": aquifer.thickness is None,
        "The aquifer has no base.": aquifer.thickness == math.inf,
        "The well is off the log scale.": log,
    }
    return " ".join([*parts, *(text for text, holds in remarks.items() if holds)])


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


def name_wells(axes: Axes, places: Floats, names: list[str], inches: float) -> None:
    """Put each name on the side of its well that is most free. One unit of the map takes `inches`."""
    together: dict[tuple[int, int], list[int]] = {}
    for index, place in enumerate(np.round(places * inches / 0.04).astype(int)):
        together.setdefault((place[0], place[1]), []).append(index)
    boxes = [np.array([*place, 0.05, 0.05]) for place in places * inches]
    sides = np.array([(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1)])
    for indices in list(together.values())[:_MOST_NAMES]:
        text = shortened(", ".join(dict.fromkeys(names[index] for index in indices)), 30)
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
            fontsize=canvas.small(),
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
    name_wells(axes, np.column_stack([at.real, at.imag]), [name for _, name, _ in wells], inches)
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
    width, height = size_of(axes.figure)
    sides = np.array([width - 1.0, height - 0.6])
    margins = np.array([1.6, 0.7]) * min(1.0, width / WIDTH) ** 0.7
    low, high = (np.array([pick(points.real), pick(points.imag)]) for pick in (np.min, np.max))
    inches = float(((sides - margins) / np.maximum(high - low, 0.1 * reach)).min())
    (left, bottom), (right, top) = ((low + high + sign * sides / inches) / 2 for sign in (-1, 1))
    axes.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")
    return inches
