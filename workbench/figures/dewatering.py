"""The figure and the map of a dewatering scheme."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from wellposed.datasets.testfile.works import position
from wellposed.datasets.units import factor
from wellposed.figures import canvas
from wellposed.figures.colours import GREY, INK, PURPLE, VERMILION
from wellposed.figures.forecasts import (
    UNBOUNDED,
    draw_band,
    draw_boundaries,
    label_map,
    mark,
    probe_grid,
)
from wellposed.figures.options import styled
from wellposed.figures.series import origin_note
from wellposed.forward.arrays import Complexes, Floats
from wellposed.inference.predictive.dewatering import DewateringEstimate, chance_that
from wellposed.inference.predictive.effects import median_drawdown
from wellposed.text.dewatering import governing_place, shown_rate
from wellposed.text.predictions import WITHOUT_UNSEEN, adds_unseen
from wellposed.text.units import Units, clock_unit, duration, with_unit

_MARGIN = 1.35
_NARROWEST = 0.55
"""The least height of the map, over its width."""
_SQUARE, _MANY_WELLS = 0.7, 12
_USUAL_HEIGHT, _TALL = 3.6, 4.6
"""In inches. A map that is about square is tall if it has many wells to name."""
_POINTS_ACROSS = 30
_SPOKES = 8
_LARGEST_COORDINATE = 5e4
"""Beyond this, coordinates make poor tick labels, and the map is drawn about the tested well."""


@styled()
def dewatering_figure(found: DewateringEstimate, units: Units) -> Figure:
    """The chance of reaching the targets against the total rate, and the governing one against time."""
    rate_unit, rate_size = units.of("rate")
    head_unit, head_size = units.of("drawdown")
    count, rate = len(found.works.wells), shown_rate(found)
    rates = np.linspace(0, 1.15 * max(min(found.each_well["high"], 2 * rate), rate), 241)
    totals = count * rates / rate_size
    figure, (left, right) = canvas.grid(2, 2, 2.2)
    left.plot(totals, 100 * chance_that(found, found.rates[:, None] <= rates), color=INK, linewidth=1.3)
    name = governing_place(found)
    times = found.scenario.observations[0].times
    clock = clock_unit(found.duration)
    curves = found.effects.at(rate)[:, list(found.bounds).index(name)]
    band = found.scenario.actual_drawdown(found.ensemble.quantiles(curves)) / head_size
    canvas.scale(right.xaxis, True)
    key = draw_band(right, times / factor(clock), *band)
    if adds_unseen(found.ensemble, found.scenario):
        without = chance_that(found, found.unbounded_rates[:, None] <= rates)
        key[WITHOUT_UNSEEN] = left.plot(totals, 100 * without, **UNBOUNDED)[0]
    key["Target"] = right.axhline(found.bounds[name] / head_size, color=GREY, linestyle="--", linewidth=1)
    if rate == found.each_well["reliable"]:
        line = left.axvline(count * rate / rate_size, color=VERMILION, linewidth=0.8)
        key[f"The rate at {100 * found.reliability:g} %"] = line
        left.plot(count * rate / rate_size, 100 * found.reliability, "o", color=VERMILION, markersize=5)
    left.set(xlim=(0, totals[-1]), ylim=(0, 103))
    right.set_ylim(0, 1.05 * min(band.max(), 2 * band[0].max()))
    across = with_unit("Rate" if count == 1 else "Total rate", rate_unit)
    canvas.name_panel(left, "The chance of reaching the targets", across, "Reliability (%)")
    canvas.name_panel(
        right, f"Drawdown at {name}", with_unit("Time", clock), with_unit("Drawdown", head_unit)
    )
    return canvas.finish(figure, key, [origin_note(found.ensemble.tests)])


def _frame(places: Complexes) -> tuple[complex, complex]:
    """The lower left and the upper right corner of a map that holds these places, with a margin."""
    low = complex(places.real.min(), places.imag.min())
    high = complex(places.real.max(), places.imag.max())
    span = high - low
    half = _MARGIN / 2 * complex(max(span.real, span.imag), max(span.imag, _NARROWEST * span.real))
    return (low + high) / 2 - half, (low + high) / 2 + half


def _points(low: complex, high: complex, wells: Complexes) -> Complexes:
    """A lattice over the map, with a ring about each well in place of the points nearest to it."""
    step = (high - low).real / _POINTS_ACROSS
    across = np.linspace(low.real, high.real, _POINTS_ACROSS + 1)
    up = np.linspace(low.imag, high.imag, math.ceil((high - low).imag / step) + 1)
    lattice = (across + 1j * up[:, None]).ravel()
    rings = (wells[:, None] + 0.4 * step * np.exp(2j * np.pi * np.arange(_SPOKES) / _SPOKES)).ravel()
    lattice = lattice[np.abs(lattice[:, None] - wells).min(axis=1) > 0.6 * step]
    rings = rings[np.abs(rings[:, None] - wells).min(axis=1) > 0.39 * step]
    return np.concatenate([lattice, rings])


def _contours(axes: Axes, at: Complexes, drawdown: Floats, target: float) -> tuple[Any, dict[str, Any]]:
    """Filled ones, and that of the target."""
    levels = MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(drawdown.min(), drawdown.max() + 1e-9)
    axes.tricontourf(at.real, at.imag, drawdown, levels, cmap="Blues", alpha=0.45)
    contours = axes.tricontour(at.real, at.imag, drawdown, levels, colors=GREY, linewidths=0.5)
    if not drawdown.min() < target < drawdown.max():
        return contours, {}
    line = axes.tricontour(at.real, at.imag, drawdown, [target], colors=INK, linewidths=1, linestyles="--")
    return contours, {"Target drawdown": line.legend_elements()[0][0]}


@styled()
def works_map(found: DewateringEstimate, units: Units) -> Figure:
    """It frames the wells and the targets. Other places are shown if they lie on it."""
    scenario, works = found.scenario, found.works
    length_unit, size = units.of("length")
    head_unit, head_size = units.of("drawdown")
    tested = complex(scenario.well.x, scenario.well.y)
    origin = tested if abs(tested) / size > _LARGEST_COORDINATE else 0j
    wells = {well.name: position(scenario, well) for well in works.wells}
    targets = {probe.name: position(scenario, probe) for probe, _ in works.targets}
    low, high = _frame(np.array([*wells.values(), *targets.values()]))
    points = _points(low, high, np.array(list(wells.values())))
    points = points[np.abs(points - tested) > scenario.well.radius]
    grid = probe_grid(scenario, points - tested, found.duration)
    drawdown = median_drawdown(found.ensemble, grid, works, shown_rate(found)) / head_size

    is_square = (high - low).imag > _SQUARE * (high - low).real
    figure, (axes,) = canvas.grid(1, 1, _TALL if is_square and len(wells) > _MANY_WELLS else _USUAL_HEIGHT)
    contours, key = _contours(
        axes, (points - origin) / size, drawdown, found.bounds[governing_place(found)] / head_size
    )
    corners = (np.array([low, high]) - origin) / size
    axes.set(xlim=corners.real, ylim=corners.imag, aspect="equal")
    neighbours = {probe.name: position(scenario, probe) for probe, _ in works.limits if not probe.is_flow}
    others = {well.name: position(scenario, well) for well in scenario.other_wells}
    kinds = [
        ("Targets", targets, "s", INK),
        ("Dewatering wells", wells, "o", VERMILION),
        ("Neighbours", neighbours, "D", GREY),
        ("Other wells", others, "v", PURPLE),
    ]
    marks = []
    for kind, places, marker, colour in kinds:
        for name, place in places.items():
            if low.real < place.real < high.real and low.imag < place.imag < high.imag:
                key[kind] = mark(axes, (place - origin) / size, marker, colour)
                marks.append((name, (place - origin) / size))
    extent = max(abs(low - tested), abs(high - tested))
    key |= draw_boundaries(axes, found.ensemble.best, grid, extent, tested - origin, size)
    beside = " from the tested well" if origin else ""
    title = with_unit(f"Median drawdown after {duration(found.duration)}", head_unit)
    canvas.name_panel(axes, title, with_unit(f"x{beside}", length_unit), with_unit(f"y{beside}", length_unit))
    canvas.finish(figure, key, [origin_note(found.ensemble.tests)])
    label_map(axes, contours, marks)
    return figure
