"""The straight-line methods for pumping tests: Cooper-Jacob, Theis recovery and distance-drawdown."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from wellposed.datasets.welltest import Observation, WellTest
from wellposed.forward.arrays import Booleans, Floats
from wellposed.forward.inversion import last_change
from wellposed.forward.setup import Pumping
from wellposed.forward.stages import stages_of
from wellposed.inference.classical.derivative import Regime, log_equivalent_time, regimes_of, stages_in
from wellposed.inference.classical.lines import (
    GIVEN,
    Assumption,
    Line,
    Window,
    regress,
    slopes_agree,
    straightness,
    within,
)

LARGEST_U = 0.05
"""With u = r² S / (4 T t) below this, the logarithm is within 2 % of Theis' drawdown."""
_JACOB = 4 * math.exp(-np.euler_gamma)
"""The 2.25 of the textbooks."""
_FEWEST = 3
_LEVEL = "level derivative"
_SHORTEST_PAUSE = 0.8
"""A level stretch below a later one must last this long in ln t, once its early readings are left out."""
_Estimates = dict[str, float]
_Solver = Callable[[Booleans], _Estimates | None]
"""Gives the estimates from the readings that are used."""


@dataclass(frozen=True, eq=False)
class _Branch:
    """One well's readings in one stage, in order: on the test's clock, and since that stage began."""

    observation: Observation
    clock: Floats
    elapsed: Floats
    values: Floats


def _branch(observation: Observation, steps: Pumping, stage: int) -> _Branch:
    assert observation.values is not None
    order = np.argsort(observation.times, kind="stable")
    order = order[last_change(steps.times, observation.times[order]) == stage]
    clock = observation.times[order]
    return _Branch(observation, clock, clock - steps.times[stage], observation.values[order])


def _first_branch(observation: Observation, steps: Pumping) -> _Branch | None:
    """The drawdown at the first rate, if the record counts it from the static level."""
    branch, reference = _branch(observation, steps, 0), observation.probe.reference_time
    return branch if len(branch.clock) and (reference is None or reference <= steps.times[0]) else None


def _aquifer(rate: float, distance: float | None, log_times: Floats, drawdown: Floats) -> _Estimates | None:
    """T and S from s = Q / (4 π T) ln(2.25 T t / (r² S)) (Cooper and Jacob 1946). S needs a distance."""
    slope, intercept, _ = regress(log_times, drawdown)
    if not slope * rate > 0:
        return None
    found = {"T": rate / (4 * math.pi * slope)}
    if distance and abs(intercept / slope) < 200:
        found["S"] = _JACOB * found["T"] * math.exp(-intercept / slope) / distance**2
    return found


def casing_time(test: WellTest, transmissivity: float) -> float:
    """How long the casing gives water after a change of rate: 25 r_c² / T (Papadopulos and Cooper 1967)."""
    return 25 * test.well.casing_radius**2 / transmissivity


def _earliest(test: WellTest, distance: float | None, found: Mapping[str, float]) -> tuple[float, float]:
    """When u falls to its limit, and when the casing's storage is spent."""
    arrival = (distance or 0.0) ** 2 * found.get("S", 0.0) / (4 * found["T"] * LARGEST_U)
    return arrival, casing_time(test, found["T"])


def _latest(branch: _Branch) -> Booleans:
    """The last third of the record in ln t, and at least a few readings."""
    x = np.log(branch.elapsed)
    return np.asarray(x >= min(x[-1] - np.ptp(x) / 3, x[-_FEWEST]))


def _own_window(test: WellTest, branch: _Branch, allowed: Booleans, solve: _Solver) -> Booleans | None:
    """Those allowed readings that are late enough by their own T and S, or None if too few are."""
    used = allowed
    for _ in range(20):
        if used.sum() < _FEWEST or (found := solve(used)) is None:
            return None
        late = used & (branch.elapsed >= max(_earliest(test, branch.observation.probe.distance, found)))
        if late.sum() == used.sum():
            break
        # Early readings bend the line and so overstate the wait. Drop them a few at a time.
        used = late | (used & (np.cumsum(used) > max(1, (used.sum() - late.sum()) // 2)))
    return used


def _on_one_line(x: Floats, y: Floats, first: Regime, second: Regime) -> bool:
    """Whether two stretches have one slope, which also leads from the one to the other. x is ln t."""
    parts = [within(np.exp(x), (stretch.start, stretch.end)) for stretch in (first, second)]
    joined = regress(x[parts[0] | parts[1]], y[parts[0] | parts[1]])
    own = [regress(x[part], y[part]) for part in parts]
    slopes = [(slope, error) for slope, _, error in (*own, joined)]
    return all(slopes_agree(one, other) for one, other in combinations(slopes, 2))


def _level_stretches(test: WellTest, branch: _Branch, stage: int, x: Floats) -> list[Regime]:
    """Those of the derivative, but for the top of the hump that follows the casing's storage.

    Noise can break one in two, so those that lie on one line against x are joined.
    """
    in_well = branch.observation.probe.distance is None
    stages = [each for each in stages_in(test, branch.observation) if each.number == stage]
    regimes = [regime for each in stages for regime in regimes_of(each, in_well)]
    level: list[Regime] = []
    for regime in (each for each in regimes if each.kind == "radial"):
        if level and _on_one_line(x, branch.values, level[-1], regime):
            level[-1] = replace(level[-1], end=regime.end)
        else:
            level.append(regime)
    stores = bool(test.well.casing_radius) or any(regime.kind == "storage" for regime in regimes)
    if in_well and stores and len(level) > 1 and level[0].level > level[1].level:
        before = [regime for regime in regimes if regime.start < level[0].start]
        if all(regime.slope > 0 for regime in before):
            return level[1:]
    return level


def _choose(
    test: WellTest, branch: _Branch, stage: int, equivalent: Floats, solve: _Solver
) -> list[tuple[Booleans, str]]:
    """The readings of each level stretch, led by the first that is late enough.

    If none is, all readings that are late enough take the lead. A stretch that is too early, and lower than
    the last, is only a pause in the derivative's rise as the cone arrives.
    """
    stretches = _level_stretches(test, branch, stage, np.log(equivalent))
    timely, early = [], []
    for stretch in stretches:
        # The derivative stops short of the record's end, so a stretch that nears it runs on to it.
        end = math.inf if 1.6 * stretch.end > equivalent.max() else stretch.end
        whole = within(equivalent, (stretch.start, end))
        used = _own_window(test, branch, whole, solve)
        rising = stretch.level < stretches[-1].level
        if used is not None and not (rising and np.ptp(np.log(equivalent[used])) < _SHORTEST_PAUSE):
            timely.append((used, _LEVEL))
        elif len(stretches) > 1 and not rising:
            early.append((whole, _LEVEL))
    if timely:
        return timely + early
    used = _own_window(test, branch, np.ones(len(equivalent), bool), solve)
    lead = (_latest(branch), "last readings") if used is None else (used, f"u < {LARGEST_U}")
    return [lead, *early] if len(early) > 1 else [lead]


def _several(choices: Sequence[tuple[Booleans, str]], solve: _Solver) -> tuple[Assumption, ...]:
    """A failed assumption if there are several level stretches, for every line of that well."""
    solved = [solve(used) for used, criterion in choices if criterion == _LEVEL]
    sizes = [found["T"] for found in solved if found]
    if len(sizes) < 2:
        return ()
    return (Assumption("one-stretch", False, {"count": len(sizes), "ratio": max(sizes) / min(sizes)}),)


def _small_u(elapsed: float, arrival: float) -> Assumption:
    numbers = {"u": float(LARGEST_U * arrival / elapsed), "limit": LARGEST_U}
    return Assumption("small-u", bool(elapsed >= arrival), numbers)


def _assumptions(
    test: WellTest, branch: _Branch, used: Booleans, x: Floats, found: Mapping[str, float]
) -> Iterator[Assumption]:
    probe, first = branch.observation.probe, branch.elapsed[used][0]
    arrival, spent = _earliest(test, probe.distance, found)
    if probe.distance is not None:
        yield _small_u(first, arrival) if "S" in found else Assumption("small-u", None)
    if test.well.casing_radius:
        yield Assumption("casing-spent", bool(first >= spent), {"spent": float(spent)})
    yield straightness(x[used], branch.values[used], "straight-window")
    onward = np.arange(len(x)) >= used.argmax()
    if onward.sum() > used.sum():
        yield straightness(x[onward], branch.values[onward], "straight-onward")
    yield from site_assumptions(test, float(np.abs(branch.values[used]).max()) * bool(probe.distance))


def site_assumptions(test: WellTest, drawdown: float) -> Iterator[Assumption]:
    """What the test's description says against an ideal aquifer, at this drawdown outside the well."""
    thickness, screen = test.aquifer.thickness, test.well.screen
    if thickness and screen and screen[1] - screen[0] < 0.9 * thickness:
        yield Assumption("full-screen", False, {"share": (screen[1] - screen[0]) / thickness})
    if test.site.aquifer == "unconfined" and thickness and drawdown:
        yield Assumption("small-drawdown", drawdown < 0.1 * thickness, {"share": drawdown / thickness})
    if test.other_wells:
        yield Assumption("lone-well", False)


def _line(
    method: str, test: WellTest, branch: _Branch, x: Floats, used: Booleans, criterion: str, found: _Estimates
) -> Line:
    """The line through a branch's readings against x, which is the logarithm of a time or of a ratio."""
    y, clock = branch.values, branch.clock[used]
    slope, intercept, _ = regress(x[used], y[used])
    checks = tuple(_assumptions(test, branch, used, x, found))
    span = (float(clock[0]), float(clock[-1]))
    name = branch.observation.name
    return Line(method, name, np.exp(x), y, used, slope, intercept, span, criterion, found, checks)


def cooper_jacob(test: WellTest, observation: Observation, window: Window | None) -> list[Line]:
    """Drawdown against ln t while the first rate holds, with a line for each level stretch of the derivative.

    In the pumped well, skin leaves S unknown.
    """
    steps = stages_of(test.forcing)
    branch = _first_branch(observation, steps)
    if branch is None or len(branch.clock) < _FEWEST:
        return []
    x, y = np.log(branch.elapsed), branch.values

    def solve(used: Booleans) -> _Estimates | None:
        return _aquifer(steps.rates[0], observation.probe.distance, x[used], y[used])

    choices = _choose(test, branch, 0, branch.elapsed, solve)
    several = _several(choices, solve)
    if window:
        choices = [(within(branch.clock, window), GIVEN)]
    lines = []
    for used, criterion in choices:
        found = solve(used)
        if found is not None:
            line = _line("Cooper-Jacob", test, branch, x, used, criterion, found)
            lines.append(replace(line, x=branch.elapsed, assumptions=(*several, *line.assumptions)))
    return lines


def theis_recovery(test: WellTest, observation: Observation, window: Window | None) -> Line | None:
    """Residual drawdown s' = Q / (4 π T) ln(t / t') (Theis 1935). Several rates are superposed.

    The rise since the stop follows Cooper and Jacob's line in Agarwal's time, which gives S and so u.
    """
    steps = stages_of(test.forcing)
    stage = len(steps.rates) - 1
    branch = _branch(observation, steps, stage)
    if stage == 0 or steps.rates[-1] != 0 or len(branch.clock) < _FEWEST:
        return None
    rate, y, probe = steps.rates[-2], branch.values, observation.probe
    equivalent = log_equivalent_time(steps, stage, branch.clock)
    jumps = np.diff(steps.rates, prepend=0.0)
    x = np.log(branch.clock[:, None] - steps.times) @ jumps / rate
    before, at_stop = _branch(observation, steps, stage - 1), None
    if probe.reference_time == steps.times[-1]:
        at_stop = 0.0
    elif len(before.clock) and before.elapsed[-1] > 0.9 * (steps.times[-1] - steps.times[-2]):
        at_stop = before.values[-1]

    def solve(used: Booleans) -> _Estimates | None:
        distance = None if at_stop is None else probe.distance
        return _aquifer(rate, distance, equivalent[used], (at_stop or 0.0) - y[used])

    choices = _choose(test, branch, stage, np.exp(equivalent), solve)
    used, criterion = (within(branch.clock, window), GIVEN) if window else choices[0]
    if (found := solve(used)) is None:
        return None
    line = _line("Theis recovery", test, branch, x, used, criterion, found)
    line = replace(line, assumptions=(*_several(choices, solve), *line.assumptions))
    if probe.reference_time is not None:
        return line
    origin = Assumption("through-origin", abs(line.intercept) < math.log(2) * abs(line.slope))
    return replace(line, assumptions=(*line.assumptions, origin))


def distance_drawdown(test: WellTest, window: Window | None) -> Line | None:
    """s = Q / (2 π T) ln(r₀ / r), with r₀² = 2.25 T t / S, at the last time that the wells share."""
    steps = stages_of(test.forcing)
    outside = [o for o in test.observations if o.probe.distance and o.probe.quantity == "drawdown"]
    branches = [branch for o in outside if (branch := _first_branch(o, steps))]
    ends = [min(branch.clock[-1], window[1] if window else math.inf) for branch in branches]
    shared = [[b for b in branches if b.clock[0] <= end <= b.clock[-1]] for end in ends]
    if max(map(len, shared), default=0) < 2:
        return None
    branches, end = max(zip(shared, ends, strict=True), key=lambda pair: (len(pair[0]), pair[1]))
    elapsed = end - steps.times[0]
    r = np.array([branch.observation.probe.distance for branch in branches])
    s = np.array([np.interp(math.log(elapsed), np.log(b.elapsed), b.values) for b in branches])
    used = np.ones(len(r), bool)
    while (found := _aquifer(steps.rates[0], 1.0, np.log(elapsed / r[used] ** 2), s[used])) is not None:
        small_u = _small_u(elapsed, _earliest(test, r[used].max(), found)[0])
        nearer = used & (r < r[used].max())
        if small_u.holds or len(np.unique(r[nearer])) < 2:
            slope, intercept, _ = regress(np.log(r[used]), s[used])
            off = np.abs(intercept + slope * np.log(r[used]) - s[used]).max()
            straight = bool(off < 0.1 * np.ptp(s[used])) if used.sum() > 2 else None
            site = site_assumptions(test, float(np.abs(s[used]).max()))
            checks = (small_u, Assumption("straight-wells", straight), *site)
            name, criterion = f"{used.sum()} wells", GIVEN if window else "last shared time"
            span = (float(end), float(end))
            return Line(
                "Distance-drawdown", name, r, s, used, slope, intercept, span, criterion, found, checks
            )
        used = nearer
    return None


def composite(test: WellTest) -> dict[str, tuple[Floats, Floats]]:
    """t / r² and drawdown at the first rate for each piezometer. In Theis' aquifer they make one curve."""
    steps = stages_of(test.forcing)
    return {
        o.name: (branch.elapsed / o.probe.distance**2, branch.values)
        for o in test.observations
        if o.probe.distance and o.probe.quantity == "drawdown" and (branch := _first_branch(o, steps))
    }
