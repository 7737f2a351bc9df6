"""Fields that are bound to keys: each shows its key's value, saves what is typed, and says what is wrong.

A field's entry, which is a `Text`, stands between what is typed and the value in the test file.
"""

import datetime
import math
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from bokeh import models

import wellposed as wp
from wellposed.app.controls.kit import STRETCH, Kit, html, put
from wellposed.app.session import Options, Session
from wellposed.app.testfile import OPEN, Changes, Key

_SUPERSCRIPTS = {"^2": "²", "^3": "³", "^5": "⁵"}
_PRIOR_SIGNS = {"normal": ("mean", "±", "sd"), "uniform": ("low", "to", "high")}
_PAUSE_MS = 700


def pretty(unit: str) -> str:
    """m²/d for m^2/d."""
    return re.sub(r"\^[235](?!\d)", lambda power: _SUPERSCRIPTS[power[0]], unit)


def with_unit(number: float, unit: str, digits: int = 4) -> str | float:
    """A number in a unit, as a value for the test file."""
    rounded = float(f"{number:.{digits}g}")
    return f"{rounded:.{max(digits, 6)}g} {unit}" if unit else rounded


def _is_bare(text: str) -> bool:
    return re.fullmatch(r"(?i)[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", text) is not None


@dataclass(frozen=True)
class Text:
    """A name or a word, kept as typed. `example` stands in the empty field."""

    example: str = ""

    def read(self, text: str) -> Any:
        """The value for the file. Raises InputError with the mend."""
        if not text.isprintable() or len(text) > 200:
            raise wp.InputError("Give one line of at most 200 letters.")
        return text

    def show(self, value: Any) -> str:
        return "" if value is None or value == OPEN else str(value)


@dataclass(frozen=True)
class ColumnEntry(Text):
    """A column or a sheet, by its name or by its number from 1."""

    def read(self, text: str) -> Any:
        return int(text) if text.isdecimal() and len(text) < 4 else super().read(text)


@dataclass(frozen=True)
class Measure(Text):
    """A value of the kind of `si_unit`.

    A number without a unit takes the unit `assumed`, and is refused if there is none: in the file it would
    mean SI, and "5" is not meant as 5 m³/s. With `uncertain`, "30 ± 0.5 m" and "25 to 35 m" give priors.
    Messages give `hint` as an example, where the empty field shows something else.
    """

    si_unit: str = ""
    assumed: str | None = None
    uncertain: bool = False
    hint: str = ""

    def _single(self, text: str) -> str | float:
        if _is_bare(text):
            if self.assumed is None and self.si_unit and float(text) != 0:
                raise wp.InputError(f"Add the unit, as in {self.hint or self.example}.")
            unit = self.si_unit if self.assumed is None else self.assumed
            if not math.isfinite(float(text)):
                raise wp.InputError("Give an ordinary number.")
            return f"{text} {unit}" if unit else float(text)
        if re.search(r"\d,\d", text):
            raise wp.InputError("Write the number with a decimal point, and no thousands separator.")
        try:
            wp.convert(text, self.si_unit)
        except wp.InputError as error:
            unread = "is not a value" in str(error)
            mend = f"Give a number, as in {self.hint or self.example or 2.5}."
            raise wp.InputError(mend if unread else str(error).partition(": ")[2].replace('"', "")) from None
        return text

    def read(self, text: str) -> Any:
        for prior, (first, sign, second) in _PRIOR_SIGNS.items() if self.uncertain else ():
            if len(parts := re.sub(r"\+/?-", "±", text).split(" to " if sign == "to" else sign)) == 2:
                left, right = (part.strip() for part in parts)
                if _is_bare(left):
                    left = f"{left} {re.sub(r'^[-+.0-9eE]+', '', right).strip()}".strip()
                return {"prior": prior, first: self._single(left), second: self._single(right)}
        return self._single(text)

    def show(self, value: Any) -> str:
        if isinstance(value, Mapping):
            first, sign, second = _PRIOR_SIGNS.get(str(value.get("prior")), ("", "", ""))
            if set(value) == {"prior", first, second}:
                return f"{self.show(value[first])} {sign} {self.show(value[second])}"
            return ", ".join(f"{name} {part}" for name, part in value.items())
        if isinstance(value, int | float):
            return pretty(f"{value:.12g} {self.si_unit}".strip())
        return pretty(super().show(value))


@dataclass(frozen=True)
class Moment(Measure):
    """A date-time, a time of day, or a length of time."""

    si_unit: str = "s"

    def read(self, text: str) -> Any:
        if not re.match(r"\d+[-/:]\d|\d+\.\d+\.\d", text):
            return super().read(text)
        try:
            if re.match(r"\d+:", text):
                return datetime.time.fromisoformat(re.sub(r"^(\d:)", r"0\1", text))
            return datetime.datetime.fromisoformat(re.sub(r" (\d:)", r" 0\1", text))
        except ValueError:
            raise wp.InputError("Write the year first, as in 2024-05-31 14:30:00.") from None

    def show(self, value: Any) -> str:
        if isinstance(value, datetime.datetime | datetime.time):
            return re.sub(r"(\.\d*?[1-9])0+", r"\1", str(value))
        return super().show(value)


@dataclass(frozen=True)
class Count(Text):
    """A whole number of at least `least`."""

    least: int = 0

    def read(self, text: str) -> Any:
        if not text.isdecimal() or len(text) > 9 or int(text) < self.least:
            raise wp.InputError(f"Give a whole number from {self.least:,} to 999,999,999.")
        return int(text)


RATE = Measure("5 L/s or 80 gpm", "m^3/s")


@dataclass(frozen=True)
class Field:
    """A `needed` one stays open in the file when it is emptied.

    A field that is one end of a pair has `blanks`: what stands for each end while only the other is given.
    `changes` gives all that must change with a new value, if that is more than its key.
    """

    key: Key
    label: str
    entry: Text
    needed: bool = False
    blanks: tuple[Any, Any] | None = None
    changes: Callable[[Any], Changes] | None = None


@dataclass(eq=False)
class _Bound:
    """`fault` is about text that was refused and so not saved; `objection` about a value that was saved.

    `undoing` takes back what has been saved at pauses in typing.
    """

    field: Field
    widget: Any
    message: Any
    fault: str = ""
    objection: str = ""
    timer: Any = None
    undoing: Changes | None = None


class Form:
    """`after` is called when a change has been saved. A `live` form also saves at each pause in typing."""

    def __init__(
        self, kit: Kit, after: Callable[[], Any], store: Session | Options | None = None, live: bool = False
    ) -> None:
        self._kit, self._after, self._live = kit, after, live
        self._session, self._store = kit.session, store or kit.session
        self._bound: list[_Bound] = []
        self._typing: _Bound | None = None

    def row(self, *items: Any) -> Any:
        """Fields and other widgets side by side, with a line below them for what is wrong."""
        message = self._kit.block()
        widgets = [self._bind(item, message) if isinstance(item, Field) else item for item in items]
        self.refresh()
        return self._kit.column(
            self._kit.row(*widgets) if len(widgets) > 1 else widgets[0], message, spacing=3
        )

    def menu(
        self,
        key: Key,
        label: str,
        options: Mapping[Any, str] | Sequence[tuple[Any, str]],
        also: Callable[[Any], Changes] = lambda value: {},
    ) -> Any:
        """A choice of a key's values, which `options` maps to labels. None is the key left out.

        `also` gives what else changes with a value.
        """
        present = self._store.get(*key)
        pairs = list(options.items() if isinstance(options, Mapping) else options)
        if not any(present == value for value, _ in pairs):
            parts = present.values() if isinstance(present, Mapping) else [present]
            pairs.append((present, ", ".join(map(str, parts))))
        values, labels = [value for value, _ in pairs], {str(at): text for at, (_, text) in enumerate(pairs)}

        def choose(at: str) -> None:
            self._store.change({key: values[int(at)], **also(values[int(at)])})
            self._after()

        return self._kit.select(label, labels, str(values.index(present)), choose)

    def _bind(self, field: Field, message: Any) -> Any:
        widget = self._kit.make(
            models.TextInput, title=field.label, placeholder=field.entry.example, **STRETCH
        )
        bound = _Bound(field, widget, message)
        self._bound.append(bound)
        self._kit.watch(widget, "value", lambda text: self._entered(bound, text))
        if self._live:
            self._kit.watch(widget, "value_input", lambda text: self._typed(bound, text))
        return widget

    def _save(self, field: Field, text: str) -> None:
        value = field.entry.read(text.strip()) if text.strip() else OPEN if field.needed else None
        changes: Changes = {field.key: value}
        if field.blanks is not None:
            pair, end = self._store.get(*field.key[:-1]), int(field.key[-1])
            pair = list(pair if isinstance(pair, list) and len(pair) == 2 else field.blanks)
            pair[end] = field.blanks[end] if value is None else value
            changes = {field.key[:-1]: None if tuple(pair) == field.blanks else pair}
        self._store.change(field.changes(value) if field.changes else changes)

    def _stop_timer(self, bound: _Bound) -> None:
        with suppress(ValueError):
            if bound.timer is not None:
                self._session.document.remove_timeout_callback(bound.timer)
        bound.timer = None

    def _entered(self, bound: _Bound, text: str) -> None:
        self._stop_timer(bound)
        self._typing, bound.fault = None, ""
        try:
            self._save(bound.field, text)
        except wp.InputError as error:
            bound.fault = f"{error} It is not saved."
        undoing, bound.undoing = bound.undoing, None
        if bound.fault and undoing:
            self._store.change(undoing)
        self.refresh()
        if not bound.fault or undoing:
            self._after()

    def _typed(self, bound: _Bound, text: str) -> None:
        def paused() -> None:
            bound.timer, key = None, bound.field.key[: -1 if bound.field.blanks else None]
            before = bound.undoing or {key: self._store.get(*key)}
            try:
                self._save(bound.field, text)
            except wp.InputError:
                return  # Half a value is no fault yet.
            self._typing, bound.fault, bound.undoing = bound, "", before
            self.refresh()
            self._after()

        self._stop_timer(bound)
        if text.strip() and bound.field.changes is None:
            bound.timer = self._session.document.add_timeout_callback(
                lambda: self._session.attempt(paused), _PAUSE_MS
            )

    @property
    def faulty(self) -> bool:
        """Whether any field holds text that was refused."""
        return any(bound.fault for bound in self._bound)

    def object(self, key: Key | None, reason: str = "") -> bool:
        """Put a reason beside the fields of a key, in place of earlier ones. False if it has none here."""
        for bound in self._bound:
            own = key is not None and len(key) > 1 and bound.field.key[: len(key)] == key
            bound.objection = reason if own else ""
        self.refresh()
        return any(bound.objection for bound in self._bound)

    def refresh(self) -> None:
        """Show the stored values, except where that would take away what is being typed or mended."""
        messages: dict[Any, dict[str, None]] = {bound.message: {} for bound in self._bound}
        with self._session.quietly():
            for bound in self._bound:
                field, value = bound.field, self._store.get(*bound.field.key)
                if not bound.fault and bound is not self._typing and bound.timer is None:
                    blank = field.blanks is not None and value == field.blanks[int(field.key[-1])]
                    bound.widget.value = "" if blank else field.entry.show(value)
                wrong = bound.fault or bound.objection
                wanted = value == OPEN or (field.needed and value is None)
                bound.widget.css_classes = ["wrong"] if wrong else ["wanted"] if wanted else []
                messages[bound.message][wrong] = None
        for message, texts in messages.items():
            text = " ".join(texts).strip()
            put(message, text and html("fault", text))
