"""What the straight-line methods share: a line, its window, and the verdicts on its assumptions."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from wellposed.forward.arrays import Booleans, Floats, Integers
from wellposed.inference.assessment.findings import Finding

Window: TypeAlias = tuple[float, float]
"""The first and the last time on the test's clock, in s."""
GIVEN = "given"
"""The criterion of a window that the user chose."""


@dataclass(frozen=True)
class Assumption:
    """`holds` is None where the record cannot tell. The workbench adds the `statement`, for programs."""

    kind: str
    holds: bool | None
    numbers: Mapping[str, float] = field(default_factory=dict, hash=False)
    statement: str = ""


@dataclass(frozen=True, eq=False)
class Line:
    """One method's answer for one well, in SI units.

    The line is y = intercept + slope ln x, or for a slug test ln y = intercept + slope x. It is fitted by
    ordinary least squares to the points that are `used`. `criterion` says what chose them.

    In a step test it is y = intercept + slope x. Eden-Hazel has parallel lines, one for each of the `stages`
    that its points belong to, and the intercept is the first's. B holds at the time `elapsed` into a step.
    """

    method: str
    observation: str
    x: Floats
    y: Floats
    used: Booleans
    slope: float
    intercept: float
    window: Window
    criterion: str
    estimates: Mapping[str, float]
    assumptions: tuple[Assumption, ...]
    stages: Integers | None = None
    elapsed: float | None = None

    @property
    def findings(self) -> tuple[Finding, ...]:
        """One for each assumption that fails, and then one for each that cannot be judged."""
        place = self.observation, self.window
        failed = [Finding(a.kind, "note", *place, a.numbers) for a in self.assumptions if a.holds is False]
        unjudged = [a for a in self.assumptions if a.holds is None]
        unknown = [Finding(f"{a.kind}-unknown", "info", *place, a.numbers) for a in unjudged]
        return (*failed, *unknown)


def regress(x: Floats, y: Floats) -> tuple[float, float, float]:
    """The slope, the intercept and the slope's standard error. They are NaN if x does not vary."""
    if len(x) < 2 or not np.ptp(x) > 0:
        return math.nan, math.nan, math.nan
    centred = x - x.mean()
    slope = centred @ y / (centred @ centred)
    squares = np.square(y - y.mean() - slope * centred).sum()
    error = math.sqrt(squares / max(len(x) - 2, 1) / (centred @ centred))
    return float(slope), float(y.mean() - slope * x.mean()), error


def slopes_agree(first: tuple[float, float], second: tuple[float, float]) -> bool:
    """Two slopes, each with its error, differ if by over a fifth and by more than their scatter."""
    allowed = max(0.1 * abs(first[0] + second[0]), 3 * math.hypot(first[1], second[1]))
    return bool(abs(first[0] - second[0]) <= allowed)


def straightness(x: Floats, y: Floats, kind: str) -> Assumption:
    """Whether the two halves have one slope."""
    middle = (x.min() + x.max()) / 2
    if min((x <= middle).sum(), (x >= middle).sum()) < 3:
        return Assumption(kind, None)
    (first, _, first_error), (second, _, second_error) = (
        regress(x[half], y[half]) for half in (x <= middle, x >= middle)
    )
    return Assumption(kind, slopes_agree((first, first_error), (second, second_error)))


def within(times: Floats, window: Window) -> Booleans:
    return (times >= window[0] * (1 - 1e-9)) & (times <= window[1] * (1 + 1e-9))
