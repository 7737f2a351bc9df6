"""A test as a self-contained JSON document in SI units, for saved results.

The keys are a stored format: add to them, and keep reading every version that has been written. They are
spelt out here so that renaming a field of a class cannot change them. Infinity is the text "inf".
"""

import base64
import math
from collections.abc import Callable, Iterable, Mapping
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from wellposed.datasets.noise_options import NoiseOptions
from wellposed.datasets.welltest import (
    Authorship,
    Hydrograph,
    Observation,
    PhasorObservation,
    Prior,
    ScoreTable,
    Site,
    Trace,
    UnseenBoundaries,
    WellTest,
)
from wellposed.forward.arrays import Floats
from wellposed.forward.errors import InputError
from wellposed.forward.setup import (
    Aquifer,
    ConstantHead,
    Forcing,
    Layer,
    Oscillation,
    OtherWell,
    Probe,
    Pumping,
    Screen,
    Slug,
    Well,
)

FORMAT = "wellposed-test"
VERSION = 2


def _same(value: Any) -> Any:
    return value


def _number(number: Any) -> float | None:
    return None if number is None else float(number)


def _screen(ends: Any) -> Screen | None:
    return None if ends is None else (float(ends[0]), float(ends[1]))


def _array(items: Any) -> Floats | None:
    return None if items is None else np.array(items, dtype=float)


def _trace(table: Any) -> Trace | None:
    return Trace(**_read(table, _TRACE)) if table else None


_Form: TypeAlias = Mapping[str, Callable[[Any], Any]]
"""The keys of a table in the order in which they are written, each with the function that reads it."""

_AQUIFER: _Form = {
    "thickness": _number,
    "unsaturated_thickness": float,
    "lower_thickness": float,
    "outer_radius": float,
}
_LAYER: _Form = {"name": _same, "thickness": float, "aquitard": _same}
_WELL: _Form = {
    "name": _same,
    "radius": float,
    "casing_radius": float,
    "screen": _screen,
    "x": float,
    "y": float,
    "shut_in_volume": float,
    "compressibility": float,
    "pack_radius": float,
}
_OTHER_WELL: _Form = {"name": _same, "x": float, "y": float, "radius": float, "screen": _screen}
_FORCINGS: Mapping[str, tuple[type[Forcing], _Form]] = {
    "pumping": (Pumping, {"times": _array, "rates": _array}),
    "oscillatory": (Oscillation, {"amplitude": float, "period": float, "phase": float}),
    "constant-head": (ConstantHead, {"drawdown": float, "duration": float}),
    "slug": (Slug, {"displacement": float}),
}
_NOISE: _Form = {"model": _same, "robust": _same, "per_well": _same, "model_error": _same, "limits": dict}
_UNSEEN: _Form = {"barrier": float, "strip": float, "closed": float, "source": float}
_TRACE: _Form = {"times": _array, "values": _array}
_HYDROGRAPH: _Form = {**_TRACE, "quantity": _same, "count": int, "static": _number}
_PROBE: _Form = {
    "name": _same,
    "quantity": _same,
    "distance": _number,
    "screen": _screen,
    "angle": float,
    "lag": float,
    "radius": float,
    "casing_radius": float,
    "times": _array,
    "reference_time": _number,
    "x": _number,
    "y": _number,
    "transducer_depth": float,
}
_READINGS: _Form = {
    "values": _array,
    "errors": _array,
    "phasor_covariance": _array,
    "relative": _same,
    "offset": _same,
    "drift": _same,
    "display_unit": _same,
    "display_time_unit": _same,
    "before": _trace,
    "influences": lambda tables: {name: _trace(table) for name, table in tables.items()},
    "tidal": _same,
    "origin": _same,
    "doubts": tuple,
    "hydrograph": lambda table: Hydrograph(**_read(table, _HYDROGRAPH)) if table else None,
}
_PRIOR_NUMBERS = ("low", "high", "mean", "sd", "median", "sigma")
_SCORE_TABLE: _Form = {"label": _same, "values": tuple, "scores": tuple}
_FIELDS = {
    "errors": "error",
    "phasor_covariance": "covariance",
    "display_unit": "unit",
    "display_time_unit": "time_unit",
}
"""The field of each key that is not named as its field is."""
_ADDED = {"x", "y", "shut_in_volume", "compressibility", "pack_radius", "duration", "limits"}
_ADDED |= {"transducer_depth", "before", "influences", "tidal", "origin", "doubts", "hydrograph"}
"""The keys that an older document may lack. Their fields then take their defaults."""


def _plain(value: Any) -> Any:
    """A value as JSON holds it. Every number is a float."""
    if isinstance(value, np.ndarray):
        finite = np.isfinite(value)
        return (value if finite.all() else np.where(finite, value.astype(object), value.astype(str))).tolist()
    if isinstance(value, Trace):
        return _write(value, _HYDROGRAPH if isinstance(value, Hydrograph) else _TRACE)
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Real) and not isinstance(value, bool):
        return float(value) if math.isfinite(value) else str(float(value))
    return value


def _write(item: object, keys: Iterable[str]) -> dict[str, Any]:
    return {key: _plain(getattr(item, _FIELDS.get(key, key))) for key in keys}


def _read(table: Mapping[str, Any], form: _Form) -> dict[str, Any]:
    """The fields in a table, by name."""
    keys = (key for key in form if key in table or key not in _ADDED)
    return {_FIELDS.get(key, key): form[key](table[key]) for key in keys}


def to_document(test: WellTest) -> dict[str, Any]:
    """Everything in a test, as plain dicts, lists, text and finite numbers."""
    return {
        "format": FORMAT,
        "version": VERSION,
        **_write(test, ("name", "model", "source", "synthetic", "credit", "notes", "warnings", "began")),
        "display_units": dict(test.units),
        "project": dict(test.project),
        "authorship": write_authorship(test.authorship),
        "site": _write_site(test.site),
        "report_units": _plain(test.report_units),
        "test": _write_forcing(test.forcing),
        "aquifer": _write(test.aquifer, _AQUIFER) | {"jacob_correction": test.jacob_correction},
        "layers": [_write(layer, _LAYER) for layer in test.aquifer.layers],
        "well": _write(test.well, _WELL),
        "other_wells": [
            _write(other, _OTHER_WELL) | {"rates": _write_forcing(other.forcing)}
            for other in test.other_wells
        ],
        "parameters": {name: _write_parameter(value) for name, value in test.parameters.items()},
        "noise": _write(test.noise, _NOISE),
        "observations": [_write(each.probe, _PROBE) | _write(each, _READINGS) for each in test.observations],
    }


def from_document(document: Mapping[str, Any]) -> WellTest:
    """The test that `to_document` wrote."""
    if not isinstance(document, Mapping) or document.get("format") != FORMAT:
        raise InputError("this is not a saved test. Give a result that wellposed wrote.")
    try:
        if document["version"] > VERSION:
            raise InputError(
                f"the saved test has format version {document['version']}. Upgrade wellposed to read it."
            )
        return _read_test(document)
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"the saved test is damaged ({error!r}). Fit the test again.") from None


def _read_test(document: Mapping[str, Any]) -> WellTest:
    layers = tuple(Layer(**_read(table, _LAYER)) for table in document.get("layers", ()))
    return WellTest(
        name=document["name"],
        model=document["model"],
        aquifer=Aquifer(**_read(document["aquifer"], _AQUIFER), layers=layers),
        well=Well(**_read(document["well"], _WELL)),
        forcing=_read_forcing(document["test"]),
        observations=tuple(_read_observation(table) for table in document["observations"]),
        parameters={name: _read_parameter(value) for name, value in document["parameters"].items()},
        noise=NoiseOptions(**_read(document["noise"], _NOISE)),
        units=dict(document["display_units"]),
        notes=tuple(document["notes"]),
        source=document["source"],
        synthetic=document["synthetic"],
        credit=document["credit"],
        project=dict(document.get("project", {})),
        site=_read_site(document.get("site", {})),
        report_units=document.get("report_units"),
        other_wells=tuple(_read_other_well(table) for table in document.get("other_wells", ())),
        jacob_correction=document["aquifer"].get("jacob_correction", False),
        warnings=tuple(document.get("warnings", ())),
        began=document.get("began", ""),
        authorship=read_authorship(document["authorship"]) if "authorship" in document else Authorship(),
    )


def write_authorship(authorship: Authorship) -> dict[str, Any]:
    logo = base64.b64encode(authorship.logo).decode()
    return _write(authorship, ("paragraphs", "depths")) | {"logo": logo}


def read_authorship(table: Mapping[str, Any]) -> Authorship:
    return Authorship(dict(table["paragraphs"]), base64.b64decode(table["logo"]), dict(table["depths"]))


def _write_site(site: Site) -> dict[str, Any]:
    table = _write(site, ("aquifer", "material", "river"))
    if site.unseen_boundaries is not None:
        table["unseen_boundaries"] = _write(site.unseen_boundaries, _UNSEEN)
    return table


def _read_site(table: Mapping[str, Any]) -> Site:
    stated = table.get("unseen_boundaries")
    unseen = None if stated is None else UnseenBoundaries(**_read(stated, _UNSEEN))
    return Site(table.get("aquifer"), table.get("material"), table.get("river"), unseen)


def _read_other_well(table: Mapping[str, Any]) -> OtherWell:
    forcing = _read_forcing(table["rates"])
    if not isinstance(forcing, Pumping | Oscillation):
        raise KeyError(forcing.kind)
    return OtherWell(forcing=forcing, **{key: read(table[key]) for key, read in _OTHER_WELL.items()})


def write_prior(prior: Prior) -> dict[str, Any]:
    keys = {key: item for key, item in _write(prior, ("prior", *_PRIOR_NUMBERS)).items() if item is not None}
    return keys | {"table": _write(prior.table, _SCORE_TABLE)} if prior.table else keys


def read_prior(keys: Mapping[str, Any]) -> Prior:
    table = ScoreTable(**_read(keys["table"], _SCORE_TABLE)) if "table" in keys else None
    return Prior(keys["prior"], table=table, **{key: _number(keys.get(key)) for key in _PRIOR_NUMBERS})


def _write_parameter(value: float | Prior) -> Any:
    return write_prior(value) if isinstance(value, Prior) else _plain(value)


def _read_parameter(value: Any) -> float | Prior:
    return read_prior(value) if isinstance(value, Mapping) else float(value)


def _write_forcing(forcing: Forcing) -> dict[str, Any]:
    table = _write(forcing, ("kind", *_FORCINGS[forcing.kind][1]))
    if isinstance(forcing, Pumping):
        table["interpolation"] = "linear" if forcing.linear else "step"
    if isinstance(forcing, ConstantHead) and forcing.steps:
        table["steps"] = _plain(forcing.steps)
    return table


def _read_forcing(table: Mapping[str, Any]) -> Forcing:
    kind, form = _FORCINGS[table["kind"]]
    fields = _read(table, form)
    if kind is Pumping:
        fields["linear"] = table["interpolation"] == "linear"
    if kind is ConstantHead:
        fields["steps"] = tuple((float(time), float(drawdown)) for time, drawdown in table.get("steps", ()))
    return kind(**fields)


def _read_observation(table: Mapping[str, Any]) -> Observation:
    probe = Probe(**_read(table, _PROBE))
    fields = _read(table, _READINGS)
    if (covariance := fields.pop("covariance")) is not None:
        return PhasorObservation(probe, covariance=covariance, **fields)
    return Observation(probe, **fields)
