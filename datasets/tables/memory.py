"""What was costly to parse, kept for the next reading of the same content.

All that is kept is immutable, and a refusal is never kept.
"""

import threading
from collections.abc import Callable, Hashable
from functools import cached_property, wraps
from typing import Any, Concatenate, Generic, ParamSpec, TypeVar

import numpy as np

Kept = TypeVar("Kept")
Array = TypeVar("Array", bound=np.ndarray[Any, Any])
Arguments = ParamSpec("Arguments")

_RESULTS_OF_A_COLUMN = 24


class Memory(Generic[Kept]):
    """The results that were used last, up to a total `room`. The very last stays whatever its `size`."""

    def __init__(self, room: int, size: Callable[[Kept], int] = lambda _: 1) -> None:
        self._room = room
        self._size = size
        self._results: dict[Hashable, Kept] = {}
        self._lock = threading.Lock()

    def recall(self, key: Hashable, compute: Callable[[], Kept]) -> Kept:
        """The result for a key. No other thread waits while it is computed."""
        with self._lock:
            if key in self._results:
                self._results[key] = self._results.pop(key)
                return self._results[key]
        result = compute()
        with self._lock:
            self._results[key] = result
            while len(self._results) > 1 and sum(map(self._size, self._results.values())) > self._room:
                del self._results[next(iter(self._results))]
        return result


class Cells(tuple[str | float, ...]):
    """The cells of a column. What is made of them is kept for as long as they are."""

    @cached_property
    def memory(self) -> Memory[Any]:
        return Memory(_RESULTS_OF_A_COLUMN)


def remembered(
    function: Callable[Concatenate[Any, Arguments], Kept],
) -> Callable[Concatenate[Any, Arguments], Kept]:
    """Keep the result of a pure function with the `Cells` that are its first argument."""

    @wraps(function)
    def recalling(cells: Any, /, *arguments: Arguments.args, **named: Arguments.kwargs) -> Kept:
        if not isinstance(cells, Cells):
            return function(cells, *arguments, **named)
        key = (function, arguments, tuple(named.items()))
        result: Kept = cells.memory.recall(key, lambda: function(cells, *arguments, **named))
        return result

    return recalling


def frozen(array: Array) -> Array:
    """The array, which can no longer be written to."""
    array.setflags(write=False)
    return array
