"""The straight-line methods for slug tests: Hvorslev (1951), and Bouwer and Rice (1976).

Both take ln(H / H₀) to fall as -t / T₀, and give K = r_c² F / (2 L T₀). They differ in the shape factor F.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.polynomial.polynomial import polyval

from wellposed.datasets.welltest import Observation, WellTest
from wellposed.forward.arrays import Booleans, Floats
from wellposed.forward.setup import Screen, Slug
from wellposed.inference.classical.filter_pack import double_line, has_draining_pack, pack_yield
from wellposed.inference.classical.lines import GIVEN, Assumption, Line, Window, regress, straightness, within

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


def _straight_recovery(times: Floats, heads: Floats, falling: Booleans) -> Iterator[Assumption]:
    yield Assumption("no-oscillation", bool(heads.min() > -0.05), {"lowest": float(heads.min())})
    if falling.any():
        yield straightness(times[falling], np.log(heads[falling]), "straight-recovery")


def _radius(test: WellTest, radius: float) -> float:
    """A fixed anisotropy shrinks a radius by its square root."""
    anisotropy = test.parameters.get("anisotropy")
    return radius * math.sqrt(anisotropy) if isinstance(anisotropy, float) else radius


def _decay(method: str, name: str, times: Floats, heads: Floats, window: Window | None) -> Line:
    """The line of ln(H / H₀) against time, as yet with no estimate."""
    if window:
        return _fitted(method, name, times, heads, within(times, window) & (heads > 0), GIVEN)
    return _fitted(method, name, times, heads, *_own_window(heads, *_HEADS[method]))


def _fitted(method: str, name: str, times: Floats, heads: Floats, used: Booleans, criterion: str) -> Line:
    slope, intercept, _ = regress(times[used], np.log(heads[used]))
    span = (float(times[used][0]), float(times[used][-1])) if used.any() else (math.nan, math.nan)
    checks = tuple(_straight_recovery(times, heads, _own_window(heads, 0.1, 0.9)[0]))
    return Line(method, name, times, heads, used, slope, intercept, span, criterion, {}, checks)


def _hvorslev(test: WellTest, line: Line, screen: Screen | None) -> Line:
    """With no thickness and no screen, it gives T for a fully screened well."""
    flow = -line.slope * test.well.casing_radius**2 / 2
    if screen is None:
        found = {"T": flow * math.log(200)}
    else:
        factor = hvorslev_factor(_radius(test, test.well.radius), *screen, test.aquifer.thickness or math.inf)
        found = {"Kr": flow * factor / (screen[1] - screen[0])}
    stated = test.site.aquifer
    checks = [Assumption("confined-site", stated != "unconfined" if stated else None)]
    if has_draining_pack(test):
        checks.append(Assumption("no-draining-pack", False))
    return replace(line, estimates=found, assumptions=(*line.assumptions, *checks))


def _after_drainage(test: WellTest, line: Line) -> Line:
    """The second straight line, if there are two and no window was given, and the yield of the pack."""
    times, heads = line.x, line.y
    double = double_line(times, heads)
    checks = list(line.assumptions)
    if double is not None:
        second = double.window(times, heads, _HEADS[line.method][0])
        if line.criterion != GIVEN:
            line = _fitted(line.method, line.observation, times, heads, second, "second straight line")
        checks = list(_straight_recovery(times, heads, second))
        checks.append(Assumption("pack-drained", bool(line.window[0] >= double.drained)))
    specific_yield, origin = pack_yield(test, double.start if double else None)
    checks.append(Assumption("pack-yield", None if origin == "assumed" else True, {"n": specific_yield}))
    return replace(
        line,
        criterion=f"{line.criterion}; pack_yield {origin}",
        estimates={"pack_yield": specific_yield},
        assumptions=tuple(checks),
    )


def _bouwer_rice(test: WellTest, line: Line, screen: Screen) -> Line | None:
    """With a pack that drains, r_c² becomes r_c² + n (R² - r_c²), and the well's radius is the pack's R."""
    well = test.well
    radius = _radius(test, well.radius)
    squared = well.casing_radius**2
    if has_draining_pack(test):
        line = _after_drainage(test, line)
        radius = _radius(test, well.pack_radius)
        squared += line.estimates["pack_yield"] * (well.pack_radius**2 - squared)
    length = screen[1] - screen[0]
    slender = length / radius
    if slender <= 1:
        return None
    factor = bouwer_rice_factor(radius, *screen, test.aquifer.thickness or math.inf)
    found = {"Kr": -line.slope * squared * factor / (2 * length), **line.estimates}
    stated = test.site.aquifer
    charted = Assumption("within-chart", _CHARTED[0] <= slender <= _CHARTED[1], {"ratio": slender})
    unconfined = Assumption("unconfined-site", stated == "unconfined" if stated else None)
    return replace(line, estimates=found, assumptions=(*line.assumptions, charted, unconfined))


def slug_lines(test: WellTest, observation: Observation, window: Window | None) -> Iterator[Line]:
    """Both methods for the tested well."""
    assert isinstance(test.forcing, Slug) and observation.values is not None
    well, thickness = test.well, test.aquifer.thickness
    if observation.probe.distance is not None or not (well.radius and well.casing_radius):
        return
    order = np.argsort(observation.times, kind="stable")
    times, heads = observation.times[order], observation.values[order] / test.forcing.displacement
    screen = well.screen or ((0.0, thickness) if thickness and thickness < math.inf else None)
    if screen and screen[1] <= screen[0]:
        return
    lines: list[Line | None] = [
        _hvorslev(test, _decay("Hvorslev", observation.name, times, heads, window), screen)
    ]
    if screen:
        lines.append(
            _bouwer_rice(test, _decay("Bouwer-Rice", observation.name, times, heads, window), screen)
        )
    yield from (line for line in lines if line and line.slope < 0)
