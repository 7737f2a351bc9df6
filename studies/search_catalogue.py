"""Does the search find the published kind of aquifer in the catalogue's field tests?

It is told neither the entry's model nor anything of the site.

The runs are as short as those of search.py. The first model, and its probability, are:

    oude-korendijk, recovery-todd, slug-multiwell, fsr2-oscillatory   confined, 53, 43, 34 and 40 %
    pulse-pierre-shale, slug-pratt-county                             confined, 56 and 69 %
    hardinxveld, grand-junction-constant-head, gridley, schroth       confined+skin, 39, 30, 64 and 45 %
    step-clark                                                        confined+well-loss, 34 %
    dalem                                                             leaky, 72 %
    slug-gems-underdamped                                             confined+inertia, 63 %
    lauswiesen-b3, kwb-well-field-w1                                  instantaneous, 30 and 33 %
"""

import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from common import Claim, main
from search import recorded

import wellposed as wp

NEEDS_FIELD_DATA = True
SETTINGS = {"seed": 1, "ess": 100, "budget": 6000, "workers": 0}
OF_THE_WELL = {"skin", "well loss"}

PUBLISHED = {
    "dalem": "leakage",
    "oude-korendijk": "",
    "hardinxveld": "",
    "step-clark": "",
    "recovery-todd": "",
    "nefza-recharge-boundary": "a source boundary",
    "grand-junction-constant-head": "",
    "gridley": "",
    "grf-ploemeur": "a flow dimension other than 2",
    "slug-multiwell": "",
    "slug-gems-underdamped": "inertia",
    "pulse-pierre-shale": "",
    "slug-pratt-county": "",
    "fsr2-oscillatory": "",
    "schroth": "",
    "lauswiesen-b3": "a water table",
    "kwb-well-field-w1": "a water table",
    "terneuzen-landtong": "a water table",
    "cape-cod": "a water table",
}
"""The feature of the published interpretation. Those without one are confined, in their own layers."""


def trial(name: str) -> dict[str, Any]:
    test, began = wp.load(name), time.process_time()
    blind = replace(test, model="confined", site=type(test.site)())
    ranking = wp.compare(blind, **SETTINGS).ranking
    features = {each.name: each for each in ranking.features if each.name not in OF_THE_WELL}
    leading = max(features.values(), key=lambda each: each.probability)
    if PUBLISHED[name]:
        found, chance = leading.name == PUBLISHED[name], features[PUBLISHED[name]].probability
    else:
        plain = [s for s in ranking.scores if set(s.model.split("+")) <= {"confined", "skin", "well-loss"}]
        found, chance = ranking.scores[0] in plain, sum(score.probability for score in plain)
    return {
        "entry": name,
        "published": PUBLISHED[name] or "confined",
        "found": found and (not PUBLISHED[name] or chance > 0.25),
        "chance": chance,
        "ranking": ", ".join(f"{s.model} {s.probability:.0%}" for s in ranking.scores),
        "conclusions": " ".join(ranking.conclusions),
        "seconds": time.process_time() - began,
    }


def run(out: Path, quick: bool = False, names: Sequence[str] = tuple(PUBLISHED)) -> list[Claim]:
    rows = recorded(map(trial, names[:1] if quick else names), out / "searches.csv")
    return [
        Claim(row.entry, row.published, row.ranking, row.found, f"The published kind gets {row.chance:.0%}.")
        for row in rows.itertuples()
    ]


if __name__ == "__main__":
    main(run)
