"""The pieces that a report is made of. All text is plain, and is escaped when the page is written."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class TextTable:
    """`align` has a letter for each column: l for text, r for numbers. `flagged` rows need attention.

    A report numbers the tables that have a `caption`.
    """

    headings: Sequence[str]
    align: str
    rows: Sequence[Sequence[str]]
    flagged: frozenset[int] = frozenset()
    caption: str = ""


@dataclass(frozen=True)
class Picture:
    """A figure that is drawn when it is needed, shown in the page, and written as NAME.png and NAME.pdf."""

    name: str
    draw: Callable[[], "Figure"]
    caption: str


@dataclass(frozen=True)
class Asked:
    """What a section answers: the arguments of the `question`, and the identity of the `result` behind it."""

    result: str
    question: Mapping[str, Any]
    answer: Callable[[], Mapping[str, Any]]


@dataclass(frozen=True)
class Section:
    """A part of a report: its `blocks` are paragraphs, tables and pictures, in order.

    One whose `place` is "answer" stands in the main part, after the analysis, and "evidence" in the
    appendix. `cautions` join those of the fit, and `methods` the methods paragraph, whose citations are
    looked up in report/references.toml. `files` are written beside the report. `warnings` stand before
    all else: they say that the answer is not to be used as it is.

    An answer that has a `lead` is parted: that stands in the report's summary, its `brief` later in the main
    part, and its `details` in the appendix. Its `blocks` are then only what a terminal prints.
    """

    name: str
    title: str
    blocks: Sequence[str | TextTable | Picture]
    place: Literal["answer", "evidence"] = "evidence"
    cautions: Sequence[str] = ()
    methods: str = ""
    files: Mapping[str, bytes] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    asked: Asked | None = None
    lead: Sequence[str | TextTable] = ()
    brief: Sequence[str | TextTable | Picture] = ()
    details: Sequence[str | TextTable | Picture] = ()
