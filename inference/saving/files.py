"""Writing files so that they are whole or not there, with the failures put in the user's words.

On Windows a file that Excel, a viewer or a sync client holds open can be neither replaced nor removed.
"""

import errno
import os
import shutil
import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TypeVar

from wellposed.forward.errors import InputError

Content = bytes | memoryview | str
_Returned = TypeVar("_Returned")
PAUSES = (0.05, 0.1, 0.2, 0.4, 0.8)
"""The seconds between attempts at a file that another program holds."""


@contextmanager
def _explaining(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        cause = "the disk is full" if full else (error.strerror or str(error)).lower()
        mend = "Free some space, or choose" if full else "Choose"
        raise InputError(f"{path}: cannot be written: {cause}. {mend} another place.") from None


def patiently(path: Path, action: Callable[[], _Returned]) -> _Returned:
    """Do something to a file, and try again for a while if another program holds it."""
    for pause in (*PAUSES, 0):
        with suppress(PermissionError):
            return action()
        time.sleep(pause)
    raise InputError(
        f"{path}: access is denied. If another program has it open, such as Excel or a sync client, "
        "close it and try again. Otherwise check the file's permissions."
    )


def discard(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


def _staged(path: Path, content: Content, cleanup: ExitStack) -> Path:
    """The content, on disk beside `path` under a name of its own."""
    staged = path.with_name(f".{uuid.uuid4().hex[:12]}.partial")
    cleanup.callback(discard, staged)
    path.parent.mkdir(parents=True, exist_ok=True)
    with staged.open("wb") as file:
        file.write(content.encode() if isinstance(content, str) else content)
        file.flush()
        os.fsync(file.fileno())
    return staged


def _put(source: Path | None, path: Path) -> None:
    """Rename a file to `path`, or with none remove `path`."""
    patiently(path, partial(path.unlink, missing_ok=True) if source is None else lambda: source.replace(path))


def _put_back(kept: Path | None, path: Path) -> None:
    with suppress(OSError, InputError):
        _put(kept, path)


def write_together(files: Mapping[Path, Content], remove: Iterable[Path] = ()) -> None:
    """Write these files and remove those, all or none.

    Each is written beside its place and then renamed, in order. If one fails, those before it are put back.
    """
    with ExitStack() as cleanup, ExitStack() as undoing:
        changes: dict[Path, Path | None] = dict.fromkeys(remove)
        for path, content in files.items():
            with _explaining(path):
                changes[path] = _staged(path, content, cleanup)
        for place, (path, staged) in enumerate(changes.items(), start=1):
            with _explaining(path):
                undone = place < len(changes) and path.is_file()
                kept = _staged(path, patiently(path, path.read_bytes), cleanup) if undone else None
                _put(staged, path)
            if place < len(changes):
                undoing.callback(_put_back, kept, path)
        undoing.pop_all()


def write_atomically(path: Path, content: Content) -> None:
    """Write beside the file and then rename, so that a failure leaves the old one. Text is UTF-8."""
    write_together({path: content})


def require_room(folder: Path, size: int = 0) -> None:
    """Make the folder, and raise now if `size` bytes could not be written there later.

    The probe is not made by tempfile, which on Windows tries a denied folder 2³¹ times.
    """
    with _explaining(folder), ExitStack() as cleanup:
        if folder.is_file():
            raise OSError(errno.ENOTDIR, "it is a file, not a folder")
        _staged(folder / "probe", b"0", cleanup)
        if shutil.disk_usage(folder).free < size:
            raise OSError(errno.ENOSPC, "")
