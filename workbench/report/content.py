"""The report's tables and sentences, as plain text that the templates escape."""

import json
from typing import Any

from wellposed.datasets.units import pretty
from wellposed.datasets.welltest import Prior
from wellposed.forward.parameters import base_name, describe
from wellposed.inference.saving.tree import stored_text
from wellposed.records import ComparisonRecord, FitRecord
from wellposed.report.setting import setting
from wellposed.text import evidence
from wellposed.text.answer import answer, averaged_answer, cautions, checklist, standing, verdict
from wellposed.text.numbers import estimate, number, stated
from wellposed.text.sections import TextTable
from wellposed.text.terminal import title

_GROUPS = {
    "gamma": "Ss rw² ω / Kr",
    "kappa": "Kz / Kr",
    "mu": "Kz rw² / (Kr b²)",
    "sigma": "Sy / (Ss b)",
    "a1": "ε Sy b / Kz",
    "a2": "ε Ss rw² / Kr",
    "alpha_D": "α b",
    "zeta_u": "unsaturated thickness / b",
    "kappa_z_lower": "Kz_lower / Kz",
    "gamma_skin": "Kr / Kr_skin",
    "C_D": "rc² / (2 S rw²)",
    "beta": "Kz r² / (Kr b²)",
    "r_over_B": "r / √(T c)",
}


def _is_noise(name: str) -> bool:
    return describe(name).scope == "noise"


def _parameters(result: FitRecord, noise: bool) -> TextTable:
    sampled, flagged = bool(result.findings.estimates), set()
    rows: list[list[str]] = []
    for name, row in result.summary(si=False).iterrows():
        if _is_noise(name) == noise:
            cells = [name, describe(name).meaning, pretty(row.unit)]
            if sampled:
                cells += [*estimate(row["median"], row.low, row.high), row.decided_by]
                flagged |= set() if row.identified or noise else {len(rows)}
            if not (sampled and noise):
                cells += estimate(row.least_squares, row.linearised_low, row.linearised_high)
            rows.append(cells)
    headings = ["Parameter", "Meaning", "Unit", *["Median", "95 % interval", "Decided by"] * sampled]
    headings += ["Least squares", "Linearised 95 %"] * (not (sampled and noise))
    return TextTable(headings, "lll" + "rrl" * sampled + "rr", rows, frozenset(flagged))


def _sampling(result: FitRecord) -> TextTable:
    rows = [
        [name, f"{e.r_hat:.3f}", f"{e.ess:,.0f}", number(e.mcse / size, 2), pretty(unit)]
        for name, e in result.findings.estimates.items()
        for unit, size in [result.unit(name)]
    ]
    return TextTable(["Parameter", "R-hat", "ESS", "Monte Carlo error of the median", "Unit"], "lrrrl", rows)


def _prior_text(prior: Prior, size: float) -> str:
    terms = {"mean": prior.mean, "sd": prior.sd, "median": prior.median, "from": prior.low, "to": prior.high}
    words = [f"{name} {stated(value / size)}" for name, value in terms.items() if value is not None]
    words += [] if prior.sigma is None else [f"sd of the logarithm {stated(prior.sigma)}"]
    return ", ".join(words).replace(", to ", " to ")


def _priors(result: FitRecord) -> TextTable:
    stored, estimated = json.loads(stored_text(result.tree, "parameters")), result.summary().index
    priors, fixed = {name: Prior(**row) for name, row in stored["priors"].items()}, stored["fixed"]
    given = {base_name(name) for test in result.tests for name in test.parameters}
    rows = []
    for name, value in (*priors.items(), *fixed.items()):
        if _is_noise(name) and name not in estimated and name in priors:
            continue
        if name in estimated:
            unit, size = result.unit(name)
        else:
            unit, size = result.units.of(name)
        cells = (
            [value.prior, _prior_text(value, size)]
            if isinstance(value, Prior)
            else ["fixed", stated(value / size)]
        )
        rows.append([name, *cells, pretty(unit), "stated" if base_name(name) in given else "default"])
    return TextTable(["Parameter", "Prior", "Values", "Unit", "Origin"], "lllll", rows)


def _title_block(result: FitRecord) -> dict[str, str]:
    """What the test files do not say stays blank, to be filled in on paper."""
    labels = {"Project": "name", "Site": "site", "Date": "date", "Analyst": "analyst"}
    return {
        label: ", ".join(dict.fromkeys(test.project[key] for test in result.tests if key in test.project))
        for label, key in labels.items()
    }


def fit_content(result: FitRecord) -> dict[str, Any]:
    """What is said of one fit."""
    findings = result.findings
    groups = [[name, _GROUPS.get(base_name(name), ""), number(v, 3)] for name, v in findings.groups.items()]
    return {
        "title": title(result),
        "block": _title_block(result),
        "answer": answer(result),
        "standing": standing(result),
        "cautions": cautions(result),
        "wells": evidence.wells_table(result),
        "budget": evidence.budget_table(result),
        "advice": result.advice,
        "model": result.model,
        "method": evidence.method_of(result),
        "readings": result.tree["observed_data"].sizes["reading"],
        "synthetic": any(test.synthetic for test in result.tests),
        "sampled": bool(findings.estimates),
        "parameters": _parameters(result, noise=False),
        "noise": _parameters(result, noise=True),
        "misfit": evidence.least_squares_errors(result),
        "trade_offs": findings.trade_offs,
        "checklist": checklist(result),
        "notes": findings.notes,
        "groups": TextTable(["Group", "Definition", "Value"], "llr", groups),
        "sampling": _sampling(result),
        "priors": _priors(result),
        "settings": [setting(test, result.units) for test in result.tests],
    }


def comparison_content(comparison: ComparisonRecord) -> dict[str, Any]:
    """What is said of a comparison, beside each of its fits."""
    ranking, best = comparison.ranking, comparison.best
    worst, averaged = standing(best), averaged_answer(comparison)
    return {
        "ranking": ranking,
        "answer": f"{averaged} {verdict(best)}" if worst == "FAIL" else averaged,
        "standing": worst if worst == "FAIL" or ranking.distinguishable else "note",
        "cautions": [(each, f"With '{best.model}': {text}") for each, text in cautions(best)],
        "models": evidence.models_table(comparison),
        "averaged": evidence.averaged_table(comparison),
    }
