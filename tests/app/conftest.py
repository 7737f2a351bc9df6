import os
import tempfile
from importlib.util import find_spec
from pathlib import Path

import pytest
from app.browsing import browsing, chromium
from app.records import write_test

import wellposed as wp
from wellposed.app.folder import Folder


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "site").mkdir()
    return Folder((tmp_path / "site").resolve())


@pytest.fixture
def unsketched(monkeypatch):
    """The section is slow to draw, and most tests do not look at it."""
    monkeypatch.setattr(wp.Exploration, "sketches", lambda self, width: {})


@pytest.fixture(scope="session")
def result():
    """A quick fit of the test with two wells."""
    with tempfile.TemporaryDirectory() as name:
        write_test(Folder(Path(name).resolve()))
        return wp.fit(Path(name, "test.toml"), noise="white", seed=1, ess=100)


@pytest.fixture
def fitted(folder, result):
    """A folder with that test and its result."""
    write_test(folder)
    result.save(folder.path("test-results/result.nc"))
    return folder


@pytest.fixture(scope="module")
def window():
    if chromium() is None or find_spec("playwright") is None:
        message = "the tests of the page need Chromium on the PATH, and playwright"
        pytest.fail(message) if os.environ.get("CI") else pytest.skip(message)
    with browsing() as opened:
        yield opened
