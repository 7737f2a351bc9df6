"""The wording of a parameter over a site."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

from wellposed.datasets.units import pretty
from wellposed.forward.setup import Well
from wellposed.inference.marginal import Marginal
from wellposed.inference.pooling import SPREAD_SCALE, Interval, Pooled
from wellposed.text.layout import listed
from wellposed.text.sections import TextTable
from wellposed.text.survey import counted
from wellposed.text.tables import csv_text
from wellposed.text.units import NONE, Unit, number, with_unit

Standing: TypeAlias = Literal["used", "not-to-be-quoted", "least-squares", "absent", "undetermined"]
Extra: TypeAlias = Mapping[str, Mapping[str, float | str]]
"""More columns of the table, by their heading and then by the row's name."""

MEAN, NEW_WELL = "Site mean", "A new well"
METHODS = (
    "The fits were pooled by a hierarchical model, in which the logarithm varies normally between wells. Its "
    f"mean had a flat prior, and its standard deviation a half-normal one of scale {SPREAD_SCALE:g}. Each "
    "fit entered as its posterior divided by its prior. Repeats in a well were taken to share all their "
    "errors, with a further scatter that was estimated from their differences. Intervals are the central "
    "95 %."
)
_LEFT_OUT = {
    "least-squares": "least squares alone gives no posterior",
    "absent": "it is not estimated there",
    "undetermined": "the readings do not determine it",
}
_FEW_WELLS = 4
_NARROW = 1.3
"""An interval whose ends are within this factor needs a third digit."""


@dataclass(frozen=True, eq=False)
class Member:
    """One result in a pool: its `own` posterior, and its `marginal` if it has anything to say."""

    name: str
    well: str
    standing: Standing
    own: Interval | None = None
    marginal: Marginal | None = None
    do_not_quote: str = ""
    inseparable: bool = False

    @property
    def median(self) -> float:
        return self.own.median if self.own else math.nan


@dataclass(frozen=True, eq=False)
class PooledSite:
    """The wells that stand `apart` have only fits that are not to be quoted."""

    parameter: str
    pooled: Pooled
    members: tuple[Member, ...]
    apart: frozenset[str]
    unit: Unit
    synthetic: bool

    def counted_in(self, well: str) -> list[Member]:
        standing = "not-to-be-quoted" if well in self.apart else "used"
        return [member for member in self.members if (member.well, member.standing) == (well, standing)]

    def why_apart(self, well: str) -> str:
        return self.counted_in(well)[0].do_not_quote if well in self.apart else ""

    @property
    def wells(self) -> list[str]:
        """Those that have a say in the site."""
        return [name for name in self.pooled.wells if name not in self.apart] or list(self.pooled.wells)

    @property
    def counted(self) -> list[Member]:
        return [member for name in self.wells for member in self.counted_in(name)]

    def value(self, value: float, digits: int = 2) -> str:
        """In the site's unit, and written alike throughout the site."""
        return number(value / self.unit[1], digits, powers=self.pooled.mean.median / self.unit[1] < 1e-2)

    def texts(self, interval: Interval | None) -> tuple[str, str]:
        """The median, and the ends."""
        if interval is None:
            return NONE, NONE
        digits = 3 if interval.high < _NARROW * interval.low else 2
        ends = f"{self.value(interval.low, digits)} to {self.value(interval.high, digits)}"
        return self.value(interval.median, digits), ends


def _open_side(members: Sequence[Member]) -> str:
    """The side on which none of these fits sets a limit, if there is one."""
    marginals = [member.marginal for member in members if member.marginal is not None]
    if all(marginal.open_below for marginal in marginals):
        return "lower"
    return "upper" if all(marginal.open_above for marginal in marginals) else ""


def _limit(site: PooledSite, interval: Interval) -> str:
    """The one end that the readings set, if no fit sets the other."""
    side = _open_side(site.counted)
    if side == "lower":
        return f"less than {site.value(interval.high)}"
    return f"more than {site.value(interval.low)}" if side else ""


def _amount(site: PooledSite, interval: Interval) -> str:
    unit = f" {pretty(site.unit[0])}".rstrip()
    limit = _limit(site, interval)
    median, ends = site.texts(interval)
    return f"{limit}{unit}" if limit else f"{median}{unit} (95 %: {ends})"


def summary(site: PooledSite, symbol: str) -> list[str]:
    spread = site.pooled.spread
    basis = f"{counted(len(site.counted), 'test')} in {counted(len(site.wells), 'well')}"
    sentences = [f"The site's geometric mean of {symbol} is {_amount(site, site.pooled.mean)}, from {basis}."]
    if len(site.wells) > 1 and not _open_side(site.counted):
        median, low, high = (number(math.exp(each), 2) for each in (spread.median, spread.low, spread.high))
        sentences.append(
            f"Wells differ from it by a factor of {median} ({low} to {high}) at one standard deviation, "
            f"which is {spread.median / math.log(10):.2f} in log₁₀ {symbol}."
        )
    sentences.append(f"A new well would have {_amount(site, site.pooled.new_well)}.")
    if site.pooled.scatter and not _open_side(site.counted):
        sentences.append(f"Repeats in a well scatter by a factor of {math.exp(site.pooled.scatter):.2f}.")
    return [" ".join(sentences)]


def figure_caption(symbol: str) -> str:
    return (
        f"{symbol} in each well, over the site and in a new well, with 95 % intervals. Open marks are the "
        "values of single tests. The band is the interval of the site's geometric mean."
    )


def _rows(site: PooledSite, wells: Sequence[str]) -> Iterator[tuple[str, int | None, Interval | None]]:
    for name in wells or dict.fromkeys(member.well for member in site.members):
        yield name, len(site.counted_in(name)), site.pooled.wells.get(name)
    yield MEAN, len(site.counted), site.pooled.mean
    yield NEW_WELL, None, site.pooled.new_well


def table(site: PooledSite, symbol: str, wells: Sequence[str] = (), extra: Extra | None = None) -> TextTable:
    """A row for each of the `wells`, which by default are those of the fits, and two for the site."""
    extra = extra or {}
    rows, flagged = [], set()
    for row, (name, count, interval) in enumerate(_rows(site, wells)):
        cells = [column.get(name, "" if name in (MEAN, NEW_WELL) else NONE) for column in extra.values()]
        more = [cell if isinstance(cell, str) else site.value(cell) for cell in cells]
        label = f"{name} (do not quote)" if name in site.apart else name
        limit = _limit(site, interval) if interval else ""
        values = (limit, NONE) if limit else site.texts(interval)
        rows.append([label, "" if count is None else str(count), *values, *more])
        if name in site.apart:
            flagged.add(row)
    headings = ["Well", "Tests", with_unit(symbol, site.unit[0]), "95 % interval", *extra]
    caption = f"{symbol} in each well and over the site."
    return TextTable(headings, "l" + "r" * (len(headings) - 1), rows, frozenset(flagged), caption)


def csv_file(site: PooledSite, symbol: str, wells: Sequence[str] = (), extra: Extra | None = None) -> bytes:
    """The same table, with numbers at full precision."""
    extra = extra or {}
    unit, size = site.unit
    rows = []
    for name, count, interval in _rows(site, wells):
        values = [interval.median, interval.low, interval.high] if interval else [math.nan] * 3
        cells = [*values, *(column.get(name, "") for column in extra.values())]
        warning = site.why_apart(name) or " ".join(warnings(site))
        rows.append(
            [name, count, unit, *(each if isinstance(each, str) else each / size for each in cells), warning]
        )
    return csv_text(["well", "tests", "unit", symbol, "low", "high", *extra, "do_not_quote"], rows).encode()


def warnings(site: PooledSite) -> list[str]:
    if site.apart != site.pooled.wells.keys():
        return []
    return ["Do not quote: every fit fails its checklist. They are pooled all the same, for want of others."]


def nothing_to_pool(members: Sequence[Member], parameter: str, hint: str) -> str:
    reasons = listed(_LEFT_OUT[member.standing] for member in members)
    thickness = " It needs the aquifer's thickness." if hint and parameter in ("Kr", "Ss") else ""
    return f"no result can be pooled for '{parameter}': {reasons}.{thickness} {hint}".strip()


def cautions(site: PooledSite, symbol: str) -> Iterator[str]:
    """What was left out, and what the answer leans on."""
    for standing, reason in _LEFT_OUT.items():
        names = [member.name for member in site.members if member.standing == standing]
        if names:
            yield f"Left out of {symbol}, since {reason}: {listed(names)}."
    for member in site.members:
        if member.standing == "not-to-be-quoted" and not warnings(site):
            fate = "is shown, but has no say in the site" if member.well in site.apart else "is left out"
            yield f"{member.name} in {member.well} {fate}. {member.do_not_quote}"
    unnamed = site.counted_in(Well().name)
    if len(unnamed) > 1:
        yield (
            f"{len(unnamed)} fits have the default name '{Well().name}', and count as repeats in one well. "
            "If they are different wells, give each a name under [well]."
        )
    one_sided = [name for name in site.wells if _open_side(site.counted_in(name))]
    side = _open_side(site.counted)
    if side:
        yield f"No fit sets the {side} limit, so only the other end of each interval comes from readings."
    elif one_sided:
        yield f"In {listed(one_sided)} the readings set one limit only. The other comes from the other wells."
    if any(member.inseparable for member in site.counted):
        yield f"In some fits {symbol} cannot be told from a skin or the datum, and so neither can the site's."
    if len(site.wells) < _FEW_WELLS:
        yield (
            f"The spread between wells cannot be judged from {counted(len(site.wells), 'well')}, so the "
            "intervals of the site's mean and of a new well come largely from its prior."
        )
