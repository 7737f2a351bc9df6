"""The panels and ticks that all figures share, their finishing, and their export."""

import io
import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, cast

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotParams
from matplotlib.text import Text
from matplotlib.ticker import Formatter, Locator, LogLocator, MaxNLocator, NullFormatter, NullLocator

from wellposed.figures.arranging import arrange, size_of, thin_ticks, wrap_labels
from wellposed.figures.colours import GREY, PALE, recolour
from wellposed.figures.legends import add_key, add_paragraphs, side_by_side
from wellposed.figures.lettering import as_written, shortened
from wellposed.figures.options import FONT, SMALL, USUAL, WIDTH, FigureOptions, current, points, styled
from wellposed.forward.errors import InputError, suggest

DOTS_PER_INCH = 160
NARROW = 4.5
"""A figure below this width is one column of a journal."""
_NARROWEST_PANEL, _NARROWEST_LIST = 1.4, 2.3
_TWO_LINES = 0.27
"""The height of a row whose name takes two lines."""
_ROUND, _LABELS = [1, 2, 5, 10], 0.6
"""The leading digits of steps between ticks, and the inches that a panel's labels take."""
_METADATA: dict[str, dict[str, None]] = {"png": {}, "pdf": {"CreationDate": None}}
"""The formats of a figure. A date in the file would make each run's bytes differ."""
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class Sheet(Figure):
    """A figure that keeps its style when it is drawn or saved later."""

    options: FigureOptions = USUAL

    def draw(self, renderer: Any) -> None:
        with styled(self.options):
            super().draw(renderer)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with styled(self.options):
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
    inches = size_of(axes)[0 if horizontal else 1]
    count = most or int(np.clip(inches / (0.5 if horizontal else 0.3), 3, 7))
    axis.set_major_locator(_Ticks(count, log))
    axis.set_major_formatter(_Labels())
    axis.set_minor_locator(LogLocator(subs="auto") if log and size_of(axes)[0] > 4 else NullLocator())
    axis.set_minor_formatter(NullFormatter())


def small() -> float:
    """The size of the font of keys and of names beside marks."""
    return points("legend.fontsize")


def sheet(height: float, width: float) -> Figure:
    """A figure of this size, unless the user gave a height or a figure. A part of a figure serves as one."""
    options = current()
    if options.figure is not None:
        return cast(Figure, options.figure)
    margins = SubplotParams(0.1, 0.1, 0.98, 0.95)
    figure = Sheet((width, options.height or height), DOTS_PER_INCH, subplotpars=margins)
    figure.options = options
    FigureCanvasAgg(figure)
    return figure


def _panels(count: int, columns: int, height: float) -> tuple[Figure, list[Axes]]:
    rows = math.ceil(count / columns)
    figure = sheet(rows * (height + _LABELS), current().width)
    places = figure.add_gridspec(rows, columns)
    panels = [figure.add_subplot(places[index]) for index in range(count)]
    for axes in panels:
        scale(axes.xaxis)
        scale(axes.yaxis)
    return figure, panels


def _fitting(columns: int, narrowest: float) -> int:
    """So many columns, or as many as the figure has room for."""
    room = current().width * FONT / points("axes.labelsize")
    return min(columns, max(1, int(room / narrowest)))


def grid(count: int, columns: int | None = None, height: float | None = None) -> tuple[Figure, list[Axes]]:
    """Panels in reading order. `finish` lays them out.

    The `columns`, and the `height` of a panel in inches, are those for a figure of the usual width.
    """
    columns = columns or (count if count <= 2 else 2 if count <= 6 else 3 if count <= 12 else 4)
    rows, width = math.ceil(count / columns), WIDTH / columns - _LABELS
    height = height or (3.0 if count == 1 else max(1.0, width * (0.85 if rows == 1 else 0.66)))
    is_stacked = current().width < NARROW and count <= 3 and height > _NARROWEST_PANEL
    fitting = 1 if is_stacked else _fitting(columns, _NARROWEST_PANEL)
    narrowing = min(1.0, current().width / fitting / (WIDTH / columns))
    return _panels(count, fitting, height * math.sqrt(narrowing) * (0.75 if fitting < columns else 1.0))


def fixed_grid(rows: int, columns: int, height: float) -> tuple[Figure, list[Axes]]:
    """Panels whose rows and columns have a meaning, and so stay as they are at any width."""
    return _panels(rows * columns, columns, height)


def lists(
    names: Sequence[str], count: int, columns: int, row: float, narrowest: float = _NARROWEST_LIST
) -> tuple[Figure, list[Axes]]:
    """Panels that share a list of names, with the first at the top and at y = 0. A `row` is so high."""
    letters = min(44, int(current().width * 50 / small()))
    is_wrapped = letters < min(44, max(map(len, names)))
    row = max(row, _TWO_LINES if is_wrapped else 0.0) * small() / SMALL
    columns = _fitting(min(count, columns), narrowest)
    figure, panels = _panels(count, columns, 0.25 + row * len(names))
    shown = [shortened(name, 44) for name in names]
    if is_wrapped:
        # A model's name breaks after a plus sign.
        lines = [
            textwrap.wrap(name.replace("+", "+ "), letters, max_lines=2, placeholder="…") for name in shown
        ]
        shown = ["\n".join(each).replace("+ ", "+") for each in lines]
    for index, axes in enumerate(panels):
        _name_rows(axes, shown, index % columns == 0)
    return figure, panels


def left_out_note(drawn: int, total: int, things: str) -> str:
    return f"{drawn} of the {total} {things} are drawn." if drawn < total else ""


def name_panel(axes: Axes, title: str = "", x: str = "", y: str = "") -> None:
    width = size_of(axes)[0]
    shrunk = 1.0 if width > 2.2 else SMALL / FONT
    size = shrunk * points("axes.titlesize")
    # In a figure of the user's size, a long title takes two lines.
    letters = int((width + 0.5) * 122 / size) * (1 if current() is USUAL else 2)
    axes.set_title(shortened(title, letters), fontsize=size, y=1.0, pad=4, loc="left")
    axes.set_xlabel(x, fontsize=shrunk * points("axes.labelsize"), labelpad=2)
    axes.set_ylabel(y, fontsize=shrunk * points("axes.labelsize"), labelpad=2)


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
    axes.text(0.5, 0.55, text, transform=axes.transAxes, ha="center", fontsize=small(), color=GREY)


def _name_rows(axes: Axes, names: Sequence[str], labelled: bool) -> None:
    axes.set_ylim(len(names) - 0.4, -0.6)
    rules, across = [[(0, row), (1, row)] for row in range(len(names))], axes.get_yaxis_transform()
    axes.add_collection(LineCollection(rules, colors=PALE, linewidths=0.5, transform=across, zorder=0), False)
    axes.set_yticks([])
    place: dict[str, Any] = {"xycoords": across, "textcoords": "offset points", "linespacing": 1.0}
    for row, name in enumerate(names if labelled else ()):
        axes.annotate(name, (0, row), (-5, 0), ha="right", va="center", size=small(), **place)


def synthetic_note(is_synthetic: bool) -> str:
    return "Synthetic data." if is_synthetic else ""


def finish(
    figure: Figure,
    key: Mapping[str, Any] | None = None,
    notes: Iterable[str] = (),
    *,
    gap: float = 0.14,
    values: Sequence[str] = (),
) -> Figure:
    """Lay the panels out, `gap` inches apart, under the key and over the notes. Text is taken literally.

    `values` stand between the key and the panels, as many to a line as there is room for.
    """
    options = current()
    under_key = add_key(figure, key) if key else 0.0
    size = small() if options.width < NARROW else rcParams["font.size"]
    style: dict[str, Any] = {"ha": "center", "va": "top", "linespacing": 1.5, "size": size}
    heading, lines = add_paragraphs(figure, side_by_side(values), **style)
    said = [note for note in dict.fromkeys(notes) if note]
    footing, below = add_paragraphs(figure, said, size=small() - 1, color=GREY, va="bottom")
    above = under_key + lines
    if options.height is None:
        figure.set_figheight(figure.get_figheight() + above + below)
    width, height = size_of(figure)
    if heading:
        heading.set_position((0.5, 1 - (under_key + 0.04) / height))
    if footing:
        footing.set_position((0.1 / width, 0.05 / height))
    for axes in figure.axes:
        own = [child for child in axes.get_children() if isinstance(child, Text)]
        for text in (*own, axes.xaxis.label, axes.yaxis.label):
            as_written(text)
    # Once, not at each drawing: measuring the labels takes as long as drawing them.
    arrange(figure, above, below, gap)
    if options is not USUAL:
        for _ in range(2):
            wrap_labels(figure)
            thin_ticks(figure)
            arrange(figure, above, below, gap)
        recolour(figure)
    return figure


def figure_bytes(figure: Figure, format: str) -> bytes:
    """A figure as "png" or "pdf". The same figure gives the same bytes."""
    if format not in _METADATA:
        raise InputError(f"Unknown figure format '{format}'. {suggest(format, _METADATA)}")
    file = io.BytesIO()
    with styled(USUAL):
        figure.savefig(file, format=format, dpi=DOTS_PER_INCH, metadata=_METADATA[format])
    return file.getvalue()


def files_of(name: str, figure: Figure) -> dict[str, bytes]:
    """A figure as NAME.png and NAME.pdf."""
    return {f"{name}.{format}": figure_bytes(figure, format) for format in _METADATA}
