"""`pool` on fits that a user made, of synthetic pumping tests."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import exp1

import wellposed as wp

TIMES = np.geomspace(60, 20_000, 12)
QUICK = {"noise": "white", "seed": 1, "ess": 300}


def theis(well, transmissivity, **keys):
    drawdown = 0.01 / (4 * np.pi * transmissivity) * exp1(900 * 2e-4 / (4 * transmissivity * TIMES))
    values = drawdown + np.random.default_rng(2).normal(0, 0.03, len(TIMES))
    return wp.build_test(
        name=f"test of {well}",
        test={"kind": "pumping", "rate": 0.01},
        aquifer={"thickness": 10},
        well={"name": well},
        observations=[{"distance": 30, "times": TIMES, "values": values, "error": 0.03}],
        **keys,
    )


@pytest.fixture(scope="module")
def fits():
    return [wp.fit(theis("A", 5e-3), **QUICK), wp.fit(theis("B", 2e-3), **QUICK)]


def band(entry):
    return [entry["low"], entry["median"], entry["high"]]


def test_wells_keep_their_own_intervals_and_the_site_lies_between(fits):
    site = wp.pool(fits, "Kr").to_dict()
    for name, fit in zip("AB", fits, strict=True):
        assert band(site["wells"][name]) == pytest.approx(band(fit.summary().loc["Kr"]), rel=0.015)
    assert site["mean"]["median"] == pytest.approx(np.sqrt(5e-4 * 2e-4), rel=0.1)
    assert site["new_well"]["low"] < site["mean"]["low"] < 2e-4


def test_the_prior_of_t_is_divided_out_of_k(fits):
    pulled = wp.fit(
        theis("A", 5e-3), priors={"T": {"prior": "log-normal", "median": 4e-3, "sigma": 0.06}}, **QUICK
    )
    free = fits[0].summary().loc["Kr", "median"]
    assert pulled.summary().loc["Kr", "median"] < 0.96 * free
    assert wp.pool([pulled], "Kr").to_dict()["wells"]["A"]["median"] == pytest.approx(free, rel=0.02)


def test_fits_that_cannot_count_are_named(fits):
    cut_off = {"T": {"prior": "log-uniform", "low": 1e-4, "high": 4e-3}}
    wrong = wp.fit(theis("C", 5e-3, parameters=cut_off), **QUICK)
    rough = wp.fit(theis("D", 5e-3), lm_only=True)
    assert wrong.do_not_quote
    answer = wp.pool([*fits, wrong, rough], "T")
    site, said = answer.to_dict(), " ".join(answer.cautions)
    assert band(site["mean"]) == pytest.approx(band(wp.pool(fits, "T").to_dict()["mean"]), rel=0.01)
    assert site["wells"]["C"]["do_not_quote"] and not site["do_not_quote"] and "D" not in site["wells"]
    assert "test of C in C is shown, but has no say" in said and "no posterior: test of D" in said
    assert wp.pool([wrong], "T").do_not_quote
    with pytest.raises(wp.InputError, match="Did you mean 'Kr'"):
        wp.pool(fits, "K")


def test_unnamed_wells_are_pointed_out(fits):
    test = fits[0].tests[0]
    unnamed = wp.fit(replace(test, well=replace(test.well, name="well")), **QUICK)
    assert "have the default name" in " ".join(wp.pool([unnamed, unnamed], "S").cautions)
