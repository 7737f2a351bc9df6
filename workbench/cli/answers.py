"""The commands that answer a question: `classical`, `predict`, `forecast`, `yield` and `design`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import wellposed as wp
from wellposed.cli.options import Json, Model, Noise, Saved, Seed, Test, UnitChoice
from wellposed.cli.streams import complain, load_tests, show, show_table
from wellposed.forward.errors import InputError
from wellposed.progress import reporting, say

if TYPE_CHECKING:
    from wellposed.api.answers import AnswerOfResult

Steps = Annotated[list[str] | None, typer.Option(metavar='"TIME, RATE"', help="Repeat it for each.")]
Duration = Annotated[str, typer.Option(metavar="TIME", help='How long the well pumps, such as "20 yr".')]
OtherWells = Annotated[
    list[str] | None,
    typer.Option("--other-well", metavar='"X, Y, RATE"', help="Repeat it for each. By default, the test's."),
]
WhichTest = Annotated[str | None, typer.Option(metavar="NAME", help="In a joint fit, whose well is meant.")]
Unseen = Annotated[
    str | None,
    typer.Option(
        metavar="CHANCES",
        help='Of a barrier, strip, closed aquifer or source beyond the test\'s reach: "off", or such as '
        '"barrier 30 %, closed 0".',
    ),
]
WithReport = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Save this answer with the result, and write the report.")
]


def _fields(text: str, option: str, *forms: tuple[str, ...]) -> dict[str, str]:
    """The comma-separated fields of an option, under the keys of the form that has as many."""
    parts = [part.strip() for part in text.split(",")]
    for keys in forms:
        if len(keys) == len(parts) and all(parts):
            return dict(zip(keys, parts, strict=True))
    wanted = " or ".join('"' + ", ".join(keys).upper() + '"' for keys in forms)
    raise InputError(
        f"{option}: '{text}' is not {wanted}. Separate the values by commas, and use points in numbers."
    )


def _other_wells(given: list[str] | None) -> list[dict[str, str]] | None:
    return [_fields(text, "--other-well", ("x", "y", "rate")) for text in given] if given else None


def _well(text: str) -> dict[str, Any]:
    fields = _fields(text, "--well", ("x", "y"), ("x", "y", "top", "bottom"), ("name",))
    if "top" not in fields:
        return fields
    return {"x": fields["x"], "y": fields["y"], "screen": [fields["top"], fields["bottom"]]}


def _steps(given: list[str] | None) -> list[list[str]] | None:
    return [list(_fields(text, "--step", ("time", "rate")).values()) for text in given] if given else None


def _deliver(answer: "AnswerOfResult", out: Path | None, as_json: bool) -> None:
    try:
        show(answer, as_json)
    finally:
        if out is not None:
            answer.export(out)
    if out is not None:
        say(f"Wrote {out / 'report.html'}")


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
    (loaded,) = load_tests([test], [None], units)
    answer = wp.classical(loaded, windows.get("") or windows, units=units)
    show(answer, as_json)
    if out is not None:
        from wellposed.report.folder import figure_files, write_files

        write_files(figure_files({name: draw() for name, draw in answer.figures.items()}), out)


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
    step: Steps = None,
    test: WhichTest = None,
) -> None:
    """Print drawdown with its 95 % band from a saved result, as CSV in SI units."""
    steps = _steps(step)
    with reporting(None):
        table = wp.open_result(result).predict(
            time,
            distance,
            depth=depth,
            observation=observation,
            rate=rate,
            steps=steps,
            test=test,
            angle=angle,
            x=x,
            y=y,
            readings=readings,
        )
    if warning := table.attrs["do_not_quote"]:
        complain(warning)
    show_table(table, warning)
    for sentence in table.attrs["assumptions"]:
        complain(f"Assumed: {sentence}")


def forecast(
    result: Saved,
    duration: Duration,
    rate: Annotated[str | None, typer.Option(help="A constant rate. By default, that of the test.")] = None,
    step: Steps = None,
    at: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PLACE", help='An observation, a distance, or "X, Y". By default, the test\'s wells.'
        ),
    ] = None,
    other_wells: OtherWells = None,
    time: Annotated[list[str] | None, typer.Option(help="A time for the table. Repeat it for each.")] = None,
    unseen_boundaries: Unseen = None,
    test: WhichTest = None,
    out: WithReport = None,
    as_json: Json = False,
    units: UnitChoice = None,
) -> None:
    """Forecast drawdown and stream depletion from a fit or a comparison, as a table, curves and a map."""
    steps = _steps(step)
    places = [_fields(text, "--at", ("x", "y")) if "," in text else text for text in at or []]
    wells = _other_wells(other_wells)
    opened = wp.open_result(result).in_units(units)
    with reporting(None):
        answer = wp.forecast(
            opened,
            duration,
            rate=rate,
            steps=steps,
            at=places,
            other_wells=wells,
            times=time or None,
            test=test,
            unseen_boundaries=unseen_boundaries,
        )
        _deliver(answer, out, as_json)


def well_yield(
    result: Saved,
    duration: Duration,
    available_drawdown: Annotated[
        str | None, typer.Option(metavar="LENGTH", help="How far the level in the well may fall.")
    ] = None,
    target: Annotated[
        list[str] | None,
        typer.Option(
            metavar='"PLACE, DRAWDOWN"',
            help="To dewater: the least drawdown at an observation, a distance, X, Y, or X, Y, DEPTH.",
        ),
    ] = None,
    well: Annotated[
        list[str] | None,
        typer.Option(
            metavar='"X, Y"',
            help="A dewatering well, perhaps with its screen's TOP, BOTTOM. By default, the tested well.",
        ),
    ] = None,
    reliability: Annotated[
        float, typer.Option(help="The chance that the rate keeps within the limits, or reaches the targets.")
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
        str | None, typer.Option(metavar="LENGTH", help="If the test states none, and of new wells.")
    ] = None,
    unseen_boundaries: Unseen = None,
    test: WhichTest = None,
    out: WithReport = None,
    as_json: Json = False,
    units: UnitChoice = None,
) -> None:
    """Find the rate that the well can keep up, or with --target the rate that dewatering needs."""
    target_forms = ("place", "drawdown"), ("x", "y", "drawdown"), ("x", "y", "depth", "drawdown")
    targets = [_fields(text, "--target", *target_forms) for text in target or []]
    dewatering_wells = [_well(text) for text in well or []]
    forms = ("place", "limit"), ("x", "y", "limit")
    limits = [_fields(text, "--neighbour", *forms) for text in neighbour or []]
    wells = _other_wells(other_wells)
    opened = wp.open_result(result).in_units(units)
    with reporting(None):
        answer = wp.well_yield(
            opened,
            available_drawdown,
            duration,
            reliability=reliability,
            neighbours=limits,
            depletion=depletion,
            other_wells=wells,
            well_radius=well_radius,
            targets=targets,
            wells=dewatering_wells,
            test=test,
            unseen_boundaries=unseen_boundaries,
        )
        _deliver(answer, out, as_json)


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
    noise: Noise = None,
    seed: Seed = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write the table and the figure.")] = None,
    as_json: Json = False,
) -> None:
    """Rank candidate periods, durations and positions by the information they are expected to give."""
    answer = wp.design(
        source,
        sigma,
        periods=period,
        durations=duration,
        distances=distance,
        depths=depth,
        model=model,
        seed=seed,
        progress=True,
        noise=noise,
    )
    show(answer, as_json)
    if out:
        answer.export(out)
