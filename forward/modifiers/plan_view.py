"""What is seen on a map: the grain of the aquifer, straight boundaries, a stream and a fracture."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from wellposed.forward.arrays import Complexes, Floats, Values
from wellposed.forward.geometry import Geometry, farthest, position_of
from wellposed.forward.modifiers.base import Boundary, Case, PlanModifier, Rules
from wellposed.forward.modifiers.radial import distance_range
from wellposed.forward.plan_view.view import PlanView, endless_rows, half_line, stretch_of_line

_ROUND = ("outer_radius", "a circular boundary", "a skin zone")


class HorizontalAnisotropy(PlanModifier):
    """Lengths along the major axis shrink by a^(1/4), and those across it grow by as much.

    The well becomes an ellipse, for which the mean of its half-axes stands.
    """

    parameters = ("horizontal_anisotropy", "major_axis")
    stage = 0
    directional = True
    not_with = (*_ROUND, "corner")
    words = "horizontal anisotropy"
    source = "Papadopulos (1965)"

    def arrange(self, view: PlanView, values: Values) -> PlanView:
        across = values["horizontal_anisotropy"] ** 0.25
        mean, skew = (1 / across + across) / 2, (1 / across - across) / 2 * np.exp(2j * values["major_axis"])
        view = replace(view, stretch=(mean, skew), radius=view.radius * mean)
        return replace(view, source=view.mapped(view.source), places=view.mapped(view.places))

    def warnings(self, case: Case, values: Mapping[str, float]) -> Iterator[str]:
        rays = {
            round(math.sin(2 * p.angle), 1) + 1j * round(math.cos(2 * p.angle), 1)
            for p in case.setup.probes
            if p.distance
        }
        if len(rays) < 3 and not case.setup.other_wells:
            yield (
                "The wells lie on fewer than three lines through the pumped well: too few to fix the "
                "anisotropy."
            )


class _Straight(PlanModifier):
    """Straight boundaries through every layer.

    The first is nearest to the tested well at `boundary_distance` and `boundary_angle`. Off a map, and unless
    it is stated, that angle is 0.
    """

    parameters: ClassVar[tuple[str, ...]] = ("boundary_distance", "boundary_angle")
    layout: ClassVar[tuple[str, ...]] = ("boundary_distance", "boundary_distance_2", "boundary_angle")
    group = "boundary"
    not_with: ClassVar[tuple[str, ...]] = ("outer_radius",)

    @cached_property
    def turns(self) -> dict[str, float]:
        """The direction of each boundary from the first, by the name of its distance."""
        return {boundary.distance: boundary.turn or 0.0 for boundary in self.boundaries}

    @property
    def ends_aquifer(self) -> bool:
        return all(boundary.ends_aquifer for boundary in self.boundaries)

    def _turns_freely(self, case: Case) -> bool:
        return case.setup.is_mapped or "boundary_angle" in case.stated

    def takes(self, case: Case) -> tuple[str, ...]:
        return tuple(name for name in self.names if name != "boundary_angle" or self._turns_freely(case))

    def plausible(self, name: str, case: Case) -> tuple[float, float] | None:
        if name not in self.turns:
            return None
        known = self.ends_aquifer and not self._turns_freely(case)
        return distance_range(case, farthest(case.setup, self.turns[name]) if known else 0.0)

    def rules(self, case: Case, geometry: Geometry, values: Values) -> Rules:
        setup, angle = case.setup, values.get("boundary_angle", np.zeros(1))
        outside = [probe.name for probe in setup.probes if not probe.in_well]
        places = dict(zip(outside, geometry.places.T, strict=False))
        places |= {other.name: np.array([position_of(other, setup)]) for other in setup.other_wells}
        for name, turn in self.turns.items():
            distance, normal = values[name], np.exp(-1j * (angle + turn))
            yield f"{name} must exceed the well's radius", distance > geometry.radius
            for place, position in places.items() if self.ends_aquifer else ():
                yield (
                    f"'{place}' lies beyond the boundary. Correct its angle or {name}",
                    (position * normal).real <= distance * (1 + 1e-9),
                )
            if "fracture_half_length" in values:
                towards = np.abs((np.exp(1j * values["fracture_angle"]) * normal).real)
                yield (
                    f"the fracture must end short of {name}",
                    towards * values["fracture_half_length"] < distance,
                )

    def warnings(self, case: Case, values: Mapping[str, float]) -> Iterator[str]:
        widened = math.exp(-min(values.get("skin", 0.0), 0.0)) if case.coupled else 1.0
        widest = max(values["r_skin"] if case.model.zoned else 0.0, values["well_radius"] * widened)
        if min(values[name] for name in self.turns) < 10 * widest:
            yield (
                "The boundary lies within ten radii of the well or its skin zone, where one image well "
                "describes it poorly."
            )

    def line(
        self, view: PlanView, values: Values, name: str = "boundary_distance"
    ) -> tuple[Floats, Complexes, Floats]:
        return view.line(values[name], values.get("boundary_angle", 0.0) + self.turns[name])


class NoFlowBoundary(_Straight):
    """An image well of the same rate in each boundary."""

    boundaries: ClassVar[tuple[Boundary, ...]] = (Boundary("no-flow"),)
    sign: ClassVar[float] = 1.0
    words = "a straight no-flow boundary"
    common = True

    def arrange(self, view: PlanView, values: Values) -> PlanView:
        for name in self.turns:
            distance, normal, _ = self.line(view, values, name)
            mirrored = view.places + 2 * (distance - (view.places * normal.conj()).real) * normal
            view = view.adding(mirrored, self.sign * view.weights)
        return view


class FixedHeadBoundary(NoFlowBoundary):
    """An image well of the opposite rate. The boundary gives exp(-q d) of the well's flow."""

    boundaries = (Boundary("fixed-head"),)
    sign = -1.0
    supplies = True
    words = "a straight fixed-head boundary"
    common = True

    def depletion(self, q: Complexes, view: PlanView, values: Values) -> Complexes:
        distance, normal, _ = self.line(view, values)
        return np.asarray(np.exp(-q * (distance - (view.source * normal.conj()).real - view.radius)))


class Corner(NoFlowBoundary):
    """Two no-flow boundaries, the second a right angle anticlockwise from the first: three image wells."""

    parameters = ("boundary_distance", "boundary_distance_2", "boundary_angle")
    boundaries = (Boundary("no-flow"), Boundary("no-flow", "boundary_distance_2", math.pi / 2))
    words = "two no-flow boundaries at a right angle"
    common = False


class Strip(_Straight):
    """Two parallel no-flow boundaries: four endless rows of image wells."""

    parameters = Corner.parameters
    boundaries = (Boundary("no-flow"), Boundary("no-flow", "boundary_distance_2", math.pi))
    words = "a strip between two no-flow boundaries"

    def plausible(self, name: str, case: Case) -> tuple[float, float] | None:
        """Half a turn is enough, since the other half swaps the two sides."""
        return (-math.pi / 4, 3 * math.pi / 4) if name == "boundary_angle" else super().plausible(name, case)

    def interchangeable(self, case: Case) -> tuple[str, ...]:
        on_axis = all(abs(math.cos(probe.angle)) < 1e-9 for probe in case.setup.probes if probe.distance)
        lopsided = self._turns_freely(case) or len(case.model.on(PlanModifier)) > 1
        return tuple(self.turns) if on_axis and not lopsided else ()

    def arrange(self, view: PlanView, values: Values) -> PlanView:
        (first, normal, _), (second, _, _) = (self.line(view, values, name) for name in self.turns)
        source, places = view.source * normal.conj(), view.places * normal.conj()
        direct, spacing = places.real - source.real, 2 * (first + second)
        mirrored = 2 * first - places.real - source.real
        across = np.concatenate([np.mod(direct, spacing), np.mod(mirrored, spacing)], axis=2)
        starts = np.concatenate([across, spacing - across], axis=2)
        if "fracture_half_length" not in values:  # Then left and right of the source are alike.
            rows = [(1.0, *endless_rows(starts, spacing, view.scales.reach))]
        else:
            halves = ((1.0, starts[..., :2]), (-1.0, starts[..., 2:]))
            rows = [(side, *endless_rows(half, spacing, view.scales.reach)) for side, half in halves]
        offsets = np.concatenate([side * points for side, points, _ in rows], axis=2)
        return replace(
            view,
            places=(source.real + offsets + 1j * places.imag) * normal,
            weights=np.concatenate([weights for _, _, weights in rows], axis=2),
        )


class Stream(_Straight):
    """A line that takes `streambed` times the drawdown, for each metre. The aquifer goes on beyond it.

    With β = streambed / 2 T, it is a row of recharging images of density β exp(-β ξ) from the mirror image
    outwards, and gives β exp(-q d) / (q + β) of the well's flow.
    """

    parameters = ("boundary_distance", "boundary_angle", "streambed")
    boundaries = (Boundary("stream"),)
    supplies = True
    not_with = ("outer_radius", "layers", "lower-layer", "an unsaturated zone", "an infinite thickness")
    words = "a stream with a leaky bed"
    source = "Hunt (1999)"
    common = True

    def _bed(self, view: PlanView, values: Values) -> tuple[Floats, Complexes, Floats, Floats]:
        """The line's distance and normal, how far the source lies beyond it, and β."""
        distance, normal, metre = self.line(view, values)
        beyond = (view.source * normal.conj()).real - distance
        return distance, normal, beyond, values["streambed"] / (2 * view.transmissivity * metre)

    def arrange(self, view: PlanView, values: Values) -> PlanView:
        distance, normal, beyond, rate = self._bed(view, values)
        places = view.places * normal.conj()
        away = np.abs(places.real - distance)
        nearest = np.maximum(
            np.hypot(away + np.abs(beyond), (places - view.source * normal.conj()).imag), 1e-3
        )
        scale = 0.5 * np.minimum(
            np.minimum(nearest, 1 / rate), np.maximum(view.scales.finest, 0.03 * nearest)
        )
        points, weights = half_line(scale, 20 / rate)
        weights = weights * np.exp(-rate * points)
        weights = np.where(points < view.scales.reach, weights / weights.sum(axis=2, keepdims=True), 0.0)
        side = np.where(beyond > 0, -1.0, 1.0)
        return view.adding((distance + side * (away + points) + 1j * places.imag) * normal, -weights)

    def depletion(self, q: Complexes, view: PlanView, values: Values) -> Complexes:
        _, _, beyond, rate = self._bed(view, values)
        return np.asarray(rate / (q + rate) * np.exp(-q * np.maximum(np.abs(beyond) - view.radius, 0.0)))


class VerticalFracture(PlanModifier):
    """The well draws evenly from a plane as high as its screen. Its level is that at the plane's middle."""

    parameters = layout = ("fracture_half_length", "fracture_angle")
    stage = 3
    round_well = False
    not_with = (*_ROUND, "flow-dimension")
    words = "a vertical fracture of uniform flux through the well"
    source = "Gringarten et al. (1974)"

    def takes(self, case: Case) -> tuple[str, ...]:
        """The direction is of no account to the well alone."""
        alone = all(probe.in_well for probe in case.setup.probes) and not case.setup.other_wells
        plain = all(part.stage in (1, 3) for part in case.model.on(PlanModifier))
        return self.names[:1] if alone and plain else self.names

    def refusals(self, case: Case) -> Iterator[str]:
        if any(probe.quantity == "depletion" for probe in case.setup.probes):
            yield "+vertical-fracture is not solved together with a stream's depletion. Leave one out."

    @staticmethod
    def tip(view: PlanView, values: Values) -> Complexes:
        return view.mapped(
            np.asarray(values["fracture_half_length"] * np.exp(1j * values.get("fracture_angle", 0.0)))
        )

    def arrange(self, view: PlanView, values: Values) -> PlanView:
        if not view.from_tested_well:
            return view
        tip = self.tip(view, values)[..., None]
        half, places = np.abs(tip), view.places[..., None] * tip.conj() / np.abs(tip)
        foot = np.clip(places.real, -half, half)
        finest = np.maximum(view.scales.finest[..., None], 1e-7 * half)
        gap = np.abs(places - foot)
        scale = 0.5 * np.maximum(np.minimum(gap, np.maximum(finest, 0.1 * gap)), 0.01 * finest)
        sides = [(side, *stretch_of_line(scale, half - side * foot)) for side in (1, -1)]
        offsets = np.concatenate([places - foot - side * points for side, points, _ in sides], axis=3)
        weights = np.concatenate([w for _, _, w in sides], axis=3) * view.weights[..., None] / (2 * half)
        shape = (len(offsets), offsets.shape[1], -1)
        return replace(
            view, radius=np.zeros((1, 1, 1)), places=offsets.reshape(shape), weights=weights.reshape(shape)
        )


class InfiniteConductivity(PlanModifier):
    """The level in the well is read at 0.732 of the half-length, which mimics one head in the fracture."""

    stage = 1
    implies = ("vertical-fracture",)
    words = "no loss of head along the fracture"
    source = "Gringarten et al. (1974)"

    def arrange(self, view: PlanView, values: Values) -> PlanView:
        moved = np.zeros((1, view.places.shape[1], 1))
        moved[:, view.in_well] = 0.732
        return replace(view, places=view.places + moved * VerticalFracture.tip(view, values))
