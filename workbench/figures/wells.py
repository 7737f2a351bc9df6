"""What each well says by itself, beside what they say together."""

import numpy as np
from matplotlib.figure import Figure

from wellposed.figures import canvas
from wellposed.figures.canvas import BLUE, INK
from wellposed.figures.series import MOST_SERIES
from wellposed.figures.view import FitView
from wellposed.text.evidence import well_parameters


def wells_figure(view: FitView) -> Figure:
    """A panel for each parameter, with each well's median and central 95 % over the joint band."""
    fit, names = view.result, well_parameters(view.result)
    every = {name: well.estimates for name, well in fit.findings.wells.items() if well.estimates}
    wells = dict(list(every.items())[:MOST_SERIES])
    figure, grid = canvas.grid(len(names), len(names), 0.3 + 0.19 * len(wells))
    key: dict[str, object] = {}
    for axes, name in zip(grid, names, strict=True):
        variable, joint = view.variable(name), fit.findings.estimates[name]
        rows = [row for row, found in enumerate(wells.values()) if name in found]
        own = [found[name] for found in wells.values() if name in found]
        low, median, high = np.array([[each.low, each.median, each.high] for each in own]).T / variable.size
        # On an axis that is already logarithmic, hlines spoils the limits.
        axes.hlines(rows, low, high, INK, linewidth=1.2)
        canvas.scale(axes.xaxis, variable.log, 4)
        key["Each well by itself"] = axes.plot(median, rows, "o", color=INK, markersize=4)[0]
        ends = joint.low / variable.size, joint.high / variable.size
        key["All together"] = axes.axvspan(*ends, color=BLUE, alpha=0.25, linewidth=0, zorder=0)
        axes.axvline(joint.median / variable.size, color=BLUE, linewidth=1.1, zorder=1)
        canvas.name_rows(axes, list(wells), axes is grid[0])
        canvas.name_panel(axes, x=variable.label)
    left_out = canvas.left_out_note(len(wells), len(every), "wells")
    return canvas.finish(figure, key, [*view.notes, left_out, "Medians and 95 % intervals."])
