"""From the command's argument to a running server."""

import asyncio
import signal
import threading
import webbrowser
from contextlib import suppress
from functools import partial
from pathlib import Path

from wellposed import InputError
from wellposed.app.example import copy_entry, write_example
from wellposed.app.folder import Folder
from wellposed.app.page import Page
from wellposed.app.server import start_server
from wellposed.app.session import Workspace
from wellposed.app.slugfile import is_campaign
from wellposed.datasets.catalogue import ENTRIES
from wellposed.inference.saving.files import require_room


def open_place(place: Path, example: bool = False) -> tuple[Folder, str | None]:
    """The folder to work in, and the test to open first. A folder that does not exist is made."""
    is_test = place.suffix.lower() == ".toml" and not place.is_dir()
    if place.is_file() and not is_test:
        is_test = is_campaign(Folder(place.resolve().parent), place.resolve().name)
    if place.is_file() and not is_test:
        raise InputError(f"{place} is not a test file. Give its folder, and add the file on the page.")
    root = (place.resolve().parent if is_test else place).resolve()
    require_room(root)
    folder = Folder(root)
    if example:
        return folder, write_example(folder)
    if str(place) in ENTRIES and not folder.tests():
        return folder, copy_entry(ENTRIES[str(place)], folder)
    return folder, place.resolve().name if is_test else None


def serve(folder: Folder, test: str | None, port: int, browser: bool) -> None:
    """Serve the page until Ctrl-C. A fit that is running is then stopped, and one that is saving finishes."""
    workspace = Workspace(folder, test)

    async def run() -> None:
        _, access = start_server(folder, partial(Page, workspace), port)
        print(f"Working in {folder.root}. Open this address, and press Ctrl-C here to stop:")
        print(access.url, flush=True)
        if browser:
            threading.Thread(target=webbrowser.open, args=(access.url,), daemon=True).start()
        await asyncio.Event().wait()

    # A shell's background jobs ignore SIGINT, and the server could then not be terminated either.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGTERM, lambda *_: signal.raise_signal(signal.SIGINT))
    with suppress(KeyboardInterrupt):
        asyncio.run(run())
    for job in workspace.jobs.values():
        job.cancel()
        job.wait()
    workspace.work.stop()
