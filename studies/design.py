"""Which added period would make Sy identifiable at Savannah River? All records here are synthetic.

The start is one well at one period, as Huang et al. (2019) fitted it. `wp.design` ranks the periods that
could be added, and its widths are checked by fitting simulated records for its best and worst choice.
"""

from dataclasses import replace

import numpy as np
from common import Claim, main

import wellposed as wp

PERIODS = ("5 min", "20 min", "1 h", "4 h", "12 h", "48 h")
NAMES = ("T", "S", "Kz", "Sy", "epsilon")
SEE = 0.018
AGREEMENT = 1.5
"""Predicted and fitted widths agree if the logarithms of their factors are within this ratio."""


def well_101d(seed):
    """Three cycles in 101D at the paper's estimates for it."""
    test = wp.build_test(
        name="Savannah River 101D",
        model="delayed+periodic",
        test={"kind": "oscillatory", "amplitude": 4.16e-4, "period": "1 h"},
        aquifer={"thickness": 6.25},
        well={"radius": 0.076},
        parameters={"sigma": SEE},
        noise={"model": "white"},
        observations=[
            {"name": "101D", "distance": 6, "screen": [3.25, 6.25], "times": np.arange(1, 61) * 180.0}
        ],
    )
    return wp.synthesize(test, seed=seed, T=4.61e-4, S=3.95e-3, Kz=7.38e-6, Sy=2.23e-3, epsilon=1.06e-2)[0]


def fitted_factors(first, candidate, repeats, ess):
    """Draw a truth from the first posterior, simulate the candidate, and fit both records together."""
    posterior = first.tree["posterior"].dataset.stack(sample=("chain", "draw"))
    factors, identified = [], []
    for repeat, draw in enumerate(np.random.default_rng(2).choice(posterior.sizes["sample"], repeats)):
        truth = {name: float(posterior[name][draw]) for name in NAMES}
        record = wp.synthesize(replace(candidate, name="added"), seed=repeat, **truth)[0]
        summary = wp.fit([first.tests[0], record], seed=repeat, ess=ess, budget=150_000).summary()
        factors.append(summary["high"] / summary["low"])
        identified.append(summary.loc["Sy", "identified"])
    return {name: np.exp(np.median([np.log(each[name]) for each in factors])) for name in NAMES}, identified


def run(out, quick=False):
    repeats, ess = (3, 200) if quick else (15, 400)
    first = wp.fit(well_101d(1), seed=1, ess=ess if quick else 1000)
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
    return claims


if __name__ == "__main__":
    main(run)
