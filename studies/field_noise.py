"""Do the default intervals hold on synthetic tests with field faults that are not drawn from the noise model?

Each record's row is written as it is done, so the study resumes where it stopped. The noise's sizes were
chosen on seeds below 100; these begin at 2000.

Only the first eleven scenarios were used for that. Fits have the defaults and an ESS of 200, and the forecast
is of the pump's own drawdown. The slug has a misjudged size and a slow start, the steps are misread and
turned late, the recovery has backflow and a passing front, and the oscillation has a harmonic and two clocks.
"""

import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import other_trials
import pandas as pd
import trials
from common import Claim, main

import wellposed as wp

FIRST_SEED, SEEDS, OTHER_SEEDS, ESS = 2000, 100, 40, 200
WIDEST = {"clean-wells": 1.12, "clean": 1.29, "heterogeneous": 1.7}


def score(scenario: str, seed: int) -> dict[str, Any]:
    """Whether one record's intervals hold the truth, how wide they are, and whether its misfit is flagged."""
    case = other_trials.case(scenario, seed)
    result = wp.fit(wp.build_test(**case.keys), seed=seed, ess=ESS, progress=False)
    T, S = (result.findings.estimates[name] for name in "TS")
    names = [observation["name"] for observation in case.keys["observations"]]
    bands = pd.concat([result.predict([case.forecast_time], observation=name) for name in names])
    follows = next(check for check in result.findings.checklist if check.kind == "misfit")
    return {
        "scenario": scenario,
        "seed": seed,
        "T": T.low < case.T < T.high,
        "S": S.low < case.S < S.high,
        "forecast": float(((bands.low < case.forecast) & (bands.high > case.forecast)).mean()),
        "T_factor": T.high / T.low,
        "S_factor": S.high / S.low,
        "misfit_flagged": not follows.passed,
        "converged": result.converged,
    }


def scores(out: Path, scenario: str, seeds: Iterable[int]) -> pd.DataFrame:
    """The rows of these seeds, from the scenario's file where they are in it."""
    path, wanted = out / f"{scenario}.jsonl", list(seeds)
    rows = {
        row["seed"]: row for row in map(json.loads, path.read_text().splitlines() if path.exists() else ())
    }
    for seed in (seed for seed in wanted if seed not in rows):
        rows[seed] = score(scenario, seed)
        with path.open("a") as file:
            file.write(json.dumps(rows[seed]) + "\n")
    return pd.DataFrame([rows[seed] for seed in wanted])


def claim(scenario: str, table: pd.DataFrame) -> Claim:
    least, widest = 0.8 if scenario == "heterogeneous" else 0.9, WIDEST.get(scenario, 1.9)
    held, width = table[["T", "S", "forecast"]].mean(), table["T_factor"].median()
    found = (
        f"{len(table)} records: T, S and forecast held {', '.join(f'{share:.1%}' for share in held)}; "
        f"T high/low {width:.2f}; S {table['S_factor'].median():.2f}; "
        f"misfit flagged {table['misfit_flagged'].mean():.1%}"
    )
    goal = f"held at least {least:.0%}, with T high/low at most {widest}"
    return Claim(scenario, goal, found, bool(held.min() >= least and width <= widest))


def run(out: Path, quick: bool = False) -> list[Claim]:
    counts = dict.fromkeys(trials.SCENARIOS, SEEDS) | dict.fromkeys(other_trials.SCENARIOS, OTHER_SEEDS)
    if not os.environ.get("WELLPOSED_DATA"):
        counts = {name: count for name, count in counts.items() if name not in other_trials.BACKGROUNDS}
    if quick:
        counts = {"faults": 4, "logger": 2, "slug": 2, "step": 2}
    return [
        claim(name, scores(out, name, range(FIRST_SEED, FIRST_SEED + count)))
        for name, count in counts.items()
    ]


if __name__ == "__main__":
    main(run)
