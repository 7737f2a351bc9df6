"""What the test file gains when a data file arrives, or when the kind of test is chosen."""

from collections.abc import Mapping
from itertools import count
from pathlib import Path
from typing import Any

import wellposed as wp
from wellposed.app.controls.doubts import READING_KEYS
from wellposed.app.testfile import OPEN, Changes, Key, lookup, observation_names, tables

KINDS = {
    "pumping": "Pumping, step or recovery test",
    "slug": "Slug test",
    "constant-head": "Constant-head test",
    "packer": "Packer (Lugeon) test",
    "oscillatory": "Oscillatory test",
    "pulse": "Pulse test",
}
LEVELS = ("level", "depth-to-water", "pressure")
FLOWS = ("rate", "take", "volume", "depletion")
SOURCE_KEYS = ("file", "times", "values", "missing", *(key for key in READING_KEYS if key != "restarts"))
"""The keys that say where a series is, whatever it measured."""

_NEEDED: Mapping[str, tuple[Key, ...]] = {
    "pumping": (("test", "rate"),),
    "slug": (("test", "displacement"), ("well", "radius"), ("well", "casing_radius")),
    "constant-head": (("test", "drawdown"), ("well", "radius")),
    "packer": (("test", "steps"), ("well", "radius"), ("aquifer", "thickness")),
    "oscillatory": (("test", "amplitude"), ("test", "period")),
    "pulse": (("test", "displacement"), ("well", "radius"), ("well", "shut_in_volume")),
}
_ONE_WELL = ("slug", "pulse", "constant-head", "packer")
_SEALABLE = (None, "level", "pressure")
"""What the readings of a sealed transducer may be said to be."""


def kind_of(content: Any) -> str:
    kind = str(lookup(content, ("test", "kind"))).lower().replace("_", "-").replace(" ", "-")
    return kind if kind in KINDS else "oscillatory" if kind == "sinusoidal" else "pumping"


def is_needed(content: Any, key: Key) -> bool:
    """Whether this kind of test cannot do without a key, given anywhere."""
    return key in _NEEDED[kind_of(content)] and lookup(content, ("parameters", key[-1])) is None


def change_of_kind(content: Any, kind: str) -> Changes:
    """The keys of the old kind go, and those of the new one stand open."""
    shared = set(_NEEDED[kind]) & set(_NEEDED[kind_of(content)])
    own = ("kind", "start", *(key[1] for key in shared if key[0] == "test"))
    changes: dict[Key, Any] = {("test", "kind"): kind}
    changes |= {("test", name): None for name in lookup(content, ("test",)) or () if name not in own}
    changes |= {key: None for key in _NEEDED[kind_of(content)] if lookup(content, key) == OPEN}
    for key in _NEEDED[kind]:
        if lookup(content, key) in (None, OPEN) or (key[0] == "test" and key not in shared):
            changes[key] = [["0 s", OPEN]] if key[-1] == "steps" else OPEN
    if lookup(content, ("layers",)) is not None:
        changes.pop(("aquifer", "thickness"), None)
    if kind in _ONE_WELL and lookup(content, ("observations", 0, "distance")) == OPEN:
        changes["observations", 0, "distance"] = None
    return changes


def unused_name(stem: str, taken: list[str]) -> str:
    names = (f"{stem} {number}" if number > 1 else stem for number in count(1))
    return next(name for name in names if name not in taken)


def observation_for(content: Any, source: Mapping[str, Any], quantity: str | None = None) -> Changes:
    """A new observation, whose file shows this `quantity`. It takes the barometer that the others have.

    Its distance stands open: left out, it would silently mean the tested well.
    """
    names = observation_names(content)
    stem = str(source.get("column") or Path(source["file"]).stem).translate(str.maketrans("[]/", "()-"))
    table = {"name": unused_name(stem[:40].strip() or "well", names), **source}
    if names or kind_of(content) not in _ONE_WELL:
        table["distance"] = OPEN
    barometers = [each.get("barometer") for each in tables(content, "observations")]
    barometer = next((each for each in reversed(barometers) if isinstance(each, dict)), None)
    if barometer is not None and quantity in _SEALABLE:
        table["barometer"] = source_of(barometer)
    return {("observations", len(names)): table}


def source_of(table: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in table.items() if key in SOURCE_KEYS}


def as_rate_record(content: Any, index: int) -> Changes:
    """An observation turns out to be the flow meter's record."""
    if kind_of(content) not in ("pumping", "oscillatory"):
        raise wp.InputError("Only a pumping or an oscillatory test has a pumping rate.")
    source = source_of(tables(content, "observations")[index])
    cleared: dict[Key, Any] = {("test", name): None for name in ("rate", "steps", "amplitude", "phase")}
    return {**cleared, ("test", "record"): source, ("observations", index): None}


def with_barometer(index: int, source: Mapping[str, Any] | None) -> Changes:
    """A static level that was picked from the raw record holds the air's weight, so it must go."""
    return {("observations", index, "barometer"): source, ("observations", index, "static_level"): None}


def as_barometer(content: Any, index: int) -> Changes:
    """An observation turns out to be the barometer, for every other that can be a sealed transducer."""
    listed = tables(content, "observations")
    sealed = [
        at
        for at, table in enumerate(listed)
        if at != index and "file" in table and table.get("quantity") in _SEALABLE
    ]
    if not sealed:
        raise wp.InputError("Add the wells' logger files first, and then mark this one as their barometer.")
    changes = {
        key: value for at in sealed for key, value in with_barometer(at, source_of(listed[index])).items()
    }
    return {**changes, ("observations", index): None}


def sign_of(content: Any, quantity: str) -> float:
    """A packer test's flows are negative in the model, and are drawn as they were read."""
    return -1.0 if quantity == "rate" and kind_of(content) == "packer" else 1.0


def reading_label(content: Any, quantity: str) -> str:
    """What an axis calls the readings as they are fitted."""
    usual = "Displacement" if kind_of(content) in ("slug", "pulse") else "Drawdown"
    flow = "Injected flow" if sign_of(content, quantity) < 0 else "Flow rate"
    return {"rate": flow, "depletion": "Depletion"}.get(quantity, usual)
