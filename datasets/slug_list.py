"""The list of a campaign's tests, which the user confirms or corrects: its columns, and how a row is read."""

import datetime
import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from wellposed.datasets.campaign import ListedSlug, LoggedRecord
from wellposed.datasets.readings.slugs import Recovery, slug_at
from wellposed.datasets.tables import clocks
from wellposed.datasets.tables.cells import kind_of
from wellposed.datasets.tables.lists import Listing, ListRow, read_list
from wellposed.datasets.telling import duration
from wellposed.datasets.units import scale
from wellposed.forward.errors import suggest

HEADINGS = (
    "test",
    "well",
    "file",
    "use",
    "start",
    "direction",
    "static level",
    "size",
    "skip",
    "end",
    "remark",
)
_DIRECTIONS = ("falling", "rising")
_FINEST = 1e-4
"""In m: how closely levels are listed."""


def list_path(table: Path) -> Path:
    """The list stands beside the table of wells."""
    return table.with_name(f"{table.stem}-tests.csv")


def read_slug_list(path: Path) -> Listing:
    return read_list(path, dict.fromkeys(HEADINGS, ()), ("well", "start"))


def text_in(entry: ListRow, name: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from running it."""
    return entry.text(name).removeprefix("'")


def _decimals(record: LoggedRecord) -> int:
    return max(math.ceil(math.log10(abs(record.size) / _FINEST) - 1e-9), 0)


def as_listed(record: LoggedRecord, found: Recovery) -> Recovery:
    """Rounded as the list has it, so that a test is the same whether it was just found or read back."""

    def level(metres: float) -> float:
        return round(metres / record.size, _decimals(record)) * record.size

    start = round(found.start, 2)
    skip = math.floor(100 * max(found.start + found.skip - start, 0.0) + 1e-6) / 100
    end = math.ceil(100 * found.end - 1e-6) / 100
    return replace(
        found, start=start, skip=skip, end=end, static_level=level(found.static_level), size=level(found.size)
    )


def cells_of(test: ListedSlug) -> dict[str, str]:
    """A test's row. Levels are in the unit and from the datum of its file.

    Each number has its unit, so that no spreadsheet takes it for a date.
    """
    record, found = test.record, test.recovery
    decimals = _decimals(record)
    return {
        "test": test.name,
        "well": test.well.name,
        "file": record.file,
        "use": "yes" if test.use else "no",
        "start": f"{found.start:.10g} s",
        "direction": test.direction,
        "static level": f"{found.static_level / record.size + 0.0:.{decimals}f} {record.unit}",
        "size": f"{abs(found.size / record.size):.{decimals}f} {record.unit}",
        "skip": f"{found.skip:.10g} s",
        "end": f"{found.end:.10g} s",
        "remark": test.remark,
    }


def _seconds(entry: ListRow, name: str) -> float:
    number, unit = entry.written(name, "s")
    return number * scale(unit or "s", "s", name)


def _moment(entry: ListRow, name: str, record: LoggedRecord) -> float:
    """In s since the file's first reading. The cell may also hold a time on the logger's clock."""
    text, last = entry.text(name), float(record.hydrograph.times[-1])
    if kind_of(text) not in ("date", "clock"):
        return _seconds(entry, name)
    place = f"{entry.source}, line {entry.line}, {name}"
    moment = clocks.read_moment(text, place)
    if record.origin is None or not isinstance(moment, datetime.datetime | datetime.time):
        raise entry.fault(name, f"{record.file} has no clock. Give seconds since its first reading.")
    seconds = clocks.seconds_since(moment, record.origin, place)
    if isinstance(moment, datetime.time):
        seconds %= clocks.DAY
        if seconds + clocks.DAY <= last:
            raise entry.fault(name, f"{record.file} passes {text} on several days. Give the date too.")
    return seconds


def _height(entry: ListRow, name: str, record: LoggedRecord) -> float:
    """In m, upward. A bare number is in the unit of the file's readings."""
    number, unit = entry.written(name, "m")
    return number * math.copysign(scale(unit or record.unit, "m", name, pressure=True), record.size)


def _corrected_levels(entry: ListRow, record: LoggedRecord, found: Recovery) -> Recovery:
    """The static level and the size of a row. The record must bear them out."""
    static = _height(entry, "static level", record) if "static level" in entry.cells else found.static_level
    levels = record.hydrograph.levels
    margin = float(levels.max() - levels.min())
    if not levels.min() - margin <= static <= levels.max() + margin:
        raise entry.fault(
            "static level",
            f"it is far from every reading. Give it as {record.file} would show it: about "
            f"{found.static_level / record.size:.5g} {record.unit}.",
        )
    size = found.size + found.static_level - static
    if "size" in entry.cells:
        size = math.copysign(_height(entry, "size", record), size)
    if size == 0:
        raise entry.fault("size", "the level does not move at this start. Check it, or set use to no.")
    return replace(found, static_level=static, size=size)


def record_of(entry: ListRow, records: Sequence[LoggedRecord]) -> LoggedRecord | None:
    """The record that a row is about. The file may be left out where the well has only one."""
    own = [each for each in records if each.well.name.casefold() == text_in(entry, "well").casefold()]
    if "file" not in entry.cells and own and len(own[0].well.files) > 1:
        raise entry.fault("file", f"{own[0].well.name} has several files. Say which.")
    return next((each for each in own if text_in(entry, "file") in ("", each.file)), None)


def listed_test(entry: ListRow, record: LoggedRecord, name: str) -> ListedSlug:
    """What a row says. Its empty cells are measured from the record."""
    if "start" not in entry.cells:
        raise entry.fault("start", "it is empty. Give the seconds since the file's first reading.")
    start, last = _moment(entry, "start", record), float(record.hydrograph.times[-1])
    if not 0 <= start < last:
        raise entry.fault(
            "start", f"{entry.text('start')} is outside {record.file}, which runs for {duration(last, 's')}."
        )
    if start == 0 and "static level" not in entry.cells:
        raise entry.fault("static level", "no reading comes before this start, so give it.")
    found = _corrected_levels(entry, record, as_listed(record, slug_at(record.hydrograph, start)))
    skip = _seconds(entry, "skip") if "skip" in entry.cells else found.skip
    end = _moment(entry, "end", record) if "end" in entry.cells else found.end
    if skip < 0 or end <= start + skip:
        raise entry.fault("end", "no readings lie between start plus skip and end. Correct or empty them.")
    test = ListedSlug(
        name,
        record,
        replace(found, start=start, skip=skip, end=end),
        entry.flag("use", True),
        text_in(entry, "remark"),
    )
    return _in_direction(entry, test)


def _in_direction(entry: ListRow, test: ListedSlug) -> ListedSlug:
    word = entry.text("direction").lower().removesuffix("head").strip(" -")
    if word and word not in _DIRECTIONS:
        raise entry.fault("direction", f"unknown direction '{word}'. {suggest(word, _DIRECTIONS)}")
    if word and word != test.direction and test.use:
        raise entry.fault(
            "direction",
            f"at this start and static level, {test.record.file} shows a {test.direction} head. If its "
            "readings run the other way, give their quantity in the table of wells (level or "
            "depth-to-water). Otherwise correct or empty this cell.",
        )
    return test
