"""Finding slug tests in synthetic records, and in real ones with and without any."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import wellposed as wp
from wellposed.datasets.readings.jumps import hydrograph_of
from wellposed.datasets.readings.slugs import find_slugs, slug_at

TIMES = np.arange(0.0, 1500.0)


def slug(start, size, lag=40.0, pour=0.5, times=TIMES):
    """Water that is poured evenly into a well whose level recovers exponentially."""
    poured = np.clip(times - start, 0, pour)
    return size * lag / pour * -np.expm1(-poured / lag) * np.exp(-np.maximum(times - start - pour, 0) / lag)


def found_in(levels, times=TIMES, noise=0.001, seed=0):
    noisy = levels + np.random.default_rng(seed).normal(0, noise, len(times))
    return [test for test in find_slugs(hydrograph_of(times, noisy)) if not test.doubt]


@settings(max_examples=15)
@given(
    size=st.floats(0.15, 1.5),
    sign=st.sampled_from([-1, 1]),
    lag=st.floats(15, 100),
    pour=st.floats(0.2, 6),
    seed=st.integers(0, 1000),
)
def test_each_test_is_found_among_spikes_drift_and_the_loggers_travels(size, sign, lag, pour, seed):
    levels = 3 + 5e-6 * TIMES + slug(300, sign * size, lag, pour) + slug(850, -sign * size, lag, pour)
    levels *= np.clip((TIMES - 30) / 8, 0, 1) * np.clip((1450 - TIMES) / 8, 0, 1)
    levels[[150, 350, 351, 700]] += [0.4, -0.3, -0.3, 0.9]
    first, second = found_in(levels, seed=seed)
    assert [first.start, second.start] == pytest.approx([300 + pour / 2, 850 + pour / 2], abs=1.5)
    for test, midway, true in ((first, 300 + pour / 2, sign * size), (second, 850 + pour / 2, -sign * size)):
        assert test.size == pytest.approx(true * np.exp((midway - test.start) / lag), rel=0.06, abs=0.015)
    assert [first.static_level, second.static_level] == pytest.approx([3, 3], abs=0.015)


def test_a_test_on_an_unfinished_recovery_counts_from_the_true_static_level():
    _, second = found_in(5 + slug(200, 0.8, 100) + slug(350, -0.6, 100))
    assert second.static_level == pytest.approx(5, abs=0.01)
    assert second.size == pytest.approx(-0.6 + 0.8 * np.exp(-1.5), rel=0.04)


def test_a_logger_that_the_slug_moved_takes_its_static_level_from_after():
    (test,) = found_in(5 + slug(200, 0.6) + 0.08 * (TIMES > 200))
    assert (test.static_level, test.size) == pytest.approx((5.08, 0.6), abs=0.015)


def test_the_splash_is_skipped():
    splash = 0.4 * np.cos(2.4 * TIMES) * ((TIMES > 200) & (TIMES < 206))
    (test,) = found_in(5 + slug(200, 0.5, 80) + splash)
    assert test.start + test.skip >= 206
    assert test.size == pytest.approx(0.5 * np.exp((200 - test.start) / 80), rel=0.02)


def test_an_oscillation_is_one_test_from_its_moment_of_rest():
    times = np.arange(0, 120, 0.2)
    since = np.maximum(times - 40, 0)
    swing = np.exp(-0.1 * since) * (np.cos(0.8 * since) + np.sin(0.8 * since) / 8)
    (test,) = found_in(2 - 0.2 * swing * (times >= 40), times)
    assert test.start == pytest.approx(40, abs=0.1) and test.size == pytest.approx(-0.2, rel=0.02)


@pytest.mark.parametrize(
    "levels",
    [
        np.zeros(1500),
        0.3 * (TIMES > 400) + 1e-5 * TIMES,
        -2.0 * ((TIMES > 400) & (TIMES < 440)),
        0.3 * np.sin(TIMES / 40),
        np.log1p(np.maximum(TIMES - 900, 0) / 5) - np.log1p(np.maximum(TIMES - 200, 0) / 5),
        np.random.default_rng(1).normal(0, 0.01, 1500).cumsum(),
    ],
    ids=["still", "moved", "lifted", "waves", "pumped", "wandering"],
)
def test_nothing_is_invented(levels):
    assert found_in(10 + levels) == []


def test_a_sheet_of_dips_needs_its_static_level_or_the_users_word():
    times = np.array([0.0, 10, 20, 30, 45, 60, 90, 120, 180, 240, 300, 420, 600, 900, 1200, 1800, 2400])
    levels = -3.2 - 0.6 * np.exp(-times / 300)
    (offered,) = find_slugs(hydrograph_of(times, levels))
    assert offered.doubt == "no-beginning"
    (test,) = found_in(np.append(-3.2, levels[1:]), times)
    assert (test.static_level, test.size) == pytest.approx((-3.2, -0.6), abs=0.015)


def test_a_start_that_the_user_gives_is_measured_even_if_it_hardly_recovers():
    levels = 4 + slug(500, -0.5, 30_000)
    assert found_in(levels) == []
    test = slug_at(hydrograph_of(TIMES, levels), 500.0)
    assert (test.start, test.static_level, test.size) == pytest.approx((500, 4, -0.5), abs=0.005)


def test_the_real_solinst_record(field):
    record = wp.read_record(file=field / "logger-solinst" / "slug_PO-05_20160729_1600.csv")
    times, rows = np.unique(record.times, return_index=True)
    pour, top_up, drop = found_in(record.values[rows], times, noise=0)
    # The level leaves 13.020 m at 37 s, jumps again at 210 s, and falls from 13.192 m by 1.003 m at 3601 s.
    assert [pour.start, top_up.start, drop.start] == pytest.approx([43, 210.5, 3601.5], abs=1)
    assert pour.static_level == pytest.approx(13.02, abs=0.002) and min(pour.size, top_up.size) > 1
    assert (drop.static_level, drop.size) == pytest.approx((13.192, -1.003), abs=0.02)


def test_real_pumping_and_monitoring_records_hold_none(field):
    series = []
    for site in (field / "sites").glob("*/"):
        readings = pd.concat(pd.read_csv(path) for path in site.glob("re*.csv"))
        series += [(well.time_s, -well.drawdown_m) for _, well in readings.groupby("well")]
    background = pd.read_csv(field / "wipp30-background" / "wipp30.csv")
    series.append((3600 * background.time, background.wl))
    monitoring = wp.read_record(file=next((field / "logger-solinst").glob("2041929*")))
    series.append((monitoring.times, monitoring.values))
    assert len(series) > 150
    for times, levels in series:
        times, rows = np.unique(np.array(times, float), return_index=True)
        assert found_in(np.array(levels)[rows], times, noise=0) == []
