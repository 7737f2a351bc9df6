"""Lin et al. (2017), figures 2, 3 and 8: a constant-head test with unsaturated flow and a lower layer.

Values are those of the paper's table 2. It gives no well radius for figures 2 and 3, so we take the 1 mm of
its figure 4. Where it says two curves match, we ask for 1 %.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from common import Claim, main, panels

import wellposed as wp

VALUES = {"Kr": 1e-5, "Kz": 5e-6, "Ss": 1e-5, "Sy": 0.1, "alpha": 0.15, "skin": 0.1}
VALUES |= {"Kr_lower": 1e-7, "Kz_lower": 5e-8, "Ss_lower": 1e-5}
HEAD = {"kind": "constant-head", "drawdown": 1.5}


def predictor(
    model: str,
    observations: list[dict[str, Any]],
    test: dict[str, Any] = HEAD,
    radius: float = 0.001,
    thickness: float = 10,
    above: float = 5,
    base: float = 2,
) -> wp.Predictor:
    """The screen runs from the water table to `base` metres above the bottom."""
    built = wp.build_test(
        test=test,
        aquifer={"thickness": thickness, "unsaturated_thickness": above, "lower_thickness": 5},
        well={"radius": radius, "screen": [0, thickness - base]},
        parameters=VALUES,
        observations=observations,
    )
    return wp.predictor(built, model)


def equivalence(out: Path) -> Iterator[Claim]:
    """Figure 2: drawdown over flow against the constant-rate solution, 1 m away at mid-depth."""
    times, Sy = 5 * np.logspace(-1, 4.5, 45), np.array([0, 0.01, 0.1, 0.2, 0.3])
    point = {"distance": 1, "depth": 5, "times": times}
    both = predictor("unsaturated", [point, {"quantity": "rate", "times": times}], above=np.inf)(Sy=Sy)
    held = np.divide(*np.hsplit(both, 2))
    pumped = predictor("unsaturated", [point], {"kind": "pumping", "rate": 1}, radius=0, above=np.inf)(Sy=Sy)
    error, criterion = held / pumped - 1, 5 * VALUES["Ss"] / VALUES["Kr"]

    title = "Lin et al. (2017), figure 2: constant head (lines) and constant rate (dots)"
    figure, (left, right) = panels(1, 2, title)
    for index, value in enumerate(Sy):
        left.semilogx(times, held[index], color=f"C{index}", label=f"Sy = {value:g}")
        left.plot(times[::2], pumped[index, ::2], "o", color=f"C{index}")
        right.semilogx(times, 100 * error[index])
    right.axvline(criterion, color="k", ls=":", label="t = 5 Ss r² / Kr")
    left.set(xlabel="time (s)", ylabel="drawdown / flow (s/m²)")
    right.set(xlabel="time (s)", ylabel="difference (%)")
    left.legend()
    right.legend()
    figure.savefig(out / "figure2.png")

    worst = abs(error).max(axis=0)
    after = worst[times >= 0.999 * criterion].max()
    yield Claim(
        "Constant head as constant rate",
        "drawdown over flow matches once t ≥ 5 Ss r² / Kr",
        f"within {after:.1%} from then, and 1 % from {times[worst < 0.01][0] / criterion:.0f} times later",
        after < 0.01,
        "The flow is still falling, and the drawdown remembers the higher flow before.",
    )


def sensitivity(out: Path) -> Iterator[Claim]:
    """Figure 3: P dQ/dP, here over Q."""
    minutes = np.logspace(-2, 3, 41)
    model, flow = "unsaturated+lower-layer+skin", [{"quantity": "rate", "times": 60 * minutes}]
    predict = predictor(model, flow)
    changes = predict.sensitivities(unsaturated_thickness=5, lower_thickness=5)
    # As in the paper, the screen lengthens with the aquifer.
    changes["thickness"] = (predictor(model, flow, thickness=10.01)()[0] - predict()[0]) / 1e-3
    changes = {name: change / predict()[0] for name, change in changes.items()}
    aquifer = ["thickness", "Kr", "Kz", "Ss", "skin"]
    others = ["Sy", "alpha", "unsaturated_thickness", "Kr_lower", "Kz_lower", "Ss_lower", "lower_thickness"]

    figure, axes = panels(1, 2, "Lin et al. (2017), figure 3: sensitivity of the flow")
    for axis, names in zip(axes, (aquifer, others), strict=True):
        for name in names:
            axis.semilogx(minutes, changes[name], label=name)
        axis.set(xlabel="time (min)", ylabel="(P / Q) dQ/dP")
        axis.legend()
    figure.savefig(out / "figure3.png")

    peaks = {name: abs(changes[name]).max() for name in aquifer + others}
    for topic, says, names, expected in (
        ("Largest sensitivities", "thickness and Kr", peaks, ["thickness", "Kr"]),
        ("Largest outside the aquifer", "Sy", others, ["Sy"]),
    ):
        ranked = sorted(names, key=peaks.get, reverse=True)[:3]
        found = ", ".join(f"{name} {peaks[name]:.2g}" for name in ranked)
        yield Claim(topic, says, found, set(ranked[: len(expected)]) == set(expected))
    Ss, Kz = (minutes[changes[name].argmax()] for name in ("Ss", "Kz"))
    yield Claim(
        "When Ss and Kz act",
        "Ss from 0.01 to 10 min, Kz from 0.1 to 1000 min",
        f"most strongly at {Ss:.2g} and {Kz:.2g} min",
        0.01 <= Ss <= 10 and max(Ss, 0.1) < Kz < 1000,
    )


def validation(out: Path) -> Iterator[Claim]:
    """Figure 8, the analytical curves. The paper's FEMWATER results are not in its text."""
    minutes, places = np.logspace(-2, 4, 49), [(5, 5), (10, 5), (5, -2), (10, -2)]
    points = [{"distance": r, "depth": depth, "times": 60 * minutes} for r, depth in places]
    predict = predictor("unsaturated", points, HEAD | {"drawdown": 1}, radius=0.01, base=0)
    curves = predict(Sy=0.2, alpha=[0.2, 5]).reshape(2, len(places), -1)
    figure, axes = panels(1, 2, "Lin et al. (2017), figure 8: analytical drawdown", sharey=True)
    for axis, alpha, drawdowns in zip(axes, (0.2, 5), curves, strict=True):
        for (r, depth), values in zip(places, drawdowns, strict=True):
            style = "C0" if r == 5 else "C1"
            axis.semilogx(
                minutes, values, style + ("-" if depth > 0 else ":"), label=f"r = {r} m, z = {10 - depth} m"
            )
        axis.set(title=f"α = {alpha} 1/m", xlabel="time (min)", ylabel="drawdown (m)")
    axes[0].legend()
    figure.savefig(out / "figure8.png")
    yield Claim(
        "Drawdown in figure 8",
        "within 0.05 m of FEMWATER in the unsaturated zone",
        "{:.3f} and {:.3f} m there, for α = 0.2 and 5, at r = 5 m after a week".format(*curves[:, 2, -1]),
        None,
        "We have no FEMWATER results.",
    )


def run(out: Path, quick: bool = False) -> list[Claim]:
    return [*equivalence(out), *sensitivity(out), *validation(out)]


if __name__ == "__main__":
    main(run)
