"""`new_test_file`."""

import os
from pathlib import Path

from wellposed.datasets.templates import CAMPAIGN, suffix_of, template
from wellposed.forward.errors import InputError
from wellposed.inference.saving.files import write_atomically


def new_test_file(kind: str, path: str | os.PathLike[str] | None = None) -> Path:
    """Write a commented test file to start from.

    Args:
        kind: Such as "pumping", "step" or "slug". docs/test-file.md lists them. "campaign" gives a table
            of wells.
        path: A file that does not exist yet. By default, KIND.toml, or wells.csv.

    Returns:
        The file's path.
    """
    text = template(kind)
    file = Path(path or ("wells.csv" if kind == CAMPAIGN else f"{kind}.toml"))
    if kind == CAMPAIGN and file.suffix.lower() != suffix_of(kind):
        raise InputError(f"{file}: a table of wells is written as CSV. Give a name that ends in .csv.")
    if file.exists():
        raise InputError(
            f"{file} exists already. Give another name: wellposed new {kind} NAME{suffix_of(kind)}"
        )
    write_atomically(file, text)
    return file
