"""Registries of named parts, which scripts and installed packages add to.

A package names a module, or a function without arguments, in the entry-point group `wellposed.plugins`.
It is imported, and the function called, the first time that a name is not found in some registry.
"""

import pickle
import warnings
from collections.abc import Callable, Mapping
from typing import Any, Generic, TypeVar

GROUP = "wellposed.plugins"

_Part = TypeVar("_Part")
_REGISTRIES: dict[str, "Registry[Any]"] = {}
_WAITING: dict[str, dict[str, object]] = {}
"""Parts that were carried here before their registry was imported."""
_loaded: set[str] = set()


def load_plugins() -> None:
    """Run the entry points, once in a process. One that fails gives a warning, and the rest still load."""
    if GROUP in _loaded:
        return
    _loaded.add(GROUP)
    from importlib.metadata import entry_points

    for entry in entry_points(group=GROUP):
        try:
            if callable(loaded := entry.load()):
                loaded()
        except Exception as error:
            warnings.warn(f"the plug-in '{entry.name}' could not be loaded: {error!r}", stacklevel=2)


class Registry(dict[str, _Part], Generic[_Part]):
    """A dict of parts by name. `admit(name, part)` checks, or takes note of, each one that is put in."""

    def __init__(
        self, title: str, built_in: Mapping[str, _Part], admit: Callable[[str, _Part], object] | None = None
    ) -> None:
        super().__init__()
        self._admit = admit
        self.built_in = dict(built_in)
        self.update(built_in)
        _REGISTRIES[title] = self
        self.update(_WAITING.pop(title, {}))

    def __setitem__(self, name: str, part: _Part) -> None:
        if self._admit:
            self._admit(name, part)
        super().__setitem__(name, part)

    def update(self, *mappings: Any, **parts: _Part) -> None:
        for name, part in dict(*mappings, **parts).items():
            self[name] = part

    def setdefault(self, name: str, part: _Part, /) -> _Part:
        """Add a part that is built into a higher layer of the package, and so needs no carrying."""
        if not super().__contains__(name):
            self[name] = self.built_in[name] = part
        return self[name]

    def __contains__(self, name: object) -> bool:
        if not super().__contains__(name):
            load_plugins()
        return super().__contains__(name)

    def __missing__(self, name: str) -> _Part:
        if name in self:
            return self[name]
        raise KeyError(name)

    @property
    def added(self) -> dict[str, _Part]:
        """The parts that are not built in."""
        return {name: part for name, part in self.items() if self.built_in.get(name) is not part}


def pack_registered() -> bytes:
    """All that this process has registered, for `unpack_registered` in another. Empty if there is nothing.

    A class that was defined in a script or a notebook is carried whole.
    """
    added = {title: registry.added for title, registry in _REGISTRIES.items() if registry.added}
    if not added:
        return b""
    import cloudpickle

    return bytes(cloudpickle.dumps(added))


def unpack_registered(packed: bytes) -> None:
    """Register what `pack_registered` returned in the process that started this one. It runs their code."""
    for title, parts in (pickle.loads(packed) if packed else {}).items():
        (_REGISTRIES[title] if title in _REGISTRIES else _WAITING.setdefault(title, {})).update(parts)
