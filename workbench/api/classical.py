"""`classical`: the straight-line answers that reviewers expect, and the flow regimes."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, TypeAlias

from wellposed.api.answers import Answer
from wellposed.api.sources import Source, as_test
from wellposed.datasets.testfile.scenarios import Value
from wellposed.datasets.units import to_si
from wellposed.datasets.welltest import WellTest
from wellposed.forward.errors import InputError, suggest
from wellposed.forward.setup import ConstantHead
from wellposed.inference.assessment.data_checks import doubts_about, require_values, wrong_signs
from wellposed.inference.classical.lines import Line, Window
from wellposed.inference.classical.lugeon import LugeonLine
from wellposed.inference.classical.methods import straight_lines
from wellposed.report.sections import classical_section
from wellposed.text.findings import describe_regimes, sentence, with_statements
from wellposed.text.sections import Section
from wellposed.text.units import Choice, Units, units_for

Windows: TypeAlias = Sequence[Value] | Mapping[str, Sequence[Value]]


@dataclass(frozen=True, eq=False, repr=False)
class Classical(Answer):
    """The `lines` of one test, each with its `method`, `observation`, `window`, `estimates` and
    `assumptions`, in SI units. `regimes` describe the derivative in words.
    """

    test: WellTest
    lines: tuple[Line, ...]
    regimes: tuple[str, ...]
    units: Units

    def _describe(self) -> Section:
        section = classical_section(self.test, self.lines, self.regimes, self.units)
        doubts = [each for one in self.test.observations for each in doubts_about(self.test, one)]
        warnings = tuple(f"Do not quote this: {sentence(doubt)}" for doubt in doubts)
        return replace(section, warnings=warnings, cautions=(*section.cautions, *self.test.warnings))

    def to_dict(self) -> dict[str, Any]:
        """Returns what `wellposed classical --json` prints, in SI units."""
        keys = ("method", "observation", "estimates", "slope", "intercept", "window", "criterion", "elapsed")
        lines = [
            {key: getattr(line, key) for key in keys}
            | {"assumptions": {each.statement: each.holds for each in line.assumptions}}
            | {"findings": [asdict(replace(each, text=sentence(each))) for each in line.findings]}
            | _stages(line)
            for line in self.lines
        ]
        warning = " ".join(self._section.warnings)
        return {"do_not_quote": warning or None, "lines": lines, "regimes": list(self.regimes)}


def _stages(line: Line) -> dict[str, Any]:
    """What a Lugeon value adds: its pattern, and each stage's head, flow and value."""
    if not isinstance(line, LugeonLine):
        return {}
    rows = zip(line.x.tolist(), line.y.tolist(), line.values.tolist(), strict=True)
    stages = [{"head": head, "flow": flow, "lugeon": value} for head, flow, value in rows]
    return {"pattern": line.pattern, "stages": stages}


def _window(given: Sequence[Value]) -> Window:
    if isinstance(given, str) or not hasattr(given, "__len__") or len(given) != 2:
        raise InputError(f'window: {given!r} is not a window. Give two times, such as ("10 min", "2 h").')
    first, last = (to_si(time, "s", "window") for time in given)
    if not first < last:
        raise InputError("window: its end must come after its start. Put the two times in order.")
    return first, last


def classical(test: Source, window: Windows | None = None, *, units: Choice | None = None) -> Classical:
    """The straight-line methods, wherever they suit a test.

    They are Cooper-Jacob, Theis recovery and distance-drawdown; Eden-Hazel and Hantush-Bierschenk for a step
    test; Hvorslev and Bouwer-Rice for a slug test; and the Lugeon value for a packer test.

    Args:
        test: A test, the path of a test file, or a catalogue name.
        window: The first and last time to fit, on the test's clock, in s or with units; or such a pair for
            each of some observations. By default each method chooses by its own criterion. In a step test,
            a window that ends in the first step is applied to every step.
        units: Those of the text and the figure, as for `Result.in_units`.

    Returns:
        The lines with their estimates and the verdicts on their assumptions, and the flow regimes.
    """
    loaded = as_test(test)
    require_values(loaded)
    if isinstance(loaded.forcing, ConstantHead) and loaded.forcing.steps:
        list(wrong_signs(loaded))  # It raises for flows that run against their heads.
    windows, shared, known = {}, None, [o.name for o in loaded.observations]
    if isinstance(window, Mapping):
        for name in set(window) - set(known):
            raise InputError(f"window: the test has no observation '{name}'. {suggest(name, known)}")
        windows = {name: _window(given) for name, given in window.items()}
    elif window is not None:
        shared = _window(window)
    lines = tuple(map(with_statements, straight_lines(loaded, windows, shared)))
    missed = [name for name in windows if all(line.observation != name for line in lines)]
    if missed or (shared and not lines):
        name = missed[0] if missed else loaded.name
        raise InputError(
            f"window: it gives no line for '{name}'. It must hold two or more readings that slope the right "
            "way, at the first rate or in the recovery. Widen it, or leave it out."
        )
    return Classical(loaded, lines, tuple(describe_regimes(loaded)), units_for([loaded], units))
