"""A test as a self-contained JSON document in SI units, for saved results.

The keys are a stored format: add to them, and keep reading every version that has been written. They are
spelt out here so that renaming a field of a class cannot change them. Infinity is the text "inf".
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from wellposed.datasets.noise_options import NoiseOptions
from wellposed.datasets.observation import (
    Observation,
    readings_from_document,
    readings_to_document,
    write_array,
)
from wellposed.datasets.welltest import Prior, Site, WellTest
from wellposed.forward.errors import InputError
from wellposed.forward.setup import (
    WATER_COMPRESSIBILITY,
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

_PRIOR_NUMBERS = ("low", "high", "mean", "sd", "median", "sigma")


def to_document(test: WellTest) -> dict[str, Any]:
    """Everything in a test, as plain dicts, lists, text and finite numbers."""
    aquifer, well, noise = test.aquifer, test.well, test.noise
    return {
        "format": FORMAT,
        "version": VERSION,
        "name": test.name,
        "model": test.model,
        "source": test.source,
        "synthetic": test.synthetic,
        "credit": test.credit,
        "notes": list(test.notes),
        "display_units": dict(test.units),
        "project": dict(test.project),
        "site": {"aquifer": test.site.aquifer, "material": test.site.material, "river": test.site.river},
        "report_units": dict(units) if isinstance(units := test.report_units, Mapping) else units,
        "test": _write_forcing(test.forcing),
        "aquifer": {
            "thickness": _write_number(aquifer.thickness),
            "unsaturated_thickness": _write_number(aquifer.unsaturated_thickness),
            "lower_thickness": _write_number(aquifer.lower_thickness),
            "outer_radius": _write_number(aquifer.outer_radius),
            "jacob_correction": test.jacob_correction,
        },
        "layers": [
            {"name": layer.name, "thickness": float(layer.thickness), "aquitard": layer.aquitard}
            for layer in aquifer.layers
        ],
        "well": {
            "name": well.name,
            "radius": float(well.radius),
            "casing_radius": float(well.casing_radius),
            "screen": _write_screen(well.screen),
            "x": float(well.x),
            "y": float(well.y),
            "shut_in_volume": float(well.shut_in_volume),
            "compressibility": float(well.compressibility),
            "pack_radius": float(well.pack_radius),
        },
        "other_wells": [_write_other_well(other) for other in test.other_wells],
        "parameters": {name: _write_parameter(value) for name, value in test.parameters.items()},
        "noise": {
            "model": noise.model,
            "robust": noise.robust,
            "per_well": noise.per_well,
            "model_error": noise.model_error,
            "limits": dict(noise.limits),
        },
        "observations": [_write_observation(observation) for observation in test.observations],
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
    aquifer, noise = document["aquifer"], document["noise"]
    site = document.get("site", {})
    switches = noise["robust"], noise["per_well"], noise["model_error"]
    return WellTest(
        name=document["name"],
        model=document["model"],
        aquifer=Aquifer(
            _read_number(aquifer["thickness"]),
            float(aquifer["unsaturated_thickness"]),
            float(aquifer["lower_thickness"]),
            float(aquifer["outer_radius"]),
            tuple(Layer(t["name"], t["thickness"], t["aquitard"]) for t in document.get("layers", ())),
        ),
        well=_read_well(document["well"]),
        forcing=_read_forcing(document["test"]),
        observations=tuple(_read_observation(table) for table in document["observations"]),
        parameters={name: _read_parameter(value) for name, value in document["parameters"].items()},
        noise=NoiseOptions(noise["model"], *switches, dict(noise.get("limits", {}))),
        units=dict(document["display_units"]),
        notes=tuple(document["notes"]),
        source=document["source"],
        synthetic=document["synthetic"],
        credit=document["credit"],
        project=dict(document.get("project", {})),
        site=Site(site.get("aquifer"), site.get("material"), site.get("river")),
        report_units=document.get("report_units"),
        other_wells=tuple(_read_other_well(table) for table in document.get("other_wells", ())),
        jacob_correction=aquifer.get("jacob_correction", False),
    )


def _read_well(table: Mapping[str, Any]) -> Well:
    return Well(
        radius=table["radius"],
        casing_radius=table["casing_radius"],
        screen=_read_screen(table["screen"]),
        name=table["name"],
        x=table.get("x", 0.0),
        y=table.get("y", 0.0),
        shut_in_volume=table.get("shut_in_volume", 0.0),
        compressibility=table.get("compressibility", WATER_COMPRESSIBILITY),
        pack_radius=table.get("pack_radius", 0.0),
    )


def _write_other_well(other: OtherWell) -> dict[str, Any]:
    return {
        "name": other.name,
        "x": float(other.x),
        "y": float(other.y),
        "radius": float(other.radius),
        "screen": _write_screen(other.screen),
        "rates": _write_forcing(other.forcing),
    }


def _read_other_well(table: Mapping[str, Any]) -> OtherWell:
    forcing = _read_forcing(table["rates"])
    if not isinstance(forcing, Pumping | Oscillation):
        raise KeyError(forcing.kind)
    screen = _read_screen(table["screen"])
    return OtherWell(table["name"], table["x"], table["y"], forcing, screen, table["radius"])


def _write_number(number: float | None) -> float | str | None:
    return None if number is None else float(number) if math.isfinite(number) else str(float(number))


def _read_number(number: float | str | None) -> float | None:
    return None if number is None else float(number)


def _write_screen(screen: Screen | None) -> list[float | str | None] | None:
    return None if screen is None else [_write_number(end) for end in screen]


def _read_screen(ends: Any) -> Screen | None:
    return None if ends is None else (float(ends[0]), float(ends[1]))


def _write_parameter(value: float | Prior) -> Any:
    if not isinstance(value, Prior):
        return _write_number(value)
    numbers = {key: _write_number(getattr(value, key)) for key in _PRIOR_NUMBERS}
    return {"prior": value.prior} | {key: number for key, number in numbers.items() if number is not None}


def _read_parameter(value: Any) -> float | Prior:
    if not isinstance(value, Mapping):
        return float(value)
    return Prior(value["prior"], **{key: _read_number(value.get(key)) for key in _PRIOR_NUMBERS})


def _write_forcing(forcing: Forcing) -> dict[str, Any]:
    match forcing:
        case Pumping(times, rates, linear):
            interpolation = "linear" if linear else "step"
            return {
                "kind": "pumping",
                "times": times.tolist(),
                "rates": rates.tolist(),
                "interpolation": interpolation,
            }
        case Oscillation(amplitude, period, phase):
            return {
                "kind": "oscillatory",
                "amplitude": float(amplitude),
                "period": float(period),
                "phase": float(phase),
            }
        case ConstantHead(drawdown, duration):
            return {"kind": "constant-head", "drawdown": float(drawdown), "duration": _write_number(duration)}
        case Slug(displacement):
            return {"kind": "slug", "displacement": float(displacement)}


def _read_forcing(table: Mapping[str, Any]) -> Forcing:
    match table["kind"]:
        case "pumping":
            times, rates = (np.array(table[key], dtype=float) for key in ("times", "rates"))
            return Pumping(times, rates, table["interpolation"] == "linear")
        case "oscillatory":
            return Oscillation(table["amplitude"], table["period"], table["phase"])
        case "constant-head":
            return ConstantHead(table["drawdown"], float(table.get("duration", "inf")))
        case "slug":
            return Slug(table["displacement"])
    raise KeyError(table["kind"])


def _write_observation(observation: Observation) -> dict[str, Any]:
    probe = observation.probe
    return {
        "name": probe.name,
        "quantity": probe.quantity,
        "distance": _write_number(probe.distance),
        "screen": _write_screen(probe.screen),
        "angle": float(probe.angle),
        "lag": float(probe.lag),
        "radius": float(probe.radius),
        "casing_radius": float(probe.casing_radius),
        "times": write_array(probe.times),
        "reference_time": _write_number(probe.reference_time),
        "x": _write_number(probe.x),
        "y": _write_number(probe.y),
        "transducer_depth": float(probe.transducer_depth),
        **readings_to_document(observation),
    }


def _read_observation(table: Mapping[str, Any]) -> Observation:
    probe = Probe(
        name=table["name"],
        times=np.array(table["times"], dtype=float),
        distance=_read_number(table["distance"]),
        screen=_read_screen(table["screen"]),
        quantity=table["quantity"],
        lag=table["lag"],
        radius=table["radius"],
        casing_radius=table["casing_radius"],
        angle=table["angle"],
        reference_time=_read_number(table["reference_time"]),
        x=_read_number(table.get("x")),
        y=_read_number(table.get("y")),
        transducer_depth=table.get("transducer_depth", 0.0),
    )
    return readings_from_document(probe, table)
