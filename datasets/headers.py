"""What a header says: which column is meant, and in which unit."""

import math
import re
from collections.abc import Iterator

from wellposed.datasets.cells import usual_kind
from wellposed.datasets.layout import Column, Table
from wellposed.datasets.units import canonical, is_unit, measures, plain_text, scale
from wellposed.forward.errors import InputError, suggest

_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_TIME_NAME = re.compile(
    r"(?i)^t($|[\W_])|time|elapsed|^dat[eu]|zeit|tijd|temps|tiempo|tempo|^(min|sec|hour|day)"
)
_TEMPERATURE = re.compile(r"(?i)^(°|\ufffd|deg\w*\s*)[CF]$|^celsius")
_SYMBOLS = ("s", "h", "d", "t", "q", "-")


def _key(name: str) -> str:
    return re.sub(r"[\W_]+", "", plain_text(name).casefold())


def find_column(table: Table, wanted: int | str, key: str) -> int:
    """The position of a column given by number or by name, with or without its unit, in any case."""
    names = [column.name for column in table.columns]
    if isinstance(wanted, int):
        if wanted > len(names):
            raise InputError(
                f"{table.source} has {len(names)} columns, so {key} = {wanted} is not one of them."
            )
        return wanted - 1
    tests = (
        lambda column: column.name == wanted,
        lambda column: _key(wanted) in (_key(column.name), _key(column.name + column.unit)),
        lambda column: _key(_BRACKETS.sub("", column.name)) == _key(wanted),
        lambda column: _key(wanted) in (_key(column.group), _key(column.group + column.name)),
        lambda column: any(_key(stem) == _key(wanted) for stem, _ in _suffixes(column.name)),
    )
    for level, test in enumerate(tests):
        found = [
            at for at, column in enumerate(table.columns) if (_key(wanted) or not level) and test(column)
        ]
        if len(found) > 1:
            numbers = " and ".join(str(at + 1) for at in found)
            raise InputError(f"{table.source}: '{wanted}' names columns {numbers}. Give {key} as a number.")
        if found:
            return found[0]
    hint = (
        suggest(wanted, filter(None, names)) if any(names) else f"It has no header: give {key} as a number."
    )
    raise InputError(f"{table.source} has no column '{wanted}' ({key}). {hint}")


def default_time_column(table: Table) -> int:
    """The first column, unless it only numbers the rows or the header says that time is elsewhere."""
    columns = table.columns
    start = int(len(columns) > 2 and not columns[0].name and bool(columns[1].name))
    first = columns[start]
    if (
        usual_kind(first.cells) in ("date", "clock")
        or _TIME_NAME.search(first.name)
        or header_unit(first, ("s",))
    ):
        return start
    for column in columns[start + 1 :]:
        if _TIME_NAME.search(column.name) or usual_kind(column.cells) == "date":
            raise InputError(
                f"{table.source}: the first column is '{first.name}', but the times seem to be in "
                f"'{column.name}'. Say which with time_column, and which holds the values with column."
            )
    return start


def default_value_column(table: Table, time_columns: range) -> int:
    """The column after the times. In a logger's export, the level or the pressure."""
    used = [at for at, c in enumerate(table.columns) if c.name or usual_kind(c.cells) != "empty"]
    if table.logger:
        used = [at for at in used if re.search(r"(?i)level|pressure|head", table.columns[at].name)] or used
    others = [at for at in used if at >= time_columns.stop] or [at for at in used if at < time_columns.start]
    if not others:
        raise InputError(
            f"{table.source} has times but no column of values. Check what separates its columns."
        )
    return others[0]


def _suffixes(name: str) -> Iterator[tuple[str, str]]:
    """Each way to read the end of a name as a unit, longest first: `Q_m3_d`, `t/min`, `time in hours`."""
    for gap in re.finditer(r"^|\s+in\s+|[\s_,/.:-]+", name):
        stem, ending = name[: gap.start()], name[gap.end() :]
        if re.search(r"(?:^|[\s_=])[\d.]+$", stem):
            continue  # "drawdown at 30 m" gives a distance.
        per = re.sub(r"(?i)^(m3|ft3|l)(s|min|h|d|day)$", r"\1/\2", re.sub(r"_(per_)?", "/", ending))
        if is_unit(per):
            yield stem, per


def _stated(column: Column) -> list[str]:
    """What stands in the header where a unit would."""
    return [text.strip() for text in (column.unit, *_BRACKETS.findall(column.name)) if text.strip()]


def header_unit(column: Column, kinds: tuple[str, ...]) -> str | None:
    stated = _stated(column)
    # "m below casing", "ft, positive down", "mbgl" and "in minutes" all name a unit.
    words = [
        word
        for text in stated
        if not text[0].isdigit()
        for word in re.split(r"[\s,;]+", text.removeprefix("in "))[:1]
    ]
    words += [re.sub(r"(?i)(bgl|bgs|btoc|asl|amsl|aod|ahd)$", "", word) for word in words]
    endings = [unit for _, unit in _suffixes(_BRACKETS.sub("", column.name).strip())]
    for text in (*stated, *words, *endings):
        if any(measures(text, kind) for kind in kinds):
            return canonical(text)
    return None


def settle_unit(
    column: Column, typed: str, given: str | None, si_unit: str, key: str, source: str
) -> str | None:
    """The unit that the test file (`given`), the header and the cells (`typed`) agree on, if any."""
    kinds = ("m", "Pa") if si_unit == "m" else (si_unit,)
    found = header_unit(column, kinds)
    label = f"{source}, column '{column.name}'"
    overrule = "or if the data file is wrong, add ignore_header_units = true"
    if found is None:
        for text in _stated(column):
            if text.lower() in _SYMBOLS or (text == "m" and si_unit == "s" and given):
                continue
            if is_unit(text) or _TEMPERATURE.search(text):
                raise InputError(
                    f"{label}: its unit '{text}' is not a unit like {si_unit}. Check which column and "
                    f"quantity are meant, {overrule} and {key}."
                )
            if not given and not typed and not re.search(r"\d\d|^[A-Z]+\d$", text):
                raise InputError(f"{label}: '{text}' is not a known unit. Give the unit with {key}.")
    units = [unit for unit in (given, found, typed) if unit]
    sizes = [scale(unit, si_unit, label, pressure=True) for unit in units]
    for unit, size in zip(units, sizes, strict=True):
        if not math.isclose(size, sizes[0], rel_tol=1e-9):
            claim = f"{key} says" if given else "its header says"
            raise InputError(f"{label} is in {unit}, but {claim} {units[0]}. Correct {key}, {overrule}.")
    return canonical(units[0]) if units else None
