"""An answer that cannot be, or that rests on a failed fit or an assumed unit, says so first."""

import csv
import io
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from builders import RATE, TIMES, S, T, between, pumping, series, theis

import wellposed as wp

HERE = Path(__file__).parent
FAILED = "Do not quote this: the fit of"


@cache
def fitted(folder):
    (path,) = (HERE / folder).glob("*.toml")
    return wp.fit(path, seed=1, ess=100)


def flat(answer):
    return " ".join(str(answer).split())


def rows_of(path):
    return list(csv.DictReader(io.StringIO(path.read_text("utf-8"))))


def test_every_answer_of_a_failed_fit_begins_with_that(tmp_path):
    result = fitted("mistakes/dry-transducer")
    rating, outlook = wp.well_yield(result, "12 m", "20 yr"), wp.forecast(result, "1 yr")
    for answer in (rating, outlook, wp.design(result, durations=["1 d"], seed=1)):
        assert flat(answer).startswith(FAILED) and answer.to_dict()["do_not_quote"].startswith(FAILED)
    assert result.predict("1 d").attrs["do_not_quote"] == result.to_dict()["do_not_quote"]
    result.export(tmp_path, [rating.section(), outlook.section()])
    for name in ("summary.csv", "forecast.csv"):
        assert all(row["do_not_quote"].startswith(FAILED) for row in rows_of(tmp_path / name))
    assert FAILED in (tmp_path / "summary.tex").read_text("utf-8").split(r"\midrule")[1].splitlines()[1]
    assert (tmp_path / "report.html").read_text("utf-8").count("Do not quote this") == 2


def test_a_sound_fit_has_no_such_column(tmp_path, undrawn):
    result = wp.fit(pumping(), lm_only=True)
    result.export(tmp_path)
    assert (
        result.to_dict()["do_not_quote"] is None
        and "do_not_quote" not in rows_of(tmp_path / "summary.csv")[0]
    )


def test_a_comparison_recommends_no_model_that_fails(tmp_path):
    test = HERE / "mistakes" / "dry-transducer" / "test.toml"
    comparison = wp.compare(test, ["confined", "leaky"], seed=1, ess=100, cross_validation="none")
    assert comparison.recommended is None and comparison.to_dict()["recommended"] is None
    assert comparison.ranking.conclusions[0].startswith("No model is recommended")
    assert FAILED in str(comparison).splitlines()[2] and "favour" not in str(comparison)
    assert flat(wp.well_yield(comparison, "12 m", "20 yr")).startswith(FAILED)
    table = wp.batch([test, pumping()], tmp_path, lm_only=True, workers=0, reports=False)
    assert list(table.do_not_quote.notna()) == [True, False]
    assert (tmp_path / "index.html").read_text("utf-8").count("do not quote") == 1


def test_a_yield_below_the_aquifers_base_is_refused():
    with pytest.raises(wp.InputError, match="saturated thickness is 8 m"):
        wp.well_yield(fitted("answers/yield-below-base"), "12 m", "1 yr")


@pytest.mark.parametrize("corrected", [False, True])
def test_a_yield_under_a_water_table_is_dupuits(corrected):
    """The readings are those of a thinning aquifer, so the fit without the correction has too low a T."""
    thickness, radius, times = 10.0, 0.1, TIMES[-8:]
    read = thickness * (1 - np.sqrt(1 - 2 * theis(times, radius) / thickness))
    test = pumping(
        {"times": times, "values": read},
        well={"radius": radius},
        aquifer={"thickness": thickness, "jacob_correction": corrected},
        site={"aquifer": "unconfined", "unseen_boundaries": False},
        parameters={"S": S, "T": between(T / 2, 2 * T)},
    )
    found = wp.well_yield(wp.fit(test, noise="white", seed=1, ess=100), 7, "1 d")
    assert found.median == pytest.approx(RATE * (7 - 7**2 / 20) / theis(86400, radius), rel=0.03)
    assert "loss of saturated thickness is allowed for" in flat(found)


def test_a_forecast_that_drains_the_aquifer_says_so_first():
    result = fitted("answers/forecast-unconfined-no-caution")
    outlook = wp.forecast(result, "1 yr", rate="1500 m^3/d", at="PW")
    assert flat(outlook).startswith("Do not quote this: the pumping cannot be kept up")
    assert outlook.peak["median"] == 10 and "only 10 m" in outlook.do_not_quote
    assert "cannot be kept up" in result.predict("1 yr", rate="1500 m^3/d").attrs["do_not_quote"]
    assert not wp.forecast(result, "1 d", rate="100 m^3/d", at="PW").do_not_quote


def test_no_rate_within_the_limits_is_the_headline():
    neighbours, others = [{"x": 250, "y": 0, "limit": 1}], [{"x": 300, "y": 0, "rate": "20 L/s"}]
    result = fitted("answers/zero-yield-sentence")
    found = wp.well_yield(result, "12 m", "1 yr", neighbours=neighbours, other_wells=others)
    assert found.reliable == 0 and flat(found).startswith("No rate keeps within the limits")


def test_an_assumed_direction_is_stated_where_it_matters():
    result = fitted("answers/neighbour-angle-unstated")
    by_distance, by_angle = (
        flat(wp.well_yield(result, "12 m", "1 yr", neighbours=[{"distance": 280, "limit": 3} | more]))
        for more in ({}, {"angle": "90 deg"})
    )
    assert "The angle of 280 m was taken as 90 deg" in by_distance and "was taken as 90" not in by_angle
    assert "was taken as 90 deg" in flat(wp.forecast(result, "1 yr", at="280 m"))
    beside_a_river = wp.check(pumping(series(30)), "confined+fixed-head-boundary")
    assert "The angle of P30 was taken as 90 deg" in flat(beside_a_river) and "90 deg from" not in flat(
        wp.check(pumping())
    )


def test_bare_numbers_on_a_site_in_feet_are_shown_as_they_were_read():
    result = fitted("answers/bare-numbers-us-site")
    outlook = flat(
        wp.forecast(result, "1 yr", at="OW", other_wells=[{"x": "300", "y": 0, "rate": "200 gpm"}])
    )
    assert "x as 300 m (984.3 ft)" in outlook and "at (984.25, 0) ft" in outlook
    assert "available drawdown as 40 m (131.2 ft)" in flat(wp.well_yield(result, 40, "1 yr"))
    assert "without a unit" not in flat(wp.well_yield(result, "40 ft", "1 yr"))
    assert "distance as 50 m" in result.predict("1 d", 50).attrs["assumptions"][-1]
    mixed = pumping(series(30), aquifer={"thickness": "30 ft"})
    assert "distance as 30 m (98.43 ft)" in flat(wp.check(mixed)) and not pumping().warnings
