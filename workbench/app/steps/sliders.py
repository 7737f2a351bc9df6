"""One parameter on the Explore step: its slider, and whether it is estimated, fixed or given a prior."""

import math
from collections.abc import Callable
from typing import Any

from bokeh import models

from wellposed.app.controls.forms import Field, Form, Measure, pretty, with_unit
from wellposed.app.controls.kit import STRETCH, Kit, html
from wellposed.app.testfile import Key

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


class ParameterRow:
    """`moved` gets each new value in SI units. `restated` is called when the test file has changed.

    A parameter whose prior is `elsewhere` in the file, such as a distance, has only its slider here.
    """

    def __init__(
        self,
        kit: Kit,
        form: Form,
        name: str,
        unknown: Any,
        value: float,
        elsewhere: bool,
        moved: Callable[[float], Any],
        restated: Callable[[], Any],
    ) -> None:
        self._session, self._unknown, self._restated = kit.session, unknown, restated
        self._key: Key = ("parameters", name)
        stated = kit.session.get(*self._key)
        low, high = self._position(unknown.low), self._position(unknown.high)
        shown = {"log": unknown.logarithmic, "unit": pretty(unknown.unit)}
        self.slider = kit.make(
            models.Slider,
            title=f"{name}, {unknown.meaning}",
            start=low,
            end=high,
            value=self._position(value),
            step=0.005 if unknown.logarithmic else (high - low) / 1000,
            format=models.CustomJSTickFormatter(args=shown, code=_FORMAT),
            name=f"slider {name}",
            **STRETCH,
        )
        kit.watch(self.slider, "value", lambda position: moved(self._value(position)))
        if mode_of(stated) == "fixed" and not elsewhere:
            kit.watch(self.slider, "value_throttled", lambda _: self.state("fixed"))
        menu = kit.select("", _MODES, mode_of(stated), self.state, width=104, align="end")
        beside = (
            kit.block(html("quiet", "Set in Site"), sizing_mode=None, width=104, align="end")
            if elsewhere
            else menu
        )
        self.layout = kit.column(kit.row(self.slider, beside, spacing=18), spacing=4)
        if stated is not None:
            self.layout.children.append(form.row(*self._fields(stated)))

    def _position(self, value: float) -> float:
        value = min(max(value, self._unknown.low), self._unknown.high) / self._unknown.size
        return math.log10(value) if self._unknown.logarithmic else float(value)

    def _value(self, position: float) -> float:
        value = (10**position if self._unknown.logarithmic else position) * self._unknown.size
        return float(min(max(value, self._unknown.low), self._unknown.high))

    def _fields(self, stated: Any) -> list[Field]:
        unknown = self._unknown
        measure, number = Measure("", unknown.si_unit, unknown.unit), Measure()
        if not isinstance(stated, dict):
            return [Field(self._key, "Fixed at", measure)]
        return [
            Field((*self._key, part), _LABELS[part], number if part in ("factor", "sigma") else measure, True)
            for part in stated
            if part in _LABELS
        ]

    def set(self, value: float) -> None:
        with self._session.quietly():
            self.slider.value = self._position(value)

    def state(self, mode: str) -> None:
        """Write the parameter to the test file in a mode, at the slider's value."""
        self._session.set(self._key, stated_for(mode, self._unknown, self._value(self.slider.value)))
        self._restated()
