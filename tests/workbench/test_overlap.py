"""The command's helper processes change no result, and never outlive it."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest
from builders import pumping, toml_text
from numpy.testing import assert_array_equal

import wellposed as wp
from wellposed.commands.helpers import helper
from wellposed.inference.fitting import Settings, quiet_numerics, run_fit, stages
from wellposed.inference.problem import build_problem

forking = pytest.mark.skipif(sys.platform != "linux", reason="helpers are forked on Linux only")


def test_a_fit_goes_on_from_any_stage_to_the_same_draws():
    problem, settings = build_problem([pumping()], None, None), Settings(seed=3, ess=200)
    with quiet_numerics():
        unbroken, starts = run_fit(problem, settings, lambda status: None), list(stages(problem, settings))
        assert starts[0].state is None and starts[-1].state.evaluations < unbroken.draws.evaluations
        for start in (starts[0], starts[1], starts[-1]):
            resumed = run_fit(problem, settings, lambda status: None, start)
            assert_array_equal(resumed.draws.points, unbroken.draws.points)


@forking
def test_the_command_writes_the_same_files_with_its_helpers_as_without(tmp_path):
    (test := tmp_path / "test.toml").write_text(toml_text())
    wp.fit(test, seed=2).in_units("us").export(alone := tmp_path / "alone")
    arguments = ["fit", test, "--seed", "2", "--threads", "2", "--units", "us", "--out", tmp_path / "helped"]
    # The command itself must neither find the starts nor import the figures, nor its helper scipy.stats.
    script = """
import atexit, os, sys
from wellposed import cli
from wellposed.inference.sampling import laplace
find, command = laplace.starting_mixture, os.getpid()
def unhindered(*given):
    return sys.exit("not helped") if os.getpid() == command or "scipy.stats" in sys.modules else find(*given)
laplace.starting_mixture = unhindered
atexit.register(lambda: print("drew" if "wellposed.figures" in sys.modules else "helped"))
cli.main()
"""
    run = subprocess.run([sys.executable, "-c", script, *arguments], capture_output=True, text=True)
    assert run.returncode == 0 and run.stdout.endswith("helped\n"), run.stderr
    helped = {path.name: path.read_bytes() for path in (tmp_path / "helped").iterdir()}
    assert helped.keys() == {path.name for path in alone.iterdir()}
    assert [name for name in helped if helped[name] != (alone / name).read_bytes()] in ([], ["result.nc"])
    assert wp.open_result(tmp_path / "helped").tree.identical(wp.open_result(alone).tree)


@pytest.mark.parametrize("before", ["", "import xarray", "import dask"])
def test_the_command_leaves_dask_unloaded_unless_xarray_knows_of_it(before, tmp_path):
    pytest.importorskip("dask")
    (test := tmp_path / "test.toml").write_text(toml_text())
    script = f"""
import sys
{before}
from wellposed import cli
cli.app(["fit", sys.argv[1], "--lm-only"], standalone_mode=False)
print("dask" in sys.modules)
import dask.base
"""
    run = subprocess.run([sys.executable, "-c", script, test], capture_output=True, text=True)
    assert run.returncode == 0 and (before or run.stdout.endswith("False\n")), run.stderr


@forking
@pytest.mark.parametrize(
    ("work", "answer"),
    [(lambda line: line.recv()[-1] + 1, 2), (lambda line: 1 / 0, None), (lambda line: os._exit(1), None)],
)
def test_a_helper_answers_or_fails_in_silence(work, answer, capfd):
    with helper(work) as other:
        other.ask([0.5] * 200_000 + [1])
        assert other.answer() == answer
    assert capfd.readouterr().err == ""


def is_running(process):
    with suppress(OSError):
        return Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    return False


@forking
@pytest.mark.parametrize("number", ["SIGKILL", "SIGINT"])
def test_a_busy_helper_and_its_workers_end_with_the_command(number):
    script = """
import os, signal, time
from wellposed.commands.helpers import helper
signal.signal(signal.SIGINT, signal.default_int_handler)
def work(line):
    if worker := os.fork():
        print(os.getpid(), worker, flush=True)
    time.sleep(60)
with helper(work) as other:
    other.answer()
"""
    with subprocess.Popen(
        [sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as run:
        others = run.stdout.readline().decode().split()
        assert len(others) == 2 and all(map(is_running, others))
        run.send_signal(getattr(signal, number))
    deadline = time.monotonic() + 20
    while any(map(is_running, others)) and time.monotonic() < deadline:
        time.sleep(0.02)
    assert not any(map(is_running, others))
