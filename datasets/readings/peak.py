"""`start = "peak"`: a slug test that begins where the displacement is largest."""

import datetime

import numpy as np

from wellposed.datasets.readings.raw import own_clock
from wellposed.datasets.readings.sources import Sources, check_source, read_rows
from wellposed.datasets.tables import clocks
from wellposed.datasets.testfile.faults import fault, located
from wellposed.datasets.testfile.schema import FileKeys
from wellposed.datasets.units import to_si

PEAK = "peak"
_FIRST_READINGS = 3


def _later(origin: clocks.Start, seconds: float) -> object:
    if isinstance(origin, datetime.datetime):
        return origin + datetime.timedelta(seconds=seconds)
    if isinstance(origin, datetime.time):
        return (
            datetime.datetime.combine(datetime.date.min, origin) + datetime.timedelta(seconds=seconds)
        ).time()
    return f"{seconds!r} s"


def started_at_peak(keys: FileKeys, sources: Sources, notes: list[str]) -> FileKeys:
    """The keys with the peak's time as the start, and its height as the displacement if none is given."""
    if not (isinstance(keys.test.start, str) and keys.test.start.strip().lower() == PEAK):
        return keys
    in_well = [table for table in keys.observations if not table.given("distance", "x")]
    if keys.test.kind not in ("slug", "pulse") or not in_well or in_well[0].start is not None:
        raise fault("test.start", f'"{PEAK}" is for a slug or a pulse, read in the tested well. Give a time.')
    table = in_well[0]
    with located(f"observations[{table.name or f'obs{keys.observations.index(table) + 1}'}]"):
        check_source(table)
        origin = own_clock(table, sources)[0]
        series = read_rows(table.model_copy(update={"start": origin, "start_day": None}), "m", sources)
        series = series.take(np.argsort(series.times, kind="stable"))
        rest = float(np.median(series.values[:_FIRST_READINGS]))
        if table.static_level is not None:
            rest = to_si(table.static_level, "m", "static_level", pressure=True)
        elif table.quantity in ("drawdown", "head-change", "normalized") or series.measure == "drawdown":
            rest = 0.0
    row = int(np.abs(series.values - rest).argmax())
    height = abs(float(series.values[row]) - rest)
    changes = {"start": _later(origin, float(series.times[row]))}
    note = f"time zero is the peak, at {changes['start']}"
    if not keys.test.given("displacement", "volume") and "displacement" not in keys.parameters:
        if table.quantity == "normalized":
            raise fault("test.displacement", "is missing, and H/H0 does not show it. Add it to [test].")
        changes["displacement"] = height
        note += f", and the displacement is its height of {height:.4g} m"
    notes.append(note)
    return keys.model_copy(update={"test": keys.test.model_copy(update=changes)})
