"""The two answers and why they differ, limits in place of medians, and advice that suits the test."""

import html
import json
import re
from pathlib import Path

import numpy as np
import pytest
from builders import TIMES, S, T, pumping, series, theis

import wellposed as wp
from wellposed.inference.assessment.findings import Finding
from wellposed.inference.noise.models import NOISE_MODELS
from wellposed.text.advice import kind_of, remedy
from wellposed.text.findings import worded_difference
from wellposed.text.terminal import describe_batch, describe_result
from wellposed.text.wording import FIELD_ANSWER, TEXTBOOK_ANSWER

FIXTURES = Path(__file__).parents[1] / "fixtures"
SLUG = {"test": {"kind": "slug", "displacement": 1}, "well": {"radius": 0.1, "casing_radius": 0.1}}


def flat(text):
    return " ".join(str(text).split())


@pytest.fixture(scope="module")
def tight():
    """A leaky model of an aquifer that does not leak."""
    return wp.fit(pumping(), "leaky", seed=1, ess=200)


def test_both_answers_are_labelled_everywhere(tight, tmp_path):
    tight.export(tmp_path)
    report = (tmp_path / "report.html").read_text("utf-8")
    for text in (str(tight), tight._repr_html_(), report):
        assert 0 <= text.index(FIELD_ANSWER) < text.index(TEXTBOOK_ANSWER)
        assert tight.difference.text in flat(html.unescape(text))
        assert re.search(r"the aquitard resistance is more than \S+ s", flat(text))
    assert re.search(r"\\multicolumn\{3\}\{r\}\{more than", (tmp_path / "summary.tex").read_text("utf-8"))
    content = json.loads(json.dumps(tight.to_dict()))
    assert content["answers"] == {"posterior": FIELD_ANSWER, "least_squares": TEXTBOOK_ANSWER}
    assert content["difference"]["text"] == tight.difference.text
    reopened = wp.open_result(tmp_path)
    assert reopened.to_dict() == tight.to_dict() and str(reopened) == str(tight)


def test_one_limit_has_no_median_but_in_the_data(tight):
    (row,) = (line for line in str(tight).splitlines() if line.startswith("c  "))
    assert re.match(r"c s – more than \S+ s data, on one side", flat(row))
    found = tight.to_dict()["posterior"]["c"]
    assert found["more_than"] < found["high"] and found["less_than"] is None and found["median"] > 0
    in_days = tight.in_units("metric").summary(si=False).loc["c"]
    assert in_days.more_than == pytest.approx(found["more_than"] / 86_400)


def test_the_parameters_of_the_noise_are_folded_away(tight):
    assert "sigma" in tight.summary().index
    assert "sigma" not in str(tight) and "sigma" in describe_result(tight, noise=True)
    shown, folded = tight._repr_html_().split("<details><summary>The noise&#39;s own parameters")
    assert ">sigma<" not in shown and ">sigma<" in folded.split("</details>")[0]


def test_answers_that_agree_need_no_sentence():
    result = wp.fit(pumping(), noise="white", seed=1, ess=200)
    assert result.to_dict()["difference"] is None
    assert "Answer with white noise" in str(result) and "answers differ" not in str(result)


def test_least_squares_alone_gives_the_textbook_answer():
    result = wp.fit(pumping(), lm_only=True, seed=1)
    assert result.to_dict()["answers"] == {"least_squares": TEXTBOOK_ANSWER}
    assert TEXTBOOK_ANSWER in str(result) and FIELD_ANSWER not in str(result)


def test_the_key_that_is_named_brings_the_answers_together():
    """The level falls by itself, which the textbook takes for a lower T."""
    wells = [series(distance) for distance in (30, 90)]
    wells = [well | {"values": well["values"] + 6e-6 * TIMES} for well in wells]
    noise = {"trend": "1 m/d"}
    result = wp.fit(pumping(*wells, noise=noise), seed=1, ess=200)
    found = result.difference
    assert (found.kind, found.suspects[0]) == ("least-squares-apart", "trend")
    assert "for a background trend" in found.text and "trend = false" in found.text
    off = dict.fromkeys(found.labels["keys"].split(), False)
    without = wp.fit(pumping(*wells, noise=off), seed=1, ess=200)

    def gap(fit):
        row = fit.summary().loc["T"]
        return abs(np.log(row["median"] / row.least_squares))

    assert gap(without) < 0.75 * gap(result)


def test_a_prior_that_pulls_is_named():
    prior = {"prior": "log-normal", "median": 2 * S, "factor": 1.02}
    found = wp.fit(pumping(parameters={"S": prior}), noise="white", seed=1, ess=200).difference
    assert (found.cause, found.suspects) == ("stated-prior", ("S",))


def test_the_keys_of_the_background_are_given_as_one():
    finding = Finding(
        "least-squares-apart",
        names=("c",),
        labels={"keys": "trend daily weather"},
        cause="mostly-allowance",
        suspects=("trend",),
    )
    assert "set background_removed = true under [noise]" in worded_difference(finding, [pumping()]).text


def test_a_comparison_gives_both_answers_and_the_limit():
    comparison = wp.compare(pumping(), ["confined", "leaky"], seed=1, ess=200, cross_validation="none")
    for text in (str(comparison), comparison._repr_html_()):
        assert FIELD_ANSWER in text and TEXTBOOK_ANSWER in text and "more than" in text
    content = comparison.to_dict()
    assert content["answers"] == {"averaged": FIELD_ANSWER, "least_squares": TEXTBOOK_ANSWER}
    assert content["least_squares"] == comparison.best.to_dict()["least_squares"]
    limit = comparison.results["leaky"].findings.estimates["c"].more_than
    assert content["averaged"]["c"]["more_than"] == limit


def test_a_batch_quotes_no_storage_from_the_pumped_well(tmp_path):
    alone = pumping(
        {"times": TIMES, "values": series(30)["values"] + 1.8}, name="alone", well={"radius": 0.1}
    )
    table = wp.batch([alone, pumping()], tmp_path, noise="white", seed=1, ess=100, workers=1, reports=False)
    first, second = describe_batch(table).splitlines()[-2:]
    assert "inseparable from skin" in first and "inseparable" not in second
    assert (tmp_path / "index.html").read_text("utf-8").count("inseparable from skin") == 2  # S and Ss


def test_dalem_has_a_lower_limit_beside_the_books_value(field):
    result = wp.fit("dalem", seed=1)
    text = flat(result)
    assert re.search(r"the aquitard resistance is more than \d+ d\.", text)
    assert "the aquitard resistance is 330 d" in text
    assert "c" in result.difference.names and "under [noise]" in result.difference.text


def test_a_slug_test_is_not_told_to_pump():
    test = pumping({"times": np.geomspace(1, 300, 25)}, **SLUG)
    record, _ = wp.synthesize(test, "confined", noise="correlated", seed=1, T=T / 10, S=S, sigma=0.003)
    advice = wp.fit(record, seed=1, ess=100).advice
    every = [remedy(term.source, kind_of([test])) for term in NOISE_MODELS["field"]]
    assert advice and not re.search("Pump for|flow meter|pump's log", " ".join([*advice, *every]))
    assert remedy("heterogeneity", kind_of([pumping()])).startswith("Pump for longer")


@pytest.mark.parametrize(
    ("model", "suggested", "present"),
    [("confined", "leakage", "barrier"), ("leaky", "stream", "leakage")],
)
def test_a_misfit_suggests_only_what_the_model_lacks(model, suggested, present):
    river = series(30) | {"values": series(30)["values"] - theis(TIMES, 300)}
    fixed = {"T": T} | ({"c": 1e10} if model == "leaky" else {})
    result = wp.fit(pumping(river, parameters=fixed), model, lm_only=True, seed=1)
    (misfit,) = (check for check in result.findings.checklist if check.kind == "misfit")
    assert suggested in misfit.detail and present not in misfit.detail


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("*/*.nc")), ids=lambda path: path.name)
def test_a_stored_result_gives_both_answers(path):
    result = wp.open_result(path)
    is_sampled = path.name != "packer.nc"  # That one holds least squares alone.
    assert len(result.to_dict()["answers"]) == (2 if is_sampled else 1)
    assert TEXTBOOK_ANSWER in str(result)
