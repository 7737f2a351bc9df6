"""The medium: storage as a function of p.

In fractured rock the fractures carry the flow, and the matrix between them stores water.
Ss, that of the fractures, becomes Ss + Ss_matrix times a share that falls from 1 as x² = p matrix_time grows.
"""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from wellposed.forward.arrays import Complexes, Floats, Values, as_columns
from wellposed.forward.modifiers.base import Case, MediumModifier, Model


class DoublePorosity(MediumModifier):
    """The share is 1 / (1 + x²): each block has one head."""

    parameters = ("Ss_matrix", "matrix_time")
    group = "matrix"
    not_with = ("approximate",)
    words = "double porosity with pseudo-steady exchange"
    source = "Warren and Root (1963)"
    common = True

    def share(self, square: Complexes, values: Values) -> Complexes:
        return 1 / (1 + square)

    def storage(self, p: Complexes, Ss: Complexes | Floats, values: Values) -> Complexes:
        return np.asarray(Ss + values["Ss_matrix"] * self.share(p * values["matrix_time"], values))


class SlabBlocks(DoublePorosity):
    """The share is f / (x² (1 + fracture_skin f)), with f = x tanh x."""

    faces: ClassVar[int] = 1
    words = "double porosity with flow in slab-shaped blocks"
    source = "Moench (1984)"
    common = False

    def flux(self, square: Complexes) -> Complexes:
        x = np.sqrt(square)
        return np.asarray(x * np.tanh(x))

    def share(self, square: Complexes, values: Values) -> Complexes:
        f = self.flux(square)
        return np.asarray(self.faces * f / (square * (1 + values.get("fracture_skin", 0.0) * f)))


class SphereBlocks(SlabBlocks):
    """Three times the share of slabs, with f = x coth x - 1."""

    faces = 3
    words = "double porosity with flow in spherical blocks"

    def flux(self, square: Complexes) -> Complexes:
        x, series = np.sqrt(square), square * (1 / 3 - square * (1 / 45 - square * (2 / 945)))
        return np.where(np.abs(square) < 1e-3, series, x / np.tanh(x) - 1)


class FractureSkin(MediumModifier):
    """A resistance on the faces of the blocks, over that of a block's half-width or radius."""

    parameters = ("fracture_skin",)
    words = "a skin on the blocks"
    source = "Moench (1984)"

    def refusals(self, case: Case) -> Iterator[str]:
        if not any(isinstance(part, SlabBlocks) for part in case.parts):
            yield "+fracture-skin lies on the faces of blocks. Add +slab-blocks or +sphere-blocks."


def stored(model: Model, p: Complexes, Ss: Floats, values: Values, layer: str = "") -> Complexes:
    """p times the specific storage, as (set, node). `layer` is a layer's name in brackets."""
    storage: Complexes | Floats = Ss[:, None]
    if parts := model.on(MediumModifier):
        own = {name: values[name + layer][:, None] for part in parts for name in part.names}
        columns = as_columns(values) | own
        for part in parts:
            storage = part.storage(p, storage, columns)
    return np.asarray(storage * p)
