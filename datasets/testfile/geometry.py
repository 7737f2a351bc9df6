"""The aquifer, the wells and the places of observation, checked against one another.

A place on the map is `x` and `y`, or a distance and an angle from the pumped well.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from wellposed.datasets.keys import WELL_FLOWS, Value
from wellposed.datasets.testfile.faults import check_distinct, fault, measure, read_angle, size
from wellposed.datasets.testfile.schema import (
    AquiferKeys,
    LayerKeys,
    ObservationKeys,
    OtherWellKeys,
    WellKeys,
)
from wellposed.datasets.testfile.values import Ledger
from wellposed.forward.errors import suggest
from wellposed.forward.geometry import layer_edges
from wellposed.forward.models import model_or_none
from wellposed.forward.setup import (
    WATER_COMPRESSIBILITY,
    Aquifer,
    Layer,
    OtherWell,
    Probe,
    Screen,
    Well,
    located,
    on_a_map,
)

_ROUNDING = 1e-9
_DEPTHS = "Depths run down from the top of the aquifer (the initial water table), not from the ground."
_SIZES = ("thickness", "unsaturated_thickness", "lower_thickness", "outer_radius")
_PLACE_KEYS = ("distance", "angle", "x", "y", "screen", "depth", "lag", "radius", "casing_radius")
_SAME_PLACE = 1e-6
_NEAREST = 0.02
_FARTHEST = 1e5
_NOT_DEGREES = "Coordinates are lengths on a plane grid, such as UTM, not degrees of latitude and longitude."


@dataclass(frozen=True)
class Layout:
    """What an observation is placed in. `depths` are the highest and the lowest that can be observed."""

    aquifer: Aquifer
    well: Well
    other_wells: Sequence[OtherWell]
    depths: Screen


def read_aquifer(keys: AquiferKeys, layers: Sequence[LayerKeys], ledger: Ledger) -> Aquifer:
    """The `[aquifer]` table and the `[[layers]]`."""
    sizes = {name: ledger.geometry(name, getattr(keys, name), f"aquifer.{name}") for name in _SIZES}
    check_distinct((layer.name for layer in layers), "layers")
    aquifer = Aquifer(
        **{name: value for name, value in sizes.items() if value is not None},
        layers=tuple(_layer(layer, ledger) for layer in layers),
    )
    stated, total = sizes["thickness"], aquifer.thickness or 0.0
    if layers and stated and ("thickness" in ledger.parameters or not math.isclose(stated, total)):
        raise fault("aquifer.thickness", f"the layers give the thickness, {total:g} m. Leave it out.")
    if layers and all(layer.aquitard for layer in layers):
        raise fault("layers", "every layer is an aquitard. Leave that mark off the one that is tested.")
    return aquifer


def _layer(keys: LayerKeys, ledger: Ledger) -> Layer:
    place = f"layers[{keys.name}]"
    if set(keys.name) & set("[]/"):
        raise fault(f"{place}.name", "it becomes part of names like Kr[sand], so leave out brackets and /.")
    if keys.thickness is None or isinstance(keys.thickness, Mapping):
        raise fault(f"{place}.thickness", 'give a fixed thickness, like thickness = "8 m".')
    thickness = size(keys.thickness, "m", f"{place}.thickness")
    ledger.note_unit("thickness", keys.thickness)
    return Layer(keys.name, thickness, keys.aquitard)


def read_well(keys: WellKeys, aquifer: Aquifer, kind: str, ledger: Ledger) -> Well:
    """The `[well]` table."""
    radius = ledger.geometry("well_radius", keys.radius, "well.radius") or 0.0
    casing_radius = ledger.geometry("casing_radius", keys.casing_radius, "well.casing_radius") or 0.0
    screen = _screen(keys.screen, "", aquifer, ledger, "well.screen")
    if screen is not None:
        screen = _inside(screen, (0.0, aquifer.thickness or math.inf), aquifer, "well.screen")
    elif len(aquifer.layers) > 1:
        ledger.notes.append("the pumped well has no screen, so it is taken to be open to every layer")
    volume = size(keys.shut_in_volume, "m^3", "well.shut_in_volume")
    compressibility = ledger.geometry("compressibility", keys.compressibility, "well.compressibility")
    x, y = read_position(keys, "well", ledger) or (0.0, 0.0)
    pack_radius = size(keys.pack_radius, "m", "well.pack_radius")
    well = Well(
        radius,
        casing_radius,
        screen,
        keys.name,
        x,
        y,
        volume,
        compressibility or WATER_COMPRESSIBILITY,
        pack_radius,
    )
    if compressibility and not volume:
        raise fault("well.compressibility", "belongs to an interval that is shut in. Add shut_in_volume.")
    _check_well(well, aquifer, kind)
    return well


def _check_well(well: Well, aquifer: Aquifer, kind: str) -> None:
    if kind in ("slug", "pulse", "constant-head", "packer") and well.radius == 0:
        raise fault("well.radius", f"a {kind} test needs the radius of the well's screen. Add it to [well].")
    if kind == "packer" and well.screen is None and (aquifer.thickness or math.inf) == math.inf:
        raise fault(
            "aquifer.thickness",
            "a packer test needs the length of its interval. Give it as thickness, or as screen in [well].",
        )
    if kind == "pulse" and not well.shut_in_volume:
        raise fault(
            "well.shut_in_volume",
            'a pulse test needs the volume of water that is shut in. Add it to [well], like "25 L".',
        )
    if kind == "slug" and not well.storage:
        raise fault(
            "well.casing_radius",
            "a slug test needs the radius of the casing in which the level moves. Add it to [well].",
        )
    if well.shut_in_volume and well.casing_radius:
        raise fault(
            "well.casing_radius",
            "no level moves in an interval that is shut in. Keep one of casing_radius and shut_in_volume.",
        )
    if 0 < well.pack_radius <= well.radius:
        raise fault(
            "well.pack_radius",
            f"the filter pack lies outside the screen, so it must exceed radius ({well.radius:g} m).",
        )
    if well.radius >= aquifer.outer_radius:
        raise fault("aquifer.outer_radius", "must be greater than the radius of the well.")


def read_fixed_screen(value: Value, aquifer: Aquifer, place: str) -> Screen | None:
    """A screen that takes no priors: two depths, or the name of a layer."""
    scratch = Ledger()
    screen = _screen(value, "", aquifer, scratch, place)
    if scratch.parameters:
        raise fault(place, "takes no prior. Give its depths.")
    return screen


def read_other_screen(keys: OtherWellKeys, aquifer: Aquifer, ledger: Ledger) -> Screen | None:
    """The screen of one of the `[[other_wells]]`."""
    place = f"other_wells[{keys.name}].screen"
    screen = read_fixed_screen(keys.screen, aquifer, place)
    if screen is None and len(aquifer.layers) > 1:
        ledger.notes.append(f"{keys.name}: has no screen, so it is taken to be open to every layer")
    return screen and _inside(screen, (0.0, aquifer.thickness or math.inf), aquifer, place)


def depth_range(aquifer: Aquifer, model: str, ledger: Ledger) -> Screen:
    """The depths that can be observed: the aquifer, and the zones around it that the file speaks of."""
    parsed = model_or_none(model)
    above = "alpha" in ledger.parameters or (parsed is not None and parsed.top.has_layer)
    below = "Kr_lower" in ledger.parameters or (parsed is not None and parsed.underlain)
    top = -aquifer.unsaturated_thickness if above or math.isfinite(aquifer.unsaturated_thickness) else 0.0
    lower = aquifer.lower_thickness if below or math.isfinite(aquifer.lower_thickness) else 0.0
    return top, (aquifer.thickness or math.inf) + lower


def read_probe(keys: ObservationKeys, name: str, layout: Layout, ledger: Ledger) -> Probe:
    """Where an observation is made. Its times are filled in once its readings have been read."""
    place = f"observations[{name}]"
    if keys.quantity == "depletion":
        if given := keys.given(*_PLACE_KEYS, "transducer_depth"):
            raise fault(f"{place}.{given[0]}", "depletion is that of the whole stream. Leave it out.")
        return Probe(name, np.empty(0), quantity="depletion")
    probe = Probe(
        name,
        np.empty(0),
        screen=_observed_screen(keys, name, layout, ledger),
        quantity="rate" if keys.quantity in WELL_FLOWS else "drawdown",
        lag=ledger.geometry(f"lag[{name}]", keys.lag, f"{place}.lag") or 0.0,
        radius=size(keys.radius, "m", f"{place}.radius", zero=True),
        casing_radius=size(keys.casing_radius, "m", f"{place}.casing_radius", zero=True),
        transducer_depth=size(keys.transducer_depth, "m", f"{place}.transducer_depth", zero=True),
    )
    probe = _placed(probe, keys, layout, ledger)
    _check_distance(probe.distance, keys, layout.aquifer, layout.well, place)
    if probe.casing_radius and not probe.radius:
        raise fault(f"{place}.casing_radius", "the time lag also needs the screen's radius. Add radius.")
    if probe.lag and probe.radius:
        raise fault(place, "lag and radius both set the piezometer's time lag. Keep one of them.")
    if probe.transducer_depth and (probe.distance is not None or probe.is_flow):
        raise fault(f"{place}.transducer_depth", "is for the level in the tested well only. Leave it out.")
    if probe.distance is not None and probe.screen is None and len(layout.aquifer.layers) > 1:
        ledger.notes.append(f"{name}: has no screen or depth, so it reads the mean over every layer")
    return probe


def _observed_screen(keys: ObservationKeys, name: str, layout: Layout, ledger: Ledger) -> Screen | None:
    place = f"observations[{name}]"
    screen = _screen(keys.screen, f"[{name}]", layout.aquifer, ledger, f"{place}.screen")
    depth = ledger.geometry(f"depth[{name}]", keys.depth, f"{place}.depth")
    if depth is not None and screen is not None:
        raise fault(place, "give a screen or a depth, not both.")
    if depth is not None:
        return _inside((depth, depth), layout.depths, layout.aquifer, f"{place}.depth")
    return screen and _inside(screen, layout.depths, layout.aquifer, f"{place}.screen")


def _placed(probe: Probe, keys: ObservationKeys, layout: Layout, ledger: Ledger) -> Probe:
    """The probe with its distance and angle: as given, from its coordinates, or from another well's."""
    place = f"observations[{probe.name}]"
    if isinstance(keys.distance, str | int | float) and measure(keys.distance, "m", f"{place}.distance") == 0:
        raise fault(f"{place}.distance", "must be greater than 0. For the pumped well, leave it out.")
    distance = ledger.geometry(f"distance[{probe.name}]", keys.distance, f"{place}.distance")
    position = read_position(keys, place, ledger)
    if position is not None and (distance is not None or keys.angle is not None):
        key = "angle" if distance is None else "distance"
        raise fault(f"{place}.{key}", f"x and y give the {key} already. Keep one of them.")
    if distance is None and (other := _well_at(position, probe.name, layout.other_wells)):
        if not other.radius:
            raise fault(
                f"other_wells[{other.name}].radius",
                f"'{probe.name}' is read in this well, so it needs a radius. Add it.",
            )
        position, probe = (other.x, other.y), replace(probe, screen=probe.screen or other.screen)
    if position is not None:
        return _place_on_map(probe, position, layout.well, place)
    angle = probe.angle if keys.angle is None else read_angle(keys.angle, f"{place}.angle")
    return replace(probe, distance=distance, angle=angle)


def _check_distance(
    distance: float | None, keys: ObservationKeys, aquifer: Aquifer, well: Well, place: str
) -> None:
    if distance is None:
        if well.radius == 0 and keys.quantity not in WELL_FLOWS:
            raise fault(
                place,
                "without a distance this is the pumped well, which has no radius. "
                "Add a distance here, or a radius to [well].",
            )
    elif keys.quantity in WELL_FLOWS:
        raise fault(
            f"{place}.distance", "a flow rate is measured at the pumped well. Leave the distance out."
        )
    elif distance < well.radius * (1 - _ROUNDING):
        raise fault(
            f"{place}.distance",
            f"{distance:g} m is inside the pumped well, whose radius is {well.radius:g} m. "
            "Check the units, or leave the distance out for the pumped well itself.",
        )
    elif distance > aquifer.outer_radius:
        raise fault(
            f"{place}.distance",
            f"{distance:g} m is beyond the outer_radius of {aquifer.outer_radius:g} m. Correct one of them.",
        )


def _layer_depths(name: str, aquifer: Aquifer, place: str) -> Screen:
    names = [layer.name for layer in aquifer.layers]
    if name not in names:
        raise fault(place, f"no layer is named '{name}'. {suggest(name, names)}", names)
    top, bottom = layer_edges(aquifer)[names.index(name) :][:2].tolist()
    return top, bottom


def _screen(value: Value, label: str, aquifer: Aquifer, ledger: Ledger, place: str) -> Screen | None:
    if value is None:
        value = (None, None)
    if isinstance(value, str) and aquifer.layers:
        value = _layer_depths(value, aquifer, place)
    if not isinstance(value, list | tuple | np.ndarray) or len(value) != 2:
        raise fault(place, 'give the depths of its top and its bottom, like ["2 m", "7 m"].')
    top = ledger.geometry(f"screen_top{label}", value[0], place)
    bottom = ledger.geometry(f"screen_bottom{label}", value[1], place)
    if top is None and bottom is None:
        return None
    top, bottom = top or 0.0, (aquifer.thickness or math.inf) if bottom is None else bottom
    if top > bottom:
        raise fault(place, f"its top ({top:g} m) is below its bottom ({bottom:g} m). {_DEPTHS}")
    return top, bottom


def _inside(screen: Screen, limits: Screen, aquifer: Aquifer, place: str) -> Screen:
    """The screen, with ends that miss a limit only by the rounding of a unit conversion moved onto it."""
    if aquifer.thickness is None:
        raise fault(
            place,
            "a depth needs the aquifer's thickness. Add thickness to [aquifer] (it may be inf), "
            "or leave this out for a fully screened well.",
        )
    edges = (*limits, aquifer.thickness, *layer_edges(aquifer)[1:].tolist())
    top, bottom = (next((e for e in edges if math.isclose(e, end, rel_tol=_ROUNDING)), end) for end in screen)
    if top < limits[0] or bottom > limits[1]:
        extent = f"{top:g} m" if top == bottom else f"{top:g} to {bottom:g} m"
        raise fault(
            place,
            f"{extent} is outside the aquifer, which runs from {limits[0]:g} to {limits[1]:g} m. "
            f"Correct it or the thickness. {_DEPTHS}",
        )
    return top, bottom


def read_position(
    keys: WellKeys | ObservationKeys | OtherWellKeys, place: str, ledger: Ledger
) -> tuple[float, float] | None:
    """A table's `x` and `y` in metres, if it has them."""
    given = keys.given("x", "y")
    if not given:
        return None
    if len(given) == 1:
        raise fault(f"{place}.{'y' if given == ['x'] else 'x'}", "is missing. Give both x and y, or neither.")
    if isinstance(keys.x, Mapping) or isinstance(keys.y, Mapping):
        raise fault(f"{place}.x", "a coordinate takes no prior. For an uncertain place, give distance one.")
    position = measure(keys.x, "m", f"{place}.x"), measure(keys.y, "m", f"{place}.y")
    ledger.note_unit("distance", keys.x)
    return position


def check_apart(position: tuple[float, float], well: Well, place: str, mend: str) -> None:
    """Refuse a place inside the pumped well, or too far from it to be on the same grid."""
    distance = math.dist(position, (well.x, well.y))
    found = f"x and y lie {distance:.3g} m from the pumped well"
    if distance < max(well.radius * (1 - 1e-9), _NEAREST):
        raise fault(f"{place}.x", f"{found}, which is inside it. {mend} {_NOT_DEGREES}")
    if distance > _FARTHEST:
        raise fault(
            f"{place}.x",
            f"{found}, which is at x = {well.x:.10g} m, y = {well.y:.10g} m. "
            "Give [well] its x and y on the same grid, and check that none are swapped.",
        )


def _place_on_map(probe: Probe, position: tuple[float, float], well: Well, place: str) -> Probe:
    """The probe at these coordinates. At those of the pumped well, it is that well."""
    if math.dist(position, (well.x, well.y)) < _SAME_PLACE:
        return replace(located(probe, well, well.x, well.y), angle=probe.angle)
    check_apart(position, well, place, "For the pumped well itself, leave them out.")
    return located(probe, well, *position)


def _well_at(
    position: tuple[float, float] | None, name: str, others: Sequence[OtherWell]
) -> OtherWell | None:
    """The other well that is observed: the one at this position, or without one the well of this name."""
    if position is None:
        return next((other for other in others if other.name == name), None)
    near = (o for o in others if math.dist(position, (o.x, o.y)) < max(o.radius * (1 - 1e-9), _SAME_PLACE))
    return next(near, None)


def check_map(
    tables: Mapping[str, ObservationKeys],
    probes: Sequence[Probe],
    well: WellKeys,
    others: Sequence[OtherWell],
    model: str,
    ledger: Ledger,
) -> None:
    """Where directions count, none may be left to its default."""
    mapped = on_a_map(probes, others)
    if mapped and well.x is None:
        ledger.notes.append("the pumped well has no x and y, so it is taken to be at 0, 0")
    parsed = model_or_none(model)
    if not mapped and not (parsed and parsed.directional):
        return
    reason = "other places are on a map" if mapped else "horizontal anisotropy depends on direction"
    for probe in probes:
        if probe.distance is not None and probe.x is None and tables[probe.name].angle is None:
            raise fault(
                f"observations[{probe.name}].angle",
                f"{reason}, so a distance is not enough. Give x and y in its place, or add the angle.",
            )
