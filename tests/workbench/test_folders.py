"""An output folder keeps the user's files and one whole result, whatever is run or killed in it."""

import json
import os
import pickle
import random
import shutil
import subprocess
import sys
from functools import cache
from itertools import count
from pathlib import Path

import psutil
import pytest
from builders import pumping, series, toml_text

import wellposed as wp
from wellposed.inference.saving import storage
from wellposed.report import folder as output
from wellposed.report.ownership import LIST

MINE = b"my own"
HARMLESS = ("notes.txt", "modflow.checkpoint", "averaged.csv.bak", "wells-2019.pdf")
RELEASED = Path(__file__).parents[1] / "fixtures" / "folder-2"
TREES, CONTENTS = {}, {}


class Killed(BaseException):
    """As if the process ended here: after it, no file is renamed or removed."""


@cache
def result(name):
    test = pumping(seed=len(name), name=name, well={"radius": 0.1})
    if name == "compared":
        return wp.compare(test, ["confined", "leaky"], noise="white", seed=1, ess=50, cross_validation="none")
    return wp.fit(test, noise="white", seed=1, ess=50)


@pytest.fixture
def quick(monkeypatch):
    """Small files in place of the report and its figures. Each says which result it was made from."""

    def files(record, sections=()):
        names = ["report.html", "summary.csv", f"only-{record.identity[:6]}.png"]
        names += [f"{section.name}.png" for section in sections]
        return dict.fromkeys(names, json.dumps([record.identity, [each.name for each in sections]]).encode())

    for module in ("results", "write_report"):
        monkeypatch.setattr(f"wellposed.api.{module}.presentation_files", files)


@pytest.fixture(autouse=True)
def converted_once(monkeypatch):
    """netCDF is slow, and these tests meet the same few results hundreds of times.

    Every file is still written and read. Only the conversion of the same bytes or tree is not repeated.
    """
    open_tree, tree_bytes = storage.open_tree, storage.tree_bytes

    def opened(path):
        file = path / "result.nc" if path.is_dir() else path
        if not file.is_file():
            return open_tree(path)
        content = file.read_bytes()
        if content not in TREES:
            TREES[content] = open_tree(path)
        return TREES[content].copy(deep=True)

    def as_bytes(tree):
        key = pickle.dumps(tree.to_dict())
        if key not in CONTENTS:
            CONTENTS[key] = tree_bytes(tree)
        return CONTENTS[key]

    monkeypatch.setattr(storage, "open_tree", opened)
    monkeypatch.setattr(storage, "tree_bytes", as_bytes)


def put(folder, *names):
    folder.mkdir(exist_ok=True)
    for name in names:
        (folder / name).write_bytes(MINE)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.name != ".written.lock"}


def answers_in(saved):
    tree = saved.tree
    return set(tree["answers"].data_vars) if "answers" in tree.children else set()


def killed_at(step, action, monkeypatch):
    """Run the action, and end it before so many changes to the disk. Returns whether it was ended."""
    steps = count()

    def guarded(change):
        def attempt(*arguments, **options):
            if next(steps) >= step:
                raise Killed
            return change(*arguments, **options)

        return attempt

    with monkeypatch.context() as patch:
        for name in ("replace", "rmdir", "fsync"):
            patch.setattr(os, name, guarded(getattr(os, name)))
        patch.setattr(Path, "unlink", guarded(Path.unlink))
        patch.setattr(shutil, "rmtree", guarded(shutil.rmtree))
        try:
            action()
        except Killed:
            return True
    return False


def made_from(folder):
    """The identity that each visible file of ours bears."""
    names = [path for path in folder.glob("[!.]*") if path.name not in (*HARMLESS, "result.nc")]
    return {json.loads(path.read_bytes())[0] for path in names}


@pytest.mark.parametrize("seed", range(2))
def test_random_commands_and_kills_mix_and_lose_nothing(seed, tmp_path, quick, monkeypatch):
    chance, folder = random.Random(seed), tmp_path / "site"
    put(folder, *HARMLESS)
    result("first").export(folder)
    held, answers, kills = result("first").identity, set(), 0
    for _ in range(25):
        command = chance.choice(["fit", "compare", "yield", "forecast", "report"])
        new = result("compared" if command == "compare" else chance.choice(["first", "second"]))
        action = {
            "yield": lambda: wp.well_yield(folder, 5, "1 d").export(folder),
            "forecast": lambda: wp.forecast(folder, "1 d").export(folder),
            "report": lambda: wp.write_report(folder),
        }.get(command, lambda new=new: new.export(folder))
        was_killed = killed_at(chance.randrange(30), action, monkeypatch)
        kills += was_killed
        in_sight = shutil.copy(folder / "result.nc", tmp_path / "in-sight.nc")
        assert made_from(folder) <= {wp.open_result(in_sight).identity}

        saved = wp.open_result(folder)
        now = saved.identity
        wanted = new.identity if command in ("fit", "compare") else held
        assert now == wanted or (was_killed and now == held)
        kept = answers if now == held else set()
        asked = {command} & {"yield", "forecast"}
        held, answers = now, answers_in(saved)
        assert answers == kept | asked or (was_killed and answers == kept)
        assert (
            made_from(folder) == {now}
            and set(json.loads((folder / "report.html").read_bytes())[1]) == answers
        )
        assert all((folder / name).read_bytes() == MINE for name in HARMLESS)
        assert {name for name in contents(folder) if name.startswith(".")} == {LIST}
    assert kills >= 5


def test_a_file_that_the_user_puts_there_after_a_kill_is_kept(tmp_path, quick, monkeypatch):
    for step in count():
        folder = tmp_path / str(step)
        result("first").export(folder)
        if not killed_at(step, lambda folder=folder: result("second").export(folder), monkeypatch):
            break
        put(folder, "summary.csv")
        wp.open_result(folder)
        assert (folder / "summary.csv").read_bytes() == MINE
    assert step > 10


@pytest.mark.parametrize("name", ["summary.csv", "report.html", "fit.png", "result.nc"])
def test_a_fit_refuses_before_sampling_if_a_users_file_is_in_the_way(command, name):
    Path("test.toml").write_text(toml_text())
    put(Path("mine"), name)
    run = command("fit", "test.toml", "--out", "mine")
    assert run.status == 2 and f"{name} is in the way" in run.error and not run.out
    assert contents(Path("mine")) == {name: MINE}


def test_commands_keep_the_users_files_and_each_others_answers(command, undrawn):
    Path("test.toml").write_text(toml_text(extra='[well]\nradius = "0.1 m"'))
    site, mine = Path("site"), (*HARMLESS, "averaged.csv", "wells.pdf")
    put(site, *mine)
    assert command("fit", "test.toml", "--ess", 100, "--seed", 1, "--restart", "--out", site).status == 0
    put(site, "map.pdf")
    assert (
        command("yield", site, "--available-drawdown", "12 m", "--duration", "1 yr", "--out", site).status
        == 0
    )
    before = contents(site)
    refused = command("forecast", site, "--duration", "1 yr", "--out", site)
    assert refused.status == 2 and "map.pdf is in the way" in refused.error and contents(site) == before
    (site / "map.pdf").unlink()
    assert command("forecast", site, "--duration", "1 yr", "--out", site).status == 0
    shutil.copy(site / "result.nc", "alone.nc")
    assert command("report", "alone.nc", "--units", "us", "--out", "us").status == 0
    page = Path("us/report.html").read_text("utf-8")
    assert '<h2 id="yield">' in page and '<h2 id="forecast">' in page and "within 39.37 ft" in page
    assert all((site / name).read_bytes() == MINE for name in mine)


def test_a_file_of_ours_that_was_edited_is_the_users(tmp_path, quick):
    result("first").export(tmp_path)
    (stale,) = tmp_path.glob("only-*.png")
    put(tmp_path, stale.name, "summary.csv")
    with pytest.raises(wp.InputError, match=r"summary\.csv is in the way"):
        result("second").export(tmp_path)
    (tmp_path / "summary.csv").rename(tmp_path / "annotated.csv")
    result("second").export(tmp_path)
    assert stale.read_bytes() == MINE


def test_no_answer_or_batch_replaces_another_result(tmp_path, quick):
    folder = tmp_path / "first"
    result("first").export(folder)
    before = contents(folder)
    for answer in (wp.well_yield(result("second"), 5, "1 d"), wp.forecast(result("second"), "1 d")):
        with pytest.raises(wp.InputError, match="holds another result"):
            answer.export(folder)
    options = {"lm_only": True, "workers": 0, "reports": False}
    with pytest.raises(wp.InputError, match="holds a result"):
        wp.batch([pumping()], folder, **options)
    assert "no batch made" in wp.batch([pumping(name="first")], tmp_path, **options).message[0]
    with pytest.raises(wp.InputError, match="holds a batch"):
        result("first").export(tmp_path)
    assert contents(folder) == before


def test_the_answer_of_another_result_is_shown_but_not_saved(tmp_path, quick):
    result("first").export(tmp_path, [wp.well_yield(result("second"), 5, "1 d").section()])
    assert answers_in(wp.open_result(tmp_path)) == set()


def test_a_batch_does_not_redo_a_fit_that_has_gained_a_yield(tmp_path, quick):
    tests, options = [pumping(well={"radius": 0.1})], {"noise": "white", "seed": 1, "ess": 50}
    wp.batch(tests, tmp_path, workers=0, reports=False, **options)
    wp.well_yield(tmp_path / "synthetic", 5, "1 d").export(tmp_path / "synthetic")
    wp.batch(tests, tmp_path, workers=0, reports=False, **options)
    assert answers_in(wp.open_result(tmp_path / "synthetic")) == {"yield"}


@pytest.mark.parametrize("hidden", [True, False])
def test_folders_of_the_last_release_can_still_be_written_to(tmp_path, hidden, undrawn):
    """The release of format 2 wrote these. Each file is cut down to the part by which it is known."""
    ignored = None if hidden else shutil.ignore_patterns(".*")
    root = shutil.copytree(RELEASED, tmp_path / "old", ignore=ignored)
    put(root / "fit", "wells.pdf", "averaged.csv")
    wp.fit(pumping(series(30)), lm_only=True).export(root / "fit")
    assert not (root / "fit" / "corner.png").exists() and (root / "fit" / "wells.pdf").read_bytes() == MINE
    assert (root / "fit" / "averaged.csv").read_bytes() == MINE
    assert "geometry.pdf" in wp.check(pumping()).export(root / "check")
    assert list(wp.batch([pumping(name="example")], root / "batch", lm_only=True, workers=0).status) == [
        "done"
    ]


def test_two_commands_do_not_write_at_once(tmp_path, monkeypatch):
    monkeypatch.setattr("wellposed.inference.saving.swapping._WAIT_SECONDS", 0.05)
    holder = "import sys, filelock\nwith filelock.FileLock(sys.argv[1]):\n    print(flush=True)\n    input()"
    words = [sys.executable, "-c", holder, str(tmp_path / ".written.lock")]
    with subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        other.stdout.readline()
        with pytest.raises(wp.InputError, match="another command is writing"):
            output.write_files({"fit.png": b"new"}, tmp_path)
        other.kill()
    output.write_files({"fit.png": b"new"}, tmp_path)


def test_drawing_starts_no_process_that_could_outlive_it(tmp_path, monkeypatch):
    from wellposed.figures import canvas

    before, seen, draw = set(psutil.Process().children(True)), set(), canvas.files_of
    monkeypatch.setattr(
        canvas,
        "files_of",
        lambda *given: seen.update([None, *psutil.Process().children(True)]) or draw(*given),
    )
    wp.fit(pumping(), lm_only=True).export(tmp_path)
    assert seen - before == {None}


def test_a_closed_pipe_does_not_lose_the_fit(tmp_path):
    (tmp_path / "test.toml").write_text(toml_text())
    words = [sys.executable, "-m", "wellposed", "fit", "test.toml", "--lm-only", "--out", "out"]
    with subprocess.Popen(words, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as run:
        run.stdout.close()
    assert wp.open_result(tmp_path / "out").model == "confined"
