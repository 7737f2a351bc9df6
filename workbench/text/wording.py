"""The words for everything that is found. Each states what was found, never a claim and its denial.

No code decides anything by these sentences, so any of them may be reworded, except a `statement`.
`findings.py` lists the fields that they may use.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class CheckWords:
    """`statement` is what a line tests. Programs know the line by it, so it never changes.

    `failed` is what was found where that is untrue. An `itemised` line gives a warning for each finding.
    """

    statement: str
    failed: str
    itemised: bool = False


CHECKS = {
    "least-squares": CheckWords("Least squares converged", "Least squares did not converge."),
    "sampler": CheckWords("The sampler converged", "The sampler did not converge."),
    "readings": CheckWords(
        "The readings agree with the test as described",
        "The readings disagree with the test as described.",
        itemised=True,
    ),
    "determined": CheckWords(
        "The data determine every parameter", "{parameters} {are} not determined by the data."
    ),
    "bounds": CheckWords("No estimate is cut off by its prior", "An estimate is cut off by its prior."),
    "storage": CheckWords("The storage is physically possible", "The storage is impossibly small."),
    "one-answer": CheckWords("There is one answer, not several", "There are several answers."),
    "prior-sensitivity": CheckWords(
        "What the data determine does not lean on the priors", "An estimate leans on the priors."
    ),
    "misfit": CheckWords("The model follows the readings", "The model does not follow the readings."),
    "wells": CheckWords("The wells agree", "The wells disagree."),
    "residuals": CheckWords(
        "The residuals look like the assumed noise", "The residuals differ from the assumed noise."
    ),
    "outliers": CheckWords("No reading is an outlier", "A reading is an outlier."),
    "prior-reach": CheckWords(
        "The priors allow readings of this size", "The priors exclude readings of this size."
    ),
    "assumptions": CheckWords(
        "The model's assumptions hold", "An assumption of the model is strained.", itemised=True
    ),
}

DO_NOT_QUOTE = "Do not quote this: the fit of '{model}' fails its checklist. {found}"
FIELD_ANSWER = "Answer allowing for the field"
OTHER_ANSWER = "Answer with {noise} noise"
TEXTBOOK_ANSWER = "Textbook answer, taking the model as exact"
INSEPARABLE = {"skin": "inseparable from skin", "datum": "inseparable from the datum"}

ASSUMPTIONS = {
    "small-u": "u is below 0.05",
    "casing-spent": "The casing's storage is spent",
    "straight-window": "The readings lie on one straight line",
    "straight-onward": "Later readings keep to the line",
    "straight-wells": "The wells lie on one straight line",
    "straight-recovery": "The whole recovery is straight, as without storage or a draining filter pack",
    "through-origin": "The line meets 0 at t / t' = 1",
    "full-screen": "The pumped well is screened throughout",
    "small-drawdown": "Drawdown is under a tenth of the thickness",
    "lone-well": "No other well pumps",
    "no-oscillation": "The level does not oscillate",
    "within-chart": "L / r lies within the authors' chart",
    "confined-site": "The aquifer is confined",
    "unconfined-site": "The aquifer is unconfined",
    "one-stretch": "The derivative has one level stretch",
    "straight-steps": "Early and late readings of the steps have one slope",
    "gentle-start": "The steps do not flatten after a steep start",
    "positive-loss": "C is not negative",
    "positive-linear-loss": "B is positive",
    "quadratic-loss": "s / Q is straight against Q",
    "one-loss": "The two methods agree on C",
    "known-trend": "Each step can be extrapolated",
    "laminar-flow": "The flow is in proportion to the pressure",
    "steady-stages": "The flow in each stage has become steady",
    "no-draining-pack": "No filter pack drains",
    "pack-drained": "The filter pack has drained",
    "pack-yield": "The specific yield of the filter pack is known",
}
"""The `statement` of each assumption of the classical methods."""

_SERIES = "{test}: observations[{well}]"
_OFF = "'{well}' is off by {level:.0%} of its range, and"
_SLOPE = _OFF + " {stretch} its slope differs from the curve's by {slope:.0%}"
_STORES = "that the water alone would store at a porosity of {porosity:.1%}."
_TIED = "These data cannot tell {quoted} apart: the odds are below {odds:.0f} to 1."

FINDINGS = {
    # The readings, before any fit.
    "doubted-on-reading": _SERIES + ": {doubt}",
    "faint-wrong-sign": _SERIES + " has the wrong sign, but is faint. It may show a background trend: try "
    "drift = true.",
    "drawdown-shrinks": _SERIES + ": the drawdown shrinks while the pump runs. The readings may be levels "
    "(set quantity), or a recovery (give the pump's stop in steps, and count the times from the start).",
    "far-from-zero": _SERIES + ": the drawdown does not start near zero: it is {amount[first]} at the first "
    "reading, and changes by only {amount[change]} after it. The readings may be depths to water (set "
    "quantity), or the static level or the distance may be wrong.",
    "disturbed-datum": _SERIES + ": the drawdown is exactly 0 at {start:.4g} {time_unit}, and then falls at "
    "full speed. The static level seems to be the first pumped reading. Give the level measured before the "
    "test, or add offset = true; or else correct start.",
    "late-onset": _SERIES + ": the level stands still until {end:.4g} {time_unit}, and then moves at once. "
    "The pump seems to have started then.",
    "sudden-beginning": _SERIES + ": the readings begin at {start:.4g} {time_unit}, but fall as if the pump "
    "had only just started.",
    "beyond-the-casing": _SERIES + ": the drawdown of {amount[drawdown]} at {start:.4g} {time_unit} is more "
    "than the {amount[most]} that pumping the casing alone would give. Check casing_radius (it is no "
    "diameter), the units of the rate, the times and the readings, and the static level.",
    "late-slug": _SERIES + ": the level stands still until {end:.4g} {time_unit}. The slug seems to have "
    "come then. Correct start.",
    "slow-slug": _SERIES
    + ": the displacement still grows until {end:.4g} {time_unit}, so the slug took that "
    'long to go in. Start the test there, with start = "peak" in [test].',
    "falls-before-pumping": _SERIES + ": the level has fallen by {amount[change]} by {end:.4g} {time_unit}, "
    "though the pump is said to be off until then.",
    "jumps-before-step": _SERIES
    + ": the level jumps by {amount[change]} after {start:.4g} {time_unit}, though "
    "the rate is said to change only at {end:.4g} {time_unit}.",
    "recovers-while-pumping": _SERIES + ": the level recovers by {amount[change]} from {start:.4g} "
    "{time_unit} on, though the pump is said to run.",
    "falls-while-stopped": _SERIES
    + ": the level falls by {amount[change]} between {start:.4g} and {end:.4g} "
    "{time_unit}, though the pump is said to be off.",
    "stops-dead": _SERIES + ": the level falls at full speed until {start:.4g} {time_unit}, and then stands "
    "still until {end:.4g} {time_unit}. The sensor may be out of the water or at the end of its range, or "
    "the level may be at the pump's intake. Leave those readings out with window or exclude.",
    "slug-start": _SERIES + ": the readings start near {amount[first]}, not at the displacement of "
    "{amount[displacement]}.",
    "no-flow": _SERIES + ": there is no flow at {start:.4g} {time_unit}, though the head is held. If the "
    "well was shut in, give duration in [test]; otherwise leave those readings out with exclude.",
    "flow-before-stage": _SERIES + ": the reading at {start:.4g} {time_unit} already has the next stage's "
    "flow, but one at a change of head belongs to the stage that ends then. Correct the times, or leave "
    "those readings out with exclude.",
    "unused-parameters": "[parameters] has {names}, which the fit of '{model}' does not use. Name a model "
    "that does, or leave that out.",
    "unused-noise-keys": "[noise] has {names}, which {noise} noise does not use.",
    "assumed-direction": "The angle of {names} was taken as 90 deg from the boundary's direction, that is, "
    "along it. It matters here: give angle, or x and y.",
    # A fit.
    "impossible-efficiency": "{names} is {value:.2g}, but an efficiency lies between 0 and 1. Check sensor "
    "(sealed, vented or compensated), and the barometer's unit and clock.",
    "no-minimum": "Fix a parameter.",
    "diagnostics": "R-hat is at most {r_hat:.3f} and the ESS at least {ess:,.0f}.",
    "budget-spent": "The goal was {r_hat} and {ess:,.0f}, and the budget of {budget:,.0f} evaluations is "
    "spent. Do not quote these intervals. Raise --budget, or fix what the data cannot tell.",
    "too-few-draws": "The goal was {r_hat} and {ess:,.0f}. Do not quote these intervals. Run your sampler "
    "for longer, and leave out its warm-up.",
    "own-terms": "The log density has terms of your own, which are not saved with the result. Where a "
    "parameter is said to be decided by the data, those terms count as data.",
    "another-density": "The draws are not those of this posterior: further Metropolis steps change their "
    "distribution. If you sampled a density of your own, declare it with `with_term`. Otherwise leave out "
    "the warm-up, and resample draws that have weights.",
    "not-determined": "The priors have a say in {names}.",
    "storage-or-skin": "In the tested well alone, {names} cannot be told from skin.",
    "storage-or-datum": "In these readings, {names} cannot be told from the datum (the static level).",
    "rests-on-datum": "All readings of '{well}' lie on one straight line, so the storage rests on its static "
    "level: an error of {amount[doubling]} there would double or halve {names}.",
    "upper-limit-only": "The data give only an upper limit on {names}.",
    "lower-limit-only": "The data give only a lower limit on {names}.",
    "at-bound": "{names} ran to the end of the allowed range.",
    "at-lower-bound": "{names} presses on the lower end of its prior.",
    "at-upper-bound": "{names} presses on the upper end of its prior.",
    "low-storativity": "{names} = {value:.2g} is below the {least:.2g} " + _STORES,
    "low-specific-storage": "{names} = {value:.2g} /m is below the {least:.2g} /m " + _STORES,
    "separate-modes": "Separate values of {names} fit the data. Look at the corner plot.",
    "swayed-by-priors": "Wider priors would move {names}. Say which priors you used.",
    "largest-misfit": "The systematic misfit is at most {level:.1%} of a well's range.",
    "phasor-misfit": "'{well}' is off by {level:.0%} of its amplitude.",
    "above-curve": _OFF + " lies above the curve most {stretch}.",
    "below-curve": _OFF + " lies below the curve most {stretch}.",
    "opposed-slope": _SLOPE + ".",
    "steeper-slope": _SLOPE + ", being steeper.",
    "flatter-slope": _SLOPE + ", being flatter.",
    "more-misfits": "The curve also misses {quoted}.",
    "wells-differ": "By itself, '{well}' gives {ratio:.2g} times the {names} of '{other}'.",
    "differences-allowed": "The joint intervals allow for it.",
    "differences-ignored": "Use --noise field, which allows for it.",
    "residuals-alike": "Neighbouring residuals are alike (correlation {correlation:.2f}).",
    "residuals-large": "The misfit is larger than the stated errors allow, so the intervals are too narrow. "
    "Raise the errors, or for phasors set model_error = true under [noise].",
    "outlier": "The reading of '{well}' at {start:.6g} {time_unit} is far from its neighbours. Check it, or "
    "set robust = true under [noise].",
    "beyond-priors": "No draw from the priors comes near {quoted}. Check units and priors.",
    "condensed": "The {readings:,} readings were sampled as {means:,} means of short stretches, which tell "
    "the same.",
    "least-squares-apart": "The two answers differ in {names},",
    "least-squares-narrower": "The two answers differ in the width of the interval of {names},",
    "trade-off": "{names} trade off. The data fix {combination} to a factor of {spread:.3g}.",
    "largest-source": "The doubt in {shares} comes most from {source}.",
    # A comparison.
    "tied-models": _TIED
    + " Use the simplest that passes its checks, '{preferred}', or the model-averaged parameters.",
    "tied-structures": _TIED
    + " Use the most probable that passes its checks, '{preferred}', or the model-averaged parameters.",
    "favoured": "The data favour '{name[0]}' over '{name[1]}' by {odds:,.0f} to 1.",
    "overwhelming": "The data favour '{name[0]}' over '{name[1]}' by over a million to 1.",
    "none-recommended": "No model is recommended: '{name[0]}' ranks first, but its fit fails the checklist.",
    "ranking-swayed": "The ranking depends on the priors: making those that the models do not share "
    "{leeway:.0f} times wider or narrower could change which comes first.",
    "predicts-better": "'{name[0]}' predicts left-out readings better than '{name[1]}'. Cross-validation "
    "hardly feels the width of a prior, and the evidence does: check the priors.",
    "model-not-converged": "The fit of {quoted} did not converge, so its figures are not to be quoted.",
    "cut-short": "Sampling was cut short for the unlikely {quoted}. To quote one of those, fit it by name.",
    "pressed-prior": "In {quoted}, {parameter} presses on the {side} end of its prior, which lowers the "
    "evidence. If values beyond it are possible, widen the prior.",
    # A search.
    "features-shown": "The data show {chances}.",
    "one-feature-needed": "The data need {any_chance}, but cannot tell which.",
    "no-feature-shown": "The data show no feature beyond doubt.",
    "features-open": "They cannot tell whether there is {any_chance}.",
    "features-ruled-out": "They rule out {names}.",
    "features-unseen": "There is no sign of {any_name}.",
    "features-out-of-reach": "There is no sign of {any_name}, but a test that reaches farther might find "
    "what this one did not.",
    "best-misfits": "Even the best structure, {quoted}, does not follow the readings. {detail}",
    "trend-can-mimic": "A trend in the water level can mimic or hide leakage and boundaries. If it was "
    "removed, say so with [noise] background_removed = true, and say what you know of the aquifer in [site].",
    "draining-storage": "{names} is about {value:.2g}, too much for a confined aquifer. It is likely the "
    "specific yield of a water table that drains at once.",
    "tally": "Of {tried} structures tried, {ranked} are ranked. The others hold {percent[rest]} of the "
    "probability.",
    "adds-nothing": "adds nothing to {names}",
    # The classical methods: an assumption that fails, or that cannot be judged.
    "small-u": "u reaches {u:.3g}, above {limit}.",
    "small-u-unknown": "u is unknown without S.",
    "casing-spent": "The casing still gives water.",
    "straight-window": "The readings curve.",
    "straight-window-unknown": "Too few readings to show a curve.",
    "straight-onward": "Later readings leave the line.",
    "straight-onward-unknown": "Too few readings to show a later bend.",
    "straight-wells": "The wells lie off the line.",
    "straight-wells-unknown": "Two wells cannot test the line.",
    "straight-recovery": "The recovery curves, as with storage or a draining filter pack.",
    "straight-recovery-unknown": "Too few readings to show a curve.",
    "through-origin": "The line misses 0 at t / t' = 1.",
    "full-screen": "The pumped well is only partly screened.",
    "small-drawdown": "Drawdown reaches {share:.0%} of the thickness.",
    "lone-well": "Another well pumps.",
    "no-oscillation": "The level oscillates.",
    "within-chart": "L / r is {ratio:.4g}, outside the authors' chart.",
    "confined-site": "The method is for confined aquifers, and this one is unconfined.",
    "unconfined-site": "The method is for unconfined aquifers, and this one has no water table.",
    "confined-site-unknown": "The kind of aquifer is not stated.",
    "unconfined-site-unknown": "The kind of aquifer is not stated.",
    "one-stretch": "One of {count:.0f} level stretches, whose T differ by a factor of {ratio:.1f}.",
    "straight-steps": "The steps curve: their later readings alone give {ratio:.2f} times this T.",
    "straight-steps-unknown": "Too few readings to show a curve.",
    "gentle-start": "The steps flatten. If that is leakage or recharge and not the casing, T is too high.",
    "positive-loss": "C is negative: the well may have developed during the test, or has no measurable loss.",
    "positive-linear-loss": "B is not positive, so the loss grows faster than Q².",
    "quadratic-loss": "A step lies {off:.0%} off the line of s / Q.",
    "quadratic-loss-unknown": "Two rates cannot test the line of s / Q.",
    "one-loss": "The two methods disagree on C.",
    "known-trend": "Too few readings to extrapolate the steps, so C is too high unless each became steady.",
    "laminar-flow": "The flow is not laminar.",
    "laminar-flow-unknown": "One stage shows no pattern.",
    "steady-stages": "The flow still changes by {change:.0%} within a stage.",
    "steady-stages-unknown": "One flow a stage cannot show that it was steady.",
    "lugeon-value": "The Lugeon value is {value:.3g} ({pattern}).",
    "steady-flows": "The flows of '{well}' are steady, and this model's never are, so its T may be too high. "
    "Fit 'confined+steady', with the interval's length as outer_radius in [aquifer].",
    "not-laminar": "The Lugeon value is {value:.3g} ({pattern}), but the stages give {low:.3g} to "
    "{high:.3g}: the flow is not in proportion to the pressure. Linear flow, and so a fitted T, does not "
    "hold across the stages.",
    "no-draining-pack": "The method does not allow for the filter pack, which drains.",
    "pack-drained": "The filter pack still drains.",
    "pack-yield": "The pack's specific yield is not known.",
    "pack-yield-unknown": "The readings do not give the pack's specific yield, so {n:.2g} is assumed.",
    "regimes-of-pumping": "In {place} the derivative shows {sequence}.",
    "regimes-of-recovery": "In {place}, in equivalent time since the stop, the derivative shows {sequence}.",
}

REGIMES = {
    "storage": "a slope of 1 (water from the casing)",
    "arrival": "a steep rise (the cone arrives)",
    "radial": "a level stretch (radial flow)",
    "linear": "a slope of 1/2 (linear flow, as in a channel or a fracture)",
    "closed": "a slope of 1 (a closed aquifer, or a trend)",
    "spherical": "a slope of -1/2 (spherical flow, or the onset of recharge)",
    "rising": "a rise",
    "falling": "a fall",
    "steady": "nothing above the scatter (a steady level)",
}

CAUSES = {
    "wrong-clock": "Check start against the logger's clock (time zone, summer time).",
    "late-rates": "Each time in steps, or in a record, is when its rate begins. If each rate holds up to its "
    'time instead, give them as a record with interpolation = "backward". Otherwise correct the times.',
    "unstated-stop": "If the pump stopped or slowed then, add that to steps, or to the record: an empty cell "
    "there is no rate of 0. If the sensor was moved, leave those readings out with window.",
    "unstated-pumping": "Check the time of the stop in steps. If another well pumps, list it in other_wells.",
    "normalized-readings": 'They may be H/H0: add quantity = "normalized".',
    "wrong-displacement": "Check displacement, the unit of the readings, quantity and the static level.",
    "narrow-prior": "Check the units and the geometry, or widen the prior.",
    "wrong-scale": "The likely cause is a wrong unit of time or distance, or a wrong static level.",
    "apparent-storage": "A skin or an error in the datum would explain that.",
    "skin-needed": "The tested well seems to have a skin: add +skin.",
    "skin-left-out": "The model has no skin, and each unit of it would change the storage 7.4 times. To "
    "measure storage, read an observation well. If you know the skin, add +skin and fix it in [parameters].",
    "skin-estimated": "To measure storage, read an observation well.",
    "datum-estimated": "To measure storage, give the static level, or readings from before the start.",
    "datum-in-doubt": "'{well}' fits far better if its static level is off by {amount[datum]}, which makes "
    "the storage {rounded[factor]} times as large. Check the static level, and state its accuracy as "
    "static_level under [noise]; or add offset = true.",
    "fixed-storage": "It is fixed in [parameters]: correct it or free it, or set it to 0 to leave it out.",
    "reversed-readings": "The readings move the other way: check their quantity and their sign, and the "
    "times in [test].",
    "slug-well": "That suggests {any_suspect}.",
    "early-time": "So early, that suggests {any_suspect}.",
    "rate-settling": "So soon after a change, the rate may not have been steady. If so, leave those "
    "readings out with exclude.",
    "less-water": "That suggests {any_suspect}.",
    "more-water": "That suggests {any_suspect}.",
    "wrong-phase": "That suggests {any_suspect}.",
    "wrong-geometry": "Check the geometry, and compare other models.",
    "loss-in-well": "A steady gap in the tested well suggests {any_suspect}.",
    "wrong-datum": "A steady gap suggests a wrong static level or distance, or ground that differs from well "
    "to well.",
    "varied-ground": "That is usual where the ground varies, but check the distances.",
    "wrong-layout": "Check their distances, screens and units, and compare other models.",
    "independent-noise": "The intervals are therefore too narrow. Use --noise field.",
    "wrong-model": "The intervals may therefore be too narrow. Try other models.",
    # Each of these ends the sentence on how the two answers differ.
    "mostly-allowance": "mostly because of the {allowances}; to remove {them}, set {settings} under [noise].",
    "partly-allowance": "partly because of the {allowances}; to remove {them}, set {settings} under [noise], "
    'or model = "white" to remove every allowance.',
    "largest-allowance": "most of all because of the {allowances}; to remove {them}, set {settings} under "
    "[noise].",
    "all-allowances": 'because of the allowances taken together; to remove them, set model = "white" under '
    "[noise].",
    "default-prior": "most of all because of the default prior of {suspect}; to remove its pull, give "
    "{suspect} a uniform or log-uniform prior under [parameters].",
    "stated-prior": "most of all because of the prior that [parameters] gives {suspect}; to remove its "
    "pull, make it uniform or log-uniform.",
    "unequal-weights": "because least squares weighs all readings alike and knows no priors, while the "
    "posterior weighs them by their noise.",
    "own-density": "and the posterior has terms or draws of your own, which least squares lacks.",
    "turbulent-flow": "The value falls as the pressure rises, so T is too low for natural gradients.",
    "dilating-fractures": "Fractures open at the highest pressure, so T is too high for undisturbed rock.",
    "washing-out": "The test has washed out or opened fractures for good.",
    "filling-voids": "The value falls as the test goes on: voids fill or clog. The rock's storage does the "
    "same, and if a transient model follows every stage, its T stands.",
    "no-pattern": "They follow none of Houlsby's patterns, so the value is their mean. Check for a leak past "
    "the packers.",
    "no-return": "The pressure does not rise and fall again, so the cause is unknown and the value is their "
    "mean.",
    "not-solved": "Not solved for this test: {quoted}.",
    "derivative-dips": "Such a dip suggests a water table or double porosity.",
    "derivative-falls": "The late fall suggests leakage, recharge or the start of drainage.",
    "derivative-doubles": "The doubling suggests one barrier.",
    "derivative-rises": "The late rise suggests a barrier or a trend.",
}

SUSPECTS = {
    "well skin": "a skin (+skin)",
    "well loss": "well loss (+well-loss)",
    "wellbore storage": "wellbore storage (casing_radius)",
    "casing radius": "a wrong casing radius",
    "radius": "a wrong radius of the well",
    "compressibility": "a wrong compressibility of the interval",
    "water column": "inertia of the water column",
    "filter pack": "a filter pack that drains",
    "lag": "a lagging piezometer",
    "start": "an error in the start",
    "clock": "a wrong clock",
    "distance": "a wrong distance",
    "static level": "a wrong static level",
    "steps": "a wrong time or rate of a step",
    "rising rate": "a rising rate",
    "falling rate": "a falling rate",
    "unsteady head": "a head that was not held steady",
    "barrier": "a barrier",
    "second barrier": "a further barrier",
    "fractures": "flow along fractures",
    "leakage": "leakage",
    "recharge": "recharge from a stream",
    "water table": "a water table",
    "double porosity": "double porosity",
    "vertical flow": "vertical flow",
}
"""What may be behind a misfit."""
