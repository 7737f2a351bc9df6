"""The map of a forecast: contours of the median drawdown, with the wells and any fitted boundary."""

import math
from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from wellposed.datasets.welltest import WellTest
from wellposed.decisions.ensemble import Ensemble, Member, observed
from wellposed.figures import canvas
from wellposed.figures.canvas import GREY, INK, SMALL, VERMILION, with_unit
from wellposed.forward.arrays import Complexes, Floats, Values
from wellposed.forward.setup import Probe, located
from wellposed.inference.predictive.reach import BOUNDARIES, ideal_readings
from wellposed.inference.predictive.scenario import scenario_of
from wellposed.text.units import Units, duration

_DRAWS, _RINGS, _SPOKES = 60, 16, 48
_LONE_WELL = ("flow-dimension", "skin-zone")


def _points(wells: Complexes, extent: float, nearest: float) -> Complexes:
    """Rings about the tested well out to the corners, and small ones about each other well."""
    turns = np.exp(2j * np.pi * np.arange(_SPOKES) / _SPOKES)
    radii = np.append(np.geomspace(nearest, extent / 4, 6)[:-1], np.linspace(0.25, 1.45, _RINGS - 5) * extent)
    points = [np.outer(radii, turns), *(well + np.outer(radii[1:5], turns[::4]) for well in wells)]
    return np.concatenate([each.ravel() for each in points])


def _lines(member: Member, values: Values) -> Iterator[tuple[Floats, Floats]]:
    """The distance and the direction of each straight boundary, for each draw."""
    if member.has(*BOUNDARIES) and not member.has("closed"):
        angle = values.get("boundary_angle", np.zeros(len(values["boundary_distance"])))
        yield values["boundary_distance"], angle
        if member.has("strip", "corner"):
            yield values["boundary_distance_2"], angle + (math.pi if member.has("strip") else math.pi / 2)


def _field(member: Member, grid: WellTest, points: Complexes) -> tuple[Floats, Values]:
    """(draw, point), with nothing beyond a boundary, and the values of those draws."""
    count = max(3, round(_DRAWS * member.share))
    draws = member.draws.only(np.linspace(0, len(member.draws) - 1, count).astype(int))
    values = scenario_of(draws.part, grid).values(draws.values, draws.seed)
    outside = np.zeros((count, len(points)), bool)
    radius = values["boundary_distance"] if member.has("closed") else values.get("outer_radius")
    outside |= abs(points) > (grid.aquifer.outer_radius if radius is None else radius[:, None])
    for distance, angle in () if member.has("stream") else _lines(member, values):
        outside |= (points * np.exp(-1j * angle[:, None])).real > distance[:, None]
    return np.where(outside, 0.0, np.nan_to_num(ideal_readings(draws, grid))), values


def _mark(axes: Axes, place: complex, name: str, marker: str, colour: str) -> object:
    axes.annotate(name, (place.real, place.imag), (4, 3), textcoords="offset points", fontsize=SMALL)
    return axes.plot(place.real, place.imag, marker, color=colour, markersize=5, markeredgecolor="white")[0]


@canvas.styled()
def map_figure(ensemble: Ensemble, scenario: WellTest, time: float, units: Units) -> Figure:
    """Of the models alone: random departures, and boundaries beyond the reach, hardly move the median."""
    well, (length, size), (head, head_size) = scenario.well, units.of("length"), units.of("drawdown")
    centre, mapped = complex(well.x, well.y), ensemble.test.setup.is_mapped or scenario.setup.is_mapped
    others = np.array([complex(other.x, other.y) - centre for other in scenario.other_wells], complex)
    places = {p.name: p.distance * np.exp(1j * p.angle) for p in scenario.setup.probes if p.distance}
    extent = (
        1.4 * max(np.abs([*others, *places.values(), 0.0]).max(), 30 * well.radius)
        if places or len(others)
        else ensemble.reach
    )
    points = _points(others, extent, max(extent / 60, 2 * well.radius))
    screen = well.screen if scenario.aquifer.layers or scenario.aquifer.thickness == math.inf else None
    probes = [
        Probe(f"point {n}", np.empty(0), abs(p), screen, angle=float(np.angle(p)))
        for n, p in enumerate(points)
    ]
    if mapped:
        probes = [
            located(probe, well, well.x + p.real, well.y + p.imag)
            for probe, p in zip(probes, points, strict=True)
        ]
    grid = observed(scenario, probes, np.array([time]))
    members = [m for m in ensemble.members if m.share >= 0.02 and not (len(others) and m.has(*_LONE_WELL))]
    fields, values = zip(*(_field(member, grid, points) for member in members), strict=True)
    weights = np.concatenate(
        [np.full(len(f), m.share / len(f)) for m, f in zip(members, fields, strict=True)]
    )
    median = np.quantile(np.vstack(fields), 0.5, axis=0, weights=weights, method="inverted_cdf")
    drawdown, shown = scenario.actual_drawdown(median) / head_size, (points + centre) / size

    figure, (axes,) = canvas.grid(1, 1, 4.6)
    levels = MaxNLocator(9, steps=[1, 2, 5, 10]).tick_values(drawdown.min(), drawdown.max() + 1e-9)
    axes.tricontourf(shown.real, shown.imag, drawdown, levels, cmap="Blues", alpha=0.6)
    contours = axes.tricontour(shown.real, shown.imag, drawdown, levels, colors=GREY, linewidths=0.5)
    low, high = ((centre + sign * extent * (1 + 1j)) / size for sign in (-1, 1))
    axes.set(xlim=(low.real, high.real), ylim=(low.imag, high.imag), aspect="equal")
    axes.clabel(contours, fontsize=SMALL, fmt="%g", colors=INK)
    key = {}
    for name, place in places.items():
        key["Places of the forecast"] = _mark(axes, (centre + place) / size, name, "s", INK)
    for name, place in zip([well.name, *(w.name for w in scenario.other_wells)], [0j, *others], strict=True):
        key["Pumped wells"] = _mark(axes, (centre + place) / size, name, "o", VERMILION)
    for distance, angle in _lines(members[0], values[0]):
        if np.median(distance) < 1.4 * extent and abs(mean := np.exp(1j * angle).mean()) > 0.7:
            ends = (
                centre + mean / abs(mean) * (np.median(distance) + 3j * extent * np.array([-1, 1]))
            ) / size
            key["Boundary"] = axes.plot(ends.real, ends.imag, color=INK, linewidth=1.6)[0]
    title = with_unit(f"Median drawdown after {duration(time)}", head)
    canvas.name_panel(axes, title, with_unit("x", length), with_unit("y", length))
    note = "The test has no coordinates, so directions are nominal." * (not ensemble.test.setup.is_mapped)
    return canvas.finish(figure, key, [note])
