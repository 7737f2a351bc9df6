"""The commands for files: `app`, `new`, `check`, `simulate`, `report` and `datasets`."""

import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

import wellposed as wp
from wellposed.cli.options import Model, Saved, Test, UnitChoice
from wellposed.cli.streams import BAD_INPUT, complain, load_tests, show_table
from wellposed.datasets.templates import CAMPAIGN, KINDS
from wellposed.forward.errors import InputError
from wellposed.progress import reporting, say


def new(
    kind: Annotated[str, typer.Argument(help="One of: " + ", ".join([*KINDS, CAMPAIGN]) + ".")],
    file: Annotated[Path | None, typer.Argument(help="The file to write. By default, KIND.toml.")] = None,
) -> None:
    """Write a commented test file, or a campaign's table of wells, to start from."""
    path = wp.new_test_file(kind, file)
    print(f"Wrote {path}. Edit it, then run: wellposed check {path}")


def _check_campaign(survey: "wp.SlugSurvey", table: str, folder: Path) -> None:
    from wellposed.text.layout import spelt

    try:
        print(spelt(str(survey), sys.stdout), flush=True)
    finally:
        survey.save()
    if survey.figures:
        say(f"Wrote {', '.join(survey.export(folder))} to {folder}")
    say(f"Confirm or correct the tests in {survey.list_file}, then run: wellposed batch {table} --out site")
    if survey.unread:
        raise typer.Exit(BAD_INPUT)


def check(
    test: Annotated[
        str, typer.Argument(metavar="TEST", help="A test file, a catalogue name or a table of wells.")
    ],
    model: Model = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="For the figures. By default, NAME-check.")
    ] = None,
) -> None:
    """Show what was read from a test, and draw its geometry and diagnostic plot.

    Of a table of wells, list and draw the slug tests in its files.
    """
    from wellposed.datasets.well_table import is_well_table

    folder = out or Path(f"{Path(test).stem}-check")
    if is_well_table(test):
        survey = wp.check(test, model)
        assert isinstance(survey, wp.SlugSurvey)
        _check_campaign(survey, test, folder)
        return
    (loaded,) = load_tests([test], [model])
    inspection = wp.check(loaded, model)
    print(inspection.description, flush=True)
    say(f"Wrote {', '.join(inspection.export(folder))} to {folder}")
    print(inspection.parameters)


def simulate(test: Test, model: Model = None) -> None:
    """Print the readings that the file's fixed parameters give, as CSV in SI units."""
    (loaded,) = load_tests([test], [model])
    with reporting(None):
        table = wp.simulate(loaded, model)
    show_table(table)
    for warning in table.attrs["warnings"]:
        complain(f"Warning: {warning}")


def report(
    result: Saved,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="By default, beside the result.")] = None,
    units: UnitChoice = None,
    docx: Annotated[bool, typer.Option("--docx", help="Also write report.docx, to edit in Word.")] = False,
    text: Annotated[
        Path | None,
        typer.Option(metavar="TEST", help="Take your text and logo from this test file, as it is now."),
    ] = None,
) -> None:
    """Rebuild report.html, the tables and the figures from a saved result."""
    with reporting(None):
        path = wp.write_report(result, out, units, docx=docx, text=text)
    print(f"Wrote {path} and {path.with_suffix('.docx')}" if docx else f"Wrote {path}")


def datasets(name: Annotated[str | None, typer.Argument(help="Show this entry in full.")] = None) -> None:
    """List the catalogue of published and synthetic tests."""
    print(wp.describe_catalogue(name))


def open_app(
    place: Annotated[
        str,
        typer.Argument(
            metavar="[TEST|FOLDER]",
            help="A test file, a catalogue name, or a folder to work in. By default, this folder.",
            show_default=False,
        ),
    ] = ".",
    example: Annotated[bool, typer.Option("--example", help="Put a synthetic test in the folder.")] = False,
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes a free one.")] = 0,
    browser: Annotated[bool, typer.Option(help="Open the page in the default browser.")] = True,
) -> None:
    """Open the workbench in the browser: drop in files, slide a curve, fit and decide."""
    if not all(map(find_spec, ("bokeh", "tomlkit"))):
        raise InputError(
            'the page needs the extra "app". In the folder of wellposed\'s source, run: pip install ".[app]"'
        )
    from wellposed.app.launch import open_place, serve

    serve(*open_place(Path(place), example), port, browser)
