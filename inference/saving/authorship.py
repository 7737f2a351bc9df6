"""The author's part of a saved result: as its tests had it, or as it was revised after the fit."""

import json
from collections.abc import Sequence

import xarray as xr

from wellposed.datasets.document import read_authorship, write_authorship
from wellposed.datasets.welltest import Authorship, WellTest
from wellposed.inference.saving.tree import text_group

AUTHORSHIP = "authorship"
"""The group that holds the revisions, by the name of the test."""


def _revisions(tree: xr.DataTree) -> dict[str, dict[str, dict[str, str]]]:
    if AUTHORSHIP not in tree.children:
        return {}
    return dict(json.loads(tree[AUTHORSHIP].dataset["revisions"].item()))


def _with(tree: xr.DataTree, revisions: dict[str, dict[str, dict[str, str]]]) -> xr.DataTree:
    if revisions == _revisions(tree):
        return tree
    longer = tree.copy()
    longer[AUTHORSHIP] = xr.DataTree(text_group(revisions=json.dumps(revisions)))
    return longer


def revised(tree: xr.DataTree, test: WellTest) -> xr.DataTree:
    """The tree with this test's title block, text and logo in place of those that it was fitted with."""
    revision = {"project": dict(test.project), "authorship": write_authorship(test.authorship)}
    return _with(tree, _revisions(tree) | {test.name: revision})


def with_revisions_of(tree: xr.DataTree, other: xr.DataTree) -> xr.DataTree:
    """The tree with the revisions that another copy of the same result has."""
    return _with(tree, _revisions(tree) | _revisions(other))


def project_of(tree: xr.DataTree, tests: Sequence[WellTest]) -> dict[str, str]:
    """Where the tests differ, each text is given."""
    revisions = _revisions(tree)
    texts: dict[str, list[str]] = {}
    for test in tests:
        project = revisions[test.name]["project"] if test.name in revisions else test.project
        for key, text in project.items():
            texts.setdefault(key, []).append(text)
    return {key: ", ".join(dict.fromkeys(each)) for key, each in texts.items()}


def authorship_of(tree: xr.DataTree, tests: Sequence[WellTest]) -> Authorship:
    """The paragraphs of all the tests in turn, the first logo, and the depths of the first test's well."""
    revisions = _revisions(tree)
    parts = [
        read_authorship(revisions[test.name]["authorship"]) if test.name in revisions else test.authorship
        for test in tests
    ]
    texts: dict[str, list[str]] = {}
    for part in parts:
        for key, text in part.paragraphs.items():
            texts.setdefault(key, []).append(text)
    paragraphs = {key: "\n\n".join(dict.fromkeys(each)) for key, each in texts.items()}
    logo = next((part.logo for part in parts if part.logo), b"")
    of_the_well = [part.depths for part, test in zip(parts, tests, strict=True) if test.well == tests[0].well]
    return Authorship(paragraphs, logo, next(filter(None, of_the_well), {}))
