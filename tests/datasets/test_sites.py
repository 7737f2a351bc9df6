"""The keys that describe a real site: layers, a map, other wells, and the words around them."""

import datetime
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from round_trip import assert_same, reopened

from wellposed.datasets.loading import build_test, load
from wellposed.datasets.testfile import schema
from wellposed.forward.errors import InputError

READINGS = {"times": [60.0, 600.0, 6000.0], "values": [0.1, 0.2, 0.3]}
PUMPING = {"kind": "pumping", "rate": "5 L/s"}
LAYERS = [
    {"name": "sand", "thickness": "0.1 m"},
    {"name": "clay", "thickness": "0.2 m", "aquitard": True},
    {"name": "gravel", "thickness": "10 ft"},
]
OTHER = {"name": "B", "x": 100, "y": 0, "rate": "-1 L/s"}
PULSE = {"kind": "pulse", "displacement": "98.0665 kPa"}


def site(observation=None, **tables):
    observations = [{"name": "P", **READINGS, **({"x": 30, "y": 40} if observation is None else observation)}]
    return build_test(**{"test": PUMPING, "observations": observations} | tables)


def test_whole_site_is_read_and_survives_saving():
    test = build_test(
        project={"name": "Supply <1>", "date": datetime.date(2024, 5, 14)},
        site={"aquifer": "Leaky", "river": True},
        report={"units": {"set": "US", "T": "gpd/ft"}},
        test=PUMPING | {"start": "2024-05-14 09:00"},
        layers=LAYERS,
        well={"x": "1 km", "y": 500, "radius": 0.1, "pack_radius": "6 in", "screen": "gravel"},
        other_wells=[
            {"name": "B", "x": 1000, "y": 400, "radius": 0.2, "screen": "sand"}
            | {"steps": [["2024-05-14 08:00", "2 L/s"], ["1 h", 0]]},
            {"name": "C", "x": 0, "y": 0, "screen": "sand", "amplitude": "1 L/s", "period": "1 min"},
            {"name": "D", "x": 9, "y": 9, "screen": "sand", "record": {"times": [-9, 5], "rates": [0, 1]}},
        ],
        parameters={"c[clay]": "100 d", "T[sand]": {"prior": "log-uniform", "low": "1 m^2/d", "high": 1}},
        observations=[
            {"name": "P", "x": 970, "y": 540, "screen": [0, 0.3], **READINGS},
            {"name": "B", "times": [1]},
            {"name": "own", "x": 1000, "y": "0.5 km", "transducer_depth": "2 m", "times": [1]},
        ],
    )
    assert (test.project, test.site.aquifer) == ({"name": "Supply <1>", "date": "2024-05-14"}, "leaky")
    assert test.report_units == {"set": "us", "T": "gpd/ft"}
    assert_allclose([test.aquifer.thickness, *test.well.screen], [3.348, 0.3, 3.348])
    assert (test.parameters["c[clay]"], test.units["T[sand]"]) == (8.64e6, "m^2/d")
    piezometer, neighbour, own = test.setup.probes
    assert (piezometer.distance, piezometer.angle) == pytest.approx((50, math.pi - math.atan(4 / 3)))
    assert piezometer.screen[1] == test.well.screen[0]  # 0.3 is moved onto the layer's base, 0.1 + 0.2.
    assert (neighbour.distance, neighbour.screen, own.distance) == (100, (0, 0.1), None)
    stepped, oscillating, recorded = (other.forcing for other in test.setup.other_wells)
    assert (stepped.times.tolist(), oscillating.period, recorded.times[0]) == ([-3600, 3600], 60, -9)
    assert_same(test, reopened(test))


def test_pulse_is_a_slug_in_the_storage_of_compressed_water():
    test = site(
        {}, test=PULSE, well={"radius": 0.067, "shut_in_volume": 1.59, "compressibility": "2.723e-6 1/kPa"}
    )
    assert (test.forcing.displacement, test.well.storage) == pytest.approx((10, 1.59 * 2.723e-9 * 9806.65))
    assert_same(test, reopened(test))


@pytest.mark.parametrize(
    ("tables", "key", "words"),
    [
        ({"observation": {"x": 1}}, "observations[P].y", "both x and y"),
        ({"observation": {"x": 1, "y": 2, "distance": 3}}, "observations[P].distance", "Keep one"),
        ({"observation": {"x": 512345, "y": 5412345}}, "observations[P].x", "same grid"),
        (
            {"observation": {"x": 9.0003, "y": 48.5}, "well": {"x": 9, "y": 48.5}},
            "observations[P].x",
            "degrees",
        ),
        ({"observation": {"distance": 9}, "other_wells": [OTHER]}, "observations[P].angle", "not enough"),
        (
            {"observation": {"distance": 9}, "model": "confined+horizontal-anisotropy"},
            "observations[P].angle",
            "dir",
        ),
        (
            {"observation": {"x": 100, "y": 0}, "other_wells": [OTHER]},
            "other_wells[B].radius",
            "needs a radius",
        ),
        ({"observation": {"distance": 9, "transducer_depth": 1}}, "observations[P].transducer_depth", "only"),
        ({"observation": {"distance": "9 s"}}, "observations[P].distance", "wrong kind"),
        ({"observation": {"distanse": 9}}, "observations[P].distanse", "Did you mean"),
        ({"other_wells": [OTHER, OTHER]}, "other_wells[B].name", "two are named"),
        ({"other_wells": [OTHER | {"x": 0}]}, "other_wells[B].x", "go in [test]"),
        ({"other_wells": [OTHER | {"period": 60}]}, "other_wells[B].rate", "twice"),
        ({"other_wells": [OTHER | {"rate": None}]}, "other_wells[B].rate", "one of rate"),
        (
            {"other_wells": [OTHER | {"rate": {"prior": "normal", "mean": 1, "sd": 1}}]},
            "other_wells[B].rate",
            "no prior",
        ),
        ({"other_wells": OTHER}, "other_wells", "two pairs of brackets"),
        ({"layers": LAYERS, "parameters": {"T": 1}}, "parameters.T", '"T[sand]"'),
        ({"layers": LAYERS, "parameters": {"Kr[snad]": 1}}, "parameters.Kr[snad]", "'sand'"),
        (
            {"layers": LAYERS, "parameters": {"Kz[clay]": 1, "c[clay]": 1}},
            "parameters.c[clay]",
            "same property",
        ),
        ({"layers": LAYERS, "aquifer": {"thickness": 9}}, "aquifer.thickness", "layers give"),
        ({"layers": LAYERS, "well": {"screen": "gravle"}}, "well.screen", "'gravel'"),
        ({"layers": [LAYERS[0] | {"Kr": 1}]}, "layers[sand].Kr", '"Kr[NAME]"'),
        ({"layers": [LAYERS[0] | {"thickness": 0}]}, "layers[sand].thickness", "greater than 0"),
        ({"layers": LAYERS[1:2]}, "layers", "every layer"),
        ({"layers": LAYERS[:1] * 101}, "layers", "limit of 100"),
        ({"parameters": {"Kr[sand]": 1}}, "parameters.Kr[sand]", "[[layers]]"),
        ({"parameters": {"major_axis": 30}}, "parameters.major_axis", '"30 deg"'),
        ({"test": PULSE, "well": {"radius": 0.1}}, "well.shut_in_volume", "volume of water"),
        ({"well": {"shut_in_volume": 1, "casing_radius": 1}}, "well.casing_radius", "Keep one"),
        ({"well": {"radius": 0.1, "pack_radius": 0.05}}, "well.pack_radius", "exceed"),
        ({"test": PUMPING | {"duration": "1 h"}}, "test.duration", "step to 0"),
        ({"aquifer": {"jacob_correction": True}}, "aquifer.jacob_correction", "thickness"),
        ({"aquifer": {"jacob_correction": True, "thickness": 0.3}}, "observations[P]", "would empty"),
        ({"report": {"units": "imperial"}}, "report.units", '"us"'),
        ({"report": {"units": {"T": "m/d"}}}, "report.units.T", "wrong kind"),
        ({"site": {"material": "granite"}}, "site.material", "rock, sediment"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_fault_has_its_key_and_its_mend(tables, key, words):
    with pytest.raises(InputError) as refusal:
        site(**tables)
    assert (refusal.value.key, words in str(refusal.value)) == (key, True), str(refusal.value)


def test_defaults_that_could_mislead_are_noted():
    notes = " ".join(site(layers=LAYERS).notes)
    assert all(words in notes for words in ("at 0, 0", "open to every layer", "mean over every layer"))


@given(st.floats(0.5, 20.0), st.floats(1e-3, 0.95))
def test_jacob_correction_turns_dupuit_into_thiem(thickness, share):
    """In steady flow b² - h² grows with ln(R / r), and a corrected drawdown is that over 2 b."""
    logarithms = np.array([0.2, 0.5, 1.0]) * share
    drawdown = thickness * (1 - np.sqrt(1 - logarithms))
    aquifer = {"thickness": thickness, "jacob_correction": True}
    test = reopened(site({"distance": 9, "values": drawdown}, aquifer=aquifer))
    assert_allclose(test.observations[0].values, thickness * logarithms / 2)
    assert_allclose(test.actual_drawdown(test.observations[0].values), drawdown)
    assert test.modelled_drawdown(drawdown[0]) == pytest.approx(test.observations[0].values[0])


@pytest.mark.parametrize(
    ("test", "key", "in_seconds"),
    [
        ({"kind": "pumping", "steps": [[0, 1], [60, 2]]}, "steps", [[0, 1], [3600, 2]]),
        ({"kind": "pumping", "steps": [[0, 1], ["240", 0]]}, "steps", [[0, 1], [14400, 0]]),
        ({"kind": "pumping", "rate": 1, "start": 10}, "start", 600),
        ({"kind": "constant-head", "drawdown": 1, "duration": 60}, "duration", 3600),
        ({"kind": "oscillatory", "amplitude": 1, "period": 20}, "period", 1200),
    ],
)
def test_bare_time_is_refused_unless_only_seconds_make_sense(test, key, in_seconds):
    minutes = np.arange(12.0, 180.0, 2.0)
    readings = {"distance": 9, "time_unit": "min", "times": minutes, "values": 1e-3 * minutes}
    with pytest.raises(InputError, match=r"has no unit, and the readings of P are in min") as refusal:
        site(readings, test=test, well={"radius": 0.1})
    assert refusal.value.key == f"test.{key}"
    assert (
        site(readings, test=test | {key: in_seconds}, well={"radius": 0.1}).observations[0].time_unit == "min"
    )


def test_limit_on_steps_is_exact(tmp_path, monkeypatch):
    monkeypatch.setattr(schema, "MAX_STEPS", 5)
    steps = [[time, 1] for time in range(6)]
    assert len(site(test={"kind": "pumping", "steps": steps[:5]}).forcing.times) == 5
    with pytest.raises(InputError, match="6 steps are over the limit of 5"):
        site(test={"kind": "pumping", "steps": steps})
    assert len(schema.parse(f"steps = {steps[:5]} # [5, 1]\ncredit = 'steps = {steps}'")["steps"]) == 5


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("[test]\nsteps = [" + '["1 s", 1], # one\n' * 100_001 + "]", "100,001 steps"),
        ("a" + ".a" * 50_000 + " = 1", "16 parts"),
        ("[" + "\"a.\" . 'b'." * 50_000 + "c]", "16 parts"),
        ("x = {" + "a." * 16 + "a = 1}", "16 parts"),
    ],
    ids=["steps", "key", "quoted table", "inline"],
)
def test_huge_text_is_refused_unparsed(tmp_path, monkeypatch, content, words):
    (tmp_path / "test.toml").write_text(content)
    monkeypatch.setattr(schema, "tomllib", None)
    with pytest.raises(InputError, match=words):
        load(tmp_path / "test.toml")


def test_dots_in_text_and_comments_are_no_key():
    dots = "a." * 99
    content = schema.parse(
        f'# {dots}\nb = "\\"{dots}"\nc = """\n"{dots}\n"""\nd = \'{dots}\'\n{"a." * 15}a = 1'
    )
    assert content["d"] == dots
