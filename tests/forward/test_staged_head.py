"""A head that is held in stages, against mpmath and against sums of single stages."""

from dataclasses import replace

import mpmath
import numpy as np
import pytest
from scipy.special import k0, k1

from wellposed.forward.setup import ConstantHead, Probe
from wellposed.forward.stages import history_of
from wellposed.forward.tops import TOPS

from .cases import full, misfit, partial, simulate

STARTS = np.array([0.0, 600, 1200, 2000, 2400])
HEADS = np.array([-20.0, -40, -60, -35, -15])
STAGED = ConstantHead.in_stages(STARTS, HEADS)
TIMES = np.array([5.0, 600, 601, 1200, 1900, 2001, 2400, 3000])
T, S, RADIUS = 1e-3, 1e-4, 0.1


def jacob_lohman(time, distance=None):
    """The flow, or the drawdown at a distance, for a unit head (Jacob and Lohman 1952)."""

    def transform(p):
        q = mpmath.sqrt(p * S / T)
        if distance:
            return mpmath.besselk(0, q * distance) / (p * mpmath.besselk(0, q * RADIUS))
        return (
            2
            * mpmath.pi
            * T
            * q
            * RADIUS
            * mpmath.besselk(1, q * RADIUS)
            / (p * mpmath.besselk(0, q * RADIUS))
        )

    return float(mpmath.invertlaplace(transform, time, method="talbot", degree=14))


def test_stages_match_mpmaths_superposition():
    times = TIMES[[1, 2, 5, 7]]
    found = simulate(
        full(Probe("Q", times, quantity="rate"), Probe("P", times, 5.0), forcing=STAGED), "confined"
    )
    stages = list(zip(STARTS, np.diff(HEADS, prepend=0.0), strict=True))
    for readings, distance in zip(found, (None, 5.0), strict=True):
        expected = [
            sum(jump * jacob_lohman(time - start, distance) for start, jump in stages if time > start)
            for time in times
        ]
        assert readings == pytest.approx(expected, rel=1e-5)


def summed(setup, model):
    """Each stage as a test of its own."""
    total = np.zeros((len(setup.probes), len(TIMES)))
    for start, jump in zip(STARTS, np.diff(HEADS, prepend=0.0), strict=True):
        after = start < TIMES
        probes = tuple(replace(probe, times=TIMES[after] - start) for probe in setup.probes)
        total[:, after] += simulate(replace(setup, forcing=ConstantHead(jump), probes=probes), model)
    return total


@pytest.mark.parametrize(
    "model",
    [
        *TOPS,
        "leaky+aquitard-storage+skin",
        "delayed+two-constants+no-flow-boundary",
        "unsaturated+lower-layer+skin",
        "confined+skin-zone",
        "full:confined+sphere-blocks+fracture-skin+corner",
        "full:leaky+flow-dimension",
        "full:boulton+closed",
        "full:confined+horizontal-anisotropy+stream",
    ],
)
def test_stages_add_up_under_every_top(model):
    setup = partial("constant-head", TIMES)
    if model.startswith("full:"):
        setup = full(Probe("Q", TIMES, quantity="rate"), Probe("P", TIMES, 5.0))
    model = model.removeprefix("full:")
    assert misfit(simulate(replace(setup, forcing=STAGED), model), summed(setup, model)) < 1e-4


def test_each_steady_stage_follows_de_glee():
    (flows,) = simulate(full(Probe("Q", TIMES, quantity="rate"), forcing=STAGED), "leaky+steady", c=2e6)
    x = RADIUS / np.sqrt(T * 2e6)
    assert flows == pytest.approx(
        HEADS[[0, 0, 1, 1, 2, 3, 3, 4]] * 2 * np.pi * T * x * k1(x) / k0(x), rel=1e-6
    )


@pytest.mark.parametrize("casing", [0.0, 0.05])
def test_a_shut_in_after_stages_is_the_sum_of_those_of_each(casing):
    """A stage that begins at t and is shut in at D is a test of its own, of duration D - t."""
    end = 3000.0
    times = np.array([300.0, 1200, 2999, 3000, 3001, 3300, 9000])

    def readings(forcing, at):
        probes = (Probe("Q", at, quantity="rate"), Probe("W", at), Probe("P", at, 5.0))
        return np.array(simulate(full(*probes, forcing=forcing, casing=casing), "leaky+skin"))

    total = np.zeros((3, len(times)))
    for start, jump in zip(STARTS, np.diff(HEADS, prepend=0.0), strict=True):
        total[:, times > start] += readings(ConstantHead(jump, end - start), times[times > start] - start)
    shut_in = replace(STAGED, duration=end)
    assert misfit(readings(shut_in, times), total) < 1e-6
    assert history_of(shut_in).rates.tolist() == [*HEADS, 0]


def test_the_well_holds_each_stages_head_from_time_zero():
    (levels,) = simulate(full(Probe("W", np.array([0.0, 600, 601, 3000])), forcing=STAGED), "confined")
    assert levels == pytest.approx([-20, -20, -40, -15], rel=1e-6)
