"""Learn the field noise's sizes from real sites, and score each site by sizes that were learnt without it.

Every question of real_sites.py is answered with each size in turn halved and doubled. A size moves if that
lowers the mean loss by more than twice its standard error between sites, since of 22 changes a few would pass
once by chance. The nine step tests of one well field count as one site here, and are left out together.

The sites would double `heterogeneity`. It is held at 0.1, since 0.2 widens T in a clean record beyond a
factor of 1.29. The scores hardly feel the sizes: a rule of one standard error moves five of them, and gives
11.5, 7.9 and 3.7 under the published models. The band of a neighbour then holds 86 %.

The bands hold equally often under the published model and under the search. At Grand Island, and at Varnum
under the search, the band holds but the straight line is clearly nearer. The scores of the step tests are:

    Step test        CR-15  CR-16  CR-226  CR-228  CR-229  CR-230  CR-231  CR-232  CR-27R  Clark
    Published model  2.0    3.3    7.3     1.4     4.3     2.7     3.1     5.6     5.6     1.7
    Search           2.3    2.9    7.1     1.2     4.1     2.5     3.0     5.6     5.4     1.5
    Line             1.7    10.6   5.7     2.5     1.6     2.7     3.8     3.3     3.5     1.6
"""

from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pandas as pd
from common import Claim, main
from field_forecasts import PUBLISHED, SEARCH, Task, answers, by_site, claims, sites
from real_sites import LEVELS, Question

from wellposed.inference.noise.sizes import SIZES, Sizes

NEEDS_FIELD_DATA = True
FACTORS = (0.5, 2.0)
STANDARD_ERRORS = 2.0
LARGEST = {"heterogeneity": 0.1}
"""Twice this would widen the intervals of clean records beyond the goal of field_noise.py."""
WELL_FIELD = "benson"
TAIL_WEIGHT = 2.0
"""That of the 95 % band's ends in the loss, beside the CRPS, which hardly feels a band that is too narrow."""


def home(question: Question) -> str:
    return WELL_FIELD if question.site.startswith(WELL_FIELD) else question.site


def loss(question: Question, quantiles: np.ndarray) -> float:
    """A weighted sum of quantile losses, and so a proper score (Gneiting and Ranjan 2011)."""
    misses = np.array(
        [(t.reading - own) / t.scale for t, own in zip(question.targets, quantiles, strict=True)]
    )
    pinball = 2 * np.maximum(LEVELS * misses, (LEVELS - 1) * misses)
    return float(pinball.mean() + TAIL_WEIGHT * pinball[:, [0, -1]].mean())


def losses(asked: Sequence[Question], sizes: Sizes, out: Path) -> pd.Series:
    """For each site, the sum over the kinds of question of their mean loss there."""
    given = answers([Task(question, PUBLISHED, sizes) for question in asked], out)
    rows = [(home(q), q.kind, loss(q, own)) for q, own in zip(asked, given, strict=True)]
    table = pd.DataFrame(rows, columns=["site", "kind", "loss"])
    return table.groupby(["site", "kind"])["loss"].mean().groupby("site").sum()


def gains(asked: Sequence[Question], names: Sequence[str], out: Path) -> pd.DataFrame:
    """How much each change of one size lowers each site's loss. The columns are (size, factor)."""
    usual, columns = losses(asked, SIZES, out), {}
    for name in names:
        for factor in FACTORS:
            changed = replace(SIZES, **{name: factor * getattr(SIZES, name)})
            columns[name, factor] = usual - losses(asked, changed, out)
    return pd.DataFrame(columns)


def learn(table: pd.DataFrame) -> Sizes:
    """The sizes that the sites in a table of `gains` ask for."""
    margins, moved = table.mean() - STANDARD_ERRORS * table.sem(), {}
    for name in table.columns.unique(0):
        if margins[name].max() > 0:
            size = float(margins[name].idxmax() * getattr(SIZES, name))
            moved[name] = min(size, LARGEST.get(name, size))
    return replace(SIZES, **moved)


def run(out: Path, quick: bool = False) -> list[Claim]:
    asked, names = sites(), list(asdict(SIZES))
    if quick:
        asked = [q for q in asked if q.kind == "later" and q.site in ("oude-korendijk", "gridley", "viterbo")]
        names = ["walk"]
    table = gains(asked, names, out)
    table.to_csv(out / "gains.csv")
    without = {site: learn(table.drop(site)) for site in table.index}
    found, learnt = [], learn(table)
    for name in names:
        usual, own = getattr(SIZES, name), getattr(learnt, name)
        kept = sum(getattr(sizes, name) == own for sizes in without.values())
        said = f"{own:g}, and the same without {kept} of the {len(without)} sites"
        found.append(Claim(name, f"{usual:g}", said, own == usual))
    for method in [PUBLISHED] if quick else [PUBLISHED, SEARCH]:
        given = answers([Task(question, method, without[home(question)]) for question in asked], out)
        by_site(asked, given).to_csv(out / f"sites, {method}.csv", index=False)
        found += claims(asked, given, method, ", each site left out")
    return found


if __name__ == "__main__":
    main(run)
