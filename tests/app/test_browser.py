"""The page in a real Chromium, from the files that a user has to the report."""

import datetime
import html
import json
import re
import shlex
import subprocess
import sys
import tomllib

import numpy as np
import pytest
from app import records
from app.browsing import VIEW, User, serving
from scipy.special import exp1

import wellposed as wp
from wellposed.app.folder import Folder


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    folder = tmp_path_factory.mktemp("browser") / "site"
    with serving(folder) as address:
        yield folder, address


@pytest.fixture
def site(served, window):
    return *served, window


@pytest.fixture
def user(site):
    """At a new test. All the while, the page must run without a fault and ask nothing of elsewhere."""
    folder, address, window = site
    user = User(window)
    user.page.goto(address)
    user.page.locator("select").first.select_option(label="New test…")
    user.page.locator("option:checked", has_text=".toml").wait_for(state="attached")
    user.sees("Drop your logger files")
    user.file = folder / user.page.locator("select").first.input_value()
    user.results = folder / f"{user.file.stem}-results"
    yield user
    user.page.close()
    own = (address.partition("?")[0], "data:", "blob:")
    assert user.faults == [] and [url for url in user.requests if not url.startswith(own)] == []


def at(clock):
    """A time on the day of the slug test, on the plot's axis."""
    return 1e3 * datetime.datetime.fromisoformat(f"2016-07-29 {clock}Z").timestamp()


def run(command, folder):
    words = [sys.executable, "-m", *shlex.split(command), "--json"]
    return json.loads(subprocess.run(words, cwd=folder, capture_output=True, check=True).stdout)


def choose_few_draws(user):
    user.presses("Next: Fit")
    user.presses(re.compile("Options"))
    user.types("Effective sample size", "100")


def test_from_a_raw_solinst_file_to_the_report_and_the_same_numbers_on_the_command_line(user, field):
    user.field("Kind of test").select_option(label="Slug test")
    user.sees(re.compile("^Saved$"))
    user.adds(field / "logger-solinst" / "slug_PO-05_20160729_1600.csv")
    user.sees("needs the test's start")
    user.zooms(at("15:54:00"), at("16:02:00"))
    user.zooms(at("15:57:25"), at("15:58:05"))
    user.clicks(at("15:57:45"))
    user.sees("readings will be fitted")
    user.presses("Static level")
    user.clicks(at("15:57:35"))
    user.sees("as given")
    user.presses("Strike out")
    user.drags(at("15:57:45.6"), at("15:57:46.4"))
    user.sees(re.compile("1 row left out: struck"))
    user.presses("Show all")
    user.page.wait_for_function(f"{VIEW}.start < {at('15:00')}", polling=200)
    user.presses("Window")
    user.drags(at("15:50:00"), at("16:09:45"))
    user.sees("outside the window")
    user.presses(re.compile("How the file is read"))
    user.field("Readings to fit").select_option(label="Means, 20 a decade")
    user.sees("averaged into")
    user.presses("Next: Site")
    user.presses(re.compile("Take the first reading, 1.003 m"))
    user.sees("Still to be given: radius")
    for label, text in (
        ("Radius of the screen", "76 mm"),
        ("Radius of the casing", "0.076"),
        ("Saturated", "6"),
    ):
        user.types(label, text)
    user.page.get_by_alt_text("Section through the site").wait_for()
    user.presses("Next: Explore")
    user.sees("T, transmissivity")
    choose_few_draws(user)
    user.presses("Fit this model: confined")
    report = user.downloads("Download the report")
    user.sees("Textbook answer, taking the model as exact")
    heading = user.page.locator("th", has_text="Its 95 % interval")
    assert heading.count() == 1 and not heading.is_visible()
    user.page.get_by_role("checkbox").last.check()
    heading.wait_for()

    saved = tomllib.loads(user.file.read_text())
    assert saved["test"]["start"] == datetime.datetime(2016, 7, 29, 15, 57, 45)
    assert wp.convert(saved["observations"][0]["static_level"], "m") == pytest.approx(13.192, abs=0.001)
    times = wp.load(user.file).observations[0].times
    assert times[0] == 2 and 640 < times[-1] < 730
    assert report == (user.results / "report.html").read_text("utf-8") and "transmissivity" in report
    on_the_page = wp.open_result(user.results).to_dict()
    command = user.page.locator("code.command").inner_text().partition(" --out")[0]
    again = run(command, user.file.parent)
    assert again["posterior"] == json.loads(json.dumps(on_the_page["posterior"])) != {}
    user.presses("Undo")
    user.sees("The test has changed since this result")


def enter_two_wells(user, tmp_path):
    for distance in (30, 90):
        (tmp_path / f"P{distance}.csv").write_text(records.sheet(distance))
    user.adds(tmp_path / "P30.csv", tmp_path / "P90.csv")
    user.sees("24 readings will be fitted")
    user.presses("Next: Site")
    user.types("Pumping rate", "10")
    user.sees("Add the unit")
    for label, text, index in (("Pumping rate", "10 L/s", 0), ("Distance", "30", 0), ("Distance", "90", 1)):
        user.types(label, text, index)
    user.types("Radius of the screen", "0.1")


def test_two_wells_through_the_search_to_a_yield(user, tmp_path):
    enter_two_wells(user, tmp_path)
    user.field("It is").select_option(label="Confined")
    user.field("Made of").select_option(label="Sediment")
    user.presses("Next: Explore")
    user.sees("T, transmissivity")
    curve = "Bokeh.documents[0].get_model_by_name('model').data.ys[0]?.[30]"
    before = user.page.wait_for_function(curve).json_value()
    user.page.get_by_role("slider").first.press("PageUp")
    user.page.wait_for_function(f"{curve} < {before}", polling=200)
    choose_few_draws(user)
    user.field("Noise").select_option(label="White")
    user.presses("Search for the model")
    user.sees("Cancel")
    user.page.reload()  # The search goes on, and the page comes back to it.
    user.page.set_viewport_size({"width": 1024, "height": 720})
    user.goes("Decide")  # It must notice the end of the search.
    user.field("How far its level may fall").wait_for()
    user.goes("Fit")
    ranking = user.page.locator(".ranking").bounding_box()
    assert ranking["y"] + ranking["height"] < 720
    user.page.get_by_role("button", name="Fit the best model alone: confined", exact=True).wait_for()
    interval = user.page.locator("th", has_text="95 % interval").first.bounding_box()
    assert interval["x"] + interval["width"] < 1024
    figure = user.page.get_by_alt_text("Figure: Fit")
    assert figure.evaluate("async (image) => (await image.decode(), image.width / image.naturalWidth)") > 0.9
    user.presses("Next: Decide")
    user.types("How far its level may fall", "10")
    user.types("How long it must pump", "10 h")
    user.presses("Find the yield")
    sentence = user.page.locator(".answer").inner_text()

    assert wp.open_result(user.results).ranking.preferred == "confined"
    found = run(user.page.locator("code.command").inner_text(), user.file.parent)["yield"]
    true = 10 * 4 * np.pi * records.T / exp1(0.1**2 * records.S / (4 * records.T * 36000))
    assert found["low"] < true < found["high"] and found["reliable"] < found["median"]
    shown = float(re.search(r"([\d.]+) L/s", sentence)[1])
    assert shown == pytest.approx(1e3 * found["reliable"], rel=0.011)
    user.presses("Forecast")
    user.types("For how long", "10 h")
    user.types("Where", "200 m")
    user.presses("Make the forecast")
    user.sees("wellposed forecast")
    median = float(user.page.locator("tr", has_text="200 m").last.locator("td").nth(3).inner_text())
    assert median == pytest.approx(records.theis(200, 36000), rel=0.05)
    report = html.unescape(user.downloads("Download the report"))
    assert f"{shown:g} L/s" in report and user.page.locator(".answer").inner_text() in report


def test_a_cancelled_fit_leaves_no_result_and_a_page_that_works(user, tmp_path):
    enter_two_wells(user, tmp_path)
    user.presses("Fit")
    user.presses(re.compile("Options"))
    user.types("Effective sample size", "10000000")
    user.presses("Fit this model: confined")
    user.sees(re.compile("sampling", re.IGNORECASE))
    user.presses("Cancel")
    user.sees("Cancelled. Nothing was changed.")
    assert user.page.get_by_role("button", name="Fit this model").is_enabled()
    assert not user.results.exists()


def test_a_bad_file_is_explained_and_names_stay_text(user, tmp_path):
    name = "&lt;i&gt;photo $$x$$.csv"
    drop = """(name) => {
      const dataTransfer = new DataTransfer();
      dataTransfer.items.add(new File([new Uint8Array(4000).map((_, at) => at % 7 ? at : 0)], name));
      document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
    }"""
    user.page.evaluate(drop, name)
    assert name in user.sees("not a text file").inner_text()
    (tmp_path / "P.csv").write_text(records.sheet(30))
    user.adds(tmp_path / "P.csv")
    user.types("Name of the well", markup := "<img src=x onerror=fail()>")
    user.presses(markup)
    user.presses("Remove this well")
    user.sees("Drop your logger files")
    assert "observations" not in tomllib.loads(user.file.read_text())


def test_typing_outlasts_the_servers_replies(user):
    folder, keyboard = user.file.parent, user.page.keyboard
    records.write_test(Folder(folder), user.file.name)
    user.goes("Explore")
    user.page.locator("select[name='mode T']").select_option(label="Between")
    user.keyed("parameters/T/low").click()
    for key in ("Control+a", *"500 m2/d", "Tab", *"1000 m2/d", "Enter", "Control+a"):
        keyboard.press(key)
    for _ in range(3000):
        if "1000 m2/d" in user.file.read_text():
            break
        user.page.wait_for_timeout(20)
    assert "500 m2/d" in user.file.read_text() and "1000 m2/d" in user.file.read_text()
    high = user.keyed("parameters/T/high")
    user.file.write_text(user.file.read_text().replace("1000 m2/d", "2000 m2/d"))
    user.page.wait_for_function("(field) => field.value === '2000 m2/d'", arg=high)
    keyboard.type("3")
    user.file.write_text(user.file.read_text().replace("2000", "2500").replace("500 m2/d", "400 m2/d", 1))
    user.page.wait_for_function("(field) => field.value === '400 m2/d'", arg=user.keyed("parameters/T/low"))
    assert high.input_value() == "3"


def test_adding_a_well_leaves_the_page_where_it_is(user, tmp_path):
    enter_two_wells(user, tmp_path)
    user.page.set_viewport_size({"width": 1024, "height": 400})
    user.presses(re.compile("Other wells that pump"))
    for number in range(2):
        add = user.page.get_by_role("button", name="Add a well")
        add.scroll_into_view_if_needed()
        before = user.page.evaluate("scrollY")
        add.click()
        user.keyed(f"other_wells/{number}/rate")
        assert user.page.evaluate("scrollY") >= before > 300


def test_no_token_and_a_path_outside_the_folder_are_refused(site, user):
    folder, address, window = site
    (folder.parent / "secret.txt").write_text("secret")
    asked = user.page.evaluate("fetch('files/..%2Fsecret.txt').then(async (r) => [r.status, await r.text()])")
    assert asked[0] == 403 and "outside the folder" in asked[1]
    stranger = window.browser.new_page()
    assert stranger.goto(address.partition("?")[0]).status == 403 and "needs its token" in stranger.content()
    stranger.close()
