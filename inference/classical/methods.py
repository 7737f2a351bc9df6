"""Every straight-line method that suits a test."""

from collections.abc import Mapping

from wellposed.datasets.welltest import WellTest
from wellposed.inference.classical.lines import Line, Window
from wellposed.inference.classical.lugeon import lugeon
from wellposed.inference.classical.pumping_lines import cooper_jacob, distance_drawdown, theis_recovery
from wellposed.inference.classical.slug_lines import slug_lines
from wellposed.inference.classical.step_lines import step_lines


def straight_lines(test: WellTest, windows: Mapping[str, Window], shared: Window | None) -> tuple[Line, ...]:
    """An observation that has none of the `windows` takes the `shared` one, or else each method's own."""
    heads = [(o, windows.get(o.name, shared)) for o in test.observations if not o.probe.is_flow]
    if test.forcing.kind == "slug":
        return tuple(line for head in heads for line in slug_lines(test, *head))
    if test.forcing.kind != "pumping":
        staged = [lugeon(test, each, windows.get(each.name, shared)) for each in test.observations]
        return tuple(line for line in staged if line)
    lines: list[Line | None] = [line for head in heads for line in cooper_jacob(test, *head)]
    lines += [theis_recovery(test, *head) for head in heads]
    lines.append(distance_drawdown(test, shared))
    lines += [line for head in heads for line in step_lines(test, *head)]
    return tuple(line for line in lines if line)
