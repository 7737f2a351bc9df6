"""What the page offers of the registered tops, modifiers and noise models, by their traits."""

from collections.abc import Mapping
from contextlib import suppress
from typing import get_args

from wellposed.datasets.noise_options import NOISE_KEYS, NoiseOptions
from wellposed.forward.errors import InputError
from wellposed.forward.models import DEFAULT_MODEL, can_be_joined, model_or_none, modifiers_for
from wellposed.forward.modifiers.base import AquiferKind, Part, PlanModifier
from wellposed.forward.parameters import describe
from wellposed.forward.tops import TOPS
from wellposed.inference.noise.models import NOISE_MODELS

__all__ = ["DEFAULT_MODEL", "can_be_joined"]

AQUIFERS = {kind: kind.title() for kind in get_args(AquiferKind)}
_EXAMPLES = {"": "2 %", "m": "5 mm", "s": "10 s", "m/s": "5 mm/d"}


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


def noise_keys() -> dict[str, tuple[str, str]]:
    """The SI unit of each key of the noise, and an example of its value."""
    return {name: (key.unit, _EXAMPLES.get(key.unit, f"1 {key.unit}")) for name, key in NOISE_KEYS.items()}


def parts_of(model: object) -> tuple[str, list[str]]:
    """The top and the modifiers, in their standard spelling if they have one."""
    parsed = model_or_none(str(model or DEFAULT_MODEL))
    top, *added = (str(model) if parsed is None else parsed.name).split("+")
    return top, added


def si_unit_of(parameter: str) -> str:
    with suppress(InputError):
        return describe(parameter).unit
    return ""


def first_model(aquifer: str | None) -> str:
    """The first top for this kind of aquifer."""
    return next((name for name, top in TOPS.items() if top.aquifer_kind == aquifer), DEFAULT_MODEL)


def has_filter_pack(model: object) -> bool:
    parsed = model_or_none(str(model or DEFAULT_MODEL))
    return parsed is not None and "pack_yield" in parsed.added_parameters


def is_directional(model: object) -> bool:
    """Whether the drawdown differs with the direction from the well."""
    parsed = model_or_none(str(model or DEFAULT_MODEL))
    return parsed is not None and bool(parsed.on(PlanModifier))
