"""Do the intervals hold? Truths are drawn from the priors, synthetic records made from them, and fitted.

A correct posterior covers the truth as often as it says. The same records are fitted with white noise, by
least squares with linearised intervals, and with a wrong model. The fits run through `wp.batch`, so the
study resumes where it stopped.

Fits run to an ESS of 400. White noise and the wrong model use the first 100 records, and linearised coverage
counts only fits that give an interval. The wrong model is `confined`, fitted to the two unconfined tests and
to a leaky version of the first. The coverage in per cent is:

    Test                            50 %  95 %  linearised  white  wrong model
    Confined, pumping           T   48.0  97.0  67          43     19
                                S   46.5  96.0  64          37     64
    Delayed, oscillatory        T   54.5  94.5  88          64     1
                                S   47.5  94.0  88          67     26
                                Kz  52.0  94.0  87          62
                                Sy  55.0  95.5  85          68
                                ε   49.5  92.5  73          68
    Unsaturated, constant head  T   53.5  93.5  74          55     4
                                S   47.5  97.0  84          63     4
                                Kz  51.5  96.5  89          65
                                Sy  52.0  97.0  86          67
                                α   51.5  94.5  95          71
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from common import Claim, main, panels
from scipy.stats import binom

import wellposed as wp

Records = tuple[list[wp.WellTest], list[dict[str, float]]]

RUNS, QUICK_RUNS, ESS = 200, 20, 400
CONTRASTED = 100  # The first of the records are also fitted with white noise and with the wrong model.


def between(low: float, high: float) -> dict[str, Any]:
    return {"prior": "log-uniform", "low": low, "high": high}


def confined(model: str = "confined") -> wp.WellTest:
    times = np.geomspace(60, 30_000, 20)
    return wp.build_test(
        model=model,
        test={"kind": "pumping", "rate": 0.01},
        parameters={"T": between(1e-3, 3e-2), "S": between(1e-5, 1e-3), "c": between(1e7, 1e9)}
        | {"sigma": between(0.002, 0.01), "sigma_correlated": between(0.005, 0.05)}
        | {"correlation_length": between(0.3, 5)},
        observations=[{"name": f"P{r}", "distance": r, "times": times} for r in (30, 90)],
    )


def oscillatory() -> wp.WellTest:
    times = np.arange(1, 25) * 300.0
    return wp.build_test(
        model="delayed",
        test={"kind": "oscillatory", "amplitude": 1e-3, "period": 3600},
        aquifer={"thickness": 6.25},
        well={"radius": 0.076},
        parameters={"T": between(2e-4, 2e-3), "S": between(1e-4, 3e-3), "Kz": between(2e-6, 1e-4)}
        | {"Sy": between(0.005, 0.2), "epsilon": between(1e-4, 3e-2)}
        | {"sigma": between(0.002, 0.006), "sigma_correlated": between(0.003, 0.015)}
        | {"correlation_length": between(0.1, 1)},
        observations=[
            {"name": "deep", "distance": 3, "screen": [3.25, 6.25], "times": times},
            {"name": "shallow", "distance": 6, "screen": [0, 3], "times": times},
        ],
    )


def constant_head() -> wp.WellTest:
    times = np.geomspace(100, 50_000, 15)
    return wp.build_test(
        model="unsaturated",
        test={"kind": "constant-head", "drawdown": 0.6},
        aquifer={"thickness": 2.5, "unsaturated_thickness": 2.1},
        well={"radius": 0.051},
        parameters={"T": between(3e-6, 5e-5), "S": between(1e-4, 2e-3), "Kz": between(2e-7, 5e-6)}
        | {"Sy": between(0.005, 0.1), "alpha": between(0.3, 10)}
        | {"sigma": between(0.001, 0.003), "sigma_correlated": between(0.002, 0.01)}
        | {"sigma_relative": between(0.005, 0.02), "sigma_correlated_relative": between(0.01, 0.05)}
        | {"correlation_length": between(0.3, 5), "correlation_length_relative": between(0.3, 5)},
        observations=[
            {"name": "flow", "quantity": "rate", "relative": True, "times": times},
            {"name": "near", "distance": 0.87, "times": times},
            {"name": "far", "distance": 1.8, "times": times},
        ],
    )


CASES = {
    "confined pumping": (confined, ("T", "S")),
    "delayed oscillatory": (oscillatory, ("T", "S", "Kz", "Sy", "epsilon")),
    "unsaturated constant head": (constant_head, ("T", "S", "Kz", "Sy", "alpha")),
}


def records(design: wp.WellTest, case: str, runs: int) -> Records:
    """Synthetic tests and their truths."""
    made = [
        wp.synthesize(design, noise="correlated", seed=[list(CASES).index(case), run]) for run in range(runs)
    ]
    return [replace(test, name=f"run-{run:03}") for run, (test, _) in enumerate(made)], [m[1] for m in made]


def ranks(
    made: Records, names: Sequence[str], out: Path, method: str, workers: int | None, **options: Any
) -> Iterator[dict[str, Any]]:
    """For each run and parameter, the share of the posterior below the truth."""
    tests, truths = made
    table = wp.batch(tests, out, seed=1, ess=ESS, reports=False, workers=workers, progress=True, **options)
    for fit, truth in zip(table.itertuples(), truths, strict=True):
        if fit.status == "failed":
            raise RuntimeError(fit.message)
        path = out / fit.folder / "result.nc"
        posterior = xr.load_dataset(path, group="posterior")
        linearised = xr.load_dataset(path, group="least_squares") if method == "correlated" else None
        for name in names:
            rank = float((posterior[name].values < truth[name]).mean())
            row = {"parameter": name, "converged": fit.status == "done"}
            yield row | {"method": method, "rank": rank, "50": 0.25 < rank < 0.75, "95": 0.025 < rank < 0.975}
            if linearised is not None:
                # Where least squares gives no interval at all, it is not counted.
                _, low, high = linearised[name].values
                yield row | {"method": "linearised", "95": low < truth[name] < high if low == low else None}


def outcomes(case: str, runs: int, out: Path, workers: int | None) -> pd.DataFrame:
    design, names = CASES[case]
    made = records(design(), case, runs)
    rows = [*ranks(made, names, out / "correlated", "correlated", workers, noise="correlated")]
    made = tuple(part[:CONTRASTED] for part in made)
    rows += ranks(made, names, out / "white", "white", workers, noise="white")
    # Every case is also fitted as confined. For the confined case, the aquifer then leaks.
    wrong = records(confined("leaky"), case, len(made[0])) if design is confined else made
    rows += ranks(
        wrong, ("T", "S"), out / "wrong", "wrong model", workers, models=["confined"], noise="correlated"
    )
    return pd.DataFrame(rows).assign(case=case).astype({"50": float, "95": float})


def draw(coverage: pd.DataFrame, bands: dict[str, np.ndarray], out: Path) -> None:
    figure, axes = panels(1, 2, "Coverage on synthetic records; grey: the binomial 99 % band", sharey=True)
    figure.set_size_inches(8.5, 4.8)
    for axis, level in zip(axes, ("50", "95"), strict=True):
        shares = coverage[level].unstack("method", sort=False)
        axis.axvspan(*bands[level], color="0.85")
        for (method, column), marker in zip(shares.items(), "osD^", strict=True):
            axis.plot(column, np.arange(len(shares)), marker, markersize=5, label=method)
        axis.set(xlim=(-0.03, 1.03), xlabel=f"Share of {level} % intervals that hold the truth")
    axes[0].set_yticks(range(len(shares)), [f"{case}: {name}" for case, name in shares.index])
    axes[0].invert_yaxis()
    figure.legend(*axes[1].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    figure.savefig(out / "calibration.png")


def run(out: Path, quick: bool = False) -> list[Claim]:
    runs, cases = (QUICK_RUNS, list(CASES)[:1]) if quick else (RUNS, CASES)
    table = pd.concat(outcomes(case, runs, out / case.split()[0], 0 if quick else None) for case in cases)
    table.to_csv(out / "runs.csv", index=False)
    coverage = table.groupby(["case", "parameter", "method"], sort=False)[["50", "95", "converged"]].mean()
    coverage.to_csv(out / "coverage.csv")
    bands = {level: np.array(binom.interval(0.99, runs, int(level) / 100)) / runs for level in ("50", "95")}
    draw(coverage, bands, out)
    claims = []
    for (case, name), rows in coverage.groupby(["case", "parameter"], sort=False):
        rows = rows.droplevel(["case", "parameter"])
        ours = rows.loc["correlated"]
        stated = ", ".join(f"{low:.0%} to {high:.0%}" for low, high in bands.values())
        holds = all(low - 1e-9 <= ours[level] <= high + 1e-9 for level, (low, high) in bands.items())
        others = "; ".join(f"{method} {share:.0%}" for method, share in rows["95"].drop("correlated").items())
        got = f"{ours['50']:.1%}, {ours['95']:.1%} ({ours['converged']:.1%} converged)"
        claims.append(Claim(f"{case}: {name}", stated, got, holds, f"95 % intervals: {others}"))
    return claims


if __name__ == "__main__":
    main(run)
