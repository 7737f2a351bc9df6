"""Tests: each logger's record with the slug tests that were found in it, to confirm or correct by eye."""

from functools import partial
from typing import Any

import wellposed as wp
from wellposed.app.campaign.trace import SlugPlot
from wellposed.app.controls import kit
from wellposed.app.controls.doubts import without_folder
from wellposed.app.controls.entries import Measure, Moment, with_unit
from wellposed.app.controls.forms import Field, Form
from wellposed.app.display import Node
from wellposed.app.session import Session
from wellposed.app.testfile import Changes, tables
from wellposed.app.work import Outcome

_MEASURED = ("direction", "static level", "size", "skip", "end", "remark")
"""The cells that are measured afresh when the start moves."""
_NO = ("no", "n", "false", "0")
_HINTS = {
    "Zoom": "Drag across a stretch to see it closer. An empty field is measured from the record.",
    "Add a test": "Click the last reading before the level jumps. Drag to zoom in first.",
}
_DIGITS = 7


def surveyed(session: Session) -> Outcome:
    """The tests that the list has, with those that are found in any other file."""
    file: Any = session.file
    return session.work("survey", file.fingerprint(), file.survey, "Finding the tests")


def cautions(session: Session, found: Outcome) -> Node:
    lines = [str(found.error)] if found.error else found.current.cautions if found.current else ()
    return kit.say("warnings", [without_folder(line, session) for line in lines])


class RecordsStep:
    """While the list is refused, the last `survey` stays, greyed, so that its fields can be corrected."""

    def __init__(self, session: Session) -> None:
        self.session, self.mode = session, "Zoom"
        self.survey: Any = None
        self.plot: SlugPlot | None = None
        self._chosen = 0

    def view(self) -> Node:
        session = self.session
        found = surveyed(session)
        if found.current is not None and found.value is not self.survey:
            self.survey = found.value
            self.survey.save()
            session.look_again()
        places = list(self.survey.records) if self.survey else []
        if not places and not found.pending:
            places = list(dict.fromkeys((row.get("well", ""), row.get("file", "")) for row in self._rows))
        self._chosen = min(self._chosen, max(len(places) - 1, 0))
        wells = [well for well, _ in places]
        names = [well if wells.count(well) == 1 else f"{well}: {file}" for well, file in places]
        choice = [kit.chooser(names, self._chosen, partial(setattr, self, "_chosen"))] if places else []
        following = partial(setattr, self, "_chosen", self._chosen + 1)
        top = kit.row(
            kit.row(*choice, sizing_mode=None),
            kit.button("Next well", following, disabled=self._chosen + 1 >= len(places)),
            kit.say("quiet", self._count(), visible=True, align="center"),
            kit.file_chooser("Add files"),
            kit.onward(session, "Fit"),
        )
        well = self._well(places[self._chosen], found.current is not None) if places else []
        waiting = kit.say("working", "Finding the tests…" if found.pending and not places else "")
        return kit.column(top, cautions(session, found), waiting, kit.column(*well, identity=self._chosen))

    @property
    def _rows(self) -> list[dict[str, Any]]:
        return tables(self.session.content(), "tests")

    def _count(self) -> str:
        used = sum(row.get("use", "").lower() not in _NO for row in self._rows)
        listed = f"{used} of {len(self._rows)} tests will be fitted. " if self._rows else ""
        return f"{listed}The wells are those of {self.session.name}: edit it in a spreadsheet."

    def _well(self, place: tuple[str, str], is_current: bool) -> list[Node]:
        well, file = place
        record = self.survey.records.get(place) if self.survey else None
        figure: list[Node] = []
        measured: dict[str, Any] = {}
        if record is not None:
            tests = self.survey.tests
            own = tests[(tests.well == well) & (tests.file == file)]
            measured = {test.test: test for test in own.itertuples()}
            if self.plot is None or not self.plot.record.equals(record):
                self.plot = SlugPlot(self.session.perform, record, partial(self.clicked, place))
            self.plot.show(own)
            modes = kit.tabs(list(_HINTS), self.mode, partial(setattr, self, "mode"))
            hint = kit.say("quiet", _HINTS[self.mode], align="center")
            figure = [kit.row(modes, hint, kit.button("Show all", self.plot.zoom)), kit.ready(self.plot.plot)]
        unit = None if record is None else record.attrs["unit"]
        rows = [
            at
            for at, row in enumerate(self._rows)
            if row.get("well", "").casefold() == well.casefold() and row.get("file", file) == file
        ]
        fields = [
            self._test(at, at != rows[0], unit, measured.get(self._rows[at].get("test", ""))) for at in rows
        ]
        return [kit.column(*figure, **kit.outdated(not is_current)), kit.column(*fields, spacing=6)]

    def _test(self, at: int, untitled: bool, unit: str | None, measured: Any) -> Node:
        """The fields of one row of the list. An empty one shows what was `measured` in its place."""
        row, session = self._rows[at], self.session

        def field(name: str, label: str, entry: Measure, cleared: tuple[str, ...] = ()) -> Field:
            def changes(value: Any) -> Changes:
                if name == "start" and value is None:
                    raise wp.InputError("A test needs its start. To drop the test, untick it.")
                return {("tests", at, name): value, **{("tests", at, each): None for each in cleared}}

            return Field(("tests", at, name), label, entry, changes=changes, untitled=untitled)

        def level(name: str) -> Measure:
            if measured is None or unit is None:
                return Measure("Measured", "m", unit, hint="0.5 m")
            value = wp.convert(float(getattr(measured, name)), unit)
            return Measure(str(with_unit(value, unit, _DIGITS)), "m", unit)

        def time(name: str) -> Moment:
            return Moment(
                "Measured" if measured is None else f"{getattr(measured, name):.10g} s", assumed="s"
            )

        def use(chosen: bool) -> None:
            session.set(("tests", at, "use"), "yes" if chosen else "no")

        direction = row.get("direction") or (measured.direction if measured else "")
        label = ", ".join(filter(None, [row.get("test", "New"), direction]))
        is_used = row.get("use", "").lower() not in _NO
        zoom = kit.button(
            "Show", lambda: self._zoom(measured), "link", align="end", disabled=measured is None
        )
        fields = Form(session).row(
            kit.checkbox(
                label, is_used, use, width=150, align="end", margin=(0, 0, 5, 0), name=f"tests/{at}/use"
            ),
            field("start", "Start", time("start"), _MEASURED),
            field("static level", "Static level", level("static_level"), ("direction", "size")),
            field("size", "Displacement", level("size")),
            field("skip", "Left out after the start", time("skip")),
            field("end", "End", time("end")),
            zoom,
        )
        return kit.column(fields, kit.say("wanted", row.get("remark")), spacing=3, identity=at)

    def _zoom(self, test: Any) -> None:
        if self.plot is not None:
            margin = 0.1 * (test.end - test.start)
            self.plot.zoom((test.start - margin, test.end + margin))

    def clicked(self, place: tuple[str, str], seconds: float) -> None:
        if self.mode != "Add a test":
            return
        well, file = place
        names = {row.get("test", "").casefold() for row in self._rows}
        name = next(f"{well}-{n}" for n in range(1, len(names) + 2) if f"{well}-{n}".casefold() not in names)
        cells = {"test": name, "well": well, "file": file, "use": "yes", "start": f"{seconds:.10g} s"}
        self.session.change({("tests", len(self._rows), heading): cell for heading, cell in cells.items()})
        self.mode = "Zoom"
