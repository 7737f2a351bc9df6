"""Fits and searches, each in a process of its own, so that the page stays alive and a fit can be stopped."""

import hashlib
import json
import os
import shlex
import subprocess
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Literal

import wellposed as wp
from wellposed.app.folder import Folder
from wellposed.app.testfile import results_of
from wellposed.inference.saving.swapping import checksum_of
from wellposed.report.folder import write_files
from wellposed.report.ownership import ANALYSIS, REPORT

_GRACE_SECONDS = 3.0


def command_line(*words: str) -> str:
    """A `wellposed` command, quoted for this system's shell."""
    join = subprocess.list2cmdline if os.name == "nt" else shlex.join
    return join(["wellposed", *words])


def as_argument(name: str) -> str:
    """A file's name that cannot be taken for an option."""
    return f"./{name}" if name.startswith("-") else name


@dataclass(frozen=True)
class Analysis:
    """What was asked for. It is kept beside the result.

    `together` names the other files of a joint fit, and `model` is that of them all if they name others.
    """

    action: Literal["fit", "compare", "batch"]
    seed: int
    ess: int | None = None
    budget: int | None = None
    together: Sequence[str] = ()
    model: str | None = None

    @property
    def options(self) -> dict[str, int | str]:
        """Those that are not left to their defaults."""
        given = {"model": self.model, "ess": self.ess, "budget": self.budget}
        return {name: value for name, value in given.items() if value is not None}

    def command(self, name: str) -> str:
        """The command that gives the same numbers for this file, run in the folder."""
        files = map(as_argument, (name, *self.together))
        options = {"seed": self.seed, **self.options, "out": as_argument(results_of(name))}
        words = (word for option, value in options.items() for word in (f"--{option}", str(value)))
        return command_line(self.action, *files, *words)


def _digest(result: Any) -> str:
    return hashlib.sha256(json.dumps(result.to_dict(), sort_keys=True).encode()).hexdigest()


def save_analysis(results: Path, analysis: Analysis) -> None:
    """Note how the result in a folder was asked for."""
    written = {"result": _digest(wp.open_result(results)), "report": checksum_of(results / REPORT)}
    record = json.dumps(asdict(analysis) | written)
    write_files({ANALYSIS: record.encode()}, results)


def saved_analysis(results: Path, result: Any) -> Analysis | None:
    """The analysis behind a result, unless that was made on the command line."""
    try:
        record = json.loads((results / ANALYSIS).read_bytes())
        record.pop("report", None)
        record.pop("fingerprint", None)  # Earlier releases kept one of the test file.
        return Analysis(**record) if record.pop("result") == _digest(result) else None
    except (OSError, ValueError, TypeError, KeyError, AttributeError):
        return None


def has_first_report(results: Path) -> bool:
    """Whether a folder's report is still the one that the page's fit wrote."""
    try:
        first = json.loads((results / ANALYSIS).read_bytes())["report"]
    except (OSError, ValueError, TypeError, KeyError):
        return False
    return first is not None and first == checksum_of(results / REPORT)


@dataclass(frozen=True)
class SavedCampaign:
    """What a campaign found, in words. `inputs` and `report` are checksums of what it read and wrote."""

    inputs: str
    report: str | None
    sentences: Sequence[str]
    cautions: Sequence[str]
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]


def save_campaign(results: Path, campaign: Any, inputs: str) -> None:
    table = campaign.summary()
    report = checksum_of(results / REPORT)
    words = (campaign.sentences, campaign.cautions, list(table.columns), table.values.tolist())
    write_files({ANALYSIS: json.dumps(asdict(SavedCampaign(inputs, report, *words))).encode()}, results)


def saved_campaign(results: Path) -> SavedCampaign | None:
    """That behind a folder's report, unless it was made on the command line."""
    try:
        pooled = SavedCampaign(**json.loads((results / ANALYSIS).read_bytes()))
    except (OSError, ValueError, TypeError):
        return None
    return pooled if pooled.report == checksum_of(results / REPORT) else None


class Job:
    """A running analysis. It belongs to the server, so it goes on through a reload of the page.

    The worker writes one JSON line for each status. It stops when its input closes: on `cancel`, and also
    if the server dies.
    """

    def __init__(self, folder: Folder, name: str, analysis: Analysis) -> None:
        self.analysis, self.status, self.error = analysis, "starting", ""
        self.state: Literal["running", "saving", "done", "cancelled", "failed"] = "running"
        self._cancelled = False
        # -P keeps the folder off the import path, so that no file dropped there is ever run.
        words = [sys.executable, "-P", "-m", "wellposed.app.worker", name, json.dumps(asdict(analysis))]
        try:
            self._process = subprocess.Popen(
                words, cwd=folder.root, stdin=subprocess.PIPE, stdout=subprocess.PIPE
            )
        except OSError as error:
            raise wp.InputError(f"The fit could not be started ({error.strerror}).") from None
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()

    @property
    def active(self) -> bool:
        return self.state in ("running", "saving")

    def _listen(self) -> None:
        with self._process as process:
            for line in process.stdout or ():
                with suppress(ValueError, TypeError):
                    kind, text = json.loads(line)
                    if kind == "error":
                        self.error = text
                    elif kind == "saving":
                        self.state, self.status = "saving", text
                    elif not self._cancelled:
                        self.status = text
            process.wait()
        if process.returncode == 0:
            self.state = "done"
        elif self._cancelled and not self.error:
            self.state = "cancelled"
        else:
            self.error = self.error or "The fit ended unexpectedly. The terminal may say why."
            self.state = "failed"

    def cancel(self) -> None:
        """Ask the worker to stop, and end it if it does not. One that is saving is left to finish."""
        if self.state == "running" and not self._cancelled:
            self._cancelled, self.status = True, "stopping"
            if self._process.stdin is not None:
                self._process.stdin.close()
            timer = threading.Timer(_GRACE_SECONDS, self._end)
            timer.daemon = True
            timer.start()

    def _end(self) -> None:
        if self.state == "running":
            self._process.kill()

    def wait(self, seconds: float | None = None) -> None:
        self._listener.join(seconds)
