"""What a model needs on a given test: its parameters, its route to G, or the reason it is not solved."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Literal, TypeAlias

from wellposed.forward.errors import InputError
from wellposed.forward.models import Model
from wellposed.forward.setup import Pumping, Screen, Setup

Route: TypeAlias = Literal["horizontal", "cosine", "wavenumber", "elements"]

_MOVES_SCREENS = ("screen_top", "screen_bottom", "depth")


@dataclass(frozen=True)
class Structure:
    """`parameters` are in the solver's own terms (Kr, Ss, Kz). `has_face`: G at the well face is needed.

    `negative_skin`: a negative skin is simply subtracted from the well's resistance. Where the level in
    the well acts back on the flow that would be unstable, and it widens the well instead.
    `needs_storage`: water comes from storage alone, so S = 0 has no solution.
    The `elements` route takes seconds for each parameter set: enough to simulate, too slow to fit.
    """

    route: Route
    parameters: tuple[str, ...]
    has_face: bool
    negative_skin: bool
    needs_storage: bool


def _is_partial(screen: Screen | None, thickness: float | None, given: Collection[str]) -> bool:
    if screen is None:
        return False
    if thickness is None or "thickness" in given:
        return True
    return screen[0] != 0 or not math.isclose(screen[1], thickness, rel_tol=1e-9)


def structure_of(setup: Setup, model: Model, given: Collection[str], varying: Collection[str]) -> Structure:
    """`given` names the parameters that the user stated, and `varying` the geometry that is estimated."""
    kind, well, thickness = setup.forcing.kind, setup.well, setup.aquifer.thickness
    coupled = kind in ("slug", "constant-head") or well.casing_radius > 0 or "casing_radius" in varying
    has_face = coupled or any(probe.distance is None for probe in setup.probes)
    moving = any(name.startswith(_MOVES_SCREENS) for name in varying)
    partial_well = _is_partial(well.screen, thickness, varying)
    partial_probe = any(
        probe.distance is not None and _is_partial(probe.screen, thickness, varying) for probe in setup.probes
    )
    if not model.top.lumped or model.has("lower-layer") or moving or thickness == math.inf:
        vertical = True
    elif model.top.parameters:
        vertical = partial_well or partial_probe or "Kz" in given or "anisotropy" in given
    else:
        vertical = partial_well and (partial_probe or has_face)
    stated = {*given, *varying}
    for reason in _refusals(setup, model, stated, vertical, has_face):
        raise InputError(f"model '{model.name}' on this {kind} test: {reason}")

    unused = set() if vertical else {"Kz", "Kz_skin"}
    unused |= {"Ss_skin"} if model.has("approximate") else set()
    if model.has("steady"):
        unused |= {"Ss", "Ss_skin", "Ss_lower", "S_aquitard"}
    names = tuple(name for name in ("Kr", "Ss", "Kz", *model.added_parameters) if name not in unused)
    stores_alone = not (_is_supplied(setup, model, stated) or model.has("lower-layer")) or model.has(
        "approximate"
    )
    return Structure(_route(setup, model, vertical), names, has_face, not coupled, stores_alone)


def _route(setup: Setup, model: Model, vertical: bool) -> Route:
    if not vertical:
        return "horizontal"
    if not model.has("skin-zone"):
        return "wavenumber"
    known_modes = model.top_name in ("confined", "fixed-head") and not model.has("lower-layer")
    return "cosine" if known_modes and setup.aquifer.thickness != math.inf else "elements"


def _is_supplied(setup: Setup, model: Model, stated: Collection[str]) -> bool:
    """Whether the drawdown has a steady limit."""
    aquifer = setup.aquifer
    open_top = model.top_name != "confined" and not model.top.water_table
    endless = aquifer.thickness == math.inf or (
        model.has("lower-layer") and aquifer.lower_thickness == math.inf
    )
    ringed = aquifer.outer_radius < math.inf or "outer_radius" in stated
    return open_top or endless or ringed or model.has("fixed-head-boundary")


def _refusals(
    setup: Setup, model: Model, stated: Collection[str], vertical: bool, has_face: bool
) -> Iterator[str]:
    yield from _well_refusals(setup, model, has_face)
    yield from _aquifer_refusals(setup, model, vertical)
    kind, forcing = setup.forcing.kind, setup.forcing
    constant_rate = isinstance(forcing, Pumping) and len(forcing.rates) == 1
    if model.has("periodic") and kind != "oscillatory":
        yield "+periodic is for oscillatory tests. Leave it out."
    if model.has("well-loss") and kind != "pumping":
        yield "+well-loss is solved for pumping tests only. Use +skin for a linear loss."
    if model.has("approximate"):
        if not constant_rate or setup.well.casing_radius > 0 or model.top_name != "confined":
            yield (
                "+approximate is solved for a constant rate in a confined aquifer without wellbore storage. "
                "Use +skin-zone, which is exact."
            )
        lagging = any(probe.lag > 0 or probe.radius > 0 for probe in setup.probes)
        if lagging or any(name.startswith("lag[") for name in stated):
            yield "+approximate is not solved with piezometer lag. Use +skin-zone, which is exact."
        if model.has("lower-layer"):
            yield "+approximate is not solved with +lower-layer. Use +skin-zone, which is exact."
    if model.has("steady"):
        if not (constant_rate or kind == "constant-head"):
            yield "+steady needs a constant rate or a constant head. Leave it out."
        if model.top.water_table:
            yield "at steady state a water table passes no water. Use 'confined+steady'."
        if not _is_supplied(setup, model, stated):
            yield "there is no steady state without a source of water. Give [aquifer] outer_radius."


def _well_refusals(setup: Setup, model: Model, has_face: bool) -> Iterator[str]:
    kind, well = setup.forcing.kind, setup.well
    if kind == "slug" and well.casing_radius <= 0:
        yield "a slug test needs the radius of the casing where the level moves. Give [well] casing_radius."
    if has_face and well.radius <= 0:
        yield (
            "the level in a line source is infinite, so it cannot be observed, held or store water. "
            "Give [well] radius, or give each observation a distance."
        )
    if has_face and well.screen and well.screen[0] == well.screen[1]:
        yield "the level in a point source is infinite. Give the [well] screen a length."
    for probe in setup.probes:
        if probe.quantity == "rate" and (kind != "constant-head" or probe.distance is not None):
            yield f"'{probe.name}': a flow rate is observed only in the pumped well of a constant-head test."
        if probe.quantity == "rate" and (probe.times == 0).any():
            yield f"'{probe.name}': the flow rate at time 0 is infinite. Leave that time out."
        same_screen = probe.screen == (well.screen or (0.0, setup.aquifer.thickness))
        if probe.distance is None and probe.screen and not same_screen:
            yield (
                f"'{probe.name}' is the pumped well, whose level is the mean over its own screen. "
                "Leave out its screen or depth, or give it a distance."
            )
        if probe.radius > 0 and (
            probe.distance is None or (probe.screen and probe.screen[0] == probe.screen[1])
        ):
            yield f"'{probe.name}': a lag from a radius needs a screened piezometer. Give a screen, or a lag."


def _aquifer_refusals(setup: Setup, model: Model, vertical: bool) -> Iterator[str]:
    aquifer = setup.aquifer
    if aquifer.thickness is None and (vertical or any(probe.radius > 0 for probe in setup.probes)):
        yield "vertical flow and piezometer lag depend on the thickness. Give [aquifer] thickness."
    if aquifer.thickness == math.inf:
        screens = [setup.well.screen, *(p.screen for p in setup.probes if p.distance is not None)]
        if any(screen is None or screen[1] == math.inf for screen in screens):
            yield "an infinite thickness cannot be screened whole. Give every well a screen or a depth."
        if model.has("lower-layer", "approximate"):
            yield "+lower-layer and +approximate need a finite thickness. Give one."
    if model.image_sign and aquifer.outer_radius < math.inf:
        yield "a straight boundary is not solved together with outer_radius. Leave one out."
