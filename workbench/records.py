"""A fit and a comparison as plain records. All that they tell comes from their tree, saved or not.

Tables, figures and reports read these, and the records know nothing of them.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import pandas as pd
import xarray as xr

from wellposed.datasets.noise_options import DEFAULT_NOISE
from wellposed.datasets.welltest import Authorship, WellTest
from wellposed.forward.errors import InputError
from wellposed.inference.assessment.derived import DERIVED
from wellposed.inference.assessment.findings import Estimate, Finding, Findings
from wellposed.inference.comparing.comparison import Ranking, ranking_of
from wellposed.inference.fitting import quiet_numerics
from wellposed.inference.noise.models import NOISE_MODELS
from wellposed.inference.predictive.draws import FittedModel
from wellposed.inference.predictive.ensemble import WeightedFits, averaged_parameters
from wellposed.inference.predictive.steps import StepTest, step_tests_in
from wellposed.inference.sampling.checkpoint import digest
from wellposed.inference.saving.authorship import AUTHORSHIP, authorship_of, project_of
from wellposed.inference.saving.tree import findings_of
from wellposed.text.advice import kind_of
from wellposed.text.difference import difference_of
from wellposed.text.findings import advice, migrated, with_saved_limits
from wellposed.text.sections import Section
from wellposed.text.steps import step_dict
from wellposed.text.units import Choice, Units, parse_choice, units_for
from wellposed.text.wording import DO_NOT_QUOTE, FIELD_ANSWER, OTHER_ANSWER, TEXTBOOK_ANSWER

_SCALED = ("median", "low", "high", "mean", "sd", "mcse")
ANSWERS = "answers"
"""The group of the tree that holds a saved yield and forecast."""
_OUR_GROUPS = ("record", "least_squares", "least_squares_fit", ANSWERS, AUTHORSHIP)
_LEAST_SQUARES = ("least_squares", "linearised_low", "linearised_high")
_LIMITS = ("more_than", "less_than")
_SLIGHT = 0.05
"""A model with less of the weight than this has no say in the limit of an averaged parameter."""
_WEIGHTY = 0.25
"""A model with this much of it passes its "do not quote" on to the averages."""


def _allows_for_the_field(noise: str) -> bool:
    """Whether a noise model has each term of the default one, under whatever name."""
    terms = NOISE_MODELS.get(noise, ())
    return all(any(isinstance(term, type(each)) for term in terms) for each in NOISE_MODELS[DEFAULT_NOISE])


def plain(content: Any) -> Any:
    """JSON has no NaN or infinity, so they become null."""
    if isinstance(content, Mapping):
        return {key: plain(value) for key, value in content.items()}
    if isinstance(content, list | tuple):
        return [plain(value) for value in content]
    return None if isinstance(content, float) and not math.isfinite(content) else content


@dataclass(frozen=True, eq=False, repr=False)
class ResultRecord(ABC):
    """A `tree`, and the `choice` of units to show it in."""

    tree: xr.DataTree
    choice: Choice | None = None

    @property
    def seed(self) -> int:
        """The seed that reproduces this result."""
        return int(self.tree.attrs["seed"])

    @cached_property
    def identity(self) -> str:
        """Tells one result from another, however often either is saved, and with whatever answers."""
        records = [fit.tree["record"].dataset.data_vars for fit, _share in self._fits]
        texts = [{str(name): text.item() for name, text in each.items()} for each in records]
        return digest([self.seed, [fit.name for fit, _share in self._fits], texts])

    @property
    @abstractmethod
    def _fits(self) -> WeightedFits:
        """What predictions are made from."""

    @property
    @abstractmethod
    def do_not_quote(self) -> str:
        """Why nothing that is made from this result may be quoted. It is empty if the result stands."""

    @cached_property
    def _step_tests(self) -> tuple[StepTest, ...]:
        """None are given where the model is not installed, or is not solved for one steady rate."""
        with suppress(InputError), quiet_numerics():
            return step_tests_in(self._fits)
        return ()

    @property
    def _project(self) -> Mapping[str, str]:
        """The report's title block."""
        return project_of(self.tree, self._fits[0][0].tests)

    @property
    def _authorship(self) -> Authorship:
        """The author's paragraphs and logo."""
        return authorship_of(self.tree, self._fits[0][0].tests)

    def _export_answer(self, folder: Path, section: Section) -> None:
        """Save an answer with this result. A plain record writes no files."""
        raise NotImplementedError

    def require_installed(self) -> None:
        """Raise `InputError` if a fit used a registered model or noise that this process does not have."""
        for fit, _share in self._fits:
            _ = fit.problem

    def in_units(self, units: Choice | None) -> Self:
        """The same result, with its text, tables, figures and report in other units.

        Args:
            units: "si", "metric" (metres and days) or "us" (feet, days and gpm); single units by quantity
                or parameter, as {"T": "gpd/ft"}; or both, as "us, T=gpd/ft". None is the test file's choice.

        Returns:
            A result that shares this one's tree, which stays in SI units.
        """
        if units is not None:
            parse_choice(units)
        return replace(self, choice=units)


class FitRecord(ResultRecord):
    """What a fit found."""

    @property
    def tests(self) -> tuple[WellTest, ...]:
        """The tests that were fitted, with their readings, in SI units."""
        return self._fitted.tests

    @cached_property
    def findings(self) -> Findings:
        """The `estimates`, `trade_offs`, `checklist`, `warnings`, `notes`, `wells`, `budget` and `groups`."""
        found = migrated(findings_of(self.tree), int(self.tree.attrs["format_version"]))
        return found if found.limits_sought else with_saved_limits(found, self.tests)

    @property
    def answer_labels(self) -> dict[str, str]:
        """What each answer is called, by its key in the JSON. Least squares alone gives the textbook's."""
        if not self.findings.estimates:
            return {"least_squares": TEXTBOOK_ANSWER}
        noise = self.tree.attrs["noise"]
        ours = FIELD_ANSWER if _allows_for_the_field(noise) else OTHER_ANSWER.format(noise=noise)
        return {"posterior": ours, "least_squares": TEXTBOOK_ANSWER}

    @cached_property
    def difference(self) -> Finding | None:
        """How the posterior differs from least squares, the textbook's answer, and why. None if hardly."""
        return next(iter(self.findings.differences), None) or difference_of(self.findings, self.tree)

    @cached_property
    def noise_names(self) -> tuple[str, ...]:
        """The noise's own parameters. An offset or the like, which least squares also has, is not one."""
        if not self.findings.estimates:
            return ()
        noise = self.tree["posterior"].dataset.filter_by_attrs(role="noise")
        return tuple(str(name) for name in noise if name not in self.tree["least_squares"].data_vars)

    @cached_property
    def derived_names(self) -> tuple[str, ...]:
        """The quantities that `derive` has added."""
        return tuple(map(str, self.tree["least_squares"].dataset.filter_by_attrs(role=DERIVED).data_vars))

    @property
    def best(self) -> Self:
        """The fit itself, as a comparison has its most probable."""
        return self

    @property
    def model(self) -> str:
        """The model's name, such as "delayed+skin"."""
        return str(self.tree.attrs["model"])

    @property
    def converged(self) -> bool:
        """Whether sampling reached its R-hat and effective sample size, or least squares its minimum."""
        return self.findings.converged

    @property
    def warnings(self) -> tuple[str, ...]:
        """What needs attention, in sentences."""
        return self.findings.warnings

    @property
    def do_not_quote(self) -> str:
        failed = [c.finding_text for c in self.findings.checklist if not c.passed and c.severity == "stop"]
        failed += [finding.text for finding in self.findings.remarks if finding.severity == "stop"]
        return DO_NOT_QUOTE.format(model=self.model, found=" ".join(failed)) if failed else ""

    @property
    def advice(self) -> tuple[str, ...]:
        """What to measure better next time: the largest source in each leading error budget."""
        inseparable = self.findings.inseparable
        budget = {name: own for name, own in self.findings.budget.items() if name not in inseparable}
        return advice(budget, kind_of(self.tests))

    @cached_property
    def units(self) -> Units:
        """The units of the summary, the figures and the report."""
        return units_for(self.tests, self.choice)

    def unit(self, name: str, si: bool = False) -> tuple[str, float]:
        """The unit in which a parameter is shown.

        Args:
            name: A parameter of the fit, or "rmse".
            si: Whether to give the SI unit, in place of the report's.

        Returns:
            The unit, and how many SI units make one of it.
        """
        if name == "rmse":
            flows = all(o.probe.is_flow for test in self.tests for o in test.observations)
            si_unit = "m^3/s" if flows else "m"
        else:
            si_unit = self._si_units[name]
        return ("" if si_unit == "1" else si_unit, 1.0) if si else self.units.of(name, si_unit)

    @cached_property
    def _si_units(self) -> Mapping[str, str]:
        group = self.tree["posterior" if self.findings.estimates else "least_squares"]
        return {str(name): variable.attrs.get("units", "") for name, variable in group.variables.items()}

    def summary(self, si: bool = True) -> pd.DataFrame:
        """The estimates as a table.

        Args:
            si: Whether values are in SI units, or else in the report's. The column `unit` names them.

        Returns:
            A row for each parameter. docs/results.md describes the columns.
        """
        estimates, least, rows = self.findings.estimates, self.tree["least_squares"].dataset, {}
        for name in estimates or map(str, least.data_vars):
            unit, size = self.unit(name, si)
            best = least.variables[name].values / size if name in least.data_vars else [math.nan] * 3
            found = asdict(estimates[name]) if estimates else {}
            row = {key: value / size if key in _SCALED else value for key, value in found.items()}
            last = {key: math.nan if row[key] is None else row[key] / size for key in _LIMITS if key in row}
            last |= {key: row[key] for key in ("inseparable_from",) if key in row}
            row = {key: value for key, value in row.items() if key not in last}
            rows[name] = (
                {"unit": unit} | row | dict(zip(_LEAST_SQUARES, map(float, best), strict=True)) | last
            )
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("parameter")

    def to_dict(self) -> dict[str, Any]:
        """Returns what `wellposed fit --json` prints, in SI units."""
        least, findings = self.tree["least_squares"].dataset, self.findings
        columns = {str(name): variable.values.tolist() for name, variable in least.data_vars.items()}
        content = {
            "do_not_quote": self.do_not_quote or None,
            "model": self.model,
            "noise": self.tree.attrs["noise"],
            "seed": self.seed,
            "least_squares": {
                "parameters": {name: column[0] for name, column in columns.items()},
                "intervals": {name: column[1:] for name, column in columns.items()},
                **{name: float(least.attrs[name]) for name in ("rmse", "mean_error", "aic", "bic")},
            },
            "posterior": {name: asdict(estimate) for name, estimate in findings.estimates.items()},
            "converged": findings.converged,
            "warnings": findings.warnings,
            "notes": findings.notes,
            "trade_offs": [asdict(trade_off) for trade_off in findings.trade_offs],
            "checklist": [asdict(check) for check in findings.checklist],
            "remarks": [asdict(finding) for finding in findings.remarks],
            "wells": {
                name: {**{key: asdict(each) for key, each in well.estimates.items()}, "misfit": well.misfit}
                for name, well in findings.wells.items()
            },
            "budget": findings.budget,
            "advice": self.advice,
            "answers": self.answer_labels,
            "difference": asdict(self.difference) if self.difference else None,
            "step_tests": [step_dict(each) for each in self._step_tests],
        }
        return dict(plain(content))

    @cached_property
    def _fitted(self) -> FittedModel:
        return FittedModel(self.tree)

    @property
    def _fits(self) -> WeightedFits:
        return [(self._fitted, 1.0)]

    def to_arviz(self) -> Any:
        """The draws, in the form that the installed ArviZ takes.

        Returns:
            An `arviz.InferenceData` before ArviZ 1.0, and a DataTree from then on. Values are in SI units.
        """
        import arviz

        if not self.findings.estimates:
            raise InputError("this result holds least squares only, so it has no draws. Fit without lm_only.")
        groups: dict[str, Any] = {
            str(n): group.to_dataset() for n, group in self.tree.children.items() if n not in _OUR_GROUPS
        }
        if int(arviz.__version__.partition(".")[0]) < 1:
            return arviz.InferenceData(**groups)
        return xr.DataTree.from_dict(groups)


class ComparisonRecord(ResultRecord):
    """Several models fitted to the same readings."""

    @cached_property
    def ranking(self) -> Ranking:
        """The `scores`, best first, the `preferred` model and the `conclusions` in words."""
        return ranking_of(self.tree)

    @cached_property
    def results(self) -> Mapping[str, FitRecord]:
        """Each model's fit, best first."""
        return {
            score.model: FitRecord(self.tree.children[f"model_{place}"].copy(), self.choice)
            for place, score in enumerate(self.ranking.scores, start=1)
        }

    @property
    def best(self) -> FitRecord:
        """The fit of the most probable model."""
        return next(iter(self.results.values()))

    @property
    def units(self) -> Units:
        """The units of the summary, the figures and the report."""
        return self.best.units

    @property
    def converged(self) -> bool:
        """Whether every model's fit converged, but for the unlikely structures of a search."""
        return self.ranking.converged

    @property
    def do_not_quote(self) -> str:
        """That of the best model, or of another that has a large share in the averages."""
        best, *others = self.ranking.scores
        weighty = [best, *(score for score in others if score.probability >= _WEIGHTY)]
        return next(filter(None, (self.results[score.model].do_not_quote for score in weighty)), "")

    @property
    def recommended(self) -> str | None:
        """The preferred model, unless its fit fails the checklist."""
        return None if self.results[self.ranking.preferred].do_not_quote else self.ranking.preferred

    def summary(self) -> pd.DataFrame:
        """Returns a row for each model, best first. `rmse` is in SI units."""
        rows = [asdict(score) | {"parameters": len(score.parameters)} for score in self.ranking.scores]
        return pd.DataFrame(rows).drop(columns="folds").set_index("model")

    def averaged(self, si: bool = True) -> pd.DataFrame:
        """Each parameter over the models that have it, weighted by their probabilities.

        Args:
            si: Whether values are in SI units, or else in the report's.

        Returns:
            A row for each parameter: its `unit`, `median`, `low` and `high` (the central 95 %), and the
            `probability` of the models that have it. `more_than`, `less_than` and `inseparable_from` are
            those of a fit's summary, where models with most of the weight have them.
        """
        rows = {}
        for name, (share, quantiles) in averaged_parameters(self._fits).items():
            owner = next(fit for fit in self.results.values() if name in fit.findings.estimates)
            unit, size = owner.unit(name, si)
            more_than, less_than, inseparable_from = self._caveats(name)
            rows[name] = [
                unit,
                *(quantiles / size),
                share,
                more_than / size,
                less_than / size,
                inseparable_from,
            ]
        columns = ["unit", "median", "low", "high", "probability", *_LIMITS, "inseparable_from"]
        return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("parameter")

    def _caveats(self, name: str) -> tuple[float, float, str]:
        """The weakest lower or upper limit among the models, and what they cannot tell a parameter from."""
        found = [
            (self.results[s.model].findings.estimates.get(name), s.probability) for s in self.ranking.scores
        ]
        total = sum(weight for each, weight in found if each)
        weighty = [(each, weight) for each, weight in found if each and weight >= _SLIGHT * total]

        def mostly(holds: Callable[[Estimate], object]) -> bool:
            return sum(weight for each, weight in weighty if holds(each)) > total / 2

        more_than = less_than = math.nan
        if mostly(lambda each: each.more_than is not None):
            more_than = min(each.low if each.more_than is None else each.more_than for each, _ in weighty)
        if mostly(lambda each: each.less_than is not None):
            less_than = max(each.high if each.less_than is None else each.less_than for each, _ in weighty)
        reasons = [each.inseparable_from for each, _ in weighty if each.inseparable_from]
        return more_than, less_than, reasons[0] if mostly(lambda each: each.inseparable_from) else ""

    def to_dict(self) -> dict[str, Any]:
        """Returns what `wellposed compare --json` prints, in SI units."""
        ranking = asdict(self.ranking)
        averages = self.averaged().drop(columns="unit").to_dict("index")
        content: dict[str, Any] = {"do_not_quote": self.do_not_quote or None, "recommended": self.recommended}
        content |= {"models": ranking.pop("scores"), **ranking, "averaged": averages}
        best = self.best.to_dict()
        content["least_squares"] = best["least_squares"]
        content["answers"] = {"averaged": best["answers"]["posterior"], "least_squares": TEXTBOOK_ANSWER}
        content["difference"] = best["difference"]
        content["step_tests"] = [step_dict(each) for each in self._step_tests]
        return dict(plain(content | {"converged": self.converged, "seed": self.seed}))

    @property
    def _fits(self) -> WeightedFits:
        return [(self.results[score.model]._fitted, score.probability) for score in self.ranking.scores]


AnyRecord = FitRecord | ComparisonRecord
