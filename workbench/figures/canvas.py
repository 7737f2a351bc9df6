"""The look that all figures share, whatever the user's style or script, and their export."""

import io
import math
import textwrap
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotParams
from matplotlib.layout_engine import TightLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.ticker import Formatter, Locator, LogLocator, MaxNLocator, NullFormatter, NullLocator

from wellposed.forward.errors import InputError, suggest

BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"
COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY)
"""Okabe and Ito's palette, which readers with any common colour blindness can tell apart."""
INK, GREY, PALE = "#1a1a1a", "#6b6b6b", "#e4e4e4"
WIDTH, DOTS_PER_INCH = 7.2, 160
FONT, SMALL = 8.5, 7.5

_LOOK: dict[str, Any] = {
    "axes.edgecolor": GREY,
    "axes.linewidth": 0.6,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titley": 1.0,
    "font.size": FONT,
    "text.parse_math": False,
    **{f"{axis}tick.{key}": value for axis in "xy" for key, value in (("labelsize", SMALL), ("color", GREY))},
    **{f"{axis}tick.labelcolor": INK for axis in "xy"},
    **{f"{axis}tick.major.{key}": value for axis in "xy" for key, value in (("width", 0.6), ("pad", 2.0))},
}
_ROUND, _LABELS = [1, 2, 5, 10], 0.6
"""The leading digits of steps between ticks, and the inches that a panel's labels take."""
_METADATA: dict[str, dict[str, None]] = {"png": {}, "pdf": {"CreationDate": None}}
"""The formats of a figure. A date in the file would make each run's bytes differ."""
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@contextmanager
def styled() -> Iterator[None]:
    """Our style in place of the user's, in a block or as a decorator. Make every figure under it."""
    with matplotlib.style.context(["default", _LOOK]):
        yield


class Sheet(Figure):
    """A figure that keeps our style when it is drawn or saved later."""

    def draw(self, renderer: Any) -> None:
        with styled():
            super().draw(renderer)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with styled():
            super().savefig(*arguments, **options)


class _Ticks(Locator):
    """The ticks of whichever of matplotlib's locators suits the span."""

    def __init__(self, count: int, log: bool) -> None:
        self.count, self.log = count, log

    def nonsingular(self, v0: float, v1: float) -> tuple[float, float]:
        if self.log and not 0 < v0 < v1 < math.inf:
            return (v1 / 2, v1 * 2) if 0 < v1 < math.inf else (1.0, 10.0)
        return (v0, v1) if self.log else super().nonsingular(v0, v1)

    def __call__(self) -> Sequence[float]:
        assert self.axis is not None
        return self.tick_values(*sorted(self.axis.get_view_interval()))

    def tick_values(self, vmin: float, vmax: float) -> list[float]:
        locator: Locator = MaxNLocator(self.count, steps=_ROUND)
        if self.log and vmax > 100 * vmin > 0:
            locator = LogLocator(numticks=self.count + 1)
        elif self.log and vmax > 5 * vmin > 0:
            locator = LogLocator(subs=(1, 2, 5) if vmax < 2**self.count * vmin else (1, 3), numticks=9)
        return [float(tick) for tick in locator.tick_values(vmin, vmax) if vmin <= tick <= vmax]


class _Labels(Formatter):
    """Decimals where they are short, and otherwise powers of ten, without the slow mathtext."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.format_ticks([x])[0]

    def format_ticks(self, values: list[float]) -> list[str]:
        if len(values) > 1 and min(values) <= 0:
            values = [0.0 if abs(value) < 1e-9 * np.ptp(values) else value for value in values]
        sizes = [abs(value) for value in values if value]
        decimal = not sizes or (min(sizes) >= 0.999e-3 and max(sizes) < 1e5)
        return [(f"{v:.10g}" if decimal or not v else _power(v)).replace("-", "−") for v in values]


def _power(value: float) -> str:
    lead, _, exponent = f"{value:.9e}".partition("e")
    lead = lead.rstrip("0").rstrip(".")
    return ("" if lead == "1" else f"{lead}×") + "10" + str(int(exponent)).translate(_SUPERSCRIPTS)


def scale(axis: Axis, log: bool = False, most: int | None = None) -> None:
    """Make an axis linear or logarithmic, with `most` ticks or as many as its length has room for."""
    axes, horizontal = axis.axes, axis is axis.axes.xaxis
    if log:
        (axes.set_xscale if horizontal else axes.set_yscale)("log")
    inches = inches_of(axes)[0 if horizontal else 1]
    count = most or int(np.clip(inches / (0.5 if horizontal else 0.3), 3, 7))
    axis.set_major_locator(_Ticks(count, log))
    axis.set_major_formatter(_Labels())
    axis.set_minor_locator(LogLocator(subs="auto") if log and inches_of(axes)[0] > 4 else NullLocator())
    axis.set_minor_formatter(NullFormatter())


def inches_of(axes: Axes) -> tuple[float, float]:
    """The width and the height of a panel."""
    return axes.bbox.width / axes.figure.dpi, axes.bbox.height / axes.figure.dpi


def sheet(height: float, width: float = WIDTH) -> Figure:
    figure = Sheet((width, height), DOTS_PER_INCH, subplotpars=SubplotParams(0.1, 0.1, 0.98, 0.95))
    FigureCanvasAgg(figure)
    return figure


def grid(count: int, columns: int | None = None, height: float | None = None) -> tuple[Figure, list[Axes]]:
    """Panels in reading order. `height` is about that of one, in inches. `finish` lays them out."""
    columns = columns or (count if count <= 2 else 2 if count <= 6 else 3 if count <= 12 else 4)
    rows, width = math.ceil(count / columns), WIDTH / columns - _LABELS
    height = height or (3.0 if count == 1 else max(1.0, width * (0.85 if rows == 1 else 0.66)))
    figure = sheet(rows * (height + _LABELS))
    places = figure.add_gridspec(rows, columns)
    panels = [figure.add_subplot(places[index]) for index in range(count)]
    for axes in panels:
        scale(axes.xaxis)
        scale(axes.yaxis)
    return figure, panels


def shortened(text: str, most: int) -> str:
    """The text, with its middle left out if it is too long."""
    return text if len(text) <= most else f"{text[: most // 2]}…{text[len(text) - (most - 1) // 2 :]}"


def colour_of(place: int) -> str:
    return COLOURS[place % len(COLOURS)]


def left_out_note(drawn: int, total: int, things: str) -> str:
    return f"{drawn} of the {total} {things} are drawn." if drawn < total else ""


def name_panel(axes: Axes, title: str = "", x: str = "", y: str = "") -> None:
    width = inches_of(axes)[0]
    size = FONT if width > 2.2 else SMALL
    axes.set_title(shortened(title, int((width + 0.5) * 122 / size)), fontsize=size, y=1.0, pad=4, loc="left")
    axes.set_xlabel(x, fontsize=size, labelpad=2)
    axes.set_ylabel(y, fontsize=size, labelpad=2)


def label_edges(panels: Sequence[Axes]) -> None:
    """Drop each axis label that the panel to the left or the one below repeats."""
    columns = len({round(axes.bbox.x0) for axes in panels})
    x, y = [axes.get_xlabel() for axes in panels], [axes.get_ylabel() for axes in panels]
    for index, axes in enumerate(panels):
        if index % columns and y[index] == y[index - 1]:
            axes.set_ylabel("")
        if x[index + columns : index + columns + 1] == [x[index]]:
            axes.set_xlabel("")


def remark(axes: Axes, text: str) -> None:
    """Say why a panel is empty."""
    axes.text(0.5, 0.55, text, transform=axes.transAxes, ha="center", fontsize=SMALL, color=GREY)


def name_rows(axes: Axes, names: Sequence[str], labelled: bool = True) -> None:
    """Make the vertical axis a list, with the first name at the top and at y = 0."""
    axes.set_ylim(len(names) - 0.4, -0.6)
    rules, across = [[(0, row), (1, row)] for row in range(len(names))], axes.get_yaxis_transform()
    axes.add_collection(LineCollection(rules, colors=PALE, linewidths=0.5, transform=across, zorder=0), False)
    axes.set_yticks([])
    place: dict[str, Any] = {"xycoords": across, "textcoords": "offset points"}
    for row, name in enumerate(names if labelled else ()):
        axes.annotate(shortened(name, 44), (0, row), (-5, 0), ha="right", va="center", size=SMALL, **place)


def _add_key(figure: Figure, key: Mapping[str, Any]) -> float:
    """Put the key at the top, and return its height in inches."""
    names = [shortened(name, 40) for name in key]
    across = figure.get_figwidth() / (0.5 + 0.062 * np.mean([len(name) for name in names]))
    rows = math.ceil(len(key) / max(2, int(across)))
    style: dict[str, Any] = {"frameon": False, "fontsize": SMALL, "columnspacing": 1.4, "handletextpad": 0.5}
    # matplotlib would leave out a label that begins with an underscore.
    labels, columns = ["-"] * len(key), math.ceil(len(key) / rows)
    legend = figure.legend(list(key.values()), labels, loc="upper center", ncols=columns, **style)
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set_text(name)
    for handle in legend.legend_handles:
        if isinstance(handle, Line2D):
            handle.set(markersize=max(4, handle.get_markersize()), alpha=1)
    return 0.1 + 0.16 * rows


def finish(
    figure: Figure,
    key: Mapping[str, Any] | None = None,
    notes: Iterable[str] = (),
    *,
    gap: float = 1.2,
    values: Sequence[str] = (),
) -> Figure:
    """Lay the panels out, `gap` letters apart, under the key and over the notes. Text is taken literally.

    `values` stand between the key and the panels, as many to a line as there is room for.
    """
    width, above = figure.get_figwidth(), _add_key(figure, key) if key else 0.0
    lines = [line for note in dict.fromkeys(notes) for line in textwrap.wrap(note, int(width * 18.5))]
    below = 0.125 * len(lines)
    rows = textwrap.wrap("     ".join(value.replace(" ", "\xa0") for value in values), int(width * 14.5))
    under_key, above = above, above + 0.18 * len(rows) + 0.04 * bool(rows)
    figure.set_figheight(height := figure.get_figheight() + above + below)
    if rows:
        heading = "\n".join(rows).replace("\xa0", " ")
        figure.text(0.5, 1 - (under_key + 0.04) / height, heading, ha="center", va="top", linespacing=1.5)
    if lines:
        figure.text(0.1 / width, 0.05 / height, "\n".join(lines), fontsize=6.5, color=GREY, va="bottom")
    every = [axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)]
    texts = [child for axes in figure.axes for child in axes.get_children() if isinstance(child, Text)]
    texts += [text for legend in figure.legends for text in legend.get_texts()]
    for text in (*figure.texts, *texts, *(axis.label for axis in every)):
        _as_written(text)
    # Once, not at each drawing: measuring the labels takes as long as drawing them.
    layout = TightLayoutEngine(pad=0.8, h_pad=gap, w_pad=gap, rect=(0, below / height, 1, 1 - above / height))
    layout.execute(figure)
    return figure


def figure_bytes(figure: Figure, format: str) -> bytes:
    """A figure as "png" or "pdf". The same figure gives the same bytes."""
    if format not in _METADATA:
        raise InputError(f"Unknown figure format '{format}'. {suggest(format, _METADATA)}")
    file = io.BytesIO()
    with styled():
        figure.savefig(file, format=format, dpi=DOTS_PER_INCH, metadata=_METADATA[format])
    return file.getvalue()


def files_of(name: str, figure: Figure) -> dict[str, bytes]:
    """A figure as NAME.png and NAME.pdf."""
    return {f"{name}.{format}": figure_bytes(figure, format) for format in _METADATA}


@cache
def _characters(path: str) -> frozenset[int]:
    try:
        return frozenset(font_manager.get_font(path).get_charmap())
    except (OSError, RuntimeError):
        return frozenset()


@cache
def _family_with(character: str) -> str | None:
    """An installed font that has a character which the usual one lacks."""
    for font in font_manager.fontManager.ttflist:
        usable = font.style == "normal" and "lastresort" not in font.name.lower().replace(" ", "")
        if usable and ord(character) in _characters(font.fname):
            found = font_manager.findfont(font_manager.FontProperties(family=[font.name]))
            if ord(character) in _characters(found):
                return font.name
    return None


def _as_written(text: Text) -> None:
    """Show text literally, in other fonts where need be, and as a code point where no font has it."""
    text.set(parse_math=False, usetex=False)
    content = "".join(" " if unicodedata.category(c) == "Cc" and c != "\n" else c for c in text.get_text())
    if not content.isascii():
        usual = _characters(font_manager.findfont(text.get_fontproperties()))
        others = {c: _family_with(c) for c in content if c != "\n" and ord(c) not in usual}
        content = "".join(c if others.get(c, True) else f"‹{ord(c):X}›" for c in content)
        text.set_fontfamily([*text.get_fontfamily(), *dict.fromkeys(filter(None, others.values()))])
    text.set_text(content)
