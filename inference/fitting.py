"""One fit from end to end: checks, least squares, then sampling with checkpoints."""

import secrets
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from wellposed.datasets.observation import PhasorObservation
from wellposed.forward.arrays import Floats
from wellposed.forward.errors import InputError
from wellposed.inference.assessment.data_checks import check_readings
from wellposed.inference.condensing import condensed
from wellposed.inference.optimising.least_squares import LeastSquares, fit_least_squares
from wellposed.inference.problem import Problem
from wellposed.inference.sampling.checkpoint import (
    fingerprint,
    read_checkpoint,
    require_same,
    write_checkpoint,
)
from wellposed.inference.sampling.ensembles import Draws, Target
from wellposed.inference.sampling.laplace import lies_on_a_sheet, starting_mixture
from wellposed.inference.sampling.mixture import Mixture
from wellposed.inference.sampling.ridge import RidgeProposal
from wellposed.inference.sampling.sampler import State, sample
from wellposed.inference.sampling.transport import Chart
from wellposed.inference.saving.files import require_room

Report = Callable[[str], None]
"""Receives a short line on what is being done."""

CHECKPOINT_SECONDS = 3.0
_MOST_TO_LEARN = 26


@dataclass(frozen=True)
class Settings:
    """`budget` is in evaluations of the model; None chooses it by what one costs."""

    seed: int | None = None
    ess: float = 1000
    budget: int | None = None
    lm_only: bool = False
    checkpoint: Path | None = None

    def __post_init__(self) -> None:
        if self.seed is not None and not (isinstance(self.seed, Integral) and 0 <= self.seed < 2**63):
            raise InputError(f"the seed must be a whole number from 0 to 2^63 - 1, not {self.seed!r}.")
        for name, value in (("ess", self.ess), ("budget", 1 if self.budget is None else self.budget)):
            if not (isinstance(value, Real) and 0 < value < np.inf):
                raise InputError(f"{name} must be a number above 0, not {value!r}.")


@dataclass(frozen=True, eq=False)
class Fit:
    """`draws` is None after least squares alone. `warnings` are those about the readings.

    The `problem` is the one that was sampled, which may be condensed. `least_squares` is of the `whole`.
    """

    problem: Problem
    seed: int
    wanted_ess: float
    budget: int
    least_squares: LeastSquares
    draws: Draws | None
    warnings: tuple[str, ...]

    @property
    def whole(self) -> Problem:
        return self.problem.whole or self.problem


@dataclass(frozen=True, eq=False)
class Start:
    """Work at hand: least squares of the condensed problem, and its `starting_mixture`."""

    seed: int
    least_squares: LeastSquares
    mixture: Mixture


def resumed_seed(seed: int | None, checkpoint: Path | None = None) -> int:
    """The given seed, or else the checkpoint's, or else a fresh one that can be recorded."""
    if seed is None and checkpoint and checkpoint.exists():
        return int(read_checkpoint(checkpoint)[1]["seed"])
    return secrets.randbelow(2**31) if seed is None else int(seed)


@cache
def _libraries() -> Any:
    return ThreadpoolController()


@contextmanager
def quiet_numerics() -> Iterator[None]:
    """One BLAS thread, which is faster for small matrices and keeps results the same on any core count.

    Overflow in far corners of a prior is expected, and such points get a density of zero.
    """
    with _libraries().limit(limits=1, user_api="blas"), np.errstate(all="ignore"):
        yield


def _is_costly(problem: Problem) -> bool:
    """Whether some test needs vertical flow to be solved at many times."""
    for part in problem.parts:
        model = part.predictor.model
        if part.predictor.structure.route != "horizontal" and not (model.periodic or model.steady):
            return True
    return False


def _is_cheap(problem: Problem) -> bool:
    return not _is_costly(problem) and len(problem.observed) <= 5000


def default_budget(problem: Problem) -> int:
    """Evaluations that take some minutes."""
    return 4_000_000 if _is_cheap(problem) else 1_000_000


def _suits_learning(problem: Problem) -> bool:
    """Not with very many unknowns. Nor for phasors: they cost so little that stepping is the quicker."""
    phasors = all(isinstance(o, PhasorObservation) for test in problem.tests for o in test.observations)
    return len(problem.space.names) <= _MOST_TO_LEARN and not phasors


def _chart(problem: Problem) -> Chart:
    """Pairs the white and the correlated noise of each series, where both are free."""
    space = problem.space
    free = {name: column for column, name in enumerate(space.names) if space.logarithmic[column]}
    pairs: list[list[int]] = []
    for part in problem.parts:
        for names in part.noise.names:
            pair = [
                free[shared] for name in names[:2] if (shared := part.nuisance.get(name or "", "")) in free
            ]
            if len(pair) == 2 and not any(set(pair) & set(other) for other in pairs):
                pairs.append(pair)
    columns = np.array(pairs, int).reshape(-1, 2).T
    return Chart(columns, space.centre[columns], space.scale[columns])


def target_of(problem: Problem, start: Mixture) -> Target:
    """The posterior as the sampler takes it."""

    def monitored(z: Floats) -> Floats:
        return np.column_stack(list(problem.reported(problem.values(z)).values()))

    only_noise = sum(map(len, problem.noise_groups)) == len(problem.space.names)
    shaped, learns = problem.allows_for_site, _suits_learning(problem)
    together = shaped and not only_noise and bool(problem.noise_groups) and len(problem.space.names) <= 24
    return Target(
        problem.log_density,
        start,
        monitored,
        noise_groups=() if only_noise else problem.noise_groups,
        holding=problem.holding,
        sweeps=4 if _is_costly(problem) and len(problem.observed) < 2000 and not shaped else 1,
        ridge=None if only_noise else partial(RidgeProposal, problem),
        difficult=0.1 if together else 0.5 if _is_cheap(problem) else 0.15,
        together=together,
        learns=learns,
        learns_sheets=shaped or not _is_cheap(problem),
        sheet=learns and not shaped and lies_on_a_sheet(problem, start),  # Field noise thickens a sheet.
        physical=problem.physical_count,
        chart=_chart(problem),
    )


def _status(state: State, draws: Draws | None, ess: float) -> str:
    if draws is None:
        return f"{'warming up' if state.warming_up else 'sampling'}: {state.evaluations:,} evaluations"
    found = draws.diagnostics
    return (
        f"sampling: {state.evaluations:,} evaluations, ESS {found.ess.min():.0f} of {ess:.0f}, "
        f"R-hat {found.r_hat.max():.3f}"
    )


def run_fit(problem: Problem, settings: Settings, report: Report, start: Start | None = None) -> Fit:
    """Fit by least squares and sample, or go on from a `start`. A checkpoint that exists is resumed."""
    problem, whole = condensed(problem), problem.whole or problem
    warnings, path = tuple(check_readings(whole)), None if settings.lm_only else settings.checkpoint
    seed, resume, prints = start.seed if start else resumed_seed(settings.seed, path), None, {}
    if path:
        require_room(path.parent)
        prints = fingerprint(whole, seed, settings.ess)
        if path.exists():
            resume, stored = read_checkpoint(path)
            require_same(path, stored, prints)
    budget = settings.budget or default_budget(problem)
    if resume or not start:
        report("resuming from the checkpoint" if resume else "least squares")
    rough = start.least_squares if start else fit_least_squares(problem, seed)
    least_squares = rough if whole is problem else fit_least_squares(whole, seed, near=rough.candidates)
    problem = problem.anchored(rough.candidates)
    if settings.lm_only:
        return Fit(problem, seed, settings.ess, budget, least_squares, None, warnings)
    latest, written = resume, -np.inf

    def save(state: State) -> None:
        """A checkpoint is a convenience: that it cannot be written must not cost the fit."""
        try:
            if path:
                write_checkpoint(path, state, prints)
        except InputError as error:
            report(f"going on without a checkpoint: {error}")

    def watch(state: State, draws: Draws | None) -> None:
        nonlocal latest, written
        latest = state
        if path and time.monotonic() - written > CHECKPOINT_SECONDS:
            save(state)
            written = time.monotonic()
        report(_status(state, draws, settings.ess))

    mixture = start.mixture if start else starting_mixture(problem, rough.candidates, seed)
    try:
        draws = sample(target_of(problem, mixture), seed, settings.ess, budget, latest, watch)
    finally:
        if path and latest is not None and latest is not resume:
            save(latest)
    return Fit(problem, seed, settings.ess, budget, least_squares, draws, warnings)
