"""The appendix's tables of a fit: its parameters, its priors and its sampler's figures."""

from dataclasses import replace

from wellposed.datasets.units import pretty
from wellposed.datasets.welltest import Prior
from wellposed.forward.parameters import base_name, describe
from wellposed.inference.saving.tree import parameters_of
from wellposed.records import FitRecord
from wellposed.text import evidence
from wellposed.text.sections import TextTable
from wellposed.text.units import number, stated


def _is_noise(name: str) -> bool:
    return describe(name).scope == "noise"


def parameters_table(result: FitRecord, noise: bool) -> TextTable:
    """The noise's own, or else the others, of which the undetermined are flagged."""
    estimates = result.findings.estimates
    names = result.noise_names if noise else evidence.main_names(result)
    table = evidence.estimates_table(result, names, least_squares=not noise)
    if noise or not estimates:
        return table
    loose = [not estimates[name].identified or estimates[name].inseparable_from for name in names]
    return replace(table, flagged=frozenset(row for row, each in enumerate(loose) if each))


def sampling_table(result: FitRecord) -> TextTable:
    rows = [
        [name, f"{e.r_hat:.3f}", f"{e.ess:,.0f}", number(e.mcse / size, 2), pretty(unit)]
        for name, e in result.findings.estimates.items()
        for unit, size in [result.unit(name)]
    ]
    return TextTable(["Parameter", "R-hat", "ESS", "Monte Carlo error of the median", "Unit"], "lrrrl", rows)


def _prior_text(prior: Prior, size: float) -> str:
    if prior.table:
        return f"{prior.table.label} of the value in SI units; median {stated((prior.median or 0.0) / size)}"
    terms = {"mean": prior.mean, "sd": prior.sd, "median": prior.median}
    words = [f"{name} {stated(value / size)}" for name, value in terms.items() if value is not None]
    if prior.sigma is not None:
        words.append(f"sd of the logarithm {stated(prior.sigma)}")
    if prior.low is not None and prior.high is not None:
        words.append(f"from {stated(prior.low / size)} to {stated(prior.high / size)}")
    elif prior.low is not None:
        words.append(f"at least {stated(prior.low / size)}")
    elif prior.high is not None:
        words.append(f"at most {stated(prior.high / size)}")
    return ", ".join(words)


def priors_table(result: FitRecord) -> TextTable:
    priors, fixed = parameters_of(result.tree)
    estimated = result.summary().index
    given = {base_name(name) for test in result.tests for name in test.parameters}
    rows = []
    stored: dict[str, Prior | float] = {**priors, **fixed}
    for name, value in stored.items():
        if _is_noise(name) and name not in estimated and name in priors:
            continue
        unit, size = result.unit(name) if name in estimated else result.units.of(name)
        cells = (
            [value.prior.replace("log-tab", "tab"), _prior_text(value, size)]
            if isinstance(value, Prior)
            else ["fixed", stated(value / size)]
        )
        rows.append([name, *cells, pretty(unit), "stated" if base_name(name) in given else "default"])
    return TextTable(["Parameter", "Prior", "Values", "Unit", "Origin"], "lllll", rows)
