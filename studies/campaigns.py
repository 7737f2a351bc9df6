"""Synthetic campaigns of slug tests: a table of wells, and a logger's file for each.

They hold much that the search for tests and the fit do not assume. Each well has a skin and an anisotropy of
its own, and K varies a little from test to test. A slug takes up to 15 s to go in, and splashes. A test may
begin before the last has recovered. Loggers differ in rate, noise, rounding and what they record; they drift,
spike, are knocked, and are lowered into the well and pulled from it.
"""

import csv
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import wellposed as wp

WELLS, TESTS = 12, 3
THICKNESS = 15.0
FOOT = 0.3048
FASTEST, SLOWEST = 2e-3, 2e-8
"""The limits of K in m/s. Beyond them, a crew would not do slug tests in these wells."""
COLUMNS = ("well", "file", "casing radius (m)", "screen radius (m)", "screen top (m)", "screen bottom (m)")


@dataclass(frozen=True)
class Site:
    """The truth of a campaign. `tests` has the time at which each slug began to go in, and its size."""

    table: Path
    mean: float
    spread: float
    conductivities: dict[str, float]
    tests: dict[str, list[tuple[float, float]]]


def log_uniform(random: np.random.Generator, low: float, high: float) -> float:
    return math.exp(random.uniform(math.log(low), math.log(high)))


def unit_response(random: np.random.Generator, well: dict, conductivity: float) -> tuple[np.ndarray, ...]:
    """Times, and the share of a sudden displacement that remains at each. A quick well oscillates."""
    length = well["screen"][1] - well["screen"][0]
    lag = 2 * well["casing_radius"] ** 2 / (length * conductivity)
    values = {
        "Kr": conductivity,
        "Ss": log_uniform(random, 3e-6, 3e-4),
        "anisotropy": log_uniform(random, 0.3, 1.0),
        "skin": random.uniform(-0.3, 1.0),
    }
    model, times = "confined+skin", np.geomspace(lag / 1e4, lag * 300, 300)
    if lag < 5:
        model, times = "confined+skin+inertia", np.linspace(0.02, 120, 1200)
        values["column_length"] = well["screen"][0] + length / 2 + random.uniform(2, 10)
    test = wp.build_test(
        model=model,
        test={"kind": "slug", "displacement": 1.0},
        aquifer={"thickness": THICKNESS},
        well=well,
        parameters=values,
        observations=[{"times": times}],
    )
    return np.append(0.0, times), np.append(1.0, np.ravel(wp.predictor(test)()))


def record(random: np.random.Generator, well: dict, conductivity: float) -> tuple:
    """A logger's times and heights of water, and the start and size of each test."""
    since, shares = unit_response(random, well, conductivity)
    lag = since[np.argmax(shares < 1 / math.e)]
    swings = shares.min() < -0.02
    recovery = since[np.flatnonzero(np.abs(shares) > 0.05)[-1]]
    rates = [each for each in (0.1, 0.25, 0.5, 1, 2, 5, 10, 30) if lag / 400 <= each <= lag / 6]
    interval = random.choice(rates or [0.1 if lag < 1 else 30])

    lowered = random.uniform(20, 60) + 3 * interval
    starts = [lowered + max(random.uniform(90, 300), random.uniform(1, 3) * lag)]
    for _ in range(TESTS):
        is_hurried = random.random() < 0.2
        wait = random.uniform(1.6, 2.5) * lag if is_hurried else random.uniform(1, 2) * recovery
        starts.append(starts[-1] + max(wait, random.uniform(45, 120)))
    pulled = starts.pop()
    times = np.arange(0, pulled + 30 + 5 * interval, interval)

    def response(start: float, duration: float, speed: float = 1.0) -> np.ndarray:
        moments = start + duration * (np.arange(40) + 0.5) / 40
        return np.mean([np.interp((times - at) * speed, since, shares, left=0, right=0) for at in moments], 0)

    levels, tests = np.zeros(len(times)), []
    is_poured, sign = random.random() < 0.25, random.choice([-1, 1])
    for start in starts:
        size = sign * log_uniform(random, 0.15, 1.0)
        duration = min(random.uniform(3, 15) if is_poured else random.uniform(0.3, 3), lag / 2)
        levels += size * response(start, duration, math.exp(random.normal(0, 0.05)))
        fading = np.exp(-np.abs(times - start) / min(random.uniform(0.3, 2), lag / 5)) * (times > start)
        levels += size * random.uniform(0, 0.1 if swings else 0.5) * fading * random.normal(size=len(times))
        tests.append((start, size))
        sign = sign if is_poured else -sign

    drift = random.normal(0, 0.01) / max(3600, times[-1] / 3)
    levels += drift * times + random.uniform(0, 0.01) * np.sin(times / 7100 + random.uniform(0, 7))
    levels += np.cumsum(random.normal(0, 0.02 * math.sqrt(interval / 86400), len(times)))
    depth = random.uniform(1.5, 5)
    if random.random() < 0.15:  # The cable slips.
        levels += random.choice([-1, 1]) * random.uniform(0.03, 0.1) * (times > (lowered + starts[0]) / 2)
    if random.random() < 0.6:
        submerged = np.clip((times - lowered) / random.uniform(2, 15), 0, 1)
        submerged *= np.clip((pulled - times) / random.uniform(2, 15), 0, 1)
        levels = (levels + depth + random.uniform(0.01, 0.06) * response(lowered, 5)) * submerged
    else:
        levels += depth
    levels += random.normal(0, log_uniform(random, 3e-4, 4e-3), len(times))
    for row in random.integers(0, len(times), random.poisson(4)):
        levels[row : row + random.choice([1, 1, 2, 3])] += random.choice([-1, 1]) * log_uniform(
            random, 0.03, 1
        )
    return times, levels, tests


def write_record(random: np.random.Generator, path: Path, times: np.ndarray, levels: np.ndarray) -> None:
    heading, values = [
        ("Level (m)", levels),
        ("Level (ft)", levels / FOOT),
        ("Depth to water (m)", 12 - levels),
        ("Pressure (kPa)", 101.3 + 9.80665 * levels),
    ][random.integers(4)]
    rows = np.column_stack([times, values])
    np.savetxt(path, rows, ("%.2f", "%.3f"), ",", header=f"Time (s),{heading}", comments="")


def write_campaign(folder: Path, seed: int, wells: int = WELLS) -> Site:
    """Write wells.csv and the loggers' files."""
    folder.mkdir(parents=True, exist_ok=True)
    random = np.random.default_rng(seed)
    mean, spread = log_uniform(random, 1e-6, 5e-5), random.uniform(0.4, 1.8)
    rows, conductivities, tests = [], {}, {}
    for number in range(1, wells + 1):
        name = f"MW{number}"
        conductivities[name] = float(np.clip(mean * math.exp(random.normal(0, spread)), SLOWEST, FASTEST))
        top = round(random.uniform(1, 10), 1)
        casing = float(random.choice([0.025, 0.025, 0.05]))
        well = {"casing_radius": casing, "radius": 2 * casing, "screen": [top, top + random.choice([1.5, 3])]}
        times, levels, tests[name] = record(random, well, conductivities[name])
        write_record(random, folder / f"{name}.csv", times, levels)
        rows.append([name, f"{name}.csv", casing, well["radius"], *well["screen"], THICKNESS, "yes"])
    with (folder / "wells.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([[*COLUMNS, "thickness (m)", "synthetic"], *rows])
    return Site(folder / "wells.csv", mean, spread, conductivities, tests)
