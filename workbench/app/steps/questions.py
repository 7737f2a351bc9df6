"""What may be asked of a result. A question is the arguments of its public function.

A form holds them as they are typed. An answer is worked out from the result and the question that was asked,
and is current only while its form still says the same.
"""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import wellposed as wp
from wellposed.app.jobs import as_argument, command_line
from wellposed.app.saved import Saved
from wellposed.app.session import Session
from wellposed.app.steps.standing import Standing
from wellposed.app.testfile import results_of
from wellposed.app.work import Outcome

Question = Mapping[str, Any]
ROWS = {"neighbours": "limit", "targets": "drawdown"}
"""The arguments that are lists of a place and an amount, with the amount's name."""
_OPTIONS = {
    "neighbours": "neighbour",
    "targets": "target",
    "wells": "well",
    "other_wells": "other-well",
    "steps": "step",
    "times": "time",
    "at": "at",
}
"""The command's option for each item of a list."""
_USUAL_RELIABILITY = 0.9


@dataclass(frozen=True)
class QuestionKind:
    """Its answer is saved under its `name`. It cannot do without the `needed` arguments."""

    name: str
    command: str
    function: Callable[..., Any]
    needed: tuple[str, ...]
    purpose: str
    button: str


KINDS = {
    "Yield": QuestionKind(
        "yield",
        "yield",
        wp.well_yield,
        ("available_drawdown", "duration"),
        "How much can the well give?",
        "Find the yield",
    ),
    "Forecast": QuestionKind(
        "forecast", "forecast", wp.forecast, ("duration",), "How far will levels fall?", "Make the forecast"
    ),
    "Dewatering": QuestionKind(
        "dewatering",
        "yield",
        wp.well_yield,
        ("targets", "duration"),
        "What rate lowers the level enough?",
        "Find the rate",
    ),
}


def _row(item: Mapping[str, Any], amount: str) -> dict[str, Any]:
    place = {key: value for key, value in item.items() if key != amount}
    lone = next((place[key] for key in ("place", "name", "distance") if place.keys() == {key}), place)
    return {"place": lone, amount: item[amount]}


def form_of(question: Question) -> dict[str, Any]:
    """A saved question as a form holds it. Rows are kept by their numbers."""
    form = {key: value for key, value in question.items() if value is not None and value != []}
    if form.get("reliability") == _USUAL_RELIABILITY:
        del form["reliability"]
    for key, amount in ROWS.items():
        if key in form:
            items = form[key] if isinstance(form[key], list) else [form[key]]
            form[key] = {number: _row(item, amount) for number, item in enumerate(items)}
    return form


def tested(saved: Saved, form: Question) -> wp.WellTest:
    """The test whose well is meant."""
    return next((test for test in saved.tests if test.name == form.get("test")), saved.tests[0])


def question_of(kind: QuestionKind, form: Question, saved: Saved) -> dict[str, Any]:
    """What a form asks of this result. A value whose field is not shown is left out."""
    question = {key: value for key, value in form.items() if value != {}}
    for key in ROWS.keys() & question.keys():
        rows = [row for _, row in sorted(question.pop(key).items()) if row]
        question |= {key: rows} if rows else {}
    if kind.name == "yield" and tested(saved, form).well.radius:
        question.pop("well_radius", None)
    if len(saved.tests) == 1 or tested(saved, form).name != form.get("test"):
        question.pop("test", None)
    return question


def _flat(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(_flat(value[key]) for key in sorted(value, key=lambda key: key in ROWS.values()))
    return ", ".join(map(_flat, value)) if isinstance(value, list) else str(value)


def command_of(kind: QuestionKind, question: Question, file_name: str) -> str:
    words = []
    for key, value in question.items():
        if key in _OPTIONS:
            items = value if isinstance(value, list) else [value]
            words += [word for item in items for word in (f"--{_OPTIONS[key]}", _flat(item))]
            continue
        if key == "unseen_boundaries" and isinstance(value, Mapping):
            value = ", ".join(f"{boundary} {chance}" for boundary, chance in value.items())
        words += [f"--{key.replace('_', '-')}", "off" if value is False else str(value)]
    return command_line(kind.command, as_argument(results_of(file_name)), *words)


@dataclass(frozen=True)
class Asking:
    """One kind of question, of the open test's result."""

    session: Session
    standing: Standing
    kind: QuestionKind

    @property
    def _asked(self) -> dict[str, Any]:
        """The form of each kind, as it was when it was last asked. A saved answer counts as asked."""
        asked, name = self.session.workspace.asked.setdefault(self.session.name, {}), self.kind.name
        if name not in asked and name in self.standing.saved.questions:
            asked[name] = form_of(self.standing.saved.questions[name])
            if not self.session.options.get(name):
                self.session.options.change({(name,): asked[name]})
        return asked

    @property
    def was_asked(self) -> bool:
        return self.kind.name in self._asked

    @property
    def form(self) -> Question:
        _ = self._asked
        return self.session.options.get(self.kind.name) or {}

    def _question(self, form: Question) -> dict[str, Any]:
        return question_of(self.kind, form, self.standing.saved)

    @property
    def question(self) -> dict[str, Any]:
        """That which was asked."""
        return self._question(self._asked[self.kind.name])

    @property
    def is_changed(self) -> bool:
        """Whether the form no longer says what was asked."""
        refused = any(str(name).startswith(f"option:{self.kind.name}/") for name in self.session.refused)
        return self.was_asked and (refused or self._question(self.form) != self.question)

    @property
    def is_saved(self) -> bool:
        saved = self.standing.saved.questions.get(self.kind.name)
        return saved is not None and self._question(form_of(saved)) == self.question

    def ask(self, needed: tuple[str, ...]) -> None:
        question = self._question(self.form)
        if self.session.refused or any(key not in question for key in (*self.kind.needed, *needed)):
            raise wp.InputError("Fill in the marked fields first.")
        if any(len(row) < 2 for key in ROWS for row in question.get(key, ())):
            raise wp.InputError("Give both the place and the drawdown in each row, or neither.")
        self._asked[self.kind.name] = self.form

    def withdraw(self) -> None:
        """Go back to the answer that is saved with the result, or to none."""
        self._asked.pop(self.kind.name, None)
        if self.kind.name in self.standing.saved.questions:
            self.session.refused.clear()
            self.session.options.change({(self.kind.name,): None})

    def answer(self) -> Outcome:
        question = self.question
        make = partial(self.kind.function, self.standing.result, **question)
        identity = (self.standing.name, json.dumps(question, sort_keys=True))
        return self.session.work(self.kind.name, identity, make, "Working it out", "drawing")
