"""Files that were dropped on the page, and what each becomes: a test, a campaign, readings or a logo."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import PureWindowsPath

import wellposed as wp
from wellposed.app.folder import Folder
from wellposed.app.session import Session
from wellposed.app.slugfile import files_named, is_campaign
from wellposed.app.steps.arrivals import observation_for
from wellposed.app.testfile import FILE_KEYS, TestFile, leaves, tables, values_of
from wellposed.app.work import Outcome, outcome_of

_PICTURES = (".png", ".jpg", ".jpeg")


@dataclass(frozen=True)
class Dropped:
    """A file of this `name` is in the folder as `kept`. It `is_new` unless the same was there already."""

    name: str
    kept: str
    is_new: bool = False


def _discard(folder: Folder, file: Dropped) -> None:
    """Remove the page's own copy."""
    if file.is_new:
        folder.path(file.kept).unlink(missing_ok=True)


def _with_its_data(folder: Folder, test: Dropped, files: Sequence[Dropped]) -> str:
    """The name of a test file that reads the data dropped with it, whatever names those had to take."""
    kept = {file.name.casefold(): file.kept for file in files}
    changes = {}
    for key, value in leaves(TestFile(folder, test.kept).content()):
        if key[-1] in FILE_KEYS and isinstance(value, str):
            name = kept.get(PureWindowsPath(value).name.casefold(), value)
            if name != value:
                changes[key] = name
    name = test.kept
    if changes and not test.is_new:  # The folder's own test keeps its own data.
        name = folder.unused_name(PureWindowsPath(name).stem, ".toml")
        folder.write(name, folder.path(test.kept).read_bytes())
    if changes:
        TestFile(folder, name).change(changes)
    return name


def _open_tests(session: Session, tests: Sequence[Dropped], files: Sequence[Dropped]) -> list[str]:
    folder = session.workspace.folder
    names = [_with_its_data(folder, test, files) for test in tests]
    session.go("Data", names[-1])
    dropped = {file.kept for file in files}
    older = [name for name in values_of(session.content(), "file") if name not in dropped]
    older = [name for name in dict.fromkeys(older) if name in folder.data_files()]
    if not older or not tests[-1].is_new:
        return []
    return [f"{names[-1]} reads {', '.join(older)}, which the folder already had."]


def _open_campaign(session: Session, table: Dropped, files: Sequence[Dropped]) -> None:
    """A table of wells cannot be rewritten, so one whose files had to take other names is refused."""
    folder = session.workspace.folder
    named = outcome_of(partial(files_named, folder.path(table.kept))).value or ()
    taken = [file.name for file in files if file.name in named and file.kept != file.name]
    if taken:
        for file in files:
            _discard(folder, file)
        raise wp.InputError(
            f"Nothing was added: {table.name} would read the folder's older {', '.join(taken)}. Give the "
            "campaign a folder of its own, or give the files new names."
        )
    session.go("Tests", table.kept)


def _is_no_table(read: Outcome) -> bool:
    return read.error is not None and (read.error.key or "").rpartition(".")[2] == "file"


def _add_wells(session: Session, name: str, files: Sequence[Dropped], reads: Sequence[Outcome]) -> None:
    test, remarks = session.workspace.file(name), []
    first = len(tables(test.content(), "observations"))
    for file, read in zip(files, reads, strict=True):
        if _is_no_table(read):
            reason = str(read.error).replace(str(test.folder.path(file.kept)), file.name)
            remarks.append(f"{file.name} was not added. {reason}")
            _discard(test.folder, file)
        else:
            quantity = None if read.value is None else read.value.quantity
            test.change(observation_for(test.content(), {"file": file.kept}, quantity))
    if session.name == name and len(remarks) < len(files):
        session.go("Data")
        session.observation = first
    session.tell(*remarks)


def _read_each(folder: Folder, files: Sequence[Dropped]) -> list[Outcome]:
    return [outcome_of(partial(wp.read_record, file=str(folder.path(file.kept)))) for file in files]


def receive(session: Session, files: Sequence[Dropped], refusals: Sequence[str] = ()) -> None:
    """Take in files that were put in the folder. `refusals` are of those that could not be."""
    folder, remarks = session.workspace.folder, list(refusals)
    remarks += [f"{file.name} is kept as {file.kept}." for file in files if file.kept != file.name]
    tests = [file for file in files if file.kept.lower().endswith(".toml")]
    others = [file for file in files if file not in tests]
    campaigns = [file for file in others if is_campaign(folder, file.kept)]
    if tests:
        remarks += _open_tests(session, tests, others)
    elif campaigns:
        _open_campaign(session, campaigns[-1], files)
    elif session.is_campaign:
        remarks += [
            f"The table reads {file.name}, not {file.kept}." for file in files if file.kept != file.name
        ]
    elif session.step == "Report" and len(files) == 1 and files[0].kept.lower().endswith(_PICTURES):
        session.set(("report", "logo"), files[0].kept)
    else:
        named = values_of(session.content(), "file")
        remarks += [
            f"{file.kept} is in this test already."
            for file in others
            if file.kept in named and not file.is_new
        ]
        new = [file for file in others if file.kept not in named]
        if new:
            add = partial(_add_wells, session, session.name, new)
            session.start("Reading", partial(_read_each, folder, new), add, "reading")
    session.tell(*remarks)
