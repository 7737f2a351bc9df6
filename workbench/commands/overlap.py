"""`fit` on two cores at once. A short fit spends longer importing libraries than fitting.

While this process imports ArviZ, a helper fits as far as it can without it. While this one finishes the fit,
a second helper imports matplotlib, and later draws the report. The files are the same without either.
"""

import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from multiprocessing.connection import Connection
from typing import TYPE_CHECKING, Any

from wellposed.commands.helpers import Helper, helper
from wellposed.commands.importing import defer, load, without
from wellposed.datasets.welltest import WellTest
from wellposed.forward.compiled import announcing_compilation, load_runtime, using_threads
from wellposed.inference.problem import build_problem
from wellposed.presentation.sharing import processes, using_processes

if TYPE_CHECKING:
    from wellposed.inference.fitting import Start
    from wellposed.outputs import Files
    from wellposed.results import Result

_FOR_SAMPLING = ("wellposed.estimation", "arviz_stats.base")
_FOR_DRAWING = ("wellposed.figures", "arviz_plots.backend.matplotlib", "matplotlib.backends.backend_pdf")


def _get_ahead(
    tests: Sequence[WellTest],
    model: str | None,
    noise: str | None,
    options: Mapping[str, Any],
    threads: int | None,
    connection: Connection,
) -> "Start | None":
    """Fit until asked, or until the first diagnosis.

    A compilation is left to the command, which announces it. emcee imports scipy.stats if it can, for
    a move that is not used.
    """
    start, leave = None, partial(os._exit, 0)
    with without("scipy.stats", "arviz_stats"), suppress(ImportError), announcing_compilation(leave):
        from wellposed.inference.fitting import Settings, quiet_numerics, stages

        with using_threads(threads), quiet_numerics():
            for stage in stages(build_problem(tests, model, noise), Settings(**options)):
                start = stage
                if connection.poll():
                    break
    return start


def _draw(threads: int | None, connection: Connection) -> "Files":
    from wellposed.outputs import presentation_files
    from wellposed.report import compile_templates
    from wellposed.results import Result

    defer("fontTools.subset")  # It serves only a kind of font that our PDF files do not use.
    load(*_FOR_DRAWING)
    compile_templates()
    result = Result(*connection.recv())
    with using_processes(threads):
        return presentation_files(result)


@contextmanager
def fitted(
    tests: Sequence[WellTest],
    model: str | None,
    noise: str | None,
    options: Mapping[str, Any],
    threads: int | None,
    draws: bool,
) -> Iterator[tuple["Result", Helper | None]]:
    """The fit with these `Settings`, and if it `draws`, any helper that waits for its tree and its units.

    xarray would import dask and distributed only to find that no array is theirs. Once loaded, it
    remembers that they are there.
    """
    shared, fresh = processes(threads) > 1, "emcee" not in sys.modules and not options["lm_only"]
    with ExitStack() as helpers:
        if "xarray" not in sys.modules:
            helpers.enter_context(without("dask"))
        runner = drawer = None
        if shared:
            load_runtime()
        if shared and fresh:
            runner = helpers.enter_context(helper(partial(_get_ahead, tests, model, noise, options, threads)))
        if fresh:
            load(*_FOR_SAMPLING)
        from wellposed.estimation import result_of
        from wellposed.inference.fitting import Settings

        if runner:
            runner.ask()
        if shared and draws:
            drawer = helpers.enter_context(helper(partial(_draw, threads)))
        head_start = runner.answer if runner else None
        yield result_of(tests, model, noise, Settings(**options), threads, True, head_start), drawer
