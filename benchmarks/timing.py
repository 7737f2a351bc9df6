"""Timing that holds up on a busy machine: CPU time, and the best of several runs."""

import time
from collections.abc import Callable


def best_seconds(work: Callable[[], object], repeats: int = 5, shortest: float = 0.05) -> float:
    """The least CPU time of one call, after a call that warms caches and compiles.

    Each of the `repeats` runs calls `work` until `shortest` seconds have passed, so a coarse clock will do.
    """
    work()
    best = float("inf")
    for _ in range(repeats):
        calls, start = 0, time.process_time()
        while (spent := time.process_time() - start) < shortest or not calls:
            work()
            calls += 1
        best = min(best, spent / calls)
    return best
