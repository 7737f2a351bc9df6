"""The tested well as one port, with an impedance Z and a storage C, and the gauges that read levels.

The screen has a uniform flux in each layer, and the same level Z q + e in all of them. Here q holds the
layers' flows, Z the response between their faces with the skin, and e the drawdown by other wells.

A piezometer lags behind the level, and a deep transducer feels its acceleration.
"""

import math
from dataclasses import dataclass

import numpy as np

from wellposed.forward.arrays import Complexes, Floats, Values, as_columns
from wellposed.forward.compiled import share_out
from wellposed.forward.geometry import Geometry, layer_edges
from wellposed.forward.modifiers.base import Case, RadialModifier, WellModifier
from wellposed.forward.setup import GRAVITY, Aquifer, Screen, Setup


def _conductances(case: Case, geometry: Geometry, values: Values) -> Floats:
    """2 π Kr l as (set, segment)."""
    lengths, layers = geometry.segments[:, :, 1] - geometry.segments[:, :, 0], case.setup.aquifer.layers
    if not layers:
        return np.asarray(2 * math.pi * values["Kr"][:, None] * lengths)
    return np.asarray(
        2 * math.pi * np.column_stack([values[f"Kr[{layers[i].name}]"] for i in geometry.homes]) * lengths
    )


def _solve(response: Complexes, right: Complexes) -> Complexes:
    """The flows (segment, set, node) that lower the faces, the last places, by `right` (set, face, node)."""
    matrices = response[:, :, -len(response) :].transpose(1, 3, 2, 0)
    return (
        np.linalg.solve(matrices, right.transpose(0, 2, 1)[..., None])[..., 0]
        .transpose(2, 0, 1)
        .astype(complex)
    )


def one_level(case: Case, response: Complexes, geometry: Geometry, values: Values) -> Complexes:
    """From G (segment, set, place, node) to that of the whole screen. A line source divides as Kr l."""
    if len(response) == 1:
        return np.asarray(response[0])
    if geometry.faces:
        flows = _solve(response, np.ones_like(response[0, :, -len(response) :]))
    else:
        flows = _conductances(case, geometry, values).T[:, :, None].astype(complex)
    return np.asarray((response * (flows / flows.sum(axis=0))[:, :, None]).sum(axis=0))


@dataclass(frozen=True, eq=False)
class Port:
    """For a unit of the aquifer's flow: `levels` at each place and, last, in the well, as (set, place, node).

    `y` is the well's admittance C p, and `casing` the same without the modifiers' part. They are None if the
    well stores nothing. `segments` is the response to each segment alone.
    """

    levels: Complexes
    y: Complexes | None
    casing: Complexes | None
    segments: Complexes

    @property
    def Z(self) -> Complexes:
        return self.levels[:, -1:]

    def idle(self, drawn: Complexes) -> Complexes:
        """The levels under another well's drawdown if no water leaves this one. Some may pass through."""
        if len(self.segments) == 1:
            return drawn
        faces = drawn[:, -len(self.segments) :]
        unit, forced = _solve(self.segments, np.ones_like(faces)), _solve(self.segments, faces)
        flows = unit * (forced.sum(axis=0) / unit.sum(axis=0)) - forced
        return np.asarray(drawn + (self.segments * flows[:, :, None]).sum(axis=0))


def inertance(case: Case, values: Values) -> Floats | None:
    """m in s² as (set, 1), if the water in the well has any."""
    if not (parts := case.model.overriding(WellModifier, "inertance")):
        return None
    columns = as_columns(values)
    return np.asarray(sum(m for part in parts if (m := part.inertance(columns)) is not None))


def port_of(case: Case, p: Complexes, response: Complexes, geometry: Geometry, values: Values) -> Port:
    """The well on an aquifer whose G (segment, set, place, node) is given, and is written over."""
    model, stores = case.model, bool(geometry.storage.any())
    y = casing = geometry.storage[:, None, None] * p[:, None] if stores else None
    if geometry.faces and (parts := model.on(WellModifier)):
        columns = as_columns(values)
        if skins := model.overriding(WellModifier, "resistance"):
            conductances = _conductances(case, geometry, values)
            for radial in model.on(RadialModifier):
                conductances = conductances * radial.face(geometry, columns)
            skin = sum(part.resistance(p, case, columns) for part in skins)
            for face, own in enumerate(response):
                own[:, face - len(response)] += skin / conductances[:, face, None]
        for part in parts if model.overriding(WellModifier, "storage") else ():
            y = (0 if y is None else y) + (p * part.storage(p, case, columns))[:, None]
    levels = one_level(case, response, geometry, values)
    if (m := inertance(case, values)) is not None:
        levels[:, -1] += p * m / geometry.storage[:, None]
    return Port(levels, y, casing, response)


def _conductivity(name: str, aquifer: Aquifer, screen: Screen | None, values: Values) -> Floats:
    """The mean over a screen."""
    if not aquifer.layers:
        return values.get(name, values["Kr"])
    lengths = np.diff(np.clip(layer_edges(aquifer), *(screen or (0.0, np.inf))))
    return np.asarray(
        np.average([values[f"{name}[{layer.name}]"] for layer in aquifer.layers], 0, lengths + 1e-300)
    )


def _lags(setup: Setup, geometry: Geometry, values: Values, count: int) -> Floats:
    """Stated lags plus Hvorslev's r_c² asinh(sqrt(Kr / Kz) L / 2r) / (2 L Kr) (Moench et al. 2001)."""
    lags, place = np.empty((count, len(setup.probes))), -1
    for index, probe in enumerate(setup.probes):
        place += not probe.in_well
        lags[:, index] = values.get(f"lag[{probe.name}]", probe.lag)
        if probe.radius:
            length = geometry.place_screens[:, place, 1] - geometry.place_screens[:, place, 0]
            Kr, Kz = (_conductivity(name, setup.aquifer, probe.screen, values) for name in ("Kr", "Kz"))
            shape = np.arcsinh(np.sqrt(Kr / Kz) * length / (2 * probe.radius))
            lags[:, index] += (probe.casing_radius or probe.radius) ** 2 * shape / (2 * length * Kr)
    return lags


def delay(transfer: Complexes, p: Complexes, setup: Setup, geometry: Geometry, values: Values) -> None:
    """Divide each probe's transfer function by 1 + lag p."""
    if not any(probe.lag or probe.radius or f"lag[{probe.name}]" in values for probe in setup.probes):
        return
    lags = _lags(setup, geometry, values, len(transfer))

    def work(first: int, stride: int) -> None:
        nodes = p if len(p) == 1 else p[first::stride]
        transfer[first::stride] /= 1 + lags[first::stride, :, None] * nodes[:, None]

    share_out(work, len(transfer), 20.0 * transfer[0].size)


def submerge(transfer: Complexes, p: Complexes, setup: Setup, start: float) -> None:
    """Add d h'' / g for a transducer d below the level h, which begins at rest at `start`."""
    for index, probe in enumerate(setup.probes):
        if probe.transducer_depth:
            transfer[:, index] += probe.transducer_depth / GRAVITY * p**2 * (transfer[:, index] - start)
