import pytest

from wellposed.datasets.loading import build_test


@pytest.fixture
def read(tmp_path):
    """A test with one observation, from a data file's content (or None) and that observation's keys."""

    def read(content, test=None, **keys):
        if content is not None:
            keys["file"] = tmp_path / "readings"
            keys["file"].write_bytes(content.encode() if isinstance(content, str) else content)
        return build_test(
            test=test or {"kind": "pumping", "rate": "5 L/s"},
            well={"radius": 0.1, "casing_radius": 0.05},
            observations=[{"name": "P30", "distance": "30 m", **keys}],
        )

    return read
