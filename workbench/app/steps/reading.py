"""The fields beside a raw record: what its readings are, and how they are read and corrected."""

from dataclasses import dataclass, replace
from typing import Any

from wellposed.app.controls import kit
from wellposed.app.controls.doubts import READING_KEYS
from wellposed.app.controls.entries import Measure, Moment, Text
from wellposed.app.controls.forms import Field, Form
from wellposed.app.controls.terms import LABELS, PEAK, QUANTITIES, label_of
from wellposed.app.display import Node
from wellposed.app.session import Session
from wellposed.app.steps import arrivals
from wellposed.app.steps.marks import OPEN_WINDOW, Marks
from wellposed.app.testfile import Changes, Key, tables

_ROLES = {"barometer": "Air pressure, for the other wells", "record": "The pump's rate"}
_THINNING: Any = ({"per_decade": 20}, {"per_decade": 50})
_USUAL_KEYS = ("column", "time_column", "unit", "time_unit")
_CORRECTIONS = ("barometer", "sensor", "tide", "offset", "drift")


def kind_menu(session: Session, **size: Any) -> Node:
    def choose(kind: str) -> None:
        session.change(arrivals.change_of_kind(session.content(), kind))

    return kit.select("Kind of test", arrivals.KINDS, arrivals.kind_of(session.content()), choose, **size)


@dataclass(frozen=True)
class ReadingFields:
    """Of the observation at `index`. Its `marks` are of an older record unless that `is_current`."""

    session: Session
    form: Form
    index: int
    marks: Marks | None
    is_current: bool

    def _key(self, *names: str | int) -> Key:
        return ("observations", self.index, *names)

    @property
    def _table(self) -> dict[str, Any]:
        return tables(self.session.content(), "observations")[self.index]

    def parts(self) -> list[Node]:
        session, table, marks = self.session, self._table, self.marks
        evident = QUANTITIES.get(marks.record.quantity or "") if marks else None
        options = {"": f"{evident}, says the file" if evident else "Not said", **QUANTITIES, **_ROLES}
        corrected = any(key in table for key in _CORRECTIONS)
        remove = kit.button("Remove this well", lambda: session.set(self._key(), None), "link")
        return [
            kind_menu(session),
            self.form.row(Field(self._key("name"), "Name of the well", Text())),
            kit.select(LABELS["quantity"], options, str(table.get("quantity", "")), self._say_what),
            kit.column(*(self._marked(marks) if marks else ())),
            kit.folded(session, "Barometer and background", self._background, corrected),
            kit.folded(session, "How the file is read", self._reading),
            kit.row(remove, kit.gap(), kit.onward(session, "Site")),
        ]

    def _say_what(self, quantity: str) -> None:
        if quantity in _ROLES:
            role = arrivals.as_barometer if quantity == "barometer" else arrivals.as_rate_record
            self.session.change(role(self.session.content(), self.index))
            return
        changes: dict[Key, Any] = {self._key("quantity"): quantity or None}
        if quantity and quantity not in arrivals.LEVELS:
            changes |= arrivals.with_barometer(self.index, None)
        if quantity in arrivals.FLOWS:
            changes[self._key("distance")] = None
        self.session.change(changes)

    def _start(self, marks: Marks) -> list[Node]:
        session, shared = self.session, ("test", "start")
        at_peak = session.get(*shared) == "peak"
        is_slug = arrivals.kind_of(session.content()) in ("slug", "pulse")

        def moving(start: Any) -> Changes:
            return replace(marks, content=session.content()).moving_start(start)

        def peak(chosen: bool) -> None:
            session.change({self._key("start"): None, shared: "peak" if chosen else None})

        example = "0 s" if marks.origin is None else "Click the plot, or 2024-05-14 09:00:00"
        key = marks.start_key if marks.content else self._key("start") if "start" in self._table else shared
        field = Field(key, LABELS["start"], Moment(example), changes=moving if marks.content else None)
        typed = kit.column(*([] if at_peak else [self.form.row(field)]))
        return [typed, kit.checkbox(PEAK, at_peak, peak, visible=is_slug or at_peak)]

    def _marked(self, marks: Marks) -> list[Node]:
        """The fields that clicks and drags fill in."""
        level = Measure("From the readings before the start", "m", hint=f"2.5 {marks.record.unit}")
        if self.is_current:
            level = replace(level, assumed=marks.record.unit)
        static = Field(self._key("static_level"), LABELS["static_level"], level)
        has_static = marks.has_datum or "static_level" in self._table
        ends = (("Use from", "the start"), ("to", "the end"))
        window = [
            Field(self._key("window", at), label, Moment(example, hint="10 min"), blanks=OPEN_WINDOW)
            for at, (label, example) in enumerate(ends)
        ]
        levels = kit.column(*([self.form.row(static)] if has_static else []), identity="static")
        return [*self._start(marks), levels, self.form.row(*window)]

    def _background(self) -> list[Node]:
        """Records of what else moves the level, and terms that the fit estimates."""
        form, barometer = self.form, self._table.get("barometer")
        files = {name: name for name in self.session.workspace.folder.data_files()}

        def choose(name: str) -> None:
            self.session.change(arrivals.with_barometer(self.index, {"file": name} if name else None))

        given = str(barometer.get("file", "In the test file")) if isinstance(barometer, dict) else ""
        sensors: dict[Any, str] = {None: "As the file says", "sealed": "Sealed"}
        sensors |= {"vented": "Vented, or a dip meter", "compensated": "Already compensated"}
        sensor_key = self._key("sensor")
        if isinstance(barometer, dict) and "subtract" in barometer:  # The older key.
            sensors = {None: "As the file says", True: "Sealed", False: "Vented, or a dip meter"}
            sensor_key = self._key("barometer", "subtract")
        shares: list[tuple[Any, str]] = [(None, "None"), ("estimate", "Estimate it")]
        shares += [(tenths / 10, f"{tenths / 10}") for tenths in range(1, 11)]
        return [
            kit.select("Barometer's file", {"": "None", **files}, given, choose),
            form.menu(sensor_key, LABELS["sensor"], sensors),
            form.menu(
                self._key("barometer", "efficiency"), "Barometric efficiency", shares, visible=bool(given)
            ),
            form.menu(self._key("tide"), "Tides", {None: "None", True: "Estimate them"}),
            kit.row(form.switch(self._key("offset")), form.switch(self._key("drift"))),
        ]

    def _field(self, name: str) -> Field:
        return Field(self._key(name), label_of(name), READING_KEYS[name][1])

    def _reading(self) -> list[Node]:
        """The usual keys, and any other that the file has or that a doubt has settled."""
        form, table = self.form, self._table
        headings = [name for name in self.marks.record.columns if name] if self.marks else []
        columns = {None: "Found by itself", **{name: name for name in headings}}
        rows = [kit.say("quiet", table.get("file"))]
        for name in ("column", "time_column") if "file" in table else ():
            rows.append(
                form.menu(self._key(name), LABELS[name], columns) if headings else form.row(self._field(name))
            )
        rows.append(form.row(self._field("unit"), self._field("time_unit")))
        thinning = [(None, "Every reading")]
        thinning += [(each, f"Means, {each['per_decade']} a decade") for each in _THINNING]
        rows.append(form.menu(self._key("average"), LABELS["average"], thinning))
        rows.append(form.switch(self._key("restarts")))
        if arrivals.kind_of(self.session.content()) == "oscillatory" or "phasor" in table:
            rows.append(
                form.menu(self._key("phasor"), "Reduce to", {None: "Nothing", True: "Amplitude and phase"})
            )
        for name in READING_KEYS:
            if name in table and name not in (*_USUAL_KEYS, "restarts"):
                rows.append(form.menu(self._key(name), label_of(name), {None: "Found by itself"}))
        another = kit.button(
            "Add another well from this file", self._another, "link", visible="file" in table
        )
        return [*rows, another]

    def _another(self) -> None:
        session, given = self.session, arrivals.source_of(self._table)
        source = {key: value for key, value in given.items() if key not in ("column", "where")}
        count = len(tables(session.content(), "observations"))
        session.change(arrivals.observation_for(session.content(), source, self._table.get("quantity")))
        session.observation = count
