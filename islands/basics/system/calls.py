"""Calls that Windows spells otherwise, or lacks."""

import errno
import os
import signal
import subprocess
import sys
from pathlib import Path
from typing import Any

_NO_LOCKS = errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP

if sys.platform == "win32":
    import msvcrt

    # For `subprocess.Popen`: out of reach of a Ctrl-C that is meant for this process.
    DETACHED: dict[str, Any] = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}

    def session_of(pid: int) -> int:
        return pid

    def exit_status(process: subprocess.Popen[bytes], timeout: float | None) -> int | None:
        return process.wait(timeout)

    def alarm_left() -> float:
        return 0.0

    def set_alarm(seconds: float, interval: float = 0.0) -> tuple[float, float]:
        return 0.0, 0.0

    def _try_lock(descriptor: int) -> None:
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        msvcrt.locking(descriptor, msvcrt.LK_UNLCK, 1)

else:
    import fcntl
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

    def alarm_left() -> float:
        return signal.getitimer(signal.ITIMER_REAL)[0]

    def set_alarm(seconds: float, interval: float = 0.0) -> tuple[float, float]:
        """Returns the earlier setting."""
        return signal.setitimer(signal.ITIMER_REAL, seconds, interval)

    def _try_lock(descriptor: int) -> None:
        fcntl.flock(descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)


def is_locked(path: Path) -> bool | None:
    """Whether a writer holds the file, or None if its file system has no locks. It only reads."""
    with path.open("rb") as file:
        try:
            _try_lock(file.fileno())
        except OSError as error:
            return None if error.errno in _NO_LOCKS else True
    return False
