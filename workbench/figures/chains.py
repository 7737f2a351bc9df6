"""ArviZ's trace and rank plots, drawn on our own panels.

A chain is an ensemble of walkers, which follow one another along the draw axis.
"""

import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from wellposed.figures import canvas
from wellposed.figures.view import FitView, Variable

_MOST_VARIABLES, _MOST_TRACED, _FEWEST_RANKED, _MOST_RANKED = 18, 300, 32, 128
_MOST_OF_NOISE = 2
_OURS = {"title": False, "xlabel": False}


def _on_panels(variables: Sequence[Variable], stride: int) -> tuple[Figure, list[Axes], xr.DataTree, Any]:
    """Every `stride`th draw as ArviZ takes it, and a plot collection that holds a panel for each variable."""
    from arviz_plots import PlotCollection

    count, (chains, length) = len(variables), variables[0].draws.shape
    figure, grid = canvas.grid(count, min(count, 2 if count <= 4 else 3), 1.15)
    draws = xr.Dataset(
        {f"v{index}": (("chain", "draw"), each.draws[:, ::stride]) for index, each in enumerate(variables)},
        {"chain": np.arange(chains), "draw": np.arange(0, length, stride)},
    )
    panels = {name: np.array(axes, object) for name, axes in zip(draws.data_vars, grid, strict=True)}
    layout = {"/": xr.Dataset({"figure": np.array(figure, object)}), "plot": xr.Dataset(panels)}
    collection = PlotCollection(
        draws,
        xr.DataTree.from_dict(layout),
        aes={"color": ["chain"], "overlay": ["chain"]},
        backend="matplotlib",
        color=[canvas.colour_of(chain) for chain in range(chains)],
    )
    return figure, grid, xr.DataTree.from_dict({"posterior": draws}), collection


def _key(variable: Variable) -> dict[str, Line2D]:
    chains = range(len(variable.draws))
    return {f"Ensemble {chain + 1}": Line2D([], [], color=canvas.colour_of(chain)) for chain in chains}


def trace_figure(view: FitView) -> Figure:
    from arviz_plots import plot_trace

    variables, left_out = view.variables(_MOST_VARIABLES, _MOST_OF_NOISE)
    figure, grid, tree, collection = _on_panels(
        variables, math.ceil(variables[0].draws.shape[1] / _MOST_TRACED)
    )
    visuals = _OURS | {"ticklabels": False, "trace": {"width": 0.4, "alpha": 0.75}}
    plot_trace(tree, sample_dims=["chain", "draw"], plot_collection=collection, visuals=visuals)
    for axes, variable in zip(grid, variables, strict=True):
        canvas.scale(axes.yaxis, variable.log)
        axes.margins(x=0)
        axes.autoscale_view()
        canvas.name_panel(axes, variable.label, "Draw")
    walkers = view.result.tree["sample_stats"].attrs["walkers"]
    note = f"Each ensemble's {walkers} walkers follow one another along the draw axis."
    return canvas.finish(figure, _key(variables[0]), [*view.notes, left_out, note])


def rank_figure(view: FitView) -> Figure:
    """The envelope holds for independent draws, so they are thinned to the effective sample size."""
    from arviz_plots import plot_rank

    variables, left_out = view.variables(_MOST_VARIABLES, _MOST_OF_NOISE)
    estimates, (chains, length) = view.result.findings.estimates, variables[0].draws.shape
    effective = min(np.nan_to_num(estimates[variable.name].ess) for variable in variables) / chains
    stride = math.ceil(length / np.clip(effective, _FEWEST_RANKED, _MOST_RANKED))
    figure, grid, tree, collection = _on_panels(variables, stride)
    visuals = _OURS | {"remove_axis": False, "ecdf_lines": {"width": 0.9}}
    # One chain's envelope is a little wider than that of several, and takes a hundredth of the time.
    stats = {"ecdf_pit": {"n_chains": 1}}
    # ArviZ's warnings about its own use of xarray are nothing that a user could mend.
    with warnings.catch_warnings(action="ignore", category=FutureWarning):
        plot_rank(
            tree, sample_dims=["chain", "draw"], plot_collection=collection, visuals=visuals, stats=stats
        )
    for axes, variable in zip(grid, variables, strict=True):
        name = canvas.shortened(variable.name, 20)
        canvas.name_panel(
            axes, f"{name}, R-hat {estimates[variable.name].r_hat:.3f}", "Fractional rank", "Δ ECDF"
        )
    note = f"One draw in {stride} is used. Ensembles that agree stay within the grey envelope."
    return canvas.finish(figure, _key(variables[0]), [*view.notes, left_out, note])
