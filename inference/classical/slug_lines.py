"""The straight-line methods for slug tests: Hvorslev (1951), and Bouwer and Rice (1976).

Both take ln(H / H₀) to fall as -t / T₀, and give K = r_c² F / (2 L T₀). They differ in the shape factor F.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.polynomial.polynomial import polyval

from wellposed.datasets.welltest import Observation, WellTest
from wellposed.forward.arrays import Booleans, Floats
from wellposed.forward.setup import Slug
from wellposed.inference.classical.lines import Assumption, Line, Window, regress, straightness, within

_HEADS = {"Hvorslev": (0.15, 0.25), "Bouwer-Rice": (0.20, 0.30)}
"""The ranges of H / H₀ in which the aquifer's storage biases each method least (Butler 1998)."""
_A = (1.4720, 3.537e-2, -8.148e-5, 1.028e-7, -6.484e-11, 1.573e-14)
_B = (0.2372, 5.151e-3, -2.682e-6, -3.491e-10, 4.738e-13)
_C = (0.7920, 3.993e-2, -5.743e-5, 3.858e-8, -9.659e-12)
"""Bouwer and Rice's curves as polynomials in L / r_w (Van Rooy's, in Butler 1998)."""
_CHARTED = (4.0, 1500.0)
_FEWEST = 4


def hvorslev_factor(radius: float, top: float, bottom: float, thickness: float) -> float:
    """asinh(L / 2r) within the aquifer, asinh(L / r) against its top or base, and ln 200 across all of it."""
    touching = (top <= 0) + (bottom >= thickness * (1 - 1e-9))
    return math.log(200) if touching == 2 else math.asinh((bottom - top) / ((2 - touching) * radius))


def bouwer_rice_factor(radius: float, top: float, bottom: float, thickness: float) -> float:
    """ln(R_e / r) = 1 / (1.1 / ln(H / r) + (A + B ln((D - H) / r)) / (L / r)), with C for A + B ... at H = D.

    H is the depth of the screen's bottom and D the thickness. The second logarithm stops at 6.
    """
    slender = (bottom - top) / radius
    a, b, c = (float(polyval(min(slender, _CHARTED[1]), terms)) for terms in (_A, _B, _C))
    below = (thickness - bottom) / radius
    shape = a + b * min(math.log(below), 6.0) if below > 1 else c
    return 1 / (1.1 / math.log(bottom / radius) + shape / slender)


def _own_window(heads: Floats, low: float, high: float) -> tuple[Booleans, str]:
    """The first passage through the range, which is widened until it holds enough readings."""
    for widening in (1.0, 1.2, 1.5, 2.0, 3.0, 5.0):
        bottom, top = low / widening, min(high * widening, 1.0)
        used = (heads <= top) & np.logical_and.accumulate(
            (heads >= bottom) | (np.arange(len(heads)) < heads.argmax())
        )
        used[: heads.argmax()] = False
        if used.sum() >= _FEWEST:
            break
    return used, f"H / H₀ from {top:.2f} to {bottom:.2f}"


def _assumptions(
    test: WellTest, method: str, times: Floats, heads: Floats, slender: float | None
) -> Iterator[Assumption]:
    yield Assumption("no-oscillation", bool(heads.min() > -0.05), {"lowest": float(heads.min())})
    falling = _own_window(heads, 0.1, 0.9)[0]
    if falling.any():
        yield straightness(times[falling], np.log(heads[falling]), "straight-recovery")
    stated = test.site.aquifer
    if method == "Bouwer-Rice":
        assert slender is not None
        yield Assumption("within-chart", _CHARTED[0] <= slender <= _CHARTED[1], {"ratio": slender})
        yield Assumption("unconfined-site", stated == "unconfined" if stated else None)
    else:
        yield Assumption("confined-site", stated != "unconfined" if stated else None)


def slug_lines(test: WellTest, observation: Observation, window: Window | None) -> Iterator[Line]:
    """Both methods for the tested well. A fixed anisotropy shrinks the radius by its square root.

    With no thickness and no screen, Hvorslev's gives T for a fully screened well.
    """
    assert isinstance(test.forcing, Slug) and observation.values is not None
    well, thickness = test.well, test.aquifer.thickness
    if observation.probe.distance is not None or not (well.radius and well.casing_radius):
        return
    order = np.argsort(observation.times, kind="stable")
    times, heads = observation.times[order], observation.values[order] / test.forcing.displacement
    screen = well.screen or ((0.0, thickness) if thickness and thickness < math.inf else None)
    factors, length, slender = {"Hvorslev": math.log(200)}, 1.0, None
    if screen:
        anisotropy, length = test.parameters.get("anisotropy"), screen[1] - screen[0]
        radius = well.radius * math.sqrt(anisotropy if isinstance(anisotropy, float) else 1.0)
        shape, slender = (radius, *screen, thickness or math.inf), length / radius
        factors = {"Hvorslev": hvorslev_factor(*shape)} if length > 0 else {}
        if slender > 1:
            factors["Bouwer-Rice"] = bouwer_rice_factor(*shape)
    for method, factor in factors.items():
        used, criterion = (
            (within(times, window) & (heads > 0), "given") if window else _own_window(heads, *_HEADS[method])
        )
        slope, intercept, _ = regress(times[used], np.log(heads[used]))
        if slope < 0:
            found = {"Kr" if screen else "T": -slope * well.casing_radius**2 * factor / (2 * length)}
            checks = tuple(_assumptions(test, method, times, heads, slender))
            span = (float(times[used][0]), float(times[used][-1]))
            yield Line(
                method, observation.name, times, heads, used, slope, intercept, span, criterion, found, checks
            )
