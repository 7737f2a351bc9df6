"""Every straight-line method that suits a test."""

from collections.abc import Mapping

from wellposed.datasets.welltest import WellTest
from wellposed.inference.classical.lines import Line, Window
from wellposed.inference.classical.pumping_lines import cooper_jacob, distance_drawdown, theis_recovery
from wellposed.inference.classical.slug_lines import slug_lines


def straight_lines(test: WellTest, windows: Mapping[str, Window], shared: Window | None) -> tuple[Line, ...]:
    """An observation that has none of the `windows` takes the `shared` one, or else each method's own."""
    heads = [(o, windows.get(o.name, shared)) for o in test.observations if not o.probe.is_flow]
    if test.forcing.kind == "slug":
        return tuple(line for head in heads for line in slug_lines(test, *head))
    if test.forcing.kind != "pumping":
        return ()
    lines = [method(test, *head) for method in (cooper_jacob, theis_recovery) for head in heads]
    return tuple(line for line in (*lines, distance_drawdown(test, shared)) if line)
