"""What each well says by itself: its own T and S, with all else at the joint fit's medians."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from wellposed.forward.arrays import Floats
from wellposed.forward.errors import InputError
from wellposed.forward.parameters import base_name
from wellposed.inference.assessment.findings import Estimate
from wellposed.inference.assessment.identifiability import estimates
from wellposed.inference.condensing import condensed
from wellposed.inference.optimising.least_squares import fit_least_squares
from wellposed.inference.problem import Problem, ProblemPart, build_problem
from wellposed.inference.sampling.importance import importance_draws
from wellposed.inference.sampling.laplace import local_mixture

_FLOW, _STORAGE = ("T", "Kr"), ("S", "Ss")


def _own_names(part: ProblemPart, joint: Mapping[str, Estimate]) -> list[str]:
    """The best determined parameter of flow and that of storage. Among layers, those are the pumped one's."""
    free = sorted(
        (n for n in part.physical if part.physical[n] in joint),
        key=lambda n: joint[part.physical[n]].contraction,
    )
    found = [next((name for name in free if base_name(name) in kind), "") for kind in (_FLOW, _STORAGE)]
    return [name for name in found if name]


def _alone(
    problem: Problem, part: ProblemPart, index: int, joint: Mapping[str, Estimate], seed: int
) -> dict[str, Estimate]:
    free = _own_names(part, joint)
    medians = {
        name: joint[shared].median if shared in joint else problem.fixed[shared]
        for name, shared in part.physical.items()
    }
    stated = {n: v for n, v in part.test.parameters.items() if n not in part.physical}
    stated |= {n: problem.space.priors[part.physical[n]] if n in free else v for n, v in medians.items()}
    test = replace(part.test, observations=(part.test.observations[index],), parameters=stated)
    own = condensed(build_problem([test], None, problem.noise_model))
    start = {name: np.array([medians[name]]) for name in own.space.names[: own.physical_count]}
    start |= {
        n: np.array([joint[part.nuisance[n]].median])
        for n, _, _ in own.parts[0].noise.lines
        if part.nuisance.get(n) in joint
    }

    best = fit_least_squares(own, seed, near=own.complete(start, 1)).candidates
    own = own.anchored(best)

    def physical(z: Floats) -> dict[str, Floats]:
        noise = own.space.names[own.physical_count :]
        return {name: value for name, value in own.reported(own.values(z)).items() if name not in noise}

    def monitored(z: Floats) -> Floats:
        return np.column_stack(list(physical(z).values()))

    draws = importance_draws(own.log_density, local_mixture(own, best, seed), monitored, seed)
    prior = physical(own.space.draw(np.random.default_rng([seed, 6]), 500))
    found = estimates(own, draws, prior)
    return {name: estimate for name, estimate in found.items() if base_name(name) in (*_FLOW, *_STORAGE)}


def own_estimates(
    problem: Problem, joint: Mapping[str, Estimate], seed: int
) -> dict[str, Mapping[str, Estimate]]:
    """By the name of each series. One that cannot be fitted alone has no estimates."""
    whole, found = problem.whole or problem, dict[str, Mapping[str, Estimate]]()
    if len(names := problem.series_names) == 1:
        return {names[0]: {n: e for n, e in joint.items() if n not in whole.parts[0].nuisance.values()}}
    for (part, index, _), name in zip(whole.series(), names, strict=True):
        try:
            found[name] = _alone(whole, part, index, joint, seed) if _own_names(part, joint) else {}
        except (InputError, np.linalg.LinAlgError):
            found[name] = {}
    return found
