"""The straight-line answers as a part of a report."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from wellposed.datasets.welltest import WellTest
from wellposed.inference.classical.lines import Line
from wellposed.text.findings import sentence
from wellposed.text.numbers import NONE, number
from wellposed.text.sections import Picture, Section, TextTable
from wellposed.text.units import Units, duration, with_unit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SOURCES = {
    "Cooper-Jacob": "Cooper and Jacob (1946)",
    "Distance-drawdown": "Cooper and Jacob (1946)",
    "Theis recovery": "Theis (1935)",
    "Hvorslev": "Hvorslev (1951)",
    "Bouwer-Rice": "Bouwer and Rice (1976)",
}


def _draw(test: WellTest, lines: Sequence[Line], units: Units) -> "Figure":
    from wellposed.figures.classical import lines_figure

    return lines_figure(test, lines, units)


def _table(lines: Sequence[Line], units: Units) -> TextTable:
    names = list(dict.fromkeys(name for line in lines for name in line.estimates))
    rows = []
    for line in lines:
        values = [
            number(line.estimates[n] / units.of(n)[1], 3) if n in line.estimates else NONE for n in names
        ]
        window = " to ".join(dict.fromkeys(map(duration, line.window)))
        found = " ".join(map(sentence, line.findings)) or "All hold"
        rows.append([line.method, line.observation, *values, f"{window} ({line.criterion})", found])
    headings = [with_unit(name, units.of(name)[0]) for name in names]
    failed = [row for row, line in enumerate(lines) if any(a.holds is False for a in line.assumptions)]
    align = f"ll{'r' * len(names)}ll"
    return TextTable(["Method", "Well", *headings, "Window", "Assumptions"], align, rows, frozenset(failed))


def classical_section(test: WellTest, lines: Sequence[Line], regimes: Sequence[str], units: Units) -> Section:
    """The table of the lines, the sentences on the flow `regimes`, and the figure."""
    if not lines:
        blocks = ["No straight-line method suits these readings.", *regimes]
        return Section("classical", "Classical methods", blocks)
    lead = "Straight lines assume an ideal aquifer, and give no interval."
    found = [line.estimates["T"] for line in lines if "T" in line.estimates]
    if found and max(found) > 1.5 * min(found):
        lead += f" Here their T differs by a factor of {max(found) / min(found):.1f}."
    caption = "Each line is fitted to the filled points, and drawn dashed beyond them."
    picture = Picture("classical", partial(_draw, test, lines, units), caption)
    sources = "; ".join(dict.fromkeys(_SOURCES[line.method] for line in lines))
    return Section(
        "classical",
        "Classical methods",
        [lead, _table(lines, units), *regimes, picture],
        methods=f"For comparison, straight lines were fitted by ordinary least squares after {sources}.",
    )
