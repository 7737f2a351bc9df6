"""The fields that say what was done to a well: its rates, its stages of head, an oscillation or a slug."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import wellposed as wp
from wellposed.app.controls import kit
from wellposed.app.controls.entries import ANGLE, RATE, Measure, Moment, Text, length, length_unit, with_unit
from wellposed.app.controls.forms import Field, Form
from wellposed.app.controls.terms import INTERPOLATIONS, LABELS, label_of
from wellposed.app.display import Node
from wellposed.app.session import Session
from wellposed.app.steps.arrivals import is_needed, kind_of
from wellposed.app.steps.trials import readings_trial
from wellposed.app.testfile import OPEN, Changes, Key, tables

_ROWS_AT_ONCE = 25


@dataclass(frozen=True)
class Stages:
    """What each stage holds. `single` is the key of a test that has only one, if it may."""

    single: str | None
    label: str
    entry: Measure
    first_change: str
    next_change: str


_RATES = Stages("rate", "Pumping rate", RATE, "Add a change of rate, or the stop", "Add a change of rate")


def link(session: Session, label: str, changes: Changes, **place: Any) -> Node:
    return kit.button(label, partial(session.change, changes), "link", **place)


def removal(session: Session, key: Key, **place: Any) -> Node:
    return link(session, "Remove", {key: None}, align="end", **place)


@dataclass(frozen=True)
class HistoryFields:
    session: Session
    form: Form

    def _field(self, name: str, entry: Text) -> Field:
        return Field(("test", name), label_of(name), entry, is_needed(self.session.content(), ("test", name)))

    def _table(self, key: Key, stages: Stages) -> list[Node]:
        """A row for each stage. A long table is shown a part at a time."""
        session, count = self.session, len(self.session.get(*key))
        page_key = ("page", "/".join(map(str, key)))
        starts = range(0, count, _ROWS_AT_ONCE)
        first = min(session.options.get(*page_key) or 0, starts[-1] if starts else 0)
        pages = {
            str(at): f"Rows {at + 1:,} to {min(at + _ROWS_AT_ONCE, count):,} of {count:,}" for at in starts
        }
        entry = (
            replace(stages.entry, example="0 for the stop", hint="5 L/s")
            if stages is _RATES
            else stages.entry
        )
        rows = []
        for at in range(first, min(first + _ROWS_AT_ONCE, count)):
            time = Field((*key, at, 0), "From", Moment("2 h", hint="2 h"), True, untitled=at > first)
            size = Field((*key, at, 1), stages.label, entry, True, untitled=at > first)
            rows.append(self.form.row(time, size, removal(session, (*key, at), disabled=count == 1)))

        def turn(at: Any) -> None:
            session.options.change({page_key: int(at)})

        def add() -> None:
            session.set((*key, len(session.get(*key))), [OPEN, OPEN])
            turn(count - count % _ROWS_AT_ONCE)

        menu = kit.select("", pages, str(first), turn, "rows", width=220, visible=len(pages) > 1)
        return [
            kit.column(*rows, spacing=6),
            kit.row(kit.button(stages.next_change, add, "link"), kit.gap(), menu),
        ]

    def _stages(self, table: Key, stages: Stages) -> list[Node]:
        steps = (*table, "steps")
        if isinstance(self.session.get(*steps), list):
            return self._table(steps, stages)
        if stages.single is None:
            return [link(self.session, stages.next_change, {steps: [["0 s", OPEN]]})]
        single = (*table, stages.single)

        def divide() -> None:
            constant = self.session.get(*single)
            first = constant if isinstance(constant, str | int | float) else OPEN
            self.session.change({single: None, steps: [["0 s", first], [OPEN, OPEN]]})

        field = Field(single, stages.label, replace(stages.entry, uncertain=True), True)
        return [self.form.row(field, kit.button(stages.first_change, divide, "link", align="end"))]

    def rates(self, table: Key) -> list[Node]:
        """A constant rate, steps, or a flow meter's record."""
        record = (*table, "record")
        if self.session.get(*record) is None:
            return self._stages(table, _RATES)
        holding = self.form.menu((*record, "interpolation"), LABELS["interpolation"], INTERPOLATIONS)
        return [*self._record(record, {(*table, "rate"): OPEN}), holding]

    def _record(self, key: Key, instead: Changes) -> list[Node]:
        source = self.session.get(*key, "file") or "the test file"
        text = kit.say("quiet", f"The rate is read from {source}.", align="center")
        units = (
            Field((*key, "unit"), "Unit of the rate", Text("L/s")),
            Field((*key, "time_unit"), LABELS["time_unit"], Text("min")),
        )
        return [
            kit.row(text, link(self.session, "Type the rate instead", {key: None, **instead})),
            self.form.row(*units),
        ]

    def _first_reading(self) -> list[Node]:
        """A button that offers the tested well's first reading as the slug's displacement."""
        listed = enumerate(tables(self.session.content(), "observations"))
        in_well = [at for at, table in listed if not {"distance", "x"} & table.keys()]
        if not in_well or self.session.get("observations", in_well[0], "quantity") == "normalized":
            return []
        test = readings_trial(self.session, in_well[0]).current
        if test is None or test.observations[0].values is None:
            return []
        unit = length_unit(self.session.content())
        size = abs(wp.convert(float(test.observations[0].values[0]), unit))
        value = with_unit(size, unit)
        offer = link(
            self.session, f"Take the first reading, {value}", {("test", "displacement"): value}, align="end"
        )
        return [offer] if size else []

    def _oscillation(self) -> list[Node]:
        period = self._field("period", Measure("60 s", "s"))
        if self.session.get("test", "record") is not None:
            return [self.form.row(period), *self._record(("test", "record"), {("test", "amplitude"): OPEN})]
        amplitude = self._field("amplitude", Measure("0.4 L/s", "m^3/s", uncertain=True))
        return [self.form.row(amplitude, period, self._field("phase", replace(ANGLE, example="0 deg")))]

    def _slug(self) -> list[Node]:
        content = self.session.content()
        if self.session.get("test", "volume") is not None:
            return [self.form.row(self._field("volume", Measure("2 L", "m^3")))]
        return [
            self.form.row(
                self._field("displacement", length(content, uncertain=True)), *self._first_reading()
            )
        ]

    def of_the_test(self) -> list[Node]:
        content = self.session.content()
        kind, shut = kind_of(content), self._field("duration", Moment("never", hint="90 min"))
        if kind == "pumping":
            return self.rates(("test",))
        if kind == "oscillatory":
            return self._oscillation()
        if kind == "constant-head":
            heads = Stages(
                "drawdown", "Drawdown held in the well", length(content), "Add a stage", "Add a stage"
            )
            return [kit.column(*self._stages(("test",), heads)), self.form.row(shut)]
        if kind == "packer":
            pressures = Stages(None, "Pressure at the gauge", Measure("2 bar", "m"), "", "Add a stage")
            gauge = self._field("gauge_height", length(content, "0, for net pressures"))
            return [kit.column(*self._stages(("test",), pressures)), self.form.row(gauge, shut)]
        return self._slug()
