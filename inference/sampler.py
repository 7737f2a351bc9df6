"""emcee in several separately started ensembles, run until they agree.

Sampling goes in epochs. Within one, every move is frozen: emcee's differential evolution, an independence
proposal fitted to the epoch before, and where that does badly a move along ridges. The first epochs are
warm-up. A later one is extended if it is near its goal, and otherwise becomes warm-up too. The draws
returned are those of the last epoch alone, so adaptation cannot bias them.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from wellposed.forward.arrays import Floats
from wellposed.inference.convergence import Diagnostics, as_chains, diagnose
from wellposed.inference.mixture import Mixture, combine, fit_mixture

ENSEMBLES = 4
_BLOCK = 8
"""Records between two chances to save a checkpoint."""
_WARM_UP = (8, 8, 16)
_RECORDS = 32

Proposal = Callable[[Floats, np.random.RandomState], tuple[Floats, Floats]]


@dataclass(frozen=True)
class Target:
    """A vectorised log density, a start for it, and optionally the maker of a ridge proposal.

    `monitored` maps points to the variables whose convergence counts. A ridge proposal has a count of
    its `evaluations`.
    """

    log_density: Callable[[Floats], Floats]
    start: Mixture
    monitored: Callable[[Floats], Floats] = lambda points: points
    ridge: Callable[[Floats], Any] | None = None


@dataclass(frozen=True, eq=False)
class State:
    """All that a run needs to go on. Walkers are (ensemble, walker, axis); records put time in front.

    The last column of walkers and records is the log density. `moved` counts the accepted
    proposals of the epoch.
    """

    walkers: Floats
    records: Floats
    proposal: Mixture
    pool: Floats
    moved: int = 0
    epoch: int = 0
    block: int = 0
    planned: int = _WARM_UP[0]
    thinning: int = 1
    difficult: bool = False
    evaluations: int = 0


@dataclass(frozen=True, eq=False)
class Draws:
    """Points as (chain, draw, axis), their log densities, and the diagnostics of the monitored variables."""

    points: Floats
    log_density: Floats
    walkers: int
    diagnostics: Diagnostics
    converged: bool
    evaluations: int
    acceptance: float


def _initial_state(target: Target, seed: int) -> State:
    """Each ensemble picks its walkers from its own draws of the start, by tempered importance weights."""
    axes = target.start.means.shape[1]
    count, ensembles, evaluations = max(32, 4 * math.ceil(0.75 * axes)), [], 0
    for ensemble in range(ENSEMBLES):
        random, found = np.random.default_rng([seed, 3, ensemble]), np.empty((0, axes + 1))
        for attempt in range(40):
            points = target.start.widened(0.7**attempt, 6.0).draw(random, 6 * count)
            drawn = np.column_stack([points, target.log_density(points)])
            found, evaluations = (
                np.vstack([found, drawn[np.isfinite(drawn[:, -1])]]),
                evaluations + len(points),
            )
            if len(found) >= 2 * count:
                break
        keys = 0.5 * (found[:, -1] - target.start.log_density(found[:, :-1])) + random.gumbel(size=len(found))
        ensembles.append(found[np.argsort(-keys)[:count]])
    walkers = np.array(ensembles)
    pool = walkers[..., :-1].reshape(-1, axes)
    return State(walkers, np.empty((0, *walkers.shape)), target.start, pool, evaluations=evaluations)


def _independence(mixture: Mixture) -> Proposal:
    def propose(points: Floats, random: np.random.RandomState) -> tuple[Floats, Floats]:
        proposed = mixture.draw(random, len(points))
        densities = mixture.log_density(np.vstack([points, proposed]))
        return proposed, densities[: len(points)] - densities[len(points) :]

    return propose


def _run_block(target: Target, state: State, seed: int) -> State:
    import emcee

    count, axes = state.walkers.shape[1], state.walkers.shape[2] - 1
    ridge = target.ridge(state.pool) if target.ridge and state.difficult else None
    gamma = 2.38 / math.sqrt(2 * axes)
    # DESnookerMove is left out: in emcee 3.1.6 it samples the wrong distribution.
    moves = [
        emcee.moves.MHMove(_independence(state.proposal)),
        emcee.moves.DEMove(sigma=0.2, gamma0=gamma),
        emcee.moves.DEMove(sigma=0.4, gamma0=0.2 * gamma),
        *([emcee.moves.MHMove(ridge)] if ridge else []),
    ]
    shares = np.array([0.45, 0.15, 0.3, 0.1] if state.difficult else [0.75, 0.125, 0.125])[: len(moves)]
    records, moved = np.empty((_BLOCK, *state.walkers.shape)), state.moved
    for ensemble, walkers in enumerate(state.walkers):
        generator = np.random.MT19937(np.random.SeedSequence([seed, 4, state.block, ensemble]))
        sampler = emcee.EnsembleSampler(
            count, axes, target.log_density, moves=list(zip(moves, shares, strict=True)), vectorize=True
        )
        start = emcee.State(
            walkers[:, :-1],
            log_prob=walkers[:, -1],
            random_state=np.random.RandomState(generator).get_state(),
        )
        steps = sampler.sample(
            start, iterations=_BLOCK * state.thinning, store=False, skip_initial_state_check=True
        )
        before = walkers[:, -1]
        with np.errstate(invalid="ignore"):
            for step, now in enumerate(steps):
                moved += int(np.count_nonzero(now.log_prob != before))
                before = now.log_prob.copy()
                records[step // state.thinning, ensemble] = np.column_stack([now.coords, now.log_prob])
    evaluations = _BLOCK * state.thinning * ENSEMBLES * count + (ridge.evaluations if ridge else 0)
    return replace(
        state,
        walkers=records[-1],
        records=np.concatenate([state.records, records]),
        moved=moved,
        block=state.block + 1,
        evaluations=state.evaluations + evaluations,
    )


def _next_epoch(target: Target, state: State, seed: int, shortfall: float) -> State:
    """Fit the proposal to the epoch just ended, and put stuck walkers where others have been."""
    random, axes = np.random.default_rng([seed, 5, state.epoch]), state.walkers.shape[2] - 1
    recent = state.records[len(state.records) // 4 :][-4 * _RECORDS :]
    floor = np.median(recent[..., -1]) - 8 - 4 * math.sqrt(axes)
    sound = [own[own[..., -1] > floor] for own in recent.swapaxes(0, 1)]
    sound = [own if len(own) > 4 * axes else np.vstack(sound) for own in sound]
    walkers = state.walkers.copy()
    for own, donors in zip(walkers, sound, strict=True):
        stuck = own[:, -1] <= floor
        own[stuck] = random.choice(donors, stuck.sum())
    halves = [random.permutation(np.vstack(sound[half::2]))[:3000, :-1] for half in (0, 1)]
    fitted = fit_mixture(halves[0], halves[1])
    # The heavy tails and the start keep every mode and every far corner within reach.
    proposal = combine([0.86, 0.1, 0.04], [fitted, fitted.widened(1.5, 4.0), target.start])
    here = walkers.reshape(-1, axes + 1)
    there = proposal.draw(random, len(here))
    gains = target.log_density(there) - proposal.log_density(there)
    gains = gains[:, None] - (here[:, -1] - proposal.log_density(here[:, :-1]))
    epoch = state.epoch + 1
    difficult = bool(np.exp(np.minimum(gains, 0.0)).mean() < 0.08) and epoch > 1
    thinning = state.thinning
    if epoch >= len(_WARM_UP):
        steps = len(state.records) * state.thinning
        thinning = max(2, math.ceil(steps * min(2.0, shortfall) / _RECORDS))
    return State(
        walkers=walkers,
        records=state.records[:0],
        proposal=proposal,
        pool=np.vstack(halves),
        epoch=epoch,
        block=state.block,
        planned=_WARM_UP[epoch] if epoch < len(_WARM_UP) else _RECORDS,
        thinning=thinning,
        difficult=difficult,
        evaluations=state.evaluations + len(here),
    )


def _draws(target: Target, state: State, ess: float) -> Draws:
    """The epoch so far, thinned to about four draws for each effective one that is wanted."""
    count = state.walkers.shape[1]
    kept = min(len(state.records), 2 * max(_RECORDS // 2, math.ceil(ess / (2 * count))))
    chains = as_chains(state.records[np.linspace(0, len(state.records) - 1, kept).round().astype(int)])
    points = chains[..., :-1]
    monitored = target.monitored(points.reshape(-1, points.shape[2])).reshape(*points.shape[:2], -1)
    diagnostics = diagnose(monitored, count)
    tried = len(state.records) * state.thinning * ENSEMBLES * count
    converged = state.epoch >= len(_WARM_UP) and diagnostics.shortfall(ess) <= 1
    return Draws(
        points, chains[..., -1], count, diagnostics, converged, state.evaluations, state.moved / tried
    )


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
    state, draws = resume or _initial_state(target, seed), None
    while True:
        state = _run_block(target, state, seed)
        spent = state.evaluations >= budget
        if spent or (len(state.records) >= state.planned and state.epoch >= len(_WARM_UP)):
            draws = _draws(target, state, ess)
            if spent or draws.converged:
                return draws
            shortfall, length = draws.diagnostics.shortfall(ess), len(state.records)
            no_room = state.evaluations > 0.6 * budget
            if no_room or (shortfall < 2.5 and length < 4 * _RECORDS):
                state = replace(state, planned=math.ceil(length * min(max(1.1 * shortfall, 1.2), 2.5)))
            else:
                state = _next_epoch(target, state, seed, shortfall)
        elif len(state.records) >= state.planned:
            state = _next_epoch(target, state, seed, 1.0)
        watch(state, draws)
