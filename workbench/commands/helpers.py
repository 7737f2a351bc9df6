"""A forked process that answers one question. The command never depends on it: any failure is no answer."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import Any

Work = Callable[[Connection], Any]
"""Runs at once. The connection shows when its answer is asked for, and it returns that answer."""


@dataclass(frozen=True)
class Helper:
    connection: Connection

    def ask(self) -> None:
        with suppress(OSError):
            self.connection.send(None)

    def answer(self) -> Any:
        with suppress(EOFError, OSError):
            return self.connection.recv()
        return None


def _end_group(leader: int) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(leader, signal.SIGKILL)


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        _end_group(os.getpid())


def _serve(work: Work, connection: Connection) -> None:
    """In a process group of its own, which Ctrl-C does not reach and which ends as one."""
    with suppress(BaseException):
        os.setpgid(0, 0)
        threading.Thread(target=_end_with_parent, daemon=True).start()
        connection.send(work(connection))


@contextmanager
def helper(work: Work) -> Iterator[Helper]:
    """Do the work in another process, which lives no longer than the block, even if this one is killed."""
    context = multiprocessing.get_context("fork")
    here, there = context.Pipe()
    process = context.Process(target=_serve, args=(work, there))
    with there, suppress(OSError):
        process.start()
    try:
        yield Helper(here)
    finally:
        if process.pid:
            process.kill()
            _end_group(process.pid)
            process.join()
        here.close()
