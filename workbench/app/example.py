"""Tests to try the page on: a synthetic one with raw levels, and copies of the catalogue's."""

import datetime
import tomllib

import numpy as np

import wellposed as wp
from wellposed.app.folder import Folder
from wellposed.app.testfile import TestFile, values_of
from wellposed.datasets.catalogue import Entry, locate

_NAME = "example.toml"
_TRUE_MODEL = "leaky"
_TEST = """\
# A synthetic test of a leaky aquifer: T = 350 m^2/d, S = 4e-4, c = 900 d. Try the leaky model, or the search.
# The logger in P30 was lifted for a few minutes near 11:00. Strike those readings out.
name = "Example"
model = "confined"
synthetic = true

[test]
kind = "pumping"
start = 2024-05-14 09:00:00
rate = "800 m^3/d"

[aquifer]
thickness = "20 m"

[well]
radius = "0.15 m"

[[observations]]
name = "P30"
file = "P30.csv"
quantity = "level"
distance = "30 m"
average = { per_decade = 20 }

[[observations]]
name = "P90"
file = "P90.csv"
quantity = "level"
distance = "90 m"
average = { per_decade = 20 }
"""


def write_example(folder: Folder) -> str:
    """Write the example unless it is there, and return its name."""
    if folder.path(_NAME).exists():
        return _NAME
    times, random = np.arange(-1800.0, 86401.0, 30.0), np.random.default_rng(1)
    start = datetime.datetime(2024, 5, 14, 9)
    for name, distance, static in (("P30", 30, 12.40), ("P90", 90, 12.31)):
        planned = wp.build_test(
            test={"kind": "pumping", "rate": "800 m^3/d"},
            observations=[{"distance": distance, "times": times[times > 0]}],
        )
        levels = static + random.normal(0, 0.002, len(times))
        levels[times > 0] -= wp.predictor(planned, _TRUE_MODEL)(T="350 m^2/d", S=4e-4, c="900 d")[0]
        levels[(times > 7000) & (times < 7600)] -= 0.25 * (name == "P30")
        rows = [
            f"{start + datetime.timedelta(seconds=time)},{level:.3f}"
            for time, level in zip(times, levels, strict=True)
        ]
        lines = [f"Synthetic levels in {name}", "Date and time,Level (m)", *rows, ""]
        if not folder.path(f"{name}.csv").exists():
            folder.write(f"{name}.csv", "\n".join(lines))
        elif folder.path(f"{name}.csv").read_bytes().split(b"\n")[0] != lines[0].encode():
            raise wp.InputError(f"{name}.csv exists already. Give the example an empty folder.")
    folder.write(_NAME, _TEST)
    return _NAME


def copy_entry(entry: Entry, folder: Folder) -> str:
    """Copy a catalogue entry and its readings unless they are there, and return the test file's name."""
    file = TestFile(folder, entry.path.name)
    if not file.path.exists():
        text = entry.path.read_text("utf-8")
        for name in set(values_of(tomllib.loads(text), "file")):
            if not folder.path(name).exists():
                folder.write(name, locate(entry, name).read_bytes())
        folder.write(file.name, text)
        file.change({("credit",): entry.credit, ("synthetic",): entry.synthetic or None})
    return file.name
