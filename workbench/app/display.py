"""The page as a description, and the widgets that follow it.

After each action the page describes itself afresh from the test file, as a tree of `Node`s. `Display` then
changes only what differs. So a field cannot show other than the file, and none is rebuilt under the cursor.
"""

import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from bokeh import models

from wellposed.app.server import ASSETS

CLICK = "click"
_CONFIRMED = (models.TextInput, models.TextAreaInput, models.Select, models.RadioButtonGroup, models.Checkbox)


@dataclass(frozen=True, eq=False)
class Node:
    """A widget as it should be: its Bokeh class, or else a `model` that is ready made, such as a plot.

    `actions` and `scripts` are run in Python and in the browser, on a CLICK or when the user changes a
    property. A widget is kept for a node of the same kind and `identity`, and never serves another.
    One that `is_continuous` acts too often for the page to be described after each.
    """

    kind: Any = None
    properties: Mapping[str, Any] = field(default_factory=dict)
    children: tuple["Node", ...] | None = None
    identity: Hashable = None
    actions: Mapping[str, Callable[..., Any]] = field(default_factory=dict)
    scripts: Mapping[str, str] = field(default_factory=dict)
    model: Any = None
    is_continuous: bool = False

    @property
    def likeness(self) -> Hashable:
        names = (frozenset(self.properties), frozenset(self.actions))
        return self.kind, self.identity, names, id(self.model)


@dataclass(eq=False)
class _Mounted:
    node: Node
    model: Any
    children: list["_Mounted"] = field(default_factory=list)


def _is_same(old: Any, new: Any) -> bool:
    if isinstance(old, float) and isinstance(new, float):
        return math.isclose(old, new, rel_tol=1e-9, abs_tol=1e-300)
    return bool(old == new)


class Display:
    """`root` is the widget that holds all others. `perform` runs each action of the user's."""

    def __init__(self, first: Node, perform: Callable[..., Any]) -> None:
        self._perform = perform
        self._sheet = models.InlineStyleSheet(css=(ASSETS / "widgets.css").read_text("utf-8"))
        self._is_updating = False
        self._top = self._made(first)
        self.root = self._top.model

    def show(self, node: Node) -> None:
        self._is_updating = True
        try:
            self._update(self._top, node)
        finally:
            self._is_updating = False

    def _made(self, node: Node) -> _Mounted:
        if node.model is not None:
            return _Mounted(node, node.model)
        model = node.kind(**{"margin": 0, "stylesheets": [self._sheet], **node.properties})
        shown = _Mounted(node, model)
        self._arrange(shown)
        for name in node.actions:
            if name == CLICK:
                model.on_click(lambda: self._perform(shown.node.actions[CLICK]))
            else:
                model.on_change(name, partial(self._changed, shown))
        for name, code in node.scripts.items():
            if name == CLICK:
                model.js_on_click(models.CustomJS(code=code))
            else:
                model.js_on_change(name, models.CustomJS(code=code))
        return shown

    def _changed(self, shown: _Mounted, attr: str, old: Any, new: Any) -> None:
        if self._is_updating:
            return
        self._perform(shown.node.actions[attr], new, at_once=not shown.node.is_continuous)
        if isinstance(shown.model, _CONFIRMED) and getattr(shown.model, attr) == new:
            self._confirm(shown.model, attr, new)

    def _confirm(self, model: Any, name: str, value: Any) -> None:
        """Send a value back. An older one may have crossed it on the way, and would stay on the screen."""
        self._is_updating = True
        try:
            model.trigger(name, value, value)
        finally:
            self._is_updating = False

    def _update(self, shown: _Mounted, node: Node) -> None:
        shown.node = node
        for name, value in node.properties.items():
            if not _is_same(getattr(shown.model, name), value):
                setattr(shown.model, name, value)
        self._arrange(shown)

    def _arrange(self, shown: _Mounted) -> None:
        if shown.node.children is None:
            return
        spare = list(shown.children)
        shown.children = []
        for node in shown.node.children:
            child = next((each for each in spare if each.node.likeness == node.likeness), None)
            if child is None:
                child = self._made(node)
            else:
                spare.remove(child)
                self._update(child, node)
            shown.children.append(child)
        widgets = [child.model for child in shown.children]
        if shown.model.children != widgets:
            shown.model.children = widgets
