"""A model prepared for one test: parameter sets in, readings out.

With G the drawdown per unit rate, Z = G at the well face + skin / (2 π Kr l) and C = π r_c², the aquifer
takes 1 / (1 + C p Z) of a pumped rate, 1 / Z of a held drawdown and C p / (1 + C p Z) of a slug.
"""

import math
from collections.abc import Collection, Mapping
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from wellposed.forward import wavenumber
from wellposed.forward.arrays import Booleans, Complexes, Floats, Values
from wellposed.forward.compiled import share_out
from wellposed.forward.elements import element_response
from wellposed.forward.errors import InputError
from wellposed.forward.geometry import Geometry, build_geometry, layout_rules, stated_geometry, widened
from wellposed.forward.inversion import (
    Inversion,
    as_steps,
    forcing_size,
    periodic_inversion,
    rate_at,
    transient_inversion,
)
from wellposed.forward.models import Model, parse_model
from wellposed.forward.modes import cosine_series, modal_response
from wellposed.forward.parameters import EQUIVALENTS, check_range
from wellposed.forward.setup import Oscillation, Probe, Setup
from wellposed.forward.structure import structure_of
from wellposed.forward.vertical import Quadrature

_CONTOUR_TOLERANCE = {"horizontal": 1e-7, "cosine": 1e-5, "wavenumber": 2e-5, "elements": 1e-4}
_RAY_TOLERANCE, _FINE_TOLERANCE = 1e-5, 1e-11
_FAINT = 5e-3
"""Below this share of the drawdown near the well, a probe's peak needs the fine tolerance."""
_BLOCK = 2048
"""Readings whose coefficients are worked out together, which bounds the scratch memory."""


class Predictor:
    """Everything that depends on times and geometry alone is worked out once, here.

    `given` names the parameters that the user stated, and `varying` the geometry values that will be
    passed as parameters. Both can decide whether the flow has a vertical part.
    """

    def __init__(
        self, setup: Setup, model: Model, given: Collection[str], varying: Collection[str], fine: bool = False
    ) -> None:
        self.setup, self.model, self._given, self._varying, self._fine = setup, model, given, varying, fine
        self.structure = structure_of(setup, model, given, varying)
        self.geometry_names = frozenset(stated_geometry(setup))
        self._shaping = {name for name in self.geometry_names if not name.startswith("lag[")}
        self._shaping |= {"boundary_distance"} if model.image_sign else set()
        self._geometry = build_geometry(setup, model, {}, self.structure.has_face)
        ends = np.cumsum([len(probe.times) for probe in setup.probes])
        self.slices = tuple(slice(end - len(p.times), end) for p, end in zip(setup.probes, ends, strict=True))
        self.times = np.concatenate([probe.times for probe in setup.probes])
        outside = np.cumsum([probe.distance is not None for probe in setup.probes]) - 1
        self._places = np.where([probe.distance is None for probe in setup.probes], -1, outside)
        if not model.has("approximate"):
            inversion = self._inversion()
            self._nodes = inversion.nodes
            self._matrices = tuple(_matrix(inversion, probe) for probe in setup.probes)

    def _inversion(self) -> Inversion:
        forcing = self.setup.forcing
        if self.model.has("steady"):
            size = forcing_size(forcing)[1]
            return Inversion(np.zeros(1, complex), lambda at: np.full((len(at), 1), size, complex))
        if self.model.has("periodic") and isinstance(forcing, Oscillation):
            return periodic_inversion(forcing)
        references = [p.reference_time for p in self.setup.probes if p.reference_time is not None]
        times = np.append(self.times, references)
        tolerance = _FINE_TOLERANCE if self._fine else _CONTOUR_TOLERANCE[self.structure.route]
        if forcing.kind == "constant-head" and self.model.has("skin-zone") and not self._fine:
            tolerance /= 100  # A permeable zone empties at once, and errors are a share of that surge.
        return transient_inversion(forcing, times, tolerance)

    def __call__(self, **values: ArrayLike) -> Floats:
        """Readings (parameter set, reading) for numbers or arrays in SI units, after checking them.

        Errors are a fixed share of the drawdown near the well. Where the test barely reaches a probe, far
        below anything measurable, the set is computed again so that the error is small against that peak.
        """
        batch = _as_batch(values)
        self.check(batch)
        out = self.evaluate(batch)
        if (
            self.structure.route != "elements"
            and (faint := self._faint(out, self.solver_values(batch))).any()
        ):
            out[faint] = self.finer.evaluate({name: column[faint] for name, column in batch.items()})
        return out

    def _faint(self, out: Floats, own: Values) -> Booleans:
        peaks = np.maximum.reduceat(np.abs(out), [part.start for part in self.slices], axis=1)
        kind = self.setup.forcing.kind
        faintest = peaks[:, (self._places >= 0) | (kind == "slug")].min(axis=1, initial=math.inf)
        near_well: float | Floats = abs(self._forcing_size[1]) * 0.2
        if kind in ("pumping", "oscillatory"):
            near_well = near_well / (own["Kr"] * min(self._geometry.thickness[0], 100.0))
        return np.asarray(
            faintest < near_well * (_FAINT if self.structure.route != "horizontal" else _FAINT**2)
        )

    @cached_property
    def finer(self) -> "Predictor":
        """The same model, several times slower and smooth to about 1e-9, as derivatives need."""
        return Predictor(self.setup, self.model, self._given, self._varying, fine=True)

    def check(self, values: Values) -> None:
        """Raise if a parameter is missing or a parameter set breaks a rule."""
        for name in self.structure.parameters:
            other = EQUIVALENTS.get(name, name)
            if name not in values and other not in values:
                wanted = name if other == name else f"{other} (or {name})"
                raise InputError(f"model '{self.model.name}' needs a value for {wanted}. Give it one.")
        for name, column in values.items():
            check_range(name, column)
        for rule, obeyed in self._rules(values).items():
            if not obeyed.all():
                raise InputError(f"{rule}.")

    def admissible(self, values: Values) -> Booleans:
        """Which parameter sets describe a layout that can exist and is solved."""
        admitted = np.ones(len(next(iter(values.values()))), bool)
        for obeyed in self._rules(values).values():
            admitted &= obeyed
        return admitted

    def _rules(self, values: Values) -> dict[str, Booleans]:
        used = {name: values[name] for name in self.structure.parameters if name in values}
        geometry = self._geometry_for(values)
        if geometry is self._geometry and "r_skin" not in used:
            rules = dict(self._broken_rules)
        else:
            rules = layout_rules(self.setup, self.model, geometry, used)
        if (effective := self._effective(geometry, used)) is not geometry:
            room = np.minimum(used.get("r_skin", math.inf), used.get("boundary_distance", math.inf))
            rules[
                "a negative skin widens this well to radius * exp(-skin), which must stay inside r_skin, "
                "outer_radius and boundary_distance. Raise skin"
            ] = (used["skin"] >= 0) | (effective.rings.well < np.minimum(room, geometry.outer_radius))
        storage = values.get("Ss", values.get("S"))
        if self.structure.needs_storage and storage is not None:
            rules["with no storage and no source of water the drawdown is infinite. Give S above 0"] = (
                storage + used.get("Sy", 0.0) > 0
            )
        if self.setup.aquifer.thickness == math.inf and ("T" in values or "S" in values):
            rules["T and S have no meaning for an infinite thickness. Give Kr and Ss"] = np.zeros(1, bool)
        if self.setup.aquifer.thickness is None and ("Kr" in values or "Ss" in values):
            rules["Kr and Ss need a thickness. Give [aquifer] thickness, or T and S"] = np.zeros(1, bool)
        return rules

    @cached_property
    def _broken_rules(self) -> dict[str, Booleans]:
        rules = layout_rules(self.setup, self.model, self._geometry, {})
        return {rule: obeyed for rule, obeyed in rules.items() if not obeyed.all()}

    def _geometry_for(self, values: Values) -> Geometry:
        moved = {name: values[name] for name in self._shaping.intersection(values)}
        return (
            build_geometry(self.setup, self.model, moved, self.structure.has_face)
            if moved
            else self._geometry
        )

    def _effective(self, geometry: Geometry, own: Values) -> Geometry:
        if "skin" in own and not self.structure.negative_skin and (own["skin"] < 0).any():
            return widened(geometry, own["skin"])
        return geometry

    def solver_values(self, values: Values) -> dict[str, Floats]:
        """The parameters that the model uses, with T, S and anisotropy turned into Kr, Ss and Kz."""
        thickness = values.get("thickness", self._geometry.thickness)
        own: dict[str, Floats] = {}
        for name in self.structure.parameters:
            if name in values:
                own[name] = values[name]
            else:
                own[name] = values[EQUIVALENTS[name]] * (own["Kr"] if name == "Kz" else 1 / thickness)
        own.setdefault("Ss", np.zeros_like(own["Kr"]))
        return own

    def evaluate(self, values: Values) -> Floats:
        """Readings (parameter set, reading) for contiguous arrays of one length, unchecked."""
        own, geometry = self.solver_values(values), self._geometry_for(values)
        out = np.empty((len(own["Kr"]), len(self.times)))
        if not len(out):
            return out
        if self.model.has("approximate"):
            self._moving_radius(out, geometry, own)
        else:
            transfer = self._transfer(geometry, own, values).view(float)

            def invert(first: int, stride: int) -> None:
                for index in range(first, len(self.slices), stride):
                    np.matmul(transfer[:, index], self._matrices[index], out=out[:, self.slices[index]])

            share_out(invert, len(self.slices), 0.25 * out.size * transfer.shape[2] / len(self.slices))
        if self._at_start is not None:
            out += self._at_start
        scale = self._scale(values)
        if scale is not None:
            out *= scale
        if "well_loss" in own:
            out += (
                own["well_loss"][:, None]
                * self._signed_squares
                * (1 if scale is None else scale * abs(scale))
            )
        return out

    def phasors(self, values: Values) -> Complexes:
        """For a +periodic model, the phasor X of each probe: its drawdown is Im(X exp(i (ω t + phase)))."""
        transfer = self._transfer(self._geometry_for(values), self.solver_values(values), values)[:, :, 0]
        scale = self._scale(values)
        return np.asarray(transfer * forcing_size(self.setup.forcing)[1] * (1 if scale is None else scale))

    def _scale(self, values: Values) -> Floats | None:
        name, size = self._forcing_size
        if name not in values and "rate_factor" not in values:
            return None
        return np.asarray(values.get(name, size) / size * values.get("rate_factor", 1.0))[:, None]

    @cached_property
    def _forcing_size(self) -> tuple[str, float]:
        return forcing_size(self.setup.forcing)

    @cached_property
    def _signed_squares(self) -> Floats:
        """Q |Q| at the readings in the pumped well (Jacob 1947), and 0 at the others."""
        history, squares = as_steps(self.setup.forcing), np.zeros(len(self.times))
        for probe, part in zip(self.setup.probes, self.slices, strict=True):
            if probe.distance is None:
                reference = -math.inf if probe.reference_time is None else probe.reference_time
                rates = rate_at(history, np.append(probe.times, max(reference, history.times[0])))
                squares[part] = (rates * abs(rates))[:-1] - rates[-1] * abs(rates[-1])
        return squares

    @cached_property
    def _at_start(self) -> Floats | None:
        """The level that a slug or a held drawdown gives the well at t = 0 exactly."""
        if self.setup.forcing.kind not in ("slug", "constant-head") or self.model.has("steady"):
            return None
        in_well = np.concatenate([(p.times == 0) & (p.distance is None) for p in self.setup.probes])
        return in_well * self._forcing_size[1] if in_well.any() else None

    @cached_property
    def _rays(self) -> wavenumber.Rays:
        tolerance = _FINE_TOLERANCE if self._fine or len(self._nodes) == 1 else _RAY_TOLERANCE
        return wavenumber.choose_rays(self._nodes, tolerance)

    @cached_property
    def _quadrature(self) -> Quadrature:
        return wavenumber.quadrature(self._rays, self._geometry)

    @cached_property
    def _series(self) -> tuple[Floats, Floats]:
        return cosine_series(self.model, self._geometry)

    def _series_for(self, geometry: Geometry) -> tuple[Floats, Floats] | None:
        if self.structure.route != "cosine":
            return None
        shape = ("thickness", "screen", "place_screens")
        unmoved = all((getattr(geometry, name) == getattr(self._geometry, name)).all() for name in shape)
        return self._series if unmoved else cosine_series(self.model, geometry)

    def _aquifer(self, geometry: Geometry, own: Values) -> Complexes:
        if self.structure.route == "elements":
            return element_response(self.model, self._nodes, geometry, own)
        if self.structure.route != "wavenumber":
            outer = geometry.outer_radius[:, None]
            return modal_response(self.model, self._nodes, self._series_for(geometry), geometry, own, outer)
        rule = self._quadrature if geometry is self._geometry else wavenumber.quadrature(self._rays, geometry)
        return wavenumber.wavenumber_response(self.model, self._nodes, self._rays, rule, geometry, own)

    def _add_skin(self, response: Complexes, geometry: Geometry, own: Values) -> None:
        if "skin" in own and self.structure.has_face:
            length = geometry.screen[:, 1] - geometry.screen[:, 0]
            skin = own["skin"] if self.structure.negative_skin else np.maximum(own["skin"], 0.0)
            response[:, -1] += (skin / (2 * math.pi * own["Kr"] * length))[:, None]

    def _transfer(self, geometry: Geometry, own: Values, values: Values) -> Complexes:
        """From the forcing to each probe, at each node."""
        response, kind = self._aquifer(self._effective(geometry, own), own), self.setup.forcing.kind
        self._add_skin(response, geometry, own)
        transfer = response.take(self._places, axis=1)
        if kind == "constant-head":
            transfer[:, [probe.quantity == "rate" for probe in self.setup.probes]] = 1.0
            transfer /= response[:, -1:]
        elif geometry.casing_radius.any():
            storage = math.pi * geometry.casing_radius[:, None, None] ** 2 * self._nodes
            transfer *= (storage if kind == "slug" else 1.0) / (1 + storage * response[:, -1:])
        if (lags := self._lags(geometry, own, values)) is not None:

            def delay(first: int, stride: int) -> None:
                transfer[first::stride] /= 1 + lags[first::stride, :, None] * self._nodes

            share_out(delay, len(transfer), 20.0 * transfer[0].size)
        return transfer

    def _lags(self, geometry: Geometry, own: Values, values: Values) -> Floats | None:
        """Stated lags plus Hvorslev's r_c² asinh(sqrt(Kr / Kz) L / 2r) / (2 L Kr) (Moench et al. 2001)."""
        probes = self.setup.probes
        if not any(p.lag or p.radius or f"lag[{p.name}]" in values for p in probes):
            return None
        lags = np.empty((len(own["Kr"]), len(probes)))
        for index, probe in enumerate(probes):
            lags[:, index] = values.get(f"lag[{probe.name}]", probe.lag)
        if open_wells := [index for index, probe in enumerate(probes) if probe.radius]:
            radius = np.array([probes[index].radius for index in open_wells])
            standpipe = np.array(
                [probes[index].casing_radius or probes[index].radius for index in open_wells]
            )
            length = np.diff(geometry.place_screens[:, self._places[open_wells]])[..., 0]
            Kr = own["Kr"][:, None]
            stretch = np.sqrt(Kr / own.get("Kz", own["Kr"])[:, None])
            lags[:, open_wells] += (
                standpipe**2 * np.arcsinh(stretch * length / (2 * radius)) / (2 * length * Kr)
            )
        return lags

    def _moving_radius(self, out: Floats, geometry: Geometry, own: Values) -> None:
        """Steady flow inside R(t) = r_w + sqrt(π Kr t / (1.4 Ss)) (Huang et al. 2015, equation 18)."""
        references = [-math.inf if p.reference_time is None else p.reference_time for p in self.setup.probes]
        elapsed = np.maximum(np.append(self.times, references) - as_steps(self.setup.forcing).times[0], 0.0)
        times, index = np.unique(elapsed, return_inverse=True)
        reach = np.sqrt(math.pi / 1.4 * (own["Kr"] / own["Ss"])[:, None] * np.maximum(times, 1e-30))
        outer = np.minimum(geometry.rings.well[:, None] + reach, geometry.outer_radius[:, None])
        nodes = np.zeros(len(times), complex)
        response = modal_response(self.model, nodes, self._series_for(geometry), geometry, own, outer)
        self._add_skin(response, geometry, own)
        drawdown = np.where(times > 0, self._forcing_size[1] * response.real, 0.0)
        for place, part, reference in zip(self._places, self.slices, index[len(self.times) :], strict=True):
            out[:, part] = drawdown[:, place, index[part]] - drawdown[:, place, reference, None]


def _as_batch(values: Mapping[str, ArrayLike]) -> dict[str, Floats]:
    """A contiguous array of one length for each name."""
    columns = {name: np.asarray(value, float) for name, value in values.items()}
    shapes = {column.shape for column in columns.values()} - {(), (1,)}
    if len(shapes) > 1 or any(len(shape) > 1 for shape in shapes):
        found = ", ".join(
            f"{name} {column.shape}" for name, column in columns.items() if column.shape in shapes
        )
        raise InputError(f"parameters must be numbers or flat arrays of one length, not {found}.")
    shape = shapes.pop() if shapes else (1,)
    return {name: np.full(shape, column) for name, column in columns.items()}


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


def prepare(
    setup: Setup, model: str, given: Collection[str] = (), varying: Collection[str] = ()
) -> Predictor:
    """Prepare a model, by name, for a test."""
    return Predictor(setup, parse_model(model), given, varying)
