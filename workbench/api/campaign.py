"""A campaign of slug tests, from its table of wells to the site's K."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import pandas as pd

from wellposed.api.pool import Pool, pooled_site, refuse_a_result
from wellposed.api.results import open_result
from wellposed.api.survey import SlugSurvey, survey
from wellposed.datasets.campaign import ListedSlug
from wellposed.datasets.welltest import WellTest
from wellposed.figures.campaign import Decay, decays_figure, pages_of
from wellposed.forward.errors import InputError
from wellposed.forward.setup import Slug
from wellposed.inference.classical.methods import straight_lines
from wellposed.inference.directions import Agreement, agreement
from wellposed.inference.fitting import quiet_numerics
from wellposed.inference.slug_forms import fitted_form
from wellposed.records import AnyRecord, plain
from wellposed.report.folder import check_free
from wellposed.report.ownership import REPORT
from wellposed.text import campaign as words
from wellposed.text import pooling
from wellposed.text.campaign import CLASSICAL, SYMBOL, FittedSlug
from wellposed.text.sections import Picture, Section, TextTable
from wellposed.text.units import Choice, parse_choice

FITS = "fits"
"""The folder, within a campaign's, that holds the batch of its fits."""
_PARAMETER = "Kr"
_FILES = (REPORT, "site.csv", "site.png", "site.pdf", "tests.csv")
FitAll = Callable[[Sequence[WellTest], Path], pd.DataFrame]


@dataclass(frozen=True, eq=False, repr=False)
class Campaign(Pool):
    """The `Pool` of a campaign's K, with the `survey` of its tests and the batch's table of its `fits`."""

    survey: SlugSurvey
    fits: pd.DataFrame
    _fitted: tuple[FittedSlug, ...]
    failures: tuple[str, ...]
    """For each test that could not be fitted, the reason."""

    def _counted_in(self, well: str) -> list[FittedSlug]:
        members = self._site.counted_in(well)
        return [each for each in self._fitted if each.member in members]

    @cached_property
    def _agreements(self) -> Mapping[str, Agreement]:
        found = {}
        for well in self._site.pooled.wells:
            own = [(each.test.direction, each.member.own) for each in self._counted_in(well)]
            falling = [interval for direction, interval in own if interval and direction == "falling"]
            rising = [interval for direction, interval in own if interval and direction == "rising"]
            found[well] = agreement(falling, rising)
        return {well: each for well, each in found.items() if each is not None}

    def _by_line(self, method: str) -> dict[str, list[float]]:
        return {
            well: [each.lines[method] for each in self._counted_in(well) if method in each.lines]
            for well in self._site.pooled.wells
        }

    def _line_means(self, method: str) -> dict[str, float]:
        """The geometric mean in each well, and of those over the site."""
        means = {well: geometric_mean(values) for well, values in self._by_line(method).items() if values}
        counted = [means[well] for well in self._site.wells if well in means]
        return {**means, pooling.MEAN: geometric_mean(counted)} if counted else means

    def to_dict(self) -> dict[str, Any]:
        """Returns that of a `Pool`. Wells, tests and the mean also have the straight lines' K.

        Each well has `falling_over_rising` and whether the `directions_agree`, or None with one direction.
        """
        content = super().to_dict()
        for method in CLASSICAL:
            means = self._line_means(method)
            content["mean"][method] = means.get(pooling.MEAN)
            for name, well in content["wells"].items():
                well[method] = means.get(name)
        for name, well in content["wells"].items():
            found = asdict(self._agreements[name]) if name in self._agreements else {}
            well |= {"falling_over_rising": found.get("ratio"), "directions_agree": found.get("agrees")}
        for row, each in zip(content["tests"], self._fitted, strict=True):
            row |= {"direction": each.test.direction, **{name: each.lines.get(name) for name in CLASSICAL}}
        return dict(plain(content))

    def _marks(self) -> dict[str, Mapping[str, Sequence[float]]]:
        marks: dict[str, Mapping[str, Sequence[float]]] = {}
        for direction in ("falling", "rising"):
            marks[f"{direction.capitalize()} head"] = {
                well: [
                    each.member.median for each in self._counted_in(well) if each.test.direction == direction
                ]
                for well in self._site.pooled.wells
            }
        return marks | {method: self._by_line(method) for method in CLASSICAL}

    def _describe(self) -> Section:
        site = self._site
        wells = [well.name for well in self.survey._table.wells]
        extra: dict[str, Mapping[str, float | str]] = {
            words.DIRECTIONS: words.direction_cells(self._agreements)
        }
        extra |= {method: self._line_means(method) for method in CLASSICAL}
        table = replace(pooling.table(site, SYMBOL, wells, extra), caption=words.table_caption(site))
        return Section(
            "site",
            "Hydraulic conductivity",
            [
                *pooling.summary(site, SYMBOL),
                words.directions(self._agreements),
                table,
                self._picture(self._marks(), SYMBOL),
                words.limits(self.survey._table.wells, self._fitted),
            ],
            "answer",
            [*self.survey.cautions, *self.failures, *pooling.cautions(site, SYMBOL)],
            f"{words.methods(self._fitted)} {pooling.METHODS}",
            {"site.csv": pooling.csv_file(site, SYMBOL, wells, extra)},
            pooling.warnings(site),
        )

    @property
    def title(self) -> str:
        return f"Slug tests: {self.survey._table.path.name}"

    @cached_property
    def _sections(self) -> Sequence[Section]:
        decays: dict[str, list[Decay]] = {}
        for each in self._fitted:
            decays.setdefault(each.test.well.name, []).append(_decay(each))
        pictures = [
            Picture(name, partial(decays_figure, wells, self._site.synthetic), words.FITS_CAPTION)
            for name, wells in pages_of("fits", list(decays.items()))
        ]
        blocks: list[TextTable | Picture] = [words.fits_table(self._site, self._fitted), *pictures]
        files = {"tests.csv": words.fits_file(self._site, self._fitted)}
        fits = Section("fits", "The fit of each test", blocks, files=files)
        return [self._section, replace(self.survey.section(), cautions=()), fits]


def _decay(fitted: FittedSlug) -> Decay:
    (test,) = fitted.fit.tests
    (observation,) = test.observations
    assert observation.values is not None and isinstance(test.forcing, Slug)
    size = test.forcing.displacement
    curve = fitted.fit.tree["least_squares_fit"].dataset["value"].to_numpy()
    return Decay(fitted.test.direction, observation.times, observation.values / size, curve / size)


def _lines(test: ListedSlug, result: AnyRecord) -> dict[str, float]:
    """K by each straight line. Neither applies to a level that oscillates."""
    if test.oscillates:
        return {}
    with quiet_numerics():
        lines = straight_lines(result.best.tests[0], {}, None)
    return {line.method: line.estimates[_PARAMETER] for line in lines if _PARAMETER in line.estimates}


def _prepared(found: SlugSurvey, model: str | None) -> tuple[list[tuple[ListedSlug, WellTest]], list[str]]:
    """Each test that is used, as it is fitted, and why any other cannot be."""
    prepared, failures = [], []
    for test in found._tests:
        if test.use:
            try:
                prepared.append((test, fitted_form(test, model)))
            except InputError as error:
                failures.append(words.not_fitted(test, str(error)))
    return prepared, failures


def run_campaign(
    table: str | os.PathLike[str], out: Path, model: str | None, units: Choice | None, fit_all: FitAll
) -> Campaign:
    """Find the tests, fit those that have changed, pool them, and write the report."""
    parse_choice(units or "")
    refuse_a_result(out)
    check_free(out, _FILES)
    found = survey(table)
    with suppress(InputError):  # The table may be in a folder that cannot be written to.
        found.save()
    with quiet_numerics():
        prepared, failures = _prepared(found, model)
    if not prepared:
        raise InputError(" ".join([f"{table}: there is no test to fit.", *found.cautions, *failures]))
    fits = fit_all([each for _, each in prepared], out / FITS)
    tests, results = [], []
    for (test, _), row in zip(prepared, fits.to_dict("records"), strict=True):
        if row["status"] == "failed":
            failures.append(words.not_fitted(test, row["message"]))
        else:
            tests.append(test)
            results.append(open_result(out / FITS / row["folder"]))
    if not results:
        raise InputError(" ".join([f"{table}: no test could be fitted.", *failures]))
    site = pooled_site(results, _PARAMETER, units)
    fitted = [
        FittedSlug(test, result.best, member, _lines(test, result))
        for test, result, member in zip(tests, results, site.members, strict=True)
    ]
    campaign = Campaign(site, found, fits, tuple(fitted), tuple(failures))
    campaign.export(out)
    return campaign
