"""Top boundaries. Each is an admittance Y: the flux through the top is Y times the drawdown there.

To add one, subclass `Top` and put an instance in `TOPS`.
"""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from wellposed.forward.arrays import Complexes, Floats, Values


class Top:
    """No flow, which the other tops override.

    `parameters` are the names that the top adds, and `variants` the modifiers of its own with the names
    that they add. `lumped` tops may be spread over the thickness when nothing else drives vertical flow.
    """

    parameters: ClassVar[tuple[str, ...]] = ()
    variants: ClassVar[Mapping[str, tuple[str, ...]]] = {}
    lumped: ClassVar[bool] = False
    water_table: ClassVar[bool] = False
    source: ClassVar[str] = ""

    def admittance(self, p: Complexes, values: Values) -> Complexes:
        """Y in 1/s. `p` is a row of Laplace nodes and each value is a column, so that they broadcast."""
        return np.zeros_like(p)

    def layer(self, values: Values) -> tuple[Floats, Floats, Floats, Floats] | None:
        """Kr, Kz, storage and alpha of a layer with radial flow of its own, which then replaces Y."""
        return None


class Confined(Top):
    """Y = 0."""

    lumped = True
    source = "Theis (1935); Hantush (1961)"


class Leaky(Top):
    """Y = x coth(x) / c, with x² = p c S_aquitard: an aquitard under a fixed head (Hantush 1960)."""

    parameters = ("c",)
    variants: ClassVar[Mapping[str, tuple[str, ...]]] = {"aquitard-storage": ("S_aquitard",)}
    lumped = True
    source = "Hantush and Jacob (1955); Hantush (1960)"

    def admittance(self, p: Complexes, values: Values) -> Complexes:
        x = np.sqrt(p * values["c"] * values.get("S_aquitard", 0.0)) + 1e-30
        return np.asarray(x / np.tanh(x) / values["c"])


class Instantaneous(Top):
    """Y = Sy p: a water table that drains at once (Neuman 1974)."""

    parameters = ("Sy",)
    water_table = True
    source = "Neuman (1974); Dagan and Rabinovich (2014)"

    def admittance(self, p: Complexes, values: Values) -> Complexes:
        return np.asarray(values["Sy"] * p)


class Delayed(Top):
    """Y = Sy p ε / (p + ε), or the mean of that over several constants (Moench et al. 2001)."""

    parameters = ("Sy", "epsilon")
    variants: ClassVar[Mapping[str, tuple[str, ...]]] = {
        "two-constants": ("epsilon_2",),
        "three-constants": ("epsilon_2", "epsilon_3"),
    }
    water_table = True
    source = "Moench (1995); Huang et al. (2019)"

    def admittance(self, p: Complexes, values: Values) -> Complexes:
        constants = [values[name] for name in ("epsilon", "epsilon_2", "epsilon_3") if name in values]
        return np.asarray(values["Sy"] * p * sum(e / (p + e) for e in constants) / len(constants))


class Unsaturated(Top):
    """Linearised Richards flow above the water table, with k = exp(-alpha x) (Lin et al. 2017)."""

    parameters = ("Sy", "alpha")
    water_table = True
    source = "Tartakovsky and Neuman (2007); Lin et al. (2017)"

    def layer(self, values: Values) -> tuple[Floats, Floats, Floats, Floats]:
        return values["Kr"], values["Kz"], values["Sy"] * values["alpha"], values["alpha"]


class FixedHead(Top):
    """Y is as good as infinite: open water lies on the aquifer."""

    source = "Dagan and Rabinovich (2014)"

    def admittance(self, p: Complexes, values: Values) -> Complexes:
        return np.full_like(p, 1e30)


TOPS: dict[str, Top] = {
    "confined": Confined(),
    "leaky": Leaky(),
    "instantaneous": Instantaneous(),
    "delayed": Delayed(),
    "unsaturated": Unsaturated(),
    "fixed-head": FixedHead(),
}
