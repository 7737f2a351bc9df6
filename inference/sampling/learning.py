"""Sampling by independence proposals from a mixture of triangular maps, which is learnt on the way.

Every point that was ever proposed is kept, weighted as a draw from the mixture of all proposals so far
(Cornuet et al. 2012). So the maps learn from rejected points too, and need not wait for walkers to mix.
The warm-up ends once learning more would cost more than it saves. After it the proposal changes ever more
rarely and ever less, which leaves the posterior as the chains' limit (Roberts and Rosenthal 2007).
"""

import math
from dataclasses import dataclass, replace

import emcee
import numpy as np

from wellposed.forward.arrays import Floats
from wellposed.inference.sampling import moves
from wellposed.inference.sampling.convergence import Diagnostics
from wellposed.inference.sampling.ensembles import (
    ENSEMBLES,
    Draws,
    Target,
    draws_of,
    picked,
    records_for,
    walk,
    walker_count,
)
from wellposed.inference.sampling.mixture import log_sum_exp
from wellposed.inference.sampling.transport import Transport, refitted
from wellposed.inference.sampling.weighting import capped, effective_size, is_thin, log_emphasis, tempered

_STEPS = 8
"""The fewest offers to each walker in a block."""
_FLATTENING = 0.9
"""The maps are fitted to this power of the posterior, whose tails are a little longer."""
_WALKERS_SHARE = 0.05
_HOPELESS, _POOR, _FAIR = 0.1, 0.75, 0.9
"""Of a proposal's `merit`. Below the second a map is split, and above the third the warm-up may end."""
_GOOD, _SUPPORT = 0.5, 350.0
"""The effective share of a proposal that is left as it is, and the effective points that one must rest on."""
_THIN_SHARE = 0.025
"""The arms of a thin sheet come to light slowly, so its warm-up gets at least this share of the budget."""
_PATIENCE, _MOST_POOLED, _LONGEST = 40_000, 100_000, 300_000
"""Evaluations: to reach more than a hopeless merit, to learn from, and for an ESS of 1,000."""


@dataclass(frozen=True, eq=False)
class Learning:
    """All that a run needs to go on. Walkers are (ensemble, walker, axis); records put time in front.

    The last column of walkers, records and the `pool` of proposed points is the log density. `offered`
    is the log density of each of the last points of the pool under the last of the `proposals`, which have
    given `counts` points each. `pooled` is, for the points before those, the log of the sum over the earlier
    proposals of count times density. `support` is the effective size of the pool at the last fit, and
    `thin` whether it has been seen to lie on a thin sheet. In the warm-up no records are `planned`.
    """

    walkers: Floats
    records: Floats
    proposals: tuple[Transport, ...]
    counts: tuple[int, ...]
    pool: Floats
    pooled: Floats
    offered: Floats
    accepted: int = 0
    block: int = 0
    planned: int = 0
    thinning: int = 1
    evaluations: int = 0
    support: float = 0.0
    thin: bool = False
    hopeless: bool = False

    @property
    def warming_up(self) -> bool:
        return not self.planned

    @property
    def acceptance(self) -> float:
        return self.accepted / max(1, self.counts[-1])

    @property
    def merit(self) -> float:
        """The acceptance over what one map usually reaches with so many unknowns."""
        return self.acceptance / (0.62 * 0.95 ** int(self.walkers.shape[2] - 1))


def initial_state(target: Target) -> Learning:
    """The walkers come with the first block."""
    start = Transport(target.start, target.chart, (), (), np.ones(1))
    columns = target.start.means.shape[1] + 1
    records, none = np.empty((0, ENSEMBLES, walker_count(target), columns)), np.empty(0)
    walkers, pool = np.zeros(records.shape[1:]), np.empty((0, columns))
    return Learning(walkers, records, (start,), (0,), pool, none, none, thin=target.sheet)


def _local_move(block: int, axes: int) -> emcee.moves.Move:
    """Walkers also step, so that they can enter a part of the posterior where the proposal is too thin."""
    if block % 2:
        return moves.DifferentialEvolution(ENSEMBLES)
    return emcee.moves.MHMove(moves.one_at_a_time(np.arange(axes)))


def _run_block(target: Target, state: Learning, seed: int) -> Learning:
    random, proposal = np.random.default_rng([seed, 13, state.block]), state.proposals[-1]
    _, count, columns = state.walkers.shape
    records = math.ceil(_STEPS / state.thinning)
    steps, everyone = records * state.thinning, ENSEMBLES * count
    points = proposal.draw(random, steps * everyone)
    rows, offered = np.column_stack([points, target.log_density(points)]), proposal.log_density(points)
    possible, walkers = np.isfinite(rows[:, -1]), state.walkers
    if state.block == 0:
        parts = np.array_split(np.flatnonzero(possible), ENSEMBLES)
        if len(parts[-1]) < 2 * count:
            return replace(state, evaluations=len(rows), hopeless=True)
        walkers = np.array([picked(rows[own], rows[own, -1] - offered[own], count, random) for own in parts])
    offers = moves.Offers(rows.reshape(steps, everyone, -1), offered.reshape(steps, -1), proposal.log_density)
    shaped = walk(target, walkers, offers, records, state.thinning, [seed, 14, state.block])
    if state.planned:
        local = _local_move(state.block, columns - 1)
        shaped[-1] = walk(target, shaped[-1], local, 1, 1, [seed, 15, state.block])[0]
    return replace(
        state,
        walkers=shaped[-1],
        records=np.concatenate([state.records, shaped]),
        counts=(*state.counts[:-1], state.counts[-1] + len(rows)),
        pool=np.vstack([state.pool, rows[possible]]),
        offered=np.append(state.offered, offered[possible]),
        accepted=state.accepted + offers.accepted,
        block=state.block + 1,
        evaluations=state.evaluations + len(rows) + everyone * bool(state.planned),
    )


def _pooled(state: Learning) -> Floats:
    """`pooled` for the whole pool and all the proposals."""
    old, new = np.split(state.pool[:, :-1], [len(state.pooled)])
    *earlier, (latest, count) = zip(state.proposals, np.log(state.counts), strict=True)
    terms = [count + state.offered, *(size + proposal.log_density(new) for proposal, size in earlier)]
    return np.append(
        np.logaddexp(state.pooled, count + latest.log_density(old)), log_sum_exp(np.array(terms))
    )


def _with_new_proposal(target: Target, state: Learning, seed: int) -> Learning:
    fits, pooled, axes = len(state.proposals) - 1, _pooled(state), state.pool.shape[1] - 1
    physical = axes if target.physical is None else target.physical
    wanted = min(25 * axes * (1 + fits / 4), len(pooled) / 4)
    emphasis = log_emphasis(state.pool[:, :physical], state.walkers[..., :physical])
    weights = tempered(capped(_FLATTENING * state.pool[:, -1] - pooled + emphasis), wanted, 0.85)
    points = state.pool[:, :-1]
    if state.planned:
        # Walkers that have stepped may have found what the proposals lack.
        visited = state.records[-8:, ..., :-1].reshape(-1, axes)
        points = np.vstack([points, visited])
        weights = np.append(weights, np.full(len(visited), _WALKERS_SHARE / len(visited)))
    thin = state.thin or (
        fits > 1 and is_thin(target.chart.forth(state.pool[:, :-1]), state.pool[:, -1], pooled)
    )
    if thin and not target.learns_sheets:
        return replace(state, hopeless=True)
    split = thin or (fits > 1 and state.merit < _POOR)
    random = np.random.default_rng([seed, 16, fits])
    proposal = refitted(state.proposals[-1], points, weights, physical, split, random)
    kept = weights[: len(pooled)] > 1e-4 / len(pooled)
    return replace(
        state,
        proposals=(*state.proposals, proposal),
        counts=(*state.counts, 0),
        pool=state.pool[kept],
        pooled=pooled[kept],
        offered=state.offered[:0],
        accepted=0,
        thin=thin,
        support=effective_size(state.pool[:, -1] - pooled),
    )


def _is_good(state: Learning) -> bool:
    """Whether the latest proposal's own weights are even. A high acceptance alone can hide a thin tail."""
    return effective_size(state.pool[len(state.pooled) :, -1] - state.offered) > _GOOD * state.counts[-1]


def _after_warm_up_block(state: Learning, ess: float, budget: int) -> Learning:
    """Plan the draws once the proposal is well founded, and they would cost little more than the warm-up has.

    R-hat needs an ESS of about 500, whatever is wanted.
    """
    everyone, evaluations = state.walkers[..., 0].size, state.evaluations
    cost = 1.5 * (2 / max(state.acceptance, 1e-3) - 1) * max(ess, 500)
    founded = state.support > _SUPPORT or evaluations > _PATIENCE / 2
    founded &= not state.thin or evaluations > min(budget * _THIN_SHARE, 0.7 * _MOST_POOLED)
    ready = founded and (state.merit > _FAIR or 1.2 * evaluations > cost)
    if not (ready or (_is_good(state) and not state.thin)) and evaluations < min(budget / 2, _MOST_POOLED):
        return replace(state, records=state.records[:0])
    planned = records_for(ess)
    records = min(cost, budget - state.evaluations) / everyone
    thinning = int(np.clip(math.ceil(records / planned - 0.1), 1, 2 * _STEPS))
    return replace(state, records=state.records[thinning - 1 :: thinning], planned=planned, thinning=thinning)


def _extended(state: Learning, found: Diagnostics, ess: float) -> Learning:
    """A longer plan. If more than length is lacking, the oldest third is taken to have been warm-up."""
    shortfall, length = found.shortfall(ess), len(state.records)
    dropped = length // 3 if shortfall > 2 or (found.ess.min() > max(ess, 1000) and shortfall > 1.1) else 0
    more = math.ceil(length * min(max(1.1 * shortfall - 1, 0.15), 0.35))
    return replace(state, records=state.records[dropped:], planned=length + more - dropped // 2)


def advance(
    target: Target, state: Learning, seed: int, ess: float, budget: int
) -> tuple[Learning, Draws | None]:
    """One more block, and the draws if they were due to be diagnosed."""
    state, draws = _run_block(target, state, seed), None
    if state.hopeless:
        return state, None
    evaluations, acceptance = state.evaluations, state.acceptance
    if evaluations >= budget or len(state.records) >= state.planned > 0:
        draws = draws_of(target, state.records, ess, not state.warming_up, evaluations, acceptance)
        if evaluations >= budget or draws.converged:
            return state, draws
        state = _extended(state, draws.diagnostics, ess)
    failing = evaluations > (_PATIENCE if state.merit < _HOPELESS else _LONGEST * max(1.0, ess / 1000))
    if failing and evaluations < budget / 2:
        return replace(state, hopeless=True), draws
    if state.warming_up:
        state = _after_warm_up_block(state, ess, budget)
    if evaluations > _MOST_POOLED:
        return replace(state, pool=state.pool[:0], pooled=state.pooled[:0], offered=state.offered[:0]), draws
    due = state.counts[-1] >= (0.12 if state.warming_up else 0.2) * evaluations
    if not due or (_is_good(state) and not state.thin):
        return state, draws
    try:
        return _with_new_proposal(target, state, seed), draws
    except np.linalg.LinAlgError:
        return replace(state, hopeless=True), draws
