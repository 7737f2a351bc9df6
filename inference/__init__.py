"""Priors, likelihoods, least squares, sampling, diagnostics, comparison and design. No plots, no printing.

`problem` joins tests, priors and noise into one log density over rows of points. `fitting` condenses dense
records, runs least squares (`optimising/`), finds starts and samples (`sampling/`). `assessment/` judges the
fit, `comparing/` ranks models, and `saving/` keeps the result. `wp.posterior` stops after least squares and
hands out the density; its draws come back through `sampling/external.py`.

In a slug campaign, datasets/well_table.py reads the wells, readings/slugs.py finds the tests in each record,
and slug_list.py keeps the user's corrections. Each test becomes an ordinary `WellTest`, which `batch` fits.
`marginal` turns each fit into a likelihood of one parameter, and `pooling` integrates the site's model.
"""
