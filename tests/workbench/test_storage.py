import errno
import json
import pickle
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr
from builders import pumping, series

import wellposed as wp
from wellposed.inference.saving import storage
from wellposed.inference.saving.tree import stored_text, text_group

FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.fixture(scope="module")
def result():
    odd = series(30) | {"name": "<script>/ü =1+1"}
    return wp.fit(pumping(odd, series(90), noise={"per_well": True}), noise="white", seed=1, budget=2000)


@pytest.fixture
def saved(result, tmp_path):
    result.save(tmp_path / "result.nc")
    return tmp_path / "result.nc"


def test_a_result_reopens_whole_and_can_be_saved_over_itself(result, saved):
    wp.open_result(saved).save(saved)
    opened = wp.open_result(saved.parent)
    assert opened.tree.identical(result.tree) and opened.to_dict() == result.to_dict()
    assert opened.tests[0].observations[0].name == "<script>/ü =1+1"
    assert json.loads(opened.tree.attrs["versions"])["wellposed"] == wp.__version__


@pytest.mark.parametrize("kept", [0.0, 0.001, 0.5, 0.999])
def test_a_truncated_file_is_named(saved, kept):
    saved.write_bytes(saved.read_bytes()[: int(kept * saved.stat().st_size)])
    with pytest.raises(wp.InputError, match=r"result\.nc: this result is truncated"):
        wp.open_result(saved)


def test_a_flipped_bit_in_the_draws_is_noticed(result, saved):
    content = bytearray(saved.read_bytes())
    content[content.index(result.tree["posterior"]["T"].values[0, :4].tobytes())] ^= 1
    saved.write_bytes(content)
    with pytest.raises(wp.InputError, match="damaged"):
        wp.open_result(saved)


@pytest.mark.parametrize(
    "added",
    [
        xr.Dataset({"kept": ("x", [True, False])}, {"x": [0, 1]}),
        xr.Dataset({"level": ("x", [1.0, 2.0])}),
        xr.Dataset({"level": ("x", [1.0, 2.0])}, {"x": [0, 1], "depth": ("x", [3.0, 4.0])}),
        xr.Dataset({"level": ("x", np.empty(0))}, {"x": np.empty(0)}),
        xr.Dataset(attrs={"wells": ["P1", "P2"]}),
        xr.DataTree.from_dict({"/": xr.Dataset(coords={"x": [0]}), "inner": xr.Dataset({"y": ("x", [1])})}),
    ],
)
def test_what_a_user_adds_to_a_tree_is_saved_too(result, added, tmp_path):
    tree = xr.DataTree.from_dict({"/": xr.Dataset(attrs=result.tree.attrs), "mine": added})
    storage.save_tree(tree, tmp_path / "result.nc")
    assert storage.open_tree(tmp_path / "result.nc").identical(tree)


def test_a_newer_format_asks_for_an_upgrade(saved):
    with h5py.File(saved, "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(wp.InputError, match=r"format 99.*Upgrade"):
        wp.open_result(saved)


class Touch:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_a_pickle_is_refused_and_not_run(tmp_path):
    (tmp_path / "result.nc").write_bytes(pickle.dumps(Touch(tmp_path / "ran")))
    with pytest.raises(wp.InputError, match="not a result"):
        wp.open_result(tmp_path / "result.nc")
    with pytest.raises(wp.InputError, match="checkpoint is damaged"):
        wp.fit(pumping(), checkpoint=tmp_path / "result.nc")
    assert not (tmp_path / "ran").exists()


def test_a_full_disk_leaves_the_good_result_in_place(result, saved, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    before = saved.read_bytes()
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(wp.InputError, match="the disk is full"):
        result.save(saved)
    assert saved.read_bytes() == before and list(saved.parent.iterdir()) == [saved]


def test_a_full_disk_is_found_before_sampling(command, monkeypatch):
    monkeypatch.setattr("shutil.disk_usage", lambda _: type("Usage", (), {"free": 1000}))
    run = command("fit", "synthetic-savannah-river", "--out", "out")
    assert run.status == 2 and "the disk is full" in run.error and "least squares" not in run.error


@pytest.mark.parametrize("folder", sorted(FIXTURES.glob("format-*")), ids=lambda path: path.name)
def test_what_each_release_stored_still_opens_whole(folder, tmp_path):
    """These files are never regenerated. A new format gets a new folder."""
    printed = json.loads((folder / "printed.json").read_text())
    result, comparison = wp.open_result(folder / "result.nc"), wp.open_result(folder / "comparison.nc")
    for opened, then in ((result, printed["fit"]), (comparison, printed["compare"])):
        assert contains(opened.to_dict(), then)
    assert result.predict([86400], 50)["median"][0] == pytest.approx(printed["predicted"], rel=1e-4)
    refitted = wp.fit(folder / "test.toml", lm_only=True).to_dict()["least_squares"]["parameters"]
    assert refitted == pytest.approx(printed["fit"]["least_squares"]["parameters"], rel=1e-3)
    result.export(tmp_path)
    assert "synthetic" in (tmp_path / "report.html").read_text().lower()


@pytest.mark.parametrize("folder", sorted(FIXTURES.glob("format-*")), ids=lambda path: path.name)
def test_every_format_states_what_was_found(folder, tmp_path):
    wp.open_result(folder / "result.nc").save(tmp_path / "again.nc")
    result = wp.open_result(tmp_path / "again.nc")
    checks = {check.kind: check for check in result.findings.checklist}
    assert checks["sampler"].finding_text == "The sampler did not converge."
    assert checks["determined"].severity == "note" and checks["misfit"].severity == "stop"
    for text in (str(result), result._repr_html_()):
        assert "The sampler did not converge." in text and "The sampler converged" not in text
        assert text.count("R-hat is at most") == 1


def test_a_warning_of_format_1_that_has_no_line_is_still_shown():
    tree = storage.open_tree(FIXTURES / "format-1" / "result.nc")
    stored = json.loads(stored_text(tree, "findings"))
    stored["warnings"].append("P30 is faint.")
    stored["checklist"][1] |= {"passed": False, "detail": "These data do not pin down S."}
    stored["trade_offs"] = [{"parameters": ["T", "S"], "combination": "T · S", "spread": 1.5}]
    tree["record"]["findings"] = text_group(findings=json.dumps(stored))["findings"]
    text = str(wp.Result(tree))
    assert "note  P30 is faint." in text and "T and S trade off." in text
    assert "note  Some parameters are not determined by the data. These data do not pin down S." in text


def contains(now, then):
    """Keys may be added, but none may go or change."""
    if isinstance(then, dict):
        return all(key in now and contains(now[key], value) for key, value in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(contains, now, then))
    return now == pytest.approx(then, rel=1e-12) if isinstance(then, float) else now == then
