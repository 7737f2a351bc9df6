"""Lin et al. (2017), figures 4 to 7: when the unsaturated zone and the lower layer matter to the flow.

The layout is that of figure 4, over one day. α_D = α b, ζu = b_u / b, ζ' = b' / b, κz' = Kz_lower / Kz and
τ = Kr t / (Ss b²). An effect is negligible if it changes the flow by under 1 % at every time.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from common import Claim, main, panels

import wellposed as wp

K, SS, THICKNESS, HELD = 1e-5, 1e-5, 10.0, 1.5
TAU, SECONDS = np.geomspace(0.01, 864, 60), SS * THICKNESS**2 / K
FULL = "unsaturated+lower-layer"


def simulated(
    observations: list[dict[str, Any]],
    model: str = FULL,
    alpha_D: float = 10,
    zeta_u: float = 1,
    zeta_lower: float = 1,
    kappa: float = 0.1,
) -> np.ndarray:
    test = wp.build_test(
        test={"kind": "constant-head", "drawdown": HELD},
        aquifer={
            "thickness": THICKNESS,
            "unsaturated_thickness": zeta_u * THICKNESS,
            "lower_thickness": zeta_lower * THICKNESS,
        },
        well={"radius": 1e-4 * THICKNESS},
        observations=observations,
    )
    outside = {"Sy": 0.01, "alpha": alpha_D / THICKNESS}
    outside |= {"Kr_lower": 0.1 * K, "Kz_lower": kappa * K, "Ss_lower": SS}
    unknowns = wp.explore(test, model).unknowns
    used = {name: value for name, value in outside.items() if name in unknowns}
    return wp.predictor(test, model)(Kr=K, Kz=K, Ss=SS, **used)[0]


def flow(model: str = FULL, **groups: float) -> np.ndarray:
    rate = simulated([{"quantity": "rate", "times": TAU * SECONDS}], model, **groups)
    return rate / (2 * np.pi * K * THICKNESS * HELD)


def negligible(topic: str, says: str, values: np.ndarray, reference: np.ndarray, why: str = "") -> Claim:
    change = abs(values / reference - 1).max()
    return Claim(topic, says, f"the flow differs by up to {change:.2%}", change < 0.01, why)


def contours(out: Path, quick: bool) -> Iterator[Claim]:
    """Figure 4. At α_D = 100 the unsaturated zone conducts nothing above 0.25 b."""
    rho = np.geomspace(0.01, 2, 6 if quick else 20)
    zeta, taus = np.linspace(-1, 1.25, 10 if quick else 37), np.array([10, 50, 100])
    points = [
        {"distance": r * THICKNESS, "depth": (1 - z) * THICKNESS, "times": taus * SECONDS}
        for z in zeta
        for r in rho
    ]
    title = "Lin et al. (2017), figure 4: drawdown over that in the well"
    figure, axes = panels(3, 3, title, sharex=True, sharey=True)
    near = []
    for row, alpha_D in zip(axes, (1, 10, 100), strict=True):
        field = simulated(points, alpha_D=alpha_D).reshape(len(zeta), len(rho), -1) / HELD
        near.append(np.interp(0.5, zeta, field[:, 0, 0]))
        for index, axis in enumerate(row):
            filled = axis.contourf(
                rho, zeta, field[..., index], np.linspace(0, 0.55, 12), cmap="Blues", extend="min"
            )
            axis.hlines([0, 1], rho[0], rho[-1], color="k", lw=0.6)
            axis.set(
                xscale="log", title=f"α b = {alpha_D}, τ = {taus[index]}", xlabel="r / b", ylabel="z / b"
            )
            axis.label_outer()
    figure.colorbar(filled, ax=axes, shrink=0.5)
    figure.savefig(out / "figure4.png")
    yield Claim(
        "Drawdown near the well",
        "larger for a smaller α_D",
        "{:.3f}, {:.3f}, {:.3f} for α_D = 1, 10, 100, at r = 0.01 b and τ = 10".format(*near),
        near[0] > near[1] > near[2],
    )


def thresholds(out: Path) -> Iterator[Claim]:
    """Figures 5 to 7."""
    instant, endless, sealed = flow("instantaneous+lower-layer"), flow(zeta_u=np.inf), flow("unsaturated")
    confined = flow("confined+lower-layer")
    alpha = {value: flow(alpha_D=value) for value in (1, 10, 100, 1000)}
    zeta = {0: confined} | {value: flow(zeta_u=value) for value in (0.001, 0.01, 0.1, 0.5)}
    kappa = {value: flow(kappa=value) for value in (0.01, 0.1, 0.5, 1)}

    figure, axes = panels(2, 3, "Lin et al. (2017), figures 5 to 7: flow from the well", sharex=True)
    columns = [
        ("α b", alpha, "instantaneous", instant),
        ("ζu", zeta, "endless zone", endless),
        ("κz'", kappa, "no lower layer", sealed),
    ]
    for (top, bottom), (symbol, curves, name, reference) in zip(axes.T, columns, strict=True):
        for value, curve in curves.items():
            top.semilogx(TAU, curve, label=f"{symbol} = {value:g}")
            bottom.plot(TAU, 100 * (curve / reference - 1))
        top.plot(TAU, reference, "k--", label=name)
        top.set_ylabel("dimensionless flow")
        top.legend()
        bottom.axhspan(-1, 1, color="0.85", zorder=0)
        bottom.set(xlabel="τ", ylabel=f"difference from {name} (%)")
    figure.savefig(out / "figures5-7.png")

    pairs = [alpha[small] - alpha[large] for small, large in ((10, 100), (1, 100), (1, 10))]
    crossings = [np.interp(0, gap[TAU > 5], TAU[TAU > 5]) for gap in pairs]
    yield Claim(
        "Crossing in figure 5",
        "a larger α_D gives more flow until τ = 40",
        "until τ = {:.0f} (α_D = 100 against 10), {:.0f} (100, 1) and {:.0f} (10, 1)".format(*crossings),
        min(crossings) < 40 < max(crossings) and all(gap[0] < 0 < gap[-1] for gap in pairs),
        "The curves do not all cross at one time.",
    )
    yield negligible("α_D = 100", "as instantaneous drainage", alpha[100], instant)
    yield negligible("ζu = 0.5", "as an endless zone (conclusions)", zeta[0.5], endless)
    yield negligible("ζu = 1", "as an endless zone (abstract)", flow(), endless)
    yield negligible(
        "ζu = 0.5 at α_D = 1",
        "as an endless zone; no α_D is named",
        flow(zeta_u=0.5, alpha_D=1),
        flow(zeta_u=np.inf, alpha_D=1),
        "The zone ends in effect at a height of a few 1 / α, so α b_u decides, not ζu.",
    )
    thin = abs(zeta[0.001] / confined - 1).max()
    yield Claim("ζu = 0.001", "still not as confined", f"the flow differs by up to {thin:.2%}", thin > 0.01)
    yield negligible("κz' = 0.01", "no leakage (conclusions)", kappa[0.01], sealed)
    yield negligible(
        "κz' = 0.1",
        "no leakage (abstract)",
        kappa[0.1],
        sealed,
        "The conclusions' 0.01 is the one that holds.",
    )
    for thickness, ratio in (0.01, 0.5), (0.1, 0.1):
        topic = f"ζ' = {thickness} at κz' = {ratio}"
        yield negligible(topic, "no leakage", flow(zeta_lower=thickness, kappa=ratio), sealed)


def run(out: Path, quick: bool = False) -> list[Claim]:
    return [*contours(out, quick), *thresholds(out)]


if __name__ == "__main__":
    main(run)
