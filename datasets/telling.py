"""How a message tells a time: by the record's clock if it has one, and otherwise in a unit that fits."""

import datetime
import math

from wellposed.datasets.units import factor

_FITTING = ("d", "h", "min")
_FEWEST, _MOST = 0.01, 10_000
"""The numbers that are readable in a unit of the user's own."""
_ANY_DAY = datetime.date(5000, 1, 1)


def duration(seconds: float, own_unit: str = "") -> str:
    """A length of time, like "331.8 d". It is in the record's own unit where that is readable."""
    if own_unit and (not seconds or _FEWEST <= abs(seconds) / factor(own_unit) < _MOST):
        return f"{seconds / factor(own_unit) + 0.0:g} {own_unit}"
    unit = next((unit for unit in _FITTING if 2 * factor(unit) <= abs(seconds) < math.inf), "s")
    number = seconds / factor(unit) + 0.0
    return f"{number:,.0f} {unit}" if abs(number) >= 1000 else f"{number:.4g} {unit}"


def _on_the_clock(seconds: float, start: datetime.datetime | datetime.time) -> str:
    is_dated = isinstance(start, datetime.datetime)
    zero = start if isinstance(start, datetime.datetime) else datetime.datetime.combine(_ANY_DAY, start)
    then = zero + datetime.timedelta(seconds=seconds)
    clock = then.time().isoformat("milliseconds").removesuffix(".000")
    if is_dated:
        return f"{then.date()} {clock}"
    days = (then.date() - _ANY_DAY).days
    return f"{clock} on day {days + 1}" if days > 0 else clock


def moment(seconds: float, start: object = None, own_unit: str = "", *, aside: bool = True) -> str:
    """A time since the start, like "2024-05-14 09:30:00", "30 min" or "331.8 d before the start".

    With `aside`, a clock time before the start also says how long before.
    """
    if math.isinf(seconds):
        return "the end" if seconds > 0 else "the beginning"
    apart = duration(abs(seconds), own_unit) + " before the start" * bool(seconds < 0)
    if not isinstance(start, datetime.datetime | datetime.time):
        return apart
    try:
        clock = _on_the_clock(float(seconds), start)
    except (OverflowError, ValueError):
        return apart
    return f"{clock} ({apart})" if aside and seconds < 0 else clock
