"""Saving a figure in less time, with the same pixels.

matplotlib makes five artists for each tick, and finds the ticks and the size of each text ten times in a
drawing. Here one tick stands for all of its axis, and each size is found once.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from matplotlib.axis import Axis, Tick
from matplotlib.figure import Figure
from matplotlib.offsetbox import PackerBase
from matplotlib.text import Text
from matplotlib.transforms import Bbox

_Replacement = tuple[object, str, Callable[..., Any]]
"""An artist, the name of one of its methods, and what to call instead."""


def _measured_once(text: Text) -> _Replacement:
    measure: Any = getattr(text, "_get_layout", None)
    known = cache(lambda renderer, content: measure(renderer))
    return text, "_get_layout", lambda renderer: known(renderer, text.get_text())


class _Row:
    """The major or the minor ticks of an axis that are in view, drawn by the first of them."""

    def __init__(self, axis: Axis, tick: Tick, places: Any, formatter: Any) -> None:
        labels = formatter.format_ticks(places)
        low, high = sorted(axis.get_transform().transform(axis.get_view_interval()))
        slack, scaled = 1e-10 * (high - low), axis.get_transform().transform(places) if len(places) else ()
        shown = [low - slack <= each <= high + slack for each in scaled]
        self.marks = [mark for *mark, kept in zip(places, labels, shown, strict=True) if kept]
        self.tick, self.coordinate = tick, "x" if axis is axis.axes.xaxis else "y"

    def labels(self) -> Iterator[Text]:
        """The one label, as each in turn."""
        label = self.tick.label1
        for place, content in self.marks if label.get_visible() else ():
            if content:
                getattr(label, f"set_{self.coordinate}")(place)
                label.set_text(content)
                yield label

    def draw(self, renderer: Any) -> None:
        line, places = self.tick.tick1line, [place for place, _ in self.marks]
        x, y = line.get_data()
        line.set_data(*((places, y) if self.coordinate == "x" else (x, places)))
        line.draw(renderer)
        line.set_data(x, y)
        for label in self.labels():
            label.draw(renderer)


def _by_rows(axis: Axis) -> Iterator[_Replacement]:
    """Nothing for an axis with a grid or a second side, or whose limits may follow its panel's shape."""
    ticks = axis.majorTicks[0], axis.minorTicks[0]
    others = (part for tick in ticks for part in (tick.gridline, tick.tick2line, tick.label2))
    if any(part.get_visible() for part in others) or axis.axes.get_aspect() != "auto":
        return
    if not (hasattr(axis, "_update_ticks") and hasattr(axis, "_get_ticklabel_bboxes")):
        return
    every = (
        _Row(axis, ticks[0], axis.get_majorticklocs(), axis.get_major_formatter()),
        _Row(axis, ticks[1], axis.get_minorticklocs(), axis.get_minor_formatter()),
    )
    rows = [row for row in every if row.marks]

    @cache
    def boxes(renderer: Any, bounds: tuple[float, ...]) -> list[Bbox]:
        return [label.get_window_extent(renderer) for row in rows for label in row.labels()]

    yield axis, "_update_ticks", lambda: [row.tick for row in rows]
    yield axis, "_get_ticklabel_bboxes", lambda _, renderer=None: (boxes(renderer, axis.axes.bbox.bounds), [])
    for row in rows:
        yield from ((row.tick, "draw", row.draw), _measured_once(row.tick.label1))


def _replacements(figure: Figure) -> Iterator[_Replacement]:
    yield from map(_measured_once, figure.texts)
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis) if axis.get_visible()):
        yield from (*_by_rows(axis), _measured_once(axis.label))
    for legend in figure.legends:
        yield from map(_measured_once, legend.get_texts())
        for box in legend.findobj(PackerBase):
            if measure := getattr(box, name := "_get_bbox_and_child_offsets", None):
                yield box, name, cache(measure)


@contextmanager
def held_still(figure: Figure) -> Iterator[None]:
    """For a block that lays a figure out or saves it, and changes nothing else.

    Some of the methods are matplotlib's private ones. If it renames one, only time is lost.
    """
    replacements = list(_replacements(figure))
    for artist, name, method in replacements:
        setattr(artist, name, method)
    try:
        yield
    finally:
        for artist, name, _ in replacements:
            delattr(artist, name)
