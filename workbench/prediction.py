"""Predictions from a fit, for a place, times and pumping that may carry units."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from wellposed.datasets.welltest import Prior, WellTest
from wellposed.forward.arrays import Floats, Values
from wellposed.forward.errors import InputError, suggest
from wellposed.forward.parameters import base_name
from wellposed.forward.setup import Pumping
from wellposed.inference.assessment.findings import listed
from wellposed.inference.condensing import condensed
from wellposed.inference.fitting import quiet_numerics
from wellposed.inference.predictive.scenario import Scenario, departing, scenario_of
from wellposed.inference.problem import Problem, ProblemPart
from wellposed.scenarios import Value, varied

Draws = Callable[[int | None], Values]
"""Gives the complete values of that many draws of a fit, or of all."""


def _part(problem: Problem, name: str | None) -> ProblemPart:
    names = [test.name for test in problem.tests]
    if name is not None and name not in names:
        raise InputError(f"the fit has no test '{name}'. {suggest(name, names)}")
    return problem.parts[names.index(name) if name else 0]


def _curves(
    problem: Problem, values: Values, seed: int, scenario: WellTest, test: str | None, readings: bool
) -> tuple[Floats, Scenario]:
    with quiet_numerics():
        return departing(_part(condensed(problem), test), scenario, values, seed, readings)


def realisations(
    problem: Problem,
    values: Values,
    seed: int,
    scenario: WellTest,
    test: str | None = None,
    departure: bool = True,
) -> Floats:
    """The drawdown that the pump causes in another test, as (draw, reading), for these draws.

    Without the `departure` that the field noise allows the aquifer, it is the model's curve alone.
    """
    if departure:
        return _curves(problem, values, seed, scenario, test, False)[0]
    with quiet_numerics():
        return scenario_of(_part(problem, test), scenario).readings(values, seed)


@dataclass(frozen=True, eq=False)
class Drawn:
    """Predicted `curves` (draw, time), and what they assume."""

    times: Floats
    curves: Floats
    assumptions: tuple[str, ...]


def _assumptions(
    problem: Problem, scenario: Scenario, choices: Mapping[str, Any], readings: bool
) -> Iterator[str]:
    test, fitted = scenario.test, scenario.part.test
    probe, names = test.observations[0].probe, map(base_name, scenario.predictor.structure.parameters)
    directed = any(name.startswith(("boundary", "major_axis", "fracture_angle")) for name in names)
    if choices.get("observation") is None and probe.distance is None:
        yield "The place is the pumped well."
    elif choices.get("observation") is None:
        depths = "the whole thickness" if probe.screen is None else "the depth given"
        yield f"The place is a new well {probe.distance:.4g} m away, open over {depths}."
        if (directed or test.setup.other_wells) and all(choices.get(key) is None for key in ("angle", "x")):
            way = (
                "from the x axis"
                if fitted.setup.is_mapped
                else "from the boundary's direction, that is, along it"
            )
            yield f"The angle was taken as 90 deg {way}. It matters here: give angle, or x and y."
    if test.forcing is fitted.forcing and isinstance(test.forcing, Pumping):
        yield f"Pumping is as in the test, and its last rate of {test.forcing.rates[-1]:.4g} m³/s goes on."
    if test.setup.other_wells:
        yield "The other wells pump as in the test, and their drawdown is included."
    if unfitted := [name for name, value in scenario.unfitted.items() if isinstance(value, Prior)]:
        yield f"The fit says nothing of {listed(unfitted)}, so the prior was used."
    if readings:
        yield "The band is that of a reading, with the background and the errors of measuring."
    elif not problem.allows_for_site:
        yield f"Under {problem.noise_model} noise the aquifer is taken to obey the model exactly."


def drawn(
    problem: Problem,
    values: Draws,
    seed: int,
    times: Sequence[Value] | Floats,
    distance: Value | None = None,
    *,
    share: float = 1.0,
    test: str | None = None,
    readings: bool = False,
    **choices: Any,
) -> Drawn:
    """The curves behind `Result.predict`, which describes the arguments, for a `share` of the draws."""
    fitted = _part(problem, test).test
    asked = varied(fitted, times, distance=distance, readings=readings, **choices)
    seconds, most = asked.observations[0].times, 2000 if readings or problem.allows_for_site else 4096
    count = max(1, round(share * max(200, min(most, 10_000_000 // len(seconds)))))
    curves, scenario = _curves(problem, values(count), seed, asked, test, readings)
    assumptions = list(_assumptions(problem, scenario, choices, readings))
    end = max(observation.times.max() for observation in fitted.observations)
    if seconds.max() > end and fitted.forcing.kind != "oscillatory":
        assumptions.append(
            f"The last time is {seconds.max() / end:.3g} times the test's length. The band allows for no "
            "boundary or leakage that the model lacks."
        )
    is_level = not asked.observations[0].probe.is_flow
    return Drawn(seconds, fitted.actual_drawdown(curves) if is_level else curves, tuple(assumptions))


def band(parts: Sequence[Drawn]) -> pd.DataFrame:
    """The median and the central 95 % of all these curves, with their assumptions in `attrs`."""
    quantiles = np.nanquantile(np.vstack([part.curves for part in parts]), [0.5, 0.025, 0.975], axis=0)
    table = pd.DataFrame(
        {"time": parts[0].times, **dict(zip(("median", "low", "high"), quantiles, strict=True))}
    )
    table.attrs["assumptions"] = tuple(dict.fromkeys(text for part in parts for text in part.assumptions))
    return table


def predict(*arguments: Any, **choices: Any) -> pd.DataFrame:
    """The table of `Result.predict`, for the arguments of `drawn`."""
    return band([drawn(*arguments, **choices)])
