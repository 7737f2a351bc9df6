"""Radial flow: from the decay constant q of a vertical mode to its drawdown F at each place, for a unit flux.

A mode obeys s'' + s'/r = q² s, so that around a well in open ground F = K0(q r) / (r_w q K1(q r_w)).
"""

import math
from dataclasses import replace

import numpy as np

from wellposed.forward.arrays import Complexes, Floats, Values, as_columns
from wellposed.forward.geometry import Geometry, spread
from wellposed.forward.modifiers.base import Model, RadialModifier
from wellposed.forward.plan_view.sources import Plan, Rings
from wellposed.forward.plan_view.view import Scales
from wellposed.forward.radial.ring import off_centre_echo, ring_response
from wellposed.forward.radial.uniform import uniform_response
from wellposed.forward.radial.zone import pass_through_zone

REACH = 25.0
"""Nothing is felt beyond this many times 1 / |q|."""


def radial_response(squares: Complexes, outer: Floats, rings: Rings, closed: bool = False) -> Complexes:
    """F for each parameter set, place and q². The radius `outer` broadcasts against q²."""
    if outer.min() == math.inf:
        return uniform_response(squares, rings)
    return ring_response(squares, outer, rings, closed)


def plan_for(model: Model, squares: Complexes, geometry: Geometry, values: Values) -> Plan:
    """The plan that is good for these modes."""

    def scales() -> Scales:
        sizes = np.sqrt(np.abs(squares))
        # One set's modes in a skin zone may come in several rows, which must all have the same rules.
        finest = np.zeros(1) if model.zoned else 1 / sizes.max(axis=1)
        return Scales(finest, np.minimum(REACH / sizes.min(axis=1), 1e20))

    return Plan(model, geometry, values, scales)


def lateral_response(
    model: Model,
    squares: Complexes,
    geometry: Geometry,
    values: Values,
    plan: Plan,
    outer: Floats | None = None,
) -> Complexes:
    """F through the radial link and the plan, without a skin zone. `outer` replaces the geometry's radius."""
    for part in model.on(RadialModifier):
        if (own := part.response(squares, geometry, as_columns(values))) is not None:
            return own
    outer = geometry.outer_radius[:, None] if outer is None else outer
    if geometry.source and outer.min() < math.inf:
        return uniform_response(squares, plan.rings) + off_centre_echo(squares, geometry)
    response = radial_response(squares, outer, plan.rings, geometry.closed)
    plan.put_depletions(response, squares)
    return response


def as_well(geometry: Geometry, values: Values) -> Geometry:
    """The formation sees the skin zone as a well. One more place, the last, is its face."""
    places = spread(geometry.places, len(values["r_skin"]))
    return replace(geometry, radius=values["r_skin"], places=np.column_stack([places, np.zeros(len(places))]))


def beyond_zone(
    model: Model, squares: Complexes, geometry: Geometry, values: Values, outer: Floats | None = None
) -> Complexes:
    """F of the formation, for the places of `as_well`."""
    wide = as_well(geometry, values)
    return lateral_response(model, squares, wide, values, plan_for(model, squares, wide, values), outer)


def zoned_response(
    model: Model, squares: Complexes, inside: Complexes, geometry: Geometry, values: Values, outer: Floats
) -> Complexes:
    """F of modes that pass through a skin zone on their own. `inside` is their q² there.

    Two more places follow: the share of the flux that crosses the zone's edge, and F at that edge.
    """
    formation = beyond_zone(model, squares, geometry, values, outer)
    response = np.insert(formation, -1, 1.0, axis=1)
    distances = geometry.distances
    distances = np.column_stack([distances, np.full((len(distances), 2), math.inf)])
    distances[:, geometry.depletions] = math.inf
    edges = np.minimum(values["r_skin"][:, None], outer)
    pass_through_zone(response, inside, values["Kr"] / values["Kr_skin"], geometry.radius, edges, distances)
    return response
