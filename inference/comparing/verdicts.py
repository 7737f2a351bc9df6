"""What a search found: which features the data show, rule out, or cannot tell."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from wellposed.forward.parameters import base_name
from wellposed.inference.assessment.findings import Finding
from wellposed.inference.comparing.comparison import Candidate, Feature, Ranking, Screened, rank
from wellposed.inference.comparing.search import HELPS, Search
from wellposed.inference.comparing.structures import CAN_HIDE, LOSSES_IN_WELL, STORAGE_IS_ELASTIC, Structure
from wellposed.inference.saving.tree import findings_of, tests_of

_SHOWN, _RULED_OUT = 0.95, 0.02
_CLOSE = 3.0
"""In log evidence: odds of 20 to 1."""
_DRAINING = 0.01
"""No confined aquifer has a storativity above this."""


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
