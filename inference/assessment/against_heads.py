"""Flows held against the head that was stated, and what their stages say of a fit."""

from collections.abc import Iterator

import numpy as np

from wellposed.datasets.welltest import Observation, WellTest
from wellposed.forward.arrays import Floats
from wellposed.forward.inversion import last_change
from wellposed.forward.setup import ConstantHead
from wellposed.forward.stages import history_of
from wellposed.inference.assessment.findings import Finding
from wellposed.inference.classical.lugeon import lugeon
from wellposed.inference.problem import Problem

_NO_FLOW = 0.002
_SOME_FLOW = 0.03
"""Shares of the largest flow."""
_CLEAR_JUMP = 0.2
_SETTLED = 0.9


def _by_stage(test: WellTest, observation: Observation) -> dict[int, tuple[Floats, Floats]]:
    """The times and the flows in each stage that was read before any shut-in."""
    if not isinstance(test.forcing, ConstantHead) or observation.probe.quantity != "rate":
        return {}
    assert observation.values is not None
    stages = last_change(history_of(test.forcing).times, observation.times)
    held = (stages >= 0) & (observation.times <= test.forcing.duration)
    return {
        int(stage): (observation.times[stages == stage], observation.values[stages == stage])
        for stage in np.unique(stages[held])
    }


def no_flow(test: WellTest, observation: Observation) -> Finding | None:
    """The flow stops dead under a head. Below an earlier head it may rightly stop, or turn back."""
    heads = history_of(test.forcing).rates
    for stage, (times, values) in _by_stage(test, observation).items():
        if abs(heads[stage]) < np.abs(heads[: stage + 1]).max() or not heads[stage]:
            continue
        flows = values * np.sign(heads[stage])
        stopped = flows <= _NO_FLOW * flows.max()
        is_tight = isinstance(test.forcing, ConstantHead) and test.forcing.steps and flows.max() <= 0
        if is_tight or not stopped.any():
            continue
        row = int(stopped.argmax())
        beside = flows[row - 1 if row else 1 % len(flows)]
        # The flow from a closed aquifer dies away by degrees.
        if beside >= max(_SOME_FLOW * flows.max(), 10 * flows[row]):
            return Finding("no-flow", span=(float(times[stopped][0]), float(times[stopped][-1])))
    return None


def flow_before_stage(test: WellTest, observation: Observation) -> Finding | None:
    """The last reading of a stage, at the very time of a change, already has the next stage's flow."""
    history, stages = history_of(test.forcing), _by_stage(test, observation)
    early = []
    judged = 0
    for stage, (times, flows) in stages.items():
        if stage + 1 not in stages or len(flows) < 2 or not np.isclose(times[-1], history.times[stage + 1]):
            continue
        gap = stages[stage + 1][1][0] - flows[-2]
        if abs(gap) > _CLEAR_JUMP * np.abs(flows).max():
            judged += 1
            if (flows[-1] - flows[-2]) / gap > 0.5:
                early.append(float(times[-1]))
    if 2 * len(early) <= judged:
        return None
    return Finding("flow-before-stage", span=(early[0], early[-1]))


def lugeon_remarks(problem: Problem) -> Iterator[Finding]:
    """What the stages of each packer test say, to stand beside its fit.

    A last stage that takes as much as the first shows steady flow. Horizontal flow with no source of water
    never becomes steady, and comes nearest to it with the least storage.
    """
    for part in problem.parts:
        case = part.predictor.case
        can_settle = case.model.steady or case.supplied or case.vertical
        for observation in part.test.observations:
            line = lugeon(part.test, observation)
            if line is None:
                continue
            yield line.verdict
            came_back = line.x[-1] < line.x.max() and line.values[-1] > _SETTLED * line.values[0]
            if line.pattern == "laminar" and came_back and not can_settle:
                yield Finding("steady-flows", "note", observation.name)
