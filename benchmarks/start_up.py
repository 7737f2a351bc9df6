"""How long the command takes to answer, against the import of the libraries that it needs."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from timing import timed

import wellposed as wp

_ROUNDS = 9
WRONG_UNIT = '[test]\nkind = "pumping"\nrate = "5 ft"\n[[observations]]\ndistance = 5\ntimes = [1]\n'
LIBRARIES = ["-c", "import numba, pandas, xarray, scipy.stats, matplotlib.pyplot, emcee"]
FIT = ["-m", "wellposed", "fit", "oude-korendijk", "--seed", "1"]
CASES = {
    "importing the libraries": LIBRARIES,
    "wellposed --help": ["-m", "wellposed", "--help"],
    "a wrong unit in a test file": ["-m", "wellposed", "fit", "wrong.toml"],
    "the fit": FIT,
    "the fit with its report": [*FIT, "--out", "out"],
}


def run() -> None:
    wp.load("oude-korendijk")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "wrong.toml").write_text(WRONG_UNIT)
        settings = {"cwd": folder, "capture_output": True, "env": os.environ | {"NUMBA_CACHE_DIR": folder}}

        def seconds(arguments: list[str]) -> float:
            must_succeed = "wrong.toml" not in arguments
            return timed(
                lambda: subprocess.run([sys.executable, *arguments], check=must_succeed, **settings)
            )[0]

        print(f"{'the first fit, which compiles':30}{seconds(FIT):6.2f} s")
        rounds = [[seconds(arguments) for arguments in CASES.values()] for _ in range(_ROUNDS)]
        best, middle = np.min(rounds, axis=0), np.median(rounds, axis=0)
        print(f"{'':30}{'best':>8}{'ratio':>7}{'median':>10}{'ratio':>7}")
        for case, least, usual in zip(CASES, best, middle, strict=True):
            print(f"{case:30}{least:6.2f} s{least / best[0]:7.2f}{usual:8.2f} s{usual / middle[0]:7.2f}")
