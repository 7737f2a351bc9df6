"""The terms of the field noise for errors in the rate and the clock."""

import numpy as np

from wellposed.datasets.welltest import Prior
from wellposed.forward.inversion import forcing_size, rate_at
from wellposed.forward.setup import Oscillation, Pumping
from wellposed.inference.noise.series import Series
from wellposed.inference.noise.terms import STANDARD_DEVIATIONS, Shapes, Term


class RateError(Term):
    """The rate, the measured flow or the slug is off by a constant share, unless it has its own prior."""

    source = "rate"
    remedy = "Calibrate the flow meter, and state its accuracy as rate under [noise]."
    description = "an error in the rate"
    noise_keys = ("rate",)
    shared = True

    def shapes(self, series: Series) -> Shapes | None:
        test, probe = series.frame.test, series.observation.probe
        names = (forcing_size(test.forcing)[0], "rate_factor")
        estimated = any(isinstance(test.parameters.get(name), Prior) for name in names)
        if series.kind == "constant-head":
            size = series.limit("rate", 0.04) * probe.is_flow
        else:
            size = series.limit("rate", 0.0 if estimated else 0.1 if series.kind == "slug" else 0.04)
        return Shapes(value=np.full((len(series.times), 1), size / STANDARD_DEVIATIONS)) if size else None


class Sag(Term):
    """The pump's rate settles by a share 1 - exp(-t / τ), slowly and quickly, unless it was recorded."""

    source = "rate"
    description = "a rate that settles"
    noise_keys = ("sag",)
    shared = True

    def shapes(self, series: Series) -> Shapes | None:
        if series.kind != "pumping":
            return None
        stated, duration = series.increments.sources[0], series.frame.duration
        if not (size := series.limit("sag", 0.05 * (len(stated.times) <= 20)) / STANDARD_DEVIATIONS):
            return None
        since = np.append(0.0, np.geomspace(1e-3, 1.0, 24)) * duration
        starts = np.union1d(stated.times, stated.times[0] + since)
        middles = starts + np.diff(starts, append=1.3 * starts[-1] - 0.3 * starts[0]) / 2
        rates, parts = rate_at(stated, middles), []
        for share, settling in ((0.9, duration / 5), (0.45, duration / 30)):
            lost = rates * np.expm1((stated.times[0] - middles) / settling)
            parts.append(size * share * series.increments.parts(history=Pumping(starts, lost)))
        return Shapes(parts=np.stack(parts, axis=2))


class ClockError(Term):
    """The readings' clock is off from the pump's. By default that is by less in a short test."""

    source = "clock"
    remedy = "Set the loggers and the pump's log to one clock, and state it as clock under [noise]."
    description = "an error in the clock"
    noise_keys = ("clock",)
    shared = True

    def shapes(self, series: Series) -> Shapes | None:
        frame, forcing = series.frame, series.test.forcing
        if isinstance(forcing, Oscillation):
            turn = series.limit("clock", min(12.0, 0.005 * forcing.period)) * 2 * np.pi / forcing.period
            parts = series.increments.parts(1)[:, :, None] * turn / (0.4 * STANDARD_DEVIATIONS)
            return Shapes(parts=parts) if turn else None
        size = series.limit("clock", min(16.0, max(np.exp(frame.earliest), 0.006 * frame.duration)))
        return Shapes(slope=np.full((len(series.times), 1), size / STANDARD_DEVIATIONS)) if size else None
