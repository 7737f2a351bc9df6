"""A step test: the specific drawdown s / Q and the well's efficiency, against the rate."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wellposed.figures import canvas
from wellposed.figures.colours import BLUE, GREY, INK
from wellposed.figures.series import origin_note
from wellposed.forward.arrays import Floats
from wellposed.inference.classical.step_lines import HANTUSH_BIERSCHENK
from wellposed.inference.predictive.steps import StepTest
from wellposed.text.units import Units, duration, specific_drawdown_unit, with_unit

_BEYOND = 1.15
"""The axis ends at this many times the highest rate."""
_HEIGHT = 1.55


def _curve(axes: Axes, rates: Floats, band: Floats) -> dict[str, Any]:
    median, low, high = band
    key: dict[str, Any] = {"The fit": axes.plot(rates, median, color=BLUE, linewidth=1.3)[0]}
    if not np.isnan(low).all():
        key["95 % interval"] = axes.fill_between(rates, low, high, color=BLUE, alpha=0.2, linewidth=0)
    return key


def steps_figure(found: StepTest, units: Units) -> Figure:
    """Without a well loss in the model, there is only the first panel."""
    rate_unit, rate_size = units.of("rate")
    unit, size = specific_drawdown_unit(units)
    tested = np.abs(found.rates)
    rates = np.linspace(0, _BEYOND * tested.max(), 41)
    figure, panels = canvas.grid(2 if found.chance_of_loss else 1, height=_HEIGHT)
    key = _curve(panels[0], rates / rate_size, found.band(found.specific_drawdown(rates)) / size)
    for line in found.lines:
        values = line.estimates["B"] + line.estimates["well_loss"] * rates
        is_read = line.method == HANTUSH_BIERSCHENK
        style: dict[str, Any] = {"color": GREY, "linewidth": 0.9, "linestyle": "--" if is_read else ":"}
        key[line.method] = panels[0].plot(rates / rate_size, values / size, **style)[0]
        if is_read:
            points = (np.abs(line.x) / rate_size, line.y / size)
            key["Each step, as read"] = panels[0].plot(*points, "o", color=INK, markersize=4)[0]
    across = with_unit("Rate Q" if found.rates[0] > 0 else "Rate of injection Q", rate_unit)
    canvas.name_panel(
        panels[0], f"Specific drawdown after {duration(found.time)}", across, with_unit("s / Q", unit)
    )
    if found.chance_of_loss:
        _curve(panels[1], rates / rate_size, 100 * found.band(found.efficiency(rates)))
        at_steps = 100 * found.band(found.efficiency(tested))[0]
        key["The steps' rates"] = panels[1].plot(
            tested / rate_size, at_steps, "s", color=BLUE, markersize=3.5
        )[0]
        panels[1].set_ylim(0, 103)
        canvas.name_panel(panels[1], "Efficiency", across, "B Q / s (%)")
    for axes in panels:
        axes.set_xlim(0, rates[-1] / rate_size)
    return canvas.finish(figure, key, [origin_note([found.test])])
