"""Tables whose cells are apart already: in workbooks (xlsx, xls and ods), HTML pages and DataFrames."""

import datetime
import io
import math
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from html.parser import HTMLParser
from numbers import Real
from typing import Any

import numpy as np

from wellposed.datasets import files
from wellposed.datasets.tables.cells import Cell
from wellposed.datasets.tables.foreign import check_members
from wellposed.datasets.tables.layout import Column, Row, Table, holds_readings, sample
from wellposed.datasets.tables.meridiem import with_western_times
from wellposed.forward.errors import InputError, suggest

_STRICT = b"purl.oclc.org/ooxml/spreadsheetml"
_FIRST_YEAR = 1900
_ROOM_ABOVE = 1000
"""Rows of titles that a sheet may have beyond the limit. Its table is counted exactly once it is found."""


def _to_cell(value: object) -> Cell:
    """A number as it is, and anything else as the text that it would have in a file."""
    if isinstance(value, Real) and not isinstance(value, bool):
        return float(value)
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(abs(value.total_seconds()), 60)
        sign = "-" if value.total_seconds() < 0 else ""
        return f"{sign}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return "" if value is None else with_western_times(str(value).strip())


def is_workbook(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_sheets(content: bytes, source: str, sheet: int | str | None) -> dict[str, list[Row]]:
    """The rows of the named sheet, or of each."""
    zipped = content.startswith(b"PK")
    try:
        with warnings.catch_warnings(action="ignore"):
            is_xlsx = zipped and _check_archive(content, source)
            return (_read_xlsx if is_xlsx else _read_other)(content, source, sheet)
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # A damaged workbook fails in many ways, and calamine's is no Exception.
        kind = (
            "not a readable xlsx or ods workbook"
            if zipped
            else "a damaged old xls, or protected by a password"
        )
        raise InputError(f"{source}: {kind} ({error}). Save it as xlsx or CSV.") from None


def read_workbook(content: bytes, source: str, sheet: int | str | None) -> tuple[list[Row], str]:
    """The rows of the named sheet, or of the only one that holds a table, and what messages call it."""
    sheets = read_sheets(content, source, sheet)
    counts = {name: sum(map(holds_readings, sample(rows))) for name, rows in sheets.items()}
    filled = [name for name, count in counts.items() if count > 1] or [max(counts, key=counts.__getitem__)]
    if len(filled) > 1:
        raise InputError(
            f'{source}: the sheets {", ".join(filled)} all hold tables. Choose one with sheet = "...".',
            "sheet",
            filled,
        )
    return sheets[filled[0]], f"{source}, sheet {filled[0]}"


def _check_archive(content: bytes, source: str) -> bool:
    """Refuse an archive that is too large or declares entities, and tell whether openpyxl reads it."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_members(archive.namelist(), source)
        unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > files.MAX_UNPACKED_BYTES:
            limit = f"{files.MAX_UNPACKED_BYTES / 1e6:g} MB"
            raise files.too_large(source, f"{unpacked / 1e6:.0f} MB unpacked", limit)
        parts = [member for member in archive.infolist() if member.filename.endswith((".xml", ".rels"))]
        if any(b"<!DOCTYPE" in archive.read(part).replace(b"\0", b"") for part in parts):
            raise InputError(f"{source}: XML entities are not accepted. Save the workbook again.")
        if "content.xml" in archive.namelist():
            _check_repeats(archive.read("content.xml"), source)
            return False
        books = [part for part in parts if part.filename.endswith("workbook.xml")]
        if not any(_STRICT in archive.read(part) for part in books):
            return True
        for part in parts:
            _check_extent(archive.read(part), source)
        return False


def _check_extent(sheet: bytes, source: str) -> None:
    """calamine reads Strict Open XML, but makes room for every cell up to the farthest."""
    from openpyxl.utils import column_index_from_string

    places = re.findall(rb"""\sr\s*=\s*["']([A-Za-z]{0,3})(\d{1,30})["']""", sheet)
    rows = max((int(row) for _, row in places), default=0)
    letters = {column.decode() for column, _ in places if column}
    files.check_size(
        source, max(rows - _ROOM_ABOVE, 1), max(map(column_index_from_string, letters), default=1)
    )


def _check_repeats(sheets: bytes, source: str) -> None:
    """An ods file states how often a row or a cell repeats, so a small one can stand for a vast table."""
    row = column = rows = columns = 0
    for tag, attributes in re.findall(
        rb"<table:(table|table-row|(?:covered-)?table-cell)(?=[\s/>])([^<>]*)", sheets
    ):
        repeated = re.search(rb"number-(?:rows|columns)-repeated\s*=\s*.\+?(\d{1,30})", attributes)
        count = int(repeated[1]) if repeated else 1
        if tag == b"table":
            row = rows = columns = 0
        elif tag == b"table-row":
            row, column = row + count, 0
        else:
            column += count
            if b"value" in attributes or not attributes.endswith(b"/"):
                rows, columns = row, max(columns, column)
                files.check_size(source, max(rows - _ROOM_ABOVE, 1), columns)


def _chosen(names: Sequence[str], sheet: int | str | None, source: str) -> Sequence[str]:
    if sheet is None:
        return names
    for at, name in enumerate(names, start=1):
        if sheet == at or str(sheet).lower() == name.strip().lower():
            return [name]
    raise InputError(f"{source}: there is no sheet {sheet!r}. {suggest(str(sheet), names)}", "sheet", names)


def _past_midnight(items: Sequence[object], clocks: set[int]) -> Iterator[object]:
    """A spreadsheet's times of day that are counted on past midnight fall in January 1900.

    `clocks` gathers the columns in which a time of day has stood.
    """
    for at, item in enumerate(items):
        if isinstance(item, datetime.time):
            clocks.add(at)
        if at in clocks and isinstance(item, datetime.datetime) and item.year <= _FIRST_YEAR:
            yield item.time()
        else:
            yield item


def _rows(values: Iterable[Sequence[object]], source: str) -> list[Row]:
    rows = []
    clocks: set[int] = set()
    for line, items in enumerate(values, start=1):
        cells = [_to_cell(item) for item in _past_midnight(items, clocks)]
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            rows.append(Row(line, cells))
        files.check_size(source, max(line - _ROOM_ABOVE, 0), 1)
        files.check_size(source, max(len(rows) - _ROOM_ABOVE, 0), len(cells))
    return rows


def _read_xlsx(content: bytes, source: str, sheet: int | str | None) -> dict[str, list[Row]]:
    """openpyxl reads row by row, so that one cell far from the others costs no memory."""
    import openpyxl

    workbook = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
    sheets = {}
    for name in _chosen([worksheet.title for worksheet in workbook.worksheets], sheet, source):
        workbook[name].reset_dimensions()
        sheets[name] = _rows(workbook[name].iter_rows(values_only=True), source)
    return sheets


def _read_other(content: bytes, source: str, sheet: int | str | None) -> dict[str, list[Row]]:
    from python_calamine import CalamineWorkbook

    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    return {
        name: _rows(workbook.get_sheet_by_name(name).to_python(skip_empty_area=False), source)
        for name in _chosen(workbook.sheet_names, sheet, source)
    }


def read_frame(data: Any, source: str) -> Table:
    """A DataFrame, a Series or a dict of arrays. A named index, or one of times, is the first column."""
    import pandas as pd

    if not isinstance(data, pd.DataFrame | pd.Series | Mapping):
        raise InputError(f"{source}: give a DataFrame, not {type(data).__name__}. A path goes in `file`.")
    try:
        frame = pd.DataFrame(data)
    except ValueError as error:
        raise InputError(f"{source}: not a table ({error}).") from None
    named = any(name is not None and name not in frame.columns for name in frame.index.names)
    if named or frame.shape[1] == 1 or (frame.index.dtype.kind in "mM" and frame.index.name is None):
        if isinstance(frame.index, pd.RangeIndex) and not named:
            raise InputError(f"{source}: one column and no index of times. Give both times and values.")
        frame = frame.reset_index()
    if frame.empty:
        raise InputError(f"{source}: the table is empty. Give at least one reading.")
    files.check_size(source, *frame.shape)
    columns = []
    for name, series in frame.items():
        if series.dtype.kind == "m":
            columns.append(Column(str(name), series.dt.total_seconds().tolist(), "s"))
        elif series.dtype.kind in "fiu":
            columns.append(Column(str(name), series.to_numpy(dtype=float, na_value=math.nan).tolist()))
        else:
            columns.append(Column(str(name), [_to_cell(value) for value in series]))
    return Table(source, tuple(columns), np.arange(1, len(frame) + 1, dtype=np.int64))


class _HtmlRows(HTMLParser):
    def __init__(self, source: str) -> None:
        super().__init__()
        self.source = source
        self.rows: list[list[str]] = []
        self.cell: int | None = None

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "tr":
            self.rows.append([])
            self.cell = None
        elif tag in ("td", "th") and self.rows:
            span = dict(attrs).get("colspan") or ""
            self.cell = len(self.rows[-1])
            self.rows[-1] += [""] * (max(int(span), 1) if span.isdecimal() and len(span) < 3 else 1)
            files.check_size(self.source, max(len(self.rows) - _ROOM_ABOVE, 1), len(self.rows[-1]))
        elif tag == "br":
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th", "tr", "table"):
            self.cell = None

    def handle_data(self, data: str) -> None:
        if self.cell is not None:
            self.rows[-1][self.cell] += data[:500]


def read_html(text: str, source: str) -> list[Row]:
    """Every row that holds something, in a page as VuSitu and some web services export them.

    A message's line is the row's number in the page.
    """
    parser = _HtmlRows(source)
    try:
        parser.feed(text)
    except AssertionError as error:  # How the parser reports a declaration that it does not know.
        raise InputError(f"{source}: damaged HTML ({error}). Export the record as CSV.") from None
    rows = (
        Row(line, [" ".join(cell.split()) for cell in cells]) for line, cells in enumerate(parser.rows, 1)
    )
    return [row for row in rows if any(row.cells)]
