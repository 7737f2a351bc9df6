"""A nonlinear loss that follows the flow through the screen, in a well that stores water.

The loss L lies between the aquifer and the casing. With the well's impedance Z and admittance y = C p,

    q = (Q - y L) / (1 + y Z)    and    s_w = Z q + L,    where L(t) = f(q(t)).

So the screen's flow q is that of the linear well less K L, with K = y / (1 + y Z), and each place loses K L
times its own response. That is one Volterra equation for L. It is solved by collocation at two Radau points a
step, which damps whatever is too fast for the step. The convolutions are sums over the nodes
of a hyperbola, so the past is carried in one number a node.

This is the one nonlinear problem. Without wellbore storage the loss is `well_loss` Q |Q|, and costs nothing.
Steps grow by at most 1.6 times after each change of rate, and do not depend on the parameters, so predictions
are smooth in them. In horizontal flow, a step test with 76 readings takes 35 µs for one parameter set,
against 3 µs without the loss, and 0.16 ms with a rate metered 1,200 times.

Take T = 3e-3 m²/s, a skin of 3, a casing of radius 0.15 m, and a loss of 2.25 m at a peak rate of 30 L/s. A
minute into a step, the loss changes the drawdown at 5 m by up to a tenth of that step's. Against finite
volumes and a stiff ODE solver, from 5 s after each change of rate, the worst errors as shares of that loss
are:

    Case                                                                    Error
    a constant rate, steps, recovery, injection, ramps, a leaky top         below 1e-3
    a casing radius of 0.01 or 1 m, 40 times the loss, or a thirtieth of T  below 2e-3
    a rate with 2 % of scatter, metered each minute                         1e-3
    the same, metered every 10 s                                            4e-3

Over 4,000 random wells with T from 1e-7 to 1 m²/s and `well_loss` up to 1e8 s²/m⁵, the worst difference from
steps 16 times finer is 0.35 % of the peak drawdown. These are the approximations:

- Before each reading, the steps follow the last six changes of rate and the last six large ones. Earlier
  changes act exactly on the linear response, and their loss is sampled more coarsely.
- The flow that other wells or `+inertia` draw through the screen adds no loss. That brings another well's
  drawdown into the tested well early, by about 2 C `well_loss` Q: 11 s in the example.
- A plug-in's `loss` is solved as the power of q that matches it at the peak rate and at half of that, with an
  exponent from 1 to 4. Any remainder follows the pump's rate.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from wellposed.forward.arrays import Complexes, Floats, Integers, Values, as_columns
from wellposed.forward.assembly.chain import Chain
from wellposed.forward.assembly.structure import Structure
from wellposed.forward.compiled import inlined, kernel, share_out
from wellposed.forward.geometry import Geometry
from wellposed.forward.inversion import as_steps, duhamel, forcing_size, hyperbola, rate_at
from wellposed.forward.modifiers.base import WellModifier
from wellposed.forward.time.mesh import time_mesh
from wellposed.forward.well import delay, inertance

_POINTS = np.array([1 / 3, 1.0])
"""Radau's, as shares of a step."""
_SLOPES = np.array([[4.5, -9.0], [-0.5, 3.0]])
"""a and b in the slope a + b x of each parabola that is 1 at one point, and 0 at the other and at 0."""
_END_SLOPES = _SLOPES.sum(axis=1)
_TOLERANCE, _FINE_TOLERANCE = 1e-5, 1e-11
_EARLIEST = 0.1
"""The shortest lag at which the hyperbola holds, as a share of the shortest step."""
_BLOCK, _MOST_KEPT_STEPS = 256, 8192
"""Steps whose coefficients are worked out together, and the most whose coefficients stay in memory."""
_EXPONENTS = (1.0, 4.0)
_MOST_ITERATIONS, _SETTLED = 100, 1e-7
"""Newton's method doubles its digits, so a last change of this share leaves rounding errors only."""


@dataclass(frozen=True, eq=False)
class _Block:
    """Some steps, with all that no parameter changes. A row of nodes has real, then imaginary parts.

    `rates` (step, point) are the pump's, as shares of the peak. A transfer function times `from_rates` gives
    its response to them, and times `from_loss` its response to each parabola, as (step, point, parabola).
    `carry` (step, 4, node) has exp(p t) at both points, and what each parabola adds to the past.
    """

    steps: slice
    lengths: Floats
    rates: Floats
    from_rates: Floats
    from_loss: Floats
    carry: Floats


def _parts(values: Complexes) -> Floats:
    return np.concatenate([values.real, values.imag], axis=-1)


def _against(coefficients: Complexes) -> Floats:
    """The matrix that takes the `_parts` of H to Re Σ coefficient H."""
    return np.ascontiguousarray(_parts(coefficients.conj().reshape(-1, coefficients.shape[-1])).T)


def _moments(w: Complexes) -> tuple[Complexes, Complexes]:
    """The integrals of exp(w (1 - x)) and of x exp(w (1 - x)) over 0 < x < 1."""
    second = np.where(np.abs(w) < 1e-3, 1 / 2 + w / 6 + w**2 / 24 + w**3 / 120, (np.expm1(w) - w) / w**2)
    return np.expm1(w) / w, second


@inlined
def _power(flow: float, exponent: float) -> tuple[float, float]:
    """q |q|^(n - 1), and its slope."""
    factor = abs(flow) if exponent == 2.0 else abs(flow) ** (exponent - 1.0)
    return flow * factor, exponent * factor


@inlined
def _flows(
    free_1: float, free_2: float, weights: Floats, loss: float, exponent: float, guess: float
) -> tuple[float, float]:
    """The q at both points for which q + weights (f(q) - loss) = free, by Newton's method."""
    first, second = guess, guess
    for _ in range(_MOST_ITERATIONS):
        loss_1, slope_1 = _power(first, exponent)
        loss_2, slope_2 = _power(second, exponent)
        excess_1 = first + weights[0] * (loss_1 - loss) + weights[1] * (loss_2 - loss) - free_1
        excess_2 = second + weights[2] * (loss_1 - loss) + weights[3] * (loss_2 - loss) - free_2
        a, b = 1.0 + weights[0] * slope_1, weights[1] * slope_2
        c, d = weights[2] * slope_1, 1.0 + weights[3] * slope_2
        change_1 = (d * excess_1 - b * excess_2) / (a * d - b * c)
        change_2 = (a * excess_2 - c * excess_1) / (a * d - b * c)
        first -= change_1
        second -= change_2
        if not abs(change_1) + abs(change_2) > _SETTLED * (abs(first) + abs(second)):
            break
    return first, second


@kernel
def _march(
    lengths: Floats,
    carry: Floats,
    wanted: Integers,
    linear_flows: Floats,
    weights: Floats,
    feedback: Floats,
    effects: Floats,
    ramps: Floats,
    in_well: Floats,
    exponents: Floats,
    pasts: Floats,
    last_flows: Floats,
    out: Floats,
    first: int,
    stride: int,
) -> None:
    """Take each set through a block of steps, in which flow and loss are shares of those at the peak rate.

    `pasts` (set, node) is ∫ exp(p (t - τ)) dL(τ). A response to L is Re Σ of that times its `feedback` or
    `effects`, plus the slope of L times its `ramps`. `wanted` (step, probe) are columns of `out`, or -1.
    """
    count = pasts.shape[1] // 2
    for item in range(first, len(pasts), stride):
        real, imaginary = pasts[item, :count], pasts[item, count:]
        own_real, own_imaginary = feedback[item, :count], feedback[item, count:]
        flow, exponent = last_flows[item], exponents[item]
        loss = _power(flow, exponent)[0]
        for step in range(len(lengths)):
            rows = carry[step].reshape(8, count)
            held_1, held_2 = 0.0, 0.0
            for j in range(count):
                x = own_real[j] * real[j] - own_imaginary[j] * imaginary[j]
                y = own_real[j] * imaginary[j] + own_imaginary[j] * real[j]
                held_1 += x * rows[0, j] - y * rows[1, j]
                held_2 += x * rows[2, j] - y * rows[3, j]
            free_1, free_2 = linear_flows[item, step, 0] - held_1, linear_flows[item, step, 1] - held_2
            inner, flow = _flows(free_1, free_2, weights[item, step], loss, exponent, flow)
            rise_1 = _power(inner, exponent)[0] - loss
            rise_2 = _power(flow, exponent)[0] - loss
            loss += rise_2
            for j in range(count):
                x, y = real[j], imaginary[j]
                real[j] = x * rows[2, j] - y * rows[3, j] + rise_1 * rows[4, j] + rise_2 * rows[6, j]
                imaginary[j] = x * rows[3, j] + y * rows[2, j] + rise_1 * rows[5, j] + rise_2 * rows[7, j]
            slope = (rise_1 * _END_SLOPES[0] + rise_2 * _END_SLOPES[1]) / lengths[step]
            for probe in range(wanted.shape[1]):
                if wanted[step, probe] >= 0:
                    total = in_well[probe] * loss + ramps[item, probe] * slope
                    for j in range(2 * count):
                        total += effects[item, probe, j] * pasts[item, j]
                    out[item, wanted[step, probe]] = total
        last_flows[item] = flow


class ScreenLoss:
    """What each reading gains when the loss follows the screen's flow in place of the pump's rate.

    The loss is taken as the power of the flow that it is at the peak rate and at half of that. Any rest goes
    on following the pump. So does the flow that inertia or other wells add to the screen's.
    """

    def __init__(self, structure: Structure, fine: bool) -> None:
        self._case, setup = structure.case, structure.case.setup
        self._history, self._peak = as_steps(setup.forcing), forcing_size(setup.forcing)[1]
        start = self._history.times[0]
        references = [start if p.reference_time is None else p.reference_time for p in setup.probes]
        counts = [len(probe.times) for probe in setup.probes]
        # Each reading is the difference between its own time and its probe's reference time.
        self._times = np.concatenate([*(probe.times for probe in setup.probes), references])
        self._probes = np.append(np.repeat(np.arange(len(counts)), counts), np.arange(len(counts)))
        self._in_well = np.array([float(probe.in_well) for probe in setup.probes])
        self._edges = time_mesh(self._history, self._times)
        self._lengths = np.diff(self._edges)
        tolerance = _FINE_TOLERANCE if fine else _TOLERANCE
        self._nodes, weights = hyperbola(self._earliest(), self._edges[-1] - start, tolerance)
        self._weights = weights / self._nodes
        self._pumped = duhamel(self._history, self._nodes, self._edges[-1])
        self._chain = Chain(structure, self._nodes, tolerance)
        self._locate_readings()

    def _earliest(self) -> float:
        """A ramp of the rate acts at every lag down to 0, so it needs more of the hyperbola than steps do."""
        earliest = _EARLIEST * self._lengths.min()
        if self._history.linear and len(self._history.times) > 1:
            earliest = min(earliest, 1e-3 * np.diff(self._history.times).min())
        return float(earliest)

    def _locate_readings(self) -> None:
        """Find the two edges about each time, and give a column to each edge at which a probe is wanted."""
        position = np.interp(self._times, self._edges, np.arange(len(self._edges)))
        self._share = position % 1
        edges = np.array([np.floor(position), np.ceil(position)], np.int64)
        wanted = np.zeros((len(self._edges), len(self._in_well)), bool)
        wanted[edges, self._probes] = True
        columns = np.where(wanted, wanted.cumsum().reshape(wanted.shape) - 1, -1)
        self._before, self._after = columns[edges, self._probes]
        self._wanted, self._column_count = columns[1:], int(wanted.sum())

    def _block(self, first: int) -> _Block:
        steps = slice(first, first + _BLOCK)
        lengths, p = self._lengths[steps], self._nodes
        times = (self._edges[1:][steps, None] - lengths[:, None] * (1 - _POINTS)).ravel()
        w = (lengths[:, None] * _POINTS)[:, :, None, None] * p
        level, tilt = _moments(w)
        x, a, b = _POINTS[:, None, None], _SLOPES[:, :1], _SLOPES[:, 1:]
        added = a * x * level + b * x**2 * tilt
        # The hyperbola misses the shortest lags. This term makes the response to a ramp exact all the same.
        ramp = (a + b * x) / (lengths[:, None, None, None] * p)
        return _Block(
            steps=steps,
            lengths=lengths,
            rates=rate_at(self._history, times).reshape(-1, 2) / self._peak,
            from_rates=_against(self._pumped(times) * self._weights / self._peak),
            from_loss=_against((added + ramp) * self._weights),
            carry=_parts(np.concatenate([np.exp(w[:, :, 0]), added[:, 1]], axis=1)),
        )

    def _fresh_blocks(self) -> Iterable[_Block]:
        return map(self._block, range(0, len(self._lengths), _BLOCK))

    @cached_property
    def _kept_blocks(self) -> list[_Block]:
        return list(self._fresh_blocks())

    def _power_law(self, peaks: Floats, values: Values) -> tuple[Floats, Floats]:
        """The loss at each set's peak rate, and its exponent."""
        rates, columns = peaks[:, None] * [1.0, 0.5], as_columns(values)
        losses = (part.loss(rates, columns) for part in self._case.model.overriding(WellModifier, "loss"))
        full, half = sum((loss for loss in losses if loss is not None), np.zeros_like(rates)).T
        resists = (full * peaks > 0) & (half * peaks > 0)
        exponents = np.log2(np.divide(full, half, out=np.full(len(peaks), 4.0), where=resists))
        return np.where(resists, full, 0.0), np.clip(exponents, *_EXPONENTS)

    def _transfers(self, geometry: Geometry, values: Values) -> tuple[Complexes, Complexes, Complexes]:
        """The casing's share of the pump's rate, K, and what L does to each probe besides adding itself."""
        p = self._nodes[None]
        port = self._chain.port(p, geometry, values)
        assert port.y is not None
        if (m := inertance(self._case, values)) is not None:
            port.levels[:, -1] -= p * m / geometry.storage[:, None]
        feedback = port.y / (1 + port.y * port.Z)
        effects = self._in_well[:, None] - feedback * self._chain.at_probes(port.levels, 1.0)
        delay(effects, p, self._case.setup, geometry, values)
        return (feedback * port.Z)[:, 0], feedback[:, 0], effects - self._in_well[:, None]

    def _at_edges(self, gains: Floats, exponents: Floats, geometry: Geometry, values: Values) -> Floats:
        """(set, column): the effect of the loss, as a share of that at the peak. `gains` are L / Q there."""
        from_casing, feedback, effects = self._transfers(geometry, values)
        feedback, effects, count = feedback * gains[:, None], effects * self._weights, len(gains)
        ramps = np.ascontiguousarray((effects @ (1 / self._nodes)).real)
        fixed = _parts(feedback * self._weights), _parts(effects.conj()), ramps, self._in_well, exponents
        casing_parts, feedback_parts = _parts(from_casing), _parts(feedback)
        state = np.zeros_like(feedback_parts), np.zeros(count), np.zeros((count, self._column_count))
        for block in self._kept_blocks if len(self._lengths) <= _MOST_KEPT_STEPS else self._fresh_blocks():
            linear_flows = block.rates - (casing_parts @ block.from_rates).reshape(count, -1, 2)
            weights = (feedback_parts @ block.from_loss).reshape(count, -1, 4)
            own = block.lengths, block.carry, self._wanted[block.steps], linear_flows, weights
            share_out(partial(_march, *own, *fixed, *state), count, 200.0 * len(block.lengths))
        return state[-1]

    def correction(self, geometry: Geometry, values: Values, scale: Floats | None) -> Floats:
        """(parameter set, reading) for the solver's values. `scale` (set, 1) multiplies the stated rates."""
        count = len(next(iter(values.values())))
        peaks = self._peak * (np.ones(count) if scale is None else scale[:, 0])
        losses, exponents = self._power_law(peaks, values)
        gains = np.divide(losses, peaks, out=np.zeros(count), where=losses != 0)
        found = self._at_edges(gains, exponents, geometry, values)
        effect = found[:, self._before] * (1 - self._share) + found[:, self._after] * self._share
        rates = rate_at(self._history, self._times) / self._peak * self._in_well[self._probes]
        powers = 2.0 if (exponents == 2).all() else exponents[:, None]
        effect -= np.sign(rates) * np.abs(rates) ** powers
        readings = len(self._times) - len(self._in_well)
        return np.asarray(
            losses[:, None] * (effect[:, :readings] - effect[:, readings + self._probes[:readings]])
        )
