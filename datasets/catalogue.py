"""Published and synthetic tests that load by name. Each is a test file in `entries/`.

Its measurements are bundled, in WELLPOSED_DATA, or fetched once by pooch.

`entries/index.toml` holds what is known about them: credit, licence, source and published estimates.
"""

import os
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from types import MappingProxyType
from typing import Any

from wellposed.forward.errors import InputError

_FOLDER = Path(__file__).parent / "entries"
HOST = "https://raw.githubusercontent.com"


@dataclass(frozen=True)
class PublishedEstimate:
    """Parameter values in SI units from one source, with its RMSE and 95 % limits where it gives them."""

    source: str
    values: Mapping[str, float]
    rmse: float | None = None
    limits: Mapping[str, tuple[float, float]] = field(default_factory=dict)


@dataclass(frozen=True)
class Entry:
    """One test of the catalogue. `truth` holds the SI values that a synthetic record was made from.

    `upstream` is the repository, commit and folder of the data files, and `checksums` their SHA-256.
    `obtain` says how to get data that have no file to download. Tests of one site share a `folder` of
    data; the others have one of their own name.
    """

    name: str
    title: str
    kind: str
    model: str
    credit: str
    licence: str
    published: tuple[PublishedEstimate, ...] = ()
    synthetic: bool = False
    truth: Mapping[str, float] = field(default_factory=dict)
    remarks: str = ""
    upstream: str = ""
    checksums: Mapping[str, str] = field(default_factory=dict)
    obtain: str = ""
    folder: str = ""

    @property
    def bundled(self) -> bool:
        """Whether the readings come with the package, so that the entry works offline."""
        return not self.upstream and not self.obtain

    @property
    def path(self) -> Path:
        """The entry's test file."""
        return _FOLDER / f"{self.name}.toml"


def _entry(name: str, table: dict[str, Any]) -> Entry:
    published = tuple(
        PublishedEstimate(
            row["source"],
            row["values"],
            row.get("rmse"),
            {key: (low, high) for key, (low, high) in row.get("limits", {}).items()},
        )
        for row in table.pop("published", ())
    )
    table.setdefault("folder", name)
    return Entry(name, published=published, **table)


ENTRIES: Mapping[str, Entry] = MappingProxyType(
    {
        name: _entry(name, table)
        for name, table in tomllib.loads((_FOLDER / "index.toml").read_text("utf-8")).items()
    }
)


def locate(entry: Entry, name: str) -> Path:
    """The path of one of an entry's data files."""
    if entry.bundled:
        return entry.path.parent / name
    folder = os.environ.get("WELLPOSED_DATA")
    if folder and (path := Path(folder).expanduser() / entry.folder / name).is_file():
        return path
    where = (
        f"{folder}/{entry.folder}/"
        if folder
        else f"a folder {entry.folder}/, and set WELLPOSED_DATA to its parent"
    )
    if not entry.upstream:
        raise InputError(f"{name} cannot be downloaded. {entry.obtain} Put it in {where}.")

    import pooch

    address = f"{HOST}/{entry.upstream}"
    cache = Path(os.environ.get("WELLPOSED_CACHE") or pooch.os_cache("wellposed")) / entry.folder
    download = pooch.HTTPDownloader(timeout=20)
    try:
        return Path(
            pooch.retrieve(f"{address}/{name}", entry.checksums[name], name, cache, downloader=download)
        )
    except (OSError, ValueError) as error:
        cause = "its checksum is wrong" if "hash" in str(error) else type(error).__name__
        wanted = ", ".join(f"{address}/{file}" for file in entry.checksums)
        raise InputError(
            f"{name} could not be downloaded ({cause}). Get {wanted}. Put the data in {where}."
        ) from None
