"""What a top, a modifier and a kind of test are. Each is one object that owns all that is said about it.

A model is a chain in the Laplace domain, and a modifier is the subclass for the link that it changes:

    medium -> column -> radial -> plan -> well -> time

In the methods that give an equation, `p` is a row of Laplace nodes (or a row for each parameter set) and each
of the `values` is a column, so that they broadcast. Everything is in SI units.

A part declares its traits, which the classes below describe. `boundaries = (Boundary("no-flow"),)` says that
it bounds the aquifer, for yields, forecasts and maps; a plug-in imports `Boundary` from
`wellposed.forward.models`. `not_with`, `implies` and `case.model.has` take the names of modifiers, and also
find a built-in one under another name. Such a part behaves as under its own name and is never applied twice,
as tests/test_renamed_parts.py checks. Only inference/comparing/structures.py knows parts by their names.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar, Literal, TypeAlias, TypeVar

import numpy as np

from wellposed.forward.arrays import Booleans, Complexes, Floats, Values
from wellposed.forward.geometry import Geometry, screened_layers
from wellposed.forward.inversion import Inversion
from wellposed.forward.parameters import PARAMETERS, Parameter, describe
from wellposed.forward.plan_view.view import PlanView
from wellposed.forward.setup import Forcing, Screen, Setup

Rules: TypeAlias = Iterator[tuple[str, Booleans]]
"""Each rule, stated with its mend, and which parameter sets obey it."""

AquiferKind: TypeAlias = Literal["confined", "leaky", "unconfined"]

AT_REST = 1e-30
"""The Laplace variable of steady flow. It is not 0, so that formulas need no special case."""

_MOVES_SCREENS = ("screen_top", "screen_bottom", "depth")


class Part:
    """`parameters` holds a name for each known one, and a `Parameter` for each new one.

    `words` name the part in a report, which cites its `source`. `layout` are the parameters that its `rules`
    read. A part that `supplies` water gives the drawdown a steady limit. A menu shows its `label`, or else
    its name, and offers the `common` ones first.
    """

    parameters: ClassVar[tuple[str | Parameter, ...]] = ()
    layout: ClassVar[tuple[str, ...]] = ()
    words: ClassVar[str] = ""
    source: ClassVar[str] = ""
    label: ClassVar[str] = ""
    common: ClassVar[bool] = False

    @property
    def names(self) -> tuple[str, ...]:
        """Of all its parameters."""
        return tuple(item if isinstance(item, str) else item.name for item in self.parameters)

    @property
    def supplies(self) -> bool:
        return False

    def takes(self, case: "Case") -> tuple[str, ...]:
        """The parameters that it needs on this test."""
        return self.names

    def plausible(self, name: str, case: "Case") -> tuple[float, float] | None:
        """The range of a parameter on this test, its default prior. None leaves it to the `Parameter`."""
        return None

    def interchangeable(self, case: "Case") -> tuple[str, ...]:
        """Parameters whose values can be swapped without effect."""
        return ()

    def refusals(self, case: "Case") -> Iterator[str]:
        """The reason and the mend, wherever it is not solved on this test."""
        yield from ()

    def rules(self, case: "Case", geometry: Geometry, values: Values) -> Rules:
        """What a parameter set must obey. Here the values are flat arrays."""
        yield from ()

    def warnings(self, case: "Case", values: Mapping[str, float]) -> Iterator[str]:
        """A sentence for each of its assumptions that these parameters and this geometry strain."""
        yield from ()


def admit(name: str, part: Part) -> None:
    """Make the new parameters of a part known, as it is registered."""
    if name != name.strip().lower().replace("_", "-").replace("+", ""):
        raise ValueError(f"'{name}' cannot be part of a model's name. Use lower case and hyphens.")
    for item in part.parameters:
        if isinstance(item, Parameter):
            PARAMETERS[item.name] = item


@dataclass(frozen=True)
class Boundary:
    """A boundary of the aquifer in plan view. `distance` names the parameter that says how far off it is.

    A straight one is nearest to the tested well in the direction `boundary_angle` + `turn`. With no `turn`,
    it is a circle about that well. The aquifer goes on beyond a stream, and ends at the other kinds.
    """

    kind: Literal["no-flow", "fixed-head", "stream"]
    distance: str = "boundary_distance"
    turn: float | None = 0.0

    @property
    def ends_aquifer(self) -> bool:
        return self.kind != "stream"


class Modifier(Part):
    """A model has at most one modifier of a `group`, and always those that another `implies`.

    `not_with` names the modifiers, and the `features` of a modifier or a `Case`, that it is not solved
    together with. Unless it has a `round_well`, the well's radius does not set the well's resistance.

    Other code knows a modifier by its traits, never by its name. It may put `boundaries` in the aquifer, or
    be a `loss_in_well`, which lowers the well's efficiency. One that is `directional` gives the aquifer a
    grain, so that the direction of every well must be stated.
    """

    group: ClassVar[str] = ""
    implies: ClassVar[tuple[str, ...]] = ()
    not_with: ClassVar[tuple[str, ...]] = ()
    round_well: ClassVar[bool] = True
    boundaries: ClassVar[tuple[Boundary, ...]] = ()
    loss_in_well: ClassVar[bool] = False
    directional: ClassVar[bool] = False

    @property
    def features(self) -> set[str]:
        """Its traits, in the words of `not_with`."""
        present = {
            "a circular boundary": any(boundary.turn is None for boundary in self.boundaries),
            "a straight boundary": any(boundary.turn is not None for boundary in self.boundaries),
            "a skin zone": isinstance(self, RadialModifier) and self.zoned,
            "a grain": self.directional,
        }
        return {words for words, there in present.items() if there}

    def reshape(self, case: "Case", geometry: Geometry, values: Values) -> Geometry:
        """The geometry that is solved in place of the stated one. The values are flat arrays."""
        return geometry


class MediumModifier(Modifier):
    """Changes storage as a function of p. On a layered site, each aquifer has its own parameters."""

    def storage(self, p: Complexes, Ss: Complexes | Floats, values: Values) -> Complexes | Floats:
        """What takes the place of the specific storage, in 1/m."""
        return Ss


class ColumnModifier(Modifier):
    """Changes the layers or their top."""

    def below(self, values: Values) -> tuple[Floats, Floats, Floats] | None:
        """Kr, Kz and Ss of a layer of `lower_thickness` under the base. The values are flat arrays."""
        return None


class RadialModifier(Modifier):
    """Changes how drawdown falls with distance. A `zoned` one rings the well with other values."""

    zoned: ClassVar[bool] = False

    def response(self, squares: Complexes, geometry: Geometry, values: Values) -> Complexes | None:
        """F as (set, place, mode) for the modes' q², if it replaces K0(q r) / (r_w q K1(q r_w))."""
        return None

    def face(self, geometry: Geometry, values: Values) -> Floats | float:
        """The area of the well's face, over that of a cylinder."""
        return 1.0

    def dimension(self, values: Values) -> Floats | float:
        """n, if the aquifer's volume within a distance r grows as r^n."""
        return 2.0


class PlanModifier(Modifier):
    """Moves, mirrors or spreads sources. They act in order of `stage`, on values shaped (set, 1, 1)."""

    stage: ClassVar[int] = 2

    def arrange(self, view: PlanView, values: Values) -> PlanView:
        return view

    def depletion(self, q: Complexes, view: PlanView, values: Values) -> Complexes | float:
        """Its factor in the share of a line source's flow that a stream gives, for modes (set, 1, mode)."""
        return 1.0


class WellModifier(Modifier):
    """Changes the well's impedance Z, its storage C, or what is read in it."""

    def resistance(self, p: Complexes, case: "Case", values: Values) -> Complexes | Floats | float:
        """The loss across the face, in units of Q / (2 π Kr l): a skin factor, which may depend on p."""
        return 0.0

    def storage(self, p: Complexes, case: "Case", values: Values) -> Complexes | Floats | float:
        """What is added to C, in m²."""
        return 0.0

    def inertance(self, values: Values) -> Floats | None:
        """m in s², if the head at the screen leads the level h by m h''. Z gains p m / C."""
        return None

    def loss(self, rates: Floats, values: Values) -> Floats | None:
        """A drawdown in the well for these flows through the screen, which need not be linear in them."""
        return None


class TimeModifier(Modifier):
    """Changes how the response is taken to time. One that is `quasi_steady` needs no inversion.

    One that is `periodic` gives the steady oscillation, and one that is `steady` the final drawdown.
    """

    group = "time"
    periodic: ClassVar[bool] = False
    steady: ClassVar[bool] = False
    quasi_steady: ClassVar[bool] = False

    def inversion(self, forcing: Forcing) -> Inversion | None:
        """The nodes and coefficients that replace those of a start from rest."""
        return None


class Top(Part):
    """No flow, which the other tops override.

    `variants` are modifiers of its own, or just the names that they add. `lumped` tops may be spread over
    the thickness when nothing else drives vertical flow.
    """

    variants: ClassVar[Mapping[str, ColumnModifier | tuple[str, ...]]] = {}
    lumped: ClassVar[bool] = False
    water_table: ClassVar[bool] = False

    def admittance(self, p: Complexes, values: Values) -> Complexes:
        """Y in 1/s. `p` is a row of Laplace nodes and each value is a column, so that they broadcast."""
        return np.zeros_like(p)

    def layer(self, values: Values) -> tuple[Floats, Floats, Floats, Floats] | None:
        """Kr, Kz, storage and alpha of a layer with radial flow of its own, which then replaces Y."""
        return None

    @property
    def has_layer(self) -> bool:
        return type(self).layer is not Top.layer

    @property
    def sealed(self) -> bool:
        """Whether no water passes."""
        return type(self).admittance is Top.admittance and not self.has_layer

    def _slow_admittances(self) -> Floats:
        typical = {name: np.array([[describe(name).typical]]) for name in ("Kr", "Kz", "Ss", *self.names)}
        return np.abs(self.admittance(np.array([[AT_REST, 1e4 * AT_REST]], complex), typical)).ravel()

    @cached_property
    def held(self) -> bool:
        """Whether Y is as good as infinite."""
        return not self.parameters and bool(self._slow_admittances()[0] > 1e20)

    @property
    def supplies(self) -> bool:
        """Whether Y stays above 0 as p falls to 0."""
        sizes = self._slow_admittances()
        return bool(sizes[0] > 0.5 * sizes[-1])

    @property
    def aquifer_kind(self) -> AquiferKind:
        if self.water_table:
            return "unconfined"
        return "leaky" if self.supplies else "confined"


class Kind(Part):
    """A kind of test: what the well gives the aquifer, from its impedance Z and its admittance y = C p.

    In a `coupled` test the level in the well acts back on the flow, even without storage. A `sudden` one
    starts with its whole size as the level. A `pumped` one has a rate as its size.
    """

    coupled: ClassVar[bool] = False
    sudden: ClassVar[bool] = False
    pumped: ClassVar[bool] = False

    def inflow(self, Z: Complexes, y: Complexes, casing: Complexes) -> Complexes:
        """The aquifer's flow for a unit of forcing. `casing` is y without what the modifiers add."""
        return 1 / (1 + y * Z)

    def reaction(self, Z: Complexes, y: Complexes) -> Complexes:
        """The aquifer's flow when something else draws it down at the well by a unit."""
        return -y / (1 + y * Z)


_Link = TypeVar("_Link", bound=Modifier)


@dataclass(frozen=True)
class Model:
    """A parsed model name. Two spellings of one model are equal. `parts` are its modifiers, in order.

    `aliases` leads from every name that one of them is registered under to its name in `parts`.
    """

    top_name: str
    modifiers: frozenset[str]
    top: Top = field(compare=False, repr=False)
    parts: Mapping[str, Modifier] = field(compare=False, repr=False)
    aliases: Mapping[str, str] = field(compare=False, repr=False)
    _links: dict[object, tuple[Modifier, ...]] = field(default_factory=dict, compare=False, repr=False)

    @property
    def name(self) -> str:
        return "+".join([self.top_name, *self.parts])

    @property
    def added_parameters(self) -> tuple[str, ...]:
        """What the top and the modifiers add to Kr, Ss and Kz."""
        return tuple(name for part in (self.top, *self.parts.values()) for name in part.names)

    def has(self, *modifiers: str) -> bool:
        """For plug-ins: whether any of these modifiers is present, under this name or another."""
        return any(self.aliases.get(name) in self.parts for name in modifiers)

    def without(self, unwanted: Callable[[Modifier], bool]) -> "Model":
        """The model less these modifiers, and less those that imply one of them."""
        dropped = {name for name, part in self.parts.items() if unwanted(part)}
        kept = {
            name: part
            for name, part in self.parts.items()
            if dropped.isdisjoint(map(self.aliases.get, (name, *part.implies)))
        }
        return Model(self.top_name, frozenset(kept), self.top, kept, self.aliases)

    def on(self, link: type[_Link]) -> tuple[_Link, ...]:
        """The modifiers of one link."""
        if link not in self._links:
            self._links[link] = tuple(part for part in self.parts.values() if isinstance(part, link))
        return self._links[link]  # type: ignore[return-value]

    def overriding(self, link: type[_Link], method: str) -> tuple[_Link, ...]:
        """Those modifiers of a link that change what one of its methods gives."""
        if (key := (link, method)) not in self._links:
            usual = getattr(link, method)
            self._links[key] = tuple(
                part for part in self.on(link) if getattr(type(part), method) is not usual
            )
        return self._links[key]  # type: ignore[return-value]

    @cached_property
    def boundaries(self) -> tuple[Boundary, ...]:
        return tuple(boundary for part in self.parts.values() for boundary in part.boundaries)

    @cached_property
    def loss_in_well(self) -> bool:
        return any(part.loss_in_well for part in self.parts.values())

    @cached_property
    def directional(self) -> bool:
        return any(part.directional for part in self.parts.values())

    @cached_property
    def nonlinear_loss(self) -> bool:
        """Whether the well has a loss that need not be in proportion to the rate."""
        return bool(self.overriding(WellModifier, "loss"))

    @cached_property
    def depletes_stream(self) -> bool:
        """Whether it gives the flow that a stream loses."""
        return bool(self.overriding(PlanModifier, "depletion"))

    @cached_property
    def periodic(self) -> bool:
        return any(part.periodic for part in self.on(TimeModifier))

    @cached_property
    def steady(self) -> bool:
        return any(part.steady for part in self.on(TimeModifier))

    @cached_property
    def quasi_steady(self) -> bool:
        return any(part.quasi_steady for part in self.on(TimeModifier))

    @cached_property
    def zoned(self) -> bool:
        return any(part.zoned for part in self.on(RadialModifier))

    @cached_property
    def underlain(self) -> bool:
        return bool(self.overriding(ColumnModifier, "below"))

    @cached_property
    def round_well(self) -> bool:
        return all(part.round_well for part in self.parts.values())


@dataclass(frozen=True, eq=False)
class Case:
    """A model on a test. `given` names the parameters that the user stated, `varying` those estimated."""

    setup: Setup
    model: Model
    kind: Kind
    given: frozenset[str]
    varying: frozenset[str]

    @cached_property
    def parts(self) -> tuple[Part, ...]:
        return (self.kind, self.model.top, *self.model.parts.values())

    @cached_property
    def stated(self) -> frozenset[str]:
        return self.given | self.varying

    @cached_property
    def coupled(self) -> bool:
        """Whether the level in the well acts back on the flow, through storage or between layers."""
        well = self.setup.well
        shared = well.radius > 0 and len(screened_layers(self.setup.aquifer, well.screen)) > 1
        return self.kind.coupled or well.storage > 0 or "casing_radius" in self.varying or shared

    @cached_property
    def has_face(self) -> bool:
        """Whether the response at the face of the tested well is needed."""
        return self.coupled or any(probe.in_well for probe in self.setup.probes)

    @cached_property
    def spread_out(self) -> bool:
        """Whether the plan spreads the tested well over a line, so that it needs no radius."""
        return any(not part.round_well for part in self.model.on(PlanModifier))

    def _is_partial(self, screen: Screen | None) -> bool:
        thickness = self.setup.aquifer.thickness
        if screen is None:
            return False
        if thickness is None or "thickness" in self.varying:
            return True
        return screen[0] != 0 or not math.isclose(screen[1], thickness, rel_tol=1e-9)

    @cached_property
    def vertical(self) -> bool:
        """Whether the flow has a vertical part that the readings feel."""
        setup, top = self.setup, self.model.top
        moving = any(name.startswith(_MOVES_SCREENS) for name in self.varying)
        endless = setup.aquifer.thickness == math.inf
        if not top.lumped or self.model.underlain or moving or endless or setup.aquifer.layers:
            return True
        partial_well = self._is_partial(setup.well.screen)
        source = partial_well or any(self._is_partial(other.screen) for other in setup.other_wells)
        probe = any(p.distance is not None and self._is_partial(p.screen) for p in setup.probes)
        if top.sealed:
            return source and (probe or (partial_well and self.has_face))
        return source or probe or not self.given.isdisjoint(("Kz", "anisotropy"))

    @cached_property
    def features(self) -> frozenset[str]:
        """What the site has, in the words of a refusal."""
        aquifer = self.setup.aquifer
        present = {
            "layers": aquifer.layers,
            "other wells": self.setup.other_wells,
            "outer_radius": aquifer.outer_radius < math.inf,
            "an infinite thickness": aquifer.thickness == math.inf,
            "an unsaturated zone": self.model.top.has_layer,
            "vertical flow": self.vertical,
        }
        return frozenset(words for words, there in present.items() if there)

    @cached_property
    def supplied(self) -> bool:
        """Whether the drawdown has a steady limit."""
        aquifer = self.setup.aquifer
        endless = aquifer.thickness == math.inf or (
            self.model.underlain and aquifer.lower_thickness == math.inf
        )
        ringed = aquifer.outer_radius < math.inf or "outer_radius" in self.stated
        return endless or ringed or any(part.supplies for part in self.parts)
