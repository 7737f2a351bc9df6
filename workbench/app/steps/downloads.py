"""The report's buttons. A report is handed out only if all that is in it is current."""

from functools import partial
from urllib.parse import quote

import wellposed as wp
from wellposed.app.controls import kit
from wellposed.app.display import Node
from wellposed.app.saved import REPORT, WORD, is_edited, stamp_of, write_report
from wellposed.app.session import Session
from wellposed.app.steps.questions import KINDS, Asking
from wellposed.app.steps.standing import Standing, standing
from wellposed.app.testfile import results_of
from wellposed.app.work import outcome_of

_FILES = {"Download the report": REPORT, "For Word": WORD, "Table (CSV)": "summary.csv"}


def askings(session: Session, result: Standing) -> list[Asking]:
    """The questions that were asked."""
    return [each for each in (Asking(session, result, kind) for kind in KINDS.values()) if each.was_asked]


def _obstacle(session: Session, result: Standing) -> str:
    """Why there is no report to be had, if there is none."""
    if result.doubt:
        return "" if result.is_pending else "There is no report to download until the result is current."
    for each in askings(session, result):
        if each.is_changed:
            return f"The {each.kind.name} is out of date, so there is no report to download. See Decide."
        if not each.is_saved and each.answer().error is not None:
            return f"The {each.kind.name} has no answer. Correct it on Decide, or leave it out of the report."
    return ""


def _download(session: Session, name: str) -> None:
    session.look_again()
    result: Standing | None = standing(session).value
    if result is None or result.doubt or _obstacle(session, result):
        raise wp.InputError("The result is not current, so its report was not written. Look it over.")
    results, address = session.file.results, f"files/{quote(results_of(session.name))}/{name}"
    if is_edited(results, name):
        raise wp.InputError(
            f"You have edited {results.name}/{name}, so it is left alone. Move it to get a new one."
        )
    asked, reports = _state(session), session.workspace.reports
    if reports.get(results) == (asked, stamp_of(results)) and (results / name).is_file():
        session.fetch(address)
        return
    new = [
        (each, each.answer().current, each.question) for each in askings(session, result) if not each.is_saved
    ]

    def write() -> None:
        answers = [answer or each.kind.function(result.result, **question) for each, answer, question in new]
        write_report(results, result.saved, result.tests, answers, docx=name == WORD)

    def hand_out(_: None) -> None:
        if _state(session) != asked:
            raise wp.InputError("Something changed while the report was written. Download it again.")
        reports[results] = (asked, stamp_of(results))
        session.fetch(address)

    session.start("Writing the report", write, hand_out, "drawing")


def _state(session: Session) -> object:
    """All that a report is made from."""
    forms = [session.options.get(kind.name) for kind in KINDS.values()]
    asked = dict(session.workspace.asked.get(session.name, {}))
    files = [session.workspace.file(name) for name in session.workspace.folder.tests()]
    return session.name, [(file.name, outcome_of(file.fingerprint).value) for file in files], forms, asked


def download_buttons(session: Session, result: Standing, style: str = "choice") -> Node:
    obstacle = _obstacle(session, result)
    disabled = bool(obstacle or result.doubt or session.tasks)
    buttons = [
        kit.button(
            label, partial(_download, session, name), style if name == REPORT else "", disabled=disabled
        )
        for label, name in _FILES.items()
    ]
    return kit.column(
        kit.row(*buttons, styles=kit.WRAPPING), kit.say("fault", obstacle), spacing=4, identity="downloads"
    )
