"""Parts of an unfinished test, loaded with stand-ins for the rest, so that each step can be checked alone.

A stand-in is only ever checked or drawn. It is never saved, and never fitted.
"""

from dataclasses import replace
from typing import Any

import wellposed as wp
from wellposed.app.controls.doubts import PLACE_KEYS
from wellposed.app.menus import DEFAULT_MODEL, is_periodic
from wellposed.app.session import Session
from wellposed.app.steps.arrivals import SOURCE_KEYS, kind_of
from wellposed.app.steps.marks import Marks
from wellposed.app.testfile import OPEN, lookup, observation_names, open_keys, tables

LONG_RECORD = 20_000
_FORCINGS: dict[str, dict[str, Any]] = {
    "pumping": {"rate": 1e-3},
    "slug": {"displacement": 1.0},
    "pulse": {"displacement": 1.0},
    "constant-head": {"drawdown": 1.0},
    "oscillatory": {"amplitude": 1e-3, "period": 60.0},
}


def _forcing(content: Any) -> dict[str, Any]:
    given, kind = lookup(content, ("test",)), kind_of(content)
    if isinstance(given, dict) and not open_keys(given) and given.keys() - {"kind", "start"}:
        return given
    start = lookup(content, ("test", "start"))
    return {"kind": kind, **_FORCINGS[kind], **({} if start is None else {"start": start})}


def raw_record(session: Session, index: int) -> Any:
    """An observation's record as its file has it, read afresh only if the file or its keys have changed."""
    file, table = session.file, tables(session.content(), "observations")[index]
    keys = {key: table[key] for key in (*SOURCE_KEYS, "name", "quantity", "restarts") if key in table}
    if "file" not in keys and "values" not in keys:
        raise wp.InputError("This observation has no record of readings to show.")
    return session.workspace.cached(
        ("record", file.fingerprint(keys)), lambda: wp.read_record(**file.located(keys))
    )


def _from_memory(session: Session, index: int, table: dict[str, Any]) -> dict[str, Any]:
    """The table with a long record's readings in place of its file, which is slow to parse."""
    if "file" not in table or table.keys() & {"restarts", "recovery", "error_column"}:
        return table
    record = raw_record(session, index)
    if len(record.times) < LONG_RECORD or record.quantity in (None, "recovery"):
        return table
    zero = 0.0 if record.origin is None else Marks(record, session.content(), index).zero
    readings = {"times": record.times - (zero or 0.0), "values": record.values, "unit": record.unit}
    kept = {key: value for key, value in table.items() if key not in SOURCE_KEYS or key == "repeats"}
    return table if zero is None else kept | {"quantity": record.quantity, **readings}


def readings_trial(session: Session, index: int) -> wp.WellTest:
    """One observation's readings, reduced as in a fit, at a place that stands in for its own."""
    content = session.content()
    table = {
        key: value for key, value in tables(content, "observations")[index].items() if key not in PLACE_KEYS
    }
    table["name"] = observation_names(content)[index]
    kind = kind_of(content)
    well = {"radius": 0.05} | ({"shut_in_volume": 0.01} if kind == "pulse" else {"casing_radius": 0.05})
    if table.get("quantity") not in ("rate", "depletion"):
        table["distance"] = 10.0
    keys = session.file.located(
        {"model": content.get("model", DEFAULT_MODEL), "test": _forcing(content), "well": well}
    )
    table = _from_memory(session, index, session.file.located(table))
    return wp.build_test(**keys, observations=[table])


def _complete(table: Any) -> Any:
    return {key: value for key, value in table.items() if not open_keys({key: value})}


def site_trial(session: Session, with_parameters: bool = False) -> wp.WellTest:
    """The site without its readings. A well or a layer whose place is still open is left out."""
    content = session.content()
    keys = {key: value for key, value in content.items() if with_parameters or key != "parameters"}
    keys.pop("noise", None)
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
        | ({"quantity": table["quantity"]} if table.get("quantity") in ("rate", "depletion") else {})
        for name, table in zip(observation_names(content), tables(content, "observations"), strict=True)
        if OPEN not in [table.get(key) for key in ("distance", "x", "y")]
    ]
    if not keys["observations"]:
        keys["observations"], keys["well"] = [{"times": [1.0]}], {"radius": 1e-3} | keys["well"]
    test = wp.build_test(**session.file.located(keys))
    unknown: dict[str, Any] = {
        key: 0.0 for key in ("radius", "casing_radius") if well.get(key) in (None, OPEN)
    }
    return replace(test, well=replace(test.well, **unknown))


def restated(session: Session, test: wp.WellTest) -> wp.WellTest:
    """A test after a change of its model or its parameters alone. Long records are not read again."""
    periodic = is_periodic(test.model) or is_periodic(str(session.get("model")))
    if periodic or session.file.data_size() < 20 * LONG_RECORD:
        return session.test()
    return replace(site_trial(session, with_parameters=True), observations=test.observations)
