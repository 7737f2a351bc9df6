"""The posterior of one or several tests under one model, evaluated for a batch of points at once."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from wellposed.datasets.welltest import Prior, WellTest
from wellposed.forward.arrays import Booleans, Floats, Integers, Values
from wellposed.forward.assembly.equivalents import stated_twice, with_equivalents
from wellposed.forward.errors import InputError
from wellposed.forward.models import can_be_joined
from wellposed.forward.parameters import base_name, describe
from wellposed.forward.predictor import PreparedModel
from wellposed.inference.noise.likelihood import Noise, noise_of
from wellposed.inference.priors import Space, build_space, is_flat
from wellposed.inference.unknowns import Specification, label, physics_of

_BATCH_ELEMENTS = 2_000_000


@dataclass(frozen=True, eq=False)
class ProblemPart:
    """One test in a problem. `physical` and `nuisance` map its own names to the problem's."""

    test: WellTest
    predictor: PreparedModel
    noise: Noise
    physical: Mapping[str, str]
    nuisance: Mapping[str, str]
    readings: slice

    def own(self, values: Values) -> dict[str, Floats]:
        """The values that the predictor takes."""
        return {name: values[shared] for name, shared in self.physical.items()}

    def own_noise(self, values: Values) -> dict[str, Floats]:
        """Those of the noise's values that are present."""
        return {name: values[shared] for name, shared in self.nuisance.items() if shared in values}


@dataclass(frozen=True, eq=False)
class Problem:
    """Points z are rows in `space`, whose first `physical_count` columns are physical parameters.

    `inherited` is what any of the tests states of the aquifer. A problem that is condensed from a
    `whole` one has the means of its readings, and `members` says which mean each of those went into.
    """

    model: str
    noise_model: str
    parts: tuple[ProblemPart, ...]
    space: Space
    fixed: Mapping[str, float]
    physical_count: int
    inherited: Mapping[str, Specification]
    whole: "Problem | None" = None
    members: Integers | None = None

    @property
    def tests(self) -> tuple[WellTest, ...]:
        return tuple(part.test for part in self.parts)

    @property
    def physical_names(self) -> tuple[str, ...]:
        return self.space.names[: self.physical_count]

    @property
    def noise_names(self) -> tuple[str, ...]:
        return self.space.names[self.physical_count :]

    @property
    def allows_for_site(self) -> bool:
        """Whether the noise allows for an aquifer that is not the model's, as the field noise does."""
        return bool((misfit := self.parts[0].noise.misfit) and misfit.smooth)

    @cached_property
    def observed(self) -> Floats:
        return np.concatenate([part.noise.record.observed for part in self.parts])

    def series(self) -> Iterator[tuple[ProblemPart, int, slice]]:
        """Each observation's test, its index there, and its readings among all."""
        for part in self.parts:
            for index, own in enumerate(part.predictor.slices):
                yield part, index, slice(part.readings.start + own.start, part.readings.start + own.stop)

    @cached_property
    def series_names(self) -> list[str]:
        """The name of each observation, after that of its test where several tests use it."""
        pairs = [(part.test.name, part.test.observations[index].name) for part, index, _ in self.series()]
        names = [name for _, name in pairs]
        return [name if names.count(name) == 1 else f"{test}: {name}" for test, name in pairs]

    def is_logarithmic(self, name: str) -> bool:
        """Whether a reported variable is best seen on a log scale. Equivalents always are."""
        return name not in self.space.names or bool(self.space.logarithmic[self.space.names.index(name)])

    def is_of_interest(self, name: str) -> bool:
        """False for a measured value, such as the rate, whose prior only carries its uncertainty."""
        return describe(name).plausible is not None or is_flat(self.space.priors[name])

    def unit(self, name: str) -> str:
        """The SI unit of a variable. Noise that belongs to one series of flow rates has their unit."""
        unit = describe(name).unit
        for part in self.parts:
            own = next((own for own, shared in part.nuisance.items() if shared == name), "")
            flows = [
                f"{base_name(name)}[{o.name}]" for o in part.test.observations if o.probe.quantity == "rate"
            ]
            if own in flows:
                return {"m": "m^3/s", "m/s": "m^3/s^2"}.get(unit, unit)
        return unit

    def complete(self, values: Values, count: int) -> dict[str, Floats]:
        """These values together with the fixed ones."""
        return {name: np.full(count, value) for name, value in self.fixed.items()} | dict(values)

    def values(self, z: Floats) -> dict[str, Floats]:
        return self.complete(self.space.values(z), len(z))

    def reported(self, values: Values) -> dict[str, Floats]:
        """What varies among complete values, with the equivalents (Kr for T, and so on) that vary too."""
        aquifer = self.parts[0].test.aquifer
        full = with_equivalents(values, aquifer)
        # A name varies if changing the estimated values changes it.
        ones = {
            name: np.array([1.0, 1.0 + (name not in self.fixed) / (index + 2)])
            for index, name in enumerate(values)
        }
        varies = with_equivalents(ones, aquifer)
        return {name: value for name, value in full.items() if not math.isclose(*varies[name])}

    @cached_property
    def ordered(self) -> tuple[tuple[str, ...], ...]:
        """Interchangeable parameters with one prior, such as drainage constants, are kept increasing."""
        priors, groups = self.space.priors, []
        for part in self.parts:
            for group in part.predictor.structure.interchangeable:
                groups.append(
                    tuple(shared for name in group if (shared := part.physical.get(name, "")) in priors)
                )
        return tuple(
            g for g in dict.fromkeys(groups) if len(g) > 1 and len({priors[name] for name in g}) == 1
        )

    def sort(self, values: Values) -> dict[str, Floats]:
        """The values with interchangeable ones put in order."""
        out = dict(values)
        for group in self.ordered:
            out |= zip(group, np.sort([values[name] for name in group], axis=0), strict=True)
        return out

    @cached_property
    def _layout_varies(self) -> bool:
        return any(
            shared not in self.fixed and name in part.predictor.structure.layout
            for part in self.parts
            for name, shared in part.physical.items()
        )

    def possible(self, values: Values) -> Booleans:
        """Which sets have a layout that can exist. The prior is zero elsewhere."""
        possible = np.ones(len(next(iter(values.values()))), bool)
        if self._layout_varies:
            for part in self.parts:
                possible &= part.predictor.admissible(part.own(values))
        return possible

    def admissible(self, values: Values) -> Booleans:
        """Which sets are possible and in order."""
        admissible = self.possible(values)
        for lower, higher in (pair for group in self.ordered for pair in pairwise(group)):
            admissible &= values[lower] <= values[higher]
        return admissible

    def predict(self, values: Values) -> Floats:
        """Readings (set, reading) with any offsets and drifts, for complete values."""
        blocks = [
            p.noise.add_lines(p.predictor.evaluate(p.own(values)), p.own_noise(values)) for p in self.parts
        ]
        return blocks[0] if len(blocks) == 1 else np.hstack(blocks)

    def detail(self, values: Values, predicted: Floats) -> Floats:
        """The innovation, its variance and its log density, each as (set, reading)."""
        return np.concatenate(
            [p.noise.detail(predicted[:, p.readings], p.own_noise(values)) for p in self.parts], 2
        )

    def whitened_residuals(self, values: Values) -> Floats:
        """Innovations over their standard deviations, and 0 for readings that are not counted."""
        innovations, variances, densities = self.detail(values, self.predict(values))
        return np.asarray(np.where(densities != 0, innovations / np.sqrt(variances), 0.0))

    def simulate(self, values: Values, predicted: Floats, random: np.random.Generator) -> Floats:
        """Readings with noise."""
        return np.hstack(
            [p.noise.simulate(predicted[:, p.readings], p.own_noise(values), random) for p in self.parts]
        )

    def batches(self, count: int, width: int = 1) -> Iterator[slice]:
        """Slices that keep arrays of `width` x set x reading small.

        Each batch reads the whole inversion matrix, so a long record gets up to eight times the room, to
        keep 64 sets together. Otherwise the time would grow faster than the readings.
        """
        fitting = _BATCH_ELEMENTS / (width * len(self.observed))
        size = int(max(2, fitting, min(64, 8 * fitting)))
        return (slice(start, start + size) for start in range(0, count, size))

    def where_allowed(
        self, function: Callable[[Values], Floats], values: Values, allowed: Booleans, otherwise: float
    ) -> Floats:
        """One number for each set, in batches; `otherwise` where the set is not allowed or gives NaN."""
        out, rows = np.full(len(allowed), otherwise), np.flatnonzero(allowed)
        for batch in self.batches(len(rows)):
            out[rows[batch]] = function({name: value[rows[batch]] for name, value in values.items()})
        return np.where(np.isnan(out), otherwise, out)

    def log_likelihood(self, values: Values, predicted: Floats | None = None) -> Floats:
        """For complete values that are possible."""
        predicted = self.predict(values) if predicted is None else predicted
        terms = [p.noise.log_likelihood(predicted[:, p.readings], p.own_noise(values)) for p in self.parts]
        return sum(terms[1:], terms[0])

    @cached_property
    def noise_groups(self) -> tuple[Integers, ...]:
        """The columns of each set of noise parameters. They do not change the prediction."""
        labels = {
            part.nuisance[name]: (index, label)
            for index, part in enumerate(self.parts)
            for name, label in part.noise.groups.items()
        }
        groups: dict[tuple[int, str], list[int]] = {}
        for column, name in enumerate(self.space.names):
            if name in labels:
                groups.setdefault(labels[name], []).append(column)
        return tuple(np.array(columns) for columns in groups.values())

    def holding(self, z: Floats) -> Callable[[Floats], Floats]:
        """`log_density` for points that differ from these, row by row, in the `noise_groups` alone."""
        predicted = np.vstack([self.predict(self.values(z[batch])) for batch in self.batches(len(z))])
        return lambda moved: (
            self.log_likelihood(self.values(moved), predicted) + self.space.log_density(moved)
        )

    def log_density(self, z: Floats) -> Floats:
        """Log likelihood plus log prior of z. The prior lacks the factor `log_admissible_share`."""
        values = self.values(z)
        likelihood = self.where_allowed(self.log_likelihood, values, self.admissible(values), -np.inf)
        return likelihood + self.space.log_density(z)

    def draw_prior(self, random: np.random.Generator, count: int) -> Floats:
        """Draws from the prior, constraints included."""
        kept = np.empty((0, len(self.space.names)))
        for _ in range(200):
            z = self.space.draw(random, max(count, 64))
            kept = np.vstack([kept, z[self.admissible(self.values(z))]])
            if len(kept) >= count:
                return kept[:count]
        raise InputError(
            f"{label(self.tests[0])}: the priors hardly ever give a layout that can exist. Narrow those of "
            "the geometry so that screens stay inside the aquifer and wells inside its boundaries."
        )

    @cached_property
    def log_admissible_share(self) -> float:
        """The log of the share of the independent priors that the constraints leave."""
        z = self.space.draw(np.random.default_rng(0), 40_000 if self._layout_varies else 1)
        orders = math.prod(math.factorial(len(group)) for group in self.ordered)
        return math.log(self.possible(self.values(z)).mean() / orders)

    def anchored(self, candidates: Values) -> "Problem":
        """The same problem, with the noise shaped after the first of these fits. See `Noise.anchored`."""
        if not self.allows_for_site:
            return self
        values = {name: value[:1] for name, value in candidates.items()}
        predicted, parts = self.predict(values), []
        for part in self.parts:
            parts.append(
                replace(part, noise=part.noise.anchored(predicted[:, part.readings], part.own_noise(values)))
            )
        return replace(self, parts=tuple(parts))

    def counting(self, counted: Booleans) -> "Problem":
        """The same problem with only these readings in the likelihood."""
        parts = tuple(replace(part, noise=part.noise.counting(counted[part.readings])) for part in self.parts)
        return replace(self, parts=parts)


def _distinct_names(tests: Sequence[WellTest]) -> list[WellTest]:
    names = [test.name for test in tests]
    return [
        replace(test, name=f"{test.name} {names[: index + 1].count(test.name)}")
        if names.count(test.name) > 1
        else test
        for index, test in enumerate(tests)
    ]


def _aquifer_statements(tests: Sequence[WellTest]) -> dict[str, Specification]:
    """What any of the tests says of the aquifer holds for all of them."""
    stated: dict[str, Specification] = {}
    for test in tests:
        if not math.isclose(test.aquifer.thickness or 0.0, tests[0].aquifer.thickness or 0.0, rel_tol=1e-3):
            raise InputError(
                f"{label(test)} and {label(tests[0])} give different thicknesses, but tests that are fitted "
                "jointly share one aquifer. Give both the same thickness, or use `batch` to fit each alone."
            )
        for name, value in test.parameters.items():
            if describe(name).scope == "aquifer" and stated.setdefault(name, value) != value:
                raise InputError(
                    f"{label(test)}: [parameters] {name} differs from another test of the joint fit. "
                    "State it in one file only, or alike in all."
                )
    for one, other in stated_twice(stated):
        raise InputError(f"one test of the joint fit states {one} and another {other}. Keep one of them.")
    return stated


def _shared_name(name: str, test: WellTest, tests: Sequence[WellTest]) -> str:
    """Aquifer parameters are shared, and well parameters when all tests use one well."""
    scope, one_well = describe(name).scope, all(other.well == test.well for other in tests)
    shared = scope == "aquifer" or (scope == "well" and one_well and "[" not in name)
    if len(tests) > 1 and not (shared or name == "test_differences"):
        own = name[len(base_name(name)) + 1 : -1]
        name = f"{base_name(name)}[{test.name}{': ' * bool(own)}{own}]"
    return name.replace("/", "_")  # netCDF does not allow a slash in a name.


def build_problem(tests: Sequence[WellTest], model: str | None = None, noise: str | None = None) -> Problem:
    """Join tests under one model. Without one they must name the same model, up to +periodic."""
    tests = _distinct_names(tests)
    models = [model or test.model for test in tests]
    if not can_be_joined(models):
        raise InputError(f"the tests name different models ({', '.join(models)}). Choose one with --model.")
    noise = noise or tests[0].noise.model
    inherited = _aquifer_statements(tests)
    physical: dict[str, Specification] = {}
    nuisance: dict[str, Specification] = {}
    parts, start = [], 0
    for test, own_model in zip(tests, models, strict=True):
        physics = physics_of(test, own_model, inherited)
        own_noise = noise_of(test, noise, physics.predictor.slices, len(tests) > 1)
        maps = []
        for specifications, pool in (
            (physics.specifications, physical),
            (own_noise.specifications, nuisance),
        ):
            maps.append({name: _shared_name(name, test, tests) for name in specifications})
            for name, specification in specifications.items():
                if name in test.parameters or maps[-1][name] not in pool:
                    pool[maps[-1][name]] = specification
        readings = slice(start, start + len(physics.predictor.times))
        parts.append(
            ProblemPart(
                replace(test, model=own_model), physics.predictor, own_noise, maps[0], maps[1], readings
            )
        )
        start = readings.stop
    everything = physical | nuisance
    priors = {name: value for name, value in everything.items() if isinstance(value, Prior)}
    fixed = {name: value for name, value in everything.items() if not isinstance(value, Prior)}
    physical_count = sum(name in physical for name in priors)
    problem = Problem(models[0], noise, tuple(parts), build_space(priors), fixed, physical_count, inherited)
    _check_layout(problem)
    return problem


def _check_layout(problem: Problem) -> None:
    """Name the broken rule if no draw from the priors can exist."""
    values = problem.values(problem.space.draw(np.random.default_rng(0), 256))
    for part in problem.parts:
        if not part.predictor.admissible(part.own(values)).any():
            try:
                part.predictor.check({name: value[:1] for name, value in part.own(values).items()})
            except InputError as error:
                raise InputError(f"{label(part.test)}: {error}") from None
