"""The saved result of the open test, and whether it is still that test's."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import wellposed as wp
from wellposed.app.controls import kit
from wellposed.app.display import Node
from wellposed.app.saved import RESULT, Saved, changes_since, open_saved
from wellposed.app.session import Session
from wellposed.app.steps import trials
from wellposed.app.testfile import TestFile
from wellposed.app.work import Outcome, Same

_CHANGED = "The test has changed since this result was made: {}. Fit it again before you quote it."
_REPLACING = "A new fit is running, and will replace this result."
_CHECKING = "The result is being checked against the test."


@dataclass(frozen=True, eq=False)
class Standing:
    """`tests` are the fitted ones as their files now are. `doubt` says why the result is not current.

    It `is_pending` while that is not yet known.
    """

    saved: Saved
    tests: tuple[wp.WellTest, ...] = ()
    doubt: str = ""
    is_pending: bool = False

    @property
    def units(self) -> Any:
        """Those that the test now asks for. None leaves the result in its own."""
        return self.tests[0].report_units if self.tests else None

    @property
    def name(self) -> tuple[str, str]:
        """Tells apart all that is shown of the result."""
        return self.saved.identity, repr(self.units)

    @cached_property
    def result(self) -> Any:
        return self.saved.result.in_units(self.units)

    @property
    def banner(self) -> Node:
        return kit.say("alert", "" if self.is_pending else self.doubt)


def files_fitted(session: Session, saved: Saved) -> list[TestFile | None]:
    """The file of each test in a result, found by its name. None if there is none any more."""
    if len(saved.tests) == 1:
        return [session.file]
    by_name = {}
    for name in (
        *reversed(session.workspace.folder.tests()),
        *(saved.analysis.together if saved.analysis else ()),
    ):
        file = session.workspace.file(name)
        try:
            by_name[file.test_name(file.content())] = file
        except wp.InputError:
            continue
    by_name[session.file.test_name(session.content())] = session.file
    return [by_name.get(test.name) for test in saved.tests]


def others_fitted(session: Session, saved: Saved) -> list[str]:
    """The names of the other files in a joint fit."""
    files = files_fitted(session, saved)
    return [file.name for file in files if file is not None and file is not session.file]


def joined(session: Session) -> list[str]:
    """The names of the other files that are ticked for the next fit."""
    there = session.workspace.folder.tests()
    return [name for name in session.options.get("together") or () if name in there]


def saved_result(session: Session) -> Outcome:
    """The `Saved` in the test's folder of results. While it is opened afresh, the last one."""
    results = session.file.results
    if session.job is not None and session.job.state == "saving":
        return session.last("result")
    try:
        status = (results / RESULT).stat()
    except OSError:
        return session.last("result") if session.tasks else Outcome()
    identity = (results, status.st_mtime_ns, status.st_size)
    return session.work("result", identity, partial(open_saved, results), "Reading")


def _standing(session: Session, saved: Saved, is_old: bool) -> Standing:
    files = files_fitted(session, saved)
    found = [Outcome() if file is None else trials.whole_test(session, file) for file in files]
    if any(each.value is None and not each.pending for each in found):
        return Standing(saved, doubt=_CHANGED.format("a test file is incomplete, refused or gone"))
    tests = tuple(each.value for each in found if each.value is not None)
    if session.is_fitting:
        return Standing(saved, tests, _REPLACING)
    chosen = session.options.get("together")
    if not is_old and chosen is not None and set(joined(session)) != set(others_fitted(session, saved)):
        return Standing(saved, tests, _CHANGED.format("the choice of tests to fit together"))
    if is_old or any(each.pending for each in found):
        return Standing(saved, tests, _CHECKING, is_pending=True)
    identity = (saved.identity, *map(Same, tests))
    changes = session.work("changes", identity, partial(changes_since, saved, tests), "Checking")
    if changes.pending:
        return Standing(saved, tests, _CHECKING, is_pending=True)
    if changes.error is not None:
        return Standing(saved, tests, str(changes.error))
    return Standing(saved, tests, _CHANGED.format(", ".join(changes.value)) if changes.value else "")


def standing(session: Session) -> Outcome:
    """The `Standing`, if there is a result."""
    found = saved_result(session)
    return found if found.value is None else Outcome(_standing(session, found.value, found.pending))


def no_result(session: Session, found: Outcome, need: str) -> Node:
    """What a step that rests on a fit shows without one."""
    if found.pending or session.is_fitting:
        return kit.column(kit.say("working", "Waiting for the result…"))
    text = kit.block(kit.html("notice", found.error or f"{need} rests on a fit, and there is none yet."))
    return kit.column(
        text, kit.button("Go to Fit", lambda: session.go("Fit"), "primary"), css_classes=["doubt"]
    )
