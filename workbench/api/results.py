"""What a fit and a comparison return: their records, with the means to save, print and draw them."""

import os
import sys
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd

from wellposed import prediction
from wellposed.datasets.welltest import WellTest
from wellposed.forward.arrays import Floats
from wellposed.forward.errors import InputError
from wellposed.inference.comparing.comparison import allot
from wellposed.inference.saving import storage
from wellposed.inference.saving.tree import draws_of
from wellposed.records import AnyRecord, ComparisonRecord, FitRecord, ResultRecord
from wellposed.report.folder import RESULT, presentation_files, write_files
from wellposed.scenarios import Value
from wellposed.text.layout import spelt
from wellposed.text.sections import Section
from wellposed.text.terminal import describe_result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SLIGHT = 1e-3
"""A model that is less probable than this is left out of a prediction."""
PathLike = str | os.PathLike[str]


class _Shown(ResultRecord):
    """What a fit and a comparison can both do."""

    def realisations(
        self, scenario: WellTest, draws: int | None = 1000, *, test: str | None = None
    ) -> Floats:
        """What the pump would cause in another test of this aquifer and well, without the noise of reading.

        In a comparison, each model gives its probability's share of the draws.

        Args:
            scenario: That test, with its pumping, places and times.
            draws: The most draws to use. None uses all.
            test: In a joint fit, the name of the test whose well is meant. By default, the first.

        Returns:
            An array of (draw, reading), in m, or in m³/s for flow rates.
        """
        return self._realisations(scenario, draws, test)

    def predict(
        self,
        times: Sequence[Value] | Floats,
        distance: Value | None = None,
        *,
        screen: Sequence[Value] | None = None,
        depth: Value | None = None,
        observation: str | None = None,
        rate: Value | None = None,
        steps: Sequence[Sequence[Value]] | None = None,
        test: str | None = None,
        angle: Value | None = None,
        x: Value | None = None,
        y: Value | None = None,
        readings: bool = False,
    ) -> pd.DataFrame:
        """The drawdown that the pump causes at a place, with its central 95 %.

        Each value is a number in SI units, or text such as "50 m". Without a place, it is the pumped well.
        A comparison averages over its models.

        Args:
            times: Since pumping began, in s.
            distance: From the pumped well, in m.
            screen: The depths of a screen's top and bottom below the aquifer's top, in m.
            depth: That of a piezometer, in m. Without it or a screen, the whole thickness is averaged.
            observation: The name of a fitted well, in place of a distance.
            rate: A constant rate, in m³/s. By default, the pumping is that of the test.
            steps: Pairs of a time in s and a rate in m³/s, in place of `rate`.
            test: In a joint fit, the name of the test whose well is meant. By default, the first.
            angle: The place's direction from the pumped well, in radians anticlockwise from the x axis.
            x: With `y`, the place's position in m, in place of `distance` and `angle`.
            y: See `x`.
            readings: Whether to give what would be read there, with the noise of reading.

        Returns:
            The columns `time` in s and `median`, `low` and `high` in m. `attrs["assumptions"]` holds
            sentences on what was assumed.
        """
        place = {"screen": screen, "depth": depth, "observation": observation, "angle": angle, "x": x, "y": y}
        choices = {"rate": rate, "steps": steps, "test": test, "readings": readings, **place}
        return prediction.band(self._drawn(times, distance, **choices))

    @abstractmethod
    def _realisations(self, scenario: WellTest, draws: int | None, test: str | None) -> Floats: ...

    @abstractmethod
    def _drawn(
        self, times: Sequence[Value] | Floats, distance: Value | None, **choices: Any
    ) -> list[prediction.Drawn]: ...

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

    def _realisations(self, scenario: WellTest, draws: int | None, test: str | None) -> Floats:
        return prediction.realisations(self._problem, self._values(draws), self.seed, scenario, test)

    def _drawn(
        self, times: Sequence[Value] | Floats, distance: Value | None, **choices: Any
    ) -> list[prediction.Drawn]:
        if not self.findings.estimates:
            raise InputError(
                "this result holds least squares only, which gives no band. Fit without lm_only."
            )
        return [prediction.drawn(self._problem, self._values, self.seed, times, distance, **choices)]


class Comparison(_Shown, ComparisonRecord):
    """Several models fitted to the same readings."""

    @cached_property
    def results(self) -> Mapping[str, Result]:
        """Each model's fit, best first."""
        records = ComparisonRecord(self.tree).results
        return {model: Result(record.tree, self.choice) for model, record in records.items()}

    def _realisations(self, scenario: WellTest, draws: int | None, test: str | None) -> Floats:
        total = draws or len(draws_of(self.best.tree, "sample_stats")["lp"])
        counts = allot([score.probability for score in self.ranking.scores], total)
        return np.vstack(
            [
                prediction.realisations(fit._problem, fit._values(count, True), fit.seed, scenario, test)
                for fit, count in zip(self.results.values(), counts, strict=True)
                if count
            ]
        )

    def _drawn(
        self, times: Sequence[Value] | Floats, distance: Value | None, **choices: Any
    ) -> list[prediction.Drawn]:
        shares = {s.model: s.probability for s in self.ranking.scores if s.probability >= _SLIGHT}
        fits = [(self.results[model], share) for model, share in shares.items()]
        parts = [
            prediction.drawn(
                fit._problem,
                partial(fit._values, repeat=True),
                fit.seed,
                times,
                distance,
                share=share,
                **choices,
            )
            for fit, share in fits
        ]
        said = "The band is averaged over the models, by their probabilities."
        return [replace(parts[0], assumptions=(said, *parts[0].assumptions)), *parts[1:]]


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
