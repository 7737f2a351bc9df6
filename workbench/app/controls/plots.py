"""Plots in the page's style, and the thinning that keeps a long record quick."""

from typing import Any

import numpy as np
from bokeh.plotting import figure
from numpy.typing import NDArray

Floats = NDArray[np.float64]

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333")
"""Those of Okabe and Ito, which colour-blind readers can tell apart."""
_FONT = "system-ui, Segoe UI, Helvetica, Arial, sans-serif"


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
