"""Each command gives what its public function gives, and stops cleanly."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
from builders import toml_text

import wellposed as wp
from wellposed.cli import COMMANDS
from wellposed.text.tables import to_csv
from wellposed.text.terminal import describe_batch

FAULTS = Path(__file__).parents[1] / "faults" / "predictions"
JACOB = FAULTS / "simulate-jacob" / "test.toml"
JOINT = [FAULTS / "predict-joint-second-test" / name for name in ("j1.toml", "j2.toml")]
QUICK = {"noise": "white", "seed": 1, "ess": 100}
QUICK_OPTIONS = ("--noise", "white", "--seed", 1, "--ess", 100)
FARM = {"x": "300 m", "y": 0, "rate": "2 L/s"}


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("joint") / "result.nc"
    wp.fit(JOINT, **QUICK).save(path)
    return path


def as_json(answer):
    return json.dumps(answer.to_dict(), indent=2) + "\n"


def files_in(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def new(command, saved):
    command("new", "step", "a.toml")
    return Path("a.toml").read_text("utf-8"), wp.new_test_file("step", "b.toml").read_text("utf-8")


def check(command, saved):
    run = command("check", JOINT[0], "--model", "leaky", "--out", "a")
    inspection = wp.check(wp.load(JOINT[0]), "leaky")
    inspection.export("b")
    return (run.out, files_in("a")), (f"{inspection}\n", files_in("b"))


def simulate(command, saved):
    return command("simulate", JACOB, "--model", "theis").out, to_csv(wp.simulate(JACOB, "theis"))


def classical(command, saved):
    run = command("classical", JOINT[0], "--window", "P25, 10 min, 5 h", "--units", "us")
    return run.out, f"{wp.classical(JOINT[0], {'P25': ('10 min', '5 h')}, units='us')}\n"


def fit(command, saved):
    return command("fit", *JOINT, *QUICK_OPTIONS, "--json").out, as_json(wp.open_result(saved))


def compare(command, saved):
    models = ("--model", "confined", "--model", "leaky", "--cross-validation", "none")
    run = command("compare", JOINT[0], *models, *QUICK_OPTIONS, "--json")
    return run.out, as_json(wp.compare(JOINT[0], ["confined", "leaky"], cross_validation="none", **QUICK))


def batch(command, saved):
    run = command("batch", *JOINT, "--out", "a", "--lm-only", "--seed", 1, "--workers", 0, "--no-reports")
    table = wp.batch(JOINT, "b", seed=1, lm_only=True, workers=0, reports=False)
    return (run.out, Path("a/summary.csv").read_text()), (f"{describe_batch(table)}\n", to_csv(table))


def predict(command, saved):
    place = ("--distance", "40 m", "--angle", "30 deg", "--test", "second", "--readings")
    run = command("predict", saved, "--time", "3 d", "--step", "0, 4 L/s", "--step", "2 d, 0", *place)
    steps = [(0, "4 L/s"), ("2 d", 0)]
    table = wp.open_result(saved).predict(
        "3 d", 40, angle="30 deg", test="second", readings=True, steps=steps
    )
    return run.out, to_csv(table)


def forecast(command, saved):
    options = ("--rate", "3 L/s", "--at", "PW2", "--at", "30, 40", "--time", "2 d", "--test", "second")
    run = command("forecast", saved, "--duration", "9 d", *options, "--other-well", "300, 0, 2 L/s", "--json")
    places = ["PW2", {"x": 30, "y": 40}]
    found = wp.forecast(
        saved, "9 d", rate="3 L/s", at=places, times=["2 d"], test="second", other_wells=[FARM]
    )
    return run.out, as_json(found)


def well_yield(command, saved):
    limits = ("--available-drawdown", "9 m", "--neighbour", "P25, 3 m", "--reliability", 0.8)
    run = command("yield", saved, "--duration", "1 yr", *limits, "--other-well", "300, 0, 2 L/s", "--json")
    neighbours = [{"name": "P25", "limit": 3}]
    found = wp.well_yield(saved, 9, "1 yr", reliability=0.8, neighbours=neighbours, other_wells=[FARM])
    return run.out, as_json(found)


def design(command, saved):
    run = command("design", saved, "--distance", "80 m", "--sigma", "4 mm", "--seed", 2, "--json")
    return run.out, as_json(wp.design(wp.open_result(saved), "4 mm", distances=["80 m"], seed=2))


def report(command, saved):
    wp.fit(JOINT[1], seed=1, lm_only=True).save("fit.nc")
    command("report", "fit.nc", "--out", "a", "--units", "us")
    return files_in("a"), files_in(wp.write_report("fit.nc", "b", "us").parent)


def datasets(command, saved):
    return command("datasets", "dalem").out, f"{wp.describe_catalogue('dalem')}\n"


PAIRS = {"yield": well_yield} | {
    pair.__name__: pair
    for pair in (
        new,
        check,
        simulate,
        classical,
        fit,
        compare,
        batch,
        predict,
        forecast,
        design,
        report,
        datasets,
    )
}


# The page is another way in, with no answer of its own. tests/app holds its numbers equal to the commands'.
@pytest.mark.parametrize("name", [name for name in COMMANDS if name != "app"])
def test_a_command_equals_its_function(name, command, saved):
    from_command, from_function = PAIRS[name](command, saved)
    assert from_function and from_command == from_function


def test_simulate_gives_the_actual_drawdown_under_jacobs_correction(command):
    last = command("simulate", JACOB).out.splitlines()[-1]
    assert float(last.split(",")[-1]) == pytest.approx(5.15, abs=0.005)


def test_predict_finds_an_observation_in_the_second_test(command, saved):
    run = command("predict", saved, "--time", "30 d", "--observation", "PW2")
    assert float(run.out.splitlines()[1].split(",")[1]) == pytest.approx(2.336, abs=0.003)
    assert "that of the test 'second'" in run.error
    for words in (
        ("predict", saved, "--time", "30 d", "--observation", "PW2", "--test", "first"),
        ("forecast", saved, "--duration", "30 d", "--at", "PW2"),
        ("yield", saved, "--duration", "30 d", "--available-drawdown", 9, "--neighbour", "PW2, 1 m"),
    ):
        refused = command(*words)
        assert refused.status == 2 and '--test "second"' in refused.error


def started(folder, *arguments):
    """The command in a process group of its own, as a terminal runs it."""
    (folder / "test.toml").write_text(toml_text(), "utf-8")
    return psutil.Popen(
        [sys.executable, "-m", "wellposed", *map(str, arguments)],
        cwd=folder,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


def is_running(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def survivors(processes):
    deadline = time.monotonic() + 10
    while any(map(is_running, processes)) and time.monotonic() < deadline:
        time.sleep(0.05)
    return list(filter(is_running, processes))


posix = pytest.mark.skipif(os.name != "posix", reason="signals and process groups")


@posix
def test_ctrl_c_while_drawing_gives_a_message_and_there_are_no_other_processes(tmp_path):
    process = started(tmp_path, "fit", "test.toml", *QUICK_OPTIONS, "--out", "out")
    next(line for line in process.stderr if "writing the result" in line)
    time.sleep(0.5)
    assert process.children() == []
    os.killpg(process.pid, signal.SIGINT)
    assert process.communicate()[1].startswith("Interrupted.") and process.returncode == 130


@posix
@pytest.mark.parametrize("stop", ["SIGINT", "SIGKILL"])
def test_workers_end_with_a_batch_that_is_stopped_as_they_start(tmp_path, stop):
    process = started(tmp_path, "batch", "test.toml", "--out", "out", "--workers", 1)
    while len(children := process.children()) < 2:  # The first tracks semaphores.
        assert process.poll() is None
        time.sleep(0.02)
    if stop == "SIGINT":
        os.killpg(process.pid, signal.SIGINT)
        assert "Traceback" not in process.communicate()[1] and process.returncode == 130
    else:
        process.kill()
        process.wait()
        process.stderr.close()
    assert survivors(children) == []


@pytest.mark.parametrize(
    "body",
    [
        "try: ctrl_c()\n    except KeyboardInterrupt: raise ImportError('an extension failed to load')",
        "type('Old', (), {'__del__': lambda self: ctrl_c()})()\n    while True: time.sleep(0.01)",
    ],
    ids=["turned into another error", "dropped in a finaliser"],
)
def test_ctrl_c_that_a_library_mishandles_still_ends_the_command_quietly(body):
    script = f"""
import signal, time
from wellposed import __main__, cli
def ctrl_c(): signal.raise_signal(signal.SIGINT)
def main():
    {body}
signal.signal(signal.SIGINT, signal.default_int_handler)
cli.main = main
__main__.run()
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=15)
    assert run.returncode == 130 and run.stderr.startswith("Interrupted.")
