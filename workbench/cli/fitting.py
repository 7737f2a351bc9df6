"""The commands that fit: `fit`, `compare` and `batch`."""

import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

import wellposed as wp
from wellposed.cli.options import (
    Budget,
    Ess,
    Json,
    LmOnly,
    Model,
    Models,
    Noise,
    Out,
    Restart,
    Seed,
    Tests,
    Threads,
    UnitChoice,
)
from wellposed.cli.streams import BAD_INPUT, NOT_CONVERGED, complain, load_tests, show
from wellposed.forward.errors import InputError
from wellposed.progress import say

Workers = Annotated[int | None, typer.Option(help="Local processes: by default one a core, 0 for none.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="An existing dask scheduler.")]

_SEARCHED_FITS = 4
"""About how many fits a search saves."""


def _remove_checkpoints(out: Path) -> None:
    from wellposed.inference.sampling.checkpoint import checkpoints_in
    from wellposed.inference.saving.files import patiently

    for path in checkpoints_in(out):
        patiently(path, path.unlink)


def _prepare_folder(out: Path | None, tests: list["wp.WellTest"], fits: int, restart: bool) -> None:
    """Find out before sampling whether the result can be written."""
    from wellposed.inference.saving.files import require_room
    from wellposed.report.folder import check_free

    if out is None:
        if restart:
            complain("Warning: --restart has no effect without --out, since there is no checkpoint.")
        return
    readings = sum(len(observation.times) for test in tests for observation in test.observations)
    bytes_for_each = 2_000_000 + 66_000 * min(readings, 2500) + 100 * readings
    require_room(out, fits * bytes_for_each)
    check_free(out)
    if restart:
        _remove_checkpoints(out)


def _save(result: "wp.Result | wp.Comparison", out: Path, sampled: bool) -> None:
    with suppress(OSError):
        say(f"writing the result and the report to {out}")
    result.export(out)
    if sampled:
        with suppress(InputError):
            _remove_checkpoints(out)


def _deliver(
    result: "wp.Result | wp.Comparison", out: Path | None, as_json: bool, sampled: bool, noise: bool = False
) -> None:
    """The answer is printed first, so that a failure to write does not lose it. Nor may a closed pipe."""
    from wellposed.text.layout import spelt
    from wellposed.text.terminal import describe_result

    try:
        show(result if as_json else spelt(describe_result(result, noise), sys.stdout), as_json)
    finally:
        if out is not None:
            _save(result, out, sampled)
    if not result.converged:
        say(
            "The fit did not converge. Its result is saved all the same."
            if out
            else "The fit did not converge."
        )
        raise typer.Exit(NOT_CONVERGED)


def fit(
    tests: Tests,
    model: Model = None,
    noise: Noise = None,
    lm_only: LmOnly = False,
    seed: Seed = None,
    out: Out = None,
    as_json: Json = False,
    ess: Ess = 1000,
    budget: Budget = None,
    threads: Threads = None,
    restart: Restart = False,
    units: UnitChoice = None,
    show_noise: Annotated[
        bool, typer.Option("--show-noise", help="Also print the noise's own parameters.")
    ] = False,
    sampler: Annotated[
        str, typer.Option(help="auto, or emcee for its own moves only: a slow check.")
    ] = "auto",
) -> None:
    """Fit a test, or several jointly, by least squares and by sampling the posterior."""
    loaded = load_tests(tests, [model], units)
    _prepare_folder(out, loaded, 1, restart)
    checkpoint = out / "fit.checkpoint" if out else None
    result = wp.fit(
        loaded,
        model,
        noise,
        seed,
        lm_only=lm_only,
        ess=ess,
        budget=budget,
        checkpoint=checkpoint,
        threads=threads,
        progress=True,
        sampler=sampler,
    )
    _deliver(result.in_units(units), out, as_json, sampled=not lm_only, noise=show_noise)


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
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Search for the structure that the readings show, or rank the models that you name."""
    if models and len(models) < 2:
        raise InputError("a comparison needs two or more models. Give --model for each, or none to search.")
    loaded = load_tests(tests, models or [None], units)
    _prepare_folder(out, loaded, len(models) if models else _SEARCHED_FITS, restart)
    comparison = wp.compare(
        loaded,
        models or None,
        noise,
        seed,
        cross_validation=cross_validation,
        ess=ess,
        budget=budget,
        checkpoints=out,
        threads=threads,
        progress=True,
        workers=workers,
        scheduler=scheduler,
    )
    _deliver(comparison.in_units(units), out, as_json, sampled=True)


def _deliver_campaign(campaign: "wp.Campaign", out: Path) -> None:
    from wellposed.text.layout import spelt

    print(spelt(str(campaign), sys.stdout))
    say(f"See {out / 'report.html'} and {out / 'site.csv'}")
    say(f"To correct a test, edit {campaign.survey.list_file} and run this again.")
    if campaign.survey.unread or campaign.failures:
        raise typer.Exit(BAD_INPUT)
    if (campaign.fits["status"] == "not converged").any():
        raise typer.Exit(NOT_CONVERGED)


def batch(
    tests: Annotated[
        list[str],
        typer.Argument(metavar="TEST...", help="Test files or catalogue names, or one table of wells."),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Each test goes into DIR/NAME.")],
    models: Models = None,
    noise: Noise = None,
    lm_only: LmOnly = False,
    seed: Seed = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    reports: Annotated[
        bool | None, typer.Option(help="Write a report for each fit. By default, unless it is a campaign's.")
    ] = None,
    ess: Ess = 1000,
    budget: Budget = None,
    units: UnitChoice = None,
) -> None:
    """Fit each test on its own, or the slug tests of a table of wells. A rerun skips what is finished."""
    from wellposed.text.terminal import describe_batch

    table = wp.batch(
        tests,
        out,
        models,
        noise,
        seed,
        workers=workers,
        scheduler=scheduler,
        reports=reports,
        lm_only=lm_only,
        ess=ess,
        budget=budget,
        progress=True,
        units=units,
    )
    if isinstance(table, wp.Campaign):
        _deliver_campaign(table, out)
        return
    print(describe_batch(table))
    failed = table[table["status"] == "failed"]
    for row in failed.itertuples():
        complain(f"{row.name} failed: {row.message}")
    say(f"See {out / 'index.html'} and {out / 'summary.csv'}")
    if len(failed):
        raise typer.Exit(BAD_INPUT)
    if (table["status"] == "not converged").any():
        raise typer.Exit(NOT_CONVERGED)
