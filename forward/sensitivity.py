"""Normalised sensitivities (Huang et al. 2019; Lin et al. 2017)."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from wellposed.forward.arrays import Floats, Values

_STEP = 1e-3


def normalised_sensitivities(
    output: Callable[[Values], Floats], values: Mapping[str, float], names: Sequence[str]
) -> Floats:
    """P dX/dP for each named parameter P (rows) and each output X (columns), by central differences."""
    batch = {name: np.full(2 * len(names), value) for name, value in values.items()}
    for index, name in enumerate(names):
        batch[name][2 * index : 2 * index + 2] *= (1 + _STEP, 1 - _STEP)
    outputs = output(batch)
    return (outputs[0::2] - outputs[1::2]) / (2 * _STEP)
