"""The report of a fit or a comparison, its summary in a notebook, and the index of a batch."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from wellposed.records import AnyRecord, ComparisonRecord
from wellposed.report import appendix, captions
from wellposed.report.document import Block, Checks, Document, Heading, Items, section_blocks
from wellposed.report.main_part import main_blocks
from wellposed.report.methods import methods
from wellposed.report.ownership import REPORT
from wellposed.report.pages import document_html, fragment_html, index_html
from wellposed.report.references import bibtex, cited_in
from wellposed.text import answer, evidence
from wellposed.text.layout import listed
from wellposed.text.sections import Picture, Section
from wellposed.text.setting import kind_words
from wellposed.text.steps import STEP_METHODS, STEP_TITLE, step_blocks
from wellposed.text.terminal import title

__all__ = ["document_files", "index_html", "notebook_html", "report_files", "report_in_word"]

_FIELDS = {"Project": "name", "Client": "client", "Site": "site", "Date": "date", "Analyst": "analyst"}


def _pictures(record: AnyRecord) -> dict[str, Picture]:
    """The figures that every such result has."""
    from wellposed.figures import figures_of

    makers = figures_of(record)
    texts = captions.captions_of(record)
    if isinstance(record, ComparisonRecord):
        for place, score in enumerate(appendix.detailed(record), start=1):
            makers[f"corner-{place}"] = figures_of(record.results[score.model])["corner"]
    return {name: Picture(name, make, texts[name.rstrip("-0123456789")]) for name, make in makers.items()}


def _drawn(document: Document) -> dict[str, bytes]:
    from wellposed.figures.canvas import files_of
    from wellposed.figures.options import styled

    files: dict[str, bytes] = {}
    for picture in document.pictures:
        with styled():
            files |= files_of(picture.name, picture.draw())
    return files


def _methods(record: AnyRecord, pictures: Mapping[str, Picture], sections: Sequence[Section]) -> str:
    parts = [methods(record, "derivative" in pictures), STEP_METHODS if record._step_tests else ""]
    for section in sections:
        if all(section.methods not in part for part in parts):
            parts.append(section.methods)
    return " ".join(filter(None, parts))


def _report(record: AnyRecord, sections: Sequence[Section]) -> tuple[Document, str]:
    """The document, and all of its text that may cite a work. What the title block lacks stays blank."""
    pictures = _pictures(record)
    fit = record.best
    paragraph = _methods(record, pictures, sections)
    citing = " ".join([paragraph, *fit.findings.notes, *fit.findings.warnings])
    fields = {label: record._project.get(key, "") for label, key in _FIELDS.items()}
    heading = fields.pop("Project") if fields["Project"] else title(fit)
    kinds = listed(kind_words(test) for test in fit.tests)
    document = Document(
        heading,
        list(main_blocks(record, pictures, sections)),
        list(appendix.appendix_blocks(record, pictures, sections, paragraph, cited_in(citing))),
        subtitle=f"Analysis of {kinds}",
        synthetic=any(test.synthetic for test in fit.tests),
        fields=fields,
        logo=record._authorship.logo,
        letter_paper=record.units.length == "ft",
    )
    return document, citing


def report_files(record: AnyRecord, sections: Sequence[Section] = ()) -> dict[str, bytes]:
    """report.html, which needs no other file; its references; and each figure as NAME.png and NAME.pdf."""
    document, citing = _report(record, sections)
    files = {name: content for section in sections for name, content in section.files.items()}
    files |= _drawn(document)
    return {REPORT: document_html(document, files), "report.bib": bibtex(citing).encode(), **files}


def report_in_word(record: AnyRecord, sections: Sequence[Section], files: Mapping[str, bytes]) -> bytes:
    """The same report as a Word file. `files` are those of `report_files`, which hold its figures."""
    from wellposed.report.word import document_docx

    return document_docx(_report(record, sections)[0], files)


def document_files(title: str, sections: Sequence[Section], *, synthetic: bool = False) -> dict[str, bytes]:
    """A report of these sections alone, with their figures and their files. Evidence goes in its appendix."""
    has_answer = any(section.place == "answer" for section in sections)
    main: list[Block] = []
    later: list[Block] = []
    for section in sections:
        if section.place == "answer" or not has_answer:
            main += section_blocks(section)
        else:
            later += section_blocks(section, 2)
    if paragraph := " ".join(section.methods for section in sections).strip():
        later += [Heading("Methods", 2, "methods"), paragraph]
    if references := cited_in(paragraph):
        later += [Heading("References", 3), Items(references, "references")]
    document = Document(title, main, synthetic=synthetic)
    if later:
        document = replace(document, appendix=[Heading("Appendix", 1, "appendix"), *later])
    files = {name: content for section in sections for name, content in section.files.items()}
    files |= _drawn(document)
    return {REPORT: document_html(document, files), **files}


def notebook_html(record: AnyRecord) -> str:
    """The answer and the checklist, without figures."""
    fit = record.best
    blocks: list[Block]
    if isinstance(record, ComparisonRecord):
        blocks = appendix.ranking_blocks(record)
        blocks += [Heading("Model-averaged parameters", 3), evidence.averaged_table(record)]
    else:
        blocks = [appendix.fit_answers(fit), *appendix.parameter_blocks(fit), evidence.wells_table(fit)]
        blocks += [Checks(answer.checklist(fit)), Items(fit.findings.notes)]
    for found in record._step_tests:
        paragraph, table = step_blocks(found, record.units)
        blocks += [Heading(f"{STEP_TITLE}: {found.test.name}", 3), paragraph, replace(table, caption="")]
    synthetic = any(test.synthetic for test in fit.tests)
    return fragment_html(
        Document(title(fit), blocks, subtitle=appendix.method_line(record), synthetic=synthetic)
    )
