"""Readings from closed forms raise no doubt, and the same readings with a field fault do."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import erfcx, exp1

import wellposed as wp
from wellposed.inference.assessment.data_checks import doubts_about
from wellposed.text.findings import sentence

RATE = 5e-3
SPARSE = np.geomspace(60, 30_000, 25)
LOGGED = np.arange(-7200.0, 30_000, 60)
WELL = {"radius": 0.1, "casing_radius": 0.1}
PUMPING = {"kind": "pumping", "rate": RATE}


def theis(times, distance=30.0, transmissivity=2e-3, storativity=2e-4):
    u = distance**2 * storativity / (4 * transmissivity * np.maximum(times, 1e-9))
    return RATE / (4 * np.pi * transmissivity) * exp1(u)


def doubts(test=PUMPING, well=None, **keys):
    built = wp.build_test(
        test=test, well=well or {}, observations=[keys if well else {"distance": 30, **keys}]
    )
    return " ".join(map(sentence, doubts_about(built, built.observations[0])))


@given(
    st.floats(-3.5, -2),
    st.floats(-5, -1.5),
    st.floats(3, 200),
    st.sampled_from([SPARSE, SPARSE[10:], LOGGED]),
)
def test_sound_record_raises_no_doubt(log_t, log_s, distance, times):
    drawdown = theis(times, distance, 10**log_t, 10**log_s) + 3e-7 * times
    levels = np.round(12 - drawdown + np.random.default_rng(1).normal(0, 0.003, len(times)), 3)
    static = {} if times[0] < 0 else {"static_level": 12}
    assert not doubts(times=times, values=levels, distance=distance, quantity="level", **static)


FAULTS = {
    "does not start near zero": {"times": SPARSE, "values": 2.5 + theis(SPARSE)},
    "are 0.4 m, not 0": {"times": LOGGED, "values": 0.4 + theis(LOGGED)},
    "shrinks": {"times": SPARSE, "values": 9 - theis(SPARSE)},
    "from about 60 min earlier": {"times": LOGGED, "values": 9 - theis(LOGGED + 3600), "quantity": "level"},
    "stands still until 3600 s": {"times": LOGGED, "values": 9 - theis(LOGGED - 3600), "quantity": "level"},
    "only just started": {"times": SPARSE + 3600, "values": theis(SPARSE)},
    "but static_level is 9.5 m": {
        "times": LOGGED,
        "values": 9 - theis(LOGGED),
        "quantity": "level",
        "static_level": 9.5,
    },
}


@pytest.mark.parametrize("words", FAULTS)
def test_fault_is_named(words):
    assert words in doubts(**FAULTS[words])


@pytest.mark.parametrize(("radius", "doubted"), [(0.1, False), (0.2, True)])
def test_pumped_well_cannot_fall_faster_than_its_casing_empties(radius, doubted):
    times = np.geomspace(30, 3000, 12)
    drawdown = 40 * -np.expm1(-RATE * times / (np.pi * 0.1**2) / 40)
    found = doubts(well=WELL | {"casing_radius": radius}, times=times, values=drawdown)
    assert ("pumping the casing alone" in found) == doubted == bool(found)


TIMES = np.geomspace(0.5, 2000, 30)


# The limits of Cooper et al. (1967) for a small and for a large storativity.
@pytest.mark.parametrize("share", [np.exp(-TIMES / 60), erfcx(np.sqrt(TIMES / 60))], ids=["small", "large"])
@pytest.mark.parametrize("displacement", [0.5, 0.85, 1.25, -2.0])
def test_slug_must_start_near_its_displacement(share, displacement):
    keys = {"test": {"kind": "slug", "displacement": displacement}, "well": WELL, "times": TIMES}
    assert not doubts(values=displacement * share, **keys)
    assert not doubts(values=share, quantity="normalized", **keys)
    assert "H/H0" in doubts(values=np.sign(displacement) * share, **keys)
    assert "not at the displacement" in doubts(values=displacement * share / 0.3048, **keys)
    assert "Correct start" in doubts(
        values=displacement * np.interp(TIMES - 30, TIMES, share, left=0), **keys
    )


STEPS = {"kind": "pumping", "steps": [[0, RATE], ["1 h", 2 * RATE], ["2 h", 0]]}
EACH = np.array([60.0, 300, 900, 1800, 3600])
WHOLE = np.concatenate([EACH, EACH + 3600, EACH + 7200])
STEPPED = theis(WHOLE) + theis(WHOLE - 3600) - 2 * theis(WHOLE - 7200)


def stepped(test=STEPS, **keys):
    return wp.build_test(test=test, observations=[{"distance": 30, **keys}]).observations[0]


@pytest.mark.parametrize(
    "keys",
    [
        {"times": np.tile(EACH, 3), "values": STEPPED, "restarts": True},
        {"times": np.append(WHOLE[:10], EACH), "values": STEPPED, "restarts": True},
        {"times": WHOLE[:10], "values": STEPPED[:10], "recovery": {"times": EACH, "values": STEPPED[10:]}},
        {
            "times": WHOLE[:10],
            "values": STEPPED[:10],
            "recovery": {"times": WHOLE[10:], "values": STEPPED[10:]},
        },
    ],
)
def test_phases_timed_apart_are_put_on_one_clock(keys):
    assert_allclose([stepped(**keys).times, stepped(**keys).values], [WHOLE, STEPPED])


@pytest.mark.parametrize(
    ("cause", "keys"),
    [
        ("item 6: time starts again", {"times": np.tile(EACH, 3), "values": STEPPED}),
        (
            "the rate does not change",
            {"times": np.tile(EACH, 3), "values": STEPPED, "restarts": True, "test": PUMPING},
        ),
        (
            "like a rise since the stop",
            {
                "times": WHOLE[:10],
                "values": STEPPED[:10],
                "recovery": {"times": EACH, "values": STEPPED[9] - STEPPED[10:]},
            },
        ),
    ],
)
def test_phases_that_do_not_join_are_refused(cause, keys):
    with pytest.raises(wp.InputError, match=cause):
        stepped(**keys)
