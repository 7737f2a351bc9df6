"""Write the records of the catalogue's synthetic tests, from each entry's geometry and `truth`.

Usage: python studies/make_synthetic_records.py [FOLDER]. The default folder is that of the entries.
"""

import sys
import tomllib
from pathlib import Path

import numpy as np

import wellposed as wp
from wellposed.datasets.catalogue import ENTRIES, Entry

SEED = 1
FLOW_UNIT = "L/min"
SIZES = {"s": 1.0, "min": 60.0, FLOW_UNIT: 1e-3 / 60}

# The unit of time, the times in it, and each series' white noise: in m, or as a share of a flow rate.
RECORDS = {
    "synthetic-savannah-river": ("min", np.arange(3.0, 181.0, 3.0), [0.018, 0.011]),
    "synthetic-iowa-till": ("min", np.geomspace(1, 1440, 24).round(1), [0.02, *[0.00175] * 4]),
    "synthetic-two-zone": ("s", np.geomspace(1, 86400, 35).round(1), [0.02, 0.003, 0.003]),
}


def planned_test(entry: Entry, times: np.ndarray) -> wp.WellTest:
    """The entry's test, with these times in place of its readings."""
    keys = tomllib.loads(entry.path.read_text("utf-8"))
    for observation in keys["observations"]:
        del observation["file"], observation["column"]
        observation["times"] = times
    return wp.build_test(**keys)


def record(name: str) -> str:
    """The text of one entry's CSV file."""
    entry, (time_unit, times, noises) = ENTRIES[name], RECORDS[name]
    test = planned_test(entry, times * SIZES[time_unit])
    exact = wp.predictor(test)(**entry.truth).reshape(-1, len(times))
    random = np.random.default_rng(SEED)
    columns = {f"time ({time_unit})": [f"{time:g}" for time in times]}
    for observation, values, noise in zip(test.observations, exact, noises, strict=True):
        errors = noise * random.standard_normal(len(times))
        if observation.probe.quantity == "rate":
            unit, readings = FLOW_UNIT, values * (1 + errors) / SIZES[FLOW_UNIT]
        else:
            unit, readings = "m", values + errors
        columns[f"{observation.name} ({unit})"] = [f"{reading:.4f}" for reading in readings]
    rows = [list(columns), *zip(*columns.values(), strict=True)]
    return "\n".join([f"# {entry.credit}", *(",".join(row) for row in rows), ""])


def main(folder: str | Path | None = None) -> None:
    for name in RECORDS:
        path = Path(folder or ENTRIES[name].path.parent) / f"{name}.csv"
        path.write_text(record(name), "utf-8")
        print(f"wrote {path.name}")


if __name__ == "__main__":
    main(*sys.argv[1:])
