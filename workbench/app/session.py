"""What the server remembers, and what one tab of the browser shares among its steps."""

import copy
import time
from collections.abc import Callable, Hashable
from concurrent.futures import Future, wait
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import wellposed as wp
from wellposed.app.folder import Folder
from wellposed.app.jobs import Job
from wellposed.app.slugfile import SlugFile, is_campaign
from wellposed.app.testfile import OPEN, Changes, Key, TestFile, lookup, tables
from wellposed.app.work import Lane, Outcome, Work

_PATIENCE_SECONDS = 0.06
"""Work that ends this soon after an action is shown with it, so that the page does not flicker."""


@dataclass
class Options:
    """Values that are arguments of a command rather than keys of the test file, held like such keys."""

    values: dict[Any, Any] = field(default_factory=dict)

    def get(self, *key: str | int) -> Any:
        return lookup(self.values, key)

    def change(self, changes: Changes) -> None:
        """What was read before is left as it was."""
        values = copy.deepcopy(self.values)
        for key, value in changes.items():
            parent: Any = values
            for part in key[:-1]:
                if lookup(parent, (part,)) is None:
                    parent[part] = {}
                parent = parent[part]
            if value not in (None, OPEN):
                parent[key[-1]] = value
            elif lookup(parent, key[-1:]) is not None:
                del parent[key[-1]]
        self.values = values


@dataclass
class Workspace:
    """All that outlives a reload: undo, options, the questions that were asked, fits and slow work."""

    folder: Folder
    first: str | None = None
    files: dict[str, TestFile] = field(default_factory=dict)
    options: dict[str, Options] = field(default_factory=dict)
    asked: dict[str, dict[str, Any]] = field(default_factory=dict)
    jobs: dict[str, Job] = field(default_factory=dict)
    work: Work = field(default_factory=Work)
    reports: dict[Path, object] = field(default_factory=dict)
    """What each folder's report was last written from."""

    def file(self, name: str) -> TestFile:
        kind = TestFile if name.lower().endswith(".toml") else SlugFile
        return self.files.setdefault(name, kind(self.folder, name))

    def subjects(self) -> list[str]:
        """The test files, newest first, and then the tables of wells."""
        tables = [name for name in self.folder.data_files() if is_campaign(self.folder, name)]
        return [*self.folder.tests(), *tables]


@dataclass(frozen=True)
class Refusal:
    """`text` that was typed and not saved, for a `reason`, while the key had the value `kept`."""

    label: str
    text: str
    reason: str
    kept: Any


@dataclass(frozen=True)
class Task:
    """Work that the user asked for. `then` gets its value, back on the page's thread."""

    doing: str
    future: Future[Outcome]
    then: Callable[[Any], Any]


@dataclass
class Session:
    """One tab. `perform` runs an action of the user's. `wake` has the page look again, from any thread.

    `name` is that of the open file. `message` stands until the user's next action. `download` is the number
    and the address of the last file that the browser was to fetch.
    """

    workspace: Workspace
    name: str
    perform: Callable[..., Any]
    wake: Callable[[], Any]
    step: str = ""
    observation: int = 0
    opened: set[str] = field(default_factory=set)
    refused: dict[Hashable, Refusal] = field(default_factory=dict)
    message: str = ""
    download: tuple[int, str] = (0, "")
    tasks: list[Task] = field(default_factory=list)
    _seen: tuple[str, dict[str, Any]] | None = None
    _awaited: dict[Future[Outcome], str] = field(default_factory=dict)
    _abandoned: set[Future[Outcome]] = field(default_factory=set)
    _latest: dict[str, Any] = field(default_factory=dict)
    _deadline: float = 0.0

    @property
    def file(self) -> TestFile:
        return self.workspace.file(self.name)

    @property
    def options(self) -> Options:
        return self.workspace.options.setdefault(self.name, Options())

    @property
    def job(self) -> Job | None:
        return self.workspace.jobs.get(self.name)

    @property
    def is_campaign(self) -> bool:
        return isinstance(self.file, SlugFile)

    @property
    def is_fitting(self) -> bool:
        return self.job is not None and self.job.active

    @property
    def doing(self) -> str:
        """What the screen is waiting for, if anything."""
        return next(iter([*(task.doing for task in self.tasks), *self._awaited.values()]), "")

    def go(self, step: str, name: str | None = None) -> None:
        """Turn to a step, perhaps of another file. Text that was refused is not left behind in silence."""
        if name not in (None, self.name):
            self.workspace.folder.path(name or "")
            self.name, self.observation, self._seen = name or "", 0, None
        self.tell(*(f"“{each.label}” was left as it was: {each.reason}" for each in self.refused.values()))
        self.step, self.refused, self._latest = step, {}, {}

    def tell(self, *remarks: str) -> None:
        self.message = " ".join([self.message, *remarks]).strip()

    def content(self) -> dict[str, Any]:
        """The test file's keys as the screen shows them. The caller must not change them."""
        if self._seen is None:
            self._seen = (self.file.text(), self.file.content())
            count = len(tables(self._seen[1], "observations"))
            self.observation = max(0, min(self.observation, count - 1))
        return self._seen[1]

    def get(self, *key: str | int) -> Any:
        return lookup(self.content(), key)

    def look_again(self) -> None:
        """Read the test file afresh when it is next wanted."""
        self._seen = None

    def _require_unchanged(self) -> None:
        if self._seen is not None and self.file.text() != self._seen[0]:
            raise wp.InputError(f"{self.name} was changed elsewhere. Look it over, and try again.")

    def change(self, changes: Changes) -> None:
        """Save changes to the test file, unless it is no longer the one that this tab shows."""
        self._require_unchanged()
        self.file.change(changes)
        self.look_again()

    def replace_text(self, text: str) -> None:
        self._require_unchanged()
        self.file.replace_text(text)
        self.look_again()

    def set(self, key: Key, value: Any) -> None:
        self.change({key: value})

    def begin_view(self) -> None:
        self._seen, self._abandoned, self._awaited = None, set(self._awaited), {}
        self._deadline = time.monotonic() + _PATIENCE_SECONDS

    def end_view(self) -> None:
        """Work that the screen no longer waits for is dropped, unless it has begun."""
        for future in self._abandoned - self._awaited.keys():
            future.cancel()

    def work(
        self, slot: str, identity: Hashable, make: Callable[[], Any], doing: str, lane: Lane = "reading"
    ) -> Outcome:
        """What `make` gives, in another thread and once for each `identity`; till then, the slot's last."""
        future = self.workspace.work.once((slot, identity), make, lane)
        if future not in self._abandoned:
            wait([future], max(0.0, self._deadline - time.monotonic()))
        if future.done():
            self._latest[slot] = future.result().value
            return future.result()
        if future not in self._abandoned and future not in self._awaited:
            future.add_done_callback(lambda _: self.wake())
        self._awaited[future] = doing
        return self.last(slot)

    def last(self, slot: str) -> Outcome:
        """What a slot held last, while something newer is on its way."""
        return Outcome(self._latest.get(slot), pending=True)

    def start(self, doing: str, make: Callable[[], Any], then: Callable[[Any], Any], lane: Lane) -> None:
        """Do something slow that the user asked for. If it fails, the page says why."""
        future = self.workspace.work.start(make, lane)
        self.tasks.append(Task(doing, future, then))
        future.add_done_callback(lambda _: self.wake())

    def fetch(self, address: str) -> None:
        """Have the browser download a file."""
        self.download = (self.download[0] + 1, address)
