"""One prediction against TTim and AnaFlow, on one thread, with each side's error.

wellposed is timed through `wp.predictor` on a batch of 64 parameter sets. The peers take one set at a time,
and TTim builds and solves its model for each, as it must under a sampler.
"""

import runpy
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import exp1
from threadpoolctl import threadpool_limits
from timing import best_seconds

import wellposed as wp
from wellposed.forward.arrays import Floats
from wellposed.forward.compiled import using_threads

BATCH, LAYERS = 64, 80
TIMES = np.geomspace(10.0, 1e5, 40)
CHECKED = slice(None, None, 3)
RATE, THICKNESS, RADIUS = 1e-3, 10.0, 0.1
KR, KZ, SS, SY, SKIN = 1e-4, 1e-5, 1e-5, 0.1, 2.0
SCREEN = (6.0, 10.0)
SCREENED = {5.0: (1.0, 3.0), 15.0: (7.0, 9.0)}
DISTANCES = np.array([10.0, 30.0])


def _test(model: str, well: dict[str, Any], places: list[dict[str, Any]]) -> wp.WellTest:
    return wp.build_test(
        model=model,
        test={"kind": "pumping", "rate": RATE},
        aquifer={"thickness": THICKNESS},
        well=well,
        observations=[{"name": f"P{n}", "times": TIMES.tolist(), **place} for n, place in enumerate(places)],
    )


def _by_elements(test: wp.WellTest) -> Floats:
    """The finite-element solution that the test suite checks against, at every third time."""
    solver = runpy.run_path(str(Path(__file__).parents[1] / "tests" / "forward" / "independent.py"))[
        "Solution"
    ]
    solution = solver(test.setup, test.model, {"Kr": KR, "Kz": KZ, "Ss": SS, "Sy": SY, "skin": SKIN})
    return np.array([solution.at(t) for t in TIMES[CHECKED]]).T


def _ttim_unconfined() -> Floats:
    """Equal layers under a thin one that holds the specific yield, with a uniform flux along the screen."""
    import ttim  # type: ignore[import-untyped]

    step = THICKNESS / LAYERS

    def layers(screen: tuple[float, float]) -> list[int]:
        return list(range(1 + round(screen[0] / step), 1 + round(screen[1] / step)))

    levels = np.append(1e-4, -step * np.arange(LAYERS + 1))
    model = ttim.Model3D(
        KR, levels, [SY] + [SS] * LAYERS, KZ / KR, phreatictop=True, tmin=TIMES[0], tmax=TIMES[-1]
    )
    pumped = layers(SCREEN)
    ttim.DischargeWell(model, tsandQ=[(0, RATE / len(pumped))], rw=RADIUS, layers=pumped)
    model.solve(silent=True)
    return -np.array([model.head(r, 0, TIMES, layers(screen)).mean(axis=0) for r, screen in SCREENED.items()])


def _ttim_storage_and_skin() -> Floats:
    import ttim

    model = ttim.ModelMaq(KR, [0, -THICKNESS], Saq=SS, tmin=TIMES[0], tmax=TIMES[-1])
    well = ttim.Well(model, rw=RADIUS, rc=RADIUS, res=SKIN * RADIUS / KR, tsandQ=[(0, RATE)])
    model.solve(silent=True)
    return -np.array([well.headinside(TIMES)[0], model.head(DISTANCES[0], 0, TIMES)[0]])


def _anaflow_theis() -> Floats:
    import anaflow  # type: ignore[import-untyped]

    return np.asarray(anaflow.theis(TIMES, DISTANCES, SS * THICKNESS, KR * THICKNESS, rate=RATE).T)


def _row(
    case: str,
    test: wp.WellTest,
    values: dict[str, float],
    peer: str,
    theirs: Callable[[], Floats],
    exact: Floats,
) -> str:
    def error(readings: Floats) -> float:
        errors = np.abs(readings.reshape(len(exact), -1)[:, CHECKED] - exact).max(axis=1)
        return float((errors / np.abs(exact).max(axis=1)).max())

    # The first set is the one that the peer solves. The others scatter around it as walkers do.
    scatter = np.random.default_rng(0).lognormal(0, 0.2, (len(values), BATCH))
    scatter[:, 0] = 1
    batch = {name: value * row for (name, value), row in zip(values.items(), scatter, strict=True)}
    predict = wp.predictor(test)
    # The sides take turns, so that both meet the same load.
    rounds = [(best_seconds(lambda: predict(**batch), 3) / BATCH, best_seconds(theirs, 1)) for _ in range(3)]
    ours, other = np.min(rounds, axis=0)
    return (
        f"{case:28}{ours * 1e6:9.1f} µs{error(predict(**batch)[0]):9.0e}  {peer:17}"
        f"{other * 1e6:12,.0f} µs{error(theirs()):9.0e}{other / ours:10,.1f}"
    )


def run() -> None:
    """Print the CPU time for each parameter set, the error as a share of the peak, and the ratio."""
    elastic = {"T": KR * THICKNESS, "S": SS * THICKNESS}
    unconfined = _test(
        "instantaneous",
        {"radius": RADIUS, "screen": list(SCREEN)},
        [{"distance": r, "screen": list(screen)} for r, screen in SCREENED.items()],
    )
    stored = _test(
        "confined+skin", {"radius": RADIUS, "casing_radius": RADIUS}, [{}, {"distance": DISTANCES[0]}]
    )
    theis = _test("confined", {"radius": 0.0}, [{"distance": r} for r in DISTANCES])
    well_function = exp1(DISTANCES[:, None] ** 2 * SS / (4 * KR * TIMES[CHECKED]))
    print(f"{'case':28}{'wellposed':>12}{'error':>9}  {'peer':17}{'time':>15}{'error':>9}{'ratio':>10}")
    with threadpool_limits(1), using_threads(1):
        values, exact = {**elastic, "Kz": KZ, "Sy": SY}, _by_elements(unconfined)
        peer = f"TTim, {LAYERS} layers"
        print(_row("unconfined, partly screened", unconfined, values, peer, _ttim_unconfined, exact))
        values, exact = {**elastic, "skin": SKIN}, _by_elements(stored)
        print(_row("confined, storage and skin", stored, values, "TTim", _ttim_storage_and_skin, exact))
        exact = RATE / (4 * np.pi * KR * THICKNESS) * well_function
        print(_row("Theis", theis, elastic, "AnaFlow", _anaflow_theis, exact))


if __name__ == "__main__":
    run()
