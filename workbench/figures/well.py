"""The diagram of the tested well: its casing and screen in the ground, its levels, and wells beside it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from wellposed.datasets.welltest import WellTest
from wellposed.figures import canvas
from wellposed.figures.colours import BLUE, GREY, INK, VERMILION
from wellposed.figures.geometry import WATER, draw_layers, spread
from wellposed.figures.lettering import shortened
from wellposed.figures.options import current
from wellposed.figures.series import origin_note
from wellposed.forward.arrays import evenly
from wellposed.forward.models import parse_model
from wellposed.forward.setup import Probe, Screen, Well
from wellposed.text.setting import has_stages
from wellposed.text.units import Units, number, stated, with_unit

_HEIGHT = 1.9
_TALLER = 2.6
"""In one column of a journal, where labels take two lines."""
_CENTRE = 0.46
_HALF_WIDTH = 0.018
_LABELS_END = 0.41
_OTHERS = (0.6, 0.94)
"""Places across the panel."""
_MOST_OTHERS = 5
_MARGIN = 0.04
_BACKING = {"facecolor": "white", "edgecolor": "none", "pad": 1.0}
_LINE = 0.09
"""The height of a label, as a share of the panel's."""


@dataclass(frozen=True)
class _Section:
    """In the report's unit of `size` m: the depth of the aquifer's `top`, and the `thickness` to draw."""

    unit: str
    size: float
    top: float
    thickness: float

    def depths(self, screen: Screen | None) -> Screen:
        if screen is None:
            return self.top, self.top + self.thickness
        return self.top + screen[0] / self.size, self.top + min(screen[1] / self.size, self.thickness * 2)


def _others(tests: Sequence[WellTest]) -> list[Probe]:
    """Some observation wells of the first test's well, from the nearest to the farthest."""
    own = [test for test in tests if test.well == tests[0].well]
    probes = {probe.name: probe for test in own for probe in test.setup.probes if probe.distance}
    return sorted(probes.values(), key=lambda probe: probe.distance or 0.0)


def _greatest_drawdown(tests: Sequence[WellTest]) -> float:
    """That which was read in the first test's well while it was pumped, or 0."""
    deepest = 0.0
    for test in tests:
        for each in test.observations if test.well == tests[0].well and has_stages(test) else ():
            is_whole = each.probe.reference_time is None and not each.offset
            if each.values is not None and each.probe.in_well and not each.probe.is_flow and is_whole:
                deepest = max(deepest, float(test.actual_drawdown(each.values).max()))
    return deepest


def _draw_well(axes: Axes, test: WellTest, section: _Section, surface: float, rest: float | None) -> None:
    upper, lower = section.depths(test.well.screen)
    left = _CENTRE - _HALF_WIDTH
    width = 2 * _HALF_WIDTH
    if test.well.pack_radius:
        pack = Rectangle(
            (left - _HALF_WIDTH / 2, upper), 1.5 * width, lower - upper, hatch="....", linewidth=0
        )
        axes.add_patch(pack).set(facecolor="white", edgecolor=GREY)
    axes.add_patch(Rectangle((left, surface), width, lower - surface, color="white", linewidth=0))
    if rest is not None and rest < lower:
        axes.add_patch(Rectangle((left, rest), width, lower - rest, color=WATER, linewidth=0))
    for side in (left, left + width):
        axes.plot([side, side], [surface, upper], color=INK, linewidth=1.6, solid_capstyle="butt")
        axes.plot([side, side], [upper, lower], color=VERMILION, linewidth=2.2, linestyle=(0, (1, 0.7)))
    axes.plot([left, left + width], [lower, lower], color=INK, linewidth=1.6)


def _label(axes: Axes, labels: Sequence[tuple[float, str]]) -> None:
    """Each text to the left of the well, with a line to its depth."""
    bottom, top = axes.get_ylim()
    ordered = sorted(labels)
    shares = np.array([(depth - top) / (bottom - top) for depth, _ in ordered])
    room = 1 - 2 * _LINE
    if current().width < canvas.NARROW:
        ordered = [(depth, text.replace(", ", ",\n")) for depth, text in ordered]
    heights = top + (bottom - top) * (
        _LINE + room * spread(np.clip((shares - _LINE) / room, 0, 1), _LINE / room)
    )
    for (depth, text), height in zip(ordered, heights, strict=True):
        axes.plot([_LABELS_END + 0.005, _CENTRE - _HALF_WIDTH], [height, depth], color=GREY, linewidth=0.5)
        axes.text(_LABELS_END, height, text, ha="right", va="center", size=canvas.small(), bbox=_BACKING)


def _draw_levels(
    axes: Axes, section: _Section, rest: float | None, drawdown: float, intake: float | None
) -> list[tuple[float, str]]:
    labels = []
    across = [_CENTRE - _HALF_WIDTH, _CENTRE + _HALF_WIDTH]
    if rest is not None:
        axes.plot(across, [rest, rest], color=BLUE, linewidth=1.4)
        labels.append((rest, f"Rest level, {stated(rest)} {section.unit}" if section.top else "Rest level"))
    if rest is not None and drawdown:
        lowest = rest + drawdown
        axes.plot(across, [lowest, lowest], color=BLUE, linewidth=1.4, linestyle=":")
        labels.append((lowest, f"Lowest level read, {number(lowest, 3)} {section.unit}"))
    if intake is not None:
        axes.plot([_CENTRE, _CENTRE], [0, intake], color=GREY, linewidth=1)
        axes.plot(_CENTRE, intake, "s", color=INK, markersize=4.5)
        labels.append((intake, f"Pump intake, {stated(intake)} {section.unit}"))
    return labels


def _draw_others(axes: Axes, probes: Sequence[Probe], section: _Section, surface: float) -> None:
    for place, probe in zip(np.linspace(*_OTHERS, max(len(probes), 3)), probes, strict=False):
        upper, lower = section.depths(probe.screen)
        axes.plot([place, place], [surface, upper], color=GREY, linewidth=0.9)
        if lower - upper < 0.02 * section.thickness:
            axes.plot(place, upper, "o", color=INK, markersize=3.5)
        else:
            axes.plot([place, place], [upper, lower], color=INK, linewidth=2.6, linestyle=(0, (1, 0.5)))
        distance = stated(float(number((probe.distance or 0.0) / section.size, 3)))
        _name(
            axes,
            place,
            f"{shortened(probe.name, 9 if len(probes) > 3 else 16)}\n{distance} {section.unit}",
            INK,
        )


def _name(axes: Axes, place: float, text: str, colour: str) -> None:
    style: dict[str, Any] = {"ha": "center", "va": "bottom", "size": canvas.small(), "color": colour}
    if current().width < canvas.NARROW:
        text = text.replace("\n", " ")
        style["rotation"] = 90
    axes.text(place, 1.02, text, transform=axes.transAxes, **style)


def _section(test: WellTest, screens: Sequence[Screen | None], top: float, units: Units) -> _Section:
    unit, size = units.of("length")
    thickness = test.aquifer.thickness
    if thickness is None or thickness == math.inf:
        deepest = max((screen[1] for screen in screens if screen and screen[1] < math.inf), default=0.0)
        thickness = 1.5 * max(deepest, 0.0) or top or 1.0
    return _Section(unit, size, top / size, thickness / size)


def _sizes(test: WellTest, section: _Section, surface: float, units: Units) -> list[tuple[float, str]]:
    """The labels of the open section and of the casing."""
    well = test.well
    upper, lower = section.depths(well.screen)
    text = "Open section"
    if well.screen or test.aquifer.thickness not in (None, math.inf):
        text = f"Open from {stated(upper)} to {stated(lower)} {section.unit}"
    if well.radius:
        text += f", radius {units.amount(well.radius, 'well_radius')}"
    labels = [((upper + lower) / 2, text)]
    if well.casing_radius:
        casing = f"Casing, radius {units.amount(well.casing_radius, 'casing_radius')}"
        labels.append((surface + (upper - surface) / 6, casing))
    return labels


def _draw_ground(
    axes: Axes, test: WellTest, section: _Section, screens: Sequence[Screen | None], depths: Sequence[float]
) -> dict[str, Any]:
    """The layers, in a frame that holds these depths too."""
    drawn = [section.depths(screen) for screen in screens]
    in_aquifer = [(upper - section.top, lower - section.top) for upper, lower in drawn]
    key = draw_layers(axes, test, section.size, section.thickness, in_aquifer, section.top)
    bottom, top = axes.get_ylim()
    margin = _MARGIN * bottom
    if section.top:
        top = -margin
        axes.axhline(0, color=INK, linewidth=0.8)
    deepest = max([bottom, *(depth + margin for depth in depths)])
    highest = min([top, *(depth - margin for depth in depths)])
    axes.set(xlim=(0, 1), xticks=[], ylim=(deepest, highest))
    axes.spines["bottom"].set_visible(False)
    return key


def well_figure(tests: Sequence[WellTest], depths: Mapping[str, float], units: Units) -> Figure:
    """The first test's well. Without the author's `depths`, the ground's surface is not known."""
    test = tests[0]
    every = _others(tests)
    others = [every[index] for index in evenly(len(every), _MOST_OTHERS)]
    screens = [test.well.screen, *(probe.screen for probe in others)]
    section = _section(test, screens, depths.get("aquifer_top", 0.0), units)
    shown = {name: depth / section.size for name, depth in depths.items()}
    has_base = test.aquifer.thickness not in (None, math.inf)
    is_to_scale = has_base or any(screens) or bool(depths)
    has_water_table = parse_model(test.model).top.water_table or test.site.aquifer == "unconfined"
    rest = shown.get("rest_level", section.top if has_water_table else None)
    drawdown = _greatest_drawdown(tests) / section.size if is_to_scale else 0.0
    levels = [] if rest is None else [rest, rest + drawdown]

    figure, (axes,) = canvas.grid(1, height=_HEIGHT * (_TALLER if current().width < canvas.NARROW else 1))
    key = _draw_ground(axes, test, section, screens, [*shown.values(), *levels])
    surface = min([0.0, *levels]) if section.top else axes.get_ylim()[1]
    _draw_well(axes, test, section, surface, rest)
    _draw_others(axes, others, section, surface)
    labels = _draw_levels(axes, section, rest, drawdown, shown.get("pump_intake"))
    _label(axes, [*labels, *_sizes(test, section, surface, units)])
    name = "Tested well" if test.well.name == Well.name else f"{shortened(test.well.name, 18)}\n(tested)"
    _name(axes, _CENTRE, name, VERMILION)
    axis = with_unit("Depth below ground" if depths else "Depth below the top", section.unit)
    canvas.name_panel(axes, y=axis if is_to_scale else "Not to scale")
    if not is_to_scale:
        axes.set_yticks([])
    notes = [origin_note(tests), canvas.left_out_note(len(others), len(every), "observation wells")]
    if is_to_scale and test.aquifer.thickness is None:
        notes.append("The aquifer's thickness is not given, so its base is not to scale.")
    return canvas.finish(figure, key, notes)
