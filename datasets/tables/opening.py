"""Open any data file as a table. Its content decides how it is read, whatever its name ends in."""

import hashlib
import re
from collections.abc import Sequence
from pathlib import Path

from wellposed.datasets.files import decode, read_bytes
from wellposed.datasets.tables.ags import is_ags, read_ags
from wellposed.datasets.tables.delimited import read_text
from wellposed.datasets.tables.foreign import check_signature
from wellposed.datasets.tables.layout import Row, Table, assemble, split_rows
from wellposed.datasets.tables.loggers import is_export, read_logger
from wellposed.datasets.tables.memory import Memory
from wellposed.datasets.tables.meridiem import with_western_times
from wellposed.datasets.tables.workbooks import is_workbook, read_html, read_workbook
from wellposed.forward.errors import InputError

_WORTH_KEEPING = 20_000
"""In bytes. A smaller file is parsed in a few milliseconds."""
_CELLS_KEPT = 10_000_000
_LEAST_SIZE = _CELLS_KEPT // 32
"""Each table counts as at least so many cells, which limits their number."""


def _size(table: Table) -> int:
    around = sum(len(row.cells) for row in (*table.titles, *table.remarks))
    return max(len(table.lines) * len(table.columns) + around, _LEAST_SIZE)


_TABLES = Memory(_CELLS_KEPT, _size)


def read_table(path: str | Path, *, sheet: int | str | None = None, encoding: str | None = None) -> Table:
    """The cells of a text table, a workbook's sheet, an HTML page or a logger's export."""
    content, source = read_bytes(Path(path)), Path(path).name
    if len(content) < _WORTH_KEEPING:
        return _parse(content, source, sheet, encoding)
    key = (hashlib.sha256(content).digest(), source, sheet, encoding)
    return _TABLES.recall(key, lambda: _parse(content, source, sheet, encoding))


def _parse(content: bytes, source: str, sheet: int | str | None, encoding: str | None) -> Table:
    check_signature(content, source)
    if is_workbook(content):
        return _from_rows(*read_workbook(content, source, sheet))
    text = with_western_times(decode(content, source, encoding))
    if is_ags(text):
        return read_ags(text, source, sheet)
    if sheet is not None:
        raise InputError(f"{source}: only a workbook has sheets. Leave the key 'sheet' out.", "sheet")
    if text.lstrip().startswith("<") and re.search(r"(?i)<(html|table)\b", text[:20_000]):
        return _from_rows(read_html(text, source), source, "In-Situ" * ("isi-" in text[:100_000]))
    return read_logger(text, source) or read_text(text, source)


def _from_rows(rows: Sequence[Row], source: str, maker: str = "") -> Table:
    """A logger's export is known in a sheet or a page as it is in text."""
    table = read_logger(_as_text(rows), source, maker) if maker or is_export(_as_text(rows[:200])) else None
    return table or assemble(source, *split_rows(rows, source))


def _as_text(rows: Sequence[Row]) -> str:
    lines = [""] * (rows[-1].line if rows else 0)
    for row in rows:
        lines[row.line - 1] = "\t".join(" ".join(str(cell).replace('"', "").split()) for cell in row.cells)
    return "\n".join(lines)
