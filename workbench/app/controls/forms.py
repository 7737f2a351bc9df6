"""Fields that are bound to keys: each shows its key's value, saves what is typed, and says what is wrong.

Text is saved when it is entered, by Tab, Enter or a click elsewhere, and never half typed.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

from bokeh import models

import wellposed as wp
from wellposed.app.controls import kit
from wellposed.app.controls.entries import Prose, Text
from wellposed.app.controls.terms import label_of
from wellposed.app.display import Node
from wellposed.app.session import Refusal, Session
from wellposed.app.testfile import OPEN, Changes, Key


class Store(Protocol):
    """The test file, or the options of a command."""

    def get(self, *key: str | int) -> Any: ...

    def change(self, changes: Changes) -> None: ...


@dataclass(frozen=True)
class Field:
    """A `needed` one stays open in the file when it is emptied. One that is `untitled` hides its label.

    A field that is one end of a pair has `blanks`: what stands for each end while only the other is given.
    `changes` gives all that must change with a new value, if that is more than its key.
    """

    key: Key
    label: str
    entry: Text
    needed: bool = False
    blanks: tuple[Any, Any] | None = None
    changes: Callable[[Any], Changes] | None = None
    untitled: bool = False


class Form:
    """Makes the fields of one view. `objection` is a key whose saved value is refused, and the reason."""

    def __init__(
        self, session: Session, store: Store | None = None, objection: tuple[Key, str] | None = None
    ) -> None:
        self._session, self._store, self._objection = session, store or session, objection
        self.has_objected = False
        """Whether the objection has found a field to stand beside."""

    def row(self, *items: Field | Node) -> Node:
        """Fields and other parts side by side, with a line below them for what is wrong."""
        parts, faults = [], []
        for item in items:
            if isinstance(item, Field):
                faults.append(self._fault(item))
                parts.append(self._input(item, bool(faults[-1])))
            else:
                parts.append(item)
        first = next((item.key for item in items if isinstance(item, Field)), None)
        message = kit.say("fault", " ".join(dict.fromkeys(filter(None, faults))))
        return kit.column(kit.row(*parts), message, spacing=3, identity=first)

    def menu(
        self,
        key: Key,
        label: str,
        options: Mapping[Any, str] | Sequence[tuple[Any, str]],
        also: Callable[[Any], Changes] = lambda value: {},
        **properties: Any,
    ) -> Node:
        """A choice of a key's values, which `options` maps to labels. None is the key left out.

        `also` gives what else changes with a value.
        """
        present = self._store.get(*key)
        pairs = list(options.items() if isinstance(options, Mapping) else options)
        if not any(present == value for value, _ in pairs):
            parts = present.values() if isinstance(present, Mapping) else [present]
            pairs.append((present, ", ".join(map(str, parts))))
        values = {text: value for value, text in pairs}

        def choose(text: str) -> None:
            if text in values:
                self._store.change({key: values[text], **also(values[text])})

        shown = next(text for value, text in pairs if value == present)
        labels = {text: text for text in values}
        return kit.select(label, labels, shown, choose, key, name=self._name(key), **properties)

    def switch(self, key: Key, **properties: Any) -> Node:
        """A key that is true, or else left out."""

        def choose(chosen: bool) -> None:
            self._store.change({key: chosen or None})

        is_on = self._store.get(*key) is True
        return kit.checkbox(label_of(str(key[-1])), is_on, choose, name=self._name(key), **properties)

    def _name(self, key: Key) -> str:
        """The field's name in the browser: its key, marked if that is not of the test file."""
        return ("" if self._store is self._session else "option:") + "/".join(map(str, key))

    def _refusal(self, field: Field) -> Refusal | None:
        """It ends when the value changes by other means."""
        name: Hashable = self._name(field.key)
        refusal = self._session.refused.get(name)
        if refusal is not None and refusal.kept != self._store.get(*field.key):
            del self._session.refused[name]
            return None
        return refusal

    def _shown(self, field: Field) -> str:
        value = self._store.get(*field.key)
        is_blank = field.blanks is not None and value == field.blanks[int(field.key[-1])]
        return "" if is_blank else field.entry.show(value)

    def _fault(self, field: Field) -> str:
        refusal = self._refusal(field)
        if refusal is not None:
            kept = "" if isinstance(field.entry, Prose) else self._shown(field)
            return f"{refusal.reason} It is not saved{f', so {kept} still applies' if kept else ''}."
        key, reason = self._objection or ((), "")
        if len(key) > 1 and field.key[: len(key)] == key:
            self.has_objected = True
            return reason
        return ""

    def _input(self, field: Field, is_wrong: bool) -> Node:
        value, refusal = self._store.get(*field.key), self._refusal(field)
        is_wanted = value == OPEN or (field.needed and value is None)
        styles = {"wrong": is_wrong, "wanted": is_wanted and not is_wrong, "untitled": field.untitled}
        styles["verbatim"] = isinstance(field.entry, Prose) and field.entry.verbatim
        properties = {
            "title": field.label,
            "name": self._name(field.key),
            "placeholder": field.entry.example,
            "value": self._shown(field) if refusal is None else refusal.text,
            "css_classes": [style for style, applies in styles.items() if applies],
            **kit.STRETCH,
        }
        kind: Any = models.TextInput
        if isinstance(field.entry, Prose):
            kind = models.TextAreaInput
            properties |= {"rows": field.entry.lines, "max_length": None}
        actions = {"value": partial(self._entered, field)}
        return Node(kind, properties, identity=field.key, actions=actions)

    def _save(self, field: Field, text: str) -> None:
        value = OPEN if field.needed else None
        if text.strip():
            value = field.entry.read(text.strip())
        changes: Changes = {field.key: value}
        if field.blanks is not None:
            pair, end = self._store.get(*field.key[:-1]), int(field.key[-1])
            pair = list(pair if isinstance(pair, list) and len(pair) == 2 else field.blanks)
            pair[end] = field.blanks[end] if value is None else value
            changes = {field.key[:-1]: None if tuple(pair) == field.blanks else pair}
        self._store.change(field.changes(value) if field.changes else changes)

    def _entered(self, field: Field, text: str) -> None:
        name = self._name(field.key)
        self._session.refused.pop(name, None)
        if text == self._shown(field):
            return
        try:
            self._save(field, text)
        except wp.InputError as error:
            self._session.refused[name] = Refusal(field.label, text, str(error), self._store.get(*field.key))
