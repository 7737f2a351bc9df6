"""The search: grow structures from the simplest while the evidence rises, then sample the contenders."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from wellposed.inference.comparing.comparison import MATTERS, Candidate
from wellposed.inference.comparing.screening import Screening
from wellposed.inference.comparing.structures import Menu, Structure, answering
from wellposed.inference.comparing.validation import probabilities

Screen = Callable[[Sequence[str], float], Sequence[Screening | str]]
"""Screens these models against a log evidence to beat. Text in place of an outcome says why there is none."""
Sample = Callable[[Sequence[tuple[str, Screening, bool]]], Sequence[Candidate | str]]
"""Samples these models, each with the full budget if its flag is set."""

_CONTENDS = 0.02
"""A structure is sampled if it may hold this probability."""
_MOST_SAMPLED, _MOST_TRIED = 7, 80
HELPS = 1.0
"""The gain in log evidence by which an addition earns its place."""


@dataclass
class Search:
    """What is known of each structure that has been tried. `skipped` holds the reasons."""

    menu: Menu
    screened: dict[Structure, Screening] = field(default_factory=dict)
    sampled: dict[Structure, Candidate] = field(default_factory=dict)
    skipped: dict[Structure, str] = field(default_factory=dict)

    def log_evidence(self, structure: Structure) -> float:
        return (self.sampled.get(structure) or self.screened[structure]).log_evidence

    def score(self, structure: Structure) -> float:
        return self.log_evidence(structure) + self.menu.log_prior(structure)

    def idle(self) -> dict[Structure, Structure]:
        """Each structure that only adds something unseen to a simpler one, with that one.

        That is a second feature of the aquifer, or a twin's extra parameter, that does not help. A first
        feature is never idle: that the readings cannot tell it from none is worth knowing.
        """
        menu, found = self.menu, {}
        for structure, screening in self.screened.items():
            own = [i for i, q in enumerate(menu.questions) if q.of_aquifer and structure[i] != q.plain]
            simpler = [answering(structure, i, menu.questions[i].plain) for i in own if len(own) > 1]
            simpler += [
                twin
                for twin, other in self.screened.items()
                if menu.features(twin) == menu.features(structure) and other.parameters < screening.parameters
            ]
            for other in simpler:
                if other in self.screened and self.log_evidence(structure) < self.log_evidence(other) + HELPS:
                    found[structure] = other
        return found

    def priors(self) -> Mapping[Structure, float]:
        idle = self.idle()
        return self.menu.priors([structure for structure in self.screened if structure not in idle])

    def shares(self) -> Mapping[Structure, float]:
        """The posterior probability of each structure that is not idle, the most probable first."""
        priors = self.priors()
        found = probabilities(np.array([self.log_evidence(s) + math.log(p) for s, p in priors.items()]))
        return dict(sorted(zip(priors, found.tolist(), strict=True), key=lambda pair: -pair[1]))


def _try(search: Search, structures: Iterable[Structure], screen: Screen) -> bool:
    """Screen those that are new, and say whether any was."""
    new = [s for s in dict.fromkeys(structures) if s not in search.screened and s not in search.skipped]
    new = new[: max(0, _MOST_TRIED - len(search.screened))]
    to_beat = max(map(search.log_evidence, search.screened), default=-math.inf)
    for structure, outcome in zip(new, screen([search.menu.name(s) for s in new], to_beat), strict=True):
        if isinstance(outcome, str):
            search.skipped[structure] = outcome
        else:
            search.screened[structure] = outcome
    return bool(new)


def _twins(search: Search) -> Iterator[Structure]:
    """Those of each family's best structure, if its feature helps.

    One barrier may gain little where a closed aquifer would gain all. The twins of a top differ less and
    cost more, so it must gain a fair part of what the best structure gains.
    """
    ordered = sorted(search.priors(), key=search.score, reverse=True)
    best = search.log_evidence(ordered[0])
    for index, question in enumerate(search.menu.questions):
        for family in question.families:
            for structure in (s for s in ordered if s[index] in family.members):
                without = answering(structure, index, question.plain)
                base = search.log_evidence(without) if without in search.screened else None
                needed = best - 3 if base is None else base + max(HELPS, 0.3 * (best - base) * (index == 0))
                if structure == ordered[0] or search.log_evidence(structure) > needed:
                    yield from (answering(structure, index, member) for member in family.members)
                    break


def _grow(search: Search, screen: Screen, aquifer: bool) -> None:
    """Try the neighbours of the best structure until it has no new ones, and then the promising twins."""
    while True:
        best = max(search.screened, key=search.score, default=search.menu.simplest)
        best = search.idle().get(best, best)
        if _try(search, search.menu.neighbours(best, aquifer), screen):
            continue
        if not (aquifer and search.screened and _try(search, _twins(search), screen)):
            return


def _contenders(search: Search, attempts: Mapping[Structure, bool]) -> list[tuple[Structure, bool]]:
    """What is still to be sampled, or sampled for longer. One that might yet win is never left out."""
    shares, chosen = search.shares(), list[tuple[Structure, bool]]()
    leading = max(shares.values())
    for structure, simpler in search.idle().items():
        # Screening may have missed the very part of the posterior in which the addition helps.
        hope = search.log_evidence(structure) + search.screened[structure].allowance - HELPS
        doubtful = hope > search.log_evidence(simpler) + HELPS and shares.get(simpler) == leading
        chosen += [(structure, False)] * (doubtful and structure not in attempts)
    for place, (structure, share) in enumerate(shares.items()):
        matters = share >= min(0.8 * MATTERS, leading)
        if structure in attempts:
            unfinished = structure in search.sampled and not search.sampled[structure].converged
            chosen += [(structure, True)] * (unfinished and matters and not attempts[structure])
            continue
        hope = share * math.exp(search.screened[structure].allowance)
        room = len(attempts) + len(chosen) < _MOST_SAMPLED
        if place < 2 or hope >= leading or (room and hope >= _CONTENDS):
            chosen.append((structure, matters))
    return chosen


def run_search(menu: Menu, screen: Screen, sample: Sample, short_runs: bool = True) -> Search:
    """The well's features come first, since a wrong well can pass for almost any aquifer.

    Sampling corrects the screened evidence. Should that bring another structure to the front, it grows too.
    Without `short_runs`, the full budget is no larger than a slight structure's, so none is sampled twice.
    """
    search, attempts = Search(menu), dict[Structure, bool]()
    _try(search, [menu.simplest], screen)
    _grow(search, screen, aquifer=False)
    _try(search, [menu.stated], screen)
    while True:
        _grow(search, screen, aquifer=True)
        if not search.screened or not (chosen := _contenders(search, attempts)):
            return search
        attempts |= {structure: full or not short_runs for structure, full in chosen}
        outcomes = sample([(menu.name(s), search.screened[s], full) for s, full in chosen])
        for (structure, _), outcome in zip(chosen, outcomes, strict=True):
            if isinstance(outcome, str):
                search.skipped[structure] = outcome
                search.sampled.pop(structure, None)
                del search.screened[structure]
            else:
                search.sampled[structure] = outcome
