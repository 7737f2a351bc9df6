"""Equation 24 of Huang et al. (2019) as printed, to show where its results and ours part.

It inverts each vertical mode along p = -ζ - μ β² as though the root β did not depend on p. That is so in a
confined aquifer, but not under a water table. Do not use it for anything else.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import kv

MODES = 200


def printed_response(
    groups: dict[str, float], distance: float, screen: Sequence[float], observed: Sequence[float]
) -> complex:
    """Complex amplitude of drawdown in units of Q / (2π l Kr), from `Predictor.groups`.

    `distance` is in well radii. `screen` and `observed` are pairs of elevations over the thickness.
    """
    gamma, mu = groups["gamma"], groups["mu"]
    zeta = np.geomspace(1e-11, 10, 500)[:, None]

    def p_and_c(beta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        p = -zeta - mu * beta**2
        return p, groups["a1"] * p / (p + groups["a2"]) if "a1" in groups else groups["sigma"] / mu * p

    def mean_cosine(beta: np.ndarray, low: float, high: float) -> np.ndarray:
        return np.cos(beta * (low + high) / 2) * np.sinc(beta * (high - low) / (2 * np.pi))

    # Section 2.3: one root of β tan β = c beside each asymptote of the tangent, here by bisection.
    asymptotes = (np.arange(MODES) + 0.5) * np.pi
    beta = asymptotes - np.sign(p_and_c(asymptotes)[1]) * np.pi / 4
    for step in np.pi / 8 / 2.0 ** np.arange(36):
        beta = beta - step * np.sign(beta * np.tan(beta) - p_and_c(beta)[1])

    p, c = p_and_c(beta)
    root = 1j * np.sqrt(zeta)
    radial = (kv(0, root * distance) / (root * kv(1, root))).imag
    vertical = (screen[1] - screen[0]) * mean_cosine(beta, *screen) * mean_cosine(beta, *observed)
    terms = radial * vertical * (beta**2 + c**2) / (beta**2 + c**2 + c) / (p - 1j * gamma)
    return 2 / np.pi * np.trapezoid(terms * zeta, np.log(zeta), axis=0).sum()
