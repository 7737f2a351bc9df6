"""The steps that commands share. Test files are read before anything heavy is imported."""

import json
import sys
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from wellposed.forward.errors import InputError
from wellposed.progress import say
from wellposed.text.layout import printable

if TYPE_CHECKING:
    from wellposed.api.results import Comparison, Result
    from wellposed.datasets.welltest import WellTest

BAD_INPUT, NOT_CONVERGED, INTERRUPTED = 2, 3, 130


def load_tests(sources: list[str], models: list[str | None]) -> list["WellTest"]:
    from wellposed.datasets.loading import load
    from wellposed.forward.models import parse_model

    for model in filter(None, models):
        parse_model(model)
    tests = [load(source, model=models[0]) for source in sources]
    for test in tests:
        check_units(test.report_units)
    return tests


def prepare_folder(out: Path | None, tests: list["WellTest"], fits: int, restart: bool) -> None:
    """Find out before sampling whether the result can be written."""
    from wellposed.inference.saving.files import require_room

    if out is not None:
        readings = sum(len(observation.times) for test in tests for observation in test.observations)
        require_room(out, fits * (2_000_000 + 66_000 * min(readings, 2500) + 100 * readings))
        if restart:
            _remove_checkpoints(out)


def _remove_checkpoints(out: Path) -> None:
    from wellposed.inference.saving.files import patiently

    for path in out.glob("*.checkpoint"):
        patiently(path, path.unlink)


def deliver(result: "Result | Comparison", out: Path | None, as_json: bool) -> None:
    """The answer is printed first, so that a failure to write does not lose it."""
    print(json.dumps(result.to_dict(), indent=2) if as_json else result, flush=True)
    if out is not None:
        say(f"writing the result and the report to {out}")
        result.export(out)
        if "posterior" in result.tree or "model_1" in result.tree:
            with suppress(InputError):
                _remove_checkpoints(out)
    if not result.converged:
        say("The fit did not converge." + " Its result is saved all the same." * bool(out))
        raise typer.Exit(NOT_CONVERGED)


def check_units(units: str | Mapping[str, str] | None) -> None:
    """Refuse a wrong choice of units before the work, not after it."""
    from wellposed.text.units import parse_choice

    parse_choice(units or "")


def print_csv(text: str) -> None:
    """CSV that goes to a file or a pipe is UTF-8, whatever the code page."""
    if hasattr(sys.stdout, "reconfigure") and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8")
    print(text, end="", flush=True)


def complain(message: str) -> None:
    say(printable(message))
