"""The compiled building blocks, threads, the cache, long records and the registration of a new top."""

import os
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ive, kve

from wellposed.forward import tops
from wellposed.forward.column.modes import Thinning
from wellposed.forward.compiled import share_out, using_threads
from wellposed.forward.inversion import hyperbola
from wellposed.forward.plan_view.sources import plain_rings
from wellposed.forward.predictor import prepare
from wellposed.forward.radial import radial_response
from wellposed.forward.radial.zone import pass_through_zone
from wellposed.forward.rows import fall, narrow_angle
from wellposed.forward.setup import Probe

from .cases import FORCINGS, TIMES, full, misfit, partial, simulate, values_of

Q = np.geomspace(1e-10, 1e4, 1101) * np.exp(1j * np.linspace(-1.35, 1.35, 7))[:, None]


@pytest.mark.parametrize("well", [0.0, 0.1])
@pytest.mark.parametrize("outer", [np.inf, 50.0])
def test_radial_flow_against_scipy(well, outer):
    r = np.array([[0.1, 0.3, 30.0]])
    q = Q[:, None]

    def profile(order, at):
        if outer == np.inf:
            return kve(order, q * at)
        returned = kve(0, q * outer) / ive(0, q * outer) * np.exp(-(q + q.real) * (outer - at))
        return kve(order, q * at) - (-1) ** order * returned * ive(order, q * at)

    expected = profile(0, r.T) * np.exp(-q * (r.T - well)) / (well * q * profile(1, well) if well else 1)
    found = radial_response(Q**2, np.array(outer), plain_rings(np.array([well]), r))
    np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-15)


def test_the_exponential_keeps_its_digits_near_zero():
    rates = Q[:, ::10].ravel()
    np.testing.assert_allclose([fall(rate, 1.0) for rate in rates], np.expm1(-rates), rtol=1e-9)


@given(st.floats(-np.pi / 4, np.pi / 4), st.floats(-60, 60))
def test_a_narrow_angle_keeps_every_digit(angle, decades):
    z = 10**decades * np.exp(1j * angle)
    assert narrow_angle(z) == pytest.approx(np.angle(z), rel=1e-14, abs=1e-200)


def test_work_is_shared_among_threads():
    calls = []
    with using_threads(2):
        share_out(lambda *part: calls.append(part), 10, 1e9)
    assert sorted(calls) == [(0, 2), (1, 2)]


@pytest.mark.parametrize(("model", "count"), [("delayed+skin", 9), ("confined+skin-zone", 3), ("theis", 999)])
def test_two_threads_give_the_same_numbers_as_one(model, count):
    predictor = prepare(full(Probe("P", TIMES, 9.0)) if model == "theis" else partial(casing=0.1), model)
    values = values_of(predictor, Kr=np.geomspace(1e-5, 1e-3, count))
    with using_threads(1):
        alone = predictor(**values)
    with using_threads(2):
        assert (predictor(**values) == alone).all()


def test_a_set_does_not_depend_on_its_batch():
    predictor, skins = prepare(partial("slug"), "delayed+skin"), [2.0, -1.0, 0.0]
    alone = [predictor(**values_of(predictor, skin=skin))[0] for skin in skins]
    assert misfit(predictor(**values_of(predictor, skin=skins)), alone) < 1e-12
    assert predictor(**values_of(predictor, skin=[])).shape == (0, len(predictor.times))


def test_memory_for_100000_readings_is_one_matrix():
    tracemalloc.start()
    (found,) = simulate(full(Probe("P", np.arange(1.0, 100_001), 10.0)), "theis")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2000 * len(found)
    ends = simulate(full(Probe("P", np.array([1.0, 2049.0, 1e5]), 10.0)), "theis")
    assert misfit([found[[0, 2048, -1]]], ends) < 1e-12


@pytest.mark.parametrize("kind", FORCINGS)
def test_a_new_top_is_one_class_and_one_registration(kind, monkeypatch):
    class Boulton(tops.Top):
        parameters = ("Sy", "c")

        def admittance(self, p, values):
            return 1 / (values["c"] + 1 / (values["Sy"] * p))

    monkeypatch.setitem(tops.TOPS, "boulton", Boulton())
    found = simulate(partial(kind), "boulton+skin", Sy=0.1, c=1e4)
    assert misfit(found, simulate(partial(kind), "delayed+skin", Sy=0.1, epsilon=1e-3)) < 1e-9


_RUN = """
import sys
from wellposed.forward.compiled import announcing_compilation, kernel
__name__ = "wellposed.example"

@kernel
def double(x):
    return 2 * x

with announcing_compilation(lambda: print("compiling")):
    print(double(2), double(0.25))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the user's cache folder is set as on Linux")
def test_compilation_is_announced_once_and_kept_though_the_install_cannot_be_written(tmp_path):
    """A file in the place of a folder stops even the superuser from writing there."""
    (tmp_path / "example.py").write_text(
        _RUN.replace("\n\n@", "\nsys.modules[__name__] = sys.modules['__main__']\n@")
    )
    (tmp_path / "__pycache__").touch()

    def run(cache):
        environment = {**os.environ, "XDG_CACHE_HOME": str(cache), "NUMBA_CACHE_DIR": ""}
        command = [sys.executable, tmp_path / "example.py"]
        return subprocess.run(command, env=environment, check=True, capture_output=True, text=True).stdout

    assert run(tmp_path / "cache") == "compiling\n4 0.5\n"
    assert run(tmp_path / "cache") == "4 0.5\n"
    assert run(tmp_path / "__pycache__") == "compiling\n4 0.5\n"


def test_a_skin_zone_against_scipy():
    q, formation = Q.ravel()[None], np.full((1, 4, Q.size), 0.7 - 0.2j)
    pass_through_zone(
        formation, q**2, np.array([3.0]), np.array([0.1]), np.array([[0.5]]), np.array([[0.1, 0.3, 9.0]])
    )
    load = (0.7 - 0.2j) * 0.5 * q / 3.0
    echo = (load * kve(1, 0.5 * q) - kve(0, 0.5 * q)) / (ive(0, 0.5 * q) + load * ive(1, 0.5 * q))

    def profile(order, r):
        returned = (-1) ** order * echo * ive(order, q * r) * np.exp(-(q + q.real) * (0.5 - r))
        return (kve(order, q * r) + returned) * np.exp(-q * (r - 0.1))

    expected = np.array([3.0 * profile(0, r) / (0.1 * q * profile(1, 0.1)) for r in (0.1, 0.3, 0.5)])
    np.testing.assert_allclose(formation[0, :3], expected[:, 0], rtol=1e-8, atol=1e-15)


@given(latest=st.floats(1.0, 1e7), span=st.floats(1.0, 1e5), seed=st.integers(0, 99))
def test_thinned_modes_equal_those_computed_at_every_node(latest, span, seed):
    nodes = np.append(hyperbola(latest / span, latest, 1e-5)[0], 7j / latest)
    rates = 10 ** np.random.default_rng(seed).uniform(-9, 2, (3, 1)) * np.arange(20.0) ** 2
    thinning = Thinning(nodes, rates, 1e-5)
    found = 1 / np.sqrt(thinning.points + rates[thinning.owners[:, None], thinning.modes])
    expected = 1 / np.sqrt(nodes + rates[:, :, None])
    np.testing.assert_allclose(thinning.expanded(found[:, None])[:, 0], expected, rtol=1e-5)
