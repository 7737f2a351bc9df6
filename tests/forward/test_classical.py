"""The textbook solutions, from their own formulas in the time domain wherever they have one."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import erfc, exp1, j0, j1, k0, kv, y0, y1

from wellposed.forward.setup import ConstantHead, Probe, Pumping, Slug

from .cases import RATE, TIMES, full, misfit, simulate
from .independent import talbot

T, S, RADIUS = 1e-3, 1e-4, 0.1
UNIT = RATE / (4 * math.pi * T)
STEPS = Pumping(np.array([0.0, 500.0, 2e3, 2e4]), RATE * np.array([1.0, 2.5, -0.5, 0.0]))


def theis(r, t):
    return UNIT * exp1(r**2 * S / (4 * T * np.maximum(t, 1e-100)))


def superposed(history, response, times):
    sizes = np.diff(history.rates, prepend=0) / RATE
    return sum(size * response(times - start) for start, size in zip(history.times, sizes, strict=True))


def log_integral(function, low, high):
    return quad(
        lambda x: function(math.exp(x)) * math.exp(x), math.log(low), math.log(high), limit=400, epsabs=0
    )[0]


def line_source(*probes, **keys):
    return full(*probes, radius=0.0, **keys)


def test_theis():
    found = simulate(line_source(Probe("near", TIMES, 1.0), Probe("far", TIMES, 300.0)), "theis")
    assert misfit(found, [theis(1.0, TIMES), theis(300.0, TIMES)]) < 1e-6


def test_a_probe_that_the_test_barely_reaches_is_right_against_its_own_peak():
    times = np.geomspace(1, 200, 8)
    assert theis(300.0, 200) < 2e-6 * UNIT
    assert misfit(simulate(line_source(Probe("far", times, 300.0)), "theis"), [theis(300.0, times)]) < 1e-4


def test_nothing_happens_before_pumping():
    (found,) = simulate(line_source(Probe("P", np.array([-5.0, 0.0, 100.0]), 10.0)), "theis")
    assert found == pytest.approx([0, 0, theis(10.0, 100.0)], rel=1e-6, abs=0)


def test_hantush_jacob():
    ratio = 30.0 / math.sqrt(T * 2e6)
    expected = [
        UNIT * log_integral(lambda y: math.exp(-y - ratio**2 / (4 * y)) / y, 30.0**2 * S / (4 * T * t), 700)
        for t in TIMES
    ]
    setup = line_source(Probe("P", TIMES, 30.0))
    assert misfit(simulate(setup, "hantush", c=2e6), [expected]) < 1e-6
    assert simulate(setup, "leaky+steady", c=2e6)[0] == pytest.approx(2 * UNIT * k0(ratio), rel=1e-9)


def test_hantush_1960_before_the_aquitard_is_crossed():
    r, c, stored, times = 30.0, 1e9, 1e-2, TIMES[2:]
    beta = r / 4 * math.sqrt(stored / (c * T * S))

    def well_function(u):
        return log_integral(
            lambda y: math.exp(-y - u) / (y + u) * erfc(beta * (u / (y * (y + u))) ** 0.5), 1e-14, 50
        )

    expected = [UNIT * well_function(r**2 * S / (4 * T * t)) for t in times]
    found = simulate(line_source(Probe("P", times, r)), "leaky+aquitard-storage", c=c, S_aquitard=stored)
    assert misfit(found, [expected]) < 1e-6


def _over_delta(numerator, alpha):
    def integrand(u):
        delta = (u * j0(u) - 2 * alpha * j1(u)) ** 2 + (u * y0(u) - 2 * alpha * y1(u)) ** 2
        return numerator(u) / delta

    return log_integral(integrand, 1e-9, 1e3)


def test_papadopulos_cooper():
    casing = 0.3
    alpha = RADIUS**2 * S / casing**2
    expected = [
        UNIT * 32 * alpha**2 / math.pi**2 * _over_delta(lambda u, x=x: -math.expm1(-x * u * u) / u**3, alpha)
        for x in T * TIMES / (RADIUS**2 * S)
    ]
    assert misfit(simulate(full(Probe("well", TIMES), casing=casing), "confined"), [expected]) < 1e-6


def test_cooper_bredehoeft_papadopulos():
    casing, times = 0.05, np.append(0, np.geomspace(0.1, 300, 8))
    alpha = RADIUS**2 * S / casing**2
    expected = [
        -0.4 * 8 * alpha / math.pi**2 * _over_delta(lambda u, x=x: math.exp(-x * u * u) / u, alpha)
        for x in T * times[1:] / (RADIUS**2 * S)
    ]
    found = simulate(full(Probe("well", times), forcing=Slug(-0.4), casing=casing), "confined")
    assert misfit(found, [[-0.4, *expected]]) < 1e-6


def test_jacob_lohman():
    def rate(x):
        def integrand(u):
            return u * math.exp(-x * u * u) * (math.pi / 2 + math.atan2(y0(u), j0(u)))

        return 2 * math.pi * T * 1.5 * 4 * x / math.pi * log_integral(integrand, 1e-6 / x**0.5, 7 / x**0.5)

    setup = full(Probe("flow", TIMES, quantity="rate"), Probe("level", TIMES), forcing=ConstantHead(1.5))
    expected = [[rate(x) for x in T * TIMES / (RADIUS**2 * S)], np.full(len(TIMES), 1.5)]
    assert misfit(simulate(setup, "jacob-lohman"), expected) < 1e-6


def test_thiem():
    setup = full(Probe("well", TIMES), Probe("P", TIMES, 20.0), outer_radius=150.0)
    expected = [2 * UNIT * (math.log(150 / RADIUS) + 1.5), 2 * UNIT * math.log(150 / 20)]
    for model in ("confined+skin+steady", "confined+skin"):
        assert [found[-1] for found in simulate(setup, model, skin=1.5)] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(("boundary", "sign"), [("no-flow", 1), ("fixed-head", -1)])
@pytest.mark.parametrize("screen", [None, (2.0, 4.0)], ids=["horizontal", "wavenumber"])
def test_image_well(boundary, sign, screen):
    """A top that leaks next to nothing sends the screened probe through the wavenumber route."""
    image = math.hypot(2 * 60.0 - 25 * math.cos(0.7), 25 * math.sin(0.7))
    setup = line_source(Probe("P", TIMES, 25.0, screen, angle=0.7))
    found = simulate(setup, f"leaky+{boundary}-boundary", boundary_distance=60.0, c=1e20)
    assert misfit(found, [theis(25.0, TIMES) + sign * theis(image, TIMES)]) < 2e-5


def test_lag_is_a_first_order_filter():
    def lagged(t):
        return quad(lambda x: theis(5.0, t - x) * math.exp(-x / 40) / 40, 0, min(t, 1500))[0]

    found = simulate(line_source(Probe("P", TIMES, 5.0, lag=40.0)), "theis")
    assert misfit(found, [[lagged(t) for t in TIMES]]) < 1e-6


def test_an_open_piezometer_lags_as_hvorslev_says():
    x = 2.0 / (2 * 0.05) * math.sqrt(1e-4 / 2e-5)
    lag = 0.1**2 * math.log(x + math.sqrt(1 + x * x)) / (2 * 2.0 * 1e-4)
    plain = Probe("P", TIMES, 5.0, (2.0, 4.0))
    found = simulate(full(replace(plain, radius=0.05, casing_radius=0.1)), "neuman")
    assert misfit(found, simulate(full(replace(plain, lag=lag)), "neuman")) < 1e-9
    assert misfit(found, simulate(full(plain), "neuman")) > 0.05


def test_steps_superpose():
    times = np.concatenate([TIMES, STEPS.times, STEPS.times + 0.01])
    found = simulate(line_source(Probe("P", times, 3.0), forcing=STEPS), "theis")
    assert misfit(found, [superposed(STEPS, lambda t: theis(3.0, t), times)]) < 1e-6


def test_a_linear_record_integrates_theis():
    history = replace(STEPS, linear=True)

    def ramp(t):
        u = 3.0**2 * S / (4 * T * np.maximum(t, 1e-100))
        return UNIT * np.maximum(t, 0) * ((1 + u) * exp1(u) - np.exp(-u))

    bends = np.diff(np.diff(history.rates) / np.diff(history.times), prepend=0, append=0) / RATE
    times = np.concatenate([TIMES, history.times])
    expected = theis(3.0, times) + sum(b * ramp(times - t) for b, t in zip(bends, history.times, strict=True))
    assert misfit(simulate(line_source(Probe("P", times, 3.0), forcing=history), "theis"), [expected]) < 1e-6


def test_a_noisy_record_of_10000_steps():
    random = np.random.default_rng(1)
    history = Pumping(10.0 * np.arange(10_000), RATE * random.uniform(0, 2, 10_000))
    times = np.sort(random.uniform(0, 1.1e5, 5000))
    (found,) = simulate(line_source(Probe("P", times, 3.0), forcing=history), "theis")
    expected = theis(3.0, times[::100, None] - history.times) @ np.diff(history.rates, prepend=0) / RATE
    assert misfit([found[::100]], [expected]) < 1e-6


def test_recovery_from_a_reference_time():
    history, times = Pumping(np.array([0.0, 3600.0]), np.array([RATE, 0.0])), 3600 + TIMES
    found = simulate(line_source(Probe("P", times, 10.0, reference_time=3600.0), forcing=history), "theis")
    assert misfit(found, [theis(10.0, times) - theis(10.0, TIMES) - theis(10.0, 3600.0)]) < 1e-6


@pytest.mark.parametrize(("reference", "rate_then"), [(None, 0.0), (2e3, 2.5)])
def test_well_loss_goes_with_the_square_of_the_rate(reference, rate_then):
    times = np.array([10.0, 500.0, 600.0, 5e3, 3e4])
    setup = full(Probe("well", times, reference_time=reference), Probe("P", times, 5.0), forcing=STEPS)
    lossy = simulate(setup, "confined+well-loss", well_loss=2e5, rate_factor=2.0)
    added = np.array(lossy) - 2 * np.array(simulate(setup, "confined"))
    squares = np.array([1, 1, 2.5**2, -0.25, 0]) - rate_then**2
    assert added == pytest.approx(np.array([2e5 * (2 * RATE) ** 2 * squares, 0 * squares]), abs=1e-9)


@pytest.mark.parametrize("skin", [3.0, -2.0])
def test_skin_with_wellbore_storage(skin):
    """Agarwal, Al-Hussainy and Ramey (1970); a negative skin is a well of radius r_w exp(-skin)."""
    radius = RADIUS * math.exp(-min(skin, 0))

    def transform(p):
        q = np.sqrt(p * S / T)
        aquifer = kv(0, q * np.array([radius, 5.0])) / (q * radius * kv(1, q * radius)) + [max(skin, 0), 0]
        return RATE * aquifer / (p * (2 * math.pi * T + math.pi * 0.2**2 * p * aquifer[0]))

    found = simulate(
        full(Probe("well", TIMES), Probe("P", TIMES, 5.0), casing=0.2), "confined+skin", skin=skin
    )
    assert misfit(found, np.array([talbot(transform, t) for t in TIMES]).T) < 1e-6
    assert found[0][-1] == pytest.approx(theis(RADIUS, TIMES[-1]) + 2 * UNIT * skin, rel=1e-3)
