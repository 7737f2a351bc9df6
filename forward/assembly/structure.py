"""What a model needs on a given test: its parameters, its route to G, or the reason it is not solved.

Its rules say what a parameter set must obey to describe a site that can exist.
"""

import cmath
import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from wellposed.forward.arrays import Booleans, Values
from wellposed.forward.assembly.equivalents import synonyms
from wellposed.forward.errors import InputError
from wellposed.forward.geometry import Geometry, layer_edges, position_of, stated_geometry
from wellposed.forward.inversion import forcing_size
from wellposed.forward.models import modifiers_like
from wellposed.forward.modifiers.base import Case, MediumModifier, Model, Rules
from wellposed.forward.modifiers.kinds import KINDS
from wellposed.forward.parameters import base_name, describe
from wellposed.forward.setup import Setup

Route: TypeAlias = Literal["horizontal", "cosine", "interface", "wavenumber", "elements"]

_AQUITARD = {"c": (1e5, 1e12), "S": (1e-7, 1e-2), "T": (1e-12, 1e-4)}
"""Ranges for a metre of silt or clay."""
_TIGHT = {"T": 1e-6, "Kr": 1e-6, "Kz": 1e-6, "S": 1e-2, "Ss": 1e-2}
"""How much lower the ranges reach in a shut-in interval, which is how the tightest rock is tested."""
_SLACK = 1 + 1e-9
_STORES = ("S", "Ss", "Sy", "Ss_matrix")


@dataclass(frozen=True)
class Structure:
    """`parameters` are in the solver's own terms (Kr, Ss, Kz), and `idle` are those without effect here.

    `layout` names all that can make a parameter set inadmissible, and each group in `interchangeable` can be
    put in any order. `needs_storage`: water comes from storage alone, so S = 0 has no solution.
    The `elements` route takes seconds for each parameter set: enough to simulate, too slow to fit.
    """

    case: Case
    route: Route
    parameters: tuple[str, ...]
    idle: tuple[str, ...]
    layout: frozenset[str]
    interchangeable: tuple[tuple[str, ...], ...]
    needs_storage: bool

    @cached_property
    def used(self) -> frozenset[str]:
        """Every name that has an effect: the parameters with their synonyms, the geometry and the forcing."""
        setup, model = self.case.setup, self.case.model
        used = {other for name in self.parameters for other in synonyms(name)}
        used |= {*stated_geometry(setup), "rate_factor", forcing_size(setup.forcing)[0]}
        if not model.top.has_layer:
            used.remove("unsaturated_thickness")
        if not model.underlain:
            used.remove("lower_thickness")
        return frozenset(used)

    @cached_property
    def accepted(self) -> frozenset[str]:
        """Those, and the model's parameters that have no effect on this test."""
        names = {"Kz", *self.idle}
        for part in self.case.parts:
            if not (self.case.setup.aquifer.layers and isinstance(part, MediumModifier)):
                names.update(part.names)
        return self.used.union(*map(synonyms, names))

    def plausible(self, name: str) -> tuple[float, float]:
        """The range that a parameter takes on this test if nothing else is known."""
        base = base_name(name)
        for layer in self.case.setup.aquifer.layers:
            if layer.aquitard and name == f"{base}[{layer.name}]" and base in _AQUITARD:
                low, high = _AQUITARD[base]
                return low * layer.thickness, high * layer.thickness
        owners = (part for part in self.case.parts if base in part.names)
        found = next(
            (own for part in owners if (own := part.plausible(base, self.case))), describe(name).plausible
        )
        if not found:
            raise InputError(f"{name} has no default prior. Give it a value or a prior under [parameters].")
        return (found[0] * _TIGHT.get(base, 1.0), found[1]) if self.case.setup.well.shut_in_volume else found


def structure_of(setup: Setup, model: Model, given: Collection[str], varying: Collection[str]) -> Structure:
    """`given` names the parameters that the user stated, and `varying` the geometry that is estimated."""
    case = Case(setup, model, KINDS[setup.forcing.kind], frozenset(given), frozenset(varying))
    for reason in _refusals(case):
        raise InputError(f"model '{model.name}' on this {setup.forcing.kind} test: {reason}")
    names = tuple(dict.fromkeys(_parameters(case)))
    idle: tuple[str, ...] = ("Ss_skin",) if model.quasi_steady else ()
    if model.steady:
        idle = tuple(name for name in names if describe(name).transient)
    leaks = not (model.top.sealed or model.top.water_table)
    return Structure(
        case=case,
        route=_route(case),
        parameters=tuple(name for name in names if name not in idle),
        idle=idle,
        layout=frozenset(stated_geometry(setup)).union(*(part.layout for part in case.parts)),
        interchangeable=tuple(group for part in case.parts if (group := part.interchangeable(case))),
        needs_storage=model.quasi_steady or not (case.supplied or leaks or model.underlain),
    )


def _parameters(case: Case) -> Iterator[str]:
    medium = [name for part in case.model.on(MediumModifier) for name in part.takes(case)]
    layers = case.setup.aquifer.layers
    for layer in layers:
        own = f"[{layer.name}]"
        if not layer.aquitard:
            yield from (name + own for name in ("Kr", "Ss", "Kz", *medium))
            continue
        yield from [f"Kr{own}"] * (not case.stated.isdisjoint((*synonyms(f"Kr{own}"), f"anisotropy{own}")))
        yield from (f"Kz{own}", f"Ss{own}")
    if not layers:
        yield from ("Kr", "Ss", *["Kz"] * case.vertical)
    for part in case.parts:
        yield from () if layers and isinstance(part, MediumModifier) else part.takes(case)


def _route(case: Case) -> Route:
    model = case.model
    if not case.vertical:
        return "horizontal"
    if not model.zoned:
        return "wavenumber"
    if model.underlain or model.top.has_layer or case.setup.aquifer.thickness == math.inf:
        return "elements"
    return "cosine" if model.top.sealed or model.top.held else "interface"


def _refusals(case: Case) -> Iterator[str]:
    yield from case.kind.refusals(case)
    yield from _well_refusals(case)
    yield from _probe_refusals(case)
    yield from _aquifer_refusals(case)
    for part in reversed(case.parts[1:]):
        yield from part.refusals(case)
    for name, modifier in case.model.parts.items():
        for excluded in modifier.not_with:
            found = [excluded] if excluded in case.features else []
            found += [f"+{other}" for other in modifiers_like(excluded, case.model) if other != name]
            if found:
                yield f"+{name} is not solved together with {found[0]}. Leave one out."


def _well_refusals(case: Case) -> Iterator[str]:
    well = case.setup.well
    if case.has_face and well.radius <= 0 and not case.spread_out:
        yield (
            "the level in a line source is infinite, so it cannot be observed, held or store water. "
            "Give [well] radius, or give each observation a distance."
        )
    if case.has_face and well.screen and well.screen[0] == well.screen[1]:
        yield "the level in a point source is infinite. Give the [well] screen a length."
    for other in case.setup.other_wells:
        position = position_of(other, case.setup)
        if abs(position) <= well.radius + other.radius:
            yield f"'{other.name}' lies in the tested well. Correct its x and y."
        for probe in case.setup.probes:
            inside = probe.distance and abs(cmath.rect(probe.distance, probe.angle) - position) < 1e-3
            if inside and not other.radius:
                yield (
                    f"'{probe.name}' lies in '{other.name}', a line source whose level is infinite. Give "
                    "that a radius."
                )
        if other.screen and (
            other.screen[0] < 0 or other.screen[1] > (case.setup.aquifer.thickness or math.inf) * (1 + 1e-9)
        ):
            yield f"the screen of '{other.name}' must lie between depth 0 and the thickness."


def _probe_refusals(case: Case) -> Iterator[str]:
    setup, kind = case.setup, case.setup.forcing.kind
    for probe in setup.probes:
        if probe.quantity == "rate" and (kind != "constant-head" or probe.distance is not None):
            yield f"'{probe.name}': a flow rate is observed only in the pumped well of a constant-head test."
        if probe.quantity == "rate" and (probe.times == 0).any():
            yield f"'{probe.name}': the flow rate at time 0 is infinite. Leave that time out."
        same_screen = probe.screen == (setup.well.screen or (0.0, setup.aquifer.thickness))
        if probe.in_well and probe.screen and not same_screen:
            yield (
                f"'{probe.name}' is the pumped well, whose level is the mean over its own screen. "
                "Leave out its screen or depth, or give it a distance."
            )
        if probe.radius > 0 and (
            probe.distance is None or (probe.screen and probe.screen[0] == probe.screen[1])
        ):
            yield f"'{probe.name}': a lag from a radius needs a screened piezometer. Give a screen, or a lag."
        if probe.transducer_depth and (probe.is_flow or not probe.in_well):
            yield f"'{probe.name}': transducer_depth is for the level in the tested well. Leave it out."
        if probe.quantity != "depletion":
            continue
        if not case.model.depletes_stream:
            yield (
                f"'{probe.name}' is the depletion of a stream. Add +stream or +fixed-head-boundary to the "
                "model."
            )
        if case.model.underlain or case.features & {"layers", "an unsaturated zone", "an infinite thickness"}:
            yield (
                f"'{probe.name}': depletion is solved for one aquifer of finite thickness, with no other "
                "layer."
            )
        if probe.distance is not None:
            yield f"'{probe.name}': depletion is that of the whole stream. Leave out its place."


def _aquifer_refusals(case: Case) -> Iterator[str]:
    setup, aquifer = case.setup, case.setup.aquifer
    if aquifer.thickness is None and (case.vertical or any(probe.radius > 0 for probe in setup.probes)):
        yield "vertical flow and piezometer lag depend on the thickness. Give [aquifer] thickness."
    if aquifer.thickness == math.inf:
        screens = [setup.well.screen, *(other.screen for other in setup.other_wells)]
        screens += [probe.screen for probe in setup.probes if probe.distance is not None]
        if any(screen is None or screen[1] == math.inf for screen in screens):
            yield "an infinite thickness cannot be screened whole. Give every well a screen or a depth."
    if aquifer.layers and aquifer.thickness == math.inf:
        yield "every layer needs a finite thickness. For an endless one beneath, add +lower-layer."
    whole = sorted(case.stated & {"thickness", "T", "S", "Kr", "Ss", "Kz", "anisotropy"})
    if aquifer.layers and whole:
        advice = (
            "Leave it out"
            if whole[0] == "thickness"
            else f"Name one, as in {whole[0]}[{aquifer.layers[0].name}]"
        )
        yield f"on a site with layers, each has its own {whole[0]}. {advice}."


def _layout_rules(case: Case, geometry: Geometry) -> Rules:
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
        "rules",
        lambda: [(rule, obeyed) for rule, obeyed in _layout_rules(case, geometry) if not obeyed.all()],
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
