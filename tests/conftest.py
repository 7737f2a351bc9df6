import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

FIELD = Path(os.environ.get("WELLPOSED_DATA") or Path(__file__).parents[2] / "shared" / "field")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.parent.name == "studies":
            item.add_marker(pytest.mark.study)


@pytest.fixture
def undrawn(monkeypatch):
    """Reports have one blank picture in place of each figure, for tests that look at none."""
    from matplotlib.figure import Figure

    from wellposed.figures.canvas import files_of

    blank = files_of("", Figure((1, 1)))

    def drawn(document):
        return {picture.name + suffix: blank[suffix] for picture in document.pictures for suffix in blank}

    monkeypatch.setattr("wellposed.report._drawn", drawn)


@pytest.fixture
def field(monkeypatch):
    """The folder of public measurements, also set as WELLPOSED_DATA. Only CI insists on it."""
    if not FIELD.is_dir():
        message = f"no field data in {FIELD}; set WELLPOSED_DATA"
        pytest.fail(message) if os.environ.get("CI") else pytest.skip(message)
    monkeypatch.setenv("WELLPOSED_DATA", str(FIELD))
    return FIELD
