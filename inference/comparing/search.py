"""The search: grow structures from the simplest while the evidence rises, then sample the contenders.

Its verdicts say which features the data show, rule out, or cannot tell.

- From the simplest structure, it changes one answer at a time, the well's first. It goes on from the most
  probable, then tries the variants of families that help, and stops when nothing new is left.
- Each is screened by least squares and importance sampling, under the fit's own noise. An allowance for error
  grows as the effective draws get fewer.
- A variant's extra parameter that gains less than 1 in log evidence is dropped, and so is a second feature of
  the aquifer that gains less than 2.
- Whatever may hold 2 % with its allowance is sampled, up to seven structures, and beyond that whatever may
  win. Those under 10 % get at most 60,000 evaluations, and need not converge.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from wellposed.forward.parameters import base_name
from wellposed.inference.assessment.findings import Finding
from wellposed.inference.comparing.comparison import MATTERS, Candidate, Feature, Ranking, Screened, rank
from wellposed.inference.comparing.evidence import Screening, probabilities
from wellposed.inference.comparing.structures import (
    CAN_HIDE,
    LOSSES_IN_WELL,
    STORAGE_IS_ELASTIC,
    Menu,
    Structure,
    answering,
)
from wellposed.inference.saving.tree import findings_of, tests_of

Screen = Callable[[Sequence[str], float], Sequence[Screening | str]]
"""Screens these models against a log evidence to beat. Text in place of an outcome says why there is none."""
Sample = Callable[[Sequence[tuple[str, Screening, bool]]], Sequence[Candidate | str]]
"""Samples these models, each with the full budget if its flag is set."""

_CONTENDS = 0.02
"""A structure is sampled if it may hold this probability."""
_MOST_SAMPLED, _MOST_TRIED = 7, 80
HELPS = 1.0
"""The gain in log evidence by which an addition earns its place."""
_SECOND_HELPS = 2.0
"""The same for a second feature of the aquifer. There are so many pairs that one would gain 1 by chance."""
_SHOWN, _RULED_OUT = 0.95, 0.02
_CLOSE = 3.0
"""In log evidence: odds of 20 to 1."""
_DRAINING = 0.01
"""No confined aquifer has a storativity above this."""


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
            fewer = [answering(structure, i, menu.questions[i].plain) for i in own if len(own) > 1]
            twins = [
                twin
                for twin, other in self.screened.items()
                if menu.features(twin) == menu.features(structure) and other.parameters < screening.parameters
            ]
            for other, gain in (dict.fromkeys(fewer, _SECOND_HELPS) | dict.fromkeys(twins, HELPS)).items():
                if other in self.screened and self.log_evidence(structure) < self.log_evidence(other) + gain:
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


def _features(search: Search, shares: Mapping[Structure, float]) -> Iterator[Feature]:
    """A feature is unseen where it makes no structure likelier than that structure is without it."""
    menu = search.menu
    evidence: dict[frozenset[str], float] = {}
    for structure in sorted(search.screened, key=search.log_evidence):
        evidence[menu.features(structure)] = search.log_evidence(structure)
    leading = menu.features(next(iter(shares)))
    for family in (f for question in menu.questions for f in question.families if f.feature):
        name = family.feature
        if not any(name in features for features in evidence):
            continue
        share = min(1.0, sum(share for s, share in shares.items() if name in menu.features(s)))
        close = [f for f, value in evidence.items() if name in f and value > evidence[leading] - _CLOSE]
        helps = any(evidence[f] > evidence.get(f - {name}, -math.inf) + HELPS for f in close)
        if share >= _SHOWN and helps:
            verdict = "shown"
        elif share < _RULED_OUT and not close and name not in CAN_HIDE:
            verdict = "ruled out"
        else:
            verdict = "cannot tell" if helps or share >= 0.5 else "no sign"
        yield Feature(name, verdict, share, family.prior)


def _about(kind: str, features: Sequence[Feature]) -> Finding:
    chances = {feature.name: feature.probability for feature in features}
    return Finding(kind, "info", numbers=chances, names=tuple(chances))


def _of_features(
    search: Search, shares: Mapping[Structure, float], features: Sequence[Feature]
) -> Iterator[Finding]:
    shown, open_, unseen, out = (
        sorted((f for f in features if f.verdict == verdict), key=lambda f: -f.probability)
        for verdict in ("shown", "cannot tell", "no sign", "ruled out")
    )
    rivals = [feature for feature in open_ if feature.name not in LOSSES_IN_WELL]
    names = {feature.name for feature in rivals}
    one_needed = sum(share for s, share in shares.items() if names & search.menu.features(s)) >= _SHOWN
    if shown:
        yield _about("features-shown", shown)
    if one_needed and len(rivals) > 1:
        yield _about("one-feature-needed", rivals)
        open_ = [feature for feature in open_ if feature not in rivals]
    elif not shown:
        yield _about("no-feature-shown", [])
    if open_:
        yield _about("features-open", open_)
    if out:
        yield _about("features-ruled-out", out)
    if unseen:
        hidden = any(feature.name in CAN_HIDE for feature in unseen)
        yield _about("features-out-of-reach" if hidden else "features-unseen", unseen)


def _of_the_best(best: Candidate, features: frozenset[str], decided: bool) -> Iterator[Finding]:
    findings, tests = findings_of(best.tree), tests_of(best.tree)
    for check in findings.checklist:
        if check.kind == "misfit" and not check.passed:
            yield Finding("best-misfits", check.severity, names=(best.name,), labels={"detail": check.detail})
    drifts = any(t.forcing.kind == "pumping" and "trend" not in t.noise.limits for t in tests)
    if drifts and best.allows_for_site and not decided:
        yield Finding("trend-can-mimic", "info")
    aquitards = [f"S[{layer.name}]" for layer in tests[0].aquifer.layers if layer.aquitard]
    storages = {n: e for n, e in findings.estimates.items() if base_name(n) == "S" and n not in aquitards}
    for name, storage in storages.items():
        if storage.low > _DRAINING and features <= STORAGE_IS_ELASTIC:
            yield Finding("draining-storage", "note", numbers={"value": storage.median}, names=(name,))


def ranked(search: Search) -> list[Structure]:
    """The structures that were sampled and are not idle, most probable first."""
    return [structure for structure in search.shares() if structure in search.sampled]


def _unranked(search: Search, shares: Mapping[Structure, float]) -> Iterator[Screened]:
    name, priors = search.menu.name, search.priors()
    for structure, share in shares.items():
        if structure not in search.sampled:
            yield Screened(name(structure), priors[structure], search.log_evidence(structure), share)
    for structure, simpler in search.idle().items():
        yield Screened(name(structure), 0.0, search.log_evidence(structure), 0.0, simpler=name(simpler))
    for structure, reason in search.skipped.items():
        yield Screened(name(structure), 0.0, None, 0.0, reason)


def conclude(search: Search, cross_validation: str, regimes: Sequence[str], sight: str) -> Ranking:
    """The ranking of the sampled structures, with the verdict on each feature and all that was tried.

    `regimes` and `sight` are sentences on the derivative and on how far the test saw, which are passed on.
    """
    menu, shares, priors, order = search.menu, search.shares(), search.priors(), ranked(search)
    features, screened = tuple(_features(search, shares)), tuple(_unranked(search, shares))
    candidates = [search.sampled[structure] for structure in order]
    ranking = rank(candidates, cross_validation, [priors[structure] for structure in order])
    decided = any(each.verdict == "shown" and each.name in CAN_HIDE for each in features)
    found = list(_of_features(search, shares, features))
    if sight:
        found.append(Finding("reach", "info", text=sight))
    found += _of_the_best(candidates[0], menu.features(order[0]), decided)
    found += ranking.findings
    found += [Finding("regimes", "info", text=text) for text in regimes]
    rest = sum(each.probability for each in screened)
    tally = {"tried": len(search.screened), "ranked": len(order), "rest": rest}
    skipped = tuple(menu.name(structure) for structure in search.skipped)
    found.append(
        Finding("tally", "info", numbers=tally, names=skipped, cause="not-solved" if skipped else "")
    )
    return replace(
        ranking, findings=tuple(found), features=features, screened=screened, regimes=tuple(regimes)
    )
