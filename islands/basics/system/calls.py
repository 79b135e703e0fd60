"""Calls that Windows spells otherwise, or lacks."""

import os
import signal
import subprocess
import sys
from typing import Any

if sys.platform == "win32":
    # For `subprocess.Popen`: out of reach of a Ctrl-C that is meant for this process.
    DETACHED: dict[str, Any] = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}

    def session_of(pid: int) -> int:
        return pid

    def exit_status(process: subprocess.Popen[bytes], timeout: float | None) -> int | None:
        return process.wait(timeout)

    def interrupt_main_thread() -> None:
        signal.raise_signal(signal.SIGINT)

    def alarm_left() -> float:
        return 0.0

    def set_alarm(seconds: float, interval: float = 0.0) -> tuple[float, float]:
        return 0.0, 0.0

else:
    import threading
    import time

    DETACHED: dict[str, Any] = {"start_new_session": True}
    session_of = os.getsid

    def exit_status(process: subprocess.Popen[bytes], timeout: float | None) -> int | None:
        """As `process.wait`, but None for a status that is lost, where that would give 0."""
        began, pause = time.monotonic(), 0.0005
        try:
            while not (ended := os.waitpid(process.pid, 0 if timeout is None else os.WNOHANG))[0]:
                if timeout is not None and time.monotonic() - began > timeout:
                    raise subprocess.TimeoutExpired(process.args, timeout)
                time.sleep(pause := min(2 * pause, 0.05))
        except ChildProcessError:
            return None
        process.returncode = os.waitstatus_to_exitcode(ended[1])
        return process.returncode

    def interrupt_main_thread() -> None:
        """Unlike a signal to the process, this is sure to wake it from a sleep or a wait."""
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)

    def alarm_left() -> float:
        return signal.getitimer(signal.ITIMER_REAL)[0]

    def set_alarm(seconds: float, interval: float = 0.0) -> tuple[float, float]:
        """Returns the earlier setting."""
        return signal.setitimer(signal.ITIMER_REAL, seconds, interval)
