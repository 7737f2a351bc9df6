"""Responses that are not those of a start from rest."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from wellposed.forward.inversion import Inversion, as_steps, forcing_size, periodic_inversion, rate_at
from wellposed.forward.modifiers.base import AT_REST, Case, TimeModifier
from wellposed.forward.setup import ConstantHead, Forcing, Oscillation, Pumping


def _is_constant_rate(forcing: Forcing) -> bool:
    return isinstance(forcing, Pumping) and len(forcing.rates) == 1


class Periodic(TimeModifier):
    """The response at p = iω."""

    periodic = True
    words = "the steady oscillation alone"

    def inversion(self, forcing: Forcing) -> Inversion | None:
        return periodic_inversion(forcing) if isinstance(forcing, Oscillation) else None

    def refusals(self, case: Case) -> Iterator[str]:
        if not isinstance(case.setup.forcing, Oscillation):
            yield "+periodic is for oscillatory tests. Leave it out."
        for other in case.setup.other_wells:
            if not isinstance(other.forcing, Oscillation):
                yield f"+periodic needs every well to oscillate, and '{other.name}' does not. Leave it out."


class Approximate(TimeModifier):
    """Steady flow inside R(t) = r_w + sqrt(π Kr t / (1.4 Ss)), equation 18 of the source."""

    implies = ("skin-zone",)
    quasi_steady = True
    not_with = ("strip", "stream")
    words = "the approximation of a moving radius of influence"
    source = "Huang et al. (2015)"

    def refusals(self, case: Case) -> Iterator[str]:
        setup, model = case.setup, case.model
        if not _is_constant_rate(setup.forcing) or setup.well.storage > 0 or not model.top.sealed:
            yield (
                "+approximate is solved for a constant rate in a confined aquifer without wellbore storage. "
                "Use +skin-zone, which is exact."
            )
        lagging = any(probe.lag > 0 or probe.radius > 0 for probe in setup.probes)
        if lagging or any(name.startswith("lag[") for name in case.stated):
            yield "+approximate is not solved with piezometer lag. Use +skin-zone, which is exact."
        if model.underlain:
            yield "+approximate is not solved with +lower-layer. Use +skin-zone, which is exact."
        if any(probe.quantity == "depletion" for probe in setup.probes):
            yield "+approximate is not solved with a stream's depletion. Use +skin-zone, which is exact."
        if setup.aquifer.thickness == math.inf:
            yield "+lower-layer and +approximate need a finite thickness. Give one."

    def warnings(self, case: Case, values: Mapping[str, float]) -> Iterator[str]:
        for probe in case.setup.probes:
            gap = values.get(f"distance[{probe.name}]", values["well_radius"]) - values["well_radius"]
            arrival = 1.4 * gap**2 * values["Ss"] / (math.pi * values["Kr"])
            if early := int((probe.times < 4 * arrival).sum()):
                yield (
                    f"{early} readings of '{probe.name}' come before or as the radius of influence arrives, "
                    "where +approximate is poor (Huang et al. 2015). Use +skin-zone."
                )


class Steady(TimeModifier):
    """The response at p = 0. Each stage of a held head is steady by itself."""

    steady = True
    words = "steady flow"

    def inversion(self, forcing: Forcing) -> Inversion:
        nodes = np.full(1, AT_REST, complex)
        if isinstance(forcing, ConstantHead) and forcing.steps:
            return Inversion(nodes, lambda at: rate_at(as_steps(forcing), at)[:, None].astype(complex))
        size = forcing_size(forcing)[1]
        return Inversion(nodes, lambda at: np.full((len(at), 1), size, complex))

    def refusals(self, case: Case) -> Iterator[str]:
        forcing = case.setup.forcing
        held = isinstance(forcing, ConstantHead) and forcing.duration == math.inf
        others = all(_is_constant_rate(other.forcing) for other in case.setup.other_wells)
        if not ((_is_constant_rate(forcing) or held) and others):
            yield "+steady needs a constant rate or a constant head, in every well. Leave it out."
        if case.model.top.water_table:
            yield "at steady state a water table passes no water. Use 'confined+steady'."
        if not case.supplied:
            yield "there is no steady state without a source of water. Give [aquifer] outer_radius."
