"""What a series measured, where the test file does not say."""

import numpy as np

from wellposed.datasets.keys import Quantity
from wellposed.datasets.readings.series import RawSeries
from wellposed.datasets.tables import words
from wellposed.datasets.units import measures
from wellposed.forward.errors import InputError

LEVELS = ("level", "pressure", "depth-to-water")
"""The quantities that are measured from any datum, and need a static level."""
UPWARD = ("level", "pressure", "head-change", "recovery")
"""The quantities that grow as the water rises."""

FLOWS = ("rate", "depletion")


def ask_quantity(doubt: str) -> InputError:
    """The refusal of readings that may be something other than drawdown."""
    return InputError(
        f'{doubt}. Set quantity to "level", "depth-to-water", "pressure", "head-change" or "drawdown".',
        "quantity",
        ("level", "depth-to-water", "pressure", "head-change", "drawdown"),
    )


def evident_quantity(series: RawSeries) -> Quantity:
    """What a logger's export says that the readings are; else drawdown, unless the header denies it."""
    pressure, label = measures(series.unit, "Pa"), words.spoken(series.label)
    if series.measure == "drawdown":
        return "drawdown"
    if series.logger and series.measure in (*LEVELS, None) and not words.CHANGE.search(label):
        return "pressure" if pressure and series.measure != "depth-to-water" else series.measure or "level"
    if series.measure == "normalized":
        raise InputError(
            f'\'{series.label}\' seems to hold H/H0. Set quantity to "normalized", or else "drawdown".',
            "quantity",
            ("normalized", "drawdown"),
        )
    # "Head" also stands for a slug's displacement, which comes near zero.
    absolute = words.HEAD.search(label) and np.abs(series.values).min() > np.ptp(series.values)
    named = series.measure in LEVELS
    if (pressure or absolute or named) and not words.CHANGE.search(label):
        found = f"the column '{series.label}'" if series.label else f"a reading in {series.unit}"
        raise ask_quantity(f"{found} may not be drawdown")
    return "drawdown"
