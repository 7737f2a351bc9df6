"""How long the command takes to answer, against the import of the libraries that a fit needs."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from timing import timed

WRONG_UNIT = '[test]\nkind = "pumping"\nrate = "5 ft"\n[[observations]]\ndistance = 5\ntimes = [1]\n'
CASES = {
    "wellposed --help": ["-m", "wellposed", "--help"],
    "a wrong unit in a test file": ["-m", "wellposed", "fit", "wrong.toml"],
    "importing the libraries": ["-c", "import arviz_stats, emcee, numba, xarray"],
}
FIT = ["-m", "wellposed", "fit", "synthetic-savannah-river", "--seed", "1"]


def run() -> None:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "wrong.toml").write_text(WRONG_UNIT)
        settings = {"cwd": folder, "capture_output": True, "env": os.environ | {"NUMBA_CACHE_DIR": folder}}

        def seconds(arguments: list[str]) -> float:
            return timed(lambda: subprocess.run([sys.executable, *arguments], check=False, **settings))[0]

        for case, arguments in CASES.items():
            print(f"{case:30}{min(seconds(arguments) for _ in range(3)):6.2f} s")
        print(f"{'the first fit, which compiles':30}{seconds(FIT):6.2f} s")
        print(f"{'the same fit again':30}{seconds(FIT):6.2f} s")
