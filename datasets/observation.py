"""What was read at one place, in SI units."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from wellposed.forward.arrays import Floats
from wellposed.forward.setup import Probe


@dataclass(frozen=True, eq=False)
class Trace:
    """Values at increasing times on the test's clock."""

    times: Floats
    values: Floats


@dataclass(frozen=True, eq=False)
class Observation:
    """One series: drawdown in m or flow rate in m^3/s at `probe.times`, or no values for a simulation.

    `error` is a known standard deviation for each reading. `relative` makes the estimated noise
    proportional to the value. `offset` and `drift` ask for those terms to be estimated.

    `unit` and `time_unit` are for display. `covariance` is a phasor's, and None here.

    `before` holds readings from before the start, as drawdown from the same datum as `values`.
    `influences` are records of what else moves the level, by an amount that the fit estimates: the air
    pressure ("barometer") in m of water, the drawdown of a "reference" well in m, and a "tide" in any
    unit. Each is the change since the level was at rest, at the times of `before` and of the readings, and
    adds to the drawdown: the factor on air pressure is the barometric efficiency. `tidal` asks for the main
    tidal harmonics to be estimated without a record.

    `origin` says which columns and clock were read, and `doubts` what the whole record says against them.

    Where the probe has a `reference_time`, the values are the drawdown minus the drawdown at that time.
    """

    probe: Probe
    values: Floats | None = None
    error: Floats | None = None
    covariance: Floats | None = field(default=None, init=False)
    relative: bool = False
    offset: bool = False
    drift: bool = False
    unit: str = "m"
    time_unit: str = "s"
    before: Trace | None = None
    influences: Mapping[str, Trace] = field(default_factory=dict)
    tidal: bool = False
    origin: str = ""
    doubts: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return self.probe.name

    @property
    def times(self) -> Floats:
        return self.probe.times


@dataclass(frozen=True, eq=False)
class PhasorObservation(Observation):
    """A steady oscillation: two readings of its sinusoid, at time 0 and a quarter period later, with
    their 2 x 2 `covariance`.
    """

    covariance: Floats = field(kw_only=True)
