"""A slug campaign from its table of wells: reading, the user's corrections, the fits and the pool."""

import csv
import math

import numpy as np
import openpyxl
import pytest

import wellposed as wp

HEADER = "well,file,casing radius (m),screen radius (m),screen top (m),screen bottom (m),thickness (m)"
TIMES = np.arange(0.0, 900.0, 2.0)
FOOT = 0.3048


def write_record(path, lag=40.0, heading="Level (m)", scale=1.0):
    """Synthetic: the level is raised by 0.5 m at 101 s, and lowered as much at 501 s."""
    rise, drop = (np.exp(-np.abs(TIMES - start) / lag) * (start < TIMES) for start in (101, 501))
    levels = 4 + 0.5 * (rise - drop) + np.random.default_rng(1).normal(0, 0.001, len(TIMES))
    rows = np.column_stack([TIMES, levels * scale])
    np.savetxt(path, rows, "%.4f", ",", header=f"Time (s),{heading}", comments="")


@pytest.fixture
def table(tmp_path):
    write_record(tmp_path / "a.csv")
    write_record(tmp_path / "b.csv", 20.0, "Depth to water (ft)", 1 / FOOT)
    path = tmp_path / "wells.csv"
    path.write_text(f"{HEADER}\nA,a.csv,0.025,0.05,0,6,6\nB,b.csv,0.025,0.05,0,6,6\n")
    return path


def rewrite(path, change, separator=","):
    with path.open(encoding="utf-8-sig", newline="") as file:
        rows = {row["test"]: row for row in csv.DictReader(file)}
    names = list(rows["A-1"])
    change(rows)
    with path.open("w", encoding="cp1252", newline="") as file:
        writer = csv.DictWriter(file, names, delimiter=separator)
        writer.writeheader()
        writer.writerows(rows.values())


def test_the_tests_are_data_in_si_units_and_depths_run_downward(table):
    survey = wp.check(table)
    tests = survey.tests
    assert list(tests.direction) == ["falling", "rising", "rising", "falling"]
    assert list(tests.start) == [101, 501] * 2
    assert list(tests.static_level) == pytest.approx([4] * 4, abs=0.003)
    assert list(tests["size"]) == pytest.approx([0.5] * 4, rel=0.02)
    assert not survey.list_file.exists()


def test_a_workbook_in_feet_with_depths_from_the_casing(table):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Wells")
    sheet.append(["Synthetic wells"])
    depths = ["Top of screen (ft btoc)", "screen_length_ft", "DTW, ft", "Aquifer base"]
    sheet.append(["Well ID", "Logger file", "Casing dia. (in)", "Borehole diameter", *depths, "Easting"])
    sheet.append([7, "a.csv", 2, '8"', 10, 10, 12, "40 ft", 512])
    sheet.append([7, "b.csv"])
    book.save(table.with_suffix(".xlsx"))
    survey = wp.check(table.with_suffix(".xlsx"))
    test = survey.test("7-3")
    drained = math.sqrt(1 + 0.3 * (4**2 - 1))
    assert (test.well.casing_radius, test.well.radius) == pytest.approx((0.0254 * drained, 0.1016))
    assert (*test.well.screen, test.aquifer.thickness) == pytest.approx((0, 8 * FOOT, 28 * FOOT))
    assert test.model == "fixed-head" and test.units["length"] == "ft"
    assert "not used: Easting" in str(survey)


def test_a_pack_that_is_seen_to_drain_is_modelled(table):
    since = np.maximum(TIMES - 101, 0)
    levels = 4 - (0.4 * np.exp(-since / 8) + 0.15 * np.exp(-since / 200)) * (since > 0)
    np.savetxt(
        table.with_name("a.csv"), np.c_[TIMES, levels], "%.4f", ",", header="t (s),Level (m)", comments=""
    )
    table.write_text(
        "well,file,rc,pack radius,screen top,screen bottom,depth to water\nA,a.csv,0.025,0.1,1,4,2"
    )
    test = wp.check(table).test("A-1")
    assert test.model == "fixed-head+filter-pack"
    assert (test.well.casing_radius, test.well.pack_radius) == pytest.approx((0.025, 0.1))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("thickness", "thicknes", "Did you mean 'thickness'"),
        ("casing radius (m)", "casing (m)", "Give casing radius or casing diameter. These columns are not"),
        ("thickness (m)", "casing radius", "two columns give the casing radius"),
        ("A,a.csv,0.025", "A,a.csv,25", "line 2, casing radius: 25 m cannot be"),
        ("A,a.csv,0.025", "A,a.csv,0,025", "line 2: more cells than the header"),
        ("A,a.csv,0.025", "A,a.csv,wide", "line 2, casing radius: 'wide' is not a value"),
        ("0,6,6\nB", "8,12,6\nB", "below the aquifer's base"),
        ("top (m)", "top (m bgl)", "Add depth to water, or aquifer top"),
        ("bottom (m),thickness (m)", "bottom (ft),thickness", "give a unit of length"),
        ("B,b.csv,0.025", "A,b.csv,0.05", "an earlier row of this well has 0.025"),
        ("well,file", "time,level", "write a test file or a table of wells"),
    ],
)
def test_a_doubtful_table_is_refused_with_the_place_and_the_fix(table, old, new, message):
    table.write_text(table.read_text().replace(old, new))
    with pytest.raises(wp.InputError, match=message):
        wp.check(table)


def test_the_template_is_a_table_whose_files_are_missing(tmp_path):
    survey = wp.check(wp.new_test_file("campaign", tmp_path / "wells.csv"))
    assert len(survey.unread) == 2 and survey.tests.empty and "0 of 2 wells" in str(survey)


def test_corrections_are_used_and_kept_and_a_new_well_is_added_below_them(table):
    first = wp.check(table)
    first.save()

    def correct(rows):
        rows["A-1"] |= {"start": "100,5", "static level": "401 cm", "size": "", "remark": "geprüft"}
        rows["A-2"]["use"] = "No"
        del rows["B-1"], rows["B-2"]

    rewrite(first.list_file, correct, ";")
    corrected = first.list_file.read_bytes()
    wp.check(table).save()
    assert first.list_file.read_bytes() == corrected

    table.write_text(table.read_text() + "=C,a.csv,0.025,0.05,0,6,6\n")
    wp.check(table).save()
    text = first.list_file.read_text("utf-8-sig")
    assert text.splitlines()[:3] == corrected.decode("cp1252").splitlines() and "\n'=C-1;'=C;a.csv;" in text
    survey = wp.check(table)
    tests = survey.tests.set_index("test")
    assert list(tests.use.items()) == [("A-1", True), ("A-2", False), ("=C-1", True), ("=C-2", True)]
    assert list(tests.loc["A-1", ["start", "static_level", "size"]]) == pytest.approx(
        [100.5, 4.01, 0.49], abs=0.01
    )
    assert any("b.csv seems to have a test at 101 s" in caution for caution in survey.cautions)

    with first.list_file.open("a") as file:
        file.write(";B;;;8.35 min\n")
    added = wp.check(table).tests.set_index("test").loc["B-1"]
    assert added.direction == "falling" and added["size"] == pytest.approx(0.5, rel=0.02)
    write_record(table.with_name("a.csv"), 45.0)
    assert any("a.csv has changed" in caution for caution in wp.check(table).cautions)


def test_a_file_that_had_no_test_is_searched_again_once_it_changes(table):
    write_record(table.with_name("b.csv"), 0.01)
    first = wp.check(table)
    first.save()
    rewrite(first.list_file, lambda rows: rows["A-2"].update(use="no"))
    assert list(wp.check(table).tests.well) == ["A", "A"]
    write_record(table.with_name("b.csv"))
    assert list(wp.check(table).tests.use) == [True, False, True, True]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"start": "2 h"}, "start: 2 h is outside a.csv"),
        ({"start": "09:15:00"}, "a.csv has no clock"),
        ({"static level": "13 m"}, "far from every reading"),
        ({"direction": "rising"}, "shows a falling head"),
        ({"use": "maybe"}, "neither yes nor no"),
        ({"test": "A-2"}, "an earlier row has this name"),
    ],
)
def test_a_wrong_correction_is_refused(table, cells, message):
    survey = wp.check(table)
    survey.save()
    rewrite(survey.list_file, lambda rows: rows["A-1"].update(cells))
    with pytest.raises(wp.InputError, match=message):
        wp.check(table)


def test_a_campaign_reports_what_it_cannot_use_and_refits_only_what_changed(table, monkeypatch):
    monkeypatch.setattr("wellposed.figures.canvas.figure_bytes", lambda figure, format: b"0" * 24)
    for figure in ("pool.site_figure", "survey.records_figure", "campaign.decays_figure"):
        monkeypatch.setattr(f"wellposed.api.{figure}", lambda *arguments: None)
    table.with_name("flat.csv").write_text("Time (s),Level (m)\n" + "".join(f"{t},3\n" for t in range(50)))
    others = "<b>C,flat.csv,0.025,0.05,0,6,6\nD,lost.csv,0.025,0.05,0,6,6\n"
    table.write_text(f"{HEADER}\nA,a.csv,0.025,0.05,0,6,6\n{others}")
    out, said = table.with_name("site"), []
    options = {"seed": 1, "ess": 100, "workers": 0, "progress": said.append}
    campaign = wp.batch(table, out, units="us", **options)
    well = campaign.to_dict()["wells"]["A"]
    assert well["Hvorslev"] == pytest.approx(0.025**2 * math.log(200) / (2 * 6 * 40), rel=0.05)
    assert well["directions_agree"] and well["tests"] == 2
    row = next(csv.DictReader((out / "site.csv").read_text().splitlines()))
    assert row["unit"] == "ft/d" and float(row["K"]) == pytest.approx(well["median"] * 86400 / FOOT)
    page = (out / "report.html").read_text("utf-8")
    assert (
        "&lt;b&gt;C: no test in flat.csv" in page and "<b>C" not in page and "D: a file was not read" in page
    )
    assert wp.pool((out / "fits").glob("A-*"), "Kr").to_dict()["mean"]["low"] == pytest.approx(
        campaign.to_dict()["mean"]["low"]
    )

    storage = wp.pool([out / "fits" / "A-1"], "Ss")
    assert "less than" in storage.sentences[0] and "No fit sets the lower limit" in " ".join(storage.cautions)

    monkeypatch.setattr(wp.Campaign, "export", lambda self, folder: None)
    rewrite(campaign.survey.list_file, lambda rows: rows["A-2"].update(end="700 s"))
    wp.batch(table, out, **options)
    assert [status for status in said if "to do" in status] == ["2 of 2 fits to do", "1 of 2 fits to do"]
