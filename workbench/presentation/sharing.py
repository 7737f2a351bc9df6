"""Drawing on several cores. Figures take longer than most fits, and matplotlib holds the interpreter lock."""

import multiprocessing
import os
import signal
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any, TypeVar

_Made = TypeVar("_Made")
_MOST_PROCESSES = 6
_processes: ContextVar[int] = ContextVar("processes", default=1)
_inherited: list[Callable[[], Any]] = []


def cores() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def processes(count: int | None) -> int:
    """How many processes may share the work, of the `count` that is asked for. None is one a core.

    They are forked, since a fresh one would take longer to import than to draw. That is safe only on
    Linux, and only in a program whose threads are known to be idle: the command, not a user's script.
    """
    return min(count or cores(), _MOST_PROCESSES) if sys.platform == "linux" else 1


@contextmanager
def using_processes(count: int | None) -> Iterator[None]:
    """Let `made` use these `processes` inside the block."""
    token = _processes.set(processes(count))
    try:
        yield
    finally:
        _processes.reset(token)


def _ignore_interrupts() -> None:
    """Ctrl-C is the parent's to answer."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _run(index: int) -> Any:
    return _inherited[index]()


def made(jobs: Sequence[Callable[[], _Made]]) -> list[_Made]:
    """What each job returns. If processes cannot be had, or one dies, the jobs are done here."""
    count = min(_processes.get(), len(jobs))
    if count > 1:
        _inherited[:] = jobs
        try:
            with (
                suppress(OSError, BrokenExecutor, NotImplementedError),
                warnings.catch_warnings(action="ignore", category=DeprecationWarning),
                ProcessPoolExecutor(count, multiprocessing.get_context("fork"), _ignore_interrupts) as pool,
            ):
                return list(pool.map(_run, range(len(jobs))))
        finally:
            _inherited.clear()
    return [job() for job in jobs]
