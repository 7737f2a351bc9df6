"""One series out of a table. Its rows are chosen by a column's value, or by the title above them."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import compress

import numpy as np

from wellposed.datasets.columns import choosing, headers, roles
from wellposed.datasets.columns.clock_numbers import with_clock_numbers
from wellposed.datasets.columns.timing import read_timing, with_times_joined
from wellposed.datasets.keys import ReadingKeys, SeriesKeys
from wellposed.datasets.readings.series import RawSeries, left_out
from wellposed.datasets.tables import clocks, words
from wellposed.datasets.tables.cells import Cell, for_each, kind_of
from wellposed.datasets.tables.layout import Column, Table
from wellposed.datasets.tables.memory import Cells, remembered
from wellposed.datasets.tables.sensors import sensor_in_header
from wellposed.datasets.units import plain_text, scale
from wellposed.forward.arrays import Booleans, Floats, Integers
from wellposed.forward.errors import InputError, suggest

NO_DATA_CODES = (-9999.0, -99999.0, -999999.0, -999.0, -999.9, -999.99, -999.25, -9999.9, -9999.99, -7999.0)
_WELL_NAME = re.compile(r"(?i)well|piezo|bore|location|station|site|^obs(ervation)?$|^name$|^id$|^series$")


def rows_of(table: Table, keys: SeriesKeys, notes: list[str]) -> Table:
    """The rows of a series, with the columns joined that belong together."""
    table = headers.with_units_attached(_select(table, keys, notes))
    return with_times_joined(table) if keys.time_column is None else table


def locate(
    table: Table,
    keys: SeriesKeys,
    si_unit: str,
    others: Sequence[SeriesKeys],
    notes: list[str],
    start: clocks.Start = None,
) -> tuple[Table, choosing.TimeColumns, int]:
    """The rows of a series, and the columns of its times and values. `others` read the same table."""
    table = with_clock_numbers(rows_of(table, keys, notes), keys, start, notes)
    return table, *choosing.choose(table, keys, si_unit, _labels(table, keys), _claimed(table, keys, others))


def from_table(
    table: Table, keys: SeriesKeys, si_unit: str, start: clocks.Start, others: Sequence[SeriesKeys] = ()
) -> RawSeries:
    """The readings that the keys choose from a table, in the order of its rows. No `si_unit` takes any."""
    notes: list[str] = []
    table, time_at, value_at = locate(table, keys, si_unit, others, notes, start)
    column, chosen = table.columns[value_at], {*time_at.positions, value_at, *_labels(table, keys)}
    if keys.column is None and not table.logger and len(table.columns) > len(chosen):
        notes.append(f"values read from column '{column.name or value_at + 1}' of {table.source}")

    timing = read_timing(table, time_at, keys, start, notes)
    numbers = headers.column_numbers(table, column, keys)
    unit = headers.column_unit(table, column, numbers, keys, si_unit, "unit", notes) if si_unit else ""
    times = table.columns[time_at.positions[-1 if time_at.fraction is None else -2]]
    used = _usable(table, times, timing.times, np.ones(len(timing.times), dtype=bool), "time", notes)
    coded = np.isin(numbers.values, NO_DATA_CODES if keys.missing is None else keys.missing) & used
    if coded.any():
        notes.append(left_out(int(coded.sum()), f"the no-data code {numbers.values[coded][0]:g}"))
    used = _usable(table, column, numbers.values, used & ~coded, "value", notes)
    errors = _errors(table, keys, unit, si_unit, used) if isinstance(keys, ReadingKeys) else None
    restarts = isinstance(keys, ReadingKeys) and keys.restarts
    _check_single_series(table, timing.times, used, chosen, restarts)
    source = f"{table.source} ({table.logger})" if table.logger else table.source
    return RawSeries(
        timing.times[used],
        numbers.values[used] * scale(unit, si_unit, "unit", pressure=True),
        unit,
        timing.unit,
        errors,
        label=column.name,
        measure=roles.measure_of(column),
        logger=table.logger,
        sensor=sensor_in_header(column),
        dated=timing.dated,
        zone=timing.zone,
        start_used=timing.dated or any(each.kind in ("date", "clock") for each in table.columns),
        source=table.source,
        lines=table.lines[used],
        origin=f"{source}: {unit or 'values'} in column {choosing.label(table, value_at)}; {timing.origin}",
        notes=tuple(notes),
    )


def _labels(table: Table, keys: SeriesKeys) -> set[int]:
    return {_label_column(table, name) for name in keys.where or ()}


def _claimed(table: Table, keys: SeriesKeys, others: Sequence[SeriesKeys]) -> set[int]:
    """The columns that the test file gives to other series, or to errors."""
    claimed = set()
    for other in (keys, *others):
        spread = other.error_column if isinstance(other, ReadingKeys) else None
        for wanted in filter(None, (other.column, other.time_column, spread)):
            with suppress(InputError):
                claimed.add(headers.find_column(table, wanted, "column"))
        if other is not keys and other.column is None and isinstance(other, ReadingKeys) and other.name:
            claimed |= {
                at for at, column in enumerate(table.columns) if choosing.is_named(column, other.name)
            }
    return claimed


def _errors(table: Table, keys: ReadingKeys, unit: str, si_unit: str, used: Booleans) -> Floats | None:
    """A column of standard deviations, in its own unit or else in that of the values."""
    if keys.error_column is None:
        return None
    column = table.columns[headers.find_column(table, keys.error_column, "error_column")]
    numbers = headers.column_numbers(table, column, keys)
    if not keys.ignore_header_units:
        unit = headers.settle_unit(column, numbers.unit, None, si_unit, "unit", table.source) or unit
    errors = numbers.values[used] * scale(unit, si_unit, "error_column", pressure=True)
    if (bad := ~(np.isfinite(errors) & (errors > 0))).any():
        raise InputError(
            f"{table.source}, line {table.lines[used][bad][0]}: give an error greater than 0.", "error_column"
        )
    return errors


def _select(table: Table, keys: SeriesKeys, notes: list[str]) -> Table:
    if keys.block is not None:
        table = _select_block(table, keys.block)
    if keys.where:
        total, table = len(table.lines), _select_where(table, keys.where)
        notes.append(f"{len(table.lines):,} of the {total:,} rows of {table.source} belong to this series")
    table = _select_place(table, keys)
    if not keys.ignore_header_units:
        headers.check_later_headers(table)
    if table.remarks:
        first = table.remarks[0]
        notes.append(
            left_out(len(table.remarks), f"text or comments (line {first.line}: '{first.text:.50}')")
        )
    return table


def _select_place(table: Table, keys: SeriesKeys) -> Table:
    """In a format that names the hole in each row, those of the observation's name, if any has it."""
    column = next((column for column in table.columns if column.names_place), None)
    name = _cell_label(keys.name) if isinstance(keys, ReadingKeys) and keys.name else ""
    if column is None or not name or name not in map(_cell_label, set(column.cells)):
        return table
    return _keep(table, np.array(for_each(lambda cell: _cell_label(cell) == name, column.cells)))


def _usable(
    table: Table, column: Column, numbers: Floats, used: Booleans, noun: str, notes: list[str]
) -> Booleans:
    """Leave out rows without a number here, and stop if that is because the column holds something else."""
    lost: Integers = np.flatnonzero(used & ~np.isfinite(numbers))
    unreadable = [row for row in lost.tolist() if kind_of(column.cells[row]) != "empty"]
    kept: Booleans = used & np.isfinite(numbers)
    example = (
        f"line {table.lines[unreadable[0]]}: '{column.cells[unreadable[0]]!s:.40}'" if unreadable else ""
    )
    if not kept.any() or len(unreadable) > max(2, kept.sum() / 4):
        key = "time_column" if noun == "time" else "column"
        found = (
            f"{len(unreadable)} cells cannot be read as a {noun} ({example})"
            if unreadable
            else f"no row has a {noun}"
        )
        raise InputError(
            f"{table.source}, column '{column.name}': {found}. Correct the cells, or {key}.", key
        )
    if unreadable:
        notes.append(left_out(len(unreadable), f"the {noun} cannot be read ({example})"))
    if len(lost) > len(unreadable):
        notes.append(left_out(len(lost) - len(unreadable), f"no {noun}"))
    return kept


def _cell_label(cell: object) -> str:
    text = plain_text(str(cell)).casefold()
    return text.removesuffix(".0")


@remembered
def _chosen_cells(cells: Sequence[Cell], chosen: bytes) -> Cells:
    return Cells(compress(cells, chosen))


def _keep(table: Table, chosen: Booleans) -> Table:
    flags = chosen.tobytes()
    columns = tuple(replace(column, cells=_chosen_cells(column.cells, flags)) for column in table.columns)
    return replace(table, columns=columns, lines=table.lines[chosen])


def _label_column(table: Table, name: str) -> int:
    """The position of the column that a key of `where` stands for: its name, or else its number."""
    numbered = name.isdecimal() and int(name) > 0 and all(column.name != name for column in table.columns)
    return headers.find_column(table, int(name) if numbered else name, "where")


def _select_where(table: Table, where: Mapping[str, object]) -> Table:
    """The rows in which each named column holds the given value, or one of a list of values."""
    for name, wanted in where.items():
        cells = table.columns[_label_column(table, name)].cells
        labels = {cell: _cell_label(cell) for cell in set(cells)}
        values = wanted if isinstance(wanted, list | tuple) else [wanted]
        for value in values or [""]:
            if _cell_label(value) not in labels.values():
                known = list(dict.fromkeys(str(cell) for cell in cells))[:50]
                hint = suggest(str(value), known)
                if not "".join(known).isascii():
                    hint += ' If letters are garbled, name the code page, like encoding = "cp1251".'
                raise InputError(
                    f"{table.source}: no row has {name} = {value!r}. {hint}",
                    "where",
                    [{name: cell} for cell in known],
                )
        accepted = {_cell_label(value) for value in values}
        table = _keep(table, np.array([labels[cell] in accepted for cell in cells]))
    return table


def _select_block(table: Table, title: str) -> Table:
    """The rows below the line of text that holds `title`, as far as the next line of text."""
    texts = [*table.titles, *table.remarks]
    pattern = re.compile(rf"(?<!\w){re.escape(title)}(?!\w)", re.I)
    found = [row.line for row in texts if pattern.search(row.text)]
    if len(found) != 1:
        count = f"lines {', '.join(map(str, found[:5]))} all hold" if found else "no line of text holds"
        raise InputError(
            f"{table.source}: {count} '{title}'. Give block as words that only its title has.", "block"
        )
    below = table.lines[table.lines > found[0]]
    if not below.size:
        raise InputError(
            f"{table.source}: no readings follow '{title}' on line {found[0]}. Check block.", "block"
        )
    comments_end = any(row.line == found[0] and row.is_comment for row in texts)
    ends = (row.line for row in table.remarks if row.line > below[0] and (comments_end or not row.is_comment))
    end = min(ends, default=np.inf)
    table = _keep(table, (table.lines > found[0]) & (table.lines < end))
    # The block's own header is kept if it may state units, so that they are checked.
    own = (row for row in table.remarks if found[0] < row.line < end)
    return replace(table, remarks=tuple(r for r in own if r.line > below[0] or re.search(r"[(\[]", r.text)))


def _check_single_series(
    table: Table, times: Floats, used: Booleans, chosen: set[int], restarts: bool
) -> None:
    """Refuse a table that stacks several series, unless the test file has `chosen` among them.

    With `restarts`, the phases of one well may each have their own title and label.
    """
    rows = np.flatnonzero(used)
    steps = np.diff(times[rows])
    back = np.flatnonzero(steps < 0)
    if back.size < steps.size / 2 and not restarts:
        lines = table.lines[rows]
        for remark in table.remarks[:1000]:
            at = int(np.searchsorted(lines, remark.line))
            if 1 < at < len(rows) - 1 and steps[at - 1] < 0 and times[rows[at]] <= times[rows[at - 2]]:
                raise InputError(
                    f"{table.source}, line {remark.line}: time starts again below '{remark.text:.60}', as if "
                    'another series began. Choose one by the words of its title, with block = "...". '
                    "If it is the recovery or the next step, add restarts = true.",
                    "block",
                    [row.text[:60] for row in table.remarks[:10]],
                )
        for row in rows[back[:20] + 1].tolist():
            said = words.spoken(" ".join(str(column.cells[row]) for column in table.columns))
            if words.RECOVERY.search(said) and row < rows[-1] and back.size == 1:
                raise InputError(
                    f"{table.source}, line {table.lines[row]}: time starts again with the recovery. Add "
                    "restarts = true, and give the pump's stop in steps.",
                    "restarts",
                    [True],
                )
    tangled = back.size > 0 or (steps == 0).any()
    for at, column in enumerate(table.columns):
        named = column.names_place or _WELL_NAME.search(column.name) is not None
        if at in chosen or not (named or (tangled and not restarts and column.kind == "text")):
            continue
        if len(set(column.cells)) == 1:
            continue
        groups: dict[Cell, list[float]] = {}
        for row in rows.tolist():
            groups.setdefault(column.cells[row], []).append(times[row])
        several = len(groups) > 1 and (
            column.names_place or (len(groups) <= len(rows) / 2 and "" not in groups)
        )
        if several and (tangled or column.kind == "text") and (named or _each_in_order(groups)):
            labels = [str(label).removesuffix(".0") for label in groups]
            if column.kind == "text" or all(label.isdecimal() for label in labels):
                raise InputError(
                    f"{table.source}: column '{column.name or at + 1}' holds several series "
                    f"({', '.join(labels[:6])}). Choose one with "
                    f'where = {{ "{column.name or at + 1}" = "..." }}, '
                    "or list all that belong together."
                    + " For the phases of one well, add restarts = true."
                    * (not named),
                    "where",
                    [{column.name or str(at + 1): label} for label in labels[:50]],
                )


def _each_in_order(groups: Mapping[Cell, list[float]]) -> bool:
    return all(len(times) > 1 and (np.diff(times) > 0).all() for times in groups.values())
