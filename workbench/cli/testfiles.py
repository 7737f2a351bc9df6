"""The commands for test files: `new`, `check`, `simulate` and `datasets`."""

from pathlib import Path
from typing import Annotated

import typer

from wellposed.cli.options import (
    Model,
    Test,
)
from wellposed.cli.steps import (
    load_tests,
    print_csv,
)
from wellposed.datasets.templates import KINDS, template
from wellposed.forward.errors import InputError
from wellposed.progress import reporting, say


def new(
    kind: Annotated[str, typer.Argument(help="One of: " + ", ".join(KINDS) + ".")],
    file: Annotated[Path | None, typer.Argument(help="The file to write. By default, KIND.toml.")] = None,
) -> None:
    """Write a commented test file to start from."""
    from wellposed.inference.saving.files import write_atomically

    text, path = template(kind), file or Path(f"{kind}.toml")
    if path.exists():
        raise InputError(f"{path} exists already. Give another name: wellposed new {kind} NAME.toml")
    write_atomically(path, text)
    print(f"Wrote {path}. Edit it, then run: wellposed check {path}")


def check(
    test: Test,
    model: Model = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="For the figures. By default, NAME-check.")
    ] = None,
) -> None:
    """Show what was read from a test, and draw its geometry and diagnostic plot."""
    (loaded,) = load_tests([test], [model])
    from wellposed.figures import check_figures
    from wellposed.report.folder import figure_files, write_files
    from wellposed.text.inspection import describe_test, describe_unknowns

    print(describe_test(loaded), flush=True)
    files, folder = figure_files(check_figures(loaded)), out or Path(f"{Path(test).stem}-check")
    write_files(files, folder)
    say(f"Wrote {', '.join(files)} to {folder}")
    print(describe_unknowns(loaded))


def simulate(test: Test, model: Model = None) -> None:
    """Print the readings that the file's fixed parameters give, as CSV in SI units."""
    (loaded,) = load_tests([test], [model])
    from wellposed.api.simulate import predictor
    from wellposed.text.tables import csv_text

    with reporting(None):
        predict = predictor(loaded, model)
        columns = (predict.observations.tolist(), predict.times.tolist(), predict()[0].tolist())
        warnings = predict.warnings()
    print_csv(csv_text(("observation", "time", "value"), zip(*columns, strict=True)))
    for warning in warnings:
        say(f"Warning: {warning}")


def datasets(name: Annotated[str | None, typer.Argument(help="Show this entry in full.")] = None) -> None:
    """List the catalogue of published and synthetic tests."""
    from wellposed.text.catalogue import describe_catalogue

    print(describe_catalogue(name))
