from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def importable_studies(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "studies")
