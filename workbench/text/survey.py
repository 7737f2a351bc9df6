"""The wording of what was found in a campaign's records."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from wellposed.datasets.campaign import ListedSlug, LoggedRecord
from wellposed.datasets.readings.slugs import Recovery
from wellposed.datasets.slug_list import cells_of, list_path
from wellposed.datasets.tables.lists import ListRow
from wellposed.datasets.units import factor
from wellposed.datasets.well_table import READING_KEYS, WellTable
from wellposed.forward.errors import InputError
from wellposed.text.layout import listed
from wellposed.text.sections import TextTable
from wellposed.text.units import NONE, stated

RECORDS_CAPTION = (
    "Each logger's record, without its spikes. The readings of a test are in colour from its start to its "
    "end, and the dashed line is its static level."
)
_DOUBTS = {
    "": "",
    "cut-short": "recovers by less than 30 %",
    "too-quick": "too few readings",
    "sparse": "readings too far apart to tell a slug from a pump",
    "restless": "the level is restless",
    "small": "far smaller than the others",
    "unlike": "far slower than the others",
    "no-beginning": "no readings before it: use it if it is a slug test",
}
_BASES = {
    "before": "",
    "trend": "the level had not come to rest before it",
    "after": "static level from after the test",
    "zero": "no readings before it: static level taken as 0",
    "unsettled": "soon after a disturbance: check the static level",
}
_MISMATCH = 1.8
"""A size is borne out if the first readings are within this factor of it."""


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def remark_on(test: ListedSlug) -> str:
    found = test.recovery
    if found.doubt:
        return _DOUBTS[found.doubt]
    return "; ".join(filter(None, ["oscillates" if test.oscillates else "", _BASES[found.basis]]))


def unread(well: str, error: InputError) -> str:
    message = str(error).replace("relative to the test file", "relative to the table of wells")
    advice = f" In the table of wells, {error.key} is a column." if error.key in READING_KEYS else ""
    return f"{well}: a file was not read. {message}{advice}"


def without_record(entry: ListRow, table: WellTable) -> str:
    named = " ".join(filter(None, [entry.text("well"), entry.text("file")]))
    return (
        f"{entry.source}, line {entry.line} is not used: no record of '{named}' was read. Check the well and "
        f"the file against {table.path.name}."
    )


def opening(table: WellTable, tests: Sequence[ListedSlug], is_corrected: bool) -> str:
    used = [test for test in tests if test.use]
    wells = len({test.well.name for test in used})
    verb = "listed" if is_corrected else "found"
    sentence = f"{counted(len(used), 'slug test')} {verb}, in {wells} of {counted(len(table.wells), 'well')}."
    if len(tests) > len(used):
        sentence += f" Shown but not used: {len(tests) - len(used)}."
    if is_corrected:
        sentence += f" They are as corrected in {list_path(table.path).name}."
    if any(well.synthetic for well in table.wells):
        sentence += " The readings are synthetic."
    return sentence


def tests_table(tests: Sequence[ListedSlug]) -> TextTable:
    columns = {name: [cells_of(test)[name] for test in tests] for name in ("test", "file", "use", "start")}
    if all(len(test.well.files) == 1 for test in tests):
        del columns["file"]
    clocks = [test.record.clock(test.recovery.start) for test in tests]
    if any(clocks):
        columns["clock"] = clocks
    for name in ("direction", "static level", "size", "remark"):
        columns[name] = [cells_of(test)[name] for test in tests]
    align = "".join("r" if name in ("start", "static level", "size") else "l" for name in columns)
    caption = "The tests. A start counts from its file's first reading, and levels are as the file has them."
    rows = list(zip(*columns.values(), strict=True))
    return TextTable([name.capitalize() for name in columns], align, rows, caption=caption)


def wells_table(table: WellTable) -> TextTable:
    rows = []
    for well in table.wells:
        sizes = (well.casing_radius, well.radius, *well.screen, well.thickness)
        casing, radius, top, bottom, thickness = (stated(size / factor(well.unit), 3) for size in sizes)
        lengths = [f"{text} {well.unit}" for text in (casing, radius, f"{top} to {bottom}", thickness)]
        if well.thickness == math.inf:
            lengths[-1] = NONE
        kind = well.aquifer or "taken as confined"
        rows.append(
            [well.name, *lengths, f"{kind}, draining pack" if well.drains else kind, stated(well.anisotropy)]
        )
    headings = ["Well", "Casing radius", "Intake radius", "Screen", "Thickness", "Aquifer", "Kz/Kr"]
    caption = "The wells. The screen is the wet part, from the water table or the aquifer's top."
    return TextTable(headings, "lrrrrlr", rows, caption=caption)


def assumptions(table: WellTable, records: Sequence[LoggedRecord]) -> Iterator[str]:
    """What reading took for granted."""
    yield from table.notes
    unplaced = [well.name for well in table.wells if not well.placed]
    if unplaced:
        yield f"The screen has no depth in {listed(unplaced)}, and is taken as far from the aquifer's limits."
    deep = [well.name for well in table.wells if well.thickness == math.inf]
    if deep:
        yield f"No thickness is given for {listed(deep)}, so the aquifer's base is taken as far below."
    unnamed = [record.file for record in records if record.quantity is None]
    if unnamed:
        yield (
            f"The readings in {listed(unnamed)} are taken as levels. If they are depths, falling and rising "
            "are swapped: give quantity in the table of wells."
        )
    for record in records:
        notes = [note for note in record.notes if not note.startswith("values read from")]
        if notes:
            yield f"{record.file}: {'; '.join(notes)}."


def gaps(table: WellTable, records: Sequence[LoggedRecord], tests: Sequence[ListedSlug]) -> Iterator[str]:
    """The wells and the files that give no test."""
    for well in table.wells:
        if not well.files:
            yield f"{well.name}: the table names no file."
    name = list_path(table.path).name
    for record in records:
        own = [test for test in tests if test.record is record]
        if not own:
            yield f"{record.well.name}: no test in {record.file}. If there is one, add its start to {name}."
        elif not any(test.use for test in own):
            yield f"{record.well.name}: no test in {record.file} is used. To use one, say yes in {name}."


def against_the_list(
    record: LoggedRecord, tests: Sequence[ListedSlug], found: Sequence[Recovery], has_changed: bool
) -> Iterator[str]:
    """Where the user's list and the record disagree."""
    place = f"{record.well.name}: {record.file}"
    if has_changed:
        yield f"{place} has changed since its tests were listed. Check their starts and static levels."
    for each in found:
        is_listed = any(test.recovery.start < each.end and each.start < test.recovery.end for test in tests)
        if not each.doubt and not is_listed:
            yield f"{place} seems to have a test at {each.start:g} s, which is not listed and so not used."
    for test in tests:
        heads = test.displacements[1][:10]
        share = float(np.max(heads, initial=0.0)) / abs(test.recovery.size)
        if test.use and not 1 / _MISMATCH < share < _MISMATCH:
            yield (
                f"{test.name}: its first readings are {share:.0%} of its size. Check its start, static level "
                "and size; an empty cell is measured from the record."
            )
