"""The amplitude and phase of a record at a known period, with a covariance that allows for smooth noise."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from wellposed.datasets.telling import duration
from wellposed.forward.arrays import Floats
from wellposed.forward.errors import InputError

_NEIGHBOURS = 14
_FEWEST_READINGS = 10


@dataclass(frozen=True, eq=False)
class Phasor:
    """The sinusoid amplitude * sin(2 pi t / period + phase).

    `readings` are its values at time 0 and a quarter period later. They are linear in the data, so their
    `readings_covariance` holds even where the amplitude is lost in noise. `explained` is the sinusoid's
    share of the variance about the trend.
    """

    readings: Floats
    readings_covariance: Floats
    explained: float = 1.0

    @property
    def amplitude(self) -> float:
        return math.hypot(*self.readings)

    @property
    def phase(self) -> float:
        """In radians, from -pi to pi."""
        return math.atan2(*self.readings)

    @property
    def covariance(self) -> Floats:
        """The 2 x 2 covariance of amplitude and phase, to first order."""
        inverse = np.linalg.pinv(_jacobian(self.amplitude, self.phase))
        return np.asarray(inverse @ self.readings_covariance @ inverse.T)


def _jacobian(amplitude: float, phase: float) -> Floats:
    """The derivatives of the two readings by amplitude and phase."""
    sine, cosine = math.sin(phase), math.cos(phase)
    return np.array([[sine, amplitude * cosine], [cosine, -amplitude * sine]])


def from_polar(amplitude: float, phase: float, amplitude_error: float, phase_error: float) -> Phasor:
    """A phasor from an amplitude and a phase with independent standard errors."""
    root = _jacobian(amplitude, phase) * [amplitude_error, phase_error]
    return Phasor(amplitude * np.array([math.sin(phase), math.cos(phase)]), root @ root.T)


def fit_phasor(times: ArrayLike, values: ArrayLike, period: float) -> Phasor:
    """Fit a sinusoid and a straight line by least squares. Times may be uneven.

    Only noise near the driving frequency disturbs the fit, so the covariance takes the place of the
    residual variance from the residuals' spectrum there.

    Args:
        times: When each reading was taken, in s.
        values: The readings, in any one unit.
        period: The period of the oscillation, in s.

    Returns:
        The sinusoid, in the unit of `values`.
    """
    clock, readings = np.asarray(times, dtype=float), np.asarray(values, dtype=float)
    if clock.ndim != 1 or clock.shape != readings.shape or not np.isfinite([clock, readings]).all():
        raise InputError("a phasor needs one finite value for each time.")
    if not 0 < period < math.inf:
        raise InputError(f"the period must be greater than 0, not {duration(period)}.")
    if clock.size < _FEWEST_READINGS:
        raise InputError(f"a phasor needs at least {_FEWEST_READINGS} readings, not {clock.size}.")
    order = np.argsort(clock)
    clock, readings = clock[order], readings[order]
    step = float(np.median(np.diff(clock)))
    length = float(clock[-1] - clock[0]) + step
    if length < 0.999 * period:
        raise InputError(
            f"a phasor needs a whole period ({duration(period)}) of readings, but these span "
            f"{duration(length)}. Check the period, the time unit and the window."
        )
    design = np.column_stack(
        [_waves(clock, 1 / period), np.ones_like(clock), (clock - clock.mean()) / length]
    )
    basis, triangle = np.linalg.qr(design)
    if np.linalg.cond(triangle) > 1e3:
        raise InputError(
            f"readings every {duration(step)} cannot resolve a period of {duration(period)}. "
            "Check the period and the time unit."
        )
    inverse = np.linalg.inv(triangle)
    coefficients = inverse @ (basis.T @ readings)
    residuals = readings - design @ coefficients
    floor = (1e-12 * float(np.abs(readings).max())) ** 2 + 1e-60
    level = max(_noise_level(clock, residuals, basis, period, step, length), floor)
    signal = float(np.var(design[:, :2] @ coefficients[:2]))
    explained = signal / (signal + float(np.var(residuals)) + floor)
    return Phasor(coefficients[:2], level * (inverse @ inverse.T)[:2, :2], explained)


def _waves(times: Floats, frequency: float) -> Floats:
    angles = 2 * np.pi * frequency * times
    return np.column_stack([np.cos(angles), np.sin(angles)])


def _memories(residuals: Floats, basis: Floats, count: int) -> tuple[Floats, Floats]:
    """Coefficients of a first-order autoregression of the noise, and the probability of each.

    The readings are first averaged into `count` blocks, so that fast sensor noise does not hide slow drift.
    The restricted likelihood allows for the noise that the fit has absorbed, which is much in few cycles.
    """
    terms, starts = basis.shape[1], np.arange(count) * len(basis) // count
    memories = 1 - np.geomspace(1, 1 / count, 24)
    columns = np.column_stack([basis, residuals / np.abs(residuals).max()])
    columns = np.add.reduceat(columns, starts) / np.diff(starts, append=len(basis))[:, None]
    scores = np.empty_like(memories)
    for at, memory in enumerate(memories):
        white = np.vstack([math.sqrt(1 - memory**2) * columns[:1], columns[1:] - memory * columns[:-1]])
        logs = np.log(np.abs(np.diag(np.linalg.qr(white, mode="r"))) + 1e-300)
        scores[at] = math.log(1 - memory**2) / 2 - logs[:terms].sum() - (count - terms) * logs[terms]
    weights = np.exp(scores - scores.max())
    return memories, weights / weights.sum()


def _noise_level(
    times: Floats, residuals: Floats, basis: Floats, period: float, step: float, length: float
) -> float:
    """The variance of the white noise that has the residuals' power at the driving frequency.

    It is the mean power at the nearest Fourier frequencies, harmonics excepted. Each is first divided by
    the spectrum of an autoregression fitted to the residuals, so that a steep spectrum does not bias the
    mean. The last factor is the variance of Student's t, for the few frequencies used.
    """
    if not residuals.any():
        return 0.0
    cycles = length / period
    blocks = min(len(times), round(4 * (cycles + _NEIGHBOURS)))
    memories, weights = _memories(residuals, basis, blocks)

    def shape(count: float) -> Floats:
        return 1 / (1 + memories**2 - 2 * memories * math.cos(2 * math.pi * count / blocks))

    counts = [cycles + side * away for away in range(1, 3 * _NEIGHBOURS) for side in (-1, 1)]
    counts = [count for count in counts if 0.99 < count < length / max(2 * step, 1e-300) - 0.5]
    apart = [count for count in counts if min(abs(count - 2 * cycles), abs(count - 3 * cycles)) > 0.75]
    powers = []
    for count in apart[:_NEIGHBOURS]:
        waves = _waves(times, count / length)
        waves -= basis @ (basis.T @ waves)
        fitted = waves @ np.linalg.lstsq(waves, residuals, rcond=1e-6)[0]
        powers.append(float(fitted @ fitted) / 2 * float(weights @ (shape(cycles) / shape(count))))
    if len(powers) < 3:
        colour = float(weights @ ((1 - memories**2) * shape(cycles)))
        return float(residuals @ residuals) / (len(times) - 6) * max(colour, 1.0)
    return sum(powers) / (len(powers) - 1)
