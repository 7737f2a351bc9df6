"""The test file as the page's single record.

Each change is made to the text that is on the disk at that moment, and saved at once. So the user's
comments and edits from elsewhere are kept, and the page holds nothing that a crash could lose.
"""

import copy
import hashlib
import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import AoT, Array, InlineTable, Item

import wellposed as wp
from wellposed.app.folder import Folder
from wellposed.forward.models import DEFAULT_MODEL

Key: TypeAlias = tuple[str | int, ...]
"""The way to a value, such as ("observations", 0, "screen", 1). Lists count from 0."""
Changes: TypeAlias = Mapping[Key, Any]
"""New values. None removes a key, and an index just past the end of a list adds to it."""

OPEN = "?"
"""A value that the user has yet to give. No reader takes it, so nothing is fitted on a guess."""

FILE_KEYS = ("file", "logo")
"""The keys that name another file."""

_NEW = f"""\
# A bare number is SI; text carries a unit. "{OPEN}" marks a value that is still to be given.
model = "{DEFAULT_MODEL}"

[test]
kind = "pumping"
rate = "{OPEN}"

[aquifer]

[well]

[parameters]
"""
_LARGEST = 5_000_000
_UNDO_STEPS = 100


def results_of(name: str) -> str:
    """The name of the folder for a file's results."""
    return f"{Path(name).stem}-results"


def lookup(content: Any, key: Key) -> Any:
    """The value at a key, or None."""
    for part in key:
        if isinstance(content, Mapping):
            content = content.get(part)
        elif isinstance(content, list) and isinstance(part, int) and part < len(content):
            content = content[part]
        else:
            return None
    return content


def tables(content: Any, name: str) -> list[dict[str, Any]]:
    """The tables of a list such as "observations"."""
    found = lookup(content, (name,))
    return found if isinstance(found, list) and all(isinstance(table, dict) for table in found) else []


def leaves(content: Any, key: Key = ()) -> Iterator[tuple[Key, Any]]:
    """Every single value, with its key."""
    if isinstance(content, Mapping | list):
        for part, value in content.items() if isinstance(content, Mapping) else enumerate(content):
            yield from leaves(value, (*key, part))
    else:
        yield key, content


def values_of(content: Any, *names: str) -> list[Any]:
    """The values of the keys that have one of these names, at any depth."""
    return [value for key, value in leaves(content) if key[-1] in names]


def open_keys(content: Any) -> list[Key]:
    """The keys whose values are still to be given."""
    return [key for key, value in leaves(content) if value == OPEN]


def observation_names(content: Any) -> list[str]:
    """As the loader names them."""
    listed = tables(content, "observations")
    return [str(table.get("name") or f"obs{number}") for number, table in enumerate(listed, start=1)]


def _item(value: Any, top: bool) -> Any:
    """A table is written under a heading at the top level, and on one line below it."""
    if isinstance(value, Mapping):
        table = tomlkit.table() if top else tomlkit.inline_table()
        table.update({name: _item(inner, False) for name, inner in value.items()})
        return table
    if top and isinstance(value, list) and all(isinstance(each, Mapping) for each in value):
        listed = tomlkit.aot()
        listed.extend(_item(each, True) for each in value)
        return listed
    return value


def _remove(parent: Any, part: str | int) -> None:
    """A comment on the same line outlives the key."""
    old = parent[part]
    remark = old.trivia.comment if isinstance(old, Item) and isinstance(part, str) else ""
    del parent[part]
    if remark and not isinstance(parent, InlineTable) and hasattr(parent, "add"):
        parent.add(tomlkit.comment(f"{part}: {remark.lstrip('# ')}"))


def _apply(document: Any, key: Key, value: Any) -> None:
    if value is None and lookup(document, key) is None:
        return
    parent = document
    for depth, part in enumerate(key[:-1]):
        if lookup(parent, (part,)) is None:
            listed = isinstance(key[depth + 1], int)
            parent[part] = (tomlkit.array() if depth else tomlkit.aot()) if listed else _item({}, not depth)
        parent = parent[part]
    part = key[-1]
    if value is None:
        _remove(parent, part)
        if isinstance(parent, AoT | Array | InlineTable) and not parent:
            _apply(document, key[:-1], None)
    elif isinstance(parent, list) and part == len(parent):
        parent.append(_item(value, isinstance(parent, AoT)))
    else:
        parent[part] = _item(value, isinstance(parent, AoT) or len(key) == 1)


@dataclass(eq=False)
class TestFile:
    """A test file in the folder, which need not exist before its first change."""

    __test__ = False

    folder: Folder
    name: str
    _history: list[tuple[str, str]] = field(default_factory=list)
    _parsed: tuple[str, dict[str, Any]] | None = None

    @property
    def stored(self) -> str:
        """The name of the file that is edited."""
        return self.name

    @property
    def path(self) -> Path:
        return self.folder.path(self.stored)

    @property
    def results(self) -> Path:
        return self.folder.path(results_of(self.name))

    def text(self) -> str:
        try:
            with self.path.open("rb") as file:
                stored = file.read(_LARGEST + 1)
        except FileNotFoundError:
            return _NEW
        except OSError as error:
            raise wp.InputError(f"{self.name}: cannot be read ({error.strerror}).") from None
        if len(stored) > _LARGEST:
            raise wp.InputError(f"{self.name} is too long to edit here. Move its readings to a data file.")
        try:
            return stored.decode("utf-16" if stored[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        except UnicodeDecodeError:
            return stored.decode("cp1252", errors="replace")

    def content(self) -> dict[str, Any]:
        """Its keys as plain values, which the caller must not change."""
        text = self.text()
        if self._parsed is None or self._parsed[0] != text:
            try:
                if re.search(r"(?m)^\s*\[*(?:[\w\"'-]+\s*\.\s*){50}", text):
                    raise ValueError("a key has too many parts")
                self._parsed = (text, tomllib.loads(text.replace("\u00a0", " ")))
            except (ValueError, RecursionError) as error:
                raise wp.InputError(
                    f"{self.name} is not valid TOML: {error}. Correct it in an editor; the page will follow."
                ) from None
        return self._parsed[1]

    def get(self, *key: str | int) -> Any:
        return lookup(self.content(), key)

    def change(self, changes: Changes) -> None:
        """Make the changes in order, and save them all or none."""
        before = self.text()
        self.content()
        try:
            document = tomlkit.parse(before.replace("\r\n", "\n").replace("\u00a0", " "))
            for key, value in changes.items():
                _apply(document, key, value)
            after = re.sub(r"(?m)^([^#\n]+\n)(?=\[\[\w+\]\]$)", r"\1\n", tomlkit.dumps(document))
            tomllib.loads(after)
        except (TOMLKitError, ValueError, TypeError, IndexError, KeyError) as error:
            raise wp.InputError(f"{self.name} is left as it was, for this does not fit it: {error}") from None
        self._save(before, after)

    @property
    def can_undo(self) -> bool:
        """A change can be taken back unless the file has since been edited elsewhere."""
        return bool(self._history) and self._history[-1][1] == self.text()

    def replace_text(self, text: str) -> None:
        """Save a whole new text, as one change."""
        try:
            tomllib.loads(text)
        except (ValueError, RecursionError) as error:
            raise wp.InputError(f"That is not valid TOML: {error}.") from None
        self._save(self.text(), text.replace("\r\n", "\n"))

    def _encoded(self, text: str) -> bytes:
        return text.encode()

    def _save(self, before: str, after: str) -> None:
        after = after.replace("\n", "\r\n") if "\r\n" in before else after
        if after != before:
            self.folder.write(self.stored, self._encoded(after))
            self._history = [*self._history[-_UNDO_STEPS:], (before, after)]

    def undo(self) -> None:
        if self.can_undo:
            self.folder.write(self.stored, self._encoded(self._history[-1][0]))
            self._history.pop()

    def _data_paths(self, content: Any) -> dict[Key, Path]:
        named = {key: value for key, value in leaves(content) if key[-1] in FILE_KEYS}
        return {key: self.folder.path(name) for key, name in named.items() if isinstance(name, str)}

    def located(self, keys: Mapping[str, Any]) -> dict[str, Any]:
        """A copy of keys in which each data file has its full path, which lies inside the folder."""
        keys = copy.deepcopy(dict(keys))
        for key, path in self._data_paths(keys).items():
            lookup(keys, key[:-1])[key[-1]] = str(path)
        return keys

    def load(self) -> wp.WellTest:
        """The test exactly as the command line reads it, if all its files are inside the folder."""
        self._data_paths(self.content())
        return wp.load(self.folder.root / self.name)

    def test_name(self, content: Any) -> str:
        """As results call it."""
        return str(lookup(content, ("name",)) or Path(self.name).stem)

    def fingerprint(self, keys: Mapping[str, Any] | None = None) -> str:
        """Changes with the keys, by default all, and the data files that they name; not with comments."""
        keys = self.content() if keys is None else keys
        files = [path.stat() for path in self._data_paths(keys).values() if path.is_file()]
        state = (keys, [(file.st_size, file.st_mtime_ns) for file in files])
        return hashlib.sha256(repr(state).encode()).hexdigest()
