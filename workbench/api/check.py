"""`check`: a test as it was read, before any fit."""

import os
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Unpack, overload

from matplotlib.figure import Figure

from wellposed.api.sources import Source, as_test
from wellposed.datasets.well_table import is_well_table
from wellposed.datasets.welltest import WellTest
from wellposed.figures import check_figures, figures_of_test
from wellposed.figures.options import Look, options_of, styled
from wellposed.forward.errors import InputError, suggest
from wellposed.inference.problem import build_problem
from wellposed.report.folder import figure_files, write_files
from wellposed.text.inspection import describe_test, describe_unknowns, warnings_before_a_fit

if TYPE_CHECKING:
    from wellposed.api.survey import SlugSurvey


@dataclass(frozen=True, eq=False, repr=False)
class Inspection:
    """What was read from a `test`, in the user's units. It prints as its `description` and `parameters`."""

    test: WellTest

    @property
    def description(self) -> str:
        """The geometry, the series and what reading did to them."""
        return describe_test(self.test)

    @cached_property
    def parameters(self) -> str:
        """The priors and fixed values of a fit, and its warnings. It raises what the fit would raise."""
        return describe_unknowns(self.test)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """Those that `parameters` ends with. It raises what the fit would raise."""
        return tuple(warnings_before_a_fit(build_problem([self.test])))

    @cached_property
    def figures(self) -> dict[str, Figure]:
        """The "geometry" and the "diagnostic" plot, and the "map" and "phasors" of a test that has them."""
        return check_figures(self.test)

    def plot(self, name: str, **look: Unpack[Look]) -> Figure:
        """Draw one of the `figures`.

        Args:
            name: Such as "geometry" or "diagnostic".
            **look: The size, the figure and the style, as a result's `plot` takes them.

        Returns:
            A matplotlib figure, which pyplot does not know of.
        """
        makers = figures_of_test(self.test)
        if name not in makers:
            raise InputError(f"there is no figure '{name}'. {suggest(name, makers)}")
        with styled(options_of(**look)):
            return makers[name]()

    def export(self, folder: str | os.PathLike[str]) -> list[str]:
        """Write the figures as PNG and PDF.

        Args:
            folder: Where they go. It is made if need be.

        Returns:
            The names of the files.
        """
        files = figure_files(self.figures)
        write_files(files, Path(folder))
        return list(files)

    def __repr__(self) -> str:
        return f"{self.description}\n{self.parameters}"


@overload
def check(test: WellTest, model: str | None = None) -> Inspection: ...
@overload
def check(test: str | os.PathLike[str], model: str | None = None) -> "Inspection | SlugSurvey": ...
def check(test: Source, model: str | None = None) -> "Inspection | SlugSurvey":
    """Show what was read from a test, and what a fit would estimate.

    Args:
        test: A test, the path of a test file or a catalogue name; or the path of a table of wells.
        model: The model, in place of the test's own.

    Returns:
        The text and the figures, each made when it is first asked for. Of a table of wells, the slug tests
        that are found in its files.
    """
    if not isinstance(test, WellTest) and is_well_table(test):
        from wellposed.api.survey import survey

        if model is not None:
            raise InputError("the tests of a table of wells are found without a model. Leave it out.")
        return survey(test)
    loaded = as_test(test, model)
    return Inspection(replace(loaded, model=model or loaded.model))
