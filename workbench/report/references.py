"""The reference list of a report."""

import re
import tomllib
from importlib.resources import files

REFERENCES: dict[str, str] = tomllib.loads(
    files("wellposed.report").joinpath("references.toml").read_text("utf-8")
)


def cited_in(text: str) -> list[str]:
    """The references for every "Author 2019" or "Author (2019)" in a text, in alphabetical order."""
    plain = re.sub(r" \((\d{4})\)", r" \1", text)
    return [reference for name, reference in REFERENCES.items() if name in plain]
