"""The paper studies' quick runs: each claim's verdict, and the reason for each disagreement."""

import csv
import re
from importlib import import_module

import numpy as np
import pytest
from pytest import approx
from scipy.special import kv

import wellposed as wp

# For each study: how many claims it reproduces, and the topics of those that it does not.
VERDICTS = {
    "huang2019": (12, {"Limit of the amplitude", "Time shift"}),
    "huang2019_savannah": (
        3,
        {"SEE of solution 4", *(f"{name} from solution 4 at 101D" for name in ("Sy", "Kz", "epsilon"))},
    ),
    "dagan2014": (7, {"Equation 21", "Equation 25"}),
    "huang2015": (
        5,
        {
            "Profile",
            "Early error",
            "What the error depends on",
            "Sign of the skin",
            "Neglecting vertical flow",
        },
    ),
    "huang2015_posterior": (0, {"Approximate, after time 600"}),
    "lin2017": (3, {"Constant head as constant rate"}),
    "lin2017_thresholds": (9, {"ζu = 0.5 at α_D = 1", "κz' = 0.1"}),
    "lin2017_till": (3, {"Kr from drawdown alone", "Kr, unsaturated zone ignored"}),
}


@pytest.fixture
def study(tmp_path):
    """Runs a study, checks its verdicts and files, and gives the numbers that we get, by topic."""

    def run(name):
        claims = import_module("common").report(import_module(name).run, tmp_path, quick=True)
        agreeing, disagreeing = VERDICTS[name]
        assert {c.topic for c in claims if c.agrees is not None and not c.agrees} == disagreeing
        assert sum(bool(c.agrees) for c in claims) == agreeing
        assert all(c.why for c in claims if c.topic in disagreeing)
        assert not any("not converged" in c.we_get for c in claims)
        with (tmp_path / "claims.csv").open(encoding="utf-8", newline="") as file:
            assert [tuple(row) for row in csv.reader(file)][1:] == [c.row for c in claims]
        assert list(tmp_path.glob("*.png"))
        number = r"(?<![\w.])[-+]?\d+(?:\.\d+)?(?:e[-+]?\d+)?"
        return {c.topic: [float(text) for text in re.findall(number, c.we_get)] for c in claims}

    return run


def test_huang2019(study):
    found = study("huang2019")
    ours, quadrature, printed, _ = found["Limit of the amplitude"]
    assert ours == approx(9.87e-3, rel=1e-3)
    assert ours == approx(quadrature, rel=1e-3)
    assert printed == approx(1.79e-2, rel=0.01)
    assert found["Time shift"][0] < 1e-5


def test_equation_24_is_right_when_its_roots_are_constant():
    """A huge Sy holds the head at the top, so the roots are (n + 1/2) π whatever p is."""
    groups, roots = {"gamma": 1e-3, "mu": 1e-3, "sigma": 1e9}, (np.arange(200) + 0.5) * np.pi
    q = np.sqrt(groups["mu"] * roots**2 + 1j * groups["gamma"])
    expected = np.sum(2 * np.sin(roots) / roots * np.cos(roots / 2) * kv(0, 6 * q) / (q * kv(1, q)))
    printed = import_module("huang2019_equation24").printed_response(groups, 6, (0, 1), (0.5, 0.5))
    assert printed == approx(expected, rel=0.01)


def test_savannah_river(study):
    found = study("huang2019_savannah")
    low, high, _ = found["Sy from solution 4 at 101D"]
    assert low < 1e-4 and high > 0.1
    assert found["Solutions 4 to 6 at 101D, made from 5"][-1] < 0.01
    claim = list(import_module("huang2019_savannah").rows_of_the_table())[-1]
    assert "gives 0.0180 m" in claim.why


def test_dagan2014(study):
    printed, mended = study("dagan2014")["Equation 25"]
    assert printed > 1 and mended < 1e-6
    script, frequency, mu = import_module("dagan2014"), np.array([0.1, 30.0]), np.array([1e-4, 1e-2])
    assert script.source_and_image(frequency, mu) == approx(
        script.green("fixed-head", frequency, mu), rel=1e-5
    )


def test_huang2015(study):
    found = study("huang2015")
    assert found["Profile"][0] < 1.5  # in per cent of the well's drawdown, so unseen in a figure
    assert 600 < found["Early error"][-1] < 10 * 20**2
    weak, none, strong = found["Sign of the skin"][:3]
    assert weak < none < strong
    _, level, below = found["Neglecting vertical flow"]
    assert below < 0 < level


def test_the_approximation_overstates_storativity(study):
    found = study("huang2015_posterior")
    exact, approximate = (
        np.reshape(found[topic], (-1, 3)) for topic in ("Exact, all readings", "Approximate, after time 600")
    )
    assert (exact[:, 1] <= 0).all() and (exact[:, 2] >= 0).all()
    assert abs(approximate[0, 0]) < 1 < approximate[1, 0]  # T and S, in per cent


def test_lin2017(study):
    assert 1 < study("lin2017")["Constant head as constant rate"][0] < 5


def test_lin2017_thresholds(study):
    assert 1 < study("lin2017_thresholds")["κz' = 0.1"][0] < 2
    flow = import_module("lin2017_thresholds").flow
    assert flow(alpha_D=1, zeta_u=5) == approx(flow(alpha_D=1, zeta_u=np.inf), rel=0.01)


def test_till(study):
    found = study("lin2017_till")
    assert found["Kr, unsaturated zone ignored"][0] == approx(1, abs=0.1)
    assert found["Kz, unsaturated zone ignored"][0] < 0.7

    test, truth = import_module("lin2017_till").record(7, with_flow=True)
    predict = wp.predictor(test)
    scaled = {name: truth[name] * np.array([1, 3]) for name in ("Kr", "Kz", "Ss", "Sy")}
    before, after = predict(alpha=truth["alpha"], **scaled)
    assert after == approx(before * np.where(predict.observations == "flow", 3, 1), rel=1e-6, abs=1e-9)


def test_run_all_skips_what_needs_field_data_and_outlives_a_failure(tmp_path, monkeypatch, capsys):
    scripts = {
        "trial_broken": "def run(out, quick): raise ValueError",
        "trial_field": "NEEDS_FIELD_DATA = True\ndef run(out, quick): return []",
        "trial_helper": "",
        "trial_good": "import common\ndef run(o, quick): return [common.Claim('[b]', '', str(quick), True)]",
    }
    for name, text in scripts.items():
        (tmp_path / f"{name}.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delenv("WELLPOSED_DATA", raising=False)
    run_studies, out = import_module("run_all").run_studies, tmp_path / "out"
    assert run_studies(scripts, out, quick=True) == ["trial_broken"]
    printed = capsys.readouterr().out
    assert "Skipped trial_field" in printed and "[b]" in printed
    assert [path.parent.name for path in out.glob("*/claims.csv")] == ["trial_good"]
    assert "True,yes" in (out / "trial_good" / "claims.csv").read_text()
    monkeypatch.setenv("WELLPOSED_DATA", str(tmp_path))
    assert run_studies(["trial_field"], out) == []
    assert (out / "trial_field" / "claims.csv").exists()


def test_ratios_are_identified_though_drawdown_alone_fixes_no_conductivity():
    estimates = import_module("lin2017_till").fitted(9, "unsaturated", False, True)[1].estimates
    assert {name for name, each in estimates.items() if each.identified} == {"anisotropy", "alpha", "sigma"}
