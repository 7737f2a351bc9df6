"""A section through the pumped well, with every observation turned into its plane."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from wellposed.datasets.welltest import WellTest
from wellposed.figures import canvas
from wellposed.figures.canvas import BLUE, GREY, INK, SMALL, VERMILION
from wellposed.figures.series import drawable, origin_note, series_of
from wellposed.forward.arrays import Floats
from wellposed.forward.models import parse_model
from wellposed.forward.setup import Layer, Screen
from wellposed.forward.tops import Top
from wellposed.text.units import units_for, with_unit

_SAND, _CLAY, _DRY, _WATER, _LOWER = "#dcebf5", "#d9d4cb", "#f7efd9", "#9ccbe8", "#c9dccf"
_SEAL = "#b5b0a8"
_WELL_AT = 0.035
"""The pumped well's place across the panel, which a log axis could not give."""


def _spread(places: Floats, gap: float) -> Floats:
    """Increasing places from 0 to 1, moved apart until no two are nearer than `gap`."""
    steps = min(gap, 1 / len(places)) * np.arange(len(places))
    rightward = np.maximum.accumulate(places - steps)
    leftward = np.minimum.accumulate((places - steps)[::-1])[::-1]
    return np.asarray(np.clip((rightward + leftward) / 2, 0.0, 1.0 - steps[-1]) + steps)


def _stack(axes: Axes, layers: Sequence[Layer], size: float) -> list[tuple[str, str, float, float]]:
    """The kind, colour, top and base of each stated layer. Their names go down the right-hand side."""
    edges = np.cumsum([0.0, *(layer.thickness / size for layer in layers)])
    across = axes.get_yaxis_transform()
    axes.hlines(edges[1:-1], 0, 1, "white", transform=across, linewidth=0.8, zorder=1)
    heights = edges[-1] * _spread((edges[:-1] + edges[1:]) / 2 / edges[-1], 0.055)
    for layer, height in zip(layers if len(layers) <= 20 else (), heights, strict=False):
        axes.text(
            1.01, height, canvas.shortened(layer.name, 18), transform=across, va="center", fontsize=SMALL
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
        return ("Open water", _WATER) if top.held else ("Aquitard", _CLAY)
    return "Confining layer", _SEAL if layered else _CLAY


def _layers(axes: Axes, test: WellTest, size: float, base: float, screens: list[Screen]) -> dict[str, Any]:
    """Fill the panel with the model's layers. Depths are in the user's unit, of `size` m."""
    model = parse_model(test.model)
    aquifer = test.aquifer
    top = min(-0.14 * base, 1.2 * min(screen[0] for screen in screens))
    bottom = max(1.08 * base, 1.1 * max(screen[1] for screen in screens))
    if model.top.has_layer and aquifer.unsaturated_thickness / size < 3 * base:
        top = -aquifer.unsaturated_thickness / size
    endless = aquifer.thickness == math.inf
    layers = [(*_cover(model.top, bool(aquifer.layers)), top, 0.0)]
    if aquifer.layers:
        layers += _stack(axes, aquifer.layers, size)
    else:
        layers.append(("Aquifer", _SAND, 0.0, bottom if endless else base))
    if model.underlain:
        depth = aquifer.lower_thickness / size
        bottom = max(bottom, base + (depth if depth < 3 * base else 0.4 * base))
        layers.append(("Lower layer", _LOWER, base, bottom))
    elif not endless:
        layers.append(("Impermeable base", _SEAL, base, bottom))
    key: dict[str, Any] = {
        name: axes.axhspan(upper, lower, color=colour, linewidth=0, zorder=0)
        for name, colour, upper, lower in layers
    }
    if model.top.water_table:
        key["Water table"] = axes.axhline(0, color=BLUE, linewidth=0.9, linestyle="--")
    axes.set_ylim(bottom, top)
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
    names = [canvas.shortened(test.well.name, 24), *(each.name for each in series)]
    upright = len(names) > 7 or len(names) * max(map(len, names)) > 70
    if len(names) > 7:
        names[1:] = [f"{number}  {name}" for number, name in enumerate(names[1:], start=1)]
    headroom = 0.066 * max(map(len, names)) + 0.1 if upright else 0.2
    figure, (axes,) = canvas.grid(1, height=2.8 + headroom)
    key = _layers(axes, test, size, base, screens)
    distances = np.array([each.observation.probe.distance for each in series], float) / size
    log = len(series) > 1 and distances[-1] > 15 * distances[0]
    natural = np.log(distances) if log else distances
    far = natural[-1] if series else 1.0
    well = natural[0] - 0.12 * (far - natural[0]) if log else 0.0
    ends = well + (far - well) / 0.9 * (np.array([0, 1]) - _WELL_AT)
    canvas.scale(axes.xaxis, log)
    axes.set_xlim(*(np.exp(ends) if log else ends))
    places = (np.append(well, natural) - ends[0]) / (ends[1] - ends[0])
    gap = 0.022 if upright else 0.011 * max(map(len, names)) + 0.02
    numbered: list[tuple[float, float]] = []
    across, surface = axes.get_yaxis_transform(), axes.get_ylim()[1]
    for index, (x, label, name) in enumerate(zip(places, _spread(places, gap), names, strict=True)):
        (top, bottom), colour = screens[index], INK if index else VERMILION
        axes.plot([x, x], [surface, top], color=GREY, linewidth=0.6 if index else 2.0, transform=across)
        style: dict[str, Any] = {"color": colour, "transform": across, "zorder": 3}
        if bottom - top < 0.01 * base:
            axes.plot(x, top, "o", markersize=3.5, **style)
        else:
            axes.plot([x, x], [top, bottom], linewidth=3 if index else 6, solid_capstyle="butt", **style)
        if index and len(names) > 7:
            depth, line = (top + bottom) / 2, 0.036 * float(np.ptp(axes.get_ylim()))
            while any(abs(x - left) < 0.025 and abs(depth - other) < line for left, other in numbered):
                depth += line / 4
            numbered.append((x, depth))
            axes.text(x + 0.007, depth, str(index), fontsize=6.5, va="center", **style)
        axes.plot([x, label], [1, 1.05], color=GREY, linewidth=0.6, transform=axes.transAxes, clip_on=False)
        text: dict[str, Any] = {"ha": "center", "va": "bottom", "rotation": 90 * upright, "fontsize": SMALL}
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
