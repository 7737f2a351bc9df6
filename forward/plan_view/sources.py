"""From a source and its places, through the plan's modifiers, to weighted distances."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wellposed.forward.arrays import Complexes, Floats, Values
from wellposed.forward.geometry import Geometry
from wellposed.forward.modifiers.base import Model, PlanModifier
from wellposed.forward.plan_view.view import PlanView, Scales


class Rings(NamedTuple):
    """The source's radius, and for each place the distances and weights of the source and its images.

    `radii` and `weights` are (set, place, image), with one row if that serves all sets.
    """

    well: Floats
    radii: Floats
    weights: Floats


def plain_rings(well: Floats, distances: Floats) -> Rings:
    """One source, at a distance (set, place) from each place."""
    radii = np.maximum(distances, well[:, None])[:, :, None]
    return Rings(np.ascontiguousarray(np.broadcast_to(well, len(radii))).copy(), radii, np.ones(radii.shape))


class Plan:
    """What one geometry's places see of its source. `scales` is called only if a modifier is present."""

    def __init__(
        self, model: Model, geometry: Geometry, values: Values, scales: Callable[[], Scales]
    ) -> None:
        self._parts, self._geometry = model.on(PlanModifier), geometry
        if not self._parts:
            self.rings = geometry.remember(
                "rings", lambda: plain_rings(geometry.radius, np.abs(geometry.places - geometry.source))
            )
            return
        self._values = {name: value[:, None, None] for name, value in values.items()}
        finest, reach = scales()
        view = PlanView(
            source=np.full((1, 1, 1), geometry.source),
            radius=geometry.radius[:, None, None],
            places=geometry.places[:, :, None],
            weights=np.ones((1, 1, 1)),
            in_well=geometry.in_well,
            from_tested_well=not geometry.source,
            transmissivity=(values.get("Kr", np.nan) * geometry.thickness)[:, None, None],
            scales=Scales(finest[:, None, None], reach[:, None, None]),
        )
        for part in sorted(self._parts, key=lambda part: part.stage):
            view = part.arrange(view, self._values)
        radii = np.maximum(np.abs(view.places - view.source), view.radius)
        shape = np.broadcast_shapes(radii.shape, view.weights.shape)
        radii, weights = (np.broadcast_to(part, shape).copy() for part in (radii, view.weights))
        # A stream is not at any one distance, and may be close to the source.
        weights[:, geometry.depletions] = radii[:, geometry.depletions] = 0.0
        self._view, self.rings = (
            view,
            Rings(np.broadcast_to(view.radius.ravel(), shape[0]).copy(), radii, weights),
        )

    def put_depletions(self, response: Complexes, squares: Complexes) -> None:
        """Fill the rows that stand for a stream with 2 π T times its share of each mode's flow."""
        if not self._geometry.depletions:
            return
        from scipy.special import kve

        q, view = np.sqrt(squares)[:, None], self._view
        z = q * view.radius + 1e-30
        flux = np.where(np.abs(z) < 1e8, z * kve(1, z), np.sqrt(np.pi * z / 2))
        share: Complexes = np.asarray(2 * np.pi * view.transmissivity / flux, complex)
        for part in self._parts:
            share = share * part.depletion(q, view, self._values)
        response[:, self._geometry.depletions] = share
