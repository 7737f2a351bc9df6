"""From readings to drawdown, and the forcing that they answer."""

import math
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import exp1

from wellposed.forward.errors import InputError
from wellposed.forward.predictor import prepare
from wellposed.forward.setup import Well

RECOVERY = {"kind": "pumping", "steps": [[0, "5 L/s"], ["1 h", 0]]}
OSCILLATION = {"kind": "oscillatory", "amplitude": "1 L/s", "period": "60 s"}
ONE_READING = {"times": [1], "values": [0.1]}


@pytest.mark.parametrize(
    ("quantity", "unit", "values"),
    [
        ("drawdown", "cm", [0, 10, 30]),
        ("head-change", "m", [0, -0.1, -0.3]),
        ("level", "m", [52, 51.9, 51.7]),
        ("depth-to-water", "ft", np.array([4, 4.1, 4.3]) / 0.3048),
        ("pressure", "kPa", np.array([15, 14.9, 14.7]) * 9.80665),
    ],
)
def test_each_quantity_becomes_drawdown(read, quantity, unit, values):
    test = read(None, times=[-5, 10, 20], values=values, quantity=quantity, unit=unit)
    assert_allclose(test.observations[0].values, [0.1, 0.3])


def test_static_level_is_given_found_or_estimated(read):
    keys = {"times": [10, 20], "values": [51.9, 51.7], "quantity": "level"}
    assert_allclose(read(None, static_level="52 m", **keys).observations[0].values, [0.1, 0.3])
    assert read(None, offset=True, **keys).observations[0].offset
    with pytest.raises(InputError, match="needs the level at rest"):
        read(None, **keys)
    spiked = read(None, times=[-2, -1, 0, 10], values=[52, 52, 53, 51.9], quantity="level")
    assert_allclose(spiked.observations[0].values, [0.1])


@pytest.mark.parametrize(
    ("quantity", "sealed"), [("pressure", True), ("level", False), ("depth-to-water", False)]
)
def test_air_pressure_and_the_aquifers_response_are_removed(read, quantity, sealed):
    times, drawdown, air = [0, 10, 20], np.array([0, 0.1, 0.3]), np.array([10.0, 10.1, 10.2])
    level = 5 - drawdown - 0.4 * (air - air[0])
    barometer = {
        "times": [0, 20],
        "values": air[::2] * 98.0665,
        "unit": "hPa",
        "efficiency": 0.4,
        "subtract": sealed,
    }
    values = {"pressure": level + air, "level": level, "depth-to-water": 9 - level}[quantity]
    test = read(None, times=times, values=values, quantity=quantity, barometer=barometer)
    assert_allclose(test.observations[0].values, drawdown[1:])


@pytest.mark.parametrize("direction", [1, -1])
def test_slug_levels_take_the_sign_of_the_displacement(read, direction):
    levels = 10 + direction * np.array([0, 0.4, 0.2])
    test = read(
        None, {"kind": "slug", "displacement": 0.5}, times=[-1, 1, 2], values=levels, quantity="level"
    )
    assert_allclose(test.observations[0].values, [0.4, 0.2])


def test_window_and_block_means_are_reported(read):
    times = np.arange(1.0, 1001)
    test = read(
        None,
        times=times,
        values=times / 100,
        window=["11 s", "0.5 min"],
        average={"interval": "10 s"},
        error=0.1,
    )
    assert_allclose(test.observations[0].times, [15.5, 25.5])
    assert_allclose(test.observations[0].values, [0.155, 0.255])
    assert_allclose(test.observations[0].error, 0.1 / math.sqrt(10))
    assert test.notes == (
        "P30: 980 rows left out: outside the window",
        "P30: 20 readings averaged into 2, in blocks of 10 s",
    )


def test_log_blocks_start_afresh_when_the_rate_changes(read):
    times = np.arange(1.0, 3701)
    test = read(None, RECOVERY, times=times, values=times, average={"per_decade": 1})
    assert_allclose(test.observations[0].times, [1, 6, 55.5, 550.5, 2300.5, 3601, 3606, 3655.5])


@pytest.mark.parametrize(
    "keys",
    [
        {"times": [60, 600, 7000], "window": [0, "20 min"]},
        {"times": [3660, 4200], "start": "0 s"},
        {"times": ["10:01:00", "10:10:00", "11:00:00"], "start": "09:00:00", "window": ["10:00", "10:20"]},
    ],
)
def test_recovery_readings_are_what_the_forward_model_predicts(read, keys):
    def theis(time):
        return 5e-3 / (4 * math.pi * 1e-3) * exp1(30**2 * 1e-4 / (4e-3 * time))

    since = np.array([60, 600, 7000])[: len(keys["times"])]
    rise = theis(3600) - theis(3600 + since) + theis(since)
    test = read(None, RECOVERY, values=rise, quantity="recovery", **keys)
    probe = test.observations[0].probe
    assert probe.reference_time == 3600
    assert_allclose(probe.times, [3660, 4200])
    predicted = prepare(replace(test.setup, well=Well()), "confined")(T=1e-3, S=1e-4)[0]
    assert_allclose(predicted, test.observations[0].values, rtol=1e-5)
    assert_allclose(test.observations[0].values, -rise[:2])


@pytest.mark.parametrize("order", [1, -1])
def test_two_rates_at_one_time_are_a_step(read, order):
    record = {"times": [0, 60, 60, 120][::order], "rates": [9, 9, 5, 5][::order], "unit": "L/s"}
    forcing = read(None, {"kind": "pumping", "record": record}, **ONE_READING).forcing
    assert_allclose([forcing.times, forcing.rates], [[0, 60, 120], [9e-3, 5e-3, 5e-3]])
    with pytest.raises(InputError, match="two rates are given for 60 s"):
        read(None, {"kind": "pumping", "record": record | {"interpolation": "linear"}}, **ONE_READING)


def test_rate_record_is_cut_at_time_zero(read, tmp_path):
    (tmp_path / "flow.csv").write_text("t (min),Q (m3/h)\n-1,0\n1,7.2\n")
    record = {"file": tmp_path / "flow.csv", "interpolation": "linear", "sign": "injection"}
    forcing = read(None, {"kind": "pumping", "record": record}, **ONE_READING).forcing
    assert_allclose([forcing.times, forcing.rates], [[0, 60], [-1e-3, -2e-3]])


def test_level_in_a_riser_gives_the_flow(read):
    times = np.arange(0.0, 180)
    record = {"times": times, "values": 3 - 0.5 * np.cos(2 * np.pi * times / 60), "riser_radius": 0.02}
    forcing = read(None, {"kind": "oscillatory", "period": 60, "record": record}, **ONE_READING).forcing
    assert forcing.amplitude == pytest.approx(math.pi * 0.02**2 * 0.5 * 2 * math.pi / 60)
    assert forcing.phase == pytest.approx(0, abs=1e-9)


def test_stated_and_measured_phasors_agree(read):
    times = np.arange(0.0, 180)
    levels = 7 + 1e-4 * times - 0.02 * np.sin(2 * np.pi * times / 60 - math.pi / 6)
    measured = read(None, OSCILLATION, times=times, values=levels, quantity="level", phasor=True)
    stated = read(
        None, OSCILLATION, amplitude="2 cm", phase="30 deg", amplitude_error="1 mm", phase_error=0.05
    )
    for test in (measured, stated):
        assert_allclose(test.observations[0].times, [0, 15])
        assert_allclose(test.observations[0].values, [-0.01, 0.01 * math.sqrt(3)])
    assert_allclose(stated.observations[0].covariance, 1e-6 * np.eye(2), atol=1e-15)


SERIES = {"times": [10, 20, 30, 40, 50, 60], "values": [6, 5, 4, 3, 2, 1]}


@pytest.mark.parametrize(
    ("test", "keys", "cause"),
    [
        (None, {"quantity": "recovery"}, "ends with a rate of 0"),
        (RECOVERY, {"quantity": "recovery"}, "residual drawdown"),
        (RECOVERY, {"quantity": "recovery", "times": range(3660, 3666)}, "count from the pump's stop"),
        (OSCILLATION, {"average": {"interval": "20 s"}}, "would flatten"),
        (OSCILLATION, {"average": {"per_decade": 5}}, "would flatten"),
        (None, {"window": [1, 30], "time_unit": "min"}, "give this a unit too"),
        (None, {"error": 2, "unit": "mm"}, "give this a unit too"),
        (None, {"window": ["1 h", "2 h"]}, "no readings lie between"),
        (None, {"static_level": "3 m"}, "static_level does not apply"),
        (None, {"quantity": "level", "barometer": {"times": [0, 1], "values": [10, 10]}}, "does not cover"),
        (None, {"values": [1, 2]}, "6 times but 2 values"),
        (None, {"phasor": True}, "needs kind"),
    ],
)
def test_doubtful_reduction_is_refused(read, test, keys, cause):
    with pytest.raises(InputError, match=cause):
        read(None, test, **SERIES | keys)
