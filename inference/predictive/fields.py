"""A model's drawdown over a map, some of which may lie outside its aquifer."""

import cmath

import numpy as np

from wellposed.datasets.welltest import WellTest
from wellposed.forward.arrays import Booleans, Complexes, Floats, Values
from wellposed.forward.modifiers.base import Boundary
from wellposed.inference.predictive.draws import ModelDraws, scenario_of
from wellposed.inference.problem import ProblemPart


def normals(boundary: Boundary, values: Values) -> Complexes:
    """For each draw, the unit vector from the tested well to a straight boundary."""
    angles = values.get("boundary_angle", np.zeros_like(values[boundary.distance]))
    return np.asarray(np.exp(1j * (angles + (boundary.turn or 0.0))))


def _is_outside(member: ModelDraws, grid: WellTest, values: Values) -> Booleans:
    """As (draw, point)."""
    points = np.array([cmath.rect(probe.distance or 0.0, probe.angle) for probe in grid.setup.probes])
    outer_radius = values.get("outer_radius", np.full(len(member), grid.aquifer.outer_radius))
    outside = abs(points) > outer_radius[:, None]
    for boundary in member.model.boundaries:
        if boundary.ends_aquifer:
            across = (points * normals(boundary, values).conj()[:, None]).real
            outside |= (abs(points) if boundary.turn is None else across) > values[boundary.distance][:, None]
    return np.asarray(outside)


def field(member: ModelDraws, grid: WellTest, part: ProblemPart | None = None) -> Floats:
    """The drawdown (draw, point) at one time, and none beyond the aquifer's edge.

    It is that of the member's model, or of a simpler `part`.
    """
    scenario = scenario_of(part or member.part, grid)
    values = scenario.values(member.values, member.fit.seed)
    return np.where(_is_outside(member, grid, values), 0.0, np.nan_to_num(scenario.evaluate(values)))
