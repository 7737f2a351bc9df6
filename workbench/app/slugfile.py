"""A slug campaign's files as the page's record: the table of wells, and the list of tests that it edits."""

import csv
import io
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import wellposed as wp
from wellposed.app.folder import Folder
from wellposed.app.testfile import Changes, TestFile
from wellposed.datasets.slug_list import HEADINGS, list_path
from wellposed.datasets.tables.lists import read_list
from wellposed.datasets.well_table import COLUMNS, is_well_table, read_well_table
from wellposed.inference.sampling.checkpoint import digest
from wellposed.inference.saving.swapping import checksum_of

_LARGEST_TABLE = 200_000
"""In bytes. A larger file is not searched for the headings of a table of wells."""
_SEPARATORS = ",;\t"
_RUN_BY_SPREADSHEETS = ("=", "@")


@lru_cache(maxsize=1024)
def _has_the_headings(path: Path, size: int, changed: int) -> bool:
    try:
        read_list(path, COLUMNS, ("well", "file"))
    except wp.InputError:
        return False
    return True


def is_campaign(folder: Folder, name: str) -> bool:
    """Whether a file is a table of wells, and not a logger's record or a list of tests."""
    path = folder.root / name
    if not is_well_table(name) or name.endswith(list_path(Path("_")).name[1:]) or not path.is_file():
        return False
    status = folder.path(name).stat()
    return status.st_size <= _LARGEST_TABLE and _has_the_headings(path, status.st_size, status.st_mtime_ns)


def files_named(table: Path) -> list[str]:
    """The loggers' files."""
    return [file.file for well in read_well_table(table).wells for file in well.files]


@dataclass(eq=False)
class SlugFile(TestFile):
    """`name` is that of the table of wells. Its keys are the cells of the list: ("tests", row, heading)."""

    @property
    def stored(self) -> str:
        return list_path(Path(self.name)).name

    @property
    def table(self) -> Path:
        return self.folder.path(self.name)

    def text(self) -> str:
        return super().text() if self.path.exists() else ""

    def _encoded(self, text: str) -> bytes:
        """With the mark by which a spreadsheet knows UTF-8."""
        return text.encode("utf-8-sig")

    def _cells(self) -> tuple[str, list[list[str]]]:
        text = self.text()
        separator = max(_SEPARATORS, key=text.partition("\n")[0].count)
        return separator, list(csv.reader(io.StringIO(text), delimiter=separator)) or [list(HEADINGS)]

    def content(self) -> dict[str, Any]:
        headings, *rows = self._cells()[1]
        names = [heading.strip().lower() for heading in headings]
        cells = (zip(names, row, strict=False) for row in rows)
        return {"tests": [{name: cell.removeprefix("'") for name, cell in row if cell} for row in cells]}

    def change(self, changes: Changes) -> None:
        """Rows and columns that the page does not know are kept as they are."""
        separator, (headings, *rows) = self._cells()
        names = [heading.strip().lower() for heading in headings]
        if not {"well", "start"} <= set(names):
            raise wp.InputError(f"{self.stored} has other headings than usual. Correct it in a spreadsheet.")
        for (_, row, name), value in changes.items():
            if name not in names:
                names.append(str(name))
                headings.append(str(name))
            if row == len(rows):
                rows.append([])
            cells, text = rows[int(row)], "" if value is None else str(value)
            cells += [""] * (len(names) - len(cells))
            cells[names.index(str(name))] = f"'{text}" if text.startswith(_RUN_BY_SPREADSHEETS) else text
        written = io.StringIO()
        csv.writer(written, delimiter=separator, lineterminator="\n").writerows([headings, *rows])
        self._save(self.text(), written.getvalue())

    def inputs(self) -> list[Path]:
        """All that the campaign reads. A logger's file outside the folder is refused."""
        return [self.table, self.path, *map(self.folder.path, files_named(self.table))]

    def fingerprint(self, keys: Any = None) -> str:
        """Changes with the list, the table, and any file of the folder that may hold readings."""
        files = [(self.folder.root / name).stat() for name in self.folder.data_files() if name != self.stored]
        return digest([self.name, self.text(), [(file.st_size, file.st_mtime_ns) for file in files]])

    def checksum(self) -> str:
        """Of the content of the `inputs`."""
        return digest([checksum_of(path) for path in self.inputs()])

    def survey(self) -> Any:
        self.inputs()
        return wp.check(self.table)
