"""A report as plain text and pictures, in order. `pages.py` writes it as HTML, and `word.py` for Word."""

import struct
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from wellposed.text.answer import Mark
from wellposed.text.sections import Picture, Section, TextTable


@dataclass(frozen=True)
class Heading:
    """One with an `anchor` can be linked to."""

    text: str
    level: int = 1
    anchor: str = ""


@dataclass(frozen=True)
class Remark:
    """A paragraph in small print."""

    text: str


@dataclass(frozen=True)
class Callout:
    """A box that is tinted by its `standing`. Each of its `lines` is a part in bold, and the rest."""

    standing: Mark
    lines: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Checks:
    """Each of the `lines` is a mark, what was found, and the detail."""

    lines: Sequence[tuple[Mark, str, str]]


@dataclass(frozen=True)
class Items:
    lines: Sequence[str]
    style: Literal["bullets", "small", "references"] = "bullets"


@dataclass(frozen=True)
class Folded:
    """A table that a page shows only when it is asked to."""

    title: str
    table: TextTable


Block: TypeAlias = str | Heading | Remark | Callout | Checks | Items | Folded | TextTable | Picture


@dataclass(frozen=True)
class Document:
    """`fields` make the title block, and the `logo` is a PNG. The `appendix` begins on a new page."""

    title: str
    main: Sequence[Block]
    appendix: Sequence[Block] = ()
    subtitle: str = ""
    synthetic: bool = False
    fields: Mapping[str, str] = field(default_factory=dict)
    logo: bytes = b""
    letter_paper: bool = False

    @property
    def pictures(self) -> list[Picture]:
        return [block for block in (*self.main, *self.appendix) if isinstance(block, Picture)]


def has_content(block: Block) -> bool:
    """Empty text, tables and lists are left out, so their makers need not check."""
    if isinstance(block, Folded):
        return bool(block.table.rows)
    if isinstance(block, TextTable):
        return bool(block.rows)
    if isinstance(block, Callout | Checks | Items):
        return bool(block.lines)
    return bool(block)


def with_labels(blocks: Sequence[Block], prefix: str = "") -> Iterator[tuple[Block, str]]:
    """Each block that has content, with its number if it is a picture or a table with a caption."""
    pictures = 0
    tables = 0
    for block in filter(has_content, blocks):
        if isinstance(block, Picture):
            pictures += 1
            yield block, f"{prefix}{pictures}"
        elif isinstance(block, TextTable) and block.caption:
            tables += 1
            yield block, f"{prefix}{tables}"
        else:
            yield block, ""


APPENDIX_PREFIX = "A"


def warning_blocks(warnings: Sequence[str]) -> list[Block]:
    return [Callout("FAIL", [(warning, "")]) for warning in warnings]


def section_blocks(section: Section, level: int = 1) -> list[Block]:
    """A whole section, with its own warnings and cautions."""
    heading = Heading(section.title, level, section.name)
    return [heading, *warning_blocks(section.warnings), *section.blocks, Items(section.cautions)]


def pixels_of(png: bytes) -> tuple[int, int]:
    """The width and the height."""
    width, height = struct.unpack(">II", png[16:24])
    return width, height


def share_of_width(png: bytes) -> float:
    """How much of the page's width a figure takes."""
    from wellposed.figures.canvas import DOTS_PER_INCH
    from wellposed.figures.options import WIDTH

    return min(1.0, pixels_of(png)[0] / (WIDTH * DOTS_PER_INCH))
