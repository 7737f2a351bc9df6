"""The posterior predictive check: do the readings look like records simulated from the fit?"""

import numpy as np
from matplotlib.figure import Figure

from wellposed.figures import canvas
from wellposed.figures.canvas import BLUE, INK, SKY
from wellposed.figures.phasors import phasor_check_figure
from wellposed.figures.view import FitView, band
from wellposed.forward.arrays import Floats


def standardised(view: FitView) -> list[Floats]:
    """For each series, (record, reading) less the median curve, over the scatter of simulated readings.

    The first record is the measured one.
    """
    blocks = []
    for series in view.series:
        if not series.is_phasor:
            curves = view.curves[series.start]
            # Not the readings that are drawn, which favour the worst fitted.
            readings = np.intersect1d(series.thinned(), curves.shown)
            own = np.isin(curves.shown, readings)
            simulated = view.replicates(series, curves.shown[own])[:: 1 + len(view.series) // 8]
            records = np.vstack([np.asarray(series.observation.values)[curves.shown[own]], simulated])
            scatter = np.maximum(simulated.std(axis=0), 1e-300)
            blocks.append((records - np.median(curves.at_readings[:, own], axis=0)) / scatter)
    return blocks


def predictive_figure(view: FitView) -> Figure:
    """The distribution of the residuals, and their size, roughness and extreme (Gelman et al. 1996)."""
    if all(series.is_phasor for series in view.series):
        return phasor_check_figure(view)
    blocks = standardised(view)
    residuals, steps = np.hstack(blocks), np.hstack([np.diff(block) for block in blocks])
    statistics = {
        ("Size", "RMS residual"): np.sqrt(np.mean(residuals**2, axis=1)),
        ("Roughness", "RMS step between neighbours"): np.sqrt(
            (steps**2).sum(axis=1) / max(1, steps.shape[1])
        ),
        ("Extreme", "Largest residual"): np.abs(residuals).max(axis=1),
    }
    figure, (first, *others) = canvas.grid(4, height=1.6)
    shares = np.linspace(0, 1, 101)
    quantiles = np.quantile(residuals, shares, axis=1).T
    low, _, high = band(quantiles[1:])
    simulated = first.fill_betweenx(shares, low, high, color=SKY, alpha=0.6, linewidth=0)
    measured = first.plot(quantiles[0], shares, color=INK, linewidth=1.3)[0]
    canvas.name_panel(first, "Distribution", "Residual", "Share of readings below")
    for axes, ((title, label), values) in zip(others, statistics.items(), strict=True):
        counts, edges = np.histogram(np.minimum(values[1:], np.quantile(values[1:], 0.995)), 30)
        axes.stairs(counts, edges, fill=True, facecolor=SKY, alpha=0.6, edgecolor=BLUE)
        axes.axvline(values[0], color=INK, linewidth=1.3)
        title = f"{title}: larger in {100 * np.mean(values[1:] > values[0]):.0f} % of simulations"
        canvas.name_panel(axes, title, label, "Simulated records")
    note = "Residuals are in standard deviations of the simulated readings."
    return canvas.finish(
        figure, {"Readings": measured, "Simulated from the posterior": simulated}, [*view.notes, note]
    )
