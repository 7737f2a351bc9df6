"""Files that hold no table of readings at all. Their refusals have the key "file", since no other helps."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from wellposed.datasets.tables.cells import is_data
from wellposed.datasets.tables.layout import Row, Table, sample
from wellposed.forward.errors import InputError

_SIGNATURES = {
    "a PDF": re.compile(rb"\s*%PDF-\d"),
    "a picture": re.compile(rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*|RIFF.{4}WEBP|%!PS", re.S),
    "a word processor's document": re.compile(rb"\{\\rtf"),
    "a compressed archive": re.compile(rb"\x1f\x8b|7z\xbc\xaf|Rar!\x1a|BZh\d1AY|\xfd7zXZ|PK\x05\x06"),
}
_WORDS_OF_A_SENTENCE = 4
"""Prose has at least so many words in a line, and twice as many as numbers."""
_FILLED = 0.8
"""The share of a table's rows that have a number, a date or a time in any one of its columns."""


def not_a_table(source: str, what: str) -> InputError:
    return InputError(
        f"{source}: this is {what}, not a table of readings. Save the readings as CSV or xlsx.", "file"
    )


def check_signature(content: bytes, source: str) -> None:
    """Refuse a file whose first bytes show another format."""
    for what, signature in _SIGNATURES.items():
        if signature.match(content):
            raise not_a_table(source, what)


def check_members(names: Sequence[str], source: str) -> None:
    """Refuse a zip archive that is no workbook, by the names in it."""
    if any(name.startswith("word/") for name in names):
        raise not_a_table(source, "a Word document")
    if "[Content_Types].xml" not in names and "content.xml" not in names:
        raise not_a_table(source, "a zip archive")


def check_prose(body: Sequence[Row], source: str) -> None:
    """Refuse lines that are mostly words, and whose numbers stand in no columns."""
    flags = [list(map(is_data, row.cells)) for row in sample(body)]
    numbers = sum(map(sum, flags))
    words = sum(map(len, flags)) - numbers
    if words < max(2 * numbers, _WORDS_OF_A_SENTENCE * len(flags)):
        return
    counts = [sum(any(row[at : at + 1]) for row in flags) for at in range(max(map(len, flags)))]
    columns = [at for at, count in enumerate(counts) if count >= _FILLED * len(flags)]
    if len(columns) < 2 or (len(flags) < 3 and columns[:2] != [0, 1]):
        raise not_a_table(source, "running text")


@contextmanager
def blaming_the_file(table: Table, key: str) -> Iterator[None]:
    """Give `key` to a refusal that has none, and to any of a table without both times and values."""
    try:
        yield
    except InputError as error:
        has_readings = sum(column.kind in ("number", "date", "clock") for column in table.columns) >= 2
        if error.key is None or (not has_readings and error.key in ("column", "time_column")):
            raise InputError(str(error), key) from None
        raise
