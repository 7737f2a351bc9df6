"""Compiled kernels are renewed when any of their sources change, and need no `tempfile` or compiler."""

import os
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path

from wellposed.forward import rows
from wellposed.forward.compiled import caching, kernel
from wellposed.forward.errors import InputError

from .cases import REFERENCES

_HELPER = """
from wellposed.forward.compiled import inlined
FACTOR = {factor}

@inlined
def scaled(x):
    return x + {shift}
"""
_KERNEL = """
from helper import FACTOR, scaled
from wellposed.forward.compiled import kernel

@kernel
def outer(x):
    return FACTOR * scaled(x)
"""


def test_a_change_in_another_file_renews_a_kernel(tmp_path):
    (tmp_path / "example.py").write_text(_KERNEL)

    def run(**numbers):
        (tmp_path / "helper.py").write_text(_HELPER.format(**numbers))
        script = "from example import outer; print(outer(1), len(outer.stats.cache_hits))"
        command = [sys.executable, "-B", "-c", script]
        return subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, text=True).stdout

    assert run(factor=2, shift=1) == "4 0\n"
    assert run(factor=2, shift=1) == "4 1\n"
    assert run(factor=2, shift=2) == "6 0\n"


def test_cached_kernels_give_the_same_numbers_in_each_process():
    script = """
import sys
import numpy as np
import wellposed as wp
from wellposed.inference.problem import build_problem
for path in sys.argv[1:]:
    print(wp.simulate(path)["value"].tolist())
for noise in ("field", "correlated"):
    problem = build_problem([wp.load("synthetic-savannah-river")], None, noise)
    z = problem.draw_prior(np.random.default_rng(0), 2)
    print(problem.anchored(problem.values(z)).log_density(z).tolist())
"""
    # The first run compiles any kernel that is not cached yet.
    command = [sys.executable, "-c", script, *REFERENCES]
    assert subprocess.check_output(command) == subprocess.check_output(command)


def test_the_key_of_a_real_kernel_covers_the_arithmetic_and_its_constants(monkeypatch):
    def total(scratch):
        return rows_get(scratch, 0, 0)

    rows_get, digest = rows.get, caching.file_digest
    before = caching.sources_digest(total)
    with monkeypatch.context() as patch:
        patch.setattr(rows, "ROW_LENGTH", 8)
        assert caching.sources_digest(total) != before
    assert caching.sources_digest(total) == before
    monkeypatch.setattr(caching, "file_digest", lambda path: b"" if path == rows.__file__ else digest(path))
    assert caching.sources_digest(total) != before


def _double(x):
    return 2 * x


def test_the_cache_does_without_tempfile_and_survives_damage(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "TemporaryFile", None)
    monkeypatch.setattr(caching.numba.config, "CACHE_DIR", str(tmp_path))
    assert kernel(_double)(2) == 4
    (index,) = Path(tmp_path).rglob("*.nbi")
    index.write_bytes(b"")
    assert kernel(_double)(2) == 4
    again = kernel(_double)
    assert again(2) == 4 and again.stats.cache_hits


def test_predictions_run_without_the_compiler():
    script = """
import numpy as np
from scipy.special import exp1
from wellposed.forward.predictor import prepare
from wellposed.forward.setup import *
setup = Setup(Aquifer(), Well(), Pumping(np.zeros(1), np.ones(1)), (Probe("P", np.ones(1), 1.0),))
assert np.isclose(prepare(setup, "theis")(T=1.0, S=1.0)[0, 0], exp1(0.25) / (4 * np.pi))
"""
    subprocess.run([sys.executable, "-c", script], env={**os.environ, "NUMBA_DISABLE_JIT": "1"}, check=True)


def test_an_error_keeps_its_key_and_choices_across_processes():
    error = pickle.loads(pickle.dumps(InputError("two columns", "column", ["a", "b"]).at("test.toml")))
    assert (str(error), error.key, error.choices) == ("test.toml: two columns", "column", ("a", "b"))
