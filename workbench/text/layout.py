"""Plain text in columns and paragraphs."""

import codecs
import re
import textwrap
import unicodedata
from collections.abc import Iterable, Sequence

_WIDTH = 100
NEAREST = "wellposed-nearest"
"""The name of a handler of encoding errors, which writes what ASCII has nearest."""
_LIKENESSES = str.maketrans(
    {
        "–": "-",
        "−": "-",
        "±": "+/-",
        "×": "x",
        "·": "*",
        "≤": "<=",
        "≥": ">=",
        "°": " deg",
        "√": "sqrt",
        "’": "'",
    }
)


def printable(text: str) -> str:
    """Without the control characters by which a name in a file could steer the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text)


def spelt(text: str, stream: object) -> str:
    """Text that a stream's code page can hold: m^3/d where it has no ³, and ? where nothing is near."""
    return text.encode(encoding := getattr(stream, "encoding", None) or "utf-8", NEAREST).decode(encoding)


def _nearest(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    missing = re.sub("[⁰¹²³⁴-⁹⁻]+", r"^\g<0>", error.object[error.start : error.end])
    parts = unicodedata.normalize("NFKD", missing).translate(_LIKENESSES)
    plain = "".join(part for part in parts if not unicodedata.combining(part))
    return plain.encode("ascii", "replace").decode(), error.end


codecs.register_error(NEAREST, _nearest)


def listed(names: Iterable[str], conjunction: str = "and") -> str:
    """As in a sentence: A, B and C. A repeated name is given once."""
    *first, last = list(dict.fromkeys(names)) or [""]
    return f"{', '.join(first)} {conjunction} {last}" if first else last


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """Rows in columns, with a rule under the first."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip() for row in rows
    ]
    return [lines[0], "-" * max(map(len, lines)), *lines[1:]]


def wrapped(sentences: Iterable[str], lead: str = "") -> list[str]:
    return [
        textwrap.fill(text, _WIDTH, initial_indent=lead, subsequent_indent=" " * len(lead))
        for text in sentences
    ]
