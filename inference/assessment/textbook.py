"""Where the posterior differs from the textbook's answer, and which allowance or prior is responsible.

The textbook's answer is least squares, which takes the model as exact. An allowance is a source of the
error budget, with the `[noise]` keys that switch its terms off. A wider interval is put down to the largest
in the budget. For a moved estimate they are switched off in turn, as a user would, and the maximum of the
posterior is found again; so are the normal and log-normal priors.

The finding names the fewest that close half of the gap ("mostly"), or else those that close 15 % ("partly").
The lesser models of a comparison, and results of formats 1 to 3, name the largest allowance in either case.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import ndtri

from wellposed.datasets.welltest import WellTest
from wellposed.forward.arrays import Floats, Integers
from wellposed.forward.assembly.equivalents import synonyms
from wellposed.forward.parameters import PARAMETERS, base_name
from wellposed.inference.assessment.findings import Estimate, Finding, Findings
from wellposed.inference.assessment.identifiability import IDENTIFIED_CONTRACTION, WIDEST_FACTOR
from wellposed.inference.condensing import condensed
from wellposed.inference.noise.terms import Term
from wellposed.inference.optimising.marquardt import descend, differences, neighbours
from wellposed.inference.problem import Problem, build_problem
from wellposed.inference.sampling.laplace import score_and_information

Textbook = Mapping[str, tuple[float, float, float]]
"""For each parameter, the estimate of least squares and the ends of its linearised interval."""

_SPAN = 2 * float(ndtri(0.975))
"""The width of a 95 % interval, in standard deviations."""
# The factors by which an estimate, and the width of its interval, must differ to matter.
_MOVED = 1.1
_WIDER = 2.0
_LEAST_SHARE = 0.05
"""Of the error budget, for an allowance to be named by that alone."""
_RUNNERS_UP = 3
"""So many of the largest allowances are tried together with the best, where that falls short by itself."""
# Shares of the gap between the two answers.
_MOSTLY = 0.5
_PARTLY = 0.15
_WIDTH_WEIGHT = 0.5
"""What a difference in standard deviation counts in the gap, against one in the estimate."""
_FLAT = 0.02
"""The precision of a prior that is switched off, over its own."""
_ITERATIONS = 10
_SETTLED = 0.3


def is_determined(name: str, low: float, high: float) -> bool:
    """Whether a linearised interval is narrow enough to quote."""
    if low > 0:
        return high <= WIDEST_FACTOR * low
    plausible = PARAMETERS[base_name(name)].plausible if base_name(name) in PARAMETERS else None
    return high - low < (IDENTIFIED_CONTRACTION * (plausible[1] - plausible[0]) if plausible else math.inf)


def _scaled(values: Sequence[float]) -> Floats:
    return np.log(values) if min(values) > 0 else np.array(values)


def _has_moved(ours: Estimate, textbook: tuple[float, float, float]) -> bool:
    value, low, high = textbook
    if not ours.identified:
        return low > 0
    slight = value > 0 and 1 / _MOVED < ours.median / value < _MOVED
    return not (low <= ours.median <= high or slight)


def _widening(ours: Estimate, textbook: tuple[float, float, float]) -> float:
    """The width of our interval over the textbook's, or 1 if both are too narrow to matter."""
    ends = _scaled([ours.low, ours.high, *textbook[1:]])
    if 0 < ours.high < _MOVED * ours.low:
        return 1.0
    return float((ends[1] - ends[0]) / max(ends[3] - ends[2], 1e-12))


def keys_by_source(terms: Iterable[Term]) -> dict[str, tuple[str, ...]]:
    """The keys that switch each source off. One that an earlier source has is left to that, if it can be."""
    declared: dict[str, dict[str, None]] = {}
    for term in terms:
        names = [key if isinstance(key, str) else key.name for key in term.noise_keys]
        declared.setdefault(term.source, {}).update(dict.fromkeys(names))
    found: dict[str, tuple[str, ...]] = {}
    for source, keys in declared.items():
        own = [key for key in keys if not any(key in others for others in found.values())]
        if keys:
            found[source] = tuple(own or keys)
    return found


def _shares(findings: Findings, names: Sequence[str], sources: Iterable[str]) -> dict[str, float]:
    """Each source's mean share in the error budgets of these parameters, the largest first."""
    budgets = [own for name, own in findings.budget.items() if not set(synonyms(name)).isdisjoint(names)]
    count = max(len(budgets), 1)
    shares = {source: sum(own.get(source, 0.0) for own in budgets) / count for source in sources}
    return dict(sorted(shares.items(), key=lambda item: -item[1]))


def _blaming(finding: Finding, cause: str, keys: Mapping[str, Sequence[str]]) -> Finding:
    every = dict.fromkeys(key for own in keys.values() for key in own)
    return replace(finding, cause=cause, suspects=tuple(keys), labels={"keys": " ".join(every)})


def difference(findings: Findings, textbook: Textbook, keys: Mapping[str, Sequence[str]]) -> Finding | None:
    """How the answers differ in the `textbook`'s parameters, with the largest allowance in their budget."""
    pairs = {
        name: (findings.estimates[name], own)
        for name, own in textbook.items()
        if is_determined(name, *own[1:]) and name not in findings.inseparable
    }
    moved = tuple(name for name, pair in pairs.items() if _has_moved(*pair))
    ratios = {name: _widening(*pair) for name, pair in pairs.items()}
    wider = tuple(name for name, ratio in ratios.items() if ratio > _WIDER)
    if not (moved or wider):
        return None
    finding = Finding(
        "least-squares-apart" if moved else "least-squares-narrower", "info", names=moved or wider
    )
    shares = _shares(findings, finding.names, keys)
    largest = next(iter(shares), None)
    if largest is None:
        return replace(finding, cause="unequal-weights")
    if shares[largest] < _LEAST_SHARE:
        return replace(finding, cause="all-allowances")
    return _blaming(finding, "largest-allowance", {largest: keys[largest]})


@dataclass(frozen=True, eq=False)
class _Trials:
    """What it takes to find the posterior's maximum again, and to hold that against the textbook."""

    problem: Problem
    estimates: Mapping[str, Estimate]
    textbook: Textbook
    names: tuple[str, ...]

    def without(self, keys: Iterable[str]) -> Problem:
        """The problem that a user would get by setting these keys to false."""
        off = dict.fromkeys(keys, 0.0)
        tests: list[WellTest] = [
            replace(test, noise=replace(test.noise, limits={**test.noise.limits, **off}))
            for test in self.problem.tests
        ]
        problem = condensed(build_problem(tests, None, self.problem.noise_model) if off else self.problem)
        best = {
            name: np.array([self.textbook[name][0]]) for name in problem.space.names if name in self.textbook
        }
        return problem.anchored(problem.complete(best, 1))

    def gaps(self, problem: Problem, flattened: Sequence[Sequence[str]]) -> Floats:
        """The distance from the textbook for each set of priors made flat, in our standard deviations."""
        space = problem.space
        start = space.values(np.zeros((1, len(space.names))))
        start |= {name: np.array([each.median]) for name, each in self.estimates.items() if name in start}
        precisions = np.array([np.where(np.isin(space.names, names), _FLAT, 1.0) for names in flattened])
        points, matrices = _maxima(problem, np.tile(space.points(start), (len(flattened), 1)), precisions)
        near = problem.reported(problem.values(neighbours(points)))
        squares = np.zeros(len(points))
        for name in self.names:
            ours = self.estimates[name]
            known = [ours.low, ours.high, *self.textbook[name]]
            low, high, target, lowest, highest = _scaled(known)
            y = np.log(np.maximum(near[name], 1e-300)) if min(known) > 0 else near[name]
            value, slopes = differences(y[:, None], len(points))
            spread = np.sqrt((slopes * np.linalg.solve(matrices, slopes)).sum(axis=(1, 2)))
            excess = _WIDTH_WEIGHT * (spread - (highest - lowest) / _SPAN)
            squares += ((value[:, 0] - target) ** 2 + excess**2) / ((high - low) / _SPAN) ** 2
        return np.nan_to_num(np.sqrt(squares), nan=np.inf)


def _maxima(problem: Problem, starts: Floats, precisions: Floats) -> tuple[Floats, Floats]:
    """Maxima of the likelihood times Gaussian priors of these precisions, and the curvature near each."""
    matrices = precisions[:, :, None] * np.eye(starts.shape[1])
    latest = matrices.copy()

    def cost(z: Floats, which: Integers) -> Floats:
        values = problem.values(z)
        likelihood = problem.where_allowed(problem.log_likelihood, values, problem.possible(values), -np.inf)
        return np.asarray(0.5 * (precisions[which] * z**2).sum(axis=1) - likelihood)

    def linearise(z: Floats, which: Integers) -> tuple[Floats, Floats]:
        score, information = score_and_information(problem, z)
        latest[which] = information + matrices[which]
        return precisions[which] * z - score, latest[which]

    confine = partial(problem.space.inside, depth=4.0)
    found = descend(
        cost, linearise, confine, starts, _ITERATIONS, lambda costs: np.full_like(costs, _SETTLED)
    )
    return found.points, latest


def _blaming_prior(finding: Finding, problem: Problem, name: str) -> Finding:
    stated = any(set(synonyms(name)) & set(test.parameters) for test in problem.tests)
    return replace(finding, cause="stated-prior" if stated else "default-prior", suspects=(name,), labels={})


def _fewest(
    trials: _Trials, keys: Mapping[str, Sequence[str]], full: float
) -> tuple[dict[str, Sequence[str]], float]:
    """The sources that close most of the `full` gap, each the best to add, and the share that they close.

    All are tried, in the order given, since an error that the data measure well is small in the budget.
    Without that one, another may take its place and widen the gap. Then the two go together.
    """
    chosen: dict[str, Sequence[str]] = {}
    closed = 0.0
    waiting = list(keys)
    while waiting and closed < _MOSTLY:
        tried = {}
        for source in waiting:
            off = [key for own in (*chosen.values(), keys[source]) for key in own]
            tried[source] = float(1 - trials.gaps(trials.without(off), [()])[0] / full)
            if tried[source] >= _MOSTLY:
                break
        best = max(tried, key=tried.__getitem__)
        if not tried[best] > closed + _PARTLY / 2:
            best = min(tried, key=tried.__getitem__)
            if chosen or not -math.inf < tried[best] < -_MOSTLY:
                break
        chosen[best] = keys[best]
        closed = tried[best]
        waiting = [source for source in waiting if source != best][:_RUNNERS_UP]
    return chosen, closed


def traced(finding: Finding, problem: Problem, findings: Findings, textbook: Textbook) -> Finding:
    """The `difference` of moved estimates, put down to a prior or to the fewest allowances that explain it.

    `textbook` holds every parameter here. The finding's `explained` is the share of the gap they close.
    """
    trials = _Trials(problem, findings.estimates, textbook, finding.names)
    whole = trials.without(())
    shaped = [name for name, flat in zip(whole.physical_names, whole.space.flat, strict=False) if not flat]
    shaped = [name for name in shaped if whole.is_of_interest(name)]
    full, *gaps = trials.gaps(whole, [(), *((name,) for name in shaped)])
    if not 0 < full < math.inf:
        return finding
    by_prior = {name: float(1 - gap / full) for name, gap in zip(shaped, gaps, strict=True)}
    most = max(by_prior.values(), default=0.0)
    keys = keys_by_source(term for part in whole.parts for term in part.noise.active_terms)
    keys = {source: keys[source] for source in _shares(findings, finding.names, keys)}
    chosen, closed = _fewest(trials, keys, full) if most < _MOSTLY else ({}, 0.0)
    if most > max(closed, _PARTLY):
        prior = max(by_prior, key=by_prior.__getitem__)
        return _blaming_prior(replace(finding, numbers={"explained": most}), problem, prior)
    if closed < _PARTLY:
        independent = all(part.noise.is_independent for part in whole.parts)
        cause = "unequal-weights" if independent else "all-allowances"
        return replace(finding, cause=cause, suspects=(), labels={})
    cause = "mostly-allowance" if closed >= _MOSTLY else "partly-allowance"
    return _blaming(replace(finding, numbers={"explained": closed}), cause, chosen)
