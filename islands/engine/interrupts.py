"""Turning Ctrl-C and SIGTERM into a request to stop."""

import signal
import threading
from collections.abc import Callable
from contextlib import ExitStack
from contextvars import ContextVar
from types import FrameType
from typing import Any, Self

from islands.basics.system.calls import interrupt_main_thread
from islands.basics.system.forks import not_inherited

REASONS = {signal.SIGINT: "interrupted", signal.SIGTERM: "terminated"}
_in_force: ContextVar["Interrupts | None"] = ContextVar("interrupts", default=None)


class Interrupts:
    """While in force, a signal sets `reason`. A third one raises, in case stopping is stuck."""

    def __init__(self) -> None:
        self.reason: str | None = None
        self.must_raise: Callable[[], bool] = lambda: False
        self.has_broken_in = False
        self._break_if: Callable[[], bool] | None = None
        self._count = 0
        self._previous: dict[signal.Signals, Any] = {}
        self._forks = ExitStack()

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            for number in REASONS:
                handler = signal.getsignal(number)
                self._previous[number] = signal.SIG_DFL if handler is None else handler
                self._forks.enter_context(not_inherited(number, self, self._previous[number]))
            self.install()
        self._token = _in_force.set(self)
        return self

    def install(self) -> None:
        """Needed again after Ray starts, as it sets a handler of its own."""
        for number in self._previous:
            signal.signal(number, self)

    def __exit__(self, *exception: object) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, handler)
        self._forks.close()
        _in_force.reset(self._token)

    def break_in(self, is_due: Callable[[], bool]) -> None:
        """From another thread: end the function's call, if that `is_due` when the signal lands."""
        is_heard: bool = signal.getsignal(signal.SIGINT) == self
        if is_heard and not self._break_if:
            self._break_if = is_due
            interrupt_main_thread()

    def __call__(self, number: int, frame: FrameType | None) -> None:
        if number == signal.SIGINT and (is_due := self._break_if):
            self._break_if, self.has_broken_in = None, is_due()
            if self.has_broken_in:
                raise KeyboardInterrupt
            return
        self.reason = self.reason or REASONS[signal.Signals(number)]
        self._count += 1
        if self._count >= 3 or self.must_raise():
            raise KeyboardInterrupt


def is_told_to_stop() -> bool:
    """After a KeyboardInterrupt. Any but that of `break_in` stops the run, also the function's."""
    if (interrupts := _in_force.get()) is None:
        return True
    if not interrupts.has_broken_in:
        interrupts.reason = interrupts.reason or REASONS[signal.SIGINT]
    interrupts.has_broken_in = False
    return interrupts.reason is not None


def has_reason_to_stop() -> bool:
    """For long work that does not return to the driver's loop."""
    interrupts = _in_force.get()
    return interrupts is not None and interrupts.reason is not None
