"""Huang et al. (2019), figures 2 to 6: oscillatory pumping under delayed gravity drainage.

The paper's head is minus our drawdown. Where it calls two curves the same, we ask for 1 %.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from common import Claim, main, panels
from huang2019_equation24 import printed_response
from scipy.integrate import quad
from scipy.special import j0

import wellposed as wp

VALUES = {"Kr": 1e-4, "Kz": 1e-5, "Ss": 1e-5, "Sy": 1e-4, "epsilon": 1e-2}
RATE, PERIOD, THICKNESS, RADIUS, SCREEN = 1e-3, 30.0, 10.0, 0.05, (4.5, 5.5)
UNIT = RATE / (2 * np.pi * (SCREEN[1] - SCREEN[0]) * VALUES["Kr"])  # metres in one dimensionless head
EPSILON_PER_A1 = VALUES["Kz"] / (VALUES["Sy"] * THICKNESS)
TIMES = np.linspace(0.01, 2, 200) * PERIOD


def predictor(
    model: str,
    distances: float | np.ndarray,
    depth: float,
    times: Sequence[float] | np.ndarray = TIMES,
    radius: float = RADIUS,
    screen: Sequence[float] = SCREEN,
    period: float = PERIOD,
) -> wp.Predictor:
    test = wp.build_test(
        test={"kind": "oscillatory", "amplitude": RATE, "period": period},
        aquifer={"thickness": THICKNESS},
        well={"radius": radius, "screen": list(screen)},
        parameters=VALUES,
        observations=[{"distance": r, "depth": depth, "times": times} for r in np.atleast_1d(distances)],
    )
    return wp.predictor(test, model)


def water_table_by_quadrature() -> float:
    """The amplitude above a line source under instantaneous drainage, by Hankel transform alone."""
    Kr, Kz, omega, (low, high) = VALUES["Kr"], VALUES["Kz"], 2 * np.pi / PERIOD, SCREEN

    def integrand(k: float) -> complex:
        eta = np.sqrt((Kr * k**2 + 1j * omega * VALUES["Ss"]) / Kz)
        source = (np.sinh(eta * (THICKNESS - low)) - np.sinh(eta * (THICKNESS - high))) / (eta * (high - low))
        top = Kz * eta * np.sinh(eta * THICKNESS) + 1j * omega * VALUES["Sy"] * np.cosh(eta * THICKNESS)
        return k * j0(k * RADIUS) * source / top

    return abs(quad(integrand, 0, 5, complex_func=True)[0]) * RATE / (2 * np.pi) / UNIT


def drainage(out: Path) -> Iterator[Claim]:
    """Figure 2: at the water table, on the rim of the well."""
    a1, marked = np.geomspace(1e-3, 1e4, 141), np.array([1e-2, 1, 10, 500])
    delayed, instant, confined = (predictor(m, RADIUS, 0) for m in ("delayed", "instantaneous", "confined"))
    curve = delayed.amplitude_and_phase(epsilon=a1 * EPSILON_PER_A1)[0][:, 0] / UNIT
    amplitudes, lags = (x[:, 0] for x in delayed.amplitude_and_phase(epsilon=marked * EPSILON_PER_A1))
    start, limit = (p.amplitude_and_phase()[0].item() / UNIT for p in (confined, instant))
    printed = abs(printed_response(instant.groups(), 1, (0.45, 0.55), (1, 1)))

    figure, (left, right) = panels(1, 2, "Huang et al. (2019), figure 2: the water table at the well")
    left.semilogx(a1, curve, label="delayed")
    left.axhline(start, color="k", ls=":", label="confined")
    left.axhline(limit, color="k", ls="--", label="instantaneous")
    left.axhline(printed, color="C1", ls="-.", label="the same by equation 24")
    left.plot(a1[-1], 1.79e-2, "o", color="C1", ms=6, label="the paper's limit")
    left.set(xlabel="a₁", ylabel="dimensionless amplitude", ylim=(0, 0.055))
    for value, drawdown in zip(marked, delayed(epsilon=marked * EPSILON_PER_A1), strict=True):
        right.plot(TIMES / PERIOD, -drawdown / UNIT, label=f"a₁ = {value:g}")
    for predict, style in (confined, "k:"), (instant, "k--"):
        right.plot(TIMES / PERIOD, -predict()[0] / UNIT, style)
    right.set(xlabel="time / period", ylabel="dimensionless head", ylim=(-0.06, 0.055))
    left.legend(loc="upper center", ncols=2, columnspacing=0.8)
    right.legend(ncols=4, loc="upper center", columnspacing=0.8, handlelength=1)
    figure.savefig(out / "figure2.png")

    low, high = abs(amplitudes[0] / UNIT / start - 1), abs(amplitudes[-1] / UNIT / limit - 1)
    shift = abs(lags[-1] - instant.amplitude_and_phase()[1].item())
    yield Claim("Small a1", "confined when a1 ≤ 0.01", f"amplitude within {low:.2%}", low < 0.01)
    yield Claim(
        "Large a1",
        "instantaneous when a1 ≥ 500",
        f"amplitude within {high:.2%}, phase within {shift:.3f} rad",
        high < 0.01,
    )
    yield Claim(
        "Trough",
        "the amplitude falls with a1 to a trough, then rises",
        f"a trough {1 - curve.min() / limit:.1%} below the limit, at a1 = {a1[curve.argmin()]:.0f}",
        curve.min() < 0.99 * min(start, limit),
    )
    yield Claim(
        "Limit of the amplitude",
        "1.79e-2",
        f"{limit:.3e}; {water_table_by_quadrature():.3e} by quadrature; {printed:.3e} by equation 24",
        abs(limit / 1.79e-2 - 1) < 0.01,
        "Equation 24 inverts each mode as though its root did not depend on the Laplace variable.",
    )


def well_radius(out: Path) -> Iterator[Claim]:
    """Figure 3: a line source against a well of finite radius, level with the screen."""

    def error(radius: float, ratios: np.ndarray) -> np.ndarray:
        line, finite = (predictor("instantaneous", radius * ratios, 5, [1], radius=r) for r in (0, radius))
        return (line.amplitude_and_phase()[0] / finite.amplitude_and_phase()[0] - 1)[0]

    radii, ratios = np.geomspace(0.05, 2, 17), np.array([1, 1.5, 2, 3, 4, 6, 8, 12, 20])
    errors = {radius: error(radius, ratios) for radius in (0.1, 0.8, 1, 2)}
    figure, (left, right) = panels(
        1, 2, "Huang et al. (2019), figure 3: a line source's amplitude is too low"
    )
    left.plot(radii, [-100 * error(radius, ratios[:1]) for radius in radii])
    left.set(xlabel="well radius (m)", ylabel="error on the rim (%)")
    for radius, values in errors.items():
        right.plot(ratios, -100 * values, "o-", label=f"radius {radius:g} m")
    right.set(xlabel="distance / well radius", ylabel="error (%)")
    right.legend()
    figure.savefig(out / "figure3.png")

    small, wide = abs(errors[0.1]).max(), errors[0.8][0]
    far = [abs(errors[radius][ratios >= 6]).max() for radius in (1, 2)]
    yield Claim("Radius 0.1 m", "a line source errs by under 0.45 %", f"at most {small:.2%}", small < 0.0045)
    yield Claim("Radius 0.8 m", "it is over 10 % too low", f"{-wide:.1%} too low on the rim", wide < -0.1)
    yield Claim(
        "Beyond six radii",
        "it is valid (read as under the paper's 10 %)",
        f"up to {far[0]:.1%} for a radius of 1 m, and {far[1]:.1%} for 2 m",
        max(far) < 0.1,
    )


def sensitivity(out: Path) -> Iterator[Claim]:
    """Figure 4: P dX/dP of the decaying head against time, and of the amplitude against distance."""
    times, distances, step = np.geomspace(0.01, 100, 41), np.geomspace(RADIUS, 30, 25), 1e-3

    def outputs(depth: float, omega: float = 1.0, **values: float) -> np.ndarray:
        decaying = predictor("delayed", RADIUS, depth, times, period=PERIOD / omega).parts(**values)[1]
        steady = predictor("delayed", distances, depth, [1], period=PERIOD / omega)
        return np.concatenate([-decaying[0], steady.amplitude_and_phase(**values)[0][0]])

    figure, axes = panels(2, 2, "Huang et al. (2019), figure 4: normalised sensitivities")
    shares, early = [], {}
    for (left, right), depth in zip(axes, (5, 0), strict=True):
        base, peaks = outputs(depth), {}
        for name, value in (VALUES | {"omega": 1.0}).items():
            change = (outputs(depth, **{name: value * (1 + step)}) - base) / step
            style = "--" if name in ("epsilon", "omega") else "-"
            left.semilogx(times, change[: len(times)], style, label=name)
            right.semilogx(distances, change[len(times) :], style)
            early[depth, name] = change[: len(times)] * np.sign(base[: len(times)])
            peaks[name] = np.array([abs(part).max() for part in np.split(change, [len(times)])])
        left.set(title=f"Decaying head on the rim, {depth} m deep", xlabel="time (s)", ylabel="P dX/dP (m)")
        right.set(title=f"Amplitude, {depth} m deep", xlabel="distance (m)")
        shares.append((np.maximum(peaks["Sy"], peaks["epsilon"]) / peaks["Kr"]).max())
    axes[0, 0].legend(ncols=2)
    figure.savefig(out / "figure4.png")
    yield Claim(
        "Sensitivity to Sy and epsilon",
        "near zero, except at the water table",
        f"at most {shares[0]:.1%} of that to Kr at mid-depth, and {shares[1]:.0%} at the water table",
        shares[0] < 0.01 < shares[1],
    )
    turn = times[early[5, "omega"] > 0][-1]
    effects = ["raises" if early[5, name][0] > 0 else "lowers" for name in ("Ss", "Kr", "Kz", "omega")]
    yield Claim(
        "Size of the decaying head",
        "Ss raises it, Kr and Kz lower it, ω raises it until 1 s",
        "Ss {} it, Kr {} it, Kz {} it, ω {} it".format(*effects) + f" until {turn:.1f} s",
        effects == ["raises", "lowers", "lowers", "raises"] and round(turn) == 1,
    )


def start_up(out: Path) -> Iterator[Claim]:
    """Figures 5 and 6: the transient against the periodic solution, at six well radii."""
    cases = {
        "5a: delayed": ("delayed", SCREEN, None),
        "5b: instantaneous": ("instantaneous", SCREEN, (1.50, 1.64)),
        "6a: confined": ("confined", SCREEN, (1.50, 1.64)),
        "6b: confined, full screen": ("confined", (0, THICKNESS), (1.33, 1.81)),
    }
    figure, axes = panels(2, 2, "Huang et al. (2019), figures 5 and 6: head at six well radii", sharex=True)
    late, left_over, shifts = PERIOD * (100 + np.arange(16) / 16), [], []
    for axis, (title, (model, screen, printed)) in zip(axes.flat, cases.items(), strict=True):
        predict = predictor(model, 6 * RADIUS, 5, screen=screen)
        harmonic, decaying = (-part[0] for part in predict.parts())
        axis.plot(TIMES / PERIOD, harmonic + decaying, label="transient")
        axis.plot(TIMES / PERIOD, harmonic, "--", label="periodic")
        axis.plot(TIMES / PERIOD, decaying, label="decaying part")
        axis.set(title=title, xlabel="time / period", ylabel="head (m)")
        amplitude, lag = (x.item() for x in predict.amplitude_and_phase())
        left_over.append(abs(decaying[TIMES >= PERIOD / 2]).max() / amplitude)

        # The phase φ in head = A cos(ωt - φ): periodic, and read from the transient's 101st cycle.
        phase, head = lag - np.pi / 2, -predictor(model, 6 * RADIUS, 5, late, screen=screen)()[0]
        shifts.append(abs(np.angle(head @ np.exp(2j * np.pi * late / PERIOD)) - phase))
        if printed:
            yield Claim(
                f"Phases in figure {title[:2]}",
                f"{printed[0]:.2f} rad (periodic) and {printed[1]:.2f} rad (transient)",
                f"|φ| = {abs(phase):.3f} and φ + π = {phase + np.pi:.3f}",
                np.allclose((abs(phase), phase + np.pi), printed, rtol=0, atol=0.006),
                "Both are one negative phase φ.",
            )
    figure.legend(*axis.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    figure.savefig(out / "figures5-6.png")
    yield Claim(
        "Start-up",
        "gone after half a period (figure 5)",
        f"{max(left_over[:2]):.1%} of the amplitude is left; {left_over[3]:.1%} with a full screen",
        max(left_over[:2]) < 0.01,
    )
    yield Claim(
        "Time shift",
        "the periodic solution is shifted from the transient one",
        f"the phases differ by at most {max(shifts):.1e} rad after 100 periods",
        max(shifts) > 0.01,
        "An arccos loses the sign of the phase. The printed pairs add up to π.",
    )


def run(out: Path, quick: bool = False) -> list[Claim]:
    return [*drainage(out), *well_radius(out), *sensitivity(out), *start_up(out)]


if __name__ == "__main__":
    main(run)
