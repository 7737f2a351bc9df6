"""Report units, and the digits of an estimate."""

import re
from dataclasses import replace

import pytest
from builders import pumping, series
from hypothesis import given
from hypothesis import strategies as st

import wellposed as wp
from wellposed.datasets.units import factor
from wellposed.forward.parameters import PARAMETERS
from wellposed.text.units import SETS, duration, estimate, number, units_for

FOOT, DAY, GALLON = 0.3048, 86400, 3.785411784e-3


def site(rate, distance, **keys):
    return pumping(
        series(30) | {"distance": distance} | keys, test={"kind": "pumping", "rate": rate}, aquifer={}
    )


@pytest.mark.parametrize(
    ("rate", "distance", "choice", "expected"),
    [
        ("788 m^3/d", "30 m", None, "m^2/d m/d m^3/d m"),
        ("30 m^3/h", "30 m", None, "m^2/d m/d m^3/h m"),
        ("5 L/s", "30 m", None, "m^2/s m/s L/s m"),
        ("0.5 cfs", "100 ft", None, "ft^2/d ft/d cfs ft"),
        ("5 L/s", "100 ft", None, "ft^2/d ft/d gpm ft"),
        ("320 gpm", "30 m", None, "m^2/d m/d m^3/d m"),
        ("320 gpm", "100 ft", "SI", "m^2/s m/s m^3/s m"),
        ("5 L/s", "30 m", "metric", "m^2/d m/d m^3/d m"),
        ("5 L/s", "30 m", "us, T=gpd/ft, drawdown=in", "gpd/ft ft/d gpm in"),
        ("5 L/s", "30 m", {"conductivity": "cm/s"}, "m^2/s cm/s L/s m"),
    ],
)
def test_the_set_is_consistent_and_can_be_chosen(rate, distance, choice, expected):
    units = units_for([site(rate, distance)], choice)
    assert [units.of(name)[0] for name in ("T", "Kr", "rate", "sigma")] == expected.split()


@pytest.mark.parametrize("name", SETS)
def test_every_parameter_has_a_unit_of_its_own_kind_in_every_set(name):
    units = units_for([pumping()], name)
    for parameter in PARAMETERS.values():
        unit, size = units.of(parameter.name)
        assert wp.datasets.units.to_si(f"1 {unit}", parameter.unit, "") == pytest.approx(size, rel=1e-12)
        assert name != "us" or not re.search(r"\bm\b", unit)


def test_a_choice_overrides_the_file_and_reaches_tables_text_and_figures(fitted):
    assert units_for([replace(pumping(), report_units="us")], "T=gpd/ft").of("Kr")[0] == "ft/d"
    si, shown = fitted.summary()["median"]["T"], fitted.in_units("metric, T=gpd/ft, time=h")
    assert shown.summary(si=False)["median"]["T"] == pytest.approx(si * DAY * FOOT / GALLON)
    assert "gpd/ft" in str(shown) and shown.to_dict() == fitted.to_dict()
    (axes,) = shown.plot("fit").axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("Time (h)", "Drawdown (m)")


@pytest.mark.parametrize(
    ("choice", "words"),
    [("metrik", "Did you mean 'metric'"), ("T=m/d", "wrong kind"), ("lenght=ft", "Did you mean 'length'")],
)
def test_a_wrong_choice_is_refused(fitted, choice, words):
    with pytest.raises(wp.InputError, match=words):
        fitted.in_units(choice)


def test_times_are_told_in_a_unit_that_suits_them():
    month = site("5 L/s", 30, times=[1, 100, 44619], values=[0.1, 0.2, 0.3], time_unit="min")
    assert units_for([month]).of("time") == ("d", factor("d"))
    assert list(map(duration, (45, 3600, 44619 * 60, 20 * 365.25 * DAY))) == ["45 s", "1 h", "31 d", "20 yr"]


def test_digits_follow_the_interval():
    assert estimate(462.617, 440.1, 486.49) == ("463", "440 to 486")
    assert estimate(4626.17, 3401.1, 5864.9) == ("4600", "3400 to 5900")
    assert estimate(462.617, 462.11, 463.13) == ("462.6", "462.1 to 463.1")
    assert estimate(1.7787e-4, 1.234e-6, 0.0234) == ("1.8e-4", "1.2e-6 to 0.023")
    assert number(9.9996) == "10.00"


@given(st.floats(-12, 12), st.floats(1e-4, 3), st.sampled_from([-1, 1]))
def test_rounding_moves_no_end_by_more_than_a_twentieth_of_the_width(power, share, sign):
    value = sign * 10**power
    low, high = value - share * abs(value), value + share * abs(value)
    middle, ends = estimate(value, low, high)
    for text, exact in zip([middle, *ends.split(" to ")], (value, low, high), strict=True):
        assert abs(float(text) - exact) <= 0.0501 * (high - low)
