"""R-hat and effective sample size for ensembles of walkers."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from wellposed.forward.arrays import Floats

R_HAT_LIMIT = 1.01


@dataclass(frozen=True, eq=False)
class Diagnostics:
    """ArviZ's rank-normalised diagnostics for each variable (Vehtari et al. 2021)."""

    ess: Floats
    tail_ess: Floats
    r_hat: Floats

    def shortfall(self, wanted_ess: float) -> float:
        """How many times longer the run should be, or at most 1 if it is long enough."""
        by_size = max(wanted_ess / self.ess.min(), 0.4 * wanted_ess / self.tail_ess.min())
        return float(
            np.nan_to_num(max(by_size, (self.r_hat.max() - 1) / (R_HAT_LIMIT - 1) + 1e-9), nan=np.inf)
        )


def as_chains(records: Floats) -> Floats:
    """From (time, ensemble, walker, ...) to (chain, draw, ...).

    Walkers are not independent, so an ensemble is one chain. Its walkers follow one another along the
    draw axis: interleaving them would hide their autocorrelation and inflate the ESS.
    """
    return np.moveaxis(records, 0, 2).reshape(records.shape[1], -1, *records.shape[3:])


def _normal_scores(variables: Floats) -> Floats:
    """Blom's (1958) scores of the ranks in (variable, chain, draw), as ArviZ would find for each measure."""
    from scipy.stats import rankdata

    ranks = rankdata(variables.reshape(len(variables), -1), axis=1)
    return np.reshape(ndtri((ranks - 0.375) / (ranks.shape[1] + 0.25)), variables.shape)


def diagnose(chains: Floats, walkers: int) -> Diagnostics:
    """Diagnostics of (chain, draw, variable).

    Splitting such a chain parts walkers, not early from late, and would miss a drift that all share. So
    R-hat is the larger of ArviZ's and the one between the early and the late halves of the ensembles.
    """
    from arviz_stats.base import array_stats

    variables = np.ascontiguousarray(np.moveaxis(chains, 2, 0))
    with np.errstate(all="ignore"):
        bulk = _normal_scores(variables)
        folded = _normal_scores(np.abs(variables - np.median(variables, axis=(1, 2), keepdims=True)))
        by_time = bulk.reshape(*bulk.shape[:2], walkers, -1).swapaxes(2, 3).reshape(bulk.shape)
        return Diagnostics(
            ess=array_stats.ess(bulk, method="mean"),
            tail_ess=array_stats.ess(variables, method="tail", prob=(0.05, 0.95)),
            r_hat=np.max(array_stats.rhat(np.array([bulk, folded, by_time]), method="split"), axis=0),
        )
