"""The page saves what the user meant, hides no value that applies, and has no dead end."""

import re
from pathlib import Path

import numpy as np
import pytest
from app import records
from app.tab import Tab
from bokeh import models

import wellposed as wp
from wellposed.app.controls.terms import in_page_terms
from wellposed.text.wording import CAUSES, FINDINGS, SUSPECTS

pytestmark = pytest.mark.usefixtures("unsketched")
FOOT = 0.3048
SHEETS = Path(__file__).parent / "sheets"


@pytest.fixture
def tab(folder):
    records.write_test(folder)
    return Tab(folder, "Site")


def test_a_bare_length_is_in_feet_as_soon_as_the_site_is(fitted):
    tab = Tab(fitted, "Site")
    field = tab.field("Distance")
    tab.choose("Units", "Feet")
    tab.type("Distance", "100")
    assert tab.field("Distance") is field and field.value == "100 ft"
    assert tab.file.load().observations[0].probe.distance == pytest.approx(100 * FOOT)
    tab.go("Decide")
    tab.press("Forecast")
    tab.type("Where", "500")
    assert tab.session.options.get("forecast", "at") == ["500 ft"]


def test_an_emptied_field_empties_the_file_and_undo_takes_whole_entries(tab):
    tab.type("Distance", "45")
    tab.type("Distance", "")
    assert tab.file.get("observations", 0, "distance") == "?" and "distance of P30" in tab.text
    for expected in ("45 m", "30 m"):
        tab.press("Undo")
        assert tab.field("Distance").value == tab.file.get("observations", 0, "distance") == expected


def test_a_prior_keeps_its_fields_and_swapped_ends_can_be_corrected(tab):
    tab.go("Explore")
    tab.choose("mode T", "Between")
    low, high = tab.field("parameters/T/low"), tab.field("parameters/T/high")
    tab.type("parameters/T/low", "500 m^2/d")
    tab.type("parameters/T/high", "100 m^2/d")
    assert "wrong" in high.css_classes
    tab.go("Site")
    tab.press("Go to Explore")
    tab.type("parameters/T/high", "1000 m^2/d")
    prior = tab.file.load().parameters["T"]
    assert (86400 * prior.low, 86400 * prior.high) == pytest.approx((500, 1000))
    assert low.value == "500 m²/d" and not tab.field("parameters/T/high").css_classes


def test_a_fixed_value_stays_in_sight_under_another_model_and_on_fit(tab):
    tab.go("Explore")
    tab.choose("Model", "Leaky")
    tab.choose("mode c", "Fix")
    tab.type("Fixed at", "900 d")
    tab.choose("Model", "Confined")
    assert tab.field("parameters/c").value == "900 d" and "c has no slider" in tab.text
    tab.go("Fit")
    assert "In a fit and in the search, c is fixed at 900 d" in tab.text
    tab.press("Change on Explore")
    tab.press("Leave out c")
    assert "c" not in tab.file.load().parameters


def test_readings_in_the_tested_well_keep_no_screen_of_their_own(tab):
    tab.type("Saturated thickness", "20")
    tab.type("observations/0/screen/0", "2")
    tab.type("observations/0/screen/1", "4")
    tab.choose("P30", "In the tested well")
    assert tab.file.get("observations", 0) == {"name": "P30", "file": "P30.csv"}
    tab.file.change({("observations", 0, "screen"): ["2 m", "4 m"]})
    tab.settle()
    assert tab.field("observations/0/screen/1").value == "4 m"


def test_an_angle_can_be_given_whatever_the_model(tab):
    tab.choose("P30", "At an angle")
    tab.type("Angle from x", "45")
    assert [tab.file.get("observations", 0, key) for key in ("distance", "angle")] == ["30 m", "45 deg"]


def test_a_strike_past_midnight_takes_the_dip_under_it(folder):
    tab = Tab(folder)
    tab.drop_files({"midnight.xlsx": (SHEETS / "midnight.xlsx").read_bytes()})
    tab.choose("The readings are", "Depth to water")
    tab.mark("Start", 0)
    tab.mark("Strike out", 5300, 5500)
    tab.file.change({("test", "rate"): 0.01, ("observations", 0, "distance"): 30})
    (observation,) = tab.file.load().observations
    assert observation.times[-3:].tolist() == [3600, 7200, 10800]
    assert observation.values[-3:] == pytest.approx([0.72, 0.81, 0.86])


def test_a_dropped_test_reads_the_data_that_came_with_it(tab):
    older = tab.file.load().observations[0].values
    tab.drop_files({"north.toml": tab.file.text(), "P30.csv": records.sheet(31)})
    assert tab.session.name == "north.toml" and "reads P90.csv, which the folder already had" in tab.text
    assert tab.file.load().observations[0].values[-1] == float(records.sheet(31).split(",")[-1]) != older[-1]
    assert wp.load(tab.file.folder.path("test.toml")).observations[0].values.tolist() == older.tolist()


def test_a_refused_file_is_not_kept_as_a_well(tab):
    before = tab.file.text()
    tab.drop_files({"log.pdf": b"%PDF-1.7\n1 0 obj\n2 0 obj\n"})
    assert "log.pdf was not added" in tab.text and "a PDF" in tab.text
    assert tab.file.text() == before and not tab.file.folder.path("log.pdf").exists()


def test_a_well_that_comes_after_the_barometer_is_corrected_too(folder):
    lines = [line.split(",") for line in records.levels(90).splitlines()[1:]]
    air = 10.3 + 0.05 * np.sin(np.arange(len(lines)) / 30)

    def logged(values):
        rows = (f"{stamp},{value:.4f}\n" for (stamp, _), value in zip(lines, values, strict=True))
        return "Date and time,Pressure (m)\n" + "".join(rows)

    sealed = logged(air + [float(level) for _, level in lines])
    tab = Tab(folder)
    tab.drop(first=sealed, air=logged(air))
    tab.choose("The readings are", "Pressure")
    tab.mark("Start", 1200)
    tab.press("air")
    tab.choose("The readings are", "Air pressure")
    tab.drop(later=sealed + "\n")
    tab.choose("The readings are", "Pressure")
    tab.file.change(
        {("test", "rate"): records.RATE} | {("observations", at, "distance"): 90 for at in (0, 1)}
    )
    later = tab.file.load().observations[1]
    assert later.values == pytest.approx(records.theis(90, later.times), abs=3e-4)


def test_any_number_of_rates_can_be_edited(tab):
    steps = [[f"{hour} h", f"{hour + 1} L/s"] for hour in range(25)]
    for count in (12, 25):
        tab.file.change({("test", "rate"): None, ("test", "steps"): steps[:count]})
        tab.settle()
        tab.press("Add a change of rate")
        tab.type(f"test/steps/{count}/0", "30 h")
        tab.type(f"test/steps/{count}/1", "0")
        assert tab.file.load().forcing.times[count] == 30 * 3600


def test_warnings_of_check_are_shown_and_a_guess_is_no_mere_note(folder):
    records.write_test(folder)
    rows = [row.split(",") for row in records.sheet(30).splitlines()[1:]]
    folder.write("P30.csv", "Time (min),Drawdown (m)\n" + "".join(f"{t},{float(s) + 9}\n" for t, s in rows))
    (warning,) = wp.check(folder.path("test.toml")).warnings
    assert "does not start near zero" in warning
    tab = Tab(folder)

    def warned():
        return " ".join(block.text for block in tab.all(models.Div) if 'class="box warnings"' in block.text)

    for step in ("Data", "Site", "Fit"):
        tab.go(step)
        assert "does not start near zero" in warned()
    folder.write("P30.csv", records.sheet(30) + "1100,-9999\n")
    tab.go("Data")
    assert "no-data" in warned()


def test_data_plots_the_corrected_record_under_the_rates(folder):
    tab = Tab(folder)
    tab.drop(P30=records.levels())
    tab.choose("The readings are", "Water level")
    tab.mark("Start", 1200)
    tab.file.change({("test", "rate"): "10 L/s"})
    tab.settle()
    drawn = {plot.name: plot.renderers[0].data_source.data for plot in tab.all(models.Plot)}
    corrected = drawn["corrected"]
    assert corrected["y"] == pytest.approx(records.theis(30, 60 * corrected["x"]), abs=1e-4)
    assert list(drawn["rates"]["y"]) == pytest.approx([0, 10, 10])


def test_log_axes_are_labelled_all_along_and_a_slider_moves_gently(tab):
    tab.go("Explore")
    (plot,) = [each for each in tab.all(models.Plot) if each.name == "curves"]
    for axis, span in ((plot.xaxis[0], plot.x_range), (plot.yaxis[0], plot.y_range)):
        places = np.log([span.start, *axis.ticker.ticks, span.end])
        assert np.diff(places).max() < 0.2 * np.ptp(places)
    pixels = 270
    for slider in tab.all(models.Slider):
        assert 10 ** (3 * (slider.end - slider.start) / pixels) < 1.05


def test_no_finding_names_a_key_or_a_table_of_the_file():
    of_scripts = {"another-density", "through-origin", "low-storativity", "low-specific-storage"}
    for name, wording in (FINDINGS | CAUSES | SUSPECTS).items():
        said = in_page_terms(re.sub(r"\{[^}]*\}", "P30", wording))
        assert name in of_scripts or not re.search(r"\w_\w|=|\[|--", said), said


def test_a_start_in_the_wrong_year_is_told_in_days_and_by_the_name_of_its_field(folder):
    tab = Tab(folder)
    tab.drop(P30=records.levels())
    tab.choose("The readings are", "Water level")
    tab.type("Start of the test", "2025-04-11 09:00:00")
    assert "331.9 d from" in tab.text and "“Start of the test”" in tab.text
    assert not re.search(r"e\+\d|date_order|start =", tab.text)
