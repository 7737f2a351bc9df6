"""`design`: candidate periods, durations and positions, ranked before anyone goes to the field."""

import itertools
import math
import os
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from wellposed.api.results import Comparison, Result, open_result
from wellposed.api.sources import Source, as_test
from wellposed.datasets.observation import Observation, PhasorObservation
from wellposed.datasets.testfile.scenarios import Value, positive, read_screen, several
from wellposed.datasets.welltest import WellTest
from wellposed.forward.arrays import Floats
from wellposed.forward.errors import InputError
from wellposed.forward.setup import Oscillation, Probe
from wellposed.inference.assessment.identifiability import interval_width
from wellposed.inference.fitting import Settings, quiet_numerics, resumed_seed
from wellposed.inference.predictive.design import expectation, knowledge_of
from wellposed.inference.problem import build_problem
from wellposed.inference.saving.tree import draws_of
from wellposed.progress import Progress, reporting
from wellposed.report.folder import figure_files, write_files
from wellposed.text import tables
from wellposed.text.layout import aligned, printable, spelt
from wellposed.text.names import distinct
from wellposed.text.numbers import number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_READINGS = 5000


@dataclass(frozen=True, eq=False, repr=False)
class Design:
    """`table` has a row for each of the `candidates`, best first.

    Its columns are the expected `information` in nats, and each parameter's 95 % interval as the
    factor high / low, or as a width in SI units for those whose prior is `linear`.
    `now` holds the present ones.
    """

    table: pd.DataFrame
    now: Mapping[str, float]
    candidates: Mapping[str, WellTest]
    seed: int
    linear: tuple[str, ...]

    def plot(self) -> "Figure":
        """Returns a matplotlib figure of each candidate's information and intervals."""
        from wellposed.figures import design_figure

        return design_figure(self.table, self.now, self.linear)

    def to_dict(self) -> dict[str, Any]:
        """Returns what `wellposed design --json` prints."""
        return {
            "candidates": self.table.reset_index().to_dict("records"),
            "now": dict(self.now),
            "linear": list(self.linear),
            "seed": self.seed,
        }

    def export(self, folder: str | os.PathLike[str]) -> None:
        """Write design.csv and the figure.

        Args:
            folder: Where they go. It is made if need be.
        """
        files = {"design.csv": tables.to_csv(self.table).encode()} | figure_files({"design": self.plot()})
        write_files(files, Path(folder))

    def __repr__(self) -> str:
        rows = [
            ["Candidate", "Information", *self.now],
            ["now", "", *(number(v, 3) for v in self.now.values())],
        ]
        rows += [[str(name), *(number(value, 3) for value in row)] for name, row in self.table.iterrows()]
        legend = "Information is in nats. Parameters show the expected 95 % interval as high / low."
        legend += f" For {', '.join(self.linear)} it is high - low, in SI units." * bool(self.linear)
        return spelt(printable("\n".join([*aligned(rows), "", legend])), sys.stdout)


def _at(observation: Observation, times: Floats) -> Observation:
    """A planned series. A known error is kept at its typical size."""
    error = None if observation.error is None else np.full(len(times), np.median(observation.error))
    probe = replace(observation.probe, times=times)
    return replace(observation, probe=probe, values=None, error=error, offset=False, drift=False)


def _with_period(test: WellTest, period: Value) -> WellTest:
    """The same number of cycles and readings."""
    if not isinstance(test.forcing, Oscillation):
        raise InputError(f"a {test.forcing.kind} test has no period. Give durations, distances or depths.")
    stretch = positive(period, "s", "period") / test.forcing.period
    observations = tuple(_at(observation, observation.times * stretch) for observation in test.observations)
    return replace(
        test, forcing=replace(test.forcing, period=test.forcing.period * stretch), observations=observations
    )


def _with_duration(test: WellTest, duration: Value) -> WellTest:
    """Each series cut off, or continued at its mean spacing: in time if oscillatory, else in log time."""
    end, linear, observations = positive(duration, "s", "duration"), test.forcing.kind == "oscillatory", []
    for observation in test.observations:
        times = np.unique(observation.times[observation.times > 0])
        if isinstance(observation, PhasorObservation) or len(times) < 2 or times[0] > end:
            raise InputError(
                f"duration {duration}: '{observation.name}' needs a series of times that starts earlier."
            )
        clock, last = (times, end) if linear else (np.log(times), math.log(end))
        count = max(0, round((last - clock[-1]) / np.ptp(clock) * (len(clock) - 1)))
        if count > _MOST_READINGS:
            raise InputError(
                f"duration {duration} would take {count:,} readings. Space the file's times more widely."
            )
        more = np.linspace(clock[-1], last, count + 1)[1:]
        observations.append(
            _at(observation, np.append(times[times <= end], more if linear else np.exp(more)))
        )
    return replace(test, observations=tuple(observations))


def _moved(test: WellTest, **place: Any) -> WellTest:
    """The last observation well put elsewhere. If there is none, one is added."""
    observations = list(test.observations)
    outside = [
        index for index, observation in enumerate(observations) if observation.probe.distance is not None
    ]
    if not outside:
        if "distance" not in place:
            raise InputError("the test has no observation well to put at a depth. Give distances too.")
        observations.append(Observation(Probe("new", observations[0].times)))
    index = outside[-1] if outside else -1
    observations[index] = replace(observations[index], probe=replace(observations[index].probe, **place))
    return replace(test, observations=tuple(observations))


_CHANGES: Mapping[str, Callable[[WellTest, Value], WellTest]] = {
    "period": _with_period,
    "duration": _with_duration,
    "distance": lambda test, value: _moved(test, distance=positive(value, "m", "distance")),
    "depth": lambda test, value: _moved(test, screen=read_screen(test, None, value), radius=0.0),
}


def _combinations(
    test: WellTest, choices: Mapping[str, Sequence[Value] | None]
) -> Iterator[tuple[str, WellTest]]:
    given = {name: several(values) for name, values in choices.items() if values is not None}
    for chosen in itertools.product(*given.values()):
        candidate = replace(test, observations=tuple(_at(o, o.times) for o in test.observations))
        words = []
        for name, value in zip(given, chosen, strict=True):
            candidate = _CHANGES[name](candidate, value)
            unit = "s" if name in ("period", "duration") else "m"
            words.append(f"{name} {value}" if isinstance(value, str) else f"{name} {value:g} {unit}")
        yield ", ".join(words) or "as it is", candidate


def design(
    start: Result | Comparison | Source,
    sigma: Value | None = None,
    *,
    periods: Sequence[Value] | None = None,
    durations: Sequence[Value] | None = None,
    distances: Sequence[Value] | None = None,
    depths: Sequence[Value] | None = None,
    candidates: Mapping[str, WellTest] | None = None,
    model: str | None = None,
    seed: int | None = None,
    progress: Progress = None,
) -> Design:
    """Rank every combination of the choices, or else your own `candidates`, by expected information.

    Each value is a number in SI units, or text such as "2 h".

    Args:
        start: A planned test, whose priors are what is known; or a fit or its path, to whose posterior
            each candidate adds one more test. Of a comparison, the preferred model's fit is taken.
        sigma: The white noise of a drawdown reading, in m. By default, the noise is the file's or the fit's.
        periods: Of an oscillatory test, in s.
        durations: In s.
        distances: Of the test's last observation well, in m.
        depths: Of that well, below the aquifer's top, in m.
        candidates: Whole tests by name, in place of the choices.
        model: Replaces a planned test's model.
        seed: Reproduces the result. By default, a fresh one.
        progress: As in `fit`.

    Returns:
        The candidates, best first.
    """
    seed = resumed_seed(Settings(seed).seed)
    if isinstance(start, str | os.PathLike) and (os.fspath(start).endswith(".nc") or Path(start).is_dir()):
        start = open_result(start)
    if isinstance(start, Comparison):
        start = start.results[start.ranking.preferred]
    levels, posterior = {}, None
    with reporting(progress) as report, quiet_numerics():
        if isinstance(start, Result):
            if not start.findings.estimates or model:
                raise InputError(
                    "a design adds to a sampled fit under that fit's model. Fit again, or give the test."
                )
            problem, posterior = start._fitted.problem, draws_of(start.tree)
            medians = {name: estimate.median for name, estimate in start.findings.estimates.items()}
            levels = {
                own: medians[name] for own, name in problem.parts[0].nuisance.items() if name in medians
            }
            levels = {
                name: value for name, value in levels.items() if not name.startswith(("offset", "drift"))
            }
        else:
            problem = build_problem([as_test(start, model)], model)
        if not problem.physical_count:
            raise InputError("every parameter is fixed, so there is nothing to learn. Give some a prior.")
        if sigma is not None:
            levels = dict.fromkeys(("sigma", "sigma_well"), positive(sigma, "m", "sigma")) | {
                name: value for name, value in levels.items() if "_rate" in name or "_relative" in name
            }
        choices = {"period": periods, "duration": durations, "distance": distances, "depth": depths}
        tests = dict(_combinations(problem.tests[0], choices) if candidates is None else candidates)
        if not tests:
            raise InputError("there is no candidate. Give at least one period, duration, distance or depth.")
        known, rows = knowledge_of(problem, posterior, seed), {}

        def shown(widths: Mapping[str, float]) -> dict[str, float]:
            kept = {name: widths[name] for name in distinct(widths)}
            return {
                name: math.exp(width) if problem.is_logarithmic(name) else width
                for name, width in kept.items()
            }

        for count, (name, test) in enumerate(tests.items(), start=1):
            report(f"weighing candidates: {count} of {len(tests)}")
            information, widths = expectation(known, test, levels, seed)
            rows[name] = {"information": information} | shown(widths)
        now = shown({name: interval_width(y) for name, y in known.scaled(known.z).items()})
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("candidate")
    linear = tuple(name for name in now if not problem.is_logarithmic(name))
    return Design(table.sort_values("information", ascending=False), now, tests, seed, linear)
