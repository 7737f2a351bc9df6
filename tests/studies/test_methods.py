"""The quick runs of the studies that test the method itself."""

from importlib import import_module

import pandas as pd
import pytest

import wellposed as wp


def test_intervals_hold_and_those_of_white_noise_do_not(tmp_path):
    claims = import_module("calibration").run(tmp_path, quick=True)
    assert [claim.agrees for claim in claims] == [True, True]
    coverage = pd.read_csv(tmp_path / "coverage.csv").groupby("method")["95"].mean()
    assert coverage["white"] < 0.8 and coverage["linearised"] < 0.8


def test_the_default_intervals_hold_on_tests_with_field_faults(tmp_path):
    claims = import_module("field_noise").run(tmp_path, quick=True)
    rows = pd.concat(pd.read_json(path, lines=True) for path in tmp_path.glob("*.jsonl"))
    assert len(claims) == 4 and len(rows) == 10 and rows["T"].all() and rows["S"].mean() >= 0.8


def test_the_monte_carlo_error_matches_the_scatter_over_seeds(tmp_path):
    (claim,) = import_module("monte_carlo_error").run(tmp_path, quick=True)
    assert claim.agrees and 0.7 < float(claim.we_get.split()[-1]) < 1.3


@pytest.mark.long
def test_designs_widths_match_fits_to_its_best_and_worst_choice(tmp_path):
    alone, *added = import_module("design").run(tmp_path, quick=True)
    assert alone.agrees is False
    # A few truths leave T and S far wider than the rest do, so their means take the full run's 40 fits.
    checked = [claim.agrees for claim in added if claim.topic.startswith(("Kz,", "Sy,", "epsilon,"))]
    assert checked == [True] * 6 and added[0].topic == "T, best (period 48 h)"
    upper_limits = [float(claim.we_get.split()[2].rstrip(",")) for claim in added[-2:]]
    assert upper_limits[0] < 0.01 and upper_limits[1] > 0.2


@pytest.mark.parametrize("run", [27, 94, 147])
def test_a_short_run_finds_the_flat_arm_of_a_bent_ridge(run):
    """Long runs put a sixth of these posteriors beyond the true epsilon, where drainage is near instant."""
    study = import_module("calibration")
    record, truth = wp.synthesize(study.oscillatory(), noise="correlated", seed=[1, run])
    draws = wp.fit(record, noise="correlated", seed=1, ess=400).tree["posterior"]["epsilon"]
    assert (draws > truth["epsilon"]).mean() == pytest.approx(1 / 6, abs=0.07)


def test_forecasts_at_three_real_sites_beat_the_ruler(tmp_path, field):
    import_module("field_forecasts").run(tmp_path, quick=True)
    sites = pd.read_csv(tmp_path / "sites.csv")
    assert len(sites) == 3 and sites.held_95.min() == 1
    assert sites.crps.mean() < 0.8 * sites.ruler.mean()


def test_a_size_of_the_noise_is_learnt_with_each_site_left_out(tmp_path, field):
    size, scored = import_module("noise_sizes").run(tmp_path, quick=True)
    assert "of the 3 sites" in size.we_get and scored.we_get.startswith("3 sites")
    gains = pd.read_csv(tmp_path / "gains.csv", header=[0, 1], index_col=0)
    assert gains.shape == (3, 2) and (gains != 0).all(axis=None)


def test_a_size_moves_only_where_the_sites_agree():
    study = import_module("noise_sizes")
    gains = {("walk", 2.0): [3, 2, 4], ("walk", 0.5): [-1, -2, -1], ("slope", 0.5): [9, -4, -2]}
    learnt = study.learn(pd.DataFrame(gains))
    assert (learnt.walk, learnt.slope) == (2 * study.SIZES.walk, study.SIZES.slope)


def test_the_search_finds_synthetic_structures_and_their_forecasts_hold(tmp_path):
    claims = import_module("search").run(tmp_path, quick=True)
    assert all(claim.agrees for claim in claims)
    rows = pd.read_csv(tmp_path / "trials.csv")
    assert rows["first"][0] == "confined" and "confined" not in rows.credible[1].split()


def test_the_reliable_yield_is_a_little_below_the_true_one(tmp_path):
    import_module("reliability").run(tmp_path, quick=True)
    rows = pd.read_csv(tmp_path / "trials.csv")
    assert len(rows) == 2 and rows.reliable.between(0.6, 1).all() and (rows.high > 1).all()
