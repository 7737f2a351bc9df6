"""The steady rate that keeps within limits on drawdown and depletion, with its probability.

At any place and time, drawdown is quadratic in a steady rate Q: s = s₀ + B Q + C Q² (Jacob 1947). Above the
highest rate tested, Q₀, the noise may multiply the well's own part by (Q / Q₀)^δ.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from wellposed.datasets.testfile.scenarios import observed
from wellposed.datasets.welltest import WellTest
from wellposed.forward.arrays import Floats
from wellposed.forward.modifiers.base import Modifier, WellModifier
from wellposed.forward.setup import Probe, Pumping
from wellposed.inference.noise.series import highest_rate
from wellposed.inference.predictive.draws import BAND, simplified_readings
from wellposed.inference.predictive.ensemble import Ensemble
from wellposed.inference.predictive.peaks import drawdown_at, peak_times

_TRIAL_RATE = 1e-3
_LEAST_POWER = -0.9
"""With a δ of -1 the drawdown would no longer grow with the rate."""
_NEWTON_STEPS = 8


@dataclass(frozen=True, eq=False)
class Response:
    """s₀ (what other wells cause), B, C and δ, each as (draw, place, time), and Q₀."""

    base: Floats
    linear: Floats
    quadratic: Floats
    power: Floats | float = 0.0
    tested: float = math.inf

    def own(self, rate: float | Floats) -> Floats:
        """What the well itself causes."""
        above = np.maximum(rate / self.tested, 1.0) ** self.power
        return np.asarray(rate * (self.linear + rate * self.quadratic) * above)

    def at(self, rate: float | Floats) -> Floats:
        return self.base + self.own(rate)

    def _rates_for(self, room: Floats) -> Floats:
        """Those at which `own` equals the room. Above Q₀, by Newton's method: ln s is convex in ln Q."""
        quadratic = 2 * room / (self.linear + np.sqrt(self.linear**2 + 4 * self.quadratic * room))
        rates = quadratic
        for _ in range(_NEWTON_STEPS):
            slope = 1 + self.power + rates * self.quadratic / (self.linear + rates * self.quadratic)
            rates = rates * (room / self.own(rates)) ** (1 / slope)
        return np.where((quadratic > self.tested) & np.isfinite(rates), rates, quadratic)

    def largest_rates(self, limits: Floats) -> Floats:
        """(draw, place): the rate at which a place first meets its limit.

        It is 0 where other wells have used up the limit, and infinite where the well has no effect or the
        place lies outside the aquifer.
        """
        room = limits[:, None] - self.base
        with np.errstate(all="ignore"):
            rates = self._rates_for(room)
        rates = np.where(rates > 0, rates, np.inf)
        return np.asarray(np.where(room <= 0, 0.0, rates).min(axis=2))

    def yields(self, limits: Floats) -> Floats:
        """For each draw, the largest rate within all limits, or NaN if it cannot give the well's drawdown."""
        return np.where(np.isnan(self.base[:, 0, -1]), np.nan, self.largest_rates(limits).min(axis=1))


@dataclass(frozen=True, eq=False, repr=False)
class YieldEstimate:
    """The yield of each draw is in `rates`, and in `unbounded_rates` if it has no unseen boundary.

    `wellposed.Yield` describes the numbers that sum them up.
    """

    median: float
    low: float
    high: float
    reliable: float
    reliability: float
    duration: float
    specific_capacity: Mapping[str, float]
    efficiency: Mapping[str, float] | None
    limits: Mapping[str, float]
    governing: Mapping[str, float]
    scenario: WellTest
    ensemble: Ensemble
    response: Response
    rates: Floats
    unbounded_rates: Floats
    without_unseen_boundaries: Mapping[str, float]

    @property
    def reach(self) -> float:
        """How far the test saw, in m."""
        return self.ensemble.reach


def greatest_effects(estimate: YieldEstimate, rate: float) -> Floats:
    """(quantile, place): the most drawdown or depletion that this rate brings about within the duration."""
    bands = estimate.ensemble.quantiles(estimate.response.at(rate).max(axis=2))
    flows = [probe.is_flow for probe in estimate.scenario.setup.probes]
    return np.where(flows, bands, estimate.scenario.actual_drawdown(bands))


def pumped_at(scenario: WellTest, rate: float) -> WellTest:
    return replace(scenario, forcing=Pumping(np.zeros(1), np.array([rate])))


def _thirds(rate: float) -> list[float]:
    return [multiple * rate / 3 for multiple in (1, 2, 3)]


def _quadratic(readings: Sequence[Floats], rate: float) -> Response:
    """From the readings at the `_thirds` of a rate."""
    step = rate / 3
    first, second, third = readings
    bend = np.maximum((first - 2 * second + third) / 2, 0.0)
    slope = second - first - 3 * bend
    return Response(first - slope - bend, slope / step, bend / step**2)


def _with_power(response: Response, tested: float, rate: float, readings: Floats) -> Response:
    """With the δ that gives the readings at a rate above the highest tested."""
    with np.errstate(all="ignore"):
        power = np.log((readings - response.base) / response.own(rate)) / math.log(rate / tested)
    power = np.where(np.isfinite(power), np.maximum(power, _LEAST_POWER), 0.0)
    return replace(response, power=power, tested=tested)


def responses_of(ensemble: Ensemble, scenario: WellTest, rough_rate: float) -> list[Response]:
    """With unseen boundaries, and without."""
    tested = highest_rate(ensemble.test)
    within = min(rough_rate, tested or math.inf)
    futures = [ensemble.future(pumped_at(scenario, rate)) for rate in _thirds(within)]
    responses = [_quadratic(readings, within) for readings in zip(*futures, strict=True)]
    if not tested:
        return responses
    above = max(rough_rate, 2 * tested)
    pairs = zip(responses, ensemble.future(pumped_at(scenario, above)), strict=True)
    return [_with_power(response, tested, above, readings) for response, readings in pairs]


def drawdown_alone(
    ensemble: Ensemble, scenario: WellTest, rate: float, without: Callable[[Modifier], bool]
) -> Floats:
    """For each draw, that of the well by itself at the end, in the model less some of its modifiers."""
    well = scenario.observations[0]
    alone = observed(replace(pumped_at(scenario, rate), other_wells=()), [well.probe], well.times[-1:])
    return ensemble.readings(alone, partial(simplified_readings, without=without))[:, 0]


def _rough_rate(ensemble: Ensemble, scenario: WellTest, available: float) -> float:
    """One of the size of the yield, so that the response need not be carried far from where it is found."""
    nonlinear = [part for each in ensemble.members for part in each.model.overriding(WellModifier, "loss")]
    drawdown = drawdown_alone(ensemble, scenario, _TRIAL_RATE, lambda part: part in nonlinear)
    median = ensemble.quantiles(drawdown)[0]
    return float(_TRIAL_RATE * available / median) if median > 0 else _TRIAL_RATE


def _critical_times(ensemble: Ensemble, scenario: WellTest, ceilings: Floats, rate: float) -> Floats:
    """The end, and with other wells the times at which a place may come nearest to its limit."""
    end = float(scenario.observations[0].times[-1])

    def at_the_yield(few: Ensemble, times: Floats) -> Floats:
        response = _quadratic(
            [drawdown_at(few, pumped_at(scenario, each), times) for each in _thirds(rate)], rate
        )
        return response.at(response.largest_rates(ceilings).min(axis=1)[:, None, None])

    return np.union1d(peak_times(ensemble, scenario, end, at_the_yield), [end])


def band_of(ensemble: Ensemble, values: Floats) -> dict[str, float]:
    return dict(zip(BAND, ensemble.quantiles(values).tolist(), strict=True))


def _summary(ensemble: Ensemble, rates: Floats, reliability: float) -> dict[str, float]:
    return band_of(ensemble, rates) | {"reliable": float(ensemble.quantiles(rates, [1 - reliability])[0])}


def _efficiency(ensemble: Ensemble, scenario: WellTest, rate: float) -> dict[str, float] | None:
    """The share of the well's drawdown that the aquifer takes, if a loss in the well was fitted."""
    if not ensemble.chance_of(lambda model: model.loss_in_well):
        return None
    in_aquifer = drawdown_alone(ensemble, scenario, rate, lambda part: part.loss_in_well)
    in_well = drawdown_alone(ensemble, scenario, rate, lambda part: False)
    return band_of(ensemble, in_aquifer / in_well)


def estimate_yield(
    ensemble: Ensemble, test: WellTest, limits: Sequence[tuple[Probe, float]], end: float, reliability: float
) -> YieldEstimate:
    """The yield of the test's well up to the end. The first of the `limits` is that in the well itself."""
    probes = [probe for probe, _ in limits]
    ceilings = np.array(
        [limit if probe.is_flow else test.modelled_drawdown(limit) for probe, limit in limits]
    )
    scenario = observed(pumped_at(test, _TRIAL_RATE), probes, np.array([end]))
    rough_rate = _rough_rate(ensemble, scenario, ceilings[0])
    scenario = observed(scenario, probes, _critical_times(ensemble, scenario, ceilings, rough_rate))
    response, unbounded = responses_of(ensemble, scenario, rough_rate)
    rates, unbounded_rates = response.yields(ceilings), unbounded.yields(ceilings)
    band = _summary(ensemble, rates, reliability)
    shown_rate = band["reliable"] or band["median"] or rough_rate / 3
    own_drawdown = response.own(shown_rate)[:, 0, -1]
    governing = np.bincount(response.largest_rates(ceilings).argmin(axis=1), ensemble.weights, len(limits))
    return YieldEstimate(
        median=band["median"],
        low=band["low"],
        high=band["high"],
        reliable=band["reliable"],
        reliability=reliability,
        duration=end,
        specific_capacity=band_of(ensemble, shown_rate / test.actual_drawdown(own_drawdown)),
        efficiency=_efficiency(ensemble, scenario, shown_rate),
        limits={probe.name: limit for probe, limit in limits},
        governing={probe.name: float(share) for probe, share in zip(probes, governing, strict=True)},
        scenario=scenario,
        ensemble=ensemble,
        response=response,
        rates=rates,
        unbounded_rates=unbounded_rates,
        without_unseen_boundaries=_summary(ensemble, unbounded_rates, reliability),
    )
