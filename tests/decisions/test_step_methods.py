"""Eden-Hazel and Hantush-Bierschenk, on Clark's test and on synthetic tests made with Theis' formula."""

import itertools

import numpy as np
import pytest
from builders import theis
from hypothesis import given, settings
from hypothesis import strategies as st

import wellposed as wp
from wellposed.inference.classical.step_lines import equal_time

T, S, LOSS, RADIUS = 2e-3, 1e-4, 2000.0, 0.15
RISING = [(0, 0.005), (3600, 0.01), (7200, 0.015), (10800, 0.02)]


def times_of(steps, end):
    spans = itertools.pairwise([*(start for start, _ in steps), end])
    return np.concatenate([start + np.geomspace(30, stop - start, 20) for start, stop in spans])


def drawdown(steps, times, loss=LOSS):
    values = np.zeros(len(times))
    before = 0.0
    for start, rate in steps:
        on = times > start + 1e-6
        values[on] += theis(times[on] - start, RADIUS, T, S, rate - before)
        values[on] += loss * (rate * abs(rate) - before * abs(before))
        before = rate
    return values


def step_test(steps, times, values=None, **well):
    readings = {"times": times} if values is None else {"times": times, "values": values}
    pumping = {"kind": "pumping", "steps": steps}
    return wp.build_test(test=pumping, well={"radius": RADIUS} | well, observations=[readings])


def both(test, window=None):
    lines = [line for line in wp.classical(test, window).lines if "well_loss" in line.estimates]
    assert [line.method for line in lines] == ["Eden-Hazel", "Hantush-Bierschenk"]
    return lines


def kinds(line):
    return [finding.kind for finding in line.findings]


def test_eden_hazel_gives_clarks_published_values(field):
    eden, _ = both("step-clark")
    assert eden.estimates["T"] == pytest.approx(2.5e-3, rel=0.05)
    assert eden.estimates["well_loss"] == pytest.approx(980, rel=0.05)
    assert kinds(eden) == ["straight-steps"]
    later, _ = both("step-clark", ("20 min", "3 h"))
    assert later.estimates["T"] == pytest.approx(3.1e-3, rel=0.05)  # Kruseman and de Ridder's


@settings(max_examples=25)
@given(
    st.permutations([0.0, 0.004, 0.009, 0.015, 0.02]).filter(lambda rates: rates[0]),
    st.lists(st.integers(1800, 5400), min_size=5, max_size=5),
    st.sampled_from([1, -1]),
)
def test_steps_in_any_order_and_of_any_length_give_the_truth(rates, lengths, sign):
    starts = np.cumsum([0, *lengths]).tolist()
    steps = [(start, sign * rate) for start, rate in zip(starts, rates, strict=False)]
    times = times_of(steps, starts[-1])
    test = step_test(steps, times, drawdown(steps, times))
    eden, hantush = both(test)
    elapsed = min(length for length, rate in zip(lengths, rates, strict=True) if rate)
    linear = theis(elapsed, RADIUS, T, S, 1.0)
    assert equal_time(test) == pytest.approx(elapsed) == hantush.elapsed
    assert eden.estimates == pytest.approx({"T": T, "B": linear, "well_loss": LOSS}, rel=1e-3)
    assert hantush.x == pytest.approx([rate for _, rate in steps if rate])
    assert hantush.y == pytest.approx(linear + LOSS * np.abs(hantush.x), rel=1e-4)
    assert hantush.y == pytest.approx(hantush.intercept + hantush.slope * hantush.x, rel=1e-4)
    assert not kinds(eden) and not kinds(hantush)


@pytest.mark.parametrize("stated", [True, False])
def test_the_casings_water_is_left_out(stated):
    times = times_of(RISING, 14400)
    planned = step_test(RISING, times, casing_radius=0.15)
    values = wp.predictor(planned, "confined+well-loss")(T=T, S=S, well_loss=LOSS)[0]
    eden, hantush = both(step_test(RISING, times, values, **({"casing_radius": 0.15} if stated else {})))
    assert eden.estimates["T"] == pytest.approx(T, rel=0.1)
    assert [line.estimates["well_loss"] for line in (eden, hantush)] == pytest.approx([LOSS] * 2, rel=0.1)
    assert kinds(eden) == ([] if stated else ["gentle-start"])


def test_leakage_is_not_passed_as_a_high_t():
    times = times_of(RISING, 14400)
    values = wp.predictor(step_test(RISING, times), "leaky+well-loss")(T=T, S=S, c=1e7, well_loss=LOSS)[0]
    for well in ({}, {"casing_radius": 0.02}):
        eden, hantush = both(step_test(RISING, times, values, **well))
        assert kinds(eden) and hantush.estimates["well_loss"] == pytest.approx(LOSS, rel=0.1)


@pytest.mark.parametrize("interval", [60, 900])
def test_metered_rates_make_four_steps(interval):
    scatter = np.random.default_rng(2).normal(1, 0.01, 14400)
    metered = [(t, 0.005 * (1 + t // 3600) * scatter[t]) for t in range(0, 14400, interval)]
    times = times_of(RISING, 14400)
    _, hantush = both(step_test(metered, times, drawdown(RISING, times)))
    assert hantush.x == pytest.approx([rate for _, rate in RISING], rel=0.01)


def test_windows_choose_the_part_of_each_step_or_the_steps():
    times = times_of(RISING, 14400)
    test = step_test(RISING, times, drawdown(RISING, times))
    eden, hantush = both(test, ("10 min", "40 min"))
    assert set(eden.stages[eden.used]) == {0, 1, 2, 3} and 600 < hantush.elapsed <= 2400
    assert np.all((times[eden.used] % 3600 >= 600) & (times[eden.used] % 3600 <= 2400))
    for line in both(test, ("0 h", "2 h")):
        assert kinds(line) == ["quadratic-loss-unknown"]
        assert line.estimates["well_loss"] == pytest.approx(LOSS, rel=1e-3)


def test_what_is_wrong_with_a_step_test_is_found():
    times = times_of(RISING, 14400)
    for line in both(step_test(RISING, times, drawdown(RISING, times, -LOSS))):
        assert kinds(line) == ["positive-loss"]
    ends = np.array([3600.0, 7200, 10800, 14400])
    (line,) = wp.classical(step_test(RISING, ends, drawdown(RISING, ends))).lines
    assert kinds(line) == ["known-trend"] and line.y == pytest.approx(drawdown(RISING, ends) / line.x)
    wavering = [(0, 0.01), (3600, 0.011)]
    assert equal_time(step_test(wavering, times, drawdown(wavering, times))) is None


def test_both_are_drawn_and_cited():
    times = times_of(RISING, 14400)
    answer = wp.classical(step_test(RISING, times, drawdown(RISING, times)), units="us")
    titles = [axes.get_title("left") for axes in answer.plot().axes]
    assert titles == ["Cooper-Jacob", "Eden-Hazel", "Hantush-Bierschenk"]
    assert {"B (ft/gpm)", "C (ft/gpm²)"} <= set(answer.summary().columns)
    assert "Eden and Hazel (1973)" in answer.section().methods
