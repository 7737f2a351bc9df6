"""The one statement of what may be given in place of the solver's Kr, Ss and Kz.

T = Kr b,        S = Ss b,        anisotropy = Kz / Kr,        and for a layer, c = b / Kz.
"""

import math
from collections.abc import Collection, Mapping
from functools import lru_cache

import numpy as np

from wellposed.forward.arrays import Floats
from wellposed.forward.parameters import base_name
from wellposed.forward.setup import Aquifer


@lru_cache(maxsize=1024)
def synonyms(name: str) -> tuple[str, ...]:
    """All names that fix the same thing as this one, the solver's first: (Kr[sand], T[sand]) for either."""
    base = base_name(name)
    layer = name[len(base) :]
    for specific, total in (("Kr", "T"), ("Ss", "S"), ("Kz", "anisotropy")):
        group = (specific, total, "c") if layer and specific == "Kz" else (specific, total)
        if base in group:
            return tuple(member + layer for member in group)
    return (name,)


def stated_twice(names: Collection[str]) -> list[tuple[str, str]]:
    """The pairs among these names that fix the same thing: T before Kr, S before Ss, Kz before the others."""
    pairs = [(name, other) for name in names for other in synonyms(name) if other != name and other in names]
    return sorted(pairs, key=lambda pair: (base_name(pair[0]) not in ("T", "S"), pair))


def _of_one_layer(values: Mapping[str, Floats], layer: str, b: Floats | float | None) -> dict[str, Floats]:
    v = {
        base: values[base + layer]
        for base in ("T", "S", "Kr", "Ss", "Kz", "anisotropy")
        if base + layer in values
    }
    if layer and b is not None and f"c{layer}" in values:
        v["Kz"] = b / values[f"c{layer}"]
    if layer and "Kz" in v and not v.keys() & {"Kr", "T"}:
        v["Kr"] = v["Kz"]
    for specific, total in (("Kr", "T"), ("Ss", "S")):
        if b is not None and total in v:
            v[specific] = v[total] / b
        elif b is not None and specific in v:
            v[total] = v[specific] * b
    if "Kr" in v and "anisotropy" in v:
        v["Kz"] = v["anisotropy"] * v["Kr"]
    elif "Kr" in v and "Kz" in v:
        v["anisotropy"] = v["Kz"] / v["Kr"]
    if layer and b is not None and "Kz" in v:
        v["c"] = b / v["Kz"]
    order = ("T", "S", "c", "Kr", "Ss", "Kz", "anisotropy")
    return {base + layer: values.get(base + layer, v[base]) for base in order if base in v}


def with_equivalents(values: Mapping[str, Floats], aquifer: Aquifer | float | None) -> dict[str, Floats]:
    """The values with whichever of T, S, Kr, Ss, Kz, anisotropy and c follow from them, these first.

    `aquifer` may be its thickness alone. A layer with only a vertical conductivity is isotropic.
    """
    derived: dict[str, Floats] = {}
    if isinstance(aquifer, Aquifer) and aquifer.layers:
        for layer in aquifer.layers:
            derived |= _of_one_layer(values, f"[{layer.name}]", layer.thickness)
        return derived | dict(values)
    b = values.get("thickness", aquifer.thickness if isinstance(aquifer, Aquifer) else aquifer)
    endless = b is None or (b == math.inf if isinstance(b, float) else not np.isfinite(b).all())
    return _of_one_layer(values, "", None if endless else b) | dict(values)
