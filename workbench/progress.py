"""Progress on standard error: one line that changes on a terminal, and a line now and then in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_LOG_SECONDS = 10.0
COMPILING = "Compiling the numerical kernels. This happens once per install, and takes under a minute."


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


@contextmanager
def reporting(show: bool | None) -> Iterator[Callable[[str], None]]:
    """A function that shows a status. None shows it on a terminal or in a notebook only."""
    from wellposed.forward.compiled import announcing_compilation

    live = sys.stderr.isatty() or "ipykernel" in sys.modules
    stage, shown, width = "", 0.0, 0

    def report(status: str) -> None:
        nonlocal stage, shown, width
        if live and show is not False:
            print(f"\r{status:<{width}}", end="", file=sys.stderr, flush=True)
            width = len(status)
        elif show and (
            status.rpartition(": ")[0] != stage or not stage or time.monotonic() - shown > _LOG_SECONDS
        ):
            say(status)
            stage, shown = status.rpartition(": ")[0], time.monotonic()

    def clear() -> None:
        if width:
            print(f"\r{'':<{width}}\r", end="", file=sys.stderr, flush=True)

    def announce() -> None:
        clear()
        if show is not False:
            say(COMPILING)

    try:
        with announcing_compilation(announce):
            yield report
    finally:
        clear()
