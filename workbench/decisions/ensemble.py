"""The weighted draws of a fit or a comparison, run for pumping that has not yet been done."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from wellposed.datasets.observation import Observation
from wellposed.datasets.welltest import WellTest
from wellposed.forward.arrays import Floats
from wellposed.forward.errors import InputError, suggest
from wellposed.forward.setup import Probe
from wellposed.inference.assessment.findings import listed
from wellposed.inference.comparing.verdicts import percent
from wellposed.inference.predictive import reach
from wellposed.inference.predictive.reach import ModelDraws, ideal_readings, reach_of, unseen_drawdown
from wellposed.inference.predictive.scenario import scenario_of
from wellposed.prediction import realisations
from wellposed.records import AnyRecord, FitRecord
from wellposed.text.numbers import number
from wellposed.text.units import Units

STREAMS = ("stream", "fixed-head-boundary")
_DRAWS, _FEWEST, _SLIGHTEST = 2000, 40, 1e-3


@dataclass(frozen=True, eq=False)
class Member:
    """One model's draws and its probability."""

    fit: FitRecord
    draws: ModelDraws
    share: float

    @cached_property
    def reach(self) -> Floats:
        return reach_of(self.draws, float(self.fit.tree["least_squares"].attrs["rmse"]))

    def has(self, *modifiers: str) -> bool:
        return self.draws.part.predictor.model.has(*modifiers)

    def readings(self, scenario: WellTest) -> Floats:
        """(draw, probe, time). Each place is run alone, as it may lie outside the aquifer of some draws."""
        out, errors = unseen_drawdown(self.draws, self.reach, scenario), []
        for index, observation in enumerate(scenario.observations):
            if observation.probe.quantity == "depletion" and not self.has(*STREAMS):
                continue
            alone = replace(scenario, observations=(observation,))
            try:
                out[:, index] += realisations(
                    self.fit._problem, self.draws.values, self.draws.seed, alone, self.draws.part.test.name
                )
            except InputError as error:
                out[:, index] = np.nan
                errors.append(error)
        if errors and self.share >= 0.5:
            raise errors[0]
        return out


@dataclass(frozen=True, eq=False)
class Ensemble:
    """The members, most probable first. Arrays have their draws one after another."""

    members: tuple[Member, ...]

    @property
    def test(self) -> WellTest:
        return self.members[0].draws.part.test

    @cached_property
    def weights(self) -> Floats:
        return np.concatenate([np.full(len(m.draws), m.share / len(m.draws)) for m in self.members])

    @cached_property
    def _reaches(self) -> Floats:
        return self.quantiles(np.concatenate([member.reach for member in self.members]), [0.1, 0.5, 0.9])

    @property
    def reach(self) -> float:
        return float(self._reaches[1])

    def sight(self, units: Units) -> str:
        """How far the test saw, in a sentence."""
        size = units.of("length")[1]
        low, median, high = (units.amount(float(number(r / size, 2)) * size, "length") for r in self._reaches)
        if self._reaches[2] > 4 * self._reaches[0]:
            return f"How far the test saw is uncertain: {low} to {high} from the well."
        return f"The test saw about {median} from the well."

    def chance_of(self, *modifiers: str) -> float:
        return sum(member.share for member in self.members if member.has(*modifiers))

    def readings(self, scenario: WellTest) -> Floats:
        """(draw, probe, time), with the aquifer's departure from its model, and unseen boundaries."""
        out = np.concatenate([member.readings(scenario) for member in self.members])
        for observation, empty in zip(
            scenario.observations, np.isnan(out).all(axis=0).any(axis=1), strict=True
        ):
            if empty:
                raise InputError(f"'{observation.name}' lies outside the fitted aquifer. Correct its place.")
        return out

    def ideal(self, scenario: WellTest, without: Collection[str] = ()) -> Floats:
        """(draw, reading) of the models alone, less some modifiers."""
        return np.vstack([ideal_readings(member.draws, scenario, without) for member in self.members])

    def quantiles(self, values: Floats, levels: Sequence[float] | Floats = (0.5, 0.025, 0.975)) -> Floats:
        """Over the first axis, leaving out NaN."""
        known = ~np.isnan(values)
        weights = (known.T * self.weights).T
        filled = np.where(known, values, 0.0)
        return np.asarray(np.quantile(filled, levels, axis=0, weights=weights, method="inverted_cdf"))

    def assumptions(self, scenario: WellTest, units: Units) -> Iterator[str]:
        names = [
            f"'{m.fit.model}'" + f" ({percent(m.share)})" * (len(self.members) > 1) for m in self.members
        ]
        model = f"This averages over {listed(names)}" if len(names) > 1 else f"This rests on {names[0]}"
        yield f"{model}, and starts from a level at rest, with no seasons or drought."
        seen = self.sight(units)
        if not all(member.draws.is_bounded for member in self.members):
            barriers, source = percent(reach.ONE_BARRIER + reach.TWO_BARRIERS), percent(reach.ONE_SOURCE)
            seen += f" Beyond that, barriers are given a chance of {barriers}, and a source one of {source}."
        elif self.chance_of(*reach.BOUNDARIES):
            seen += " No boundary is added to the model's own."
        yield seen
        if scenario.other_wells:
            yield f"Also pumping, each on at its last rate: {listed(w.name for w in scenario.other_wells)}."

    def cautions(self, scenario: WellTest, readings: Floats) -> Iterator[str]:
        """Of the fit, and of its `readings` in this scenario."""
        best = self.members[0]
        for observation, lost in zip(
            scenario.observations, self.weights @ np.isnan(readings).any(axis=2), strict=True
        ):
            if lost > 0.02:
                yield (
                    f"At '{observation.name}', {percent(lost)} of the draws are left out: the place lies "
                    "beyond their boundary, or their model is not solved for this layout."
                )
        failed = [c for c in best.fit.findings.checklist if not c.passed and c.severity == "stop"]
        if failed:
            statements = listed(f'"{check.statement}"' for check in failed)
            yield f"Do not quote this: the fit of '{best.fit.model}' fails its checklist at {statements}."
        heads = replace(scenario, observations=tuple(o for o in scenario.observations if not o.probe.is_flow))
        unfitted = scenario_of(best.draws.part, heads).unfitted
        stated = self.test.parameters
        if drawn := [
            name for name, value in unfitted.items() if not isinstance(value, float) and name not in stated
        ]:
            yield f"The test says nothing of {listed(drawn)}, which this needs. The default prior stands in."
        read = any(o.probe.in_well for o in self.test.observations)
        if any(o.probe.in_well for o in scenario.observations) and not read and "skin" not in stated:
            yield (
                "The pumped well was not read, so its losses are unknown, and real drawdown in it may be "
                "much larger. Read its level in the test, or fit +skin with a stated skin."
            )


def ensemble_of(record: AnyRecord, test: str | None = None, draws: int = _DRAWS) -> Ensemble:
    """In a joint fit, `test` names the one whose well is meant."""
    if isinstance(record, FitRecord):
        return weighted([(record, 1.0)], test, draws)
    return weighted([(record.results[s.model], s.probability) for s in record.ranking.scores], test, draws)


def weighted(fits: Sequence[tuple[FitRecord, float]], test: str | None, draws: int) -> Ensemble:
    """From fits with their probabilities, the most probable first."""
    fits = [(fit, share) for fit, share in fits if share >= _SLIGHTEST]
    if not fits[0][0].findings.estimates:
        raise InputError(
            "this result holds least squares only, which gives no probabilities. Fit without lm_only."
        )
    members, total = [], sum(share for _, share in fits)
    for fit, share in fits:
        names = [each.name for each in fit.tests]
        if test is not None and test not in names:
            raise InputError(f"the fit has no test '{test}'. {suggest(test, names)}")
        part = fit._problem.parts[names.index(test) if test else 0]
        values = fit._values(max(_FEWEST, round(draws * share)))
        members.append(Member(fit, ModelDraws(part, values, fit.seed), share / total))
    return Ensemble(tuple(members))


def observed(test: WellTest, probes: Sequence[Probe], times: Floats) -> WellTest:
    """The test with these places in the stead of its own, all read at the same times."""
    names = [probe.name for probe in probes]
    for name in (name for name in names if names.count(name) > 1):
        raise InputError(f"two places are called '{name}'. Give each place once, with a name of its own.")
    return replace(test, observations=tuple(Observation(replace(probe, times=times)) for probe in probes))
