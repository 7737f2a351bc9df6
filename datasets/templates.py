"""Commented test files to start from. Each loads and fits as it is, on a few synthetic readings."""

from pathlib import Path

from wellposed.forward.errors import InputError, suggest

KINDS = (
    "pumping",
    "step",
    "recovery",
    "oscillatory",
    "constant-head",
    "slug",
    "pulse",
    "well-field",
    "layered",
)


def template(kind: str) -> str:
    """The text of a test file for one of `KINDS`."""
    if kind not in KINDS:
        raise InputError(f"Unknown kind of test '{kind}'. {suggest(kind, KINDS)}")
    return (Path(__file__).parent / "template_files" / f"{kind}.toml").read_text("utf-8")
