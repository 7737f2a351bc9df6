"""Dewatering rates of nearly certain synthetic aquifers, against closed forms."""

import cmath
import json
import math

import numpy as np
import pytest
from builders import RADIUS, TIMES, S, T, between, certain, pumping, theis
from matplotlib.text import Text
from scipy.special import erfc, k0
from typer.testing import CliRunner

import wellposed as wp
from wellposed.api.saved_answers import all_sections, to_save
from wellposed.cli import app

DAY, FOOT, GALLON = 86400.0, 0.3048, 3.785411784e-3
SKIN, LOSS = 4.0, 3000.0
P30 = [{"name": "P30", "x": 30, "y": 0, "times": TIMES}]


@pytest.fixture(scope="module")
def well():
    readings = [{"name": "well", "times": TIMES}, *P30]
    return certain("confined+skin+well-loss", readings, skin=SKIN, well_loss=LOSS)


def ring(count, radius, centre=0j):
    return [centre + cmath.rect(radius, 2 * math.pi * number / count) for number in range(count)]


def at(place, **keys):
    return {"x": place.real, "y": place.imag, **keys}


def dewater(result, wells, targets, time=30 * DAY, unseen_boundaries=False, **options):
    targets = [at(place, drawdown=drawdown) for place, drawdown in targets.items()]
    options |= {"targets": targets, "wells": list(map(at, wells)), "unseen_boundaries": unseen_boundaries}
    return wp.well_yield(result, duration=time, **options)


def superposed(wells, place, time=30 * DAY):
    return sum(theis(time, max(abs(well - place), RADIUS), rate=1) for well in wells)


@pytest.mark.parametrize("place", [{"distance": "30 m"}, {"name": "P30"}, {"x": 0, "y": -30}])
def test_the_tested_well_alone_needs_the_rate_of_theis(well, place):
    found = wp.well_yield(well, duration="10 d", targets=[place | {"drawdown": 2}], unseen_boundaries=False)
    assert found.each_well["median"] == pytest.approx(2 / theis(10 * DAY, 30, rate=1), rel=2e-3)
    assert found.total == found.each_well


@pytest.mark.parametrize(
    "wells", [ring(3, 25), ring(12, 40, 500 + 200j), [0j, *ring(5, 20, 15 + 15j)]], ids=["3", "12", "tested"]
)
def test_a_ring_needs_the_rate_of_theis_and_its_wells_have_their_losses(well, wells):
    centre = wells[-1] - (wells[-1] - np.mean(wells[-3:])) / 2
    targets = {centre: 3.0, centre + 60j: 2.9}
    found = dewater(well, wells, targets)
    needed = [drawdown / superposed(wells, place) for place, drawdown in targets.items()]
    assert found.each_well["median"] == pytest.approx(max(needed), rel=2e-3)
    assert found.total["median"] == pytest.approx(len(wells) * max(needed), rel=2e-3)
    assert list(found.governing.values()) == pytest.approx(np.eye(2)[np.argmax(needed)])
    rate = found.each_well["reliable"]
    losses = rate * SKIN / (2 * math.pi * T) + LOSS * rate**2
    levels = [each["median"] for each in found.to_dict()["wells"].values()]
    assert levels == pytest.approx([rate * superposed(wells, place) + losses for place in wells], rel=2e-3)


def test_a_leaky_aquifer_needs_the_steady_rate_of_hantush_and_a_far_target_none_will_do():
    leaky, wells = certain("leaky", P30, c=2e6), ring(6, 30)
    found = dewater(leaky, wells, {0j: 2.0}, 300 * DAY)
    steady = len(wells) * k0(30 / math.sqrt(T * 2e6)) / (2 * math.pi * T)
    assert found.each_well["median"] == pytest.approx(2 / steady, rel=2e-3)
    far = dewater(leaky, wells, {5000 + 0j: 2.0})
    assert far.sentences[0].startswith("No rate can") and "no effect" in far.do_not_quote
    assert json.loads(json.dumps(far.to_dict(), allow_nan=False))["total"]["reliable"] is None
    assert "times the highest rate" in dewater(leaky, wells, {600 + 0j: 2.0}).do_not_quote


def test_by_a_river_under_a_water_table_the_rate_is_that_of_dupuit_and_forchheimer():
    thickness, distance, wells = 10.0, 200, ring(4, 15)
    known = {"T": between(0.999 * T, 1.001 * T), "S": S, "sigma": 0.005}
    planned = pumping(
        *P30,
        model="confined+fixed-head-boundary",
        aquifer={"thickness": thickness, "jacob_correction": True},
        parameters=known | {"boundary_distance": distance, "boundary_angle": 0},
    )
    result = wp.fit(
        wp.synthesize(planned, noise="correlated", seed=1, T=T)[0], noise="white", seed=1, ess=100
    )
    found = dewater(result, wells, {0j: 4.0}, 300 * DAY, depletion="10 L/s")
    logarithms = sum(math.log(abs(2 * distance - well.conjugate()) / abs(well)) for well in wells)
    rate = math.pi * T / thickness * (thickness**2 - (thickness - 4) ** 2) / logarithms
    assert found.each_well["median"] == pytest.approx(rate, rel=3e-3)
    shares = [erfc((distance - well.real) * math.sqrt(S / (4 * T * 300 * DAY))) for well in wells]
    assert found.to_dict()["limits"]["stream"]["median"] == pytest.approx(rate * sum(shares), rel=3e-3)
    assert "stream loses more" in found.do_not_quote and "dry" not in found.do_not_quote
    assert "a well runs dry" in dewater(result, wells, {0j: 8.0}, 300 * DAY).do_not_quote
    with pytest.raises(wp.InputError, match="saturated thickness"):
        dewater(result, wells, {0j: thickness})


def test_other_wells_help_and_a_neighbour_is_judged_at_its_peak(well):
    wells, other = ring(3, 25), [at(100j, steps=[(0, 0.03), ("10 d", 0.005)])]
    found = dewater(well, wells, {0j: 3.0}, other_wells=other, neighbours=[at(110j, limit=5)])
    helped = theis(30 * DAY, 100, rate=0.03) - theis(20 * DAY, 100, rate=0.025)
    rate = (3 - helped) / superposed(wells, 0j)
    assert found.each_well["median"] == pytest.approx(rate, rel=3e-3)
    peak = theis(10 * DAY, 10, rate=0.03) + rate * superposed(wells, 110j, 10 * DAY)
    assert found.to_dict()["limits"]["(0, 110)"]["median"] == pytest.approx(peak, rel=3e-3)
    assert "passes its limit of 5 m" in found.do_not_quote
    assert "need not pump" in dewater(well, wells, {0j: 0.1}, other_wells=other).sentences[0]


def test_an_unseen_source_raises_the_rate_and_a_barrier_lowers_it(well):
    wells, time = ring(3, 25, 3000), 3000 * DAY
    rate = 3 / superposed(wells, 3000, time)
    source = dewater(well, wells, {3000: 3.0}, time, "source 100 %, barrier 0, strip 0, closed 0")
    barrier = dewater(well, wells, {3000: 3.0}, time, "source 0, barrier 100 %, strip 0, closed 0")
    assert source.without_unseen_boundaries["median"] == pytest.approx(rate, rel=2e-3)
    # No boundary is nearer than 100 m, where a source gives Thiem's ln(200 / 25), and a barrier half.
    assert 1.1 * rate < source.each_well["median"] < source.each_well["high"]
    assert source.each_well["high"] < 3 * 2 * math.pi * T / (3 * math.log(190 / 25))
    assert rate / 2 < barrier.each_well["low"] < barrier.each_well["median"] < 0.9 * rate
    assert "beyond what the test saw" in " ".join(source.cautions)


def test_the_aquifer_departs_from_its_model_under_new_wells_whatever_the_units():
    result = wp.fit(pumping(), seed=1, ess=100)
    wells = ring(3, 25, 40)
    found = dewater(result, wells, {40: 3.0})
    rates, truth = found.each_well, 3 / superposed(wells, 40)
    assert rates["low"] < 0.95 * truth and 1.05 * truth < rates["reliable"] < rates["high"] < 1.6 * truth
    assert found.to_dict()["targets"]["(40, 0)"]["chance"] == pytest.approx(0.9, abs=0.005)
    assert dewater(result.in_units("us"), wells, {40: 3.0}).each_well == rates


def test_the_command_reads_feet_and_rounds_gallons_up(well, tmp_path):
    well.save(tmp_path / "result.nc")
    options = ["--duration", "30 d", "--target", "0, 0, 10 ft", "--units", "us", "--unseen-boundaries", "off"]
    options += ["--well", "100 ft, 0", "--well", "-100 ft, 0", "--available-drawdown", "12 ft"]
    said = " ".join(CliRunner().invoke(app, ["yield", str(tmp_path), *options]).stdout.split())
    gallons = 10 * FOOT / superposed([100 * FOOT] * 2, 0) * 60 / GALLON
    assert gallons < float(said.split("wells must pump ")[1].split(" gpm each")[0]) < 1.01 * gallons
    assert said.startswith("Do not use this design") and "passes the available 12 ft" in said


def test_it_is_saved_as_its_question_and_asked_again(well):
    found = dewater(well, ring(2, 25), {0j: 3.0})
    (again,) = all_sections(well, to_save(well, [found.section()]))
    assert again.name == "dewatering" and again.asked.answer() == found.to_dict()


@pytest.mark.parametrize("radius", [1.5, 40])
def test_the_map_frames_the_works_and_keeps_names_apart(well, radius):
    centre = 2000 + 500j
    figure = dewater(well, ring(30, radius, centre), {centre + 30: 3.0}).plot("dewatering-map")
    figure.canvas.draw()
    (axes,) = figure.axes
    assert 1930 < axes.get_xlim()[0] < centre.real - radius and axes.get_xlim()[1] < 2070
    boxes = [Text.get_window_extent(text).padded(-1) for text in axes.texts if text.get_visible()]
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)
    assert sum(text.get_text().startswith("DW") for text in axes.texts) >= (30 if radius == 40 else 5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "needs --available-drawdown"),
        ({"wells": [at(9j)]}, "needs a target"),
        ({"duration": None, "available_drawdown": 3}, "duration is missing"),
        ({"targets": [at(9j)]}, "a place and a drawdown"),
        ({"targets": [at(9j, drawdown=-1)]}, "not above 0"),
        ({"targets": [at(0j, drawdown=1)]}, "lies in the pumping well"),
        ({"targets": [at(5j, drawdown=1)], "wells": [at(9j), at(9j)]}, "numbers 1 and 2"),
        ({"targets": [at(5j, drawdown=1)], "wells": ["P30"]}, "Give its x and y"),
        ({"targets": [at(5j, drawdown=1)], "wells": [at(9j, rate=1)]}, "unknown key 'rate'"),
        ({"targets": [at(5j, drawdown=1)], "wells": [at(0j, radius=0.5)]}, "another screen or radius"),
    ],
)
def test_a_question_that_cannot_be_meant_is_refused(well, options, message):
    with pytest.raises(wp.InputError, match=message):
        wp.well_yield(well, **{"duration": "1 d"} | options)
