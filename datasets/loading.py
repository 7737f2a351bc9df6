"""A test from a TOML file, from the catalogue, or from the same keys in Python."""

import datetime
import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches
from functools import partial
from pathlib import Path
from typing import Any

from wellposed.datasets import catalogue
from wellposed.datasets.files import beside_test, decode, is_unicode, read_bytes
from wellposed.datasets.keys import FLOWS
from wellposed.datasets.noise_options import read_noise
from wellposed.datasets.readings.observations import Context, orient_slug, read_observation
from wellposed.datasets.readings.peak import started_at_peak
from wellposed.datasets.readings.sources import Sources
from wellposed.datasets.tables import clocks
from wellposed.datasets.testfile import geometry
from wellposed.datasets.testfile.authorship import read_authorship
from wellposed.datasets.testfile.bare import bare_numbers
from wellposed.datasets.testfile.dewatering import with_jacob_correction
from wellposed.datasets.testfile.faults import check_distinct, fault, keyed, located, size
from wellposed.datasets.testfile.forcing import check_bare_times, read_forcing, read_other_forcing
from wellposed.datasets.testfile.idle import idle_keys
from wellposed.datasets.testfile.schema import (
    FileKeys,
    ObservationKeys,
    OtherWellKeys,
    ReportKeys,
    SiteKeys,
    check,
    parse,
)
from wellposed.datasets.testfile.unseen import read_unseen
from wellposed.datasets.testfile.values import RATE_NOISE_UNITS, Ledger, Names, read_parameters
from wellposed.datasets.units import canonical, scale, time_unit_of
from wellposed.datasets.welltest import Observation, Site, WellTest
from wellposed.forward.errors import InputError, suggest
from wellposed.forward.models import is_periodic
from wellposed.forward.parameters import PARAMETERS, base_name
from wellposed.forward.setup import Aquifer, OtherWell, Probe, Slug, Well

_GEOMETRY = ("thickness", "distance", "screen_bottom", "screen_top", "depth", "well_radius", "casing_radius")
_SETS = ("si", "metric", "us")
_QUANTITIES = {"length": "m", "time": "s", "rate": "m^3/s", "drawdown": "m"}
_QUANTITIES |= {"transmissivity": "m^2/s", "conductivity": "m/s"}


def load(source: str | Path, *, model: str | None = None) -> WellTest:
    """Read and check a test.

    Args:
        source: The path of a TOML test file, or a name in the catalogue.
        model: A model's name, in place of the file's.

    Returns:
        The test with its readings, in SI units. Its `notes` say what reading did to them.
    """
    path = Path(source)
    entry = None if os.path.isfile(path) else catalogue.ENTRIES.get(str(source))
    if entry is None:
        _check_exists(path)
        locate = partial(beside_test, path.parent)
    else:
        path, locate = entry.path, partial(catalogue.locate, entry)
    stored = read_bytes(path)
    # Text copied from a web page brings no-break spaces, and sometimes its code fence.
    text = re.sub(r"(?m)^```\w*$", "", decode(stored, str(source)).replace("\u00a0", " "))
    try:
        content = parse(text)
        if model is not None:
            content["model"] = model
        if entry is not None:
            content |= {"credit": entry.credit, "synthetic": entry.synthetic}
        test = _build(check(FileKeys, content, text=text), path.stem, locate)
    except InputError as error:
        raise error.at(str(source)) from None
    notes = () if is_unicode(stored) else ("the test file is not UTF-8, so names are read as Windows-1252",)
    return replace(test, source=str(source), notes=(*notes, *test.notes))


def build_test(**keys: Any) -> WellTest:
    """Build and check a test without a file.

    Args:
        **keys: The top-level keys of a test file, with dicts for its tables. Bare numbers are SI, and text
            carries a unit. In a series, `data=DataFrame` may stand for `file`.

    Returns:
        The test that such a file would describe, in SI units.
    """
    return _build(check(FileKeys, keys), "test", partial(beside_test, Path()))


def _check_exists(path: Path) -> None:
    if os.path.isfile(path):
        if path.suffix.lower() in (".csv", ".xlsx", ".xle", ".lev", ".tsv"):
            raise InputError(
                f"{path}: this is a data file. Write a test file that names it: see `wellposed new`."
            )
        return
    files = [str(other) for other in path.parent.glob("*.toml")]
    near = get_close_matches(str(path), [*files, *catalogue.ENTRIES], n=3)
    near += [name for name in catalogue.ENTRIES if len(path.name) > 3 and path.stem.lower() in name]
    names = " or ".join(f"'{name}'" for name in list(dict.fromkeys(near))[:3])
    hint = f"Did you mean {names}?" if near else "Check the path; `wellposed datasets` lists the catalogue."
    raise InputError(f"{path}: no such test file or catalogue entry. {hint}")


def _build(keys: FileKeys, default_name: str, locate: Callable[[str], Path]) -> WellTest:
    name = keys.name or default_name
    labels = [table.name or f"obs{number}" for number, table in enumerate(keys.observations, start=1)]
    check_distinct(labels, "observations")
    tables = dict(zip(labels, keys.observations, strict=True))
    flows = {label for label, table in tables.items() if table.quantity in FLOWS}
    ledger = read_parameters(keys.parameters, Names(name, tables, flows, [each.name for each in keys.layers]))
    sources = Sources(locate, observations=keys.observations)
    as_written, keys = keys, started_at_peak(keys, sources, ledger.notes)
    with keyed("test.start"):
        sources = replace(sources, start=clocks.read_moment(keys.test.start, "test.start"), starts_used=set())

    # The geometry comes first, so that its faults are reported before the readings are opened.
    aquifer = geometry.read_aquifer(keys.aquifer, keys.layers, ledger)
    well = geometry.read_well(keys.well, aquifer, keys.test.kind, ledger)
    check_distinct((other.name for other in keys.other_wells), "other_wells")
    others = tuple(_other_well(other, aquifer, well, sources, ledger) for other in keys.other_wells)
    layout = geometry.Layout(aquifer, well, others, geometry.depth_range(aquifer, keys.model, ledger))
    probes = [geometry.read_probe(table, label, layout, ledger) for label, table in tables.items()]
    geometry.check_map(tables, probes, keys.well, others, keys.model, ledger)
    forcing = read_forcing(keys.test, well, sources, ledger)

    context = Context(forcing, is_periodic(keys.model), sources, ledger, keys.test.kind == "packer")
    observations = _observations(tables, probes, context)
    check_bare_times(keys, tables, observations)
    ledger.notes.extend(_repeated_series(observations))
    units = _display_units(ledger, observations)
    ledger.warnings.extend(idle_keys(as_written, tables, sources))
    if units["length"] == "ft":
        ledger.warnings.extend(bare_numbers(as_written.as_table()))
    test = WellTest(
        name,
        keys.model,
        aquifer,
        well,
        forcing,
        observations,
        ledger.parameters,
        read_noise(keys.noise),
        units,
        tuple(ledger.notes),
        name,
        keys.synthetic,
        keys.credit,
        {key: text for key, text in keys.project if text},
        _site(keys.site),
        _report_units(keys.report),
        others,
        warnings=tuple(ledger.warnings),
        began=sources.start.isoformat(" ", "seconds") if isinstance(sources.start, datetime.datetime) else "",
        authorship=read_authorship(keys.report, locate),
    )
    return with_jacob_correction(test) if keys.aquifer.jacob_correction else test


def _site(keys: SiteKeys) -> Site:
    stated = keys.unseen_boundaries
    unseen = None if stated is None else read_unseen(stated, "site.unseen_boundaries")
    return Site(keys.aquifer, keys.material, keys.river, unseen)


def _other_well(
    keys: OtherWellKeys, aquifer: Aquifer, well: Well, sources: Sources, ledger: Ledger
) -> OtherWell:
    place = f"other_wells[{keys.name}]"
    position = geometry.read_position(keys, place, ledger)
    if position is None:
        raise fault(f"{place}.x", "is missing. Give the well's x and y.")
    geometry.check_apart(position, well, place, "The tested well's own rates go in [test].")
    return OtherWell(
        keys.name,
        *position,
        screen=geometry.read_other_screen(keys, aquifer, ledger),
        radius=size(keys.radius, "m", f"{place}.radius", zero=True),
        forcing=read_other_forcing(keys, sources, ledger),
    )


def _observations(
    tables: Mapping[str, ObservationKeys], probes: Sequence[Probe], context: Context
) -> tuple[Observation, ...]:
    readings = []
    for probe in probes:
        with located(f"observations[{probe.name}]"):
            readings.append(read_observation(tables[probe.name], probe, context))
    if isinstance(context.forcing, Slug):
        readings = orient_slug(readings, context.forcing, context.ledger)
    return tuple(reading.observation for reading in readings)


def _repeated_series(observations: tuple[Observation, ...]) -> Iterator[str]:
    """Notes on observations with the very same readings, as when a table was copied and not edited."""
    seen: dict[bytes, str] = {}
    for observation in observations:
        if observation.values is not None and observation.values.any():
            first = seen.setdefault(observation.values.tobytes(), observation.name)
            if first != observation.name:
                yield f"{observation.name}: has the same readings as {first}; check file and column"


def _display_units(ledger: Ledger, observations: tuple[Observation, ...]) -> Mapping[str, str]:
    """The user's units, with metres or feet from the geometry and the unit of time in the flow rate."""
    units = dict(ledger.units)
    lengths = [unit for base in _GEOMETRY for name, unit in units.items() if base_name(name) == base]
    units["length"] = "ft" if lengths and lengths[0] in ("ft", "in", "yd", "mi") else "m"
    flows = [observation for observation in observations if observation.probe.is_flow]
    rates = [units[name] for name in ("rate", "amplitude") if name in units] + [flow.unit for flow in flows]
    units["time"] = time_unit_of(rates[0]) if rates else "s"
    for flow in flows:
        for base in RATE_NOISE_UNITS:
            per_time = f"/{units['time']}" if base == "drift" else ""
            units.setdefault(f"{base}[{flow.name}]", flow.unit + per_time)
        for name in ("sigma_rate", "sigma_correlated_rate"):
            units.setdefault(name, flow.unit)
    return units


def _report_units(keys: ReportKeys) -> str | dict[str, str] | None:
    """One of `_SETS`, or single units by quantity or parameter, with a `set` for the rest if given."""
    if keys.units is None:
        return None
    if not isinstance(keys.units, Mapping):
        return _set_of_units(keys.units, "report.units")
    return {str(name): _single_unit(str(name), unit) for name, unit in keys.units.items()}


def _set_of_units(word: Any, place: str) -> str:
    if isinstance(word, str) and word.strip().lower() in _SETS:
        return word.strip().lower()
    raise InputError(
        f'{place}: unknown set of units {word!r:.60}. Choose "si", "metric" or "us", or give single units, '
        'like units = { length = "ft", T = "gpd/ft" }.',
        place,
        _SETS,
    )


def _single_unit(name: str, unit: Any) -> str:
    place = f"report.units.{name}"
    if name == "set":
        return _set_of_units(unit, place)
    si_units = {name: parameter.unit for name, parameter in PARAMETERS.items()} | _QUANTITIES
    base = base_name(name)
    if base not in si_units:
        hint = suggest(name, ["set", *si_units])
        raise fault(place, f"unknown quantity or parameter '{name}'. {hint}")
    if not isinstance(unit, str):
        raise fault(place, f'give a unit in quotes, like "{si_units[base] or "%"}".')
    with keyed(place):
        scale(unit, si_units[base], place)
    return canonical(unit)
