"""From the Laplace domain to the readings, as one matrix for each probe.

The nodes lie on a hyperbola chosen from the times alone (Weideman and Trefethen 2007), so the inversion
and the whole history of the forcing fold into coefficients c with reading = Re sum_j c_j H(p_j), where H
is the transfer function from the forcing to the probe.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from wellposed.forward.arrays import Complexes, Floats, Integers
from wellposed.forward.setup import ConstantHead, Forcing, Oscillation, Pumping


@dataclass(frozen=True, eq=False)
class Inversion:
    """Laplace nodes, and a function from times to the coefficients (time, node).

    The first `contour` nodes follow each other along a hyperbola. Any others are the forcing's own poles.
    """

    nodes: Complexes
    coefficients: Callable[[Floats], Complexes]
    contour: int = 0


ANGLE = 0.64
"""The hyperbola's, beyond the imaginary axis. H must have no singularity within twice that."""


def hyperbola(
    earliest: float, latest: float, tolerance: float, angle: float = ANGLE
) -> tuple[Complexes, Complexes]:
    """Nodes p and weights v with f(t) = Re sum v F(p) exp(p t) between two times.

    p(u) = mu (1 + sin(i u - angle)). The step balances the errors from both edges of the strip of
    analyticity, and the last node is where exp(p t) has fallen to the tolerance at the earliest time.
    """
    digits, apex = -math.log(tolerance), 2.0
    step = 2 * math.pi * angle / (digits + apex)
    mu = apex / latest
    reach = math.acosh((1 + digits / (mu * max(earliest, 1e-13 * latest))) / math.sin(angle))
    u = step * (np.arange(math.ceil(reach / step)) + 0.5)
    return mu * (1 + np.sin(1j * u - angle)), np.asarray(step * mu / math.pi * np.cos(1j * u - angle))


def as_steps(forcing: Forcing) -> Pumping:
    """A forcing that is switched on at t = 0, as a history of one step. A head's stages are steps too."""
    if isinstance(forcing, Pumping):
        return forcing
    if isinstance(forcing, ConstantHead) and forcing.steps:
        times, drawdowns = np.array(forcing.steps).T
        return Pumping(times, drawdowns)
    size = forcing_size(forcing)[1]
    return Pumping(np.zeros(1), np.array([size]))


def forcing_size(forcing: Forcing) -> tuple[str, float]:
    """The name and the value of the number that every response is proportional to."""
    if isinstance(forcing, Pumping):
        return "rate", float(forcing.rates[np.argmax(np.abs(forcing.rates))])
    if isinstance(forcing, Oscillation):
        return "amplitude", forcing.amplitude
    if isinstance(forcing, ConstantHead):
        return "drawdown", forcing.drawdown
    return "displacement", forcing.displacement


def last_change(changes: Floats, times: Floats) -> Integers:
    """The index of the last change before each time, or -1. A reading at a change comes before it."""
    return np.searchsorted(changes, times - 1e-12 * np.abs(times), side="left") - 1


def _slopes(history: Pumping) -> Floats:
    slopes = np.zeros(len(history.times))
    if history.linear:
        slopes[:-1] = np.diff(history.rates) / np.diff(history.times)
    return slopes


def rate_at(history: Pumping, times: Floats) -> Floats:
    """The pumping rate at each time."""
    index = last_change(history.times, times)
    rates = history.rates[index] + _slopes(history)[index] * (times - history.times[index])
    return np.where(index >= 0, rates, 0.0)


def duhamel(history: Pumping, rates: Complexes, latest: float) -> Callable[[Floats], Complexes]:
    """The integral of Q'(τ) exp(rate (t - τ)) dτ as (time, rate), carried from each change to the next."""
    slopes = _slopes(history)
    jumps = np.diff(history.rates, prepend=0.0)
    if history.linear:
        jumps[1:] = 0.0

    def carry(state: Complexes, slope: Floats, lag: Floats) -> Complexes:
        change = np.expm1(rates * lag)
        return np.asarray(state * (change + 1) + slope * change / rates)

    states = np.zeros((len(jumps), len(rates)), complex)
    states[0] = jumps[0]
    for step in range(1, last_change(history.times, np.array([latest]))[0] + 1):
        lag = history.times[step] - history.times[step - 1]
        states[step] = carry(states[step - 1], slopes[step - 1], lag) + jumps[step]

    def integral(at: Floats) -> Complexes:
        last = last_change(history.times, at)
        started = last >= 0
        last = last[started]
        out = np.zeros((len(at), len(rates)), complex)
        out[started] = carry(states[last], slopes[last, None], (at[started] - history.times[last])[:, None])
        return out

    return integral


def _history_inversion(history: Pumping, times: Floats, tolerance: float, angle: float) -> Inversion:
    index = last_change(history.times, times)
    lags = (times - history.times[index])[index >= 0]
    earliest, latest = (lags.min(), times.max() - history.times[0]) if len(lags) else (1.0, 1.0)
    if history.linear and len(history.times) > 1:
        earliest = min(earliest, 1e-3 * np.diff(history.times).min())
    nodes, weights = hyperbola(earliest, latest, tolerance, angle)
    integral = duhamel(history, nodes, times.max())
    return Inversion(nodes, lambda at: integral(at) * (weights / nodes), len(nodes))


def pole_response(forcing: Forcing, poles: Complexes, times: Floats) -> Complexes:
    """The exact response of H = 1 / (p - pole) to a forcing from rest, as (pole, time)."""
    if not isinstance(forcing, Oscillation):
        history = as_steps(forcing)
        return np.asarray(
            ((duhamel(history, poles, times.max())(times) - rate_at(history, times)[:, None]) / poles).T
        )
    own, at = 2j * math.pi / forcing.period, np.maximum(times, 0.0)
    residue, free = forcing.amplitude * np.exp(1j * forcing.phase) / 2j, np.exp(poles[:, None] * at)
    upper = residue * (np.exp(own * at) - free) / (own - poles[:, None])
    return np.asarray(upper - np.conj(residue) * (np.exp(-own * at) - free) / (own + poles[:, None]))


def periodic_inversion(forcing: Oscillation) -> Inversion:
    """The steady oscillation Im(H(iω) A exp(i (ω t + phase)))."""
    omega = 2 * math.pi / forcing.period

    def coefficients(at: Floats) -> Complexes:
        return np.asarray(-1j * forcing.amplitude * np.exp(1j * (omega * at[:, None] + forcing.phase)))

    return Inversion(np.array([1j * omega]), coefficients)


def _from_rest_inversion(forcing: Oscillation, times: Floats, tolerance: float, angle: float) -> Inversion:
    """The steady oscillation plus the inverse of what is left when its poles at ±iω are taken out."""
    periodic = periodic_inversion(forcing)
    pole, started = periodic.nodes[0], times[times > 0]
    earliest, latest = (started.min(), started.max()) if len(started) else (1.0, 1.0)
    nodes, weights = hyperbola(earliest, latest, tolerance, angle)
    while np.abs(nodes - pole).min() < 0.05 * abs(pole):  # Too near, and the subtraction loses digits.
        latest *= 1.1
        nodes, weights = hyperbola(earliest, latest, tolerance, angle)
    residue = forcing.amplitude * np.exp(1j * forcing.phase) / 2j
    upper, lower = residue / (nodes - pole), np.conj(residue) / (nodes + pole)

    def coefficients(at: Floats) -> Complexes:
        waves = weights * np.exp(nodes * np.maximum(at, 0.0)[:, None])
        at_pole = periodic.coefficients(at)[:, 0] - waves @ upper - np.conj(waves @ lower)
        return np.asarray(np.column_stack([waves * (upper + lower), at_pole]) * (at > 0)[:, None])

    return Inversion(np.append(nodes, pole), coefficients, len(nodes))


def transient_inversion(forcing: Forcing, times: Floats, tolerance: float, angle: float = ANGLE) -> Inversion:
    """The inversion for an aquifer that starts at rest, good for these times."""
    if isinstance(forcing, Oscillation):
        return _from_rest_inversion(forcing, times, tolerance, angle)
    return _history_inversion(as_steps(forcing), times, tolerance, angle)
