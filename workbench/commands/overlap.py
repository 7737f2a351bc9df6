"""`fit` on two cores at once. A short fit spends longer importing libraries than fitting.

While this process imports scipy.stats, a helper fits as far as it can without it. While this one imports
xarray and matplotlib, a second helper goes on from there. The result is the same without either.
"""

import os
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial
from multiprocessing.connection import Connection
from typing import TYPE_CHECKING, Any

from wellposed.commands.helpers import Helper, helper
from wellposed.commands.importing import defer, load, without
from wellposed.datasets.welltest import WellTest
from wellposed.forward.compiled import announcing_compilation, load_runtime, using_threads
from wellposed.inference.condensing import condensed
from wellposed.inference.problem import Problem, build_problem
from wellposed.presentation.sharing import processes

if TYPE_CHECKING:
    from wellposed.inference.assessment.verdict import Assessment
    from wellposed.inference.fitting import Start
    from wellposed.results import Result

_FOR_DIAGNOSIS = ("scipy.stats", "scipy.signal", "wellposed.inference.assessment.verdict")
_FOR_THE_RESULT = ("wellposed.estimation", "arviz_stats.base")
_FOR_DRAWING = ("wellposed.figures", "arviz_plots.backend.matplotlib", "matplotlib.backends.backend_pdf")


def _get_ahead(
    build: Callable[[], Problem], options: Mapping[str, Any], before: Helper | None, connection: Connection
) -> "tuple[Start, Assessment | None] | None":
    """Go on from the helper `before` this one, until asked. The first can go only up to a diagnosis.

    emcee imports scipy.stats if it can, and ArviZ xarray, for parts that are not used here. A compilation is
    left to the command, which announces it. So is the assessment of a long record, which is large to send.
    """
    start, leave = None, partial(os._exit, 0)
    absent = ("xarray", "arviz_base") if before else ("scipy.stats", "arviz_stats")
    with without(*absent), suppress(ImportError), announcing_compilation(leave):
        from wellposed.inference.fitting import Settings, quiet_numerics, run_fit, stages

        if before:
            before.ask()
        with quiet_numerics():
            problem, settings = build(), Settings(**options)
            earlier = before.answer() if before else None
            for start in stages(problem, settings, earlier[0] if earlier else None):
                if start.draws and condensed(problem) is problem:
                    from wellposed.inference.assessment.verdict import assess

                    settings = replace(settings, checkpoint=None)
                    return start, assess(run_fit(problem, settings, lambda status: None, start))
                if connection.poll():
                    break
    return (start, None) if start else None


def _prepare_to_draw() -> None:
    defer("fontTools.subset")  # It serves only a kind of font that our PDF files do not use.
    load(*_FOR_DRAWING)
    from wellposed.report import compile_templates

    compile_templates()


def fitted(
    tests: Sequence[WellTest],
    model: str | None,
    noise: str | None,
    options: Mapping[str, Any],
    threads: int | None,
    draws: bool,
) -> "Result":
    """The fit with these `Settings`. If the command `draws` it, what that needs is imported meanwhile.

    xarray would import dask and distributed only to find that no array is theirs. Once loaded, it
    remembers that they are there.
    """
    work = partial(_get_ahead, partial(build_problem, tests, model, noise), options)
    with ExitStack() as helpers, using_threads(threads):
        last = None
        if "xarray" not in sys.modules:
            helpers.enter_context(without("dask"))
        if "emcee" not in sys.modules and not options["lm_only"]:
            if processes(threads) > 1:
                load_runtime()
                first = helpers.enter_context(helper(partial(work, None)))
                load(*_FOR_DIAGNOSIS)
                last = helpers.enter_context(helper(partial(work, first)))
            load(*_FOR_THE_RESULT)
        if last and draws:
            _prepare_to_draw()
        from wellposed.estimation import result_of
        from wellposed.inference.fitting import Settings

        if last:
            last.ask()
        return result_of(
            tests, model, noise, Settings(**options), threads, True, last.answer if last else None
        )
