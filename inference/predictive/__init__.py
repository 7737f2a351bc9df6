"""All that is computed from the draws of a fit: predictions, forecasts, yields and designs.

`predict`, `forecast`, `well_yield` and `design` read their places and pumping with
datasets/testfile/scenarios.py, which gives another `WellTest`: the scenario. `draws.py` runs a model's draws
in it. An `Ensemble` holds the draws of a fit, or of a comparison's models, with their weights, and every band
is a weighted quantile of it. A forecast or a yield adds the boundaries of `reach.py`, at the times that
`peaks.py` finds. A design weighs the candidates of `design.py` in `information.py`, against what
`knowledge.py` holds. It and `synthesize` take their noise from `synthetic.py`.

tests/decisions checks these against closed forms. For a Theis aquifer with skin and well loss, the median
yield is within 0.2 %. On random schedules of up to 1,000 steps, peaks are within 0.2 % and yields within 0.3
%. Dewatering rates are within 0.3 % for up to 12 wells.
"""
