"""A small process that outlives a worker or the driver just long enough to end what it started.

A killed process cannot clean up, and its descendants may have left its process group and session.
They are known by a variable that they inherited from its environment. This file is also run as
a script, so it imports nothing of the project, and has its own few lines for Windows.
"""

import os
import secrets
import select
import subprocess
import sys
from contextlib import suppress
from typing import Any

MARK = "ISLANDS_WORKER"


def start_reaper(**detached: Any) -> tuple[subprocess.Popen[bytes], dict[str, str]]:
    """The reaper, which acts when its pipe closes, and the variable that marks its charges."""
    token = secrets.token_hex(16)
    command = [sys.executable, "-P", __file__, token, str(os.getpid())]
    # Unmarked, so that the driver's reaper leaves a worker's to finish its own job.
    unmarked = {name: value for name, value in os.environ.items() if name != MARK}
    reaper = subprocess.Popen(command, stdin=subprocess.PIPE, env=unmarked, **detached)
    return reaper, {MARK: token}


def _await_end(worker: int) -> None:
    if sys.platform == "win32":
        os.read(0, 1)
    else:
        # Ray kills a worker's direct children with it, so the reaper must not stay one.
        if os.fork():
            os._exit(0)
        # A forked child of the worker holds the pipe open, so also look for the worker itself.
        with suppress(ProcessLookupError):
            while not select.select([sys.stdin], [], [], 1.0)[0]:
                os.kill(worker, 0)


def _end_marked(token: str) -> None:
    import psutil

    for _ in range(20):  # again, for children that were forked meanwhile
        processes = psutil.process_iter(["environ"])
        marked = [p for p in processes if (p.info["environ"] or {}).get(MARK) == token]
        for process in marked:
            with suppress(psutil.Error):
                for member in [process, *process.children(recursive=True)]:
                    with suppress(psutil.Error):
                        member.kill()
        if not marked:
            return


if __name__ == "__main__":
    _await_end(int(sys.argv[2]))
    _end_marked(sys.argv[1])
