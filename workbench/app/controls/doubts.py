"""What the loader refuses, as a question on the page: beside its field, or with its choices as buttons."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import wellposed as wp
from wellposed.app.controls.forms import ColumnEntry, Field, Form, Moment, Text
from wellposed.app.controls.kit import Kit, html
from wellposed.app.testfile import Key, TestFile, observation_names, open_keys, tables

QUANTITIES = {
    "level": "Water level",
    "depth-to-water": "Depth to water",
    "pressure": "Pressure",
    "drawdown": "Drawdown, or a slug's displacement",
    "head-change": "Rise since the start",
    "recovery": "Rise since the pump stopped",
    "normalized": "H/H₀ of a slug",
    "rate": "Flow under a held head",
}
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
        """The step on which it is mended."""
        key = self.key or ("observations",)
        if key[0] in ("model", "parameters", "noise"):
            return "Explore"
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


def doubt_of(error: wp.InputError, file: TestFile, within: Key = ()) -> Doubt:
    """`within` is the table that the error's key is relative to, if it is not the whole file."""
    message, root = str(error), str(file.folder.root)
    for path in (f"{root}/", f"{root}\\"):
        message = message.replace(path, "")
    message = message.removeprefix(f"{file.name}: ")
    place = re.match(
        r"(?:test|well|aquifer|model|parameters|observations|layers|other_wells)\b[^ :,]*", message
    )
    key = _key(error.key or (place[0] if place else ""), file.content())
    if within and key is not None and key[0] not in (*_LISTS, "test"):
        key = (*within, *key)
    return Doubt(message, key, tuple(error.choices))


def unanswered(content: Any) -> Doubt | None:
    """The first thing that must be given before the test can be loaded."""
    if not tables(content, "observations"):
        return Doubt("There are no readings yet.", ("observations",))
    if not (keys := open_keys(content)):
        return None
    names = observation_names(content)
    words = [
        str(next(part for part in reversed(key) if isinstance(part, str))).replace("_", " ")
        + (f" of {names[int(key[1])]}" if key[0] == "observations" else "")
        for key in keys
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


def present(kit: Kit, doubt: Doubt, step: str, form: Form | None = None) -> list[Any]:
    """The widgets that put a doubt to the user on a step: none, if it could go beside a field of the form."""
    session, key = kit.session, doubt.key
    if form is not None and not doubt.choices and form.object(key, without_place(doubt.message)):
        return []

    def choose(value: Any) -> None:
        session.set(key or (), value)
        session.go(step)

    def visit() -> None:
        if key is not None and key[0] == "observations" and len(key) > 1:
            session.observation = int(key[1])
        session.go(doubt.step)

    question, entry = _QUESTIONS.get(str(key[-1]), ("", None)) if key else ("", None)
    answers = []
    if key and doubt.choices:
        for value in doubt.choices[:24]:
            answers.append(kit.button(_label(value, str(key[-1])), partial(choose, value), "choice"))
        # The buttons take the place of the advice on which key to write.
        doubt = replace(
            doubt, message=re.sub(rf" (Set|Say which with) {re.escape(str(key[-1]))}\b.*", "", doubt.message)
        )
    elif key and entry is not None and entry.example and doubt.step == step:
        answers = [Form(kit, lambda: session.go(step)).row(Field(key, "", entry))]
    elif key and doubt.step != step:
        answers = [kit.button(f"Go to {doubt.step}", visit, "primary")]
    elif key and key[-1] not in _ESSENTIAL and isinstance(key[-1], str) and session.get(*key) is not None:
        answers = [kit.button(f"Leave out {key[-1]}", partial(choose, None), "choice")]
    own = doubt.step == step or not answers
    text = html("notice", without_place(doubt.message) if own and question else doubt.message, question)
    wrapping = {"flex-wrap": "wrap"}
    rows = [kit.row(*answers, styles=wrapping)] if answers else []
    return [kit.column(kit.block(text), *rows, css_classes=["doubt"])]


def loaded(kit: Kit, step: str, use: Callable[[wp.WellTest], list[Any]]) -> list[Any]:
    """What `use` makes of the whole test, or else what stands in the way."""
    session = kit.session
    try:
        doubt = unanswered(session.content())
        return use(session.test()) if doubt is None else present(kit, doubt, step)
    except wp.InputError as error:
        return present(kit, doubt_of(error, session.file), step)
