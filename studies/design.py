"""Which added period would make Sy identifiable at Savannah River? All records here are synthetic.

The start is one well at one period, as Huang et al. (2019) fitted it. `wp.design` ranks the periods that
could be added, and its widths are checked by fitting simulated records for its best and worst choice.

Truths are drawn from the first posterior. The 95 % intervals, as high / low, are:

                                  T     S       Kz      Sy      ε
    Best (48 h): predicted        1.13  180     8,200   1,700   9.9e5
    fitted                        1.17  83      6,900   880     6.4e5
    Worst (1 h again): predicted  9.9   39,000  53,000  27,000  4.6e6
    fitted                        6.3   22,000  52,000  26,000  4.5e6
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
from common import Claim, main
from huang2019_savannah import RADIUS, RATE, SEE, TABLE, THICKNESS, TRANSMISSIVITY, WELLS

import wellposed as wp

PERIODS = ("5 min", "20 min", "1 h", "4 h", "12 h", "48 h")
PAPER = TABLE["101D"][4]
NAMES = tuple(PAPER)
AGREEMENT = 1.5
"""Predicted and fitted widths agree if the logarithms of their factors are within this ratio."""


def well_101d(seed: int) -> wp.WellTest:
    """Three cycles in 101D at the paper's estimates for it."""
    distance, screen = WELLS["101D"]
    test = wp.build_test(
        name="Savannah River 101D",
        model="delayed+periodic",
        test={"kind": "oscillatory", "amplitude": RATE, "period": "1 h"},
        aquifer={"thickness": THICKNESS},
        well={"radius": RADIUS},
        parameters={"sigma": SEE["101D"], "T": TRANSMISSIVITY},
        noise={"model": "white"},
        observations=[
            {"name": "101D", "distance": distance, "screen": screen, "times": np.arange(1, 61) * 180.0}
        ],
    )
    return wp.synthesize(test, noise="correlated", seed=seed, **PAPER)[0]


def fitted_factors(
    first: wp.Result, candidate: wp.WellTest, repeats: int, ess: float
) -> tuple[dict[str, float], list[bool]]:
    """Draw a truth from the first posterior, simulate the candidate, and fit both records together."""
    posterior = first.tree["posterior"].dataset.stack(sample=("chain", "draw"))
    factors, identified = [], []
    for repeat, draw in enumerate(np.random.default_rng(2).choice(posterior.sizes["sample"], repeats)):
        truth = {name: float(posterior[name][draw]) for name in NAMES}
        record = wp.synthesize(replace(candidate, name="added"), noise="correlated", seed=repeat, **truth)[0]
        summary = wp.fit([first.tests[0], record], seed=repeat, ess=ess).summary()
        factors.append(summary["high"] / summary["low"])
        identified.append(summary.loc["Sy", "identified"])
    return {name: np.exp(np.mean([np.log(each[name]) for each in factors])) for name in NAMES}, identified


def at_the_papers_values(first: wp.Result, label: str, candidate: wp.WellTest) -> Claim:
    """A thin tail decides the lower limit, so this takes a long run."""
    record = wp.synthesize(replace(candidate, name="added"), noise="correlated", seed=2, **PAPER)[0]
    sy = wp.fit([first.tests[0], record], seed=1, ess=4000).findings.estimates["Sy"]
    found = f"{sy.low:.2g} to {sy.high:.2g}, decided by the {sy.decided_by}"
    return Claim(f"Sy with {label}, if the paper's values are true", "-", found, None)


def run(out: Path, quick: bool = False) -> list[Claim]:
    repeats, ess = (6, 200) if quick else (40, 400)
    first = wp.fit(well_101d(1), seed=1, ess=1000)
    plan = wp.design(first, periods=PERIODS[::5] if quick else PERIODS, seed=1)
    plan.export(out)
    print(plan)
    sy = first.summary().loc["Sy"]
    claims = [
        Claim("Sy from one period", "a point estimate", f"{sy.low:.2g} to {sy.high:.2g}", bool(sy.identified))
    ]
    for which, label in (("best", plan.table.index[0]), ("worst", plan.table.index[-1])):
        factors, identified = fitted_factors(first, plan.candidates[label], repeats, ess)
        for name in NAMES:
            predicted = plan.table.loc[label, name]
            close = abs(np.log(np.log(predicted) / np.log(factors[name]))) < np.log(AGREEMENT)
            said, got = f"design: factor {predicted:.3g}", f"{repeats} fits: {factors[name]:.3g}"
            claims.append(Claim(f"{name}, {which} ({label})", said, got, bool(close)))
        claims.append(Claim(f"Sy identified, {label}", "-", f"in {sum(identified)} of {repeats} fits", None))
    return claims + [at_the_papers_values(first, k, plan.candidates[k]) for k in plan.table.index]


if __name__ == "__main__":
    main(run)
