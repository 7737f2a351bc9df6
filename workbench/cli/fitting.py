"""The commands that fit: `fit` and `batch`."""

from pathlib import Path
from typing import Annotated, Any

import typer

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
from wellposed.cli.steps import (
    BAD_INPUT,
    NOT_CONVERGED,
    check_units,
    complain,
    deliver,
    load_tests,
    prepare_folder,
)
from wellposed.progress import say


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
) -> None:
    """Fit a test, or several jointly, by least squares and by sampling the posterior."""
    check_units(units)
    loaded = load_tests(tests, [model])
    prepare_folder(out, loaded, 1, restart)
    from wellposed.api import fit as estimation

    checkpoint = out / "fit.checkpoint" if out else None
    options: dict[str, Any] = {"ess": ess, "budget": budget, "lm_only": lm_only, "threads": threads}
    result = estimation.fit(loaded, model, noise, seed, checkpoint=checkpoint, progress=True, **options)
    deliver(result.in_units(units), out, as_json)


def batch(
    tests: Tests,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Each test goes into DIR/NAME.")],
    models: Models = None,
    noise: Noise = None,
    lm_only: LmOnly = False,
    seed: Seed = None,
    workers: Annotated[
        int | None, typer.Option(help="Local processes: by default one a core, 0 for none.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="An existing dask scheduler.")
    ] = None,
    reports: Annotated[bool, typer.Option(help="Write a report and figures for each fit.")] = True,
    ess: Ess = 1000,
    budget: Budget = None,
) -> None:
    """Fit each test on its own. A rerun skips what is finished."""
    from wellposed.api import batch as campaign
    from wellposed.text.terminal import describe_batch

    options: dict[str, Any] = {"reports": reports, "lm_only": lm_only, "ess": ess, "budget": budget}
    table = campaign.batch(
        tests, out, models, noise, seed, workers=workers, scheduler=scheduler, progress=True, **options
    )
    print(describe_batch(table))
    for row in table[table["status"] == "failed"].itertuples():
        complain(f"{row.name} failed: {row.message}")
    say(f"See {out / 'index.html'} and {out / 'summary.csv'}")
    statuses = set(table["status"])
    raise typer.Exit(
        BAD_INPUT if "failed" in statuses else NOT_CONVERGED if "not converged" in statuses else 0
    )
