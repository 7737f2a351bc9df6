"""Is the reported Monte Carlo error right? One synthetic record is fitted with 100 seeds.

The scatter of the medians and of the log evidence is set against the errors that each fit reports.
"""

from pathlib import Path

import numpy as np
from common import Claim, main
from scipy.stats import chi2

import wellposed as wp

SEEDS, FEW, MODELS = 100, 20, ("confined", "leaky")


def claim(name: str, pairs: np.ndarray) -> Claim:
    """From each seed's value and reported error. A true error gives a ratio anywhere in the 99 % band."""

    def ratio(some: np.ndarray) -> tuple[float, float, float]:
        low, high = np.sqrt(np.array(chi2.interval(0.99, len(some) - 1)) / (len(some) - 1))
        return some[:, 0].std(ddof=1) / np.sqrt(np.mean(some[:, 1] ** 2)), low, high

    found, low, high = ratio(pairs)
    few = "{:.2f} over the first {} seeds, in a band of {:.2f} to {:.2f}"
    first, *band = ratio(pairs[:FEW])
    remark = few.format(first, FEW, *band) * (len(pairs) > FEW)
    says = f"scatter / reported error: {low:.2f} to {high:.2f}"
    return Claim(name, says, f"{found:.2f}", bool(low < found < high), remark)


def run(out: Path, quick: bool = False) -> list[Claim]:
    times = np.geomspace(60, 50_000, 25)
    test = wp.build_test(
        test={"kind": "pumping", "rate": 0.01},
        observations=[{"name": f"P{r}", "distance": r, "times": times} for r in (30, 90)],
    )
    truth = {
        "T": 5e-3,
        "S": 2e-4,
        "c": 3e8,
        "sigma": 0.004,
        "sigma_correlated": 0.01,
        "correlation_length": 1.0,
    }
    record, seeds = wp.synthesize(test, "leaky", seed=1, **truth)[0], 6 if quick else SEEDS
    rows = {}
    for seed in range(seeds):
        comparison = wp.compare(
            record, MODELS, seed=seed, cross_validation="none", ess=400 if quick else 1000
        )
        for model, score in comparison.summary().iterrows():
            rows.setdefault(f"{model}: log evidence", []).append(
                (score.log_evidence, score.log_evidence_error)
            )
            for name, row in comparison.results[model].summary().iterrows():
                rows.setdefault(f"{model}: median of {name}", []).append((row["median"], row.mcse))
    return [claim(name, np.array(pairs)) for name, pairs in sorted(rows.items())]


if __name__ == "__main__":
    main(run)
