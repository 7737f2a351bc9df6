"""The parts that every report takes from here: the classical answers, and what a search tried."""

from dataclasses import replace

from wellposed.api.classical import classical
from wellposed.inference.comparing.comparison import Ranking
from wellposed.inference.comparing.verdicts import percent
from wellposed.records import AnyRecord, ComparisonRecord
from wellposed.text.sections import Picture, Section, TextTable

_MOST_TESTS = 4


def _search_section(ranking: Ranking) -> Section:
    features = [
        [
            each.name.capitalize(),
            each.verdict,
            percent(each.prior),
            "–" if each.verdict == "no sign" else percent(each.probability),
        ]
        for each in ranking.features
    ]
    screened = [
        [each.model, "–", "–", each.reason]
        if each.log_evidence is None
        else [
            each.model,
            f"{each.log_evidence:.1f}",
            percent(each.probability) if each.prior else "–",
            each.reason,
        ]
        for each in ranking.screened
    ]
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
    searched = isinstance(record, ComparisonRecord) and record.ranking.features
    sections = [_search_section(record.ranking)] if isinstance(record, ComparisonRecord) and searched else []
    tests = (record.best if isinstance(record, ComparisonRecord) else record).tests
    for number, test in enumerate(tests[:_MOST_TESTS], start=1):
        found = replace(classical(test), units=record.units)
        if not found.lines:
            continue
        section = (replace(found, regimes=()) if searched else found).section()
        if len(tests) > 1:
            name = f"{section.name}-{number}"
            blocks = [replace(b, name=name) if isinstance(b, Picture) else b for b in section.blocks]
            methods = section.methods * (number == 1)
            section = replace(
                section, name=name, title=f"{section.title}: {test.name}", blocks=blocks, methods=methods
            )
        sections.append(section)
    return sections
