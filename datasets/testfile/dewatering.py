"""Jacob's (1944) correction for a thin unconfined aquifer, whose thickness shrinks as the water table falls.

Under Dupuit's assumptions, s' = s - s² / (2 b) obeys the equation of an aquifer of constant thickness b.
"""

from dataclasses import replace

import numpy as np

from wellposed.datasets.testfile.faults import fault
from wellposed.datasets.welltest import Observation, WellTest
from wellposed.forward.inversion import as_steps
from wellposed.forward.setup import ConstantHead, Pumping

_KEY = "aquifer.jacob_correction"


def _thickness(test: WellTest) -> float:
    """The thickness to correct with, if the correction applies to this test."""
    thickness = test.aquifer.thickness
    if test.aquifer.layers:
        raise fault(_KEY, "is for one aquifer, and is not solved for layers. Leave it out.")
    if thickness is None or thickness == np.inf or "thickness" in test.parameters:
        raise fault(_KEY, "needs a fixed, finite saturated thickness. Give one in [aquifer].")
    if not isinstance(test.forcing, Pumping | ConstantHead) or "drawdown" in test.parameters:
        raise fault(
            _KEY, "is for pumping tests, and constant-head tests with a fixed drawdown. Leave it out."
        )
    return thickness


def _check_wet(deepest: float, thickness: float, place: str) -> None:
    if deepest >= thickness:
        raise fault(
            place,
            f"a drawdown of {deepest:g} m would empty an aquifer {thickness:g} m thick, so Jacob's "
            "correction cannot apply. Check the thickness, or leave these readings out.",
        )


def _corrected(observation: Observation, thickness: float) -> Observation:
    values, place = observation.values, f"observations[{observation.name}]"
    if values is None or observation.probe.is_flow:
        return observation
    if observation.probe.reference_time is not None or observation.offset:
        raise fault(
            place,
            "Jacob's correction needs the whole drawdown, which a rise since the pump's stop or a series "
            "with an unknown offset does not give. Give the drawdown from the static level.",
        )
    _check_wet(values.max(), thickness, place)
    return replace(
        observation,
        values=values - values**2 / (2 * thickness),
        error=None if observation.error is None else observation.error * (1 - values / thickness),
    )


def _corrected_head(forcing: ConstantHead, thickness: float) -> ConstantHead:
    history = as_steps(forcing)
    _check_wet(history.rates.max(), thickness, "test.steps" if forcing.steps else "test.drawdown")
    heads = history.rates - history.rates**2 / (2 * thickness)
    if forcing.steps:
        return ConstantHead.in_stages(history.times, heads, forcing.duration)
    return replace(forcing, drawdown=float(heads[0]))


def with_jacob_correction(test: WellTest) -> WellTest:
    """The test with every drawdown corrected, the one held in a constant-head test included."""
    thickness, forcing = _thickness(test), test.forcing
    if isinstance(forcing, ConstantHead):
        forcing = _corrected_head(forcing, thickness)
    observations = tuple(_corrected(observation, thickness) for observation in test.observations)
    deepest = [o.values.max() for o in test.observations if o.values is not None and not o.probe.is_flow]
    note = "Jacob's correction: drawdowns are fitted and plotted as s - s²/2b"
    if deepest:
        note += f", which lowers the largest by {max(deepest) / (2 * thickness):.1%}"
    return replace(
        test, forcing=forcing, observations=observations, jacob_correction=True, notes=(*test.notes, note)
    )
