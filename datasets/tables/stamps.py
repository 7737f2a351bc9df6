"""A column of date-times or of times like 14:30, taken apart. Time zero plays no part in this.

Cells that differ only in their digits have their parts in the same places, so each shape is matched once.
"""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from wellposed.datasets.tables.cells import CLOCK_FIRST, CLOCK_ONLY, STAMP, Cell, for_each, shapes_of
from wellposed.datasets.tables.memory import frozen, remembered
from wellposed.datasets.units import plain_text
from wellposed.forward.arrays import Booleans, Floats, Integers

_LEAD, _HOURS, _MINUTES, _SECONDS, _FRACTION, _HALF, _ZONE = range(1, 8)
"""The groups of both patterns. A date leads a date-time, and a sign or nothing leads a time."""


@dataclass(frozen=True, eq=False)
class Labels:
    """The different `texts` in the order in which they first appear, and the position of each row's."""

    texts: tuple[str, ...]
    codes: Integers

    def numbers(self, read: Callable[[str], float]) -> Floats:
        return np.array([read(text) for text in self.texts], dtype=float)[self.codes]


@dataclass(frozen=True, eq=False)
class Stamps:
    """The parts of the cells in `rows`, which are those that can be taken apart.

    `seconds` count from midnight, and are NaN for a time like 9:75. One that `is_short` has no seconds, and
    one that `has_half` has AM or PM. One that `is_plain_morning` has neither, and an hour of 12 or less.
    """

    rows: Integers
    leads: Labels
    seconds: Floats
    zones: Labels
    is_short: Booleans
    has_half: Booleans
    is_plain_morning: Booleans


def _texts(cells: Sequence[Cell]) -> list[str]:
    texts = [text if text.isascii() else plain_text(text) for text in map(str, cells)]
    if any(CLOCK_FIRST.fullmatch(str(cell)) for cell in cells[:5]):
        return [CLOCK_FIRST.sub(r"\2 \1", text) for text in texts]
    return texts


def _labels(texts: Sequence[str]) -> Labels:
    positions = {text: at for at, text in enumerate(dict.fromkeys(texts))}
    codes = np.fromiter(map(positions.__getitem__, texts), np.int64, len(texts))
    return Labels(tuple(positions), frozen(codes))


def _alike(texts: Sequence[str], pattern: re.Pattern[str]) -> Iterator[tuple[re.Match[str], Integers]]:
    """The match of each shape that has one, and the rows of that shape."""
    shapes = _labels(shapes_of(texts))
    order = np.argsort(shapes.codes, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(shapes.codes[order])) + 1)
    for shape, rows in zip(shapes.texts, groups, strict=False):
        if match := pattern.fullmatch(shape):
            yield match, rows


def _part(texts: Sequence[str], match: re.Match[str], group: int) -> list[str]:
    if group > match.re.groups or not match[group]:
        return [""] * len(texts)
    first, end = match.span(group)
    return [text[first:end] for text in texts]


def _numbers(texts: Sequence[str], match: re.Match[str], group: int) -> Floats:
    if not match[group]:
        return np.zeros(len(texts))
    read = (lambda text: float("0." + text[1:])) if group == _FRACTION else float
    return np.array(for_each(read, _part(texts, match, group)))


def _seconds(texts: Sequence[str], match: re.Match[str], hours: Floats) -> Floats:
    minutes, seconds, fraction = (_numbers(texts, match, group) for group in (_MINUTES, _SECONDS, _FRACTION))
    if match[_HALF]:
        hours = hours % 12 + (12 if match[_HALF][0] in "Pp" else 0)
    total = hours * 3600 + minutes * 60 + seconds + fraction * (1 if match[_SECONDS] else 60)
    return np.where((minutes > 59) | (seconds > 60), math.nan, total)


def _taken_apart(cells: Sequence[Cell], pattern: re.Pattern[str]) -> Stamps:
    texts = np.array(_texts(cells), dtype=object)
    leads, zones = np.empty((2, len(texts)), dtype=object)
    seconds = np.empty(len(texts))
    is_read, is_short, has_half, is_plain_morning = np.zeros((4, len(texts)), dtype=bool)
    for match, rows in _alike(texts.tolist(), pattern):
        alike = texts[rows].tolist()
        hours = _numbers(alike, match, _HOURS)
        leads[rows] = _part(alike, match, _LEAD)
        zones[rows] = _part(alike, match, _ZONE)
        seconds[rows] = _seconds(alike, match, hours)
        is_read[rows] = True
        is_short[rows] = not match[_SECONDS]
        has_half[rows] = bool(match[_HALF])
        is_plain_morning[rows] = (hours <= 12) & (not match[_HALF])
    return Stamps(
        rows=frozen(np.flatnonzero(is_read)),
        leads=_labels(leads[is_read].tolist()),
        seconds=frozen(seconds[is_read]),
        zones=_labels(zones[is_read].tolist()),
        is_short=frozen(is_short[is_read]),
        has_half=frozen(has_half[is_read]),
        is_plain_morning=frozen(is_plain_morning[is_read]),
    )


@remembered
def date_times(cells: Sequence[Cell]) -> Stamps:
    """The cells that hold a date, with or without a time."""
    return _taken_apart(cells, STAMP)


@remembered
def clock_times(cells: Sequence[Cell]) -> Stamps:
    """The cells that hold a time alone."""
    return _taken_apart(cells, CLOCK_ONLY)
