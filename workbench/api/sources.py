"""What the public functions accept as a test."""

import os
from collections.abc import Iterable
from typing import TypeAlias

from wellposed.datasets.loading import load
from wellposed.datasets.welltest import WellTest
from wellposed.forward.errors import InputError

Source: TypeAlias = WellTest | str | os.PathLike[str]
"""A test, the path of a test file, or a catalogue name."""


def as_test(source: Source, model: str | None = None) -> WellTest:
    """`model` decides which depths a file may use, so it is needed while loading."""
    if isinstance(source, WellTest):
        return source
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"{type(source).__name__} is not a test. Give a path, or use load or build_test.")
    return load(os.fspath(source), model=model)


def as_sources(sources: Source | Iterable[Source]) -> list[Source]:
    """One source or several, as a list that is not empty."""
    many = [*sources] if isinstance(sources, Iterable) and not isinstance(sources, str) else [sources]
    if not many:
        raise InputError("no test was given. Give at least one.")
    return many
