"""Where compiled kernels are kept, and what makes them stale.

numba keys a kernel on its own file alone, so it misses a change in a function that the kernel calls. Here
the key covers every source that the kernel is built from. numba also tests a folder with `tempfile`, which
on Windows retries a denied folder 2³¹ times, so the folder is chosen here too.

numba has no public way to do either, so pyproject.toml allows only the versions that this was tested with.
"""

import hashlib
import os
import pickle
import sys
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

import numba
import numpy as np
from numba.core.caching import CompileResultCacheImpl, FunctionCache, NullCache
from numba.misc.appdirs import AppDirs


@cache
def file_digest(path: str) -> bytes:
    """The hash of a source file as it was when first asked for, which is when it was imported."""
    try:
        return hashlib.sha256(Path(path).read_bytes()).digest()
    except OSError:
        return uuid.uuid4().bytes


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _ingredients(item: object, seen: set[object]) -> Iterator[bytes]:
    """The files of all functions that can be reached from here, and the constants that they read."""
    if isinstance(item, FunctionType) and item not in seen:
        seen.add(item)
        yield file_digest(item.__code__.co_filename)
        for name in _names(item.__code__):
            yield from _ingredients(item.__globals__.get(name), seen)
        for cell in item.__closure__ or ():
            yield from _ingredients(cell.cell_contents, seen)
    elif isinstance(item, tuple):
        for part in item:
            yield from _ingredients(part, seen)
    elif isinstance(item, int | float | complex | np.ndarray | np.number):
        # Ten digits, since the last ones of a computed table may differ with the number of threads.
        yield " ".join(f"{number:.10g}" for number in np.ravel(item).tolist()).encode()


def sources_digest(function: Callable[..., object]) -> bytes:
    """A hash of everything that a kernel is compiled from, the compiler's settings included."""
    settings = file_digest(str(Path(__file__).with_name("__init__.py")))
    return hashlib.sha256(b"".join([settings, *_ingredients(function, set())])).digest()


def _check_writable(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    trial = folder / f"{uuid.uuid4().hex}.tmp"
    trial.touch(exist_ok=False)
    trial.unlink()


def _folders(source: Path) -> Iterator[Path]:
    own = f"{source.parent.name}_{hashlib.sha1(os.fsencode(source.parent)).hexdigest()}"
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR, own)
    yield source.parent / "__pycache__"
    yield Path(AppDirs(appname="numba", appauthor=False).user_cache_dir, own)


class _Locator:
    """What numba asks of a cache locator."""

    def __init__(self, function: Callable[..., object], folder: Path) -> None:
        self._function, self._folder = function, folder

    @classmethod
    def from_function(cls, function: Callable[..., object], source: str) -> "_Locator | None":
        for folder in _folders(Path(source).absolute()) if os.path.exists(source) else ():
            with suppress(OSError):
                _check_writable(folder)
                return cls(function, folder)
        return None

    def ensure_cache_path(self) -> None:
        _check_writable(self._folder)

    def get_cache_path(self) -> str:
        return str(self._folder)

    def get_source_stamp(self) -> bytes:
        return sources_digest(self._function)

    def get_disambiguator(self) -> str:
        return sys.implementation.name


class _Files(CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_Locator,)


class _OnDisk(FunctionCache):  # type: ignore[misc]
    _impl_class = _Files


class KernelCache(NullCache):  # type: ignore[misc]
    """Opened at a kernel's first call, when all that it calls is defined. Its faults only cost time."""

    def __init__(self, function: Callable[..., object]) -> None:
        self._function = function

    @cached_property
    def _store(self) -> Any:
        try:
            return _OnDisk(self._function)
        except RuntimeError:  # No folder can be written, so each process compiles for itself.
            return NullCache()

    def load_overload(self, signature: object, context: object) -> Any:
        try:
            return self._store.load_overload(signature, context)
        except (OSError, EOFError, ImportError, AttributeError, pickle.UnpicklingError):
            with suppress(OSError):  # Damaged, or written for argument types that have since moved.
                self._store.flush()
            return None

    def save_overload(self, signature: object, compiled: object) -> None:
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            self._store.save_overload(signature, compiled)
