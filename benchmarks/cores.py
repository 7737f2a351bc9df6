"""The default fit of Cape Cod on one core and on two."""

from timing import timed

import wellposed as wp


def run() -> None:
    test = wp.load("cape-cod")
    wp.fit("synthetic-iowa-till", seed=1, ess=100, budget=1000)  # Loads the kernels and the libraries.
    runs = {threads: timed(lambda n=threads: wp.fit(test, seed=1, threads=n)) for threads in (1, 2)}
    for threads, (seconds, result) in runs.items():
        summary, evaluations = result.summary(), result.tree["sample_stats"].attrs["evaluations"]
        print(
            f"{threads} thread(s): {seconds:.1f} s, {evaluations:,} evaluations, least ESS "
            f"{summary.ess.min():,.0f}, R-hat at most {summary.r_hat.max():.3f}, converged {result.converged}"
        )
    same = runs[1][1].tree["posterior"].identical(runs[2][1].tree["posterior"])
    print(f"ratio {runs[1][0] / runs[2][0]:.2f}; the same draws: {same}")
