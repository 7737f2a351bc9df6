"""The readings and the model's curves, on linear, semi-log or log-log axes."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from bokeh import models

import wellposed as wp
from wellposed.app.controls.entries import pretty
from wellposed.app.controls.plots import COLOURS, Floats, new_plot, unit_for

AXES = {"Linear": ("linear", "linear"), "Semi-log": ("log", "linear"), "Log-log": ("log", "log")}
_TICKS_IN_A_DECADE = ((0.7, (1, 1.5, 2, 3, 4, 5, 6, 8)), (3.6, (1, 2, 5)), (6.0, (1, 3)), (math.inf, (1,)))
"""Those that are labelled, by the most decades that an axis may span."""
_LOG_TICKS = (
    "const n = Number(tick.toPrecision(4)); return n >= 1e5 || n < 1e-3 ? n.toExponential() : String(n)"
)


def colour_of(place: int) -> str:
    return COLOURS[place % len(COLOURS)]


def _limits(values: Floats, log: bool, margin: float, decades: float = 12) -> Any:
    """A range that fits the readings. It then stands still, whatever the curves do."""
    values = values[np.isfinite(values)]
    if not len(values):
        return models.Range1d(0.1, 1)
    low, high = float(values.min()), float(values.max())
    if not log:
        room = margin * (high - low) or 1.0
        return models.Range1d(low - room, high + room)
    low = max(low, high / 10**decades)
    factor = max((high / low) ** margin, 1.2)
    return models.Range1d(low / factor, high * factor)


def _log_ticker(low: float, high: float) -> Any:
    """Labels along the whole of a logarithmic axis, which may hold no power of ten at all."""
    labelled = next(ticks for most, ticks in _TICKS_IN_A_DECADE if math.log10(high / low) <= most)
    decades = 10.0 ** np.arange(math.floor(math.log10(low)), math.ceil(math.log10(high)))

    def within(steps: Sequence[float]) -> list[float]:
        return [tick for tick in np.outer(decades, steps).ravel().tolist() if low <= tick <= high]

    return models.FixedTicker(ticks=within(labelled), minor_ticks=within(range(1, 10)))


class CurvePlot:
    """One plot, for `readings` of one quantity. `places` gives each name its colour.

    With the derivative, the plot is the diagnostic one, on which all changes of rate fall on one curve.
    """

    def __init__(
        self,
        readings: Sequence[Any],
        places: dict[str, int],
        axes: str,
        derivative: bool,
        label: str,
        sign: float,
        height: int,
    ) -> None:
        self._names, self._derivative = [curve.name for curve in readings], derivative
        self._sign = sign
        self._logs = [kind == "log" for kind in AXES[axes]]
        longest = max(float(curve.times.max()) for curve in readings)
        time_unit, self._second = unit_for(longest)
        unit = readings[0].unit
        self._size = 1 / wp.convert(1.0, unit)
        self.staged = derivative and any(np.isnan(curve.equivalent_times).sum() > 1 for curve in readings)
        xs, ys = self._lines(readings)
        self.plot = plot = new_plot(
            height,
            f"{'Equivalent time' if self.staged else 'Time'} ({time_unit})",
            f"{label}{' and derivative' * derivative} ({pretty(unit)})",
            x_axis_type=AXES[axes][0],
            y_axis_type=AXES[axes][1],
            x_range=_limits(np.concatenate(xs), self._logs[0], 0.03),
            y_range=_limits(np.concatenate(ys), self._logs[1], 0.07, decades=3.5),
            name="curves",
        )
        spans = (plot.x_range, plot.y_range)
        for axis, span, log in zip((plot.xaxis, plot.yaxis), spans, self._logs, strict=True):
            if log:
                axis.ticker = _log_ticker(span.start, span.end)
                axis.formatter = models.CustomJSTickFormatter(code=_LOG_TICKS)
        each = 1 + derivative
        colours = [colour_of(places[name]) for name in self._names for _ in range(each)]
        for part, marker in enumerate(("circle", "triangle")[:each]):
            counts = [len(x) for x in xs[part::each]]
            dots = {"x": np.concatenate(xs[part::each]), "y": np.concatenate(ys[part::each])}
            source = models.ColumnDataSource(dots | {"colour": np.repeat(colours[::each], counts).tolist()})
            style = {
                "fill_alpha": 0.0 if part else 0.3,
                "line_alpha": 0.7,
                "size": 6 if max(counts) < 120 else 4,
            }
            plot.scatter("x", "y", source=source, marker=marker, color="colour", **style)
        self._style = {
            "colour": colours,
            "dash": [("solid", "dashed")[at % each] for at in range(len(colours))],
        }
        self.source = models.ColumnDataSource({"xs": [], "ys": [], "colour": [], "dash": []}, name="model")
        plot.multi_line("xs", "ys", source=self.source, color="colour", line_dash="dash", line_width=2)

    def _lines(self, curves: Sequence[Any]) -> tuple[list[Floats], list[Floats]]:
        xs, ys = [], []
        for curve in (curve for curve in curves if curve.name in self._names):
            pairs = [(curve.times, self._sign * curve.values)]
            if self._derivative:
                pairs = [
                    (curve.equivalent_times, curve.responses),
                    (curve.equivalent_times, curve.derivative),
                ]
            for x, y in pairs:
                xs.append(np.where(x > 0, x, np.nan) / self._second if self._logs[0] else x / self._second)
                ys.append(np.where(y > 1e-12, y, np.nan) / self._size if self._logs[1] else y / self._size)
        return xs, ys

    def show(self, curves: Sequence[Any]) -> None:
        """Replace the model's curves, in one message to the browser."""
        xs, ys = self._lines(curves)
        self.source.data = {
            "xs": xs,
            "ys": ys,
            **{name: column[: len(xs)] for name, column in self._style.items()},
        }
