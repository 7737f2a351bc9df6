"""What each figure shows, and how to read it."""

from wellposed.datasets.welltest import PhasorObservation
from wellposed.inference.predictive.expected import takes_model_as_exact
from wellposed.records import AnyRecord, ComparisonRecord

_FIRST_WITH_RAW_RECORDS = 5
"""The first format of saved results that keeps them."""
_GAP = (
    "The expected reading follows the readings under almost any model, so judge the model by the dashed "
    "line, the ideal aquifer. The intervals of the parameters allow for the gap between the two."
)
_OF_A_FIT = {
    "fit": "The readings, and what the fit expects in each well, with a band that should hold 95 % of them. "
    f"{_GAP}",
    "well": "The tested well, and any observation wells with their distances. Widths and distances are "
    "not to scale, and the ground and the open sections are as the model has them.",
    "hydrograph": "The records as they were read, before any correction.",
    "steps": "The step test. A well with no quadratic loss has the same s / Q at every rate.",
    "derivative": "The readings and their Bourdet derivative, with the curves of the fit put through the "
    "same differences. The derivative's band leaves out the scatter of the readings. A flat derivative "
    "means radial flow. Where the derivative has another shape than the dashed one of the model alone, "
    "try another model.",
    "residuals": "The figure of the fit, less the expected reading. The readings should scatter within the "
    "band. A dashed line that bends alike in several wells points to the wrong model.",
    "wells": "Each well's own estimates, over those of all together. Wells that lie apart from one another "
    "show an aquifer that is not uniform, or the wrong model.",
    "site": "The wells from above, with the boundaries and directions of the fitted model.",
    "phasors": "Amplitude and phase lag, as measured and as the fit expects them. A cross is the ideal "
    "aquifer, the model alone. Its gap from the expected reading is what the fit puts down to uneven "
    "ground, errors of measuring or a wrong model.",
    "phasor-residuals": "Amplitude and phase lag, relative to the expected reading.",
    "response": "Amplitude and phase lag against the period and the distance. Lines are the ideal aquifer, "
    "the model alone. Marks that leave their line as the period changes point to the wrong model; a well "
    "that is off its line at every period points to uneven ground.",
    "prior-posterior": "Prior and posterior of each parameter. A posterior that fills its prior, or leans "
    "on one end of it, was not decided by the data alone.",
    "corner": "The posterior of the physical parameters, singly and in pairs, with the least-squares "
    "point. A thin, slanted region is a trade-off.",
    "predictive": "Posterior predictive check: the readings against records simulated from the fit, noise "
    "included. Readings beyond nearly all simulations show what the model or its noise misses.",
    "trace": "ArviZ's trace plot. Each chain is an ensemble whose walkers follow one another along the "
    "draw axis, so that axis is not time. The ensembles should overlap; a flat stretch is a stuck walker.",
    "rank": "ArviZ's rank plot: each ensemble's distribution of ranks, less the uniform one. Lines well "
    "outside the envelope mean that the ensembles disagree.",
}
_OF_THE_MODEL_ALONE = _OF_A_FIT | {
    "derivative": "The readings and their Bourdet derivative, with the model put through the same "
    "differences. A flat derivative means radial flow; a misfit here points to the wrong model.",
    "residuals": "Readings minus the fitted curve. A pattern that several wells share points to the wrong "
    "model.",
    "phasors": "Amplitude and phase lag, as measured and as fitted.",
    "phasor-residuals": "Amplitude and phase lag, relative to the fit.",
}
_OF_AN_EXACT_MODEL = _OF_THE_MODEL_ALONE | {
    "fit": "The readings and the fitted model, with a band that should hold 95 % of them. The noise of this "
    "fit takes the model as exact, so the expected reading is the ideal aquifer's curve."
}
_OF_LEAST_SQUARES = _OF_THE_MODEL_ALONE | {"fit": "The readings and the least-squares fit."}
_OF_A_COMPARISON = _OF_A_FIT | {
    "models": "The models' probabilities, and their log evidence and cross-validated log density (ELPD) "
    "relative to the first. Further right is better.",
    "parameters": "Each parameter under each model that has it, and averaged over those models.",
    "fit": "The readings, and what the models expect in each well, averaged by their probabilities, with a "
    f"band that should hold 95 % of the readings. {_GAP} The values are those of the most probable model.",
}


def captions_of(record: AnyRecord) -> dict[str, str]:
    """By the figure's name. Where a fit has no time series, `fit` and `residuals` show its phasors."""
    if isinstance(record, ComparisonRecord):
        of_the_best = captions_of(record.best)["fit"]
        texts = _OF_A_COMPARISON | {
            "best-fit": f"The most probable model, with its own values. {of_the_best}"
        }
    elif not record.findings.estimates:
        texts = _OF_LEAST_SQUARES
    else:
        texts = _OF_AN_EXACT_MODEL if takes_model_as_exact(record._fitted) else _OF_A_FIT
    if int(record.tree.attrs["format_version"]) < _FIRST_WITH_RAW_RECORDS:
        texts = texts | {"hydrograph": "The readings that were fitted."}
    if all(isinstance(o, PhasorObservation) for test in record.best.tests for o in test.observations):
        periods = {getattr(test.forcing, "period", None) for test in record.best.tests}
        fit = texts["response" if len(periods) > 1 else "phasors"]
        return texts | {"fit": fit, "residuals": texts["phasor-residuals"]}
    return texts
