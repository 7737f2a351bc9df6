"""Explore: choose a model, and slide its curves over the readings."""

from functools import partial
from typing import Any

import numpy as np
from bokeh import models

import wellposed as wp
from wellposed.app import menus
from wellposed.app.controls import kit
from wellposed.app.controls.doubts import objection, present
from wellposed.app.controls.forms import Form
from wellposed.app.controls.terms import sentence
from wellposed.app.display import Node
from wellposed.app.session import Session
from wellposed.app.steps import trials
from wellposed.app.steps.arrivals import kind_of, reading_label, sign_of
from wellposed.app.steps.curves import AXES, CurvePlot, colour_of
from wellposed.app.steps.sliders import ParameterRow, Slider
from wellposed.app.work import Outcome, Same

_FIRST_AXES = {"pumping": "Log-log", "oscillatory": "Linear", "packer": "Linear"}
_PREPARING = "Preparing the model. The first time, this takes up to a minute."
_HEIGHT = 500


def _prepared(test: wp.WellTest) -> Any:
    """An exploration with all that is slow done."""
    exploration = wp.explore(test)
    if not exploration.readings:
        raise wp.InputError("This test has times but no readings, so there is nothing to explore.")
    _ = exploration.unknowns
    return exploration


def _are_same(one: Any, other: Any) -> bool:
    """Whether two sets of readings would be drawn alike."""
    return one is other or (
        [(curve.name, curve.unit) for curve in one] == [(curve.name, curve.unit) for curve in other]
        and all(
            np.array_equal(a.responses, b.responses, equal_nan=True) for a, b in zip(one, other, strict=True)
        )
        and all(np.array_equal(a.values, b.values) for a, b in zip(one, other, strict=True))
        and all(np.array_equal(a.times, b.times) for a, b in zip(one, other, strict=True))
    )


class ExploreStep:
    """A slider's value is not saved unless its parameter is fixed.

    While the test file is refused, the last `exploration` stays, greyed, so that its fields can be corrected.
    """

    def __init__(self, session: Session) -> None:
        self.session = session
        self.sliders: dict[str, Slider] = {}
        self.plots: list[CurvePlot] = []
        self.exploration: Any = None
        self.axes = _FIRST_AXES.get(kind_of(session.content()), "Semi-log")
        self.derivative, self.shown = self.axes == "Log-log", ""
        self._elsewhere: set[str] = set()
        self._plotted: tuple[Any, Any] = ((), None)
        self._drawn: Any = None
        self._matched: Any = None
        self._is_matching, self._fault = False, ""

    @property
    def values(self) -> dict[str, float]:
        return {name: slider.value for name, slider in self.sliders.items()}

    def _explored(self) -> Outcome:
        test = trials.whole_test(self.session)
        if test.current is None:
            return Outcome(error=test.error, pending=test.pending)
        found = self.session.work(
            "exploration", Same(test.value), partial(_prepared, test.value), "Preparing"
        )
        if found.current is not None:
            self._elsewhere = test.value.parameters.keys() - (self.session.get("parameters") or {}).keys()
            self._follow(found.value)
        return found

    def _follow(self, exploration: Any) -> None:
        self.exploration, unknowns = exploration, exploration.unknowns
        self.sliders = {name: self.sliders.get(name) or Slider(name, each) for name, each in unknowns.items()}
        for name, slider in self.sliders.items():
            slider.follow(unknowns[name])
        if self._matched != (exploration.model, list(unknowns)):
            self.match()

    def match(self) -> None:
        exploration = self.exploration
        self._matched, self._is_matching = (exploration.model, list(exploration.unknowns)), True
        asked = self._matched

        def take(values: dict[str, float]) -> None:
            if self._matched is asked:
                self._is_matching = False
                for name in values.keys() & self.sliders.keys():
                    self.sliders[name].set(values[name])

        self.session.start("Matching", exploration.match, take, "reading")

    def view(self) -> Node:
        session = self.session
        found = self._explored()
        doubt = trials.obstacle(session, found)
        form = Form(session, objection=objection(doubt))
        stated = session.get("parameters")
        names = dict.fromkeys([*self.sliders, *(stated if isinstance(stated, dict) else ())])
        if found.pending and not self.sliders:
            names = {}
        rows = [
            ParameterRow(session, form, name, self.sliders.get(name), name in self._elsewhere)
            for name in names
        ]
        parameters = kit.column(*(row.part() for row in rows), spacing=12)
        is_current = found.current is not None
        figures = self._figures(is_current and not self._is_matching)
        match = kit.button("Match the readings", self.match, disabled=not is_current)
        foot = kit.row(match, kit.gap(), kit.onward(session, "Fit"))
        right = kit.column(
            self._model(), parameters, kit.say("fault", self._fault), foot, width=400, spacing=12
        )
        left = kit.column(
            present(session, doubt, form),
            kit.say("working", _PREPARING if found.pending and not figures else ""),
            kit.column(*figures, spacing=8, **kit.outdated(not is_current)),
            css_classes=["sticky"],
            visible=True,
        )
        return kit.row(left, right, spacing=26)

    def _model(self) -> Node:
        session = self.session
        top, added = menus.parts_of(session.get("model"))

        def choose(top: str, added: list[str]) -> None:
            possible = dict(menus.modifiers(top))
            session.set(("model",), "+".join([top, *(name for name in added if name in possible)]))

        properties = {
            "options": menus.modifiers(top),
            "value": added,
            "placeholder": "Add a skin, a boundary, fractures…",
            **kit.STRETCH,
        }
        modifiers = Node(models.MultiChoice, properties, actions={"value": partial(choose, top)})
        return kit.column(
            kit.select("Model", menus.tops(), top, partial(choose, added=added)), modifiers, spacing=6
        )

    def _plot(self, readings: list[Any], places: dict[str, int]) -> None:
        """New plots, if the readings or the choice of axes have changed."""
        choice = (self.axes, self.derivative, self.shown)
        if self._plotted[1] == choice and _are_same(self._plotted[0], readings):
            return
        quantities = list(dict.fromkeys(curve.quantity for curve in readings))
        self.plots = [
            CurvePlot(
                [curve for curve in readings if curve.quantity == quantity],
                places,
                self.axes,
                self.derivative,
                reading_label(self.session.content(), quantity),
                sign_of(self.session.content(), quantity),
                _HEIGHT // len(quantities),
            )
            for quantity in quantities
        ]
        self._plotted, self._drawn = (readings, choice), None

    def _draw(self, with_curves: bool) -> None:
        state = (self.exploration, self.values, with_curves)
        if state == self._drawn:
            return
        self._drawn, self._fault, curves = state, "", ()
        try:
            curves = self.exploration.curves(**self.values) if with_curves else ()
        except wp.InputError as error:
            self._fault = sentence(str(error))
        for each in self.plots:
            each.show(curves)

    def _figures(self, with_curves: bool) -> list[Node]:
        if self.exploration is None:
            return []
        places = {curve.name: place for place, curve in enumerate(self.exploration.readings)}
        self.shown = self.shown if self.shown in places else ""
        readings = [curve for curve in self.exploration.readings if self.shown in ("", curve.name)]
        self._plot(readings, places)
        self._draw(with_curves)
        has_derivative = kind_of(self.session.content()) != "oscillatory"
        wells = {"": "All wells", **{name: name for name in places}}
        tools = kit.row(
            kit.tabs(list(AXES), self.axes, partial(setattr, self, "axes")),
            kit.checkbox(
                "Derivative",
                self.derivative,
                partial(setattr, self, "derivative"),
                align="center",
                visible=has_derivative,
            ),
            kit.gap(),
            kit.select(
                "", wells, self.shown, partial(setattr, self, "shown"), width=130, visible=len(places) > 1
            ),
            spacing=16,
        )
        remarks = ["Dots are readings, and lines the model."]
        if self.derivative:
            remarks.append("Triangles and dashes are the derivative by ln t.")
        if any(each.staged for each in self.plots):
            remarks.append("Each change of rate is scaled to the largest.")
        items = [(curve.name, colour_of(places[curve.name])) for curve in readings]
        plots = kit.column(*(kit.ready(each.plot) for each in self.plots), spacing=0)
        return [tools, plots, kit.block(kit.html("legend", items, " ".join(remarks)))]
