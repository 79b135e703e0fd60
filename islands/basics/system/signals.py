"""Undoing what Ray, `nohup` or a scheduler did to the signals of a process that starts programs.

A child inherits which signals are blocked and which are ignored. And while SIGCHLD is ignored, the
system throws each child's exit status away, for which `subprocess` reports 0.
"""

import ctypes
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

if sys.platform == "win32":

    def process_group() -> int:
        return os.getpid()

    def fresh_signals() -> dict[str, Any]:
        return {}

    @contextmanager
    def unblocked() -> Iterator[None]:
        yield

    @contextmanager
    def statuses_kept() -> Iterator[None]:
        yield

else:
    process_group = os.getpgrp

    # Unlike the module `signal`, these work on any thread, and see what C code has set.
    _action_of = ctypes.PYFUNCTYPE(ctypes.c_size_t, ctypes.c_int)(("PyOS_getsig", ctypes.pythonapi))
    _set_action = ctypes.PYFUNCTYPE(ctypes.c_size_t, ctypes.c_int, ctypes.c_size_t)(
        ("PyOS_setsig", ctypes.pythonapi)
    )
    # Python itself ignores these two, and `subprocess` undoes that.
    _INHERITED = signal.valid_signals() - {signal.SIGPIPE, signal.SIGXFSZ}

    def fresh_signals() -> dict[str, Any]:
        """For `subprocess.Popen`: the child has no signal blocked or ignored."""
        ignored = [number for number in _INHERITED if _action_of(number) == signal.SIG_IGN]

        def reset() -> None:
            for number in ignored:
                _set_action(number, signal.SIG_DFL)
            signal.pthread_sigmask(signal.SIG_SETMASK, [])

        # Only if need be, as it takes a whole fork.
        is_needed = ignored or signal.pthread_sigmask(signal.SIG_BLOCK, [])
        return {"preexec_fn": reset} if is_needed else {}

    @contextmanager
    def unblocked() -> Iterator[None]:
        """Within the block, this thread and its children have no signal blocked."""
        blocked = signal.pthread_sigmask(signal.SIG_SETMASK, [])
        try:
            yield
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, blocked)

    class _Keeping:
        """Threads share the action for SIGCHLD, so the last to finish puts it back."""

        def __init__(self) -> None:
            self.lock, self.users, self.action = threading.Lock(), 0, 0

    _keeping = _Keeping()
    os.register_at_fork(after_in_child=lambda: setattr(_keeping, "lock", threading.Lock()))

    @contextmanager
    def statuses_kept() -> Iterator[None]:
        """Within the block, a child's exit status is left for whoever waits for that child."""
        with _keeping.lock:
            _keeping.users += 1
            # A script's own handler usually collects every child, and so takes the status too.
            is_handled = callable(signal.getsignal(signal.SIGCHLD))
            if is_handled or _action_of(signal.SIGCHLD) == signal.SIG_IGN:
                _keeping.action = _set_action(signal.SIGCHLD, signal.SIG_DFL) or _keeping.action
        try:
            yield
        finally:
            with _keeping.lock:
                _keeping.users -= 1
                action = 0 if _keeping.users else _keeping.action
                if action:
                    _set_action(signal.SIGCHLD, action)
                    _keeping.action = 0
            if action:
                os.kill(os.getpid(), signal.SIGCHLD)  # for the children that it has missed
