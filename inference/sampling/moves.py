"""The moves that emcee makes. All ensembles step together, so that each step is one large batch.

No move lets a walker see another ensemble. DESnookerMove is left out: in emcee 3.1.6 it samples the wrong
distribution.
"""

from collections.abc import Callable, Sequence
from typing import Any

import emcee
import numpy as np

from wellposed.forward.arrays import Booleans, Floats, Integers
from wellposed.inference.sampling.ensembles import ENSEMBLES, LogDensity
from wellposed.inference.sampling.mixture import Mixture, choose

Random = np.random.RandomState
Proposal = Callable[[Floats, Random], tuple[Floats, Floats]]
"""From points to proposed points and the log of q(back) / q(forth), as emcee's MHMove takes it."""


def independence(mixture: Mixture, columns: Integers) -> Proposal:
    """Draw these columns afresh and keep the others."""

    def propose(points: Floats, random: Random) -> tuple[Floats, Floats]:
        proposed = points.copy()
        proposed[:, columns] = mixture.draw(random, len(points))
        densities = mixture.log_density(np.vstack([points[:, columns], proposed[:, columns]]))
        return proposed, densities[: len(points)] - densities[len(points) :]

    return propose


def local_walk(mixture: Mixture, columns: Integers) -> Proposal:
    """A random step in the shape of a component that covers the point, so that it follows a bent ridge."""

    def propose(points: Floats, random: Random) -> tuple[Floats, Floats]:
        count, before = len(points), mixture.log_shares(points[:, columns])
        chosen = choose(before, random)
        sizes = 2.38 / np.sqrt(len(columns)) * random.choice([1.0, 0.6, 0.2], size=(count, 1))
        shocks = sizes * random.standard_normal((count, len(columns)))
        proposed = points.copy()
        proposed[:, columns] += np.einsum("nab,nb->na", mixture.factors[chosen], shocks)
        return proposed, (mixture.log_shares(proposed[:, columns]) - before)[chosen, np.arange(count)]

    return propose


def one_at_a_time(columns: Integers) -> Proposal:
    """A step of any size in one of the columns.

    White and correlated noise can stand in for each other, which bends their posterior into an L. These
    steps run along its arms, even where no mixture has seen them.
    """

    def propose(points: Floats, random: Random) -> tuple[Floats, Floats]:
        count, proposed = len(points), points.copy()
        steps = random.standard_normal(count) * random.choice([1.5, 0.3, 0.03], size=count)
        proposed[np.arange(count), random.choice(columns, size=count)] += steps
        return proposed, np.zeros(count)

    return propose


class DifferentialEvolution(emcee.moves.DEMove):  # type: ignore[misc]
    """emcee's DEMove within each of the ensembles, which lie end to end."""

    def __init__(self) -> None:
        super().__init__(sigma=0.4, randomize_split=False)

    def get_proposal(self, moving: Floats, others: list[Floats], random: Random) -> tuple[Floats, Floats]:
        within = super().get_proposal
        pairs = zip(np.split(moving, ENSEMBLES), np.split(others[0], ENSEMBLES), strict=True)
        proposed = np.vstack([within(own, [partners], random)[0] for own, partners in pairs])
        return proposed, np.zeros(len(moving))


class Sweeps(emcee.moves.Move):  # type: ignore[misc]
    """Many Metropolis steps in the noise parameters, for the price of one run of the forward model.

    `holding(points)` gives the log density of points that differ from these in the noise alone.
    """

    def __init__(self, holding: Callable[[Floats], LogDensity], proposals: Sequence[Proposal]) -> None:
        self.holding = holding
        self.proposals = proposals

    def propose(self, model: Any, state: Any) -> tuple[Any, Booleans]:
        log_density, moved = self.holding(state.coords), np.zeros(len(state.coords), bool)
        for proposal in self.proposals:
            points, factors = proposal(state.coords, model.random)
            densities = log_density(points)
            accepted = np.log(model.random.random(len(points))) < densities - state.log_prob + factors
            self.update(state, emcee.State(points, log_prob=densities), accepted)
            moved |= accepted
        return state, moved


class BatchedIndependence(emcee.moves.Move):  # type: ignore[misc]
    """Independence Metropolis steps whose proposals were drawn and evaluated beforehand, in one batch.

    `rows` end with the target's log density, and `log_q` is the proposal's, which `density` gives anywhere.
    """

    def __init__(self, rows: Floats, log_q: Floats, density: LogDensity, walkers: int) -> None:
        self.steps = zip(rows.reshape(-1, walkers, rows.shape[1]), log_q.reshape(-1, walkers), strict=True)
        self.density = density
        self.accepted = 0
        self.log_q: Floats | None = None

    def propose(self, model: Any, state: Any) -> tuple[Any, Booleans]:
        rows, proposed = next(self.steps)
        current = self.density(state.coords) if self.log_q is None else self.log_q
        taken = np.log(model.random.random(len(rows))) < rows[:, -1] - proposed - (state.log_prob - current)
        self.log_q = np.where(taken, proposed, current)
        self.accepted += int(taken.sum())
        return self.update(state, emcee.State(rows[:, :-1], log_prob=rows[:, -1]), taken), taken


class Cycle(emcee.moves.Move):  # type: ignore[misc]
    """Each of the moves in turn. `accepted` counts the walkers that each has moved."""

    def __init__(self, moves: Sequence[Any]) -> None:
        self.moves, self.accepted = moves, np.zeros(len(moves), np.int64)

    def propose(self, model: Any, state: Any) -> tuple[Any, Booleans]:
        for index, move in enumerate(self.moves):
            state, moved = move.propose(model, state)
            self.accepted[index] += moved.sum()
        return state, moved
