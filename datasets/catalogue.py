"""Published and synthetic tests that load by name. Each is a test file in `entries/`.

`entries/index.toml` holds what is known about them: credit, licence, source and published estimates.
"""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from types import MappingProxyType
from typing import Any

_FOLDER = Path(__file__).parent / "entries"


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
