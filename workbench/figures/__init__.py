"""Figures of tests, fits, comparisons and designs. Each is a matplotlib Figure that pyplot does not know."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from matplotlib.figure import Figure

from wellposed.datasets.welltest import WellTest
from wellposed.figures import posterior, ranking, readings
from wellposed.figures.canvas import figure_bytes
from wellposed.figures.curves import FittedCurves
from wellposed.figures.geometry import geometry_figure, has_map, map_figure
from wellposed.figures.hydrograph import has_hydrograph, hydrograph_figure
from wellposed.figures.options import styled
from wellposed.figures.phasors import phasor_figure
from wellposed.figures.ranking import design_figure
from wellposed.figures.response import has_points, periods_in, response_figure
from wellposed.figures.series import series_of
from wellposed.figures.steps import steps_figure
from wellposed.figures.view import FitView, Selection, names_of
from wellposed.figures.well import well_figure
from wellposed.forward.errors import InputError, suggest
from wellposed.records import AnyRecord, ComparisonRecord, FitRecord
from wellposed.text.evidence import well_parameters
from wellposed.text.steps import named_step_tests

__all__ = ["check_figures", "design_figure", "draw", "figure_bytes", "figures_of", "figures_of_test"]

Makers = dict[str, Callable[[], Figure]]
_OF_DRAWS = {
    "prior-posterior": posterior.prior_posterior_figure,
    "corner": posterior.corner_figure,
    "predictive": posterior.predictive_figure,
    "trace": posterior.trace_figure,
    "rank": posterior.rank_figure,
}
_BY_PARAMETER = ("corner", "prior-posterior", "trace", "rank", "wells", "parameters")
_BY_WELL = (
    "fit",
    "best-fit",
    "derivative",
    "residuals",
    "response",
    "phasors",
    "phasor-residuals",
    "predictive",
    "wells",
)


def _of_readings(fitted: FittedCurves) -> Makers:
    """Phasors at several periods are best seen against the period, and those at one as a list."""
    series = fitted.series
    phasors, misfits = (partial(phasor_figure, series, fitted, residual) for residual in (False, True))
    response = partial(response_figure, fitted)
    has_periods = len(periods_in(series)) > 1
    if all(each.is_phasor for each in series):
        if has_periods:
            return {"fit": response, "phasors": phasors, "residuals": misfits}
        return {"fit": phasors, "residuals": misfits}
    makers: Makers = {"fit": partial(readings.fit_figure, fitted)}
    if any(map(readings.has_derivative, series)):
        makers["derivative"] = partial(readings.derivative_figure, fitted)
    makers["residuals"] = partial(readings.residual_figure, fitted)
    if any(each.is_phasor for each in series):
        makers |= {"phasors": phasors, "phasor-residuals": misfits}
    return makers | {"response": response} if has_periods and has_points(fitted) else makers


def _of_the_site(fit: FitRecord) -> Makers:
    if not has_map(fit.tests[0]):
        return {}
    fitted = fit.summary()["median" if fit.findings.estimates else "least_squares"].to_dict()
    return {"site": partial(map_figure, replace(fit.tests[0], model=fit.model), fitted, fit.units)}


def _for_the_client(result: AnyRecord) -> Makers:
    fit = result.best
    tests = [replace(test, model=fit.model) for test in fit.tests]
    makers: Makers = {"well": partial(well_figure, tests, result._authorship.depths, fit.units)}
    if any(map(has_hydrograph, series_of(tests, fit.units))):
        makers["hydrograph"] = partial(hydrograph_figure, tests, fit.units)
    for name, found in named_step_tests(result._step_tests).items():
        makers[name] = partial(steps_figure, found, fit.units)
    return makers


def _curves(result: AnyRecord, choice: Selection) -> FittedCurves:
    if isinstance(result, ComparisonRecord):
        return FittedCurves(
            [FitView(fit, name, choice) for name, fit in result.results.items()], result._fits
        )
    return FittedCurves([FitView(result, choice=choice)], result._fits)


def figures_of(result: AnyRecord, choice: Selection | None = None) -> Makers:
    """The figures of a fit's or a comparison's report, by name. Each is drawn when it is called."""
    fitted = _curves(result, choice or Selection())
    if isinstance(result, ComparisonRecord):
        makers: Makers = {"models": partial(ranking.models_figure, result, fitted.views)}
        if len(result.averaged()):
            makers["parameters"] = partial(ranking.parameters_figure, result, fitted.views)
        makers["best-fit"] = _of_readings(_curves(result.best, choice or Selection()))["fit"]
        return makers | _of_readings(fitted) | _of_the_site(result.best) | _for_the_client(result)
    view = fitted.best
    sampled = {name: partial(maker, view) for name, maker in _OF_DRAWS.items() if view.sampled}
    wells = {"wells": partial(ranking.wells_figure, view)} if well_parameters(result) else {}
    return _of_readings(fitted) | wells | sampled | _of_the_site(result) | _for_the_client(result)


def _check_choice(result: AnyRecord, name: str, choice: Selection) -> None:
    fits = result.results.values() if isinstance(result, ComparisonRecord) else [result]
    known = {
        "parameter": [each for fit in fits for each in fit.summary().index],
        "well": [each for series in series_of(result.best.tests) for each in names_of(series)],
    }
    for kind, chosen, taking in (
        ("parameter", choice.parameters, _BY_PARAMETER),
        ("well", choice.wells, _BY_WELL),
    ):
        if chosen and name not in taking:
            raise InputError(
                f"the figure '{name}' has no choice of {kind}s. These have: {', '.join(taking)}."
            )
        for each in chosen:
            if each not in known[kind]:
                raise InputError(f"the result has no {kind} '{each}'. {suggest(str(each), known[kind])}")


@styled()
def draw(result: AnyRecord, name: str, choice: Selection | None = None) -> Figure:
    """One figure of a fit or a comparison. docs/results.md lists the names."""
    result.require_installed()
    choice = choice or Selection()
    _check_choice(result, name, choice)
    makers, fitted = figures_of(result, choice), _curves(result, choice)
    if periods_in(fitted.series):
        makers["response"] = partial(response_figure, fitted)
    if name in makers:
        return makers[name]()
    mend = ""
    if name in _OF_DRAWS:
        single = isinstance(result, FitRecord)
        mend = (
            " It needs a posterior: fit without lm_only." if single else " Ask one of its `results` for it."
        )
    raise InputError(f"this result has no figure '{name}'.{mend} Choose from: {', '.join(makers)}.")


def figures_of_test(test: WellTest) -> Makers:
    """The "geometry" and the "diagnostic" plot of a test, and its "map" and "phasors" if it has those."""
    series = series_of([test])
    makers: Makers = {"geometry": partial(geometry_figure, test)}
    if has_map(test):
        makers["map"] = partial(map_figure, test)
    if not all(each.is_phasor for each in series):
        makers["diagnostic"] = partial(readings.diagnostic_figure, test)
    if any(each.is_phasor for each in series):
        makers["phasors" if "diagnostic" in makers else "diagnostic"] = partial(phasor_figure, series)
    return makers


@styled()
def check_figures(test: WellTest) -> dict[str, Figure]:
    return {name: make() for name, make in figures_of_test(test).items()}
