import io
import re

import numpy as np
import pytest
from builders import RATE, T, theis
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
    assert list(figures_of(joint)) == ["fit", "residuals", "phasors", "phasor-residuals"]
    assert [axes.get_xlabel() for axes in joint.plot("fit").axes] == ["Time (s)", "Time in the cycle (s)"]
    alone = wp.fit(phasor, seed=1, ess=100, budget=3000)
    for name in ("fit", "residuals", "predictive"):
        assert figure_bytes(alone.plot(name), "png").startswith(b"\x89PNG")


def test_a_png_has_sound_checksums_and_its_size_on_paper(fitted):
    image = Image.open(io.BytesIO(figure_bytes(figure := fitted.plot("fit"), "png")))
    assert_allclose(np.divide(image.size, image.info["dpi"]), figure.get_size_inches(), atol=0.01)
    image.verify()
