"""The array types that the package passes around, batches of parameter values, and even choices."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Complexes: TypeAlias = NDArray[np.complex128]
Integers: TypeAlias = NDArray[np.int64]
Booleans: TypeAlias = NDArray[np.bool_]

Values: TypeAlias = Mapping[str, Floats]
"""Parameter name to SI values, one for each parameter set in a batch."""


def as_columns(values: Values) -> dict[str, Floats]:
    """Each value as a column, which broadcasts against a row of Laplace nodes."""
    return {name: value[:, None] for name, value in values.items()}


def some_sets(values: Values, chosen: Integers | Booleans | slice) -> dict[str, Floats]:
    """The values of some of the parameter sets."""
    return {name: value[chosen] for name, value in values.items()}


def evenly(total: int, count: int) -> Integers:
    """The indices of `count` evenly spaced items of so many, or of all if there are fewer."""
    return np.linspace(0, total - 1, min(count, total)).round().astype(np.int64)
