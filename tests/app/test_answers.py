"""An answer is shown, and handed out, only while it is that of the test and the question on the page."""

import html
import io
import re
import threading
from pathlib import Path

import docx
import pytest
from app import records
from app.tab import Tab
from bokeh import models
from matplotlib.figure import Figure

import wellposed as wp
from wellposed.app.controls import kit
from wellposed.app.work import Work

pytestmark = pytest.mark.usefixtures("unsketched", "undrawn")


@pytest.fixture(autouse=True)
def no_pictures(monkeypatch):
    monkeypatch.setattr(kit, "picture", lambda figure, description: description)


def ask_for_the_yield(tab):
    tab.go("Decide")
    tab.type("How far its level may fall", "10")
    tab.type("How long it must pump", "1 d")
    tab.press("Find the yield")


def text_of(report):
    return html.unescape(re.sub(r"<[^>]*>", "", report.read_text("utf-8")))


def test_a_changed_test_greys_its_result_and_has_no_report(fitted):
    tab = Tab(fitted, "Fit")
    assert "may be quoted" in tab.current_text and "has changed" not in tab.text
    tab.go("Site")
    tab.type("Pumping rate", "12 L/s")
    for step in ("Fit", "Decide", "Report"):
        tab.go(step)
        assert "has changed since this result was made: the rates" in tab.text
        assert "may be quoted" not in tab.current_text and tab.button("Download the report").disabled
    tab.press("Undo")
    assert not tab.button("Download the report").disabled
    fitted.write("P30.csv", records.sheet(31))
    tab.settle()
    assert "the readings" in tab.text and tab.button("Download the report").disabled


def test_a_changed_question_greys_its_answer_and_keeps_it_out_of_the_report(fitted):
    tab = Tab(fitted)
    ask_for_the_yield(tab)
    tab.type("How far its level may fall", "5")
    assert "within 10 m" in tab.text and "within 10 m" not in tab.current_text
    assert "out of date" in tab.text and tab.button("Download the report").disabled
    tab.press("Find the yield")
    report = text_of(tab.download())
    assert "within 5 m" in tab.current_text and "within 5 m" in report and "within 10 m" not in report


def test_saved_answers_outlast_a_restart_and_the_authors_text_reaches_word(fitted):
    tab = Tab(fitted)
    ask_for_the_yield(tab)
    tab.press("Forecast")
    tab.type("For how long", "2 d")
    tab.press("Make the forecast")
    tab.download()
    tab.session.workspace.work.stop()

    tab = Tab(fitted, "Report")
    tab.type("Client", "North Farm")
    tab.type("Conclusions", "The well will do.\n\n<b>Monitor</b> P90.")
    logo = io.BytesIO()
    Figure((1, 1)).savefig(logo)
    tab.drop_files({"logo.png": logo.getvalue()})
    word = docx.Document(tab.download("For Word"))
    said = " ".join(paragraph.text for paragraph in word.paragraphs)
    assert "<b>Monitor</b> P90." in said and "within 10 m" in said and "after 2 d" in said
    report = tab.download()
    assert "North Farm" in text_of(report) and "<b>Monitor" not in report.read_text("utf-8")
    tab.go("Decide")
    assert tab.field("How far its level may fall").value == "10 m" and "within 10 m" in tab.current_text


def test_decide_follows_a_result_that_replaces_its_own(fitted):
    tab = Tab(fitted)
    ask_for_the_yield(tab)
    first = re.search(r"can give ([\d.]+)", tab.current_text)[1]
    tab.file.change({("test", "rate"): "20 L/s"})
    wp.fit(tab.file.load(), noise="white", seed=1, ess=100).export(tab.file.results)
    tab.settle()
    assert float(re.search(r"can give ([\d.]+)", tab.current_text)[1]) == pytest.approx(
        2 * float(first), rel=0.05
    )


def test_a_fit_that_fails_is_reported_on_any_step(folder):
    records.write_test(folder)
    tab = Tab(folder, "Fit")
    folder.write("test-results", "The user's own file.")
    tab.press("Fit this model")
    tab.go("Site")
    tab.finish()
    assert "The fit of test.toml failed" in tab.text and "test-results" in tab.text
    tab.press("Dismiss")
    assert "failed" not in tab.text


def test_a_neighbour_and_a_target_are_named_by_their_observations(fitted):
    tab = Tab(fitted)
    ask_for_the_yield(tab)
    tab.press("Other limits")
    tab.type("A neighbour at", "P9")
    assert "No well is called P9" in tab.text
    tab.type("A neighbour at", "p90")
    tab.type("may fall by", "0.5")
    tab.press("Find the yield")
    per_metre = 1e3 * records.RATE / records.theis(90, 86400)
    assert float(re.search(r"can give ([\d.]+) L/s", tab.text)[1]) == pytest.approx(0.5 * per_metre, rel=0.05)
    tab.press("Dewatering")
    for title, text in (("The level at", "P90"), ("must fall by", "2"), ("Within", "1 d")):
        tab.type(title, text)
    tab.press("Find the rate")
    assert float(re.search(r"must pump ([\d.]+) L/s", tab.text)[1]) == pytest.approx(2 * per_metre, rel=0.05)


def test_the_report_gives_the_radius_that_a_yield_used(folder):
    records.write_test(folder)
    tab = Tab(folder)
    tab.file.change({("well", "radius"): None})
    wp.fit(tab.file.load(), noise="white", seed=1, ess=100).save(folder.path("test-results/result.nc"))
    ask_for_the_yield(tab)
    assert "Fill in the marked fields" in tab.text
    tab.type("Radius of the well", "0.15")
    tab.press("Find the yield")
    assert "radius is taken as 0.15 m" in text_of(tab.download())


def test_a_step_test_and_a_constant_rate_test_are_fitted_together(folder):
    records.write_test(folder)
    tab = Tab(folder)
    tab.page.perform(tab.page.open, "/well")
    tab.drop(PW=records.steps())
    tab.go("Site")
    tab.choose("PW", "In the tested well")
    tab.file.change(
        {("test", "rate"): None, ("test", "steps"): records.STEPS, ("model",): "confined+well-loss"}
    )
    tab.go("Fit")
    tab.press("Fit together with other tests")
    tab.tick("test.toml")
    tab.press("Options")
    tab.type("Effective sample size", "100")
    tab.choose("Noise", "White")
    tab.press("Fit this model")
    tab.finish()
    result = wp.open_result(tab.file.results)
    assert len(result.tests) == 2 and result.model == "confined+well-loss"
    assert result.findings.estimates["well_loss"].median == pytest.approx(records.WELL_LOSS, rel=0.05)
    assert "Well losses and efficiency" in tab.current_text and "test.toml --seed 1 --model" in tab.text
    assert "Steps" in tab.all(models.RadioButtonGroup)[-1].labels
    written = (tab.file.results / "report.html").read_bytes()
    assert tab.download().read_bytes() == written
    tab.tick("test.toml")
    assert "the choice of tests" in tab.text and "Well losses" not in tab.current_text
    tab.tick("test.toml")
    tab.session.workspace.file("test.toml").change({("test", "rate"): "11 L/s"})
    tab.settle()
    assert "was made: the rates" in tab.text


def test_a_campaign_is_confirmed_by_eye_and_its_result_follows_the_list(folder, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "studies")
    import campaigns

    site = campaigns.write_campaign(tmp_path / "field", 7, 2)
    tab = Tab(folder)
    tab.drop_files({path.name: path.read_bytes() for path in site.table.parent.iterdir()})
    assert "6 of 6 tests will be fitted" in tab.text and len(tab.page.step.plot.plot.renderers) > 3
    for name in ("MW1-2", "MW1-3", "Next well", "MW2-3"):
        (tab.press if name == "Next well" else tab.tick)(name)
    tab.press("Next: Fit")
    tab.press("Fit the tests")
    tab.finish()
    assert "from 3 tests in 2 wells" in tab.current_text and tab.download().is_file()
    tab.go("Tests")
    tab.type("End", "700")
    tab.go("Fit")
    assert "from 3 tests" not in tab.current_text and tab.button("Download the report").disabled


def test_the_page_answers_while_a_record_is_being_read(folder, monkeypatch):
    records.write_test(folder)
    release, read, calls = threading.Event(), wp.read_record, []

    def slowly(**keys):
        calls.append(keys)
        assert release.wait(60)
        return read(**keys)

    tab = Tab(folder, "Report")
    tab.session.workspace.work = Work()
    monkeypatch.setattr(wp, "read_record", slowly)
    tab.page.perform(tab.session.go, "Data")
    tab.field("Name of the well").value = "North"
    assert "Reading the file" in tab.text and tab.file.get("observations", 0, "name") == "North"
    release.set()
    tab.settle()
    count = len(calls)
    tab.mark("Strike out", 600, 1200)
    tab.go("Site")
    tab.go("Data")
    assert "readings will be fitted" in tab.text and len(calls) == count
