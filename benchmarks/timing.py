"""The two clocks of the benchmarks."""

import time
from collections.abc import Callable
from typing import TypeVar

_Result = TypeVar("_Result")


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


def timed(work: Callable[[], _Result]) -> tuple[float, _Result]:
    """The seconds on the wall clock, for work that uses several cores, and what it returns."""
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result
