"""The arguments and options that commands share."""

from pathlib import Path
from typing import Annotated

import typer

Test = Annotated[str, typer.Argument(metavar="TEST", help="A test file or a catalogue name.")]
Tests = Annotated[list[str], typer.Argument(metavar="TEST...", help="Test files or catalogue names.")]
Saved = Annotated[Path, typer.Argument(metavar="RESULT", help="A result.nc, or the folder that holds it.")]
Model = Annotated[str | None, typer.Option(help="A top boundary and modifiers, such as delayed+skin.")]
Models = Annotated[list[str] | None, typer.Option("--model", help="A model. Repeat it for each.")]
Noise = Annotated[str | None, typer.Option(help="field (the default), correlated or white.")]
Seed = Annotated[int | None, typer.Option(help="Reproduces everything. By default, a fresh one.")]
Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Write the result, tables, report and figures.")
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON in SI units.")]
LmOnly = Annotated[bool, typer.Option("--lm-only", help="Least squares alone, with no sampling.")]
Ess = Annotated[float, typer.Option(help="The effective sample size to reach.")]
Budget = Annotated[int | None, typer.Option(help="Stop after this many evaluations of the model.")]
Threads = Annotated[int | None, typer.Option(min=1, help="By default, one for each core.")]
Restart = Annotated[
    bool, typer.Option("--restart", help="Discard a checkpoint in --out, instead of resuming.")
]
UnitChoice = Annotated[
    str | None,
    typer.Option(
        "--units",
        help='si, metric (metres and days) or us, and single units: "us, T=gpd/ft". By default, the file\'s.',
    ),
]
