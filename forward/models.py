"""Model names: a top boundary and its modifiers, such as `delayed+skin`."""

from dataclasses import dataclass

from wellposed.forward.errors import InputError, suggest
from wellposed.forward.tops import TOPS, Top

MODIFIERS: dict[str, tuple[str, ...]] = {
    "skin": ("skin",),
    "lower-layer": ("Kr_lower", "Kz_lower", "Ss_lower"),
    "skin-zone": ("r_skin", "Kr_skin", "Kz_skin", "Ss_skin"),
    "well-loss": ("well_loss",),
    "no-flow-boundary": ("boundary_distance",),
    "fixed-head-boundary": ("boundary_distance",),
    "periodic": (),
    "approximate": (),
    "steady": (),
}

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

_EXCLUSIVE = (
    {"no-flow-boundary", "fixed-head-boundary"},
    {"two-constants", "three-constants"},
    {"periodic", "approximate", "steady"},
)


@dataclass(frozen=True)
class Model:
    """A parsed model name. Two spellings of one model are equal."""

    top_name: str
    modifiers: frozenset[str]

    @property
    def top(self) -> Top:
        return TOPS[self.top_name]

    @property
    def name(self) -> str:
        order = [*self.top.variants, *MODIFIERS]
        return "+".join([self.top_name, *sorted(self.modifiers, key=order.index)])

    @property
    def added_parameters(self) -> tuple[str, ...]:
        """What the top and the modifiers add to Kr, Ss and Kz."""
        added = {**self.top.variants, **MODIFIERS}
        names = [name for modifier in added if modifier in self.modifiers for name in added[modifier]]
        return (*self.top.parameters, *names)

    @property
    def image_sign(self) -> float:
        """The rate of the image well over that of the real one."""
        return float(self.has("no-flow-boundary")) - float(self.has("fixed-head-boundary"))

    def has(self, *modifiers: str) -> bool:
        """Whether any of these modifiers is present."""
        return not self.modifiers.isdisjoint(modifiers)


def parse_model(text: str) -> Model:
    """Read a model name, in any case, with an alias for the top if wanted."""
    first, *rest = (part.strip().lower().replace("_", "-") for part in text.split("+"))
    top_name = ALIASES.get(first, first)
    if top_name not in TOPS:
        raise InputError(f"model '{text}': '{first}' is no top boundary. {suggest(first, [*TOPS, *ALIASES])}")
    allowed = [*TOPS[top_name].variants, *MODIFIERS]
    for modifier in rest:
        if modifier in allowed:
            continue
        owners = [name for name, top in TOPS.items() if modifier in top.variants]
        if owners:
            raise InputError(f"model '{text}': +{modifier} goes with '{owners[0]}' only. Use that top.")
        raise InputError(f"model '{text}': '{modifier}' is no modifier. {suggest(modifier, allowed)}")
    modifiers = set(rest) | ({"skin-zone"} if "approximate" in rest else set())
    for group in _EXCLUSIVE:
        if len(clash := sorted(group & modifiers)) > 1:
            raise InputError(f"model '{text}': +{clash[0]} and +{clash[1]} exclude each other. Keep one.")
    return Model(top_name, frozenset(modifiers))
