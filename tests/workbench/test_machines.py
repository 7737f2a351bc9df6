"""Users' machines, by stand-ins: files that Windows locks, code pages, and a missing standard error."""

import io
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from builders import S, T, pumping, toml_text

import wellposed as wp
from wellposed.inference.saving import files
from wellposed.report.folder import write_files


@pytest.fixture
def lock(monkeypatch):
    """`lock[NAME] = n` makes the next n attempts to replace or remove that file fail as on Windows."""
    held = {}

    def guarded(act):
        def attempt(*paths, **options):
            for name in {Path(path).name for path in paths} & {name for name in held if held[name] > 0}:
                held[name] -= 1
                raise PermissionError(13, "The process cannot access the file")
            return act(*paths, **options)

        return attempt

    for name in ("replace", "unlink"):
        monkeypatch.setattr(os, name, guarded(getattr(os, name)))
    monkeypatch.setattr(files, "PAUSES", (0.001,) * 3)
    return held


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


OLD = {"summary.csv": b"old", "trace.png": b"old", "report.html": b"old", "result.nc": b"old"}
NEW = {"fit.png": b"new", "summary.csv": b"new", "report.html": b"new", "result.nc": b"new"}


def test_a_file_held_for_a_moment_is_written_after_all(lock, tmp_path):
    lock["summary.csv"] = 3
    write_files(NEW, tmp_path)
    assert lock["summary.csv"] == 0 and NEW.items() <= contents(tmp_path).items()


@pytest.mark.parametrize("name", OLD)
def test_a_locked_file_is_named_and_the_old_result_stays_whole(lock, tmp_path, name):
    write_files(OLD, tmp_path)
    before, lock[name] = contents(tmp_path), 99
    with pytest.raises(wp.InputError, match=rf"{name}.*close it"):
        write_files(NEW, tmp_path)
    assert contents(tmp_path) == before


def test_a_new_result_removes_what_was_made_from_the_old_one_and_nothing_else(tmp_path):
    write_files(OLD, tmp_path)
    write_files({"yield.png": b"old", "report.html": b"old too"}, tmp_path)
    (tmp_path / "corner.png").write_bytes(b"the user's own")
    assert {"trace.png", "yield.png"} < set(contents(tmp_path))
    write_files(NEW, tmp_path)
    assert {name for name in contents(tmp_path) if name[0] != "."} == {*NEW, "corner.png"}


def test_a_report_is_not_put_beside_another_result(command):
    wp.fit(pumping(), lm_only=True).save("out/result.nc")
    wp.fit(pumping(seed=1), lm_only=True).save("out/other.nc")
    run = command("report", "out/other.nc")
    assert run.status == 2 and "another result" in run.error and not Path("out/report.html").exists()


def test_a_fault_in_a_figure_does_not_lose_the_fit(tmp_path, monkeypatch):
    result = wp.fit(pumping(), lm_only=True)
    monkeypatch.setattr("wellposed.figures.canvas.finish", None)
    with pytest.raises(TypeError):
        result.export(tmp_path)
    assert wp.open_result(tmp_path).tree.identical(result.tree)


def test_a_locked_checkpoint_does_not_end_a_fit(lock, tmp_path):
    lock["fit.checkpoint"], options = 10_000, {"noise": "white", "seed": 1, "ess": 100}
    result = wp.fit(pumping(), **options, checkpoint=tmp_path / "fit.checkpoint")
    assert lock["fit.checkpoint"] < 10_000 and result.tree.identical(wp.fit(pumping(), **options).tree)


def test_a_denied_folder_is_tried_once_and_never_through_tempfile(tmp_path, monkeypatch):
    attempts = []

    def denied(path, *_):
        attempts.append(path)
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(tempfile, "_get_candidate_names", None)
    monkeypatch.setattr(Path, "open", denied)
    with pytest.raises(wp.InputError, match="access is denied"):
        files.require_room(tmp_path)
    assert len(attempts) == 1


def test_a_legacy_code_page_gets_readable_text_and_utf8_csv(tmp_path):
    text = toml_text(extra=f"[parameters]\nT = {T}\nS = {S}").replace('"P30"', '"Скв-6"')
    (tmp_path / "test.toml").write_text(text, "utf-8")
    settings = {"cwd": tmp_path, "capture_output": True, "env": os.environ | {"PYTHONIOENCODING": "cp437"}}
    run = subprocess.run([sys.executable, "-m", "wellposed", "simulate", "test.toml"], check=True, **settings)
    assert "Скв-6,60.0," in run.stdout.decode("utf-8")


def test_a_script_prints_on_any_code_page_and_runs_without_standard_error(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "ascii"))
    monkeypatch.setattr(sys, "stderr", None)
    print(wp.fit(pumping(name="Brünn 井"), lm_only=True, progress=True), flush=True)
    printed = sys.stdout.buffer.getvalue().decode()
    assert printed.startswith("Brunn ?:") and "m^2/s" in printed


def test_batch_folders_avoid_the_names_of_devices(tmp_path):
    tests = [pumping(name=name) for name in ("CON", "com1.old", "console")]
    table = wp.batch(tests, tmp_path, lm_only=True, reports=False, workers=0)
    assert list(table.folder) == ["_CON", "_com1.old", "console"]
