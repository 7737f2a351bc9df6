"""The Lugeon value of each stage of a packer test, and their pattern (Houlsby 1976).

A Lugeon is a litre a minute for each metre of hole, scaled to a net pressure of 10 bar.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from wellposed.datasets.units import WATER_WEIGHT, factor
from wellposed.datasets.welltest import Observation, WellTest
from wellposed.forward.arrays import Floats
from wellposed.forward.inversion import last_change
from wellposed.forward.setup import ConstantHead
from wellposed.forward.stages import stages_of
from wellposed.inference.assessment.findings import Finding
from wellposed.inference.classical.lines import GIVEN, Assumption, Line, Window, within

LUGEON = "Lugeon"
_ONE_LUGEON = factor("L/min") / (10 * factor("bar") / WATER_WEIGHT)
"""The flow for a metre of hole and a metre of head, in m/s."""
_ALIKE = 0.15
"""Values within this share of their mean are taken as equal. Houlsby judged that by eye."""
_LATE = 2 / 3
"""The share of a stage after which its readings give its flow."""
_STEADY = 0.1
"""The share by which the last two flows of a steady stage may differ."""
_CAUSES = {
    "turbulent": "turbulent-flow",
    "dilation": "dilating-fractures",
    "washout": "washing-out",
    "void filling": "filling-voids",
    "irregular": "no-pattern",
    "incomplete": "no-return",
}


@dataclass(frozen=True, eq=False)
class LugeonLine(Line):
    """x is each stage's net head in m, and y its flow in m³/s, both positive. `values` are in Lugeons.

    The line runs through the origin, at the representative value, which is the estimate "lugeon".
    """

    values: Floats = field(kw_only=True)
    pattern: str = field(kw_only=True)

    @property
    def verdict(self) -> Finding:
        """The value, with a caution if the flow is not in proportion to the pressure."""
        numbers = {"value": self.estimates["lugeon"], "low": self.values.min(), "high": self.values.max()}
        numbers = {name: float(number) for name, number in numbers.items()}
        labels = {"pattern": self.pattern}
        if self.pattern not in _CAUSES:
            return Finding("lugeon-value", "info", self.observation, self.window, numbers, labels=labels)
        cause = _CAUSES[self.pattern]
        return Finding("not-laminar", "note", self.observation, self.window, numbers, (), labels, cause)


def pattern_of(heads: Floats, values: Floats) -> tuple[str, float]:
    """The pattern of the stages' values, and the value that represents it.

    A change with pressure shows as the peak stage against the first and the last, and a lasting change as
    the last stage against the first. The larger of the two names the pattern.
    """
    mean = float(values.mean())
    if len(values) == 1:
        return "single stage", mean
    if np.abs(values - mean).max() <= _ALIKE * mean:
        return "laminar", mean
    peak = int(heads.argmax())
    if peak in (0, len(values) - 1):
        return "incomplete", mean
    with_pressure = values[peak] - (values[0] + values[-1]) / 2
    lasting = values[-1] - values[0]
    if max(abs(with_pressure), abs(lasting)) < np.ptp(values) / 2:
        return "irregular", mean
    if abs(lasting) > abs(with_pressure):
        return ("washout", float(values.max())) if lasting > 0 else ("void filling", float(values.min()))
    return ("dilation", float(values.min())) if with_pressure > 0 else ("turbulent", float(values[peak]))


def tested_length(test: WellTest) -> float | None:
    """That of the interval between the packers: the screen, or else the whole thickness."""
    screen = test.well.screen
    length = screen[1] - screen[0] if screen else test.aquifer.thickness
    return length if length and np.isfinite(length) else None


def lugeon(test: WellTest, observation: Observation, window: Window | None = None) -> LugeonLine | None:
    """For the flow under a head that is held in stages. Each stage's flow is that of its last third.

    Water that flows back against the head counts as no take. The representative value also gives
    K = Q asinh(L / 2r) / (2 π L h), for steady flow from the interval (Hvorslev 1951), and T = K L.
    """
    forcing, length = test.forcing, tested_length(test)
    if not isinstance(forcing, ConstantHead) or not forcing.steps or length is None:
        return None
    if observation.probe.quantity != "rate" or observation.values is None:
        return None
    history = stages_of(forcing)
    order = np.argsort(observation.times, kind="stable")
    if window:
        order = order[within(observation.times[order], window)]
    clock, readings = observation.times[order], observation.values[order]
    stage_of = last_change(history.times, clock)
    stages = np.array([stage for stage in np.unique(stage_of) if stage >= 0 and history.rates[stage]], int)
    if not len(stages):
        return None
    means, changes = [], []
    for stage in stages:
        elapsed = clock[stage_of == stage] - history.times[stage]
        own = readings[stage_of == stage] * np.sign(history.rates[stage])
        late = elapsed > _LATE * elapsed[-1]
        means.append(own[late].mean())
        before = own[~late & (elapsed >= min(_LATE / 2 * elapsed[-1], elapsed[~late].max(initial=0.0)))]
        if len(before) and means[-1] > 0:
            changes.append(abs(before.mean() / means[-1] - 1))
    if sum(means) < 0:
        return None
    heads, flows = np.abs(history.rates[stages]), np.maximum(means, 0.0)
    values = flows / (length * heads) / _ONE_LUGEON
    pattern, value = pattern_of(heads, values)
    conductivity = value * _ONE_LUGEON * math.asinh(length / (2 * test.well.radius)) / (2 * math.pi)
    change = float(max(changes, default=0.0))
    checks = (
        Assumption("laminar-flow", pattern == "laminar" if len(stages) > 1 else None),
        Assumption("steady-stages", change <= _STEADY if changes else None, {"change": change}),
    )
    return LugeonLine(
        method=LUGEON,
        observation=observation.name,
        x=heads,
        y=flows,
        used=np.ones(len(stages), bool),
        slope=value * length * _ONE_LUGEON,
        intercept=0.0,
        window=(float(clock[0]), float(clock[-1])),
        criterion=f"{GIVEN}, end of each stage" if window else "end of each stage",
        estimates={"lugeon": value, "T": conductivity * length, "Kr": conductivity},
        assumptions=checks,
        stages=stages,
        values=values,
        pattern=pattern,
    )
