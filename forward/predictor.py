"""A model prepared for one test: parameter sets in, readings out.

`assembly.structure` says what the model needs on the test, `assembly.chain` solves it in the Laplace domain,
and `time.drives` take that to readings, one for each well that is worked.
"""

import cmath
import math
from collections.abc import Collection, Mapping
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from wellposed.forward.arrays import Booleans, Complexes, Floats, Values, as_columns, some_sets
from wellposed.forward.assembly.equivalents import synonyms, with_equivalents
from wellposed.forward.assembly.structure import rules_of, structure_of
from wellposed.forward.errors import InputError
from wellposed.forward.geometry import Geometry, build_geometry, stated_geometry
from wellposed.forward.inversion import as_steps, forcing_size, rate_at
from wellposed.forward.models import parse_model
from wellposed.forward.modifiers.base import Model, TimeModifier, WellModifier
from wellposed.forward.parameters import check_range, describe
from wellposed.forward.setup import GRAVITY, Oscillation, Setup
from wellposed.forward.time.drives import drives_of, slices_of
from wellposed.forward.time.screen_loss import ScreenLoss
from wellposed.forward.well import inertance

_FAINT = 5e-3
"""Below this share of the drawdown near the well, a probe's peak needs the fine tolerance."""


class PreparedModel:
    """Everything that depends on times and geometry alone is worked out once, here.

    `given` names the parameters that the user stated, and `varying` the geometry values that will be
    passed as parameters. Both can decide whether the flow has a vertical part.
    """

    def __init__(
        self, setup: Setup, model: Model, given: Collection[str], varying: Collection[str], fine: bool = False
    ) -> None:
        self.setup, self.model = setup, model
        self.structure = structure_of(setup, model, given, varying)
        self.case = self.structure.case
        self.geometry_names = frozenset(stated_geometry(setup))
        self._lags = {name for name in self.geometry_names if name.startswith("lag[")}
        self._shaping = self.geometry_names - self._lags
        self._geometry = build_geometry(setup, {}, self.case.has_face)
        self.slices = slices_of(setup.probes)
        self.times = np.concatenate([probe.times for probe in setup.probes])
        self._forcing_size = forcing_size(setup.forcing)
        self._fine = fine
        self._drives = drives_of(self.structure, fine)

    def __call__(self, **values: ArrayLike) -> Floats:
        """Readings (parameter set, reading) for numbers or arrays in SI units, after checking them."""
        batch = _as_batch(values)
        self.check(batch)
        return self.refined(batch)

    def refined(self, batch: Values) -> Floats:
        """As `evaluate`, whose errors are a fixed share of the drawdown near the well.

        Where the test barely reaches a probe, far below anything measurable, the set is computed again so
        that the error is small against that peak.
        """
        if self.structure.route == "interface":  # Its usual rules are coarse for a probe inside the zone.
            return self.finer.evaluate(batch)
        out = self.evaluate(batch)
        if self.structure.route != "elements" and (faint := self._faint(out, batch)).any():
            out[faint] = self.finer.evaluate(some_sets(batch, faint))
        return out

    def _faint(self, out: Floats, values: Values) -> Booleans:
        peaks = np.maximum.reduceat(np.abs(out), [part.start for part in self.slices], axis=1)
        slug, layers = self.setup.forcing.kind == "slug", self.setup.aquifer.layers
        levels = [not probe.is_flow and (slug or not probe.in_well) for probe in self.setup.probes]
        near_well: float | Floats = abs(self._forcing_size[1]) * 0.2
        if self.case.kind.pumped:
            own = self.solver_values(values)
            screened = [
                own[f"Kr[{layers[i].name}]"] * layers[i].thickness for i in self._geometry.homes if layers
            ]
            near_well = near_well / (
                sum(screened) if layers else own["Kr"] * min(self._geometry.thickness[0], 100.0)
            )
        faintest = peaks[:, levels].min(axis=1, initial=math.inf)
        return np.asarray(
            faintest < near_well * (_FAINT if self.structure.route != "horizontal" else _FAINT**2)
        )

    @cached_property
    def finer(self) -> "PreparedModel":
        """The same model, several times slower and smooth to about 1e-9, as derivatives need."""
        return PreparedModel(self.setup, self.model, self.case.given, self.case.varying, fine=True)

    def check(self, values: Values) -> None:
        """Raise if a parameter is missing or a parameter set breaks a rule."""
        for name in self.structure.parameters:
            if name not in values and values.keys().isdisjoint(names := synonyms(name)):
                wanted = name if len(names) == 1 else f"{' or '.join(names[1:])} (or {name})"
                raise InputError(f"model '{self.model.name}' needs a value for {wanted}. Give it one.")
        for name, column in values.items():
            check_range(name, column)
        for rule, obeyed in rules_of(self.structure, self._geometry_for(values), values):
            if not obeyed.all():
                raise InputError(f"{rule}.")

    def admissible(self, values: Values) -> Booleans:
        """Which parameter sets describe a layout that can exist and is solved."""
        admitted = np.ones(len(next(iter(values.values()))), bool)
        for _, obeyed in rules_of(self.structure, self._geometry_for(values), values):
            admitted &= obeyed
        return admitted

    def _geometry_for(self, values: Values) -> Geometry:
        moved = {name: values[name] for name in self._shaping.intersection(values)}
        return build_geometry(self.setup, moved, self.case.has_face) if moved else self._geometry

    def solver_values(self, values: Values) -> dict[str, Floats]:
        """The parameters that the model uses, with T, S and anisotropy turned into Kr, Ss and Kz."""
        aquifer = self.setup.aquifer
        full = with_equivalents(values, aquifer if aquifer.layers else aquifer.thickness or 1.0)
        names = (*self.structure.parameters, *(f"Kr[{layer.name}]" for layer in aquifer.layers))
        own = {name: full[name] for name in (*names, *self._lags.intersection(values))}
        for name in self.structure.idle:
            own[name] = np.full(len(own[names[0]]), 0.0 if name.startswith("Ss") else describe(name).typical)
        return own

    def evaluate(self, values: Values) -> Floats:
        """Readings (parameter set, reading) for contiguous arrays of one length, unchecked."""
        own, geometry = self.solver_values(values), self._geometry_for(values)
        if not len(next(iter(own.values()))):
            return np.empty((0, len(self.times)))
        out = self._drives[0].readings(geometry, own)
        for index, depth in self._at_start:
            m = inertance(self.case, own) if depth else None
            out[:, index] += self._first_level * (1.0 if m is None else 1 - depth / (GRAVITY * m[:, 0]))
        scale = self._scale(values)
        if scale is not None:
            out *= scale
        for part in self.model.overriding(WellModifier, "loss"):
            columns = as_columns(own)
            for readings, rates in self._rates_in_well:
                if (loss := part.loss(rates if scale is None else rates * scale, columns)) is not None:
                    out[:, readings] += loss[:, :-1] - loss[:, -1:]
        if self._loses_at_screen and geometry.storage.any():
            out += self._screen_loss.correction(geometry, own, scale)
        for drive in self._drives[1:]:
            out += drive.readings(geometry, own)
        return out

    def phasors(self, values: Values) -> Complexes:
        """For a +periodic model, the phasor X of each probe: its drawdown is Im(X exp(i (ω t + phase))).

        Other wells count if they oscillate with the same period.
        """
        own, geometry, scale = self.solver_values(values), self._geometry_for(values), self._scale(values)
        tested, parts = self.setup.forcing, []
        assert isinstance(tested, Oscillation)
        for drive in self._drives:
            if isinstance(forcing := drive.forcing, Oscillation) and math.isclose(
                forcing.period, tested.period
            ):
                size = cmath.rect(forcing.amplitude, forcing.phase - tested.phase)
                parts.append(size * drive.chain.transfer(drive.p, geometry, own, drive.other)[:, :, 0])
        return np.asarray(sum(parts[1:], parts[0] * (1 if scale is None else scale)))

    def _scale(self, values: Values) -> Floats | None:
        name, size = self._forcing_size
        if name not in values and "rate_factor" not in values:
            return None
        return np.asarray((values[name] / size if name in values else 1.0) * values.get("rate_factor", 1.0))[
            :, None
        ]

    @cached_property
    def _loses_at_screen(self) -> bool:
        """Whether storage in the well would part the flow that causes its loss from the pump's rate."""
        from_rest = self.setup.forcing.kind == "pumping" and not self.model.on(TimeModifier)
        return self.model.nonlinear_loss and from_rest and self._forcing_size[1] != 0

    @cached_property
    def _screen_loss(self) -> ScreenLoss:
        return ScreenLoss(self.structure, self._fine)

    @cached_property
    def _rates_in_well(self) -> list[tuple[slice, Floats]]:
        """For each probe in the pumped well, the rate at its readings and last at its reference time."""
        history, found = as_steps(self.setup.forcing), []
        for probe, part in zip(self.setup.probes, self.slices, strict=True):
            if probe.in_well:
                reference = -math.inf if probe.reference_time is None else probe.reference_time
                found.append(
                    (part, rate_at(history, np.append(probe.times, max(reference, history.times[0])))[None])
                )
        return found

    @cached_property
    def _first_level(self) -> float:
        """The level that a sudden test imposes at t = 0."""
        history = as_steps(self.setup.forcing)
        return float(history.rates[0]) if history.times[0] == 0 else 0.0

    @cached_property
    def _at_start(self) -> list[tuple[int, float]]:
        """Readings of the level that a sudden test gives at t = 0, and their transducers' depths."""
        if not self.case.kind.sudden or self.model.steady:
            return []
        return [
            (part.start + int(index), probe.transducer_depth)
            for probe, part in zip(self.setup.probes, self.slices, strict=True)
            for index in np.flatnonzero((probe.times == 0) & probe.in_well)
        ]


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


def prepare(
    setup: Setup, model: str, given: Collection[str] = (), varying: Collection[str] = ()
) -> PreparedModel:
    """Prepare a model, by name, for a test."""
    return PreparedModel(setup, parse_model(model), given, varying)
