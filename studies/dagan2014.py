"""Dagan and Rabinovich (2014), figures 2 and 3: a pulsating point source under a water table.

The source and the points observed lie at unit depth in an endless aquifer. The scaled frequency is
ω̃ = ω Sy depth / Kz, and μ = Ss depth / Sy. An approximation is valid where its amplitude is within 3 %.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from common import Claim, main, panels
from matplotlib.patches import Patch
from numpy.typing import ArrayLike
from scipy.integrate import quad
from scipy.special import j0

import wellposed as wp

DISTANCES, SY, TOLERANCE = (0.2, 1, 5), 0.1, 0.03
COMMON = (1e-5, 1e-3)  # the paper's "more common values" of μ


def green(
    model: str,
    frequency: ArrayLike,
    mu: ArrayLike,
    distances: Sequence[float] | np.ndarray = DISTANCES,
    depth: float = 1,
    screen: Sequence[float] = (1, 1),
    thickness: float = np.inf,
) -> np.ndarray:
    """Minus the paper's G, as (*frequency.shape, distance). With ω = 1, the conductivity sets ω̃."""
    test = wp.build_test(
        test={"kind": "oscillatory", "amplitude": 1, "period": 2 * np.pi},
        aquifer={"thickness": thickness},
        well={"screen": list(screen)},
        observations=[{"distance": distance, "depth": depth, "times": [1]} for distance in distances],
    )
    K = SY / np.ravel(frequency)
    values = {"Kr": K, "Kz": K, "Ss": SY * np.ravel(mu)}
    if "Sy" in wp.explore(test, model).unknowns:
        values["Sy"] = SY
    amplitude, lag = wp.predictor(test, model).amplitude_and_phase(**values)
    return (K[:, None] * amplitude * np.exp(-1j * lag)).reshape(*np.shape(frequency), -1)


def source_and_image(frequency: np.ndarray, mu: np.ndarray, decay: bool = True) -> np.ndarray:
    """Equations 11 and 12 with g = 0. Equation 21 prints them without the decay."""
    alpha, direct = np.sqrt(frequency * mu / 2)[..., None], np.array(DISTANCES)
    source, image = (
        np.exp(-(decay + 1j) * alpha * r) / (4 * np.pi * r) for r in (direct, np.hypot(direct, 2))
    )
    return source - image


def equation_25(
    distance: float,
    z: float,
    bottom: float,
    thickness: float,
    frequency: float,
    mu: float,
    restore_beta: bool,
) -> complex:
    """Minus g, for a screen of unit length that ends at the depth `bottom`."""

    def integrand(k: float) -> complex:
        beta = np.sqrt(k**2 + 1j * frequency * mu)
        A, B, echo = 1j * frequency + beta, 1j * frequency - beta, np.exp(-2 * beta * thickness)
        rate = beta if restore_beta else 1
        screen = (np.exp(rate * (1 - bottom)) - np.exp(-rate * bottom)) / A
        base = echo * (B * np.exp(beta * z) - A * np.exp(-beta * z)) / (A + B * echo)
        base *= screen + (np.cosh(beta * bottom) - np.cosh(beta * (bottom - 1))) / beta
        return (np.exp(beta * z) * screen - base) / (2 * np.pi * beta) * k * j0(k * distance)

    return quad(integrand, 0, 30, complex_func=True, limit=200)[0]


def listed(values: np.ndarray, style: str) -> str:
    return ", ".join(format(value, style) for value in values) + " at R = 0.2, 1, 5"


def zones(out: Path, frequency: np.ndarray, mu: np.ndarray, exact: np.ndarray) -> Iterator[Claim]:
    """Figure 2."""
    simpler = {
        "fixed head at the top": green("fixed-head", frequency, mu),
        "confined": green("confined", frequency, mu),
        "rigid (Ss = 0)": green("instantaneous", frequency, 0 * mu),
    }
    ratios = [abs(values / exact) for values in simpler.values()]
    fixed, confined, rigid = (abs(ratio - 1) for ratio in ratios)
    title = "Dagan and Rabinovich (2014), figure 2: where each approximation's amplitude is within 3 %"
    figure, axes = panels(1, 3, title, sharey=True)
    styles = [("C2", ""), ("C1", ""), ("C0", "//")]
    for index, axis in enumerate(axes):
        for ratio, (colour, hatch) in zip(ratios, styles, strict=True):
            zone = frequency, mu, ratio[..., index], [1 - TOLERANCE, 1 + TOLERANCE]
            fill = {"colors": "none", "hatches": [hatch]} if hatch else {"colors": colour, "alpha": 0.35}
            axis.contourf(*zone, **fill).set_edgecolor(colour)
            axis.contour(*zone, colors=colour, linewidths=1)
        axis.set(xscale="log", yscale="log", xlabel="scaled frequency", title=f"R = {DISTANCES[index]}")
        axis.grid(False)
    axes[0].set_ylabel("μ")
    keys = [Patch(fc="none" if hatch else (c, 0.35), ec=c, hatch=hatch) for c, hatch in styles]
    figure.legend(keys, simpler, loc="outside lower center", ncols=3)
    figure.savefig(out / "figure2.png")

    def edge(errors: np.ndarray) -> Iterator[float]:
        """The lowest ω̃ at which each distance's error crosses 3 %."""
        for level in np.log(np.maximum(errors.T, 1e-9) / TOLERANCE):
            i = np.flatnonzero(np.diff(level > 0))[0]
            yield frequency[0, i] * (frequency[0, 1] / frequency[0, 0]) ** (
                level[i] / (level[i] - level[i + 1])
            )

    most, least, below = (np.array([*edge(errors)]) for errors in (fixed[0], fixed[-1], confined[0]))
    common = mu <= COMMON[1] * 1.001
    yield Claim(
        "Fixed head",
        "valid for ω̃ > 1, 4, 6 at R = 0.2, 1, 5",
        f"ω̃ > {listed(most, '.1f')} for μ = 1e-5, falling to "
        + ", ".join(f"{x:.1f}" for x in least)
        + " for 0.1",
        ((least.round() <= (1, 4, 6)) & (most.round() >= (1, 4, 6))).all(),
        "The paper gives one digit for an edge that moves with μ.",
    )
    yield Claim(
        "Confined",
        "may apply at very low ω̃, for R = 0.2 and 1 only",
        "ω̃ < " + listed(below, ".2g"),
        0.1 > below[0] > below[1] > below[2],
    )
    low = common & (frequency <= 10)
    yield Claim(
        "Rigid",
        "valid except at high ω̃ and μ",
        f"within {rigid[low].max():.1%} for ω̃ ≤ 10 and μ ≤ 1e-3; off by {rigid[common][:, 1].max():.0%} "
        "at R = 1, ω̃ = 1e3, μ = 1e-3",
        rigid[low].max() < TOLERANCE < rigid[common][:, 1].max(),
    )
    both = (fixed < TOLERANCE) & (confined < TOLERANCE)
    yield Claim(
        "The top does not matter",
        "at high ω̃ and μ, for R = 0.2 and 1",
        f"fixed head and confined are within {max(fixed[-1, -1, :2].max(), confined[-1, -1, :2].max()):.2%} "
        "at ω̃ = 1e3, μ = 0.1",
        both[-1, -1, :2].all(),
    )


def phase(out: Path, frequency: np.ndarray, mu: np.ndarray, exact: np.ndarray) -> Iterator[Claim]:
    """Figure 3, as the lag of drawdown behind the rate."""
    rows = mu[:, 0] <= COMMON[1] * 1.001
    frequency, mu, exact = frequency[rows], mu[rows], exact[rows]
    lag = -np.unwrap(np.angle(exact), axis=1) / np.pi
    figure, axes = panels(1, 3, "Dagan and Rabinovich (2014), figure 3: phase lag / π", sharey=True)
    for index, axis in enumerate(axes):
        figure.colorbar(axis.contourf(frequency, mu, lag[..., index], 10, cmap="Blues"))
        axis.set(xscale="log", yscale="log", xlabel="scaled frequency", title=f"R = {DISTANCES[index]}")
        axis.grid(False)
    axes[0].set_ylabel("μ")
    figure.savefig(out / "figure3.png")

    typical, largest = np.median(lag, axis=(0, 1)), lag.max(axis=(0, 1))
    yield Claim(
        "Phase",
        "small against π at R = 0.2 and 1, larger at R = 5",
        "median lag / π of " + listed(typical, ".3f"),
        typical[:2].max() < min(0.1, typical[2]),
    )
    yield Claim(
        "Largest phase",
        "at high ω̃ and μ",
        "lag / π of " + listed(lag[-1, -1], ".2f") + ", at ω̃ = 1e3, μ = 1e-3",
        np.array_equal(largest, lag[-1, -1]),
        "The water table makes a second, lower peak near ω̃ = 0.5.",
    )


def equations(frequency: np.ndarray, mu: np.ndarray, exact: np.ndarray) -> Iterator[Claim]:
    """The printed formulas against the full solution, at the common values of μ."""
    common = mu <= COMMON[1] * 1.001
    frequency, mu, exact = frequency[common], mu[common], exact[common]
    g = green("instantaneous", frequency, 0 * mu) - source_and_image(frequency, 0 * mu)
    for number, decay, says, why in (
        (20, True, "g may be taken as in a rigid aquifer", ""),
        (21, False, "the same, in real and imaginary parts", "It drops the factors exp(-αr) of equation 11."),
    ):
        error = abs(abs((source_and_image(frequency, mu, decay) + g) / exact) - 1).max(axis=0)
        yield Claim(
            f"Equation {number}", says, "errors up to " + listed(error, ".1%"), error.max() < TOLERANCE, why
        )

    well = {"distances": [1], "depth": 1.5, "screen": (1, 2)}
    whole = green("instantaneous", 1, 1e-3, **well, thickness=4).item()
    images = green("fixed-head", 1, 1e-3, **well).item()
    printed, mended = (
        abs((images + equation_25(1, -1.5, 2, 4, 1, 1e-3, b)) / whole - 1) for b in (False, True)
    )
    yield Claim(
        "Equation 25",
        "exact for a finite screen and thickness",
        f"off by {printed:.1%} as printed, and by {mended:.0e} mended",
        printed < 1e-4,
        "Two exponents lack β. Tried at R = 1, ω̃ = 1, for a screen from 1 to 2 in a thickness of 4.",
    )


def run(out: Path, quick: bool = False) -> list[Claim]:
    per_decade = 8 if quick else 24
    frequency, mu = np.meshgrid(
        np.logspace(-3, 3, 6 * per_decade + 1), np.logspace(-5, -1, 2 * per_decade + 1)
    )
    grid = frequency, mu, green("instantaneous", frequency, mu)
    return [*zones(out, *grid), *phase(out, *grid), *equations(*grid)]


if __name__ == "__main__":
    main(run)
