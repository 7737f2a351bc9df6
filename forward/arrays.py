"""Names for the array types that the package passes around."""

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
