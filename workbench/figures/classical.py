"""The figure of the straight lines."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wellposed.datasets.welltest import WellTest
from wellposed.figures import canvas
from wellposed.figures.colours import COLOURS, INK
from wellposed.figures.options import styled
from wellposed.forward.arrays import Floats, evenly
from wellposed.inference.classical.lines import Line
from wellposed.inference.classical.lugeon import LUGEON, LugeonLine
from wellposed.inference.classical.pumping_lines import composite
from wellposed.inference.classical.step_lines import EDEN_HAZEL, HANTUSH_BIERSCHENK
from wellposed.text.units import Units, pressure_unit, specific_drawdown_unit, with_unit

_MOST_WELLS = 6
_MOST_POINTS = 150
_MOST_LABELS = 12
_SLUG_METHODS = ("Hvorslev", "Bouwer-Rice")


def _points(axes: Axes, x: Floats, y: Floats, colour: str, filled: bool = True) -> Any:
    """A dense record is thinned evenly along the axis."""
    if len(x) > _MOST_POINTS:
        along = np.log(x) if axes.get_xscale() == "log" else x
        kept = np.unique(np.round((along - along.min()) / np.ptp(along) * _MOST_POINTS), return_index=True)[1]
        x, y = x[kept], y[kept]
    face = colour if filled else "none"
    return axes.plot(x, y, "o", color=colour, markerfacecolor=face, markersize=3, markeredgewidth=0.5)[0]


def _method_panel(axes: Axes, lines: Sequence[Line], colours: dict[str, str], units: Units) -> dict[str, Any]:
    method, key = lines[0].method, dict[str, Any]()
    slug = method in _SLUG_METHODS
    x_name, (x_unit, x_size) = {
        "Theis recovery": ("t / t′", ("", 1.0)),
        "Distance-drawdown": ("Distance", units.of("length")),
    }.get(method, ("Time", units.of("time")))
    y_unit, y_size = ("", 1.0) if slug else units.of("drawdown")
    canvas.scale(axes.yaxis if slug else axes.xaxis, True)
    for line in lines:
        used = np.any([each.used for each in lines if each.observation == line.observation], axis=0)
        colour, shown = colours.get(line.observation, INK), (line.y > 0.02) | used | (not slug)
        x, y = line.x / x_size, line.y / y_size
        _points(axes, x[shown & ~used], y[shown & ~used], colour, filled=False)
        handle = _points(axes, x[line.used], y[line.used], colour)
        key |= {line.observation: handle} if line.observation in colours else {}
    limits = axes.get_ylim()
    for line in lines:
        everything = line.x[line.y > 0.02] if slug else line.x
        for x, style in ((everything, "--"), (line.x[line.used], "-")):
            ends = np.array([x.min(), x.max()]) if len(x) else x
            y = (
                np.exp(line.intercept + line.slope * ends)
                if slug
                else line.intercept + line.slope * np.log(ends)
            )
            colour = colours.get(line.observation, INK)
            axes.plot(ends / x_size, y / y_size, style, color=colour, linewidth=1.2 if style == "-" else 0.6)
    axes.set_ylim(limits)
    y_name = "H / H₀" if slug else "Residual drawdown" if method == "Theis recovery" else "Drawdown"
    if method == "Theis recovery" and all(line.y.max() <= 0 for line in lines):
        y_name = "Drawdown change"
    canvas.name_panel(axes, method, with_unit(x_name, x_unit), with_unit(y_name, y_unit))
    return key


def _eden_hazel_panel(
    axes: Axes, lines: Sequence[Line], colours: dict[str, str], units: Units
) -> dict[str, Any]:
    rate, rate_size = units.of("rate")
    head, head_size = units.of("drawdown")
    key = {}
    for line in lines:
        assert line.stages is not None
        colour = colours[line.observation]
        x, y = line.x / rate_size, line.y / head_size
        _points(axes, x[~line.used], y[~line.used], colour, filled=False)
        key[line.observation] = _points(axes, x[line.used], y[line.used], colour)
        for stage in np.unique(line.stages[line.used]):
            own = line.used & (line.stages == stage)
            ends = np.array([line.x[own].min(), line.x[own].max()])
            fitted = line.y[own].mean() + line.slope * (ends - line.x[own].mean())
            axes.plot(ends / rate_size, fitted / head_size, color=INK, linewidth=0.8)
    x_name = with_unit("Σ ΔQ log₁₀ Δt", rate) + ", Δt in s"
    canvas.name_panel(axes, EDEN_HAZEL, x_name, with_unit("Drawdown", head))
    return key


def _specific_drawdown_panel(
    axes: Axes, lines: Sequence[Line], colours: dict[str, str], units: Units
) -> dict[str, Any]:
    rate, rate_size = units.of("rate")
    unit, size = specific_drawdown_unit(units)
    key = {}
    for line in lines:
        colour = colours[line.observation]
        key[line.observation] = _points(axes, line.x / rate_size, line.y / size, colour)
        for rates, style, width in ((np.append(line.x, 0.0), "--", 0.6), (line.x, "-", 1.2)):
            ends = np.array([rates.min(), rates.max()])
            fitted = line.intercept + line.slope * ends
            axes.plot(ends / rate_size, fitted / size, style, color=colour, linewidth=width)
    canvas.name_panel(axes, HANTUSH_BIERSCHENK, with_unit("Rate", rate), with_unit("s / Q", unit))
    return key


def _lugeon_panels(grid: Sequence[Axes], test: WellTest, line: LugeonLine, units: Units) -> None:
    """Flow against pressure, with the stages joined in order, and then Houlsby's bars."""
    curve, bars = grid
    rate, rate_size = units.of("rate")
    pressure, pressure_size = pressure_unit(test, units)
    x, y = line.x / pressure_size, line.y / rate_size
    assert line.stages is not None
    numbers = line.stages + 1
    peak = int(x.argmax())
    curve.plot([0, x.max()], [0, line.slope * line.x.max() / rate_size], "--", color=INK, linewidth=0.6)
    curve.plot(
        x[peak:], y[peak:], "s-", color=COLOURS[1], markerfacecolor="none", markersize=5, linewidth=0.8
    )
    curve.plot(x[: peak + 1], y[: peak + 1], "o-", color=COLOURS[0], markersize=3, linewidth=0.8)
    for index, number in enumerate(numbers[:_MOST_LABELS]):
        offset = (-8, 3) if index <= peak else (5, -9)
        place = (x[index], y[index])
        curve.annotate(str(number), place, offset, textcoords="offset points", size=canvas.small())
    curve.set_xlim(0, 1.1 * x.max())
    curve.set_ylim(0, 1.1 * curve.get_ylim()[1])
    canvas.name_panel(curve, LUGEON, with_unit("Net pressure", pressure), with_unit("Flow", rate))
    colours = [COLOURS[0] if index <= peak else COLOURS[1] for index in range(len(x))]
    bars.bar(numbers, line.values, color=colours, width=0.6)
    bars.axhline(line.estimates["lugeon"], linestyle="--", color=INK, linewidth=0.6)
    bars.set_xticks(numbers[evenly(len(numbers), _MOST_LABELS)])
    bars.set_ylim(bottom=0)
    canvas.name_panel(bars, line.pattern.capitalize(), "Stage", "Lugeon value")


@styled()
def lugeon_figure(test: WellTest, lines: Sequence[LugeonLine], units: Units) -> Figure:
    """Two panels for each series of flows."""
    figure, grid = canvas.grid(2 * len(lines), 2, 2.0)
    for row, line in enumerate(lines):
        _lugeon_panels(grid[2 * row : 2 * row + 2], test, line, units)
    return canvas.finish(figure)


_PANELS = {EDEN_HAZEL: _eden_hazel_panel, HANTUSH_BIERSCHENK: _specific_drawdown_panel}


@styled()
def lines_figure(test: WellTest, lines: Sequence[Line], units: Units) -> Figure:
    """A panel for each method, and the composite plot where there are several piezometers."""
    wells = list(dict.fromkeys(line.observation for line in lines if line.method != "Distance-drawdown"))
    chosen = evenly(len(wells), _MOST_WELLS)
    colours = {wells[index]: colour for index, colour in zip(chosen, COLOURS, strict=False)}
    methods: dict[str, list[Line]] = {}
    for line in lines:
        if line.observation in colours or line.method == "Distance-drawdown":
            methods.setdefault(line.method, []).append(line)
    curves = composite(test) if test.forcing.kind == "pumping" else {}
    count = len(methods) + (len(curves) > 1)
    figure, grid = canvas.grid(count, 2 if count == 4 else min(count, 3), 2.0 if count > 1 else 2.6)
    key: dict[str, Any] = {}
    for axes, own in zip(grid, methods.values(), strict=False):
        key |= _PANELS.get(own[0].method, _method_panel)(axes, own, colours, units)
    if len(curves) > 1:
        (time, time_size), (length, length_size) = units.of("time"), units.of("length")
        head, head_size = units.of("drawdown")
        canvas.scale(grid[-1].xaxis, True)
        for name, (x, y) in sorted(curves.items(), key=lambda item: item[0] in colours):
            _points(grid[-1], x / time_size * length_size**2, y / head_size, colours.get(name, "0.8"), False)
        canvas.name_panel(grid[-1], "Composite", f"t / r² ({time}/{length}²)", with_unit("Drawdown", head))
    notes = [
        "In Theis' aquifer, all wells of the composite plot fall on one curve." * (len(curves) > 1),
        f"Lines are drawn for {len(colours)} of the {len(wells)} wells." * (len(wells) > len(colours)),
    ]
    return canvas.finish(figure, key, notes)
