"""`pool`: one parameter over a site, from fits that were made one by one."""

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from wellposed.api.answers import Answer
from wellposed.api.results import open_result
from wellposed.figures.campaign import site_figure
from wellposed.forward.errors import InputError, suggest
from wellposed.inference.fitting import quiet_numerics
from wellposed.inference.marginal import Marginal, model_marginal
from wellposed.inference.pooling import Interval, Pooled, pooled
from wellposed.inference.predictive.draws import weighted_quantiles
from wellposed.inference.predictive.ensemble import LIKELY
from wellposed.inference.saving.tree import draws_of
from wellposed.records import AnyRecord, ComparisonRecord, FitRecord, plain
from wellposed.report import document_files
from wellposed.report.folder import write_files
from wellposed.report.ownership import INDEX, RESULT
from wellposed.text import pooling as words
from wellposed.text.pooling import Member, PooledSite
from wellposed.text.sections import Picture, Section
from wellposed.text.units import Choice, units_for, with_unit

_SLIGHT = 0.01
"""A model with less of a comparison's weight than this is left out."""


def _models(result: AnyRecord) -> list[tuple[FitRecord, float]]:
    if isinstance(result, ComparisonRecord):
        return [(result.results[score.model], score.probability) for score in result.ranking.scores]
    return [(result, 1.0)]


def _member(result: AnyRecord, parameter: str) -> Member:
    """What one result says of the parameter, or why it says nothing."""
    tests = result.best.tests
    name = " + ".join(test.name for test in tests)
    well = " + ".join(dict.fromkeys(test.well.name for test in tests))
    if not result.best.findings.estimates:
        return Member(name, well, "least-squares")
    models = [(fit, share) for fit, share in _models(result) if parameter in fit.findings.estimates]
    if sum(share for _, share in models) < LIKELY:
        return Member(name, well, "absent")
    models = [(fit, share) for fit, share in models if share >= _SLIGHT]
    draws = [draws_of(fit.tree)[parameter] for fit, _ in models]
    if min(each.min() for each in draws) <= 0:
        raise InputError(f"{name}: {parameter} can be 0 or less, so it has no geometric mean. Pool another.")
    weights = [np.full(len(each), share / len(each)) for each, (_, share) in zip(draws, models, strict=True)]
    own = Interval(*weighted_quantiles(np.concatenate(draws), np.concatenate(weights)).tolist())
    best = models[0][0].findings.estimates[parameter]
    if own.low == own.high or (best.decided_by == "prior" and not best.is_one_sided):
        return Member(name, well, "undetermined", own)
    marginal = Marginal(
        [
            model_marginal(fit.tree, parameter, fit.findings.estimates[parameter], share)
            for fit, share in models
        ]
    )
    if marginal.has_no_limit:
        return Member(name, well, "undetermined", own)
    standing: words.Standing = "not-to-be-quoted" if result.do_not_quote else "used"
    return Member(name, well, standing, own, marginal, result.do_not_quote, bool(best.inseparable_from))


def _pooled(members: Sequence[Member]) -> tuple[Pooled, frozenset[str]]:
    """A fit that is not to be quoted counts only in a well that has no other, and that well stands apart."""
    wells: dict[str, list[Marginal]] = {}
    sound = {member.well for member in members if member.standing == "used"}
    for member in members:
        if member.marginal is not None and (member.standing == "used" or member.well not in sound):
            wells.setdefault(member.well, []).append(member.marginal)
    apart = frozenset(wells.keys() - sound)
    return pooled(wells, apart if sound else frozenset()), apart


def pooled_site(results: Sequence[AnyRecord], parameter: str, units: Choice | None) -> PooledSite:
    with quiet_numerics():
        members = [_member(result, parameter) for result in results]
        if all(member.marginal is None for member in members):
            known = [name for result in results for name in result.best.findings.estimates]
            hint = suggest(parameter, known) if known and parameter not in known else ""
            raise InputError(words.nothing_to_pool(members, parameter, hint))
        site, apart = _pooled(members)
    fits = [fit for result in results for fit, _ in _models(result) if parameter in fit.findings.estimates]
    tests = [test for result in results for test in result.best.tests]
    shown = units_for(tests, units or results[0].choice)
    unit = shown.of(parameter, fits[0].unit(parameter, si=True)[0])
    return PooledSite(parameter, site, tuple(members), apart, unit, any(test.synthetic for test in tests))


@dataclass(frozen=True, eq=False, repr=False)
class Pool(Answer):
    """A parameter in each well, over the site, and in a well that is yet to be tested."""

    _site: PooledSite

    @property
    def do_not_quote(self) -> str:
        """Why this answer is not to be quoted. It is empty if the answer stands."""
        return " ".join(self._section.warnings)

    def to_dict(self) -> dict[str, Any]:
        """Returns `mean`, `new_well` and `wells[NAME]`, each with `low`, `median` and `high` in SI units.

        `spread` and `repeat_scatter` are standard deviations of the natural logarithm. `tests` has each fit's
        own interval, and its `standing` in the pool.
        """
        site = self._site
        wells = {
            name: {
                **asdict(interval),
                "tests": len(site.counted_in(name)),
                "do_not_quote": site.why_apart(name) or None,
            }
            for name, interval in site.pooled.wells.items()
        }
        nothing = Interval(math.nan, math.nan, math.nan)
        tests = [
            {"test": each.name, "well": each.well, "standing": each.standing, **asdict(each.own or nothing)}
            for each in site.members
        ]
        content = {
            "do_not_quote": self.do_not_quote or None,
            "parameter": site.parameter,
            "mean": asdict(site.pooled.mean),
            "new_well": asdict(site.pooled.new_well),
            "spread": asdict(site.pooled.spread),
            "repeat_scatter": site.pooled.scatter,
            "wells": wells,
            "tests": tests,
            "cautions": self.cautions,
        }
        return dict(plain(content))

    def export(self, folder: str | os.PathLike[str]) -> None:
        """Write report.html, the table as site.csv, and the figure.

        Args:
            folder: It is made if need be, and must not be that of a fit.
        """
        refuse_a_result(Path(folder))
        write_files(document_files(self.title, self._sections, synthetic=self._site.synthetic), Path(folder))

    @cached_property
    def _sections(self) -> Sequence[Section]:
        return [self._section]

    def _picture(self, marks: Mapping[str, Mapping[str, Sequence[float]]], symbol: str) -> Picture:
        site = self._site
        label = with_unit(symbol, site.unit[0])
        draw = partial(site_figure, site.pooled, marks, site.apart, label, site.unit[1], site.synthetic)
        return Picture("site", draw, words.figure_caption(symbol))

    def _describe(self) -> Section:
        site, symbol = self._site, self._site.parameter
        medians = {name: [each.median for each in site.counted_in(name)] for name in site.pooled.wells}
        return Section(
            "site",
            f"{symbol} over the site",
            [
                *words.summary(site, symbol),
                words.table(site, symbol),
                self._picture({"Each fit": medians}, symbol),
            ],
            "answer",
            list(words.cautions(site, symbol)),
            words.METHODS,
            {"site.csv": words.csv_file(site, symbol)},
            words.warnings(site),
        )


def refuse_a_result(folder: Path) -> None:
    """A site's report would replace that of a fit, or stand among a batch's."""
    for name, held in ((RESULT, "a result"), (INDEX, "a batch")):
        if (folder / name).exists():
            raise InputError(f"{folder} holds {held}. Give the site a folder of its own.")


def pool(
    results: Iterable[AnyRecord | str | os.PathLike[str]], parameter: str, *, units: Choice | None = None
) -> Pool:
    """Estimate a parameter over a site, from fits of its wells, by a hierarchical model.

    Each fit's prior is divided out, and its uncertainty is kept. Fits are grouped by their `[well] name`,
    and repeats in a well are taken to share its errors. A fit that is not to be quoted is left out.

    Args:
        results: Fits or comparisons, or their files or folders.
        parameter: Any positive one that they estimate, such as "Kr", "T" or "S".
        units: Those of the text and the figure, as for `in_units`. By default, the first result's.

    Returns:
        Each well's value, the site's geometric mean and spread, and the value in a new well.
    """
    given = [results] if isinstance(results, AnyRecord | str | os.PathLike) else list(results)
    for each in given:
        if not isinstance(each, AnyRecord | str | os.PathLike):
            raise InputError(f"{type(each).__name__} is not a result. Give fits, comparisons or their paths.")
    if not given:
        raise InputError("no result was given. Give at least one.")
    opened = [each if isinstance(each, AnyRecord) else open_result(each) for each in given]
    return Pool(pooled_site(opened, parameter, units))
