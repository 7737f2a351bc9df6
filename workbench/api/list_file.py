"""The file that lists a campaign's tests. Once the user has edited it, rows are only ever added to it.

A hidden file beside it has the checksum of the list as it was written, and of each record that was searched.
So a row that the user has deleted is not found again.
"""

import csv
import io
import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from wellposed.datasets.campaign import ListedSlug, LoggedRecord
from wellposed.datasets.files import decode, read_bytes
from wellposed.datasets.slug_list import HEADINGS, cells_of, read_slug_list
from wellposed.datasets.tables.lists import Listing
from wellposed.forward.errors import InputError
from wellposed.inference.saving.files import write_atomically
from wellposed.inference.saving.swapping import checksum, checksum_of
from wellposed.text.tables import csv_text


def key_of(record: LoggedRecord) -> str:
    return f"{record.well.name.casefold()}: {record.file}"


def _receipt_of(path: Path) -> Path:
    return path.with_name(f".{path.name}.searched")


def _rows_text(rows: Sequence[Sequence[str]], separator: str) -> str:
    safe = csv.reader(io.StringIO(csv_text(rows[0], rows[1:])))
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator="\n").writerows(safe)
    return text.getvalue()


@dataclass(frozen=True)
class ListFile:
    """The file as it was `seen`, by its checksum. It has `corrections` only if the user has edited it."""

    path: Path
    seen: str | None
    corrections: Listing | None = None
    searched: Mapping[str, str] = field(default_factory=dict)

    def save(self, found: Sequence[ListedSlug], records: Sequence[LoggedRecord], separator: str) -> None:
        """Write the tests that were `found` in this search, below any that the user has."""
        if checksum_of(self.path) != self.seen:
            raise InputError(f"{self.path} has just been changed. Repeat the command.")
        rows = [cells_of(test) for test in found]
        searched = {key_of(record): record.fingerprint for record in records}
        written = ""
        if self.corrections is None:
            table = [HEADINGS, *([row[name] for name in HEADINGS] for row in rows)]
            content = _rows_text(table, separator).encode("utf-8-sig")
            written = checksum(content)
            if written != self.seen:
                write_atomically(self.path, content)
        else:
            searched = {**self.searched, **searched}
            if rows:
                self._append(rows, self.corrections)
        write_atomically(
            _receipt_of(self.path), json.dumps({"list": written, "searched": searched}, indent=1)
        )

    def _append(self, rows: Sequence[Mapping[str, str]], listing: Listing) -> None:
        if not listing.separator or not {"file", "use"} <= set(listing.names):
            raise InputError(
                f"{self.path}: new tests can be added only to CSV with the columns file and use."
            )
        kept = decode(read_bytes(self.path), self.path.name).rstrip("\n")
        added = _rows_text([[row.get(name, "") for name in listing.names] for row in rows], listing.separator)
        write_atomically(self.path, f"{kept}\n{added}".encode("utf-8-sig"))


def open_list(path: Path) -> ListFile:
    seen = checksum_of(path)
    written, searched = None, {}
    with suppress(OSError, ValueError, KeyError, TypeError):
        receipt = json.loads(_receipt_of(path).read_bytes())
        written, searched = receipt["list"], dict(receipt["searched"])
    if not path.exists() or seen == written:
        return ListFile(path, seen)
    return ListFile(path, seen, read_slug_list(path), searched)
