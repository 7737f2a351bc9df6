"""Nothing outside a part asks its name, so under another it gives the same answers on synthetic records."""

import ast
import copy
import json
import re
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from builders import between
from matplotlib.text import Text

import wellposed as wp
from wellposed.forward.models import MODIFIERS, Boundary, PlanModifier, WellModifier, parse_model
from wellposed.forward.predictor import prepare
from wellposed.forward.tops import TOPS
from wellposed.inference.noise.models import NOISE_MODELS

ROOT = Path(__file__).parents[1]
VARIANTS = {name: part for top in TOPS.built_in.values() for name, part in top.variants.items()}
BUILT_IN = {**TOPS.built_in, **VARIANTS, **MODIFIERS.built_in, **NOISE_MODELS.built_in}
# The new names hold nothing of the old, and sort the other way round.
NEW_NAMES = {name: f"part-{99 - number}" for number, name in enumerate(sorted(BUILT_IN))}

VALUES = {
    **{"S": 2e-4, "Sy": 0.1, "alpha": 0.7, "c": 2e7, "S_aquitard": 1e-3},
    **{"epsilon": 1e-3, "epsilon_2": 1e-4, "epsilon_3": 2e-2, "skin": 3.0, "well_loss": 2e4},
    **{"Kr_lower": 3e-5, "Kz_lower": 4e-6, "Ss_lower": 3e-5, "r_skin": 0.5, "Kr_skin": 2e-5, "Ss_skin": 4e-5},
    **{"Ss_matrix": 1e-4, "matrix_time": 2e3, "fracture_skin": 1.0, "flow_dimension": 1.6},
    **{"boundary_distance": 40.0, "boundary_distance_2": 45.0, "boundary_angle": 0.3, "streambed": 1e-4},
    **{"horizontal_anisotropy": 5.0, "major_axis": 1.1, "fracture_half_length": 9.0, "fracture_angle": 0.7},
    **{"column_length": 12.0, "pack_yield": 0.25, "pack_time": 5.0, "sigma": 0.01, "sigma_well": 0.01},
}
PUMPED = {"test": {"kind": "pumping", "rate": 2e-3}, "well": {"radius": 0.1}}
CASED = PUMPED | {"well": {"radius": 0.1, "casing_radius": 0.05}}
OSCILLATED = PUMPED | {"test": {"kind": "oscillatory", "amplitude": 2e-3, "period": 700}}
CASES = {
    "confined+skin+strip": (PUMPED, "field"),
    "confined+double-porosity+well-loss+corner": (PUMPED, "correlated"),
    "confined+vertical-fracture+infinite-conductivity+no-flow-boundary": (PUMPED, "white"),
    "confined+sphere-blocks+flow-dimension+closed": (PUMPED, "white"),
    "confined+skin-zone+approximate": (PUMPED, "white"),
    "leaky+aquitard-storage+horizontal-anisotropy+fixed-head-boundary": (PUMPED, "white"),
    "boulton+slab-blocks+fracture-skin+inertia": (CASED, "white"),
    "confined+filter-pack+stream": (CASED, "white"),
    "instantaneous+periodic": (OSCILLATED, "white"),
    "delayed+two-constants": (PUMPED, "white"),
    "delayed+three-constants": (PUMPED, "white"),
    "unsaturated+lower-layer": (PUMPED, "white"),
    "fixed-head+steady": (PUMPED, "white"),
}
"""Models that between them hold every part, each with its test and its noise."""


def subclassed(part, **attributes):
    return type("Renamed", (type(part),), attributes)()


WAYS = {
    "same": lambda part: part,
    "fresh": lambda part: type(part)(),
    "copied": copy.deepcopy,
    "subclassed": subclassed,
}


def renamed(text):
    return "+".join(NEW_NAMES[name] for name in text.split("+"))


def with_old_names(text):
    old = {new: name for name, new in NEW_NAMES.items()}
    return re.sub(r"part-\d\d", lambda name: old[name[0]], text)


@pytest.fixture
def register(monkeypatch):
    """Registers every built-in part again, in the reverse order and made in the given way."""

    def register_all(way):
        for name, top in TOPS.built_in.items():
            variants = {NEW_NAMES[own]: way(part) for own, part in top.variants.items()}
            monkeypatch.setitem(
                TOPS, NEW_NAMES[name], subclassed(top, variants=variants) if variants else way(top)
            )
        for name, part in reversed(MODIFIERS.built_in.items()):
            monkeypatch.setitem(MODIFIERS, NEW_NAMES[name], way(part))
        for name, terms in NOISE_MODELS.built_in.items():
            monkeypatch.setitem(NOISE_MODELS, NEW_NAMES[name], tuple(map(way, terms)))

    return register_all


def planned(model, keys=PUMPED):
    times = np.geomspace(300, 3e4, 6)
    vertical = {} if parse_model(model).top.lumped else {"anisotropy": 0.3}
    return wp.build_test(
        **keys,
        model=model,
        aquifer={"thickness": 10},
        parameters=VALUES | vertical | {"T": between(3e-4, 3e-3)},
        observations=[{"name": "W", "times": times}, {"name": "P", "x": 12, "y": -25, "times": times}],
    )


def drawn(figure):
    """The lines, the contours and the words of a figure."""
    axes = figure.axes[0]
    lines = [line.get_xydata().tolist() for line in axes.lines]
    contours = [path.vertices.tolist() for each in axes.collections for path in each.get_paths()]
    words = [text.get_text() for text in figure.findobj(Text)]
    return {"lines": lines, "contours": contours, "words": words}


def answers(model, keys, noise):
    """All that a user would see, as text."""
    record, _ = wp.synthesize(planned(model, keys), seed=1, T=1e-3)
    result = wp.fit(record, noise=noise, seed=1, ess=30, budget=1500, threads=1, progress=False)
    few = wp.Result(result.tree.isel(draw=slice(25)))
    forecast = wp.forecast(few, "2 d", rate=1e-3)
    found = {
        "draws": {name: draws.values.tolist() for name, draws in result.tree["posterior"].items()},
        "findings": result.to_dict(),
        "yield": wp.well_yield(few, "3 m", "2 d").to_dict(),
        "forecast": [forecast.to_dict(), forecast.curves.to_dict()],
        "forecast's map": drawn(forecast.plot("map")),
        "site map": drawn(result.plot("site")),
        "section": drawn(wp.explore(record).sketches()["geometry"]),
    }
    return {name: with_old_names(json.dumps(each, indent=1)) for name, each in found.items()}


@pytest.mark.parametrize("name", BUILT_IN)
def test_every_built_in_part_is_in_a_case(name):
    assert any(name in (*model.split("+"), noise) for model, (_, noise) in CASES.items())


@pytest.mark.parametrize("model", CASES)
def test_renamed_parts_give_the_same_fit_yield_forecast_and_maps(model, register):
    keys, noise = CASES[model]
    expected = answers(model, keys, noise)
    register(subclassed)
    found = answers(renamed(model), keys, NEW_NAMES[noise])
    for name, text in expected.items():
        assert found[name].splitlines() == text.splitlines(), name


def outcome(setup, model):
    """The parts in their order with their parameters, or else the refusal."""
    try:
        prepared = prepare(setup, model)
    except wp.InputError as error:
        # Two that exclude each other are named in the order of the alphabet.
        return sorted(re.split(r"[^\w-]+", with_old_names(str(error))))
    return with_old_names(prepared.model.name), prepared.structure.parameters


@pytest.mark.parametrize("way", WAYS)
def test_renamed_parts_refuse_the_same_combinations(way, register):
    setup = planned("confined", CASED).setup
    models = [f"confined+{first}+{second}" for first, second in combinations(MODIFIERS.built_in, 2)]
    models += [
        f"{top}+{name}" for top in TOPS.built_in for name in (*TOPS[top].variants, *MODIFIERS.built_in)
    ]
    expected = {model: outcome(setup, model) for model in models}
    assert sum("together" in each for each in expected.values()) > 20
    register(WAYS[way])
    assert {model: outcome(setup, renamed(model)) for model in models} == expected


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("name", MODIFIERS.built_in)
def test_one_part_under_two_names_is_not_applied_twice(name, way, monkeypatch):
    monkeypatch.setitem(MODIFIERS, "again", WAYS[way](MODIFIERS[name]))
    if MODIFIERS[name].group:
        with pytest.raises(wp.InputError, match="exclude each other"):
            parse_model(f"confined+again+{name}")
    else:
        assert parse_model(f"confined+again+{name}") == parse_model(f"confined+{name}")
    others = MODIFIERS.built_in.keys() - {name, *MODIFIERS[name].implies}
    assert parse_model("confined+again").has(name) and not parse_model("confined+again").has(*others)


@pytest.mark.parametrize("name", VARIANTS)
def test_a_variant_under_another_name_goes_with_its_own_top_alone(name, monkeypatch):
    monkeypatch.setitem(MODIFIERS, "again", subclassed(VARIANTS[name]))
    owner = next(top for top in TOPS if name in TOPS[top].variants)
    assert parse_model(f"{owner}+skin+again").name == f"{owner}+again+skin"
    with pytest.raises(wp.InputError, match=f"goes with '{owner}' only"):
        parse_model("confined+again")


def test_a_part_that_has_lost_its_old_name_is_still_found(monkeypatch):
    for name in ("skin-zone", "periodic"):
        monkeypatch.setitem(MODIFIERS, NEW_NAMES[name], MODIFIERS[name])
    for name in ("skin-zone", "periodic"):
        monkeypatch.delitem(MODIFIERS, name)
    assert with_old_names(parse_model("confined+approximate").name) == "confined+skin-zone+approximate"
    amplitudes, _ = wp.predictor(planned("confined", OSCILLATED)).amplitude_and_phase(T=1e-3)
    assert amplitudes[0, 0] > amplitudes[0, 1] > 0


def test_a_plug_in_may_still_name_other_parts(register, monkeypatch):
    class Clogging(WellModifier):
        implies = ("skin-zone",)
        not_with = ("closed",)

        def refusals(self, case):
            if case.model.has("skin"):
                yield "clogging is a skin already."

    monkeypatch.setitem(MODIFIERS, "clogging", Clogging())
    register(subclassed)
    setup = planned("confined").setup
    assert prepare(setup, "confined+clogging").model.name == "confined+skin-zone+clogging"
    for spelt in (str, renamed):
        model = parse_model(f"confined+clogging+{spelt('skin-zone')}")
        assert list(model.parts) == [spelt("skin-zone"), "clogging"]
        assert model.without(lambda part: part.loss_in_well).name == "confined"
        with pytest.raises(wp.InputError, match=rf"together with \+{spelt('closed')}"):
            prepare(setup, f"confined+clogging+{spelt('closed')}")
        with pytest.raises(wp.InputError, match="a skin already"):
            prepare(setup, f"confined+clogging+{spelt('skin')}")


def test_a_subclass_with_an_equation_of_its_own_is_another_part(monkeypatch):
    doubled = subclassed(MODIFIERS["skin"], resistance=lambda self, p, case, values: 2 * values["skin"])
    monkeypatch.setitem(MODIFIERS, "doubled", doubled)
    both = wp.simulate(planned("confined+doubled+skin"), T=1e-3, skin=1)
    assert both["value"].tolist() == pytest.approx(
        wp.simulate(planned("confined+skin"), T=1e-3, skin=3)["value"]
    )


class Barrier(PlanModifier):
    """An image well, written without any built-in boundary."""

    parameters = layout = ("boundary_distance", "boundary_angle")
    boundaries = (Boundary("no-flow"),)

    def arrange(self, view, values):
        distance, normal, _ = view.line(values["boundary_distance"], values["boundary_angle"])
        mirrored = view.places + 2 * (distance - (view.places * normal.conj()).real) * normal
        return view.adding(mirrored, view.weights)


class Clogged(WellModifier):
    parameters = ("skin",)
    loss_in_well = True

    def resistance(self, p, case, values):
        return values["skin"]


def test_plug_ins_that_declare_their_traits_are_treated_like_built_in_parts(monkeypatch):
    monkeypatch.setitem(MODIFIERS, NEW_NAMES["skin"], Clogged())
    monkeypatch.setitem(MODIFIERS, NEW_NAMES["no-flow-boundary"], Barrier())
    own = f"confined+{renamed('skin+no-flow-boundary')}"
    assert answers(own, PUMPED, "white") == answers("confined+skin+no-flow-boundary", PUMPED, "white")
    with pytest.raises(wp.InputError, match="flow-dimension is not solved together"):
        wp.predictor(planned(f"{own}+flow-dimension"))
    with pytest.raises(wp.InputError, match="exclude each other"):
        parse_model(f"{own}+closed")


NAMERS = ("inference/noise/models.py", "inference/comparing/structures.py")
DEFAULTS = {"datasets/noise_options.py": {"field", "correlated"}, "workbench/app/example.py": {"leaky"}}
HOMONYMS = {
    "datasets/document.py": {"closed", "strip"},  # kinds of unseen boundary
    "workbench/app/steps/decide.py": {"closed", "strip"},  # likewise
    "datasets/testfile/scenarios.py": {"stream"},  # a place
    "datasets/well_table.py": {"confined"},  # a kind of aquifer
    "inference/noise/terms.py": {"stream"},  # of random numbers
    "inference/classical/derivative.py": {"closed", "steady"},  # regimes of flow
    "inference/assessment/findings.py": {"skin"},  # what storage is inseparable from, in any model
    "workbench/text/wording.py": {"closed", "steady", "skin"},
    "workbench/text/predictions.py": {"skin"},  # the parameter
    "workbench/text/units.py": {"field"},  # a set of units
    "workbench/app/steps/trace.py": {"field"},  # Bokeh's keyword
    "workbench/figures/geometry.py": {"fixed-head", "stream", "white"},  # kinds of Boundary, and a colour
    "workbench/figures/__init__.py": {"corner"},  # the figure
    "workbench/report/__init__.py": {"corner"},
    "workbench/report/appendix.py": {"corner"},
    "workbench/report/captions.py": {"corner"},
    "workbench/figures/forecasts.py": {"white"},  # the colour
    "workbench/figures/phasors.py": {"white"},
    "workbench/figures/posterior.py": {"white"},
    "workbench/figures/response.py": {"white"},
    "workbench/figures/well.py": {"white"},
}


def names_in(source):
    """The parts' names that stand in a literal by themselves, or joined into a model's name."""
    nodes = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Constant)]
    words = [node.value.split("+") for node in nodes if isinstance(node.value, str) and " " not in node.value]
    return {word for each in words for word in each if word in BUILT_IN}


def test_no_part_is_named_outside_the_registries_and_the_search():
    assert names_in("x = f'{y}+periodic' if 'skin' in y else 'a skin'") == {"periodic", "skin"}
    found = {}
    for layer in ("datasets", "inference", "workbench"):
        for path in (ROOT / layer).rglob("*.py"):
            name = path.relative_to(ROOT).as_posix()
            source = path.read_text("utf-8")
            assert ".has(" not in source, f"{name} asks a model for a name"
            words = names_in(source) - (DEFAULTS | HOMONYMS).get(name, set())
            if words and name not in NAMERS:
                found[name] = words
    assert found == {}
