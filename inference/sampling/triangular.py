"""A density in which each coordinate has a place and a width that depend on the ones before it.

    x_j = m_j(x_1 .. x_j-1) + exp(s_j(x_1 .. x_j-1)) e_j

Such a triangular map (Parno and Marzouk 2018) follows a ridge as it bends and a funnel as it opens, which
would take dozens of ellipsoids. Each m and s is linear in the earlier coordinates and in some `bend`s of
them. Each e is independent, and is a piecewise linear function of a logistic variable.

A map is fitted to weighted points by one sparse regression for each coordinate.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy.special import expit

from wellposed.forward.arrays import Booleans, Floats, Integers

LEVELS = np.array([-6.0, -4.6, -3.6, -2.6, -1.7, -0.8, 0.0, 0.8, 1.7, 2.6, 3.6, 4.6, 6.0])
"""The values of the logistic variable at the knots."""
_PENALTY = 7.0
"""A term is kept if it gains this much in twice the log likelihood, which chance seldom gives."""
_MOST_BENDS, _MOST_SPREAD_TERMS, _RANDOM_DIRECTIONS = 12, 6, 30
_NOISE_KNOTS, _KNOTS = (-0.7, 0.7), (-1.3, -0.65, 0.0, 0.65, 1.3)


def bend(along: Floats) -> Floats:
    """A rounded corner. Where one process takes over from another, a ridge has this shape in logarithms."""
    out = np.square(along)
    out += 1.0
    return np.sqrt(out, out=out)


def as_input(scaled: Floats, centre: Floats, scale: Floats, ratio: Booleans) -> Floats:
    """Scaled coordinates as later ones see them. A log `ratio` of two noises acts only while it is near 0."""
    out = scaled.copy()
    out[ratio] = 1.5 * np.tanh(1.3 * (centre[ratio, None] + scale[ratio, None] * scaled[ratio]))
    return out


@dataclass(frozen=True, eq=False)
class Triangular:
    """Coordinates are taken in `order`, less `centre` and over `scale`. Inputs are 1 and these `as_input`.

    `linear` (2, coordinate, input) holds the terms of m and s. Coordinate j has the bends along
    `directions[ends[j]:ends[j + 1]]`, with the terms `curved` (2, bend). Its s is held within `limits[:, j]`,
    and its e is `knots[j]` at the `LEVELS`.
    """

    order: Integers
    centre: Floats
    scale: Floats
    ratio: Booleans
    linear: Floats
    directions: Floats
    ends: Integers
    curved: Floats
    limits: Floats
    knots: Floats

    @cached_property
    def _all_curved(self) -> Floats:
        owners = np.repeat(np.arange(len(self.order)), np.diff(self.ends))
        return np.asarray(self.curved[:, None] * (owners == np.arange(len(self.order))[:, None]))

    @cached_property
    def _slopes(self) -> Floats:
        return np.asarray(np.diff(self.knots, axis=1) / np.diff(LEVELS))

    def log_density(self, points: Floats) -> Floats:
        scaled = ((points[:, self.order] - self.centre) / self.scale).T
        inputs = np.vstack([np.ones(len(points)), as_input(scaled, self.centre, self.scale, self.ratio)])
        place, spread = self.linear @ inputs + self._all_curved @ bend(self.directions @ inputs)
        spread = np.clip(spread, *self.limits[:, :, None])
        shocks, rows = (scaled - place) * np.exp(-spread), np.arange(len(self.order))[:, None]
        pieces = (shocks > self.knots.T[1:-1, :, None]).sum(axis=0, dtype=np.int8)
        slopes = self._slopes[rows, pieces]
        falls = -np.abs(LEVELS[pieces] + (shocks - self.knots[rows, pieces]) / slopes)
        terms = falls - spread - np.log(slopes * np.square(1 + np.exp(falls)))
        return np.asarray(terms.sum(axis=0) - math.fsum(np.log(self.scale)))

    def draw(self, random: np.random.Generator, count: int) -> Floats:
        shape, rows = (len(self.order), count), np.arange(len(self.order))[:, None]
        levels = random.logistic(size=shape)
        pieces = np.searchsorted(LEVELS[1:-1], levels)
        shocks = self.knots[rows, pieces] + self._slopes[rows, pieces] * (levels - LEVELS[pieces])
        scaled, inputs = np.empty(shape), np.ones((1 + len(shocks), count))
        for j, shock in enumerate(shocks):
            own, known = slice(self.ends[j], self.ends[j + 1]), inputs[: j + 1]
            bends = bend(self.directions[own, : j + 1] @ known)
            place, spread = self.linear[:, j, : j + 1] @ known + self.curved[:, own] @ bends
            scaled[j], row = place + np.exp(np.clip(spread, *self.limits[:, j])) * shock, slice(j, j + 1)
            inputs[j + 1] = as_input(scaled[row], self.centre[row], self.scale[row], self.ratio[row])
        return np.asarray((self.centre + self.scale * scaled.T)[:, np.argsort(self.order)])


@dataclass(frozen=True, eq=False)
class _Curve:
    """Coefficients of the inputs, and of the bends along some directions."""

    linear: Floats
    directions: Floats
    curved: Floats

    def at(self, inputs: Floats) -> Floats:
        return np.asarray(self.linear @ inputs + self.curved @ bend(self.directions @ inputs))


@dataclass(frozen=True, eq=False)
class _Terms:
    """The inputs and their bends along all `directions` as rows, with their weighted products."""

    directions: Floats
    rows: Floats
    weights: Floats
    gram: Floats

    def fit(self, target: Floats, effective: float, forced: list[int], most: int) -> _Curve:
        """Forward selection by orthogonal least squares (Chen et al. 1989), after the `forced` rows."""
        gram, overlaps, inputs = self.gram, self.rows @ (self.weights * target), self.directions.shape[1]
        floor = 1e-9 * gram.diagonal()
        norms, left, squares = gram.diagonal() + floor, overlaps, float(self.weights @ target**2)
        factor, chosen = np.empty((len(forced) + most, len(gram))), list[int]()
        favour = np.where(np.arange(len(gram)) < inputs, 1.5, 1.0)
        for step in range(min(len(factor), len(gram))):
            gains = favour * left * left / np.maximum(norms, floor)
            best = forced[step] if step < len(forced) else int(gains.argmax())
            if step >= len(forced) and effective * gains[best] <= _PENALTY * max(squares, 0.0):
                break
            length = math.sqrt(max(norms[best], floor[best]))
            factor[step] = row = (gram[best] - factor[:step, best] @ factor[:step]) / length
            gained = left[best] / length
            left, norms, squares = left - gained * row, norms - row * row, squares - gained * gained
            favour[best] = 0.0
            chosen.append(best)
        terms = np.zeros(len(gram))
        terms[chosen] = np.linalg.solve(gram[chosen][:, chosen] + np.diag(floor[chosen]), overlaps[chosen])
        used = np.flatnonzero(terms[inputs:])
        return _Curve(terms[:inputs], self.directions[used], terms[inputs + used])


def _terms(directions: Floats, rows: Floats, weights: Floats) -> _Terms:
    scaled = rows * np.sqrt(weights)
    return _Terms(directions, rows, weights, scaled @ scaled.T)


def _directions(ratios: int, noise: int, physical: int, random: np.random.Generator) -> Floats:
    """Bends to choose from: along each input, between physical ones, and between a ratio and other noise."""
    unit = np.eye(1 + noise + physical)
    one, own = unit[0], unit[1 + noise :]
    found = [2 * (axis - knot * one) for axis in unit[1 : 1 + noise] for knot in _NOISE_KNOTS]
    if not physical:
        found += [
            unit[ratio] * 2 + sign * unit[other] - one
            for ratio in range(1, 1 + ratios)
            for other in range(1 + ratios, len(unit))
            for sign in (-1, 1)
        ]
    found += [3 * (axis - knot * one) for axis in own for knot in _KNOTS] + list(own)
    found += [2 * (first + sign * second) for first, second in combinations(own, 2) for sign in (-1, 1)]
    for _ in range(_RANDOM_DIRECTIONS * (physical > 1)):
        some = own[random.permutation(physical)[:3]]
        found.append(1.5 * (random.standard_normal(len(some)) @ some + random.standard_normal() * one))
    return np.reshape(found, (-1, len(unit)))


def _turned(curve: _Curve, inputs: Floats, target: Floats, weights: Floats) -> _Curve:
    """The curve after a few damped Gauss-Newton steps that also move its bends."""
    roots, damping, used = np.sqrt(weights), 1e-3, np.flatnonzero(curve.linear)
    bends, axes = np.nonzero((curve.directions != 0) | (np.arange(len(inputs)) == 0))
    errors = roots * (target - curve.at(inputs))
    for _ in range(3):
        along = curve.directions @ inputs
        shapes = bend(along)
        turning = (along / shapes * curve.curved[:, None])[bends] * inputs[axes]
        slopes = np.vstack([inputs[used], shapes, turning]) * roots
        matrix, gradient, fixed = slopes @ slopes.T, slopes @ errors, len(used) + len(shapes)
        # Turning a bend by a unit must gain as much as one more term would, or it follows chance.
        scaling = np.where(np.arange(len(matrix)) < fixed, 1e-6, 1.0) * matrix.diagonal()
        holding = (np.arange(len(matrix)) >= fixed) * 0.005 * (errors @ errors) + 1e-300
        for _ in range(3):
            step = np.linalg.solve(matrix + np.diag(damping * scaling + holding), gradient)
            linear, directions = curve.linear.copy(), curve.directions.copy()
            linear[used] += step[: len(used)]
            directions[bends, axes] += step[fixed:]
            trial = _Curve(linear, directions, curve.curved + step[len(used) : fixed])
            missed = roots * (target - trial.at(inputs))
            if missed @ missed < errors @ errors:
                break
            damping *= 20
        else:
            break
        gained = 1 - missed @ missed / (errors @ errors)
        curve, errors, damping = trial, missed, damping / 5
        if gained < 0.05:
            break
    return curve


def _quantiles(values: Floats, weights: Floats, levels: Floats) -> Floats:
    order = np.argsort(values)
    return np.interp(levels, np.cumsum(weights[order]) - weights[order] / 2, values[order])


def _spread(
    terms: _Terms, inputs: Floats, errors: Floats, logs: Floats, effective: float
) -> tuple[_Curve, Floats, Floats]:
    """The log of the mean absolute error as a curve, its limits, and its values. One step of scoring."""
    working = logs + np.minimum(np.abs(errors) * np.exp(-logs), 6.0) - 1
    curve = terms.fit(working, effective, [0], _MOST_SPREAD_TERMS)
    logs = curve.at(inputs)
    limits = _quantiles(logs, terms.weights, np.array([0.01, 0.99])) + np.array([0.0, 0.3])
    return curve, limits, np.clip(logs, *limits)


def _knots(shocks: Floats, weights: Floats, effective: float, arm: float) -> Floats:
    """Quantiles at the levels. With few points they lean on those of a logistic law.

    The tails are made long, to look beyond what was fitted. The upper one has at least the slope `arm`.
    """
    shares, middle = expit(LEVELS), len(LEVELS) // 2
    found = _quantiles(shocks, weights, shares)
    mean_slope = max((found[middle + 2] - found[middle - 2]) / (2 * LEVELS[middle + 2]), 1e-9)
    counts = effective * np.diff(shares)
    slopes = (counts * np.diff(found) / np.diff(LEVELS) + 4 * mean_slope) / (counts + 4)
    slopes[[0, -1]] = np.maximum(slopes[[0, -1]], 2 * mean_slope)
    slopes[[1, -2]] = np.maximum(slopes[[1, -2]], mean_slope)
    slopes[-4:] = np.maximum(slopes[-4:], arm)
    knots = np.append(0.0, np.cumsum(slopes * np.diff(LEVELS)))
    return np.asarray(knots + (found - knots)[middle - 1 : middle + 2].mean())


def _conditional(
    inputs: Floats,
    target: Floats,
    weights: Floats,
    ratios: int,
    noise: int,
    arm: float,
    random: np.random.Generator,
) -> tuple[_Curve, _Curve, Floats, Floats]:
    """The place, spread, limits and knots of one coordinate.

    The inputs are 1, then `noise` ones of which the first are `ratios`, then physical ones.
    """
    effective, physical = 1 / float(weights @ weights), len(inputs) - 1 - noise
    directions, forced = _directions(ratios, noise, physical, random), [0, *range(1 + noise, len(inputs))]
    plain = _terms(directions, np.vstack([inputs, bend(directions @ inputs)]), weights)
    place = plain.fit(target, effective, forced, _MOST_BENDS + physical)
    errors = target - place.at(inputs)
    logs = np.full(len(target), math.log(weights @ np.abs(errors) + 1e-12))
    spread, limits, logs = _spread(plain, inputs, errors, logs, effective)
    if varies := np.ptp(logs) > 0.3:
        weighted = _terms(directions, plain.rows, weights * np.exp(-2 * (logs - limits[0])))
        place = weighted.fit(target, effective, forced, _MOST_BENDS + physical)
    if turns := place.directions[:, 1 + noise :].any():
        place = _turned(place, inputs, target, weights * np.exp(-2 * (logs - limits[0])))
    if varies or turns:
        errors = target - place.at(inputs)
        logs = logs + math.log(weights @ (np.abs(errors) * np.exp(-logs)) + 1e-12)
        spread, limits, logs = _spread(plain, inputs, errors, logs, effective)
    return (
        place,
        spread,
        limits,
        _knots(errors * np.exp(-logs), weights, effective, arm * math.exp(-weights @ logs)),
    )


def _thinnest_last(scaled: Floats, weights: Floats, ranks: Integers, physical: int) -> Integers:
    """Coordinates by rank. Within a rank, the one that the others fix best comes last.

    Squares of the physical ones count too, so that the height of an arch comes after its span.
    """
    rows = np.vstack([np.ones(len(weights)), scaled, np.square(scaled[:physical])])
    gram, axes = rows * weights @ rows.T + 1e-10 * np.eye(len(rows)), len(scaled)
    order, left = list[int](), list(range(axes))

    def thinness(axis: int) -> float:
        others = [other for other in left if other != axis]
        used = [0, *(1 + o for o in others), *(1 + axes + o for o in others if o < physical), 1 + axis]
        return float(np.linalg.inv(gram[used][:, used])[-1, -1])

    while left:
        order.append(max((axis for axis in left if ranks[axis] == ranks[left].max()), key=thinness))
        left.remove(order[-1])
    return np.array(order[::-1])


def fit_triangular(
    points: Floats, weights: Floats, physical: int, ratios: Integers, random: np.random.Generator
) -> Triangular:
    """The first `physical` columns come last, since the noise sets their widths, and get the finest fit.

    The columns of `ratios` come first, with a long upper tail: there the correlated noise replaces the white.
    """
    weights, axes = weights / weights.sum(), points.shape[1]
    centre = weights @ points
    scale = np.sqrt(weights @ np.square(points - centre)) + 1e-12
    scaled = ((points - centre) / scale).T
    ranks = 2 * (np.arange(axes) < physical) - np.isin(np.arange(axes), ratios)
    order = _thinnest_last(scaled, weights, ranks, physical)
    scaled, centre, scale, ratio = scaled[order], centre[order], scale[order], np.isin(order, ratios)
    inputs = np.vstack([np.ones(len(points)), as_input(scaled, centre, scale, ratio)])
    linear, directions, curved = np.zeros((2, axes, axes + 1)), [], []
    ends, limits, knots = [0], np.empty((2, axes)), np.empty((axes, len(LEVELS)))
    for j in range(axes):
        noise = min(j, axes - physical)
        *curves, limits[:, j], knots[j] = _conditional(
            inputs[: j + 1], scaled[j], weights, min(j, len(ratios)), noise, ratio[j] / scale[j], random
        )
        for row, curve in enumerate(curves):
            linear[row, j, : j + 1] = curve.linear
            directions.append(np.hstack([curve.directions, np.zeros((len(curve.curved), axes - j))]))
            curved.append(np.eye(2)[:, [row]] * curve.curved)
        ends.append(sum(map(len, directions)))
    bends = np.vstack(directions), np.array(ends), np.hstack(curved)
    return Triangular(order, centre, scale, ratio, linear, *bends, limits, knots)
