"""The structures that a search may try on a test, and how probable each is beforehand.

A structure answers a few questions: what lies on the aquifer, what the medium is, what bounds it, and what
the well adds. Each answer is a family of near twins, which share the family's probability.
This table of candidates is the one place outside the physics that names tops and modifiers.
"""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

from wellposed.datasets.welltest import Prior, Site, WellTest
from wellposed.forward.models import MODIFIERS, Model, parse_model
from wellposed.forward.modifiers.base import Part
from wellposed.forward.stages import stages_of
from wellposed.forward.tops import TOPS
from wellposed.inference.unknowns import USUAL_SPECIFIC_YIELD

LEAKAGE, WATER_TABLE = "leakage", "a water table"
DOUBLE_POROSITY, BARRIER, SOURCE = "double porosity", "a barrier", "a source boundary"
SKIN, WELL_LOSS = "skin", "well loss"

CAN_HIDE = frozenset({LEAKAGE, WATER_TABLE, DOUBLE_POROSITY, BARRIER, SOURCE})
"""Features that may set in after the test's end, so that no test can rule them out."""
LOSSES_IN_WELL = frozenset({SKIN, WELL_LOSS})
STORAGE_IS_ELASTIC = LOSSES_IN_WELL | {LEAKAGE, BARRIER, SOURCE}
"""With no features but these, S is that of a confined aquifer."""

SPECIFIC_YIELD = Prior("log-normal", 1e-4, 0.5, median=USUAL_SPECIFIC_YIELD[0], sigma=USUAL_SPECIFIC_YIELD[1])
"""A search asks whether there is a water table, so it takes the specific yield of a real one."""

_TOP_NAMES = ("confined", "leaky", "boulton", "instantaneous", "delayed")
_TOPS = {
    None: (0.45, 0.33, 0.22),
    "confined": (0.7, 0.3, 0.0),
    "leaky": (0.1, 0.9, 0.0),
    "unconfined": (0.1, 0.0, 0.9),
}
_MEDIA = {None: (0.8, 0.1, 0.1, 0.0), "rock": (0.35, 0.3, 0.25, 0.1), "sediment": (1.0, 0.0, 0.0, 0.0)}
_BOUNDARIES = {None: (0.65, 0.25, 0.1), True: (0.2, 0.1, 0.7), False: (0.7, 0.27, 0.03)}


@dataclass(frozen=True)
class Family:
    """Parts of model names that express one `feature`. The first few `scouts` stand for it at first."""

    feature: str
    prior: float
    members: tuple[str, ...]
    scouts: int = 1


@dataclass(frozen=True)
class Question:
    """The first family is the simplest answer, and has no feature."""

    families: tuple[Family, ...]
    of_aquifer: bool

    @property
    def plain(self) -> str:
        return self.families[0].members[0]

    def family_of(self, member: str) -> Family:
        return next(family for family in self.families if member in family.members)


Structure: TypeAlias = tuple[str, ...]
"""A member for each question. The first is the top."""


@dataclass(frozen=True)
class Menu:
    """`kept` are the file's modifiers that no question touches, and `stated` is the file's structure."""

    questions: tuple[Question, ...]
    kept: tuple[str, ...]
    stated: Structure

    @property
    def simplest(self) -> Structure:
        return tuple(question.plain for question in self.questions)

    def name(self, structure: Structure) -> str:
        return "+".join(filter(None, (*structure, *self.kept)))

    def families(self, structure: Structure) -> tuple[Family, ...]:
        return tuple(q.family_of(member) for q, member in zip(self.questions, structure, strict=True))

    def features(self, structure: Structure) -> frozenset[str]:
        return frozenset(family.feature for family in self.families(structure) if family.feature)

    def log_prior(self, structure: Structure) -> float:
        """That of the structure and all its twins together."""
        return sum(math.log(family.prior) for family in self.families(structure))

    def priors(self, structures: Collection[Structure]) -> dict[Structure, float]:
        """Probabilities that add up to 1 over these structures. Twins divide theirs equally."""
        twins = Counter(map(self.features, structures))
        weights = {s: math.exp(self.log_prior(s)) / twins[self.features(s)] for s in structures}
        return {structure: weight / sum(weights.values()) for structure, weight in weights.items()}

    def neighbours(self, structure: Structure, aquifer: bool = True) -> Iterator[Structure]:
        """With one answer changed, or with one feature of the aquifer exchanged for another."""
        dropped = [
            answering(structure, index, question.plain)
            for index, question in enumerate(self.questions)
            if aquifer and question.of_aquifer and structure[index] != question.plain
        ]
        for base in (structure, *dropped):
            for index, question in enumerate(self.questions):
                if aquifer if question.of_aquifer else base is structure:
                    others = (f for f in question.families if base[index] not in f.members)
                    yield from (answering(base, index, m) for f in others for m in f.members[: f.scouts])


def answering(structure: Structure, index: int, member: str) -> Structure:
    """The structure with another answer to one question."""
    return (*structure[:index], member, *structure[index + 1 :])


def _question(priors: Sequence[float], plain: str, *others: tuple[str, tuple[str, ...], int]) -> Question:
    families = [("", (plain,), 1), *others]
    listed = zip(families, priors, strict=True)
    return Question(tuple(Family(name, p, members, scouts) for (name, members, scouts), p in listed), True)


def _of_well(feature: str, modifier: str, prior: float) -> Question:
    return Question((Family("", 1 - prior, ("",)), Family(feature, prior, (modifier,))), False)


def _water_tables(tests: Sequence[WellTest]) -> tuple[str, ...]:
    """Boulton's is the cheapest, but stands for the others only where every screen is a full one."""
    thickness = tests[0].aquifer.thickness
    if thickness is None:
        return ("boulton",)
    screens = [s for t in tests for s in (t.well.screen, *(o.probe.screen for o in t.observations)) if s]
    if tests[0].aquifer.layers or any(bottom - top < 0.999 * thickness for top, bottom in screens):
        return ("instantaneous", "delayed")
    return ("boulton", "instantaneous", "delayed")


def _site(tests: Sequence[WellTest]) -> Site:
    """What any of the tests says of the site."""
    said = [{k: v for k, v in vars(test.site).items() if v is not None} for test in reversed(tests)]
    return Site(**{key: value for each in said for key, value in each.items()})


def _listed_as(name: str, part: Part, members: Iterable[str], registry: Mapping[str, Part]) -> str:
    """The name that the table has for a part, whatever name it was registered under."""
    return next((member for member in members if type(registry.get(member)) is type(part)), name)


def _stated_top(model: Model) -> str:
    top = _listed_as(model.top_name, model.top, _TOP_NAMES, TOPS)
    return "+".join([top, *(name for name in model.top.variants if name in model.parts)])


def _is_deep_slug(test: WellTest) -> bool:
    """A slug in a lone well cannot feel a top that is five screen lengths away."""
    top, bottom = test.well.screen or (0.0, 1.0)
    alone = all(observation.probe.in_well for observation in test.observations)
    return test.forcing.kind == "slug" and alone and top > 5 * (bottom - top) and not test.aquifer.layers


def _aquifer_questions(tests: Sequence[WellTest]) -> Iterator[Question]:
    site = _site(tests)
    leaky = (LEAKAGE, ("leaky", "leaky+aquitard-storage"), 2)
    if all(map(_is_deep_slug, tests)):
        yield _question([1.0], _stated_top(parse_model(tests[0].model)))
    else:
        yield _question(_TOPS[site.aquifer], "confined", leaky, (WATER_TABLE, _water_tables(tests), 1))
    yield _question(
        _MEDIA[site.material],
        "",
        (DOUBLE_POROSITY, ("double-porosity", "slab-blocks"), 1),
        ("a flow dimension other than 2", ("flow-dimension",), 1),
        ("a fracture through the well", ("vertical-fracture",), 1),
    )
    if any(test.forcing.kind != "slug" for test in tests):
        barriers = (BARRIER, ("no-flow-boundary", "strip", "corner", "closed"), 1)
        sources = (SOURCE, ("fixed-head-boundary", "stream"), 1)
        yield _question(_BOUNDARIES[site.river], "", barriers, sources)
    probes = [o.probe for test in tests for o in test.observations]
    bearings = {round(p.angle % math.pi / 0.2) for p in probes if p.distance and p.x is not None}
    if len(bearings) >= 3:
        yield _of_well("horizontal anisotropy", "horizontal-anisotropy", 0.2)


def _well_questions(tests: Sequence[WellTest]) -> Iterator[Question]:
    """Skin shows only where the tested well itself is read, held or displaced."""
    read = [test for test in tests if any(o.probe.in_well for o in test.observations)]
    kinds = {test.forcing.kind for test in tests}
    if read or kinds & {"slug", "constant-head"}:
        yield _of_well(SKIN, "skin", 0.3 if kinds == {"slug"} else 0.8)
    rates = [abs(r) for test in read if test.forcing.kind == "pumping" for r in stages_of(test.forcing).rates]
    if rates and max(rates) > 1.2 * min(filter(None, rates)):
        yield _of_well(WELL_LOSS, "well-loss", 0.7)
    if kinds <= {"slug", "oscillatory"} and any(test.well.casing_radius for test in tests):
        yield _of_well("inertia", "inertia", 0.2)
    if kinds == {"slug"} and any(test.well.pack_radius for test in tests):
        yield _of_well("a draining filter pack", "filter-pack", 0.5)


def _admitting(question: Question, member: str) -> Question:
    """The question without impossible answers. The file's own answer is always possible."""
    families = list(question.families)
    if not any(member in family.members for family in families):
        top = parse_model(member).top
        index = 2 if top.water_table else 1
        families[index] = replace(families[index], members=(*families[index].members, member))
    families = [replace(f, prior=f.prior or 0.05 * (member in f.members)) for f in families]
    return replace(question, families=tuple(family for family in families if family.prior))


def menu_for(tests: Sequence[WellTest]) -> Menu:
    """The questions that suit the kind of test, its geometry and what is known of the site."""
    model = parse_model(tests[0].model)
    top, *others = (*_aquifer_questions(tests), *_well_questions(tests))
    if model.zoned:
        others = [question for question in others if question.families[1].feature != SKIN]
    left = {name: part for name, part in model.parts.items() if name not in model.top.variants}
    stated = [_stated_top(model)]
    for question in others:
        members = {member for family in question.families for member in family.members}
        listed = {name: _listed_as(name, part, members, MODIFIERS) for name, part in left.items()}
        stated.append(min(members.intersection(listed.values()), default=""))
        left = {name: part for name, part in left.items() if listed[name] not in members}
    questions = tuple(_admitting(*pair) for pair in zip((top, *others), stated, strict=True))
    return Menu(questions, tuple(sorted(left)), tuple(stated))


def slug_model(*, unconfined: bool, oscillates: bool, drains: bool) -> str:
    """The usual model of a slug test, in which a water table has no time to move (Hyder et al. 1994)."""
    top = "fixed-head" if unconfined else "confined"
    if oscillates:
        return f"{top}+inertia"
    return f"{top}+filter-pack" if drains else top


def with_search_priors(tests: Sequence[WellTest]) -> list[WellTest]:
    """The tests with the search's prior of Sy, unless one of them states its own."""
    if any("Sy" in test.parameters for test in tests):
        return list(tests)
    return [replace(test, parameters={**test.parameters, "Sy": SPECIFIC_YIELD}) for test in tests]
