"""Plots in the page's style, and the thinning that keeps a long record quick."""

from collections.abc import Callable
from typing import Any

import numpy as np
from bokeh import events, models
from bokeh.plotting import figure
from numpy.typing import NDArray

Floats = NDArray[np.float64]

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333")
"""Those of Okabe and Ito, which colour-blind readers can tell apart."""
_TIME_UNITS = (("d", 86400.0), ("h", 3600.0), ("min", 60.0))
_WHEEL_PAUSE_MS = 100
"""The detail is fetched after it."""
_FONT = "system-ui, Segoe UI, Helvetica, Arial, sans-serif"


def unit_for(seconds: float) -> tuple[str, float]:
    """The unit of a time axis of this length, and its size in seconds."""
    return next(((unit, size) for unit, size in _TIME_UNITS if seconds >= 5 * size), ("s", 1.0))


def new_plot(height: int, x_label: str, y_label: str, **properties: Any) -> Any:
    """An empty plot without a toolbar."""
    plot: Any = figure(
        height=height, sizing_mode="stretch_width", tools="", toolbar_location=None, margin=0, **properties
    )
    plot.update(outline_line_color="#c9ced4", min_border_left=66, min_border_right=14, min_border_top=8)
    plot.css_variables = {"--outline-width": "0"}
    plot.grid.grid_line_color = "#edf0f2"
    for axis, label in ((plot.xaxis, x_label), (plot.yaxis, y_label)):
        axis.axis_label, axis.axis_label_text_font_style = (
            label.replace("$", "＄").replace("\\", "/"),
            "normal",
        )
        axis.axis_label_text_font = axis.major_label_text_font = _FONT
        axis.major_label_text_font_size = "12px"
        axis.axis_line_color = axis.major_tick_line_color = axis.minor_tick_line_color = "#c9ced4"
    return plot


def zoom_by_hand(plot: Any, dragged: Callable[..., Any], zoomed: Callable[..., Any]) -> None:
    """Each is given two ends on the x axis: of a drag, and of the view after a turn of the wheel."""
    drag = models.BoxSelectTool(dimensions="width", renderers=[plot.scatter([], [])])
    wheel = models.WheelZoomTool(dimensions="width", maintain_focus=False, speed=1 / 350)
    plot.add_tools(drag, wheel, models.CrosshairTool(dimensions="height", line_alpha=0.3))
    plot.toolbar.update(active_drag=drag, active_scroll=wheel)
    plot.lod_timeout = _WHEEL_PAUSE_MS

    def selected(event: Any) -> None:
        if event.final:
            dragged(*sorted((event.geometry["x0"], event.geometry["x1"])))

    plot.on_event(events.SelectionGeometry, selected)
    plot.on_event(events.RangesUpdate, lambda event: zoomed(event.x0, event.x1))


def outline(values: Floats, first: int, stop: int, blocks: int) -> NDArray[np.intp]:
    """Readings from `first` to before `stop` that draw like all: the lowest and the highest of each block.

    So no spike is lost, however far out the view is.
    """
    count = stop - first
    if count <= 2 * blocks:
        return np.arange(first, stop)
    size = -(-count // blocks)
    table = np.pad(values[first:stop], (0, -count % size), mode="edge").reshape(-1, size)
    starts = first + size * np.arange(len(table))
    chosen = np.concatenate([[first, stop - 1], starts + table.argmin(axis=1), starts + table.argmax(axis=1)])
    return np.unique(np.minimum(chosen, stop - 1))
