"""Sampling by small steps and moves of a few columns, for posteriors that no one proposal can follow.

Sampling goes in epochs. Within one, every move is frozen: independence proposals and local steps from
mixtures fitted to the epoch before, differential evolution, and where those do badly a move along ridges.
The first epochs are warm-up. A later one is extended if it is near its goal, and otherwise becomes warm-up
too. The draws returned are those of the last epoch alone, so adaptation cannot bias them.
"""

import math
from dataclasses import dataclass, replace

import emcee
import numpy as np

from wellposed.forward.arrays import Floats
from wellposed.inference.sampling import moves
from wellposed.inference.sampling.ensembles import (
    ENSEMBLES,
    RECORDS,
    Draws,
    Target,
    draws_of,
    picked,
    records_for,
    walk,
    walker_count,
)
from wellposed.inference.sampling.mixture import Mixture, combine, covering_mixture

_BLOCK = 4
"""Records between two chances to save a checkpoint."""
_WARM_UP = (4, 4, 8)
_EASY = 0.55
"""Above this acceptance of the independence proposal, warm-up is cut short."""


@dataclass(frozen=True, eq=False)
class State:
    """All that a run needs to go on. Walkers are (ensemble, walker, axis); records put time in front.

    The last column of walkers and records is the log density. There is a mixture for each of the
    target's groups. `accepted` counts the epoch's successes with the independence proposal.
    """

    walkers: Floats
    records: Floats
    mixtures: tuple[Mixture, ...]
    anchor: Floats
    accepted: int = 0
    epoch: int = 0
    block: int = 0
    planned: int = _WARM_UP[0]
    thinning: int = 1
    difficult: bool = False
    evaluations: int = 0

    @property
    def warming_up(self) -> bool:
        return self.epoch < len(_WARM_UP)

    @property
    def acceptance(self) -> float:
        return self.accepted / max(1, self.thinning * self.records[..., 0].size)


def _typical(walkers: Floats) -> Floats:
    """The point whose log density stands at the upper quartile."""
    rows = walkers.reshape(-1, walkers.shape[-1])
    return np.asarray(rows[np.argsort(rows[:, -1])[3 * len(rows) // 4], :-1])


def initial_state(target: Target, seed: int, evaluations: int = 0) -> State:
    """Each ensemble picks its walkers from its own draws of the start, by tempered importance weights."""
    axes = target.start.means.shape[1]
    count, ensembles = walker_count(target), []
    for ensemble in range(ENSEMBLES):
        random, found = np.random.default_rng([seed, 3, ensemble]), np.empty((0, axes + 1))
        for attempt in range(40):
            points = target.start.widened(0.7**attempt, 6.0).draw(random, 6 * count)
            drawn = np.column_stack([points, target.log_density(points)])
            found = np.vstack([found, drawn[np.isfinite(drawn[:, -1])]])
            evaluations += len(points)
            if len(found) >= 2 * count:
                break
        ensembles.append(picked(found, found[:, -1] - target.start.log_density(found[:, :-1]), count, random))
    walkers = np.array(ensembles)
    return State(
        walkers=walkers,
        records=np.empty((0, *walkers.shape)),
        mixtures=tuple(target.start.marginal(columns) for columns in target.groups),
        anchor=_typical(walkers),
        evaluations=evaluations,
    )


def _cycle(target: Target, state: State, ridge: moves.Proposal | None) -> moves.Cycle:
    """Two fresh draws of all but the noise, a move that changes from block to block, then the noise."""
    pairs = list(zip(state.mixtures, target.groups, strict=True))
    main, metropolis = pairs[target.main], emcee.moves.MHMove
    fresh, local = metropolis(moves.independence(*main)), metropolis(moves.local_walk(*main))
    others = [local, metropolis(moves.independence(*pairs[0])), local, moves.DifferentialEvolution(ENSEMBLES)]
    cycle = [fresh, others[state.block % len(others)], fresh]
    if target.together and not state.difficult:
        whole, noise_columns = others[1], np.concatenate(target.noise_groups)
        between = [metropolis(moves.local_walk(*pairs[0])), metropolis(moves.one_at_a_time(noise_columns))]
        return moves.Cycle([whole, moves.Either([*between, others[3], fresh]), whole])
    if ridge:
        cycle += [metropolis(ridge), metropolis(ridge)]
    if target.holding and target.noise_groups:
        noise = [make(*pair) for pair in pairs[2:] for make in (moves.independence, moves.local_walk)]
        noise += [moves.one_at_a_time(columns) for columns in target.noise_groups]
        cycle.append(moves.Sweeps(target.holding, noise * target.sweeps))
    return moves.Cycle(cycle)


def _run_block(target: Target, state: State, seed: int) -> State:
    ridge = None
    if target.ridge and state.difficult:
        # A fitted mixture knows only the part of a ridge that walkers have seen. The start knows the rest.
        columns = target.groups[target.main]
        guide = combine([0.6, 0.4], [state.mixtures[target.main], target.start.marginal(columns)])
        ridge = target.ridge(guide, columns, state.anchor)
        ridge = ridge if ridge.stiff else None
    cycle = _cycle(target, state, ridge)
    shaped = walk(target, state.walkers, cycle, _BLOCK, state.thinning, [seed, 4, state.block])
    evaluations = state.thinning * len(cycle.moves) * shaped[..., 0].size + (
        ridge.evaluations if ridge else 0
    )
    return replace(
        state,
        walkers=shaped[-1],
        records=np.concatenate([state.records, shaped]),
        accepted=state.accepted + int(cycle.accepted[0]),
        block=state.block + 1,
        evaluations=state.evaluations + evaluations,
    )


def _most_components(target: Target) -> list[int]:
    """The group of the physical parameters gets the finest mixture."""
    if target.together:
        return [32, 32, *[4] * len(target.noise_groups)]
    return [4, 128, *[16] * len(target.noise_groups)] if target.noise_groups else [128]


def _next_epoch(target: Target, state: State, seed: int, ess: float, shortfall: float) -> State:
    """Fit the proposals to the epoch just ended, and put stuck walkers where others have been."""
    random, axes = np.random.default_rng([seed, 5, state.epoch]), state.walkers.shape[2] - 1
    recent = state.records[len(state.records) // 4 :]
    floor = np.median(recent[..., -1]) - 8 - 4 * math.sqrt(axes)
    sound = [own[own[..., -1] > floor] for own in recent.swapaxes(0, 1)]
    sound = [own if len(own) > 4 * axes else np.vstack(sound) for own in sound]
    walkers = state.walkers.copy()
    for own, donors in zip(walkers, sound, strict=True):
        stuck = own[:, -1] <= floor
        own[stuck] = random.choice(donors, stuck.sum())
    halves = [random.permutation(np.vstack(sound[half::2]))[:3000, :-1] for half in (0, 1)]
    mixtures = [
        covering_mixture(halves[0][:, columns], halves[1][:, columns], most, target.start.marginal(columns))
        for columns, most in zip(target.groups, _most_components(target), strict=True)
    ]
    epoch, thinning, planned = state.epoch + 1, 1, records_for(ess)
    if epoch == len(_WARM_UP) - 1 and state.acceptance > _EASY:
        epoch += 1
    if epoch < len(_WARM_UP):
        planned = _WARM_UP[epoch]
    elif epoch > len(_WARM_UP):
        steps = len(state.records) * state.thinning * (2.0 if shortfall > 2 else 1.0)
        thinning = math.ceil(steps / (4 * RECORDS))
        planned = math.ceil(steps / thinning)
    return State(
        walkers=walkers,
        records=state.records[:0],
        mixtures=tuple(mixtures),
        anchor=_typical(recent),
        epoch=epoch,
        block=state.block,
        planned=planned,
        thinning=thinning,
        difficult=state.acceptance < target.difficult and epoch > 1,
        evaluations=state.evaluations,
    )


def advance(target: Target, state: State, seed: int, ess: float, budget: int) -> tuple[State, Draws | None]:
    """One more block, and the epoch's draws if they were due to be diagnosed."""
    state = _run_block(target, state, seed)
    spent, length = state.evaluations >= budget, len(state.records)
    if not spent and (length < state.planned or state.warming_up):
        return state if length < state.planned else _next_epoch(target, state, seed, ess, 1.0), None
    draws = draws_of(target, state.records, ess, not state.warming_up, state.evaluations, state.acceptance)
    if spent or draws.converged:
        return state, draws
    shortfall = draws.diagnostics.shortfall(ess)
    if state.evaluations > 0.6 * budget or (shortfall < 2.0 and length < 6 * RECORDS):
        return replace(state, planned=math.ceil(length * min(max(1.1 * shortfall, 1.2), 2.5))), draws
    return _next_epoch(target, state, seed, ess, shortfall), draws
