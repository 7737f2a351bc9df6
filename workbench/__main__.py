"""The process of the `wellposed` command, which Ctrl-C ends with a message and no traceback."""

import signal
import sys
import threading
from typing import Any

from wellposed.progress import say

_INTERRUPTED = 130
_RETRY_SECONDS = 0.05


def _retry_interrupt(unraisable: Any) -> None:
    """Python would print and drop a Ctrl-C that lands in a finaliser, or in a callback of the compiler."""
    if issubclass(unraisable.exc_type, KeyboardInterrupt):
        threading.Timer(_RETRY_SECONDS, signal.raise_signal, [signal.SIGINT]).start()
    else:
        sys.__unraisablehook__(unraisable)


def run() -> None:
    """Run the command. After Ctrl-C, any error is its doing: a library may turn it into one of its own."""
    interrupts = []

    def interrupt(number: int, frame: object) -> None:
        interrupts.append(number)
        raise KeyboardInterrupt

    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, interrupt)
    sys.unraisablehook = _retry_interrupt
    try:
        from wellposed.cli import main

        main()
    except BaseException:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # What is left to do is to clean up.
        if not interrupts:
            raise
        say("Interrupted. With --out, the same command goes on from where it stopped.")
        sys.exit(_INTERRUPTED)


if __name__ == "__main__":
    run()
