"""The error budget: how much of each parameter's variance each term of the noise causes.

Near a draw the estimate is linear in the readings, A r with A = P J' C⁻¹ and P = (J' C⁻¹ J + I)⁻¹, in
coordinates where the prior has unit variance. The covariance C is a sum over terms, so the posterior's
splits exactly into A C_term A' for each, and P P for the priors. The shares are means over draws.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from wellposed.forward.arrays import Floats, Integers, Values
from wellposed.inference.assessment.identifiability import on_prior_scale
from wellposed.inference.noise.terms import Scatter
from wellposed.inference.optimising.marquardt import differences, neighbours
from wellposed.inference.problem import Problem

_LONGEST_SERIES, _WORK = 1500, 4e8


def _curves(problem: Problem, values: Values, predicted: Floats) -> Iterator[tuple[str, Floats]]:
    """Each term's source and its curves, one standard deviation high, as (reading, curve)."""
    for part in problem.parts:
        noise, own, curves = part.noise, part.own_noise(values), part.noise.curves
        curve, sizes = noise.shaping_curve(predicted[:, part.readings], own), curves.sizes(own, 1)[0]
        blocks: dict[tuple[object, int], tuple[str, Floats]] = {}
        for index, term, shapes, columns in curves.each():
            empty = term.source, np.zeros((len(problem.observed), shapes.count))
            block = blocks.setdefault((term, 0 if term.shared else index), empty)[1][part.readings]
            readings = curves.readings[index]
            block[readings] = curves.added(index, term, curve[:, readings], np.diag(sizes[index, columns])).T
        yield from blocks.values()
        for name, readings, shape in noise.lines:
            if (shared := part.nuisance[name]) in problem.space.names:
                line = np.zeros((len(problem.observed), 1))
                line[part.readings][readings, 0] = (
                    shape * problem.space.scale[problem.space.names.index(shared)]
                )
                yield noise.owners[name].source, line


def _markov(problem: Problem, values: Values, predicted: Floats) -> Iterator[tuple[Integers, Floats, Floats]]:
    """For each series its readings in time order, their white variances, and the misfit's covariance."""
    for part in problem.parts:
        noise, record = part.noise, part.noise.record
        for index, (white, size, length) in enumerate(noise.levels(part.own_noise(values), 1)[0]):
            order = record.order[record.ends[index] : record.ends[index + 1]]
            scale = noise.relative_scale(index, predicted[0, part.readings][order])
            known, x = record.known[order], np.cumsum(np.minimum(record.gaps[order], 1e4)) / length
            misfit = noise.misfit.correlation(x[:, None] - x) if noise.misfit else np.eye(len(x))
            variances = np.where(known > 0, known**2, (white * scale) ** 2 / noise.counts[order])
            yield part.readings.start + order, variances, size**2 * np.outer(scale, scale) * misfit


def _variances(problem: Problem, z: Floats, names: list[str]) -> dict[str, Floats]:
    count, values = problem.physical_count, problem.values(z)
    near = problem.values(neighbours(z)[: count + 1])
    predicted, slopes = differences(problem.predict(near), 1)
    reported = problem.reported(near)
    scaled = np.column_stack([on_prior_scale(problem, name, reported[name]) for name in names])
    gradients = differences(scaled, 1)[1][0]
    curves, blocks = list(_curves(problem, values, predicted)), list(_markov(problem, values, predicted))
    design = np.hstack([np.nan_to_num(slopes[0].T), *(block for _, block in curves)])
    weighted = np.empty_like(design)
    for order, variances, misfit in blocks:
        weighted[order] = np.linalg.solve(
            misfit + np.diag(variances + 1e-12 * misfit.diagonal()), design[order]
        )
    # The coefficients of the curves are unknowns like the parameters, with the same unit prior.
    precision, size = design.T @ weighted + np.eye(design.shape[1]), design.shape[1]
    responses = np.linalg.solve(precision, np.eye(size, count) @ gradients)
    gains, found = weighted @ responses, defaultdict[str, Floats](lambda: np.zeros(len(names)))
    found["priors"] += np.square(responses[:count]).sum(axis=0)
    for source, block in curves:
        found[source] += np.square(responses[count : (count := count + block.shape[1])]).sum(axis=0)
    for order, variances, misfit in blocks:
        found[Scatter.source] += variances @ gains[order] ** 2
        found["misfit"] += np.einsum("rn,rn->n", gains[order], misfit @ gains[order])
    return found


def error_budget(problem: Problem, z: Floats, names: list[str]) -> dict[str, dict[str, float]]:
    """For each named parameter, the sources' shares from the largest down. A very long series has none."""
    lengths = np.array([readings.stop - readings.start for _, _, readings in problem.series()], float)
    if not names or lengths.max() > _LONGEST_SERIES:
        return {}
    count = int(np.clip(_WORK / (np.sum(lengths**3) + 1e3 * lengths.sum() * len(lengths) ** 2), 3, 16))
    shares = defaultdict[str, Floats](lambda: np.zeros(len(names)))
    for row in np.linspace(0, len(z) - 1, count).astype(int):
        variances = _variances(problem, z[[row]], names)
        for source, variance in variances.items():
            shares[source] += np.nan_to_num(variance / sum(variances.values()))
    totals = np.sum(list(shares.values()), axis=0)
    budgets = {}
    for index, name in enumerate(names):
        own = {
            source: float(share[index] / totals[index])
            for source, share in shares.items()
            if share[index] > 0
        }
        budgets[name] = dict(sorted(own.items(), key=lambda item: -item[1]))
    return budgets
