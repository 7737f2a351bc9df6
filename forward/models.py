"""Model names: a top boundary and its modifiers, such as `delayed+skin`.

To add a modifier, subclass the one for its link and put an instance in `MODIFIERS`.
"""

from wellposed.forward.assembly.plugins import GROUP, Registry
from wellposed.forward.errors import InputError, suggest
from wellposed.forward.modifiers import column, medium, plan_view, radial, time, well
from wellposed.forward.modifiers.base import (
    Boundary,
    ColumnModifier,
    MediumModifier,
    Model,
    Modifier,
    PlanModifier,
    RadialModifier,
    TimeModifier,
    WellModifier,
    admit,
)
from wellposed.forward.parameters import PARAMETERS, Parameter
from wellposed.forward.tops import TOPS

__all__ = [
    "ALIASES",
    "MODIFIERS",
    "Boundary",
    "ColumnModifier",
    "MediumModifier",
    "Model",
    "Parameter",
    "PlanModifier",
    "RadialModifier",
    "TimeModifier",
    "WellModifier",
    "model_or_none",
    "parse_model",
]

MODIFIERS: Registry[Modifier] = Registry(
    "modifiers",
    {
        "double-porosity": medium.DoublePorosity(),
        "slab-blocks": medium.SlabBlocks(),
        "sphere-blocks": medium.SphereBlocks(),
        "fracture-skin": medium.FractureSkin(),
        "flow-dimension": radial.FlowDimension(),
        "horizontal-anisotropy": plan_view.HorizontalAnisotropy(),
        "vertical-fracture": plan_view.VerticalFracture(),
        "infinite-conductivity": plan_view.InfiniteConductivity(),
        "skin": well.Skin(),
        "lower-layer": column.LowerLayer(),
        "skin-zone": radial.SkinZone(),
        "well-loss": well.WellLoss(),
        "inertia": well.Inertia(),
        "filter-pack": well.FilterPack(),
        "no-flow-boundary": plan_view.NoFlowBoundary(),
        "fixed-head-boundary": plan_view.FixedHeadBoundary(),
        "strip": plan_view.Strip(),
        "corner": plan_view.Corner(),
        "closed": radial.Closed(),
        "stream": plan_view.Stream(),
        "periodic": time.Periodic(),
        "approximate": time.Approximate(),
        "steady": time.Steady(),
    },
    admit,
)
"""In the order in which a model's name lists them."""

ALIASES = {
    "theis": "confined",
    "papadopulos-cooper": "confined",
    "jacob-lohman": "confined",
    "cooper-bredehoeft-papadopulos": "confined",
    "hantush": "leaky",
    "hantush-jacob": "leaky",
    "neuman": "instantaneous",
    "moench": "delayed",
    "tartakovsky-neuman": "unsaturated",
}

_NOT_INSTALLED = (
    f" If it is a model of your own, register it first, or install its plug-in (group '{GROUP}')."
)


def _variant(given: ColumnModifier | tuple[str, ...]) -> Modifier:
    if isinstance(given, ColumnModifier):
        return given
    variant = ColumnModifier()
    vars(variant)["parameters"] = given
    return variant


def parse_model(text: str) -> Model:
    """Read a model name, in any case, with an alias for the top if wanted."""
    first, *rest = (part.strip().lower().replace("_", "-") for part in text.split("+"))
    top_name = ALIASES.get(first, first)
    if top_name not in TOPS:
        advice = suggest(first, [*TOPS, *ALIASES]) + _NOT_INSTALLED
        raise InputError(f"model '{text}': '{first}' is no top boundary. {advice}")
    top = TOPS[top_name]
    for name in rest:
        if name in top.variants or name in MODIFIERS:
            continue
        if owners := [owner for owner, other in TOPS.items() if name in other.variants]:
            raise InputError(f"model '{text}': +{name} goes with '{owners[0]}' only. Use that top.")
        advice = suggest(name, [*top.variants, *MODIFIERS]) + _NOT_INSTALLED
        raise InputError(f"model '{text}': '{name}' is no modifier. {advice}")
    allowed = {name: _variant(given) for name, given in top.variants.items()} | MODIFIERS
    names = {*rest, *(implied for name in rest for implied in allowed[name].implies)}
    parts = {name: part for name, part in allowed.items() if name in names}
    for group in sorted({part.group for part in parts.values()} - {""}):
        if len(clash := sorted(name for name, part in parts.items() if part.group == group)) > 1:
            raise InputError(f"model '{text}': +{clash[0]} and +{clash[1]} exclude each other. Keep one.")
    model = Model(top_name, frozenset(parts), top, parts)
    for name in model.added_parameters:
        if name not in PARAMETERS:
            raise InputError(
                f"model '{text}': '{name}' is new, so list it as a Parameter(...), not by its name."
            )
    return model


def model_or_none(text: str) -> Model | None:
    """The model of this name, or None if the name cannot be read, as when its plug-in is not installed."""
    try:
        return parse_model(text)
    except InputError:
        return None
