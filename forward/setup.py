"""What was built and done in the field, in SI units.

Drawdown and extraction are positive. Depths run down from the top of the aquifer (the initial water
table), so the unsaturated zone has negative depths.
"""

import math
from dataclasses import dataclass
from typing import ClassVar, Literal, TypeAlias

from wellposed.forward.arrays import Floats

Screen: TypeAlias = tuple[float, float]
"""Depths of the top and the bottom. They are equal for a point."""


@dataclass(frozen=True)
class Aquifer:
    """The extent of the aquifer. Without a thickness, only fully screened, horizontal flow is solved."""

    thickness: float | None = None
    unsaturated_thickness: float = math.inf
    lower_thickness: float = math.inf
    outer_radius: float = math.inf


@dataclass(frozen=True)
class Well:
    """The pumped well. A radius of 0 is a line source; no screen means the whole thickness."""

    radius: float = 0.0
    casing_radius: float = 0.0
    screen: Screen | None = None
    name: str = "well"


@dataclass(frozen=True, eq=False)
class Pumping:
    """Rates from increasing times on: each holds until the next, or runs `linear`ly to it.

    The rate is zero before the first time, and the last rate holds for ever.
    """

    times: Floats
    rates: Floats
    linear: bool = False
    kind: ClassVar[str] = "pumping"


@dataclass(frozen=True)
class Oscillation:
    """The rate amplitude * sin(2 pi t / period + phase), from t = 0."""

    amplitude: float
    period: float
    phase: float = 0.0
    kind: ClassVar[str] = "oscillatory"


@dataclass(frozen=True)
class ConstantHead:
    """A drawdown held in the well from t = 0."""

    drawdown: float
    kind: ClassVar[str] = "constant-head"


@dataclass(frozen=True)
class Slug:
    """A sudden displacement of the level in the well at t = 0. Responses have its sign."""

    displacement: float
    kind: ClassVar[str] = "slug"


Forcing: TypeAlias = Pumping | Oscillation | ConstantHead | Slug


@dataclass(frozen=True, eq=False)
class Probe:
    """A place and the times at which it is read.

    No distance means the pumped well. No screen means the whole thickness, or in the pumped well its
    screen. A piezometer lags by `lag` seconds, or by Hvorslev's time lag when it has a `radius` (of the
    screen; `casing_radius` is that of the standpipe, 0 for the same). `angle`, in radians, is taken at
    the pumped well from the direction of the nearest point of a straight boundary. With a
    `reference_time`, the drawdown at that time is subtracted, as in a record of recovery.
    """

    name: str
    times: Floats
    distance: float | None = None
    screen: Screen | None = None
    quantity: Literal["drawdown", "rate"] = "drawdown"
    lag: float = 0.0
    radius: float = 0.0
    casing_radius: float = 0.0
    angle: float = math.pi / 2
    reference_time: float | None = None


@dataclass(frozen=True, eq=False)
class Setup:
    """Everything about a test except the aquifer's parameters and the measured values."""

    aquifer: Aquifer
    well: Well
    forcing: Forcing
    probes: tuple[Probe, ...]
