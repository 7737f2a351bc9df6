"""emcee in several ensembles, run until they agree.

A learnt proposal serves nearly every posterior, at a small share of the cost of stepping. Where it does not
suit the target, or learning fails, the walkers step instead.
"""

from collections.abc import Callable, Iterator

from wellposed.inference.sampling import epochs, learning
from wellposed.inference.sampling.ensembles import Draws, Target

State = learning.Learning | epochs.State


def _advance(target: Target, state: State, seed: int, ess: float, budget: int) -> tuple[State, Draws | None]:
    if isinstance(state, learning.Learning):
        if not state.hopeless:
            return learning.advance(target, state, seed, ess, budget)
        state = epochs.initial_state(target, seed, state.evaluations)
    return epochs.advance(target, state, seed, ess, budget)


def blocks(
    target: Target, seed: int, ess: float, budget: int, resume: State | None = None
) -> Iterator[tuple[State, Draws | None]]:
    """The state after each block, with the draws if they were diagnosed then. It goes on without end."""
    state = resume or (
        learning.initial_state(target) if target.learns else epochs.initial_state(target, seed)
    )
    while True:
        state, draws = _advance(target, state, seed, ess, budget)
        yield state, draws


def is_last(state: State, draws: Draws | None, budget: int) -> bool:
    return draws is not None and (draws.converged or state.evaluations >= budget)


def sample(
    target: Target,
    seed: int,
    ess: float,
    budget: int,
    resume: State | None = None,
    watch: Callable[[State, Draws | None], None] = lambda state, draws: None,
) -> Draws:
    """Run until R-hat < 1.01 and the ESS is reached, or `budget` evaluations are spent.

    `watch` sees the state after each block, with the latest diagnosed draws. Passing any such state as
    `resume` leads to the same draws as an unbroken run.
    """
    run, latest = blocks(target, seed, ess, budget, resume), None
    while True:
        state, draws = next(run)
        if draws and is_last(state, draws, budget):
            return draws
        watch(state, latest := draws or latest)
