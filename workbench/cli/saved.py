"""The commands that start from a saved result: `report`, `predict` and `design`."""

import filecmp
import json
from pathlib import Path
from typing import Annotated, Any

import typer

from wellposed.cli.options import (
    Json,
    Model,
    Saved,
    Seed,
    UnitChoice,
)
from wellposed.cli.steps import (
    load_tests,
    print_csv,
)
from wellposed.forward.errors import InputError
from wellposed.progress import reporting, say
from wellposed.text.layout import printable


def report(
    result: Saved,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="By default, beside the result.")] = None,
    units: UnitChoice = None,
) -> None:
    """Rebuild report.html, the tables and the figures from a saved result."""
    from wellposed.api.results import open_result
    from wellposed.report.folder import RESULT, presentation_files, write_files

    opened, folder = open_result(result), out or (result if result.is_dir() else result.parent)
    if (there := folder / RESULT).is_file() and not filecmp.cmp(
        there, result / RESULT if result.is_dir() else result
    ):
        raise InputError(
            f"{folder} holds another result, whose report this would replace. Give another --out."
        )
    with reporting(None):
        write_files(presentation_files(opened.in_units(units)), folder)
    print(f"Wrote {folder / 'report.html'}")


def predict(
    result: Saved,
    time: Annotated[list[str], typer.Option(help='A time, such as "30 d". Repeat it for each.')],
    distance: Annotated[str | None, typer.Option(help="By default, the pumped well.")] = None,
    depth: Annotated[str | None, typer.Option(help="By default, the whole thickness.")] = None,
    rate: Annotated[str | None, typer.Option(help="A constant rate. By default, that of the test.")] = None,
    observation: Annotated[str | None, typer.Option(help="A fitted well, in place of --distance.")] = None,
    angle: Annotated[str | None, typer.Option(help='From the x axis, such as "90 deg".')] = None,
    x: Annotated[str | None, typer.Option("--x", help="With --y, a position in place of --distance.")] = None,
    y: Annotated[str | None, typer.Option("--y", help="See --x.")] = None,
    readings: Annotated[bool, typer.Option("--readings", help="What would be read, noise included.")] = False,
) -> None:
    """Print drawdown with its 95 % band from a saved result, as CSV in SI units."""
    from wellposed.api.results import open_result
    from wellposed.text.tables import to_csv

    place: dict[str, Any] = {"depth": depth, "observation": observation, "angle": angle, "x": x, "y": y}
    with reporting(None):
        table = open_result(result).predict(time, distance, rate=rate, readings=readings, **place)
    print_csv(to_csv(table))
    for sentence in table.attrs["assumptions"]:
        say(printable(f"Assumed: {sentence}"))


def design(
    source: Annotated[
        str, typer.Argument(metavar="TEST|RESULT", help="A planned test, or a saved fit to add to.")
    ],
    sigma: Annotated[str | None, typer.Option(help='The noise of a reading, such as "3 mm".')] = None,
    period: Annotated[list[str] | None, typer.Option(help="A candidate period. Repeat it for each.")] = None,
    duration: Annotated[list[str] | None, typer.Option(help="A candidate duration.")] = None,
    distance: Annotated[
        list[str] | None, typer.Option(help="A candidate distance of the observation.")
    ] = None,
    depth: Annotated[list[str] | None, typer.Option(help="A candidate depth of the observation.")] = None,
    model: Model = None,
    seed: Seed = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write the table and the figure.")] = None,
    as_json: Json = False,
) -> None:
    """Rank candidate periods, durations and positions by the information they are expected to give."""
    saved = source.endswith(".nc") or Path(source).is_dir()
    start = source if saved else load_tests([source], [model])[0]
    from wellposed.api import design as planning

    choices: dict[str, Any] = {
        "periods": period,
        "durations": duration,
        "distances": distance,
        "depths": depth,
    }
    plan = planning.design(start, sigma, model=model, seed=seed, progress=True, **choices)
    print(json.dumps(plan.to_dict(), indent=2) if as_json else plan)
    if out:
        plan.export(out)
