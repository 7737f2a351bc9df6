"""How far the tests of a search saw."""

from collections.abc import Sequence
from dataclasses import dataclass

from wellposed.inference.predictive.draws import FittedModel
from wellposed.inference.predictive.ensemble import Ensemble, ensemble_of
from wellposed.records import FitRecord
from wellposed.text.predictions import reach_sentence
from wellposed.text.units import Units


@dataclass(frozen=True)
class Reach:
    ensemble: Ensemble

    @property
    def reach(self) -> float:
        return self.ensemble.reach

    def sight(self, units: Units) -> str:
        return reach_sentence(self.ensemble, units)


def weighted(fits: Sequence[tuple[FitRecord, float]], test: str | None, draws: int) -> Reach:
    return Reach(ensemble_of([(FittedModel(fit.tree), share) for fit, share in fits], test, draws))
