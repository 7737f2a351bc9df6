"""Geometry and forcing passed as parameters equal those stated in the setup."""

from dataclasses import replace

import numpy as np
import pytest

from wellposed.forward.geometry import stated_geometry
from wellposed.forward.inversion import forcing_size
from wellposed.forward.predictor import prepare
from wellposed.forward.setup import Aquifer, Probe, Setup, Well

from .cases import CONSTANT_RATE, FORCINGS, TIMES, full, misfit, partial, simulate, values_of


def stretched(x):
    """Every geometry value differs between two of these, and not in proportion."""
    probes = (
        Probe("well", TIMES),
        Probe("point", TIMES, 2.0 * x, (2 + x, 2 + x), lag=5.0 * x),
        Probe("screen", TIMES, 7.0 + x, (4.0 + x, 8.0 + x), radius=0.03),
    )
    aquifer = Aquifer(9.0 + x, 2.0 * x, 4.0 + x, 150.0 * x)
    return Setup(aquifer, Well(0.1 * x, 0.05 + 0.1 * x, (3.0 + x, 5.0 + 2 * x)), CONSTANT_RATE, probes)


@pytest.mark.parametrize("model", ["unsaturated+lower-layer+skin", "leaky", "confined+skin-zone"])
def test_geometry_passed_equals_geometry_stated(model):
    setups = [stretched(x) for x in (1.3, 0.8)]
    passed = {name: [stated_geometry(setup)[name] for setup in setups] for name in stated_geometry(setups[0])}
    predictor = prepare(stretched(1.0), model, passed, passed)
    for found, setup in zip(predictor(**values_of(predictor), **passed), setups, strict=True):
        assert misfit([found[part] for part in predictor.slices], simulate(setup, model)) < 1e-9


def test_horizontal_geometry_passed_equals_geometry_stated():
    stated = full(Probe("P", TIMES, 12.0), radius=0.2, casing=0.3, thickness=7.0)
    passed = {"distance[P]": 12.0, "well_radius": 0.2, "casing_radius": 0.3, "thickness": 7.0}
    assert (
        misfit(simulate(full(Probe("P", TIMES, 5.0)), "theis", **passed), simulate(stated, "theis")) < 1e-12
    )


def test_a_full_screen_becomes_partial_when_the_thickness_grows():
    setup = replace(full(Probe("well", TIMES)), well=Well(0.1, screen=(0.0, 10.0)))
    thicker = replace(setup, aquifer=Aquifer(14.0))
    assert misfit(simulate(setup, "confined", thickness=14.0), simulate(thicker, "confined")) < 1e-9


def test_t_s_and_anisotropy_stand_for_kr_ss_and_kz():
    predictor = prepare(partial(), "confined")
    assert predictor(T=2e-3, S=3e-4, anisotropy=0.1) == pytest.approx(predictor(Kr=2e-4, Ss=3e-5, Kz=2e-5))


@pytest.mark.parametrize("kind", FORCINGS)
def test_readings_follow_the_size_of_the_forcing(kind):
    name, size = forcing_size(FORCINGS[kind])
    tripled = simulate(partial(kind), "delayed", **{name: 3 * size})
    assert misfit(tripled, 3 * np.array(simulate(partial(kind), "delayed"))) < 1e-9
