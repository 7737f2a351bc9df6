"""Times of the forcing that have no unit, beside readings that are not in seconds.

A bare number is SI. But `steps = [[0, ...], [60, ...]]` above readings in minutes is far more often minutes.
Such a number is refused unless the record rules that reading out.
"""

from collections.abc import Iterator, Mapping, Sequence
from numbers import Real

import numpy as np

from wellposed.datasets.keys import Value
from wellposed.datasets.observation import Observation
from wellposed.datasets.testfile.faults import fault
from wellposed.datasets.testfile.schema import FileKeys, ObservationKeys, RateKeys
from wellposed.datasets.units import factor, split_value
from wellposed.forward.errors import InputError

_BEYOND_THE_END = 3.0
"""A change of rate may plausibly come this many times later than the last reading."""
_BEFORE_RECOVERY = 20.0
"""Pumping may plausibly last this many times as long as a record of its recovery."""


def _bare(value: Value) -> float:
    """The number, if it was written without a unit, and otherwise 0."""
    if not isinstance(value, Real | str):
        return 0.0
    try:
        number, unit = split_value(value, "")
    except InputError:
        return 0.0
    return 0.0 if unit else number


def _changes(keys: FileKeys) -> Iterator[tuple[str, float]]:
    """For each key that says when a forcing changes, its latest bare time."""
    tables: dict[str, RateKeys] = {"test": keys.test}
    for place, table in (tables | {f"other_wells[{w.name}]": w for w in keys.other_wells}).items():
        if table.steps is not None:
            yield f"{place}.steps", max((_bare(time) for time, _ in table.steps), key=abs)
    yield "test.duration", _bare(keys.test.duration)


def _refusal(key: str, number: float, observation: Observation) -> InputError:
    choices = (f"{number:g} {observation.time_unit}", f"{number:g} s")
    listed = key.endswith("steps")
    return fault(
        key,
        f"{number:g} has no unit, and the readings of {observation.name} are in {observation.time_unit}. "
        f'Give {"each time" if listed else "it"} a unit, like "{choices[0]}" or "{choices[1]}".',
        () if listed else choices,
    )


def check_bare_times(
    keys: FileKeys, tables: Mapping[str, ObservationKeys], observations: Sequence[Observation]
) -> None:
    """Refuse a bare `start`, step, `duration` or `period` that could be meant in the readings' unit."""
    timed = [o for o in observations if factor(o.time_unit) != 1 and o.covariance is None]
    if not timed:
        return
    changes, start, period = list(_changes(keys)), _bare(keys.test.start), _bare(keys.test.period)
    for observation in timed:
        times, unit = observation.times, factor(observation.time_unit)
        stop = observation.probe.reference_time or 0.0
        reach = _BEFORE_RECOVERY * (times.max() - stop) if stop else _BEYOND_THE_END * times.max()
        for key, number in changes:
            # Beside milliseconds, it is seconds that the record may rule out.
            if number and (abs(number) * unit <= reach if unit > 1 else abs(number) > reach):
                raise _refusal(key, number, observation)
        if start and tables[observation.name].start is None and abs(start) * unit < times.max() + abs(start):
            raise _refusal("test.start", start, observation)
        measured = observation.values is not None and len(times) > 2
        if measured and 0 < period < 2 * np.median(np.diff(times)) < period * unit:
            raise _refusal("test.period", period, observation)
