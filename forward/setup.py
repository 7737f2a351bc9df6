"""What was built and done in the field, in SI units.

Drawdown and extraction are positive. Depths run down from the top of the aquifer (the initial water
table), so the unsaturated zone has negative depths. Angles run anticlockwise from the x axis.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Literal, TypeAlias, TypeVar

from wellposed.forward.arrays import Floats

Screen: TypeAlias = tuple[float, float]
"""Depths of the top and the bottom. They are equal for a point."""


GRAVITY = 9.80665
WATER_DENSITY = 1000.0
WATER_COMPRESSIBILITY = 4.6e-10

_Size = TypeVar("_Size", float, Floats)


def well_storage(casing_radius: _Size, volume: float, compressibility: _Size) -> _Size:
    """C = π r_c² + ρ g V β, in m² (Bredehoeft and Papadopulos 1980)."""
    return math.pi * casing_radius**2 + WATER_DENSITY * GRAVITY * volume * compressibility


@dataclass(frozen=True)
class Layer:
    """One layer of a stack. An `aquitard` has low priors, and one conductivity unless both are stated."""

    name: str
    thickness: float
    aquitard: bool = False


@dataclass(frozen=True)
class Aquifer:
    """The extent of the aquifer. Without a thickness, only fully screened, horizontal flow is solved.

    `layers` run from the top down, and the thickness is then their sum.
    """

    thickness: float | None = None
    unsaturated_thickness: float = math.inf
    lower_thickness: float = math.inf
    outer_radius: float = math.inf
    layers: tuple[Layer, ...] = ()

    def __post_init__(self) -> None:
        if self.layers:
            object.__setattr__(self, "thickness", sum(layer.thickness for layer in self.layers))


@dataclass(frozen=True)
class Well:
    """The pumped well. A radius of 0 is a line source; no screen means the whole thickness.

    A well stores water where its level moves, in `casing_radius`. An interval that is shut in, as for a
    pulse test, stores it in its `shut_in_volume`, with the `compressibility` (1/Pa) of water and tools.
    `pack_radius` is the outer radius of the filter pack.
    """

    radius: float = 0.0
    casing_radius: float = 0.0
    screen: Screen | None = None
    name: str = "well"
    x: float = 0.0
    y: float = 0.0
    shut_in_volume: float = 0.0
    compressibility: float = WATER_COMPRESSIBILITY
    pack_radius: float = 0.0

    @property
    def storage(self) -> float:
        """C in m²: the volume that the well gives for a unit of drawdown."""
        return well_storage(self.casing_radius, self.shut_in_volume, self.compressibility)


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
    """A drawdown held in the well from t = 0. After `duration` the well is shut in, and recovers.

    If it is held in stages, `steps` are the time at which each begins and its drawdown, and `drawdown` is
    the one farthest from 0.
    """

    drawdown: float
    duration: float = math.inf
    steps: tuple[tuple[float, float], ...] = ()
    kind: ClassVar[str] = "constant-head"

    @classmethod
    def in_stages(cls, times: Floats, drawdowns: Floats, duration: float = math.inf) -> "ConstantHead":
        """From increasing times, and the drawdown that is held from each."""
        steps = tuple(zip(map(float, times), map(float, drawdowns), strict=True))
        return cls(max((drawdown for _, drawdown in steps), key=abs), duration, steps)


@dataclass(frozen=True)
class Slug:
    """A sudden displacement of the level in the well at t = 0. Responses have its sign.

    In a well with a `shut_in_volume` this is a pulse test.
    """

    displacement: float
    kind: ClassVar[str] = "slug"


Forcing: TypeAlias = Pumping | Oscillation | ConstantHead | Slug


@dataclass(frozen=True, eq=False)
class OtherWell:
    """A well that pumps, injects (a negative rate) or oscillates during the test. It stores no water.

    Its `radius` matters only to a probe at the same place, which reads the drawdown at that radius.
    """

    name: str
    x: float
    y: float
    forcing: Pumping | Oscillation
    screen: Screen | None = None
    radius: float = 0.0


@dataclass(frozen=True, eq=False)
class Probe:
    """A place and the times at which it is read.

    No distance means the pumped well. No screen means the whole thickness, or in the pumped well its
    screen. A piezometer lags by `lag` seconds, or by Hvorslev's time lag when it has a `radius` (of the
    screen; `casing_radius` is that of the standpipe, 0 for the same). With a `reference_time`, the
    drawdown at that time is subtracted, as in a record of recovery.

    `distance` and `angle` are taken at the pumped well, and are what the models read. `x` and `y` say that
    they come from a map: see `located`. Off a map, a straight boundary's nearest point lies at angle 0.

    A "depletion" is the flow that a stream loses, and has no place. `transducer_depth` is how far below
    the static level the pumped well's pressure is read, which matters when the water column accelerates.
    """

    name: str
    times: Floats
    distance: float | None = None
    screen: Screen | None = None
    quantity: Literal["drawdown", "rate", "depletion"] = "drawdown"
    lag: float = 0.0
    radius: float = 0.0
    casing_radius: float = 0.0
    angle: float = math.pi / 2
    reference_time: float | None = None
    x: float | None = None
    y: float | None = None
    transducer_depth: float = 0.0

    @property
    def is_flow(self) -> bool:
        """Whether the readings are in m³/s, not m."""
        return self.quantity != "drawdown"

    @property
    def in_well(self) -> bool:
        """Whether this is the level or the flow of the pumped well itself."""
        return self.distance is None and self.quantity != "depletion"


def located(probe: Probe, well: Well, x: float, y: float) -> Probe:
    """The probe at a place on the map, with its distance and angle. At the well's place it is the well."""
    east, north = x - well.x, y - well.y
    return replace(probe, x=x, y=y, distance=math.hypot(east, north) or None, angle=math.atan2(north, east))


def on_a_map(probes: Sequence[Probe], other_wells: Sequence[OtherWell]) -> bool:
    """Whether places have coordinates, so that the direction of a boundary has a meaning."""
    return bool(other_wells) or any(probe.x is not None and probe.distance is not None for probe in probes)


@dataclass(frozen=True, eq=False)
class Setup:
    """Everything about a test except the aquifer's parameters and the measured values."""

    aquifer: Aquifer
    well: Well
    forcing: Forcing
    probes: tuple[Probe, ...]
    other_wells: tuple[OtherWell, ...] = ()

    @property
    def is_mapped(self) -> bool:
        return on_a_map(self.probes, self.other_wells)
