"""What noise terms declare: their keys of the `[noise]` table, and their random streams."""

import subprocess
import sys

import numpy as np
import pytest
from builders import pumping, series, toml_text

import wellposed as wp
from wellposed.datasets.noise_options import NOISE_KEYS
from wellposed.inference.noise.models import NOISE_MODELS, NoiseKey, Shapes, Term


class WarmUp(Term):
    noise_keys = (NoiseKey("warm_up", "m", "settling of a transducer"),)
    source = "transducer"

    def shapes(self, series):
        size = series.limit("warm_up", 0.01) / 2
        return Shapes(fixed=size * np.exp(-series.times[:, None] / 600)) if size else None


@pytest.fixture
def settling():
    NOISE_MODELS["settling"] = (*NOISE_MODELS["white"], WarmUp())
    yield
    del NOISE_MODELS["settling"], NOISE_KEYS["warm_up"]


def in_new_process(script, *arguments):
    done = subprocess.run(
        [sys.executable, "-c", script, *map(str, arguments)], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_each_built_in_key_is_declared_by_a_term():
    declared = {key for terms in NOISE_MODELS.built_in.values() for term in terms for key in term.noise_keys}
    assert declared == set(NOISE_KEYS.built_in)


def test_a_term_shares_its_random_stream_only_with_a_subclass_that_changes_nothing():
    for term in (term for terms in NOISE_MODELS.built_in.values() for term in terms):
        kind = type(term)
        assert term.stream == type("Renamed", (kind,), {}).stream == kind.__name__
        assert type("Changed", (kind,), {"shared": True}).stream == "Changed"


def test_a_bad_key_is_refused_before_the_terms_are_imported(tmp_path):
    script = """
import sys, wellposed as wp
for path in sys.argv[1:]:
    try:
        wp.load(path)
    except wp.InputError as error:
        print(error.key, str(error).removeprefix(path))
assert "numba" not in sys.modules and "wellposed.inference" not in sys.modules
"""
    extras = ["[noise]\ntrnd = 1", '[noise]\nsag = "200 %"', "[noise]\nclock = -1", "[site]\nweather = 1"]
    paths = [tmp_path / f"{number}.toml" for number in range(len(extras))]
    for path, extra in zip(paths, extras, strict=True):
        path.write_text(toml_text(extra=extra))
    assert in_new_process(script, *paths).splitlines() == [
        "noise.trnd : noise.trnd (line 14): unknown key 'trnd'. Did you mean 'trend'?",
        """noise.sag : noise.sag: '200 %' is 100 % or more. Write a share like "2 %" or 0.02.""",
        "noise.clock : noise.clock: -1 is below 0. Give a size, or false to switch it off.",
        "site.weather : site.weather (line 14): unknown key 'weather'. It belongs in [noise].",
    ]


def test_a_plug_ins_key_is_checked_like_the_others(settling):
    assert pumping(noise={"warm_up": "3 cm"}).noise.limits == {"warm_up": pytest.approx(0.03)}
    assert pumping(noise={"warm_up": True}).noise.limits == {}
    with pytest.raises(wp.InputError, match="Did you mean 'warm_up'"):
        pumping(noise={"warmup": "3 cm"})
    with pytest.raises(wp.InputError, match=r"noise\.warm_up"):
        pumping(noise={"warm_up": "3 s"})


def test_a_plug_ins_key_acts_and_is_saved_and_opens_without_the_plug_in(settling, tmp_path):
    def fitted(limit):
        test = pumping(series(30), noise={"model": "settling", "warm_up": limit}, parameters={"sigma": 0.005})
        return wp.fit(test, seed=1, ess=100, budget=3000, threads=1, progress=False)

    loose, off = fitted("50 cm"), fitted(False)
    widths = [
        np.log(fit.findings.estimates["S"].high / fit.findings.estimates["S"].low) for fit in (loose, off)
    ]
    assert widths[0] > 1.5 * widths[1]
    loose.save(tmp_path / "fit.nc")
    script = """
import sys, wellposed as wp
result = wp.open_result(sys.argv[1])
print(result.tests[0].noise.limits, float(result.summary().loc["T", "median"]), result)
"""
    median = float(loose.summary().loc["T", "median"])
    assert in_new_process(script, tmp_path / "fit.nc").startswith(f"{{'warm_up': 0.5}} {median}")


@pytest.mark.parametrize(
    ("key", "words"),
    [(NoiseKey("rate", "m", ""), "is taken"), (NoiseKey("robust", "", ""), "is taken"), ("new", "is new")],
)
def test_a_plug_in_cannot_change_the_meaning_of_a_key(key, words):
    with pytest.raises(wp.InputError, match=words):
        NOISE_MODELS["other"] = (type("Other", (Term,), {"noise_keys": (key,)})(),)
