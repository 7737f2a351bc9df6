"""Ordinary mistakes in a test file or its data: each is read rightly, refused or doubted, and has a mend."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import wellposed as wp

HERE = Path(__file__).parent / "mistakes"
THEIS = {"T": 2e-3, "S": 2e-4}
STEPS = THEIS | {"well_loss": 4000}
BACKWARD = {'column = "Flow"': 'column = "Flow", interpolation = "backward"'}
AS_RECORD = 'record = { times = ["1 h", "2 h", "3 h", "4 h"], rates = [4, 8, 12, 16], unit = "L/s", '

# The words of the warning, the mend as text to replace, and the true parameters.
CASES = {
    "ags4-pumt": ("", {}, THEIS),
    "air-never-removed-sealed": ("", {}, {"T": 8e-3, "S": 5e-4}),
    "air-removed-twice-hobo": ("readings are compensated", {"barometer =": "# "}, {"T": 5e-3, "S": 2e-4}),
    "air-removed-twice-vented": ("readings are vented", {"barometer =": "# "}, {"T": 8e-3, "S": 5e-4}),
    "blank-rate-in-recovery": (
        "recovers by 1.87 m from 480 min on",
        {"record =": 'steps = [[0, "10 L/s"], ["480 min", 0]]\n# '},
        THEIS,
    ),
    "clock-as-hhmm": ("", {}, THEIS),
    "dino-second-table": ("", {}, {"T": 5e-3, "S": 1e-3}),
    "dry-transducer": (
        "sensor's zero from 2024-05-14 11:02:20",
        {"quantity": 'window = ["1 s", "100 min"]\nquantity'},
        THEIS,
    ),
    "first-rate-late": ("by 5 min, though the pump is said to be off", BACKWARD, THEIS),
    "mon-called-solinst": ("", {}, THEIS),
    "start-ignored-pm-first": ("", {}, THEIS),
    "step-end-times": (
        "2.45 m by 60 min, though the pump is said to be off",
        {"steps =": f'{AS_RECORD}interpolation = "backward" }}\n# '},
        STEPS,
    ),
    "step-rate-on-every-row": ("jumps by 1.94 m after 60 min", BACKWARD, STEPS),
    "unit-joined-to-datum": ("", {}, THEIS),
}
OTHERS = (
    "one-recovery-row",
    "previous-slug-as-background",
    "second-block-times-right",
    "slow-pour",
    "step-test-as-background",
    "strict-xlsx",
)


def warnings_of(test):
    return " ".join(wp.check(test).parameters.split()).partition("Warning:")[2]


def mended(folder, tmp_path, changes, file="test.toml"):
    path = shutil.copytree(HERE / folder, tmp_path / folder, dirs_exist_ok=True) / file
    text = path.read_text()
    for old, new in changes.items():
        assert old in text
        text = text.replace(old, new)
    path.write_text(text)
    return wp.load(path)


def test_every_folder_is_checked():
    assert {path.name for path in HERE.iterdir()} == {*CASES, *OTHERS}


@pytest.mark.parametrize("folder", CASES)
def test_a_mistake_is_named_and_its_mend_gives_the_true_aquifer(folder, tmp_path):
    words, changes, truth = CASES[folder]
    warned = warnings_of(wp.load(HERE / folder / "test.toml"))
    assert words in warned and bool(words) == bool(warned)
    test = mended(folder, tmp_path, changes)
    assert not warnings_of(test)
    values = test.observations[0].values
    assert np.abs(wp.predictor(test)(**truth)[0] - values).max() < 0.02 * values.max() + 0.003


@pytest.mark.parametrize("folder", ["air-removed-twice-hobo", "air-removed-twice-vented"])
def test_a_needless_barometer_changes_no_reading(folder, tmp_path):
    with_it, without = wp.load(HERE / folder / "test.toml"), mended(folder, tmp_path, {"barometer =": "# "})
    assert_allclose(with_it.observations[0].values, without.observations[0].values)


@pytest.mark.parametrize("folder", ["first-rate-late", "step-end-times", "dry-transducer"])
def test_the_fit_of_such_readings_is_not_to_be_quoted(folder):
    result = wp.fit(HERE / folder / "test.toml", seed=1, lm_only=True)
    assert "The readings disagree with the test as described." in result.do_not_quote
    assert str(wp.classical(HERE / folder / "test.toml")).startswith("Do not quote this")


def test_a_divers_file_is_called_a_divers():
    assert "(Diver)" in wp.load(HERE / "mon-called-solinst" / "test.toml").observations[0].origin


def test_a_strict_workbook_is_read():
    (observation,) = wp.load(HERE / "strict-xlsx" / "test.toml").observations
    assert_allclose(observation.values[[0, -1]], [0.069, 0.393], atol=5e-4)


@pytest.mark.parametrize("file", ["onerow.toml", "onerow_same.toml"])
def test_one_row_of_recovery_asks_for_restarts(file, tmp_path):
    with pytest.raises(wp.InputError, match=r"line 16: .* restarts = true"):
        wp.load(HERE / "one-recovery-row" / file)
    test = mended("one-recovery-row", tmp_path, {"distance": "restarts = true\ndistance"}, file)
    assert test.observations[0].times[-1] > 180 * 60


def test_times_to_the_right_of_their_readings_are_taken_or_asked_for(tmp_path):
    folder = "second-block-times-right"
    with pytest.raises(wp.InputError, match="time_column = 5"):
        wp.load(HERE / folder / "right2.toml")
    settled = mended(folder, tmp_path, {'"60 m"': '"60 m"\ntime_column = 5\ncolumn = 4'}, "right2.toml")
    for test in (settled, wp.load(HERE / folder / "right.toml")):
        values = np.concatenate([each.values for each in test.observations])
        assert_allclose(wp.predictor(test)(**THEIS)[0], values, atol=0.015)


def test_a_slow_slug_is_started_at_its_peak(tmp_path):
    assert '100 s, so the slug took that long to go in. Start the test there, with start = "peak"' in (
        warnings_of(wp.load(HERE / "slow-pour" / "test.toml"))
    )
    by_hand = mended("slow-pour", tmp_path, {"displacement": 'start = "100 s"\ndisplacement'})
    found = mended("slow-pour", tmp_path, {'displacement = "1 m"': 'start = "peak"'})
    assert_allclose(found.observations[0].values, by_hand.observations[0].values)
    assert found.forcing.displacement == pytest.approx(1.0, abs=0.01) and not warnings_of(found)
    assert wp.fit(found, lm_only=True).summary().least_squares["T"] == pytest.approx(4e-6, rel=0.25)


def test_an_earlier_slug_test_is_no_background():
    test = wp.load(HERE / "previous-slug-as-background" / "test.toml")
    assert test.observations[0].before is None
    assert any("no rows before time zero serve as background" in note for note in test.notes)


def test_an_earlier_step_test_is_no_background():
    test = wp.load(HERE / "step-test-as-background" / "test.toml")
    assert -60 < test.observations[0].before.times[-1] / 3600 < -48
    assert any("serve as background; in the other" in note for note in test.notes)
    efficiency = wp.fit(test, seed=1, ess=200).findings.estimates["barometric_efficiency[OW1]"]
    assert efficiency.low < 0.40 < efficiency.high < efficiency.low + 0.1
    assert efficiency.decided_by == "data"
