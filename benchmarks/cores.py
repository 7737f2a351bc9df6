"""The default fit of Cape Cod on one core and on two. They take turns, and the best of three counts."""

from timing import timed

import wellposed as wp


def run() -> None:
    test = wp.load("cape-cod")
    runs = [[timed(lambda n=n: wp.fit(test, seed=1, threads=n)) for n in (1, 2)] for _ in range(3)]
    (one, first), (two, second) = (min(each, key=lambda run: run[0]) for each in zip(*runs, strict=True))
    summary, evaluations = first.summary(), first.tree["sample_stats"].attrs["evaluations"]
    print(f"{evaluations:,} evaluations, least ESS {summary.ess.min():,.0f}, converged {first.converged}")
    print("seconds on one core and on two:", "; ".join(f"{a[0]:.1f}, {b[0]:.1f}" for a, b in runs))
    same = first.tree["posterior"].identical(second.tree["posterior"])
    print(f"ratio {one / two:.2f}; the same draws: {same}")
