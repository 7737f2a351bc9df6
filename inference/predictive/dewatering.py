"""The rate at which a set of wells lowers the level by a target, with its probability.

All the wells pump at one steady rate q. In the ground, drawdown is linear in it: s = s₀ + B q, where s₀ is
what other wells cause. So each draw needs the largest (target - s₀) / B of its targets. Under a water table
this holds for s - s²/2b (Jacob 1944). In the wells, the tested well's losses are added.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wellposed.datasets.testfile.works import Works
from wellposed.datasets.welltest import WellTest
from wellposed.forward.arrays import Booleans, Floats
from wellposed.inference.predictive.effects import Effects, effects_of
from wellposed.inference.predictive.ensemble import Ensemble
from wellposed.inference.predictive.thinning import depth_of_base
from wellposed.inference.predictive.yields import band_of


@dataclass(frozen=True, eq=False, repr=False)
class DewateringEstimate:
    """Each draw's rate for one well is in `rates`, and in `unbounded_rates` if it has no unseen boundary.

    The places of the `scenario` are the targets, the wells, and those with limits, in that order.
    `wellposed.Dewatering` describes the numbers that sum them up.
    """

    each_well: Mapping[str, float]
    without_unseen_boundaries: Mapping[str, float]
    reliability: float
    duration: float
    governing: Mapping[str, float]
    works: Works
    scenario: WellTest
    ensemble: Ensemble
    effects: Effects
    rates: Floats
    unbounded_rates: Floats

    @property
    def total(self) -> dict[str, float]:
        """The rates of all the wells together."""
        return {key: len(self.works.wells) * rate for key, rate in self.each_well.items()}

    @property
    def reach(self) -> float:
        """How far the test saw, in m."""
        return self.ensemble.reach

    @cached_property
    def bounds(self) -> dict[str, float]:
        """The target or the limit of each place. A well's is the available drawdown, or where it is dry."""
        works = self.works
        bounds = {probe.name: target for probe, target in works.targets}
        for well in works.wells:
            dry = depth_of_base(self.ensemble)
            if dry < math.inf and well.screen:
                dry = min(dry, well.screen[1])
            bounds[well.name] = min(works.available, dry)
        return bounds | {probe.name: limit for probe, limit in works.limits}


def chance_that(found: DewateringEstimate, holds: Booleans) -> Floats:
    """Of what holds by draw, among the draws that have a rate."""
    weights = np.where(np.isnan(found.rates), 0.0, found.ensemble.weights)
    return np.asarray(weights @ holds / weights.sum())


def _decisive(found: DewateringEstimate, rate: float | Floats) -> Floats:
    """(draw, place): the models' drawdown at the end at a target, and the most at any time elsewhere."""
    effects = found.effects.at(rate)
    count = len(found.works.targets)
    return np.hstack([effects[:, :count, -1], effects[:, count:].max(axis=2)])


def bands_at(found: DewateringEstimate, rate: float) -> Floats:
    """(quantile, place): the drawdown or the depletion that counts, at this rate for each well."""
    bands = found.ensemble.quantiles(_decisive(found, rate))
    flows = [probe.is_flow for probe in found.scenario.setup.probes]
    return np.where(flows, bands, found.scenario.actual_drawdown(bands))


def failures(found: DewateringEstimate, rate: float | Floats) -> Booleans:
    """(draw, place): whether a target is missed or a limit passed, at one rate or at each draw's own."""
    scenario = found.scenario
    bounds = np.array(list(found.bounds.values()))
    for index, probe in enumerate(scenario.setup.probes):
        if not probe.is_flow:
            bounds[index] = scenario.modelled_drawdown(bounds[index])
    excess = _decisive(found, rate) - bounds
    count = len(found.works.targets)
    return np.hstack([excess[:, :count] < -1e-9 * bounds[:count], excess[:, count:] > 0])


def _summary(ensemble: Ensemble, rates: Floats, reliability: float) -> dict[str, float]:
    return band_of(ensemble, rates) | {"reliable": float(ensemble.quantiles(rates, [reliability])[0])}


def estimate_dewatering(
    ensemble: Ensemble, test: WellTest, works: Works, end: float, reliability: float
) -> DewateringEstimate:
    """The rate with which the works reach their targets by the end, while the test's other wells pump too."""
    targets = np.array([test.modelled_drawdown(target) for _, target in works.targets])
    scenario, (effects, unbounded) = effects_of(ensemble, test, works, targets, end)
    needed = effects.needed(targets)
    rates = needed.max(axis=1)
    unbounded_rates = unbounded.needed(targets).max(axis=1)
    known = ~np.isnan(rates)
    shares = np.bincount(needed[known].argmax(axis=1), ensemble.weights[known], len(targets))
    return DewateringEstimate(
        each_well=_summary(ensemble, rates, reliability),
        without_unseen_boundaries=_summary(ensemble, unbounded_rates, reliability),
        reliability=reliability,
        duration=end,
        governing={
            probe.name: float(share)
            for (probe, _), share in zip(works.targets, shares / shares.sum(), strict=True)
        },
        works=works,
        scenario=scenario,
        ensemble=ensemble,
        effects=effects,
        rates=rates,
        unbounded_rates=unbounded_rates,
    )
