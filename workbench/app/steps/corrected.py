"""The readings as they will be fitted, with the pumping rates above them on the same axis of time."""

from typing import Any

import numpy as np
from bokeh import models

import wellposed as wp
from wellposed.app.controls.entries import pretty
from wellposed.app.controls.plots import COLOURS, Floats, new_plot, outline, unit_for

_BLOCKS = 700
_RATES_HEIGHT, _READINGS_HEIGHT = 110, 220
_MARGIN = 0.02


def _rate_line(forcing: Any, end: float) -> tuple[Floats, Floats]:
    """The corners of the line, from before the first rate to the `end`."""
    times, rates = np.append(forcing.times, max(end, forcing.times[-1])), forcing.rates
    if forcing.linear:
        return times, np.append(rates, rates[-1])
    return np.repeat(times, 2)[:-1], np.append(0.0, np.repeat(rates, 2))


def corrected_plots(test: wp.WellTest, label: str, sign: float, with_rates: bool) -> list[Any]:
    """Of a test with one observation. A record that is reduced to an amplitude and a phase has none."""
    (observation,) = test.observations
    if observation.values is None or observation.covariance is not None:
        return []
    end = float(observation.times.max())
    time_unit, second = unit_for(end)
    span = models.Range1d(-_MARGIN * end / second, (1 + _MARGIN) * end / second)
    unit = observation.unit
    kept = outline(observation.values, 0, len(observation.times), _BLOCKS)
    times = observation.times[kept] / second
    values = sign * observation.values[kept] * wp.convert(1.0, unit)
    x_label, y_label = f"Time since the start ({time_unit})", f"{label} ({pretty(unit)})"
    plot = new_plot(_READINGS_HEIGHT, x_label, y_label, x_range=span, name="corrected")
    plot.y_range.flipped = label == "Drawdown"
    plot.scatter(times, values, size=5 if len(kept) < 200 else 3, color=COLOURS[0], line_color=None)
    if not with_rates or test.forcing.kind != "pumping":
        return [plot]
    unit = test.units.get("rate", "m^3/s")
    times, rates = _rate_line(test.forcing, span.end * second)
    kept = outline(rates, 0, len(rates), _BLOCKS)
    above = new_plot(_RATES_HEIGHT, "", f"Rate ({pretty(unit)})", x_range=span, name="rates")
    above.xaxis.visible = False
    above.yaxis.ticker.desired_num_ticks = 3
    above.line(times[kept] / second, rates[kept] * wp.convert(1.0, unit), color=COLOURS[-1], line_width=1.5)
    return [above, plot]
