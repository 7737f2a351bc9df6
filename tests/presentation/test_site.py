"""Each well's own estimates, the error budget and the background, as the user meets them."""

from dataclasses import replace

import numpy as np
import pytest
from builders import TIMES, S, T, pumping, series, theis
from numpy.testing import assert_allclose

import wellposed as wp
from wellposed.datasets.welltest import Trace


@pytest.fixture(scope="module")
def uneven():
    """Two wells, of which the farther sees three times the storativity."""
    far = series(90, 0.002)
    far["values"] += theis(TIMES, 90, T, 3 * S) - theis(TIMES, 90)
    return wp.fit(pumping(series(30, 0.002), far), seed=1, ess=200)


def test_each_well_is_in_the_json_the_summary_and_the_figure(uneven):
    printed, text = uneven.to_dict(), str(uneven)
    wells = printed["wells"]
    for name, storativity in (("P30", S), ("P90", 3 * S)):
        assert wells[name]["S"].keys() == printed["posterior"]["S"].keys() and wells[name]["misfit"] > 0
        assert wells[name]["S"]["low"] < storativity < wells[name]["S"]["high"]
        (row,) = (line.split() for line in text.splitlines() if line.startswith(f"{name} "))
        assert float(row[5]) == pytest.approx(wells[name]["S"]["median"], rel=0.05)
    panel = uneven.plot("wells").axes[1]
    medians = panel.lines[0].get_xdata()
    assert_allclose(medians, [wells[name]["S"]["median"] for name in ("P30", "P90")])
    low, high = panel.get_xlim()
    assert S / 100 < low < wells["P30"]["S"]["low"] and wells["P90"]["S"]["high"] < high < 100 * S


def test_the_budget_names_its_largest_source_and_what_to_do(uneven):
    shares, advice = uneven.to_dict()["budget"]["T"], uneven.to_dict()["advice"][0]
    largest = max(shares, key=shares.get)
    assert sum(shares.values()) == pytest.approx(1) and f"most from {largest}. " in advice
    assert f"{largest.capitalize()}  " in str(uneven) and f"T ({100 * shares[largest]:.0f} %)" in advice


def test_readings_are_drawn_less_the_barometers_part():
    times = np.linspace(600, 200_000, 60)
    air, test = 0.1 * np.sin(times / 9000), pumping(series(30, 0.001, times=times))
    (well,) = test.observations
    well = replace(well, values=well.values + 0.6 * air, influences={"barometer": Trace(times, air)})
    figure = wp.fit(replace(test, observations=(well,)), noise="white", seed=1, ess=100).plot("fit")
    for line in figure.axes[0].lines[:2]:
        hours, metres = line.get_data()
        assert_allclose(metres, theis(3600 * hours, 30), atol=0.005)
    assert any("background is taken out of P30" in text.get_text() for text in figure.texts)
