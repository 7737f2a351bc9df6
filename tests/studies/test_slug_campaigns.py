"""The quick run of the study of slug campaigns: one well."""

from importlib import import_module


def test_the_tests_of_a_synthetic_well_are_found_and_pooled(tmp_path):
    claims = import_module("slug_campaigns").run(tmp_path, quick=True)
    assert [claim.we_get for claim in claims[:2]] == ["3 of 3", "0"]
    assert 0.6 < float(claims[-2].we_get) < 1.4
