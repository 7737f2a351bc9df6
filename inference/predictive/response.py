"""Drawdown as a function of a steady rate Q: s = s₀ + B Q + C Q² (Jacob 1947), and its inverse."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from wellposed.forward.arrays import Floats


@dataclass(frozen=True, eq=False)
class Response:
    """s₀ (what other wells cause), B and C, each as (draw, place, time)."""

    base: Floats
    linear: Floats
    quadratic: Floats

    def at(self, rate: float) -> Floats:
        return self.base + rate * (self.linear + rate * self.quadratic)

    def largest_rates(self, limits: Floats) -> Floats:
        """(draw, place): the rate at which a place first meets its limit.

        It is 0 where other wells have used up the limit, and infinite where the well has no effect or the
        place lies outside the aquifer.
        """
        room = limits[:, None] - self.base
        with np.errstate(divide="ignore", invalid="ignore"):
            rates = 2 * room / (self.linear + np.sqrt(self.linear**2 + 4 * self.quadratic * room))
        return np.asarray(np.where(room <= 0, 0.0, np.where(rates > 0, rates, np.inf)).min(axis=2))


def response_through(readings: Callable[[float], Floats], rate: float) -> Response:
    """From readings at one, two and three times a rate. The models are exactly quadratic in it."""
    first, second, third = (readings(multiple * rate) for multiple in (1, 2, 3))
    bend = np.maximum((first - 2 * second + third) / 2, 0.0)
    slope = second - first - 3 * bend
    return Response(first - slope - bend, slope / rate, bend / rate**2)
