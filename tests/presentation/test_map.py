import math
from pathlib import Path

import numpy as np
import pytest

import wellposed as wp
from wellposed.figures import check_figures
from wellposed.figures.geometry import map_figure

REFERENCE = Path(__file__).parents[1] / "reference"


def test_corner_is_drawn_where_its_two_boundaries_meet():
    (axes,) = map_figure(wp.load(REFERENCE / "plan-corner.toml")).axes
    first, second = (
        line.get_xydata() @ [1, 1j] / np.exp(0.4j)
        for line in axes.lines
        if not line.get_marker().startswith("o")
    )
    assert (*first.real, *second.imag) == pytest.approx((150, 150, 250, 250))
    assert first[1] == pytest.approx(second[0])
    corner = first[1] * np.exp(0.4j)
    assert axes.viewLim.contains(corner.real, corner.imag)


def test_far_boundary_is_described_and_not_drawn():
    figure = map_figure(
        wp.load(REFERENCE / "plan-stream.toml"), {"boundary_distance": 5e3, "boundary_angle": math.pi}
    )
    words = [*(text.get_text() for text in figure.texts), figure.get_supxlabel()]
    assert "Stream off the map: 5000 m, at 180° from x." in " ".join(words)


def test_check_draws_a_map_only_where_directions_are_known():
    assert "map" not in check_figures(wp.load("synthetic-two-zone"))
    test = wp.load(REFERENCE / "plan-three-wells.toml")
    (axes,) = map_figure(test).axes
    assert {text.get_text(): text.xy for text in axes.texts}["C"] == (-90, 150)
    assert len(axes.texts) == 6
