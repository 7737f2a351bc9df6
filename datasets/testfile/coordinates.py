"""Places on the map: `x` and `y`, or a distance and an angle from the pumped well."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from wellposed.datasets.keys import Value
from wellposed.datasets.testfile.faults import fault, measure
from wellposed.datasets.testfile.schema import ObservationKeys, OtherWellKeys, WellKeys
from wellposed.datasets.testfile.values import Ledger, check_radians
from wellposed.datasets.units import canonical, split_value
from wellposed.forward.models import model_or_none
from wellposed.forward.setup import OtherWell, Probe, Well, located

_SAME_PLACE = 1e-6
_NEAREST = 0.02
_FARTHEST = 1e5
_NOT_DEGREES = "Coordinates are lengths on a plane grid, such as UTM, not degrees of latitude and longitude."


def read_angle(value: Value, place: str) -> float:
    """An angle in radians. A bare number beyond a full turn was probably meant as degrees."""
    angle = measure(value, "", place)
    check_radians(value, angle, place)
    return angle


def read_position(
    keys: WellKeys | ObservationKeys | OtherWellKeys, place: str, ledger: Ledger
) -> tuple[float, float] | None:
    """A table's `x` and `y` in metres, if it has them."""
    given = keys.given("x", "y")
    if not given:
        return None
    if len(given) == 1:
        raise fault(f"{place}.{'y' if given == ['x'] else 'x'}", "is missing. Give both x and y, or neither.")
    if isinstance(keys.x, Mapping) or isinstance(keys.y, Mapping):
        raise fault(f"{place}.x", "a coordinate takes no prior. For an uncertain place, give distance one.")
    position = measure(keys.x, "m", f"{place}.x"), measure(keys.y, "m", f"{place}.y")
    if unit := split_value(keys.x, f"{place}.x")[1]:
        ledger.units.setdefault("distance", canonical(unit))
    return position


def check_apart(position: tuple[float, float], well: Well, place: str, mend: str) -> None:
    """Refuse a place inside the pumped well, or too far from it to be on the same grid."""
    distance = math.dist(position, (well.x, well.y))
    found = f"x and y lie {distance:.3g} m from the pumped well"
    if distance < max(well.radius * (1 - 1e-9), _NEAREST):
        raise fault(f"{place}.x", f"{found}, which is inside it. {mend} {_NOT_DEGREES}")
    if distance > _FARTHEST:
        raise fault(
            f"{place}.x",
            f"{found}, which is at x = {well.x:.10g} m, y = {well.y:.10g} m. "
            "Give [well] its x and y on the same grid, and check that none are swapped.",
        )


def place_on_map(probe: Probe, position: tuple[float, float], well: Well, place: str) -> Probe:
    """The probe at these coordinates. At those of the pumped well, it is that well."""
    if math.dist(position, (well.x, well.y)) < _SAME_PLACE:
        return replace(located(probe, well, well.x, well.y), angle=probe.angle)
    check_apart(position, well, place, "For the pumped well itself, leave them out.")
    return located(probe, well, *position)


def well_at(position: tuple[float, float] | None, name: str, others: Sequence[OtherWell]) -> OtherWell | None:
    """The other well that is observed: the one at this position, or without one the well of this name."""
    if position is None:
        return next((other for other in others if other.name == name), None)
    near = (o for o in others if math.dist(position, (o.x, o.y)) < max(o.radius * (1 - 1e-9), _SAME_PLACE))
    return next(near, None)


def check_map(
    tables: Mapping[str, ObservationKeys],
    probes: Sequence[Probe],
    well: WellKeys,
    others: Sequence[OtherWell],
    model: str,
    ledger: Ledger,
) -> None:
    """Where directions count, none may be left to its default."""
    mapped = bool(others) or any(probe.x is not None and probe.distance is not None for probe in probes)
    if mapped and well.x is None:
        ledger.notes.append("the pumped well has no x and y, so it is taken to be at 0, 0")
    parsed = model_or_none(model)
    if not mapped and not (parsed and parsed.directional):
        return
    reason = "other places are on a map" if mapped else "horizontal anisotropy depends on direction"
    for probe in probes:
        if probe.distance is not None and probe.x is None and tables[probe.name].angle is None:
            raise fault(
                f"observations[{probe.name}].angle",
                f"{reason}, so a distance is not enough. Give x and y in its place, or add the angle.",
            )
