"""Does each reference case converge with the defaults, and how soon, on one thread?

Each series gets white noise of 0.5 % of its peak, and every parameter is left to its default prior. With a
`spread`, the true parameters are first moved by up to that factor. A fit is stopped after `LIMIT` seconds.
With a `sampler`, that one is used alone.

The slow cases are slug-underdamped-unconfined, rate-skin-zone-negative and head-unsaturated-lower-layer (11
to 19 s); layers-two-aquifers, layers-water-table and rate-skin-zone-positive (21 to 28 s); and
layers-long-screen (43 s). In rate-skin-zone-negative the truth lies at the far end of a ridge that the data
leave open.

`--sampler stepping --limit 25`, and the same with `independence`, show why there are two samplers. The
independence sampler is usually the quicker. Stepping is needed for many unknowns, and for thin ridges: one
well at one period with white noise takes it 1.6 s, against 6.5 s.
"""

import argparse
import time
import zlib
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np

import wellposed as wp
from wellposed.forward.parameters import describe
from wellposed.inference.sampling.ensembles import Stalled
from wellposed.inference.sampling.sampler import SAMPLERS, target_of

CASES = sorted((Path(__file__).parents[1] / "tests" / "reference").glob("*.toml"))
NOISE, QUICK, LIMIT = 0.005, 10.0, 120.0


def noisy(path: Path, seed: int, spread: float = 1.0) -> tuple[wp.WellTest, dict[str, float]]:
    """A case's synthetic record with no parameter stated, and the truth."""
    test, random = wp.load(path), np.random.default_rng([seed, zlib.crc32(path.stem.encode())])
    truth = {
        name: value * spread ** (random.uniform(-1, 1) * (not describe(name).linear and name != "Sy"))
        for name, value in test.parameters.items()
        if isinstance(value, float)
    }
    exact = wp.synthesize(replace(test, parameters=truth), noise="correlated", seed=seed)[0]
    observations = tuple(
        replace(o, values=o.values + random.normal(0, NOISE * np.abs(o.values).max(), len(o.values)))
        for o in exact.observations
    )
    return replace(exact, observations=observations, parameters={}), truth


def alone(sampler: str | None) -> AbstractContextManager:
    """Within this, every fit uses the one sampler and has no fallback."""
    if sampler is None:
        return nullcontext()
    choice = {"sampler": sampler, "fallback": None, "stalls_if_thin": False}
    return patch("wellposed.inference.fitting.target_of", lambda *given: replace(target_of(*given), **choice))


def measure(path: Path, seed: int, spread: float, limit: float) -> tuple[float, bool]:
    """Print one case's line. Gives its seconds, and whether it converged."""
    (test, truth), status = noisy(path, seed, spread), [""]
    wp.fit(test, seed=seed, lm_only=True, threads=1)  # Loads or compiles the kernels.
    start = time.process_time()

    def watch(line: str) -> None:
        status[0] = line
        if line.startswith(("warming", "sampling")) and time.process_time() - start > limit:
            raise wp.Cancelled

    try:
        result = wp.fit(test, seed=seed, threads=1, progress=watch)
    except (wp.Cancelled, Stalled):
        print(
            f"{path.stem:40}{len(truth):3}{time.process_time() - start:7.1f}  stopped at {status[0]}",
            flush=True,
        )
        return limit, False
    seconds, found = time.process_time() - start, result.findings.estimates
    missed = [
        name for name in truth if name in found and not found[name].low <= truth[name] <= found[name].high
    ]
    print(
        f"{path.stem:40}{len(truth):3}{seconds:7.1f}{result.tree['sample_stats'].attrs['evaluations']:12,}"
        f"  {'yes' if result.converged else 'no':9}  {', '.join(missed)}",
        flush=True,
    )
    return seconds, result.converged


def run(words: tuple[str, ...] = ("",), seed: int = 1, spread: float = 1.0, limit: float = LIMIT) -> None:
    print(f"{'Case':34}Unknowns  CPU s  Evaluations Converged  Outside the 95 % interval")
    chosen = [path for path in CASES if any(word in path.stem for word in words)]
    seconds, converged = np.array([measure(path, seed, spread, limit) for path in chosen]).T
    print(
        f"{converged.sum():.0f} of {len(chosen)} converged, {(seconds <= QUICK).sum()} within {QUICK:.0f} s"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", default=[""], help="only cases whose names hold one of these")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--spread", type=float, default=1.0)
    parser.add_argument("--limit", type=float, default=LIMIT)
    parser.add_argument("--sampler", choices=SAMPLERS)
    options = vars(parser.parse_args())
    with alone(options.pop("sampler")):
        run(**options)
