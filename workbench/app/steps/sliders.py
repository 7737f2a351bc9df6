"""One parameter on the Explore step: its slider, and whether it is estimated, fixed or given a prior."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from bokeh import models

from wellposed.app.controls import kit
from wellposed.app.controls.entries import Measure, pretty, with_unit
from wellposed.app.controls.forms import Field, Form
from wellposed.app.display import Node
from wellposed.app.menus import si_unit_of
from wellposed.app.session import Session

_MODES = {"free": "Estimate", "fixed": "Fix", "between": "Between", "about": "About"}
_LABELS = {
    "low": "From",
    "high": "to",
    "median": "About",
    "mean": "About",
    "sd": "give or take (sd)",
    "factor": "within a factor of",
    "sigma": "sd of its logarithm",
    "value": "Fixed at",
}
_FORMAT = """
const n = Number((log ? 10 ** tick : tick).toPrecision(3)), size = Math.abs(n);
return `${size && (size >= 1e5 || size < 1e-3) ? n.toExponential() : n} ${unit}`;
"""
_REACH = 0.7
"""The decades that a slider spans to either side. It is centred afresh when it is let go near an end."""
_NEAR_THE_END = 0.75
_MENU_WIDTH = 104


def stated_for(mode: str, unknown: Any, value: float) -> Any:
    """What the test file first says of a parameter in a mode, around its present value in SI units."""

    def written(number: float, digits: int = 2) -> Any:
        return with_unit(number / unknown.size, unknown.unit, digits)

    reach = (unknown.high - unknown.low) / 10
    if mode == "between":
        low, high = (value / 10, value * 10) if unknown.logarithmic else (value - reach, value + reach)
        ends = {"low": written(max(low, unknown.low)), "high": written(min(high, unknown.high))}
        return {"prior": "log-uniform" if unknown.logarithmic else "uniform", **ends}
    if mode == "about" and unknown.logarithmic:
        return {"prior": "log-normal", "median": written(value), "factor": 3}
    if mode == "about":
        return {"prior": "normal", "mean": written(value), "sd": written(reach / 2)}
    return written(value, 3) if mode == "fixed" else None


def mode_of(stated: Any) -> str:
    if stated is None:
        return "free"
    prior = str(stated.get("prior")) if isinstance(stated, dict) else "fixed"
    if prior == "fixed":
        return "fixed"
    return "between" if "uniform" in prior else "about"


def in_words(name: str, stated: Any) -> str:
    """What the test file says of a parameter."""
    show = Measure("", si_unit_of(name)).show
    if mode_of(stated) == "fixed":
        return f"{name} is fixed at {show(stated.get('value') if isinstance(stated, dict) else stated)}"
    if mode_of(stated) == "between":
        return f"{name} lies between {show(stated.get('low'))} and {show(stated.get('high'))}"
    return f"{name} is about {show(stated.get('median', stated.get('mean')))}"


class Slider:
    """A parameter's `value` in SI units, and the part of its range that the slider spans."""

    def __init__(self, name: str, unknown: Any) -> None:
        self.name, self.unknown = name, unknown
        self.is_held = False
        self._formats: dict[tuple[bool, str], Any] = {}
        low, high = unknown.low, unknown.high
        self.value: float = math.sqrt(low * high) if unknown.logarithmic else (low + high) / 2
        self._centre = self.value
        self.follow(unknown)

    def follow(self, unknown: Any) -> None:
        """Keep within the parameter's range, or to its fixed value."""
        self.unknown = unknown
        if not self.is_held:
            self.set(self.value if unknown.fixed is None else unknown.fixed)

    def set(self, value: float) -> None:
        self.value = float(min(max(value, self.unknown.low), self.unknown.high))
        if not self.unknown.logarithmic:
            return
        if self._centre <= 0 or abs(math.log10(self.value / self._centre)) > _NEAR_THE_END * _REACH:
            self._centre = self.value

    def _position(self, value: float) -> float:
        shown = value / self.unknown.size
        return math.log10(shown) if self.unknown.logarithmic else float(shown)

    def _move(self, position: float) -> None:
        self.is_held = True
        self.value = float((10**position if self.unknown.logarithmic else position) * self.unknown.size)

    def part(self, released: Callable[[], Any]) -> Node:
        unknown = self.unknown
        low, high = self._position(unknown.low), self._position(unknown.high)
        if unknown.logarithmic:
            centre = self._position(self._centre)
            low, high = max(low, centre - _REACH), min(high, centre + _REACH)
        form = (unknown.logarithmic, pretty(unknown.unit))
        if form not in self._formats:
            self._formats[form] = models.CustomJSTickFormatter(
                args={"log": form[0], "unit": form[1]}, code=_FORMAT
            )

        def release(position: float) -> None:
            self._move(position)
            self.is_held = False
            self.set(self.value)
            released()

        properties = {
            "title": f"{self.name}, {unknown.meaning}",
            "start": low,
            "end": high,
            "value": self._position(self.value),
            "step": (high - low) / 500,
            "format": self._formats[form],
            "name": f"slider {self.name}",
            **kit.STRETCH,
        }
        actions = {"value": self._move, "value_throttled": release}
        return Node(models.Slider, properties, actions=actions, is_continuous=True)


@dataclass(frozen=True)
class ParameterRow:
    """A parameter that the model has a `slider` for, or that the test file states, or both.

    One whose prior is `elsewhere` in the file, such as a distance, has only its slider here.
    """

    session: Session
    form: Form
    name: str
    slider: Slider | None
    elsewhere: bool = False

    @property
    def _stated(self) -> Any:
        return self.session.get("parameters", self.name)

    def _state(self, mode: str) -> None:
        """Write the parameter to the test file in a mode, at the slider's value."""
        assert self.slider is not None
        self.session.set(("parameters", self.name), stated_for(mode, self.slider.unknown, self.slider.value))

    def _released(self) -> None:
        if mode_of(self._stated) == "fixed":
            self._state("fixed")

    def _fields(self) -> list[Field]:
        key, stated = ("parameters", self.name), self._stated
        measure = Measure("", si_unit_of(self.name), hint=pretty(f"2.5 {si_unit_of(self.name)}"))
        if self.slider is not None:
            unknown = self.slider.unknown
            measure = Measure(pretty(unknown.unit), unknown.si_unit, unknown.unit, hint="2.5")
        if not isinstance(stated, dict):
            return [] if stated is None else [Field(key, "Fixed at", measure)]
        return [
            Field((*key, part), _LABELS[part], Measure() if part in ("factor", "sigma") else measure, True)
            for part in stated
            if part in _LABELS
        ]

    def _top(self) -> Node:
        if self.slider is None:
            said = f"{self.name} has no slider in this model. A fit or a search that has it keeps to this."
            free = partial(self.session.set, ("parameters", self.name), None)
            return kit.row(kit.say("wanted", said), kit.button(f"Leave out {self.name}", free, "link"))
        if self.elsewhere:
            beside = kit.say("quiet", "Set in Site", sizing_mode=None, width=_MENU_WIDTH, align="end")
        else:
            name = f"mode {self.name}"
            beside = kit.select(
                "", _MODES, mode_of(self._stated), self._state, width=_MENU_WIDTH, align="end", name=name
            )
        return kit.row(self.slider.part(self._released), beside, spacing=18)

    def part(self) -> Node:
        fields = self._fields()
        return kit.column(
            self._top(), *([self.form.row(*fields)] if fields else []), spacing=4, identity=self.name
        )
