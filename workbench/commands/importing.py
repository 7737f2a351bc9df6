"""Ways for the command to spend less time importing libraries. Scripts that use wellposed are left alone."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import LazyLoader, find_spec, module_from_spec
from typing import Any


@contextmanager
def without(*names: str) -> Iterator[None]:
    """Inside the block these modules are not found, as if not installed, unless they are loaded already.

    A None in `sys.modules` would not do: some libraries take any entry there for a loaded module.
    """
    usual = next(each for each in sys.meta_path if isinstance(each, type) and issubclass(each, PathFinder))

    class Blind(PathFinder):
        @classmethod
        def find_spec(cls, name: str, *where: Any, **keywords: Any) -> ModuleSpec | None:  # type: ignore[override]
            return None if name in names else usual.find_spec(name, *where, **keywords)

    sys.meta_path[sys.meta_path.index(usual)] = Blind
    try:
        yield
    finally:
        sys.meta_path[sys.meta_path.index(Blind)] = usual


def load(*names: str) -> None:
    """Import with no search for garbage, now or later: what an import makes lives to the end."""
    gc.disable()
    try:
        for name in names:
            import_module(name)
    finally:
        gc.freeze()
        gc.enable()


def defer(name: str) -> None:
    """Put a module of a package in its place, but run it only once something in it is used."""
    package, _, last = name.rpartition(".")
    parent = import_module(package)
    if name not in sys.modules and (spec := find_spec(name)) and spec.loader:
        spec.loader = LazyLoader(spec.loader)
        sys.modules[name] = module = module_from_spec(spec)
        spec.loader.exec_module(module)
        setattr(parent, last, module)
