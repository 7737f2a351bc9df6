"""A report as a Word file, in Word's own styles, so that its headings, tables and captions can be edited."""

import io
import re
from collections.abc import Mapping, Sequence

import docx
from docx.document import Document as WordFile
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.table import WD_TABLE_ALIGNMENT
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Emu, Inches, Mm, Pt, RGBColor
from docx.table import _Cell as Cell
from docx.text.paragraph import Paragraph

from wellposed.report.document import (
    APPENDIX_PREFIX,
    Block,
    Callout,
    Checks,
    Document,
    Folded,
    Heading,
    Items,
    Remark,
    pixels_of,
    share_of_width,
    with_labels,
)
from wellposed.text.sections import Picture, TextTable

_MARGIN = Mm(18)
_TALLEST_FIGURE = Mm(160)
_LOGO = (Mm(45), Mm(16))
_APPENDIX_SHARE = 0.85
"""Of the page's width, for a figure."""
_SHORT_TABLE = 14
"""A table with fewer rows is kept on one page."""
_LETTERS_ACROSS = 108
_LONGEST_CELL = 50
_PADDING = 3
"""The widths of the page, of the widest column and of a cell's margins, in letters."""
_BOLD = 1.15
_INK = RGBColor(0x1A, 0x1A, 0x1A)
_BLUE = RGBColor(0x00, 0x4A, 0x75)
_RED = RGBColor(0xB0, 0x3A, 0x00)
_REMARK, _CELL, _SUMMARY, _WARNING, _REFERENCE = "Remark", "Table Text", "Summary", "Warning", "Reference"
_EXPONENT_SIGN = re.compile(r"(?<=\de)-(?=\d)")
_NOT_XML = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def _legal(text: str) -> str:
    return _NOT_XML.sub("?", text)


def _add_run(paragraph: Paragraph, text: str, bold: bool = False, italic: bool = False) -> None:
    """Word would break a line within a number such as 3e-4, unless its hyphen is marked."""
    run = paragraph.add_run()
    run.bold = bold or None
    run.italic = italic or None
    for place, part in enumerate(_EXPONENT_SIGN.split(_legal(text))):
        if place:
            run.element.append(OxmlElement("w:noBreakHyphen"))
        for number, line in enumerate(part.split("\n")):
            if number:
                run.add_break()
            run.add_text(line)


def _set_styles(file: WordFile) -> None:
    """The size in points, and the space before and after, of each style that is used."""
    sizes = {
        "Normal": (9.5, 0, 5),
        "Title": (19, 0, 4),
        "Subtitle": (9.5, 0, 6),
        "Heading 1": (13, 12, 4),
        "Heading 2": (11, 9, 3),
        "Heading 3": (10, 7, 2),
        "Caption": (8.5, 5, 5),
        "List Bullet": (9.5, 0, 3),
        _REMARK: (8.5, 4, 5),
        _CELL: (8, 1, 1),
        _SUMMARY: (10, 0, 6),
        _WARNING: (10, 0, 6),
        _REFERENCE: (8.5, 0, 2),
    }
    for name, (size, before, after) in sizes.items():
        if name not in file.styles:
            file.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH).base_style = file.styles["Normal"]
        style = file.styles[name]
        style.font.size = Pt(size)
        style.font.color.rgb = _BLUE if name.startswith(("Heading", "Title")) else _INK
        style.paragraph_format.space_before = Pt(before)
        style.paragraph_format.space_after = Pt(after)
        style.paragraph_format.line_spacing = 1.0
    file.styles["Normal"].font.name = "Arial"
    file.styles["Caption"].font.bold = False
    file.styles[_WARNING].font.color.rgb = _RED
    file.styles[_REFERENCE].paragraph_format.left_indent = Mm(6)
    file.styles[_REFERENCE].paragraph_format.first_line_indent = Mm(-6)


def _add_field(paragraph: Paragraph, instruction: str, value: str, bold: bool = False) -> None:
    """A number that Word keeps up to date. python-docx has no call for one, so its elements are added."""
    for part in ("begin", "instruction", "separate", "value", "end"):
        run = paragraph.add_run(value if part == "value" else None)
        run.bold = bold or None
        if part == "instruction":
            code = OxmlElement("w:instrText", {qn("xml:space"): "preserve"})
            code.text = f" {instruction} "
            run.element.append(code)
        elif part != "value":
            run.element.append(OxmlElement("w:fldChar", {qn("w:fldCharType"): part}))


def _add_caption(file: WordFile, kind: str, label: str, text: str) -> Paragraph:
    """The appendix counts its figures and tables by itself."""
    count = label.removeprefix(APPENDIX_PREFIX)
    prefix = label.removesuffix(count)
    paragraph = file.add_paragraph(style="Caption")
    _add_run(paragraph, f"{kind} {prefix}", bold=True)
    _add_field(paragraph, rf"SEQ {kind}{prefix} \* ARABIC", count, bold=True)
    _add_run(paragraph, ". ", bold=True)
    _add_run(paragraph, text)
    return paragraph


def _text_width(file: WordFile) -> int:
    return int(file.sections[0].page_width or 0) - 2 * _MARGIN


def _column_shares(table: TextTable) -> list[float]:
    """Each column gets room for its longest word, or its longest number. The rest goes to longer texts."""
    least = []
    wanted = []
    for align, heading, *cells in zip(table.align, table.headings, *table.rows, strict=False):
        unbroken = cells if align == "r" else [word for cell in cells for word in cell.split()]
        longest = max([*map(len, unbroken), *(_BOLD * len(word) for word in heading.split())], default=0)
        least.append(_PADDING + min(longest, _LONGEST_CELL / 2))
        wanted.append(_PADDING + min(_LONGEST_CELL, max(longest, len(heading), *map(len, cells))))
    spare = max(0.0, _LETTERS_ACROSS - sum(least))
    granted = min(1.0, spare / max(sum(wanted) - sum(least), 1.0))
    lengths = [low + granted * (high - low) for low, high in zip(least, wanted, strict=True)]
    return [length / sum(lengths) for length in lengths]


def _fill(cell: Cell, text: str, right: bool, bold: bool, italic: bool) -> Paragraph:
    paragraph: Paragraph = cell.paragraphs[0]
    paragraph.style = _CELL
    if right:
        paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
    _add_run(paragraph, text, bold, italic)
    return paragraph


def _add_table(file: WordFile, table: TextTable, label: str = "") -> None:
    if label:
        _add_caption(file, "Table", label, table.caption).paragraph_format.keep_with_next = True
    made = file.add_table(len(table.rows) + 1, len(table.headings), "Table Grid")
    made.autofit = False
    made.alignment = WD_TABLE_ALIGNMENT.CENTER
    widths = [Emu(round(share * _text_width(file))) for share in _column_shares(table)]
    for column, width in zip(made.columns, widths, strict=True):
        column.width = width
    for place, (row, texts) in enumerate(zip(made.rows, [table.headings, *table.rows], strict=True)):
        stays = place == 0 or (place < len(table.rows) < _SHORT_TABLE)
        for cell, text, align, width in zip(row.cells, texts, table.align, widths, strict=False):
            cell.width = width
            paragraph = _fill(cell, text, align == "r", place == 0, place - 1 in table.flagged)
            paragraph.paragraph_format.keep_with_next = stays or None
    rows = file.element.body.xpath("w:tbl[last()]/w:tr")
    for element in rows:
        element.get_or_add_trPr().append(OxmlElement("w:cantSplit"))
    rows[0].get_or_add_trPr().append(OxmlElement("w:tblHeader"))
    file.add_paragraph(style=_CELL)


def _fitted_width(png: bytes, width: float, height: float) -> Emu:
    across, down = pixels_of(png)
    return Emu(round(min(width, height * across / down)))


def _add_figure(file: WordFile, picture: Picture, label: str, png: bytes) -> None:
    share = share_of_width(png) * (_APPENDIX_SHARE if label.startswith(APPENDIX_PREFIX) else 1.0)
    paragraph = file.add_paragraph()
    paragraph.add_run().add_picture(
        io.BytesIO(png), _fitted_width(png, share * _text_width(file), _TALLEST_FIGURE)
    )
    paragraph.alignment = WD_ALIGN_PARAGRAPH.CENTER
    paragraph.paragraph_format.keep_with_next = True
    paragraph.paragraph_format.space_after = Pt(0)
    _add_caption(file, "Figure", label, picture.caption).paragraph_format.keep_together = True


def _add_line(file: WordFile, bold: str, rest: str, style: str) -> None:
    paragraph = file.add_paragraph(style=style)
    _add_run(paragraph, bold, bold=True)
    _add_run(paragraph, f" {rest}" if bold and rest else rest)


def _add_text(file: WordFile, block: str | Remark | Callout | Checks | Items) -> None:
    if isinstance(block, str):
        _add_run(file.add_paragraph(), block)
    elif isinstance(block, Remark):
        _add_run(file.add_paragraph(style=_REMARK), block.text)
    elif isinstance(block, Callout):
        for bold, rest in block.lines:
            _add_line(file, bold, rest, _WARNING if block.standing == "FAIL" else _SUMMARY)
    elif isinstance(block, Checks):
        for mark, found, detail in block.lines:
            _add_line(file, f"{mark[0].upper()}{mark[1:]}.", f"{found} {detail}".strip(), "List Bullet")
    else:
        style = _REFERENCE if block.style == "references" else "List Bullet"
        for line in block.lines:
            _add_run(file.add_paragraph(style=style), line)


def _add_blocks(
    file: WordFile, blocks: Sequence[Block], files: Mapping[str, bytes], prefix: str = ""
) -> None:
    for block, label in with_labels(blocks, prefix):
        if isinstance(block, Heading):
            heading = file.add_heading(_legal(block.text), block.level)
            heading.paragraph_format.page_break_before = (bool(prefix) and block is blocks[0]) or None
        elif isinstance(block, Picture):
            _add_figure(file, block, label, files[f"{block.name}.png"])
        elif isinstance(block, TextTable):
            if file.paragraphs and not label:
                file.paragraphs[-1].paragraph_format.keep_with_next = True
            _add_table(file, block, label)
        elif isinstance(block, Folded):
            file.add_heading(block.title, 3)
            _add_table(file, block.table)
        else:
            _add_text(file, block)


def _add_title(file: WordFile, document: Document) -> None:
    if document.logo:
        paragraph = file.add_paragraph()
        paragraph.add_run().add_picture(io.BytesIO(document.logo), _fitted_width(document.logo, *_LOGO))
        paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
    file.add_heading(_legal(document.title), 0)
    _add_line(file, "Synthetic data." if document.synthetic else "", document.subtitle, "Subtitle")
    if document.fields:
        _add_table(
            file,
            TextTable(list(document.fields), "l" * len(document.fields), [list(document.fields.values())]),
        )


def document_docx(document: Document, files: Mapping[str, bytes]) -> bytes:
    """`files` hold each picture as NAME.png."""
    file = docx.Document()
    page = file.sections[0]
    page.page_width = Inches(8.5) if document.letter_paper else Mm(210)
    page.page_height = Inches(11) if document.letter_paper else Mm(297)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = _MARGIN
    page.footer_distance = Emu(_MARGIN // 2)
    page.footer.paragraphs[0].alignment = WD_ALIGN_PARAGRAPH.RIGHT
    _add_field(page.footer.paragraphs[0], "PAGE", "1")
    file.core_properties.title = _legal(document.title)[:255]
    file.core_properties.author = _legal(document.fields.get("Analyst", ""))[:255]
    file.core_properties.comments = ""
    _set_styles(file)
    _add_title(file, document)
    _add_blocks(file, document.main, files)
    _add_blocks(file, document.appendix, files, APPENDIX_PREFIX)
    content = io.BytesIO()
    file.save(content)
    return content.getvalue()
