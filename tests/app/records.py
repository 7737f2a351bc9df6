"""Synthetic records for the tests of the page, from closed forms that owe nothing to the package."""

import datetime

import numpy as np
from scipy.special import exp1

T, S, RATE = 4e-3, 3e-4, 0.01
STEPS, WELL_LOSS = [[0, 0.005], [3600, 0.01], [7200, 0.015]], 4000.0
START = datetime.datetime(2024, 5, 14, 9)


def theis(distance, times):
    return RATE / (4 * np.pi * T) * exp1(distance**2 * S / (4 * T * np.asarray(times, float)))


def sheet(distance, count=24):
    """Drawdown against minutes, with 2 mm of noise."""
    minutes = np.geomspace(0.5, 1000, count).round(2)
    values = theis(distance, 60 * minutes) + np.random.default_rng(distance).normal(0, 0.002, count)
    return "Time (min),Drawdown (m)\n" + "".join(
        f"{t:g},{s:.4f}\n" for t, s in zip(minutes, values, strict=True)
    )


def steps():
    """Drawdown in the pumped well through the STEPS, with Jacob's well loss and 2 mm of noise."""
    times = np.concatenate([start + 60 * np.array([2, 5, 10, 20, 35, 59]) for start, _ in STEPS])
    values, before = np.random.default_rng(1).normal(0, 0.002, len(times)), 0.0
    for start, rate in STEPS:
        later = times > start
        values[later] += (rate - before) / RATE * theis(0.1, times[later] - start)
        values[later] += WELL_LOSS * (rate**2 - before**2)
        before = rate
    return "Time (s),Drawdown (m)\n" + "".join(f"{t},{s:.4f}\n" for t, s in zip(times, values, strict=True))


def levels(distance=30):
    """A level of 12.5 m that is read each minute, from 20 minutes before the start to 200 after."""
    minutes = np.arange(-20, 201)
    values = 12.5 - np.where(minutes > 0, theis(distance, 60 * np.maximum(minutes, 1)), 0)
    stamps = (START + datetime.timedelta(minutes=int(minute)) for minute in minutes)
    return "Date and time,Level (m)\n" + "".join(
        f"{t},{h:.4f}\n" for t, h in zip(stamps, values, strict=True)
    )


def write_test(folder, name="test.toml"):
    """A whole test with two wells, and comments of the user's."""
    for distance in (30, 90):
        folder.write(f"P{distance}.csv", sheet(distance))
    wells = "".join(
        f'\n[[observations]]\nname = "P{r}"\nfile = "P{r}.csv"\ndistance = "{r} m"  # by tape\n'
        for r in (30, 90)
    )
    head = '# North field\nsynthetic = true\n\n[test]\nkind = "pumping"\nrate = "10 L/s"  # from the meter\n'
    folder.write(name, head + '\n[well]\nradius = "0.1 m"\n' + wells)
