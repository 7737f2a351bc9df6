"""What a fit and a comparison return: their records, with the means to save, print and draw them."""

import os
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Self, Unpack, cast

import numpy as np
import pandas as pd

from wellposed.api import saved_answers as answers
from wellposed.api.answers import question_of, sampled_ensemble
from wellposed.api.deriving import Function, derived_trees
from wellposed.api.frequency import frequency_table
from wellposed.datasets.testfile import scenarios
from wellposed.datasets.testfile.scenarios import Steps, Value, several
from wellposed.datasets.welltest import WellTest
from wellposed.forward.arrays import Floats
from wellposed.forward.errors import InputError
from wellposed.inference.fitting import quiet_numerics
from wellposed.inference.predictive.draws import BAND, departing
from wellposed.inference.predictive.ensemble import DRAWS, ensemble_of
from wellposed.inference.saving import storage
from wellposed.inference.saving.authorship import with_revisions_of
from wellposed.inference.saving.swapping import checksum_of, tidy
from wellposed.records import AnyRecord, ComparisonRecord, FitRecord, ResultRecord
from wellposed.report.folder import parameters_as_latex, presentation_files, word_files, write_files
from wellposed.report.methods import methods
from wellposed.report.ownership import RESULT, WORD, written_in
from wellposed.report.references import bibtex
from wellposed.text.layout import spelt
from wellposed.text.predictions import dry_prediction, prediction_assumptions, read_as_si
from wellposed.text.sections import Section
from wellposed.text.terminal import describe_result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from wellposed.figures.options import Look

PathLike = str | os.PathLike[str]

_MOST_EXACT_DRAWS = 4096
"""Of a prediction with no noise, which costs less for each draw."""
_FEWEST_DRAWS = 200
_MOST_VALUES = 10_000_000
"""Draws times readings in a prediction."""


def _read_levels(quantiles: Sequence[float] | Floats) -> list[float]:
    levels = np.ravel(np.asarray(quantiles, object)).tolist()
    for level in levels:
        if not (isinstance(level, Real) and 0 < float(level) < 1):
            raise InputError(f"quantiles: {level!r} is not a number between 0 and 1. For 90 %, write 0.9.")
    return [float(level) for level in levels]


class _Shown(ResultRecord):
    """What a fit and a comparison can both do."""

    def _test_with(self, observation: str | None, test: str | None) -> str | None:
        """The test that is named, or else the first that has this observation."""
        tests = self._fits[0][0].problem.tests
        owners = (each.name for each in tests if scenarios.has_observation(each, observation))
        return next(owners, None) if test is None else test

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
            An array of (draw, reading), in m, or in m³/s for flow rates. A draw in which the scenario
            cannot exist has NaN, and so have those of an unlikely model that is not solved for it.
        """
        ensemble = ensemble_of(self._fits, test, draws)
        count = len(ensemble.best) if len(ensemble.members) == 1 else draws or len(ensemble.best)
        with quiet_numerics():
            return ensemble.readings(scenario)[ensemble.equally_likely(count)]

    def predict(
        self,
        times: Sequence[Value] | Floats,
        distance: Value | None = None,
        *,
        screen: Sequence[Value] | None = None,
        depth: Value | None = None,
        observation: str | None = None,
        rate: Value | None = None,
        steps: Steps | None = None,
        test: str | None = None,
        angle: Value | None = None,
        x: Value | None = None,
        y: Value | None = None,
        readings: bool = False,
        quantiles: Sequence[float] | Floats = (),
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
            test: In a joint fit, the name of the test whose well is meant. By default, the one that has
                the `observation`, or else the first.
            angle: The place's direction from the pumped well, in radians anticlockwise from the x axis.
            x: With `y`, the place's position in m, in place of `distance` and `angle`.
            y: See `x`.
            readings: Whether to give what would be read there, with the noise of reading.
            quantiles: More levels to give, each between 0 and 1.

        Returns:
            The columns `time` in s and `median`, `low` and `high` in m, and one for each of the
            `quantiles`, named by that number. `attrs["assumptions"]` holds sentences on what was assumed,
            and `attrs["do_not_quote"]` says why it is not to be quoted, or is empty.
        """
        levels: dict[str | float, float] = {level: level for level in _read_levels(quantiles)}
        levels = dict(BAND.items()) | levels
        seconds = scenarios.read_times(times)
        problem, test = self._fits[0][0].problem, self._test_with(observation, test)
        most = DRAWS if readings or problem.allows_for_site else _MOST_EXACT_DRAWS
        ensemble = sampled_ensemble(self, test, max(_FEWEST_DRAWS, min(most, _MOST_VALUES // len(seconds))))
        position = {"distance": distance, "angle": angle, "x": x, "y": y}
        place = {"name": observation, "screen": screen, "depth": depth, **position}
        asked = scenarios.read_observation(ensemble.test, place, seconds, readings, ensemble.tests)
        scenario = replace(ensemble.test, observations=(asked,))
        if rate is not None or steps is not None:
            scenario = replace(scenario, forcing=scenarios.read_pumping(rate, steps, "a prediction"))
        with quiet_numerics():
            curves = ensemble.readings(scenario, partial(departing, readings=readings))
        band = ensemble.quantiles(curves, list(levels.values()))
        if not asked.probe.is_flow:
            band = scenario.actual_drawdown(band)
        table = pd.DataFrame({"time": seconds} | dict(zip(levels, band, strict=True)))
        assumed = list(
            prediction_assumptions(ensemble, scenario, place, readings, ensemble.share_lost(curves))
        )
        units = cast(AnyRecord, self).units
        if len(self._fits) > 1:
            assumed.insert(0, "The band is averaged over the models, by their probabilities.")
        assumed += read_as_si(ensemble.test, units, question_of(**place, rate=rate, steps=steps))
        table.attrs["assumptions"] = tuple(assumed)
        dry = "" if asked.probe.is_flow else dry_prediction(ensemble, band[0], units)
        table.attrs["do_not_quote"] = f"{self.do_not_quote} {dry}".strip()
        return table

    def frequency_response(
        self,
        periods: Value | Sequence[Value] | Floats,
        observation: str | None = None,
        *,
        distance: Value | Sequence[Value] | Floats | None = None,
        screen: Sequence[Value] | None = None,
        depth: Value | None = None,
        angle: Value | None = None,
        rate: Value | None = None,
        test: str | None = None,
    ) -> pd.DataFrame:
        """The steady oscillation that the model gives at a place, with its central 95 %.

        Values and places are given as to `predict`. A comparison averages over its models.

        Args:
            periods: Of the rate, in s.
            observation: The name of a fitted well.
            distance: In place of that, one distance from the pumped well or several, in m.
            screen: The depths of a screen's top and bottom at those distances, in m.
            depth: That of a piezometer there, in m.
            angle: Their direction from the pumped well, in radians.
            rate: The amplitude of the rate, in m³/s. By default, the test's.
            test: In a joint fit, the test whose well and rate are meant. By default, the first that has the
                `observation`.

        Returns:
            The columns `period` in s, `distance` in m if one is given, `amplitude` in m and `phase`, the last
            two also with `_low` and `_high`. The phase is the lag of drawdown behind the rate in radians,
            whole cycles included; it is NaN where the oscillation has died out. The `attrs` are
            those of `predict`.
        """
        place = {"name": observation, "distance": distance, "screen": screen, "depth": depth, "angle": angle}
        return frequency_table(self, several(periods), place, rate, self._test_with(observation, test))

    def derive(self, *names: str, units: Mapping[str, str] | None = None, **functions: Function) -> Self:
        """Add functions of the parameters to the summary, the figures and the tables.

        With no argument, it adds every ready quantity that the fit defines.

        Args:
            *names: Of ready quantities: "diffusivity", "leakage_factor" or a dimensionless group.
            units: The SI unit of each of your functions that has one, such as {"travel_time": "s"}.
            **functions: By the name of the new quantity. Each takes a dict of SI arrays by parameter, fixed
                ones included, and returns an array in SI units.

        Returns:
            Another result. Its draws are saved with it, and the functions are not. In a comparison, a model
            that lacks a parameter goes without the quantities that need it.
        """
        fits = list(self.results.values()) if isinstance(self, Comparison) else [cast(FitRecord, self)]
        trees = derived_trees(fits, names, functions, units or {})
        if not isinstance(self, Comparison):
            return replace(self, tree=trees[0])
        tree = self.tree.copy()
        for place, own in enumerate(trees, start=1):
            tree[f"model_{place}"] = own
        return replace(self, tree=tree)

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
                A file that wellposed did not write is never changed: if one is in the way, this refuses.
            sections: More parts for the report. A yield or a forecast among them is saved with the result.
        """
        folder = Path(folder)
        there, over = result_in(folder)
        saved = answers.saved_in(self.tree)
        tree = self.tree
        if there is not None and there.identity == self.identity:
            saved |= answers.saved_in(there.tree)
            tree = with_revisions_of(tree, there.tree)
        else:
            over = None
        saved |= answers.to_save(self, sections)
        files = {RESULT: storage.tree_bytes(answers.with_saved(tree, saved))}
        record = cast(AnyRecord, self if tree is self.tree else replace(self, tree=tree))
        try:
            every = answers.all_sections(record, saved, sections)
            files |= presentation_files(record, every)
            if over and WORD in written_in(folder):
                files |= word_files(record, every, files)
        except Exception:  # A fault in a figure must not lose the fit.
            write_files(files, folder, over)
            raise
        write_files(files, folder, over)

    def _export_answer(self, folder: Path, section: Section) -> None:
        checksum_if_same(self, folder, section.name)
        self.export(folder, [section])

    def plot(
        self,
        name: str,
        *,
        parameters: str | Sequence[str] | None = None,
        wells: str | Sequence[str] | None = None,
        **look: "Unpack[Look]",
    ) -> "Figure":
        """Draw a figure. With only its name, it is as in the report.

        Args:
            name: Such as "fit", "corner" or "trace". docs/results.md lists them.
            parameters: Those to show, in this order. Any row of the summary will do.
            wells: The observations to show. In a joint fit, a name may also be a test's, or "TEST: WELL".
            **look: `width` and `height`, such as "85 mm"; `figure`, an empty one of your own or a subfigure,
                to draw into; `style`, any of matplotlib's or "current"; and `symbols`, for labels, which is
                the default with a size or a figure.

        Returns:
            A matplotlib figure, which pyplot does not know of; or the one that you gave.
        """
        from wellposed.figures import draw
        from wellposed.figures.options import options_of, styled
        from wellposed.figures.view import Selection

        choice = Selection(tuple(dict.fromkeys(several(parameters))), tuple(several(wells)))
        with styled(options_of(**look)):
            return draw(cast(AnyRecord, self), name, choice)

    def to_latex(self, parameters: str | Sequence[str] | None = None) -> str:
        """Set the estimates as a table for a paper, with symbols and in the report's units.

        Args:
            parameters: The rows, in this order. By default all but the noise's own.

        Returns:
            A booktabs tabular. That of a comparison has the averages over its models.
        """
        return parameters_as_latex(cast(AnyRecord, self), several(parameters))

    def methods(self) -> str:
        """Returns a paragraph on the data, the model, the noise and the sampler, for a paper."""
        return methods(cast(AnyRecord, self), derivative=False)

    def bibtex(self) -> str:
        """Returns the works that `methods` cites, as BibTeX."""
        return bibtex(self.methods())

    def __repr__(self) -> str:
        return spelt(describe_result(cast(AnyRecord, self)), sys.stdout)

    def _repr_html_(self) -> str | None:
        from wellposed.report import notebook_html

        try:
            self.require_installed()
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
    tidy(Path(path).parent if Path(path).name == RESULT else Path(path))
    tree = storage.open_tree(Path(path))
    try:
        result = Comparison(tree) if tree.attrs["kind"] == "comparison" else Result(tree)
        result.summary()
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (KeyError, TypeError, ValueError):
        raise storage.damaged(Path(path)) from None
    return result


def result_in(folder: Path) -> tuple[Result | Comparison | None, str | None]:
    """The result that a folder holds, if it opens, and the checksum of the file of that name."""
    tidy(folder)
    known = checksum_of(folder / RESULT)
    with suppress(InputError):
        return open_result(folder), known
    return None, known


def checksum_if_same(result: ResultRecord, folder: Path, what: str) -> str | None:
    """That of the result in a folder, if there is one. Raises if it is another than this."""
    there, known = result_in(folder)
    if known and (there is None or there.identity != result.identity):
        raise InputError(f"{folder} holds another result, which this {what} is not of. Give another --out.")
    return known


ResultSource = Result | Comparison | PathLike
"""A fit, a comparison, or the path of either."""


def as_result(source: ResultSource) -> Result | Comparison:
    if isinstance(source, str | os.PathLike):
        return open_result(source)
    if not isinstance(source, Result | Comparison):
        raise InputError(
            f"{type(source).__name__} is not a result. Give that of fit or compare, or its path."
        )
    return source
