"""What the page offers of the registered tops, modifiers and noise models, by their traits."""

from collections.abc import Mapping
from typing import get_args

from wellposed.datasets.noise_options import NoiseOptions
from wellposed.forward.models import DEFAULT_MODEL, is_periodic, model_or_none, modifiers_for
from wellposed.forward.modifiers.base import AquiferKind, Part
from wellposed.forward.tops import TOPS
from wellposed.inference.noise.models import NOISE_MODELS

__all__ = ["DEFAULT_MODEL", "is_periodic"]

AQUIFERS = {kind: kind.title() for kind in get_args(AquiferKind)}


def _labels(parts: Mapping[str, Part]) -> dict[str, str]:
    """The parts' labels by name, the common ones first. Only the first to declare a label shows it."""
    labels: dict[str, str] = {}
    for name, part in sorted(parts.items(), key=lambda item: not item[1].common):
        distinct = part.label and part.label not in labels.values()
        labels[name] = part.label if distinct else name.replace("-", " ").capitalize()
    return labels


def tops() -> dict[str, str]:
    return _labels(TOPS)


def modifiers(top: str) -> list[tuple[str, str]]:
    return list(_labels(modifiers_for(TOPS[top])).items()) if top in TOPS else []


def noise_models() -> dict[str | None, str]:
    default = NoiseOptions().model
    others: dict[str | None, str] = {name: name.capitalize() for name in NOISE_MODELS if name != default}
    return {None: f"{default.capitalize()}, the default", **others}


def first_model(aquifer: str | None) -> str:
    """The first top for this kind of aquifer."""
    return next((name for name, top in TOPS.items() if top.aquifer_kind == aquifer), DEFAULT_MODEL)


def has_filter_pack(model: object) -> bool:
    parsed = model_or_none(str(model or DEFAULT_MODEL))
    return parsed is not None and "pack_yield" in parsed.added_parameters
