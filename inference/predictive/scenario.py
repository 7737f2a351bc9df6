"""Readings that a posterior predicts for another place, time or rate."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from wellposed.datasets.observation import Observation
from wellposed.datasets.welltest import Prior, WellTest
from wellposed.forward.arrays import Floats, Values
from wellposed.forward.assembly.equivalents import synonyms
from wellposed.forward.errors import InputError
from wellposed.forward.parameters import base_name, describe
from wellposed.forward.predictor import PreparedModel
from wellposed.inference.noise.departure import Departure, with_support
from wellposed.inference.priors import build_space
from wellposed.inference.problem import ProblemPart
from wellposed.inference.unknowns import label, physics_of, with_equivalents

_ELEMENTS = 2_000_000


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

    def readings(self, fitted: Values, seed: int = 0) -> Floats:
        """(draw, reading), without noise. A draw in which the scenario cannot exist gives NaN."""
        values = self.values(fitted, seed)
        count = len(next(iter(values.values())))
        rows, out = (
            np.flatnonzero(self.predictor.admissible(values)),
            np.full((count, len(self.predictor.times)), np.nan),
        )
        if not len(rows):
            try:
                self.predictor.check(values)
            except InputError as error:
                raise InputError(f"{label(self.test)}: {error}") from None
        for some in np.array_split(rows, min(len(rows), 1 + out.size // _ELEMENTS)):
            out[some] = self.predictor.evaluate({name: value[some] for name, value in values.items()})
        return out


def departing(
    part: ProblemPart, test: WellTest, fitted: Values, seed: int, readings: bool = False
) -> tuple[Floats, Scenario]:
    """The drawdown (draw, reading) that the pump causes in another test, as far as the noise lets it
    depart from the model's; or with `readings`, what would be read. The scenario is for its `unfitted`.
    """
    noise = part.noise
    sampled = all(name in fitted for name in part.nuisance.values())  # Least squares sizes no noise.
    if not (sampled and (readings or (noise.misfit and noise.misfit.smooth))):
        scenario = scenario_of(part, test)
        return scenario.readings(fitted, seed), scenario
    scenario, own = scenario_of(part, with_support(noise, test)), part.own_noise(fitted)
    curves, blocks = scenario.readings(fitted, seed), []
    departure = Departure(noise, own, noise.add_lines(part.predictor.evaluate(part.own(fitted)), own), seed)
    for asked, supported, where in zip(
        test.observations, scenario.test.observations, scenario.predictor.slices, strict=True
    ):
        count, curve = len(asked.times), curves[:, where]
        drawn = curve[:, :count] + departure.of(
            scenario.test, supported, np.nan_to_num(curve), count, readings
        )
        # The departure is linear, and far out in its tail would turn a fall into a rise.
        falls = (curve >= -1e-4 * np.abs(curve).max(axis=1, keepdims=True)).all(axis=1, keepdims=True)
        blocks.append(drawn if readings else np.where(falls, np.maximum(drawn, 0.0), drawn))
    return np.hstack(blocks), scenario


def scenario_of(part: ProblemPart, test: WellTest) -> Scenario:
    """Aquifer parameters carry over. Those of the well, the forcing and a probe do if that is the same."""
    old = part.test
    places = {o.name for o in test.observations for other in old.observations if _place(o) == _place(other)}

    def carries(name: str) -> bool:
        if "[" in name and describe(name).scope != "aquifer":
            return name[len(base_name(name)) + 1 : -1] in places
        return test.forcing is old.forcing if describe(name).scope == "forcing" else True

    stated = {name: value for name, value in old.parameters.items() if carries(name)}
    test = replace(test, parameters={name: v for name, v in test.parameters.items() if "[" in name} | stated)
    model = part.predictor.model.name
    model = model if test.forcing.kind == "oscillatory" else model.replace("+periodic", "")
    physics = physics_of(test, model, like=part.predictor)
    known = {name for name in part.physical if carries(name)}
    known |= {other for name in known for other in synonyms(name)}
    carried = tuple(name for name in physics.specifications if name in known)
    unfitted = {name: value for name, value in physics.specifications.items() if name not in known}
    return Scenario(part, test, physics.predictor, carried, unfitted)


def _place(observation: Observation) -> tuple[object, ...]:
    return observation.name, observation.probe.distance, observation.probe.screen
