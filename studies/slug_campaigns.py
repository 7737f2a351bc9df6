"""Are the tests of a slug campaign found, and do the site's intervals hold?

Each synthetic campaign of `campaigns.py` is searched, fitted and pooled with no correction. A finished one is
kept in campaigns.jsonl, so the study can be stopped and resumed. The search was tuned on seeds below 2000.
"""

import json
import math
import tempfile
from pathlib import Path

import campaigns
import numpy as np
import pandas as pd
from common import Claim, main

import wellposed as wp

FIRST_SEED, CAMPAIGNS = 2000, 50
QUICK_WELLS = 1
ESS = 200
LEAST_FOUND, LEAST_COVERED = 0.98, 0.88
NEW_WELLS = 2000
NEAR_SECONDS, NEAR_READINGS = 20, 4
"""A test is found if one in its direction starts within the sum of these."""


def matches(site: campaigns.Site, tests: pd.DataFrame) -> dict[str, int]:
    """How many tests there are, how many are found, and how many more are claimed."""
    true = found = 0
    for well, truths in site.tests.items():
        times = np.loadtxt(site.table.with_name(f"{well}.csv"), delimiter=",", skiprows=1, max_rows=2)[:, 0]
        near = NEAR_SECONDS + NEAR_READINGS * (times[1] - times[0])
        left = tests[tests.well == well]
        for start, size in truths:
            same = left[(abs(left.start - start) <= near) & ((left.direction == "falling") == (size > 0))]
            left = left.drop(same.index[:1])
            true += 1
            found += len(same) > 0
    return {"tests": true, "found": found, "invented": len(tests) - found}


def holds(interval: dict[str, float], value: float | np.ndarray) -> float:
    return float(np.mean((interval["low"] <= value) & (value <= interval["high"])))


def trial(seed: int, wells: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        site = campaigns.write_campaign(Path(folder), seed, wells)
        survey = wp.check(site.table)
        used = survey.tests[survey.tests.use]
        counts = matches(site, used)
    fits = [wp.fit(survey.test(name), seed=seed, ess=ESS, threads=1) for name in used.test]
    pooled = wp.pool(fits, "Kr").to_dict()
    new_wells = site.mean * np.exp(np.random.default_rng([seed, 1]).normal(0, site.spread, NEW_WELLS))
    own = {name: well for name, well in pooled["wells"].items() if not well["do_not_quote"]}
    errors = [math.log(well["median"] / site.conductivities[name]) for name, well in own.items()]
    return {
        "seed": seed,
        **counts,
        "not_quoted": sum(bool(fit.do_not_quote) for fit in fits),
        "mean": holds(pooled["mean"], site.mean),
        "new_well": holds(pooled["new_well"], new_wells),
        "spread": holds(pooled["spread"], site.spread),
        "wells": len(own),
        "wells_held": sum(holds(well, site.conductivities[name]) for name, well in own.items()),
        "bias": float(np.mean(errors)),
    }


def run(out: Path, quick: bool = False) -> list[Claim]:
    path = out / ("quick.jsonl" if quick else "campaigns.jsonl")
    rows = [json.loads(line) for line in path.read_text("utf-8").splitlines()] if path.exists() else []
    for seed in range(FIRST_SEED + len(rows), FIRST_SEED + (1 if quick else CAMPAIGNS)):
        rows.append(trial(seed, QUICK_WELLS if quick else campaigns.WELLS))
        with path.open("a", encoding="utf-8") as file:
            print(json.dumps(rows[-1]), file=file)
    table = pd.DataFrame(rows)
    total, mean = table.sum(), table.mean()
    found = total["found"] / total["tests"]
    wanted = f"at least {LEAST_COVERED:.0%}"
    return [
        Claim(
            "Tests found",
            f"at least {LEAST_FOUND:.0%}",
            f"{total['found']:.0f} of {total['tests']:.0f}",
            bool(found >= LEAST_FOUND),
        ),
        Claim("Tests invented", "none", f"{total['invented']:.0f}", bool(total["invented"] == 0)),
        Claim("The site's mean is held", wanted, f"{mean['mean']:.0%}", bool(mean["mean"] >= LEAST_COVERED)),
        Claim(
            "A new well is held", wanted, f"{mean['new_well']:.1%}", bool(mean["new_well"] >= LEAST_COVERED)
        ),
        Claim("The spread is held", "", f"{mean['spread']:.0%}", None),
        Claim("A well's own K is held", "", f"{total['wells_held']:.0f} of {total['wells']:.0f}", None),
        Claim(
            "A well's K over the truth",
            "",
            f"{math.exp(mean['bias']):.2f}",
            None,
            "The skins are not fitted.",
        ),
        Claim("Fits not to be quoted", "", f"{total['not_quoted']:.0f}", None),
    ]


if __name__ == "__main__":
    main(run)
