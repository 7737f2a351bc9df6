"""Parts in the page's style. All HTML comes from escaping templates.

The browser takes the cursor out of a widget whose neighbours come and go. So what is optional stands in a
`block`, a `row` or a `column` that is always there, and takes no room while it is empty.
"""

import base64
import io
import re
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import cache
from typing import TYPE_CHECKING, Any

import jinja2
from bokeh import models

from wellposed.app.display import CLICK, Node
from wellposed.app.server import ASSETS
from wellposed.app.session import Session

if TYPE_CHECKING:
    from matplotlib.figure import Figure

STRETCH: dict[str, Any] = {"sizing_mode": "stretch_width"}
WRAPPING = {"flex-wrap": "wrap"}
_OPEN_FOLD, _SHUT_FOLD = {"min-width": "100%"}, {"max-width": "max-content"}
"""In a row that wraps, shut folds stand side by side."""
_WIDEST_TABS = 60
"""In letters."""
_DOTS_PER_INCH = 130
_SMALL_NUMBER = re.compile(r"\b[\d.]+e-\d+(?=[^<>]*<)")
"""In text, and not inside a tag."""


@cache
def _macros() -> Any:
    environment = jinja2.Environment(loader=jinja2.FileSystemLoader(ASSETS), autoescape=True)
    return environment.get_template("parts.html.jinja").module


def html(macro: str, *arguments: Any, **named: Any) -> str:
    """One macro of assets/parts.html.jinja."""
    return str(getattr(_macros(), macro)(*arguments, **named))


def unbroken(markup: str) -> str:
    """HTML in which no line ends inside a number such as 2.1e-5."""
    return _SMALL_NUMBER.sub(r'<span class="number">\g<0></span>', markup)


def picture(figure: "Figure", description: str) -> str:
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=_DOTS_PER_INCH)
    source = f"data:image/png;base64,{base64.b64encode(content.getvalue()).decode()}"
    return html("picture", source, description)


def ready(model: Any) -> Node:
    """A plot, which keeps itself up to date."""
    return Node(model=model)


def _group(kind: Any, children: Sequence[Node], identity: Hashable, properties: dict[str, Any]) -> Node:
    sizing = {} if "width" in properties else STRETCH
    shown = any(child.properties.get("visible", True) for child in children)
    return Node(kind, {"spacing": 10, "visible": shown, **sizing, **properties}, tuple(children), identity)


def row(*children: Node, identity: Hashable = None, **properties: Any) -> Node:
    return _group(models.Row, children, identity, properties)


def column(*children: Node, identity: Hashable = None, **properties: Any) -> Node:
    return _group(models.Column, children, identity, properties)


def outdated(is_outdated: bool) -> dict[str, Any]:
    """The properties that grey out what is no longer current."""
    return {"css_classes": ["outdated"] if is_outdated else []}


def block(text: str = "", **properties: Any) -> Node:
    """HTML that `html` made."""
    return Node(
        models.Div, {"text": text, "disable_math": True, "visible": bool(text), **STRETCH, **properties}
    )


def say(macro: str, text: Any, **properties: Any) -> Node:
    """A block with one macro, which is empty if there is nothing to say."""
    return block(html(macro, text) if text else "", **properties)


def gap(**properties: Any) -> Node:
    """Room between the parts of a row."""
    return block(visible=True, **properties)


def heading(text: str, remark: str = "") -> Node:
    return block(html("heading", text, remark))


def button(label: str, action: Callable[[], Any], style: str = "", **properties: Any) -> Node:
    """`style` is "primary" for the one thing to do next, or "link" for what is seldom needed."""
    properties = {"label": label, "css_classes": style.split(), "disabled": False, **properties}
    return Node(models.Button, properties, identity=label, actions={CLICK: action})


def file_chooser(label: str, style: str = "") -> Node:
    """The button that opens the browser's choice of files."""
    properties = {"label": label, "css_classes": style.split(), "align": "end"}
    return Node(models.Button, properties, identity=label, scripts={CLICK: "chooser.click()"})


def select(
    title: str,
    options: Mapping[str, str],
    value: str,
    action: Callable[[str], Any],
    identity: Hashable = None,
    **properties: Any,
) -> Node:
    """`options` maps each value to its label. A value that they lack is added."""
    listed = [*([] if value in options else [(value, value)]), *options.items()]
    sizing = {} if "width" in properties else STRETCH
    properties = {"title": title, "options": listed, "value": value, **sizing, **properties}
    return Node(models.Select, properties, identity=identity or title, actions={"value": action})


def tabs(labels: Sequence[str], active: str, action: Callable[[str], Any], **properties: Any) -> Node:
    """One of a few choices, side by side."""
    properties = {"labels": list(labels), "active": list(labels).index(active), **properties}
    actions = {"active": lambda at: action(labels[at])}
    return Node(models.RadioButtonGroup, properties, identity=tuple(labels), actions=actions)


def checkbox(label: str, active: bool, action: Callable[[bool], Any], **properties: Any) -> Node:
    properties = {"label": label, "active": active, **properties}
    return Node(models.Checkbox, properties, identity=label, actions={"active": action})


def chooser(names: Sequence[str], active: int, action: Callable[[int], Any]) -> Node:
    """One of the user's wells: tabs for a few, and a menu for many."""
    if sum(len(name) + 4 for name in names) <= _WIDEST_TABS:
        properties = {"labels": list(names), "active": active, "css_classes": ["wells"]}
        return Node(models.RadioButtonGroup, properties, identity="wells", actions={"active": action})
    options = {str(index): name for index, name in enumerate(names)}
    return select("", options, str(active), lambda index: action(int(index)), "wells", width=260)


def folded(session: Session, label: str, build: Callable[[], Sequence[Node]], in_use: bool = False) -> Node:
    """Controls that are seldom needed. They begin open if they are `in_use`, so that no value is hidden."""
    first_sight = f"{label}, in use in {session.name}"
    if in_use and first_sight not in session.opened:
        session.opened |= {label, first_sight}
    is_open = label in session.opened
    properties = {"label": f"{'▾' if is_open else '▸'} {label}", "css_classes": ["link"]}
    actions = {CLICK: lambda: session.opened.symmetric_difference_update({label})}
    toggle = Node(models.Button, properties, actions=actions)
    return column(
        toggle,
        column(*(build() if is_open else ())),
        spacing=4,
        identity=label,
        styles=_OPEN_FOLD if is_open else _SHUT_FOLD,
    )


def onward(session: Session, step: str, style: str = "primary") -> Node:
    """The button to the next step."""
    return button(f"Next: {step}", lambda: session.go(step), style, align="end")
