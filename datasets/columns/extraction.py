"""One series out of a table."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from wellposed.datasets.columns import choosing, headers, roles, selection
from wellposed.datasets.columns.timing import read_timing, with_times_joined
from wellposed.datasets.keys import ReadingKeys, SeriesKeys
from wellposed.datasets.readings.series import RawSeries, left_out
from wellposed.datasets.tables import clocks
from wellposed.datasets.tables.cells import kind_of
from wellposed.datasets.tables.layout import Column, Table
from wellposed.datasets.units import scale
from wellposed.forward.arrays import Booleans, Floats, Integers
from wellposed.forward.errors import InputError

NO_DATA_CODES = (-9999.0, -99999.0, -999999.0, -999.0, -999.9, -999.99, -999.25, -9999.9, -9999.99, -7999.0)


def locate(
    table: Table, keys: SeriesKeys, si_unit: str, others: Sequence[SeriesKeys], notes: list[str]
) -> tuple[Table, choosing.TimeColumns, int]:
    """The rows of a series, and the columns of its times and values. `others` read the same table."""
    table = headers.with_units_attached(_select(table, keys, notes))
    if keys.time_column is None:
        table = with_times_joined(table)
    return table, *choosing.choose(table, keys, si_unit, _labels(table, keys), _claimed(table, keys, others))


def from_table(
    table: Table, keys: SeriesKeys, si_unit: str, start: clocks.Start, others: Sequence[SeriesKeys] = ()
) -> RawSeries:
    """The readings that the keys choose from a table, in the order of its rows. No `si_unit` takes any."""
    notes: list[str] = []
    table, time_at, value_at = locate(table, keys, si_unit, others, notes)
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
    selection.check_single_series(table, timing.times, used, chosen, restarts)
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
        dated=timing.dated,
        zone=timing.zone,
        source=table.source,
        lines=table.lines[used],
        origin=f"{source}: {unit or 'values'} in column {choosing.label(table, value_at)}; {timing.origin}",
        notes=tuple(notes),
    )


def _labels(table: Table, keys: SeriesKeys) -> set[int]:
    return {selection.label_column(table, name) for name in keys.where or ()}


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
        table = selection.select_block(table, keys.block)
    if keys.where:
        total, table = len(table.lines), selection.select_where(table, keys.where)
        notes.append(f"{len(table.lines):,} of the {total:,} rows of {table.source} belong to this series")
    if not keys.ignore_header_units:
        headers.check_later_headers(table)
    if table.remarks:
        first = table.remarks[0]
        notes.append(
            left_out(len(table.remarks), f"text or comments (line {first.line}: '{first.text:.50}')")
        )
    return table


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
