"""Tables saved as text: separated by commas, semicolons, tabs or bars, or set out with spaces."""

import csv
import re
from collections import Counter
from collections.abc import Sequence

from wellposed.datasets import files
from wellposed.datasets.tables.cells import is_data, kind_of
from wellposed.datasets.tables.foreign import check_prose
from wellposed.datasets.tables.layout import COMMENT, Row, Table, assemble, holds_readings, sample, split_rows
from wellposed.datasets.units import is_unit
from wellposed.forward.errors import InputError

_WORD = re.compile(r'"[^"]*"|[^ \t]+(?: [AP]M\b)?')
_COMMA_MEND = "Save the file with semicolons or with decimal points, or name every column."
_TRAILING_COMMENT = re.compile(r"(?<=\d)[ \t]+#(?![A-Z/0]{3,}).*")
_RULE = re.compile(r"\s*[-=]{2,}(\s+[-=]{2,})+\s*")


def read_text(text: str, source: str) -> Table:
    """The table in a text file, whatever separates its columns."""
    if (breaks := text.count("\n")) > 4 * files.MAX_ROWS:
        files.check_size(source, breaks, 1)
    lines = text.split("\n")
    count = _count_rows(lines)
    files.check_size(source, count, 1)
    if "#" in text:
        lines = [_TRAILING_COMMENT.sub("", line) if "#" in line else line for line in lines]
    separator = _separator(lines)
    if separator == " ":
        files.check_size(source, count, max(len(line.split()) for line in lines))
        ruled = _read_ruled(lines)
        return assemble(source, *split_rows(ruled, source)) if ruled else _read_spaced(lines, source)
    files.check_size(source, count, max(line.count(separator) for line in lines) + 1)
    titles, body, remarks = split_rows(separated_rows(lines, separator, source), source)
    if separator == ",":
        _check_commas(titles, body, source)
    return assemble(source, titles, body, remarks)


def _count_rows(lines: Sequence[str]) -> int:
    """The lines from the first that holds readings to the last, without reading those between."""
    filled = [line for line in lines if line.strip(" \t,;") and not line.startswith("#")]

    def margin(some: Sequence[str]) -> int:
        rows = (Row(0, re.split(r"[\t;|, ]+", line[:200].replace('"', ""))) for line in some)
        return next(
            (at for at, row in enumerate(rows) if any(map(is_data, row.cells[:2])) and holds_readings(row)), 0
        )

    return len(filled) - margin(filled[:1000]) - margin(filled[:-1000:-1])


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [word.strip('"') for word in _WORD.findall(line)]
    return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]


def _separator(lines: Sequence[str]) -> str:
    """The separator under which most lines fall apart into numbers and dates."""
    filled = [line for line in lines if line.strip(" \t,;")]
    chosen = [line[:2000] for line in filled[:: len(filled) // 200 + 1]]
    shares: dict[str, list[float]] = {}
    for separator in "\t;|, ":
        rows = [Row(0, cells) for line in chosen if (cells := [c for c in _cells(line, separator) if c])]
        shares[separator] = [
            sum(map(is_data, row.cells)) / len(row.cells) for row in rows if holds_readings(row)
        ]
    most = max(map(len, shares.values()))
    for separator in "\t;|":
        if len(shares[separator]) > most / 2:
            mixed_with_spaces = separator == "\t" and len(shares[" "]) > len(shares["\t"])
            return " " if mixed_with_spaces and _aligned_by_blanks(chosen) else separator
    return max(", ", key=lambda separator: sum(shares[separator]))


def _aligned_by_blanks(lines: Sequence[str]) -> bool:
    """Whether some rows of numbers use spaces where others use tabs."""
    return any(
        "\t" not in line.strip() and len(cells := _cells(line, " ")) > 1 and all(map(is_data, cells))
        for line in lines
    )


def _has_readings(lines: Sequence[str], separator: str) -> bool:
    rows = (_cells(line, separator) for line in lines)
    return any(cells and is_data(cells[0]) and holds_readings(Row(0, cells)) for cells in rows)


def separated_rows(lines: Sequence[str], separator: str, source: str) -> list[Row]:
    """The lines that are not empty, as cells."""
    # Quotes in comments are prose, and must not open a field.
    feed = ((line.replace('"', "") if '"' in line and COMMENT.match(line) else line) + "\n" for line in lines)
    reader = csv.reader(feed, delimiter=separator, skipinitialspace=True)
    rows, line = [], 1
    try:
        for cells in reader:
            if reader.line_num > line and _has_readings(lines[line : reader.line_num], separator):
                raise csv.Error
            if any(stripped := tuple(map(str.strip, cells))):
                rows.append(Row(line, stripped))
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{source}, line {line}: a quotation mark is not closed. Close or remove it."
        ) from None
    return rows


def _check_commas(titles: Sequence[Row], body: Sequence[Row], source: str) -> None:
    """A comma inside an unquoted number would shift the columns after it."""

    def width(row: Row) -> int:
        return max(at for at, cell in enumerate(row.cells, start=1) if cell != "")

    named = [len(row.cells) for row in titles[-3:] if len(row.cells) > 1 and not row.is_comment]
    widths = Counter(len(row.cells) for row in body)
    texts = [",".join(map(str, row.cells)) for row in sample(body)]
    split = all(re.fullmatch(r"-?\d+(,-?\d+){2,}", text) for text in texts)
    if split and not named and (any(re.search(r",0\d", t) for t in texts) or all(",0," in t for t in texts)):
        raise InputError(
            f"{source}, line {body[0].line}: '{texts[0]:.40}' reads as if commas stood inside numbers. "
            f"{_COMMA_MEND}"
        )
    expected = max(named) if named else min(size for size in widths if size > 1)
    for row in body if max(widths) > expected else ():
        if len(row.cells) > expected and width(row) > expected:
            pairs = zip(row.cells, row.cells[1:], strict=False)
            if kind_of(row.cells[width(row) - 1]) == "number" and any(
                re.fullmatch(r"-?\d+,(\d+|\d{3}\.\d+)", f"{whole},{part}") for whole, part in pairs
            ):
                raise InputError(
                    f"{source}, line {row.line}: {width(row)} cells where {expected} were expected, as if "
                    f"commas stood inside numbers. {_COMMA_MEND}"
                )


def _read_spaced(lines: Sequence[str], source: str) -> Table:
    rows = [Row(number, cells) for number, line in enumerate(lines, start=1) if (cells := _cells(line, " "))]
    titles, body, remarks = split_rows(rows, source)
    check_prose(body, source)

    def data_width(row: Row) -> int:
        return max((at for at, cell in enumerate(row.cells, start=1) if kind_of(cell) != "text"), default=0)

    body = [_attach_units(row) for row in body] if any(_has_units(row) for row in sample(body)) else body
    counts = Counter(len(row.cells) for row in body)
    width = max(data_width(row) for row in body if len(counts) > 1 or row is body[0])
    usual = counts.most_common(1)[0][0]
    if min(counts) < width:
        # Words after a number are a remark, as in "60 0.31 pump off at 14 h".
        wordless = [row for row in body if all(kind_of(cell) != "text" for cell in row.cells[usual:])]
        width = max(data_width(row) for row in wordless)
        body = _align(body, lines, width, source)
    dated = [kind_of(cell) for cell in body[0].cells[:2]] == ["date", "clock"]
    headers = [Row(row.line, _names(lines[row.line - 1], max(width, usual), dated)) for row in titles]
    return assemble(source, headers, body, remarks)


def _has_units(row: Row) -> bool:
    return any(isinstance(cell, str) and is_unit(cell) for cell in row.cells[1:])


def _attach_units(row: Row) -> Row:
    cells: list[str] = []
    for cell in map(str, row.cells):
        if cells and is_unit(cell) and kind_of(f"{cells[-1]} {cell}") == "number":
            cells[-1] += f" {cell}"
        else:
            cells.append(cell)
    return Row(row.line, cells)


def _align(body: Sequence[Row], lines: Sequence[str], width: int, source: str) -> list[Row]:
    """Put the cells of short rows under the columns of the full rows, where the layout shows which."""
    if width <= 2:
        return list(body)
    full = [list(_WORD.finditer(lines[row.line - 1].expandtabs())) for row in body if len(row.cells) >= width]
    spans = [(min(w[at].start() for w in full), max(w[at].end() for w in full)) for at in range(width)]
    padded = any(words[at + 1].start() - words[at].end() > 1 for words in full for at in range(width - 1))
    aligned = []
    for row in body:
        if 1 < len(row.cells) < width:
            cells = [""] * width
            for word in _WORD.finditer(lines[row.line - 1].expandtabs()):
                under = [
                    at for at, (start, end) in enumerate(spans) if word.start() < end and word.end() > start
                ]
                if not padded or len(under) != 1 or cells[under[0]]:
                    raise InputError(
                        f"{source}, line {row.line}: {len(row.cells)} cells where other rows have {width}, "
                        "and spaces do not show which is missing. Write NA for a missing value."
                    )
                cells[under[0]] = word[0]
            row = Row(row.line, cells)
        aligned.append(row)
    return aligned


def _names(line: str, width: int, dated: bool) -> list[str]:
    """A line above spaced columns as their names, if it divides into as many; otherwise as one title."""
    text = line.strip().lstrip("#%!/ \t")
    words = re.findall(r'"[^"]*"|[(\[][^)\]]*[)\]]|[^\s(\[]+', text)
    bracketed: list[str] = []
    suffixed: list[str] = []
    for word in words:
        for names, joins in ((bracketed, word[0] in "(["), (suffixed, word[0] in "([" or is_unit(word))):
            if names and joins:
                names[-1] += f" {word}"
            else:
                names.append(word)
    divisions = (
        re.split(r"\s*[,;]\s*(?![^(]*\))", text),
        re.split(r"\s{2,}|\t", text),
        bracketed,
        re.split(r"(?<=[)\]])\s+", text),
        suffixed,
        words if all(word[0] in "([" for word in words) else [],
    )
    for names in divisions:
        if len(names) == width:
            return [name.strip('"') for name in names]
    for names in divisions:
        if dated and len(names) == width - 1:
            return [names[0], "", *names[1:]]
    return [text]


def _read_ruled(lines: Sequence[str]) -> list[Row] | None:
    """The rows of a table under a rule of dashes, which shows where each column stands; None for other text.

    Its header may take several lines.
    """
    rule = next((at for at, line in enumerate(lines[:500]) if _RULE.fullmatch(line[:5000])), None)
    if rule is None:
        return None
    spans = [match.span() for match in re.finditer(r"\S+", lines[rule].expandtabs())]
    top = rule
    while top > max(rule - 4, 0) and lines[top - 1].strip():
        top -= 1
    titles = [Row(at + 1, [line.strip()]) for at, line in enumerate(lines[:top]) if line.strip()]
    header = [Row(at + 1, _under(lines[at], spans, "  ")) for at in range(top, rule)]
    body = [
        Row(at + 1, _under(lines[at], spans, " ")) for at in range(rule + 1, len(lines)) if lines[at].strip()
    ]
    # Two numbers in one cell show that the rule does not follow the columns.
    merged = any(
        kind_of(cell) == "text" and re.fullmatch(r"[-+\d.,:/ ]*\d [-+\d.,:/ ]+", str(cell))
        for row in sample(body)
        for cell in row.cells
    )
    readings = sum(map(holds_readings, sample(body)))
    return None if merged or readings <= len(sample(body)) / 2 else [*titles, *header, *body]


def _under(line: str, spans: Sequence[tuple[int, int]], gap: str) -> list[str]:
    """The text in each column. Phrases that stand a `gap` apart go one to a column, if they are as many."""
    phrases = re.split(rf"{gap}\s*", line.expandtabs().strip())
    if len(phrases) == len(spans) and len(gap) > 1:
        return phrases
    cells = [""] * len(spans)
    for word in re.finditer(r"\S+", line.expandtabs()):
        shared = [min(word.end(), end) - max(word.start(), start) for start, end in spans]
        at = shared.index(max(shared))
        cells[at] = f"{cells[at]} {word[0]}".lstrip()
    return cells
