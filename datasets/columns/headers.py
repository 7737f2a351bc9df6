"""What a header says: the name of a column, and its unit."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain

from wellposed.datasets.columns.unread import unread_letters
from wellposed.datasets.keys import LevelKeys, SeriesKeys
from wellposed.datasets.tables.cells import Numbers, read_numbers
from wellposed.datasets.tables.layout import Column, Table
from wellposed.datasets.tables.words import spoken
from wellposed.datasets.units import canonical, is_unit, measures, plain_text, scale
from wellposed.forward.errors import InputError, suggest

TOTALISER = 'For the readings of a totalising meter, add quantity = "volume" to the record.'
_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_TITLE_UNITS = {
    "s": re.compile(
        r"(?i)(?<![\d/])(?<!\d[ -])\b"
        r"(min|mins|minut(es|en|os|i)|hours|hrs?|stunden|heures|horas|days|tagen?|jours)\b"
    ),
    "m": re.compile(
        r"(?i)(?:(?<!\d)(?<!\d[ -])\b(?![hm]?(?:Pa|bar))|(?:offset|range|bereich|units?|einheit)[\W\d]+)"
        r"(feet|ft|[cm]m(?: ?(?:H2O|WS))?|(?:centi|milli|zenti)met(?:er|re)s?|inches|psi[ag]?|[hk]Pa|m?bar)"
        r"\b(?![/^²³])"
    ),
    "m^3": re.compile(r"(?i)(?<!\d)(?<!\d )\b(gal(lons)?|lit(re|er)s)\b"),
    "m^3/s": re.compile(r"(?i)(?<!\d)(?<!\d )\b(gpm|l/(s|min|h)|m\^?[3³]/(h|d))"),
}
_OF_UNITS = re.compile(r"(?i)unit|einheit|\b(are|all|values|levels|readings|times|angaben|werte) in ")
_USUAL = {
    "s": ("s", "min", "h", "d"),
    "m": ("m", "cm", "mm", "ft", "kPa", "mbar", "psi"),
    "m^3/s": ("L/s", "L/min", "m^3/h", "m^3/d", "gpm"),
    "m^3": ("m^3", "L", "gal", "ft^3"),
}
_MULTIPLIER = re.compile(r"[x×*]\s*10|\b10\s*(\^|\*\*|-\d\b)|\b1[eE][-+]?\d")
_TEMPERATURE = re.compile(r"(?i)^(°|\ufffd|deg\w*\s*)[CF]$|^celsius")
_DATUM = re.compile(
    r"(?i)[ _]?(b(gl|gs|toc|tc|mp|ls|rp|ct|dat)|am?sl|aod|ahd|nap|ngf|nh?n|snm|-mv|toc|navd(88)?)$"
)
_SYMBOLS = ("s", "h", "d", "t", "q", "-")


def name_key(name: str) -> str:
    """A name as it is compared: its letters and digits, in lower case."""
    return re.sub(r"[\W_]+", "", plain_text(name).casefold())


def find_column(table: Table, wanted: int | str, key: str) -> int:
    """The position of a column given by number or by name, with or without its unit, in any case."""
    names = [column.name for column in table.columns]
    if isinstance(wanted, int):
        if wanted > len(names):
            raise InputError(
                f"{table.source} has {len(names)} columns, so {key} = {wanted} is not one of them.", key
            )
        return wanted - 1
    tests: tuple[Callable[[Column], bool], ...] = (
        lambda column: column.name == wanted,
        lambda column: name_key(wanted) in (name_key(column.name), name_key(column.name + column.unit)),
        lambda column: name_key(_BRACKETS.sub("", column.name)) == name_key(wanted),
        lambda column: name_key(wanted) in (name_key(column.group), name_key(column.group + column.name)),
        lambda column: any(
            name_key(wanted) in (name_key(t), name_key(t + bare_name(column))) for t in column.above
        ),
        lambda column: any(name_key(stem) == name_key(wanted) for stem, _ in _suffixes(column.name)),
    )
    for level, test in enumerate(tests):
        found = [
            at for at, column in enumerate(table.columns) if (name_key(wanted) or not level) and test(column)
        ]
        if len(found) > 1:
            numbers = " and ".join(str(at + 1) for at in found)
            raise InputError(
                f"{table.source}: '{wanted}' names columns {numbers}. Give {key} as a number.",
                key,
                [at + 1 for at in found],
            )
        if found:
            return found[0]
    hint = (
        suggest(wanted, filter(None, names)) if any(names) else f"It has no header: give {key} as a number."
    )
    raise InputError(
        f"{table.source} has no column '{wanted}' ({key}). {hint}",
        key,
        [name or at for at, name in enumerate(names, start=1)],
    )


def bare_name(column: Column) -> str:
    """A column's name without what stands in brackets."""
    return _BRACKETS.sub("", column.name).strip()


def bare_names(column: Column) -> set[str]:
    """What a column is called without its unit, and then without the word for its quantity."""
    name = bare_name(column)
    stems = {name_key(name), *(name_key(stem) for stem, _ in _suffixes(name))}
    return stems | {re.sub("drawdown|level", "", stem) for stem in stems}


def check_later_headers(table: Table) -> None:
    """Refuse a table whose header is repeated lower down with other units."""
    known = {canonical(text) for column in table.columns for text in stated(column) if is_unit(text)}
    for row in table.remarks[:1000]:
        units = {canonical(text) for text in _BRACKETS.findall(row.text[:500]) if is_unit(text)}
        if (other := units - known) and any(measures(unit, "s") for unit in units):
            raise InputError(
                f"{table.source}, line {row.line}: this header brings another unit, {min(other)}. Save each "
                "table as a file of its own, or give time_unit, unit and ignore_header_units = true.",
                "ignore_header_units",
            )


def _check_titles(table: Table, si_unit: str, key: str) -> None:
    """Refuse to take a column as SI when the text around it speaks of another unit."""
    footers = [row for row in table.remarks[-20:] if _OF_UNITS.search(row.text[:500])]
    for row in (*table.titles, *footers):
        if found := _TITLE_UNITS[si_unit].search(row.text[:500]):
            raise InputError(
                f"{table.source}: no {key} is given, and line {row.line} speaks of '{found[1]}'. "
                f"Say which unit this column is in with {key}.",
                key,
                _USUAL[si_unit],
            )


def _suffixes(name: str) -> Iterator[tuple[str, str]]:
    """Each way to read the end of a name as a unit, longest first: `Q_m3_d`, `TimeMin`, `t in hours`."""
    for gap in re.finditer(r"^|\s+in\s+|[\s_,/.:-]+|(?<=[a-z])(?=[A-Z][a-z])", name):
        stem, ending = name[: gap.start()], name[gap.end() :]
        if re.search(r"(?:^|[\s_=])[\d.]+$", stem):
            continue  # "drawdown at 30 m" gives a distance.
        per = re.sub(r"(?i)^(m3|ft3|l)(s|min|h|d|day)$", r"\1/\2", re.sub(r"_(per_)?", "/", ending))
        if is_unit(per) and per != "PA":  # Piezometer A, not pascals.
            yield stem, per


def stated(column: Column) -> list[str]:
    """What stands in the header where a unit would."""
    return [text.strip() for text in (column.unit, *_BRACKETS.findall(column.name)) if text.strip()]


def header_unit(column: Column, kinds: tuple[str, ...]) -> str | None:
    """The unit that a column's header states, if it is like one of the SI units in `kinds`."""
    texts = stated(column)
    # "m below casing", "ft, positive down", "mbgl" and "in minutes" all name a unit.
    words = [
        word
        for text in texts
        if not text[0].isdigit()
        for word in re.split(r"[\s,;]+", text.removeprefix("in "))[:1]
    ]
    words += [_DATUM.sub("", word) for word in words]
    # So do "Depth, feet below land surface" and "Abstich in cm unter POK".
    name = re.sub(
        r"(?i)[\s_]+(below|above|unter|über|sous|bajo|since|seit|depuis|desde|b(gl|gs|toc|mp))\b.*",
        "",
        bare_name(column),
    )
    names = (bare_name(column), name, _DATUM.sub("", bare_name(column)))
    endings = [unit for text in names for _, unit in _suffixes(text)]
    for text in (*texts, *words, *endings):
        if any(measures(text, kind) for kind in kinds):
            return canonical(text)
    for text in column.above[:2]:  # A unit in a row of its own, or over several columns.
        if any(measures(text, kind) for kind in kinds):
            return canonical(text)
        stands_apart = re.search(r"[(\[]|\bin \w+$", text) and not any(map(is_unit, (*texts, *endings)))
        if stands_apart and (unit := header_unit(Column(text, ()), kinds)):
            return unit
    return None


def settle_unit(
    column: Column, typed: str, given: str | None, si_unit: str, key: str, source: str
) -> str | None:
    """The unit that the test file (`given`), the header and the cells (`typed`) agree on, if any."""
    kinds = ("m", "Pa") if si_unit == "m" else (si_unit,)
    found = header_unit(column, kinds)
    label = f"{source}, column '{column.name}'"
    overrule = "or if the data file is wrong, add ignore_header_units = true"
    if scaled := next(filter(_MULTIPLIER.search, stated(column)), None):
        raise InputError(
            f"{label}: its unit '{scaled}' has a multiplier. Give the unit that this amounts to with {key}, "
            "and add ignore_header_units = true.",
            key,
        )
    if found is None:
        for text in stated(column):
            if text.lower() in _SYMBOLS or (text == "m" and si_unit == "s" and given):
                continue
            if si_unit == "m^3/s" and measures(text, "m^3"):
                raise InputError(f"{label} holds volumes. {TOTALISER}", "quantity", ["volume"])
            if is_unit(text) or _TEMPERATURE.search(text):
                raise InputError(
                    f"{label}: its unit '{text}' is not a unit like {si_unit}. Check which column and "
                    f"quantity are meant, {overrule} and {key}.",
                    "time_column" if key == "time_unit" else "column",
                )
            if not given and not typed and not re.search(r"\d\d|^[A-Z]+\d$", text):
                raise InputError(
                    f"{label}: '{text}' is not a known unit. Give the unit with {key}.", key, _USUAL[si_unit]
                )
    units = [unit for unit in (given, found, typed) if unit]
    sizes = [scale(unit, si_unit, label, pressure=True) for unit in units]
    for unit, size in zip(units, sizes, strict=True):
        if not math.isclose(size, sizes[0], rel_tol=1e-9):
            claim = f"{key} says" if given else "its header says"
            raise InputError(
                f"{label} is in {unit}, but {claim} {units[0]}. Correct {key}, {overrule}.", key, [unit]
            )
    return canonical(units[0]) if units else None


def column_numbers(table: Table, column: Column, keys: SeriesKeys) -> Numbers:
    """The numbers in a column. The rest of the table may settle its decimal mark."""
    share = 2000 // len(table.columns) + 1
    step = len(table.lines) // share + 1
    neighbours = chain.from_iterable(other.cells[::step] for other in table.columns if other is not column)
    decimal = keys.decimal
    if decimal is None and table.logger:  # A logger's lone mark is never a thousands separator.
        texts = [str(cell) for cell in column.cells[:200]]
        decimal = "," if any(text.rfind(",") > text.rfind(".") for text in texts) else "."
    return read_numbers(column.cells, table.lines, table.source, decimal, neighbours)


def column_unit(
    table: Table, column: Column, numbers: Numbers, keys: SeriesKeys, si_unit: str, key: str, notes: list[str]
) -> str:
    """The unit of a column, which is SI only where nothing in the file speaks of another."""
    unit: str | None = getattr(keys, key)
    if key == "unit" and isinstance(keys, LevelKeys) and keys.quantity == "normalized":
        return "m"
    if not keys.ignore_header_units:
        unit = settle_unit(column, numbers.unit, unit, si_unit, key, table.source)
    if unit is None:
        if table.logger:
            raise InputError(
                f"{table.source}: the export states no unit for '{column.name}'. Give it with {key}.",
                key,
                _USUAL[si_unit],
            )
        if not keys.ignore_header_units:
            _check_titles(table, si_unit, key)
            if unread := unread_letters(bare_name(column), getattr(keys, "name", None) or ""):
                raise InputError(
                    f"{table.source}, column '{column.name}': '{unread}' is not a known unit, and no other "
                    f"is stated. Give the unit with {key}.",
                    key,
                    _USUAL[si_unit],
                )
        noun = "times" if key == "time_unit" else "values"
        notes.append(
            f"no unit is given for the {noun} in {table.source}, so they are taken as {si_unit} (set {key})"
        )
    return canonical(unit or si_unit)


def with_units_attached(table: Table) -> Table:
    """A column that repeats one unit in every row gives it to the numbers before it."""
    columns = list(table.columns)
    for at, column in enumerate(columns[1:]):
        if column.kind != "text" or columns[at].kind != "number" or stated(columns[at]):
            continue
        texts = {str(cell) for cell in set(column.cells)} - {""}
        headed = not column.name or re.search(r"unit|einheit|eenheid|unidad|uom", spoken(column.name))
        if headed and len(texts) == 1 and (is_unit(unit := texts.pop()) or unit.startswith("°")):
            columns[at] = replace(columns[at], unit=unit)
        elif headed and texts and all(map(is_unit, texts)):
            cells = zip(columns[at].cells, column.cells, strict=True)
            columns[at] = replace(
                columns[at], cells=[f"{cell} {unit}".strip() * (cell != "") for cell, unit in cells]
            )
    return table.with_columns(columns)
