"""A saved result as the page sees it: what it was made from, what was asked of it, and its report."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import wellposed as wp
from wellposed.api.saved_answers import saved_in
from wellposed.app.jobs import Analysis, has_first_report, saved_analysis
from wellposed.datasets.document import to_document
from wellposed.forward.models import model_or_none
from wellposed.inference.comparing.structures import with_search_priors
from wellposed.inference.saving.authorship import AUTHORSHIP
from wellposed.report.ownership import REPORT, RESULT, WORD, written_in

__all__ = ["REPORT", "RESULT", "WORD"]

_INPUTS = {
    "name": "the test's name",
    "test": "the rates or heads",
    "aquifer": "the aquifer",
    "layers": "the layers",
    "well": "the tested well",
    "other_wells": "the other wells",
    "observations": "the readings or their places",
    "parameters": "the fixed values or priors",
    "noise": "the noise",
    "site": "what is known of the site",
    "synthetic": "whether it is synthetic",
    "model": "the model",
}
"""The parts of a saved test that an answer rests on."""
_ONLY_DESCRIBED = ("hydrograph", "origin", "doubts")


@dataclass(frozen=True, eq=False)
class Saved:
    """`questions` holds the arguments of each answer that is saved with the `result`, by its kind."""

    result: Any
    identity: str
    tests: tuple[wp.WellTest, ...]
    analysis: Analysis | None
    questions: Mapping[str, Mapping[str, Any]]

    @property
    def is_comparison(self) -> bool:
        return isinstance(self.result, wp.Comparison)


def open_saved(results: Path) -> Saved:
    result = wp.open_result(results / RESULT)
    questions = {kind: json.loads(text)["question"] for kind, text in saved_in(result.tree).items()}
    return Saved(result, result.identity, result.best.tests, saved_analysis(results, result), questions)


def _inputs(test: wp.WellTest, model: str) -> dict[str, Any]:
    bare = [replace(each, hydrograph=None) if each.hydrograph else each for each in test.observations]
    document = to_document(replace(test, observations=tuple(bare)))
    for observation in document["observations"]:
        for key in _ONLY_DESCRIBED:
            observation.pop(key, None)
    parsed = model_or_none(model)
    return document | {"model": model if parsed is None else parsed.name}


def changes_since(saved: Saved, tests: Sequence[wp.WellTest]) -> list[str]:
    """In words, what differs between these tests and those that were fitted. A search has no one model."""
    fitted = saved.tests
    if saved.is_comparison:
        fitted, tests = tuple(with_search_priors(fitted)), with_search_priors(tests)
    has_one_model = saved.analysis is not None and saved.analysis.model is not None
    changed = []
    for then, now in zip(fitted, tests, strict=True):
        model = tests[0].model if has_one_model else now.model
        before = _inputs(then, then.model)
        after = _inputs(now, then.model if saved.is_comparison else model)
        changed += [words for key, words in _INPUTS.items() if before[key] != after[key]]
        if then.report_units is not None and now.report_units is None:
            changed.append("the units")
    return list(dict.fromkeys(changed))


def write_report(results: Path, saved: Saved, tests: Sequence[wp.WellTest], answers: Any, docx: bool) -> None:
    """Bring the folder's report up to date with new `answers`, and with these tests' text and units."""
    if wp.open_result(results / RESULT).identity != saved.identity:
        raise wp.InputError("A newer fit has replaced this one. Look it over, and try again.")
    if answers:
        saved.result.export(results, [answer.section() for answer in answers])
    revised = [
        now
        for then, now in zip(saved.tests, tests, strict=True)
        if (then.project, then.authorship) != (now.project, now.authorship)
        or AUTHORSHIP in saved.result.tree.children
    ]
    units = tests[0].report_units
    is_written = bool(answers) or has_first_report(results)
    if revised or docx or not is_written or units != saved.tests[0].report_units:
        texts: Sequence[wp.WellTest | None] = revised or [None]
        for test in texts:
            wp.write_report(results, units=units, docx=docx, text=test)


def stamp_of(results: Path) -> list[tuple[int, int]]:
    """Changes whenever the result or its report is written."""
    statuses = [path.stat() for path in (results / RESULT, results / REPORT) if path.is_file()]
    return [(status.st_mtime_ns, status.st_size) for status in statuses]


def is_edited(results: Path, name: str) -> bool:
    """Whether a file of the report has become the user's own."""
    return (results / name).exists() and name not in written_in(results)
