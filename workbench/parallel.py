"""Worker pools: one function over many arguments, in this process or on dask.distributed."""

import logging
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from importlib.util import find_spec
from multiprocessing import current_process, resource_tracker
from types import ModuleType
from typing import Any, Protocol, TypeVar

import numba

from wellposed.forward.assembly.plugins import pack_registered, unpack_registered
from wellposed.forward.compiled import using_threads
from wellposed.forward.errors import InputError
from wellposed.inference.fitting import Report
from wellposed.progress import say

_Argument = TypeVar("_Argument")
_Returned = TypeVar("_Returned")
_INSTALL = "Install it with: pip install 'dask[distributed]'"
_SETTINGS = "distributed.nanny.pre-spawn-environ"
_CONNECT_SECONDS = 10
_WORKER_SECONDS = 120
_PATIENCE = 5.0
"""Seconds of work before local workers start, which takes them about as long."""


def cores() -> int:
    """How many cores this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def _hiding_main() -> Iterator[None]:
    """A spawned worker would run the user's script again, unless it has a main guard. Jobs never need it."""
    main = sys.modules["__main__"]
    sys.modules["__main__"] = ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


@contextmanager
def _holding_interrupts() -> Iterator[None]:
    """Keep Ctrl-C from the workers that start in the block, and from this process until the block ends.

    Each worker would print a traceback, and a cluster that has half started cannot be closed.
    """
    owns_signal = threading.current_thread() is threading.main_thread() and signal.getsignal(signal.SIGINT)
    if not owns_signal or not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # Starting it later would unblock the signal.
    held = []
    handler = signal.signal(signal.SIGINT, lambda number, frame: held.append(number))
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        signal.signal(signal.SIGINT, handler)
    if held:
        signal.raise_signal(signal.SIGINT)


def _local_cluster(workers: int) -> Any:
    from distributed import LocalCluster

    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        memory_limit=0,
        silence_logs=logging.CRITICAL,
    )


@contextmanager
def _client(workers: int, scheduler: str | None) -> Iterator[Any]:
    import dask
    from distributed import Client

    with ExitStack() as stack:
        address: Any = scheduler
        if scheduler is None:
            stack.enter_context(_hiding_main())
            # dask has workers hand freed memory back at once, which slows every array that a fit makes.
            settings = {k: v for k, v in dask.config.get(_SETTINGS).items() if not k.startswith("MALLOC")}
            stack.enter_context(dask.config.set({_SETTINGS: settings}))
            with _holding_interrupts():
                address = stack.enter_context(_local_cluster(workers))
        try:
            client = stack.enter_context(Client(address, timeout=_CONNECT_SECONDS, set_as_default=False))
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except (OSError, ValueError) as error:
            raise InputError(
                f"no scheduler with a worker answers at {scheduler or 'loopback'} ({error}). Check "
                "the address, such as tcp://HOST:8786, and start workers."
            ) from None
        yield client


class Runner(Protocol):
    """Yields the index of each argument as it finishes, with what the function gave or how it failed."""

    def __call__(
        self, function: Callable[[_Argument], _Returned], arguments: Sequence[_Argument]
    ) -> Iterator[tuple[int, _Returned | BaseException]]: ...


def _here(
    function: Callable[[_Argument], _Returned], arguments: Sequence[_Argument]
) -> Iterator[tuple[int, _Returned | BaseException]]:
    return enumerate(map(function, arguments))


def _with_registered(
    packed: bytes, function: Callable[[_Argument], _Returned], argument: _Argument
) -> _Returned:
    """A worker learns the models and noise terms that the caller registered, before it uses any."""
    unpack_registered(packed)
    return function(argument)


def _on_cluster(
    client: Any, function: Callable[[_Argument], _Returned], arguments: Sequence[_Argument]
) -> Iterator[tuple[int, _Returned | BaseException]]:
    from distributed import as_completed

    carried = partial(_with_registered, pack_registered(), function)
    pending = {client.submit(carried, each, pure=False): index for index, each in enumerate(arguments)}
    for future in as_completed(list(pending), loop=client.loop):
        try:
            outcome = future.result()
        except Exception as error:  # The worker's failure belongs to this one argument.
            outcome = error
        yield pending.pop(future), outcome
        future.release()


@contextmanager
def pool(workers: int | None, scheduler: str | None, most: int | None = None) -> Iterator[Runner]:
    """A runner on the `scheduler`, or on local `workers`: one a core by default, but no more than `most`.

    The work of a worker that dies goes to another. With 0 workers it is done in this process.
    """
    if workers is not None and workers < 0:
        raise InputError(f"workers must be 0 or more, not {workers}.")
    if most != 0 and (workers != 0 or scheduler) and find_spec("distributed") is None:
        if scheduler or workers:
            raise InputError(f"workers and a scheduler need dask.distributed. {_INSTALL}")
        say(f"dask.distributed is missing, so the fits run one by one. {_INSTALL}")
        workers = 0
    if most == 0 or (workers == 0 and scheduler is None):
        yield _here
        return
    count = workers or cores()
    with _client(min(count, most or count), scheduler) as client:
        yield partial(_on_cluster, client)


class JobMap(Protocol):
    """Gives the outcome of each job, in order. The function takes a job and where to report its status."""

    def __call__(
        self, function: Callable[[_Argument, Report], _Returned], jobs: Sequence[_Argument]
    ) -> list[_Returned]: ...


def _in_worker(function: Callable[[_Argument, Report], _Returned], job: _Argument) -> _Returned:
    with using_threads(1):
        return function(job, lambda status: None)


@contextmanager
def workers_when_needed(
    workers: int | None, scheduler: str | None, threads: int | None, report: Report
) -> Iterator[JobMap]:
    """With neither `workers` nor a `scheduler`, there is a worker for each of the `threads` in due course.

    A lone job then still runs here, where it has all the threads and can report as it goes.
    """
    count = threads or numba.config.NUMBA_NUM_THREADS
    chosen = workers is not None or scheduler is not None
    can_start = find_spec("distributed") is not None and not current_process().daemon
    may_start = can_start and count > 1 and not chosen
    with ExitStack() as stack:
        runner = stack.enter_context(pool(workers, scheduler)) if workers or scheduler else None
        began = time.monotonic()

        def map_jobs(
            function: Callable[[_Argument, Report], _Returned], jobs: Sequence[_Argument]
        ) -> list[_Returned]:
            nonlocal runner
            outcomes: dict[int, _Returned] = {}
            while (left := len(jobs) - len(outcomes)) > 0:
                is_slow = time.monotonic() - began > _PATIENCE
                if runner is None and may_start and is_slow and left > 1:
                    report(f"starting {count} workers")
                    runner = stack.enter_context(pool(count, None))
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

        yield map_jobs
