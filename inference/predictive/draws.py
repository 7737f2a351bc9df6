"""The draws of one fitted model, read from its tree, and the quantiles of weighted draws."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import xarray as xr

from wellposed.forward.arrays import Floats, Integers, Values
from wellposed.forward.errors import InputError, suggest
from wellposed.forward.modifiers.base import Model
from wellposed.inference.condensing import condensed
from wellposed.inference.problem import Problem, ProblemPart, build_problem
from wellposed.inference.saving.tree import draws_of, tests_of

BAND = {"median": 0.5, "low": 0.025, "high": 0.975}
"""The levels of the median and of the central 95 %."""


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


def evenly(total: int, count: int) -> Integers:
    """The indices of `count` evenly spaced items of so many, or of all if there are fewer."""
    return np.linspace(0, total - 1, min(count, total)).round().astype(np.int64)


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
    def problem(self) -> Problem:
        noise = str(self.tree.attrs["noise"])
        try:
            return build_problem(tests_of(self.tree), None, noise)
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
        return replace(self, values={name: column[rows] for name, column in self.values.items()})
