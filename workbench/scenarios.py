"""What the classical methods take as a time."""

from wellposed.datasets.testfile.scenarios import Value

__all__ = ["Value"]
