"""Do fits of the default length reach the tails? Their 95 % intervals should hold 95 % of a long run's draws.

The records are those of `convergence`. The sampler was tuned on the last case, and not on the others.
"""

import numpy as np
from convergence import CASES, noisy

import wellposed as wp

NAMES = (
    "rate-theis",
    "rate-leaky",
    "flow-dimension-high",
    "slug-underdamped",
    "plan-corner",
    "fractured-slab-blocks",
    "fractured-slab-blocks-slug",
)
SEEDS, LONG = range(1, 6), {"seed": 0, "ess": 20_000, "budget": 300_000}


def run() -> None:
    print(f"{'Case':30}Held by each parameter's interval, as the mean of {len(SEEDS)} fits")
    for path in (path for path in CASES if path.stem in NAMES):
        test, truth = noisy(path, 1)
        long = wp.fit(test, **LONG).tree["posterior"]
        fits = [wp.fit(test, seed=seed).findings.estimates for seed in SEEDS]
        held = {
            name: np.mean(
                [((long[name] > fit[name].low) & (long[name] < fit[name].high)).mean() for fit in fits]
            )
            for name in truth
            if name in long
        }
        print(f"{path.stem:30}{', '.join(f'{name} {share:.1%}' for name, share in held.items())}", flush=True)
