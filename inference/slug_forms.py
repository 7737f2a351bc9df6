"""The model that suits each slug test of a campaign."""

import math
from dataclasses import replace

from wellposed.datasets.campaign import ListedSlug, well_test
from wellposed.datasets.readings.jumps import FEWEST_READINGS
from wellposed.datasets.well_table import ListedWell
from wellposed.datasets.welltest import Prior, WellTest
from wellposed.inference.classical.filter_pack import USUAL_YIELD, double_line
from wellposed.inference.comparing.structures import slug_model
from wellposed.inference.noise.terms import STANDARD_DEVIATIONS

PACK_YIELDS = (USUAL_YIELD / 2, 1.5 * USUAL_YIELD)
"""The central 95 % of the specific yield of a pack whose drainage was not read."""
_READINGS_OF_DRAINAGE = 8


def _effective_casing(well: ListedWell) -> Prior:
    """r² = r_c² + n (R² - r_c²): the level moves in the casing and the drained pack (Bouwer 1989)."""

    def radius(specific_yield: float) -> float:
        return math.sqrt(well.casing_radius**2 + specific_yield * (well.radius**2 - well.casing_radius**2))

    sigma = math.log(radius(PACK_YIELDS[1]) / radius(PACK_YIELDS[0])) / (2 * STANDARD_DEVIATIONS)
    return Prior("log-normal", median=radius(USUAL_YIELD), sigma=sigma)


def fitted_form(test: ListedSlug, model: str | None = None) -> WellTest:
    """With the model that suits the well and the readings, unless one is given.

    A filter pack's drainage is modelled where the readings follow it. Where it was too quick for them, the
    rest of the recovery is fitted with a wider casing.
    """
    well, swings = test.well, test.oscillates
    unconfined = well.aquifer == "unconfined"
    times, heads = test.displacements
    plain = model or slug_model(unconfined=unconfined, oscillates=swings, drains=False)
    if not well.drains or swings or len(times) < FEWEST_READINGS:
        return well_test(test, plain)
    found = test.recovery
    lines = double_line(times, heads / abs(found.size))
    if lines is not None and (times < lines.drained).sum() >= _READINGS_OF_DRAINAGE:
        return well_test(test, model or slug_model(unconfined=unconfined, oscillates=False, drains=True))
    if lines is not None:
        found = replace(found, size=lines.start * found.size, skip=lines.drained)
    if len(times) > 3 * _READINGS_OF_DRAINAGE:
        found = replace(found, skip=max(found.skip, float(times[_READINGS_OF_DRAINAGE])))
    return well_test(replace(test, recovery=found), plain, _effective_casing(well))
