"""Parts of an unfinished test, loaded with stand-ins for the rest, so that each step can be checked alone.

A stand-in is only ever checked or drawn. It is never saved, and never fitted.
"""

import datetime
from dataclasses import replace
from functools import partial
from typing import Any

import wellposed as wp
from wellposed.app.controls import kit
from wellposed.app.controls.doubts import PLACE_KEYS, Doubt, doubt_of, unanswered, without_folder
from wellposed.app.controls.terms import sentence
from wellposed.app.display import Node
from wellposed.app.menus import DEFAULT_MODEL
from wellposed.app.session import Session
from wellposed.app.steps.arrivals import FLOWS, SOURCE_KEYS, kind_of
from wellposed.app.testfile import OPEN, TestFile, lookup, observation_names, open_keys, tables
from wellposed.app.work import Outcome, Same

_NOT_OF_THE_SITE = ("parameters", "noise", "project")
_FORCINGS: dict[str, dict[str, Any]] = {
    "pumping": {"rate": 1e-3},
    "slug": {"displacement": 1.0},
    "pulse": {"displacement": 1.0},
    "constant-head": {"drawdown": 1.0},
    "packer": {"steps": [[0, "1 bar"]]},
    "oscillatory": {"amplitude": 1e-3, "period": 60.0},
}


def has_forcing(content: Any) -> bool:
    """Whether the rates, the head or the slug are given in full."""
    given = lookup(content, ("test",))
    return isinstance(given, dict) and not open_keys(given) and bool(given.keys() - {"kind", "start"})


def _forcing(content: Any) -> dict[str, Any]:
    if has_forcing(content):
        return dict(content["test"])
    kind, start = kind_of(content), lookup(content, ("test", "start"))
    return {"kind": kind, **_FORCINGS[kind], **({} if start is None else {"start": start})}


def _built(session: Session, slot: str, keys: dict[str, Any], file: TestFile | None = None) -> Outcome:
    file = file or session.file
    try:
        make = partial(wp.build_test, **file.located(keys))
        return session.work(slot, file.fingerprint(keys), make, "Reading")
    except wp.InputError as error:
        return Outcome(error=error)


def whole_test(session: Session, file: TestFile | None = None) -> Outcome:
    """The test as a fit would read it: that of the open file, or of another."""
    file = file or session.file
    content = session.content() if file is session.file else file.content()
    missing = unanswered(content)
    if missing is not None:
        return Outcome(error=wp.InputError(missing.message))
    return _built(session, f"test {file.name}", {**content, "name": file.test_name(content)}, file)


def obstacle(session: Session, outcome: Outcome) -> Doubt | None:
    """What stands in the way of something that is made from the whole test."""
    return unanswered(session.content()) or doubt_of(outcome.error, session)


def checked(session: Session) -> Outcome:
    """The warnings of `wellposed check`, or what a fit would refuse."""
    test = whole_test(session)
    if test.current is None:
        return Outcome(error=test.error, pending=test.pending)
    return session.work("warnings", Same(test.value), lambda: wp.check(test.value).warnings, "Checking")


def warnings(session: Session, check: Outcome) -> Node:
    """Those that `checked` found."""
    name = session.file.test_name(session.content())
    lines = [without_folder(line, session).removeprefix(f"{name}: ") for line in check.current or ()]
    return kit.say("warnings", [sentence(line) for line in lines])


def raw_record(session: Session, index: int) -> Outcome:
    """An observation's record as its file has it."""
    file, table = session.file, tables(session.content(), "observations")[index]
    keys = {key: table[key] for key in (*SOURCE_KEYS, "name", "quantity", "restarts") if key in table}
    start = table.get("start", session.get("test", "start"))
    if isinstance(start, datetime.datetime | datetime.time | str):
        keys["start"] = start  # It shows whether 0901 is a time of day.
    try:
        if "file" not in keys and "values" not in keys:
            raise wp.InputError("This observation has no record of readings to show.")
        make = partial(wp.read_record, **file.located(keys))
        return session.work(f"record {index} {keys.get('file')}", file.fingerprint(keys), make, "Reading")
    except wp.InputError as error:
        return Outcome(error=error)


def readings_trial(session: Session, index: int) -> Outcome:
    """One observation's readings, reduced as in a fit, at a place that stands in for its own."""
    content = session.content()
    given = tables(content, "observations")[index]
    table = {key: value for key, value in given.items() if key not in PLACE_KEYS}
    table["name"] = observation_names(content)[index]
    storage = {"shut_in_volume": 0.01} if kind_of(content) == "pulse" else {"casing_radius": 0.05}
    if table.get("quantity") not in FLOWS and given.keys() & {"distance", "x"}:
        table["distance"] = 10.0
    keys = {"model": content.get("model", DEFAULT_MODEL), "test": _forcing(content)}
    keys |= {"well": {"radius": 0.05, **storage}, "observations": [table]}
    if kind_of(content) == "packer":
        keys["aquifer"] = {"thickness": 1.0}
    return _built(session, f"readings {index} {table.get('file')}", keys)


def _complete(table: Any) -> Any:
    return {key: value for key, value in table.items() if not open_keys({key: value})}


def site_trial(session: Session) -> Outcome:
    """The site without its readings. A well or a layer whose place is still open is left out."""
    content = session.content()
    keys = {key: value for key, value in content.items() if key not in _NOT_OF_THE_SITE}
    keys["report"] = {key: value for key, value in content.get("report", {}).items() if key == "units"}
    keys["aquifer"] = _complete(content.get("aquifer", {}))
    keys["test"] = _forcing(content)
    well = content["well"] if isinstance(content.get("well"), dict) else {}
    stand_ins = {"radius": 1e-3, "casing_radius": 1e-3, "shut_in_volume": 1e-3}
    keys["well"] = {key: size for key, size in stand_ins.items() if well.get(key) == OPEN} | _complete(well)
    for name in ("layers", "other_wells"):
        if name in keys:
            keys[name] = [table for table in tables(content, name) if not open_keys(table)]
            if not keys[name]:
                del keys[name]
    keys["observations"] = [
        {"name": name, "times": [1.0]}
        | _complete({key: table[key] for key in PLACE_KEYS if key in table})
        | ({"quantity": table["quantity"]} if table.get("quantity") in FLOWS else {})
        for name, table in zip(observation_names(content), tables(content, "observations"), strict=True)
        if OPEN not in [table.get(key) for key in ("distance", "x", "y")]
    ]
    if not keys["observations"]:
        keys["observations"], keys["well"] = [{"times": [1.0]}], {"radius": 1e-3} | keys["well"]
    if keys["test"].get("start") == "peak":
        keys["test"] = {"displacement": 1.0, **keys["test"], "start": None}
    return _built(session, "site", keys)


def as_given(test: wp.WellTest, content: Any) -> wp.WellTest:
    """The site without the radii that stood in for open ones."""
    names = ("radius", "casing_radius")
    unknown: dict[str, Any] = {key: 0.0 for key in names if lookup(content, ("well", key)) in (None, OPEN)}
    return replace(test, well=replace(test.well, **unknown))
