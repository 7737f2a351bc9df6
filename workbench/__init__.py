"""Bayesian parameter estimation from oscillatory, pumping, constant-head and slug tests.

The names in `__all__` are the public interface. They load on first use, so that importing is instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from wellposed.api.batch import batch
    from wellposed.api.check import Inspection, check
    from wellposed.api.classical import Classical, classical
    from wellposed.api.compare import compare
    from wellposed.api.design import Design, design
    from wellposed.api.explore import Exploration, convert, explore
    from wellposed.api.fit import fit
    from wellposed.api.forecast import Forecast, forecast
    from wellposed.api.new_test_file import new_test_file
    from wellposed.api.results import Comparison, Result, open_result
    from wellposed.api.simulate import Predictor, predictor, simulate, synthesize
    from wellposed.api.well_yield import Yield, well_yield
    from wellposed.api.write_report import write_report
    from wellposed.datasets.loading import build_test, load
    from wellposed.datasets.readings.phasors import fit_phasor
    from wellposed.datasets.readings.raw import read_record
    from wellposed.datasets.welltest import WellTest
    from wellposed.forward.errors import InputError
    from wellposed.progress import Cancelled
    from wellposed.text.catalogue import describe_catalogue

__all__ = [
    "Cancelled",
    "Classical",
    "Comparison",
    "Design",
    "Exploration",
    "Forecast",
    "InputError",
    "Inspection",
    "Predictor",
    "Result",
    "WellTest",
    "Yield",
    "batch",
    "build_test",
    "check",
    "classical",
    "compare",
    "convert",
    "describe_catalogue",
    "design",
    "explore",
    "fit",
    "fit_phasor",
    "forecast",
    "load",
    "new_test_file",
    "open_result",
    "predictor",
    "read_record",
    "simulate",
    "synthesize",
    "well_yield",
    "write_report",
]

_HOMES = {
    "api.batch": ("batch",),
    "api.check": ("Inspection", "check"),
    "api.classical": ("Classical", "classical"),
    "api.compare": ("compare",),
    "api.design": ("Design", "design"),
    "api.explore": ("Exploration", "convert", "explore"),
    "api.fit": ("fit",),
    "api.forecast": ("Forecast", "forecast"),
    "api.new_test_file": ("new_test_file",),
    "api.results": ("Comparison", "Result", "open_result"),
    "api.simulate": ("Predictor", "predictor", "simulate", "synthesize"),
    "api.well_yield": ("Yield", "well_yield"),
    "api.write_report": ("write_report",),
    "datasets.loading": ("build_test", "load"),
    "datasets.readings.phasors": ("fit_phasor",),
    "datasets.readings.raw": ("read_record",),
    "datasets.welltest": ("WellTest",),
    "forward.errors": ("InputError",),
    "progress": ("Cancelled",),
    "text.catalogue": ("describe_catalogue",),
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("wellposed")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"wellposed.{home}"), name)
    raise AttributeError(f"module 'wellposed' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
