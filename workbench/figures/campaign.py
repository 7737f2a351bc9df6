"""The figures of a site: its wells side by side, and a slug campaign's records and fits."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wellposed.datasets.campaign import ListedSlug, LoggedRecord
from wellposed.datasets.units import factor, readable_time_unit
from wellposed.figures import canvas
from wellposed.figures.colours import BLUE, GREEN, GREY, INK, OUTER, PURPLE, VERMILION
from wellposed.figures.options import styled
from wellposed.forward.arrays import Floats, Integers
from wellposed.inference.pooling import Interval, Pooled
from wellposed.text.units import with_unit

_Item = TypeVar("_Item")
_PANELS, _MOST_POINTS = 12, 1500
_DIRECTIONS = {"falling": (BLUE, "v"), "rising": (VERMILION, "^")}
_MARKS = {
    "Falling head": (*_DIRECTIONS["falling"], -0.28),
    "Rising head": (*_DIRECTIONS["rising"], -0.28),
    "Each fit": (BLUE, "o", -0.28),
    "Bouwer-Rice": (GREEN, "s", 0.28),
    "Hvorslev": (PURPLE, "D", 0.28),
}
"""The colour and the marker of each kind of value, and how far it stands from its well's line."""


@dataclass(frozen=True, eq=False)
class Decay:
    """A test's readings and its least-squares curve, as shares of its size."""

    direction: str
    times: Floats
    read: Floats
    fitted: Floats


def pages_of(name: str, items: Sequence[_Item]) -> Iterator[tuple[str, Sequence[_Item]]]:
    """As many as one figure has room for, each lot with the figure's name."""
    for page, first in enumerate(range(0, len(items), _PANELS), start=1):
        yield name if page == 1 else f"{name}-{page}", items[first : first + _PANELS]


def _outline(values: Floats) -> Integers:
    """The rows that keep a long record's shape: the least and the greatest of each short stretch."""
    if len(values) <= _MOST_POINTS:
        return np.arange(len(values))
    stretches = np.array_split(np.arange(len(values)), _MOST_POINTS // 2)
    return np.unique([rows[[values[rows].argmin(), values[rows].argmax()]] for rows in stretches])


def _frame_tests(axes: Axes, record: LoggedRecord, tests: Sequence[ListedSlug], time_size: float) -> None:
    """Leave out a logger's lowering and its long waits, which would flatten the tests."""
    found = [test.recovery for test in tests]
    first, last = min(each.start for each in found), max(each.end for each in found)
    times = record.hydrograph.times
    axes.set_xlim(max(2 * first - last, 0) / time_size, min(2 * last - first, times[-1]) / time_size)
    levels = [each.static_level + share * each.size for each in found for share in (-0.3, 1.0)]
    margin = 0.25 * (max(levels) - min(levels))
    axes.set_ylim((min(levels) - margin) / record.size, (max(levels) + margin) / record.size)


def _record_panel(axes: Axes, record: LoggedRecord, tests: Sequence[ListedSlug]) -> dict[str, Any]:
    times, values = record.hydrograph.times, record.hydrograph.levels / record.size
    unit = readable_time_unit(float(times[-1]) / 10, "s")
    size, rows = factor(unit), _outline(values)
    key = {"Record": axes.plot(times[rows] / size, values[rows], color="0.7", linewidth=0.7)[0]}
    for test in tests:
        found = test.recovery
        colour = _DIRECTIONS[test.direction][0] if test.use else INK
        within = np.flatnonzero((times >= found.start + found.skip - 1e-3) & (times <= found.end))
        rows = within[_outline(values[within])]
        label = f"{test.direction.capitalize()} head" if test.use else "Not used"
        key[label] = axes.plot(times[rows] / size, values[rows], color=colour, linewidth=1.1)[0]
        static, peak = found.static_level / record.size, (found.static_level + found.size) / record.size
        ends = [found.start / size, found.end / size]
        key["Static level"] = axes.plot(ends, [static, static], "--", color=GREY, linewidth=0.7)[0]
        key["Start and size"] = axes.plot(ends[0], peak, "o", color=INK, markersize=2.5)[0]
        number = test.name.removeprefix(f"{test.well.name}-")
        place: dict[str, Any] = {"textcoords": "offset points", "va": "center", "size": canvas.small()}
        axes.annotate(number, (ends[0], peak), (4, 0), color=colour, **place)
    if tests:
        _frame_tests(axes, record, tests, size)
    elif record.size < 0:
        axes.invert_yaxis()
    title = record.well.name if len(record.well.files) == 1 else f"{record.well.name}: {record.file}"
    quantity = (record.quantity or "reading").replace("-", " ").capitalize().removesuffix(" to water")
    canvas.name_panel(
        axes,
        title if tests else f"{title} (no test)",
        with_unit("Time", unit),
        with_unit(quantity, record.unit),
    )
    return key


@styled()
def records_figure(records: Sequence[LoggedRecord], tests: Sequence[ListedSlug]) -> Figure:
    """A panel for each record, with its tests marked."""
    figure, panels = canvas.grid(len(records), min(len(records), 2), 0.85 if len(records) > 6 else 1.5)
    key: dict[str, Any] = {}
    for axes, record in zip(panels, records, strict=True):
        key |= _record_panel(axes, record, [test for test in tests if test.record is record])
    return canvas.finish(figure, key, [canvas.synthetic_note(any(each.well.synthetic for each in records))])


@styled()
def decays_figure(wells: Sequence[tuple[str, Sequence[Decay]]], is_synthetic: bool) -> Figure:
    """A panel for each well. Its tests fall on one curve if they agree."""
    figure, panels = canvas.grid(len(wells), min(len(wells), 3), 1.3)
    key: dict[str, Any] = {}
    for axes, (name, decays) in zip(panels, wells, strict=True):
        canvas.scale(axes.xaxis, True)
        for decay in decays:
            colour, marker = _DIRECTIONS[decay.direction]
            style: dict[str, Any] = {"markersize": 2.5, "markerfacecolor": "none", "markeredgewidth": 0.5}
            label = f"{decay.direction.capitalize()} head"
            key[label] = axes.plot(decay.times, decay.read, marker, color=colour, **style)[0]
            key["Model"] = axes.plot(decay.times, decay.fitted, color=INK, linewidth=0.6)[0]
        canvas.name_panel(axes, name, "Time (s)", "H / H₀")
    canvas.label_edges(panels)
    return canvas.finish(figure, key, [canvas.synthetic_note(is_synthetic)])


def _bar(axes: Axes, row: int, interval: Interval, size: float, colour: str = INK) -> Any:
    (line,) = axes.plot([interval.low / size, interval.high / size], [row, row], color=colour, linewidth=1.3)
    (dot,) = axes.plot(interval.median / size, row, "o", color=colour, markersize=3.5)
    return line, dot


@styled()
def site_figure(
    site: Pooled,
    marks: Mapping[str, Mapping[str, Sequence[float]]],
    apart: frozenset[str],
    label: str,
    size: float,
    is_synthetic: bool,
) -> Figure:
    """The wells from the highest down, over the site. `marks` has values by their kind and their well."""
    wells = sorted(site.wells, key=lambda name: -site.wells[name].median)
    figure, (axes,) = canvas.lists([*wells, "Site mean", "A new well"], 1, 1, 0.26)
    canvas.scale(axes.xaxis, True)
    key: dict[str, Any] = {}
    for row, name in enumerate(wells):
        kind = "Not to be quoted" if name in apart else "Median and 95 %"
        key[kind] = _bar(axes, row, site.wells[name], size, "0.6" if name in apart else INK)
    for kind, by_well in marks.items():
        colour, marker, shift = _MARKS[kind]
        points = [(value / size, wells.index(name) + shift) for name in by_well for value in by_well[name]]
        if points:
            style: dict[str, Any] = {"markersize": 3.5, "markerfacecolor": "none", "markeredgewidth": 0.8}
            key[kind] = axes.plot(*np.transpose(points), marker, color=colour, **style)[0]
    key["Site mean"] = axes.axvspan(
        site.mean.low / size, site.mean.high / size, color=OUTER, alpha=0.5, lw=0, zorder=0
    )
    _bar(axes, len(wells), site.mean, size)
    _bar(axes, len(wells) + 1, site.new_well, size)
    canvas.name_panel(axes, "", label)
    return canvas.finish(figure, key, [canvas.synthetic_note(is_synthetic)])
