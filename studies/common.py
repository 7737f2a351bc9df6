"""What the studies share: the record of a claim, the command line and the style of the figures.

A study is a script with `run(out, quick=False) -> list[Claim]` that ends in `main(run)`.
"""

import argparse
import csv
import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter, NullLocator
from rich.console import Console
from rich.table import Table
from rich.text import Text

Study = Callable[[Path, bool], list["Claim"]]

OUT = Path("out/studies")
HEADINGS = ("Topic", "The paper says", "We get", "Agrees", "Why")
RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")

# Okabe and Ito's colours, which colour-blind readers can tell apart. "C0" to "C6" name them.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555")
mpl.rcParams.update(
    {
        "axes.prop_cycle": mpl.cycler(color=COLOURS),
        "axes.axisbelow": True,
        "axes.grid": True,
        "axes.spines.right": False,
        "axes.spines.top": False,
        "axes.titlelocation": "left",
        "axes.titlesize": 10,
        "font.size": 9,
        "grid.color": "0.92",
        "legend.fontsize": 8,
        "legend.frameon": False,
        "lines.linewidth": 1.4,
        "lines.markersize": 3.5,
        "savefig.dpi": 110,
    }
)


@dataclass(frozen=True)
class Claim:
    """One statement of a source beside our result. `agrees` is computed, or None if the source is silent."""

    topic: str
    paper_says: str
    we_get: str
    agrees: bool | None
    why: str = ""

    @property
    def row(self) -> tuple[str, ...]:
        verdict = "-" if self.agrees is None else "yes" if self.agrees else "no"
        return self.topic, self.paper_says, self.we_get, verdict, self.why


class _PlainFigure(Figure):
    """Labels long logarithmic axes by plain powers of ten, which draws several times faster."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        for axis in (axis for axes in self.axes for axis in (axes.xaxis, axes.yaxis)):
            low, high = sorted(axis.get_view_interval())
            if isinstance(axis.get_major_formatter(), LogFormatter) and high > 100 * low:
                axis.set_minor_locator(NullLocator())
                axis.set_major_formatter(lambda x, _: "10" + str(round(math.log10(x))).translate(RAISED))
        super().savefig(*arguments, **options)


def panels(rows: int = 1, columns: int = 1, title: str | None = None, **options: Any) -> tuple[Figure, Any]:
    """A figure and its axes, as from `pyplot.subplots`. Write it with `figure.savefig(out / "name.png")`."""
    figure = _PlainFigure(figsize=(max(5.5, 3.8 * columns), 3.0 * rows + 0.4), layout="constrained")
    if title:
        figure.suptitle(title)
    return figure, figure.subplots(rows, columns, **options)


def report(run: Study, out: Path, quick: bool = False) -> list[Claim]:
    """Run a study into a folder, print its claims, write them as claims.csv and return them."""
    out.mkdir(parents=True, exist_ok=True)
    claims = run(out, quick)
    with (out / "claims.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([HEADINGS, *(claim.row for claim in claims)])
    table = Table(*HEADINGS, title=study_name(run) + " (quick)" * quick, show_lines=True)
    for claim in claims:
        table.add_row(*map(Text, claim.row))
    Console().print(table, Text(f"Figures and claims.csv are in {out}"))
    return claims


def study_name(run: Study) -> str:
    return Path(inspect.getfile(run)).stem


def command_line(description: str, out: Path) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="coarser curves and shorter fits")
    parser.add_argument("--out", type=Path, default=out, help="the folder to write to (default: %(default)s)")
    return parser.parse_args()


def main(run: Study) -> None:
    """The command line of one study."""
    options = command_line(run.__globals__["__doc__"], OUT / study_name(run))
    report(run, options.out, options.quick)
