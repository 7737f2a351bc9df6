"""The report's main part, for the client: the answer, the site, the tests, the analysis, and what follows."""

import re
from collections.abc import Iterator, Sequence

from wellposed.records import AnyRecord, ComparisonRecord
from wellposed.report.appendix import Pictures, shown
from wellposed.report.document import Block, Callout, Checks, Heading, warning_blocks
from wellposed.text import answer, client, setting
from wellposed.text.answer import Mark
from wellposed.text.layout import listed
from wellposed.text.sections import Section, TextTable
from wellposed.text.steps import STEP_TITLE, named_step_tests, step_blocks

_MOST_DESCRIBED = 4
"""More tests than this are counted, and the appendix describes them."""


def _paragraphs(record: AnyRecord, key: str) -> list[str]:
    """The author's. A blank line parts two, and a line that begins like an item of a list keeps its break."""
    text = record._authorship.paragraphs.get(key, "")
    paragraphs = [each.strip() for each in re.split(r"\n\s*\n", text)]
    unwrapped = [re.sub(r"\s*\n(?![ \t]*(?:[-*•]|\d+[.)])\s)\s*", " ", each) for each in paragraphs]
    return [each for each in unwrapped if each]


def _lead(section: Section) -> Sequence[str | TextTable]:
    """A yield, a forecast and the like stand in the summary, by default with their first sentence."""
    if section.lead or not section.asked:
        return section.lead
    return [block for block in section.blocks[:1] if isinstance(block, str)]


def _cautions(record: AnyRecord, sections: Sequence[Section]) -> list[tuple[Mark, str, str]]:
    """What forbids quoting the result comes first."""
    lines = [line for line in answer.checklist(record.best) if line[0] != "pass"]
    lines.sort(key=lambda line: line[0] != "FAIL")
    others = dict.fromkeys(caution for section in sections for caution in section.cautions)
    known = [found for _, found, _ in lines]
    return lines + [("note", caution, "") for caution in others if caution not in known]


def _summary(record: AnyRecord, sections: Sequence[Section]) -> Iterator[Block]:
    best = record.best
    fails = answer.standing(best) == "FAIL"
    of_the_fit = answer.verdict(best) if fails else record.do_not_quote
    own = [warning for each in sections for warning in each.warnings if warning != record.do_not_quote]
    warnings = [warning for warning in dict.fromkeys([of_the_fit, *own]) if warning]
    kind, *doubts = client.aquifer_sentences(record)
    lines = [(kind, " ".join([*doubts, client.properties_sentence(record)]))]
    leads = [block for section in sections for block in _lead(section)]
    for section in sections:
        said = " ".join(block for block in _lead(section) if isinstance(block, str))
        if said and section.lead:
            first, stop, rest = said.partition(". ")
            lines.append((first + stop.strip(), rest))
        elif said:
            lines.append((f"{section.title}.", said))
    cautions = _cautions(record, sections)
    yield Heading("Summary", 1, "answer")
    yield from _paragraphs(record, "introduction")
    yield from warning_blocks(warnings)
    yield Callout("note" if warnings else "pass", lines)
    yield from (block for block in leads if isinstance(block, TextTable))
    yield Heading("Cautions", 2, "cautions")
    if not best.findings.estimates and not fails:
        yield answer.verdict(best)
    elif not cautions and not warnings:
        yield f"None: the fit passes all {len(best.findings.checklist)} of its checks."
    elif not warnings:
        yield "These values may be quoted, with the notes below."
    yield Checks(cautions)


def _site(record: AnyRecord, pictures: Pictures) -> Iterator[Block]:
    tests = record.best.tests
    layouts = [each for test in tests for each in setting.layout_sentences(test, record.units)]
    yield Heading("The site and the well", 1, "site-and-well")
    yield from _paragraphs(record, "site")
    yield " ".join(dict.fromkeys(layouts))
    yield from shown(pictures, "well")


def _tests(record: AnyRecord, pictures: Pictures) -> Iterator[Block]:
    tests = record.best.tests
    units = record.units
    sentences = [setting.history_sentence(test, units, named=len(tests) > 1) for test in tests]
    if len(tests) > _MOST_DESCRIBED:
        sentences = [f"There were {len(tests)} tests, each {listed(map(setting.kind_words, tests), 'or')}."]
    sentences += [each for test in tests for each in setting.other_well_sentences(test, units)]
    if any(test.synthetic for test in tests):
        is_all = all(test.synthetic for test in tests)
        sentences.append("The readings are synthetic." if is_all else "Some of the readings are synthetic.")
    credits = [f"Credit: {test.credit.rstrip('.')}." for test in tests if test.credit]
    yield Heading("The tests" if len(tests) > 1 else "The test", 1, "tests")
    yield " ".join(dict.fromkeys([*sentences, *credits]))
    yield setting.stages_table(tests, units)
    yield from shown(pictures, "hydrograph")
    yield setting.levels_table(tests, units)


def _analysis(record: AnyRecord, pictures: Pictures) -> Iterator[Block]:
    yield Heading("Analysis", 1, "analysis")
    yield from _paragraphs(record, "analysis")
    together = " of all the tests together" if len(record.best.tests) > 1 else ""
    if isinstance(record, ComparisonRecord):
        yield (
            f"{len(record.results)} models were fitted to the readings{together}, and weighed by how well "
            f"they explain them. The most probable is {client.model_words(record.best.model)}."
        )
    else:
        yield f"The readings{together} were fitted with the model of {client.model_words(record.model)}."
    yield "The appendix has the diagnostic plots, the statistics, and any straight-line methods that apply."
    yield client.properties_table(record)
    names = ["best-fit"] if isinstance(record, ComparisonRecord) else ["fit", "response", "phasors"]
    yield from shown(pictures, *names)


def _step_tests(record: AnyRecord, pictures: Pictures) -> Iterator[Block]:
    for name, found in named_step_tests(record._step_tests).items():
        yield Heading(
            STEP_TITLE if len(record._step_tests) == 1 else f"{STEP_TITLE}: {found.test.name}", 1, name
        )
        yield from step_blocks(found, record.units)
        yield from shown(pictures, name)


def _answer(section: Section) -> list[Block]:
    """What the summary has not already said."""
    blocks = section.brief if section.lead else section.blocks[len(_lead(section)) :]
    if not blocks:
        return []
    return [Heading(section.title, 1, section.name), *warning_blocks(section.warnings), *blocks]


def main_blocks(record: AnyRecord, pictures: Pictures, sections: Sequence[Section]) -> Iterator[Block]:
    answers = [section for section in sections if section.place == "answer"]
    yield from _summary(record, answers)
    yield from _site(record, pictures)
    yield from _tests(record, pictures)
    yield from _analysis(record, pictures)
    yield from _step_tests(record, pictures)
    said: list[str] = []
    for block in (block for section in answers for block in _answer(section)):
        if block not in said:
            yield block
        if isinstance(block, str):
            said.append(block)
    if conclusions := _paragraphs(record, "conclusions"):
        yield Heading("Conclusions", 1, "conclusions")
        yield from conclusions
