"""The curves of a forecast, and the figure of a yield."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wellposed.datasets.units import factor
from wellposed.figures import canvas
from wellposed.figures.canvas import BLUE, GREY, INK, VERMILION
from wellposed.forward.arrays import Floats
from wellposed.forward.stages import forcings_of, history_of
from wellposed.inference.predictive.draws import BAND
from wellposed.inference.predictive.forecasts import ForecastBands
from wellposed.inference.predictive.yields import YieldEstimate, greatest_effects
from wellposed.text.units import Units, clock_unit, with_unit

_MOST_PANELS = 12


def _band(axes: Axes, x: Floats, median: Floats, low: Floats, high: Floats) -> dict[str, Any]:
    shade = axes.fill_between(x, low, high, color=BLUE, alpha=0.2, linewidth=0)
    return {"Median": axes.plot(x, median, color=BLUE, linewidth=1.3)[0], "Central 95 %": shade}


@canvas.styled()
def forecast_figure(forecast: ForecastBands, units: Units) -> Figure:
    """Each place against time, which is logarithmic unless a rate changes."""
    setup = forecast.scenario.setup
    probes = setup.probes[:_MOST_PANELS]
    figure, grid = canvas.grid(len(probes), height=2.6 if len(probes) == 1 else 1.7)
    steady = all(len(history_of(forcing).rates) == 1 for forcing in forcings_of(setup))
    clock = clock_unit(forecast.curves["time"].max())
    key: dict[str, Any] = {}
    for axes, probe in zip(grid, probes, strict=True):
        own = forecast.curves[forecast.curves["place"] == probe.name]
        unit, size = units.of("rate" if probe.is_flow else "drawdown")
        canvas.scale(axes.xaxis, steady)
        band = own[list(BAND)].to_numpy().T / size
        key |= _band(axes, own["time"].to_numpy() / factor(clock), *band)
        axes.set_ylim(bottom=min(0.0, band.min()))
        quantity = with_unit("Depletion" if probe.is_flow else "Drawdown", unit)
        canvas.name_panel(axes, probe.name, with_unit("Time", clock), quantity)
    notes = []
    if len(setup.probes) > len(probes):
        notes.append(f"{len(setup.probes) - len(probes)} more places are in the table.")
    if forecast.changes_left_out:
        skipped = f"{forecast.changes_left_out:,} changes of rate"
        notes.append(f"The curves pass through each place's peak, but skip {skipped}.")
    return canvas.finish(figure, key, notes)


def _highest_rate(found: YieldEstimate) -> float:
    """The end of the axis: beyond the interval, unless that has a long tail."""
    shown = found.high if 0 < found.high < 3 * found.median else 2.4 * found.median
    return 1.25 * shown or 1e-3


@canvas.styled()
def yield_figure(found: YieldEstimate, units: Units) -> Figure:
    """Against the rate: the chance of keeping within the limits, and the drawdown in the well."""
    rate, rate_size = units.of("rate")
    head, head_size = units.of("drawdown")
    rates = np.linspace(0, _highest_rate(found), 121)
    chances = (found.rates >= rates[:, None]) @ found.ensemble.weights
    drawdown = np.array([greatest_effects(found, each)[:, 0] for each in rates[::4]])
    available = next(iter(found.limits.values())) / head_size
    reliable = found.reliable / rate_size
    figure, (left, right) = canvas.grid(2, 2, 2.2)
    left.plot(rates / rate_size, 100 * chances / chances[0], color=INK, linewidth=1.3)
    left.plot(reliable, 100 * found.reliability, "o", color=VERMILION, markersize=5)
    left.set_ylim(0, 103)
    key = _band(right, rates[::4] / rate_size, *drawdown.T / head_size)
    key["Available drawdown"] = right.axhline(available, color=GREY, linestyle="--", linewidth=1)
    right.set_ylim(0, 1.6 * available)
    for axes in (left, right):
        line = axes.axvline(reliable, color=VERMILION, linewidth=0.8)
        key[f"The rate at {100 * found.reliability:g} %"] = line
        axes.set_xlim(0, rates[-1] / rate_size)
    across = with_unit("Rate", rate)
    canvas.name_panel(left, "The chance of keeping within the limits", across, "Reliability (%)")
    canvas.name_panel(right, "Drawdown in the well", across, with_unit("Drawdown", head))
    return canvas.finish(figure, key)
