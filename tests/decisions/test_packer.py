"""Packer tests from their sheets: reading, the Lugeon value, the fit and the report. All are synthetic."""

import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import wellposed as wp
from wellposed.datasets.document import from_document, to_document
from wellposed.inference.assessment.data_checks import doubts_about
from wellposed.inference.classical.lugeon import pattern_of
from wellposed.report.sections import standard_sections

BARS = np.array([2.0, 4, 6, 4, 2])
BAR = 1e5 / 9806.65
ENDS = [10, 20, 30, 40, 50]
LITRE_A_MINUTE = 1e-3 / 60


def steps_of(heads, unit="bar"):
    return [[f"{10 * stage} min", f"{head} {unit}"] for stage, head in enumerate(heads)]


def flows_for(lugeons):
    """In L/min, over 5 m of hole."""
    return np.array(lugeons) * 5 * BARS / 10


def sheet(values=(4, 8, 12, 8, 4), times=ENDS, test=(), series=(), **keys):
    forcing = {"kind": "packer", "steps": steps_of(BARS), "gauge_height": 0} | dict(test)
    flow = {"name": "flow", "quantity": "rate", "time_unit": "min", "unit": "L/min"} | dict(series)
    return wp.build_test(
        **{"aquifer": {"thickness": 5}, "well": {"radius": 0.038}} | keys,
        test={key: value for key, value in forcing.items() if value is not None},
        observations=[flow | {"times": list(times), "values": list(values)}],
    )


def held(heads, unit):
    return {"kind": "constant-head", "steps": steps_of(heads, unit), "gauge_height": None}


def line_of(test):
    (line,) = wp.classical(test).lines
    return line


@pytest.mark.parametrize(
    ("lugeons", "pattern", "value"),
    [
        ([10, 10.5, 9.5, 10, 10], "laminar", 10),
        ([10, 8, 6, 8, 10], "turbulent", 6),
        ([2, 2.2, 6, 2.5, 2.1], "dilation", 2),
        ([0, 0, 3, 0, 0], "dilation", 0),
        ([4, 5, 7, 9, 11], "washout", 11),
        ([4, 4, 9, 9, 9], "washout", 9),
        ([11, 9, 7, 5, 4], "void filling", 4),
        ([4, 9, 4, 4, 4], "irregular", 5),
    ],
)
def test_houlsbys_patterns_and_their_values(lugeons, pattern, value):
    answer = wp.classical(sheet(flows_for(lugeons)))
    (line,) = answer.to_dict()["lines"]
    assert (line["method"], line["pattern"]) == ("Lugeon", pattern)
    assert [stage["lugeon"] for stage in line["stages"]] == pytest.approx(lugeons)
    assert line["estimates"]["lugeon"] == pytest.approx(value)
    assert answer.section().place == "answer" and not answer.section().warnings
    assert any("does not hold" in caution for caution in answer.cautions) == (pattern != "laminar")


@settings(max_examples=50)
@given(st.lists(st.floats(0, 100), min_size=5, max_size=5), st.sampled_from([0.25, 8]))
def test_a_pattern_does_not_depend_on_the_scale(lugeons, scale):
    values = np.round(lugeons, 2)
    pattern, value = pattern_of(BARS, values)
    assert pattern_of(BARS, scale * values) == (pattern, scale * value)
    assert values.min() - 1e-9 <= value <= values.max() + 1e-9


def test_stages_that_only_rise_name_no_cause():
    assert line_of(sheet([4, 8, 30], ENDS[:3])).pattern == "incomplete"


def test_every_way_to_write_a_sheet_gives_one_test():
    flows = flows_for([4] * 5)
    tests = [
        sheet(flows),
        sheet(-flows),
        sheet(flows, test={"steps": steps_of(100 * BARS, "kPa")}),
        sheet(flows, test={"steps": steps_of(14.5037738 * BARS, "psi")}),
        sheet(flows, test={"steps": steps_of(BARS - 1), "gauge_height": f"{BAR} m"}),
        sheet(-flows, test=held(-BAR * BARS, "m")),
        sheet(-flows, test=held(-BARS, "bar")),
    ]
    for test in tests:
        assert np.array(test.forcing.steps) == pytest.approx(
            np.column_stack([600 * np.arange(5), -BAR * BARS])
        )
        assert test.observations[0].values == pytest.approx(-flows * LITRE_A_MINUTE)
        assert line_of(test).estimates["lugeon"] == pytest.approx(4) and not test.warnings


def test_what_may_be_misread_is_warned_of():
    assert "gauge_height" in sheet(test={"gauge_height": None}).warnings[0]
    assert 'kind = "packer"' in sheet(test=held(BARS, "bar")).warnings[0]
    for run in (wp.classical, wp.fit):
        with pytest.raises(wp.InputError, match=r'wrong sign.*kind = "packer"'):
            run(sheet(test=held(-BARS, "bar")))
    early = sheet([4, 4, 8, 8, 12, 12, 8, 8, 4, 4], np.arange(0, 50, 5))
    assert [each.kind for each in doubts_about(early, early.observations[0])] == ["flow-before-stage"]
    stalled = sheet([4, 4, 8, 8, 12, 0, 8, 8, -1, 4], np.arange(5, 55, 5))
    assert [(each.kind, each.span) for each in doubts_about(stalled, stalled.observations[0])] == [
        ("no-flow", (1800, 1800))
    ]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"test": {"steps": [[0, 2], ["10 min", 4]]}}, "has no unit"),
        ({"test": {"steps": [[0, "2 bar"], [10, "4 bar"]]}}, "has no unit"),
        ({"test": {"steps": steps_of(-BARS)}}, "pressures are positive"),
        ({"test": {"steps": steps_of(BARS, "L/min")}}, "wrong kind of unit"),
        ({"test": {"steps": None}}, "pairs of a time and a pressure"),
        ({"test": {"steps": steps_of([0, 0])}}, "every head is 0"),
        ({"test": {"duration": "10 min"}}, "time of the shut-in"),
        ({"test": {"gauge_height": "-30 m"}}, "below the static level"),
        ({"test": held(BARS, "m") | {"drawdown": 2}}, "rate_factor"),
        ({"test": held(BARS, "m") | {"gauge_height": 2}}, "does not belong"),
        ({"times": [0, 10, 20, 30, 40]}, "before the first stage"),
        ({"test": {"steps": [[f"{end} min", "2 bar"] for end in ENDS]}}, "before the first stage"),
        ({"aquifer": {}}, "length of its interval"),
        ({"series": {"quantity": "volume", "unit": "L"}}, "meter goes back"),
        ({"series": {"quantity": "take", "unit": "L"}, "times": [0, 10, 20, 30, 40]}, "in no time"),
    ],
)
def test_a_bad_sheet_is_refused(keys, words):
    with pytest.raises(wp.InputError, match=words):
        sheet(**keys)


def test_takes_and_a_meter_give_the_same_flows(tmp_path):
    flows = np.repeat(flows_for([4] * 5), 2)
    totals = 1000 + np.append(0, np.cumsum(5 * flows))
    meter = {"quantity": "volume", "unit": "L"}
    # The meter runs on by 3 L while each pressure is set.
    restarted = np.concatenate([totals[2 * stage : 2 * stage + 3] + 3 * stage for stage in range(5)])
    path = tmp_path / "takes.csv"
    path.write_text("Time (min),Take (L)\n" + "".join(f"{5 + 5 * i},{5 * q}\n" for i, q in enumerate(flows)))
    tests = [
        sheet(5 * flows, np.arange(5, 55, 5), series={"quantity": "take", "unit": "L"}),
        sheet(totals, np.arange(0, 55, 5), series=meter),
        sheet(restarted, [0, 5, 10] * 5, series=meter | {"restarts": True}),
        wp.build_test(
            test={"kind": "packer", "steps": steps_of(BARS)},
            well={"radius": 0.038, "screen": [10, 15]},
            aquifer={"thickness": 40},
            observations=[{"quantity": "take", "file": str(path)}],
        ),
    ]
    for test in tests:
        (observation,) = test.observations
        assert observation.values == pytest.approx(-flows * LITRE_A_MINUTE) and observation.unit == "L/min"
        assert observation.times[2:4] == pytest.approx([600 + 300 / math.e, 600 + 1200 / math.e])
        assert line_of(test).estimates["lugeon"] == pytest.approx(4)


def test_stages_are_saved_corrected_and_shown():
    test = sheet(test={"duration": "1 h"})
    assert from_document(json.loads(json.dumps(to_document(test)))).forcing == test.forcing
    assert "steps" not in to_document(sheet(test=held([], "m") | {"steps": None, "drawdown": 2}))["test"]
    thin = sheet(test=held([1, 2, 3, 2, 1], "m"), aquifer={"thickness": 5, "jacob_correction": True})
    assert [head for _, head in thin.forcing.steps] == pytest.approx([0.9, 1.6, 2.1, 1.6, 0.9])
    assert "(4 bar net) from 10 min" in str(wp.check(test))
    assert [axes.get_title("left") for axes in wp.classical(test).plot().axes] == ["Lugeon", "Laminar"]


def test_five_steady_flows_fit_and_leave_the_storage_open():
    result = wp.fit(sheet([4.1, 8.0, 11.9, 8.1, 3.9]), seed=1, ess=100)
    estimates = result.findings.estimates
    assert not result.do_not_quote and estimates["T"].identified and not estimates["S"].identified
    assert "The Lugeon value is 4 (laminar)." in result.findings.notes
    assert "steady-flows" in [finding.kind for finding in result.findings.remarks]
    (section,) = standard_sections(result)
    assert "The fitted T is" in section.blocks[0] and "Houlsby (1976)" in section.methods


def test_a_steady_model_gives_thiems_t():
    test = sheet(aquifer={"thickness": 5, "outer_radius": 5}, model="confined+steady")
    result = wp.fit(test, lm_only=True, seed=1)
    thiem = 4 * LITRE_A_MINUTE * math.log(5 / 0.038) / (2 * math.pi * 2 * BAR)
    assert result.tree["least_squares"]["T"].values[0] == pytest.approx(thiem, rel=1e-4)
    assert line_of(test).estimates["T"] == pytest.approx(thiem, rel=1e-4) and not result.warnings


def test_a_steady_fit_says_why_it_gives_no_yield():
    test = sheet(aquifer={"thickness": 5, "outer_radius": 5}, model="confined+steady")
    result = wp.fit(test, noise="white", seed=1, ess=100)
    with pytest.raises(wp.InputError, match=r"Fit a model without \+steady"):
        wp.well_yield(result, available_drawdown=5, duration="1 yr")


def test_a_fit_recovers_transient_stages_and_cautions_against_dilation():
    times = np.arange(1.0, 51)
    flows = wp.predictor(sheet(times, times), "confined")(T=5e-6, S=2e-5)[0] / LITRE_A_MINUTE
    found = wp.fit(sheet(flows, times), lm_only=True, seed=1).tree["least_squares"]
    assert [found[name].values[0] for name in ("T", "S")] == pytest.approx([5e-6, 2e-5], rel=1e-3)
    dilated = wp.fit(sheet(flows_for([2, 2, 6, 2, 2])), lm_only=True, seed=1)
    assert any("does not hold across the stages" in warning for warning in dilated.warnings)
