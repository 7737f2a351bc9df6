"""The answers that are saved with a result, so that every later report has them too.

Each is kept as its question, which is asked again for the figures and in the report's units, and as the
numbers that it gave.
"""

import json
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import xarray as xr

from wellposed.api.answers import Answer
from wellposed.api.dewatering import dewatering_of
from wellposed.api.forecasts import forecast_of
from wellposed.api.yields import yield_of
from wellposed.forward.errors import InputError
from wellposed.inference.saving.tree import text_group
from wellposed.records import ANSWERS, AnyRecord, ResultRecord
from wellposed.text.sections import Asked, Section

Saved = dict[str, str]
"""As JSON, by the name of the section."""
_ASKERS: dict[str, Callable[[AnyRecord, Mapping[str, Any]], Answer]] = {
    "yield": yield_of,
    "dewatering": dewatering_of,
    "forecast": forecast_of,
}


def saved_in(tree: xr.DataTree) -> Saved:
    if ANSWERS not in tree.children:
        return {}
    return {str(name): str(text.item()) for name, text in tree[ANSWERS].data_vars.items()}


def to_save(result: ResultRecord, sections: Iterable[Section]) -> Saved:
    """Those of the sections that answer a question about this very result."""
    asked: dict[str, Asked] = {each.name: each.asked for each in sections if each.asked}
    return {
        name: json.dumps({"question": each.question, "answer": each.answer()})
        for name, each in asked.items()
        if each.result == result.identity
    }


def with_saved(tree: xr.DataTree, saved: Saved) -> xr.DataTree:
    if saved == saved_in(tree):
        return tree
    longer = tree.copy()
    longer[ANSWERS] = xr.DataTree(text_group(**saved))
    return longer


def _asked_again(result: AnyRecord, name: str, text: str) -> Section:
    try:
        return _ASKERS[name](result, json.loads(text)["question"]).section()
    except (InputError, TypeError, ValueError, KeyError) as error:
        said = f"The saved {name} cannot be worked out again: {error} Ask for it anew."
        return Section(name, name.capitalize(), [said], "answer")


def all_sections(result: AnyRecord, saved: Saved, given: Iterable[Section] = ()) -> list[Section]:
    """The `given` sections, and the saved answers that they do not replace. Rates come first."""
    sections = list(given)
    fresh = {each.name for each in sections}
    sections += [_asked_again(result, name, text) for name, text in saved.items() if name not in fresh]
    return sorted(sections, key=lambda each: (each.name != "yield", each.name != "dewatering"))
