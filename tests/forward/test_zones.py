"""The vertical Green function of any stack, against linear finite elements on a fine mesh."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import solve_banded

from wellposed.forward.column.vertical import Quadrature, scratch_for, sum_wavenumbers
from wellposed.forward.column.zones import LayerStack

SQUARES = np.array([0.05, 0.3, 1.0, 3.0]) ** 2 * np.exp(1j * np.array([2.4, -1.5, 2.4, -1.5]))
CELLS = 400
"""In each metre. Every edge and every end of a screen is a whole metre, and so often falls on another."""


def averaging(screen, depths):
    """The weights of the nodes in the mean over a screen."""
    inside = ((depths > screen[0] - 1e-9) & (depths < screen[1] + 1e-9)).astype(float)
    weights = np.convolve(inside[1:] * inside[:-1], [1, 1]) if screen[1] > screen[0] else inside
    return weights / weights.sum()


def by_elements(column, sources, screens, square):
    edges, (Kr, Kz, alpha) = column.edges[0], column.layers[0].T
    depths = np.linspace(edges[0], edges[-1], round(edges[-1] - edges[0]) * CELLS + 1)
    middles = (depths[1:] + depths[:-1]) / 2
    layer = np.searchsorted(edges, middles) - 1
    scale = np.exp(-alpha[layer] * (edges[layer + 1] - middles))
    stiffness = scale * Kz[layer] * CELLS
    mass = scale * (column.stored[0, :, 0] - Kr * square)[layer] / CELLS
    diagonal, beside = np.convolve(stiffness + mass / 3, [1, 1]), mass / 6 - stiffness
    diagonal[0] += column.admittance[0, 0]
    loads = np.array([averaging(source, depths) for source in sources], complex)
    g = solve_banded((1, 1), [np.append(0, beside), diagonal, np.append(beside, 0)], loads.T)
    return g.T @ np.array([averaging(screen, depths) for screen in screens]).T


@settings(max_examples=150, deadline=None, derandomize=True)
@given(st.integers(1, 4), st.booleans(), st.integers(0, 2**32 - 1))
def test_any_screens_in_any_stack(count, covered, seed):
    random, stack = np.random.default_rng(seed), count + covered
    edges = np.append(0, np.cumsum(random.integers(1, 5, stack))).astype(float)
    Kz = 10 ** random.uniform(-3, 1, stack)
    alpha = np.append(covered * random.choice([0, 0.8]), np.zeros(stack - 1))
    stored = Kz * 10 ** random.uniform(-3, 1, stack) * np.exp(0.7j)
    admittance = (not covered) * random.choice([0, 0.1 + 0.2j, 1e9])
    layers = np.column_stack([Kz * random.uniform(0.5, 8, stack), Kz, alpha])
    column = LayerStack(
        layers[None], stored[None, :, None], edges[None], np.full((1, 1), admittance, complex)
    )
    homes = np.arange(*np.sort(random.integers(covered, stack, 2)) + np.array([0, 1]))
    sources = np.array(
        [np.sort(random.integers(edges[home], edges[home + 1] + 1, 2)) for home in homes], float
    )
    screens = np.vstack([np.sort(random.integers(0, edges[-1] + 1, (6, 2))), sources, [edges[[0, -1]]]])
    shape = (1, len(screens), len(SQUARES))
    for index, square in enumerate(SQUARES):
        weights = np.zeros(shape, complex)
        weights[..., index] = 1
        rule = Quadrature(SQUARES, weights, np.zeros((*shape, 4), complex), np.zeros(shape, complex))
        out = np.empty((len(homes), 1, len(screens), 1), complex)
        starts, stops = np.zeros((1, 1), np.int64), np.full((1, len(screens), 1), len(SQUARES), np.int64)
        scratch = scratch_for(column.layers.shape[1], len(homes))
        sum_wavenumbers(
            out, column, covered, homes, sources[None], screens[None], rule, starts, stops, scratch, 0, 1
        )
        expected = by_elements(column, sources, screens, square)
        assert (np.abs(out[:, 0, :, 0] - expected).max(axis=1) <= 1e-4 * np.abs(expected).max(axis=1)).all()
