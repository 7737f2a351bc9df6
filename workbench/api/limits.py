"""The reliability and the limits that a yield or a dewatering rate is asked to keep."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

from wellposed.datasets.testfile.scenarios import STREAM, positive
from wellposed.forward.errors import InputError
from wellposed.forward.setup import Probe
from wellposed.inference.predictive.ensemble import LIKELY, Ensemble
from wellposed.inference.predictive.thinning import depth_of_base
from wellposed.text.predictions import below_the_base
from wellposed.text.units import Units

_MOST_RELIABLE = 0.99
"""Beyond this, the answer would rest on a handful of draws, and on chances that nobody knows so well."""


def reliability_of(question: Mapping[str, Any]) -> float:
    reliability = question["reliability"]
    if not (isinstance(reliability, Real) and 0 < float(reliability) <= _MOST_RELIABLE):
        raise InputError(
            f"reliability: {reliability!r} is not above 0 and at most {_MOST_RELIABLE}. Give 0.9 for 90 %."
        )
    return float(reliability)


def available_drawdown_of(question: Mapping[str, Any], ensemble: Ensemble, units: Units) -> float:
    available = positive(question["available_drawdown"], "m", "available drawdown")
    base = depth_of_base(ensemble)
    if available >= base:
        raise InputError(below_the_base(available, base, units), key="available_drawdown")
    return available


def depletion_limits(question: Mapping[str, Any], ensemble: Ensemble) -> list[tuple[Probe, float]]:
    """The stream with the most that it may lose, if that is asked."""
    if question["depletion"] is None:
        return []
    if ensemble.chance_of(lambda model: model.depletes_stream) < LIKELY:
        raise InputError(
            "a limit on depletion needs a stream in the model, and this result most likely has none. Fit "
            "+stream, with its boundary_distance stated in [parameters]."
        )
    return [(STREAM, positive(question["depletion"], "m^3/s", "depletion"))]
