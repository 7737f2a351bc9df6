"""Model names: a top boundary and its modifiers, such as `delayed+skin`.

To add a modifier, subclass the one for its link and put an instance in `MODIFIERS`.
"""

from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import combinations

from wellposed.forward.assembly.plugins import GROUP, Registry
from wellposed.forward.errors import InputError, suggest
from wellposed.forward.modifiers import medium, plan_view, radial, time, well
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
from wellposed.forward.tops import TOPS, LowerLayer, Top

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
        "lower-layer": LowerLayer(),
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

DEFAULT_MODEL = "confined"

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
_LAYER_OF = {"unsaturated_thickness": "alpha", "lower_thickness": "Kr_lower"}
"""For a thickness that only some models read, a parameter of the same layer."""
_WORDING = ("words", "source", "label", "common")


def _variants(top: Top) -> dict[str, Modifier]:
    variants: dict[str, Modifier] = {}
    for name, given in top.variants.items():
        if isinstance(given, ColumnModifier):
            variants[name] = given
        else:
            variants[name] = ColumnModifier()
            vars(variants[name])["parameters"] = given
    return variants


def modifiers_for(top: Top) -> dict[str, Modifier]:
    """All that may follow a top in a model's name."""
    return _variants(top) | MODIFIERS


_BUILT_IN = {name: part for top in TOPS.built_in.values() for name, part in _variants(top).items()}
_BUILT_IN |= MODIFIERS.built_in
_BY_CLASS = {type(part): part for part in _BUILT_IN.values()}


def _ancestor(part: Modifier) -> Modifier:
    """The built-in modifier whose class is nearest to this one's, or else itself."""
    return next((_BY_CLASS[kind] for kind in type(part).__mro__ if kind in _BY_CLASS), part)


def _original(part: Modifier) -> Modifier:
    """The built-in modifier from which this one differs in wording at most, or else itself."""
    ancestor = _ancestor(part)
    kind = type(part)
    own = [name for name in vars(part) if not isinstance(getattr(kind, name, None), cached_property)]
    own += [name for base in kind.__mro__ if not isinstance(ancestor, base) for name in vars(base)]
    return ancestor if all(name.startswith("__") or name in _WORDING for name in own) else part


def _names_in(text: str) -> list[str]:
    return [name.strip().lower().replace("_", "-") for name in text.split("+")]


def _check_name(name: str, top: Top) -> None:
    """Refuse a modifier that is unknown, or is a variant of another top."""
    if name in top.variants:
        return
    original = _original(MODIFIERS[name]) if name in MODIFIERS else None
    if any(original is _original(variant) for variant in _variants(top).values()):
        return
    for owner, other in TOPS.items():
        if original in other.variants.values() or (original is None and name in other.variants):
            raise InputError(f"+{name} goes with '{owner}' only. Use that top.")
    if original is None:
        advice = suggest(name, modifiers_for(top))
        raise InputError(f"Unknown modifier '{name}'. {advice}{_NOT_INSTALLED}")


def _group(part: Modifier) -> str:
    return part.group or ("boundary" if part.boundaries else "")


def _assemble(top_name: str, names: list[str]) -> Model:
    """The model with each modifier once and in its usual place, whatever it is called."""
    top = TOPS[top_name]
    for name in names:
        _check_name(name, top)
    allowed = modifiers_for(top)
    wanted = {*names, *(implied for name in names for implied in allowed[name].implies)}
    names_of_part: dict[int, list[str]] = {}
    for name, part in (_variants(top) | _BUILT_IN | allowed).items():
        names_of_part.setdefault(id(_original(part)), []).append(name)
    aliases: dict[str, str] = {}
    for same in names_of_part.values():
        choices = [name for name in same if name in names] or [name for name in same if name in allowed]
        if choices and wanted.intersection(same):
            aliases |= dict.fromkeys(same, choices[0])
    parts = {name: allowed[name] for name in aliases.values()}
    for first, second in combinations(sorted({*names, *parts}), 2):
        if _group(allowed[first]) and _group(allowed[first]) == _group(allowed[second]):
            raise InputError(f"+{first} and +{second} exclude each other. Keep one.")
    model = Model(top_name, frozenset(parts), top, parts, aliases)
    for name in model.added_parameters:
        if name not in PARAMETERS:
            raise InputError(f"'{name}' is new, so list it as a Parameter(...), not by its name.")
    return model


def parse_model(text: str) -> Model:
    """Read a model name, in any case, with an alias for the top if wanted."""
    first, *rest = _names_in(text)
    top_name = ALIASES.get(first, first)
    try:
        if top_name not in TOPS:
            advice = suggest(first, [*TOPS, *ALIASES])
            raise InputError(f"Unknown top boundary '{first}'. {advice}{_NOT_INSTALLED}")
        return _assemble(top_name, rest)
    except InputError as error:
        raise error.at(f"model '{text}'") from None


def model_or_none(text: str) -> Model | None:
    """The model of this name, or None if the name cannot be read, as when its plug-in is not installed."""
    try:
        return parse_model(text)
    except InputError:
        return None


def is_periodic(text: str) -> bool:
    """Whether a model is the steady oscillation alone. Its other parts need not be installed."""
    parts = [MODIFIERS[name] for name in _names_in(text)[1:] if name in MODIFIERS]
    return any(map(_is_periodic, parts))


def _is_periodic(part: Modifier) -> bool:
    return isinstance(part, TimeModifier) and part.periodic


def can_be_joined(texts: Iterable[str]) -> bool:
    """Whether models are the same, but that some may be its steady oscillation alone."""
    return len({parse_model(text).without(_is_periodic) for text in texts}) == 1


def made_periodic(text: str) -> str:
    """The name of a model's steady oscillation."""
    if is_periodic(text):
        return text
    name = next(name for name, part in MODIFIERS.items() if _original(part) is _BUILT_IN["periodic"])
    return f"{text}+{name}"


def parts_with(parameter: str) -> list[str]:
    """The tops and the modifiers that have a parameter, as a model's name would write them."""
    parameter = _LAYER_OF.get(parameter, parameter)
    parts: dict[str, Top | Modifier] = {f"+{name}": part for name, part in MODIFIERS.items()}
    for top_name, top in TOPS.items():
        parts[top_name] = top
        parts |= {f"{top_name}+{name}": part for name, part in _variants(top).items()}
    return [name for name, part in parts.items() if parameter in part.names]


def modifiers_like(excluded: str, model: Model) -> Iterator[str]:
    """The names of the model's modifiers that an entry of `not_with` rules out.

    It is a feature of theirs, or names them, their nearest built-in class or one with the same boundaries.
    """
    built_in = _BUILT_IN.get(excluded)
    for name, part in model.parts.items():
        alike = built_in and (_ancestor(part) is built_in or part.boundaries == built_in.boundaries != ())
        if alike or excluded in part.features or model.aliases.get(excluded) == name:
            yield name
