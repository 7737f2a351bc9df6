"""The parts that every report takes from here: the classical answers, and what a search tried."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from wellposed.datasets.welltest import WellTest
from wellposed.forward.setup import ConstantHead
from wellposed.inference.classical.lines import Line
from wellposed.inference.classical.lugeon import LugeonLine, tested_length
from wellposed.inference.classical.methods import straight_lines
from wellposed.inference.classical.step_lines import EDEN_HAZEL, HANTUSH_BIERSCHENK
from wellposed.inference.comparing.comparison import Ranking
from wellposed.records import AnyRecord, ComparisonRecord
from wellposed.text.evidence import score_text
from wellposed.text.findings import describe_regimes, sentence
from wellposed.text.sections import Picture, Section, TextTable
from wellposed.text.units import (
    NONE,
    Units,
    chance,
    duration,
    number,
    pressure_unit,
    specific_drawdown_unit,
    with_unit,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SOURCES = {
    "Cooper-Jacob": "Cooper and Jacob (1946)",
    "Distance-drawdown": "Cooper and Jacob (1946)",
    "Theis recovery": "Theis (1935)",
    "Hvorslev": "Hvorslev (1951)",
    "Bouwer-Rice": "Bouwer and Rice (1976)",
    EDEN_HAZEL: "Eden and Hazel (1973)",
    HANTUSH_BIERSCHENK: "Hantush (1964) and Bierschenk (1963)",
}
_HEADINGS = {"well_loss": "C", "lugeon": "Lugeon value"}
_MOST_TESTS = 4


def _draw(test: WellTest, lines: Sequence[Line], units: Units) -> "Figure":
    from wellposed.figures.classical import lines_figure

    return lines_figure(test, lines, units)


def _table(lines: Sequence[Line], units: Units) -> TextTable:
    names = list(dict.fromkeys(name for line in lines for name in line.estimates))
    own = {"B": specific_drawdown_unit(units), "lugeon": ("", 1.0)}
    shown = {name: own.get(name) or units.of(name) for name in names}
    rows = []
    for line in lines:
        values = [number(line.estimates[n] / shown[n][1], 3) if n in line.estimates else NONE for n in names]
        window = " to ".join(dict.fromkeys(map(duration, line.window)))
        found = " ".join(map(sentence, line.findings)) or "All hold"
        rows.append([line.method, line.observation, *values, f"{window} ({line.criterion})", found])
    headings = [with_unit(_HEADINGS.get(name, name), shown[name][0]) for name in names]
    failed = [row for row, line in enumerate(lines) if any(a.holds is False for a in line.assumptions)]
    align = f"ll{'r' * len(names)}ll"
    return TextTable(["Method", "Well", *headings, "Window", "Assumptions"], align, rows, frozenset(failed))


def _draw_lugeon(test: WellTest, lines: Sequence[LugeonLine], units: Units) -> "Figure":
    from wellposed.figures.classical import lugeon_figure

    return lugeon_figure(test, lines, units)


def _stage_table(test: WellTest, line: LugeonLine, units: Units) -> TextTable:
    pressure, pressure_size = pressure_unit(test, units)
    rate, rate_size = units.of("rate")
    assert line.stages is not None
    rows = [
        [str(stage + 1), number(head / pressure_size, 3), number(flow / rate_size, 3), number(value, 3)]
        for stage, head, flow, value in zip(line.stages, line.x, line.y, line.values, strict=True)
    ]
    headings = ["Stage", with_unit("Net pressure", pressure), with_unit("Flow", rate), "Lugeon value"]
    return TextTable(headings, "lrrr", rows)


def _lugeon_section(test: WellTest, lines: Sequence[LugeonLine], units: Units) -> Section:
    length = units.amount(tested_length(test) or 0.0, "length")
    values = [sentence(replace(line.verdict, kind="lugeon-value", cause="")) for line in lines]
    meaning = (
        f"A Lugeon is a litre a minute for each metre of hole at 10 bar of net pressure, here over {length}. "
        "The table's T and Kr follow from it, for steady flow from the interval."
    )
    caption = "The stages in order, as the pressure rose and then fell. The representative value is dashed."
    blocks: list[str | TextTable | Picture] = [" ".join([*values, meaning]), _table(lines, units)]
    blocks += [_stage_table(test, line, units) for line in lines]
    blocks.append(Picture("classical", partial(_draw_lugeon, test, lines, units), caption))
    return Section(
        "classical",
        "Lugeon value",
        blocks,
        place="answer",
        lead=values,
        brief=blocks,
        cautions=[sentence(line.verdict) for line in lines if line.verdict.severity != "info"],
        methods="The Lugeon value and its pattern follow Houlsby (1976), and its T Hvorslev (1951).",
    )


def classical_section(test: WellTest, lines: Sequence[Line], regimes: Sequence[str], units: Units) -> Section:
    """The table of the lines, the sentences on the flow `regimes`, and the figure."""
    staged = [line for line in lines if isinstance(line, LugeonLine)]
    if staged:
        return _lugeon_section(test, staged, units)
    if not lines:
        blocks = ["No straight-line method suits these readings.", *regimes]
        if isinstance(test.forcing, ConstantHead) and test.forcing.steps and tested_length(test) is None:
            blocks.append("A Lugeon value needs the length of the interval: give thickness, or screen.")
        return Section("classical", "Classical methods", blocks)
    lead = "Straight lines assume an ideal aquifer, and give no interval."
    found = [line.estimates["T"] for line in lines if "T" in line.estimates]
    if found and max(found) > 1.5 * min(found):
        lead += f" Here their T differs by a factor of {max(found) / min(found):.1f}."
    elapsed = next((line.elapsed for line in lines if line.elapsed), None)
    if elapsed:
        lead += f" In the pumped well, the drawdown after {duration(elapsed)} at a rate Q is B Q + C Q²."
    caption = "Each line is fitted to the filled points, and drawn dashed beyond them."
    picture = Picture("classical", partial(_draw, test, lines, units), caption)
    cited = [_SOURCES[line.method] for line in lines]
    cited += ["Bouwer (1989)" for line in lines if "pack_yield" in line.estimates]
    sources = "; ".join(dict.fromkeys(cited))
    return Section(
        "classical",
        "Classical methods",
        [lead, _table(lines, units), *regimes, picture],
        methods=f"For comparison, straight lines were fitted by ordinary least squares after {sources}.",
    )


def _search_section(ranking: Ranking) -> Section:
    features, screened = [], []
    for feature in ranking.features:
        after = NONE if feature.verdict == "no sign" else chance(feature.probability)
        features.append([feature.name.capitalize(), feature.verdict, chance(feature.prior), after])
    for each in ranking.screened:
        share = chance(each.probability) if each.prior else NONE
        screened.append([each.model, score_text(each.log_evidence), share, each.reason])
    blocks: list[str | TextTable] = [
        'A feature with "no sign" may still lie beyond the test\'s reach.',
        TextTable(["Feature", "Verdict", "Before the test", "After it"], "llrr", features),
    ]
    if screened:
        blocks += [
            "These structures were tried too, and are not ranked.",
            TextTable(["Structure", "Log evidence", "Probability", "Remark"], "lrrl", screened),
        ]
    methods = (
        "Structures were grown from the simplest while their evidence rose. They were screened by importance "
        "sampling, and the contenders were then sampled in full."
    )
    return Section("search", "The search for a structure", blocks, methods=methods)


def _beside_the_fit(section: Section, test: WellTest, record: AnyRecord) -> Section:
    """The Lugeon value's section, with what the fit gave for the same interval."""
    name = "T" if test.well.screen is None else "Kr"
    found = record.best.findings.estimates.get(name)
    if found is None or not found.identified:
        return section
    fitted = record.units.interval(found.median, found.low, found.high, name)
    first, *rest = section.blocks
    blocks = [f"{first} The fitted {name} is {fitted}.", *rest]
    return replace(section, blocks=blocks, brief=blocks)


def standard_sections(record: AnyRecord) -> list[Section]:
    """In a joint fit, the first few tests get classical answers of their own."""
    ranking = record.ranking if isinstance(record, ComparisonRecord) else None
    sections = [_search_section(ranking)] if ranking and ranking.features else []
    searched = bool(sections)
    tests = record.best.tests
    for place, test in enumerate(tests[:_MOST_TESTS], start=1):
        lines = straight_lines(test, {}, None)
        if not lines:
            continue
        regimes = [] if searched else list(describe_regimes(test))  # A search's conclusions have them.
        section = classical_section(test, lines, regimes, record.units)
        if isinstance(lines[0], LugeonLine):
            section = _beside_the_fit(section, test, record)
        if len(tests) > 1:
            name = f"{section.name}-{place}"
            blocks = [replace(b, name=name) if isinstance(b, Picture) else b for b in section.blocks]
            methods = section.methods if place == 1 else ""
            if section.lead:
                lead = [f"{test.name}: {each}" for each in section.lead]
                section = replace(section, lead=lead, brief=blocks)
            section = replace(
                section, name=name, title=f"{section.title}: {test.name}", blocks=blocks, methods=methods
            )
        sections.append(section)
    return sections
