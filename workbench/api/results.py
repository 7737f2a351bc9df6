"""What a fit and a comparison return: their records, with the means to save, print and draw them."""

import os
import sys
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, cast

from wellposed.forward.errors import InputError
from wellposed.inference.saving import storage
from wellposed.records import AnyRecord, ComparisonRecord, FitRecord, ResultRecord
from wellposed.report.folder import RESULT, presentation_files, write_files
from wellposed.text.layout import spelt
from wellposed.text.sections import Section
from wellposed.text.terminal import describe_result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PathLike = str | os.PathLike[str]


class _Shown(ResultRecord):
    """What a fit and a comparison can both do."""

    def save(self, path: PathLike) -> None:
        """Write the tree as netCDF.

        Args:
            path: The file. One that exists is replaced only by a whole one.
        """
        storage.save_tree(self.tree, Path(path))

    def export(self, folder: PathLike, sections: Sequence[Section] = ()) -> None:
        """Write result.nc, the tables, report.html and the figures, all or none.

        Args:
            folder: Where they go. It is made if need be, and the files of an earlier result are removed.
            sections: More parts for the report, such as a yield or a forecast.
        """
        files = {RESULT: storage.tree_bytes(self.tree)}
        try:
            files |= presentation_files(cast(AnyRecord, self), sections)
        except Exception:  # A fault in a figure must not lose the fit.
            write_files(files, Path(folder))
            raise
        write_files(files, Path(folder))

    def plot(self, name: str) -> "Figure":
        """Draw one of the report's figures.

        Args:
            name: Such as "fit", "corner" or "trace". docs/results.md lists them.

        Returns:
            A matplotlib figure, which pyplot does not know of.
        """
        from wellposed.figures import draw

        return draw(cast(AnyRecord, self), name)

    def __repr__(self) -> str:
        return spelt(describe_result(cast(AnyRecord, self)), sys.stdout)

    def _repr_html_(self) -> str | None:
        from wellposed.report import notebook_html

        try:
            cast(AnyRecord, self).require_installed()
        except InputError:
            return None
        return notebook_html(cast(AnyRecord, self))


class Result(_Shown, FitRecord):
    """A fit. `tree` is an xarray DataTree in SI units that holds all of it."""


class Comparison(_Shown, ComparisonRecord):
    """Several models fitted to the same readings."""

    @cached_property
    def results(self) -> Mapping[str, Result]:
        """Each model's fit, best first."""
        records = ComparisonRecord(self.tree).results
        return {model: Result(record.tree, self.choice) for model, record in records.items()}


def open_result(path: PathLike) -> Result | Comparison:
    """Open a saved fit or comparison. The original files are not needed, and no code is run.

    Args:
        path: A file that `save` or `export` wrote, or a folder that holds a result.nc.

    Returns:
        The result, whole and in memory.
    """
    tree = storage.open_tree(Path(path))
    try:
        result = Comparison(tree) if tree.attrs["kind"] == "comparison" else Result(tree)
        result.summary()
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (KeyError, TypeError, ValueError):
        raise storage.damaged(Path(path)) from None
    return result


def open_fit(path: PathLike) -> Result:
    """A saved fit, or the preferred model's from a saved comparison."""
    result = open_result(path)
    return result.results[result.ranking.preferred] if isinstance(result, Comparison) else result
