"""The slug tests that are found in a campaign's records, with the user's corrections."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import count
from pathlib import Path
from typing import Any

import pandas as pd

from wellposed.api.answers import Answer
from wellposed.api.list_file import ListFile, key_of, open_list
from wellposed.datasets.campaign import ListedSlug, LoggedRecord, read_logged
from wellposed.datasets.readings.slugs import find_slugs
from wellposed.datasets.slug_list import as_listed, list_path, listed_test, record_of, text_in
from wellposed.datasets.tables.lists import ListRow
from wellposed.datasets.well_table import WellTable, read_well_table
from wellposed.datasets.welltest import WellTest
from wellposed.figures.campaign import pages_of, records_figure
from wellposed.forward.errors import InputError, suggest
from wellposed.inference.fitting import quiet_numerics
from wellposed.inference.slug_forms import fitted_form
from wellposed.records import plain
from wellposed.report.folder import figure_files, write_files
from wellposed.text import survey as words
from wellposed.text.sections import Picture, Section

_COLUMNS = ("test", "well", "file", "use", "start", "direction", "static_level", "size", "skip", "end")


@dataclass(frozen=True, eq=False, repr=False)
class SlugSurvey(Answer):
    """The tests in the loggers' files of a table of wells. It prints as a table, and `plot` marks them."""

    _table: WellTable
    _records: tuple[LoggedRecord, ...]
    _tests: tuple[ListedSlug, ...]
    _found: tuple[ListedSlug, ...]
    _list: ListFile
    _remarks: tuple[str, ...]
    unread: tuple[str, ...]
    """For each file that could not be read, its well and the reason."""

    @property
    def list_file(self) -> Path:
        """The list of tests beside the table of wells, which `save` writes and the user corrects."""
        return self._list.path

    @property
    def tests(self) -> pd.DataFrame:
        """A row for each test, with the list's columns in SI units.

        Times count from the file's first reading. `static_level` is from the file's datum, in its direction.
        """
        rows = []
        for test in self._tests:
            found, record = test.recovery, test.record
            static = found.static_level if record.size > 0 else -found.static_level
            place = [test.name, test.well.name, record.file, test.use, found.start]
            measures = [test.direction, static, abs(found.size), found.skip, found.end]
            rows.append([*place, *measures, record.clock(found.start), test.oscillates, test.remark])
        return pd.DataFrame(rows, columns=[*_COLUMNS, "clock", "oscillates", "remark"])

    @cached_property
    def records(self) -> Mapping[tuple[str, str], pd.DataFrame]:
        """The `time` and `level` of each file less its spikes, by well and file, counted as in `tests`.

        Its `attrs` have the file's `unit`, and whether its readings run `downward`.
        """
        found = {}
        for record in self._records:
            levels = math.copysign(1, record.size) * record.hydrograph.levels
            table = pd.DataFrame({"time": record.hydrograph.times, "level": levels})
            table.attrs = {"unit": record.unit, "downward": record.size < 0}
            found[record.well.name, record.file] = table
        return found

    def test(self, name: str) -> WellTest:
        """One test as it is fitted, for `fit`, `compare` or `classical`.

        Args:
            name: One of the column `test`.

        Returns:
            The test, with its displacement positive in either direction.
        """
        by_name = {test.name: test for test in self._tests}
        if name not in by_name:
            raise InputError(f"there is no test '{name}'. {suggest(name, by_name)}")
        with quiet_numerics():
            return fitted_form(by_name[name])

    def to_dict(self) -> dict[str, Any]:
        """Returns the `tests` in SI units, the files that are `unread`, and the `cautions`."""
        content = {"tests": self.tests.to_dict("records"), "unread": self.unread, "cautions": self.cautions}
        return dict(plain(content))

    def save(self) -> None:
        """Write `list_file`. If the user has edited it, only the tests of new files are added to it."""
        self._list.save(self._found, self._records, self._table.separator or ",")

    def export(self, folder: str | os.PathLike[str]) -> list[str]:
        """Write the figures as PNG and PDF.

        Args:
            folder: Where they go. It is made if need be.

        Returns:
            The names of the files.
        """
        files = figure_files({name: draw() for name, draw in self.figures.items()})
        write_files(files, Path(folder))
        return list(files)

    def _describe(self) -> Section:
        pictures = [
            Picture(name, partial(records_figure, records, self._tests), words.RECORDS_CAPTION)
            for name, records in pages_of("records", self._records)
        ]
        return Section(
            "tests",
            "The tests in the records",
            [
                words.opening(self._table, self._tests, self._list.corrections is not None),
                words.tests_table(self._tests),
                words.wells_table(self._table),
                *words.assumptions(self._table, self._records),
                *pictures,
            ],
            cautions=[*self.unread, *words.gaps(self._table, self._records, self._tests), *self._remarks],
        )


def _read_records(table: WellTable) -> tuple[list[LoggedRecord], list[str]]:
    records, unread = [], []
    for well in table.wells:
        for file in well.files:
            try:
                records.append(read_logged(well, file, table.path.parent))
            except InputError as error:
                unread.append(words.unread(well.name, error))
    return records, unread


def _free_name(well: str, taken: set[str]) -> str:
    """The well's name with the first number that no test has. It is added to those `taken`."""
    name = next(name for name in (f"{well}-{number}" for number in count(1)) if name.casefold() not in taken)
    taken.add(name.casefold())
    return name


def _corrected(
    entries: Sequence[ListRow], table: WellTable, records: Sequence[LoggedRecord], taken: set[str]
) -> Iterator[ListedSlug | str]:
    """The test of each row of the user's list, or else a remark on why it has none."""
    for entry in entries:
        name = text_in(entry, "test").casefold()
        if name in taken:
            raise entry.fault("test", "an earlier row has this name. Give another, or leave it empty.")
        taken.update(filter(None, [name]))
    for entry in entries:
        record = record_of(entry, records)
        if record is not None:
            yield listed_test(entry, record, text_in(entry, "test") or _free_name(record.well.name, taken))
        elif entry.flag("use", True):
            yield words.without_record(entry, table)


def survey(path: str | os.PathLike[str]) -> SlugSurvey:
    """Read a table of wells and its files, and find the tests that the user's list does not settle."""
    table = read_well_table(Path(path))
    listed = open_list(list_path(table.path))
    taken: set[str] = set()
    with quiet_numerics():
        records, unread = _read_records(table)
        entries = listed.corrections.entries if listed.corrections else ()
        rows = list(_corrected(entries, table, records, taken))
        tests = [row for row in rows if isinstance(row, ListedSlug)]
        remarks = [row for row in rows if isinstance(row, str)]
        found = []
        for record in records:
            own = [test for test in tests if test.record is record]
            recoveries = [as_listed(record, each) for each in find_slugs(record.hydrograph)]
            searched = listed.searched.get(key_of(record))
            if own or searched == record.fingerprint:
                has_changed = searched not in (None, record.fingerprint)
                remarks += words.against_the_list(record, own, recoveries, has_changed)
                continue
            for recovery in recoveries:
                test = ListedSlug(_free_name(record.well.name, taken), record, recovery, not recovery.doubt)
                found.append(replace(test, remark=words.remark_on(test)))
    ordered = sorted([*tests, *found], key=lambda test: (records.index(test.record), test.recovery.start))
    return SlugSurvey(
        table, tuple(records), tuple(ordered), tuple(found), listed, tuple(remarks), tuple(unread)
    )
