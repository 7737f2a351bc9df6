"""The chain in the Laplace domain, from one well's forcing to each probe.

    medium    `modifiers.medium.stored`    storage at p
    column    `column.*_response`          a sum over vertical modes, each of which takes
    radial    `radial.lateral_response`    its drawdown at a distance
    plan      `plan_view.sources.Plan`     from the source and each of its images
    well      `well.port_of`               the tested well, and the kind of test

`time.drives` then takes the result to readings.
"""

from functools import cached_property

import numpy as np

from wellposed.forward.arrays import Complexes, Floats, Values
from wellposed.forward.assembly.structure import Structure
from wellposed.forward.column.elements import element_response
from wellposed.forward.column.interface import interface_response
from wellposed.forward.column.modes import cosine_modes, horizontal_response, summed
from wellposed.forward.column.wavenumber import Rays, choose_rays, wavenumber_response
from wellposed.forward.geometry import Geometry, seen_from
from wellposed.forward.modifiers.base import Modifier, WellModifier
from wellposed.forward.setup import OtherWell
from wellposed.forward.well import Port, delay, one_level, port_of, submerge

_NOTHING = np.zeros((1, 1, 1), complex)


class Chain:
    """Good for Laplace nodes no steeper than the steepest of `nodes`. `tolerance` is that of G.

    Throughout, `p` has a row for each parameter set or one for all, and `values` are the solver's.
    """

    def __init__(self, structure: Structure, nodes: Complexes, tolerance: float) -> None:
        self.structure, self.case, self._nodes, self._tolerance = structure, structure.case, nodes, tolerance
        probes = self.case.setup.probes
        outside = np.cumsum([not probe.in_well for probe in probes]) - 1
        self.places = np.where([probe.in_well for probe in probes], -1, outside)
        self.flows = [index for index, probe in enumerate(probes) if probe.quantity == "rate"]

    @cached_property
    def _rays(self) -> Rays:
        return choose_rays(self._nodes, self._tolerance)

    def solved(self, geometry: Geometry, values: Values) -> Geometry:
        """The geometry as the modifiers reshape it."""
        for part in self.case.model.overriding(Modifier, "reshape"):
            geometry = part.reshape(self.case, geometry, values)
        return geometry

    def aquifer(
        self, p: Complexes, geometry: Geometry, values: Values, outer: Floats | None = None
    ) -> Complexes:
        """G: the drawdown for a unit rate, as (segment of the source, set, place, node).

        On the routes with known modes, `outer` may give each node an outer radius of its own.
        """
        route, model = self.structure.route, self.case.model
        if route == "wavenumber":
            return wavenumber_response(self.case, p, self._rays, geometry, values)
        if route == "interface":
            return interface_response(self.case, p, self._rays, geometry, values, self._tolerance)[None]
        if route == "elements":
            return element_response(model, p, geometry, values)[None]
        outer = geometry.outer_radius[:, None] if outer is None else outer
        if route == "cosine":
            return summed(
                model, cosine_modes(model, p, geometry, values, outer, self._tolerance), geometry, values
            )[None]
        return horizontal_response(model, p, geometry, values, outer)[None]

    def port(self, p: Complexes, geometry: Geometry, values: Values) -> Port:
        """The tested well on the aquifer."""
        geometry = self.solved(geometry, values)
        return port_of(self.case, p, self.aquifer(p, geometry, values), geometry, values)

    def at_probes(self, levels: Complexes, flow: float) -> Complexes:
        """A row for each probe: its place's level, or this flow."""
        rows = levels.take(self.places, axis=1)
        if self.flows:
            rows[:, self.flows] = flow
        return rows

    def _from_other(self, other: OtherWell, p: Complexes, geometry: Geometry, values: Values) -> Complexes:
        case = self.case
        own = self.solved(geometry.remember(other, lambda: seen_from(other, case.setup, geometry)), values)
        drawn = one_level(case, self.aquifer(p, own, values), own, values)[:, : geometry.places.shape[1]]
        if not case.coupled:
            return self.at_probes(drawn, 0.0)
        port = self.port(p, geometry, values)
        drawn = port.idle(drawn)
        flow = case.kind.reaction(port.Z, _NOTHING if port.y is None else port.y) * drawn[:, -1:]
        return self.at_probes(drawn, 0.0) + self.at_probes(port.levels, 1.0) * flow

    def transfer(
        self, p: Complexes, geometry: Geometry, values: Values, other: OtherWell | None = None
    ) -> Complexes:
        """From the forcing of the tested well, or of another, to each probe, as (set, probe, node)."""
        case = self.case
        if other:
            transfer = self._from_other(other, p, geometry, values)
        else:
            port = self.port(p, geometry, values)
            transfer = self.at_probes(port.levels, 1.0)
            if port.y is not None or case.kind.coupled:
                y, casing = (_NOTHING if part is None else part for part in (port.y, port.casing))
                transfer *= case.kind.inflow(port.Z, y, casing)
        if case.model.overriding(WellModifier, "inertance"):
            submerge(transfer, p, case.setup, float(case.kind.sudden and not other))
        delay(transfer, p, case.setup, geometry, values)
        return transfer
