"""A table of cells, and how it is found among the titles, comments and closing lines of a file."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from wellposed.datasets.files import check_size
from wellposed.datasets.keys import Sensor
from wellposed.datasets.tables import words
from wellposed.datasets.tables.cells import Cell, CellKind, is_data, kind_of, kinds_of, usual_kind
from wellposed.datasets.tables.memory import Cells, frozen
from wellposed.datasets.units import is_unit, plain_text
from wellposed.forward.arrays import Integers
from wellposed.forward.errors import InputError

COMMENT = re.compile(r"#(?![A-Z/0]{3,}[!?]|N/A)|%|//|!")
_TIME_NAME = re.compile(
    r"(?i)^t($|[\W_])|time|elapsed|^dat[eu]|zeit|tijd|temp[so]|tiempo|^(min|sec|hour|day)"
)
_OTHER_UNIT = re.compile(r"(?i)[(\[].*[)\]]|m?v(olts?)?|[°º].|deg.*|celsius|fahrenheit|[μum]s/c?m|mg/l")
_TIME_UNIT = re.compile(r"(?i)(?<![^\W_])(s|secs?|seconds?|mins?|minutes?|h|hrs?|hours?|d|days?)(?![^\W_])")


class Row(NamedTuple):
    """The cells of one line of a file."""

    line: int
    cells: Sequence[Cell]

    @property
    def text(self) -> str:
        return " ".join(str(cell) for cell in self.cells if cell != "")

    @property
    def is_comment(self) -> bool:
        return isinstance(self.cells[0], str) and COMMENT.match(self.cells[0]) is not None


@dataclass(frozen=True, eq=False)
class Column:
    """`name` is empty without a header. `unit` and `group` come from header rows below and above it.

    `above` is all that the rest of the header says of it, the nearest first, with a heading that spans
    several columns repeated for each. `quantity` is what a logger's maker means by it, and `sensor`
    what the export says of the air pressure in it. A label holds no readings, even if it has numbers, and one
    that `names_place` tells one well or test from another.
    """

    name: str
    cells: Sequence[Cell]
    unit: str = ""
    group: str = ""
    above: tuple[str, ...] = ()
    quantity: Literal["level", "depth-to-water", "pressure"] | None = None
    sensor: Sensor | None = None
    is_label: bool = False
    names_place: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.cells, Cells):
            object.__setattr__(self, "cells", Cells(self.cells))

    @cached_property
    def kind(self) -> CellKind:
        return "text" if self.is_label else usual_kind(self.cells)


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of equal length, with the line that each row stands on.

    `titles` are the rows above the data and `remarks` the rows of text among and below it. `logger` names
    the make of a logger export.
    """

    source: str
    columns: tuple[Column, ...]
    lines: Integers
    titles: tuple[Row, ...] = ()
    remarks: tuple[Row, ...] = ()
    logger: str = ""

    def __post_init__(self) -> None:
        frozen(self.lines)

    def with_columns(self, columns: Iterable[Column]) -> "Table":
        return replace(self, columns=tuple(columns))


def sample(rows: Sequence[Row]) -> Sequence[Row]:
    """An even sample of a few hundred rows."""
    return rows[:: len(rows) // 300 + 1]


def holds_readings(row: Row) -> bool:
    """Whether a row could hold a time and a value."""
    return not row.is_comment and sum(is_data(cell) for cell in row.cells) >= 2


def split_rows(rows: Sequence[Row], source: str) -> tuple[list[Row], list[Row], list[Row]]:
    """The rows above the data, the rows of data, and the rows of text among and below them."""
    typical = [row for row in sample(rows) if holds_readings(row)]
    if not typical:
        raise InputError(
            f"{source}: found no rows with a time and a value. Save the readings as columns of numbers."
        )
    # Data rows are known by the leftmost column that usually holds a number, a date or a time.
    counts = Counter(
        (at, kind_of(cell)) for row in typical for at, cell in enumerate(row.cells) if is_data(cell)
    )
    usual = {at: kind for (at, kind), count in counts.items() if count >= max(counts.values()) * 0.7}
    anchor = min(usual)
    first = _first_reading(rows, usual)
    kinds = kinds_of([cells[anchor] if len(cells) > anchor else "" for _, cells in rows[first:]])
    body: list[Row] = []
    remarks: list[Row] = []
    for row, kind in zip(rows[first:], kinds, strict=True):
        # A number, a date or a time in the first cell opens no comment.
        is_anchored = kind == usual[anchor] and (anchor == 0 or not row.is_comment)
        (body if is_anchored or holds_readings(row) else remarks).append(row)
    return list(rows[:first]), body, remarks


def _is_time_name(text: str) -> bool:
    return bool(_TIME_NAME.search(text) or words.TIME.search(words.spoken(text)))


def _names_time(row: Row) -> bool:
    """Whether some text in a row could be the name or the unit of a column of times."""
    texts = (str(cell).lstrip("#% ") for cell in row.cells if kind_of(cell) == "text")
    return any(_is_time_name(text) or _TIME_UNIT.search(text) for text in texts)


def _first_reading(rows: Sequence[Row], usual: Mapping[int, CellKind]) -> int:
    """Where the data begin, given the kind of cell that is `usual` in each column.

    Damaged rows just above the first whole one are data too: taken for a header, they would hide the units.
    """
    anchor = min(usual)

    def matching(row: Row) -> list[int]:
        found = [at for at, cell in enumerate(row.cells) if kind_of(cell) == usual.get(at)]
        return [] if row.is_comment else found

    def is_whole(row: Row) -> bool:
        return anchor in (found := matching(row)) and len(found) >= min(2, len(usual)) and holds_readings(row)

    def is_header(row: Row) -> bool:
        wordy = len(row.cells) > max(usual) and not any(map(is_data, row.cells))
        return wordy and _is_time_name(str(row.cells[anchor]).lstrip("#% "))

    def next_whole(start: int, default: int) -> int:
        return next((at for at in range(start, len(rows)) if is_whole(rows[at])), default)

    first = next_whole(0, 0)
    if not any(map(is_header, rows[:first])):
        # A few numbers above the header describe the test, as in a small table of rate and distance.
        for at in range(first + 1, min(first + 6, len(rows) // 2)):
            if is_header(rows[at]) and not rows[at].is_comment:
                first = next_whole(at, first)
                break
    while first and (found := matching(above := rows[first - 1])):
        texts = [cell for at, cell in enumerate(above.cells) if at in usual and kind_of(cell) == "text"]
        if anchor not in found and (len(set(texts)) > 1 or _names_time(Row(0, texts))):
            break
        if len(above.cells) > max(len(row.cells) for row in rows[first : first + 20]):
            break
        first -= 1
    return first


def assemble(source: str, titles: Sequence[Row], body: Sequence[Row], remarks: Sequence[Row]) -> Table:
    """The table, with its header taken from the last rows above the data."""
    rows = [row.cells for row in body]
    width = max(map(len, rows))
    check_size(source, len(body), width)
    names, units, groups, upper = _header(titles, body)
    count = max(width, min(len(names), width + 20))
    columns, spanning = [], [""] * len(upper)
    for at in range(count):
        # A name merged over two header rows stands in the upper one, or in the row of units.
        name, unit = _at(names, at), _at(units, at)
        if not name and unit and not _is_unit_label(unit):
            name, unit = unit, ""
        spanning = [
            _at(row, at) or (last if (name or unit) and not is_unit(last) else "")
            for row, last in zip(upper, spanning, strict=True)
        ]
        cells = [row[at] if at < len(row) else "" for row in rows]
        unit = re.sub(r"^[(\[]([^(\[]*)[)\]]$", r"\1", unit).strip()
        columns.append(
            Column(
                name or _at(groups, at) or (_at(upper[0], at) if upper else ""),
                cells,
                unit,
                _at(groups, at),
                tuple(filter(None, spanning)),
            )
        )
    while not columns[0].name and not any(cell != "" for cell in columns[0].cells):
        del columns[0]
    lines = np.array([row.line for row in body], dtype=np.int64)
    return Table(source, tuple(columns), lines, tuple(titles), tuple(remarks))


def _at(texts: Sequence[str], position: int) -> str:
    return texts[position] if position < len(texts) else ""


def _labels(row: Row) -> list[str]:
    labels = [plain_text(cell) if isinstance(cell, str) else f"{cell:g}" for cell in row.cells]
    return [labels[0].lstrip("#%!/ "), *labels[1:]]


class _Header(NamedTuple):
    """Rows of labels, any of which may be empty. `upper` are those above the names, the nearest first."""

    names: list[str]
    units: list[str]
    groups: list[str]
    upper: list[list[str]]


def _header(titles: Sequence[Row], body: Sequence[Row]) -> _Header:
    typical = Counter(sum(cell != "" for cell in row.cells) for row in sample(body)).most_common(1)[0][0]

    def could_be_header(row: Row) -> bool:
        labels = [label for label in _labels(row) if re.search(r"\w", label)]
        wide = len(labels) >= max(2, typical / 2) or (len(labels) == 1 and row.cells[0] == "")
        return wide and not labels[0].endswith((":", "="))

    candidates = [row for row in titles[-30:] if could_be_header(row)]
    if any(not row.is_comment and len(row.cells) >= typical for row in candidates[-6:]):
        while candidates[-1].is_comment and not _are_units(_labels(candidates[-1])):
            candidates.pop()
    if len(candidates) > 1 and _names_time(candidates[-2]) and _is_remark(candidates[-1], candidates[-2]):
        candidates.pop()
    if len(candidates) > 2 and _are_units(_labels(candidates[-2])) and not _names_time(candidates[-1]):
        candidates.pop()  # Serial numbers, or how each channel was sampled, below the units.
    units = _labels(candidates.pop()) if len(candidates) > 1 and _are_units(_labels(candidates[-1])) else []
    if not candidates:
        return _Header([], units, [], [])
    below = candidates.pop()
    upper: list[list[str]] = []
    for row in reversed(titles[: list(titles).index(below)][-3:]):
        if row.line != below.line - len(upper) - 1 or not _continues_header(row):
            break
        upper.append(_labels(row))
    return _Header(_labels(below), units, _labels(candidates[-1]) if candidates else [], upper)


def _continues_header(row: Row) -> bool:
    """Whether a row above the names says more of the columns, and is no title or setting."""
    filled = [at for at, cell in enumerate(row.cells) if cell != ""]
    if row.is_comment or any(kind_of(cell) == "date" for cell in row.cells):
        return False
    if any(map(is_data, row.cells)):
        return row.cells[0] == "" or len(filled) > 2
    return filled[-1] > 1 or row.cells[0] == "" or (len(filled) > 1 and _names_time(row))


def _is_remark(row: Row, above: Row) -> bool:
    """Whether a row states no unit and names no time, though the row above it states units."""

    def states_unit(some: Row) -> bool:
        return any(is_unit(word) for word in re.findall(r"[^\W\d_]+", some.text[:500]))

    stated = states_unit(above) and not any(map(is_data, above.cells))
    return stated and row.cells[0] != "" and not _names_time(row) and not states_unit(row)


def _is_unit_label(label: str) -> bool:
    """Whether a cell of a header could stand in a row of units."""
    first = re.sub(r"(?i)^(m|ft)(b|a)[a-z]{2,3}$", r"\1", label.split()[0])
    return (
        bool(_OTHER_UNIT.fullmatch(label))
        or is_unit(label)
        or first in ("m", "cm", "mm", "ft", "feet", "min")
    )


def _are_units(labels: Sequence[str]) -> bool:
    filled = [label for label in labels if label not in ("", "-")]
    units = [label for label in filled if _is_unit_label(label)]
    dated = any(re.search(r"(?i)yy|hh:|^°|^deg", label) for label in filled)
    return bool(units) and (len(units) > len(filled) / 2 or dated)
