"""What the classical answers, a forecast and a yield have in common: how they are printed and reported."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from wellposed.forward.errors import InputError, suggest
from wellposed.inference.fitting import quiet_numerics
from wellposed.text.layout import aligned, printable, wrapped
from wellposed.text.sections import Picture, Section, TextTable

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Answer(ABC):
    """Sentences, a table and figures, in the report's units."""

    @abstractmethod
    def _describe(self) -> Section: ...

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """Returns what the command prints with --json, in SI units."""

    @cached_property
    def _section(self) -> Section:
        with quiet_numerics():
            return self._describe()

    def section(self) -> Section:
        """Returns this answer as a part of a report, for `result.export(folder, sections=[...])`."""
        return self._section

    @property
    def title(self) -> str:
        return self._section.title

    @property
    def sentences(self) -> tuple[str, ...]:
        """The answer in words, and then what it assumes."""
        return tuple(block for block in self._section.blocks if isinstance(block, str))

    @property
    def cautions(self) -> tuple[str, ...]:
        return tuple(self._section.cautions)

    @property
    def figures(self) -> Mapping[str, Callable[[], "Figure"]]:
        """Each figure by name. It is drawn when it is called."""
        return {block.name: block.draw for block in self._section.blocks if isinstance(block, Picture)}

    def summary(self) -> pd.DataFrame:
        """Returns the table that is printed, as text. `to_dict` has the numbers."""
        tables = [block for block in self._section.blocks if isinstance(block, TextTable)]
        return pd.DataFrame(tables[0].rows, columns=list(tables[0].headings)) if tables else pd.DataFrame()

    def plot(self, name: str | None = None) -> "Figure":
        """Draw a figure.

        Args:
            name: One of `figures`. By default, the first.

        Returns:
            A matplotlib figure, which pyplot does not know of.
        """
        if not self.figures:
            raise InputError(f"there is nothing to draw. {' '.join(self.sentences)}")
        if name is not None and name not in self.figures:
            raise InputError(f"there is no figure '{name}'. {suggest(name, self.figures)}")
        return self.figures[name or next(iter(self.figures))]()

    def __repr__(self) -> str:
        lines: list[str] = []
        for block in self._section.blocks:
            if isinstance(block, TextTable):
                lines += ["", *aligned([block.headings, *block.rows]), ""]
            elif isinstance(block, str):
                lines += wrapped([block])
        return printable("\n".join([*lines, *wrapped(self.cautions, "Caution: ")]).strip())
