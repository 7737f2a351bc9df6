"""The page: its header, the step in view, and the watch on the test file."""

from collections.abc import Callable, Mapping
from typing import Any

from bokeh import models
from bokeh.document import Document

import wellposed as wp
from wellposed.app.controls.kit import Kit, html, put
from wellposed.app.server import ASSETS
from wellposed.app.session import STEPS, Session, Workspace
from wellposed.app.steps.arrivals import observation_for
from wellposed.app.steps.data import DataStep
from wellposed.app.steps.decide import DecideStep
from wellposed.app.steps.explore import ExploreStep
from wellposed.app.steps.fit import FitStep
from wellposed.app.steps.site import SiteStep
from wellposed.app.testfile import tables
from wellposed.datasets.files import MAX_FILE_BYTES

_VIEWS: Mapping[str, Callable[[Kit], Any]] = dict(
    zip(STEPS, (DataStep, SiteStep, ExploreStep, FitStep, DecideStep), strict=True)
)
_NEW_TEST = "/new"
_WATCH_MS = 300


def _asked(document: Document, name: str) -> str:
    """An argument in the page's address, by which a reload comes back to the same place."""
    request = getattr(document.session_context, "request", None)
    return str(request.arguments.get(name, [b""])[0].decode(errors="replace")) if request else ""


class Page:
    """Fills one tab's document. A step is an object with a `layout`, and perhaps a `tick` to call often."""

    def __init__(self, workspace: Workspace, document: Document) -> None:
        self.workspace, folder = workspace, workspace.folder
        known = [name for name in (workspace.first, *folder.tests(), *workspace.files) if name]
        name = next((name for name in (_asked(document, "test"), *known) if name in known), "test.toml")
        self.session = Session(workspace, document, workspace.file(name), self.go, self._alert, self._busy)
        self.kit = kit = Kit(self.session)
        self.step: Any = None
        self._doing = ""
        self._steps = kit.tabs(STEPS, 0, lambda at: self.go(STEPS[at]), css_classes=["steps"])
        self._tests = kit.select("", {}, name, self.open, width=190)
        self._undo = kit.button("Undo", self.undo, "link", align="center")
        self._status, self._message, self._body = kit.block(align="center"), kit.block(), kit.column()
        # page.js reports each batch of uploads here.
        inbox = kit.watch(kit.block(name="inbox"), "tags", self._uploaded)
        for widget, part in ((self._steps, "active"), (self._tests, "value")):
            arguments = {"steps": self._steps, "tests": self._tests}
            widget.js_on_change(part, models.CustomJS(args=arguments, code="rememberPlace(tests, steps)"))
        brand = kit.block(html("brand"), sizing_mode=None, align="center")
        header = kit.row(brand, self._steps, self._status, self._undo, self._tests, spacing=18)
        header.css_classes = ["header"]
        document.add_root(kit.column(header, self._message, self._body, inbox, spacing=14))
        document.title = "wellposed"
        document.template = (ASSETS / "page.html.jinja").read_text("utf-8")
        document.template_variables["largest_file"] = MAX_FILE_BYTES
        document.config.update(notify_connection_status=False, reconnect_session=False)
        document.js_on_event("connection_lost", models.CustomJS(code="tellOfLostServer()"))
        document.add_periodic_callback(lambda: self.session.attempt(self.tick), _WATCH_MS)
        self.session.attempt(
            self.go, _asked(document, "step") if _asked(document, "step") in STEPS else "Data"
        )

    def _alert(self, text: str) -> None:
        put(self._message, text and html("alert", text))

    def _busy(self, doing: str) -> None:
        self._doing = doing
        self._show_state()

    def _show_state(self) -> None:
        file, job = self.session.file, self.session.job
        doing = self._doing or ("Fitting" if job is not None and job.active else "")
        self._status.update(text=html("state", doing, file.path.exists()), visible=True)
        self._undo.disabled = not file.can_undo

    def go(self, step: str) -> None:
        """Show a step afresh, from the test file as it is now."""
        session = self.session
        with session.quietly():
            self._steps.active = STEPS.index(step)
            names = sorted({*self.workspace.folder.tests(), session.file.name})
            self._tests.update(options=[*((name, name) for name in names), (_NEW_TEST, "New test…")])
            self._tests.value = session.file.name
        self._alert("")
        self.step = None
        try:
            session.seen = session.file.text()
            count = len(tables(session.content(), "observations"))
            session.observation = max(0, min(session.observation, count - 1))
            self.step = _VIEWS[step](self.kit)
        finally:
            self._body.children = [self.step.layout] if self.step else []
        self._show_state()

    def open(self, name: str) -> None:
        """Turn to another test of the folder, or to a new one."""
        name = self.workspace.folder.unused_test_name() if name == _NEW_TEST else name
        self.workspace.folder.path(name)
        self.session.file, self.session.observation = self.workspace.file(name), 0
        self.go("Data")

    def undo(self) -> None:
        self.session.file.undo()
        self.go(STEPS[self._steps.active])

    def _uploaded(self, batch: list[Any]) -> None:
        self.session.later(lambda: self.receive(*batch[1:]), "Reading")

    def receive(self, names: list[str], refusals: list[str]) -> None:
        """Take in files that were put in the folder: a test file is opened, and each other is a well's."""
        if tests := [name for name in names if name.lower().endswith(".toml")]:
            self.open(tests[-1])
        elif names:
            first = len(tables(self.session.content(), "observations"))
            for name in names:
                self.workspace.folder.path(name)
                self.session.change(observation_for(self.session.content(), {"file": name}))
            self.session.observation = first
            self.go("Data")
        self._alert(" ".join(refusals))

    def tick(self) -> None:
        """Follow edits from a text editor or another tab, and a running fit."""
        try:
            changed = self.session.file.text() != self.session.seen
        except wp.InputError:
            return
        if changed:
            self.go(STEPS[self._steps.active])
        if hasattr(self.step, "tick"):
            self.step.tick()
        self._show_state()
