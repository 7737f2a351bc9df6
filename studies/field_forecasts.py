"""On real sites, do forecasts beat a ruler, and do their bands hold? real_sites.py has the questions.

Each answer is written as it is done, so the study resumes where it stopped. The noise's sizes were learnt
from these sites; noise_sizes.py scores each site by sizes that were learnt without it.

It also fits each whole test at the sites that have several. The 95 % intervals are:

    Site        T in m²/s
    Lauswiesen  0.011 to 0.026; 0.015 to 0.024; 0.0098 to 0.024; 0.012 to 0.040
    Borden      0.00048 to 0.0010; 0.00039 to 0.00089
    Ficaj       0.0026 to 0.022; 0.0026 to 0.0059
    Varnum      0.012 to 0.032; 0.017 to 0.055
"""

import json
import os
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict, dataclass
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd
import real_sites
from common import Claim, main
from real_sites import LEVELS, Question

import wellposed as wp
from wellposed.inference.noise.models import NOISE_MODELS, field_noise
from wellposed.inference.noise.sizes import SIZES, Sizes

NEEDS_FIELD_DATA = True
OPTIONS = {"seed": 1, "ess": 200, "threads": 1, "progress": False}
PUBLISHED, SEARCH = "published model", "search"
GOALS = {
    PUBLISHED: {"later": 0.8, "neighbour": 1.0, "step": 1.25},
    SEARCH: {"later": 0.9, "neighbour": 1.1, "step": 1.25},
}
"""The highest score that meets the goal, over the ruler's."""
LEAST_HELD = {"later": 0.88, "neighbour": 0.88, "step": 0.8}
OTHER_SHARES = (3, 30)
"""`later` is also asked from the first third and the first thirtieth of each test."""
FEWEST_READINGS = 6
"""A fit refuses a record with fewer, which a thirtieth of a test can be."""
REPEATED = ("lauswiesen", "borden", "ficaj", "varnum")


@dataclass(frozen=True)
class Task:
    """A question, and how it is to be answered."""

    question: Question
    method: str = PUBLISHED
    sizes: Sizes = SIZES

    def path(self, folder: Path) -> Path:
        question, usual = self.question, asdict(SIZES)
        changed = [f"{name}={size:g}" for name, size in asdict(self.sizes).items() if size != usual[name]]
        last = max(observation["times"][-1] for observation in question.keys["observations"])
        place = question.targets[0].place.get("distance", last)
        name = f"{question.kind} {question.test} {place:g}.json"
        return folder / "answers" / " ".join([self.method, *changed]) / name


def sites(share: float = 0.1) -> list[Question]:
    folder = Path(os.environ["WELLPOSED_DATA"]) / "sites"
    return real_sites.questions(real_sites.read_sites(folder), share)


def readings(question: Question) -> int:
    return sum(len(observation["times"]) for observation in question.keys["observations"])


def solve(task: Task, path: Path) -> None:
    """Write the quantiles of each target's reading."""
    NOISE_MODELS["learnt"] = field_noise(task.sizes)
    test = wp.build_test(**task.question.keys)
    if task.method == SEARCH:
        result = wp.compare(test, noise="learnt", workers=1, **OPTIONS)
    else:
        result = wp.fit(test, task.question.model, noise="learnt", **OPTIONS)
    quantiles = []
    for target in task.question.targets:
        table = result.predict([target.time], readings=True, quantiles=LEVELS, **target.place)
        quantiles.append(table.loc[0, list(LEVELS)].tolist())
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(quantiles))


def answers(tasks: Sequence[Task], folder: Path) -> list[np.ndarray]:
    """As (target, level) for each task. Those that the folder does not hold are solved, on every core."""
    paths = [task.path(folder) for task in tasks]
    missing = {path: task for path, task in zip(paths, tasks, strict=True) if not path.exists()}
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        list(pool.map(solve, missing.values(), missing))
    return [np.array(json.loads(path.read_text())) for path in paths]


def by_site(asked: Sequence[Question], given: Sequence[np.ndarray]) -> pd.DataFrame:
    """The method's and the ruler's scores, for each kind of question at each site."""
    rows = []
    for site in dict.fromkeys(question.site for question in asked):
        own = [index for index, question in enumerate(asked) if question.site == site]
        scores = real_sites.score([asked[index] for index in own], [given[index] for index in own], asked)
        for kind, found in scores.items():
            rows.append({"kind": kind, "site": site, "ruler": found["ruler"]["crps"], **found["method"]})
    return pd.DataFrame(rows).sort_values(["kind", "site"])


def claims(
    asked: Sequence[Question], given: Sequence[np.ndarray], method: str, note: str = ""
) -> Iterator[Claim]:
    """One for each kind of question."""
    for kind, found in real_sites.score(asked, given).items():
        ours, ruler, most = found["method"], found["ruler"]["crps"], GOALS[method][kind]
        holds = round(ours["held_95"], 6) >= LEAST_HELD[kind]
        centred = kind != "later" or 0.35 <= ours["held_50"] <= 0.65
        yield Claim(
            f"{kind}, {method}{note}",
            f"at most {most} of the ruler's score, and {LEAST_HELD[kind]:.0%} held",
            f"{found['sites']} sites: {100 * ours['crps']:.1f} against {100 * ruler:.1f}; the 95 % band held "
            f"{ours['held_95']:.0%} and the 50 % band {ours['held_50']:.0%}",
            ours["crps"] <= most * ruler and holds and centred,
        )


def overlap(site: str) -> Claim:
    """Whether the whole tests of one site, each under its published model, have a T in common."""
    whole = [question for question in sites(1.0) if question.site == site and question.kind == "later"]
    results = [wp.fit(wp.build_test(**question.keys), question.model, **OPTIONS) for question in whole]
    estimates = [result.findings.estimates["T"] for result in results]
    shared = max(each.low for each in estimates) < min(each.high for each in estimates)
    found = "; ".join(f"{each.low:.2g} to {each.high:.2g}" for each in estimates)
    return Claim(f"T at {site}", "one aquifer", f"{found} m²/s", shared)


def run(out: Path, quick: bool = False) -> list[Claim]:
    asked = sites()
    if quick:
        asked = [q for q in asked if q.kind == "later" and q.site in ("oude-korendijk", "gridley", "varnum")]
    given = answers([Task(question) for question in asked], out)
    by_site(asked, given).to_csv(out / "sites.csv", index=False)
    found = list(claims(asked, given, PUBLISHED))
    if quick:
        return found
    for share in OTHER_SHARES:
        later = [question for question in sites(1 / share) if question.kind == "later"]
        later = [question for question in later if readings(question) >= FEWEST_READINGS]
        given = answers([Task(question) for question in later], out)
        found += claims(later, given, PUBLISHED, f", from the first 1/{share}")
    return [*found, *map(overlap, REPEATED)]


if __name__ == "__main__":
    main(run)
