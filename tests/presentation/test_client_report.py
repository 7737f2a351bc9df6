"""The report that a consultant hands in, on the synthetic readings of the licence template."""

import io
import os
import re
import shutil
from dataclasses import replace
from html import unescape
from pathlib import Path

import docx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image
from scipy.integrate import quad
from scipy.special import exp1

import wellposed as wp
from wellposed.datasets.templates import template
from wellposed.inference.classical.recovered import recovery_of
from wellposed.report.document import Document, Heading
from wellposed.report.word import document_docx
from wellposed.text.client import aquifer_sentences
from wellposed.text.sections import TextTable
from wellposed.text.setting import kind_words, stages_table
from wellposed.text.units import units_for

OWN_WORDS = '<script>x</script> & {{ 7 * 7 }} **not bold** "quoted"'
T, S, RESISTANCE, SKIN, WELL_LOSS = 240 / 86400, 3e-4, 900 * 86400, 2.0, 8000.0
"""What the template's readings were made with."""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A folder with the test file, and in `out` the result with a yield, and both reports."""
    folder = tmp_path_factory.mktemp("licence")
    Image.new("RGB", (2400, 800), "navy").save(folder / "logo.jpg")
    text = template("licence").replace('# logo = "logo.png"', 'logo = "logo.jpg"')
    (folder / "site.toml").write_text(text, "utf-8")
    result = wp.fit(folder / "site.toml", seed=1, ess=200)
    answer = wp.well_yield(result, "12 m", "20 yr", neighbours=[{"name": "OB2", "limit": "1.2 m"}])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("wellposed.api.results.presentation_files", lambda *_: {})
        answer.export(folder / "out")
    revised = text.replace('# conclusions = "What you recommend."', f"conclusions = '{OWN_WORDS}'")
    (folder / "site.toml").write_text(revised, "utf-8")
    wp.write_report(folder / "out", docx=True, text=folder / "site.toml")
    return folder, result, answer


def main_text(folder):
    page = (folder / "out" / "report.html").read_text("utf-8")
    main = page.partition("<body>")[2].partition('<section class="appendix">')[0]
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", main)).split())


def test_the_main_part_answers_first_and_in_words(site):
    folder, _, answer = site
    text = main_text(folder)
    order = [
        "a leaky aquifer",
        "The yield is",
        "Drawdown at OB2",
        "is 22 m thick",
        "Step 4 180 min 60 min 16 L/s",
    ]
    order += ["as they were read", "Recovered", "Transmissivity T", "Eden-Hazel", "Efficiency (%)", OWN_WORDS]
    assert re.search(".*".join(map(re.escape, order)), text)
    (named,) = re.findall(r"(?i)yield (?:is |of )?([\d.]+) L/s", text)
    assert 0.99 * answer.reliable < float(named) / 1000 <= answer.reliable
    assert not re.search(r"\+skin|R-hat|evidence|\[noise\]|unseen_boundaries", text)


def test_the_main_part_prints_on_at_most_six_pages(site, tmp_path):
    chromium = shutil.which("chromium")
    if not chromium and not os.environ.get("CI"):
        pytest.skip("needs Chromium")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        page.goto((site[0] / "out" / "report.html").as_uri())
        page.add_style_tag(content=".appendix { display: none; }")
        counts = [len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) for paper in ("A4", "Letter")]
    assert min(counts) >= 3 and max(counts) <= 6


def test_the_word_file_is_the_same_report_in_words_own_styles(site):
    folder = site[0]
    page = (folder / "out" / "report.html").read_text("utf-8")
    file = docx.Document(folder / "out" / "report.docx")
    headings = [each.text for each in file.paragraphs if each.style.name == "Heading 1"]
    assert headings == [unescape(each) for each in re.findall(r"<h2[^>]*>(.*?)</h2>", page)]
    captions = [each.text for each in file.paragraphs if each.style.name == "Caption"]
    labels = re.findall(r"<strong>((?:Figure|Table) A?\d+)\.", page)
    assert [each.partition(".")[0] for each in captions] == labels and "Figure A1" in labels
    assert len(file.inline_shapes) == page.count("<img") and len(file.tables) == page.count("<table") + 1
    assert OWN_WORDS in [each.text for each in file.paragraphs] and "<script" not in page
    storativity = next(
        row for table in file.tables for row in table.rows if row.cells[0].text == "Storativity"
    )
    assert float(storativity.cells[2].text) == pytest.approx(S, rel=0.1)


def test_later_answers_keep_the_authors_text_and_never_touch_an_edited_word_file(site, tmp_path, monkeypatch):
    folder, result, _ = site
    shutil.copytree(folder / "out", tmp_path / "out")
    word = tmp_path / "out" / "report.docx"
    png = (folder / "out" / "steps.png").read_bytes()
    monkeypatch.setattr(
        "wellposed.report._drawn", lambda document: {f"{each.name}.png": png for each in document.pictures}
    )
    wp.well_yield(result, "6 m", "1 yr").export(tmp_path / "out")
    said = " ".join(each.text for each in docx.Document(word).paragraphs)
    assert "within 6 m" in said and OWN_WORDS in said and OWN_WORDS in main_text(tmp_path)
    assert wp.open_result(tmp_path / "out").identity == result.identity
    word.write_bytes(b"edited")
    result.export(tmp_path / "out")
    with pytest.raises(wp.InputError, match=r"report\.docx is in the way"):
        wp.write_report(tmp_path / "out", docx=True)
    with pytest.raises(wp.InputError, match="the result is of 'licence-example'"):
        wp.write_report(tmp_path / "out", text=replace(result.tests[0], name="another"))
    assert word.read_bytes() == b"edited"


def test_the_step_tests_intervals_hold_hantush_and_jacobs_values(site):
    (found,) = site[1].to_dict()["step_tests"]
    radius = 0.15
    u = radius**2 * S / (4 * T * 3600)
    leak = radius**2 / (4 * T * RESISTANCE)
    well_function = quad(lambda x: np.exp(-np.exp(x) - leak * np.exp(-x)), np.log(u), 5)[0]
    linear = (well_function + 2 * SKIN) / (4 * np.pi * T)
    assert found["time"] == 3600 and found["B"]["low"] < linear < found["B"]["high"] < 1.1 * found["B"]["low"]
    assert found["C"]["low"] < WELL_LOSS < found["C"]["high"] < 1.25 * found["C"]["low"]
    for step in found["steps"]:
        assert (
            step["efficiency"]["low"]
            < linear / (linear + WELL_LOSS * step["rate"])
            < step["efficiency"]["high"]
        )


def test_a_step_test_without_well_loss_claims_no_efficiency(site):
    result = wp.fit(site[1].tests[0], "leaky+skin", lm_only=True)
    (found,) = result.to_dict()["step_tests"]
    assert found["C"] is None and found["steps"][0]["efficiency"] is None
    assert "fit +well-loss" in str(result) and "Efficiency (%)" not in str(result)


def test_a_comparison_names_its_doubt(compared):
    def said(confined):
        scores = [
            replace(score, probability=confined if score.model == "confined" else 1 - confined)
            for score in compared.ranking.scores
        ]
        copy = replace(compared)
        vars(copy)["ranking"] = replace(compared.ranking, scores=tuple(scores))
        return " ".join(aquifer_sentences(copy))

    assert said(0.001).endswith(" a leaky aquifer.") and "confined" not in said(0.001)
    assert "of a confined aquifer (60 %). They do not rule out a leaky aquifer (40 %)." in said(0.6)


def dipped(times, depths, **keys):
    well = {"name": "P", "distance": 30, "times": times, "values": depths, "quantity": "depth-to-water"}
    steps = [["0 s", "100 gpm"], ["2 h", 0]]
    return wp.build_test(
        test={"kind": "pumping", "steps": steps}, observations=[well | {"static_level": 5} | keys]
    )


def test_the_share_recovered_is_theis():
    times = np.concatenate([np.geomspace(60, 7200, 10), 7200 + np.geomspace(60, 72_000, 30)])

    def theis(elapsed):
        return np.where(elapsed > 0, exp1(9 / np.maximum(elapsed, 1e-9)), 0.0)

    drawdown = theis(times) - theis(times - 7200)
    test = dipped(times, 5 + drawdown)
    found = recovery_of(test, test.observations[0])
    assert found.share == pytest.approx(
        1 - np.log(1.1) / exp1(9 / 7200), rel=1e-4
    ) and found.after == pytest.approx(72_000)
    assert found.mostly_after == pytest.approx(times[10:][drawdown[10:] < 0.1 * drawdown[9]][0] - 7200)
    for unknown in (dipped(times, 5 + drawdown, offset=True), dipped(times[10:], 5 + drawdown[10:])):
        assert recovery_of(unknown, unknown.observations[0]) is None
    assert kind_words(test) == "a constant-rate test with recovery"
    assert stages_table([test], units_for([test], "si")).rows[0] == [
        "Constant rate",
        "0 h",
        "2 h",
        "100 gpm (0.006309 m³/s)",
    ]


def test_the_hydrograph_keeps_what_the_fit_leaves_out():
    times = np.arange(-600.0, 9000.0)
    depths = 5 + np.log1p(np.clip(times, 0, 7200) / 60) - np.log1p(np.maximum(times - 7200, 0) / 60)
    depths[5000] = 40.0
    (observation,) = dipped(times, depths, window=["1 s", "3000 s"]).observations
    raw = observation.hydrograph
    assert len(raw.times) < 1300 and raw.count == len(times) and raw.static == 5
    assert raw.times[[0, -1]].tolist() == [-600, 8999] and raw.values.max() == 40
    np.testing.assert_array_equal(raw.values, depths[(raw.times + 600).astype(int)])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"logo": "missing.png"}, r"report\.logo.*no such file"),
        ({"logo": "logo.svg"}, r"report\.logo.*PNG or JPEG"),
        ({"logo": "cut.png"}, r"report\.logo.*not a whole"),
        ({"aquifer_top": 26}, r"report\.aquifer_top.*needs a unit"),
        ({"rest_level": "3 m"}, r"report\.aquifer_top.*missing"),
        ({"aquifer_top": "9 m", "rest_level": "3 m", "pump_intake": "2 m"}, "below the rest level"),
    ],
)
def test_a_bad_logo_or_depth_is_refused(keys, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "logo.svg").write_text("<svg/>")
    Image.effect_noise((60, 60), 50).save("whole.png")
    (tmp_path / "cut.png").write_bytes((tmp_path / "whole.png").read_bytes()[:500])
    with pytest.raises(wp.InputError, match=message):
        wp.build_test(
            test={"kind": "pumping", "rate": 1}, observations=[{"distance": 1, "times": [1]}], report=keys
        )


@settings(max_examples=8, derandomize=True, deadline=None)
@given(st.text(st.characters(codec="utf-8"), min_size=1, max_size=30))
def test_any_text_comes_back_from_word(text):
    text = f"{text} 3e-4\x00"
    blocks = [Heading(text), text, TextTable([text], "l", [[text]], caption=text)]
    file = docx.Document(io.BytesIO(document_docx(Document(text, blocks), {})))
    expected = re.sub("[\x00-\x08\x0b-\x1f\x7f-\x9f\ufffe\uffff]", "?", text)
    assert file.tables[0].cell(1, 0).text == expected and expected in [each.text for each in file.paragraphs]


def test_format_5_keeps_the_text_the_raw_record_and_the_stages():
    folder = Path(__file__).parents[1] / "fixtures" / "format-5"
    result = wp.open_result(folder / "result.nc")
    (test,) = result.tests
    assert test.authorship.paragraphs == {"introduction": "As fitted."} and test.began.startswith(
        "2026-05-11"
    )
    assert result._authorship.paragraphs == {"introduction": "As revised."}
    assert result._authorship.logo.startswith(b"\x89PNG") and result._authorship.depths["aquifer_top"] == 12
    assert test.observations[0].hydrograph.values[0] == 5.232 and test.observations[0].hydrograph.static == 5
    steps = wp.open_result(folder / "packer.nc").tests[0].forcing.steps
    assert len(steps) == 5 and steps[2] == pytest.approx((1200, -6 - 6e5 / 9806.65))
