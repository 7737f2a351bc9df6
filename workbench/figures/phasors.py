"""Amplitude and phase, as measured and as modelled."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wellposed.datasets.readings.phasors import Phasor
from wellposed.figures import canvas
from wellposed.figures.canvas import BLUE, INK, VERMILION
from wellposed.figures.series import PlottedSeries, drawable, origin_note
from wellposed.figures.view import FitView, band
from wellposed.forward.arrays import Floats
from wellposed.forward.setup import Oscillation
from wellposed.text.units import with_unit

_LAG = "Phase lag behind the rate (rad)"


def _oscillation(series: PlottedSeries) -> Oscillation:
    assert isinstance(series.test.forcing, Oscillation)
    return series.test.forcing


def polar(series: PlottedSeries, readings: Floats) -> Floats:
    """Amplitude and lag, as (2, ...), of readings (..., 2). Lags are those within π of the measured one."""
    measured = math.atan2(*np.asarray(series.observation.values))
    turn = np.arctan2(readings[..., 0], readings[..., 1]) - measured
    lag = (_oscillation(series).phase - measured + 0.5) % (2 * math.pi) - 0.5
    amplitude = np.hypot(readings[..., 0], readings[..., 1])
    return np.array([amplitude, lag - (turn + math.pi) % (2 * math.pi) + math.pi])


def _measured(series: PlottedSeries) -> Floats:
    """The low end, the value and the high end of amplitude and lag, as (3, 2)."""
    values = np.asarray(series.observation.values)
    errors = np.sqrt(np.diag(Phasor(values, np.asarray(series.observation.covariance)).covariance))
    return np.asarray(polar(series, values) + np.outer([-1.96, 0.0, 1.96], errors))


def _interval(axes: Axes, rows: Floats, ends: Floats, marker: str, colour: str) -> Any:
    axes.hlines(rows, ends[:, 0], ends[:, 2], colour, linewidth=1.2)
    return axes.plot(ends[:, 1], rows, marker, color=colour, markersize=4)[0]


def phasor_figure(
    series: Sequence[PlottedSeries], views: Sequence[FitView] = (), residual: bool = False
) -> Figure:
    """A row for each phasor. As `residual`, everything is taken relative to the first fit's median."""
    series, left_out = drawable([each for each in series if each.is_phasor])
    names = [f"{s.title}, period {_oscillation(s).period:.4g} s" for s in series]
    height = 0.5 + len(series) * (0.16 + 0.08 * len(views))
    figure, pair = canvas.grid(2, height=height)
    sets = {"Measured, 95 %": (np.array([_measured(each) for each in series]), "o", INK)}
    for place, view in enumerate(views):
        ends = np.array([band(polar(each, view.curves[each.start].at_readings).T) for each in series])
        name = view.name or ("Posterior, 95 %" if view.sampled else "Least squares")
        sets[name] = ends, "sD^v"[place % 4], canvas.colour_of(place)
    unit, size = series[0].unit
    key = {}
    for place, (name, (ends, marker, colour)) in enumerate(sets.items()):
        amplitude, lag = ends[..., 0] / size, ends[..., 1]
        if residual:
            centre = list(sets.values())[1][0][:, 1:2]
            amplitude, lag = 100 * (ends[..., 0] / centre[..., 0] - 1), lag - centre[..., 1]
        rows = np.arange(len(series), dtype=np.float64) + 0.5 * (place - len(views) / 2) / len(sets)
        key[name] = _interval(pair[0], rows, amplitude, marker, colour)
        _interval(pair[1], rows, lag, marker, colour)
    labels = (
        ("Amplitude − fitted (%)", "Lag − fitted (rad)") if residual else (with_unit("Amplitude", unit), _LAG)
    )
    sizes = sets["Measured, 95 %"][0][:, 1, 0]
    canvas.scale(pair[0].xaxis, not residual and bool(sizes.max() > 10 * sizes.min() > 0), most=3)
    for axes, label in zip(pair, labels, strict=True):
        canvas.name_panel(axes, x=label)
        canvas.name_rows(axes, names, axes is pair[0])
    notes = [
        origin_note([each.test for each in series]),
        *(n for view in views for n in view.notes),
        left_out,
    ]
    return canvas.finish(figure, key, notes, values=views[0].values if views and not residual else ())


def phasor_check_figure(view: FitView) -> Figure:
    """Each measured phasor among those that the posterior simulates."""
    series, left_out = drawable(view.series)
    figure, grid = canvas.grid(len(series))
    key = {}
    for axes, each in zip(grid, series, strict=True):
        amplitude, lag = polar(each, view.replicates(each, each.order)[::2])
        cloud = axes.plot(amplitude / each.unit[1], lag, ".", color=BLUE, alpha=0.4, markersize=3, mew=0)
        amplitude, lag = _measured(each)[1]
        point = axes.plot(amplitude / each.unit[1], lag, "X", color=VERMILION, markersize=8, mec="white")
        key = {"Simulated from the posterior": cloud[0], "Measured": point[0]}
        canvas.name_panel(axes, each.title, with_unit("Amplitude", each.unit[0]), "Phase lag (rad)")
        canvas.scale(axes.xaxis, most=max(2, int(canvas.inches_of(axes)[0])))
    return canvas.finish(figure, key, [*view.notes, left_out])
