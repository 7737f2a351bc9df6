"""The curves and the map of a forecast, and the figure of a yield."""

import cmath
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.contour import ContourSet
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Bbox

from wellposed.datasets.testfile.scenarios import NO_TIMES, level_of, observed, place_at
from wellposed.datasets.units import factor
from wellposed.datasets.welltest import WellTest
from wellposed.figures import canvas
from wellposed.figures.arranging import size_of
from wellposed.figures.colours import BLUE, GREY, INK, VERMILION
from wellposed.figures.geometry import HALO, name_wells
from wellposed.figures.lettering import as_written
from wellposed.figures.options import styled
from wellposed.figures.series import origin_note
from wellposed.forward.arrays import Complexes, Floats
from wellposed.forward.errors import InputError
from wellposed.forward.setup import Probe
from wellposed.forward.stages import forcings_of, history_of
from wellposed.inference.predictive.draws import BAND, ModelDraws, scenario_of
from wellposed.inference.predictive.ensemble import Ensemble
from wellposed.inference.predictive.fields import field, normals
from wellposed.inference.predictive.forecasts import ForecastBands
from wellposed.inference.predictive.yields import YieldEstimate, greatest_effects
from wellposed.text.predictions import WITHOUT_UNSEEN, adds_unseen
from wellposed.text.units import Units, clock_unit, duration, with_unit

_MOST_PANELS = 12
_DRAWS = 60
_FEWEST_DRAWS = 3
_RINGS = 16
_SPOKES = 48
_MARGIN = 1.4
_TALLEST_BAND = 3
"""A forecast's axis ends by this many times the median, or the band with no unseen boundary."""
UNBOUNDED: dict[str, Any] = {"color": INK, "linestyle": ":", "linewidth": 1.1}
_AGREED_DIRECTION = 0.7
"""A boundary is drawn where the mean of its draws' unit normals is at least this long."""


def draw_band(axes: Axes, x: Floats, median: Floats, low: Floats, high: Floats) -> dict[str, Any]:
    shade = axes.fill_between(x, low, high, color=BLUE, alpha=0.2, linewidth=0)
    return {"Median": axes.plot(x, median, color=BLUE, linewidth=1.3)[0], "Central 95 %": shade}


@styled()
def forecast_figure(forecast: ForecastBands, units: Units) -> Figure:
    """Each place against time, which is logarithmic unless a rate changes."""
    setup = forecast.scenario.setup
    probes = setup.probes[:_MOST_PANELS]
    figure, grid = canvas.grid(len(probes), height=2.6 if len(probes) == 1 else 1.7)
    steady = all(len(history_of(forcing).rates) == 1 for forcing in forcings_of(setup))
    clock = clock_unit(forecast.curves["time"].max())
    key: dict[str, Any] = {}
    is_cut = False
    for axes, probe in zip(grid, probes, strict=True):
        rows = forecast.curves["place"] == probe.name
        unit, size = units.of("rate" if probe.is_flow else "drawdown")
        canvas.scale(axes.xaxis, steady)
        times = forecast.curves["time"][rows].to_numpy() / factor(clock)
        band = forecast.curves[rows][list(BAND)].to_numpy().T / size
        unbounded = forecast.unbounded_curves[rows][["low", "high"]].to_numpy() / size
        key |= draw_band(axes, times, *band)
        if adds_unseen(forecast.ensemble, forecast.scenario):
            key[f"Central 95 % {WITHOUT_UNSEEN.lower()}"] = axes.plot(times, unbounded, **UNBOUNDED)[0]
        farthest = _TALLEST_BAND * np.abs([band[0], *unbounded.T]).max() or np.inf
        is_cut |= np.abs(band).max() > farthest
        axes.set_ylim(max(min(0.0, band.min()), -farthest), min(axes.get_ylim()[1], farthest))
        quantity = with_unit("Depletion" if probe.is_flow else "Drawdown", unit)
        canvas.name_panel(axes, probe.name, with_unit("Time", clock), quantity)
    notes = ["The band runs off the axis. The table has its values."] if is_cut else []
    if len(setup.probes) > len(probes):
        notes.append(f"{len(setup.probes) - len(probes)} more places are in the table.")
    if forecast.changes_left_out:
        skipped = f"{forecast.changes_left_out:,} changes of rate"
        notes.append(f"The curves pass through each place's peak, but skip {skipped}.")
    return canvas.finish(figure, key, [*notes, origin_note(forecast.ensemble.tests)])


def _end_of_rate_axis(found: YieldEstimate) -> float:
    """Beyond the interval, unless that has a long tail."""
    shown = found.high if 0 < found.high < 3 * found.median else 2.4 * found.median
    return 1.25 * shown or 1e-3


@styled()
def yield_figure(found: YieldEstimate, units: Units) -> Figure:
    """Against the rate: the chance of keeping within the limits, and the drawdown in the well."""
    rate, rate_size = units.of("rate")
    head, head_size = units.of("drawdown")
    rates = np.linspace(0, _end_of_rate_axis(found), 121)
    chances = (found.rates >= rates[:, None]) @ found.ensemble.weights
    drawdown = np.array([greatest_effects(found, each)[:, 0] for each in rates[::4]])
    available = next(iter(found.limits.values())) / head_size
    reliable = found.reliable / rate_size
    figure, (left, right) = canvas.grid(2, 2, 2.2)
    left.plot(rates / rate_size, 100 * chances / chances[0], color=INK, linewidth=1.3)
    left.plot(reliable, 100 * found.reliability, "o", color=VERMILION, markersize=5)
    left.set_ylim(0, 103)
    key = draw_band(right, rates[::4] / rate_size, *drawdown.T / head_size)
    if adds_unseen(found.ensemble, found.scenario):
        without = (found.unbounded_rates >= rates[:, None]) @ found.ensemble.weights
        key[WITHOUT_UNSEEN] = left.plot(rates / rate_size, 100 * without / without[0], **UNBOUNDED)[0]
    key["Available drawdown"] = right.axhline(available, color=GREY, linestyle="--", linewidth=1)
    right.set_ylim(0, 1.6 * available)
    for axes in (left, right):
        line = axes.axvline(reliable, color=VERMILION, linewidth=0.8)
        key[f"The rate at {100 * found.reliability:g} %"] = line
        axes.set_xlim(0, rates[-1] / rate_size)
    across = with_unit("Rate", rate)
    canvas.name_panel(left, "The chance of keeping within the limits", across, "Reliability (%)")
    canvas.name_panel(right, "Drawdown in the well", across, with_unit("Drawdown", head))
    return canvas.finish(figure, key, [origin_note(found.ensemble.tests)])


def _points(wells: Complexes, extent: float, nearest: float) -> Complexes:
    """Rings about the tested well out to the corners, and small ones about each other well."""
    turns = np.exp(2j * np.pi * np.arange(_SPOKES) / _SPOKES)
    radii = np.append(np.geomspace(nearest, extent / 4, 6)[:-1], np.linspace(0.25, 1.45, _RINGS - 5) * extent)
    points = [np.outer(radii, turns), *(well + np.outer(radii[1:5], turns[::4]) for well in wells)]
    return np.concatenate([each.ravel() for each in points])


def _straight_boundaries(member: ModelDraws, grid: WellTest, extent: float) -> Iterator[Complexes]:
    """The two ends of each that lies on the map and whose direction is known."""
    values = scenario_of(member.part, grid).values(member.values, member.fit.seed)
    for boundary in member.model.boundaries:
        distance = np.median(values[boundary.distance])
        normal = normals(boundary, values).mean()
        if boundary.turn is not None and distance < _MARGIN * extent and abs(normal) > _AGREED_DIRECTION:
            yield normal / abs(normal) * (distance + 3j * extent * np.array([-1, 1]))


def draw_boundaries(
    axes: Axes, member: ModelDraws, grid: WellTest, extent: float, tested: complex, size: float
) -> dict[str, Any]:
    """Those of a model, on a map that has the tested well at this place in m. Returns their key."""
    key = {}
    with suppress(InputError):  # The most probable model may be one that is not solved for this layout.
        for line in _straight_boundaries(member, grid, extent):
            ends = (tested + line) / size
            key["Boundary"] = axes.plot(ends.real, ends.imag, color=INK, linewidth=1.6)[0]
    return key


def probe_grid(scenario: WellTest, points: Complexes, time: float) -> WellTest:
    level = level_of(scenario, scenario.well.screen)
    probes = [
        place_at(scenario, Probe(f"point {number}", NO_TIMES, screen=level), *cmath.polar(point))
        for number, point in enumerate(points)
    ]
    return observed(scenario, probes, np.array([time]))


def mark(axes: Axes, place: complex, marker: str, colour: str) -> object:
    return axes.plot(place.real, place.imag, marker, color=colour, markersize=5, markeredgecolor="white")[0]


def label_map(axes: Axes, contours: ContourSet, marks: Sequence[tuple[str, complex]]) -> None:
    """Name the marks and then the contours, as far as each label is clear of those before it."""
    axes.apply_aspect()
    inches = size_of(axes)[0] / float(np.ptp(axes.get_xlim()))
    places = np.array([(place.real, place.imag) for _, place in marks])
    name_wells(axes, places, [name for name, _ in marks], inches)
    taken: list[Bbox] = []
    for text in list(axes.texts):
        as_written(text)
        text.get_window_extent()  # This places an annotation, whose own extent includes its leader.
        box = Text.get_window_extent(text)
        if box.padded(-1).count_overlaps(taken):
            text.remove()
        else:
            taken.append(box)
    taken += [line.get_window_extent() for line in axes.lines if np.size(line.get_xdata()) == 1]
    for label in axes.clabel(contours, fontsize=canvas.small(), fmt="%g", colors=INK, inline=False):
        box = label.get_window_extent()
        is_inside = axes.bbox.contains(*box.p0) and axes.bbox.contains(*box.p1)
        label.set(visible=is_inside and not box.count_overlaps(taken), path_effects=HALO)
        taken += [box] if label.get_visible() else []


@styled()
def map_figure(ensemble: Ensemble, scenario: WellTest, time: float, units: Units) -> Figure:
    """Of the models alone: random departures, and boundaries beyond the reach, hardly move the median."""
    well = scenario.well
    length, size = units.of("length")
    head, head_size = units.of("drawdown")
    centre = complex(well.x, well.y)
    others = np.array([complex(other.x, other.y) - centre for other in scenario.other_wells], complex)
    places = {p.name: cmath.rect(p.distance, p.angle) for p in scenario.setup.probes if p.distance}
    marked = np.abs([*others, *places.values()])
    extent = _MARGIN * max(marked.max(), 30 * well.radius) if len(marked) else ensemble.reach
    points = _points(others, extent, max(extent / 60, 2 * well.radius))
    grid = probe_grid(scenario, points, time)
    few = ensemble.thinned(_DRAWS, _FEWEST_DRAWS)
    median = few.quantiles(few.readings(grid, field))[0]
    drawdown = scenario.actual_drawdown(median) / head_size
    shown = (points + centre) / size

    figure, (axes,) = canvas.grid(1, 1, 4.6)
    levels = MaxNLocator(9, steps=[1, 2, 5, 10]).tick_values(drawdown.min(), drawdown.max() + 1e-9)
    axes.tricontourf(shown.real, shown.imag, drawdown, levels, cmap="Blues", alpha=0.6)
    contours = axes.tricontour(shown.real, shown.imag, drawdown, levels, colors=GREY, linewidths=0.5)
    low, high = ((centre + sign * extent * (1 + 1j)) / size for sign in (-1, 1))
    axes.set(xlim=(low.real, high.real), ylim=(low.imag, high.imag), aspect="equal")
    key: dict[str, Any] = {}
    pumped = list(zip([well.name, *(w.name for w in scenario.other_wells)], [0j, *others], strict=True))
    for place in places.values():
        key["Places of the forecast"] = mark(axes, (centre + place) / size, "s", INK)
    for _, place in pumped:
        key["Pumped wells"] = mark(axes, (centre + place) / size, "o", VERMILION)
    key |= draw_boundaries(axes, few.best, grid, extent, centre, size)
    title = with_unit(f"Median drawdown after {duration(time)}", head)
    canvas.name_panel(axes, title, with_unit("x", length), with_unit("y", length))
    note = "" if ensemble.test.setup.is_mapped else "The test has no coordinates, so directions are nominal."
    canvas.finish(figure, key, [note, origin_note(ensemble.tests)])
    label_map(axes, contours, [(name, (centre + place) / size) for name, place in (*pumped, *places.items())])
    return figure
