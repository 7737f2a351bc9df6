"""Checks of a record's clock against its own readings: a restart, summer time, and another time zone."""

import datetime

import numpy as np

from wellposed.datasets import telling
from wellposed.datasets.readings.rest import scatter_of
from wellposed.datasets.readings.series import RawSeries
from wellposed.datasets.tables import clocks
from wellposed.datasets.tables.cells import offset_text
from wellposed.forward.arrays import Floats
from wellposed.forward.errors import InputError
from wellposed.forward.setup import Pumping

HOUR = 3600.0


def check_restart(series: RawSeries, of_a_well: bool) -> None:
    """Refuse to sort two records into one: long runs of rows that give other values for the same times.

    Shuffled rows make short runs, and downloads that overlap agree, so both may be sorted.
    """
    rows = np.arange(len(series.times))
    if (np.diff(series.times) < 0).sum() > len(rows) / 2:
        rows = rows[::-1]
    times, values = series.times[rows], series.values[rows]
    if of_a_well and not series.dated and _ends_with_a_stray(times, values):
        raise InputError(
            f"{series.place(int(rows[-1]))}: time starts again in the last row, with another reading. If "
            "it is the recovery, timed from the stop, add restarts = true and give the stop in steps. "
            "Otherwise correct its time.",
            "restarts",
            [True],
        )
    breaks = np.flatnonzero(np.diff(times) < 0) + 1
    if not breaks.size or len(rows) < max(6, 3 * (len(breaks) + 1)):
        return
    edges = [0, *breaks.tolist(), len(rows)]
    for first, at, end in zip(edges, edges[1:], edges[2:], strict=False):
        if at - first < 3 or end - at < 2:
            continue
        earlier, later = slice(first, at), slice(at, end)
        shared = times[later] <= times[at - 1]
        apart = np.abs(values[later] - np.interp(times[later], times[earlier], values[earlier]))[shared]
        # One hour more would carry the record on at its own interval.
        if series.dated and abs(times[at] + HOUR - 2 * times[at - 1] + times[at - 2]) < 1 and apart.any():
            raise InputError(
                f"{series.place(int(rows[at]))}: the clock goes back by an hour, as at the end of summer "
                "time. Give the times and start UTC offsets, or export the record in standard time."
            )
        steady = _is_smooth(values[earlier]) and _is_smooth(values[later]) and times[end - 1] > times[first]
        if steady and shared.sum() > 1 and np.median(apart) > 0.02 * np.ptp(values):
            mend = (
                "If these rows are the recovery or the next step, timed from their own beginning, add "
                "restarts = true, and give each change of rate in steps. "
            )
            raise InputError(
                f"{series.place(int(rows[at]))}: time starts again, with other readings. {mend * of_a_well}"
                "If they are another series, choose one with where or block.",
                "restarts" if of_a_well else "block",
                [True] * of_a_well,
            )


def _ends_with_a_stray(times: Floats, values: Floats) -> bool:
    """Whether the last row of an orderly record goes back in time, and lies far from the readings then."""
    if len(times) < 6 or times[-1] > times[-2] or (np.diff(times[:-1]) <= 0).any():
        return False
    apart = abs(values[-1] - np.interp(times[-1], times[:-1], values[:-1]))
    return bool(apart > max(0.05 * np.ptp(values), 6 * scatter_of(values[:-1])))


def _is_smooth(values: Floats) -> bool:
    """Whether some readings follow a curve, and are not shuffled."""
    return len(values) > 12 or bool(np.abs(np.diff(values)).sum() <= 1.5 * np.ptp(values))


def check_zone(series: RawSeries) -> None:
    """Refuse times with a UTC offset beside a start without one, unless the response begins at that start."""
    assert series.zone is not None
    times, values = series.times, series.values
    before = values[(times <= 0) & (times > -14 * HOUR)]
    onset = np.append(before[-1:], values[(times > 0) & (times <= HOUR / 2)])
    begins = times[0] < HOUR / 6 and len(onset) > 1 and np.ptp(onset) > 0.1 * np.ptp(values)
    if begins and (not before.size or np.ptp(before) < 0.2 * np.ptp(onset)):
        return
    offset = offset_text(series.zone)
    raise InputError(
        f"{series.source or 'times'}: the times have the UTC offset {offset}, but start has none, so it may "
        "be hours off. Add the offset of the clock that start was read from, "
        "like 14:30:00+02:00 or 12:30:00Z.",
        "start",
    )


def noting_summer_time(series: RawSeries, start: clocks.Start) -> RawSeries:
    """Note an even record that skips the very hour in which clocks are put forward."""
    steps = np.diff(series.times)
    if not (
        series.dated and isinstance(start, datetime.datetime) and start.tzinfo is None and steps.size > 5
    ):
        return series
    usual = float(np.median(steps))
    for row in np.flatnonzero((np.abs(steps - usual - HOUR) < 1) & (np.abs(series.times[1:]) < 1e9))[:50]:
        moment = start + datetime.timedelta(seconds=float(series.times[row + 1]))
        if moment.weekday() == 6 and moment.month in (3, 4, 9, 10) and moment.hour in (2, 3, 4):
            return series.noting(
                f"the record skips an hour before {moment}, as at the start of summer time; if the clock was "
                "put forward, give the times and start UTC offsets"
            )
    return series


def early_response(earlier: RawSeries, series: RawSeries, pumping: Pumping) -> str | None:
    """The doubt about a start that comes after the response has begun. Both series are drawdown.

    The level then leaves its rest some time before zero, and passes zero without moving any faster.
    """
    sign = np.sign(pumping.rates[np.flatnonzero(pumping.rates)[0]])
    recent = earlier.take(earlier.times > -14 * HOUR)
    if len(recent.times) < 2 or len(series.times) < 2:
        return None
    times, values = np.append(recent.times, series.times), sign * np.append(recent.values, series.values)
    before = values[: len(recent.times)]
    rest = float(np.quantile(before, 0.01, method="lower"))
    moved = float(before[-1]) - rest
    if moved < max(0.03, (0.5 if series.influences else 0.1) * float(np.abs(series.values).max())):
        return None
    lead = -float(recent.times[before <= rest + 0.05 * moved][-1])
    halfway, at_zero, after = np.interp([-lead / 2, 0.0, lead / 2], times, values)
    if lead < 15 or halfway < rest + 0.2 * moved or not 0 < after - at_zero < 2 * (at_zero - halfway):
        return None
    return (
        f"the level had already moved by {series.shown(round(moved, 3))} before time zero, from about "
        f"{telling.duration(lead)} earlier. Check start against the logger's clock (time zone, summer time)."
    )
