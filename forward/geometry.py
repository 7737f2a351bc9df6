"""The geometry of a test as arrays over a batch, so that any of its values can be a parameter."""

import math
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from wellposed.forward.arrays import Booleans, Floats, Values
from wellposed.forward.models import Model
from wellposed.forward.setup import Setup
from wellposed.forward.uniform import Rings

_Number = TypeVar("_Number", bound=np.generic)


@dataclass(frozen=True, eq=False)
class Geometry:
    """Each array has a row for each parameter set, or one row for all.

    The places are the probes outside the pumped well, in order, and then its face if that is needed.
    """

    thickness: Floats
    unsaturated_thickness: Floats
    lower_thickness: Floats
    outer_radius: Floats
    casing_radius: Floats
    screen: Floats
    place_screens: Floats
    rings: Rings
    has_face: bool


def stated_geometry(setup: Setup) -> dict[str, float]:
    """Every geometry value that the setup states, under its parameter name.

    A screen that was left out has no names: it follows the thickness.
    """
    aquifer, well = setup.aquifer, setup.well
    stated = {
        "thickness": aquifer.thickness or 1.0,
        "unsaturated_thickness": aquifer.unsaturated_thickness,
        "lower_thickness": aquifer.lower_thickness,
        "outer_radius": aquifer.outer_radius,
        "well_radius": well.radius,
        "casing_radius": well.casing_radius,
    }
    if well.screen:
        stated["screen_top"], stated["screen_bottom"] = well.screen
    for probe in setup.probes:
        stated[f"lag[{probe.name}]"] = probe.lag
        if probe.distance is None:
            continue
        stated[f"distance[{probe.name}]"] = probe.distance
        if probe.screen and probe.screen[0] == probe.screen[1]:
            stated[f"depth[{probe.name}]"] = probe.screen[0]
        elif probe.screen:
            stated[f"screen_top[{probe.name}]"], stated[f"screen_bottom[{probe.name}]"] = probe.screen
    return stated


def build_geometry(setup: Setup, model: Model, values: Values, has_face: bool) -> Geometry:
    """The stated geometry, with whatever `values` holds of it put in its place."""
    known: dict[str, Any] = {**stated_geometry(setup), **values}
    count = max((len(column) for column in values.values()), default=1)

    def table(columns: list[Any]) -> Floats:
        out = np.empty((count, len(columns)))
        for index, column in enumerate(columns):
            out[:, index] = column
        return out

    def column(name: str) -> Floats:
        return table([known[name]]).ravel()

    def screen(suffix: str) -> list[Any]:
        if f"depth{suffix}" in known:
            return [known[f"depth{suffix}"]] * 2
        return [
            known.get(f"screen_top{suffix}", 0.0),
            known.get(f"screen_bottom{suffix}", known["thickness"]),
        ]

    outside = [probe for probe in setup.probes if probe.distance is not None]
    distance = table([known[f"distance[{p.name}]"] for p in outside] + [known["well_radius"]] * has_face)
    ends = [end for probe in outside for end in screen(f"[{probe.name}]")] + screen("") * has_face
    image = distance
    if "boundary_distance" in known:
        cosines = np.array([math.cos(probe.angle) for probe in outside] + [0.0] * has_face)
        twice = 2 * column("boundary_distance")[:, None]
        image = np.sqrt(distance**2 + twice**2 - 2 * distance * twice * cosines)
    return Geometry(
        thickness=column("thickness"),
        unsaturated_thickness=column("unsaturated_thickness"),
        lower_thickness=column("lower_thickness"),
        outer_radius=column("outer_radius"),
        casing_radius=column("casing_radius"),
        screen=table(screen("")),
        place_screens=table(ends).reshape(count, -1, 2),
        rings=Rings(column("well_radius"), distance, image, model.image_sign),
        has_face=has_face,
    )


def spread(array: NDArray[_Number], count: int) -> NDArray[_Number]:
    """An array with one row for each of `count` parameter sets."""
    return array if len(array) == count else np.repeat(array, count, axis=0)


def spread_rings(rings: Rings, count: int) -> Rings:
    """The radii with one row for each of `count` parameter sets."""
    well, distance, image = (spread(array, count) for array in (rings.well, rings.distance, rings.image))
    return Rings(well, distance, image, rings.image_sign)


def widened(geometry: Geometry, skin: Floats) -> Geometry:
    """The geometry with the effective radius r_w exp(-skin) where the skin is negative (Hurst et al. 1969).

    A place inside that radius is moved out to it.
    """
    rings = spread_rings(geometry.rings, len(skin))
    well = rings.well * np.exp(-np.minimum(skin, 0.0))
    distance, image = np.maximum(rings.distance, well[:, None]), np.maximum(rings.image, well[:, None])
    return replace(geometry, rings=Rings(well, distance, image, rings.image_sign))


def layout_rules(setup: Setup, model: Model, geometry: Geometry, values: Values) -> dict[str, Booleans]:
    """For each rule that a layout must obey, stated with its mend, which parameter sets obey it."""
    slack = 1 + 1e-9
    top, bottom = geometry.screen.T
    rules = {
        "the pumped well's screen must lie between depth 0 and the thickness": (
            (top >= 0) & (top <= bottom) & (bottom <= geometry.thickness * slack)
        ),
        "outer_radius must exceed the well's radius": geometry.outer_radius > geometry.rings.well,
    }
    if geometry.has_face:
        rules["the level in the pumped well is infinite unless it has a radius and its screen a length"] = (
            geometry.rings.well > 0
        ) & (top < bottom)
    if model.image_sign:
        rules["a straight boundary is not solved together with outer_radius. Leave one out"] = (
            geometry.outer_radius == math.inf
        )
    highest, lowest = np.zeros(1), geometry.thickness
    if "alpha" in model.added_parameters:
        highest = -geometry.unsaturated_thickness
    if model.has("lower-layer"):
        lowest = lowest + geometry.lower_thickness
    if "r_skin" in values:
        rules["r_skin must be at least the well's radius"] = values["r_skin"] >= geometry.rings.well
        if "boundary_distance" in values:
            rules["boundary_distance must exceed r_skin"] = values["boundary_distance"] > values["r_skin"]
    if "boundary_distance" in values:
        rules["boundary_distance must exceed the well's radius"] = (
            values["boundary_distance"] > geometry.rings.well
        )
    for place, probe in enumerate(probe for probe in setup.probes if probe.distance is not None):
        (top, bottom), distance = geometry.place_screens[:, place].T, geometry.rings.distance[:, place]
        rules[
            f"the screen of '{probe.name}' lies outside the layers of model '{model.name}'. Correct its "
            "depths; only 'unsaturated' has negative depths, and only +lower-layer depths below the thickness"
        ] = (top >= highest * slack) & (top <= bottom) & (bottom <= lowest * slack)
        rules[f"the distance of '{probe.name}' must lie between the well's radius and outer_radius"] = (
            (distance > 0) & (distance * slack >= geometry.rings.well) & (distance <= geometry.outer_radius)
        )
        if "boundary_distance" in values:
            rules[f"'{probe.name}' lies beyond the boundary. Correct its angle or boundary_distance"] = (
                distance * math.cos(probe.angle) <= values["boundary_distance"] * slack
            )
    return rules
