"""Commented test files to start from. Each loads and fits as it is, on a few synthetic readings."""

from pathlib import Path

from wellposed.forward.errors import InputError, suggest

KINDS = (
    "pumping",
    "step",
    "recovery",
    "licence",
    "oscillatory",
    "constant-head",
    "packer",
    "slug",
    "pulse",
    "well-field",
    "layered",
)
CAMPAIGN = "campaign"
"""Not a test file, but the table of wells of a slug campaign."""


def suffix_of(kind: str) -> str:
    return ".csv" if kind == CAMPAIGN else ".toml"


def template(kind: str) -> str:
    """The text of a test file for one of `KINDS`, or of a table of wells."""
    if kind not in (*KINDS, CAMPAIGN):
        raise InputError(f"Unknown kind of test '{kind}'. {suggest(kind, (*KINDS, CAMPAIGN))}")
    return (Path(__file__).parent / "template_files" / f"{kind}{suffix_of(kind)}").read_text("utf-8")
