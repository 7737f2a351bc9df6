"""The one place where files are opened and decoded, and the limits on their size."""

import codecs
import os
import re
import unicodedata
from pathlib import Path

from wellposed.forward.errors import InputError, suggest

MAX_FILE_BYTES = 100_000_000
MAX_UNPACKED_BYTES = 200_000_000
MAX_ROWS = 2_000_000
MAX_COLUMNS = 1_000
MAX_CELLS = 20_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY_BYTE = re.compile("[\udc80-\udcff]")


def read_bytes(path: Path) -> bytes:
    """The content of an ordinary file within the size limit."""
    try:
        if not path.exists():
            names = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
            hint = suggest(path.name, names)
            hint = hint if hint.startswith("Did") else "Paths are relative to the test file."
            raise InputError(f"{path}: no such file. {hint}")
        if not path.is_file():
            raise InputError(f"{path}: not an ordinary file. Name the file itself.")
        if (size := path.stat().st_size) > MAX_FILE_BYTES:
            raise too_large(str(path), f"{size / 1e6:.0f} MB", f"{MAX_FILE_BYTES / 1e6:g} MB")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None


def too_large(source: str, found: str, limit: str) -> InputError:
    """The refusal of a file that is past a limit."""
    return InputError(f"{source}: {found} is over the limit of {limit}. Export only the period of the test.")


def check_size(source: str, rows: int, columns: int) -> None:
    """Refuse a table with too many rows, columns or cells."""
    sizes = (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, MAX_CELLS, "cells"),
    )
    for size, limit, noun in sizes:
        if size > limit:
            raise too_large(source, f"{size:,} {noun}", f"{limit:,} {noun}")


def is_unicode(content: bytes) -> bool:
    """Whether a text's letters are certain, since it has a byte-order mark or is valid UTF-8."""
    marked = content.startswith(tuple(mark for mark, _ in _MARKS))
    return marked or _STRAY_BYTE.search(content.decode("utf-8", errors="surrogateescape")) is None


def _as_windows_letter(stray: re.Match[str]) -> str:
    return bytes([ord(stray[0]) - 0xDC00]).decode("cp1252", errors="replace")


def decode(content: bytes, source: str, encoding: str | None = None) -> str:
    """Text with `\\n` line ends, by its byte-order mark, or else as UTF-8 with other bytes as Windows-1252.

    Digits are the same in every code page, so a wrong guess can only garble names.
    """
    encoding = encoding or next((name for mark, name in _MARKS if content.startswith(mark)), None)
    head = content[:2000]
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8", errors="replace" if encoding else "surrogateescape")
    except (LookupError, ValueError):
        raise InputError(
            f"{source}: unknown encoding '{encoding}'. Use a name like cp1251 or gbk.", "encoding"
        ) from None
    if not text.isascii():
        text = unicodedata.normalize("NFC", _STRAY_BYTE.sub(_as_windows_letter, text))
    text = text.rstrip("\0\x1a").removeprefix("\ufeff")
    if text[:2000].count("\0") > 2:
        raise InputError(f"{source}: not a text file. Export it as CSV or xlsx.")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\0", "\ufffd")


def beside_test(folder: Path, name: str) -> Path:
    """The path of a data file. Backslashes, as written on Windows, separate folders on any system."""
    path = folder / Path(name).expanduser() if name.startswith("~/") else folder / name
    return path if os.path.isfile(path) else folder / name.replace("\\", "/")
