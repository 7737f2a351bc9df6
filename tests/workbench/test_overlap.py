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
        assert [bool(start.draws) for start in starts[-2:]] == [False, True]
        for start in (*starts[:2], *starts[-2:]):
            resumed = run_fit(problem, settings, lambda status: None, start)
            assert_array_equal(resumed.draws.points, unbroken.draws.points)
            assert_array_equal(list(stages(problem, settings, start))[-1].draws.points, unbroken.draws.points)


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    folder = tmp_path_factory.mktemp("alone")
    (folder / "test.toml").write_text(toml_text())
    wp.fit(folder / "test.toml", seed=2).in_units("us").export(folder / "out")
    return folder


def helped(alone, out, failing):
    """Run the command with patient helpers, of which those in `failing` die. Who did which work?"""
    script = f"""
import multiprocessing, sys
from wellposed import cli
from wellposed.commands import helpers
helpers.Helper.ask = lambda self: None
def watch(frame, event, argument):
    name, process = frame.f_code.co_name, multiprocessing.current_process().name.removeprefix("Fork")
    if name == "_get_ahead" and process in {failing}:
        sys.exit()
    if name in ("starting_mixture", "assess"):
        loaded = [each for each in ("scipy.stats", "xarray") if each in sys.modules]
        print("did", name, process, *loaded, flush=True)
sys.settrace(watch)
cli.main()
"""
    arguments = ["fit", alone / "test.toml", "--seed", "2", "--threads", "2", "--units", "us", "--out", out]
    run = subprocess.run([sys.executable, "-c", script, *arguments], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    return [line.removeprefix("did ") for line in run.stdout.splitlines() if line.startswith("did ")]


@forking
@pytest.mark.parametrize(
    ("failing", "work"),
    [
        ([], ["starting_mixture Process-1", "assess Process-2 scipy.stats"]),
        (["Process-1"], ["starting_mixture Process-2 scipy.stats", "assess Process-2 scipy.stats"]),
        (
            ["Process-2"],
            ["starting_mixture MainProcess scipy.stats xarray", "assess MainProcess scipy.stats xarray"],
        ),
    ],
)
def test_the_command_writes_the_same_files_whichever_helper_fails(alone, tmp_path, failing, work):
    assert helped(alone, tmp_path, failing)[-2:] == work
    ours, plain = (
        {path.name: path.read_bytes() for path in each.iterdir()} for each in (tmp_path, alone / "out")
    )
    assert ours.keys() == plain.keys()
    assert [name for name in ours if ours[name] != plain[name]] in ([], ["result.nc"])
    assert wp.open_result(tmp_path).tree.identical(wp.open_result(alone / "out").tree)


@forking
def test_a_checkpoint_outranks_what_the_helpers_found(alone, tmp_path):
    wp.fit(alone / "test.toml", seed=2, checkpoint=tmp_path / "fit.checkpoint")
    assert helped(alone, tmp_path, [])[-1] == "assess MainProcess scipy.stats xarray"
    assert wp.open_result(tmp_path).tree.identical(wp.open_result(alone / "out").tree)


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
    [(lambda line: line.recv() or 2, 2), (lambda line: 1 / 0, None), (lambda line: os._exit(1), None)],
)
def test_a_helper_answers_or_fails_in_silence(work, answer, capfd):
    with helper(work) as other:
        other.ask()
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
