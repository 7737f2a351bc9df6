"""What each step writes to the test file, judged by what the loader then reads."""

import numpy as np
import pytest
from app import records
from app.tab import Tab
from bokeh import models
from hypothesis import given
from hypothesis import strategies as st

import wellposed as wp
from wellposed.app.controls.plots import outline
from wellposed.app.steps.marks import Marks
from wellposed.app.testfile import lookup

pytestmark = pytest.mark.usefixtures("unsketched")


def finish(tab, *distances):
    """The test, once the values that stand open are given."""
    tab.file.change({("test", "rate"): records.RATE})
    tab.file.change({("observations", at, "distance"): value for at, value in enumerate(distances)})
    return tab.file.load()


def test_clicks_and_drags_choose_exactly_the_readings_under_them(folder):
    tab = Tab(folder)
    tab.drop(P30=records.levels())
    tab.choose("The readings are", "Water level")
    tab.mark("Window", 1500, 9000)
    assert "Set the start first" in tab.text
    tab.mark("Start", 1210)
    tab.mark("Static level", 1190)
    tab.mark("Window", 1330, 7230)
    tab.mark("Strike out", 2990, 3130)
    tab.mark("Strike out", 4190, 4210)
    tab.mark("Strike out", 4200)
    assert tab.file.get("test", "start") == records.START and "95 readings will be fitted" in tab.text
    with pytest.raises(wp.InputError):
        tab.file.load()  # The rate and the distance are open, and nothing stands in for them.
    (observation,) = finish(tab, 30).observations
    assert (observation.times / 60).tolist() == [m for m in range(3, 101) if not 30 <= m <= 32]
    assert observation.values == pytest.approx(records.theis(30, observation.times), abs=1e-4)


@given(
    st.lists(st.floats(0.01, 1e4), min_size=6, max_size=12),
    st.lists(st.floats(0, 1), min_size=4, max_size=4),
    st.sampled_from(["s", "min", "d"]),
)
def test_the_plot_and_the_loader_agree_on_any_drag(gaps, shares, unit):
    times = np.cumsum(gaps)
    table = {"times": (times / wp.convert(f"1 {unit}", "s")).tolist(), "time_unit": unit, "distance": 30}
    table["values"] = np.linspace(0.1, 1, len(times)).tolist()
    content = {"test": {"kind": "pumping", "rate": 0.01}, "observations": [table]}
    record = wp.read_record(**table)
    window, struck = (sorted(pair) for pair in (np.reshape(shares, (2, 2)) * times[-1] * 1.1).tolist())
    inside, out = ((record.times >= low) & (record.times <= high) for low, high in (window, struck))
    if inside.sum() < 2 or not out.any() or not (inside & ~out).any():
        return
    marks = Marks(record, content, 0)
    (table["window"],), table["exclude"] = marks.keeping(window).values(), [*marks.striking(struck).values()]
    assert ((marks.states(record.times) == 0) == inside & ~out).all()
    assert wp.build_test(**content).observations[0].times == pytest.approx(times[inside & ~out], rel=1e-9)


def test_struck_readings_stay_struck_when_the_start_moves(folder):
    tab = Tab(folder)
    tab.drop(
        P="Time (s),Drawdown (m)\n" + "".join(f"{t},{max(t - 30, 0) / 100}\n" for t in range(10, 110, 10))
    )
    tab.mark("Strike out", 65, 75)
    tab.mark("Start", 31)
    assert finish(tab, 30).observations[0].times.tolist() == [10, 20, 30, 50, 60, 70]


@given(st.integers(1, 5000), st.integers(1, 50), st.integers(0, 2**16))
def test_thinning_is_bounded_and_loses_no_spike(count, blocks, seed):
    values = np.random.default_rng(seed).normal(size=count + 7)
    kept = outline(values, 7, count + 7, blocks)
    assert len(kept) <= 2 * blocks + 2 and (kept[0], kept[-1]) == (7, count + 6)
    assert (values[kept].min(), values[kept].max()) == (values[7:].min(), values[7:].max())


@pytest.mark.parametrize(
    ("text", "question", "answer", "key", "value"),
    [
        ("Time (min),A (m),B (m)\n1,0.1,0.01\n2,0.2,0.02\n3,0.3,0.04\n", "Which column", "B", "column", None),
        (
            "Date,Drawdown (m)\n01/02/2024 09:00,0\n01/02/2024 09:05,0.2\n",
            "first in the dates",
            "month",
            "date_order",
            "month-first",
        ),
        ("Time (min);Drawdown (m)\n1;1,250\n2;1,375\n3;1,500\n", "decimal mark", "A comma", "decimal", ","),
    ],
)
def test_a_doubt_of_the_reader_becomes_a_choice(folder, text, question, answer, key, value):
    tab = Tab(folder)
    tab.drop(P=text)
    assert question in tab.text and tab.page.step.trace is None
    tab.press(answer)
    assert question not in tab.text and tab.page.step.trace is not None
    assert tab.file.get("observations", 0, key) == value or tab.page.step.trace.marks.record.label.startswith(
        answer
    )


def test_a_barometer_and_a_flow_meter_take_their_places(folder):
    tab = Tab(folder)
    stamps = [line.partition(",")[0] for line in records.levels().splitlines()[1:]]
    tab.drop(
        P30=records.levels(), air="Date and time,Pressure (m)\n" + "".join(f"{t},10.3\n" for t in stamps)
    )
    tab.choose("The readings are", "Water level")
    tab.mark("Start", 1200)
    tab.mark("Static level", 600)
    tab.press("air")
    tab.choose("The readings are", "Air pressure")
    tab.mark("Static level", 600)
    assert "air's weight" in tab.text and tab.file.get("observations", 0, "static_level") is None
    tab.drop(meter="Time (min),Rate (L/s)\n0,10\n100,10\n")
    tab.choose("The readings are", "The pump's rate")
    tab.file.change({("observations", 0, "distance"): 30})
    test = tab.file.load()
    (observation,) = test.observations
    assert test.forcing.rates[0] == 0.01
    assert observation.values == pytest.approx(records.theis(30, observation.times), abs=1e-4)


def test_bad_input_stands_beside_its_field_and_is_not_saved(folder):
    records.write_test(folder)
    tab = Tab(folder, "Site")
    before = tab.file.text()
    tab.type("Distance", "30 min")
    assert tab.field("Distance").css_classes == ["wrong"] and "wrong kind of unit" in tab.text
    assert tab.file.text() == before
    tab.type("Distance", "5 cm")
    assert "inside the pumped well" in tab.text
    assert [tab.field("Distance", at).css_classes for at in (0, 1)] == [["wrong"], []]
    tab.type("Distance", "31")
    assert tab.field("Distance").value == "31 m" and "inside the pumped well" not in tab.text


def test_the_site_form_writes_steps_layers_coordinates_and_other_wells(folder, monkeypatch):
    records.write_test(folder)
    tab = Tab(folder, "Site")
    tab.file.change({("observations", 1): None})
    tab.go("Site")
    tab.press("Add a change of rate")
    tab.type("From", "20 h", 1)
    tab.type("Pumping rate", "0", 1)
    tab.press("Divide it into layers")
    tab.type("Thickness", "8")
    tab.type("Thickness", "12 ft", 1)
    tab.choose("P30", "At coordinates")
    for title, text, index in (("x", "500000", 0), ("y", "100", 0), ("x", "500030", 1), ("y", "60", 1)):
        tab.type(title, text, index)
    tab.press("Other wells that pump")
    tab.press("Add a well")
    for title, text, index in (("x", "500200", -1), ("y", "0", -1), ("Pumping rate", "-2 L/s", -1)):
        tab.type(title, text, index)
    test = tab.file.load()
    assert (test.forcing.times.tolist(), test.forcing.rates.tolist()) == ([0, 72000], [0.01, 0])
    assert [layer.thickness for layer in test.aquifer.layers] == pytest.approx([8, 3.6576])
    assert test.observations[0].probe.distance == pytest.approx(50)
    assert test.other_wells[0].forcing.rates.tolist() == [-0.002]
    monkeypatch.undo()
    tab = Tab(folder, "Site")
    assert "Section through the site" in tab.markup and "Map of the site" in tab.markup


def test_the_curve_follows_the_slider_and_a_parameter_can_be_fixed_or_given_a_prior(folder):
    records.write_test(folder)
    tab = Tab(folder, "Explore")
    step = tab.page.step
    assert step.values == pytest.approx({"T": records.T, "S": records.S}, rel=0.1)
    tab.press("Semi-log")
    tab.tick("Derivative")
    tab.slide("S", np.log10(records.S))
    tab.slide("T", np.log10(records.T / step.exploration.unknowns["T"].size))
    drawn = step.plots[0].source.data
    assert drawn["ys"][1] == pytest.approx(records.theis(90, drawn["xs"][1] * 3600), abs=1e-5)
    tab.choose("mode S", "Fix")
    tab.choose("mode T", "Between")
    tab.type("to", "1e-5 m^2/s")
    assert "wrong" in tab.field("to").css_classes
    tab.type("to", "0.1 m^2/s")
    parameters = tab.file.load().parameters
    assert (parameters["S"], parameters["T"].low, parameters["T"].high) == pytest.approx((3e-4, 4e-4, 0.1))
    tab.choose("Model", "Leaky")
    assert tab.file.get("model") == "leaky" and list(step.sliders) == ["T", "S", "c"]


def test_the_derivative_levels_off_at_its_closed_form_through_a_recovery():
    times = np.append(np.geomspace(10, 1e5, 40), 1e5 + np.geomspace(10, 1e5, 40))
    values = records.theis(10, times) - np.where(
        times > 1e5, records.theis(10, np.abs(times - 1e5) + 1e-9), 0
    )
    test = wp.build_test(
        test={"kind": "pumping", "steps": [[0, records.RATE], [1e5, 0]]},
        observations=[{"distance": 10, "times": times, "values": values}],
    )
    exploration = wp.explore(test)
    for (curve,) in (exploration.readings, exploration.curves(T=records.T, S=records.S)):
        late = curve.derivative[(curve.equivalent_times > 1e3) & np.isfinite(curve.derivative)]
        assert len(late) > 20 and late == pytest.approx(records.RATE / (4 * np.pi * records.T), rel=0.005)


def test_later_steps_say_what_is_missing_and_lead_there(folder):
    tab = Tab(folder, "Fit")
    assert "no readings yet" in tab.text and not folder.tests()
    tab.drop(P30=records.sheet(30))
    tab.go("Explore")
    assert "Still to be given: rate, distance of P30" in tab.text
    tab.press("Go to Site")
    assert tab.field("Pumping rate").css_classes == ["wanted"]
    tab.go("Decide")
    assert "there is none yet" in tab.text


def test_unseen_boundaries_are_set_and_left_out_on_the_page(folder):
    records.write_test(folder)
    wp.fit(folder.path("test.toml"), noise="white", seed=1, ess=100).save(
        folder.path("test-results/result.nc")
    )
    tab = Tab(folder, "Decide")
    tab.press("Forecast")
    tab.type("For how long", "1 yr")
    tab.press("Set their chances")
    tab.type("A closed aquifer", "70")
    tab.press("Make the forecast")
    assert "add up to 110 %" in tab.text
    tab.type("One barrier", "0")
    tab.press("Make the forecast")
    assert "70 % for a closed aquifer" in tab.text and "for one barrier" not in tab.text
    assert "--unseen-boundaries 'closed 70 %, barrier 0 %'" in tab.text
    tab.press("Yield")
    tab.type("How far its level may fall", "10")
    tab.type("How long it must pump", "1 yr")
    tab.choose("Unseen boundaries, beyond the test's reach", "Left out")
    tab.press("Find the yield")
    assert "switched off" in tab.text and "--unseen-boundaries off" in tab.text


def test_a_tab_follows_edits_from_elsewhere_and_does_not_write_over_them(folder):
    records.write_test(folder)
    tab = Tab(folder)
    tab.file.change({("observations", 0): None})
    tab.press("Remove this well")
    assert (
        "changed elsewhere" in tab.text and lookup(tab.file.content(), ("observations", 0, "name")) == "P90"
    )
    assert tab.field("Name of the well").value == "P90"
    tab.press("Undo")
    assert tab.all(models.RadioButtonGroup)[1].labels == ["P30", "P90"]


def test_names_stay_text(folder):
    records.write_test(folder)
    tab = Tab(folder)
    tab.type("Name of the well", "<img src=x onerror=f()>")
    tab.go("Explore")
    assert "<img src=x onerror=f()>" in tab.text and "<img src=x" not in tab.markup


@pytest.mark.parametrize("step", ["Data", "Explore", "Fit"])
def test_no_step_reads_outside_the_folder(folder, step):
    records.write_test(folder)
    folder.path("P30.csv").rename(folder.root.parent / "P30.csv")
    folder.write("test.toml", folder.path("test.toml").read_text().replace("P30.csv", "../P30.csv"))
    tab = Tab(folder, step)
    assert "outside the folder" in tab.text and not tab.all(models.Plot)


def test_a_key_that_has_no_field_can_be_left_out(folder):
    records.write_test(folder)
    folder.write(
        "test.toml", folder.path("test.toml").read_text() + '[parameters]\n"offset[Renamed]" = 0.1\n'
    )
    tab = Tab(folder, "Explore")
    tab.press("Leave out offset[Renamed]")
    assert list(tab.page.step.sliders) == ["T", "S"]
