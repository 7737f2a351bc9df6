"""A field test as the rest of the package sees it: frozen, checked and in SI units."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from wellposed.forward.arrays import Floats
from wellposed.forward.setup import Aquifer, Forcing, Probe, Setup, Well


@dataclass(frozen=True)
class Prior:
    """A prior as the user states it, in SI units.

    `uniform` and `log-uniform` have `low` and `high`. `normal` has `mean` and `sd`; `log-normal` has
    `median` and `sigma`, the standard deviation of the natural logarithm. Either may be cut off at `low`
    and `high`.
    """

    prior: Literal["uniform", "log-uniform", "normal", "log-normal"]
    low: float | None = None
    high: float | None = None
    mean: float | None = None
    sd: float | None = None
    median: float | None = None
    sigma: float | None = None


@dataclass(frozen=True)
class NoiseOptions:
    """The `[noise]` table: the model, Student-t errors, noise per well, and a misfit term for phasors."""

    model: Literal["correlated", "white"] = "correlated"
    robust: bool = False
    per_well: bool = False
    model_error: bool = False


@dataclass(frozen=True, eq=False)
class Observation:
    """One series: drawdown in m or flow rate in m^3/s at `probe.times`, or no values for a simulation.

    `error` is a known standard deviation for each reading. `relative` makes the estimated noise
    proportional to the value. `offset` and `drift` ask for those terms to be estimated.

    A phasor is held as two readings of its sinusoid, at time 0 and a quarter period later, with their
    2 x 2 `covariance`. `unit` and `time_unit` are for display.

    Where the probe has a `reference_time`, the values are the drawdown minus the drawdown at that time.
    """

    probe: Probe
    values: Floats | None = None
    error: Floats | None = None
    covariance: Floats | None = None
    relative: bool = False
    offset: bool = False
    drift: bool = False
    unit: str = "m"
    time_unit: str = "s"

    @property
    def name(self) -> str:
        return self.probe.name

    @property
    def times(self) -> Floats:
        return self.probe.times


@dataclass(frozen=True, eq=False)
class WellTest:
    """One field test.

    `parameters` holds fixed values and priors under the names in `forward.parameters`. A geometry or
    forcing value with a prior stands there too (`thickness`, `rate`, `distance[P30]`), and the geometry
    then holds the prior's median. `units` maps those names, and `length` and `time`, to the units that
    results are shown in. `notes` say what reading did to the data, such as rows left out. `source` is
    the file or catalogue name, for messages.
    """

    name: str
    model: str
    aquifer: Aquifer
    well: Well
    forcing: Forcing
    observations: tuple[Observation, ...]
    parameters: Mapping[str, float | Prior] = field(default_factory=dict)
    noise: NoiseOptions = field(default_factory=NoiseOptions)
    units: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    source: str = ""
    synthetic: bool = False
    credit: str = ""

    @property
    def setup(self) -> Setup:
        """The part that the forward layer needs."""
        return Setup(self.aquifer, self.well, self.forcing, tuple(o.probe for o in self.observations))
