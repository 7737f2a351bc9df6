"""The table of wells of a slug campaign: each well's geometry and its loggers' files."""

import math
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from wellposed.datasets.columns.headers import bare_name, stated
from wellposed.datasets.tables.lists import DATUM, ListRow, read_list
from wellposed.datasets.units import measures, scale
from wellposed.forward.errors import InputError, suggest
from wellposed.forward.modifiers.base import AquiferKind

SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")
READING_KEYS = (
    *("sheet", "column", "time_column", "quantity", "unit", "time_unit"),
    *("date_order", "time_format", "decimal", "encoding", "block", "repeats"),
)
_ROUND = {
    "casing": ("riser", "standpipe"),
    "screen": ("well",),
    "pack": ("filter pack", "gravel pack", "borehole"),
}
_MEASURES = {"radius": ("radius",), "diameter": ("diameter", "diam", "dia")}
_LENGTHS = {
    **{
        f"{part} {measure}": tuple(f"{name} {word}" for name in (part, *others) for word in words)
        for part, others in _ROUND.items()
        for measure, words in _MEASURES.items()
    },
    "screen top": ("top of screen",),
    "screen bottom": ("bottom of screen", "screen base", "base of screen"),
    "screen length": ("length of screen",),
    "depth to water": ("water depth", "dtw", "depth to water table", "water table depth"),
    "aquifer top": ("top of aquifer",),
    "aquifer base": ("base of aquifer", "aquifer bottom", "bottom of aquifer"),
    "thickness": ("aquifer thickness", "saturated thickness"),
}
_LENGTHS["screen radius"] += ("radius", "rw")
_LENGTHS["casing radius"] += ("rc",)
COLUMNS = {
    "well": ("name", "well name", "well id", "borehole", "piezometer"),
    "file": ("files", "file name", "logger file", "logger files", "data file"),
    **_LENGTHS,
    "aquifer": ("aquifer type",),
    "anisotropy": ("Kz/Kr",),
    "synthetic": (),
    **dict.fromkeys(READING_KEYS, ()),
}
_RADII = (0.002, 1.5)
"""In m. A radius outside these is in another unit than it was taken to be."""
_FAR_BELOW = 10
"""In screen lengths. So far down, the top of the aquifer makes no difference."""
_CONFINED: AquiferKind = "confined"
_UNCONFINED: AquiferKind = "unconfined"


@dataclass(frozen=True)
class LoggerFile:
    """A `file` as the table names it, with the `keys` of a series that say how to read it."""

    file: str
    keys: Mapping[str, str | int]

    @property
    def label(self) -> str:
        parts = [str(self.keys[key]) for key in ("sheet", "block") if key in self.keys]
        return f"{self.file} [{', '.join(parts)}]" if parts else self.file


@dataclass(frozen=True)
class ListedWell:
    """In m. The `screen` is measured from the top of the aquifer, and `unit` is the one that it was given in.

    `radius` is that of the filter pack, if there is one. A screen that is not `placed` had only a length.
    """

    name: str
    files: tuple[LoggerFile, ...]
    casing_radius: float
    radius: float
    screen: tuple[float, float]
    thickness: float
    aquifer: AquiferKind | None
    anisotropy: float
    drains: bool
    placed: bool
    unit: str
    synthetic: bool


@dataclass(frozen=True)
class WellTable:
    """`notes` say what was assumed in reading it."""

    path: Path
    wells: tuple[ListedWell, ...]
    notes: tuple[str, ...]
    separator: str


def is_well_table(source: object) -> bool:
    """Whether this is the path of a table, and so not of a test file."""
    return isinstance(source, str | os.PathLike) and Path(source).suffix.lower() in SUFFIXES


def _files(entry: ListRow) -> list[LoggerFile]:
    keys: dict[str, str | int] = {key: entry.text(key) for key in READING_KEYS if key in entry.cells}
    for key in ("column", "time_column"):
        if str(keys.get(key)).isdecimal():
            keys[key] = int(keys[key])
    return [LoggerFile(name.strip(), keys) for name in entry.text("file").split(";") if name.strip()]


def _merged(entries: Sequence[ListRow]) -> ListRow:
    """The rows of one well as one. A later row may repeat a cell or leave it empty."""
    cells = dict(entries[0].cells)
    for entry in entries[1:]:
        for name, cell in entry.cells.items():
            if name not in ("file", *READING_KEYS) and cells.setdefault(name, cell) != cell:
                raise entry.fault(name, f"an earlier row of this well has {cells[name]}. Make them agree.")
    return replace(entries[0], cells=cells)


def _lengths(entry: ListRow, bare_is_metres: bool) -> dict[str, float]:
    lengths = {}
    for name in _LENGTHS:
        if name not in entry.cells:
            continue
        number, unit = entry.written(name, "m")
        if (not unit and not bare_is_metres) or measures(unit, "Pa"):
            raise entry.fault(name, f"give a unit of length, in the cell or in the heading: {name} (ft).")
        lengths[name] = number * scale(unit or "m", "m", name)
    return lengths


def _radius(entry: ListRow, lengths: Mapping[str, float], part: str) -> float | None:
    radius, diameter = lengths.get(f"{part} radius"), lengths.get(f"{part} diameter")
    if diameter is not None:
        if radius is not None and not math.isclose(2 * radius, diameter, rel_tol=0.02):
            raise entry.fault(f"{part} radius", "it is not half the diameter. Give one of them.")
        radius = diameter / 2
    if radius is not None and not _RADII[0] <= radius <= _RADII[1]:
        raise entry.fault(
            f"{part} radius", f"{radius:g} m cannot be a well's. Check the number and its unit."
        )
    return radius


def _aquifer(entry: ListRow, lengths: Mapping[str, float]) -> tuple[AquiferKind | None, float]:
    """Its kind, and the depth of its top: that of the water table, if it has one."""
    word = entry.text("aquifer").lower()
    kinds: dict[str, AquiferKind] = {_CONFINED: _CONFINED, _UNCONFINED: _UNCONFINED}
    if word and word not in kinds:
        raise entry.fault("aquifer", f"unknown kind '{word}'. {suggest(word, kinds)}")
    kind = kinds.get(word)
    water, top = lengths.get("depth to water"), lengths.get("aquifer top")
    if water is None and top is None:
        for name in ("screen top", "screen bottom"):
            heading = entry.headings.get(name)
            if heading and any(
                DATUM.search(text.replace("_", " ")) for text in (bare_name(heading), *stated(heading))
            ):
                raise entry.fault(
                    name, "it is not from the aquifer's top. Add depth to water, or aquifer top."
                )
        return kind, 0.0
    if water is not None and (top is None or water >= top):
        if kind == _CONFINED:
            raise entry.fault("aquifer top", "a confined aquifer needs one, below the depth to water.")
        return _UNCONFINED, water
    assert top is not None
    return kind or _CONFINED, top


def _screen(
    entry: ListRow, lengths: Mapping[str, float], datum: float, thickness: float
) -> tuple[float, float]:
    """Its depths below the top of the aquifer. The top is negative if it is dry."""
    top, bottom, length = (lengths.get(f"screen {name}") for name in ("top", "bottom", "length"))
    if top is None and bottom is None:
        if length is None and thickness == math.inf:
            raise entry.fault("screen", "give screen top and screen bottom, or screen length.")
        length = thickness if length is None else length
        top = datum + min(max((thickness - length) / 2, 0.0), _FAR_BELOW * length)
    if length is None and (top is None or bottom is None):
        raise entry.fault("screen", "give two of screen top, screen bottom and screen length.")
    if top is None:
        assert bottom is not None and length is not None
        top = bottom - length
    if bottom is None:
        assert length is not None
        bottom = top + length
    if length is not None and not math.isclose(bottom - top, length, rel_tol=0.02):
        raise entry.fault("screen length", "it is not the distance from screen top to screen bottom.")
    if bottom <= max(top, datum):
        raise entry.fault("screen bottom", "it must be deeper than the screen's top, and than the aquifer's.")
    if bottom - datum > 1.01 * thickness:
        raise entry.fault(
            "screen bottom",
            "it is below the aquifer's base. If depths are from the ground or the casing, add depth to water "
            "or aquifer top.",
        )
    return top - datum, min(bottom - datum, thickness)


def _thickness(entry: ListRow, lengths: Mapping[str, float], datum: float) -> float:
    thickness = lengths.get("thickness", math.inf)
    if "aquifer base" in lengths:
        between = lengths["aquifer base"] - datum
        if "thickness" in lengths and not math.isclose(between, thickness, rel_tol=0.02):
            raise entry.fault(
                "thickness", "it is not the saturated depth down to aquifer base. Give one of them."
            )
        thickness = between
    if thickness <= 0:
        raise entry.fault("thickness", "it must be greater than 0.")
    return thickness


def _units(entry: ListRow) -> dict[str, str]:
    return {name: entry.written(name, "m")[1] for name in _LENGTHS if name in entry.cells}


def _well(entries: Sequence[ListRow], bare_is_metres: bool) -> ListedWell:
    entry = _merged(entries)
    lengths = _lengths(entry, bare_is_metres)
    casing, screen, pack = (_radius(entry, lengths, part) for part in _ROUND)
    radius = pack or screen
    if casing is None or radius is None:
        part = "casing" if casing is None else "screen"
        raise entry.fault(f"{part} radius", f"it is missing. Give {part} radius or {part} diameter.")
    if pack and pack < (screen or 0.0):
        raise entry.fault("pack radius", "it is smaller than the screen's. Give the pack's outer radius.")
    kind, datum = _aquifer(entry, lengths)
    thickness = _thickness(entry, lengths, datum)
    top, bottom = _screen(entry, lengths, datum, thickness)
    anisotropy = entry.written("anisotropy", "")[0] if "anisotropy" in entry.cells else 1.0
    if anisotropy <= 0:
        raise entry.fault("anisotropy", "Kz / Kr must be greater than 0.")
    files = {file.label: file for each in entries for file in _files(each)}
    if len(files) < sum(len(_files(each)) for each in entries):
        raise entry.fault("file", "this well has the same file twice. Remove one.")
    placed = "screen top" in lengths or "screen bottom" in lengths
    is_in_feet = any(
        unit in ("ft", "in") for name, unit in _units(entry).items() if not re.search("radius|diam", name)
    )
    return ListedWell(
        name=entry.text("well"),
        files=tuple(files.values()),
        casing_radius=casing,
        radius=radius,
        screen=(max(top, 0.0), bottom),
        thickness=thickness,
        aquifer=kind,
        anisotropy=anisotropy,
        drains=kind == _UNCONFINED and top <= 0 and pack is not None and pack > casing,
        placed=placed or bottom - top >= thickness,
        unit="ft" if is_in_feet else "m",
        synthetic=entry.flag("synthetic", False),
    )


def read_well_table(path: Path) -> WellTable:
    """A well with several files has several rows, or semicolons between their names."""
    try:
        listing = read_list(path, COLUMNS, ("well", "file"))
    except InputError as error:
        if "no header" not in str(error):
            raise
        raise InputError(
            f"{error} If this is a data file, write a test file or a table of wells that names it: see "
            "`wellposed new`."
        ) from None
    rows: dict[str, list[ListRow]] = {}
    for entry in listing.entries:
        if "well" not in entry.cells:
            raise entry.fault("well", "it is empty. Name the well in each of its rows.")
        rows.setdefault(entry.text("well").casefold(), []).append(entry)
    if not rows:
        raise InputError(f"{path.name}: the table has no wells. Add a row for each.")
    units = {unit for entry in listing.entries for unit in _units(entry).values()}
    notes = [f"These columns are not used: {', '.join(listing.ignored)}."] if listing.ignored else []
    try:
        wells = tuple(_well(entries, units <= {"", "m"}) for entries in rows.values())
    except InputError as error:
        raise InputError(" ".join([str(error), *notes])) from None
    if "" in units:
        notes.append("Lengths without a unit are taken as metres.")
    return WellTable(path, wells, tuple(notes), listing.separator)
