"""Single values of a test file, and where a fault lies: at the start of its message, and as its `key`."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from wellposed.datasets.keys import Value
from wellposed.datasets.units import split_value, to_si
from wellposed.forward.errors import InputError


def fault(key: str, text: str, choices: Iterable[object] = ()) -> InputError:
    """The refusal of one dotted key, such as "well.radius"."""
    return InputError(f"{key}: {text}", key, choices)


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put the table that is being read in front of the message and the key of any InputError inside."""
    try:
        yield
    except InputError as error:
        inner = error.key or place
        key = inner if inner == place or inner.startswith((f"{place}.", "test.")) else f"{place}.{inner}"
        raise InputError(f"{place}: {error}", key, error.choices) from None


@contextmanager
def keyed(key: str) -> Iterator[None]:
    """Give this key to any InputError inside that has none. Its message names its place already."""
    try:
        yield
    except InputError as error:
        raise InputError(str(error), error.key or key, error.choices) from None


def measure(value: Value, si_unit: str, key: str) -> float:
    """The SI value of a key that takes no prior."""
    with keyed(key):
        return to_si(value, si_unit, key)


def size(value: Value, si_unit: str, key: str, *, zero: bool = False) -> float:
    """`measure` for what is positive, or with `zero` not negative. A key that is left out is 0."""
    if value is None:
        return 0.0
    number = measure(value, si_unit, key)
    if number < 0 or (number == 0 and not zero):
        raise fault(key, f"must be {'at least' if zero else 'greater than'} 0, not {number:g} {si_unit}.")
    return number


def check_distinct(names: Iterable[str], table: str) -> None:
    """Refuse a name that stands twice in an array of tables."""
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(
                f"{table}: two are named '{name}'. Give each its own name.", f"{table}[{name}].name"
            )


def check_radians(written: Value, angle: float, place: str) -> None:
    """A bare number beyond a full turn was probably meant as degrees."""
    if abs(angle) > 2 * math.pi + 1e-9 and not split_value(written, place)[1]:
        choices = (f"{angle:g} deg", f"{angle:g} rad")
        raise fault(place, f'a bare number is in radians. Write "{choices[0]}" or "{choices[1]}".', choices)


def read_angle(value: Value, place: str) -> float:
    """An angle in radians."""
    angle = measure(value, "", place)
    check_radians(value, angle, place)
    return angle
