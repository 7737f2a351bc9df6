"""Which of a result's parameters are worth showing, where some say the same as others."""

from collections.abc import Iterable

from wellposed.forward.assembly.equivalents import synonyms
from wellposed.forward.parameters import base_name


def distinct(names: Iterable[str], specific: bool = False) -> list[str]:
    """One of each set of synonyms: T, S and Kz, or if `specific` Kr, Ss and Kz."""
    given, wanted = list(names), ("Kr", "Ss", "Kz") if specific else ("T", "S", "Kz")
    chosen = {name for name in given if base_name(name) in wanted}
    return [name for name in given if name in chosen or chosen.isdisjoint(synonyms(name))]
