"""`synthesize` and `design` against the fits that they stand for, under the same noise."""

import json
from dataclasses import replace

import numpy as np
import pytest
from builders import TIMES, S, T, between, pumping, theis
from typer.testing import CliRunner

import wellposed as wp
from wellposed.cli import app

SIGMA, NAMES = 0.005, ["T", "S"]
PRIORS = {"T": between(T / 5, T * 5), "S": between(S / 5, S * 5)}
AGREEMENT = 0.3
"""Widths differ by about half between records, so the fits' mean and a design's are each good to a tenth."""
OFF = dict.fromkeys(
    ("heterogeneity", "well_differences", "misfit", "rate", "sag", "clock", "trend", "daily", "weather"),
    False,
)


def planned(*distances, times=TIMES, **keys):
    return pumping(*({"name": f"P{r}", "distance": r, "times": times} for r in distances), **keys)


def errors(test, seed=1, **options):
    """The first well's synthetic readings, less Theis' drawdown."""
    read = wp.synthesize(test, seed=seed, T=T, S=S, **options)[0].observations[0]
    return read.values - theis(read.times, 30)


def fitted_widths(tests):
    summary = wp.fit(tests, seed=1, ess=150).summary()
    return np.log(summary.high[NAMES] / summary.low[NAMES]).to_numpy(float)


def promised_widths(design):
    return np.log(design.table[NAMES].iloc[0]).to_numpy()


def test_a_record_has_the_noise_of_its_file_unless_another_is_named():
    assert np.abs(errors(planned(30))).max() > 0.003
    np.testing.assert_array_equal(
        errors(planned(30)), errors(planned(30, noise={"model": "white"}), noise="field")
    )
    for exact in (errors(planned(30), noise="correlated"), errors(planned(30, noise={"model": "white"}))):
        np.testing.assert_allclose(exact, 0, atol=1e-5)
    assert wp.synthesize(planned(30), noise="white", T=T, S=S)[0].noise.model == "field"
    with pytest.raises(wp.InputError, match="Did you mean 'white'"):
        wp.synthesize(planned(30), noise="whte", T=T, S=S)


def test_a_scatter_that_is_passed_alone_is_all_the_noise():
    alone = errors(planned(30), sigma=SIGMA)
    np.testing.assert_array_equal(alone, errors(planned(30), sigma=SIGMA, noise="correlated"))
    assert alone.std() == pytest.approx(SIGMA, rel=0.4)
    stated = errors(planned(30, noise={"heterogeneity": 0.6}), sigma=SIGMA)
    passed = errors(planned(30), sigma=SIGMA, heterogeneity=0.3)
    assert min(np.abs(stated).max(), np.abs(passed).max()) > 10 * SIGMA


def test_a_record_keeps_to_the_keys_of_its_noise():
    test = planned(30, noise=OFF | {"static_level": "10 cm"})
    drawn = np.array([errors(test, seed) for seed in range(100)])
    assert np.ptp(drawn, axis=1).max() < 1e-4
    assert drawn[:, 0].std() == pytest.approx(0.05, rel=0.2)


def test_drawn_sizes_follow_the_signal_and_are_returned():
    strong = planned(30, test={"kind": "pumping", "rate": 1.0})
    usual, larger = (wp.synthesize(test, seed=1, T=T, S=S)[1] for test in (planned(30), strong))
    assert larger["sigma_correlated"] == pytest.approx(100 * usual["sigma_correlated"])
    assert "sigma" not in usual and usual["heterogeneity"] > 0
    assert wp.synthesize(strong, T=T, S=S, heterogeneity=0.2)[1]["heterogeneity"] == 0.2


@pytest.mark.parametrize("times", [np.repeat(TIMES, 2), 20.0 * np.arange(1, 3000)])
@pytest.mark.parametrize("noise", [{}, {"misfit": False}])
def test_a_record_without_scatter_is_finite(times, noise):
    assert np.isfinite(errors(planned(30, 90, times=times, noise=noise))).all()


@pytest.mark.study
@pytest.mark.long
def test_a_design_promises_the_intervals_of_the_default_fit():
    test = planned(30, 90, parameters=PRIORS)
    design = wp.design(test, SIGMA, seed=1)
    (candidate,) = design.candidates.values()
    records = [wp.synthesize(candidate, seed=seed, noise="field", sigma=SIGMA)[0] for seed in range(48)]
    # At the wildest sites a well can seem to rise, and a fit refuses that as a wrong sign.
    falling = [record for record in records if all(each.values.mean() > 0 for each in record.observations)]
    assert len(falling) >= 45
    widths = [fitted_widths(record) for record in falling]
    assert promised_widths(design) == pytest.approx(np.mean(widths, axis=0), rel=AGREEMENT)
    assert (
        promised_widths(wp.design(test, SIGMA, seed=1, noise="white")) < promised_widths(design) / 3
    ).all()


@pytest.mark.study
@pytest.mark.long
def test_a_design_that_adds_to_a_fit_promises_the_intervals_of_the_joint_fit():
    truth = {"T": T, "S": S, "sigma": SIGMA, "noise": "field"}
    first = wp.synthesize(planned(30, 90), seed=1, **truth)[0]
    design = wp.design(wp.fit(first, seed=1), durations=["1 d"], seed=1)
    added = replace(design.candidates["duration 1 d"], name="added")
    widths = [fitted_widths([first, wp.synthesize(added, seed=seed, **truth)[0]]) for seed in range(2, 10)]
    assert promised_widths(design) == pytest.approx(np.mean(widths, axis=0), rel=AGREEMENT)


def test_a_robust_fit_is_promised_no_more_than_a_plain_one():
    plain, robust = (planned(30, parameters=PRIORS, noise={"robust": flag}) for flag in (False, True))
    expected = promised_widths(wp.design(plain, SIGMA, seed=1))
    assert promised_widths(wp.design(robust, SIGMA, seed=1)) == pytest.approx(expected, rel=0.2)


def test_a_dense_plan_counts_every_reading():
    """With its terms off the field noise is white, but it takes a dense record as means of stretches."""
    test = planned(30, times=20.0 * np.arange(1, 600), parameters=PRIORS, noise=OFF | {"static_level": False})
    field, white = (wp.design(test, SIGMA, seed=1, noise=noise) for noise in ("field", "white"))
    assert promised_widths(field) == pytest.approx(promised_widths(white), rel=0.05)


def test_the_command_takes_a_noise(tmp_path):
    path = wp.new_test_file("pumping", tmp_path / "site.toml")
    words = ["design", str(path), "--sigma", "5 mm", "--seed", "1", "--noise", "white", "--json"]
    printed = json.loads(CliRunner().invoke(app, words).stdout)
    assert printed["candidates"] == wp.design(path, "5 mm", seed=1, noise="white").to_dict()["candidates"]
