"""The process in which an analysis runs: `python -m wellposed.app.worker TEST ANALYSIS`, in the folder."""

import json
import os
import signal
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import wellposed as wp
from wellposed.app.folder import Folder
from wellposed.app.jobs import Analysis, save_analysis, save_campaign
from wellposed.app.slugfile import SlugFile
from wellposed.app.testfile import TestFile, results_of
from wellposed.report.folder import check_free

_ALONE: dict[str, Any] = {"workers": 0}
"""A local cluster would open ports that the token does not guard."""


def _tell(kind: str, text: str) -> None:
    print(json.dumps([kind, text]), flush=True)


def _watch_input(stop: threading.Event) -> None:
    while os.read(0, 1024):
        pass
    stop.set()


def _fit(folder: Folder, name: str, analysis: Analysis, progress: Callable[[str], None]) -> None:
    results = folder.path(results_of(name))
    check_free(results)
    tests = [TestFile(folder, each).load() for each in (name, *analysis.together)]
    options: dict[str, Any] = {"seed": analysis.seed, "progress": progress, **analysis.options}
    result = wp.fit(tests, **options) if analysis.action == "fit" else wp.compare(tests, **_ALONE, **options)
    progress("done")
    _tell("saving", "writing the result and the report")
    result.export(results)
    save_analysis(results, analysis)


def _campaign(folder: Folder, name: str, analysis: Analysis, progress: Callable[[str], None]) -> None:
    file = SlugFile(folder, name)
    file.survey().save()
    inputs = file.checksum()
    campaign = wp.batch(file.table, file.results, seed=analysis.seed, progress=progress, **_ALONE)
    save_campaign(file.results, campaign, inputs)


def main(name: str, record: str) -> int:
    """Run the analysis and save it. The status is 0 only if the result is saved."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the server too, which decides.
    analysis, stop = Analysis(**json.loads(record)), threading.Event()
    folder = Folder(Path.cwd().resolve())

    def progress(status: str) -> None:
        if stop.is_set():
            raise wp.Cancelled
        _tell("status", status)

    try:
        run = _campaign if analysis.action == "batch" else _fit
        _ = wp.fit, wp.compare, wp.batch
        # Only now: on Windows, a thread that waits on a pipe can block the loading of libraries.
        threading.Thread(target=_watch_input, args=(stop,), daemon=True).start()
        progress("reading the test")
        run(folder, name, analysis, progress)
    except (wp.Cancelled, BrokenPipeError):
        return 130
    except wp.InputError as error:
        _tell("error", str(error))
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
