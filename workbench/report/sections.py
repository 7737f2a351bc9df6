"""The parts that every report takes from here: the classical answers, and what a search tried."""

from dataclasses import replace

from wellposed.inference.classical.methods import straight_lines
from wellposed.inference.comparing.comparison import Ranking
from wellposed.records import AnyRecord, ComparisonRecord
from wellposed.report.classical import classical_section
from wellposed.text.evidence import score_text
from wellposed.text.findings import describe_regimes
from wellposed.text.numbers import NONE, chance
from wellposed.text.sections import Picture, Section, TextTable

_MOST_TESTS = 4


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


def standard_sections(record: AnyRecord) -> list[Section]:
    """In a joint fit, the first few tests get classical answers of their own."""
    ranking = record.ranking if isinstance(record, ComparisonRecord) else None
    sections = [_search_section(ranking)] if ranking and ranking.features else []
    searched = bool(sections)
    tests = (record.best if isinstance(record, ComparisonRecord) else record).tests
    for number, test in enumerate(tests[:_MOST_TESTS], start=1):
        lines = straight_lines(test, {}, None)
        if not lines:
            continue
        regimes = [] if searched else list(describe_regimes(test))  # A search's conclusions have them.
        section = classical_section(test, lines, regimes, record.units)
        if len(tests) > 1:
            name = f"{section.name}-{number}"
            blocks = [replace(b, name=name) if isinstance(b, Picture) else b for b in section.blocks]
            methods = section.methods if number == 1 else ""
            section = replace(
                section, name=name, title=f"{section.title}: {test.name}", blocks=blocks, methods=methods
            )
        sections.append(section)
    return sections
