"""What the wells of a dewatering scheme do at each place, for each draw and at any rate."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from wellposed.datasets.testfile.scenarios import has_observation, observed, well_probe
from wellposed.datasets.testfile.works import Works, is_tested, level_in, new_wells, position
from wellposed.datasets.welltest import NO_UNSEEN_BOUNDARIES, Observation, WellTest
from wellposed.forward.arrays import Booleans, Floats
from wellposed.forward.modifiers.base import WellModifier
from wellposed.inference.noise.series import highest_rate
from wellposed.inference.predictive.draws import IDLE, Curves, ModelDraws, departing, model_readings
from wellposed.inference.predictive.ensemble import Ensemble
from wellposed.inference.predictive.fields import field
from wellposed.inference.predictive.peaks import peak_times
from wellposed.inference.predictive.reach import Footprint
from wellposed.inference.predictive.thinning import reads_water_table
from wellposed.inference.predictive.well_field import (
    departing_together,
    pumping_alone,
    superposed,
    superposed_field,
)
from wellposed.inference.predictive.yields import Response, drawdown_alone, pumped_at, responses_of

_TRIAL_RATE = 1e-3
_ROUGH_DRAWS, _FEWEST_DRAWS = 40, 3
_FARTHEST_TRIAL = 10.0
"""The response is found at a rate within this factor of the highest that was tested."""
_FAINTEST = 1e-5
"""A target with less than this share of the drawdown in the wells is taken not to be reached."""
_CLEARANCE = 1.5
"""No unseen boundary is nearer the centre of the works than this many times their farthest well or target."""
_SHARES_OF_THE_DURATION = np.geomspace(0.01, 1, 9)
"""The times at which the approach to the targets is followed."""


@dataclass(frozen=True)
class _Source:
    """Some of the wells: their `scenario`, the `model`'s curves in it, and those that have `departed`."""

    scenario: WellTest
    model: Curves
    departed: Curves


@dataclass(frozen=True, eq=False)
class Effects:
    """s₀ and B as (draw, place, time), and `in_well`, the tested well's own drawdown against its rate."""

    base: Floats
    linear: Floats
    in_well: Response
    is_well: Booleans

    def at(self, rate: float | Floats) -> Floats:
        """The models' drawdown (draw, place, time) at one rate for each well, or at each draw's own."""
        rates = np.reshape(rate, (-1, 1, 1))
        beyond_linear = self.in_well.own(rates) - rates * self.in_well.linear
        return np.asarray(self.base + rates * self.linear + np.where(self.is_well[:, None], beyond_linear, 0))

    def needed(self, targets: Floats) -> Floats:
        """(draw, target): the rate that reaches each by the end. It is infinite if the wells cannot."""
        short = np.maximum(targets - self.base[:, : len(targets), -1], 0.0)
        linear = self.linear[:, : len(targets), -1]
        faintest = _FAINTEST * self.linear[:, self.is_well, -1].max(axis=1, keepdims=True)
        rates = np.where(linear <= faintest, np.inf, short / linear)
        return np.where(np.isnan(linear), np.nan, np.where(short == 0, 0.0, rates))


def footprint_of(test: WellTest, works: Works) -> Footprint:
    """The circle about the wells' centre that holds them and the targets."""
    wells = np.array([position(test, well) for well in works.wells])
    places = np.array([*wells, *(position(test, probe) for probe, _ in works.targets)])
    centre = complex(wells.mean())
    return Footprint(centre - complex(test.well.x, test.well.y), float(np.abs(places - centre).max()))


def _streams(works: Works) -> dict[str, str]:
    """For each place, a name for its departure that does not depend on the units of its label.

    The targets share theirs: they lie in one cone, and one more beside another should not change the answer.
    """
    others = [*(well.name for well in works.wells), *(probe.name for probe, _ in works.limits)]
    streams = {name: f"new place {number}" for number, name in enumerate(others)}
    return streams | {probe.name: "new target" for probe, _ in works.targets}


def _departing(draws: ModelDraws, scenario: WellTest, streams: Mapping[str, str]) -> Floats:
    """Under the wells of the test. The places that it read keep what it showed of them."""
    probes = scenario.setup.probes
    renamed = [
        probe if has_observation(draws.part.test, probe.name) else replace(probe, name=streams[probe.name])
        for probe in probes
    ]

    def curves(draws: ModelDraws, longer: WellTest) -> Floats:
        return model_readings(draws, observed(scenario, probes, longer.observations[0].times))

    return departing(
        draws, replace(scenario, observations=tuple(map(Observation, renamed))), curves_of=curves
    )


def _sources(scenario: WellTest, works: Works, rate: float) -> list[_Source]:
    """The tested well if it is one of the works, and the new wells if there are any."""
    streams = _streams(works)
    new = new_wells(scenario, works)
    sources = []
    if len(new) < len(works.wells):
        alone = replace(pumped_at(scenario, rate), other_wells=())
        sources.append(_Source(alone, model_readings, partial(_departing, streams=streams)))
    if new:
        together = partial(departing_together, streams=streams)
        sources.append(_Source(pumping_alone(scenario, new, rate), superposed, together))
    return sources


def _at_depth(curves: Curves, names: frozenset[str], draws: ModelDraws, scenario: WellTest) -> Floats:
    """The curves with these places at the water table, in a model that tells it from the depths below."""
    if reads_water_table(draws):
        probes = [replace(p, screen=(0.0, 0.0)) if p.name in names else p for p in scenario.setup.probes]
        scenario = observed(scenario, probes, probes[0].times)
    return curves(draws, scenario)


def _run(ensemble: Ensemble, scenario: WellTest, works: Works, curves: Curves) -> Floats:
    """(draw, place, time). The works must lie in a draw's aquifer, but a place with a limit need not."""
    count = len(works.targets) + len(works.wells)
    own = replace(scenario, observations=scenario.observations[:count])
    readings = ensemble.readings(own, partial(_at_depth, curves, works.at_water_table))
    blocks = [readings.reshape(len(readings), count, -1)]
    if works.limits:
        blocks.append(
            ensemble.by_place(replace(scenario, observations=scenario.observations[count:]), curves)
        )
    return np.concatenate(blocks, axis=1)


def _future(ensemble: Ensemble, source: _Source, works: Works) -> Floats:
    """(2, draw, place, time) as the aquifer departs from its model: with unseen boundaries, and without.

    A source of water takes the same share from that drawdown as from the model's, and so never more than all.
    """
    footprint = footprint_of(source.scenario, works)
    unseen = ensemble.unseen(source.scenario, replace(footprint, radius=_CLEARANCE * footprint.radius))
    without = _run(ensemble, source.scenario, works, source.departed)
    if (unseen < 0).any():
        model = _run(ensemble, source.scenario, works, source.model)
        share = np.clip(np.nan_to_num(unseen / model), -1.0, 0.0)
        unseen = np.where(unseen < 0, share * without, unseen)
    return np.array([without + unseen, without])


def _models_alone(few: Ensemble, scenario: WellTest, works: Works, rate: float) -> Floats:
    """(draw, place, time): the drawdown that the works cause in the models, with no loss in new wells."""
    return np.asarray(
        sum(_run(few, each.scenario, works, each.model) for each in _sources(scenario, works, rate))
    )


def _rough_rate(ensemble: Ensemble, scenario: WellTest, works: Works, targets: Floats) -> float:
    """One of the size of the answer, so that the response need not be carried far from where it is found."""
    tested = highest_rate(ensemble.test) or _TRIAL_RATE
    few = ensemble.thinned(_ROUGH_DRAWS, _FEWEST_DRAWS)
    reached = few.quantiles(_models_alone(few, scenario, works, tested)[:, : len(targets), -1])[0]
    factor = np.nan_to_num((targets / np.maximum(reached, 0.0)).max(), nan=1.0)
    return float(tested * np.clip(factor, 1 / _FARTHEST_TRIAL, _FARTHEST_TRIAL))


def _times(ensemble: Ensemble, scenario: WellTest, works: Works, rate: float, end: float) -> Floats:
    """Some up to the end, and with other wells those at which a place may come nearest to its limit."""
    times = end * _SHARES_OF_THE_DURATION
    if not scenario.other_wells:
        return times

    def drawdown(few: Ensemble, times: Floats) -> Floats:
        timed = observed(scenario, scenario.setup.probes, times)
        others = _run(few, pumped_at(timed, IDLE), works, model_readings)
        return (others + _models_alone(few, timed, works, rate))[:, len(works.targets) :]

    return np.union1d(times, peak_times(ensemble, pumped_at(scenario, IDLE), end, drawdown))


def _linear_loss(ensemble: Ensemble, alone: WellTest, rate: float) -> Floats:
    """For each draw, the tested well's loss for a unit of rate, without the part that grows faster."""
    nonlinear = [part for each in ensemble.members for part in each.model.overriding(WellModifier, "loss")]
    in_well = drawdown_alone(ensemble, alone, rate, lambda part: part in nonlinear)
    return (in_well - drawdown_alone(ensemble, alone, rate, lambda part: part.loss_in_well)) / rate


def _effects(ensemble: Ensemble, scenario: WellTest, works: Works, rate: float) -> Sequence[Effects]:
    """With unseen boundaries, and without."""
    linear = (
        np.sum([_future(ensemble, each, works) for each in _sources(scenario, works, rate)], axis=0) / rate
    )
    base = np.zeros_like(linear)
    if scenario.other_wells:
        departed = partial(_departing, streams=_streams(works))
        base = _future(ensemble, _Source(pumped_at(scenario, IDLE), model_readings, departed), works)
    site = replace(scenario.site, unseen_boundaries=NO_UNSEEN_BOUNDARIES)
    times = scenario.observations[0].times
    alone = observed(replace(scenario, other_wells=(), site=site), [well_probe(scenario)], times)
    _, in_well = responses_of(ensemble, alone, rate)
    loss = _linear_loss(ensemble, alone, rate)[:, None]
    counted_twice = (in_well.own(rate) / rate - in_well.linear)[:, 0]
    is_well = np.zeros(len(scenario.observations), bool)
    for index, well in enumerate(works.wells, start=len(works.targets)):
        is_well[index] = True
        linear[:, :, index] += -counted_twice if is_tested(scenario, well) else loss
    return [Effects(*pair, in_well, is_well) for pair in zip(base, linear, strict=True)]


def effects_of(
    ensemble: Ensemble, test: WellTest, works: Works, targets: Floats, end: float
) -> tuple[WellTest, Sequence[Effects]]:
    """The scenario of the works, and their effects in it: with unseen boundaries, and without."""
    probes = [probe for probe, _ in works.targets]
    probes += [level_in(test, well) for well in works.wells]
    probes += [probe for probe, _ in works.limits]
    scenario = observed(pumped_at(test, _TRIAL_RATE), probes, np.array([end]))
    rough_rate = _rough_rate(ensemble, scenario, works, targets)
    scenario = observed(scenario, probes, _times(ensemble, scenario, works, rough_rate, end))
    return scenario, _effects(ensemble, scenario, works, rough_rate)


def median_drawdown(ensemble: Ensemble, grid: WellTest, works: Works, rate: float) -> Floats:
    """At the points of a grid, for the models alone: the rest hardly moves the median."""
    few = ensemble.thinned(_ROUGH_DRAWS, _FEWEST_DRAWS)
    new = new_wells(grid, works)
    has_tested = len(new) < len(works.wells)
    names = frozenset(probe.name for probe in grid.setup.probes)
    drawdown = np.zeros((len(few.weights), len(names)))
    if has_tested or grid.other_wells:
        drawdown += few.readings(
            pumped_at(grid, rate if has_tested else IDLE), partial(_at_depth, field, names)
        )
    if new:
        drawdown += few.readings(pumping_alone(grid, new, rate), partial(_at_depth, superposed_field, names))
    return grid.actual_drawdown(few.quantiles(drawdown)[0])
