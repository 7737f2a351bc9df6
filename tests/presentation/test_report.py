import csv
import io
import re
from dataclasses import replace
from html.parser import HTMLParser

import pandas as pd
import pytest

import wellposed as wp
from wellposed.forward.tops import TOPS
from wellposed.inference.assessment.findings import Check
from wellposed.report import index_html
from wellposed.report.folder import presentation_files
from wellposed.report.references import cited_in
from wellposed.text.sections import Section, TextTable


class Page(HTMLParser):
    """The tags, the addresses and the text of a page."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.addresses, self.ids, self.text = set(), [], [], ""
        self.feed(html.decode() if isinstance(html, bytes) else html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]
        self.ids += [value for name, value in attributes if name == "id"]

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def files(fitted):
    return presentation_files(fitted)


def test_the_report_needs_no_other_file(files):
    page = Page(files["report.html"])
    assert all(address.startswith(("data:", "#")) for address in page.addresses)
    assert {address[1:] for address in page.addresses if address[0] == "#"} <= set(page.ids)
    assert not re.search(r"url\(|@import", page.text) and not page.tags & {"script", "iframe", "b"}
    assert "<b>site</b>" in page.text and "Synthetic data" in page.text


def test_the_answer_and_the_cautions_come_first_and_the_sampler_last(files):
    figures = [
        "well",
        "hydrograph",
        "fit",
        "derivative",
        "residuals",
        "classical",
        "prior-posterior",
        "corner",
        "predictive",
    ]
    figures += ["trace", "rank"]
    ids = Page(files["report.html"]).ids
    assert ids[:2] == ["answer", "cautions"] and ids.index("appendix") < ids.index("checklist")
    assert ids[-4:] == ["methods", "sampler", "figure-trace", "figure-rank"]
    assert [name.removeprefix("figure-") for name in ids if name.startswith("figure-")] == figures
    for name in figures:
        assert files[f"{name}.png"].startswith(b"\x89PNG") and files[f"{name}.pdf"].startswith(b"%PDF")


def test_every_citation_has_its_reference(files):
    methods = Page(files["report.html"]).text.rpartition("Methods")[2].partition("References")[0]
    for text in (methods, *(top.source for top in TOPS.values())):
        years = re.findall(r"[\w.] \(?((?:19|20)\d\d)\b", text)
        assert years and sorted(years) == sorted(re.search(r"\((\d{4})\)", r)[1] for r in cited_in(text))


def test_names_stay_text_in_the_page_and_the_tables(awkward_test):
    result = wp.fit(awkward_test, seed=1, lm_only=True)
    files = presentation_files(result)
    for page in (Page(files["report.html"]), Page(result._repr_html_())):
        assert not page.tags & {"script", "b"} and "<b>site</b> & $" in page.text
    assert all(o.name in Page(files["report.html"]).text for o in awkward_test.observations)
    rows = list(csv.reader(io.StringIO(files["summary.csv"].decode())))
    assert "offset[=1+1]" in [row[0] for row in rows] and not any(row[0].startswith("=") for row in rows)
    assert r"offset{[}\$x\_\${]}" in files["summary.tex"].decode()


def test_a_comparison_shows_each_model(compared):
    files = presentation_files(compared)
    page = Page(files["report.html"])
    assert {"figure-models", "figure-best-fit", "figure-corner-1"} <= set(page.ids)
    assert ("figure-corner-2" in page.ids) == (compared.ranking.scores[1].probability >= 0.05)
    assert compared.ranking.conclusions[0] in page.text and {"averaged.csv", "averaged.tex"} <= set(files)
    assert compared.ranking.conclusions[0] in Page(compared._repr_html_()).text


def test_the_title_block_and_a_section_stand_on_the_opening_pages_as_text(made):
    well = {"distance": 10, "times": [60, 600, 6000, 60_000]}
    test = made({"kind": "pumping", "rate": 1e-3}, [well], project={"name": "<b>Weir</b>", "analyst": "AB"})
    table = TextTable(["Rate"], "l", [["<b>7 L/s</b>"]])
    section = Section(
        "own", "Yield", ["<b>Enough</b>", table], "answer", ["<b>Short</b>"], files={"own.csv": b""}
    )
    files = presentation_files(wp.fit(test, lm_only=True), [section])
    page = Page(files["report.html"])
    assert page.ids[page.ids.index("figure-fit") :][1:3] == ["own", "appendix"] and "b" not in page.tags
    words = [
        "<b>Weir</b>",
        "AnalystAB",
        "transmissivity is",
        "<b>Short</b>",
        "<b>7 L/s</b>",
        "Parameter",
    ]
    assert re.search(".*".join(words), page.text, re.DOTALL) and "own.csv" in files


def test_a_note_leaves_values_quotable_and_a_failure_does_not(fitted):
    def verdict(*checks):
        result = replace(fitted)
        vars(result)["findings"] = replace(fitted.findings, checklist=checks, warnings=())
        return str(result), Page(result._repr_html_()).text

    loose, wrong = (
        Check("Fixed", False, "Kz is loose.", "note"),
        Check("Follows", False, "It is off.", "stop"),
    )
    for text in verdict(loose):
        assert "may be quoted, with one note" in text and "FAIL" not in text and "Kz is loose." in text
    for text in verdict(loose, wrong):
        assert "Do not quote these values: the fit fails 1 of its 2" in text and text.count("FAIL") == 1


def test_the_index_links_only_within_its_folder():
    row = {"name": "<script>", "model": "confined", "status": "done", "message": "<b>", "rmse": 0.1}
    page = Page(index_html(pd.DataFrame([row | {"folder": "javascript:alert(1)", "T": 1e-3}])))
    assert "javascript%3Aalert%281%29/report.html" in page.addresses
    assert not page.tags & {"script", "b"} and "<script>" in page.text
