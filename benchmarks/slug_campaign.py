"""A synthetic campaign of 12 wells and 3 slug tests each, by the command, from its table to its report."""

import subprocess
import sys
import tempfile
from functools import partial
from importlib import import_module
from pathlib import Path

from timing import timed

SEED = 1
"""One of its wells oscillates, which takes the longest to fit."""


def run() -> None:
    sys.path.append(str(Path(__file__).parents[1] / "studies"))
    write_campaign = import_module("campaigns").write_campaign
    with tempfile.TemporaryDirectory() as folder:
        table = write_campaign(Path(folder), SEED).table
        command = [sys.executable, "-m", "wellposed", "batch", str(table), "--seed", "1", "--out"]
        batch = partial(subprocess.run, capture_output=True, text=True, check=True)
        # The first run compiles what no earlier one has.
        for label, out in (("first run", "first"), ("campaign", "site"), ("rerun, unchanged", "site")):
            seconds, done = timed(partial(batch, [*command, str(Path(folder, out))]))
            print(f"{label}: {seconds:.0f} s, {done.stderr.splitlines()[0]}")
