"""HTML: a report, the summary of a result in a notebook, and the index of a batch. All text is escaped."""

import base64
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from wellposed.report.document import (
    APPENDIX_PREFIX,
    Block,
    Document,
    Heading,
    pixels_of,
    share_of_width,
    with_labels,
)
from wellposed.report.index import index_content
from wellposed.text.layout import printable

_LOADER = PackageLoader("wellposed.report")
_TEMPLATES = Environment(
    loader=_LOADER, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
)


def _render(template: str, **content: Any) -> str:
    return printable(_TEMPLATES.get_template(f"{template}.html.jinja").render(content))


def _shown(blocks: Sequence[Block], prefix: str = "") -> list[tuple[str, Block, str]]:
    """The kind of each block, by which the template chooses its form, the block, and its number."""
    kinds = {kind: kind.__name__ for kind in Block.__args__}
    return [
        (next(name for kind, name in kinds.items() if isinstance(block, kind)), block, label)
        for block, label in with_labels(blocks, prefix)
    ]


def _embedded(png: bytes) -> dict[str, Any]:
    percent = round(100 * share_of_width(png))
    return {"png": base64.b64encode(png).decode(), "pixels": pixels_of(png), "percent": percent}


def _links(blocks: Sequence[Block]) -> list[Heading]:
    return [block for block in blocks if isinstance(block, Heading) and block.anchor]


def document_html(document: Document, files: Mapping[str, bytes]) -> bytes:
    """A page that needs no other file. `files` hold each picture as NAME.png."""
    page = _render(
        "report",
        document=document,
        logo=base64.b64encode(document.logo).decode(),
        main=_shown(document.main),
        appendix=_shown(document.appendix, APPENDIX_PREFIX),
        main_links=_links([*document.main, *document.appendix[:1]]),
        appendix_links=_links(document.appendix[1:]),
        figures={picture.name: _embedded(files[f"{picture.name}.png"]) for picture in document.pictures},
    )
    return page.encode(errors="replace")


def fragment_html(document: Document) -> str:
    """A document without pictures, in styles that touch nothing else on the page."""
    return _render("notebook", document=document, main=_shown(document.main))


def index_html(table: pd.DataFrame) -> str:
    """The index page of a batch.

    The table has a row for each fit and the columns name, model, status, message, folder and rmse, and for
    each parameter P, in SI units, P, P_low, P_high and P_identified.
    """
    return _render("index", **index_content(table))
