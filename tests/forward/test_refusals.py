"""What is not solved, or cannot exist, is refused by name."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest

from wellposed.forward.errors import InputError
from wellposed.forward.models import ALIASES, parse_model
from wellposed.forward.predictor import prepare
from wellposed.forward.setup import Probe, Pumping, Slug, Well

from .cases import TIMES, full, partial, simulate, values_of

WELL, OUTSIDE = Probe("W", TIMES), Probe("P", TIMES, 5.0)
RECOVERY = Pumping(np.array([0.0, 100.0]), np.array([1e-3, 0.0]))


def refused(words):
    return pytest.raises(InputError, match=re.escape(words))


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("confned", "Did you mean 'confined'?"),
        ("confined+skinn", "Did you mean 'skin'?"),
        ("", "Unknown top boundary ''."),
        ("confined+aquitard-storage", "goes with 'leaky' only"),
        ("leaky+two-constants", "goes with 'delayed' only"),
        ("delayed+two-constants+three-constants", "exclude each other"),
        ("confined+no-flow-boundary+fixed-head-boundary", "exclude each other"),
        ("confined+steady+periodic", "exclude each other"),
    ],
)
def test_model_names(name, words):
    with refused(words):
        parse_model(name)


def test_spellings_of_one_model_are_equal():
    assert parse_model(" Moench + lower_layer+SKIN").name == "delayed+skin+lower-layer"
    assert all(parse_model(alias) == parse_model(top) for alias, top in ALIASES.items())


@pytest.mark.parametrize(
    ("setup", "model", "words"),
    [
        (partial(), "confined+periodic", "+periodic is for oscillatory tests"),
        (partial("slug"), "confined+well-loss", "+well-loss is solved for pumping tests only"),
        (partial(), "delayed+approximate", "+approximate is solved for a constant rate in a confined"),
        (partial(casing=0.1), "confined+approximate", "without wellbore storage"),
        (full(OUTSIDE, forcing=RECOVERY), "confined+approximate", "for a constant rate"),
        (full(replace(OUTSIDE, lag=3.0)), "confined+approximate", "not solved with piezometer lag"),
        (partial(), "confined+approximate+lower-layer", "not solved with +lower-layer"),
        (partial(thickness=math.inf), "confined+approximate", "need a finite thickness"),
        (partial("slug"), "leaky+steady", "+steady needs a constant rate or a constant head"),
        (partial(), "delayed+steady", "a water table passes no water"),
        (partial(), "confined+steady", "no steady state without a source of water"),
        (full(WELL, forcing=Slug(1.0)), "confined", "Give [well] casing_radius"),
        (full(WELL, radius=0.0), "confined", "the level in a line source is infinite"),
        (full(OUTSIDE, radius=0.0, casing=0.1), "confined", "the level in a line source is infinite"),
        (replace(partial(), well=Well(0.1, screen=(4.0, 4.0))), "confined", "point source is infinite"),
        (full(replace(WELL, quantity="rate")), "confined", "'W': a flow rate is observed only"),
        (partial("constant-head", np.arange(3.0)), "confined", "flow rate at time 0 is infinite"),
        (full(replace(WELL, screen=(1.0, 2.0))), "confined", "'W' is the pumped well"),
        (full(replace(WELL, radius=0.02)), "confined", "needs a screened piezometer"),
        (full(OUTSIDE, thickness=None), "neuman", "Give [aquifer] thickness"),
        (full(OUTSIDE, thickness=math.inf), "confined", "cannot be screened whole"),
        (partial(thickness=math.inf), "confined+lower-layer", "need a finite thickness"),
        (partial(outer_radius=99.0), "confined+no-flow-boundary", "not solved together with outer_radius"),
    ],
)
def test_combinations(setup, model, words):
    with refused(words) as caught:
        prepare(setup, model)
    assert f"model '{parse_model(model).name}' on this {setup.forcing.kind} test" in str(caught.value)


@pytest.mark.parametrize(
    ("model", "changes", "words"),
    [
        ("confined", {"screen_bottom": 11.0}, "screen must lie between depth 0 and the thickness"),
        ("confined", {"screen_top": 7.0}, "its screen a length"),
        ("confined", {"well_radius": 0.0}, "unless it has a radius"),
        ("confined", {"outer_radius": 0.05}, "outer_radius must exceed the well's radius"),
        ("confined", {"outer_radius": 5.0}, "the distance of 'screen' must lie between"),
        ("confined", {"distance[point]": 0.05}, "the distance of 'point' must lie between"),
        ("confined", {"depth[point]": -1.0}, "the screen of 'point' lies outside the layers"),
        ("unsaturated", {"depth[point]": -2.0, "unsaturated_thickness": 1.0}, "outside the layers"),
        ("confined", {"Ss": 0.0}, "no storage and no source of water"),
        ("instantaneous", {"Ss": 0.0, "Sy": 0.0}, "no storage and no source of water"),
        ("confined+skin-zone", {"r_skin": 0.05}, "r_skin must be at least the well's radius"),
        ("confined+no-flow-boundary", {"boundary_distance": 0.05}, "must exceed the well's radius"),
        ("confined+no-flow-boundary", {"outer_radius": 500.0}, "not solved together with outer_radius"),
        ("confined+skin-zone+no-flow-boundary", {"boundary_distance": 0.4}, "must exceed r_skin"),
        ("confined+skin+skin-zone", {"skin": -2.0}, "a negative skin widens this well"),
    ],
)
def test_layouts(model, changes, words):
    predictor = prepare(partial(casing=0.1), model, changes, changes)
    values = values_of(predictor, **changes)
    assert not predictor.admissible({name: np.array([value]) for name, value in values.items()}).any()
    with refused(words):
        predictor(**values)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"Kr": -1e-4}, "Kr = -0.0001 is impossible. Give a finite number above 0."),
        ({"Kz": [1e-5, math.nan]}, "Kz = nan is impossible"),
        ({"Ss": math.inf}, "Ss = inf is impossible. Give a finite number at least 0."),
        ({"Sy": 1.5}, "at most 1"),
        ({"Syy": 0.1}, "Did you mean 'Sy'?"),
        ({"Kr": [1e-4] * 2, "Kz": [1e-5] * 3}, "not Kr (2,), Kz (3,)"),
    ],
)
def test_values(changes, words):
    with refused(words):
        simulate(partial(), "neuman", **changes)


def test_a_probe_beyond_the_boundary():
    with refused("'P' lies beyond the boundary"):
        simulate(full(replace(OUTSIDE, angle=0.1)), "confined+no-flow-boundary", boundary_distance=4.0)


def test_missing_and_meaningless_parameters():
    with refused("needs a value for S (or Ss)"):
        prepare(full(OUTSIDE), "confined")(T=1e-3)
    with refused("Kr and Ss need a thickness"):
        prepare(full(OUTSIDE, thickness=None), "confined")(Kr=1e-4, Ss=1e-5)
    with refused("T and S have no meaning for an infinite thickness"):
        prepare(partial(thickness=math.inf), "confined")(T=1e-3, S=1e-4, Kz=1e-5)
