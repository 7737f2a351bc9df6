"""Top boundaries, and the layer that may lie under the aquifer.

A top is an admittance Y: the flux through it is Y times the drawdown there. To add one, subclass `Top` and
put an instance in `TOPS`.
"""

import math
from collections.abc import Iterator, Mapping
from typing import ClassVar

import numpy as np

from wellposed.forward.arrays import Complexes, Floats, Values
from wellposed.forward.assembly.plugins import Registry
from wellposed.forward.modifiers.base import Case, ColumnModifier, Top, admit
from wellposed.forward.parameters import describe

__all__ = ["TOPS", "Top"]

_CONSTANTS = ("epsilon", "epsilon_2", "epsilon_3")


class LowerLayer(ColumnModifier):
    """The base has Y = Kz' η tanh(η b'), with η² = (Kr' k² + Ss' p) / Kz' at radial wavenumber k."""

    parameters = ("Kr_lower", "Kz_lower", "Ss_lower")
    words = "a permeable lower layer"
    source = "Lin et al. (2017)"

    def below(self, values: Values) -> tuple[Floats, Floats, Floats]:
        return values["Kr_lower"], values["Kz_lower"], values["Ss_lower"]

    def refusals(self, case: Case) -> Iterator[str]:
        if case.setup.aquifer.thickness == math.inf:
            yield "+lower-layer and +approximate need a finite thickness. Give one."


class AquitardStorage(ColumnModifier):
    parameters = ("S_aquitard",)
    words = "storage in the aquitard"


class TwoConstants(ColumnModifier):
    parameters: ClassVar[tuple[str, ...]] = _CONSTANTS[1:2]
    group = "constants"
    words = "two drainage constants"
    source = "Moench et al. (2001)"

    def interchangeable(self, case: Case) -> tuple[str, ...]:
        return ("epsilon", *self.names)


class ThreeConstants(TwoConstants):
    parameters = _CONSTANTS[1:]
    words = "three drainage constants"


class Confined(Top):
    """Y = 0."""

    lumped = True
    words = "a confined aquifer"
    source = "Theis (1935); Hantush (1961)"


class Leaky(Top):
    """Y = x coth(x) / c, with x² = p c S_aquitard: an aquitard under a fixed head (Hantush 1960)."""

    parameters = ("c",)
    variants: ClassVar[Mapping[str, ColumnModifier]] = {"aquitard-storage": AquitardStorage()}
    lumped = True
    words = "a leaky aquifer"
    source = "Hantush and Jacob (1955); Hantush (1960)"

    def admittance(self, p: Complexes, values: Values) -> Complexes:
        x = np.sqrt(p * values["c"] * values.get("S_aquitard", 0.0)) + 1e-30
        return np.asarray(x / np.tanh(x) / values["c"])


class Instantaneous(Top):
    """Y = Sy p: a water table that drains at once (Neuman 1974)."""

    parameters = ("Sy",)
    water_table = True
    words = "an unconfined aquifer with instantaneous drainage"
    source = "Neuman (1974); Dagan and Rabinovich (2014)"
    label = "Unconfined, draining at once (Neuman)"

    def admittance(self, p: Complexes, values: Values) -> Complexes:
        return np.asarray(values["Sy"] * p)


class Delayed(Top):
    """Y = Sy p ε / (p + ε), or the mean of that over several constants (Moench et al. 2001)."""

    parameters = ("Sy", "epsilon")
    variants: ClassVar[Mapping[str, ColumnModifier]] = {
        "two-constants": TwoConstants(),
        "three-constants": ThreeConstants(),
    }
    water_table = True
    words = "an unconfined aquifer with delayed drainage"
    source = "Moench (1995); Huang et al. (2019)"
    label = "Unconfined, with delayed drainage (Moench)"

    def admittance(self, p: Complexes, values: Values) -> Complexes:
        constants = [values[name] for name in _CONSTANTS if name in values]
        return np.asarray(values["Sy"] * p * sum(e / (p + e) for e in constants) / len(constants))


class Boulton(Delayed):
    """The same Y, spread over the thickness. With partial screens, or Kz given, it is `delayed`."""

    lumped = True
    words = "an unconfined aquifer with delayed yield"
    source = "Boulton (1963)"
    label = "Unconfined (Boulton)"


class Unsaturated(Top):
    """Linearised Richards flow above the water table, with k = exp(-alpha x) (Lin et al. 2017)."""

    parameters = ("Sy", "alpha")
    water_table = True
    words = "an unconfined aquifer under an unsaturated zone"
    source = "Tartakovsky and Neuman (2007); Lin et al. (2017)"
    label = "Unconfined, with an unsaturated zone"

    def layer(self, values: Values) -> tuple[Floats, Floats, Floats, Floats]:
        return values["Kr"], values["Kz"], values["Sy"] * values["alpha"], values["alpha"]

    def plausible(self, name: str, case: Case) -> tuple[float, float] | None:
        height = max([0.0] + [-probe.screen[0] for probe in case.setup.probes if probe.screen])
        usual = describe(name).plausible
        return (usual[0], min(usual[1], 30 / height)) if usual and name == "alpha" and height else None

    def warnings(self, case: Case, values: Mapping[str, float]) -> Iterator[str]:
        for probe in case.setup.probes:
            if probe.screen and -probe.screen[0] * values["alpha"] > 30:
                yield f"'{probe.name}' lies where exp(-alpha x) leaves no conductivity, and is unreliable."


class FixedHead(Top):
    """Y is as good as infinite: open water lies on the aquifer."""

    words = "an aquifer with a fixed head at its top"
    source = "Dagan and Rabinovich (2014)"
    label = "Under open water"

    def admittance(self, p: Complexes, values: Values) -> Complexes:
        return np.full_like(p, 1e30)


TOPS: Registry[Top] = Registry(
    "tops",
    {
        "confined": Confined(),
        "leaky": Leaky(),
        "instantaneous": Instantaneous(),
        "delayed": Delayed(),
        "unsaturated": Unsaturated(),
        "fixed-head": FixedHead(),
        "boulton": Boulton(),
    },
    admit,
)
