"""The commands that lead to a decision: `compare`, `classical`, `forecast` and `yield`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from wellposed.cli.options import (
    Budget,
    Json,
    Models,
    Noise,
    Out,
    Restart,
    Saved,
    Seed,
    Test,
    Tests,
    Threads,
    UnitChoice,
)
from wellposed.cli.steps import check_units, deliver, load_tests, prepare_folder
from wellposed.forward.errors import InputError
from wellposed.progress import reporting, say

if TYPE_CHECKING:
    from wellposed.api.answers import Answer
    from wellposed.api.results import Comparison, Result

_SEARCHED_FITS = 4

Duration = Annotated[str, typer.Option(metavar="TIME", help='How long the well pumps, such as "20 yr".')]
OtherWells = Annotated[
    list[str] | None,
    typer.Option("--other-well", metavar='"X, Y, RATE"', help="Repeat it for each. By default, the test's."),
]
WhichTest = Annotated[str | None, typer.Option(metavar="NAME", help="In a joint fit, whose well is meant.")]
WithReport = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Write the report with this answer in it.")
]


def _fields(text: str, option: str, *forms: tuple[str, ...]) -> dict[str, str]:
    """The comma-separated fields of an option, under the keys of the form that has as many."""
    parts = [part.strip() for part in text.split(",")]
    for keys in forms:
        if len(keys) == len(parts) and all(parts):
            return dict(zip(keys, parts, strict=True))
    wanted = " or ".join('"' + ", ".join(keys).upper() + '"' for keys in forms)
    raise InputError(
        f"{option}: '{text}' is not {wanted}. Part the values by commas, and use points in numbers."
    )


def _other_wells(given: list[str] | None) -> list[dict[str, str]] | None:
    return [_fields(text, "--other-well", ("x", "y", "rate")) for text in given] if given else None


def _opened(result: Path, units: str | None) -> "Result | Comparison":
    check_units(units)
    from wellposed.api.results import open_result

    return open_result(result).in_units(units)


def _show(answer: "Answer", as_json: bool) -> None:
    print(json.dumps(answer.to_dict(), indent=2) if as_json else answer, flush=True)


def _report(result: "Result | Comparison", answer: "Answer", out: Path | None) -> None:
    if out is not None:
        result.export(out, [answer.section()])
        say(f"Wrote {out / 'report.html'}")


def compare(
    tests: Tests,
    models: Models = None,
    noise: Noise = None,
    seed: Seed = None,
    out: Out = None,
    as_json: Json = False,
    cross_validation: Annotated[
        str | None,
        typer.Option(help="Leave out blocks of time, each well, or none (the default of a search)."),
    ] = None,
    ess: Annotated[
        float | None, typer.Option(help="The effective sample size: 1000, or 400 in a search.")
    ] = None,
    budget: Budget = None,
    threads: Threads = None,
    restart: Restart = False,
    units: UnitChoice = None,
    workers: Annotated[
        int | None, typer.Option(help="Local processes: by default one a core, 0 for none.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="An existing dask scheduler.")
    ] = None,
) -> None:
    """Search for the structure that the readings show, or rank the models that you name."""
    if models and len(models) < 2:
        raise InputError("a comparison needs two or more models. Give --model for each, or none to search.")
    check_units(units)
    loaded = load_tests(tests, [*models] if models else [None])
    prepare_folder(out, loaded, len(models) if models else _SEARCHED_FITS, restart)
    from wellposed.api import compare as comparing

    options: dict[str, Any] = {"ess": ess, "budget": budget, "threads": threads, "progress": True}
    options |= {"cross_validation": cross_validation, "workers": workers, "scheduler": scheduler}
    comparison = comparing.compare(loaded, models or None, noise, seed, checkpoints=out, **options)
    deliver(comparison.in_units(units), out, as_json)


def classical(
    test: Test,
    window: Annotated[
        list[str] | None,
        typer.Option(metavar='"[WELL,] FROM, TO"', help="The times to fit. By default, each method chooses."),
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write the figure.")] = None,
    as_json: Json = False,
    units: UnitChoice = None,
) -> None:
    """Give the straight-line answers, such as Cooper-Jacob and Bouwer-Rice, and the flow regimes."""
    given = [_fields(text, "--window", ("from", "to"), ("well", "from", "to")) for text in window or []]
    windows = {fields.get("well", ""): (fields["from"], fields["to"]) for fields in given}
    if len(given) > 1 and ("" in windows or len(windows) < len(given)):
        raise InputError("--window: give one for all wells, or one for each of some wells by name.")
    (loaded,) = load_tests([test], [None])
    from wellposed.api import classical as straight_lines
    from wellposed.report.folder import figure_files, write_files

    answer = straight_lines.classical(loaded, windows.get("") or windows, units=units)
    _show(answer, as_json)
    if out is not None:
        write_files(figure_files({name: draw() for name, draw in answer.figures.items()}), out)


def forecast(
    result: Saved,
    duration: Duration,
    rate: Annotated[str | None, typer.Option(help="A constant rate. By default, that of the test.")] = None,
    step: Annotated[
        list[str] | None, typer.Option(metavar='"TIME, RATE"', help="Repeat it for each.")
    ] = None,
    at: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PLACE", help='An observation, a distance, or "X, Y". By default, the test\'s wells.'
        ),
    ] = None,
    other_wells: OtherWells = None,
    time: Annotated[list[str] | None, typer.Option(help="A time for the table. Repeat it for each.")] = None,
    test: WhichTest = None,
    out: WithReport = None,
    as_json: Json = False,
    units: UnitChoice = None,
) -> None:
    """Forecast drawdown and stream depletion from a fit or a comparison, as a table, curves and a map."""
    steps = [list(_fields(text, "--step", ("time", "rate")).values()) for text in step] if step else None
    places = [_fields(text, "--at", ("x", "y")) if "," in text else text for text in at or []]
    wells, opened = _other_wells(other_wells), _opened(result, units)
    from wellposed.api import forecast as forecasting

    with reporting(None):
        answer = forecasting.forecast(
            opened,
            duration,
            rate=rate,
            steps=steps,
            at=places,
            other_wells=wells,
            times=time or None,
            test=test,
        )
        _show(answer, as_json)
        _report(opened, answer, out)


def well_yield(
    result: Saved,
    available_drawdown: Annotated[
        str, typer.Option(metavar="LENGTH", help="How far the level in the well may fall.")
    ],
    duration: Duration,
    reliability: Annotated[
        float, typer.Option(help="The chance that the rate keeps within the limits.")
    ] = 0.9,
    neighbour: Annotated[
        list[str] | None,
        typer.Option(
            metavar='"PLACE, LIMIT"', help="The most drawdown at an observation, a distance, or X, Y."
        ),
    ] = None,
    depletion: Annotated[
        str | None, typer.Option(metavar="RATE", help="The most that a stream may lose.")
    ] = None,
    other_wells: OtherWells = None,
    well_radius: Annotated[
        str | None, typer.Option(metavar="LENGTH", help="If the test states none.")
    ] = None,
    test: WhichTest = None,
    out: WithReport = None,
    as_json: Json = False,
    units: UnitChoice = None,
) -> None:
    """Find the rate that the well can keep up, from a fit or a comparison."""
    limits = [
        _fields(text, "--neighbour", ("place", "limit"), ("x", "y", "limit")) for text in neighbour or []
    ]
    options: dict[str, Any] = {"reliability": reliability, "neighbours": limits, "depletion": depletion}
    options |= {"other_wells": _other_wells(other_wells), "well_radius": well_radius, "test": test}
    opened = _opened(result, units)
    from wellposed.api import well_yield as rating

    with reporting(None):
        answer = rating.well_yield(opened, available_drawdown, duration, **options)
        _show(answer, as_json)
        _report(opened, answer, out)
