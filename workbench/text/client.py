"""The answer in a hydrogeologist's words, without the names of models or their statistics."""

from collections import defaultdict
from collections.abc import Iterator

from wellposed.forward.models import parse_model
from wellposed.forward.modifiers.base import Model, TimeModifier
from wellposed.records import AnyRecord, ComparisonRecord
from wellposed.text.answer import Quoted, estimates_sentence, leading_estimates, of_least_squares
from wellposed.text.layout import listed
from wellposed.text.sections import TextTable
from wellposed.text.units import NONE, chance

SURE = 0.9
"""From this probability on, a kind of aquifer or a feature is stated without its chance."""
PLAUSIBLE = 0.05
"""A model with less probability is rejected."""
_LIKELY = 0.5
_MOST_PROPERTIES = 12


def _kind(model: Model) -> str:
    """The ways in which a water table drains are one kind of aquifer."""
    if model.top.water_table:
        return "an unconfined aquifer"
    return model.top.words or f"an aquifer with the top boundary '{model.top_name}'"


def _features(model: Model) -> list[str]:
    physical = {name: part for name, part in model.parts.items() if not isinstance(part, TimeModifier)}
    return [part.words or f"the modifier '{name}'" for name, part in physical.items()]


def _with(features: list[str]) -> str:
    return f", with {listed(features)}" if features else ""


def model_words(name: str) -> str:
    """Such as "a leaky aquifer, with quadratic well loss"."""
    model = parse_model(name)
    return _kind(model) + _with(_features(model))


def _by_chance(shares: dict[str, float], low: float, high: float) -> list[str]:
    """Those within a range, the likeliest first, each with its chance unless it is sure."""
    chosen = sorted((words for words in shares if low <= shares[words] < high), key=lambda w: -shares[w])
    return [words if shares[words] >= SURE else f"{words} ({chance(shares[words])})" for words in chosen]


def _compared_sentences(comparison: ComparisonRecord) -> Iterator[str]:
    kinds: dict[str, float] = defaultdict(float)
    features: dict[str, float] = defaultdict(float)
    for score in comparison.ranking.scores:
        model = parse_model(score.model)
        kinds[_kind(model)] += score.probability
        for feature in _features(model):
            features[feature] += score.probability
    first, *others = _by_chance(kinds, min(PLAUSIBLE, max(kinds.values())), float("inf"))
    likely = _with(_by_chance(features, _LIKELY, float("inf")))
    if comparison.do_not_quote:
        yield f"The readings come nearest to those of {first}{likely}."
    elif max(kinds.values()) >= SURE:
        yield f"The readings point to {first}{likely}."
    else:
        yield f"The readings are most likely those of {first}{likely}."
    if possible := [*others, *_by_chance(features, 1 - SURE, _LIKELY)]:
        yield f"They do not rule out {listed(possible, 'or')}."


def aquifer_sentences(record: AnyRecord) -> list[str]:
    """What kind of aquifer it is. A single fit assumes that, and does not show it."""
    if isinstance(record, ComparisonRecord):
        return list(_compared_sentences(record))
    return [f"The readings were analysed as those of {model_words(record.model)}."]


def properties_sentence(record: AnyRecord) -> str:
    """The leading estimates."""
    sentence = estimates_sentence(leading_estimates(record))
    return sentence[0].upper() + sentence[1:]


def _cells(each: Quoted | None) -> list[str]:
    if each is None:
        return [NONE, NONE]
    if each.caveat or not each.identified:
        return [each.caveat or "not determined", NONE]
    return [each.value, each.interval or NONE]


def properties_table(record: AnyRecord) -> TextTable:
    """Our estimates, beside the textbook's values if those are others."""
    every = leading_estimates(record)
    shown = every[:_MOST_PROPERTIES]
    rows = [[each.words[0].upper() + each.words[1:], each.name, *_cells(each)] for each in shown]
    headings = ["Property", "Name", "Estimate", "95 % interval"]
    rest = " The appendix has the others." if len(every) > len(shown) else ""
    if not record.best.findings.estimates:
        caption = f"The properties by least squares, which takes the model as exact.{rest}"
        return TextTable(headings, "llrr", rows, caption=caption)
    textbook = {each.name: each for each in of_least_squares(record.best)}
    for row, each in zip(rows, shown, strict=True):
        row.append(_cells(textbook.get(each.name))[0])
    averaged = ", averaged over the models" if isinstance(record, ComparisonRecord) else ""
    caption = (
        f"The properties{averaged}. The textbook's value is that of curve matching by least squares, which "
        f"takes the model as exact.{rest}"
    )
    return TextTable([*headings, "Textbook value"], "llrrr", rows, caption=caption)
