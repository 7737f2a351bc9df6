"""Numbers for people to read. An estimate has as many digits as its interval can bear."""

import math
import re

NONE = "–"
_MOST_DIGITS = 7


def number(value: float | None, digits: int = 4, powers: bool = False) -> str:
    """A value to so many significant digits, with a power of ten if need be or if asked. A dash is none."""
    if value is None or not math.isfinite(value):
        return NONE
    power = f"{value:.{digits - 1}e}"
    rounded, exponent = float(power), int(power.partition("e")[2])
    if value != 0 and (powers or not 1e-3 <= abs(rounded) < 1e6):
        return re.sub(r"e\+?(-?)0?", r"e\1", power)
    return f"{rounded + 0.0:.{max(0, digits - 1 - exponent)}f}"


def stated(value: float, digits: int = 4) -> str:
    """A value that someone stated, without the zeros that `number` pads it with."""
    if value == math.inf:
        return "infinite"
    lead, mark, power = number(value, max(digits, 5 if 1e3 <= abs(value) < 1e6 else 0)).partition("e")
    return (lead.rstrip("0").rstrip(".") if "." in lead else lead) + mark + power


def within(value: float, low: float, high: float) -> str:
    """A value rounded at the second digit of an interval's width, and to at least two digits of its own."""
    if not (math.isfinite(value) and value and 0 < high - low < math.inf):
        return number(value)
    last = math.floor(math.log10(high - low)) - 1
    digits = min(_MOST_DIGITS, max(2, math.floor(math.log10(abs(value))) - last + 1))
    # Ends that are near each other are written alike.
    return number(value, digits, powers=0 < high < 2 * low and (low < 1e-3 or high >= 1e6))


def chance(probability: float) -> str:
    """A probability in whole per cent, which never reads as certain."""
    if probability > 0.995:
        return "over 99 %"
    return "under 1 %" if probability < 0.005 else f"{100 * probability:.0f} %"


def span(low: float, high: float) -> str:
    """An interval, such as "412 to 497"."""
    return NONE if math.isnan(low) else f"{within(low, low, high)} to {within(high, low, high)}"


def estimate(value: float, low: float, high: float) -> tuple[str, str]:
    """A value and its interval, such as "453" and "412 to 497"."""
    return within(value, low, high), span(low, high)
