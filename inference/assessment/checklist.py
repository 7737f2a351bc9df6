"""The checklist, in a hydrogeologist's words. Each line is one function in `LINES`."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import chdtrc, ndtr, ndtri, stdtr

from wellposed.datasets.observation import PhasorObservation
from wellposed.datasets.units import factor
from wellposed.forward.arrays import Floats
from wellposed.forward.parameters import base_name
from wellposed.forward.setup import GRAVITY, WATER_COMPRESSIBILITY, WATER_DENSITY
from wellposed.inference.assessment.data_checks import FAINT_SIGN
from wellposed.inference.assessment.findings import Check, Estimate, WellFindings, listed
from wellposed.inference.assessment.identifiability import IDENTIFIED_CONTRACTION, swayed_by_priors
from wellposed.inference.assessment.misfit import WellMisfit
from wellposed.inference.assessment.pointwise import Pointwise
from wellposed.inference.fitting import Fit
from wellposed.inference.noise.filters.kalman import ROBUST_DEGREES
from wellposed.inference.sampling.convergence import R_HAT_LIMIT

_SURPRISING = 0.005
"""A predictive check fails when the record is rarer than this under the fitted model."""
_GROSS = 2.0
"""A misfit of this many times its limit is more than a note."""
_LEAST_POROSITY = {"sediment": 0.1, "rock": 0.01, None: 0.025}


@dataclass(frozen=True, eq=False)
class Evidence:
    """What the lines judge. After least squares alone, `stored` is None and there are no estimates.

    `physical` are the estimates that the test is run for, and `strained` the assumptions under strain.
    """

    fit: Fit
    stored: Pointwise | None
    estimates: Mapping[str, Estimate]
    physical: Mapping[str, Estimate]
    misfits: tuple[WellMisfit, ...]
    wells: Mapping[str, WellFindings]
    strained: tuple[str, ...]

    @property
    def robust(self) -> bool:
        return any(test.noise.robust for test in self.fit.problem.tests)

    def tail(self, shocks: Floats) -> Floats:
        """The chance of a shock above each one's size."""
        return np.asarray(stdtr(ROBUST_DEGREES, -np.abs(shocks)) if self.robust else ndtr(-np.abs(shocks)))


def convergence(evidence: Evidence) -> Check:
    fit, draws = evidence.fit, evidence.fit.draws
    if draws is None:
        converged = fit.least_squares.converged
        return Check("Least squares converged", converged, "" if converged else "Fix a parameter.")
    found = draws.diagnostics
    detail = f"R-hat is at most {found.r_hat.max():.3f} and the ESS at least {found.ess.min():,.0f}."
    if not draws.converged:
        detail += (
            f" The goal was {R_HAT_LIMIT} and {fit.wanted_ess:,.0f}, and the budget of {fit.budget:,} "
            "evaluations is spent. Do not quote these intervals. Raise --budget, or fix "
            "what the data cannot tell."
        )
    return Check("The sampler converged", draws.converged, detail)


def readings_agree(evidence: Evidence) -> Check:
    doubts = evidence.fit.warnings
    mild = all(doubt.endswith(FAINT_SIGN) for doubt in doubts)
    severity: Literal["stop", "note"] = "note" if doubts and mild else "stop"
    return Check("The readings agree with the test as described", not doubts, " ".join(doubts), severity)


def determined(evidence: Evidence) -> Check | None:
    if not evidence.estimates:
        return None
    limits = {"low": " (an upper limit only)", "high": " (a lower limit only)"}
    loose = [
        name + limits.get(estimate.bound, "") * (estimate.decided_by != "prior")
        for name, estimate in evidence.physical.items()
        if not estimate.identified
    ]
    detail = f"These data do not pin down {listed(loose)}: there the priors have a say." if loose else ""
    return Check("The data determine every parameter", not loose, detail, "note")


def clear_of_bounds(evidence: Evidence) -> Check:
    statement = "No estimate is cut off by its prior"
    if not evidence.estimates:
        stopped = evidence.fit.least_squares.at_bound
        return Check(
            statement,
            not stopped,
            f"{listed(stopped)} ran to the end of the allowed range." if stopped else "",
        )
    pressed = [
        f"{name} presses on the {'lower' if estimate.bound == 'low' else 'upper'} end of its prior"
        for name, estimate in evidence.physical.items()
        if estimate.bound in ("low", "high") and estimate.contraction <= IDENTIFIED_CONTRACTION
    ]
    detail = f"{listed(pressed)}. Check the units and the geometry, or widen the prior." if pressed else ""
    return Check(statement, not pressed, detail)


def storage_is_possible(evidence: Evidence) -> Check | None:
    """Water alone stores rho g beta n in each metre, with n the porosity. Without a thickness, take 1 m."""
    values, estimates = evidence.fit.least_squares.values, evidence.estimates
    if estimates:
        values = {name: each.median if each.identified else each.high for name, each in estimates.items()}
    name = "Ss" if "Ss" in values else "S"
    if name not in values:
        return None
    porosity = _LEAST_POROSITY[evidence.fit.problem.tests[0].site.material]
    least = WATER_DENSITY * GRAVITY * WATER_COMPRESSIBILITY * porosity
    possible = values[name] + values.get("Ss_matrix", 0.0) >= least
    unit = " /m" * (name == "Ss")
    detail = (
        f"{name} = {values[name]:.2g}{unit} is below the {least:.2g}{unit} that the water alone would store "
        f"at a porosity of {porosity:.1%}. The likely cause is a wrong unit of time or distance, a wrong "
        "static level, or in the tested well a skin: add +skin."
    )
    return Check("The storage is physically possible", possible, detail * (not possible))


def one_answer(evidence: Evidence) -> Check | None:
    if not evidence.estimates:
        return None
    split = [name for name, estimate in evidence.physical.items() if estimate.modes > 1]
    detail = f"Separate values of {listed(split)} fit the data. Look at the corner plot." if split else ""
    return Check("There is one answer, not several", not split, detail, "note")


def free_of_priors(evidence: Evidence) -> Check | None:
    if evidence.fit.draws is None:
        return None
    identified = [name for name, estimate in evidence.physical.items() if estimate.identified]
    swayed = swayed_by_priors(evidence.fit.problem, evidence.fit.draws, identified)
    detail = f"Wider priors would move {listed(swayed)}. Say which priors you used." if swayed else ""
    return Check("What the data determine does not lean on the priors", not swayed, detail, "note")


def follows(evidence: Evidence) -> Check:
    statement = "The model follows the readings"
    poor = sorted((gap for gap in evidence.misfits if gap.excess > 1), key=lambda gap: -gap.excess)
    if not poor:
        worst = max(evidence.misfits, key=lambda gap: gap.level)
        return Check(
            statement, True, f"The systematic misfit is at most {worst.level:.1%} of a well's range."
        )
    detail = " ".join(gap.sentence for gap in poor[:2])
    if poor[2:]:
        detail += f" It does not follow {listed(repr(gap.name) for gap in poor[2:])} either."
    # A few odd wells among many are what the field noise allows for.
    allowed = evidence.fit.problem.allows_for_site and evidence.fit.draws is not None
    odd = sum(gap.excess > _GROSS for gap in poor) <= len(evidence.misfits) / 5
    return Check(statement, False, detail, "note" if allowed and odd else "stop")


def wells_agree(evidence: Evidence) -> Check | None:
    """Wells differ where the intervals of their own estimates have no value in common."""
    if not evidence.estimates or len(evidence.wells) < 2:
        return None
    sentences, problem = [], evidence.fit.problem
    for name in problem.space.names[: problem.physical_count]:
        own = {
            well: e
            for well, found in evidence.wells.items()
            if (e := found.estimates.get(name)) and e.identified
        }
        if len(own) > 1:
            lowest, highest = (
                min(own, key=lambda well: own[well].high),
                max(own, key=lambda well: own[well].low),
            )
            if own[lowest].high < own[highest].low:
                ratio = own[highest].median / own[lowest].median
                sentences.append(f"By itself, '{highest}' gives {ratio:.2g} times the {name} of '{lowest}'.")
    if sentences:
        storage_only = all(base_name(text.split(" times the ")[1]).startswith("S") for text in sentences)
        sentences.append(
            "That is usual where the ground varies, but check the distances."
            if storage_only
            else "Check their distances, screens and units, and compare other models."
        )
        sentences.append(
            "The joint intervals allow for it."
            if problem.allows_for_site
            else "Use --noise field, which allows for it."
        )
    return Check(
        "The wells agree", not sentences, " ".join(sentences), "note" if problem.allows_for_site else "stop"
    )


def residuals_like_noise(evidence: Evidence) -> Check | None:
    """A posterior predictive check. In replicated data the standardised innovations are independent."""
    if evidence.stored is None:
        return None
    problem, shocks = evidence.fit.problem, evidence.stored.shocks
    if evidence.robust:
        shocks = -np.sign(shocks) * ndtri(evidence.tail(shocks))
    count, squares = shocks.shape[1], np.square(shocks).sum(axis=1)
    runs = [part.readings.start + part.noise.record.order for part in problem.parts]
    pairs = np.concatenate([np.column_stack([run[:-1], run[1:]]) for run in runs])
    correlation = (shocks[:, pairs[:, 0]] * shocks[:, pairs[:, 1]]).sum(axis=1) / squares
    patterned = np.mean(ndtr(-correlation * math.sqrt(count))) < _SURPRISING and correlation.mean() > 0.1
    oversized = np.mean(chdtrc(count, squares)) < _SURPRISING
    detail, white = "", problem.noise_model == "white"
    if patterned:
        detail = f"Neighbouring residuals are alike (correlation {correlation.mean():.2f}), so the intervals "
        detail += "are too narrow. Use --noise field." if white else "may be too narrow. Try other models."
    elif oversized:
        detail = "The misfit is larger than the stated errors allow, so the intervals are too narrow. "
        detail += "Raise the errors, or for phasors set model_error = true under [noise]."
    severity: Literal["stop", "note"] = "note" if patterned and not white else "stop"
    return Check("The residuals look like the assumed noise", not (patterned or oversized), detail, severity)


def no_outlier(evidence: Evidence) -> Check | None:
    if evidence.stored is None:
        return None
    shocks, problem = np.abs(evidence.stored.shocks), evidence.fit.problem
    worst = int(shocks.mean(axis=0).argmax())
    extreme = float(np.median(1 - (1 - 2 * evidence.tail(shocks.max(axis=1))) ** shocks.shape[1]))
    part, index, readings = next(item for item in problem.series() if item[2].start <= worst < item[2].stop)
    observation = part.test.observations[index]
    time = observation.times[worst - readings.start] / factor(observation.time_unit)
    detail = (
        f"The reading of '{observation.name}' at {time:.6g} {observation.time_unit} is far "
        "from its neighbours. Check it, or set robust = true under [noise]."
    )
    outlier = extreme < _SURPRISING and not isinstance(observation, PhasorObservation)
    return Check("No reading is an outlier", not outlier, detail * outlier, "note")


def priors_reach(evidence: Evidence) -> Check | None:
    if evidence.stored is None:
        return None
    beyond, problem = [], evidence.fit.whole
    for part, index, readings in problem.series():
        sizes = np.linalg.norm(evidence.stored.prior_predictive[:, readings], axis=1)
        size = np.linalg.norm(problem.observed[readings])
        if size > 3 * np.nanmax(sizes) or size < np.nanmin(sizes) / 3:
            beyond.append(f"'{part.test.observations[index].name}'")
    detail = f"No draw from the priors comes near {listed(beyond)}. Check units and priors." if beyond else ""
    return Check("The priors allow readings of this size", not beyond, detail)


def assumptions_hold(evidence: Evidence) -> Check:
    return Check("The model's assumptions hold", not evidence.strained, " ".join(evidence.strained), "note")


LINES: list[Callable[[Evidence], Check | None]] = [
    convergence,
    readings_agree,
    determined,
    clear_of_bounds,
    storage_is_possible,
    one_answer,
    free_of_priors,
    follows,
    wells_agree,
    residuals_like_noise,
    no_outlier,
    priors_reach,
    assumptions_hold,
]
"""A line that does not apply to a fit gives None."""
