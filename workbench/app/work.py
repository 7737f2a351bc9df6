"""Slow work, done beside the page and kept under the name of all that it was made from."""

import logging
from collections.abc import Callable, Hashable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, Literal

import wellposed as wp

Lane = Literal["reading", "drawing"]
"""Each is one thread. All that uses matplotlib is "drawing", since its style is global."""
_KEPT = 40


@dataclass(frozen=True)
class Outcome:
    """What some work gave, or its `error`. While it is `pending`, the value is an older one."""

    value: Any = None
    error: wp.InputError | None = None
    pending: bool = False

    @property
    def current(self) -> Any:
        """The value, unless it is an older one."""
        return None if self.pending else self.value


@dataclass(frozen=True, eq=False)
class Same:
    """Names work by the very object that it is made from, such as a test that was read."""

    source: object

    def __hash__(self) -> int:
        return id(self.source)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Same) and other.source is self.source


def unexpected(error: Exception) -> wp.InputError:
    """A fault of ours, as a message. The terminal gets its traceback."""
    logging.getLogger(__name__).error("The page met a fault", exc_info=error)
    return wp.InputError(f"That did not work ({type(error).__name__}: {error}). The test file is safe.")


def outcome_of(make: Callable[[], Any]) -> Outcome:
    try:
        return Outcome(make())
    except wp.InputError as error:
        return Outcome(error=error.with_traceback(None))
    except Exception as error:
        return Outcome(error=unexpected(error))


class Work:
    """The server's two threads, and the last few things that they made. Only the page's thread calls it."""

    def __init__(self) -> None:
        self._lanes = {lane: ThreadPoolExecutor(1) for lane in ("reading", "drawing")}
        self._kept: dict[Hashable, Future[Outcome]] = {}

    def start(self, make: Callable[[], Any], lane: Lane) -> Future[Outcome]:
        return self._lanes[lane].submit(outcome_of, make)

    def once(self, identity: Hashable, make: Callable[[], Any], lane: Lane) -> Future[Outcome]:
        """Start the work unless it is done or under way. `make` must use only what `identity` names."""
        future = self._kept.pop(identity, None)
        if future is None or future.cancelled():
            future = self.start(make, lane)
        self._kept[identity] = future
        while len(self._kept) > _KEPT:
            del self._kept[next(iter(self._kept))]
        return future

    def stop(self) -> None:
        """What is under way is finished, so that no report is left half written."""
        for lane in self._lanes.values():
            lane.shutdown(cancel_futures=True)
