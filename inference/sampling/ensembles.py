"""What is sampled, the ensembles of walkers that emcee moves over it, and the draws that they give."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import emcee
import numpy as np

from wellposed.forward.arrays import Floats, Integers
from wellposed.inference.sampling.convergence import Diagnostics, as_chains, diagnose
from wellposed.inference.sampling.mixture import Mixture
from wellposed.inference.sampling.transport import PLAIN_CHART, Chart

ENSEMBLES = 4
RECORDS = 16
"""So many records of all walkers can give an ESS of 1,000."""

LogDensity = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Target:
    """A vectorised log density and a start for it. The rest is optional.

    `monitored` maps points to the variables whose convergence counts. `noise_groups` are columns that
    can move cheaply, in `sweeps` rounds, under `holding(points)`. `ridge` makes a
    `RidgeProposal` from a mixture, its columns and a typical point. It joins in where the acceptance of
    the independence proposal is below `difficult`. Where the noise sets the width of the posterior and
    costs as much as the model, the columns move `together` instead. The first `physical` columns are those of
    the model, and all are if it is None. If the sampler `learns` a proposal, that works in the `chart`.
    Unless it `learns_sheets` too, it turns to stepping once the posterior proves thin. One that is known to
    lie on a `sheet` counts as thin from the start.
    """

    log_density: LogDensity
    start: Mixture
    monitored: Callable[[Floats], Floats] = lambda points: points
    noise_groups: tuple[Integers, ...] = ()
    holding: Callable[[Floats], LogDensity] | None = None
    sweeps: int = 2
    ridge: Callable[[Mixture, Integers, Floats], Any] | None = None
    difficult: float = 0.15
    together: bool = False
    learns: bool = True
    learns_sheets: bool = True
    sheet: bool = False
    physical: int | None = None
    chart: Chart = PLAIN_CHART

    @property
    def main(self) -> int:
        """The index of the group that holds the physical parameters and no noise."""
        return min(1, len(self.noise_groups))

    @property
    def groups(self) -> list[Integers]:
        """All columns; and if there are noise groups, then the other columns and each group."""
        columns = np.arange(self.start.means.shape[1])
        if not self.noise_groups:
            return [columns]
        return [columns, np.setdiff1d(columns, np.concatenate(self.noise_groups)), *self.noise_groups]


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


def records_for(ess: float) -> int:
    """How many records to make before the first diagnosis."""
    return max(8, math.ceil(RECORDS * ess / 1000))


def walker_count(target: Target) -> int:
    """In each ensemble."""
    return max(32, 2 * math.ceil(target.start.means.shape[1] / 2))


def picked(rows: Floats, log_weights: Floats, count: int, random: np.random.Generator) -> Floats:
    """Walkers from points and their log densities, by tempered importance weights and with no repeats."""
    return rows[np.argsort(-0.5 * log_weights - random.gumbel(size=len(rows)))[:count]]


def walk(target: Target, walkers: Floats, move: Any, records: int, thinning: int, seed: list[int]) -> Floats:
    """Records (time, ensemble, walker, axis) of walkers whose last column is the log density."""
    rows = walkers.reshape(-1, walkers.shape[2])
    sampler = emcee.EnsembleSampler(*rows[:, :-1].shape, target.log_density, moves=move, vectorize=True)
    random = np.random.RandomState(np.random.MT19937(np.random.SeedSequence(seed)))
    start = emcee.State(rows[:, :-1], log_prob=rows[:, -1], random_state=random.get_state())
    out = np.empty((records, *rows.shape))
    with np.errstate(invalid="ignore"):
        run = sampler.sample(start, iterations=records * thinning, store=False, skip_initial_state_check=True)
        for step, now in enumerate(run):
            out[step // thinning] = np.column_stack([now.coords, now.log_prob])
    return out.reshape(records, *walkers.shape)


def draws_of(
    target: Target, records: Floats, ess: float, settled: bool, evaluations: int, acceptance: float
) -> Draws:
    """The records, thinned to at most about four draws for each effective one that is wanted.

    Those of a warm-up are not `settled`, and never count as converged.
    """
    count = records.shape[2]
    kept = min(len(records), 2 * max(RECORDS, math.ceil(ess / (2 * count))))
    chains = as_chains(records[np.linspace(0, len(records) - 1, kept).round().astype(int)])
    points = chains[..., :-1]
    monitored = target.monitored(points.reshape(-1, points.shape[2])).reshape(*points.shape[:2], -1)
    diagnostics = diagnose(monitored, count)
    converged = settled and diagnostics.shortfall(ess) <= 1
    return Draws(points, chains[..., -1], count, diagnostics, converged, evaluations, acceptance)
