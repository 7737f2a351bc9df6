"""What a parameter set must obey to describe a site that can exist."""

import math

import numpy as np

from wellposed.forward.arrays import Booleans, Values
from wellposed.forward.assembly.structure import Structure
from wellposed.forward.geometry import Geometry, layer_edges, position_of
from wellposed.forward.modifiers.base import Case, Rules
from wellposed.forward.parameters import base_name

_SLACK = 1 + 1e-9
_STORES = ("S", "Ss", "Sy", "Ss_matrix")


def _layout(case: Case, geometry: Geometry) -> Rules:
    setup, model = case.setup, case.model
    top, bottom = geometry.screen.T
    yield (
        "the pumped well's screen must lie between depth 0 and the thickness",
        (top >= 0) & (top <= bottom) & (bottom <= geometry.thickness * _SLACK),
    )
    yield "outer_radius must exceed the well's radius", geometry.outer_radius > geometry.radius
    if geometry.faces:
        yield (
            "the level in the pumped well is infinite unless it has a radius and its screen a length",
            ((geometry.radius > 0) | case.spread_out) & (top < bottom),
        )
    if setup.aquifer.layers:
        edges, (high, low) = layer_edges(setup.aquifer), geometry.segments.T
        slack = 2e-6 * edges[-1]
        inside = (top >= edges[geometry.homes[0]] - slack) & (bottom <= edges[geometry.homes[-1] + 1] + slack)
        yield (
            "the ends of the pumped well's screen must stay in their layers",
            inside & (high <= low).all(axis=0),
        )
    for name, part in model.parts.items():
        if "outer_radius" in part.not_with:
            rule = f"+{name} is not solved together with outer_radius. Leave one out"
            yield rule, np.isinf(geometry.outer_radius)
    highest = -geometry.unsaturated_thickness if model.top.has_layer else 0.0
    lowest = geometry.thickness + (geometry.lower_thickness if model.underlain else 0.0)
    for place, probe in enumerate(probe for probe in setup.probes if not probe.in_well):
        if probe.distance is None:
            continue
        (top, bottom), distance = geometry.place_screens[:, place].T, np.abs(geometry.places[:, place])
        yield (
            f"the screen of '{probe.name}' lies outside the layers of model '{model.name}'. Correct its "
            "depths; only 'unsaturated' has negative depths, and only +lower-layer depths below the "
            "thickness",
            (top >= highest * _SLACK) & (top <= bottom) & (bottom <= lowest * _SLACK),
        )
        yield (
            f"the distance of '{probe.name}' must lie between the well's radius and outer_radius",
            (distance > 0)
            & (distance * _SLACK >= geometry.radius)
            & (distance <= geometry.outer_radius * _SLACK),
        )
    for other in setup.other_wells:
        yield (
            f"'{other.name}' must lie inside outer_radius",
            abs(position_of(other, setup)) < geometry.outer_radius,
        )


def rules_of(structure: Structure, geometry: Geometry, values: Values) -> Rules:
    """Each rule, stated with its mend, and which sets obey it. Rules that all obey may be left out."""
    case, thickness, never = structure.case, structure.case.setup.aquifer.thickness, np.zeros(1, bool)
    broken: list[tuple[str, Booleans]] = geometry.remember(
        "rules", lambda: [(rule, obeyed) for rule, obeyed in _layout(case, geometry) if not obeyed.all()]
    )
    yield from broken
    used = {name: values[name] for name in structure.parameters if name in values}
    for part in case.parts:
        yield from part.rules(case, geometry, used)
    if structure.needs_storage:
        stores = [
            v for name, v in values.items() if base_name(name) in (_STORES if name in used else _STORES[:2])
        ]
        if stores:
            yield (
                "with no storage and no source of water the drawdown is infinite. Give S above 0",
                sum(stores[1:], stores[0]) > 0,
            )
    if thickness == math.inf and ("T" in values or "S" in values):
        yield "T and S have no meaning for an infinite thickness. Give Kr and Ss", never
    if thickness is None and ("Kr" in values or "Ss" in values):
        yield "Kr and Ss need a thickness. Give [aquifer] thickness, or T and S", never
