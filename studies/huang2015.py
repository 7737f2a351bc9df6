"""Huang et al. (2015), figures 2 and 3: the moving radius of influence against the exact two-zone solution.

Distances are in well radii, times are Kr t / (Ss rw²) and drawdowns are 2π T s / Q. γ = Kr / Kr_skin and
α = Kz rw² / (Kr b²). The skin zone has the aquifer's Ss. Curves agree if they are within 1 %.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from common import Claim, main, panels

import wellposed as wp

MODELS = ("confined+skin-zone", "confined+approximate")
GAMMAS = (0.1, 1, 10)


def drawdown(
    model: str,
    distances: Sequence[float] | np.ndarray,
    times: Sequence[float] | np.ndarray,
    gamma: float = 0.1,
    alpha: float = 1e-7,
    screen: Sequence[float] = (0.4, 0.6),
    depth: float = 0.5,
) -> np.ndarray:
    """With a unit radius, thickness, Kr and Ss, and a rate of 2π, SI values are the dimensionless ones."""
    test = wp.build_test(
        test={"kind": "pumping", "rate": 2 * np.pi},
        aquifer={"thickness": 1},
        well={"radius": 1, "screen": list(screen)},
        observations=[{"distance": r, "depth": depth, "times": times} for r in distances],
    )
    skin = {"r_skin": 5, "Kr_skin": 1 / gamma, "Kz_skin": alpha / gamma, "Ss_skin": 1}
    return wp.predictor(test, model)(Kr=1, Ss=1, Kz=alpha, **skin)[0]


def accuracy(out: Path) -> Iterator[Claim]:
    """Figure 2, and the error beneath it."""
    reach = 1 + np.sqrt(np.pi * 3e6 / 1.4)
    distances = np.union1d(np.geomspace(1, reach, 32), [5])
    times = np.union1d(np.geomspace(10, 1e7, 49), [160, 162, 600])
    # Each is (model, γ, point).
    profiles = np.array([[drawdown(m, distances, [3e6], g) for g in GAMMAS] for m in MODELS])
    series = np.array([[drawdown(m, [20], times, g) for g in GAMMAS] for m in MODELS])
    in_space, in_time = profiles[1] / profiles[0] - 1, series[1] / series[0] - 1

    title = "Huang et al. (2015), figure 2: exact (lines) and approximate (dots)"
    figure, axes = panels(2, 2, title, sharex="col")
    for (top, bottom), x, curves, errors in zip(
        axes.T, (distances, times), (profiles, series), (in_space, in_time), strict=True
    ):
        for index, gamma in enumerate(GAMMAS):
            top.semilogx(x, curves[0, index], color=f"C{index}", label=f"γ = {gamma}")
            top.plot(x[::2], curves[1, index, ::2], "o", color=f"C{index}")
            bottom.plot(x, 100 * errors[index], color=f"C{index}")
        top.set_ylabel("dimensionless drawdown")
        bottom.set(ylim=(-20, 2), ylabel="error of the approximation (%)")
    axes[0, 0].set_title("At dimensionless time 3e6")
    axes[0, 1].set_title("At 20 well radii")
    axes[1, 0].set_xlabel("distance / well radius")
    axes[1, 1].set_xlabel("dimensionless time")
    axes[0, 0].legend()
    figure.savefig(out / "figure2.png")

    cooper_jacob = np.pi / (4 * np.exp(-np.euler_gamma))
    yield Claim(
        "The constant in R(t)",
        "1.4, by trial and error",
        f"{cooper_jacob:.4f}, which makes ln(R / r) the Cooper-Jacob line",
        abs(cooper_jacob - 1.4) < 0.05,
    )
    arrival = times[series[1, 0] > 0][0]
    yield Claim(
        "Arrival at 20 radii", "at time 160", f"zero at 160, positive at {arrival:.0f}", arrival == 162
    )
    gap = (abs(profiles[1] - profiles[0]).max(axis=1) / profiles[0, :, 0]).max()
    good = np.interp(0.01, abs(in_space).max(axis=0)[distances > 50], distances[distances > 50]) / reach
    yield Claim(
        "Profile",
        "agrees very well within R(t)",
        f"within {gap:.1%} of the well's drawdown; within 1 % of the local drawdown out to {good:.2f} R",
        abs(in_space).max() < 0.01,
        "The approximation falls to zero at R, where the true drawdown does not.",
    )
    at_600, settled = in_time[:, times == 600].ravel(), times[abs(in_time).max(axis=0) < 0.01][0]
    yield Claim(
        "Early error",
        "ends at time 600",
        f"{-at_600.min():.1%} too low at 600, and within 1 % by {round(settled, -2):.0f}",
        settled <= 600,
        "Like the Cooper-Jacob line, it needs a time of several r².",
    )
    late = abs(in_time[:, times >= 1e4]).max()
    yield Claim("Late error", "a good match", f"within {late:.2%} from time 1e4", late < 0.01)
    yield Claim(
        "What the error depends on",
        "time and distance alone",
        ", ".join(f"{error:.1%}" for error in at_600) + " at time 600, for γ = 0.1, 1, 10",
        np.ptp(at_600) < 0.01,
        "The approximation has no storage in the skin zone, so it misses that zone's delay.",
    )
    outside = profiles[0][:, distances >= 5]
    spread = (np.ptp(outside, axis=0) / outside[1]).max()
    yield Claim("Outside the skin zone", "γ makes no difference", f"within {spread:.2%}", spread < 0.01)
    face = profiles[0, :, 0]
    yield Claim(
        "Sign of the skin",
        "γ = 0.1 is a positive skin",
        "drawdown at the well is " + ", ".join(f"{value:.1f}" for value in face) + " for γ = 0.1, 1, 10",
        face[0] > face[1],
        "γ = Kr / Kr_skin, so a damaged zone has γ > 1. The equations are right; the text swaps the names.",
    )


def vertical_flow(out: Path) -> Iterator[Claim]:
    """Figure 3 at ten well radii, and the criterion α r² ≥ 1 for other screens and depths."""
    times, alphas = np.geomspace(10, 1e7, 25), np.logspace(-6, -1, 11)
    figure, (left, right) = panels(1, 2, "Huang et al. (2015), figure 3: vertical flow at ten well radii")
    for index, alpha in enumerate(alphas[:-1:2]):
        exact, approximate = (drawdown(model, [10], times, alpha=alpha) for model in MODELS)
        left.semilogx(times, exact, color=f"C{index}", label=f"α r² = {100 * alpha:g}")
        left.plot(times[::2], approximate[::2], "o", color=f"C{index}")
    left.plot(times, drawdown(MODELS[0], [10], times, screen=(0, 1)), "k--", label="full screen")
    left.set(
        xlabel="dimensionless time", ylabel="dimensionless drawdown", title="Exact, and approximate (dots)"
    )
    layouts = {
        "the paper's layout": {},
        "screen and point at the top": {"screen": (0, 0.2), "depth": 0},
        "screen at the top, point at the base": {"screen": (0, 0.2), "depth": 1},
    }
    radial = drawdown(MODELS[0], [10], [1e6], screen=(0, 1))
    excess = (
        np.array(
            [
                [drawdown(MODELS[0], [10], [1e6], alpha=a, **layout) for a in alphas]
                for layout in layouts.values()
            ]
        )[..., 0]
        / radial
        - 1
    )
    for name, values in zip(layouts, excess, strict=True):
        right.semilogx(100 * alphas, 100 * values, "o-", label=name)
    right.set(xlabel="α r²", ylabel="excess over a full screen (%)", title="Exact, at time 1e6")
    left.legend()
    right.legend()
    figure.savefig(out / "figure3.png")

    worst = abs(excess[:, 100 * alphas > 0.99]).max(axis=1)
    yield Claim(
        "Vertical flow",
        "negligible when α r² ≥ 1",
        f"within {worst[0]:.2%} in the paper's layout, and {worst.max():.2%} with the screen at the top",
        worst.max() < 0.01,
    )
    yield Claim(
        "Neglecting vertical flow",
        "underestimates drawdown when α r² < 1",
        f"at α r² = 0.01 the true drawdown differs by {excess[0, 4]:+.0%} level with the screen, "
        f"and by {excess[2, 4]:+.0%} far below it",
        (excess[:, 4] > 0).all(),
        "It is so level with the screen only: a partial screen leaves the mean over depth as it was.",
    )


def run(out: Path, quick: bool = False) -> list[Claim]:
    return [*accuracy(out), *vertical_flow(out)]


if __name__ == "__main__":
    main(run)
