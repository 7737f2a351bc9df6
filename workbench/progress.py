"""Progress on standard error: one line that changes on a terminal, and a line now and then in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TypeAlias

from wellposed.text.layout import spelt

Progress: TypeAlias = bool | Callable[[str], object] | None
"""True shows progress and False hides it. None shows it on a terminal or in a notebook only. A function
receives each line of status in place of standard error, and may raise `Cancelled`."""

_LOG_SECONDS = 10.0
COMPILING = "Compiling the numerical kernels. This happens once per install, and takes under a minute."


class Cancelled(Exception):
    """Raise this in a `progress` function to stop the work. It reaches the caller; checkpoints are kept."""


def say(message: str, end: str = "\n") -> None:
    """Write to standard error, which may be missing, closed, or unable to spell the message."""
    if sys.stderr is not None:
        with suppress(OSError, ValueError):
            print(spelt(message, sys.stderr), end=end, file=sys.stderr, flush=True)


def _is_live() -> bool:
    with suppress(AttributeError, OSError, ValueError):
        return "ipykernel" in sys.modules or sys.stderr.isatty()
    return False


@contextmanager
def _calling(function: Callable[[str], object]) -> Iterator[Callable[[str], None]]:
    from wellposed.forward.compiled import announcing_compilation

    def report(status: str) -> None:
        function(status)

    def announce() -> None:
        # A compilation cannot be broken off. The function is asked again at the next status.
        with suppress(Cancelled):
            function(COMPILING)

    with announcing_compilation(announce):
        yield report


@contextmanager
def reporting(show: Progress) -> Iterator[Callable[[str], None]]:
    """A function that shows a status, in the way that `show` asks for."""
    from wellposed.forward.compiled import announcing_compilation

    if callable(show):
        with _calling(show) as call:
            yield call
        return
    live, stage, shown, width = _is_live(), "", 0.0, 0

    def report(status: str) -> None:
        nonlocal stage, shown, width
        if live and show is not False:
            say(f"\r{status:<{width}}", end="")
            width = len(status)
        elif show and (
            status.rpartition(": ")[0] != stage or not stage or time.monotonic() - shown > _LOG_SECONDS
        ):
            say(status)
            stage, shown = status.rpartition(": ")[0], time.monotonic()

    def clear() -> None:
        if width:
            say(f"\r{'':<{width}}\r", end="")

    def announce() -> None:
        clear()
        if show is not False:
            say(COMPILING)

    try:
        with announcing_compilation(announce):
            yield report
    finally:
        clear()
