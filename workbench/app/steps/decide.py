"""Decide: what the well can give, what pumping does to its neighbours, and what dewatering needs."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import wellposed as wp
from wellposed.app.controls import kit
from wellposed.app.controls.doubts import without_folder
from wellposed.app.controls.entries import RATE, Measure, Place, Places, Text, length, length_unit
from wellposed.app.controls.forms import Field, Form
from wellposed.app.controls.terms import LABELS, in_page_terms, sentence
from wellposed.app.display import Node
from wellposed.app.session import Session
from wellposed.app.steps.downloads import download_buttons
from wellposed.app.steps.questions import KINDS, ROWS, Asking, command_of, tested
from wellposed.app.steps.standing import no_result, standing
from wellposed.app.testfile import Key
from wellposed.app.work import Same

_DURATION = Measure("20 yr", "s")
_RELIABILITIES = {0.5: "50 %", 0.8: "80 %", None: "90 %", 0.95: "95 %", 0.99: "99 %"}
_UNSEEN_KINDS = {
    "barrier": "One barrier",
    "strip": "A strip",
    "closed": "A closed aquifer",
    "source": "A source",
}
_CHANCE = Measure("As usual", "", "%", hint="20 %")
_WITHOUT_A_FIELD = {
    "other_wells": "other wells",
    "steps": "a schedule of rates",
    "times": "the times of the table",
}
_FIGURE_WIDTH = "150 mm"
_CHANGED = "This answer is out of date: its question has changed. Press “{}”."


def _shown(answer: Any) -> list[str]:
    """An answer as HTML."""
    (first, *others), table, section = answer.sentences, answer.summary(), answer.section()
    headings, rows = list(table.columns), table.values.tolist()
    if section.name == "yield":  # As in the report, only the reliable rate is called the yield.
        remark, rates, *assumptions = section.details
        headings, rows, others = rates.headings, rates.rows, [remark, *assumptions]
    cautions = [in_page_terms(caution) for caution in section.cautions]
    figures = {name: answer.plot(name, width=_FIGURE_WIDTH) for name in answer.figures}
    return [
        answer.do_not_quote and kit.html("alert", in_page_terms(answer.do_not_quote)),
        kit.unbroken(kit.html("box", first, cautions)),
        kit.unbroken(kit.html("table", headings, rows)),
        "".join(kit.picture(figure, f"Figure: {name}") for name, figure in figures.items()),
        kit.html("notes", [in_page_terms(other) for other in others]),
    ]


class DecideStep:
    def __init__(self, session: Session) -> None:
        self.session = session

    def view(self) -> Node:
        session = self.session
        found = standing(session)
        if found.value is None:
            return no_result(session, found, "A yield or a forecast")
        label = session.options.get("question") or "Yield"
        asking = Asking(session, found.value, KINDS[label])
        fields = _QuestionFields(asking, Form(session, session.options))
        form = kit.column(
            kit.tabs(list(KINDS), label, lambda chosen: session.options.change({("question",): chosen})),
            kit.heading(asking.kind.purpose),
            kit.column(*fields.parts(), identity=label),
            kit.row(
                kit.button(asking.kind.button, partial(asking.ask, fields.needed), "primary"),
                kit.gap(),
                kit.onward(session, "Report", ""),
            ),
            download_buttons(session, found.value),
            width=370,
        )
        answer = kit.column(*self._answer(asking), spacing=14, max_width=800, identity=label)
        return kit.column(
            found.value.banner, kit.row(form, answer, spacing=26), spacing=14, identity="decide"
        )

    def _answer(self, asking: Asking) -> list[Node]:
        if not asking.was_asked:
            return []
        session, kind, answer = self.session, asking.kind, asking.answer()
        shown = answer
        if answer.current is not None:
            slot = f"shown {kind.name}"
            shown = session.work(
                slot, Same(answer.value), partial(_shown, answer.value), "Drawing", "drawing"
            )
        is_saved = kind.name in asking.standing.saved.questions
        label = (
            f"Go back to the saved {kind.name}" if is_saved else f"Leave the {kind.name} out of the report"
        )
        blocks = [kit.block(text) for text in shown.current or ()]
        if blocks:
            blocks.append(kit.say("command", command_of(kind, asking.question, session.name)))
        return [
            kit.say("alert", _CHANGED.format(kind.button) if asking.is_changed else ""),
            kit.say("alert", shown.error and sentence(without_folder(str(shown.error), session))),
            kit.say("working", "Working it out…" if shown.pending else ""),
            kit.column(*blocks, spacing=14, **kit.outdated(asking.is_changed or bool(asking.standing.doubt))),
            kit.button(label, asking.withdraw, "link", visible=asking.is_changed or not asking.is_saved),
        ]


@dataclass(frozen=True)
class _QuestionFields:
    asking: Asking
    form: Form

    @property
    def _test(self) -> wp.WellTest:
        return tested(self.asking.standing.saved, self.asking.form)

    @property
    def _length(self) -> Measure:
        return length(self.asking.session.content())

    @property
    def needed(self) -> tuple[str, ...]:
        """The arguments that the test does not give."""
        if self.asking.kind.name == "yield" and not self._test.well.radius:
            return ("well_radius",)
        if self.asking.kind.name == "forecast" and self._test.forcing.kind != "pumping":
            return () if "steps" in self.asking.form else ("rate",)
        return ()

    def _key(self, *names: str | int) -> Key:
        return (self.asking.kind.name, *names)

    def _row(self, name: str, label: str, entry: Text) -> Node:
        is_needed = name in (*self.asking.kind.needed, *self.needed)
        return self.form.row(Field(self._key(name), label, entry, is_needed))

    def _place(self, entry: type[Place], example: str, names: tuple[str, ...] | None = None) -> Place:
        if names is None:
            every = (each for test in self.asking.standing.saved.tests for each in test.observations)
            names = tuple(dict.fromkeys(each.name for each in every if not each.probe.is_flow))
        unit = length_unit(self.asking.session.content())
        return entry(example, "m", unit, hint=f"100 {unit}", names=names)

    def _places(self, name: str, place_label: str, amount_label: str) -> Node:
        """A row for each place, and an empty one for the next."""
        filled = [number for number, row in (self.asking.form.get(name) or {}).items() if row]
        place = self._place(Place, "Well, distance, or x, y")
        rows = []
        for at in range(max(filled, default=-1) + 2):
            needed = at in filled or (not filled and name in self.asking.kind.needed)
            where = Field(self._key(name, at, "place"), place_label, place, needed, untitled=at > 0)
            amount = Field(
                self._key(name, at, ROWS[name]), amount_label, self._length, needed, untitled=at > 0
            )
            rows.append(self.form.row(where, amount))
        return kit.column(*rows, spacing=6, identity=name)

    def _limits(self, *more: Node) -> Node:
        def limits() -> list[Node]:
            neighbours = self._places("neighbours", "A neighbour at", "may fall by")
            return [neighbours, self._row("depletion", "A stream may lose", RATE), *more]

        in_use = bool(self.asking.form.keys() & {"neighbours", "depletion"})
        return kit.folded(self.asking.session, "Other limits", limits, in_use)

    def _yield(self) -> list[Node]:
        radius = [self._row("well_radius", LABELS["well_radius"], self._length)] if self.needed else []
        return [
            self._row("available_drawdown", LABELS["available_drawdown"], self._length),
            self._row("duration", "How long it must pump", _DURATION),
            kit.column(*radius),
            self.form.menu(self._key("reliability"), "Reliability", _RELIABILITIES),
            self._limits(),
        ]

    def _forecast(self) -> list[Node]:
        rate = RATE if self.needed else Measure("That of the test", "m^3/s", hint="5 L/s")
        return [
            self._row("rate", "Pumping rate", rate),
            self._row("duration", "For how long", _DURATION),
            self._row("at", "Where", self._place(Places, "The test's wells; or 100; 500; 20, -35")),
        ]

    def _dewatering(self) -> list[Node]:
        wells = self._place(Places, "The tested well; or x, y; x, y; …", (self._test.well.name,))
        radius = length(self.asking.session.content(), "That of the tested well")
        return [
            self._places("targets", "The level at", "must fall by"),
            self._row("duration", "Within", Measure("30 d", "s")),
            self._row("wells", "Wells that pump", wells),
            self._row("well_radius", "Radius of new wells", radius),
            self.form.menu(self._key("reliability"), "Reliability", _RELIABILITIES),
            self._limits(self._row("available_drawdown", "The wells' level may fall by", self._length)),
        ]

    def _unseen(self) -> list[Node]:
        key, session = self._key("unseen_boundaries"), self.asking.session
        given = session.options.get(*key)
        by_chances = given if isinstance(given, dict) else None
        choices = [(by_chances, "By their chances"), (False if given is False else "off", "Left out")]

        def chances() -> list[Node]:
            fields = [Field((*key, kind), label, _CHANCE) for kind, label in _UNSEEN_KINDS.items()]
            return [self.form.row(*fields[:2]), self.form.row(*fields[2:])]

        switch = self.form.menu(key, "Unseen boundaries, beyond the test's reach", choices)
        folds = (
            [kit.folded(session, LABELS["unseen_boundaries"], chances, bool(given))]
            if given == by_chances
            else []
        )
        return [switch, kit.column(*folds, identity="chances")]

    def _without_a_field(self) -> Node:
        """What a question from the command line holds besides."""
        names = [name for name in _WITHOUT_A_FIELD if name in self.asking.form]
        if not names:
            return kit.row()
        said = f"From the command line, it also has {' and '.join(_WITHOUT_A_FIELD[name] for name in names)}."
        remove = partial(self.asking.session.options.change, {self._key(name): None for name in names})
        return kit.row(kit.say("wanted", said), kit.button("Remove", remove, "link", align="center"))

    def parts(self) -> list[Node]:
        tests = self.asking.standing.saved.tests
        names: dict[str | None, str] = {None: tests[0].name, **{test.name: test.name for test in tests[1:]}}
        which = self.form.menu(
            self._key("test"), "From the well and the reach of", names, visible=len(tests) > 1
        )
        own = {"yield": self._yield, "forecast": self._forecast, "dewatering": self._dewatering}
        return [which, *own[self.asking.kind.name](), *self._unseen(), self._without_a_field()]
