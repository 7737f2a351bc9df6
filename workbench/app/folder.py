"""The one folder that the page may read and write."""

import re
from dataclasses import dataclass
from itertools import count
from pathlib import Path, PureWindowsPath

from wellposed import InputError
from wellposed.inference.saving.files import write_atomically

_UNSAFE = re.compile(r'[<>:"|?*]')
_RESERVED = re.compile(r"(?i)(con|prn|aux|nul|com\d|lpt\d) *(\.|$)")
_NOT_READINGS = (".toml", ".nc", ".md", ".pdf", ".png", ".jpg", ".jpeg", ".py", ".docx", ".zip", ".json")


@dataclass(frozen=True)
class Folder:
    """`root` is absolute, with its links resolved."""

    root: Path

    def path(self, name: str) -> Path:
        """The path of a name that is relative to the folder. One that leads out of it is refused.

        A backslash separates folders on Windows and is a letter elsewhere. Both readings must stay inside.
        """
        try:
            if name.isprintable() and not name.startswith("~/") and not PureWindowsPath(name).drive:
                readings = [(self.root / each).resolve() for each in (name, name.replace("\\", "/"))]
                if all(path.is_relative_to(self.root) for path in readings):
                    return readings[0] if readings[0].exists() else readings[1]
        except (OSError, RuntimeError):
            pass
        raise InputError(
            f"{name!r:.200} is outside the folder {self.root.name}, and the page keeps within it. "
            "Drop the file on the page, which copies it in."
        )

    def write(self, name: str, content: bytes | str) -> None:
        """Replace a file by a whole new one, or else leave it as it was."""
        write_atomically(self.path(name), content)

    def receive(self, name: str, content: bytes) -> str:
        """Keep an uploaded file, and return its name here. No other file is ever replaced."""
        if re.search(r"[/\\]", name) or name.startswith(".") or not name.strip() or not name.isprintable():
            raise InputError(f"{name!r:.200} is not the name of a file. Rename it, and drop it again.")
        if not content:
            raise InputError(f"{name} is empty. Export it again.")
        safe = Path("_" * bool(_RESERVED.match(name)) + _UNSAFE.sub("_", name).strip(" ."))
        stem, suffix = safe.stem.encode()[:150].decode(errors="ignore"), safe.suffix[:12]
        for number in count(1):
            candidate = f"{stem}{suffix}" if number == 1 else f"{stem}-{number}{suffix}"
            path = self.root / candidate
            if path.is_symlink():
                continue
            if not path.exists():
                self.write(candidate, content)
                break
            if path.is_file() and path.stat().st_size == len(content) and path.read_bytes() == content:
                break
        return candidate

    def _files(self) -> list[str]:
        """The folder's own visible files, newest first."""
        found = [
            path
            for path in self.root.iterdir()
            if not path.name.startswith((".", "~$"))
            and path.is_file()
            and path.resolve().is_relative_to(self.root)
        ]
        return [path.name for path in sorted(found, key=lambda path: -path.stat().st_mtime)]

    def tests(self) -> list[str]:
        """The test files, newest first."""
        return [name for name in self._files() if name.lower().endswith(".toml") and name != "pyproject.toml"]

    def data_files(self) -> list[str]:
        """The files that may hold readings."""
        return sorted(name for name in self._files() if not name.lower().endswith(_NOT_READINGS))

    def unused_name(self, stem: str, suffix: str) -> str:
        names = (f"{stem}-{number}{suffix}" if number > 1 else f"{stem}{suffix}" for number in count(1))
        return next(name for name in names if not (self.root / name).exists())
