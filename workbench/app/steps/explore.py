"""Explore: choose a model, and slide its curves over the readings."""

from functools import partial
from typing import Any

from bokeh import models

import wellposed as wp
from wellposed.app import menus
from wellposed.app.controls.doubts import doubt_of, loaded, present
from wellposed.app.controls.forms import Form
from wellposed.app.controls.kit import STRETCH, Kit, fill, html, put
from wellposed.app.steps.arrivals import kind_of
from wellposed.app.steps.curves import AXES, CurvePlot, colour_of
from wellposed.app.steps.sliders import ParameterRow
from wellposed.app.steps.trials import restated

_LABELS = {"rate": "Flow rate", "depletion": "Depletion"}


class ExploreStep:
    """`values` are the sliders' in SI units. They are not saved unless a parameter is fixed."""

    def __init__(self, kit: Kit) -> None:
        self.kit, self.session = kit, kit.session
        self.values: dict[str, float] = {}
        self.rows: dict[str, ParameterRow] = {}
        self.plots: list[CurvePlot] = []
        self.exploration: Any = None
        self._due, self._shown = False, ""
        self._kind = kind_of(self.session.content())
        self.axes = {"pumping": "Log-log", "oscillatory": "Linear"}.get(self._kind, "Semi-log")
        self.derivative = self.axes == "Log-log"
        self._figures, self._legend, self._fault = kit.column(spacing=0), kit.block(), kit.block()
        self._parameters, self._doubts = kit.column(spacing=12), kit.column(visible=False)
        self.layout = kit.column(
            kit.block(html("working", "Preparing the model. The first time, this takes up to a minute."))
        )
        self.session.later(
            lambda: self.layout.update(children=loaded(kit, "Explore", self._build)), "Preparing"
        )

    def _build(self, test: wp.WellTest) -> list[Any]:
        kit, self.exploration = self.kit, wp.explore(test)
        self._test = test
        self._readings = self.exploration.readings
        if not self._readings:
            raise wp.InputError("This test has times but no readings, so there is nothing to explore.")
        self._places = {curve.name: place for place, curve in enumerate(self._readings)}
        box = kit.make(models.Checkbox, label="Derivative", active=self.derivative, align="center")
        box.visible = self._kind != "oscillatory"
        tools = [
            kit.tabs(list(AXES), list(AXES).index(self.axes), lambda at: self.view(axes=list(AXES)[at])),
            kit.watch(box, "active", lambda on: self.view(derivative=on)),
            kit.block(visible=True),
        ]
        if len(self._readings) > 1:
            wells = {"": "All wells", **{name: name for name in self._places}}
            tools.append(kit.select("", wells, "", lambda name: self.view(shown=name), width=160))
        left = kit.column(
            kit.row(*tools, spacing=16), self._figures, self._legend, spacing=8, css_classes=["sticky"]
        )
        match = kit.button("Match the readings", lambda: self.session.later(self.match, "Matching"))
        foot = kit.row(match, kit.block(visible=True), kit.onward("Fit"))
        right = kit.column(
            *self._model(test), self._doubts, self._parameters, self._fault, foot, width=400, spacing=12
        )
        self.view()
        self.restate(rematch=True)
        return [kit.row(left, right, spacing=26)]

    def _model(self, test: wp.WellTest) -> list[Any]:
        kit, catalogue = self.kit, self.exploration.models
        try:
            top, *features = self.exploration.model.split("+")
        except wp.InputError:
            top, features = test.model, []

        def choose(_: Any) -> None:
            kept = [feature for feature in added.value if feature in catalogue.get(menu.value, ())]
            with self.session.quietly():
                added.update(options=menus.modifiers(menu.value), value=kept)
            self.session.set(("model",), "+".join([menu.value, *kept]))
            self.session.later(partial(self.restate, rematch=True), "Matching")

        menu = kit.select("Model", menus.tops(), top, choose)
        properties = {
            "options": menus.modifiers(top),
            "value": features,
            "placeholder": "Add a skin, a boundary, fractures…",
        }
        added = kit.watch(kit.make(models.MultiChoice, **properties, **STRETCH), "value", choose)
        return [kit.column(menu, added, spacing=6)]

    def view(self, axes: str | None = None, derivative: bool | None = None, shown: str | None = None) -> None:
        """Draw the readings afresh, with whichever of these choices has changed."""
        self.axes, self._shown = axes or self.axes, self._shown if shown is None else shown
        self.derivative = self.derivative if derivative is None else derivative
        readings = [curve for curve in self._readings if self._shown in ("", curve.name)]
        quantities = list(dict.fromkeys(curve.quantity for curve in readings))
        usual = "Displacement" if self._kind in ("slug", "pulse") else "Drawdown"
        self.plots = [
            CurvePlot(
                [curve for curve in readings if curve.quantity == quantity],
                self._places,
                self.axes,
                self.derivative,
                _LABELS.get(quantity, usual),
                500 // len(quantities),
            )
            for quantity in quantities
        ]
        self._figures.children = [each.plot for each in self.plots]
        remarks = [
            "Dots are readings, and lines the model.",
            "Triangles and dashes are the derivative by ln t." * self.derivative,
            "Each change of rate is scaled to the largest." * any(each.staged for each in self.plots),
        ]
        items = [(curve.name, colour_of(self._places[curve.name])) for curve in readings]
        put(self._legend, html("legend", items, " ".join(remarks)))
        self.draw()

    def restate(self, rematch: bool = False) -> None:
        """Follow a change of the model or of a parameter's entry in the test file."""
        form = Form(self.kit, self.restate)
        try:
            test = restated(self.session, self._test)
            exploration = wp.explore(test)
            unknowns = exploration.unknowns
            rematch = rematch or unknowns.keys() != self.values.keys()
            values = exploration.match() if rematch else self.values
        except wp.InputError as error:
            self._refuse(error, keep_rows=not rematch)
            return
        self.exploration, self._form, self._doubts.visible = exploration, form, False
        self.values = {
            name: min(max(values[name], each.low), each.high) if each.fixed is None else each.fixed
            for name, each in unknowns.items()
        }
        stated = self.session.get("parameters") or {}
        self.rows = {
            name: ParameterRow(
                self.kit,
                form,
                name,
                unknown,
                self.values[name],
                name in test.parameters and name not in stated,
                partial(self.move, name),
                self.restate,
            )
            for name, unknown in unknowns.items()
        }
        self._parameters.children = [row.layout for row in self.rows.values()]
        self.draw()

    def _refuse(self, error: wp.InputError, keep_rows: bool) -> None:
        """A bad prior keeps its fields, so that it can be mended. A refused model has no sliders."""
        if not keep_rows:
            self.values, self.rows, self._parameters.children = {}, {}, []
            self.draw()
        doubt = doubt_of(error, self.session.file)
        fill(self._doubts, present(self.kit, doubt, "Explore", self._form if self.rows else None))

    def match(self) -> None:
        if self.rows:
            self.values = self.exploration.match()
            for name, row in self.rows.items():
                row.set(self.values[name])
            self.draw()

    def move(self, name: str, value: float) -> None:
        """Moves that arrive while a curve is computed are answered together, so none queue up."""
        self.values[name] = value
        if not self._due:
            self._due = True
            self.session.later(self.draw)

    def draw(self) -> None:
        self._due, curves, fault = False, (), ""
        try:
            curves = self.exploration.curves(**self.values) if self.values else ()
        except wp.InputError as error:
            fault = html("fault", doubt_of(error, self.session.file).message)
        put(self._fault, fault)
        for each in self.plots:
            each.show(curves)
