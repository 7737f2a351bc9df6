"""A head that is held in stages: the `steps` of a constant-head test, and those of a packer test.

A constant-head test gives drawdowns, so an injection is negative. A packer test gives the pressures on its
sheet, which are positive, and they become negative drawdowns here.
"""

from wellposed.datasets import telling
from wellposed.datasets.keys import Value
from wellposed.datasets.testfile.faults import fault, keyed
from wellposed.datasets.testfile.schema import ForcingKeys
from wellposed.datasets.testfile.values import Ledger
from wellposed.datasets.units import canonical, measures, split_value, to_si
from wellposed.forward.arrays import Floats
from wellposed.forward.errors import InputError
from wellposed.forward.setup import ConstantHead

_KEY = "test.steps"
_HEIGHT = "test.gauge_height"
PRESSURE = "pressure"
"""The name, among a test's units, of the one in which its stages were written as pressures."""


def read_head(value: Value, place: str, kind: str) -> float:
    """A height of water or a pressure, in m, with the sign that it was written with."""
    head = to_si(value, "m", place, pressure=True)
    if kind == "packer" and head and not split_value(value, place)[1]:
        raise InputError(f'{place}: {value} has no unit. Give one, like "{value} bar" or "{value} m".')
    if kind == "packer" and head < 0:
        raise InputError(
            f"{place}: a packer test injects, so its pressures are positive. For a test that draws water "
            'out, give kind = "constant-head" and the drawdowns.'
        )
    return head


def _gauge_height(keys: ForcingKeys, ledger: Ledger) -> float:
    if keys.gauge_height is None:
        ledger.warnings.append(
            "The pressures are taken as net pressures in the interval. If they were read on a gauge, give "
            "its height above the static water level as gauge_height in [test]; if not, give 0."
        )
        return 0.0
    with keyed(_HEIGHT):
        return to_si(keys.gauge_height, "m", _HEIGHT)


def _note_units(keys: ForcingKeys, heads: Floats, ledger: Ledger) -> None:
    written = [split_value(head, _KEY)[1] for _, head in keys.steps]
    pressures = [unit for unit in written if measures(unit, "Pa")]
    lengths = [unit for unit in written if measures(unit, "m")]
    if lengths:
        ledger.units.setdefault("drawdown", canonical(lengths[0]))
    if pressures:
        ledger.units[PRESSURE] = canonical(pressures[0])
    if pressures and keys.kind != "packer" and heads.max() > 0:
        ledger.warnings.append(
            "The positive pressures in test.steps are read as drawdowns, with water flowing out of the well. "
            'If water was injected, give kind = "packer".'
        )


def staged_head(
    keys: ForcingKeys, times: Floats, heads: Floats, duration: float, ledger: Ledger
) -> ConstantHead:
    """The forcing from the times and the heads of `steps`, as they were written."""
    if keys.drawdown is not None or "drawdown" in ledger.parameters:
        raise fault(
            "test.drawdown" if keys.drawdown is not None else "parameters.drawdown",
            "does not go with steps, which give each stage's. Leave it out. For an uncertain gauge, give "
            "rate_factor a prior: it scales every stage.",
        )
    if duration <= times[-1]:
        raise fault(
            "test.duration",
            f"is the time of the shut-in, so it must come after the last stage begins, at "
            f"{telling.duration(times[-1])}. If the well was not shut in and read, leave it out.",
        )
    _note_units(keys, heads, ledger)
    if keys.kind == "packer":
        net = heads + _gauge_height(keys, ledger)
        if net.min() < 0:
            raise fault(
                _HEIGHT, "leaves a stage below the static level, where nothing is injected. Check it."
            )
        heads = 0.0 - net
    if not heads.any():
        raise fault(_KEY, "every head is 0, so nothing would respond. Check them.")
    return ConstantHead.in_stages(times, heads, duration)
