"""Turning Ctrl-C and SIGTERM into a request to stop."""

import signal
import threading
from collections.abc import Callable
from types import FrameType
from typing import Any, Self

REASONS = {signal.SIGINT: "interrupted", signal.SIGTERM: "terminated"}


class Interrupts:
    """While in force, a signal sets `reason`. A third one raises, in case stopping is stuck."""

    def __init__(self) -> None:
        self.reason: str | None = None
        self.must_raise: Callable[[], bool] = lambda: False
        self._count = 0
        self._previous: dict[signal.Signals, Any] = {}

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            self._previous = {number: signal.getsignal(number) for number in REASONS}
            self.install()
        return self

    def install(self) -> None:
        """Needed again after Ray starts, as it sets a handler of its own."""
        for number in self._previous:
            signal.signal(number, self._handle)

    def __exit__(self, *exception: object) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)

    def _handle(self, number: int, frame: FrameType | None) -> None:
        self.reason = self.reason or REASONS[signal.Signals(number)]
        self._count += 1
        if self._count >= 3 or self.must_raise():
            raise KeyboardInterrupt
