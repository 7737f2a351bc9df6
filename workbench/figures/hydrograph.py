"""The hydrograph: the rate, and each well's record as it was read, on one plain axis of time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wellposed.datasets.keys import UPWARD
from wellposed.datasets.units import factor
from wellposed.datasets.welltest import Hydrograph, WellTest
from wellposed.figures import canvas
from wellposed.figures.colours import BLUE, INK, PALE
from wellposed.figures.lettering import shortened
from wellposed.figures.series import PlottedSeries, origin_note, series_of
from wellposed.forward.arrays import Integers, evenly
from wellposed.forward.stages import history_of, stages_of
from wellposed.text.setting import has_stages, stage_quantity
from wellposed.text.units import Units, clock_unit, with_unit

_MOST_TESTS = 3
_MOST_WELLS = 4
_MOST_DOTS = 400
_LONG_GAP = 0.02
"""As a share of the record's length."""
_HEIGHT = 0.32
"""Of a panel in inches, besides the room for its labels."""
_LONE_HEIGHT = 1.5
_NAMES = {
    "depth-to-water": "depth to water",
    "level": "water level",
    "pressure": "pressure head",
    "rate": "flow rate",
    "head-change": "change of head",
    "recovery": "rise since the stop",
}


def has_hydrograph(series: PlottedSeries) -> bool:
    """In other kinds of test, it would repeat the figure of the fit, unless a raw record was kept."""
    return not series.is_phasor and (has_stages(series.test) or series.observation.hydrograph is not None)


def _record(series: PlottedSeries) -> Hydrograph:
    """The raw record, or else the readings that were fitted, with any from before the start."""
    observation = series.observation
    if observation.hydrograph is not None:
        return observation.hydrograph
    assert observation.values is not None
    shown = series.thinned()
    times = observation.times[shown]
    values = observation.values[shown]
    if not series.is_flow:
        values = series.test.actual_drawdown(values)
    if observation.before is not None:
        times = np.append(observation.before.times, times)
        values = np.append(observation.before.values, values)
    quantity = "drawdown" if series.test.jacob_correction and not series.is_flow else series.quantity.lower()
    return Hydrograph(times, values, quantity, len(times) + len(observation.times) - len(shown))


def _gaps(record: Hydrograph, series: PlottedSeries) -> Integers:
    """The readings that follow a change of rate which came long after the reading before."""
    changes = series.steps.times
    after = np.searchsorted(record.times, changes, side="right")
    is_inside = (after > 0) & (after < len(record.times))
    waits = changes[is_inside] - record.times[after[is_inside] - 1]
    return np.asarray(after[is_inside][waits > _LONG_GAP * np.ptp(record.times)])


def _well_panel(axes: Axes, series: PlottedSeries, record: Hydrograph, clock: float) -> dict[str, Any]:
    """Up on the page is always up in the well."""
    unit, size = ("", 1.0) if record.quantity == "normalized" else series.unit
    dots = "o" if len(record.times) <= _MOST_DOTS else ""
    style: dict[str, Any] = {"color": INK, "linewidth": 0.6, "marker": dots, "markersize": 1.6}
    gaps = _gaps(record, series)
    axes.plot(
        np.insert(record.times / clock, gaps, np.nan), np.insert(record.values / size, gaps, np.nan), **style
    )
    key = {}
    if record.static is not None:
        key["Rest level"] = axes.axhline(record.static / size, color=BLUE, linewidth=0.8, linestyle="--")
    if record.quantity not in (*UPWARD, "normalized", "displacement") and not series.is_flow:
        axes.invert_yaxis()
    quantity = with_unit(_NAMES.get(record.quantity, record.quantity), unit)
    canvas.name_panel(axes, f"{shortened(series.observation.name, 20)}: {quantity}")
    return key


def _rate_panel(axes: Axes, test: WellTest, units: Units, span: tuple[float, float], clock: float) -> None:
    history = history_of(test.forcing)
    quantity, unit, size = stage_quantity(test, units)
    # The test need not say what the pump did after the readings that were fitted.
    fitted = max(float(observation.times.max()) for observation in test.observations)
    end = fitted if history.rates[-1] and history.times[-1] < fitted else span[1]
    begun = history.times < end
    rates = history.rates[begun]
    times = np.concatenate([[span[0], history.times[0]], history.times[begun], [end]])
    values = np.concatenate([[0.0, 0.0], rates, rates[-1:] if len(rates) else [0.0]]) / size
    step: Any = None if history.linear else "post"
    axes.fill_between(times / clock, values, step=step, color=BLUE, alpha=0.25, linewidth=0)
    style: Any = "default" if history.linear else "steps-post"
    axes.plot(times / clock, values, drawstyle=style, color=BLUE, linewidth=1)
    canvas.name_panel(axes, with_unit(quantity, unit))


def _column(
    panels: Sequence[Axes], wells: Sequence[PlottedSeries], units: Units, named: bool
) -> tuple[dict[str, Any], bool]:
    """Draw one test. Returns the key, and whether a record was thinned."""
    test = wells[0].test
    records = [_record(each) for each in wells]
    span = (min(0.0, *(each.times.min() for each in records)), max(each.times.max() for each in records))
    unit, clock = units.of("time")
    if span[1] < clock:
        unit = clock_unit(span[1])
        clock = factor(unit)
    free = list(panels)
    if has_stages(test):
        _rate_panel(free.pop(0), test, units, span, clock)
    key: dict[str, Any] = {}
    for series, record in zip(wells, records, strict=True):
        key |= _well_panel(free.pop(0), series, record, clock)
    used = panels[: len(panels) - len(free)]
    for axes in used:
        axes.set_xlim(span[0] / clock, span[1] / clock)
        axes.tick_params(labelbottom=axes is used[-1])
        canvas.scale(axes.yaxis, most=3)
        for change in stages_of(test.forcing).times:
            axes.axvline(change / clock, color=PALE, linewidth=0.8, zorder=0)
    used[-1].set_xlabel(with_unit(f"Time in '{shortened(test.name, 30)}'" if named else "Time", unit))
    for axes in free:
        axes.set_axis_off()
    return key, any(len(each.times) < each.count for each in records)


def hydrograph_figure(tests: Sequence[WellTest], units: Units) -> Figure:
    """A column for each of the first few tests, with some of its wells from the nearest to the farthest."""
    series = [each for each in series_of(tests, units) if has_hydrograph(each)]
    columns = []
    for test in list(dict.fromkeys(each.test for each in series))[:_MOST_TESTS]:
        own = [each for each in series if each.test is test]
        own.sort(key=lambda each: each.observation.probe.distance or 0.0)
        columns.append([own[index] for index in evenly(len(own), _MOST_WELLS)])
    rows = max(len(wells) + int(has_stages(wells[0].test)) for wells in columns)
    figure, grid = canvas.fixed_grid(rows, len(columns), _HEIGHT if rows > 2 else _LONE_HEIGHT / rows)
    key: dict[str, Any] = {}
    notes = [origin_note(tests), canvas.left_out_note(sum(map(len, columns)), len(series), "records")]
    for place, wells in enumerate(columns):
        own_key, is_thinned = _column(grid[place :: len(columns)], wells, units, len(tests) > 1)
        key |= own_key
        if is_thinned:
            notes.append("Long records are thinned.")
    return canvas.finish(figure, key, notes, gap=0.06)
