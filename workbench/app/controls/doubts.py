"""What the loader refuses, as a question on the page: beside its field, or with its choices as buttons."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import wellposed as wp
from wellposed.app.controls import kit
from wellposed.app.controls.entries import ColumnEntry, Moment, Text
from wellposed.app.controls.forms import Field, Form
from wellposed.app.controls.terms import QUANTITIES, label_of, sentence
from wellposed.app.display import Node
from wellposed.app.session import Session
from wellposed.app.testfile import Key, observation_names, open_keys, tables

READING_KEYS: Mapping[str, tuple[str, Text]] = {
    "column": ("Which column holds the readings?", ColumnEntry("a heading, or a number from 1")),
    "time_column": ("Which column holds the times?", ColumnEntry("a heading, or a number from 1")),
    "sheet": ("Which sheet holds the readings?", ColumnEntry("a name, or a number from 1")),
    "block": ("Which of the tables in the file?", Text("words of its title")),
    "where": ("Which rows belong to this well?", Text()),
    "unit": ("In which unit are the readings?", Text("m, ft, cm, kPa")),
    "time_unit": ("In which unit are the times?", Text("s, min, h, d")),
    "decimal": ("Which is the decimal mark?", Text(". or ,")),
    "date_order": ("Which comes first in the dates?", Text("day-first or month-first")),
    "time_format": ("How are the times written?", Text("elapsed, time-of-day, h:mm, m:ss")),
    "encoding": ("In which code page is the file?", Text("cp1251")),
    "repeats": ("What is to be done with readings that share a time?", Text("mean")),
    "restarts": ("Does the clock start again at each change of rate?", Text()),
    "ignore_header_units": ("Overrule the units in the headings?", Text()),
}
"""The keys that say how a file is read, each with its question."""

_QUESTIONS = {
    **READING_KEYS,
    "quantity": ("What are these readings?", Text()),
    "start": ("When did the test start?", Moment("2024-05-14 09:00:00")),
}
_LABELS = {**QUANTITIES, ".": "A point, as in 1.25", ",": "A comma, as in 1,25", "True": "Yes", "False": "No"}
PLACE_KEYS = ("distance", "x", "y", "screen", "depth", "lag", "radius", "casing_radius", "angle")
_MOST_CHOICES = 24
_STEP_OF_TABLE = {
    "model": "Explore",
    "parameters": "Explore",
    "noise": "Fit",
    "report": "Report",
    "project": "Report",
}
_LISTS = ("observations", "layers", "other_wells")
_ESSENTIAL = (*_LISTS, "test", "well", "aquifer", "parameters", "kind", "file", "times", "values", "distance")


@dataclass(frozen=True)
class Doubt:
    """`key` is that of the test file which would settle it, and `choices` are values for that key."""

    message: str
    key: Key | None = None
    choices: tuple[Any, ...] = ()

    @property
    def step(self) -> str:
        """The step on which it is corrected."""
        key = self.key or ("observations",)
        if key[0] in _STEP_OF_TABLE and key != ("report", "units"):
            return _STEP_OF_TABLE[str(key[0])]
        placed = len(key) > 2 and key[2] in PLACE_KEYS
        return "Data" if (key[0] == "observations" and not placed) or key == ("test", "start") else "Site"


def _key(dotted: str, content: Any) -> Key | None:
    """("observations", 0, "column") for "observations[P30].column". A list's item has a name or a number."""
    for name in _LISTS:
        labels = [str(table.get("name")) for table in tables(content, name)]
        labels = observation_names(content) if name == "observations" else labels
        numbers = [str(number) for number in range(1, len(labels) + 1)]
        for index, label in (*enumerate(labels), *enumerate(numbers)):
            if dotted.startswith(head := f"{name}[{label}]"):
                return (name, index, *filter(None, dotted.removeprefix(head).split(".")))
    if dotted.startswith("parameters."):
        return tuple(dotted.split(".", 1))
    return tuple(dotted.split(".")) if re.fullmatch(r"[a-z_]+(\.[a-z_]+)*", dotted) else None


def without_folder(message: str, session: Session) -> str:
    """Files by their names, and no word of the test's own."""
    root = str(session.workspace.folder.root)
    for path in (f"{root}/", f"{root}\\"):
        message = message.replace(path, "")
    return message.removeprefix(f"{session.name}: ")


def doubt_of(error: wp.InputError | None, session: Session, within: Key = ()) -> Doubt | None:
    """`within` is the table that the error's key is relative to, if it is not the whole file."""
    if error is None:
        return None
    message = without_folder(str(error), session)
    place = re.match(
        r"(?:test|well|aquifer|model|parameters|observations|layers|other_wells|noise|report)\b[^ :,]*",
        message,
    )
    key = _key(error.key or (place[0] if place else ""), session.content())
    if within and key is not None and key[0] not in (*_LISTS, "test"):
        key = (*within, *key)
    return Doubt(message, key, tuple(error.choices))


def _in_words(key: Key) -> str:
    name = next(part for part in reversed(key) if isinstance(part, str))
    return "a row of the table" if name == "steps" else name.replace("_", " ")


def unanswered(content: Any) -> Doubt | None:
    """The first thing that must be given before the test can be loaded."""
    if not tables(content, "observations"):
        return Doubt("There are no readings yet.", ("observations",))
    if not (keys := open_keys(content)):
        return None
    names = observation_names(content)
    words = [
        _in_words(key) + (f" of {names[int(key[1])]}" if key[0] == "observations" else "") for key in keys
    ]
    return Doubt(f"Still to be given: {', '.join(dict.fromkeys(words))}.", keys[0])


def without_place(message: str) -> str:
    """Beside its field, a message need not name the key."""
    short = re.sub(r"^(?:[\w.]+(?:\[[^\]]*\])?[\w.]*(?: \(line \d+\))?: )+", "", message)
    return short[:1].upper() + short[1:] if re.match(r"[a-z]+ ", short) else short


def _label(choice: Any, name: str) -> str:
    if type(choice) is int and name.endswith("column"):
        return f"Column {choice}"
    shown = ", ".join(map(str, choice.values())) if isinstance(choice, Mapping) else str(choice)
    return shown if name in ("column", "time_column", "sheet", "where") else _LABELS.get(shown, shown)


def objection(doubt: Doubt | None) -> tuple[Key, str] | None:
    """For a form to put beside the key's field. A doubt that has choices is put as a question instead."""
    if doubt is None or doubt.key is None or doubt.choices:
        return None
    return doubt.key, sentence(without_place(doubt.message))


def _answers(session: Session, doubt: Doubt) -> list[Node]:
    """The ways out of a doubt: its choices, a field, the step that has one, or leaving the key out."""
    key = doubt.key
    if key is None:
        return []

    def visit() -> None:
        if key[0] == "observations" and len(key) > 1:
            session.observation = int(key[1])
        session.go(doubt.step)

    name = str(key[-1])
    if doubt.choices:
        offered = doubt.choices[:_MOST_CHOICES]
        return [
            kit.button(_label(value, name), partial(session.set, key, value), "choice") for value in offered
        ]
    if doubt.step != session.step:
        return [kit.button(f"Go to {doubt.step}", visit, "primary")]
    entry = _QUESTIONS.get(name, ("", Text()))[1]
    if entry.example:
        return [Form(session).row(Field(key, label_of(name), entry, untitled=True))]
    if name not in _ESSENTIAL and isinstance(key[-1], str) and session.get(*key) is not None:
        return [kit.button(f"Leave out {name.replace('_', ' ')}", partial(session.set, key, None), "choice")]
    return []


def present(session: Session, doubt: Doubt | None, form: Form | None = None) -> Node:
    """A doubt as a question, unless there is none or it stands beside a field of the `form`."""
    parts = []
    if doubt is not None and not (form is not None and form.has_objected):
        name = str(doubt.key[-1]) if doubt.key else ""
        question = _QUESTIONS.get(name, ("",))[0]
        message, answers = doubt.message, _answers(session, doubt)
        if doubt.choices:  # The buttons take the place of the advice on which key to write.
            message = re.sub(rf" (Set|Say which with) {re.escape(name)}\b.*", "", message)
        if question and (doubt.step == session.step or not answers):
            message = without_place(message)
        text = kit.block(kit.html("notice", sentence(message), question))
        parts = [text, kit.row(*answers, styles=kit.WRAPPING)]
    return kit.column(*parts, css_classes=["doubt"], identity="doubt")
