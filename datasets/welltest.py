"""A field test and its observations as the rest of the package sees them: frozen, checked and in SI units."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from wellposed.datasets.noise_options import NoiseOptions
from wellposed.forward.arrays import Floats
from wellposed.forward.modifiers.base import AquiferKind
from wellposed.forward.setup import Aquifer, Forcing, OtherWell, Probe, Setup, Well


@dataclass(frozen=True, eq=False)
class Trace:
    """Values at increasing times on the test's clock."""

    times: Floats
    values: Floats


@dataclass(frozen=True, eq=False)
class Hydrograph(Trace):
    """Readings of a `quantity` such as "depth-to-water", in m, with nothing subtracted, cut or averaged.

    A long record is thinned from its `count` readings. `static` is the level at rest, where that is known.
    """

    quantity: str
    count: int
    static: float | None = None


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
    `hydrograph` is that record, where the values are not simply all of it.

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
    hydrograph: Hydrograph | None = None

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


@dataclass(frozen=True)
class ScoreTable:
    """Increasing values x of a distribution, and their normal scores Φ⁻¹(F(x)). `label` names it."""

    label: str
    values: tuple[float, ...]
    scores: tuple[float, ...]


@dataclass(frozen=True)
class Prior:
    """A prior as the user states it, in SI units.

    `uniform` and `log-uniform` have `low` and `high`. `normal` has `mean` and `sd`; `log-normal` has
    `median` and `sigma`, the standard deviation of the natural logarithm. Either may be cut off at `low`
    and `high`. Any other distribution is `tabulated`, in the value or its logarithm, and has a `table` and
    its `median`.
    """

    prior: Literal["uniform", "log-uniform", "normal", "log-normal", "tabulated", "log-tabulated"]
    low: float | None = None
    high: float | None = None
    mean: float | None = None
    sd: float | None = None
    median: float | None = None
    sigma: float | None = None
    table: ScoreTable | None = None


@dataclass(frozen=True)
class UnseenBoundaries:
    """The chances of what lies beyond a test's reach. They are a judgement, which no test can correct.

    They exclude each other: one straight `barrier`, a `strip` between two, an aquifer that is `closed` on all
    sides, or a straight `source` at a fixed head. The rest is the chance of no boundary.
    """

    barrier: float = 0.22
    strip: float = 0.08
    closed: float = 0.05
    source: float = 0.10


NO_UNSEEN_BOUNDARIES = UnseenBoundaries(0.0, 0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Site:
    """What is known of a site before the test. None is unknown.

    `unseen_boundaries` are for forecasts and yields, and the rest guides the search for a model.
    """

    aquifer: AquiferKind | None = None
    material: Literal["rock", "sediment"] | None = None
    river: bool | None = None
    unseen_boundaries: UnseenBoundaries | None = None


@dataclass(frozen=True)
class Authorship:
    """The author's part of a report: `paragraphs` of plain text by their heading's key, a `logo` as PNG, and
    `depths` below the ground in m, for the diagram of the well.
    """

    paragraphs: Mapping[str, str] = field(default_factory=dict)
    logo: bytes = field(default=b"", repr=False)
    depths: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class WellTest:
    """One field test.

    `parameters` holds fixed values and priors under the names in `forward.parameters`. A geometry or
    forcing value with a prior stands there too (`thickness`, `rate`, `distance[P30]`), and the geometry
    then holds the prior's median. `units` maps those names, and `length` and `time`, to the units that
    results are shown in. `notes` say what reading did to the data, such as rows left out, and `warnings`
    what may not have been read as it was meant. `source` is the file or catalogue name, for messages.

    `project` holds those of `name`, `client`, `site`, `date` and `analyst` that are given, for the report's
    title block, and `began` the date and time of time zero, as text. `report_units` is None, "si", "metric"
    or "us", or maps quantities such as `length`, and names of parameters, to units, and perhaps `set` to one
    of those three words for the rest.

    With `jacob_correction`, the observations hold s - s²/2b in place of the drawdown s, and so do models.
    A forecast from a fit without it has `thins_beyond`, the deepest drawdown s₀ that was fitted. The fitted T
    holds the thinning up to there, so beyond it a model's drawdown m stands for s - s²/2b = m (1 - s₀/2b).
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
    project: Mapping[str, str] = field(default_factory=dict)
    site: Site = Site()
    report_units: str | Mapping[str, str] | None = None
    other_wells: tuple[OtherWell, ...] = ()
    jacob_correction: bool = False
    thins_beyond: float | None = None
    warnings: tuple[str, ...] = ()
    began: str = ""
    authorship: Authorship = field(default_factory=Authorship)

    @property
    def setup(self) -> Setup:
        """The part that the forward layer needs."""
        probes = tuple(observation.probe for observation in self.observations)
        return Setup(self.aquifer, self.well, self.forcing, probes, self.other_wells)

    @property
    def thins(self) -> bool:
        """Whether drawdown allows for the loss of saturated thickness."""
        return self.jacob_correction or self.thins_beyond is not None

    def actual_drawdown(self, modelled: Floats) -> Floats:
        """Undo Jacob's correction, if the test has it: s = b (1 - sqrt(1 - 2 s' / b)).

        Args:
            modelled: Drawdowns s' as a model gives them, in m.

        Returns:
            Those that the field would show, in m. Beyond half the thickness b the aquifer is dry, and s is b.
        """
        if not self.thins or (b := self.aquifer.thickness) is None:
            return modelled
        fitted = self.thins_beyond or 0.0
        corrected = modelled * (1 - fitted / (2 * b))
        actual = b * (1 - np.sqrt(np.maximum(1 - 2 * corrected / b, 0.0)))
        return np.asarray(actual if self.jacob_correction else np.where(modelled > fitted, actual, modelled))

    def modelled_drawdown(self, actual: float) -> float:
        """Apply Jacob's correction, if the test has it, to a limit on drawdown.

        Args:
            actual: A drawdown in the field, in m.

        Returns:
            The drawdown that stands for it in a model, in m.
        """
        fitted = self.thins_beyond or 0.0
        if not self.thins or (b := self.aquifer.thickness) is None or 0 < actual <= fitted:
            return actual
        corrected = min(actual, b) - min(actual, b) ** 2 / (2 * b)
        return corrected / (1 - fitted / (2 * b))
