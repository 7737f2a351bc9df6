import json
import math

import numpy as np
import pytest
from builders import RATE, S, T, pumping, series, theis
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import k0
from typer.testing import CliRunner

import wellposed as wp
from wellposed.cli import app
from wellposed.inference.classical.derivative import regimes_of, stages_in
from wellposed.inference.classical.slug_lines import bouwer_rice_factor, hvorslev_factor

LONG = np.geomspace(10, 1e6, 60)
ONE_STRETCH = "The derivative has one level stretch"


def line_of(answer, method, well=None):
    (line,) = (each for each in answer.lines if each.method == method and well in (None, each.observation))
    return line


def failed(line):
    return [each.statement for each in line.assumptions if each.holds is False]


def exact(values, times=LONG, distance=30, **keys):
    return pumping({"name": "P", "distance": distance, "times": times, "values": values}, **keys)


def slug(values, times, **keys):
    site = {
        "aquifer": {"thickness": 80},
        "well": {"radius": 0.12, "casing_radius": 0.076, "screen": [0.94, 5.5]},
    }
    readings = [{"name": "well", "times": times, "values": values}]
    return wp.build_test(test={"kind": "slug", "displacement": 0.29}, observations=readings, **site | keys)


@given(st.floats(-4, -1), st.floats(-5, -3), st.sampled_from([-1, 1]))
def test_cooper_jacob_recovers_theis_where_u_is_small(log_t, log_s, sign):
    true_t, true_s = 10**log_t, 10**log_s
    test = exact(sign * theis(LONG, 30, true_t, true_s), test={"kind": "pumping", "rate": sign * RATE})
    line = line_of(wp.classical(test), "Cooper-Jacob")
    assert line.estimates["T"] == pytest.approx(true_t, rel=0.03)
    assert line.estimates["S"] == pytest.approx(true_s, rel=0.12)
    assert 900 * true_s / (4 * true_t * line.window[0]) < 0.056 and not failed(line)


def test_a_given_window_gives_the_textbook_calculation():
    test = pumping()
    line = line_of(wp.classical(test, {"P30": ("10 min", "5 h")}), "Cooper-Jacob", "P30")
    times, values = test.observations[0].times, test.observations[0].values
    kept = (times >= 600) & (times <= 18000)
    per_cycle, at_one = np.polyfit(np.log10(times[kept]), values[kept], 1)
    by_hand = 2.303 * RATE / (4 * math.pi * per_cycle)
    assert line.estimates["T"] == pytest.approx(by_hand, rel=1e-3) and line.criterion == "given"
    assert line.estimates["S"] == pytest.approx(2.25 * by_hand * 10 ** (-at_one / per_cycle) / 900, rel=3e-3)


def test_an_early_window_fails_the_criterion():
    line = line_of(wp.classical(exact(theis(LONG, 30)), (10, 100)), "Cooper-Jacob")
    assert "u is below 0.05" in failed(line)


def test_a_barrier_is_kept_out_of_the_window_and_is_named():
    answer = wp.classical(exact(theis(LONG, 30) + theis(LONG, 1500)))
    line, doubled = answer.lines
    assert line.estimates["T"] == pytest.approx(T, rel=0.06)
    assert doubled.estimates["T"] == pytest.approx(T / 2, rel=0.1)
    assert failed(line) == [ONE_STRETCH, "Later readings keep to the line"]
    assert failed(doubled) == [ONE_STRETCH] and "one barrier" in answer.regimes[0]


def test_oude_korendijk_has_the_books_line_beside_the_late_one(field):
    """Kruseman and de Ridder give T of about 390 m²/d for the piezometer at 30 m."""
    answer = wp.classical("oude-korendijk")
    late, early = (line for line in answer.lines if line.observation == "P30")
    assert early.estimates["T"] * 86400 == pytest.approx(390, rel=0.03) and late.window[0] > early.window[1]
    assert ONE_STRETCH in failed(late) and ONE_STRETCH in failed(early)
    (given,) = (
        line for line in wp.classical("oude-korendijk", late.window).lines if line.observation == "P30"
    )
    assert ONE_STRETCH in failed(given)


@pytest.mark.parametrize("sigma", [0.002, 0.01, 0.03])
def test_noise_does_not_break_theis_line_in_two(sigma):
    for seed in range(8):
        noise = np.random.default_rng(seed).normal(0, sigma, len(LONG))
        assert ONE_STRETCH not in failed(
            line_of(wp.classical(exact(theis(LONG, 30) + noise)), "Cooper-Jacob")
        )


@pytest.mark.parametrize("steps", [[(0, RATE)], [(0, 0.4 * RATE), (5000, RATE)]])
def test_theis_recovery_gives_t_after_any_rates(steps):
    history, times = [*steps, (20_000, 0)], 20_000 + np.geomspace(5, 60_000, 40)
    changes = np.diff([0, *(rate for _, rate in history)])
    values = sum(theis(times - start, 30, rate=dq) for (start, _), dq in zip(history, changes, strict=True))
    line = line_of(
        wp.classical(exact(values, times, test={"kind": "pumping", "steps": history})), "Theis recovery"
    )
    assert line.estimates["T"] == pytest.approx(T, rel=0.03) and not failed(line)


def test_distance_drawdown_is_thiems_formula_and_leaves_out_far_wells():
    test = pumping(*(series(r, sigma=0) for r in (10, 40, 900)))
    line = line_of(wp.classical(test), "Distance-drawdown")
    near, far = (o.values[-1] for o in test.observations[:2])
    assert line.used.tolist() == [True, True, False]
    assert line.estimates["T"] == pytest.approx(RATE * math.log(4) / (2 * math.pi * (near - far)))
    assert line.estimates["S"] == pytest.approx(S, rel=0.01)


def test_published_straight_lines(field):
    """Batu (1998) on Todd's recovery: T = 1.3e-2 m²/s and S = 1.9e-4."""
    found = line_of(wp.classical("recovery-todd"), "Theis recovery").estimates
    assert found["T"] == pytest.approx(1.3e-2, rel=0.03) and found["S"] == pytest.approx(1.9e-4, rel=0.06)


def test_slug_methods_match_calculations_by_hand():
    """For L / r = 38, Bouwer and Rice's chart gives A = 2.6 and B = 0.42."""
    times = np.linspace(0.5, 20, 40)
    answer = wp.classical(slug(0.29 * np.exp(-0.24 * times), times))
    shape = 1 / (1.1 / math.log(5.5 / 0.12) + (2.6 + 0.42 * 6) / 38)
    for method, factor, tolerance in (("Bouwer-Rice", shape, 0.02), ("Hvorslev", math.log(38), 1e-3)):
        line = line_of(answer, method)
        assert line.estimates["Kr"] == pytest.approx(0.076**2 * factor * 0.24 / (2 * 4.56), rel=tolerance)
        assert not failed(line)


@pytest.mark.parametrize(("top", "bottom"), [(3, 5), (2, 8), (6, 10)])
def test_shape_factors_are_near_those_of_steady_flow(top, bottom):
    """Bouwer and Rice measured theirs on a resistor network, and claim 10 to 25 %."""

    def factor(model, thickness, shift=0.0):
        test = wp.build_test(
            test={"kind": "pumping", "rate": 1},
            aquifer={"thickness": thickness},
            well={"radius": 0.05, "screen": [top + shift, bottom + shift]},
            observations=[{"times": [1]}],
        )
        return 2 * math.pi * (bottom - top) * wp.predictor(test, model)(Kr=1, Kz=1)[0, 0]

    assert bouwer_rice_factor(0.05, top, bottom, 10) == pytest.approx(
        factor("fixed-head+steady", 10), rel=0.25
    )
    deep = factor("fixed-head+steady", math.inf, 500)
    assert hvorslev_factor(0.05, top, bottom, math.inf) == pytest.approx(deep, rel=0.1)


def draining(specific_yield, quick, **keys):
    """Bouwer's two lines for a casing of 25 mm in a pack of 100 mm. The second has a time lag of 300 s."""
    times = np.arange(1.0, 900)
    start = 0.025**2 / (0.025**2 + specific_yield * (0.1**2 - 0.025**2))
    heads = start * np.exp(-times / 300) + (1 - start) * np.exp(-times / quick)
    heads += np.random.default_rng(1).normal(0, 0.001, len(times))
    well = {"radius": 0.025, "casing_radius": 0.025, "pack_radius": 0.1, "screen": [0, 3.8]}
    return wp.classical(slug(0.29 * heads, times, **{"well": well} | keys))


@pytest.mark.parametrize(("specific_yield", "quick"), [(0.1, 8), (0.25, 8), (0.25, 0.1)])
@pytest.mark.parametrize("origin", ["stated", "inferred"])
def test_bouwer_rice_takes_the_second_line_of_a_draining_pack(specific_yield, quick, origin):
    """L / R is 38, as in the calculation by hand."""
    stated = {"pack_yield": specific_yield} if origin == "stated" else {}
    answer = draining(specific_yield, quick, parameters=stated)
    line = line_of(answer, "Bouwer-Rice")
    shape = 1 / (1.1 / math.log(38) + (2.6 + 0.42 * 6) / 38)
    squared = 0.025**2 + specific_yield * (0.1**2 - 0.025**2)
    assert line.estimates["Kr"] == pytest.approx(squared * shape / (2 * 3.8 * 300), rel=0.03)
    assert line.estimates["pack_yield"] == pytest.approx(specific_yield, rel=0.03)
    assert line.window[0] > 3 * quick and origin in line.criterion and not failed(line)
    assert "No filter pack drains" in failed(line_of(answer, "Hvorslev"))


def test_a_packs_yield_is_said_to_be_assumed_and_a_drowned_pack_does_not_drain():
    assert "so 0.3 is assumed" in str(draining(0, 1))
    drowned = {"radius": 0.025, "casing_radius": 0.025, "pack_radius": 0.1, "screen": [1, 4.8]}
    for keys in ({"well": drowned}, {"site": {"aquifer": "confined"}}):
        assert list(line_of(draining(0, 1, **keys), "Bouwer-Rice").estimates) == ["Kr"]


def test_an_oscillating_slug_fails_the_assumptions():
    times = np.linspace(0.1, 20, 200)
    answer = wp.classical(slug(0.29 * np.exp(-0.2 * times) * np.cos(times), times))
    assert answer.lines and all("The level does not oscillate" in failed(line) for line in answer.lines)


@pytest.mark.parametrize(
    ("values", "last"),
    [
        (theis(LONG, 30), ["radial"]),
        (0.002 * np.sqrt(LONG), ["linear"]),
        (theis(LONG, 30) + 2e-5 * LONG, ["closed"]),
        (np.minimum(theis(LONG, 30), RATE / (2 * np.pi * T) * k0(0.05)), ["steady"]),
    ],
)
@pytest.mark.parametrize("seed", range(3))
def test_regimes_are_named_through_noise(values, last, seed):
    test = exact(values + np.random.default_rng(seed).normal(0, 0.002, len(LONG)))
    (stage,) = stages_in(test, test.observations[0])
    assert [regime.kind for regime in regimes_of(stage, False)][-1:] == last


@pytest.mark.parametrize(
    ("window", "words"),
    [
        ((5, 1), "must come after"),
        ("1 h", "not a window"),
        ({"P3": (1, 2)}, "no observation"),
        ((1, 2), "no line"),
    ],
)
def test_a_bad_window_is_refused(window, words):
    with pytest.raises(wp.InputError, match=words):
        wp.classical(pumping(), window)


def test_the_command_prints_lines_and_draws_the_composite_plot():
    ran = CliRunner().invoke(app, ["classical", "synthetic-two-zone", "--json", "--window", "P2, 1 h, 1 d"])
    (given,) = (line for line in json.loads(ran.stdout)["lines"] if line["criterion"] == "given")
    same = line_of(wp.classical("synthetic-two-zone", (3600, 86400)), "Cooper-Jacob", "P2")
    assert given["observation"] == "P2" and given["estimates"] == same.estimates
    titles = [axes.get_title("left") for axes in wp.classical(pumping()).plot().axes]
    assert titles == ["Cooper-Jacob", "Distance-drawdown", "Composite"]
    assert not wp.classical("synthetic-savannah-river").lines
