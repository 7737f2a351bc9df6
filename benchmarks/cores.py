"""The default fit of Cape Cod on one core and on two, and on two with `correlated` noise.

They take turns, and the best of three counts.
"""

from timing import timed

import wellposed as wp


def run() -> None:
    test = wp.load("cape-cod")
    ways = ({"threads": 1}, {"threads": 2}, {"threads": 2, "noise": "correlated"})
    runs = [[timed(lambda way=way: wp.fit(test, seed=1, **way)) for way in ways] for _ in range(3)]
    best = (min(each, key=lambda run: run[0]) for each in zip(*runs, strict=True))
    (one, first), (two, second), (correlated, _) = best
    summary, evaluations = first.summary(), first.tree["sample_stats"].attrs["evaluations"]
    print(f"{evaluations:,} evaluations, least ESS {summary.ess.min():,.0f}, converged {first.converged}")
    print("seconds on one core and on two:", "; ".join(f"{a[0]:.1f}, {b[0]:.1f}" for a, b, _ in runs))
    same = first.tree["posterior"].identical(second.tree["posterior"])
    print(f"ratio {one / two:.2f}; the same draws: {same}")
    print(f"correlated noise: {correlated:.1f} s; field over correlated {two / correlated:.2f}")
