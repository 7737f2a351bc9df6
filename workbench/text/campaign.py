"""The wording of a slug campaign's answer."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from wellposed.datasets.campaign import ListedSlug
from wellposed.datasets.units import pretty
from wellposed.datasets.well_table import ListedWell
from wellposed.inference.directions import LEAST_DIFFERENCE, Agreement, usual_ratio
from wellposed.inference.slug_forms import PACK_YIELDS
from wellposed.records import FitRecord
from wellposed.text.layout import listed
from wellposed.text.pooling import Member, PooledSite
from wellposed.text.sections import TextTable
from wellposed.text.survey import counted
from wellposed.text.tables import csv_text
from wellposed.text.units import with_unit

SYMBOL = "K"
CLASSICAL = ("Bouwer-Rice", "Hvorslev")
DIRECTIONS = "Falling / rising"
FITS_CAPTION = (
    "The displacement that remains in each test, over its size, with the model's least-squares curve. Tests "
    "that agree fall on one curve."
)


@dataclass(frozen=True, eq=False)
class FittedSlug:
    """A test, its fit, its place in the pool, and its K by each of the straight `lines`."""

    test: ListedSlug
    fit: FitRecord
    member: Member
    lines: Mapping[str, float]


def not_fitted(test: ListedSlug, reason: str) -> str:
    return f"{test.name} could not be fitted: {reason.removeprefix('test: ')}"


def direction_cells(wells: Mapping[str, Agreement]) -> dict[str, str]:
    return {name: f"{each.ratio:.2f} {'agree' if each.agrees else 'differ'}" for name, each in wells.items()}


def directions(wells: Mapping[str, Agreement]) -> str:
    if not wells:
        return "No well has both a falling-head and a rising-head test, so the two cannot be compared."
    differing = [name for name, each in wells.items() if not each.agrees]
    agreeing = len(wells) - len(differing)
    text = (
        f"Falling-head and rising-head tests agree in {agreeing} of {counted(len(wells), 'well')} with both."
    )
    if differing:
        text += (
            f" They differ in {listed(differing)}, as they do where a well is poorly developed, or where its "
            "screen crosses the water table."
        )
    ratio = usual_ratio(list(wells.values()))
    if ratio is not None:
        ends = f"{ratio.low:.2f} to {ratio.high:.2f}"
        text += f" Over the site, falling gives {ratio.median:.2f} times the K of rising ({ends})."
    return text


def table_caption(site: PooledSite) -> str:
    return (
        f"Horizontal hydraulic conductivity in {pretty(site.unit[0])}. The straight-line methods are "
        "geometric means of the tests. Falling / rising is the ratio of the two directions' K, which differ "
        f"if it is beyond both a factor of {LEAST_DIFFERENCE:g} and a test's own interval."
    )


def limits(wells: Sequence[ListedWell], fitted: Sequence[FittedSlug]) -> str:
    """What no slug test can tell."""
    text = (
        "A slug test measures the ground next to the screen. The intervals do not allow for a skin, which "
        "usually makes K too low, or for an error in the wells' dimensions."
    )
    if any(well.anisotropy == 1 for well in wells):
        text += (
            " Where no anisotropy is given, the ground is taken as isotropic; in layered ground K is higher."
        )
    assumed = [each.test.well.name for each in fitted if "casing_radius" in each.fit.findings.estimates]
    if assumed:
        low, high = PACK_YIELDS
        text += (
            f" In {listed(assumed)} the screen crosses the water table, and the filter pack is taken to have "
            f"drained before the first readings, with a specific yield of {low:g} to {high:g}. If it does "
            "not drain, K is several times lower."
        )
    with_lines = {each.test.well.name for each in fitted if each.lines}
    without = [each.test.well.name for each in fitted if each.test.well.name not in with_lines]
    if without:
        text += (
            f" The straight-line methods give nothing in {listed(without)}, where the level oscillates or "
            "recovers too little, so their site means are of the other wells only."
        )
    return text


def methods(fitted: Sequence[FittedSlug]) -> str:
    models = listed(f"'{each.fit.model}'" for each in fitted)
    noise = fitted[0].fit.tree.attrs["noise"]
    return (
        "Each test was found in its record as a sudden change of level with a gradual recovery. Spikes, and "
        "the readings of the pour and the splash, were left out. Each was fitted by itself, for K and the "
        f"specific storage, by sampling the posterior of a partly penetrating well ({models}) with {noise} "
        "noise. The straight lines are those of Bouwer and Rice (1976) and Hvorslev (1951)."
    )


def _standing(fitted: FittedSlug) -> str:
    return {"used": "", "not-to-be-quoted": "do not quote"}.get(fitted.member.standing, "left out")


def fits_table(site: PooledSite, fitted: Sequence[FittedSlug]) -> TextTable:
    rows = []
    for each in fitted:
        lines = [site.value(each.lines.get(method, math.nan)) for method in CLASSICAL]
        rows.append(
            [each.test.name, each.test.direction, *site.texts(each.member.own), *lines, _standing(each)]
        )
    headings = ["Test", "Direction", with_unit(SYMBOL, site.unit[0]), "95 % interval", *CLASSICAL, ""]
    flagged = frozenset(row for row, each in enumerate(fitted) if _standing(each))
    return TextTable(headings, "llrrrrl", rows, flagged, "K from each test by itself.")


def fits_file(site: PooledSite, fitted: Sequence[FittedSlug]) -> bytes:
    unit, size = site.unit
    rows = []
    for each in fitted:
        own = each.member.own
        values = [own.median, own.low, own.high] if own else [math.nan] * 3
        values += [each.lines.get(method, math.nan) for method in CLASSICAL]
        place = [each.test.name, each.test.well.name, each.test.direction, each.fit.model, unit]
        rows.append([*place, *(value / size for value in values), each.member.do_not_quote])
    header = ["test", "well", "direction", "model", "unit", SYMBOL, "low", "high", *CLASSICAL, "do_not_quote"]
    return csv_text(header, rows).encode()
