"""Does the search find the structure of a synthetic test with field faults, and does its forecast hold?

Each test has two piezometers and lasts a day. Its feature sets in well before the end. The faults are not
drawn from the noise model: a trend, a wrong static level, a wrong clock, a daily wave and a sagging pump.

Features set in within five hours, and each contender gets 6,000 evaluations. The truth is outside the models
that hold 95 % for three strips, and once each for aquitard storage, double porosity and a closed aquifer.
`predict` holds at ten days in 98 of the 100, as the forecast does.
"""

import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from common import Claim, main

import wellposed as wp

DAY = 86400.0
TIMES = np.geomspace(30, DAY, 25)
FIRST_SEED = 6000
SETTINGS = {"ess": 100, "budget": 6000, "workers": 0}
"""A search for each of a hundred tests, so each contender gets a short run."""

FAMILIES = {
    "confined": "confined",
    "leaky": "leaky",
    "leaky+aquitard-storage": "leaky",
    "boulton": "water table",
    "confined+double-porosity": "double porosity",
    "confined+flow-dimension": "flow dimension",
    "confined+no-flow-boundary": "barrier",
    "confined+strip": "barrier",
    "confined+closed": "barrier",
    "confined+fixed-head-boundary": "source",
}
"""The structures that make the tests, and their families."""
TWINS = {"confined+slab-blocks": "double porosity", "confined+corner": "barrier", "confined+stream": "source"}


def family(model: str) -> str:
    return (FAMILIES | TWINS).get(model, "two features")


def between(random: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def aquifer(model: str, random: np.random.Generator) -> dict[str, float]:
    """True values. The feature takes hold between half an hour and five hours."""
    T, S, onset = between(random, 1e-3, 1e-2), between(random, 1e-4, 5e-4), between(random, 0.02, 0.2) * DAY
    gap, Sy = max(np.sqrt(T * onset / S), 120.0), between(random, 0.03, 0.25)
    own = {
        "leaky": {"c": onset / S},
        "leaky+aquitard-storage": {"c": onset / S, "S_aquitard": S * between(random, 3, 30)},
        "boulton": {"Sy": Sy, "epsilon": 1 / onset},
        "confined+double-porosity": {"Ss_matrix": S * between(random, 5, 50), "matrix_time": onset},
        "confined+flow-dimension": {"flow_dimension": 2 + random.choice([-1, 1]) * random.uniform(0.25, 0.6)},
        "confined+strip": {"boundary_distance": gap, "boundary_distance_2": gap * between(random, 1, 2)},
        "confined": {},
    }
    return {"T": T, "S": S, **own.get(model, {"boundary_distance": gap})}


def pumping(rate: Any, wells: list[dict[str, Any]], **keys: Any) -> wp.WellTest:
    history = {"steps" if isinstance(rate, list) else "rate": rate}
    return wp.build_test(name="synthetic", test={"kind": "pumping", **history}, observations=wells, **keys)


def sagging(rate: float, end: float) -> list[list[float]]:
    """The pump loses 5 % of its rate, mostly in the first fifth of the test."""
    edges = np.append(0, np.geomspace(0.005, 0.5, 14)) * end
    return [[edge, rate * (0.95 + 0.05 * np.exp(-10 * edge / end))] for edge in edges]


def faults(times: np.ndarray, wells: int, random: np.random.Generator) -> np.ndarray:
    """(well, time): a trend and daily waves that the wells share, and each one's static level and scatter."""
    trend = random.choice([-1, 1]) * random.uniform(0.02, 0.05) * times / DAY
    phases = np.outer([1, 2], np.append(0, times) / DAY) + random.uniform(size=(2, 1))
    waves = [0.02, 0.01] @ np.sin(2 * np.pi * phases)
    static = random.choice([-1, 1], (wells, 1)) * random.uniform(0.01, 0.02, (wells, 1))
    return trend + waves[1:] - waves[0] + static + random.normal(0, 0.005, (wells, len(times)))


def record(model: str, seed: int) -> tuple[wp.WellTest, float]:
    """A test, and the true drawdown in its nearer piezometer after ten days."""
    random = np.random.default_rng(seed)
    truth, distances = aquifer(model, random), {"near": random.uniform(15, 35), "far": random.uniform(50, 90)}

    def drawdown(rate: Any, times: np.ndarray) -> np.ndarray:
        wells = [{"name": name, "distance": r, "times": times} for name, r in distances.items()]
        return wp.predictor(pumping(rate, wells), model)(**truth).reshape(2, -1)

    end, later = drawdown(1.0, np.array([DAY, 10 * DAY]))[0]
    rate = between(random, 1, 3) / end
    values = drawdown(sagging(rate, DAY), TIMES + random.choice([-10, 10])) + faults(TIMES, 2, random)
    wells = [
        {"name": name, "distance": r, "times": TIMES, "values": own}
        for (name, r), own in zip(distances.items(), values, strict=True)
    ]
    return pumping(rate, wells), rate * later


def trial(model: str, seed: int) -> dict[str, Any]:
    (test, later), began = record(model, seed), time.process_time()
    comparison = wp.compare(test, seed=seed, **SETTINGS)
    shares = comparison.summary().probability
    credible = shares.index[shares.cumsum() - shares < 0.95]
    band = wp.forecast(comparison, 10 * DAY, at="near").table.query("place == 'near'").iloc[-1]
    plain = comparison.predict([10 * DAY], observation="near").iloc[0]
    return {
        "seed": seed,
        "truth": model,
        "first": shares.index[0],
        "probability": shares.iloc[0],
        "credible": " ".join(credible),
        "held": model in credible,
        "family_held": family(model) in map(family, credible),
        "leakage": shares[shares.index.str.startswith("leaky")].sum(),
        "forecast_held": band.low <= later <= band.high,
        "predict_held": plain.low <= later <= plain.high,
        "width": (band.high - band.low) / later,
        "seconds": time.process_time() - began,
    }


def recorded(rows: Iterator[dict[str, Any]], path: Path) -> pd.DataFrame:
    """The rows as a table, which is written again as each one comes."""
    done: list[dict[str, Any]] = []
    for row in rows:
        done.append(row)
        pd.DataFrame(done).to_csv(path, index=False)
    return pd.DataFrame(done)


def claims(rows: pd.DataFrame, out: Path) -> list[Claim]:
    pd.crosstab(rows.truth, rows["first"].map(family)).to_csv(out / "confusions.csv")
    count, plain = len(rows), rows[rows.truth == "confined"]

    def nine_in_ten(topic: str, column: str, why: str) -> Claim:
        return Claim(
            topic, "At least 90 %", f"{rows[column].sum()} of {count}", rows[column].mean() >= 0.9, why
        )

    return [
        nine_in_ten("True structure", "held", "Among the structures that hold 95 % of the probability"),
        nine_in_ten("True family", "family_held", "The same, with near twins counted as one"),
        nine_in_ten("Forecast", "forecast_held", f"At ten days. Median width {rows.width.median():.0%}."),
        nine_in_ten("Prediction", "predict_held", "The same, without boundaries beyond the reach"),
        Claim(
            "A trend is not leakage",
            "-",
            f"In {len(plain)} confined aquifers, leakage gets at most {plain.leakage.max():.0%}",
            bool(plain.leakage.max() < 0.9),
        ),
    ]


def run(out: Path, quick: bool = False) -> list[Claim]:
    models = list(FAMILIES)
    trials = (trial(models[n % len(models)], FIRST_SEED + n) for n in range(2 if quick else 100))
    return claims(recorded(trials, out / "trials.csv"), out)


if __name__ == "__main__":
    main(run)
