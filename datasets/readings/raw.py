"""An observation's record as the file has it, before time zero or the static level is known."""

import datetime
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from wellposed.datasets.columns.clock_numbers import numbered_clock
from wellposed.datasets.columns.extraction import locate, rows_of
from wellposed.datasets.columns.headers import column_numbers
from wellposed.datasets.columns.timing import clock_of, stamps
from wellposed.datasets.files import beside_test
from wellposed.datasets.keys import Quantity, ReadingKeys, Sensor, SeriesKeys
from wellposed.datasets.readings.series import evident_quantity
from wellposed.datasets.readings.sources import Sources, check_source, read_rows, source_key
from wellposed.datasets.tables import clocks, days
from wellposed.datasets.tables.foreign import blaming_the_file
from wellposed.datasets.units import scale
from wellposed.forward.arrays import Floats
from wellposed.forward.errors import InputError

_USED = {*SeriesKeys.model_fields, "name", "quantity", "restarts", "error_column"} - {"start", "start_day"}


@dataclass(frozen=True, eq=False)
class RawRecord:
    """Readings as they are written, in `unit`, at sorted `times` in seconds on the record's own clock.

    `origin` is the date-time or the time of day at which `times` is 0, and None for elapsed times, which
    were written in `time_unit`. `label` names the column of the readings among the table's `columns`.
    `quantity` is what the file shows them to be, and `sensor` whether they hold the air pressure, if it does.
    `notes` say which rows were left out. `time_format` is the value of that key under which times of day are
    read the same whatever the start, if they need one and none was given.
    """

    times: Floats
    values: Floats
    origin: datetime.datetime | datetime.time | None
    unit: str
    time_unit: str
    label: str
    columns: tuple[str, ...]
    logger: str
    quantity: Quantity | None
    notes: tuple[str, ...]
    sensor: Sensor | None = None
    time_format: str | None = None

    def on_its_days(self, span: days.Span, of_day: Sequence[bool]) -> days.Span:
        """Put a span of `window` or `exclude` on the days on which a test would take it.

        Args:
            span: Its ends, in seconds on the record's clock, with times of day put on the start's day.
            of_day: Which of the two were written as times of day.

        Returns:
            The ends, in seconds on the record's clock.
        """
        return days.on_recorded_days(span, of_day, (float(self.times[0]), float(self.times[-1])))


def read_record(folder: str | Path = ".", **keys: Any) -> RawRecord:
    """Read one series without a test around it.

    Args:
        folder: The folder that `file` is relative to.
        **keys: The keys of an `[[observations]]` table. Those that are not about reading are ignored.
            `start` is not applied, but as in a test it shows whether `0901` or `0:10:00` is a time of day.

    Returns:
        The record, with nothing subtracted, cut or averaged.
    """
    try:
        checked = ReadingKeys.model_validate({key: value for key, value in keys.items() if key in _USED})
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(f"{fault['loc'][0]}: {fault['msg']}.", str(fault["loc"][0])) from None
    check_source(checked)
    sources = Sources(lambda name: beside_test(Path(folder), name))
    hint = _clock_start(keys.get("start"))
    origin, columns = own_clock(checked, sources, hint)
    form = _form_to_keep(checked, sources, hint, origin)
    as_read = checked.model_copy(update={"start": origin, "time_format": checked.time_format or form})
    series = read_rows(as_read, checked.si_unit, sources)
    series = series.take(np.argsort(series.times, kind="stable"))
    quantity = checked.quantity
    if quantity is None and series.measure is not None:
        with suppress(InputError):
            quantity = evident_quantity(series)
    return RawRecord(
        series.times,
        series.values / scale(series.unit, checked.si_unit, "unit", pressure=True),
        None if isinstance(origin, float) else origin,
        series.unit,
        series.time_unit,
        series.label,
        columns,
        series.logger,
        quantity,
        series.notes,
        series.sensor,
        form,
    )


def _clock_start(start: Any) -> clocks.Start:
    """A start that is a date-time or a time of day; None for any other."""
    with suppress(InputError):
        if not isinstance(moment := clocks.read_moment(start, "start"), float):
            return moment
    return None


def _form_to_keep(
    keys: ReadingKeys, sources: Sources, hint: clocks.Start, origin: clocks.Start
) -> str | None:
    if keys.time_format is not None or not isinstance(origin, datetime.time):
        return None
    if keys.times is None and (found := numbered_clock(rows_of(sources.table(keys), keys, []), keys, hint)):
        return found[1]
    return "time-of-day" if origin.hour == 0 else None


def own_clock(
    keys: ReadingKeys, sources: Sources, hint: clocks.Start = None
) -> tuple[clocks.Start, tuple[str, ...]]:
    """The moment of the first row, and the names of the table's columns. `hint` is the test's start."""
    if keys.times is not None:
        cells = [str(item) for item in np.ravel(np.array(keys.times, dtype=object))]
        return clocks.own_start(cells, clock_of(keys, hint, np.arange(1, len(cells) + 1), "times")), ()
    whole = sources.table(keys)
    with blaming_the_file(whole, source_key(keys)):
        table, at, _ = locate(whole, keys, keys.si_unit, (), [], hint)
        columns, column = tuple(column.name for column in table.columns), table.columns[at.main]
        if column.kind == "number":
            numbers = column_numbers(table, column, keys).values
            return clocks.own_start_of_numbers(numbers, keys.time_format), columns
        return clocks.own_start(stamps(table, at), clock_of(keys, hint, table.lines, table.source)), columns
