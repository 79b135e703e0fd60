"""Turning a function that calls for evaluations into a loop that yields them.

It takes a thread. Greenlets would interleave the C++ calls of two guests on one stack, and
pybind11 requires those to nest.
"""

import threading
import weakref
from collections.abc import Callable, Generator
from queue import SimpleQueue
from typing import Any

from localsearch.parts.points import Array, Points

Evaluate = Callable[[Array], Points]


class Abandoned(BaseException):
    """Unwinds a function whose evaluations will not come."""


class Inverted:
    """Runs functions in a thread, but only while the caller waits. The thread ends with it."""

    def __init__(self) -> None:
        self._inbox: SimpleQueue[Any] = SimpleQueue()
        self._outbox: SimpleQueue[tuple[str, Any]] = SimpleQueue()
        thread = threading.Thread(target=_serve, args=(self._inbox, self._outbox), daemon=True)
        thread.start()
        self.close = weakref.finalize(self, _stop, thread, self._inbox)
        # A thread that wakes within C++ while Python shuts down would abort the process.
        self.close.atexit = False

    def call(self, function: Callable[[Evaluate], Any]) -> Generator[Array, Points, Any]:
        """Yields what `function(evaluate)` wants evaluated, and returns what it returns."""
        self._inbox.put(function)
        while True:
            kind, value = self._outbox.get()
            if kind == "returned":
                return value
            if kind == "raised":
                raise value
            self._inbox.put((yield value))


def _serve(inbox: SimpleQueue[Any], outbox: SimpleQueue[tuple[str, Any]]) -> None:
    abandoned = False

    def evaluate(rows: Array) -> Points:
        nonlocal abandoned
        if not abandoned:
            outbox.put(("wants", rows))
            if (results := inbox.get()) is not None:
                return results
        abandoned = True
        raise Abandoned

    while not abandoned and (function := inbox.get()) is not None:
        try:
            outbox.put(("returned", function(evaluate)))
        except BaseException as error:
            outbox.put(("raised", error))


def _stop(thread: threading.Thread, inbox: SimpleQueue[Any]) -> None:
    inbox.put(None)
    if thread is not threading.current_thread():
        thread.join(timeout=5)
