"""A table with a row for each thing, such as a well, in which columns are known by their names."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path

from wellposed.datasets.columns.headers import bare_name, header_unit, name_key, stated
from wellposed.datasets.files import check_size, decode, read_bytes
from wellposed.datasets.tables.cells import Cell, kind_of
from wellposed.datasets.tables.delimited import separated_rows
from wellposed.datasets.tables.layout import Column, Row
from wellposed.datasets.tables.workbooks import is_workbook, read_sheets
from wellposed.datasets.units import canonical, is_unit, plain_text, scale, split_value, to_si
from wellposed.forward.errors import InputError

Vocabulary = Mapping[str, Sequence[str]]
"""Each column's name, and its other names."""

_SEPARATORS = ",;\t|"
_HEADER_WITHIN = 50
_MISSPELT = 0.88
_YES, _NO = ("yes", "y", "true", "1", "x"), ("no", "n", "false", "0")
DATUM = re.compile(r"(?i)\b(?:ft|m)?[ _]?(?:b(?:gl|gs|toc|mp|ls)|below\b.*)$")
"""A datum at the end of a heading."""


@dataclass(frozen=True)
class ListRow:
    """One row: the cells that are filled, and the `headings` as they are written, by the columns' names."""

    source: str
    line: int
    cells: Mapping[str, Cell]
    headings: Mapping[str, Column]
    decimal_commas: bool

    def fault(self, name: str, message: str) -> InputError:
        return InputError(f"{self.source}, line {self.line}, {name}: {message}")

    def text(self, name: str) -> str:
        cell = self.cells.get(name, "")
        return cell if isinstance(cell, str) else f"{cell:.15g}"

    def flag(self, name: str, default: bool) -> bool:
        word = self.text(name).lower()
        if word and word not in (*_YES, *_NO):
            raise self.fault(name, f"'{word}' is neither yes nor no.")
        return word in _YES if word else default

    def written(self, name: str, si_unit: str) -> tuple[float, str]:
        """The number in a cell, and its unit or else its heading's. The unit is empty if neither has one."""
        text, place = plain_text(self.text(name)), f"{self.source}, line {self.line}, {name}"
        if not self.decimal_commas and re.match(r"[-+]?[1-9]\d{0,2},\d{3}(?!\d)", text):
            raise self.fault(name, f"'{text}' may have a decimal comma or thousands. Write it with a point.")
        number, unit = split_value(re.sub(r"^([-+]?\d+),(?=\d)", r"\1.", text), place)
        heading = self.headings[name]
        unit = unit or header_unit(heading, (si_unit, "Pa") if si_unit == "m" else (si_unit,)) or ""
        if not unit and si_unit and stated(heading):
            raise self.fault(name, f"'{stated(heading)[0]}' in its heading is not a unit like {si_unit}.")
        scale(unit or si_unit, si_unit, place, pressure=True)
        return to_si(number, "", place), canonical(unit)


@dataclass(frozen=True)
class Listing:
    """The `entries`, each column's name in order (empty if unknown), and the headings that were `ignored`.

    A workbook has no `separator`.
    """

    entries: tuple[ListRow, ...]
    names: tuple[str, ...]
    ignored: tuple[str, ...]
    separator: str


def _spellings(vocabulary: Vocabulary) -> dict[str, str]:
    return {name_key(word): name for name, others in vocabulary.items() for word in (name, *others)}


def _keys(heading: Cell) -> list[str]:
    """A heading as it is compared: as it stands, and without a unit or a datum at its end."""
    name = bare_name(Column(plain_text(str(heading)), ()))
    plain = DATUM.sub("", name.replace("_", " ")).strip(" ,")
    stem, _, ending = re.sub(r"\s+in\s+(?=\w)|[,/]", " ", plain).rpartition(" ")
    return [name_key(name), name_key(plain), name_key(stem) if is_unit(ending) else ""]


def _name_of(heading: Cell, spellings: Mapping[str, str]) -> str:
    return next((spellings[key] for key in _keys(heading) if key in spellings), "")


def _tables_in(path: Path) -> list[tuple[str, str, list[Row]]]:
    """Each way to read the file as rows: what messages call it, its separator, and the rows."""
    content = read_bytes(path)
    if is_workbook(content):
        sheets = read_sheets(content, path.name, None)
        return [(f"{path.name}, sheet {name}", "", rows) for name, rows in sheets.items()]
    lines = decode(content, path.name).split("\n")
    check_size(path.name, len(lines), 1)
    top = [line for line in lines if not line.lstrip('"').startswith("#")][:_HEADER_WITHIN]
    used = [mark for mark in _SEPARATORS if any(mark in line for line in top)]
    return [(path.name, mark, separated_rows(lines, mark, path.name)) for mark in used]


def _check_heading(
    source: str, headings: Sequence[Cell], names: Sequence[str], spellings: Mapping[str, str]
) -> None:
    for heading, name in zip(headings, names, strict=True):
        if name and names.count(name) > 1:
            raise InputError(f"{source}: two columns give the {name}. Remove or rename one.")
        near = [word for key in _keys(heading) for word in get_close_matches(key, spellings, 1, _MISSPELT)]
        if not name and near and spellings[near[0]] not in names:
            raise InputError(
                f"{source}: unknown column '{heading}'. Did you mean '{spellings[near[0]]}'? If not, give it "
                "a name that is less alike."
            )


def _is_row_of_units(row: Row) -> bool:
    filled = [str(cell).strip("()[] ") for cell in row.cells if cell != ""]
    return all(is_unit(cell) or cell == "-" for cell in filled)


def read_list(path: Path, vocabulary: Vocabulary, required: Sequence[str]) -> Listing:
    """The table whose header has the `required` columns. Titles above it and comments are passed over."""
    spellings = _spellings(vocabulary)
    found = []
    for source, separator, rows in _tables_in(path):
        for at, row in enumerate(rows[:_HEADER_WITHIN]):
            if not row.is_comment and set(required) <= {_name_of(cell, spellings) for cell in row.cells}:
                found.append((source, separator, rows[at:]))
                break
    if not found:
        raise InputError(f"{path.name}: no header has the columns {' and '.join(required)}.")
    if len(found) > 1 and not found[0][1]:
        raise InputError(f"{found[0][0]} and {found[1][0]} both hold such a table. Keep one.")
    source, separator, (header, *rows) = found[0]
    names = [_name_of(cell, spellings) for cell in header.cells]
    _check_heading(source, header.cells, names, spellings)
    units = dict(enumerate(rows.pop(0).cells)) if rows and _is_row_of_units(rows[0]) else {}
    headings = {
        name: Column(plain_text(str(header.cells[at])), (), str(units.get(at, "")).strip("()[]- "))
        for at, name in enumerate(names)
    }
    entries = []
    for row in rows:
        if row.is_comment:
            continue
        if separator and any(cell != "" for cell in row.cells[len(names) :]):
            raise InputError(
                f"{source}, line {row.line}: more cells than the header has. Put text that holds "
                f"'{separator}' in quotes, and write numbers with a decimal point."
            )
        pairs = zip(names, row.cells, strict=False)
        cells = {name: cell for name, cell in pairs if name and kind_of(cell) != "empty"}
        if cells:
            entries.append(ListRow(source, row.line, cells, headings, separator not in (",", "")))
    ignored = [str(cell) for cell, name in zip(header.cells, names, strict=True) if cell != "" and not name]
    return Listing(tuple(entries), tuple(names), tuple(ignored), separator)
