"""Calling a guest on a thread of its own, so that one that hangs can be named and left behind."""

import ctypes
import sys
import threading
import traceback
import weakref
from collections.abc import Callable
from concurrent.futures import Future, wait
from queue import SimpleQueue
from typing import Any

from islands.basics.tracebacks import describe
from islands.search.messages import GuestFault

_OURS = __name__, "islands.search.guests.guest", threading.__name__  # frames of no use to a user


class Caller:
    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._calls: SimpleQueue[tuple[Callable[[], Any], Future[Any]] | None] = SimpleQueue()
        self._thread = threading.Thread(target=_serve, args=(self._calls,), daemon=True)
        self._thread.start()
        weakref.finalize(self, self._calls.put, None)

    def __call__(self, method: str, call: Callable[[], Any]) -> Any:
        """What the call returns. Raises `GuestFault` if it raises, or takes too long."""
        outcome: Future[Any] = Future()
        self._calls.put((call, outcome))
        if not wait([outcome], self._seconds).done:
            where = self._end_the_call()
            raise GuestFault(
                f"its `{method}` had not returned after {self._seconds:g} s. If it needs longer, "
                f"set the island's answer_within.\nTraceback (most recent call last):\n{where}"
            )
        if (error := outcome.exception()) is not None:
            raise GuestFault(f"its `{method}` raised {describe(error, _OURS)}") from error
        return outcome.result()

    def _end_the_call(self) -> str:
        """Returns where it was. A loop that went on would slow the whole process."""
        thread = self._thread.ident or 0
        frames = traceback.walk_stack(sys._current_frames()[thread])  # noqa: SLF001 (documented)
        own = [it for it in frames if it[0].f_globals.get("__name__") not in _OURS]
        stop = ctypes.pythonapi.PyThreadState_SetAsyncExc
        stop(ctypes.c_ulong(thread), ctypes.py_object(SystemExit))
        return "".join(traceback.StackSummary.extract(reversed(own)).format())


def _serve(calls: SimpleQueue[tuple[Callable[[], Any], Future[Any]] | None]) -> None:
    while next_call := calls.get():
        _settle(*next_call)
        del next_call  # which would keep the guest, and so this thread, alive


def _settle(call: Callable[[], Any], outcome: Future[Any]) -> None:
    try:
        outcome.set_result(call())
    except BaseException as error:
        outcome.set_exception(error)
