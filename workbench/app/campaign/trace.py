"""The plot of a logger's record, with each slug test shaded from its start to its end."""

from collections.abc import Callable
from typing import Any

import numpy as np
from bokeh import events, models

import wellposed as wp
from wellposed.app.controls.entries import pretty
from wellposed.app.controls.plots import COLOURS, new_plot, outline, zoom_by_hand

_HEIGHT, _BLOCKS = 330, 900
_USED, _DROPPED = COLOURS[2], "#8a949e"
_COLUMNS = ("start", "end", "level", "name", "colour")


class SlugPlot:
    """`clicked` gets the time of the reading nearest to a click. `attempt` runs each action of the user's."""

    def __init__(self, attempt: Callable[..., Any], record: Any, clicked: Callable[[float], Any]) -> None:
        self.record, unit = record, record.attrs["unit"]
        self._scale = wp.convert(1.0, unit)
        self._times, self._levels = record.time.to_numpy(), record.level.to_numpy() * self._scale
        margin = 0.02 * float(self._times[-1])
        self._whole = (-margin, float(self._times[-1]) + margin)
        self._is_downward = record.attrs["downward"]
        self.plot = plot = new_plot(
            _HEIGHT,
            "Time since the first reading (s)",
            f"{'Depth' if self._is_downward else 'Level'} ({pretty(unit)})",
            x_range=models.Range1d(*self._whole, bounds=self._whole),
            y_range=models.Range1d(0, 1),
            lod_threshold=None,
            name="trace",
        )
        plot.xaxis.formatter = models.BasicTickFormatter(use_scientific=False)
        self._readings = models.ColumnDataSource({"x": [], "y": []})
        self._tests = models.ColumnDataSource({name: [] for name in _COLUMNS})
        self._shown: Any = None
        marked = {"source": self._tests, "color": "colour"}
        plot.vstrip("start", "end", alpha=0.1, level="underlay", **marked)
        plot.vspan("start", line_width=1.5, **marked)
        plot.segment("start", "level", "end", "level", line_dash="dashed", line_width=1.5, **marked)
        labels = {"y": _HEIGHT - 75, "y_units": "screen", "x_offset": 14, "text_font_size": "12px"}
        plot.add_layout(models.LabelSet(x="start", text="name", source=self._tests, **labels))
        plot.line("x", "y", source=self._readings, color="#c3cbd3")
        plot.scatter("x", "y", source=self._readings, size=3, color=COLOURS[0], line_color=None)
        zoom_by_hand(plot, lambda *ends: attempt(self.zoom, ends), lambda *ends: attempt(self._fill, ends))
        plot.on_event(events.Tap, lambda event: attempt(clicked, self._nearest(event.x)))
        self._fill(self._whole)

    def _nearest(self, time: float) -> float:
        return float(self._times[np.abs(self._times - time).argmin()])

    def show(self, tests: Any) -> None:
        """Mark these rows of a survey's table."""
        colours = [_USED if use else _DROPPED for use in tests.use]
        columns = (tests.start, tests.end, tests.static_level * self._scale, tests.test, colours)
        data = dict(zip(_COLUMNS, map(list, columns), strict=True))
        if data != self._shown:
            self._tests.data, self._shown = dict(data), data

    def zoom(self, view: tuple[float, ...] | None = None) -> None:
        """Show a span, or else the whole record."""
        first, last = view or self._whole
        first, last = max(first, self._whole[0]), min(last, self._whole[1])
        if last > first:
            self.plot.x_range.update(start=first, end=last)
            self._fill((first, last))

    def _fill(self, view: tuple[float, ...]) -> None:
        first = max(int(np.searchsorted(self._times, view[0])) - 1, 0)
        stop = min(int(np.searchsorted(self._times, view[1])) + 1, len(self._times))
        chosen = outline(self._levels, first, stop, _BLOCKS)
        levels = self._levels[chosen]
        self._readings.data = {"x": self._times[chosen], "y": levels}
        margin = 0.14 * float(np.ptp(levels)) or 0.01
        ends = sorted((float(levels.min()) - margin, float(levels.max()) + margin), reverse=self._is_downward)
        self.plot.y_range.update(start=ends[0], end=ends[1])
