import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import forked
import pandas as pd
import pytest
from builders import T, pumping, toml_text
from distributed import Client, LocalCluster

import wellposed as wp

QUICK = {"noise": "white", "seed": 3, "ess": 100}


def test_a_killed_worker_loses_nothing_and_results_equal_serial_fits(tmp_path):
    tests = [pumping(seed=seed, name=f"test {seed}") for seed in range(6)]
    (elsewhere := tmp_path / "workers").mkdir()
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    with LocalCluster(n_workers=0, **options) as cluster, Client(cluster, set_as_default=False) as client:
        start = [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            cluster.scheduler_address,
            "--nthreads=1",
        ]
        start += ["--host=127.0.0.1", "--no-nanny", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
        workers = [
            subprocess.Popen([*start, f"--name={n}"], cwd=elsewhere, stderr=subprocess.DEVNULL) for n in "ab"
        ]
        try:
            client.wait_for_workers(2, timeout=120)
            with ThreadPoolExecutor(1) as pool:
                running = pool.submit(
                    wp.batch,
                    tests,
                    tmp_path / "out",
                    scheduler=cluster.scheduler_address,
                    reports=False,
                    **QUICK,
                )
                busy = []
                while not (busy and list(tmp_path.glob("out/*/finished.json"))):
                    assert not running.done(), "the batch ended before a worker could be killed"
                    time.sleep(0.02)
                    busy = [
                        state.name for state in list(cluster.scheduler.workers.values()) if state.processing
                    ]
                workers["ab".index(busy[0])].kill()
                table = running.result(timeout=300)
            assert len(cluster.scheduler.workers) == 1
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert list(table.status) == ["done"] * 6
    for test in tests:
        assert wp.open_result(tmp_path / "out" / test.name).tree.identical(wp.fit(test, **QUICK).tree)


def test_the_default_cluster_runs_from_a_script_with_no_main_guard(tmp_path):
    (tmp_path / "a.toml").write_text(toml_text("a"))
    script = "import wellposed as wp\nprint(*wp.batch(['a.toml'], 'out', lm_only=True, reports=False).status)"
    (tmp_path / "script.py").write_text(script)
    run = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert run.stdout == "done\n"


OWN_MODEL = """
import wellposed as wp
from wellposed.forward.parameters import Parameter
from wellposed.forward.tops import TOPS, Top

class Own(Top):
    parameters = (Parameter("leakance", "1/s", "leakance", "aquifer", (1e-12, 1e-6)),)
    lumped = True

    def admittance(self, p, values):
        return values["leakance"] + 0 * p

TOPS["own"] = Own()
print(*wp.batch(["a.toml"], "out", ["own"], lm_only=True, workers=1).status)
"""


def test_a_registered_model_reaches_workers_and_is_asked_for_where_it_is_missing(command):
    Path("a.toml").write_text(toml_text("a"))
    run = forked.python(["-c", OWN_MODEL])
    assert run.stdout == "done\n", run.stderr
    assert "top boundary &#39;own&#39;" in Path("out/a/report.html").read_text("utf-8")
    assert "leakance" in str(wp.open_result("out/a"))
    run = command("report", "out/a")
    assert run.status == 2 and "'own'" in run.error and "not installed" in run.error


def test_a_bad_test_is_named_and_a_rerun_redoes_only_what_changed(command, undrawn):
    files = {
        "a.toml": toml_text("a"),
        "b.toml": toml_text("b", 1),
        "c.toml": toml_text("c", sign=-1),
        "d.toml": "?",
    }
    for name, text in files.items():
        Path(name).write_text(text)
    arguments = ["batch", *files, "--out", "out", "--lm-only", "--workers", 0]
    run = command(*arguments)
    table = pd.read_csv("out/summary.csv", index_col="name")
    assert run.status == 2 and "c failed" in run.error and "wrong sign" in table.message["c"]
    assert list(table.status) == ["done", "done", "failed", "failed"]
    assert table["T"]["a"] == pytest.approx(T, rel=0.01)
    assert "a/report.html" in Path("out/index.html").read_text() and Path("out/a/report.html").exists()

    before = {name: Path("out", name, "result.nc").stat().st_ino for name in "ab"}
    for name in "bcd":
        Path(f"{name}.toml").write_text(toml_text(name, seed=5))
    run = command(*arguments, "--no-reports")
    assert run.status == 0 and "3 of 4 fits to do" in run.error
    assert [Path("out", name, "result.nc").stat().st_ino == before[name] for name in "ab"] == [True, False]
    Path("out/a/result.nc").write_bytes(b"cut short")
    assert "1 of 4 fits to do" in command(*arguments, "--no-reports").error


def test_names_stay_inside_the_folder_and_apart(tmp_path):
    tests = [pumping(name=name) for name in ("../up", "same", "Same", "summary.csv")]
    table = wp.batch(tests, tmp_path / "out", ["confined", "leaky"], lm_only=True, reports=False, workers=0)
    assert set(table.status) == {"done"} and len(set(table.folder.str.lower())) == 8
    assert len(list(tmp_path.glob("out/*/*/result.nc"))) == 8 and list(tmp_path.iterdir()) == [
        tmp_path / "out"
    ]
