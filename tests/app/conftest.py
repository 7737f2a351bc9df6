import pytest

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
