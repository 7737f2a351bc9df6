"""The draws of one fitted model, and the readings that they predict for another place, time or rate."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import xarray as xr

from wellposed.datasets.welltest import Observation, Prior, WellTest
from wellposed.forward.arrays import Floats, Integers, Values, evenly, some_sets
from wellposed.forward.assembly.equivalents import synonyms, with_equivalents
from wellposed.forward.errors import InputError, suggest
from wellposed.forward.models import made_periodic
from wellposed.forward.modifiers.base import Model, Modifier, TimeModifier
from wellposed.forward.parameters import base_name, describe
from wellposed.forward.predictor import PreparedModel
from wellposed.forward.time.drives import slices_of
from wellposed.inference.condensing import condensed
from wellposed.inference.noise.departure import Departure, with_support
from wellposed.inference.noise.models import noise_as_saved
from wellposed.inference.priors import build_space
from wellposed.inference.problem import Problem, ProblemPart, build_problem
from wellposed.inference.saving.tree import draws_of, tests_of
from wellposed.inference.unknowns import label, physics_of, prepare_test

BAND = {"median": 0.5, "low": 0.025, "high": 0.975}
"""The levels of the median and of the central 95 %."""
IDLE = 1e-14
"""The rate of the tested well at rest, in m³/s. The noise takes the shape of a history from its peak."""
_ELEMENTS = 2_000_000


def weighted_quantiles(values: Floats, weights: Floats, levels: Sequence[float] | None = None) -> Floats:
    """Over the first axis, by default those of `BAND`. NaN is left out, and stays only where all is NaN."""
    known = ~np.isnan(values)
    unknown = ~known.any(axis=0)
    counted = np.transpose(np.transpose(known | unknown) * weights)
    quantiles = np.quantile(
        np.where(known, values, 0.0),
        list(BAND.values()) if levels is None else levels,
        axis=0,
        weights=counted,
        method="inverted_cdf",
    )
    return np.where(unknown, np.nan, quantiles)


@dataclass(frozen=True, eq=False)
class FittedModel:
    """A fit, as far as predictions need it. Its problem is built when it is first asked for."""

    tree: xr.DataTree

    @property
    def name(self) -> str:
        return str(self.tree.attrs["model"])

    @property
    def seed(self) -> int:
        return int(self.tree.attrs["seed"])

    @property
    def sampled(self) -> bool:
        return "posterior" in self.tree.children

    @property
    def scatter(self) -> float:
        """The root mean square residual of least squares."""
        return float(self.tree["least_squares"].attrs["rmse"])

    @cached_property
    def tests(self) -> tuple[WellTest, ...]:
        return tests_of(self.tree)

    @cached_property
    def problem(self) -> Problem:
        noise = str(self.tree.attrs["noise"])
        try:
            return build_problem(
                self.tests, None, noise_as_saved(noise, int(self.tree.attrs["format_version"]))
            )
        except InputError as error:
            raise InputError(
                f"this result was fitted with the model '{self.name}' and {noise} noise, and part of that "
                "is not installed here. Install its package, or open the result in the script that "
                f"registers it. Its summary can be read all the same. ({error})"
            ) from None

    @cached_property
    def sampled_problem(self) -> Problem:
        """The problem as it was sampled, with dense records condensed."""
        return condensed(self.problem)

    def values(self, count: int | None = None) -> dict[str, Floats]:
        """Complete values of up to `count` evenly spaced draws, or of least squares if there are none."""
        if self.sampled:
            draws = draws_of(self.tree)
        else:
            draws = {name: value[:1] for name, value in draws_of(self.tree, "least_squares").items()}
        total = max(map(len, draws.values()), default=1)
        rows = evenly(total, count or total)
        chosen = {name: draws[name][rows] for name in self.problem.space.names if name in draws}
        return self.problem.complete(chosen, len(rows))

    def draws(self, test: str | None = None, count: int | None = None) -> "ModelDraws":
        """Up to `count` draws. In a joint fit, `test` names the one whose well is meant."""
        names = [each.name for each in self.problem.tests]
        if test is not None and test not in names:
            raise InputError(f"the fit has no test '{test}'. {suggest(test, names)}")
        return ModelDraws(self, names.index(test) if test else 0, self.values(count))


@dataclass(frozen=True, eq=False)
class ModelDraws:
    """Complete `values` of a `fit`, and the `index` of the test whose well is meant."""

    fit: FittedModel
    index: int
    values: Values

    def __len__(self) -> int:
        return len(next(iter(self.values.values())))

    @property
    def part(self) -> ProblemPart:
        return self.fit.problem.parts[self.index]

    @property
    def model(self) -> Model:
        return self.part.predictor.model

    def only(self, rows: Integers) -> "ModelDraws":
        return replace(self, values=some_sets(self.values, rows))

    @cached_property
    def departure(self) -> Departure:
        """How the aquifer of each draw departs from its model, given the fitted readings."""
        part = self.fit.sampled_problem.parts[self.index]
        noise_values = part.own_noise(self.values)
        fitted_curves = part.noise.add_lines(part.predictor.evaluate(part.own(self.values)), noise_values)
        return Departure(part.noise, noise_values, fitted_curves, self.fit.seed)


Curves = Callable[[ModelDraws, WellTest], Floats]
"""Gives (draw, reading) of one model in a scenario."""


@dataclass(frozen=True, eq=False)
class Scenario:
    """Another test of the aquifer and well that `part` describes.

    `unfitted` are parameters that the scenario needs and the fit did not, with their priors or values:
    Kz, say, when a short screen is asked of a fit to full ones.
    """

    part: ProblemPart
    test: WellTest
    predictor: PreparedModel
    carried: tuple[str, ...]
    unfitted: Mapping[str, float | Prior]

    def values(self, fitted: Values, seed: int) -> dict[str, Floats]:
        """The predictor's values for complete values of the fit."""
        known = with_equivalents(self.part.own(fitted), self.test.aquifer)
        count = len(next(iter(known.values())))
        space = build_space({name: p for name, p in self.unfitted.items() if isinstance(p, Prior)})
        fixed = {name: np.full(count, v) for name, v in self.unfitted.items() if not isinstance(v, Prior)}
        drawn = space.values(space.draw(np.random.default_rng([seed, 7]), count))
        return {name: np.ascontiguousarray(known[name]) for name in self.carried} | fixed | drawn

    def evaluate(self, values: Values) -> Floats:
        """(draw, reading) for the predictor's values, in batches, and with no check of the layout."""
        count = len(next(iter(values.values())))
        batch_count = min(count, 1 + count * len(self.predictor.times) // _ELEMENTS)
        blocks = [
            self.predictor.evaluate(some_sets(values, rows))
            for rows in np.array_split(np.arange(count), batch_count)
        ]
        return np.vstack(blocks)

    def readings(self, fitted: Values, seed: int = 0) -> Floats:
        """(draw, reading), without noise. A draw in which the scenario cannot exist gives NaN."""
        values = self.values(fitted, seed)
        possible = self.predictor.admissible(values)
        if not possible.any():
            try:
                self.predictor.check(values)
            except InputError as error:
                raise error.at(label(self.test)) from None
        readings = np.full((len(possible), len(self.predictor.times)), np.nan)
        readings[possible] = self.evaluate(some_sets(values, possible))
        return readings

    @property
    def from_priors(self) -> list[str]:
        """The parameters that are drawn from their priors, since the fit did not have them."""
        return [name for name, value in self.unfitted.items() if isinstance(value, Prior)]


def model_readings(draws: ModelDraws, test: WellTest) -> Floats:
    """(draw, reading) of the model alone in another test. A draw in which that cannot exist gives NaN."""
    return scenario_of(draws.part, test).readings(draws.values, draws.fit.seed)


def simplified(part: ProblemPart, without: Callable[[Modifier], bool]) -> ProblemPart:
    """The part with its model less some modifiers."""
    simpler = part.predictor.model.without(without)
    if simpler == part.predictor.model:
        return part
    return replace(part, predictor=prepare_test(part.test, simpler.name))


def simplified_readings(draws: ModelDraws, test: WellTest, without: Callable[[Modifier], bool]) -> Floats:
    """(draw, reading) of the model less some modifiers, with no check of the layout."""
    scenario = scenario_of(simplified(draws.part, without), test)
    return scenario.evaluate(scenario.values(draws.values, draws.fit.seed))


def departing(
    draws: ModelDraws, test: WellTest, readings: bool = False, curves_of: Curves = model_readings
) -> Floats:
    """The drawdown (draw, reading) that the pump causes in another test; or with `readings`, what is read.

    It departs from the model's curve as far as the noise allows the aquifer to. `curves_of` gives that curve.
    """
    # Least squares sizes no noise.
    is_sized = all(name in draws.values for name in draws.part.nuisance.values())
    if not is_sized or not (readings or draws.fit.problem.allows_for_site):
        return curves_of(draws, test)
    departure = draws.departure
    longer = with_support(departure.noise, test)
    curves = curves_of(draws, longer)
    blocks = []
    for asked, supported, columns in zip(
        test.observations, longer.observations, slices_of(longer.setup.probes), strict=True
    ):
        count = len(asked.times)
        curve = curves[:, columns]
        added = departure.of(longer, supported, np.nan_to_num(curve), count, readings)
        drawn = curve[:, :count] + added
        # The departure is linear, and far out in its tail would turn a fall into a rise.
        falls = (curve >= -1e-4 * np.abs(curve).max(axis=1, keepdims=True)).all(axis=1, keepdims=True)
        blocks.append(drawn if readings else np.where(falls, np.maximum(drawn, 0.0), drawn))
    return np.hstack(blocks)


def scenario_of(part: ProblemPart, test: WellTest, periodic: bool = False) -> Scenario:
    """Aquifer parameters carry over. Those of the well, the forcing and a probe do if that is the same.

    With `periodic`, the scenario gives the steady oscillation, whether or not the fit did.
    """
    old = part.test
    places = {o.name for o in test.observations for other in old.observations if _place(o) == _place(other)}

    def carries(name: str) -> bool:
        if "[" in name and describe(name).scope != "aquifer":
            return name[len(base_name(name)) + 1 : -1] in places
        return test.forcing is old.forcing if describe(name).scope == "forcing" else True

    stated = {name: value for name, value in old.parameters.items() if carries(name)}
    test = replace(test, parameters={name: v for name, v in test.parameters.items() if "[" in name} | stated)
    model = part.predictor.model
    if test.forcing.kind != "oscillatory":
        model = model.without(lambda modifier: isinstance(modifier, TimeModifier) and modifier.periodic)
    physics = physics_of(test, made_periodic(model.name) if periodic else model.name, like=part.predictor)
    known = {name for name in part.physical if carries(name)}
    known |= {other for name in known for other in synonyms(name)}
    carried = tuple(name for name in physics.specifications if name in known)
    unfitted = {name: value for name, value in physics.specifications.items() if name not in known}
    return Scenario(part, test, physics.predictor, carried, unfitted)


def _place(observation: Observation) -> tuple[object, ...]:
    return observation.name, observation.probe.distance, observation.probe.screen
