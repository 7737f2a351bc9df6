"""`new_test_file`."""

import os
from pathlib import Path

from wellposed.datasets.templates import template
from wellposed.forward.errors import InputError
from wellposed.inference.saving.files import write_atomically


def new_test_file(kind: str, path: str | os.PathLike[str] | None = None) -> Path:
    """Write a commented test file to start from.

    Args:
        kind: Such as "pumping", "step" or "slug". docs/test-file.md lists them.
        path: A file that does not exist yet. By default, KIND.toml.

    Returns:
        The file's path.
    """
    text = template(kind)
    file = Path(path or f"{kind}.toml")
    if file.exists():
        raise InputError(f"{file} exists already. Give another name: wellposed new {kind} NAME.toml")
    write_atomically(file, text)
    return file
