import io
import re
from dataclasses import replace

import numpy as np
import pytest
from builders import RATE, TIMES, S, T, pumping, series, theis
from matplotlib import rcParams, style
from numpy.testing import assert_allclose
from PIL import Image

import wellposed as wp
from wellposed.figures import check_figures, figure_bytes, figures_of
from wellposed.forward.setup import Pumping
from wellposed.inference.classical.derivative import bourdet, staged

FOOT = 0.3048


def test_bourdets_derivative_is_exact_for_a_parabola_at_uneven_times():
    x = np.sort(np.random.default_rng(1).uniform(0, 8, 60))
    slope = bourdet(x, x**2)
    assert np.isnan(slope[[0, -1]]).all() and np.isfinite(slope).sum() > 50
    assert_allclose(slope[np.isfinite(slope)], 2 * x[np.isfinite(slope)])


def test_pumping_and_recovery_have_the_same_flat_derivative():
    lags = np.geomspace(1e3, 1e5, 30)
    times = np.append(lags, 1e5 + lags)
    drawdown = theis(times, 5) - np.append(0 * lags, theis(lags, 5))
    stages = list(staged(Pumping(np.array([0, 1e5]), np.array([RATE, 0])), times, drawdown))
    assert len(stages) == 2
    for stage in stages:
        assert np.nanmedian(stage.derivative) == pytest.approx(RATE / (4 * np.pi * T), rel=1e-3)
        assert_allclose(stage.values, theis(stage.times, 5), rtol=1e-3)


def test_the_fit_is_drawn_in_the_users_units_with_its_offset(fitted):
    (axes,), well = fitted.plot("fit").axes, fitted.tests[0].observations[0]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("Time (min)", "Drawdown (ft)")
    readings, median = axes.lines[:2]
    assert_allclose(readings.get_xydata(), np.column_stack([well.times / 60, well.values / FOOT]))
    minutes, feet = median.get_data()
    exact = theis(60 * minutes, 30 * FOOT, 1e-3, 1e-4, fitted.tests[0].forcing.rates[0]) + 0.2
    assert_allclose(feet * FOOT, exact, atol=0.003)


def band_at(axes, x):
    """The edges of the shaded band, at positions that it was drawn at."""
    corners = axes.collections[-1].get_paths()[0].vertices
    edges = [corners[np.isclose(corners[:, 0], each, rtol=1e-9), 1] for each in x]
    return np.array([[edge.min(), edge.max()] for edge in edges]).T


@pytest.fixture(scope="module")
def uneven():
    """Two wells that no uniform aquifer explains, since the far one answers three times too late."""
    near, far = series(30, 0.003), series(90, 0.003)
    far["values"] += theis(TIMES, 90, storativity=3 * S) - theis(TIMES, 90)
    return wp.fit(pumping(near, far), seed=1, ess=100, budget=10_000)


def test_the_expected_reading_follows_each_well_where_the_ideal_aquifer_cannot(uneven):
    draws, gaps = uneven.tree["posterior"], []
    for axes, well in zip(uneven.plot("fit").axes, uneven.tests[0].observations, strict=True):
        x = axes.lines[0].get_xdata()
        expected, ideal = (np.interp(x, *line.get_data()) for line in axes.lines[1:])
        low, high = band_at(axes, x)
        assert np.mean((low < well.values) & (well.values < high)) >= 0.9 and (high - low).max() < 0.04
        predicted = uneven.predict(TIMES, observation=well.name, readings=True)
        assert_allclose([low, expected, high], predicted[["low", "median", "high"]].T, atol=0.004)
        curves = theis(TIMES, well.probe.distance, *(draws[name].values.reshape(-1, 1) for name in "TS"))
        assert (np.abs(np.mean(curves < ideal, axis=0) - 0.5) < 0.2).all()
        gaps.append(np.abs(ideal - expected).max())
    assert max(gaps) > 0.05


def test_the_residuals_and_the_derivative_are_those_of_the_curves_of_the_fit(uneven):
    fit, residuals, derivative = (uneven.plot(name).axes[1] for name in ("fit", "residuals", "derivative"))
    x, readings = fit.lines[0].get_data()
    expected, ideal = (np.interp(x, *line.get_data()) for line in fit.lines[1:])
    drawn = [line.get_ydata() for line in residuals.lines]
    assert_allclose(drawn, np.array([readings, expected, ideal]) - expected, atol=1e-9)
    assert_allclose(band_at(residuals, x), band_at(fit, x) - expected, atol=1e-9)
    expected_slope, ideal_slope = (line.get_ydata()[5:-2] for line in derivative.lines[2:4])
    assert_allclose(expected_slope, bourdet(np.log(x), expected)[5:-1], atol=0.002)
    assert_allclose(ideal_slope, bourdet(np.log(x), ideal)[5:-1], atol=1e-9)


def test_under_white_noise_the_band_is_smooth_and_as_wide_as_the_scatter(fitted):
    figure = fitted.plot("fit")
    (axes,), sigma = figure.axes, fitted.summary()["median"]["sigma"] / FOOT
    low, high = band_at(axes, axes.lines[0].get_xdata())
    assert_allclose(high - low, 2 * 2.2 * sigma, rtol=0.2)
    assert np.abs(np.diff(high - low))[5:].mean() < 0.1 * sigma
    assert "Ideal aquifer" not in [text.get_text() for text in figure.legends[0].get_texts()]


def test_a_comparison_has_one_band_and_each_models_ideal_aquifer(compared):
    figure = compared.plot("fit")
    names = [text.get_text() for text in figure.legends[0].get_texts()]
    assert names == ["Readings", "Expected reading", "95 % band of a reading", *compared.results]
    predicted = compared.predict(
        compared.best.tests[0].observations[0].times, observation="P1", readings=True
    )
    drawn = band_at(figure.axes[0], figure.axes[0].lines[0].get_xdata())
    assert_allclose(drawn, predicted[["low", "high"]].T, atol=7e-4)


def test_the_band_of_a_folded_cycle_holds_the_readings_of_every_cycle(made):
    oscillation = {"kind": "oscillatory", "amplitude": 1e-3, "period": 60}
    test = made(oscillation, [{"distance": 10, "times": np.arange(1, 900.0, 3.7)}], model="confined+periodic")
    (well,) = test.observations
    wandering = replace(well, values=well.values + 0.01 * np.sin(well.times / 70))
    result = wp.fit(replace(test, observations=(wandering,)), noise="correlated", seed=1, ess=50, budget=3000)
    axes = result.plot("fit").axes[-1]
    (x, y), phases = axes.lines[0].get_data(), axes.lines[1].get_xdata()
    low, high = (np.interp(x, phases, edge, period=60) for edge in band_at(axes, phases))
    assert np.mean((low < y) & (y < high)) > 0.9 and np.median(high - low) < 0.03


def test_the_corner_plot_marks_least_squares(fitted):
    best = fitted.summary(si=False).least_squares
    marks = [line for axes in fitted.plot("corner").axes for line in axes.lines if line.get_marker() == "X"]
    assert_allclose([mark.get_xydata()[0] for mark in marks], [[best["T"], best["S"]]])


def test_the_users_style_changes_no_figure_and_is_left_as_it_was(fitted):
    def saved():
        fitted.plot("residuals").savefig(file := io.BytesIO(), format="png")
        return file.getvalue()

    plain = saved()
    with style.context(["dark_background", {"font.size": 30, "text.usetex": True, "savefig.bbox": "tight"}]):
        assert saved() == plain and rcParams["axes.facecolor"] == "black"


def test_the_fit_carries_its_values(fitted):
    (value,) = re.findall(
        r"T = (\S+) ft²/d \(", " ".join(text.get_text() for text in fitted.plot("fit").texts)
    )
    assert float(value) == pytest.approx(1e-3 * 86400 / FOOT**2, rel=0.01)


def test_an_unknown_figure_lists_the_others(fitted, compared):
    with pytest.raises(wp.InputError, match=r"no figure 'corners'.*corner"):
        fitted.plot("corners")
    with pytest.raises(wp.InputError, match="Ask one of its `results`"):
        compared.plot("trace")


def test_any_name_is_drawn_as_text(awkward_test):
    for figure in check_figures(awkward_test).values():
        assert figure_bytes(figure, "pdf").startswith(b"%PDF")
        assert any("Synthetic" in text.get_text() for text in figure.texts)
    assert "$x_$, 50 ft" in [axes.get_title("left") for axes in figure.axes]


def test_phasors_and_long_oscillations_are_drawn(made):
    oscillation = {"kind": "oscillatory", "amplitude": 1e-3, "period": 60}
    series = made(oscillation, [{"distance": 10, "times": np.arange(1, 4000.0)}])
    reading = {"amplitude": 0.1, "amplitude_error": 1e-3, "phase": 0.8, "phase_error": 0.01}
    phasor = wp.build_test(test=oscillation, observations=[{"distance": 10} | reading])
    joint = wp.fit([series, phasor], "confined+periodic", seed=1, lm_only=True)
    assert list(figures_of(joint)) == ["fit", "residuals", "phasors", "phasor-residuals", "well"]
    assert [axes.get_xlabel() for axes in joint.plot("fit").axes] == ["Time (s)", "Time in the cycle (s)"]
    alone = wp.fit(phasor, seed=1, ess=100, budget=3000)
    for name in ("fit", "residuals", "predictive"):
        assert figure_bytes(alone.plot(name), "png").startswith(b"\x89PNG")


def test_a_png_has_sound_checksums_and_its_size_on_paper(fitted):
    image = Image.open(io.BytesIO(figure_bytes(figure := fitted.plot("fit"), "png")))
    assert_allclose(np.divide(image.size, image.info["dpi"]), figure.get_size_inches(), atol=0.01)
    image.verify()
