"""The loss of saturated thickness under a falling water table, in a forecast or a yield."""

import math
from dataclasses import replace

from wellposed.datasets.welltest import WellTest
from wellposed.inference.predictive.draws import ModelDraws
from wellposed.inference.predictive.ensemble import LIKELY, Ensemble


def has_water_table(ensemble: Ensemble) -> bool:
    """By the user's word, or else by the most probable models."""
    test = ensemble.test
    if test.jacob_correction or test.site.aquifer == "unconfined":
        return True
    return test.site.aquifer is None and ensemble.chance_of(lambda model: model.top.water_table) >= LIKELY


def reads_water_table(draws: ModelDraws) -> bool:
    """Whether a model of one aquifer has a water table, and vertical flow beneath it."""
    test = draws.part.test
    is_unconfined = draws.model.top.water_table or test.site.aquifer == "unconfined"
    return is_unconfined and draws.part.predictor.case.vertical and not test.aquifer.layers


def depth_of_base(ensemble: Ensemble) -> float:
    """Below the static level, in m. It is known only under a water table, and is otherwise infinite."""
    return (ensemble.test.aquifer.thickness or math.inf) if has_water_table(ensemble) else math.inf


def with_thinning(ensemble: Ensemble, scenario: WellTest) -> WellTest:
    """The scenario with Jacob's correction, if it needs one that the fit did not make."""
    fitted = ensemble.test
    levels = [o.values for o in fitted.observations if o.values is not None and not o.probe.is_flow]
    deepest = max((float(values.max()) for values in levels), default=0.0)
    if fitted.jacob_correction or fitted.aquifer.layers or not deepest < depth_of_base(ensemble) < math.inf:
        return scenario
    return replace(scenario, thins_beyond=max(deepest, 0.0) if fitted.forcing.kind == "pumping" else 0.0)
