import csv
import hashlib
import runpy
import threading
from dataclasses import replace
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from wellposed.datasets import catalogue
from wellposed.datasets.catalogue import ENTRIES
from wellposed.datasets.loading import load
from wellposed.forward.errors import InputError
from wellposed.inference.optimising.least_squares import fit_least_squares
from wellposed.inference.problem import build_problem

DAY, FOOT = 86400, 0.3048
BUNDLED = [name for name, entry in ENTRIES.items() if entry.bundled]


@pytest.mark.parametrize("name", ENTRIES)
def test_entry_agrees_with_its_files(request, name):
    entry = ENTRIES[name]
    folder = None if entry.bundled else request.getfixturevalue("field") / entry.folder
    for file, checksum in entry.checksums.items():
        assert hashlib.sha256((folder / file).read_bytes()).hexdigest() == checksum
    test = load(name)
    assert (test.name, test.model, test.forcing.kind) == (name, entry.model, entry.kind)
    assert test.synthetic == ("Synthetic" in entry.title) == ("Synthetic" in test.credit)
    assert entry.truth or entry.published


# The values, and how closely they are known. The last five are those of the sources in the catalogue.
@pytest.mark.parametrize(
    ("name", "expected", "tolerance"),
    [
        ("oude-korendijk", {"T": 462.6 / DAY, "S": 1.779e-4, "rmse": 0.05006}, 0.005),
        ("dalem", {"Kr": 45.33 / DAY, "Ss": 4.762e-5, "c": 331.1 * DAY, "rmse": 0.00592}, 0.01),
        ("grand-junction-constant-head", {"T": 1.22e-5, "S": 2.55e-5, "rmse": 7.7e-6}, 0.01),
        ("slug-pratt-county", {"Kr": 4.031 / DAY, "Ss": 4.33e-4, "rmse": 0.00305}, 0.01),
        ("slug-multiwell", {"Kr": 1.166 / DAY, "Ss": 9.38e-6}, 0.01),
        ("fsr2-oscillatory", {"T": 8.07e-5, "S": 1.35e-5}, 0.01),
        ("gridley", {"T": 138 / DAY, "skin": -2.64, "rmse": 0.0808}, 0.01),
        ("grf-ploemeur", {"flow_dimension": 1.631, "Kr": 2.198e-2, "Ss": 1.603e-2, "rmse": 0.0157}, 0.01),
        ("hardinxveld", {"Kr": 48.653 / DAY, "rmse": 0.008737}, 0.01),
        ("step-clark", {"T": 2.5e-3, "well_loss": 980}, 0.03),
        ("recovery-todd", {"T": 1.3e-2, "S": 1.9e-4}, 0.03),
        ("nefza-recharge-boundary", {"T": 8.7e-3, "S": 2.7e-3, "boundary_distance": 550}, 0.02),
        ("pulse-pierre-shale", {"T": 6.7e-10, "S": 1.0e-4}, 0.05),
        ("kwb-well-field", {"Kr": 0.0148366, "Sy": 0.05}, 0.15),
    ],
)
def test_least_squares_gives_the_known_values(field, name, expected, tolerance):
    fit = fit_least_squares(build_problem([load(name)]), 1)
    found = {**fit.values, "rmse": fit.rmse}
    assert {key: found[key] for key in expected} == pytest.approx(expected, rel=tolerance)


@pytest.mark.parametrize(
    ("name", "expected", "tolerance", "rmse"),
    [
        ("slug-gems-underdamped", {"column_length": 16.8}, 0.05, 0.0005),
        ("schroth", {"casing_radius": 0.05}, 0.05, 0.119),
        ("terneuzen-landtong", {"T[sand]": 76.85 / DAY, "c[cover]": 310 * DAY}, 0.3, 0.176),
    ],
)
def test_least_squares_is_as_close_as_the_source(field, name, expected, tolerance, rmse):
    fit = fit_least_squares(build_problem([load(name)]), 1)
    assert fit.converged and fit.rmse <= rmse
    assert {key: fit.values[key] for key in expected} == pytest.approx(expected, rel=tolerance)


@pytest.mark.parametrize(
    ("name", "table"),
    [
        ("lauswiesen-b3", "wells.csv"),
        ("kwb-well-field-w2", "wells.csv"),
        ("terneuzen-landtong", "observation_wells.csv"),
    ],
)
def test_wells_lie_where_the_source_has_them(field, name, table):
    rows = csv.DictReader((field / ENTRIES[name].folder / table).read_text().splitlines())
    places = {row["well"]: complex(float(row["x_m"]), float(row["y_m"])) for row in rows}
    test = load(name)
    for probe in test.setup.probes:
        offset = (probe.distance or 0.0) * np.exp(1j * probe.angle)
        assert offset == pytest.approx(places[probe.name] - places[test.well.name], abs=0.01)


def test_cape_cod_has_the_wells_and_readings_of_the_report(field):
    wells, readings = (
        list(csv.DictReader((field / "cape-cod" / name).read_text().splitlines()))
        for name in ("wells.csv", "drawdown.csv")
    )
    observations = {observation.name: observation for observation in load("cape-cod").observations}
    assert len(observations) == len(wells) - 1 == 20
    for well in wells[1:]:
        name, distance, top, length, _ = well.values()
        probe = observations[name].probe
        assert_allclose(
            [probe.distance, probe.screen[0], np.ptp(probe.screen)],
            np.array([distance, top, length], float) * FOOT,
        )
        rows = sorted(
            (float(row["t_min"]), float(row["drawdown_ft"])) for row in readings if row["well"] == name
        )
        assert_allclose(np.column_stack([probe.times / 60, observations[name].values / FOOT]), rows)


@pytest.mark.parametrize("name", BUNDLED)
def test_synthetic_record_is_what_its_script_makes(name):
    script = runpy.run_path(Path(__file__).parents[2] / "studies" / "make_synthetic_records.py")
    made, kept = script["record"](name), ENTRIES[name].path.with_suffix(".csv").read_text()
    made, kept = (np.loadtxt(text.splitlines(), delimiter=",", skiprows=2) for text in (made, kept))
    assert_allclose(made, kept, rtol=1e-4, atol=1.5e-4)


@pytest.fixture
def server(tmp_path, monkeypatch):
    """A loopback server in place of the upstream host, with a made-up file under the name of Todd's."""
    folder = tmp_path / "served" / ENTRIES["recovery-todd"].upstream
    folder.mkdir(parents=True)
    (folder / "agt_ds1.dat").write_bytes(b"60 0.1\n120 0.2\n")
    with HTTPServer(
        ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path / "served")
    ) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setattr(catalogue, "HOST", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("WELLPOSED_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("WELLPOSED_DATA", raising=False)
        yield server
        server.shutdown()


def stop(server):
    server.shutdown()
    server.server_close()


def test_download_is_checked_and_kept(server):
    entry = replace(
        ENTRIES["recovery-todd"], checksums={"agt_ds1.dat": hashlib.sha256(b"60 0.1\n120 0.2\n").hexdigest()}
    )
    path = catalogue.locate(entry, "agt_ds1.dat")
    assert path.read_text() == "60 0.1\n120 0.2\n"
    stop(server)
    assert catalogue.locate(entry, "agt_ds1.dat") == path


def test_download_with_a_wrong_checksum_is_thrown_away(server, tmp_path):
    with pytest.raises(InputError, match="its checksum is wrong"):
        load("recovery-todd")
    assert not list((tmp_path / "cache").rglob("*.dat"))


def test_offline_message_says_what_to_get_and_where_to_put_it(server, tmp_path, monkeypatch):
    stop(server)
    with pytest.raises(InputError, match=r"Get http.*/agt_ds1\.dat.*recovery-todd/, and set WELLPOSED_DATA"):
        load("recovery-todd")
    with pytest.raises(InputError, match=r"cannot be downloaded.*Test\.10\.mat"):
        load("fsr2-oscillatory")
    assert all(load(name).synthetic for name in BUNDLED)
    (tmp_path / "recovery-todd").mkdir()
    (tmp_path / "recovery-todd" / "agt_ds1.dat").write_text("60 0.1\n120 0.3\n")
    monkeypatch.setenv("WELLPOSED_DATA", str(tmp_path))
    assert_allclose(load("recovery-todd").observations[0].values, [-0.1, -0.3])
