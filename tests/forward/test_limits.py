"""Each richer model tends to the simpler one inside it, on every kind of test."""

import math
from dataclasses import replace

import numpy as np
import pytest

from wellposed.forward.setup import Oscillation, Probe

from .cases import FORCINGS, RATE, TIMES, VALUES, full, misfit, partial, simulate

SAME_ZONE = {f"{name}_skin": VALUES[name] for name in ("Kr", "Kz", "Ss")}
LIMITS = [
    ("delayed", "epsilon", [1e-1, 1e5], "instantaneous"),
    ("delayed", "epsilon", [1e-6, 1e-14], "confined"),
    ("unsaturated", "alpha", [1e1, 1e7], "instantaneous"),
    ("instantaneous", "Sy", [1e-4, 0.0], "confined"),
    ("leaky", "c", [1e8, 1e16], "confined"),
    ("leaky", "c", [1e4, 1e-3], "fixed-head"),
    ("leaky+aquitard-storage", "S_aquitard", [1e-2, 1e-12], "leaky"),
    ("delayed+two-constants", "epsilon_2", [1e-1, VALUES["epsilon"]], "delayed"),
    ("instantaneous+lower-layer", "Kz_lower", [1e-6, 1e-20], "instantaneous"),
    ("confined+skin-zone", "r_skin", [0.11, 0.1 + 1e-8], "confined"),
    ("instantaneous+skin", "skin", [0.1, 1e-7], "instantaneous"),
    ("instantaneous+skin", "skin", [-0.1, -1e-7], "instantaneous"),
    ("confined+no-flow-boundary", "boundary_distance", [10.0, 1e6], "confined"),
]


@pytest.mark.parametrize("kind", FORCINGS)
@pytest.mark.parametrize(("model", "name", "values", "limit"), LIMITS)
def test_limit(kind, model, name, values, limit):
    expected = simulate(partial(kind), limit)
    near, at = (misfit(simulate(partial(kind), model, **{name: value}), expected) for value in values)
    assert at < 1e-4
    assert near > 3 * at


@pytest.mark.parametrize("kind", FORCINGS)
@pytest.mark.parametrize("top", ["confined", "fixed-head"])
def test_a_skin_zone_like_the_formation_is_none(kind, top):
    setup = partial(kind, extra=[Probe("inside", TIMES, 0.3, (4.5, 4.5))])
    assert misfit(simulate(setup, f"{top}+skin-zone", **SAME_ZONE), simulate(setup, top)) < 1e-4


def test_a_thin_skin_zone_is_a_skin_factor():
    setup = full(Probe("well", TIMES), Probe("P", TIMES, 5.0), casing=0.1)
    zone = {"r_skin": 0.1 * math.exp(1e-5), "Kr_skin": VALUES["Kr"] / (1 + 3e5)}
    assert misfit(simulate(setup, "leaky+skin-zone", **zone), simulate(setup, "leaky+skin", skin=3.0)) < 1e-4


def test_a_lower_layer_like_the_aquifer_deepens_it():
    below = [Probe("below", TIMES, 4.0, (12.0, 12.0)), Probe("across", TIMES, 4.0, (8.0, 13.0))]
    same = {f"{name}_lower": VALUES[name] for name in ("Kr", "Kz", "Ss")}
    for depth in (5.0, math.inf):
        found = simulate(partial(extra=below, lower_thickness=depth), "delayed+lower-layer", **same)
        assert misfit(found, simulate(partial(extra=below, thickness=10.0 + depth), "delayed")) < 1e-4


def test_an_endless_lower_layer_has_a_steady_state():
    setup = partial(times=np.array([1e16]))
    assert (
        misfit(simulate(setup, "confined+lower-layer+steady"), simulate(setup, "confined+lower-layer")) < 1e-4
    )


def test_vertical_resistance_vanishes_in_hantush_jacob():
    setup = full(Probe("well", TIMES), Probe("P", TIMES, 20.0))
    assert misfit(simulate(setup, "leaky", Kz=10.0), simulate(setup, "leaky")) < 1e-4
    assert misfit(simulate(setup, "leaky", Kz=1e-6), simulate(setup, "leaky")) > 1e-2


@pytest.mark.parametrize("model", ["confined", "leaky", "delayed+skin", "unsaturated", "confined+skin-zone"])
def test_the_transient_becomes_periodic(model):
    def misfit_in_cycle(cycle):
        setup = partial(times=60.0 * (cycle + np.arange(1, 13) / 12), casing=0.05)
        setup = replace(setup, forcing=Oscillation(RATE, 60.0, phase=0.4))
        return misfit(simulate(setup, model), simulate(setup, f"{model}+periodic"))

    assert misfit_in_cycle(0) > 1e-2
    assert misfit_in_cycle(100_000) < 1e-4
