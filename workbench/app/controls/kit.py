"""Widgets in the page's style, whose actions cannot break it. All HTML comes from escaping templates."""

import base64
import io
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import TYPE_CHECKING, Any

import jinja2
from bokeh import models

from wellposed.app.server import ASSETS
from wellposed.app.session import Session

if TYPE_CHECKING:
    from matplotlib.figure import Figure

STRETCH: dict[str, Any] = {"sizing_mode": "stretch_width"}


@cache
def _macros() -> Any:
    environment = jinja2.Environment(loader=jinja2.FileSystemLoader(ASSETS), autoescape=True)
    return environment.get_template("parts.html.jinja").module


def html(part: str, *arguments: Any, **named: Any) -> str:
    """One macro of assets/parts.html.jinja."""
    return str(getattr(_macros(), part)(*arguments, **named))


def picture(figure: "Figure", description: str) -> str:
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=130)
    return html(
        "picture", f"data:image/png;base64,{base64.b64encode(content.getvalue()).decode()}", description
    )


def put(block: Any, text: str) -> None:
    """Fill a block, which takes no room while it is empty."""
    block.update(text=text, visible=bool(text))


def fill(column: Any, children: list[Any]) -> None:
    """The same for a column of widgets."""
    column.update(children=children, visible=bool(children))


class Kit:
    """Makes the widgets of one tab."""

    def __init__(self, session: Session) -> None:
        self.session = session
        self._sheet = models.InlineStyleSheet(css=(ASSETS / "widgets.css").read_text("utf-8"))

    def make(self, kind: Any, **properties: Any) -> Any:
        return kind(**{"margin": 0, "stylesheets": [self._sheet], **properties})

    def watch(self, widget: Any, name: str, action: Callable[[Any], Any]) -> Any:
        """Call `action` with each value that the user gives a widget's property."""
        widget.on_change(name, lambda attr, old, new: self.session.attempt(action, new))
        return widget

    def row(self, *children: Any, **properties: Any) -> Any:
        return self.make(models.Row, children=list(children), **{"spacing": 10, **STRETCH, **properties})

    def column(self, *children: Any, **properties: Any) -> Any:
        sizing = {} if "width" in properties else STRETCH
        return self.make(models.Column, children=list(children), **{"spacing": 10, **sizing, **properties})

    def block(self, text: str = "", **properties: Any) -> Any:
        """HTML that `html` made."""
        properties = {"visible": bool(text), **STRETCH, **properties}
        return self.make(models.Div, text=text, disable_math=True, **properties)

    def heading(self, text: str, remark: str = "") -> Any:
        return self.block(html("heading", text, remark))

    def button(self, label: str, action: Callable[[], Any] | None, style: str = "", **properties: Any) -> Any:
        """`style` is "primary" for the one thing to do next, or "link" for what is seldom needed."""
        button = self.make(models.Button, label=label, css_classes=style.split(), **properties)
        if action is not None:
            button.on_click(lambda: self.session.attempt(action))
        return button

    def select(
        self,
        title: str,
        options: Mapping[str, str],
        value: str,
        action: Callable[[str], Any],
        **properties: Any,
    ) -> Any:
        """`options` maps each value to its label. A value that they lack is added."""
        listed = list(({} if value in options else {value: value}).items()) + list(options.items())
        sizing = {} if "width" in properties else STRETCH
        select = self.make(models.Select, title=title, options=listed, value=value, **sizing, **properties)
        return self.watch(select, "value", action)

    def tabs(
        self, labels: Sequence[str], active: int, action: Callable[[int], Any], **properties: Any
    ) -> Any:
        """One of a few choices, side by side."""
        group = self.make(models.RadioButtonGroup, labels=list(labels), active=active, **properties)
        return self.watch(group, "active", action)

    def chooser(self, title: str, names: Sequence[str], active: int, action: Callable[[int], Any]) -> Any:
        """One of the user's wells: tabs for a few, and a menu for many."""
        if sum(len(name) + 4 for name in names) <= 60:
            return self.tabs(names, active, action, css_classes=["wells"])
        options = {str(index): name for index, name in enumerate(names)}
        return self.select(title, options, str(active), lambda index: action(int(index)), width=260)

    def folded(self, label: str, build: Callable[[], Sequence[Any]]) -> Any:
        """Controls that are seldom needed. They are made when opened, and stay open in this tab."""
        opened, body = self.session.opened, self.column(visible=False)

        def show() -> None:
            if label in opened and not body.children:
                body.children = list(build())
            body.visible, button.label = label in opened, f"{'▾' if label in opened else '▸'} {label}"

        def toggle() -> None:
            opened.symmetric_difference_update({label})
            show()

        button = self.button(label, toggle, "link")
        show()
        return self.column(button, body, spacing=4)

    def onward(self, step: str) -> Any:
        """The button to the next step."""
        return self.button(f"Next: {step}", lambda: self.session.go(step), "primary", align="end")
