"""The weighted draws of a fit or a comparison. Every prediction, and every average over models, uses them."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from wellposed.datasets.welltest import WellTest
from wellposed.forward.arrays import Floats, Integers, evenly
from wellposed.forward.errors import InputError
from wellposed.forward.modifiers.base import Model
from wellposed.inference.predictive.draws import (
    Curves,
    FittedModel,
    ModelDraws,
    departing,
    model_readings,
    scenario_of,
    weighted_quantiles,
)
from wellposed.inference.predictive.reach import AT_THE_WELL, Footprint, reaches_of, unseen_drawdown
from wellposed.inference.saving.tree import draws_of

WeightedFits = Sequence[tuple[FittedModel, float]]
"""Each fit with its probability, the most probable first."""

DRAWS = 2000
LIKELY = 0.5
"""From this probability on, a model or a feature speaks for the whole result."""
_FEWEST_DRAWS = 40
_SLIGHTEST = 1e-3
"""A model that is less probable than this is left out of a prediction."""


@dataclass(frozen=True, eq=False)
class Ensemble:
    """The `members`, most probable first, and their `shares`. Arrays have their draws one after another."""

    members: tuple[ModelDraws, ...]
    shares: tuple[float, ...]

    @property
    def best(self) -> ModelDraws:
        return self.members[0]

    @property
    def test(self) -> WellTest:
        """The fitted test whose well is meant."""
        return self.best.part.test

    @property
    def tests(self) -> tuple[WellTest, ...]:
        return self.best.fit.problem.tests

    @cached_property
    def weights(self) -> Floats:
        return _weights([len(member) for member in self.members], self.shares)

    @cached_property
    def _reaches(self) -> list[dict[int, Floats]]:
        return [reaches_of(member) for member in self.members]

    @cached_property
    def reach_range(self) -> Floats:
        """How far the test saw, in m: the 10 %, 50 % and 90 % quantiles."""
        return self.quantiles(np.concatenate([each[1] for each in self._reaches]), [0.1, 0.5, 0.9])

    @property
    def reach(self) -> float:
        return float(self.reach_range[1])

    def chance_of(self, trait: Callable[[Model], object]) -> float:
        """The probability of the models that have a trait."""
        pairs = zip(self.members, self.shares, strict=True)
        return sum(share for member, share in pairs if trait(member.model))

    def quantiles(self, values: Floats, levels: Sequence[float] | None = None) -> Floats:
        """Of values by draw, leaving out NaN. By default the median, and the ends of the central 95 %."""
        return weighted_quantiles(values, self.weights, levels)

    def share_lost(self, values: Floats) -> float:
        """The probability of the draws that have NaN among their values."""
        return float(self.weights @ np.isnan(values).reshape(len(values), -1).any(axis=1))

    def equally_likely(self, count: int) -> Integers:
        """Rows in which each draw stands as often as its weight asks (systematic resampling)."""
        return np.searchsorted(np.cumsum(self.weights), (np.arange(count) + 0.5) / count)

    def thinned(self, count: int, fewest: int) -> "Ensemble":
        """With about `count` draws in all, and at least `fewest` of each model."""
        members = [
            member.only(evenly(len(member), max(fewest, round(count * share))))
            for member, share in zip(self.members, self.shares, strict=True)
        ]
        return replace(self, members=tuple(members))

    def readings(self, scenario: WellTest, curves: Curves = departing) -> Floats:
        """(draw, reading). An unlikely model that cannot give them has NaN, and a likely one raises."""
        count = sum(len(observation.times) for observation in scenario.observations)
        blocks, errors = [], []
        for member, share in zip(self.members, self.shares, strict=True):
            try:
                blocks.append(curves(member, scenario))
            except InputError as error:
                errors.append(error)
                if share >= LIKELY or len(errors) == len(self.members):
                    raise errors[0] from None
                blocks.append(np.full((len(member), count), np.nan))
        return np.vstack(blocks)

    def from_priors(self, scenario: WellTest) -> list[str]:
        """The parameters that a scenario needs and some model's fit did not have."""
        names = []
        for member in self.members:
            with suppress(InputError):  # Such a model gives no readings either.
                names += scenario_of(member.part, scenario).from_priors
        return list(dict.fromkeys(names))

    def by_place(self, scenario: WellTest, curves: Curves = model_readings) -> Floats:
        """(draw, place, time). Each place is run alone, as it may lie outside the aquifer of some draws."""
        alone = [replace(scenario, observations=(each,)) for each in scenario.observations]
        return np.stack([self.readings(each, partial(_at_one_place, curves)) for each in alone], axis=1)

    def unseen(self, scenario: WellTest, footprint: Footprint = AT_THE_WELL) -> Floats:
        """(draw, place, time): what boundaries beyond the test's reach add to the models' drawdown."""
        pairs = zip(self.members, self._reaches, strict=True)
        return np.concatenate(
            [unseen_drawdown(each, reaches, scenario, footprint) for each, reaches in pairs]
        )

    def future(self, scenario: WellTest) -> tuple[Floats, Floats]:
        """(draw, place, time) as the aquifer departs from its model: with unseen boundaries, and without."""
        without = self.by_place(scenario, departing)
        return without + self.unseen(scenario), without


def _weights(counts: Sequence[int], shares: Sequence[float]) -> Floats:
    return np.repeat(np.divide(shares, counts), counts)


def _at_one_place(curves: Curves, member: ModelDraws, scenario: WellTest) -> Floats:
    """A model without a stream takes nothing from one."""
    (observation,) = scenario.observations
    if observation.probe.quantity == "depletion" and not member.model.depletes_stream:
        return np.zeros((len(member), len(observation.times)))
    return curves(member, scenario)


def ensemble_of(fits: WeightedFits, test: str | None = None, draws: int | None = DRAWS) -> Ensemble:
    """About so many draws, or with None all. In a joint fit, `test` names the one whose well is meant."""
    kept = [(fit, share) for fit, share in fits if share >= _SLIGHTEST]
    total = sum(share for _, share in kept)
    members = []
    for fit, share in kept:
        count = draws and max(min(draws, _FEWEST_DRAWS), round(draws * share))
        members.append(fit.draws(test, count))
    return Ensemble(tuple(members), tuple(share / total for _, share in kept))


def averaged_parameters(fits: WeightedFits) -> dict[str, tuple[float, Floats]]:
    """For all but the noise: the probability of the models that have it, and its band over them."""
    pooled: dict[str, list[tuple[Floats, float]]] = {}
    for fit, share in fits:
        for name, draws in draws_of(fit.tree).items():
            if fit.tree["posterior"][name].attrs["role"] != "noise":
                # A parameter that only a ruled-out model has still gets its band.
                pooled.setdefault(name, []).append((draws, max(share, 1e-300)))
    averages = {}
    for name, members in pooled.items():
        columns, shares = zip(*members, strict=True)
        weights = _weights([len(column) for column in columns], shares)
        band = weighted_quantiles(np.concatenate(columns), weights / weights.sum())
        averages[name] = (float(weights.sum()), band)
    return averages
