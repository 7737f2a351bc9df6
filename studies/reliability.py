"""Does the yield at 90 % reliability keep its promise?

Each synthetic step test is read in the well and a piezometer, has field faults, and is fitted as a confined
aquifer with skin and well loss. Two in five aquifers are bounded beyond the test's reach: by one barrier, a
strip or a closed circle. One in ten has a source there instead. The well must then pump for 30 days to
20 years. The yield is found with the usual chances of unseen boundaries, with none, and with those of a
user who suspects a closed aquifer.

A boundary lies at 1 to 10 times 1.5 √(T t / S), and the fitted model lacks it.
"""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from common import Claim, main
from scipy.optimize import brentq
from search import DAY, between, faults, pumping, recorded, sagging

import wellposed as wp

MODEL, FIRST_SEED = "confined+skin+well-loss", 7000
BOUNDARIES = (
    "",
    "+no-flow-boundary",
    "",
    "+strip",
    "",
    "+no-flow-boundary",
    "",
    "+closed",
    "",
    "+fixed-head-boundary",
)
STEPS = ((0.0, 0.4), (0.1 * DAY, 0.7), (0.2 * DAY, 1.0))
TIMES = np.concatenate(
    [
        start + np.geomspace(60, length * DAY, 9)
        for start, length in ((0, 0.1), (0.1 * DAY, 0.1), (0.2 * DAY, 0.8))
    ]
)
WELL = {"radius": 0.12}
SUSPECTED = "closed 50 %"


def trial(seed: int) -> dict[str, Any]:
    random, boundary = np.random.default_rng(seed), BOUNDARIES[seed % len(BOUNDARIES)]
    T, S = between(random, 5e-4, 1e-2), between(random, 1e-4, 1e-3)
    rate = between(random, 0.1, 0.3) * 4 * np.pi * T
    truth = {"T": T, "S": S, "skin": random.uniform(-1, 8), "well_loss": between(random, 0.2, 2) / rate**2}
    # From the textbook radius of investigation, 1.5 sqrt(T t / S), to ten times as far.
    gaps = 1.5 * np.sqrt(T * DAY / S) * 10 ** random.uniform(size=2)
    truth |= {"boundary_distance": gaps[0]} if boundary else {}
    truth |= {"boundary_distance_2": gaps[1]} if boundary == "+strip" else {}
    wells = [{"name": "well"}, {"name": "piezometer", "distance": random.uniform(20, 60)}]

    def drawdown(history: Any, times: np.ndarray) -> np.ndarray:
        test = pumping(history, [well | {"times": times} for well in wells], well=WELL)
        return wp.predictor(test, MODEL + boundary)(**truth).reshape(2, -1)

    stated = [[start, share * rate] for start, share in STEPS]
    actual = [*stated[:2], *([STEPS[2][0] + start, flow] for start, flow in sagging(rate, 0.8 * DAY))]
    values = drawdown(actual, TIMES - 10) + faults(TIMES, 2, random)
    read = [well | {"times": TIMES, "values": own} for well, own in zip(wells, values, strict=True)]
    result = wp.fit(pumping(stated, read, well=WELL), MODEL, seed=seed, ess=100, budget=8000)
    available, duration = values[0].max() * between(random, 1, 3), between(random, 30, 7305) * DAY
    found = wp.well_yield(result, available, duration)
    true = brentq(lambda flow: drawdown(flow, np.array([duration]))[0, 0] - available, 1e-5 * rate, 30 * rate)
    shares = {key: getattr(found, key) / true for key in ("reliable", "low", "median", "high")}
    shares["off"] = found.without_unseen_boundaries["reliable"] / true
    wary = wp.well_yield(result, available, duration, unseen_boundaries=SUSPECTED)
    shares["suspected"] = wary.reliable / true
    return {"seed": seed, "boundary": boundary or "none", "days": duration / DAY, **shares}


def by_kind(kept: pd.Series, boundaries: pd.Series) -> str:
    return "; ".join(f"{kind} {own.sum()} of {len(own)}" for kind, own in kept.groupby(boundaries))


def with_other_chances(topic: str, shares: pd.Series, boundaries: pd.Series) -> Claim:
    kept = shares <= 1
    found = f"{kept.sum()} of {len(kept)}, at a median of {shares.median():.0%} of the true yield"
    return Claim(topic, "-", found, None, by_kind(kept, boundaries))


def run(out: Path, quick: bool = False) -> list[Claim]:
    rows = recorded((trial(FIRST_SEED + n) for n in range(2 if quick else 100)), out / "trials.csv")
    kept, inside = rows.reliable <= 1, (rows.low <= 1) & (rows.high >= 1)
    kinds = by_kind(kept, rows.boundary)
    return [
        Claim(
            "The promise", "85 to 97 %", f"{kept.sum()} of {len(rows)}", 0.85 <= kept.mean() <= 0.97, kinds
        ),
        Claim("The interval", "About 95 %", f"{inside.sum()} of {len(rows)}", inside.mean() >= 0.88),
        Claim(
            "Its price",
            "-",
            f"The reliable rate is {rows.reliable.median():.0%} of the true yield",
            None,
            "Median",
        ),
        with_other_chances("With no unseen boundary", rows.off, rows.boundary),
        with_other_chances(f"With {SUSPECTED}", rows.suspected, rows.boundary),
    ]


if __name__ == "__main__":
    main(run)
