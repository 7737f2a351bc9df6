"""Writes moved.json: the independent solution of each reference case with its parameters moved tenfold.

It takes minutes, so its result is kept. To renew it: python -m tests.forward.moved
"""

import json
import zlib
from pathlib import Path

import numpy as np

from wellposed.datasets.loading import load

from .cases import REFERENCES
from .independent import Solution

TABLE = Path(__file__).with_suffix(".json")


def independent_readings(test, values, times):
    """Probes in rows and times in columns."""
    b = test.setup.aquifer.thickness
    # An oscillation dies out within a few elements, and reaches some probes at 1e-8 of the well's level.
    order = 7 if test.setup.forcing.kind == "oscillatory" else 4
    solution = Solution(
        test.setup, test.model, {**values, "Kr": values["T"] / b, "Ss": values["S"] / b}, order
    )
    return np.array([solution.at(t) for t in times]).T


def moved(test, factors):
    """Sy stops at 1, and it is the skin zone's width that is scaled."""
    values = {name: value * factors[name] for name, value in test.parameters.items()}
    if "r_skin" in values:
        values["r_skin"] += test.setup.well.radius * (1 - factors["r_skin"])
    return values | ({"Sy": min(values["Sy"], 1.0)} if "Sy" in values else {})


def moves(path):
    """A toss of a coin sends each parameter up or down, and the second move is the opposite of the first."""
    test = load(path)
    times = test.setup.probes[0].times
    signs = np.random.default_rng(zlib.crc32(path.stem.encode())).choice([-1, 1], len(test.parameters))
    for direction in (1, -1):
        values = moved(test, dict(zip(test.parameters, 10.0 ** (direction * signs), strict=True)))
        chosen = [int(times[0] == 0), len(times) // 3, 2 * len(times) // 3, len(times) - 1]
        readings = independent_readings(test, values, times[chosen])
        rounded = [[float(f"{value:.8g}") for value in row] for row in readings]
        yield {"case": path.stem, "values": values, "chosen": chosen, "readings": rounded}


if __name__ == "__main__":
    lines = [json.dumps(move) for path in REFERENCES for move in moves(path)]
    TABLE.write_text("[\n" + ",\n".join(lines) + "\n]\n")
