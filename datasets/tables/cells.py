"""What a cell of a table holds, how a time zone is spelt, and a column of cells as numbers."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Literal, TypeAlias, TypeVar

import numpy as np

from wellposed.datasets.tables.memory import Cells, frozen, remembered
from wellposed.datasets.units import canonical, is_unit, plain_text
from wellposed.forward.arrays import Floats, Integers
from wellposed.forward.errors import InputError

Cell: TypeAlias = str | float
"""Text as it stands in the file, or a number that a workbook or a DataFrame stores as one."""

CellKind: TypeAlias = Literal["empty", "number", "date", "clock", "text"]
Given = TypeVar("Given", bound=Cell)
Made = TypeVar("Made")

_MONTH_NAME = r"[^\W\d_]{3,10}"
DATE = (
    r"\d{1,4}[-/._]\d{1,2}[-/._]\d{1,4}|\d{1,2}\. \d{1,2}\. \d{4}|\d{4}年\d{1,2}月\d{1,2}日"
    rf"|\d{{1,2}}\.?[- /]?{_MONTH_NAME}\.?[- /,]*\d{{2}}(?:\d{{2}})?"
    rf"|{_MONTH_NAME}\.? \d{{1,2}},? \d{{4}}|\d{{4}}[-/ ]{_MONTH_NAME}[-/ ]\d{{1,2}}"
)
CLOCK = r"(\d{1,4})[:h](\d\d)(?::(\d\d))?([.,]\d+)?\s*([AaPp]\.? ?[Mm]\.?)?"
ZONE_HOURS = {
    **{
        "WET": 0,
        "WEST": 1,
        "BST": 1,
        "CET": 1,
        "MEZ": 1,
        "CEST": 2,
        "MESZ": 2,
        "EET": 2,
        "EEST": 3,
        "SAST": 2,
    },
    **{"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7},
    **{
        "AKST": -9,
        "AKDT": -8,
        "HST": -10,
        "JST": 9,
        "AWST": 8,
        "AEST": 10,
        "AEDT": 11,
        "NZST": 12,
        "NZDT": 13,
    },
}
ZONE = rf"Z|UTC|GMT|(?:UTC|GMT)?[-+]\d\d?(?::?\d\d)?|{'|'.join(ZONE_HOURS)}"
_OFFSET = re.compile(r"([-+])\s?(\d\d?)(?::?(\d\d))?$")
STAMP = re.compile(rf"({DATE})(?:(?:[T_]|,?\s+(?:- )?){CLOCK}\s*({ZONE})?)?")
CLOCK_FIRST = re.compile(rf"(\d\d?:\d\d(?::\d\d)?(?: ?[AP]M)?),? +({DATE})")
CLOCK_ONLY = re.compile(rf"(-?){CLOCK}")

_EXPONENT = r"(?:[eEdD][-+]?\d+)?"
_STYLES = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+)(?:[{mark}]\d+)?"
        rf"|[{mark}]\d+|\d+\.(?!\d)){_EXPONENT}"
    )
    for mark, group in ((".", ","), (",", "."))
}
_PLAIN = re.compile(r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?")
_PLAIN_COMMA = re.compile(r"[-+]?\d+(?:,\d+)?(?:[eE][-+]?\d+)?")
_WITH_UNIT = re.compile(r"([-+]?[\d.,]*\d(?:[eE][-+]?\d+)?)\s*([A-Za-z].{0,15})")
_NO_VALUE = {"", "-", "--", "---", "na", "n/a", "n.a.", "nan", "nat", "<na>", "null", "none", "#n/a", "."}
_SAME_DIGITS = bytes.maketrans(b"0123456789", b"1" * 10)
_NEIGHBOURS = 2000


def for_each(function: Callable[[Given], Made], cells: Sequence[Given]) -> list[Made]:
    """A function of each cell, computed once for those that are equal."""
    made = {cell: function(cell) for cell in set(cells)}
    return list(map(made.__getitem__, cells))


def shapes_of(texts: Sequence[str]) -> list[str]:
    """Each text with all its digits as 1. A long column has few shapes."""

    def shape(text: str) -> str:
        return text.encode(errors="surrogatepass").translate(_SAME_DIGITS).decode(errors="surrogatepass")

    shapes = shape("\0".join(texts)).split("\0")
    return shapes if len(shapes) == len(texts) else list(map(shape, texts))


def _split(cell: str) -> tuple[str, str]:
    """The plain text of a cell, and apart from it any unit typed beside a number."""
    text = cell if cell.isascii() else plain_text(cell)
    match = None if _PLAIN.fullmatch(text) else _WITH_UNIT.fullmatch(text)
    return (match[1], canonical(match[2])) if match and is_unit(match[2]) else (text, "")


def kind_of(cell: Cell) -> CellKind:
    """What a cell looks like, without settling decimal marks or the order of day and month."""
    if not isinstance(cell, str):
        return "empty" if math.isnan(cell) else "number"
    if len(cell) > 60:
        return "text"
    if _PLAIN.fullmatch(cell) or _PLAIN_COMMA.fullmatch(cell):
        return "number"
    if STAMP.fullmatch(cell):
        return "date"
    text = _split(cell)[0]
    if text.lower() in _NO_VALUE:
        return "empty"
    if _marks(text):
        return "number"
    if STAMP.fullmatch(text) or CLOCK_FIRST.fullmatch(text):
        return "date"
    return "clock" if CLOCK_ONLY.fullmatch(text) else "text"


def _kind_of_shape(shape: str) -> CellKind | None:
    """The kind of every cell of a shape, or None if that depends on its digits."""
    kind = kind_of(shape)
    is_plain = _PLAIN.fullmatch(shape) or _PLAIN_COMMA.fullmatch(shape)
    return kind if is_plain or kind in ("date", "clock") else None


def kinds_of(cells: Sequence[Cell]) -> list[CellKind]:
    """The kind of each of many cells."""
    shapes = shapes_of([cell if isinstance(cell, str) else "" for cell in cells])
    kinds = for_each(_kind_of_shape, shapes)
    return [kind or kind_of(cell) for kind, cell in zip(kinds, cells, strict=True)]


def is_data(cell: Cell) -> bool:
    """Whether a cell is a number, a date or a time."""
    return kind_of(cell) not in ("empty", "text")


@remembered
def usual_kind(cells: Sequence[Cell]) -> CellKind:
    """The commonest kind among cells that are not empty, from an even sample."""
    filled = [cell for cell in cells if cell != ""]
    kinds: list[CellKind] = [kind_of(cell) for cell in filled[:: len(filled) // 200 + 1]]
    kinds = [kind for kind in kinds if kind != "empty"]
    return max(dict.fromkeys(kinds), key=kinds.count) if kinds else "empty"


def _marks(text: str) -> str:
    """The decimal marks under which the text is a number."""
    return "".join(mark for mark, style in _STYLES.items() if style.fullmatch(text))


@dataclass(frozen=True, eq=False)
class Numbers:
    """A column's numbers, NaN where a cell holds none, and the unit typed in its cells, if any."""

    values: Floats
    unit: str = ""


def read_numbers(
    cells: Sequence[Cell], lines: Integers, source: str, decimal: str | None, neighbours: Iterable[Cell] = ()
) -> Numbers:
    """Read a column. Its own cells settle the decimal mark if they can, and otherwise its `neighbours`."""
    around = tuple(islice(neighbours, _NEIGHBOURS))

    def read() -> Numbers:
        numbers = _read_numbers(cells, lines, source, decimal, around)
        return Numbers(frozen(numbers.values), numbers.unit)

    if not isinstance(cells, Cells):
        return read()
    numbers: Numbers = cells.memory.recall((read_numbers, decimal, around), read)
    return numbers


def _read_numbers(
    cells: Sequence[Cell], lines: Integers, source: str, decimal: str | None, neighbours: Sequence[Cell]
) -> Numbers:
    written = [cell for cell in cells if isinstance(cell, str)]
    shapes = set(shapes_of(written)) - {""}
    if decimal != "." and len(written) == len(cells) and all(map(_PLAIN_COMMA.fullmatch, shapes)):
        marked = [text for text in written if "," in text]
        if decimal or not marked or any(_marks(text) == "," for text in marked):
            return Numbers(np.array([float(text.replace(",", ".") or "nan") for text in written]))
    if decimal != "," and all(map(_PLAIN.fullmatch, shapes)):
        around = _evidence(_split(c)[0] for c in neighbours if isinstance(c, str) and "," in c)
        if decimal or "," not in around:
            if not decimal:
                _check_points(cells, lines, source)
            return Numbers(np.array([math.nan if cell == "" else float(cell) for cell in cells]))
        neighbours = [around[","][1]]
    parts = for_each(lambda cell: _split(cell[:80]) if isinstance(cell, str) else ("", ""), cells)
    texts = [text for text, _ in parts]
    units = [unit for _, unit in parts]
    typed = list(dict.fromkeys(unit for unit in units if unit))
    if len(typed) > 1:
        raise InputError(
            f"{source}, line {lines[units.index(typed[1])]}: one column mixes the units {typed[0]} and "
            f"{typed[1]}. Convert them to one unit."
        )
    mark = decimal or _decimal_mark(texts, lines, source, neighbours)
    plain = str.maketrans(f"{mark}dD", ".ee", " '’.,".replace(mark, ""))
    stored = np.array([math.nan if isinstance(cell, str) else cell for cell in cells])
    style = _STYLES[mark]
    read = for_each(lambda text: float(text.translate(plain)) if style.fullmatch(text) else math.nan, texts)
    values = np.where(np.isnan(stored), read, stored)
    if decimal is None:
        _check_thousands(texts, values, mark, lines, source)
    return Numbers(values, typed[0] if typed else "")


def _evidence(texts: Iterable[str]) -> dict[str, tuple[int, str]]:
    """For each decimal mark, the first text that is a number only under that mark."""
    found: dict[str, tuple[int, str]] = {}
    listed = list(texts)
    for text in dict.fromkeys(listed):
        if len(marks := _marks(text)) == 1 and marks not in found:
            found[marks] = (listed.index(text), text)
    return found


def _decimal_mark(texts: Sequence[str], lines: Integers, source: str, neighbours: Iterable[Cell]) -> str:
    found = _evidence(texts)
    if len(found) == 2:
        (point_row, point), (comma_row, comma) = found["."], found[","]
        raise InputError(
            f"{source}: '{point}' on line {lines[point_row]} has a decimal point, but '{comma}' on line "
            f"{lines[comma_row]} has a decimal comma. Use one decimal mark in a column."
        )
    found = found or _evidence(_split(cell)[0] for cell in neighbours if isinstance(cell, str))
    if len(found) == 1:
        return next(iter(found))
    for row, text in enumerate(texts):
        if "," in text and _marks(text):
            raise _ambiguous(text, int(lines[row]), source)
    return "."


def _check_thousands(texts: Sequence[str], values: Floats, mark: str, lines: Integers, source: str) -> None:
    """Take `1,234` for a thousand and more only in a column whose other numbers come near that size."""
    group = "." if mark == "," else ","
    doubtful = np.array([group in text and len(_marks(text)) == 2 for text in texts])
    if doubtful.any():
        others = np.abs(values[~doubtful & np.isfinite(values)])
        if others.max(initial=0.0) < np.abs(values[doubtful]).min() / 30:
            row = int(doubtful.argmax())
            raise _ambiguous(texts[row], int(lines[row]), source)


def _check_points(cells: Sequence[Cell], lines: Integers, source: str) -> None:
    """In 500, 900, 1.050 the point is more likely to mark thousands than decimals."""
    dotted = ((row, cell) for row, cell in enumerate(cells) if isinstance(cell, str) and "." in cell)
    row, text = next(dotted, (0, ""))
    if row and len(_marks(text)) == 2 and abs(float(cells[row - 1] or 0)) >= 100:
        raise _ambiguous(text, int(lines[row]), source)


def _ambiguous(text: str, line: int, source: str) -> InputError:
    return InputError(
        f"{source}, line {line}: '{text}' may have a decimal mark or a thousands separator. "
        'Say which is the decimal mark, with decimal = "," or decimal = ".".',
        "decimal",
        (".", ","),
    )


def offset_of(zone: str) -> float:
    """Seconds ahead of UTC, for `+02:00`, `GMT-5` or `CEST`."""
    if match := _OFFSET.search(zone):
        return float(f"{match[1]}1") * (int(match[2]) * 3600 + int(match[3] or 0) * 60)
    return ZONE_HOURS.get(zone.upper(), 0) * 3600.0


def offset_text(offset: float) -> str:
    """An offset as in ISO 8601."""
    return f"{'-' if offset < 0 else '+'}{abs(offset) // 3600:02.0f}:{abs(offset) % 3600 / 60:02.0f}"
