"""Dagan and Rabinovich (2014) and Huang et al. (2015) against mpmath, and WTAQ's second sample problem."""

import math
import re

import mpmath
import numpy as np
import pytest
from scipy.special import iv, kv

from wellposed.forward.predictor import prepare
from wellposed.forward.setup import Aquifer, Oscillation, Probe, Pumping, Setup, Well

from .cases import CONSTANT_RATE, RATE, VALUES, misfit, simulate, values_of

KR, KZ, SS = VALUES["Kr"], VALUES["Kz"], VALUES["Ss"]
PERIOD, DISTANCE, DEPTH = 60.0, 3.0, 1.5
P = 2j * math.pi / PERIOD
SCALED = DISTANCE * math.sqrt(KZ / KR)
POINT, LINE = (4.0, 4.0), (3.0, 6.0)
mp = mpmath.fp


def phasor(model, screen, thickness=math.inf, **changes):
    """Per unit rate, and times Kr: the papers' G with the sign of drawdown."""
    probe = Probe("P", np.zeros(1), DISTANCE, (DEPTH, DEPTH))
    setup = Setup(Aquifer(thickness), Well(screen=screen), Oscillation(1.0, PERIOD), (probe,))
    predictor = prepare(setup, f"{model}+periodic")
    batch = {name: np.array([value]) for name, value in values_of(predictor, **changes).items()}
    return predictor.phasors(batch)[0, 0] * KR


def over(screen, function):
    return function(screen[0]) if screen[0] == screen[1] else mp.quad(function, screen) / np.ptp(screen)


def free_space(screen, sign, Ss=SS):
    """Equation 10 for the source (sign -1) or its image above the top (sign 1)."""

    def green(source):
        r = mp.sqrt(SCALED**2 + (DEPTH + sign * source) ** 2)
        return mp.exp(-mp.sqrt(P * Ss / KZ) * r) / (4 * mp.pi * r)

    return over(screen, green)


def hankel(transform):
    return mp.quad(
        lambda k: transform(k) * k * mp.besselj(0, k * SCALED), [0, 0.03, 0.1, 0.3, 1, 2, 4, 8, 16]
    )


def mean_exponential(rate, screen):
    top, bottom = screen
    return mp.exp(rate * top) * (
        1 if top == bottom else np.expm1(rate * (bottom - top)) / (rate * (bottom - top))
    )


@pytest.mark.parametrize("screen", [POINT, LINE], ids=["point", "line"])
@pytest.mark.parametrize(("Ss", "Sy"), [(SS, 1e-4), (SS, 0.2), (0.0, 1e-4)], ids=["slow", "usual", "rigid"])
def test_dagan_at_infinite_depth(screen, Ss, Sy):
    """Equations 12 and 19, and 20 for a rigid aquifer."""

    def correction(k):
        beta = mp.sqrt(P * Ss / KZ + k * k)
        return mp.exp(-beta * DEPTH) * mean_exponential(-beta, screen) / (2 * mp.pi * (P * Sy / KZ + beta))

    expected = free_space(screen, -1, Ss) - free_space(screen, 1, Ss) + hankel(correction)
    assert phasor("instantaneous", screen, Ss=Ss, Sy=Sy) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("screen", [POINT, LINE], ids=["point", "line"])
@pytest.mark.parametrize("Ss", [SS, 0.0], ids=["elastic", "rigid"])
def test_dagan_at_finite_depth(screen, Ss):
    """The product of the solutions that meet the top's and the base's condition, over their Wronskian."""
    b, Sy = 8.0, 1e-4

    def transform(k):
        beta, top = mp.sqrt(P * Ss / KZ + k * k), P * Sy / KZ
        upper = beta * mp.cosh(beta * DEPTH) + top * mp.sinh(beta * DEPTH)
        lower = sum(mp.exp(-s * beta * b) * mean_exponential(s * beta, screen) for s in (1, -1)) / 2
        return upper * lower / (2 * mp.pi * beta * (beta * mp.sinh(beta * b) + top * mp.cosh(beta * b)))

    assert phasor("instantaneous", screen, b, Ss=Ss, Sy=Sy) == pytest.approx(hankel(transform), rel=1e-7)


@pytest.mark.parametrize("screen", [POINT, LINE], ids=["point", "line"])
@pytest.mark.parametrize(("top", "sign", "Sy"), [("fixed-head", -1, 1.0), ("confined", 1, 1e-9)])
def test_dagan_limits_are_images(screen, top, sign, Sy):
    expected = free_space(screen, -1) + sign * free_space(screen, 1)
    assert phasor(top, screen) == pytest.approx(expected, rel=1e-7)
    assert phasor("instantaneous", screen, Sy=Sy) == pytest.approx(expected, rel=1e-3)


WELL, EDGE, THICKNESS, SCREEN = 0.1, 0.5, 2.0, (0.4, 1.2)


def two_zone(r, depth, outer, gamma, K=kv, I=iv, terms=60):  # noqa: E741
    """Equations 6 to 15 of Huang et al. (2015), in well radii, for Kz_skin = Kz / 2."""
    r, edge, outer, z1, z2 = r / WELL, EDGE / WELL, outer / WELL, *np.divide(SCREEN, THICKNESS)
    total = math.log(outer / edge) + gamma * math.log(edge / r) if r < edge else math.log(outer / r)
    for n in range(1, terms):
        one, two = (math.pi * n * WELL / THICKNESS * math.sqrt(ratio * KZ / KR) for ratio in (gamma / 2, 1))
        G0, G1 = (
            I(m, two * edge) * K(0, two * outer) + c * K(m, two * edge) * I(0, two * outer)
            for m, c in ((0, -1), (1, 1))
        )
        H0, H1 = (
            K(1, one) * I(m, one * edge) + c * I(1, one) * K(m, one * edge) for m, c in ((0, 1), (1, -1))
        )
        psi = one * G0 * H1 - gamma * two * G1 * H0
        if r < edge:
            zeta = one * K(1, one * edge) * G0 + gamma * two * K(0, one * edge) * G1
            xi = one * I(1, one * edge) * G0 - gamma * two * I(0, one * edge) * G1
            F = zeta * I(0, one * r) + xi * K(0, one * r)
        else:
            F = (K(0, two * outer) * I(0, two * r) - I(0, two * outer) * K(0, two * r)) / edge
        omega = (math.sin(z2 * math.pi * n) - math.sin(z1 * math.pi * n)) / (math.pi * n)
        total += 2 * gamma / (z2 - z1) * omega * F / (one * psi) * math.cos(n * math.pi * depth / THICKNESS)
    return float(total) * RATE / (2 * math.pi * KR * THICKNESS)


def two_zone_readings(model, times, outer, gamma):
    probes = Probe("inside", times, 0.45, (1.0, 1.0)), Probe("outside", times, 1.0, (0.2, 0.2))
    setup = Setup(Aquifer(THICKNESS, outer_radius=outer), Well(WELL, screen=SCREEN), CONSTANT_RATE, probes)
    return simulate(setup, model, r_skin=EDGE, Kr_skin=KR / gamma, Kz_skin=KZ / 2)


@pytest.mark.parametrize("gamma", [0.5, 10.0])
def test_huang_steady(gamma):
    expected = [two_zone(0.45, 1.0, 3.0, gamma, terms=120), two_zone(1.0, 0.2, 3.0, gamma)]
    for model in ("confined+skin-zone+steady", "confined+skin-zone", "confined+approximate"):
        found = np.ravel(two_zone_readings(model, np.array([1e4]), 3.0, gamma))
        assert found == pytest.approx(expected, rel=2e-5)


def test_huang_steady_with_mpmath():
    expected = two_zone(1.0, 0.2, 3.0, 10.0, mpmath.besselk, mpmath.besseli, terms=18)
    assert two_zone_readings("confined+skin-zone+steady", np.ones(1), 3.0, 10.0)[1] == pytest.approx(
        expected, rel=1e-8
    )


def test_huang_approximate_moves_the_outer_radius():
    times = np.array([0.01, 0.3, 2.0, 10.0])
    outer = WELL * (1 + np.sqrt(math.pi * KR * times / (SS * WELL**2) / 1.4))
    expected = [two_zone(1.0, 0.2, radius, 10.0, terms=40) if radius > 1 else 0.0 for radius in outer]
    assert expected[0] == 0
    assert two_zone_readings("confined+approximate", times, math.inf, 10.0)[1] == pytest.approx(
        expected, rel=1e-7
    )


def test_huang_approximate_nears_the_exact_transient():
    times = np.geomspace(100, 1e6, 5)
    exact = two_zone_readings("confined+skin-zone", times, math.inf, 10.0)
    assert misfit(two_zone_readings("confined+approximate", times, math.inf, 10.0), exact) < 2e-3


def test_wtaq_problem_2(field):
    """WTAQ prints four digits, from a Stehfest inversion with eight terms and a truncated series."""
    text = (field / "wtaq-samples" / "plt.sp2").read_text()
    names = re.findall(r"PUMPED WELL|P[SD][12]", text)
    rows = re.findall(r"^ +(0\.\d+E\S+) +\S+ +(\S+)", text, re.MULTILINE)
    times, expected = np.array(rows, float).reshape(5, -1, 2).transpose(2, 0, 1)
    places = {"PS1": (3.16, 1.0), "PD1": (3.16, 7.5), "PS2": (31.6, 1.0), "PD2": (31.6, 7.5)}
    probes = [
        Probe(name, at, places[name][0], (places[name][1],) * 2) if name in places else Probe(name, at)
        for name, at in zip(names, times, strict=True)
    ]
    setup = Setup(
        Aquifer(10.0), Well(0.1, 0.1, (5.0, 10.0)), Pumping(np.zeros(1), np.array([2e-3])), tuple(probes)
    )
    found = simulate(setup, "neuman", Kr=1e-4, Kz=5e-5, Ss=2e-5, Sy=0.2)
    assert misfit(found, expected) < 2e-3
