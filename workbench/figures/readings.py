"""Readings against time: with the fitted curves, as residuals, and as a diagnostic plot."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wellposed.datasets.welltest import WellTest
from wellposed.figures import canvas
from wellposed.figures.arranging import size_of
from wellposed.figures.colours import BLUE, GREY, INK, PALE, VERMILION, colour_of
from wellposed.figures.curves import FittedCurves, SeriesCurves, Trend
from wellposed.figures.series import PlottedSeries, TimeAxis, drawable, origin_note, series_of
from wellposed.figures.view import band
from wellposed.forward.arrays import Floats, Integers
from wellposed.forward.setup import ConstantHead, Oscillation, Slug
from wellposed.inference.classical.derivative import Stage, staged
from wellposed.text.units import with_unit

Key = dict[str, Any]
_DASHES = ((0, (5, 1.5)), (0, (1, 1)), (0, (5, 1.5, 1, 1.5)), (0, (2.5, 2.5)))
_FEW = 6
_SURGE_MARGIN = 0.3
_COLUMNS = 3
"""Of the fit, where they save a row. It stands in the report's main part, which has little room."""
_BAND_NAME = "95 % band of a reading"


def expected_name(fitted: FittedCurves) -> str:
    return "Expected reading" if fitted.best.sampled else "Least squares"


def expected_colour(fitted: FittedCurves) -> str:
    """In a comparison, the colours belong to the models."""
    return GREY if len(fitted.views) > 1 else BLUE


def ideal_colour(fitted: FittedCurves, place: int) -> str:
    return colour_of(place) if len(fitted.views) > 1 else GREY


def gap_note(fitted: FittedCurves) -> str:
    """What the ideal aquifer is, and what its distance from the expected reading means."""
    if not fitted.ideal_names:
        return ""
    ideal = "The ideal aquifer is the model alone. Its gap from the expected reading"
    if len(fitted.views) > 1:
        ideal = "Each named line is a model alone, as an ideal aquifer. Its gap from the expected reading"
    causes = "uneven ground, background, errors of measuring or a wrong model"
    return f"{ideal} is what the fit puts down to {causes}."


def _dots(axes: Axes, x: Floats, y: Floats, marker: str = "o", colour: str = INK) -> Any:
    """Markers that shrink as they crowd."""
    crowding = len(x) / size_of(axes)[0]
    size = 3.4 if crowding < 18 else 2.4 if crowding < 60 else 1.4
    style = {"markerfacecolor": "none" if size > 2 else colour, "markeredgewidth": 0.6 if size > 2 else 0}
    return axes.plot(x, y, marker, color=colour, markersize=size, zorder=3, **style)[0]  # type: ignore[arg-type]


def _draw_expected(axes: Axes, fitted: FittedCurves, x: Floats, ends: Floats, colour: str = "") -> Key:
    """The median of `ends` (3, x) as a line, in its band."""
    (low, median, high), colour = ends, colour or expected_colour(fitted)
    key: Key = {expected_name(fitted): axes.plot(x, median, color=colour, linewidth=1.3, zorder=4)[0]}
    if fitted.best.sampled:
        key[_BAND_NAME] = axes.fill_between(x, low, high, color=colour, alpha=0.25, linewidth=0)
    return key


def _draw_ideal(axes: Axes, fitted: FittedCurves, x: Floats, curves: Floats) -> Key:
    """A thin line for each model, told by its dashes as well as its colour."""
    key: Key = {}
    for place, name in enumerate(fitted.ideal_names):
        colour, dashes = ideal_colour(fitted, place), _DASHES[place % len(_DASHES)]
        style: dict[str, Any] = {"linestyle": dashes, "linewidth": 0.9, "zorder": 2.9 - 0.01 * place}
        key[name] = axes.plot(x, curves[place], color=colour, **style)[0]
    return key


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
            axes.axvline(change / series.time_unit[1], color=PALE, linewidth=0.8, zorder=0)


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


def _notes(fitted: FittedCurves, *others: str) -> list[str]:
    return [*(note for view in fitted.views for note in view.reading_notes), gap_note(fitted), *others]


def _cut_surges(axes: Axes, series: PlottedSeries) -> None:
    """The flow is infinite at each change of head, so the readings set the axis."""
    flows = np.append(np.asarray(series.observation.values) / series.unit[1], 0.0)
    margin = _SURGE_MARGIN * float(np.ptp(flows))
    low, high = axes.get_ylim()
    axes.set_ylim(max(low, flows.min() - margin), min(high, flows.max() + margin))


def fit_figure(fitted: FittedCurves) -> Figure:
    """The readings, what is expected of them with its band, and each model's ideal aquifer."""
    series, left_out = drawable([each for each in fitted.series if not each.is_phasor])
    panels = [(each, clock) for each in series for clock in each.clocks]
    figure, grid = canvas.grid(len(panels), _COLUMNS if len(panels) in (3, 5, 6) else None)
    key: Key = {}
    for axes, (each, clock) in zip(grid, panels, strict=True):
        curves = fitted.of(each)
        key["Readings"] = _record(axes, each, clock, curves.shown, curves.trend)
        times, ends, ideal = curves.on(clock)
        key |= _draw_expected(axes, fitted, *_placed(each, clock, times, ends))
        key |= _draw_ideal(axes, fitted, *_placed(each, clock, times, ideal))
        if each.is_staged_flow:
            _cut_surges(axes, each)
    thinned = _thinning_note(series, [fitted.of(each).shown for each in series])
    trended = any(each.clocks[-1].period and any(fitted.of(each).trend) for each in series)
    folding = "Offset and drift are taken out of folded cycles." * trended
    return _finish(figure, key, _notes(fitted, left_out, thinned, folding), fitted.best.values)


def residual_figure(fitted: FittedCurves) -> Figure:
    """All that the figure of the fit shows, less the expected reading."""
    series, left_out = drawable([each for each in fitted.series if not each.is_phasor])
    figure, grid = canvas.grid(len(series), height=2.0 if len(series) <= 2 else None)
    key: Key = {}
    for axes, each in zip(grid, series, strict=True):
        curves, clock, observation = fitted.of(each), each.clock, each.observation
        _time_panel(axes, each, clock, with_unit("Residual", each.unit[0]))
        times, ends = observation.times[curves.shown], curves.band[:, curves.of_readings]
        residuals = np.asarray(observation.values)[curves.shown] - ends[1]
        key["Readings"] = _dots(axes, *_placed(each, clock, times, residuals))
        key |= _draw_expected(axes, fitted, *_placed(each, clock, times, ends - ends[1]))
        gaps = curves.ideal[:, curves.of_readings] - ends[1]
        key |= _draw_ideal(axes, fitted, *_placed(each, clock, times, gaps))
    thinned = _thinning_note(series, [fitted.of(each).shown for each in series])
    return _finish(figure, key, _notes(fitted, left_out, thinned))


def _reciprocal(stage: Stage, time_unit: float) -> Stage:
    values = 1 / np.where(stage.values == 0, np.nan, stage.values)
    return Stage(stage.number, stage.times / time_unit, values, -stage.derivative * values**2)


def _stages(series: PlottedSeries, readings: Integers, values: Floats) -> list[Stage]:
    """What the diagnostic plot shows of values (..., reading): drawdown, 1 / flow rate or H / H0."""
    forcing, probe = series.test.forcing, series.observation.probe
    if series.is_staged_flow:
        # Flows add up over the stages, and their reciprocals do not.
        flows = staged(series.steps, probe.times[readings], values / abs(series.unit[1]))
        return [_reciprocal(stage, series.time_unit[1]) for stage in flows]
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


def _diagnostic_curves(axes: Axes, fitted: FittedCurves, curves: SeriesCurves) -> Key:
    """The expected and the ideal curves, put through the same differences as the readings."""
    offset, drift = curves.trend
    rows = (np.vstack([curves.expected, curves.ideal]) - offset - drift * curves.times)[:, curves.of_readings]
    stages, count = _stages(curves.series, curves.shown, rows), len(curves.expected)
    x = _joined([stage.times for stage in stages])
    key: Key = {}
    for part in ("derivative", "values") if stages else ():
        lines = _joined([getattr(stage, part) for stage in stages])
        ends, ideal = band(lines[:count]), lines[count:]
        if axes.get_yscale() == "log":
            ends[0] = np.maximum(ends[0], axes.get_ylim()[0] / 2)
            ends, ideal = np.where(ends > 0, ends, np.nan), np.where(ideal > 0, ideal, np.nan)
        colour = VERMILION if part == "derivative" and len(fitted.views) == 1 else ""
        key = _draw_expected(axes, fitted, x, ends, colour) | _draw_ideal(axes, fitted, x, ideal)
    return key


def _diagnostic_panel(axes: Axes, series: PlottedSeries, fitted: FittedCurves | None, key: Key) -> list[str]:
    """Draw the readings and their derivative, then any fitted curves. Returns notes."""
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
    offset, drift = fitted.of(series).trend if fitted else (0.0, 0.0)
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
        colour = GREY if fitted and len(fitted.views) > 1 else VERMILION
        key[f"Derivative{name or ' by ln t'}"] = _dots(axes, x[own], visible(slope[own]), markers[1], colour)
    if log:
        high = float(np.nanmax(both))
        axes.set_ylim(max(float(both[both > 0].min()), 1e-4 * high) / 1.8, high * 1.8)
    if fitted and stages:
        key |= _diagnostic_curves(axes, fitted, fitted.of(series))
    changed = (
        "head" if isinstance(series.test.forcing, ConstantHead) and series.test.forcing.steps else "rate"
    )
    scaling = (
        f"Each change of {changed} is scaled to the largest {changed}, against Agarwal's equivalent time."
    )
    return [
        scaling if varied else "",
        "A slug test's derivative is drawn with its sign reversed." * slug,
        "Values at or below zero are not on the log axes." * bool(log and (both <= 0).any()),
        "Dense readings are averaged in bins of log time." * (len(series.order) > max(120, 1.2 * len(x))),
        "The drawdown that other wells cause is included." * bool(series.test.other_wells),
        "The fitted offset and drift are taken out." * bool(offset or drift),
    ]


def has_derivative(series: PlottedSeries) -> bool:
    periodic = isinstance(series.test.forcing, Oscillation) or series.swings
    return not periodic and series.observation.probe.quantity != "depletion"


def derivative_figure(fitted: FittedCurves) -> Figure:
    """The diagnostic plot, with each fit put through the same differences as the readings."""
    series, left_out = drawable([each for each in fitted.series if has_derivative(each)])
    figure, grid = canvas.grid(len(series))
    key: Key = {}
    notes = [
        n for axes, each in zip(grid, series, strict=True) for n in _diagnostic_panel(axes, each, fitted, key)
    ]
    return _finish(figure, key, _notes(fitted, left_out, *notes))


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
            notes += _diagnostic_panel(axes, each, None, key)
        else:
            key["Readings"] = _record(axes, each, clock, each.thinned())
            notes.append(_thinning_note(series, [other.thinned() for other in series]))
    return _finish(figure, key, notes)
