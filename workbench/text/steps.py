"""The sentences, the table and the JSON of a step test's losses and efficiency."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from wellposed.datasets.units import pretty
from wellposed.forward.arrays import Floats
from wellposed.inference.predictive.draws import BAND
from wellposed.inference.predictive.steps import StepTest
from wellposed.text.layout import listed
from wellposed.text.sections import TextTable
from wellposed.text.units import (
    Unit,
    Units,
    chance,
    duration,
    estimate,
    number,
    specific_drawdown_unit,
    stated,
    with_unit,
)

STEP_METHODS = (
    "In a step test, C is the fitted well loss (Jacob 1947), and B is the rest of the drawdown in the well "
    "for a unit of steady rate, after the length of one step."
)
STEP_TITLE = "Well losses and efficiency"
_SURE = 0.995
_PER_CENT = 0.01


def named_step_tests(found: Sequence[StepTest]) -> dict[str, StepTest]:
    """By the name of each one's figure, and of its part of the report."""
    return {"steps" if place == 1 else f"steps-{place}": each for place, each in enumerate(found, start=1)}


def _cell(band: Floats, size: float) -> str:
    median, low, high = band / size
    if np.isnan(low):
        return number(median, 3)
    if low == high:
        return stated(median, 3)
    return "{} ({})".format(*estimate(median, low, high))


def _coefficient(band: Floats, unit: Unit) -> str:
    value, opening, interval = _cell(band, unit[1]).partition(" (")
    return f"{value} {pretty(unit[0])}{opening}{interval}"


def _classical(found: StepTest, units: Units) -> Iterator[str]:
    loss_unit, loss_size = units.of("well_loss")
    linear_unit, linear_size = specific_drawdown_unit(units)
    answers = []
    for line in found.lines:
        linear = f"B = {number(line.estimates['B'] / linear_size, 3)} {pretty(linear_unit)}"
        loss = f"C = {number(line.estimates['well_loss'] / loss_size, 3)} {pretty(loss_unit)}"
        answers.append(f"{line.method} gives {linear} and {loss}")
    if answers:
        yield f"By straight lines, {', and '.join(answers)}."
    doubted = [line.method for line in found.lines if any(each.holds is False for each in line.assumptions)]
    if doubted:
        yield f"Not all the assumptions of {listed(doubted)} hold: see the classical methods."


def _for_rates_in(units: Units) -> str:
    """The rate's unit in B and C, where the report shows rates in another."""
    size = units.of("drawdown")[1] / specific_drawdown_unit(units)[1]
    if math.isclose(size, units.of("rate")[1]):
        return ""
    return f", for Q in {units.length}³/{units.time} and s in {units.length}"


def _sentences(found: StepTest, units: Units) -> Iterator[str]:
    if not found.chance_of_loss:
        yield "The model has no well loss, so it gives no C and no efficiency. To get them, fit +well-loss."
        return
    linear = _coefficient(found.band(found.linear), specific_drawdown_unit(units))
    quadratic = _coefficient(found.loss_band, units.of("well_loss"))
    yield (
        f"After {duration(found.time)} at a rate Q, the drawdown in the well is s = B Q + C Q², with "
        f"B = {linear} and C = {quadratic}{_for_rates_in(units)}."
    )
    yield "The efficiency is B Q / s, so it counts any skin with the aquifer."
    if found.chance_of_loss < _SURE:
        yield f"The chance that there is a well loss is {chance(found.chance_of_loss)}; without one, C is 0."
    if found.test.jacob_correction:
        yield "Here s has Jacob's correction for the loss of saturated thickness."


def _table(found: StepTest, units: Units) -> TextTable:
    rate_unit, rate_size = units.of("rate")
    head_unit, head_size = units.of("drawdown")
    rates = np.array(list(dict.fromkeys(found.rates.tolist())))
    specific = found.specific_drawdown(rates)
    drawdown = found.band(specific * rates)
    loss = found.band(found.quadratic[:, None] * rates * np.abs(rates))
    capacity = found.band(1 / specific)
    efficiency = found.band(found.efficiency(rates))
    rows = [
        [
            stated(rate / rate_size),
            _cell(drawdown[:, step], head_size),
            _cell(loss[:, step], head_size),
            _cell(capacity[:, step], rate_size / head_size),
            _cell(efficiency[:, step], _PER_CENT),
        ]
        for step, rate in enumerate(rates)
    ]
    headings = [
        with_unit("Rate", rate_unit),
        with_unit("Drawdown", head_unit),
        with_unit("Well loss", head_unit),
        f"Specific capacity ({pretty(rate_unit)} per {pretty(head_unit)})",
        "Efficiency (%)",
    ]
    intervals = ", with 95 % intervals" if found.is_sampled else ", by least squares"
    caption = f"The well after {duration(found.time)} at each step's rate, from rest{intervals}."
    return TextTable(headings, "lrrrr", rows if found.chance_of_loss else [], caption=caption)


def step_blocks(found: StepTest, units: Units) -> tuple[str, TextTable]:
    """A paragraph, and a table that is empty if no well loss was fitted."""
    return " ".join([*_sentences(found, units), *_classical(found, units)]), _table(found, units)


def step_dict(found: StepTest) -> dict[str, Any]:
    """In SI units. What the model does not give is None."""

    def named(band: Floats) -> dict[str, float] | None:
        return dict(zip(BAND, band.tolist(), strict=True)) if found.chance_of_loss else None

    efficiency = found.band(found.efficiency(found.rates)).T
    specific = found.band(found.specific_drawdown(found.rates)).T
    return {
        "test": found.test.name,
        "time": found.time,
        "B": named(found.band(found.linear)),
        "C": named(found.loss_band),
        "steps": [
            {"rate": rate, "specific_drawdown": named(specific[step]), "efficiency": named(efficiency[step])}
            for step, rate in enumerate(found.rates.tolist())
        ],
    }
