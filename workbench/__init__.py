"""Bayesian parameter estimation from oscillatory, pumping, constant-head and slug tests.

The names in `__all__` are the public interface. They load on first use, so that importing is instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from wellposed.api.batch import batch as batch
    from wellposed.api.campaign import Campaign as Campaign
    from wellposed.api.check import Inspection as Inspection
    from wellposed.api.check import check as check
    from wellposed.api.classical import Classical as Classical
    from wellposed.api.classical import classical as classical
    from wellposed.api.compare import compare as compare
    from wellposed.api.design import Design as Design
    from wellposed.api.design import design as design
    from wellposed.api.dewatering import Dewatering as Dewatering
    from wellposed.api.explore import Exploration as Exploration
    from wellposed.api.explore import convert as convert
    from wellposed.api.explore import explore as explore
    from wellposed.api.fit import fit as fit
    from wellposed.api.forecast import forecast as forecast
    from wellposed.api.forecasts import Forecast as Forecast
    from wellposed.api.new_test_file import new_test_file as new_test_file
    from wellposed.api.pool import Pool as Pool
    from wellposed.api.pool import pool as pool
    from wellposed.api.posterior import Posterior as Posterior
    from wellposed.api.posterior import posterior as posterior
    from wellposed.api.results import Comparison as Comparison
    from wellposed.api.results import Result as Result
    from wellposed.api.results import open_result as open_result
    from wellposed.api.sensitivity import Sensitivity as Sensitivity
    from wellposed.api.sensitivity import sensitivity as sensitivity
    from wellposed.api.simulate import Predictor as Predictor
    from wellposed.api.simulate import predictor as predictor
    from wellposed.api.simulate import simulate as simulate
    from wellposed.api.simulate import synthesize as synthesize
    from wellposed.api.survey import SlugSurvey as SlugSurvey
    from wellposed.api.well_yield import well_yield as well_yield
    from wellposed.api.write_report import write_report as write_report
    from wellposed.api.yields import Yield as Yield
    from wellposed.datasets.loading import build_test as build_test
    from wellposed.datasets.loading import load as load
    from wellposed.datasets.readings.phasors import fit_phasor as fit_phasor
    from wellposed.datasets.readings.raw import read_record as read_record
    from wellposed.datasets.welltest import WellTest as WellTest
    from wellposed.forward.errors import InputError as InputError
    from wellposed.progress import Cancelled as Cancelled
    from wellposed.text.catalogue import describe_catalogue as describe_catalogue

_HOMES = {
    "api.batch": ("batch",),
    "api.campaign": ("Campaign",),
    "api.check": ("Inspection", "check"),
    "api.classical": ("Classical", "classical"),
    "api.compare": ("compare",),
    "api.design": ("Design", "design"),
    "api.dewatering": ("Dewatering",),
    "api.explore": ("Exploration", "convert", "explore"),
    "api.fit": ("fit",),
    "api.forecast": ("forecast",),
    "api.forecasts": ("Forecast",),
    "api.new_test_file": ("new_test_file",),
    "api.pool": ("Pool", "pool"),
    "api.posterior": ("Posterior", "posterior"),
    "api.results": ("Comparison", "Result", "open_result"),
    "api.sensitivity": ("Sensitivity", "sensitivity"),
    "api.simulate": ("Predictor", "predictor", "simulate", "synthesize"),
    "api.survey": ("SlugSurvey",),
    "api.well_yield": ("well_yield",),
    "api.yields": ("Yield",),
    "api.write_report": ("write_report",),
    "datasets.loading": ("build_test", "load"),
    "datasets.readings.phasors": ("fit_phasor",),
    "datasets.readings.raw": ("read_record",),
    "datasets.welltest": ("WellTest",),
    "forward.errors": ("InputError",),
    "progress": ("Cancelled",),
    "text.catalogue": ("describe_catalogue",),
}
__all__ = sorted(name for names in _HOMES.values() for name in names)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("wellposed")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"wellposed.{home}"), name)
    raise AttributeError(f"module 'wellposed' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
