"""The plot of a raw record. Only what can be seen is sent, so any length of record zooms alike."""

import datetime
import re
from collections.abc import Callable
from typing import Any

import numpy as np
from bokeh import events, models

import wellposed as wp
from wellposed.app.controls.entries import pretty
from wellposed.app.controls.plots import COLOURS, new_plot, outline, zoom_by_hand
from wellposed.app.steps.marks import Marks, Span

STATES = (("Used", COLOURS[0]), ("Not used", "#aab3bc"), ("Struck out", COLOURS[1]))
_IN_VIEW, _BESIDE = 700, 80
_UNIT_IN_HEADING = re.compile(r"\s*[(\[][^()\[\]]*[)\]]\s*$")
_GREEN = COLOURS[2]


class TracePlot:
    """`clicked` gets a place and the width of the view, and `dragged` a span, on the record's clock.

    `attempt` runs each as an action of the user's.
    """

    def __init__(
        self,
        attempt: Callable[..., Any],
        marks: Marks,
        clicked: Callable[[float, float], Any],
        dragged: Callable[[Span], Any],
    ) -> None:
        self.marks, record = marks, marks.record
        # A date axis counts milliseconds since 1970. It shows the logger's own clock, in no time zone.
        if marks.origin is None:
            self._shift, self._scale = 0.0, 1 / wp.convert(f"1 {record.time_unit}", "s")
        else:
            self._shift, self._scale = 1e3 * marks.origin.replace(tzinfo=datetime.UTC).timestamp(), 1e3
        margin = 0.02 * (float(np.ptp(record.times)) or 1.0)
        self.whole: Span = (record.times[0] - margin, record.times[-1] + margin)
        self.view = self.whole
        limits = (self._x(self.whole[0]), self._x(self.whole[1]))
        label = f"{_UNIT_IN_HEADING.sub('', record.label) or 'Reading'} ({pretty(record.unit)})"
        self.plot = plot = new_plot(
            340,
            f"Time ({record.time_unit})" if marks.origin is None else "The logger's clock",
            "H/H₀" if record.quantity == "normalized" else label,
            x_range=models.Range1d(*limits, bounds=limits),
            y_range=models.Range1d(0, 1),
            x_axis_type="linear" if marks.origin is None else "datetime",
            lod_threshold=None,
            name="trace",
        )
        if marks.origin is not None:
            is_dated = isinstance(record.origin, datetime.datetime)
            plot.xaxis.formatter = models.DatetimeTickFormatter(
                **dict.fromkeys(("seconds", "minsec"), "%H:%M:%S"),
                **dict.fromkeys(("minutes", "hourmin", "hours"), "%H:%M"),
                milliseconds="%M:%S.%3N",
                days="%d %b" if is_dated else "day %e",
                months="%b %Y",
                context="%d %b %Y" if is_dated else None,
                context_which="start",
            )
            plot.xaxis.ticker.desired_num_ticks = 8
        self.source = models.ColumnDataSource({"x": [], "y": [], "state": []})
        plot.line("x", "y", source=self.source, color="#c3cbd3")
        colours = models.LinearColorMapper(palette=[colour for _, colour in STATES], low=0, high=2)
        fill = {"field": "state", "transform": colours}
        self._dots = plot.scatter("x", "y", source=self.source, fill_color=fill, line_color=None)
        self._struck = models.ColumnDataSource({"x0": [], "x1": []})
        plot.vstrip("x0", "x1", source=self._struck, color=STATES[2][1], alpha=0.12, level="underlay")
        rule = {"line_color": _GREEN, "line_width": 1.5}
        self._start = models.Span(dimension="height", **rule)
        self._static = models.Span(dimension="width", line_dash="dashed", **rule)
        plot.add_layout(self._start)
        plot.add_layout(self._static)
        zoom_by_hand(
            plot,
            lambda *ends: attempt(dragged, self._places(*ends)),
            lambda *ends: attempt(self._fill, self._places(*ends)),
        )
        plot.on_event(
            events.Tap,
            lambda event: attempt(clicked, self._places(event.x, event.x)[0], self.view[1] - self.view[0]),
        )
        self.show(marks)

    def _x(self, place: Any) -> Any:
        return self._shift + self._scale * place

    def _places(self, *ends: float) -> Span:
        first, last = sorted((end - self._shift) / self._scale for end in ends)
        return first, last

    def show(self, marks: Marks) -> None:
        """Draw new marks on the same record."""
        self.marks = marks
        self._start.update(visible=marks.zero is not None, location=self._x(marks.zero or 0.0))
        self._static.update(visible=marks.static is not None, location=marks.static or 0.0)
        ends = self._x(np.clip(np.reshape(marks.struck_spans, (-1, 2)), *self.whole))
        self._struck.data = {"x0": ends[:, 0], "x1": ends[:, 1]}
        self._fill(self.view)

    def zoom(self, view: Span | None = None) -> None:
        """Show a span, or else the whole record."""
        first, last = view or self.whole
        if last - first > 1e-3:
            self.plot.x_range.update(start=self._x(first), end=self._x(last))
            self._fill((first, last))

    def _fill(self, view: Span) -> None:
        """Send the view in detail and the rest in outline, and fit the height to what is not struck out."""
        self.view, times, values = view, self.marks.record.times, self.marks.record.values
        first, stop = (
            max(int(np.searchsorted(times, view[0])) - 1, 0),
            int(np.searchsorted(times, view[1])) + 1,
        )
        stop = min(stop, len(times))
        parts = ((0, first, _BESIDE), (first, stop, _IN_VIEW), (stop, len(times), _BESIDE))
        chosen = np.concatenate([outline(values, *part) for part in parts])
        states = self.marks.states(times[chosen])
        self.source.data = {"x": self._x(times[chosen]), "y": values[chosen], "state": states}
        self._dots.glyph.size = 6 if stop - first < 200 else 3
        seen = (chosen >= first) & (chosen < stop)
        heights = values[chosen[seen & (states < 2) if (seen & (states < 2)).any() else seen]]
        low, high = float(heights.min()), float(heights.max())
        margin = 0.07 * (high - low) or 0.01
        self.plot.y_range.update(start=low - margin, end=high + margin)
