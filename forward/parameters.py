"""Every named quantity that can be fixed or estimated: its SI unit, its meaning and its physical range.

A quantity that belongs to one observation, layer or test carries that name in brackets: `distance[P30]`,
`Kr[sand]`.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import Literal, TypeAlias

from wellposed.forward.arrays import Floats
from wellposed.forward.assembly.plugins import Registry
from wellposed.forward.errors import InputError, suggest

Scope: TypeAlias = Literal["aquifer", "well", "geometry", "forcing", "noise"]


@dataclass(frozen=True)
class Parameter:
    """`unit` is read by pint, and empty for a pure number. `low` and `high` bound what is possible.

    `plausible` is the range met in the field, where one can be stated without seeing the test.
    Multiplying every parameter by λ to its `power` divides pumped drawdown by λ. An angle has a `period`.
    The default prior is log-uniform over the range, unless that reaches 0 or the parameter is `linear`.
    One that is `transient` has no effect on steady flow.
    """

    name: str
    unit: str
    meaning: str
    scope: Scope
    plausible: tuple[float, float] | None = None
    low: float = 0.0
    high: float = math.inf
    zero_allowed: bool = False
    power: int = 0
    period: float | None = None
    linear: bool = False
    transient: bool = False
    may_be_infinite: bool = False

    def allows(self, value: float) -> bool:
        """Whether a value is physically possible."""
        if value == 0 and self.zero_allowed:
            return True
        return self.low < value <= self.high and (self.may_be_infinite or value < math.inf)

    @property
    def typical(self) -> float:
        """The middle of the plausible range, or 1."""
        low, high = self.plausible or (1.0, 1.0)
        return math.sqrt(low * high) if low > 0 else (low + high) / 2


_ANY = -math.inf
_CONDUCTIVITY = (1e-10, 1e-1)
_VERTICAL = (1e-11, 1e-1)
_SPECIFIC_STORAGE = (1e-8, 1e-1)
_DRAINAGE = (1e-7, 1.0)


def _angle(name: str, meaning: str, scope: Scope, period: float) -> Parameter:
    """The plausible range is one period, cut between the points of the compass, which are likely values."""
    start = math.pi / 4 - period / 2
    return Parameter(name, "rad", meaning, scope, (start, start + period), low=_ANY, period=period)


_transient = partial(Parameter, zero_allowed=True, transient=True)
_storage = partial(_transient, power=1)

_BUILT_IN = (
    Parameter("T", "m^2/s", "transmissivity", "aquifer", (1e-9, 10.0), power=1),
    _storage("S", "", "storativity", "aquifer", (1e-8, 0.5)),
    Parameter("Kr", "m/s", "horizontal conductivity", "aquifer", _CONDUCTIVITY, power=1),
    _storage("Ss", "1/m", "specific storage", "aquifer", _SPECIFIC_STORAGE),
    Parameter("Kz", "m/s", "vertical conductivity", "aquifer", _VERTICAL, power=1),
    Parameter("anisotropy", "", "Kz / Kr", "aquifer", (1e-4, 10.0)),
    Parameter("Sy", "", "specific yield", "aquifer", (1e-5, 0.5), high=1.0, zero_allowed=True, power=1),
    Parameter("epsilon", "1/s", "drainage constant", "aquifer", _DRAINAGE),
    Parameter("epsilon_2", "1/s", "second drainage constant", "aquifer", _DRAINAGE),
    Parameter("epsilon_3", "1/s", "third drainage constant", "aquifer", _DRAINAGE),
    Parameter("alpha", "1/m", "unsaturated-zone exponent", "aquifer", (1e-2, 1e2)),
    Parameter("c", "s", "aquitard resistance", "aquifer", (1e3, 1e12), power=-1),
    _storage("S_aquitard", "", "aquitard storativity", "aquifer", (1e-7, 0.1)),
    Parameter("Kr_lower", "m/s", "lower layer's horizontal conductivity", "aquifer", _CONDUCTIVITY, power=1),
    Parameter("Kz_lower", "m/s", "lower layer's vertical conductivity", "aquifer", _VERTICAL, power=1),
    _storage(
        "Ss_lower", "1/m", "lower layer's specific storage", "aquifer", _SPECIFIC_STORAGE, zero_allowed=False
    ),
    Parameter("boundary_distance", "m", "distance from the pumped well to the boundary", "well"),
    Parameter("boundary_distance_2", "m", "distance to the second boundary", "well"),
    _angle("boundary_angle", "direction of the boundary's nearest point", "well", 2 * math.pi),
    Parameter("streambed", "m/s", "streambed conductance for each metre", "aquifer", (1e-9, 0.1), power=1),
    Parameter("horizontal_anisotropy", "", "T along the major axis over T across", "aquifer", (1.0, 100.0)),
    _angle("major_axis", "direction of the greatest T", "aquifer", math.pi),
    _storage("Ss_matrix", "1/m", "specific storage of the matrix", "aquifer", _SPECIFIC_STORAGE),
    Parameter("matrix_time", "s", "response time of the matrix", "aquifer", (0.1, 1e8), transient=True),
    _transient("fracture_skin", "", "fracture skin", "aquifer", (1e-2, 1e2)),
    Parameter("flow_dimension", "", "flow dimension", "aquifer", (0.5, 3.5), high=4.0, linear=True),
    Parameter("fracture_half_length", "m", "half-length of the fracture", "well", (0.5, 1e3)),
    _angle("fracture_angle", "direction of the fracture", "well", math.pi),
    Parameter(
        "column_length", "m", "effective length of the water column", "well", (0.1, 1e3), zero_allowed=True
    ),
    _transient("pack_yield", "", "specific yield of the filter pack", "well", (0.02, 0.45), high=1.0),
    _transient("pack_time", "s", "drainage time of the filter pack", "well", (0.1, 1e3)),
    Parameter("compressibility", "1/Pa", "compressibility of the shut-in interval", "well"),
    Parameter("skin", "", "skin factor", "well", (-5.0, 50.0), low=_ANY),
    Parameter(
        "well_loss", "s^2/m^5", "quadratic well loss", "well", (1e-2, 1e8), zero_allowed=True, power=-1
    ),
    Parameter("r_skin", "m", "outer radius of the skin zone", "well"),
    Parameter("Kr_skin", "m/s", "skin zone's horizontal conductivity", "well", _CONDUCTIVITY, power=1),
    Parameter("Kz_skin", "m/s", "skin zone's vertical conductivity", "well", _VERTICAL, power=1),
    _storage("Ss_skin", "1/m", "skin zone's specific storage", "well", _SPECIFIC_STORAGE, zero_allowed=False),
    Parameter("thickness", "m", "saturated thickness", "aquifer", may_be_infinite=True),
    Parameter(
        "unsaturated_thickness", "m", "thickness of the unsaturated zone", "aquifer", may_be_infinite=True
    ),
    Parameter("lower_thickness", "m", "thickness of the lower layer", "aquifer", may_be_infinite=True),
    Parameter("outer_radius", "m", "radius at which the head is fixed", "geometry", may_be_infinite=True),
    Parameter("well_radius", "m", "radius of the pumped well", "well", zero_allowed=True),
    Parameter("casing_radius", "m", "casing radius", "well", zero_allowed=True),
    Parameter("screen_top", "m", "depth of the top of the screen", "geometry", low=_ANY),
    Parameter("screen_bottom", "m", "depth of the bottom of the screen", "geometry", low=_ANY),
    Parameter("distance", "m", "distance from the pumped well", "geometry"),
    Parameter("depth", "m", "depth of the piezometer", "geometry", low=_ANY),
    Parameter("lag", "s", "time lag of the piezometer", "geometry", zero_allowed=True),
    Parameter("rate", "m^3/s", "pumping rate", "forcing", low=_ANY),
    Parameter("amplitude", "m^3/s", "amplitude of the rate", "forcing"),
    Parameter("drawdown", "m", "drawdown held in the well", "forcing", low=_ANY),
    Parameter("displacement", "m", "initial displacement", "forcing", low=_ANY),
    Parameter("rate_factor", "", "true rate over stated rate", "forcing"),
    Parameter("sigma", "m", "white noise", "noise"),
    Parameter("sigma_correlated", "m", "correlated noise", "noise"),
    Parameter("correlation_length", "", "correlation length in ln t, or in periods", "noise"),
    Parameter("sigma_well", "m", "white noise in the pumped well", "noise"),
    Parameter("sigma_correlated_well", "m", "correlated noise in the pumped well", "noise"),
    Parameter("correlation_length_well", "", "correlation length in the pumped well", "noise"),
    Parameter("sigma_rate", "m^3/s", "white noise of the flow rate", "noise"),
    Parameter("sigma_correlated_rate", "m^3/s", "correlated noise of the flow rate", "noise"),
    Parameter("correlation_length_rate", "", "correlation length of the flow rate", "noise"),
    Parameter("sigma_relative", "", "white noise, relative to the value", "noise"),
    Parameter("sigma_correlated_relative", "", "correlated noise, relative to the value", "noise"),
    Parameter("correlation_length_relative", "", "correlation length of relative noise", "noise"),
    Parameter("model_error", "", "misfit of a phasor, relative to its amplitude", "noise"),
    Parameter("offset", "m", "offset of the series", "noise", low=_ANY),
    Parameter("drift", "m/s", "drift of the series", "noise", low=_ANY),
)
PARAMETERS = Registry("parameters", {parameter.name: parameter for parameter in _BUILT_IN})


def base_name(name: str) -> str:
    """`distance` for `distance[P30]`."""
    return name.partition("[")[0]


def describe(name: str) -> Parameter:
    """The entry for a name, with or without brackets."""
    return PARAMETERS[base_name(name)]


def check_known(name: str) -> None:
    if base_name(name) not in PARAMETERS:
        raise InputError(f"Unknown parameter '{name}'. {suggest(base_name(name), PARAMETERS)}")


def check_range(name: str, values: Floats) -> None:
    """Raise if a name is unknown, or one of its values is physically impossible."""
    check_known(name)
    parameter = describe(name)
    for value in (values.min(), values.max()) if len(values) else ():
        if not parameter.allows(value):
            limits = []
            if parameter.low > _ANY:
                limits.append(" at least 0" if parameter.zero_allowed else f" above {parameter.low:g}")
            if parameter.high < math.inf:
                limits.append(f" at most {parameter.high:g}")
            raise InputError(f"{name} = {value:g} is impossible. Give a finite number{' and'.join(limits)}.")
