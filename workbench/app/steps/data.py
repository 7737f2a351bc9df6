"""Data: the raw record of each well, which of its readings count, and what will be fitted."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

import wellposed as wp
from wellposed.app import drops
from wellposed.app.controls import kit
from wellposed.app.controls.doubts import Doubt, doubt_of, objection, present, without_folder
from wellposed.app.controls.forms import Form
from wellposed.app.controls.terms import sentence
from wellposed.app.display import Node
from wellposed.app.session import Session
from wellposed.app.steps import arrivals, trials
from wellposed.app.steps.corrected import corrected_plots
from wellposed.app.steps.marks import Marks, Span
from wellposed.app.steps.reading import ReadingFields, kind_menu
from wellposed.app.steps.trace import STATES, TracePlot
from wellposed.app.testfile import Changes, observation_names, values_of
from wellposed.app.work import Outcome

_MODES = {
    "Zoom": "Drag across a stretch to see it closer, or turn the wheel.",
    "Start": "Click the last reading before the test began. Drag to zoom in first.",
    "Static level": "Click readings that are at rest.",
    "Window": "Drag across the readings to use.",
    "Strike out": "Drag across readings to leave them out. Click them to bring them back.",
}
_NEEDS_START = "The record has its own clock, so it needs the test's start."
_ASSUMED = re.compile(r"\btaken\b|\bassumed\b|cannot be read|no-data|\bread as\b|first reading")
"""A note with these words tells of a guess or a loss, and is shown as a warning."""
_CLICK_REACH = 0.005
"""As a share of the view's width."""


def _is_same(one: Any, other: Any) -> bool:
    """Whether two records would be drawn alike."""
    if one is other:
        return True
    described = all(
        getattr(one, key) == getattr(other, key) for key in ("origin", "unit", "time_unit", "label")
    )
    return described and np.array_equal(one.times, other.times) and np.array_equal(one.values, other.values)


class DataStep:
    def __init__(self, session: Session) -> None:
        self.session, self.mode = session, "Zoom"
        self.trace: TracePlot | None = None
        self._is_current, self._fault = False, ""
        self._corrected: tuple[Any, list[Any]] = (None, [])

    def view(self) -> Node:
        session = self.session
        names = observation_names(session.content())
        if not names:
            choices = [kind_menu(session, width=260), *self._adding("Choose files", "primary")]
            row = kit.row(*choices, styles={"justify-content": "center"})
            return kit.column(kit.block(kit.html("welcome")), row, spacing=26, css_classes=["dropzone"])
        wells = kit.chooser(names, session.observation, lambda at: setattr(session, "observation", at))
        top = kit.row(wells, kit.gap(), *self._adding("Add files"))
        return kit.column(top, self._well(session.observation), spacing=14)

    def _adding(self, label: str, style: str = "") -> list[Node]:
        """The button that opens the browser's choice of files, and a menu of those in the folder."""
        session = self.session
        used = values_of(session.content(), "file")
        names = [name for name in session.workspace.folder.data_files() if name not in used]
        options = {"": "Add from the folder…", **{name: name for name in names}}

        def add(name: str) -> None:
            drops.receive(session, [drops.Dropped(name, name)] if name else [])

        menu = kit.select("", options, "", add, "folder", width=190, align="end", visible=bool(names))
        return [kit.file_chooser(label, style), menu]

    def _marks(self, record: Any, index: int) -> Marks | None:
        if record is None:
            return None
        marks = Marks(record, self.session.content(), index)
        try:
            _ = marks.static, marks.states(record.times[:1])
        except (ValueError, TypeError, IndexError):
            # The record is shown without the marks, and the check then says what is wrong with them.
            return replace(marks, content={})
        return marks

    def _well(self, index: int) -> Node:
        session = self.session
        record = trials.raw_record(session, index)
        marks = self._marks(record.value, index)
        self._is_current = not record.pending
        self._follow(marks)
        needs_start = marks is not None and bool(marks.content) and marks.zero is None
        trial = Outcome(pending=record.pending)
        if marks is not None and not needs_start:
            trial = trials.readings_trial(session, index)
        doubt: Doubt | None = doubt_of(record.error, session, ("observations", index))
        doubt = doubt or doubt_of(trial.error, session)
        form = Form(session, objection=objection(doubt))
        fields = ReadingFields(session, form, index, marks, self._is_current).parts()
        warnings, notes = self._remarks(trial.current, index)
        left = kit.column(
            present(session, doubt, form),
            kit.say("wanted", _NEEDS_START if needs_start else ""),
            kit.say("warnings", warnings),
            kit.say("working", "Reading the file…" if record.pending and marks is None else ""),
            kit.column(*self._raw(), spacing=8, **kit.outdated(record.pending)),
            kit.column(*self._as_fitted(trial.value, notes), spacing=4, **kit.outdated(trial.pending)),
            spacing=8,
        )
        return kit.row(left, kit.column(*fields, width=310), spacing=26, identity=index)

    def _follow(self, marks: Marks | None) -> None:
        """Redraw the marks if they have changed. Another record needs a new plot."""
        if marks is None:
            self.trace = None
        elif self.trace is None or not _is_same(self.trace.marks.record, marks.record):
            self.trace = TracePlot(self.session.perform, marks, self.clicked, self.dragged)
            self._enter("Start" if marks.zero is None else "Zoom")
        elif (self.trace.marks.content, self.trace.marks.index) != (marks.content, marks.index):
            self.trace.show(marks)

    def _raw(self) -> list[Node]:
        if self.trace is None:
            return []
        record = self.trace.marks.record
        tools = kit.row(
            kit.tabs(list(_MODES), self.mode, self._enter), kit.gap(), kit.button("Show all", self._all)
        )
        hint = kit.say("fault", self._fault) if self._fault else kit.say("quiet", _MODES[self.mode])
        count = f"{len(record.times):,} readings{f' from a {record.logger}' if record.logger else ''}"
        return [tools, hint, kit.ready(self.trace.plot), kit.block(kit.html("legend", STATES, count))]

    def _remarks(self, test: wp.WellTest | None, index: int) -> tuple[list[str], list[str]]:
        """The warnings on one well, and the notes. Those of the whole test come once it is complete."""
        if test is None:
            return [], []
        name = observation_names(self.session.content())[index]
        own = re.compile(
            rf"^(?:.*?observations\[{re.escape(name)}\]|{re.escape(name)}(?=: ))(:| (?=has ))? ?"
        )

        def about_it(lines: Any) -> list[str]:
            found = (without_folder(line, self.session) for line in lines or () if own.match(line))
            return [sentence(own.sub("", line)) for line in found]

        notes = about_it(test.notes)
        warnings = about_it([*test.warnings, *(trials.checked(self.session).current or ())])
        warnings += [note for note in notes if _ASSUMED.search(note)]
        return list(dict.fromkeys(warnings)), [note for note in notes if note not in warnings]

    def _as_fitted(self, test: wp.WellTest | None, notes: list[str]) -> list[Node]:
        if test is None:
            return []
        content, (observation,) = self.session.content(), test.observations
        if self._corrected[0] is not test:
            label = arrivals.reading_label(content, observation.probe.quantity)
            sign = arrivals.sign_of(content, observation.probe.quantity)
            self._corrected = (test, corrected_plots(test, label, sign, trials.has_forcing(content)))
        fitted = f"{len(observation.times):,} readings"
        if observation.covariance is not None:
            fitted = "The amplitude and the phase"
        heading = kit.heading(f"{fitted} will be fitted")
        return [heading, kit.say("notes", notes), *map(kit.ready, self._corrected[1])]

    def _all(self) -> None:
        if self.trace is not None:
            self.trace.zoom()

    def _enter(self, mode: str) -> None:
        self.mode, self._fault = mode, ""

    def _mark(self, gesture: Callable[[Marks], Changes]) -> None:
        self._fault = ""
        try:
            if self.trace is None or not self._is_current:
                raise wp.InputError("The file is still being read. Try again in a moment.")
            self.session.change(gesture(replace(self.trace.marks, content=self.session.content())))
        except wp.InputError as error:
            self._fault = sentence(str(error))

    def clicked(self, place: float, width: float) -> None:
        reach = _CLICK_REACH * width
        if self.mode == "Start":
            self._mark(lambda marks: marks.start_at(place))
        elif self.mode == "Static level":
            self._mark(lambda marks: marks.static_at(place, 2 * reach))
        elif self.mode == "Strike out":
            self._mark(lambda marks: marks.restoring((place - reach, place + reach)))

    def dragged(self, span: Span) -> None:
        if self.mode == "Window":
            self._mark(lambda marks: marks.keeping(span))
        elif self.mode == "Strike out":
            self._mark(lambda marks: marks.striking(span))
        elif self.trace is not None:
            self.trace.zoom(span)
