"""The look that all figures share, and their export.

Margins are fixed in inches and tick labels are plain text, because matplotlib's layout engines and mathtext
would take longer than everything else together.
"""

import io
import math
import textwrap
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.ticker import Formatter, Locator, LogLocator, MaxNLocator, NullFormatter, NullLocator

from wellposed.datasets.units import pretty
from wellposed.forward.errors import InputError, suggest

BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"
COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY)
"""Okabe and Ito's palette, which readers with any common colour blindness can tell apart."""
INK, GREY, PALE = "#1a1a1a", "#6b6b6b", "#e4e4e4"
WIDTH, DOTS_PER_INCH = 7.2, 200
FONT, SMALL = 8.5, 7.5
LEFT, RIGHT, TOP, BOTTOM = 0.8, 0.2, 0.62, 0.72

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_METADATA: dict[str, dict[str, Any]] = {"png": {}, "pdf": {"CreationDate": None}}


class _Ticks(Locator):
    """At most about `count` round values, on a linear or a log axis of any span."""

    def __init__(self, count: int, log: bool) -> None:
        self.count, self.log = count, log
        self.known: dict[tuple[float, float], list[float]] = {}

    def nonsingular(self, v0: float, v1: float) -> tuple[float, float]:
        if self.log and not 0 < v0 < v1 < math.inf:
            return (v1 / 2, v1 * 2) if 0 < v1 < math.inf else (1.0, 10.0)
        return (v0, v1) if self.log else super().nonsingular(v0, v1)

    def __call__(self) -> Sequence[float]:
        assert self.axis is not None
        low, high = sorted(self.axis.get_view_interval())
        if (low, high) not in self.known:
            self.known = {(low, high): self.tick_values(low, high)}
        return self.known[low, high]

    def tick_values(self, vmin: float, vmax: float) -> list[float]:
        if self.log and vmax > 3 * vmin > 0:
            powers = range(math.floor(math.log10(vmin)), math.ceil(math.log10(vmax)) + 1)
            stride = math.ceil(math.log10(vmax / vmin) / (self.count + 0.9))
            for leads in ((1,), (1, 3), (1, 2, 5)):
                ticks = [lead * 10.0**power for power in powers if power % stride == 0 for lead in leads]
                ticks = [tick for tick in ticks if vmin <= tick <= vmax]
                if len(ticks) >= 3 or stride > 1 or (len(ticks) == 2 and vmax > 30 * vmin and self.count < 4):
                    return ticks
            if len(ticks) > 1:
                return ticks
        rounded = MaxNLocator(self.count, steps=[1, 2, 5, 10]).tick_values(vmin, vmax)
        return [float(tick) for tick in rounded if vmin <= tick <= vmax]


class _Labels(Formatter):
    """Decimals where they are short, and otherwise powers of ten."""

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
    """Make an axis linear or logarithmic, with as many ticks as its length has room for."""
    axes, horizontal = axis.axes, axis is axis.axes.xaxis
    if log:
        (axes.set_xscale if horizontal else axes.set_yscale)("log")
    inches = inches_of(axes)[0 if horizontal else 1]
    axis.set_major_locator(_Ticks(most or int(np.clip(inches / (0.5 if horizontal else 0.3), 3, 7)), log))
    axis.set_major_formatter(_Labels())
    roomy = log and inches_of(axes)[0] > 4
    axis.set_minor_locator(LogLocator(subs="auto") if roomy else NullLocator())
    axis.set_minor_formatter(NullFormatter())


def inches_of(axes: Axes) -> tuple[float, float]:
    """The width and the height of a panel."""
    return axes.bbox.width / axes.figure.dpi, axes.bbox.height / axes.figure.dpi


def panel(figure: Figure, left: float, bottom: float, width: float, height: float) -> Axes:
    """Axes at a place given in inches."""
    across, up = figure.get_size_inches()
    axes = figure.add_axes((left / across, bottom / up, width / across, height / up))
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set(linewidth=0.6, color=GREY)
    axes.tick_params(which="both", labelsize=SMALL, width=0.6, color=GREY, pad=2)
    scale(axes.xaxis)
    scale(axes.yaxis)
    return axes


def sheet(height: float, width: float = WIDTH) -> Figure:
    figure = Figure((width, height), facecolor="white")
    figure.set_layout_engine("none")
    return figure


def grid(
    count: int,
    columns: int | None = None,
    height: float | None = None,
    *,
    left: float = LEFT,
    gaps: tuple[float, float] = (0.72, 0.72),
) -> tuple[Figure, list[Axes]]:
    """Panels in reading order. `height` is that of one, and `gaps` are across and down, in inches."""
    columns = columns or (count if count <= 2 else 2 if count <= 6 else 3 if count <= 12 else 4)
    rows = math.ceil(count / columns)
    width = (WIDTH - left - RIGHT - gaps[0] * (columns - 1)) / columns
    height = height or (3.2 if count == 1 else max(1.1, width * (0.85 if rows == 1 else 0.66)))
    total = TOP + BOTTOM + rows * height + (rows - 1) * gaps[1]
    figure, places = sheet(total), (divmod(index, columns) for index in range(count))
    steps = width + gaps[0], height + gaps[1]
    return figure, [
        panel(figure, left + column * steps[0], total - TOP - height - row * steps[1], width, height)
        for row, column in places
    ]


def shortened(text: str, most: int) -> str:
    """The text, with its middle left out if it is too long."""
    return text if len(text) <= most else f"{text[: most // 2]}…{text[len(text) - (most - 1) // 2 :]}"


def with_unit(text: str, unit: str) -> str:
    return f"{text} ({pretty(unit)})" if unit else text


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
    axes.set_yticks([])
    axes.hlines(range(len(names)), 0, 1, PALE, transform=axes.get_yaxis_transform(), linewidth=0.5, zorder=0)
    place = {"xycoords": axes.get_yaxis_transform(), "xytext": (-5, 0), "textcoords": "offset points"}
    for row, name in enumerate(names if labelled else ()):
        axes.annotate(shortened(name, 44), (0, row), ha="right", va="center", fontsize=SMALL, **place)  # type: ignore[arg-type]


def room_for(names: Iterable[str]) -> float:
    """The left margin that `name_rows` needs, in inches."""
    return 0.3 + 0.066 * min(44, max(map(len, names)))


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


def finish(figure: Figure, key: Mapping[str, Any] | None = None, notes: Iterable[str] = ()) -> Figure:
    """Put the key above the panels and the notes below them. All text is taken literally."""
    width, height = figure.get_size_inches()
    if key:
        names = [shortened(name, 40) for name in key]
        columns = min(len(key), max(2, int(width / (0.5 + 0.062 * np.mean([len(name) for name in names])))))
        rows = math.ceil(len(key) / columns)
        columns = math.ceil(len(key) / rows)
        _make_room(figure, above=0.16 * (rows - 1))
        handles: list[Artist] = list(key.values())
        style = {"frameon": False, "fontsize": SMALL, "columnspacing": 1.4, "handletextpad": 0.5}
        legend = figure.legend(handles, ["-"] * len(key), loc="upper center", ncols=columns, **style)
        for text, name in zip(legend.get_texts(), names, strict=True):
            text.set_text(name)
        for handle in legend.legend_handles:
            if isinstance(handle, Line2D):
                handle.set(markersize=max(4, handle.get_markersize()), alpha=1)
    else:
        _make_room(figure, above=-0.35)
    lines = [line for note in dict.fromkeys(notes) for line in textwrap.wrap(note, int(width * 18.5))]
    _make_room(figure, below=0.125 * (len(lines) - 1))
    if lines:
        height = figure.get_size_inches()[1]
        figure.text(0.1 / width, 0.05 / height, "\n".join(lines), fontsize=6.5, color=GREY, va="bottom")
    owners = [child for axes in figure.axes for child in axes.get_children() if isinstance(child, Text)]
    labels = [axis.label for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)]
    for text in (*figure.texts, *owners, *labels, *(t for each in figure.legends for t in each.get_texts())):
        _as_written(text)
    return figure


def _make_room(figure: Figure, above: float = 0.0, below: float = 0.0) -> None:
    """Lengthen or shorten the sheet, and keep the panels' size."""
    if above or below:
        height = figure.get_figheight()
        total = height + above + below
        figure.set_figheight(total)
        for axes in figure.axes:
            box = axes.get_position()
            axes.set_position(
                (box.x0, (box.y0 * height + below) / total, box.width, box.height * height / total)
            )


def figure_bytes(figure: Figure, format: str) -> bytes:
    """A figure as "png" or "pdf". The same figure gives the same bytes."""
    if format not in _METADATA:
        raise InputError(f"'{format}' is no format for figures. {suggest(format, _METADATA)}")
    file = io.BytesIO()
    options: dict[str, Any] = {"pil_kwargs": {"compress_level": 3}} if format == "png" else {}
    figure.savefig(file, format=format, dpi=DOTS_PER_INCH, metadata=_METADATA[format], **options)
    return file.getvalue()
