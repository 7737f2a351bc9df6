"""Report: the title block, the author's paragraphs and logo, and the document to hand in."""

from urllib.parse import quote

from wellposed.app.controls import kit
from wellposed.app.controls.doubts import doubt_of, objection, present, unanswered
from wellposed.app.controls.entries import Prose, Text, length
from wellposed.app.controls.forms import Field, Form
from wellposed.app.display import Node
from wellposed.app.session import Session
from wellposed.app.steps import trials
from wellposed.app.steps.downloads import askings, download_buttons
from wellposed.app.steps.history import link
from wellposed.app.steps.site import UNITS
from wellposed.app.steps.standing import Standing, no_result, standing

_PARAGRAPHS = {
    "introduction": "Introduction",
    "site": "The site",
    "analysis": "The analysis",
    "conclusions": "Conclusions",
}
_DEPTHS = {"aquifer_top": "Top of the aquifer", "rest_level": "Rest level", "pump_intake": "Pump's intake"}


class ReportStep:
    def __init__(self, session: Session) -> None:
        self.session = session

    def view(self) -> Node:
        session = self.session
        error = None if unanswered(session.content()) else trials.whole_test(session).error
        doubt = doubt_of(error, session)
        form = Form(session, objection=objection(doubt))
        fields = self._fields(form)
        found = standing(session)
        contents = (
            [no_result(session, found, "A report")] if found.value is None else self._contents(found.value)
        )
        beside = kit.column(present(session, doubt, form), *contents, css_classes=["sticky"])
        return kit.row(kit.column(*fields, width=530), beside, spacing=30)

    def _fields(self, form: Form) -> list[Node]:
        def project(name: str, label: str) -> Field:
            return Field(("project", name), label, Text())

        depth = length(self.session.content())
        name = Field(("name",), "Name of the test", Text(self.session.file.test_name({})))
        return [
            kit.heading("Title block"),
            form.row(project("name", "Project"), project("client", "Client"), project("site", "Site")),
            form.row(project("date", "Date"), project("analyst", "Analyst")),
            form.row(name, form.menu(("report", "units"), "Units", UNITS)),
            self._logo(),
            kit.heading(
                "Your paragraphs", "Plain text, with a blank line between paragraphs. They need no new fit."
            ),
            *(form.row(Field(("report", key), label, Prose())) for key, label in _PARAGRAPHS.items()),
            kit.heading("Depths below the ground", "They serve only the diagram of the well."),
            form.row(*(Field(("report", key), label, depth) for key, label in _DEPTHS.items())),
        ]

    def _logo(self) -> Node:
        logo = self.session.get("report", "logo")
        if not isinstance(logo, str):
            return kit.row(kit.file_chooser("Add a logo (PNG or JPEG)", "link"))
        shown = kit.html("logo", f"files/{quote(logo)}" if logo.lower().endswith(".png") else "", logo)
        return kit.row(kit.block(shown), link(self.session, "Remove the logo", {("report", "logo"): None}))

    def _contents(self, result: Standing) -> list[Node]:
        saved = result.saved
        how = "The search over models" if saved.is_comparison else f"The fit of {saved.result.model}"
        lines = [f"{how}, for {', '.join(test.name for test in saved.tests)}"]
        for each in askings(self.session, result):
            lines.append(f"The {each.kind.name}{', which is out of date' if each.is_changed else ''}")
        return [
            result.banner,
            kit.heading("The report holds"),
            kit.say("notes", lines),
            download_buttons(self.session, result, "primary"),
        ]
