import math
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from round_trip import assert_same, reopened

from wellposed.datasets.document import from_document, to_document
from wellposed.datasets.loading import build_test, load
from wellposed.datasets.templates import KINDS, template
from wellposed.datasets.testfile import schema
from wellposed.datasets.welltest import Prior
from wellposed.forward.errors import InputError
from wellposed.inference.optimising.least_squares import fit_least_squares
from wellposed.inference.problem import build_problem

ROOT = Path(__file__).parents[2]
FILE = """name = "Château"
model = "delayed+skin"

[test]
kind = "pumping"
rate = "788 m^3/d"

[aquifer]
thickness = "7 m"

[well]
radius = "0.1 m"
screen = ["2 m", "7 m"]

[parameters]
Kz = "1 m/d"
Sy = { prior = "uniform", low = 0.01, high = 0.4 }

[[observations]]
name = "P30"
distance = { prior = "normal", mean = "100 ft", sd = "1 ft" }
file = "data/p30.csv"
time_unit = "min"
"""
FAULTS = [
    ('"788 m^3/d"', '"788 m"', "test.rate: 'm' is the wrong kind of unit. Give a flow rate"),
    ('"788 m^3/d"', '"788 m^3/dya"', "unknown unit 'dya'"),
    ('"788 m^3/d"', '"7,88 L/s"', "with a decimal point"),
    ('"788 m^3/d"', "788 m^3/d", "values with units need quotes"),
    ("thickness", "thicknes", "(line 9): unknown key 'thicknes'. Did you mean 'thickness'?"),
    ("[well]\n", "", "It belongs in [well]"),
    ("Kz =", "Kzz =", "unknown parameter 'Kzz'. Did you mean 'Kz'?"),
    ('"pumping"', '"pumpin"', "Did you mean 'pumping'?"),
    ('"pumping"', '"slug"', "needs the radius of the casing"),
    ('"7 m"]', '"9 m"]', "2 to 9 m is outside the aquifer, which runs from 0 to 7 m"),
    ('["2 m", "7 m"]', '["7 m", "2 m"]', "is below its bottom"),
    ('"0.1 m"', '"-0.1 m"', "must be at least 0"),
    ('"0.1 m"', '"100 m"', "is inside the pumped well"),
    ("high = 0.4", "high = 40", "must be at most 1"),
    ("high = 0.4", "high = 0.001", "low must be less than high"),
    ("Kz =", "T = 1e-3\nKr =", "T and Kr state the same property"),
    ('"min"', '"m"', "'m' is metres; minutes are 'min'"),
    ("p30.csv", "p03.csv", "no such file. Did you mean 'p30.csv'?"),
]


@pytest.fixture
def write(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "p30.csv").write_text("1,0.1\n2,0.2\n")

    def write(content, name="test.toml"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write


@pytest.mark.parametrize(
    "content",
    [
        FILE,
        FILE.encode("utf-8-sig"),
        FILE.encode("cp1252"),
        FILE.replace("\n", "\r\n").encode("utf-16"),
        FILE.replace(" = ", "\u00a0= ").replace("â", "a\u0302"),
        f"```toml\n{FILE}```\n",
        FILE.replace("data/", "data\\\\").replace("pumping", "Pumping").replace("m^3/d", "m³/day"),
    ],
    ids=["plain", "mark", "cp1252", "utf-16", "pasted", "fenced", "typed"],
)
def test_file_is_read_in_si_units(write, content):
    test = load(write(content))
    assert (test.name, test.model, test.well.screen) == ("Château", "delayed+skin", (2, 7))
    assert test.forcing.rates[0] == pytest.approx(788 / 86400)
    assert test.parameters["Kz"] == pytest.approx(1 / 86400)
    assert test.parameters["Sy"] == Prior("uniform", 0.01, 0.4)
    assert test.parameters["distance[P30]"].sd == pytest.approx(0.3048)
    assert test.observations[0].probe.distance == pytest.approx(30.48)
    assert test.observations[0].times.tolist() == [60, 120]
    assert (test.units["time"], test.units["length"], test.units["Kz"]) == ("d", "m", "m/d")


@pytest.mark.parametrize(("old", "new", "message"), FAULTS)
def test_fault_is_named_with_its_mend(write, old, new, message):
    with pytest.raises(InputError, match=rf"(?s)test\.toml: .*{re.escape(message)}"):
        load(write(FILE.replace(old, new)))


def test_faults_come_back_without_heavy_imports(write):
    """pint imports the empty top of scipy, but none of its subpackages."""
    paths = [write(FILE.replace(old, new), f"{at}.toml") for at, (old, new, _) in enumerate(FAULTS)]
    script = """import sys
from wellposed.datasets.loading import InputError, load
for path in sys.argv[1:]:
    try:
        load(path)
    except InputError:
        print("refused")
print(*{"numba", "scipy.special", "scipy.linalg", "pandas", "xarray", "matplotlib"} & set(sys.modules))"""
    done = subprocess.run([sys.executable, "-c", script, *paths], capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["refused"] * len(paths)


def test_missing_test_file_suggests_a_near_one(write):
    with pytest.raises(InputError, match=r"Did you mean .*test\.toml"):
        load(write(FILE).with_name("tset.toml"))
    with pytest.raises(InputError, match="Did you mean 'oude-korendijk'"):
        load("korendijk")


def test_copied_observation_is_noted(write):
    copy = FILE[FILE.index("[[observations]]") :].replace('"P30"', '"P90"')
    assert "P90: has the same readings as P30; check file and column" in load(write(FILE + copy)).notes


@pytest.mark.parametrize(
    "path", sorted((ROOT / "tests" / "reference").glob("*.toml")), ids=lambda path: path.stem
)
def test_reference_file_loads_and_survives_saving(path):
    test, keys = load(path), tomllib.loads(path.read_text())
    assert [o.times.tolist() for o in test.observations] == [o["times"] for o in keys["observations"]]
    assert test.parameters == keys["parameters"]
    assert_same(test, reopened(test))


POSITIVE = st.floats(1e-3, 1e3)


@given(
    st.sampled_from(["P30", "<script>", "=1+1", "Süd [1]", "井"]),
    POSITIVE,
    POSITIVE | st.just(math.inf),
    st.booleans(),
)
def test_any_test_survives_saving(name, size, thickness, flag):
    observation = {"name": name, "distance": size, "times": [0.5, 9], "values": [size, 1 / 3], "error": size}
    test = build_test(
        test={"kind": "pumping", "steps": [[0, size], [size + 1, 0]]},
        aquifer={"thickness": thickness},
        parameters={"Kr": {"prior": "log-normal", "median": size, "factor": 3}},
        noise={"robust": flag},
        observations=[observation | {"quantity": "recovery", "offset": flag, "lag": size, "angle": "10 deg"}],
    )
    assert_same(test, reopened(test))


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"version": 99}, "Upgrade"), ({"well": {}}, "damaged"), ({"format": ""}, "not a saved")],
)
def test_unreadable_document_is_refused(change, cause):
    with pytest.raises(InputError, match=cause):
        from_document(to_document(load("synthetic-two-zone")) | change)


@pytest.mark.parametrize("kind", KINDS)
def test_template_fits_as_it_is_written(write, kind):
    test = load(write(template(kind)))
    assert test.synthetic
    assert [note for note in test.notes if not re.search(r"static level .*, as given", note)] == []
    unusual = {"slug": 2e-5, "constant-head": 2e-5, "packer": 5e-6, "pulse": 2e-9, "licence": 240 / 86400}
    made_with = unusual.get(kind, 2e-3)
    found = fit_least_squares(build_problem([test]), 1).values["T[gravel]" if kind == "layered" else "T"]
    assert found == pytest.approx(made_with, rel=0.02)


@pytest.mark.parametrize("kind", KINDS)
def test_keys_in_a_templates_comments_are_real(kind):
    keys = tomllib.loads(re.sub(r"(?m)^# (?=\w+ = )", "", template(kind)))
    assert schema.check(schema.FileKeys, keys).observations[0].file.endswith(".csv")


def test_every_key_is_documented():
    page = (ROOT / "docs" / "test-file.md").read_text("utf-8")
    tables = [
        table for table in vars(schema).values() if isinstance(table, type) and issubclass(table, schema.Keys)
    ]
    assert not {
        key
        for table in tables
        for key in table.names()
        if not re.search(rf"(?m)[`\[.]{key}[`\]]|\b{key} = ", page)
    }
