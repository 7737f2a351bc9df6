"""The page: its header, the step in view, and the round of action, description and display."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from bokeh import models
from bokeh.document import Document

import wellposed as wp
from wellposed.app import drops
from wellposed.app.campaign.records import RecordsStep
from wellposed.app.campaign.site import PoolStep
from wellposed.app.controls import kit
from wellposed.app.controls.doubts import without_folder
from wellposed.app.controls.running import failures
from wellposed.app.controls.terms import label_of, sentence
from wellposed.app.display import Display, Node
from wellposed.app.server import ASSETS
from wellposed.app.session import Session, Workspace
from wellposed.app.steps.data import DataStep
from wellposed.app.steps.decide import DecideStep
from wellposed.app.steps.explore import ExploreStep
from wellposed.app.steps.fit import FitStep
from wellposed.app.steps.report import ReportStep
from wellposed.app.steps.site import SiteStep
from wellposed.app.testfile import Key, leaves
from wellposed.app.work import outcome_of
from wellposed.datasets.files import MAX_FILE_BYTES

_STEPS: Mapping[str, Callable[[Session], Any]] = {
    "Data": DataStep,
    "Site": SiteStep,
    "Explore": ExploreStep,
    "Fit": FitStep,
    "Decide": DecideStep,
    "Report": ReportStep,
}
_CAMPAIGN_STEPS: Mapping[str, Callable[[Session], Any]] = {"Tests": RecordsStep, "Fit": PoolStep}
_NEW_TEST, _SAME_WELL, _NEW_CAMPAIGN = "/new", "/well", "/campaign"
_OF_THE_SITE = ("model", "aquifer", "layers", "well", "site", "project", "synthetic")
_WATCH_MS = 500


def _asked(document: Document, name: str) -> str:
    """An argument in the page's address, by which a reload comes back to the same place."""
    request = getattr(document.session_context, "request", None)
    return str(request.arguments.get(name, [b""])[0].decode(errors="replace")) if request else ""


def _hidden(name: str, tags: list[Any], script: str) -> Node:
    """Runs a function of page.js whenever its `tags` change."""
    properties = {"name": name, "tags": tags, "visible": False}
    return Node(models.Div, properties, identity=name, scripts={"tags": f"{script}(...cb_obj.tags)"})


class Page:
    """Fills one tab's document. A step is an object whose `view` describes it as it should now be."""

    def __init__(self, workspace: Workspace, document: Document) -> None:
        self._document, self._is_due, self._is_closed = document, False, False
        known = [name for name in (workspace.first, *workspace.subjects(), *workspace.files) if name]
        name = next((name for name in (_asked(document, "test"), *known) if name in known), "test.toml")
        self.session = Session(workspace, name, self.perform, self._wake, _asked(document, "step"))
        self.step: Any = None
        self._place = ("", "")
        # page.js reports each batch of uploads here.
        self._inbox = models.Div(name="inbox", visible=False)
        self._inbox.on_change("tags", lambda attr, old, new: self.perform(self._uploaded, new))
        self._display = Display(self._view(), self.perform)
        document.add_root(self._display.root)
        document.title = "wellposed"
        document.template = (ASSETS / "page.html.jinja").read_text("utf-8")
        document.template_variables["largest_file"] = MAX_FILE_BYTES
        document.config.update(notify_connection_status=False, reconnect_session=False)
        document.js_on_event("connection_lost", models.CustomJS(code="tellOfLostServer()"))
        document.add_periodic_callback(self.refresh, _WATCH_MS)
        document.on_session_destroyed(lambda context: setattr(self, "_is_closed", True))

    def perform(self, action: Callable[..., Any], *arguments: Any, at_once: bool = True) -> None:
        """Do what the user asked, and show the outcome. A failure becomes a message."""
        self.session.message = ""
        self._attempt(partial(action, *arguments))
        if at_once:
            self.refresh()
        else:
            self._wake()

    def _attempt(self, action: Callable[[], Any]) -> None:
        error = outcome_of(action).error
        if error is not None:
            self._complain(error)

    def _complain(self, error: wp.InputError) -> None:
        self.session.tell(sentence(without_folder(str(error), self.session)))

    def _wake(self) -> None:
        if not self._is_due and not self._is_closed:
            self._is_due = True
            self._document.add_next_tick_callback(self.refresh)

    def refresh(self) -> None:
        """Follow the test file, whoever changed it, and all that is being worked on."""
        session, self._is_due = self.session, False
        for task in [task for task in session.tasks if task.future.done()]:
            session.tasks.remove(task)
            outcome = task.future.result()
            if outcome.error is None:
                self._attempt(partial(task.then, outcome.value))
            else:
                self._complain(outcome.error)
        self._display.show(self._view())

    @property
    def _steps(self) -> Mapping[str, Callable[[Session], Any]]:
        return _CAMPAIGN_STEPS if self.session.is_campaign else _STEPS

    def _body(self) -> Node:
        session = self.session
        if self._place != (session.name, session.step):
            self.step = self._steps[session.step](session)
            self._place = (session.name, session.step)
        body: Node = self.step.view()
        return body

    def _view(self) -> Node:
        session = self.session
        if session.step not in self._steps:
            session.step = next(iter(self._steps))
        session.begin_view()
        body = outcome_of(self._body)
        session.end_view()
        shown = body.value or kit.say("alert", without_folder(str(body.error), session))
        return kit.column(
            self._header(),
            failures(session),
            kit.column(kit.column(shown, identity=(session.name, session.step))),
            kit.say("toast", session.message, css_classes=["toast"]),
            _hidden("place", [session.name, session.step], "rememberPlace"),
            _hidden("download", list(session.download), "download"),
            kit.ready(self._inbox),
            spacing=14,
        )

    def _header(self) -> Node:
        session = self.session
        doing = session.doing or ("Fitting" if session.is_fitting else "")
        can_undo = outcome_of(lambda: session.file.can_undo).value
        names = {name: name for name in sorted({*session.workspace.subjects(), session.name})}
        names |= {_NEW_TEST: "New test…", _NEW_CAMPAIGN: "New slug campaign…"}
        if not session.is_campaign:
            names[_SAME_WELL] = "New test of this well…"
        state = kit.html("state", doing, session.file.path.exists(), bool(session.refused))
        return kit.row(
            kit.block(kit.html("brand"), sizing_mode=None, align="center"),
            kit.tabs(list(self._steps), session.step, session.go, css_classes=["steps"]),
            kit.block(state, align="center", name="state"),
            kit.button("Undo", self.undo, "link", align="center", disabled=not can_undo),
            kit.select("", names, session.name, self.open, "tests", width=160),
            spacing=14,
            css_classes=["header"],
        )

    def open(self, name: str) -> None:
        """Turn to another test of the folder, or to a new one."""
        session, folder = self.session, self.session.workspace.folder
        shared: dict[Key, Any] = {}
        if name == _SAME_WELL:
            shared = {(key,): session.get(key) for key in _OF_THE_SITE if session.get(key)}
            shared |= {("report", "units"): session.get("report", "units")}
        if name in (_NEW_TEST, _SAME_WELL):
            name = folder.unused_name("test", ".toml")
        if name == _NEW_CAMPAIGN:
            name = folder.unused_name("wells", ".csv")
            wp.new_test_file("campaign", folder.path(name))
            session.tell(
                f"{name} is in the folder. Fill it in with a spreadsheet, and drop the loggers' files."
            )
        session.go("Data", name)
        if shared:
            session.change(shared)

    def undo(self) -> None:
        """The message names what came back, since that may be on another step."""
        session = self.session
        before = dict(leaves(session.file.content()))
        session.file.undo()
        session.refused.clear()
        after = dict(leaves(session.file.content()))
        keys = [key for key in {**before, **after} if before.get(key) != after.get(key)]
        names = [next(part for part in reversed(key) if isinstance(part, str)) for key in keys]
        if names:
            session.tell(
                f"Undone: the change to {', '.join(f'“{label_of(name)}”' for name in dict.fromkeys(names))}."
            )

    def _uploaded(self, batch: list[Any]) -> None:
        _, files, refusals = batch
        drops.receive(self.session, [drops.Dropped(*file) for file in files], refusals)
