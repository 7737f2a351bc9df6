"""The sum of squares of a problem, over a space with the bounds of its priors."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from wellposed.datasets.welltest import Prior
from wellposed.forward.arrays import Booleans, Floats, Values
from wellposed.forward.parameters import describe
from wellposed.inference.optimising.marquardt import Descent, descend, differences, neighbours
from wellposed.inference.priors import Space, build_space, is_flat, prior_median
from wellposed.inference.problem import Problem


@dataclass(frozen=True, eq=False)
class Objective:
    """Weighted residuals over `space`. Offsets and drifts are linear, so they are projected out.

    `turning` names the angles that may take any direction. Each has two periods of room in `space`, and is
    kept to the middle one, so that a descent can pass the place where its prior is cut.
    """

    problem: Problem
    space: Space
    held: Mapping[str, float]
    observed: Floats
    weights: Floats
    lines: tuple[tuple[tuple[str, ...], slice, Floats, Floats], ...]
    turning: tuple[str, ...]

    def values(self, z: Floats) -> dict[str, Floats]:
        held = {name: np.full(len(z), value) for name, value in self.held.items()}
        return self.problem.complete(held | self.space.values(z), len(z))

    def detrend(self, readings: Floats) -> Floats:
        for _, part, shapes, inverse in self.lines:
            readings[..., part] -= readings[..., part] @ inverse @ shapes
        return readings

    @cached_property
    def signal(self) -> float:
        """The cost of predicting nothing."""
        return float(0.5 * np.square(self.detrend(self.observed.copy()) * self.weights).sum())

    def residuals(self, values: Values) -> Floats:
        return self.detrend(self.problem.predict(values) - self.observed) * self.weights

    def cost(self, z: Floats, _: object = None) -> Floats:
        values = self.values(z)
        return self.problem.where_allowed(
            lambda some: 0.5 * np.square(self.residuals(some)).sum(axis=1),
            values,
            self.problem.possible(values),
            np.inf,
        )

    def linearise(self, z: Floats, _: object = None) -> tuple[Floats, Floats]:
        gradients, matrices = [], []
        for batch in self.problem.batches(len(z), z.shape[1] + 1):
            residuals, slopes = differences(self.residuals(self.values(neighbours(z[batch]))), len(z[batch]))
            gradients.append(np.einsum("nar,nr->na", slopes, residuals))
            matrices.append(slopes @ slopes.transpose(0, 2, 1))
        return np.concatenate(gradients), np.concatenate(matrices)

    def confine(self, z: Floats, depth: float = 6.0) -> Floats:
        """Points held to `depth` widths of the soft bounds, with free angles in the middle period."""
        if self.turning:
            turning, period = np.isin(self.space.names, self.turning), (self.space.b - self.space.a) / 2
            z = np.where(turning, z - period * np.round(z / period), z)
        return self.space.inside(z, depth)

    def points(self, values: Values) -> Floats:
        """The inverse of `values`."""
        return self.confine(self.space.points(values))

    def minimise(self, starts: Floats, iterations: int, tolerance: float, merge: float = 0.0) -> Descent:
        floor = 2e-16 * self.signal
        return descend(
            self.cost,
            self.linearise,
            self.confine,
            starts,
            iterations,
            lambda c: tolerance * c + floor,
            merge,
        )


def _range_of(name: str, prior: Prior) -> Prior | float:
    """Least squares knows bounds but no priors: a Gaussian prior gives way to the plausible range.

    A measured value with a Gaussian prior, such as the rate, has no such range and is held at its median.
    """
    parameter = describe(name)
    if parameter.scope == "forcing" or not (
        is_flat(prior) or parameter.plausible or parameter.scope == "well"
    ):
        return prior_median(name, prior)
    if is_flat(prior) or not parameter.plausible:
        return prior
    own = build_space({name: prior})
    least, median, most = own.values(own.at_quantiles(np.array([[1e-3], [0.5], [1 - 1e-3]])))[name].tolist()
    if parameter.period:
        low, high = median - parameter.period / 2, median + parameter.period / 2
    else:
        low, high = min(parameter.plausible[0], least), max(parameter.plausible[1], most)
    logarithmic = parameter.plausible[0] > 0 and not parameter.period
    # A logarithmic range cannot begin at a cut-off of 0.
    low = low if prior.low is None or (logarithmic and prior.low <= 0) else prior.low
    high = high if prior.high is None else prior.high
    return Prior("log-uniform" if logarithmic and low > 0 else "uniform", low, high)


def _two_periods(name: str, prior: Prior) -> Prior | None:
    """For an angle whose range is a whole period, twice that range."""
    period = describe(name).period
    if not period or prior.prior != "uniform" or prior.low is None or prior.high is None:
        return None
    middle = (prior.low + prior.high) / 2
    return (
        Prior("uniform", middle - period, middle + period)
        if prior.high - prior.low > 0.999 * period
        else None
    )


def is_flow(problem: Problem) -> Booleans:
    """Which readings are in m³/s."""
    probes = [probe for test in problem.tests for probe in test.setup.probes]
    return np.concatenate([np.full(len(probe.times), probe.is_flow) for probe in probes])


def objective_of(problem: Problem) -> Objective:
    """The plain sum of squares. Where flows and drawdowns are fitted together, each has the same size."""
    physical = problem.physical_names
    ranges = {name: _range_of(name, problem.space.priors[name]) for name in physical}
    priors = {name: each for name, each in ranges.items() if isinstance(each, Prior)}
    held = {name: each for name, each in ranges.items() if not isinstance(each, Prior)}
    turning = {name: wide for name, prior in priors.items() if (wide := _two_periods(name, prior))}
    lines = []
    for part, _, readings in problem.series():
        start = readings.start - part.readings.start
        own = {part.nuisance[name]: shape for name, where, shape in part.noise.lines if where.start == start}
        if free := {name: shape for name, shape in own.items() if name not in problem.fixed}:
            shapes = np.array(list(free.values()))
            lines.append((tuple(free), readings, shapes, np.linalg.pinv(shapes)))
    weights = np.ones(len(problem.observed))
    if 0 < (flows := is_flow(problem)).sum() < len(flows):
        weights[flows] = math.sqrt(
            np.mean(problem.observed[~flows] ** 2) / np.mean(problem.observed[flows] ** 2)
        )
    space = build_space(priors | turning)
    return Objective(problem, space, held, problem.observed, weights, tuple(lines), tuple(turning))


def balanced(objective: Objective) -> Objective:
    """Every series weighted by its own size, so that the faint ones guide the search too."""
    weights, signal = np.empty(len(objective.observed)), objective.detrend(objective.observed.copy())
    for _, _, readings in objective.problem.series():
        size = math.sqrt(np.mean(signal[readings] ** 2))
        weights[readings] = 1 / (
            size + 0.05 * math.sqrt(np.mean((signal * objective.weights) ** 2)) / objective.weights[readings]
        )
    return replace(objective, weights=weights)
