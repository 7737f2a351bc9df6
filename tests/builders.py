"""Small synthetic tests that many test modules share."""

import numpy as np
from scipy.special import exp1

import wellposed as wp

T, S, RATE = 5e-3, 2e-4, 0.01
RADIUS = 0.1
TIMES = np.geomspace(60, 50_000, 25)


def between(low, high):
    return {"prior": "log-uniform", "low": low, "high": high}


def theis(times, distance, transmissivity=T, storativity=S, rate=RATE):
    u = distance**2 * storativity / (4 * transmissivity * np.asarray(times))
    return rate / (4 * np.pi * transmissivity) * exp1(u)


def series(distance, sigma=0.005, seed=0, times=TIMES, **keys):
    """An observation whose readings come from Theis' formula, not from the package."""
    values = theis(times, distance) + sigma * np.random.default_rng([seed, distance]).standard_normal(
        len(times)
    )
    return {"name": f"P{distance}", "distance": distance, "times": times, "values": values} | keys


def pumping(*observations, seed=0, **keys):
    observations = list(observations) or [series(30, seed=seed), series(90, seed=seed)]
    base = {"name": "synthetic", "test": {"kind": "pumping", "rate": RATE}, "aquifer": {"thickness": 10}}
    return wp.build_test(**base | keys, observations=observations)


def certain(model, observations, well=None, test=None, **values):
    """A fit in which only T is free, and is known to 0.1 %."""
    parameters = {"T": between(0.999 * T, 1.001 * T), "S": S, "sigma": 0.005, "sigma_well": 0.005, **values}
    keys = {"model": model, "well": well or {"radius": RADIUS}, "parameters": parameters, "aquifer": {}}
    planned = pumping(*observations, **keys | ({"test": test} if test else {}))
    return wp.fit(wp.synthesize(planned, noise="correlated", seed=1, T=T)[0], noise="white", seed=1, ess=100)


def one_period(sigma=0.003, period=3600, count=48, **keys):
    """One well at one period under a water table with delayed drainage."""
    times = np.arange(1, count + 1) * period / (count / 3)
    test = wp.build_test(
        model="delayed+periodic",
        test={"kind": "oscillatory", "amplitude": 4.16e-4, "period": period},
        aquifer={"thickness": 6.25},
        well={"radius": 0.076},
        observations=[{"name": "101D", "distance": 6, "screen": [3.25, 6.25], "times": times}],
        **keys,
    )
    return wp.synthesize(
        test,
        noise="correlated",
        seed=1,
        T=4.61e-4,
        S=3.95e-3,
        Kz=7.38e-6,
        Sy=2.23e-3,
        epsilon=0.01,
        sigma=sigma,
    )[0]


def toml_text(name="example", seed=0, sign=1, count=25, extra=""):
    """A test file in the user's units: m³/d and minutes."""
    readings = series(30, seed=seed)
    return f"""name = "{name}"
[test]
kind = "pumping"
rate = "864 m^3/d"
[aquifer]
thickness = "10 m"
[[observations]]
name = "P30"
distance = "30 m"
time_unit = "min"
times = {(readings["times"][:count] / 60).tolist()}
values = {(sign * readings["values"][:count]).tolist()}
{extra}
"""
