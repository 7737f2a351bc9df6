"""The folder, the test file as the single record, and what is typed into it."""

import datetime
import os
import re
import tomllib
from pathlib import Path

import pytest
from app.records import write_test
from hypothesis import given
from hypothesis import strategies as st

import wellposed as wp
from wellposed.app.controls.entries import RATE, Measure, Moment
from wellposed.app.folder import Folder
from wellposed.app.launch import open_place
from wellposed.app.testfile import TestFile


@pytest.fixture
def file(folder):
    write_test(folder)
    return TestFile(folder, "test.toml")


def test_a_change_touches_only_its_own_line(file):
    before = file.text()
    file.change({("observations", 1, "distance"): "95 m"})
    assert file.text() == before.replace('"90 m"  # by tape', '"95 m"  # by tape')


def test_comments_outlive_new_tables_and_removed_keys(file):
    file.change(
        {
            ("test", "rate"): None,
            ("test", "steps"): [["0 s", "10 L/s"], ["20 h", 0]],
            ("model",): "leaky",
            ("parameters", "c"): {"prior": "log-uniform", "low": "1 d", "high": "1e4 d"},
            ("observations", 0, "exclude", 0): ["2 min", "3 min"],
        }
    )
    assert [file.text().count(words) for words in ("# North field", "from the meter", "# by tape")] == [
        1,
        1,
        2,
    ]
    test = file.load()
    assert (test.model, test.forcing.rates.tolist(), test.parameters["c"].low) == ("leaky", [0.01, 0], 86400)


def test_edits_from_elsewhere_and_windows_files_are_kept(file):
    file.path.write_bytes(("# Brunnen Süd\n" + file.text()).replace("\n", "\r\n").encode("cp1252"))
    file.change({("well", "radius"): "0.2 m"})
    stored = file.path.read_bytes()
    assert stored.startswith("# Brunnen Süd\r\n".encode()) and stored.count(b"\n") == stored.count(b"\r\n")


def test_undo_stops_at_an_edit_from_elsewhere(file):
    first = file.text()
    file.change({("model",): "leaky"})
    file.undo()
    assert file.text() == first and not file.can_undo
    file.change({("model",): "leaky"})
    file.path.write_text(theirs := file.text() + "# mine\n")
    file.undo()
    assert file.text() == theirs


def test_a_failed_save_and_a_broken_file_lose_nothing(file, monkeypatch):
    before = file.text()
    with monkeypatch.context() as patch, pytest.raises(wp.InputError, match="disk is full"):
        patch.setattr(os, "fsync", lambda _: (_ for _ in ()).throw(OSError(28, "No space")))
        file.change({("model",): "leaky"})
    assert file.text() == before
    file.path.write_text(broken := before + "rate = 5 L/s\n")
    with pytest.raises(wp.InputError, match="not valid TOML"):
        file.change({("model",): "leaky"})
    assert file.text() == broken


_TEXT = st.text(st.characters(categories=["L", "N", "P", "S", "Zs"], exclude_characters="\u00a0"), max_size=8)
_EDITS = st.tuples(
    st.sampled_from([(), ("test",), ("aquifer",), ("parameters",), ("observations", 0), ("observations", 1)]),
    st.sampled_from(["name", "distance", "Kr[upper sand]"]),
    st.none()
    | _TEXT
    | st.floats(-1e9, 1e9)
    | st.lists(_TEXT, min_size=1, max_size=2)
    | st.fixed_dictionaries({"a": _TEXT}),
)


@given(st.lists(_EDITS, max_size=5))
def test_the_saved_text_says_what_was_changed_and_nothing_else(tmp_path_factory, edits):
    folder = Folder(tmp_path_factory.mktemp("edits").resolve())
    write_test(folder)
    file = TestFile(folder, "test.toml")
    expected = tomllib.loads(file.text())
    for place, name, value in edits:
        file.change({(*place, name): value})
        table = expected
        for part in place:
            table = (
                table[part]
                if isinstance(part, int) or part in table
                else table.setdefault(part, {})
                if value is not None
                else {}
            )
        table.pop(name, None) if value is None else table.update({name: value})
    assert tomllib.loads(file.path.read_text("utf-8")) == expected


def test_the_fingerprint_follows_keys_and_data_but_not_comments(file):
    first = file.fingerprint()
    file.path.write_text("# A remark\n" + file.text())
    assert file.fingerprint() == first
    file.folder.write("P30.csv", "Time (min),Drawdown (m)\n1,0.1\n")
    assert file.fingerprint() != first


@pytest.mark.parametrize(
    "name", ["../secret.csv", "..\\secret.csv", "{outside}", "link.csv", "up/secret.csv"]
)
@pytest.mark.parametrize("key", [("observations", 0, "file"), ("observations", 0, "barometer", "file")])
def test_a_test_file_cannot_name_data_outside_the_folder(file, name, key):
    outside = file.folder.root.parent / "secret.csv"
    outside.write_bytes(file.folder.path("P30.csv").read_bytes())
    (file.folder.root / "link.csv").symlink_to(outside)
    (file.folder.root / "up").symlink_to(outside.parent)
    file.change({key: name.format(outside=outside)})
    with pytest.raises(wp.InputError, match="outside the folder"):
        file.load()
    assert "link.csv" not in file.folder.data_files()


def test_an_upload_never_replaces_a_file_or_follows_a_link(folder):
    (folder.root / "c.csv").symlink_to(folder.root.parent / "elsewhere.csv")
    uploads = [
        ("a.csv", b"1"),
        ("a.csv", b"1"),
        ("a.csv", b"2"),
        ("CON.csv", b"1"),
        ("<b>.csv", b"1"),
        ("c.csv", b"1"),
    ]
    names = [folder.receive(*upload) for upload in uploads]
    assert names == ["a.csv", "a.csv", "a-2.csv", "_CON.csv", "_b_.csv", "c-2.csv"]
    assert folder.path("a.csv").read_bytes() == b"1" and os.listdir(folder.root.parent) == ["site"]


@pytest.mark.parametrize(
    ("entry", "typed", "value"),
    [
        (Measure("", "m", "ft"), "12", "12 ft"),
        (Measure("", "m", "ft"), "12 m", "12 m"),
        (Measure(), "1e-4", 1e-4),
        (RATE, "430 m³/d", "430 m³/d"),
        (RATE, "0", "0 m^3/s"),
        (Measure("", "m", "m", True), "30 +- 0.5 ft", {"prior": "normal", "mean": "30 ft", "sd": "0.5 ft"}),
        (Measure("", "m", "m", True), "25 to 35", {"prior": "uniform", "low": "25 m", "high": "35 m"}),
        (Moment(), "2024-05-14 9:00:01.5", datetime.datetime(2024, 5, 14, 9, 0, 1, 500000)),
        (Moment(), "9:30", datetime.time(9, 30)),
        (Moment(), "90 min", "90 min"),
    ],
)
def test_what_is_typed_is_saved_with_its_unit_and_shown_as_it_would_be_typed(entry, typed, value):
    assert entry.read(typed) == value
    assert entry.show(entry.read(entry.show(value))) == entry.show(value)


@pytest.mark.parametrize(
    ("entry", "typed", "mend"),
    [
        (RATE, "5", "Add the unit"),
        (RATE, "5 m", "wrong kind of unit"),
        (RATE, "plenty", "Give a number"),
        (RATE, "1,250 gpm", "decimal point"),
        (Moment("2 h"), "10 m", "minutes are 'min'"),
        (Moment(), "05/04/2024 09:00", "year first"),
    ],
)
def test_doubtful_text_is_refused_with_its_mend(entry, typed, mend):
    with pytest.raises(wp.InputError, match=mend):
        entry.read(typed)


def test_the_command_takes_a_test_a_folder_a_catalogue_name_or_the_example(file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert open_place(file.path) == (file.folder, "test.toml")
    assert open_place(file.folder.root) == (file.folder, None)
    copied = TestFile(*open_place(Path("synthetic-two-zone"))).load()
    original = wp.load("synthetic-two-zone")
    assert copied.synthetic and (copied.observations[0].values == original.observations[0].values).all()
    assert TestFile(*open_place(tmp_path / "new", example=True)).load().synthetic
    with pytest.raises(wp.InputError, match="not a test file"):
        open_place(file.folder.path("P30.csv"))


@pytest.mark.parametrize(
    ("value", "unit", "number"),
    [
        ("5 L/s", "m^3/d", 432),
        (1e-3, "m^2/d", 86.4),
        ("1 ft^2/d", "m^2/d", 0.3048**2),
        ("1 m", "kPa", 9.80665),
    ],
)
def test_values_convert_as_the_units_are_defined(value, unit, number):
    assert wp.convert(value, unit) == pytest.approx(number, rel=1e-12)


def test_the_steps_use_the_public_interface_only():
    page = Path(wp.__file__).parent / "app"
    text = "".join(path.read_text("utf-8") for path in page.glob("*/*.py"))
    assert set(re.findall(r"(?m)^\s*(?:from|import) wellposed\.(\w+)", text)) == {"app"}
    assert set(re.findall(r"\bwp\.(\w+)", text)) <= set(wp.__all__)
