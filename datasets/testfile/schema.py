"""The keys of a test file: parsed within limits that keep the parser quick, and checked by pydantic.

Values keep their units until they are used.
"""

import datetime
import re
import tomllib
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, TypeAlias, TypeVar

from pydantic import BeforeValidator, Field, ValidationError

from wellposed.datasets.keys import (
    AverageKeys,
    BarometerKeys,
    Keys,
    Keyword,
    LevelKeys,
    Name,
    ReadingKeys,
    RecordKeys,
    SeriesKeys,
    Value,
)
from wellposed.datasets.noise_options import NoiseKeys
from wellposed.forward.errors import InputError, suggest
from wellposed.forward.models import DEFAULT_MODEL
from wellposed.forward.modifiers.base import AquiferKind
from wellposed.forward.parameters import PARAMETERS

MAX_LAYERS = 100
MAX_OTHER_WELLS = 1_000
MAX_STEPS = 100_000
MAX_KEY_PARTS = 16

# Closing marks are optional, so that a string left open is passed over once, not once for each quote in it.
_STRING_OR_COMMENT = re.compile(
    r'"""(?:[^"\\]++|\\[\s\S]|"(?!""))*+"{0,5}'
    r"|'''(?:[^']++|'(?!''))*+'{0,5}"
    r'|"(?:[^"\\\n]++|\\.)*+"?'
    r"|'[^'\n]*+'?"
    r"|#.*"
)
_DOTTED_KEY = re.compile(rf"\.(?:[\w \t-]*+\.){{{MAX_KEY_PARTS - 1}}}")
_STEPS = re.compile(r"\bsteps[ \t]*+=[ \t]*+\[((?:\s*+\[[^\[\]]*+\]\s*+,?)*+)")


def _as_text(value: object) -> object:
    return str(value) if isinstance(value, datetime.date) or type(value) is int else value


Caption: TypeAlias = Annotated[str, BeforeValidator(_as_text), Field(max_length=500)]
Paragraphs: TypeAlias = Annotated[str, Field(max_length=50_000)]


class PriorKeys(Keys):
    prior: Annotated[Literal["uniform", "log-uniform", "normal", "log-normal", "fixed"], Keyword]
    low: Value = None
    high: Value = None
    mean: Value = None
    sd: Value = None
    median: Value = None
    sigma: Value = None
    factor: Value = None
    value: Value = None


class ObservationKeys(ReadingKeys):
    distance: Value = None
    screen: Value = None
    depth: Value = None
    lag: Value = None
    radius: Value = None
    casing_radius: Value = None
    angle: Value = None
    x: Value = None
    y: Value = None
    transducer_depth: Value = None


class RateKeys(Keys):
    """A history of flow rates: constant, in steps, measured, or a sinusoid."""

    rate: Value = None
    steps: Value = None
    record: RecordKeys | None = None
    amplitude: Value = None
    period: Value = None
    phase: Value = None


class ForcingKeys(RateKeys):
    kind: Annotated[Literal["pumping", "oscillatory", "constant-head", "packer", "slug", "pulse"], Keyword]
    start: Value = None
    drawdown: Value = None
    duration: Value = None
    gauge_height: Value = None
    displacement: Value = None
    volume: Value = None


class OtherWellKeys(RateKeys):
    name: Name
    x: Value
    y: Value
    radius: Value = None
    screen: Value = None


class AquiferKeys(Keys):
    thickness: Value = None
    unsaturated_thickness: Value = None
    lower_thickness: Value = None
    outer_radius: Value = None
    jacob_correction: bool = False


class LayerKeys(Keys):
    name: Name
    thickness: Value
    aquitard: bool = False


class WellKeys(Keys):
    name: Name = "well"
    radius: Value = None
    casing_radius: Value = None
    screen: Value = None
    x: Value = None
    y: Value = None
    pack_radius: Value = None
    shut_in_volume: Value = None
    compressibility: Value = None


class ProjectKeys(Keys):
    name: Caption = ""
    client: Caption = ""
    site: Caption = ""
    date: Caption = ""
    analyst: Caption = ""


class SiteKeys(Keys):
    aquifer: Annotated[AquiferKind, Keyword] | None = None
    material: Annotated[Literal["rock", "sediment"], Keyword] | None = None
    river: bool | None = None
    unseen_boundaries: Value = None


class ReportKeys(Keys):
    units: Value = None
    logo: str = ""
    introduction: Paragraphs = ""
    site: Paragraphs = ""
    analysis: Paragraphs = ""
    conclusions: Paragraphs = ""
    aquifer_top: Value = None
    rest_level: Value = None
    pump_intake: Value = None


class FileKeys(Keys):
    name: Name | None = None
    model: str = Field(DEFAULT_MODEL, min_length=1)
    synthetic: bool = False
    credit: str = ""
    project: ProjectKeys = Field(default_factory=ProjectKeys)
    site: SiteKeys = Field(default_factory=SiteKeys)
    report: ReportKeys = Field(default_factory=ReportKeys)
    test: ForcingKeys
    aquifer: AquiferKeys = Field(default_factory=AquiferKeys)
    layers: list[LayerKeys] = Field(default_factory=list, max_length=MAX_LAYERS)
    well: WellKeys = Field(default_factory=WellKeys)
    other_wells: list[OtherWellKeys] = Field(default_factory=list, max_length=MAX_OTHER_WELLS)
    parameters: dict[str, Any] = Field(default_factory=dict)
    noise: NoiseKeys = Field(default_factory=NoiseKeys)
    observations: list[ObservationKeys] = Field(min_length=1)


_TABLES: Mapping[str, type[Keys]] = {
    "test": ForcingKeys,
    "aquifer": AquiferKeys,
    "well": WellKeys,
    "noise": NoiseKeys,
    "observations": ObservationKeys,
    "layers": LayerKeys,
    "other_wells": OtherWellKeys,
    "record": RecordKeys,
    "barometer": BarometerKeys,
    "reference": LevelKeys,
    "tide": SeriesKeys,
    "recovery": SeriesKeys,
    "average": AverageKeys,
    "project": ProjectKeys,
    "site": SiteKeys,
    "report": ReportKeys,
}
_ARRAYS = ("observations", "layers", "other_wells")
_MISSING = {
    "test": 'Add a [test] table with a kind, such as kind = "pumping".',
    "kind": "Choose from: pumping, oscillatory, constant-head, packer, slug, pulse.",
    "observations": "Add at least one [[observations]] table.",
    "prior": "Choose from: uniform, log-uniform, normal, log-normal, fixed.",
}

Checked = TypeVar("Checked", bound=Keys)


def check(keys: type[Checked], content: Mapping[str, Any], place: str = "", text: str = "") -> Checked:
    """Check a table's keys. `text` is the file that they came from, in which lines are looked up."""
    try:
        return keys.model_validate(dict(content))
    except ValidationError as error:
        # A misspelt key also makes the right one missing; the misspelling is the cause.
        faults = [fault for fault in error.errors() if fault["type"] == "extra_forbidden"] or error.errors()
        messages = dict.fromkeys(_explain(fault, keys, place, text) for fault in faults[:5])
        first = faults[0]
        raise InputError("\n".join(messages), _key(first["loc"], content, place), _choices(first)) from None


def _parts(path: Sequence[int | str]) -> list[str]:
    return [f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in path]


def _key(path: Sequence[int | str], content: Mapping[str, Any], prefix: str) -> str:
    """The dotted key at a path, in which one of an array of tables goes by its name."""
    parts = _parts(path)
    if len(path) > 1 and path[0] in _ARRAYS and isinstance(index := path[1], int):
        tables = content[str(path[0])]
        table = tables[index] if isinstance(tables, Sequence) else None
        unnamed = f"obs{index + 1}" if path[0] == "observations" else index + 1
        parts[1] = f"[{(isinstance(table, Mapping) and table.get('name')) or unnamed}]"
    return (prefix + "".join(parts)).lstrip(".")


def _choices(fault: Mapping[str, Any]) -> list[str]:
    return re.findall(r"'([^']*)'", fault["ctx"]["expected"]) if fault["type"] == "literal_error" else []


def _explain(fault: Mapping[str, Any], root: type[Keys], prefix: str, text: str) -> str:
    path = fault["loc"]
    names = [part for part in path if isinstance(part, str)]
    key = names[-1] if names else ""
    place = (prefix + "".join(_parts(path))).lstrip(".") + _line_of(key, text)
    match fault["type"]:
        case "extra_forbidden":
            table = _TABLES.get(names[-2], root) if len(names) > 1 else root
            return f"{place}: unknown key '{key}'. {_mend(key, table)}"
        case "missing" | "too_short":
            return f"{place} is missing or empty. {_MISSING.get(key, 'Give it a value.')}"
        case "literal_error":
            hint = suggest(str(fault["input"]), _choices(fault))
            if key == "kind" and fault["input"] in ("step", "steps", "step-drawdown", "recovery"):
                hint = 'Use kind = "pumping" with steps = [[time, rate], ...].'
            return f"{place}: {fault['input']!r:.60} is not a choice. {hint}"
        case "list_type" if key in _ARRAYS:
            return f"{place}: write each one as [[{key}]], with two pairs of brackets."
        case "too_long":
            count, most = fault["ctx"]["actual_length"], fault["ctx"]["max_length"]
            return f"{place}: {count:,} are over the limit of {most:,}. Join some, or leave them out."
        case "model_type" | "dict_type":
            return f"{place}: must be a table of keys, like {{ key = value }}, not {fault['input']!r:.60}."
    return f"{place}: {fault['msg'].removeprefix('Value error, ')}, not {fault['input']!r:.60}."


def _mend(key: str, table: type[Keys]) -> str:
    if table is not PriorKeys:
        if key in PARAMETERS and table is LayerKeys:
            return f'It belongs in [parameters], as "{key}[NAME]" with the name of the layer.'
        homes = [
            f"[[{name}]]" if name in _ARRAYS else f"[{name}]"
            for name, other in _TABLES.items()
            if key in other.names()
        ] or ["[parameters]"] * (key in PARAMETERS)
        if key in FileKeys.model_fields:
            homes = ["the top of the file, before any table"]
        if homes and not any(name.startswith(key) for name in table.names()):
            return f"It belongs in {' or '.join(homes[:2])}."
    return suggest(key, table.names())


def _line_of(key: str, text: str) -> str:
    found = list(re.finditer(rf"(?m)^[ \t\[]*{re.escape(key)}[ \t]*[=\]]", text))
    if len(found) != 1:
        return ""
    line = text.count("\n", 0, found[0].start()) + 1
    return f" (line {line})"


def check_step_count(count: int, key: str) -> None:
    """Refuse a list of more than `MAX_STEPS` steps."""
    if count > MAX_STEPS:
        raise InputError(
            f"{key}: {count:,} steps are over the limit of {MAX_STEPS:,}. "
            'Give a measured rate as record = { file = "flow.csv" }.',
            key,
        )


def _check_limits(text: str) -> None:
    """The parser's memory grows as the square of a key's parts, and it is slow over a long list of steps."""
    if text.count(".") < MAX_KEY_PARTS and text.count("[") <= MAX_STEPS:
        return
    bare = _STRING_OR_COMMENT.sub("", text)
    if _DOTTED_KEY.search(bare):
        raise InputError(
            f"a key has more than {MAX_KEY_PARTS} parts joined by dots, or a list of numbers has no commas. "
            "Correct that line."
        )
    for steps in _STEPS.finditer(bare):
        check_step_count(steps[1].count("["), "steps")


def parse(text: str) -> dict[str, Any]:
    """The tables in TOML text. A fault is refused with its line and the likely mend."""
    _check_limits(text)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        found = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(found[1]) - 1].strip() if found else ""
        if "\\" in line:
            hint = "Write paths with forward slashes."
        elif re.search("[“”‘’]", line):
            hint = "Use straight quotation marks."
        elif re.match(r"\w+\[", line):
            hint = 'A name with brackets needs quotes, like "offset[P30]".'
        elif "overwrite" in str(error) or "twice" in str(error):
            hint = "Give each key and table once."
        else:
            hint = 'Text and values with units need quotes, like rate = "788 m^3/d"; decimals take a point.'
        shown = f" in `{line:.80}`" if line else ""
        raise InputError(f"not valid TOML: {error!s:.200}{shown}. {hint}") from None
