"""FSR2: does any structure, with fractured rock and inertia, explain the change with period?

Each structure is fitted by least squares to all the tests of fsr2.py that were driven from A1, which gives
the least misfit that it can have. The flow comes from the pressure in a riser, and is what the fracture
takes. So the casing is made too thin to store water, and +inertia then only divides the flow by 1 - ω² L / g:
the error of a transducer under a column of length L.

The errors of measurement are mostly under 1 %, and inertia finds a column of 12.6 m. The root mean square
misfits in per cent are:

    Structure                      4 to 300 s   20 to 300 s
    confined                       35           21
    leaky, +double-porosity        34           20
    +slab-blocks, +flow-dimension  35           21
    +inertia                       28           21
    leaky+flow-dimension+inertia   19           15
    T and S for each period        22           18
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from common import Claim, main
from fsr2 import SHORTEST_DIFFUSIVE, TESTS, build, measurement_error

import wellposed as wp

NEEDS_FIELD_DATA = True
WELL_RADIUS = 0.05  # Assumed. At these distances it hardly matters.
MODELS = (
    "confined",
    "leaky",
    "confined+inertia",
    "leaky+inertia",
    "confined+double-porosity",
    "confined+slab-blocks",
    "confined+flow-dimension",
    "confined+fixed-head-boundary",
    "confined+double-porosity+inertia",
    "leaky+flow-dimension+inertia",
)


def with_riser(period: int) -> wp.WellTest:
    test = build(period)
    return replace(test, well=replace(test.well, radius=WELL_RADIUS, casing_radius=1e-4))


def fitted(tests: list[wp.WellTest], model: str) -> dict[str, float]:
    """The estimates, and the sums of squares of the misfits and of the readings."""
    result = wp.fit(tests, model, seed=1, lm_only=True)
    seen, curve = (result.tree[group]["value"].values for group in ("observed_data", "least_squares_fit"))
    sums = {"misfit": np.square(seen - curve).sum(), "signal": np.square(seen).sum()}
    return sums | result.summary().least_squares.to_dict()


def compared(topic: str, tests: list[wp.WellTest], models: tuple[str, ...], path: Path) -> Claim:
    table = pd.DataFrame({model: fitted(tests, model) for model in models}).T
    table.loc["a T and S for each period"] = pd.DataFrame(fitted([t], "confined") for t in tests)[
        ["misfit", "signal"]
    ].sum()
    table["misfit"] = np.sqrt(table.misfit / table.pop("signal"))
    table.sort_values("misfit").to_csv(path)
    error = np.median([measurement_error(test) for test in tests])
    return Claim(
        topic,
        "One structure fits every period within the errors",
        "; ".join(f"{model} {share:.1%}" for model, share in table.misfit.sort_values().items()),
        bool(table.misfit[list(models)].min() < 3 * error),
        f"Root mean square misfit over that of the readings. The median error of measurement is {error:.1%}.",
    )


def run(out: Path, quick: bool = False) -> list[Claim]:
    tests = [test for test in map(with_riser, TESTS) if test.well.name == "A1"]
    long, models = (
        [t for t in tests if t.forcing.period >= SHORTEST_DIFFUSIVE],
        MODELS[: 3 if quick else None],
    )
    return [
        compared(f"From {SHORTEST_DIFFUSIVE} s", long, models, out / "long-periods.csv"),
        compared("All periods", tests, models, out / "all-periods.csv"),
    ]


if __name__ == "__main__":
    main(run)
