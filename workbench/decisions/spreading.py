"""Rounds of jobs, run in this process until it pays to spread them over cores or a cluster."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from importlib.util import find_spec
from multiprocessing import current_process
from typing import Protocol, TypeVar

import numba

from wellposed.forward.compiled import using_threads
from wellposed.inference.fitting import Report
from wellposed.parallel import pool

_Job = TypeVar("_Job")
_Outcome = TypeVar("_Outcome")
_PATIENCE = 5.0
"""Seconds of work before local workers start, which takes them about as long."""


class Spread(Protocol):
    """Gives the outcome of each job, in order. The function takes a job and where to report its status."""

    def __call__(
        self, function: Callable[[_Job, Report], _Outcome], jobs: Sequence[_Job]
    ) -> list[_Outcome]: ...


def _in_worker(function: Callable[[_Job, Report], _Outcome], job: _Job) -> _Outcome:
    with using_threads(1):
        return function(job, lambda status: None)


@contextmanager
def spreading(
    workers: int | None, scheduler: str | None, threads: int | None, report: Report
) -> Iterator[Spread]:
    """With neither `workers` nor a `scheduler`, there is a worker for each of the `threads` in due course.

    A lone job then still runs here, where it has all the threads and can report as it goes.
    """
    cores, chosen = threads or numba.config.NUMBA_NUM_THREADS, workers is not None or scheduler is not None
    may_start = cores > 1 and find_spec("distributed") is not None and not current_process().daemon
    with ExitStack() as stack:
        runner = stack.enter_context(pool(workers, scheduler)) if workers or scheduler else None
        began = time.monotonic()

        def spread(function: Callable[[_Job, Report], _Outcome], jobs: Sequence[_Job]) -> list[_Outcome]:
            nonlocal runner
            outcomes: dict[int, _Outcome] = {}
            while (left := len(jobs) - len(outcomes)) > 0:
                if not (chosen or runner) and may_start and left > 1 and time.monotonic() - began > _PATIENCE:
                    report(f"starting {cores} workers")
                    runner = stack.enter_context(pool(cores, None))
                first = len(outcomes)
                if runner is None or (left == 1 and not chosen):
                    outcomes[first] = function(jobs[first], report)
                    continue
                report(f"on workers: 0 of {left} models done")
                for index, outcome in runner(partial(_in_worker, function), jobs[first:]):
                    if isinstance(outcome, BaseException):
                        raise outcome
                    outcomes[first + index] = outcome
                    report(f"on workers: {len(outcomes) - first} of {left} models done")
            return [outcomes[index] for index in range(len(jobs))]

        yield spread
