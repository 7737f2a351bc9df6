import numpy as np
import pytest
from builders import RATE, TIMES, S, T, between, pumping, series, theis
from scipy.special import kv

import wellposed as wp

OSCILLATION = {"kind": "oscillatory", "amplitude": RATE, "period": 600}


def test_arrays_give_a_row_each_and_the_file_fills_the_rest():
    predict = wp.predictor(pumping(parameters={"Kr": 1.0, "Ss": S / 10}))
    expected = [np.concatenate([theis(TIMES, r, t) for r in (30, 90)]) for t in (T, 2 * T)]
    np.testing.assert_allclose(predict(T=[T, 2 * T]), expected, atol=1e-5)
    assert list(predict.observations[24:26]) == ["P30", "P90"]


def test_geometry_and_rate_can_be_passed():
    predict = wp.predictor(pumping(series(30)))
    found = predict(T="432 m^2/d", S=S, rate=2 * RATE, **{"distance[P30]": [40, 50]})
    np.testing.assert_allclose(found, [2 * theis(TIMES, r) for r in (40, 50)], atol=1e-5)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"T": T}, "needs a value for S"),
        ({"T": T, "S": S, "epsilom": 1}, "Did you mean 'epsilon'"),
        ({"T": -T, "S": S}, "not possible"),
        ({"T": np.nan, "S": S}, "not possible"),
        ({"T": T, "Kr": T, "S": S}, "same thing"),
        ({"T": [T, T], "S": [S, S, S]}, "differ in length"),
        ({"T": T, "S": S, "distance[P31]": 5}, "Did you mean 'distance.P30.'"),
    ],
)
def test_bad_values_are_named(values, message):
    with pytest.raises(wp.InputError, match=message):
        wp.predictor(pumping())(**values)


def test_amplitude_phase_and_parts_match_black_and_kipp():
    predict = wp.predictor(pumping(series(30), test=OSCILLATION))
    phasor = RATE / (2 * np.pi * T) * kv(0, 30 * np.sqrt(2j * np.pi / 600 * S / T))
    amplitude, lag = predict.amplitude_and_phase(T=T, S=S)
    assert (amplitude.item(), lag.item()) == pytest.approx((abs(phasor), -np.angle(phasor)))
    harmonic, decaying = predict.parts(T=T, S=S)
    np.testing.assert_allclose(
        harmonic[0], abs(phasor) * np.sin(2 * np.pi * TIMES / 600 - lag.item()), atol=1e-8
    )
    assert abs(decaying[0, -1]) < 0.01 * abs(decaying[0, 0])
    slopes = predict.sensitivities("amplitude", T=T, S=S)
    assert slopes["T"] + slopes["S"] == pytest.approx(-abs(phasor), rel=1e-4)


def test_sensitivity_to_storativity_matches_its_closed_form():
    slopes = wp.predictor(pumping(series(30))).sensitivities(T=T, S=S)
    np.testing.assert_allclose(
        slopes["S"], -RATE / (4 * np.pi * T) * np.exp(-900 * S / (4 * T * TIMES)), rtol=1e-4
    )


def test_the_table_carries_the_warnings():
    test = pumping(series(30))
    assert wp.simulate(test, T=T, S=S).attrs["warnings"] == []
    (warning,) = wp.simulate(test, T=T, S=0.2).attrs["warnings"]
    assert "exceeds elastic storage" in warning and wp.predictor(test).warnings(T=T, S=0.2) == [warning]


def test_synthesize_draws_what_is_not_given_and_keeps_the_priors():
    test = pumping(series(30), parameters={"T": between(1e-3, 1e-2)})
    record, truth = wp.synthesize(test, seed=1, S=S)
    assert record.synthetic and record.parameters == test.parameters and 1e-3 < truth["T"] < 1e-2
    np.testing.assert_allclose(record.observations[0].values, theis(TIMES, 30, truth["T"]), atol=1e-5)
    assert wp.simulate(test, **{name: truth[name] for name in "TS"})["value"].to_numpy() == pytest.approx(
        record.observations[0].values
    )
