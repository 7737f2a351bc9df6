"""`classical`: the straight-line answers that reviewers expect, and the flow regimes."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias

from wellposed.api.answers import Answer
from wellposed.api.sources import Source, as_test
from wellposed.datasets.units import to_si
from wellposed.datasets.welltest import WellTest
from wellposed.forward.errors import InputError, suggest
from wellposed.inference.assessment.data_checks import require_values
from wellposed.inference.classical import pumping_lines
from wellposed.inference.classical.lines import Line, Window
from wellposed.inference.classical.regimes import describe_regimes
from wellposed.inference.classical.slug_lines import slug_lines
from wellposed.scenarios import Value
from wellposed.text.numbers import number
from wellposed.text.sections import Picture, Section, TextTable
from wellposed.text.units import Choice, Units, duration, units_for

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Windows: TypeAlias = Sequence[Value] | Mapping[str, Sequence[Value]]

_SOURCES = {
    "Cooper-Jacob": "Cooper and Jacob (1946)",
    "Distance-drawdown": "Cooper and Jacob (1946)",
    "Theis recovery": "Theis (1935)",
    "Hvorslev": "Hvorslev (1951)",
    "Bouwer-Rice": "Bouwer and Rice (1976)",
}


def _draw(test: WellTest, lines: Sequence[Line], units: Units) -> "Figure":
    from wellposed.figures.decisions import lines_figure

    return lines_figure(test, lines, units)


def _verdict(line: Line) -> str:
    parts = [
        f"{lead}: {'; '.join(failed)}"
        for lead, holds in (("Not true", False), ("Unknown", None))
        if (
            failed := [a.statement[0].lower() + a.statement[1:] for a in line.assumptions if a.holds is holds]
        )
    ]
    return ". ".join(parts) or "All hold"


@dataclass(frozen=True, eq=False, repr=False)
class Classical(Answer):
    """The `lines` of one test, each with its `method`, `observation`, `window`, `estimates` and
    `assumptions`, in SI units. `regimes` describe the derivative in words.
    """

    test: WellTest
    lines: tuple[Line, ...]
    regimes: tuple[str, ...]
    units: Units

    def _table(self) -> TextTable:
        names = list(dict.fromkeys(name for line in self.lines for name in line.estimates))
        rows = []
        for line in self.lines:
            values = [
                number(line.estimates[n] / self.units.of(n)[1], 3) if n in line.estimates else "–"
                for n in names
            ]
            window = " to ".join(dict.fromkeys(map(duration, line.window)))
            rows.append(
                [line.method, line.observation, *values, f"{window} ({line.criterion})", _verdict(line)]
            )
        units = [self.units.amount(0.0, name)[1:].strip() for name in names]
        headings = [f"{name} ({unit})" if unit else name for name, unit in zip(names, units, strict=True)]
        failed = (
            row for row, line in enumerate(self.lines) if any(a.holds is False for a in line.assumptions)
        )
        align = f"ll{'r' * len(names)}ll"
        return TextTable(
            ["Method", "Well", *headings, "Window", "Assumptions"], align, rows, frozenset(failed)
        )

    def _describe(self) -> Section:
        if not self.lines:
            blocks = ["No straight-line method suits these readings.", *self.regimes]
            return Section("classical", "Classical methods", blocks)
        lead = "Straight lines assume an ideal aquifer, and give no interval."
        found = [line.estimates["T"] for line in self.lines if "T" in line.estimates]
        if found and max(found) > 1.5 * min(found):
            lead += f" Here their T differs by a factor of {max(found) / min(found):.1f}."
        caption = "Each line is fitted to the filled points, and drawn dashed beyond them."
        picture = Picture("classical", partial(_draw, self.test, self.lines, self.units), caption)
        sources = "; ".join(dict.fromkeys(_SOURCES[line.method] for line in self.lines))
        return Section(
            "classical",
            "Classical methods",
            [
                lead,
                self._table(),
                *self.regimes,
                picture,
            ],
            methods=f"For comparison, straight lines were fitted by ordinary least squares after {sources}.",
        )

    def to_dict(self) -> dict[str, Any]:
        """Returns what `wellposed classical --json` prints, in SI units."""
        keys = ("method", "observation", "estimates", "slope", "intercept", "window", "criterion")
        lines = [
            {key: getattr(line, key) for key in keys}
            | {"assumptions": {each.statement: each.holds for each in line.assumptions}}
            for line in self.lines
        ]
        return {"lines": lines, "regimes": list(self.regimes)}


def _window(given: Sequence[Value]) -> Window:
    if isinstance(given, str) or not hasattr(given, "__len__") or len(given) != 2:
        raise InputError(f'window: {given!r} is no window. Give two times, such as ("10 min", "2 h").')
    first, last = (to_si(time, "s", "window") for time in given)
    if not first < last:
        raise InputError("window: its end must come after its start. Put the two times in order.")
    return first, last


def _lines(test: WellTest, windows: Mapping[str, Window], shared: Window | None) -> Iterator[Line | None]:
    heads = [o for o in test.observations if not o.probe.is_flow]
    if test.forcing.kind == "pumping":
        for method in (pumping_lines.cooper_jacob, pumping_lines.theis_recovery):
            yield from (method(test, o, windows.get(o.name, shared)) for o in heads)
        yield pumping_lines.distance_drawdown(test, shared)
    elif test.forcing.kind == "slug":
        yield from (line for o in heads for line in slug_lines(test, o, windows.get(o.name, shared)))


def classical(test: Source, window: Windows | None = None, *, units: Choice | None = None) -> Classical:
    """Cooper-Jacob, Theis recovery, distance-drawdown, Hvorslev and Bouwer-Rice, wherever they suit a test.

    Args:
        test: A test, the path of a test file, or a catalogue name.
        window: The first and last time to fit, on the test's clock, in s or with units; or such a pair for
            each of some observations. By default each method chooses by its own criterion.
        units: Those of the text and the figure, as for `Result.in_units`.

    Returns:
        The lines with their estimates and the verdicts on their assumptions, and the flow regimes.
    """
    loaded = as_test(test)
    require_values(loaded)
    windows, shared, known = {}, None, [o.name for o in loaded.observations]
    if isinstance(window, Mapping):
        for name in set(window) - set(known):
            raise InputError(f"window: the test has no observation '{name}'. {suggest(name, known)}")
        windows = {name: _window(given) for name, given in window.items()}
    elif window is not None:
        shared = _window(window)
    lines = tuple(filter(None, _lines(loaded, windows, shared)))
    for name in set(windows) - {line.observation for line in lines} or [loaded.name] * bool(
        shared and not lines
    ):
        raise InputError(
            f"window: it gives no line for '{name}'. It must hold two or more readings that slope the right "
            "way, at the first rate or in the recovery. Widen it, or leave it out."
        )
    return Classical(loaded, lines, tuple(describe_regimes(loaded)), units_for([loaded], units))
