"""What one well's forcing does to the readings: a transfer function at some nodes, times a matrix."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wellposed.forward.arrays import Complexes, Floats, Integers, Values, some_sets
from wellposed.forward.assembly.chain import Chain
from wellposed.forward.assembly.structure import Structure
from wellposed.forward.compiled import share_out
from wellposed.forward.geometry import Geometry
from wellposed.forward.inversion import (
    Inversion,
    as_steps,
    forcing_size,
    hyperbola,
    last_change,
    pole_response,
    transient_inversion,
)
from wellposed.forward.modifiers.base import AT_REST, TimeModifier, WellModifier
from wellposed.forward.setup import ConstantHead, Forcing, OtherWell, Probe
from wellposed.forward.time import poles
from wellposed.forward.well import delay, inertance, port_of

_CONTOUR_TOLERANCE = {
    "horizontal": 1e-7,
    "cosine": 1e-5,
    "interface": 2e-5,
    "wavenumber": 2e-5,
    "elements": 1e-4,
}
_RAY_TOLERANCE, _RINGING_TOLERANCE, _FINE_TOLERANCE = 1e-5, 1e-7, 1e-11
_BLOCK = 2048
"""Readings whose coefficients are worked out together, which bounds the scratch memory."""


def slices_of(probes: Sequence[Probe]) -> tuple[slice, ...]:
    """Each probe's readings among all."""
    ends = np.cumsum([len(probe.times) for probe in probes])
    return tuple(slice(end - len(probe.times), end) for probe, end in zip(probes, ends, strict=True))


def _matrix(inversion: Inversion, probe: Probe) -> Floats:
    """The real matrix that takes the interleaved real and imaginary parts of H to the readings."""
    reference = (
        0 if probe.reference_time is None else inversion.coefficients(np.array([probe.reference_time]))
    )
    matrix = np.empty((2 * len(inversion.nodes), len(probe.times)))
    for start in range(0, len(probe.times), _BLOCK):
        block = slice(start, start + _BLOCK)
        matrix[:, block] = (inversion.coefficients(probe.times[block]) - reference).conj().view(float).T
    return matrix


class Drive:
    """The forcing of the tested well, or of an `other`. What depends on times alone is done once."""

    def __init__(self, structure: Structure, fine: bool, other: OtherWell | None = None) -> None:
        self.structure, self.other, self._fine = structure, other, fine
        setup = structure.case.setup
        self.forcing: Forcing = other.forcing if other else setup.forcing
        self.probes, self.slices = setup.probes, slices_of(setup.probes)
        if other and as_steps(other.forcing).times[0] < 0 and not structure.case.model.on(TimeModifier):
            # Readings are the fall since time zero, whatever was running by then.
            self.probes = tuple(replace(p, reference_time=p.reference_time or 0.0) for p in self.probes)
        references = [probe.reference_time for probe in self.probes if probe.reference_time is not None]
        self.times = np.concatenate([*(probe.times for probe in self.probes), references])
        self.prepare()

    @property
    def tolerance(self) -> float:
        if self._fine:
            return _FINE_TOLERANCE
        # A permeable zone empties at once under a held head, and errors are a share of that surge.
        surge = self.forcing.kind == "constant-head" and self.structure.case.model.zoned
        return _CONTOUR_TOLERANCE[self.structure.route] / (100 if surge else 1)

    def use(self, inversion: Inversion, tolerance: float = _RAY_TOLERANCE) -> None:
        self.p, self.contour = inversion.nodes[None], inversion.contour
        self.matrices = tuple(_matrix(inversion, probe) for probe in self.probes)
        fine = self._fine or len(inversion.nodes) == 1
        self.chain = Chain(self.structure, inversion.nodes, _FINE_TOLERANCE if fine else tolerance)

    def prepare(self) -> None:
        stated = (part.inversion(self.forcing) for part in self.structure.case.model.on(TimeModifier))
        self.use(next(stated, None) or transient_inversion(self.forcing, self.times, self.tolerance))

    def invert(self, transfer: Complexes, matrices: Sequence[Floats]) -> Floats:
        out, parts = np.empty((len(transfer), self.slices[-1].stop)), transfer.view(float)

        def work(first: int, stride: int) -> None:
            for index in range(first, len(self.slices), stride):
                np.matmul(parts[:, index], matrices[index], out=out[:, self.slices[index]])

        share_out(work, len(self.slices), 0.25 * out.size * parts.shape[2] / len(self.slices))
        return out

    def readings(self, geometry: Geometry, values: Values) -> Floats:
        """(parameter set, reading) for the solver's values."""
        return self.invert(self.chain.transfer(self.p, geometry, values, self.other), self.matrices)


class Ringing(Drive):
    """A start from rest in a well whose water has inertia. See `poles`."""

    def prepare(self) -> None:
        self.use(
            transient_inversion(self.forcing, self.times, self.tolerance / 10, poles.ANGLE),
            _RINGING_TOLERANCE,
        )
        tolerance = _FINE_TOLERANCE if self._fine else _RINGING_TOLERANCE
        self._steep = Chain(self.structure, np.exp([1j * poles.STEEPEST]), tolerance)

    def readings(self, geometry: Geometry, values: Values) -> Floats:
        transfer = self.chain.transfer(self.p, geometry, values, self.other)
        m = np.broadcast_to(np.asarray(inertance(self.structure.case, values)), (len(transfer), 1))

        def some(sets: Integers) -> tuple[Geometry, Values]:
            return geometry.rows(sets), some_sets(values, sets)

        def load(p: Complexes, sets: Integers) -> Complexes:
            port = self._steep.port(p, *some(sets))
            return np.asarray((port.Z * np.asarray(port.y))[:, 0] - m[sets] * p**2)

        roots, found = poles.find_poles(load, m[:, 0])
        if not len(sets := np.flatnonzero(found)):
            return self.invert(transfer, self.matrices)
        roots = roots[sets]
        beside = self._steep.transfer(
            roots[:, None] * [1 + poles.STEP, 1 - poles.STEP], *some(sets), self.other
        )
        residues = (beside[:, :, 0] - beside[:, :, 1]) * (roots * poles.STEP / 2)[:, None]
        rest = transfer[sets]
        poles.take_out(rest, self.p[0], self.contour, roots, residues)
        transfer[sets] = rest
        out = self.invert(transfer, self.matrices)
        for index, (probe, part) in enumerate(zip(self.probes, self.slices, strict=True)):
            times = np.append(probe.times, probe.reference_time or 0.0)
            waves = 2 * (residues[:, index, None] * pole_response(self.forcing, roots, times)).real
            out[sets, part] += waves[:, :-1] - (0.0 if probe.reference_time is None else waves[:, -1:])
        return out


class ShutIn(Drive):
    """A head held until `duration` D. The flow and the casing's emptying are one pumping history, Q.

    After D its effect at node p is that of a step of p ∫ Q(τ) exp(p (D - τ)) dτ. That integral is the inverse
    at D of Q(p') / (p' - p), taken on a second contour once its pole at p is out. Stages add up.
    """

    def prepare(self) -> None:
        assert isinstance(self.forcing, ConstantHead)
        end, history = self.forcing.duration, as_steps(self.forcing)
        shares = np.diff(history.rates, prepend=0.0) / self.forcing.drawdown
        lengths = end - history.times

        def since(start: float, at: Floats) -> Floats:
            return np.where(last_change(np.array([start]), at) == 0, at - start, 0.0)

        lags = [since(start, self.times) for start in (*history.times, end)]
        step = transient_inversion(
            ConstantHead(self.forcing.drawdown), np.concatenate([*lags, lengths]), self.tolerance / 10
        )

        def while_held(at: Floats) -> Complexes:
            stages = zip(history.times, shares, strict=True)
            total = sum(share * step.coefficients(since(start, at)) for start, share in stages)
            return np.asarray(total * (since(end, at) == 0)[:, None])

        nodes = step.nodes
        contours = (
            hyperbola(lengths[-1], lengths[0] * wider, self.tolerance / 10)
            for wider in np.linspace(1, 1.5, 11)
        )
        second, weights = max(contours, key=lambda contour: np.abs(contour[0][:, None] / nodes - 1).min())
        self.use(Inversion(nodes, while_held))
        later = Inversion(nodes, lambda at: step.coefficients(since(end, at)))
        self._later = tuple(_matrix(later, probe) for probe in self.probes)
        waves = (weights * (np.exp(np.outer(second, lengths)) @ shares) / 2)[:, None]
        self._upper, self._lower = (
            waves / (second[:, None] - nodes),
            waves.conj() / (second.conj()[:, None] - nodes),
        )
        self._own = (
            np.exp(np.outer(nodes, lengths)) @ shares - self._upper.sum(axis=0) - self._lower.sum(axis=0)
        )
        self._all = np.append(nodes, second)[None]

    def readings(self, geometry: Geometry, values: Values) -> Floats:
        chain, count = self.chain, self.p.shape[1]
        port = chain.port(self._all, geometry, values)
        drawn = 1 / port.Z + (0.0 if port.y is None else port.y)
        pumped = drawn[:, 0] / self._all
        state = (
            pumped[:, :count] * self._own
            + pumped[:, count:] @ self._upper
            + pumped[:, count:].conj() @ self._lower
        )
        levels, Z = port.levels[:, :, :count], port.Z[:, :, :count]
        held = chain.at_probes(levels, 1.0) / Z
        freed = chain.at_probes(levels, 0.0) * ((state * self.p)[:, None] / (Z * drawn[:, :, :count]))
        for transfer in (held, freed):
            delay(transfer, self.p, chain.case.setup, geometry, values)
        return self.invert(held, self.matrices) + self.invert(freed, self._later)


class MovingRadius(Drive):
    """Steady flow inside R(t) = r_w + sqrt(π Kr t / (1.4 Ss)) (Huang et al. 2015, equation 18)."""

    def prepare(self) -> None:
        references = [-math.inf if p.reference_time is None else p.reference_time for p in self.probes]
        times = np.append(self.times[: self.slices[-1].stop], references)
        elapsed = np.maximum(times - as_steps(self.forcing).times[0], 0.0)
        self._elapsed, self._index = np.unique(elapsed, return_inverse=True)
        self.p = np.full((1, len(self._elapsed)), AT_REST, complex)
        self.chain = Chain(self.structure, self.p[0], _FINE_TOLERANCE)

    def readings(self, geometry: Geometry, values: Values) -> Floats:
        case, times, index = self.structure.case, self._elapsed, self._index
        reach = np.sqrt(math.pi / 1.4 * (values["Kr"] / values["Ss"])[:, None] * np.maximum(times, 1e-30))
        outer = np.minimum(geometry.radius[:, None] + reach, geometry.outer_radius[:, None])
        response = self.chain.aquifer(self.p, geometry, values, outer)
        levels = port_of(case, self.p, response, geometry, values).levels
        drawdown = np.where(times > 0, forcing_size(self.forcing)[1] * levels.real, 0.0)
        return np.hstack(
            [
                drawdown[:, place, index[part]] - drawdown[:, place, reference, None]
                for place, part, reference in zip(
                    self.chain.places, self.slices, index[self.slices[-1].stop :], strict=True
                )
            ]
        )


def drives_of(structure: Structure, fine: bool) -> tuple[Drive, ...]:
    """That of the tested well, and then those of the others."""
    model, setup = structure.case.model, structure.case.setup
    kind = Drive
    if model.quasi_steady:
        kind = MovingRadius
    elif isinstance(setup.forcing, ConstantHead) and setup.forcing.duration < math.inf:
        kind = ShutIn
    elif model.overriding(WellModifier, "inertance") and not model.on(TimeModifier):
        kind = Ringing
    return tuple(kind(structure, fine, other) for other in (None, *setup.other_wells))
