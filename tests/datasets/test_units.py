import pytest
from hypothesis import given
from hypothesis import strategies as st

from wellposed.datasets.units import canonical, display_unit, factor, pretty, to_si
from wellposed.forward.errors import InputError


# Factors from NIST Special Publication 811.
@pytest.mark.parametrize(
    ("text", "si_unit", "expected"),
    [
        ("1 gpm", "m^3/s", 6.309020e-5),
        ("1 US gal per day", "m^3/s", 4.381264e-8),
        ("60 igpm", "m^3/s", 4.54609e-3),
        ("1 ft3/min", "m^3/s", 4.719474e-4),
        ("86.4 m³ d⁻¹", "m^3/s", 1e-3),
        ("86.4 ML/d", "m^3/s", 1),
        ("5 ml/s", "m^3/s", 5e-6),
        ("−5l/s", "m^3/s", -5e-3),
        ("1 gpd/ft", "m^2/s", 4.381264e-8 / 0.3048),
        ("1e-5 /ft", "1/m", 1e-5 / 0.3048),
        ("1 psi", "m", 6894.757 / 9806.65),
        ("10 cmH2O", "m", 0.1),
        ("20 %", "", 0.2),
        ("180 deg", "", 3.1415927),
    ],
)
def test_conversion(text, si_unit, expected):
    assert to_si(text, si_unit, "here", pressure=True) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    "value", ["m", "1,5 m", "1 000 m", "2 m 30 cm", "5 kPa", "inf", float("nan"), True, [1]]
)
def test_doubtful_length_is_refused(value):
    with pytest.raises(InputError, match="here: "):
        to_si(value, "m", "here")


@given(
    st.floats(1e-12, 1e12),
    st.sampled_from(["ft", "cm", "metres", "in"]),
    st.sampled_from(["s", "min", "hr", "day"]),
)
def test_every_spelling_of_a_unit_reads_back(number, length, time):
    unit = f"{length}2/{time}"
    for spelling in (unit, canonical(unit), pretty(unit)):
        assert to_si(f"{number!r} {spelling}", "m^2/s", "") == pytest.approx(
            number * factor(length) ** 2 / factor(time)
        )


def test_results_are_shown_in_the_users_units():
    units = {"length": "ft", "time": "min", "Kz": "m/d"}
    shown = [pretty(display_unit(name, units)) for name in ("T", "Ss", "Kz", "S", "distance[P1]")]
    assert shown == ["ft²/min", "1/ft", "m/d", "", "ft"]
