"""Run the benchmarks, or those that are named. Use an otherwise idle machine.

With horizontal flow, the model is so cheap that imports and the report's figures take longer than the fit.
With vertical flow, most of a fit is the wavenumber kernel, and the sampler's own Python runs on one core,
which limits the gain from more. In a long record, the time is shared between the Kalman recursion and the
product with the inversion matrix.
"""

import argparse
import os
import platform
from importlib import import_module
from importlib.metadata import version

import wellposed as wp

NAMES = (
    "forward_speed",
    "sampling_speed",
    "convergence",
    "tails",
    "banana",
    "own_sampler",
    "cores",
    "long_records",
    "start_up",
    "batch_throughput",
    "slug_campaign",
    "app_speed",
)

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(NAMES))
    names = parser.parse_args().names or NAMES
    if unknown := set(names) - set(NAMES):
        parser.error(f"no benchmark {', '.join(unknown)}. Choose from: {', '.join(NAMES)}.")
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}", end="")
    print(*(f", {name} {version(name)}" for name in ("numpy", "numba", "emcee")), sep="")
    for name in names:
        print(f"\n{name}", flush=True)
        try:
            import_module(name).run()
        except wp.InputError as error:
            print(f"Skipped: {error}")
