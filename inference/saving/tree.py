"""A fit as an xarray DataTree, in ArviZ's layout. Its groups are:

- `posterior`, `prior`: each parameter by `chain` and `draw`, with its `units` and its `role`: physical, noise
  or derived. From our samplers a chain is one ensemble. Its walkers follow one another along `draw`, since
  interleaving them would inflate the effective sample size.
- `log_prior`: the log density of each sampled parameter's SI value.
- `sample_stats`: `lp`, the log density in the sampler's coordinates. Its attribute `sampler` says which one
  ran.
- `log_likelihood`: `value` by `reading`, the density of each reading given those before it, so that they add
  up to the whole. In a dense or long record it is summed in blocks that begin at its `reading`s.
- `posterior_predictive`, `prior_predictive`: `value`, simulated readings with their noise. The first keeps
  the draws in its `draw` coordinate.
- `observed_data`, `constant_data`: the readings, and each one's `test`, `observation`, `time` and `unit`.
- `least_squares`, `least_squares_fit`: each estimate with its linearised interval, and the fitted readings.
- `record`: as JSON text, the tests themselves, the priors and the findings. Formats 1 and 2 hold sentences
  only; their lines get a `kind` and a `finding_text` on opening.
- `answers`: as JSON text, the `question` and the `answer` of a saved `yield`, `dewatering` and `forecast`. A
  report asks the question again.
- `authorship`: as JSON text, the title block, paragraphs and logo that `report --text` brought in after the
  fit.

The root's attributes are `format`, `format_version`, `kind`, `model`, `noise`, `seed` and the packages'
`versions`. For each format, tests/fixtures holds a test file, a fit and a comparison.
"""

import json
from collections.abc import Mapping
from dataclasses import asdict
from importlib.metadata import version
from typing import Any

import numpy as np
import xarray as xr

from wellposed.datasets.document import from_document, read_prior, to_document, write_prior
from wellposed.datasets.welltest import Prior, WellTest
from wellposed.forward.arrays import Floats, Values
from wellposed.forward.parameters import describe
from wellposed.inference.assessment.checklist import assess
from wellposed.inference.assessment.findings import Findings, restored
from wellposed.inference.assessment.pointwise import Pointwise
from wellposed.inference.fitting import Fit
from wellposed.inference.problem import Problem
from wellposed.inference.sampling.ensembles import Draws

FORMAT, FORMAT_VERSION = "wellposed-result", 5
_PACKAGES = ("wellposed", "numpy", "scipy", "numba", "emcee", "xarray", "arviz-stats")
_VERSIONS = json.dumps({name: version(name) for name in _PACKAGES})


def root_attributes(kind: str, seed: int) -> dict[str, Any]:
    """What every saved result begins with."""
    return {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "kind": kind,
        "seed": seed,
        "versions": _VERSIONS,
    }


def text_group(**texts: str) -> xr.Dataset:
    """Long texts are variables, since netCDF limits the size of an attribute."""
    return xr.Dataset({name: ((), np.array(text, object)) for name, text in texts.items()})


def _attributes(problem: Problem, name: str) -> dict[str, str]:
    role = "noise" if name in problem.noise_names else "physical"
    return {"units": problem.unit(name) or "1", "long_name": describe(name).meaning, "role": role}


def _by_draw(problem: Problem, values: Values, shape: tuple[int, ...], described: bool = True) -> xr.Dataset:
    variables = {
        name: (("chain", "draw"), value.reshape(shape), _attributes(problem, name) if described else {})
        for name, value in values.items()
    }
    return xr.Dataset(variables, {"chain": np.arange(shape[0]), "draw": np.arange(shape[1])})


def _labels(problem: Problem) -> dict[str, Any]:
    """Which series each reading belongs to, and its time."""
    series = [(part.test, part.test.observations[index]) for part, index, _ in problem.series()]
    counts = [len(observation.times) for _, observation in series]
    texts = {
        "test": [test.name for test, _ in series],
        "observation": [observation.name for _, observation in series],
        "unit": ["m^3/s" if observation.probe.quantity == "rate" else "m" for _, observation in series],
    }
    labels = {name: ("reading", np.repeat(np.array(each, object), counts)) for name, each in texts.items()}
    return {**labels, "time": ("reading", np.concatenate([o.times for _, o in series]), {"unit": "s"})}


def _readings(values: Floats, readings: Any, draws: Any = None) -> xr.Dataset:
    chains, length = values.shape[:2]
    coordinates = {"chain": np.arange(chains), "draw": np.arange(length) if draws is None else draws}
    return xr.Dataset({"value": (("chain", "draw", "reading"), values)}, {**coordinates, "reading": readings})


def _sampled_groups(fit: Fit, draws: Draws, stored: Pointwise) -> dict[str, xr.Dataset]:
    problem, shape = fit.whole, draws.log_density.shape
    z, readings = draws.points.reshape(-1, draws.points.shape[2]), np.arange(len(problem.observed))
    log_priors = dict(zip(problem.space.names, problem.space.log_densities_of_values(z).T, strict=True))
    prior = problem.reported(problem.values(stored.prior_points))
    statistics = {
        "sampler": draws.sampler,
        "walkers": draws.walkers,
        "evaluations": draws.evaluations,
        "acceptance": draws.acceptance,
        "budget": fit.budget,
        "wanted_ess": fit.wanted_ess,
    }
    return {
        "posterior": _by_draw(problem, problem.reported(problem.values(z)), shape),
        "prior": _by_draw(problem, prior, (1, len(stored.prior_points))),
        "log_prior": _by_draw(problem, log_priors, shape, False),
        "sample_stats": _by_draw(problem, {"lp": draws.log_density}, shape, False).assign_attrs(statistics),
        "log_likelihood": _readings(stored.log_likelihood, stored.starts),
        "posterior_predictive": _readings(stored.predictive, readings, stored.predictive_draws),
        "prior_predictive": _readings(stored.prior_predictive[None], readings),
    }


def _least_squares(fit: Fit) -> xr.Dataset:
    least = fit.least_squares
    variables: dict[str, Any] = {
        name: (
            "statistic",
            [value, *least.intervals.get(name, (np.nan, np.nan))],
            _attributes(fit.problem, name),
        )
        for name, value in least.values.items()
    }
    attributes = {name: getattr(least, name) for name in ("rmse", "mean_error", "aic", "bic")}
    statistics = np.array(["estimate", "low", "high"], object)
    return xr.Dataset(variables, {"statistic": statistics}, attributes | {"converged": int(least.converged)})


def build_tree(fit: Fit) -> xr.DataTree:
    """Assess a fit, and put all of it, with the tests themselves, into one tree."""
    problem = fit.whole
    stored, findings = assess(fit)
    groups = _sampled_groups(fit, fit.draws, stored) if fit.draws and stored else {}
    readings = {"reading": np.arange(len(problem.observed))}
    priors = {name: write_prior(prior) for name, prior in problem.space.priors.items()}
    groups |= {
        "observed_data": xr.Dataset({"value": ("reading", problem.observed)}, readings),
        "constant_data": xr.Dataset(_labels(problem), readings),
        "least_squares": _least_squares(fit),
        "least_squares_fit": xr.Dataset({"value": ("reading", fit.least_squares.fitted)}, readings),
        "record": text_group(
            tests=json.dumps([to_document(test) for test in problem.tests]),
            parameters=json.dumps({"priors": priors, "fixed": dict(problem.fixed)}),
            findings=json.dumps(asdict(findings)),
        ),
    }
    attributes = root_attributes("fit", fit.seed) | {"model": problem.model, "noise": problem.noise_model}
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=attributes), **groups})


def stored_text(tree: xr.DataTree, name: str) -> str:
    return str(tree["record"].dataset[name].values.item())


def tests_of(tree: xr.DataTree) -> tuple[WellTest, ...]:
    return tuple(from_document(document) for document in json.loads(stored_text(tree, "tests")))


def parameters_of(tree: xr.DataTree) -> tuple[dict[str, Prior], dict[str, float]]:
    """The priors, and the fixed values."""
    stored = json.loads(stored_text(tree, "parameters"))
    return {name: read_prior(row) for name, row in stored["priors"].items()}, stored["fixed"]


def findings_of(tree: xr.DataTree) -> Findings:
    return restored(Findings, json.loads(stored_text(tree, "findings")))


def store_findings(tree: xr.DataTree, findings: Findings) -> None:
    tree["record"]["findings"] = text_group(findings=json.dumps(asdict(findings)))["findings"]


def draws_of(tree: xr.DataTree, group: str = "posterior") -> Mapping[str, Floats]:
    """Each variable's draws, chain after chain."""
    return {str(name): variable.values.ravel() for name, variable in tree[group].dataset.data_vars.items()}
