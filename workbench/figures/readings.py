"""Readings against time: with the fitted curves, as residuals, and as a diagnostic plot."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wellposed.datasets.welltest import WellTest
from wellposed.figures import canvas
from wellposed.figures.canvas import BLUE, GREY, INK, VERMILION
from wellposed.figures.series import PlottedSeries, TimeAxis, drawable, origin_note, series_of
from wellposed.figures.view import FitView, Trend, band
from wellposed.forward.arrays import Floats, Integers, evenly
from wellposed.forward.setup import Oscillation, Slug
from wellposed.inference.classical.derivative import Stage, staged
from wellposed.text.units import with_unit

Key = dict[str, Any]
_DASHES = ("-", (0, (5, 1.5)), (0, (1, 1)), (0, (5, 1.5, 1, 1.5)))
_MARKERS = "os^Dv"
_FEW = 6


def line_style(place: int, **changes: Any) -> dict[str, Any]:
    """The line of a comparison's model, told by its dashes as well as its colour."""
    colour, dashes = canvas.colour_of(place), _DASHES[place % len(_DASHES)]
    return {"color": colour, "linestyle": dashes, "linewidth": 1.3, "zorder": 4 - 0.01 * place} | changes


def _dots(axes: Axes, x: Floats, y: Floats, marker: str = "o", colour: str = INK) -> Any:
    """Markers that shrink as they crowd."""
    crowding = len(x) / canvas.inches_of(axes)[0]
    size = 3.4 if crowding < 18 else 2.4 if crowding < 60 else 1.4
    style = {"markerfacecolor": "none" if size > 2 else colour, "markeredgewidth": 0.6 if size > 2 else 0}
    return axes.plot(x, y, marker, color=colour, markersize=size, zorder=3, **style)[0]  # type: ignore[arg-type]


def _shade(axes: Axes, x: Floats, low: Floats, high: Floats, colour: str = BLUE) -> Any:
    return axes.fill_between(x, low, high, color=colour, alpha=0.25, linewidth=0)


def _finish(figure: Figure, key: Key, notes: Sequence[str], values: Sequence[str] = ()) -> Figure:
    if len(figure.axes) > _FEW:
        canvas.label_edges(figure.axes)
    return canvas.finish(figure, key, notes, values=values)


def _time_panel(axes: Axes, series: PlottedSeries, clock: TimeAxis, label: str) -> None:
    title = f"{series.title}: {clock.remark}" if clock.remark else series.title
    canvas.name_panel(axes, title, with_unit(clock.name, series.time_unit[0]), label)
    canvas.scale(axes.xaxis, clock.log)
    times = series.observation.times
    for change in series.steps.times[1:]:
        if times.min() < change < times.max():
            axes.axvline(change / series.time_unit[1], color=canvas.PALE, linewidth=0.8, zorder=0)


def _placed(
    series: PlottedSeries, clock: TimeAxis, times: Floats, values: Floats, trend: Trend = (0.0, 0.0)
) -> tuple[Floats, Floats]:
    """Positions and values (..., time) in the user's units, left to right. Folding takes out the trend."""
    if clock.period:
        values = values - trend[0] - trend[1] * times
    kept = np.flatnonzero(times <= clock.end)
    kept = kept[np.argsort(clock.position(times[kept]), kind="stable")]
    return clock.position(times[kept]) / series.time_unit[1], values[..., kept] / series.unit[1]


def _record(
    axes: Axes, series: PlottedSeries, clock: TimeAxis, shown: Integers, trend: Trend = (0.0, 0.0)
) -> Any:
    observation = series.observation
    assert observation.values is not None
    x, y = _placed(series, clock, observation.times[shown], observation.values[shown], trend)
    if observation.error is not None and len(x) <= 100:
        error = _placed(series, clock, observation.times[shown], observation.error[shown])[1]
        axes.vlines(x, y - 1.96 * error, y + 1.96 * error, GREY, linewidth=0.5)
    _time_panel(axes, series, clock, series.label)
    return _dots(axes, x, y)


def _thinning_note(series: Sequence[PlottedSeries], shown: Sequence[Integers]) -> str:
    total, drawn = sum(len(each.order) for each in series), sum(map(len, shown))
    return f"{drawn:,} of the {total:,} readings are drawn." if drawn < total else ""


def _notes(views: Sequence[FitView], *others: str) -> list[str]:
    return [*(note for view in views for note in view.reading_notes), *others]


def _curve_name(views: Sequence[FitView], view: FitView) -> str:
    return view.name if len(views) > 1 else "Posterior median" if view.sampled else "Least squares"


def fit_figure(views: Sequence[FitView]) -> Figure:
    """One fit with its credible band, or the medians of several."""
    series, left_out = drawable([each for each in views[0].series if not each.is_phasor])
    panels = [(each, clock) for each in series for clock in each.clocks]
    figure, grid = canvas.grid(len(panels))
    key: Key = {}
    for axes, (each, clock) in zip(grid, panels, strict=True):
        first, times = views[0].curves[each.start], each.observation.times
        key["Readings"] = _record(axes, each, clock, first.shown, first.trend)
        for place, view in enumerate(views):
            curves = view.curves[each.start]
            own = curves.times >= (times.max() - clock.period if clock.period else -np.inf)
            x, (low, median, high) = _placed(
                each, clock, curves.times[own], band(curves.dense[:, own]), first.trend
            )
            key[_curve_name(views, view)] = axes.plot(x, median, **line_style(place))[0]
        if len(views) == 1 and view.sampled:
            key["95 % credible band"] = _shade(axes, x, low, high)
            x, y = _placed(each, clock, times[first.shown], view.least_squares(each)[first.shown])
            forcing = each.test.forcing
            resolved = not isinstance(forcing, Oscillation) or (
                np.diff(x).max(initial=0) * each.time_unit[1] < forcing.period / 7
            )
            if resolved and not clock.period and not each.has_background:
                key["Least squares"] = axes.plot(x, y, **line_style(1, linewidth=0.9))[0]
    thinned = _thinning_note(series, [views[0].curves[each.start].shown for each in series])
    trended = any(each.clocks[-1].period and any(views[0].curves[each.start].trend) for each in series)
    folding = "Offset and drift are taken out of folded cycles." * trended
    return _finish(figure, key, _notes(views, left_out, thinned, folding), views[0].values)


def residual_figure(views: Sequence[FitView]) -> Figure:
    """Readings minus the median curve. One sampled fit also gets the range of its simulated readings."""
    series, left_out = drawable([each for each in views[0].series if not each.is_phasor])
    figure, grid = canvas.grid(len(series), height=2.0 if len(series) <= 2 else None)
    key: Key = {}
    for axes, each in zip(grid, series, strict=True):
        _time_panel(axes, each, each.clock, with_unit("Residual", each.unit[0]))
        axes.axhline(0, color=GREY, linewidth=0.6)
        for place, view in enumerate(views):
            curves = view.curves[each.start]
            times, median = each.observation.times[curves.shown], np.median(curves.at_readings, axis=0)
            x, y = _placed(
                each, each.clock, times, np.asarray(each.observation.values)[curves.shown] - median
            )
            if len(views) > 1:
                key[view.name] = _dots(axes, x, y, _MARKERS[place % len(_MARKERS)], canvas.colour_of(place))
                continue
            key[f"Reading − {_curve_name(views, view).lower()}"] = _dots(axes, x, y)
            if view.sampled:
                some = evenly(len(x), 150)
                low, _, high = band(view.replicates(each, curves.shown[some]) - median[some]) / each.unit[1]
                key["95 % of simulated readings"] = _shade(axes, x[some], low, high)
    thinned = _thinning_note(series, [views[0].curves[each.start].shown for each in series])
    return _finish(figure, key, _notes(views, left_out, thinned))


def _stages(series: PlottedSeries, readings: Integers, values: Floats) -> list[Stage]:
    """What the diagnostic plot shows of values (..., reading): drawdown, 1 / flow rate or H / H0."""
    forcing, probe = series.test.forcing, series.observation.probe
    if isinstance(forcing, Slug):
        values = values / abs(forcing.displacement)
    elif series.is_flow:
        values = series.unit[1] / np.where(values == 0, np.nan, values)
    else:
        values = values / series.unit[1]
    sign = -1 if isinstance(forcing, Slug) else 1
    return [
        Stage(stage.number, stage.times / series.time_unit[1], stage.values, sign * stage.derivative)
        for stage in staged(series.steps, probe.times[readings], values, probe.reference_time)
    ]


def _joined(parts: Sequence[Floats]) -> Floats:
    """Stages side by side, with a gap in the line between them."""
    gapped = [np.concatenate([part, np.full((*part.shape[:-1], 1), np.nan)], axis=-1) for part in parts]
    return np.concatenate(gapped, axis=-1) if gapped else np.empty(0)


def _diagnostic_panel(axes: Axes, series: PlottedSeries, views: Sequence[FitView], key: Key) -> list[str]:
    """Draw the readings and their derivative, then each fit's. Returns notes."""
    slug, observation = isinstance(series.test.forcing, Slug), series.observation
    varied = len(series.steps.times) > 1 and bool(observation.times.max() > series.steps.times[1])
    label = with_unit("Scaled drawdown" if varied else series.quantity, series.unit[0])
    if series.is_flow:
        volume, _, time = series.unit[0].partition("/")
        label = with_unit("1 / flow rate", f"{time or 1}/{volume}")
    label = "H / H₀" if slug else label
    canvas.name_panel(
        axes, series.title, with_unit("Equivalent time" if varied else "Time", series.time_unit[0]), label
    )
    offset, drift = views[0].curves[series.start].trend if views else (0.0, 0.0)
    trend = offset + drift * observation.times
    stages = _stages(series, series.order, (np.asarray(observation.values) - trend)[series.order])
    x, y, slope = (_joined([getattr(s, part) for s in stages]) for part in ("times", "values", "derivative"))
    both = np.append(y, slope)
    log = not slug and bool((both > 0).any())
    canvas.scale(axes.xaxis, bool(stages))
    canvas.scale(axes.yaxis, log)

    def visible(values: Floats) -> Floats:
        return np.where(values > 0, values, np.nan) if log else values

    later = _joined([np.full(len(stage.times), float(stage.number > 0)) for stage in stages]) == 1
    later &= bool(stages) and stages[0].number == 0
    for own, name, markers in ((~later, "", "o^"), (later, " after a change", "sv"))[: 1 + int(later.any())]:
        key[f"Readings{name}"] = _dots(axes, x[own], visible(y[own]), markers[0])
        colour = VERMILION if len(views) < 2 else GREY
        key[f"Derivative{name or ' by ln t'}"] = _dots(axes, x[own], visible(slope[own]), markers[1], colour)
    if log:
        high = float(np.nanmax(both))
        axes.set_ylim(max(float(both[both > 0].min()), 1e-4 * high) / 1.8, high * 1.8)
    for place, view in enumerate(views if stages else ()):
        curves = view.curves[series.start]
        modelled = _stages(series, curves.shown, curves.at_readings - trend[curves.shown])
        for part in ("values", "derivative") if modelled else ():
            at = _joined([stage.times for stage in modelled])
            low, median, upper = band(_joined([getattr(stage, part) for stage in modelled]))
            style = line_style(
                place, **({"color": VERMILION} if part != "values" and len(views) == 1 else {})
            )
            key.setdefault(_curve_name(views, view), axes.plot(at, visible(median), **style)[0])
            if len(views) == 1 and view.sampled:
                low = np.maximum(low, axes.get_ylim()[0] / 2) if log else low
                key.setdefault("95 % credible band", _shade(axes, at, low, visible(upper), style["color"]))
    return [
        "Each change of rate is scaled to the largest rate, against Agarwal's equivalent time." * varied,
        "A slug test's derivative is drawn with its sign reversed." * slug,
        "Values at or below zero are not on the log axes." * bool(log and (both <= 0).any()),
        "Dense readings are averaged in bins of log time." * (len(series.order) > max(120, 1.2 * len(x))),
        "The drawdown that other wells cause is included." * bool(series.test.other_wells),
        "The fitted offset and drift are taken out." * bool(offset or drift),
    ]


def has_derivative(series: PlottedSeries) -> bool:
    periodic = isinstance(series.test.forcing, Oscillation) or series.swings
    return not periodic and series.observation.probe.quantity != "depletion"


def derivative_figure(views: Sequence[FitView]) -> Figure:
    """The diagnostic plot, with each fit put through the same differences as the readings."""
    series, left_out = drawable([each for each in views[0].series if has_derivative(each)])
    figure, grid = canvas.grid(len(series))
    key: Key = {}
    notes = [
        n for axes, each in zip(grid, series, strict=True) for n in _diagnostic_panel(axes, each, views, key)
    ]
    return _finish(figure, key, _notes(views, left_out, *notes))


def diagnostic_figure(test: WellTest) -> Figure:
    """The readings before any fit, or the times of those that are planned."""
    series, left_out = drawable([each for each in series_of([test]) if not each.is_phasor])
    panels = [
        (s, clock) for s in series for clock in (s.clocks if s.observation.values is not None else [s.clock])
    ]
    figure, grid = canvas.grid(len(panels))
    key: Key = {}
    notes = [origin_note([test]), left_out]
    for axes, (each, clock) in zip(grid, panels, strict=True):
        if each.observation.values is None:
            x = clock.position(each.observation.times[each.thinned()]) / each.time_unit[1]
            _time_panel(axes, each, clock, each.label)
            key["Planned times"] = axes.plot(x, np.full(len(x), 0.1), "|", color=BLUE)[0]
            axes.set(ylim=(0, 1), yticks=[])
            canvas.remark(axes, "No readings")
        elif has_derivative(each):
            notes += _diagnostic_panel(axes, each, (), key)
        else:
            key["Readings"] = _record(axes, each, clock, each.thinned())
            notes.append(_thinning_note(series, [other.thinned() for other in series]))
    return _finish(figure, key, notes)
