"""Yields and forecasts of nearly certain aquifers, against closed forms."""

import json
import math

import numpy as np
import pytest
from builders import RADIUS, RATE, TIMES, S, T, between, certain, pumping, theis
from scipy.special import erfc, k0
from typer.testing import CliRunner

import wellposed as wp
from wellposed.cli import app

SKIN, LOSS, YEAR = 4.0, 3000.0, 365.25 * 86400


@pytest.fixture(scope="module")
def well():
    readings = [{"name": "well", "times": TIMES}, {"name": "P30", "distance": 30, "times": TIMES}]
    return certain("confined+skin+well-loss", readings, skin=SKIN, well_loss=LOSS)


@pytest.fixture(scope="module")
def river():
    readings = [{"name": "P30", "distance": 30, "times": TIMES}]
    return certain("confined+fixed-head-boundary", readings, boundary_distance=400)


def jacob(available, time, others=0.0):
    linear = theis(time, RADIUS, rate=1) + SKIN / (2 * math.pi * T)
    return (math.sqrt(linear**2 + 4 * LOSS * (available - others)) - linear) / (2 * LOSS)


@pytest.mark.parametrize(("available", "time"), [(3, 86400), (12, YEAR), (60, 20 * YEAR)])
def test_the_median_yield_is_that_of_theis_with_skin_and_well_loss(well, available, time):
    found = wp.well_yield(well, available, time)
    assert found.median == pytest.approx(jacob(available, time), rel=2e-3)
    assert found.low <= found.reliable <= found.median <= found.high


def test_specific_capacity_and_efficiency_match_closed_forms(well):
    found = wp.well_yield(well, 12, YEAR)
    aquifer = theis(YEAR, RADIUS, rate=found.reliable)
    total = aquifer + found.reliable * SKIN / (2 * math.pi * T) + LOSS * found.reliable**2
    assert found.specific_capacity["median"] == pytest.approx(found.reliable / total, rel=2e-3)
    assert found.efficiency["median"] == pytest.approx(aquifer / total, rel=2e-3)


def test_other_wells_and_neighbours_lower_the_yield(well):
    other = [{"x": 0, "y": "300 m", "rate": 0.02}]
    shared = wp.well_yield(well, 12, YEAR, other_wells=other)
    assert shared.median == pytest.approx(jacob(12, YEAR, theis(YEAR, 300, rate=0.02)), rel=3e-3)
    limited = wp.well_yield(well, 12, YEAR, neighbours=[{"name": "farm", "distance": 250, "limit": "0.5 m"}])
    assert limited.median == pytest.approx(0.5 / theis(YEAR, 250, rate=1), rel=3e-3)
    assert limited.governing["farm"] > 0.99 and "'farm'" in limited.sentences[0]
    dry = wp.well_yield(well, 1, YEAR, other_wells=other)
    assert dry.reliable == dry.median == 0 and "other wells alone" in dry.sentences[0]


def test_the_reach_is_where_an_image_well_would_have_shown(well):
    peaks = [o.values.max() for o in well.tests[0].observations]
    image = theis(TIMES[-1], 2 * wp.well_yield(well, 12, YEAR).reach)
    assert image == pytest.approx(0.01 * np.median(peaks), rel=0.05)


def test_a_boundary_beyond_the_reach_widens_only_a_long_forecast(well):
    table = wp.forecast(well, 20 * YEAR, at="P30", times=[TIMES[-1] / 10, 20 * YEAR]).table
    np.testing.assert_allclose(table["median"], theis(table.time, 30), rtol=2e-3)
    assert (
        table.high[0] < 1.003 * table.low[0] and table.high[1] > 1.5 * table["median"][1] > 1.6 * table.low[1]
    )
    safe, bold = (wp.well_yield(well, 12, 20 * YEAR, reliability=each).reliable for each in (0.9, 0.6))
    assert safe < 0.9 * bold and bold == pytest.approx(jacob(12, 20 * YEAR), rel=3e-3)


def test_a_forecast_superposes_steps_and_wells(well):
    steps, other = [(0, "20 L/s"), ("10 d", 0)], [{"name": "B", "x": 200, "y": 0, "steps": [("5 d", 0.01)]}]
    found = wp.forecast(well, "12 d", steps=steps, other_wells=other, at={"name": "farm", "x": 50, "y": 0})
    day = 86400
    assert found.table.time.tolist() == [5 * day, 10 * day, 12 * day]
    expected = theis(12 * day, 50, rate=0.02) - theis(2 * day, 50, rate=0.02) + theis(7 * day, 150)
    assert found.table["median"].iloc[-1] == pytest.approx(expected, rel=3e-3)
    assert "Median drawdown after 10 d" in found.plot("map").axes[0].get_title("left")


def test_depletion_is_glovers(river):
    share = erfc(math.sqrt(400**2 * S / (4 * T * 7200)))
    table = wp.forecast(river, "2 h").table
    assert table[table.place == "stream"]["median"].iloc[-1] == pytest.approx(RATE * share, rel=3e-3)
    found = wp.well_yield(river, 50, "2 h", depletion="2 L/s")
    assert found.median == pytest.approx(0.002 / share, rel=3e-3)
    assert "pumped well was not read" in " ".join(found.cautions)


def test_a_comparison_is_averaged_by_probability():
    narrow = {"T": between(0.999 * T, 1.001 * T), "S": S, "sigma": 0.005, "c": 1e11}
    test = pumping(parameters=narrow, well={"radius": RADIUS})
    comparison = wp.compare(test, ["confined", "leaky"], "white", 1, ess=100, cross_validation="none")
    share = comparison.summary().probability["leaky"]
    confined = 10 / theis(20 * YEAR, RADIUS, rate=1)
    leaky = 10 * 2 * math.pi * T / k0(RADIUS / math.sqrt(T * 1e11))
    assert 0.1 < share < 0.9 and leaky > 1.1 * confined
    for chance, expected in ((share / 2, leaky), (share + (1 - share) / 2, confined)):
        found = wp.well_yield(comparison, 10, 20 * YEAR, reliability=chance)
        assert found.reliable == pytest.approx(expected, rel=5e-3)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"reliability": 90}, "0.9 for 90"),
        ({"available_drawdown": "-2 m"}, "not above 0"),
        ({"duration": "3 m"}, "duration"),
        ({"depletion": 0.001}, "needs a stream"),
        ({"neighbours": [{"distance": 50}]}, "a limit"),
        ({"neighbours": [{"name": "P3", "limit": 1}]}, "no observation 'P3'"),
        ({"neighbours": [{"x": 5, "limit": 1}]}, "x and y"),
        ({"other_wells": [{"x": 0, "y": 0, "rate": 1}]}, "where the tested well"),
        ({"other_wells": [{"x": 9, "y": 0}]}, "needs a rate"),
        ({"well_radius": 0.2}, "states the well's radius"),
    ],
)
def test_bad_input_is_refused(well, options, words):
    with pytest.raises(wp.InputError, match=words):
        wp.well_yield(well, **{"available_drawdown": 10, "duration": YEAR} | options)


def test_a_line_source_needs_a_radius_and_least_squares_will_not_do():
    fitted = certain("confined", [{"name": "P30", "distance": 30, "times": TIMES}], well={"name": "W"})
    with pytest.raises(wp.InputError, match="--well-radius"):
        wp.well_yield(fitted, 10, YEAR)
    found = wp.well_yield(fitted, 10, YEAR, well_radius="10 cm")
    assert found.median == pytest.approx(10 / theis(YEAR, RADIUS, rate=1), rel=2e-3) and not found.efficiency
    with pytest.raises(wp.InputError, match="least squares only"):
        wp.forecast(wp.fit(pumping(), lm_only=True), YEAR)


def test_the_commands_print_the_contract(well, tmp_path):
    well.save(tmp_path / "result.nc")

    def run(*words):
        return CliRunner().invoke(app, [words[0], str(tmp_path), "--duration", "1 yr", *words[1:]])

    printed = json.loads(run("yield", "--available-drawdown", "12 m", "--json").stdout)
    assert list(printed["yield"]) == ["low", "median", "high", "reliable"]
    assert printed["yield"]["median"] == pytest.approx(jacob(12, YEAR), rel=2e-3)
    text = run("yield", "--available-drawdown", "40 ft", "--neighbour", "P30, 20 ft", "--units", "us").stdout
    assert text.startswith("With 90 % reliability the well can give") and "gpm" in text
    rows = json.loads(run("forecast", "--at", "30, 40", "--step", "0, 5 L/s", "--json").stdout)["forecast"]
    assert rows[-1]["median"] == pytest.approx(theis(YEAR, 50, rate=0.005), rel=2e-3)
    assert "by commas" in str(run("forecast", "--step", "0, 1,5 L/s").exception)
