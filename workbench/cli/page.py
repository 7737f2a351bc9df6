"""`wellposed app`. Nothing heavy is imported until it runs."""

from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from wellposed.forward.errors import InputError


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
