"""What a term of the noise is, and the terms that every noise model may have: scatter, misfit and lines.

A plug-in's term may add keys to `[noise]`. It declares `noise_keys = (NoiseKey("warm_up", "m", "settling of a
transducer"),)`, with `NoiseKey` from `wellposed.inference.noise.models`, and reads `series.limit("warm_up",
default)`. It must be registered or installed before the test file is loaded. A saved result keeps the keys'
values, and opens without the plug-in.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from wellposed.datasets.noise_options import NoiseKey
from wellposed.datasets.welltest import PhasorObservation, Prior
from wellposed.forward.arrays import Floats, Values
from wellposed.forward.parameters import Parameter, base_name
from wellposed.inference.noise.series import Series
from wellposed.inference.unknowns import Specification

STANDARD_DEVIATIONS = 2.0
"""How many of them make a limit, which an error stays within 19 times in 20."""


@dataclass(frozen=True, eq=False)
class Shapes:
    """Curves whose coefficients are independent and Gaussian, and are integrated out.

    With s the model's curve and a its `Series.increments`, curve k at reading i is

        fixed[i, k] + value[i, k] s[i] + slope[i, k] ds/dt[i] + Σ_m parts[i, m, k] a[m].
    """

    fixed: Floats | None = None
    value: Floats | None = None
    slope: Floats | None = None
    parts: Floats | None = None

    @property
    def count(self) -> int:
        return next(int(array.shape[-1]) for array in vars(self).values() if array is not None)


class Term:
    """One cause of the difference between the readings and the model's curve. The noise is their sum.

    `source` names the term in the error budget, `remedy` says how to make it smaller, and `description`
    is its phrase in the methods. Its `parameters` are estimated, by default log-uniformly over their
    plausible range. A `shared` term has the same coefficients in every well. Its `origin` says whether it
    is part of the drawdown that the pump causes ("aquifer"), would be there without the pump
    ("background"), or comes of measuring. `stream` labels the random numbers of its predictions.
    `noise_keys` are what it reads by `Series.limit`: a name for each known key, and else a `NoiseKey`.
    """

    source: ClassVar[str] = "other"
    remedy: ClassVar[str] = ""
    description: ClassVar[str] = ""
    parameters: ClassVar[tuple[Parameter, ...]] = ()
    noise_keys: ClassVar[tuple[str | NoiseKey, ...]] = ()
    shared: ClassVar[bool] = False
    origin: ClassVar[Literal["aquifer", "background", "measurement"]] = "measurement"
    stream: ClassVar[str] = "Term"

    def __init_subclass__(cls) -> None:
        """A subclass that changes anything is another term, and must not share its parent's numbers."""
        changed = [name for name in vars(cls) if name == "__init__" or not name.startswith("__")]
        if changed and "stream" not in changed:
            cls.stream = cls.__name__

    def unknowns(self, series: Series) -> Mapping[str, Specification]:
        """The default prior, or the value, of each parameter that the term has in this series."""
        return {p.name: Prior("log-uniform", *p.plausible) for p in self.parameters if p.plausible}

    def group(self, series: Series) -> str:
        """Parameters with the same label trade off, and are sampled together."""
        return ""

    def shapes(self, series: Series) -> Shapes | None:
        """The curves that the term adds to this series, if any."""
        return None

    def sizes(self, series: Series, values: Values) -> Floats | float:
        """The standard deviations of their coefficients, as (set, curve). Each of `values` is a column."""
        return 1.0

    def lines(self, series: Series) -> Mapping[str, Floats]:
        """For each parameter that is sampled as a coefficient, the curve that it multiplies."""
        return {}

    def mean(self, series: Series, values: Values) -> Floats | None:
        """What the term is expected to add, where that is known not to be zero."""
        return None

    def beyond(self, series: Series, curve: Floats, coefficients: Floats) -> Floats | float:
        """What a forecast adds to the term's curves, where they are not linear in the coefficients."""
        return 0.0

    def onwards(
        self, series: Series, curve: Floats, values: Values, random: np.random.Generator
    ) -> Floats | float:
        """A draw of what the term adds to a forecast where no reading reached, as (set, reading).

        `curve` is the drawdown that the pump causes: the model's, with what the aquifer's terms have added.
        """
        return 0.0


class Scatter(Term):
    """White noise, unless the series states its errors."""

    source = "scatter"
    remedy = "Read more often, or with a finer sensor."
    description = "white noise"

    def unknowns(self, series: Series) -> Mapping[str, Specification]:
        if series.is_phasor or series.observation.error is not None:
            return {}
        return {f"sigma{series.group}": Prior("log-uniform", 1e-5 * series.group_size, series.group_size)}

    def group(self, series: Series) -> str:
        return series.group


def matern(distances: Floats) -> Floats:
    """Matérn's correlation of order 3/2, at distances in correlation lengths."""
    z = math.sqrt(3) * np.abs(distances)
    return np.asarray((1 + z) * np.exp(-z))


class Misfit(Term):
    """An Ornstein-Uhlenbeck process in each series, with correlation exp(-gap / length) on its clock.

    The clock restarts where the rate changes by more than the share `restart` of its peak.
    """

    source = "misfit"
    remedy = "Compare other models, and observe more wells."
    description = "an Ornstein–Uhlenbeck process in each well"
    origin = "aquifer"
    smooth: ClassVar[bool] = False
    restart: ClassVar[float] = 0.0

    def share(self, series: Series) -> float:
        """The size of the misfit in this series, over the parameter that its group has for it."""
        return 1.0

    def correlation(self, distances: Floats) -> Floats:
        """At distances in correlation lengths."""
        return matern(distances) if self.smooth else np.exp(-np.abs(distances))

    def unknowns(self, series: Series) -> Mapping[str, Specification]:
        if series.is_phasor:
            return {}
        lengths = (0.02, 5.0) if series.kind == "oscillatory" else (0.1, 10.0)
        size, group = series.group_size, series.group
        return {
            f"sigma_correlated{group}": Prior("log-uniform", 1e-4 * size, size),
            f"correlation_length{group}": Prior("log-uniform", *lengths),
        }

    def group(self, series: Series) -> str:
        return series.group


class Lines(Term):
    """An offset and a drift, where a series asks for them."""

    source = "offset and drift"
    remedy = "Measure the static level, and the trend before the test."

    def lines(self, series: Series) -> Mapping[str, Floats]:
        stated, observation = series.test.parameters, series.observation
        shapes = {"offset": np.ones(len(series.times)), "drift": series.times}
        return {
            f"{name}[{series.name}]": shape
            for name, shape in shapes.items()
            if not series.is_phasor
            and (getattr(observation, name) or name in stated or f"{name}[{series.name}]" in stated)
        }

    def unknowns(self, series: Series) -> Mapping[str, Specification]:
        observation, size = series.observation, series.size or 1.0
        slope = 2 * size / (float(np.ptp(series.times)) or 1.0)
        level = size if observation.values is None else float(np.abs(observation.values).max())
        spreads = {"offset": 2 * level + observation.drift * slope * abs(series.times[0]), "drift": slope}
        return {
            name: Prior("normal", mean=0.0, sd=float(spreads[base_name(name)])) for name in self.lines(series)
        }


def round_error(observation: PhasorObservation) -> tuple[float, Floats]:
    """A phasor's covariance as sd² I + v v': the standard deviation sd, and v."""
    (least, most), directions = np.linalg.eigh(observation.covariance)
    least = max(least, 1e-12 * most, 1e-300)
    return float(np.sqrt(least)), directions[:, 1] * np.sqrt(max(most - least, 0.0))


class PhasorError(Term):
    """The part of a phasor's stated error that is not the same in every direction."""

    source = "scatter"

    def shapes(self, series: Series) -> Shapes | None:
        if not isinstance(series.observation, PhasorObservation):
            return None
        return Shapes(fixed=round_error(series.observation)[1][:, None])


class PhasorMisfit(Term):
    """An error of any phase in each phasor, in proportion to its amplitude."""

    source = "misfit"
    origin = "aquifer"

    def unknowns(self, series: Series) -> Mapping[str, Specification]:
        test = series.frame.test
        asked = test.noise.model_error or "model_error" in test.parameters
        return {"model_error": Prior("log-uniform", 1e-3, 1.0)} if asked and series.is_phasor else {}

    def group(self, series: Series) -> str:
        return "phasors"

    def shapes(self, series: Series) -> Shapes | None:
        if not self.unknowns(series):
            return None
        parts, turned = series.increments.parts(), series.increments.parts(1)
        turned *= np.linalg.norm(parts) / np.linalg.norm(turned)
        return Shapes(parts=np.stack([parts, turned], axis=2))

    def sizes(self, series: Series, values: Values) -> Floats:
        return values["model_error"]
