"""How kernels are compiled, and how a batch is shared among the cores."""

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import cache
from typing import Any, ParamSpec, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

from wellposed.forward.compiled.caching import KernelCache, file_digest

_Arguments = ParamSpec("_Arguments")
_Returned = TypeVar("_Returned")

# Sums may be reordered and fused, which vectorises them. Infinities and NaNs keep their meaning.
_FAST = {"reassoc", "contract", "nsz", "arcp"}
_threads: ContextVar[int | None] = ContextVar("threads", default=None)


def kernel(function: Callable[_Arguments, _Returned]) -> Callable[_Arguments, _Returned]:
    """Compile on first use and keep the result on disk. The kernel runs without the interpreter lock.

    The cache lies in NUMBA_CACHE_DIR, or beside the source, or in the user's cache folder: the first that
    can be written. It is renewed when the file of the kernel or of any function that it reaches changes,
    or a constant that they read.

    A kernel may call `inlined` functions, but no other kernel. That would be optimised differently when
    fresh than when cached, and the last digits, and so a seed's draws, would depend on the cache's history.
    """
    return _compiled(function)


def lean_kernel(function: Callable[_Arguments, _Returned]) -> Callable[_Arguments, _Returned]:
    """A `kernel` that allocates nothing, and so need not count references to the many views that it takes."""
    return _compiled(function, _nrt=False)


def _compiled(function: Callable[_Arguments, _Returned], **options: bool) -> Callable[_Arguments, _Returned]:
    compiled = numba.njit(nogil=True, fastmath=_FAST, error_model="numpy", **options)(function)
    if not numba.config.DISABLE_JIT:
        file_digest(function.__code__.co_filename)
        compiled._cache = KernelCache(function)
    return cast(Callable[_Arguments, _Returned], compiled)


def inlined(function: Callable[_Arguments, _Returned]) -> Callable[_Arguments, _Returned]:
    """A function that becomes part of the kernel calling it, so that its loop can vectorise."""
    file_digest(function.__code__.co_filename)
    compiled = register_jitable(forceinline=True, fastmath=_FAST, error_model="numpy")(function)
    return cast(Callable[_Arguments, _Returned], compiled)


class _Announcer(event.Listener):  # type: ignore[misc]
    def __init__(self, callback: Callable[[], object]) -> None:
        self._callback, self._once = callback, threading.Lock()

    def on_start(self, started: Any) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if module.partition(".")[0] == "wellposed" and self._once.acquire(blocking=False):
            self._callback()

    def on_end(self, ended: Any) -> None:
        pass


@contextmanager
def announcing_compilation(callback: Callable[[], object]) -> Iterator[None]:
    """Inside the block, call `callback()` once if a kernel is not in the cache, just before it compiles."""
    with event.install_listener("numba:compile", _Announcer(callback)):
        yield


@contextmanager
def using_threads(count: int | None) -> Iterator[None]:
    """Use this many threads inside the block. None leaves it to NUMBA_NUM_THREADS, or all cores."""
    token = _threads.set(count or _threads.get())
    try:
        yield
    finally:
        _threads.reset(token)


@cache
def _pool(workers: int, process: int) -> ThreadPoolExecutor:
    """One pool for each process, since threads do not survive a fork."""
    return ThreadPoolExecutor(workers, thread_name_prefix="wellposed")


def share_out(work: Callable[[int, int], None], count: int, nanoseconds_each: float) -> None:
    """Call work(first, stride) so that it covers range(count), on several threads if that pays.

    Each item is computed alone, so the result does not depend on the number of threads.
    """
    threads = min(_threads.get() or numba.config.NUMBA_NUM_THREADS, count)
    if threads <= 1 or count * nanoseconds_each < 1e6:
        work(0, 1)
        return
    pool = _pool(threads - 1, os.getpid())
    others = [pool.submit(copy_context().run, work, first, threads) for first in range(1, threads)]
    work(0, threads)
    for other in others:
        other.result()
