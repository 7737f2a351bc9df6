"""The noise of a record that has not been read, for synthetic records and for designs.

The priors of a plain term, such as the scatter, only say that its size is unknown, so the user must state it.
Those of any other term say what is met in the field, so its size can be drawn from them.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wellposed.datasets.welltest import Prior, WellTest
from wellposed.forward.arrays import Floats
from wellposed.forward.parameters import base_name
from wellposed.inference.noise.background import Recorded
from wellposed.inference.noise.likelihood import Noise, noise_of
from wellposed.inference.noise.terms import Lines, Misfit, PhasorError, PhasorMisfit, Scatter, Term
from wellposed.inference.priors import build_space
from wellposed.inference.problem import Problem

_NO_SIGNAL = 1e-12
"""In SI units. Priors that scale with a smaller signal would underflow."""
_NO_NOISE = 1e-100
"""The filter divides by the variance, so no noise is a level far below any rounding."""
_LEAST_SHARE, _LEAST_LEVEL = 1e-6, 1e-7
"""The least scatter beside terms that have curves: as a share of the signal, and in m."""


def is_plain(term: Term) -> bool:
    """Whether the term adds only what the user states."""
    if isinstance(term, Misfit):
        return not term.smooth
    return isinstance(term, Scatter | Lines | PhasorError | PhasorMisfit | Recorded)


def with_readings(test: WellTest, slices: Sequence[slice], readings: Floats) -> WellTest:
    """The test with these readings, whose `slices` are those of its observations."""
    pairs = zip(test.observations, slices, strict=True)
    observations = [replace(each, values=readings[own], hydrograph=None) for each, own in pairs]
    return replace(test, observations=tuple(observations))


def with_signal(test: WellTest, slices: Sequence[slice], curve: Floats) -> WellTest:
    """The test as read without noise. A fit scales its noise's priors by the readings, and so will this."""
    return with_readings(test, slices, np.where(np.abs(curve) > _NO_SIGNAL, curve, 0.0))


def drawn_sizes(noise: Noise, random: np.random.Generator, count: int) -> dict[str, Floats]:
    """Values for each parameter of the terms that are not plain: draws from its prior, unless it is fixed."""
    own = {name: given for name, given in noise.specifications.items() if not is_plain(noise.owners[name])}
    fixed = {name: np.full(count, given) for name, given in own.items() if not isinstance(given, Prior)}
    space = build_space({name: given for name, given in own.items() if isinstance(given, Prior)})
    return fixed | space.values(space.draw(random, count))


def _least_scatter(noise: Noise) -> dict[str, Floats]:
    """For each scatter, a size too small to see. With none at all, the filter's curves lose their digits."""
    least = {}
    for series, (name, *_) in zip(noise.curves.series, noise.names, strict=True):
        if name:
            is_in_metres = series.is_level and not series.observation.relative
            floor = _LEAST_LEVEL if is_in_metres else 0.0
            least[name] = np.array([max(_LEAST_SHARE * series.group_size, floor)])
    return least


def synthetic_readings(problem: Problem, random: np.random.Generator) -> tuple[Floats, dict[str, Floats]]:
    """Readings of a problem's one test at a draw from its priors, and the true values behind them."""
    (part,) = problem.parts
    noise, slices, stated = part.noise, part.predictor.slices, part.test.parameters
    truth = problem.values(problem.draw_prior(random, 1))
    unstated = [name for name in part.nuisance if name not in stated and base_name(name) not in stated]
    absent = [name for name in unstated if is_plain(noise.owners[name])]
    truth |= {part.nuisance[name]: np.array([1.0 if "length" in name else _NO_NOISE]) for name in absent}
    predicted = problem.predict(truth)
    if not all(map(is_plain, noise.active_terms)):
        noise = noise_of(with_signal(part.test, slices, predicted[0]), problem.noise_model, slices)
        truth |= {part.nuisance[name]: size for name, size in drawn_sizes(noise, random, 1).items()}
        truth |= {part.nuisance[name]: size for name, size in _least_scatter(noise).items() if name in absent}
    readings = noise.simulate(predicted, part.own_noise(truth), random)[0]
    for name in absent:
        del truth[part.nuisance[name]]
    return readings, truth
