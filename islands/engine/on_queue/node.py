"""What a job does on its node: evaluate its design at most once, and leave the result."""

import os
import pickle
import signal
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

import numpy as np

from islands.basics.system.calls import interrupt_main_thread
from islands.engine.on_queue.folder import JobFolder
from islands.engine.worker import evaluate

# How queues end a job, or warn it of its end.
ENDINGS = "SIGTERM", "SIGINT", "SIGHUP", "SIGUSR1", "SIGUSR2", "SIGXCPU"
# Such a signal may reach the program first. It then fails, or even exits with 0 and an unfinished
# answer. So a result waits this long for our own signal.
AFTER_SUCCESS_SECONDS, AFTER_FAILURE_SECONDS = 0.3, 2.0
SILENT_BEATS = 3  # after which an earlier run of this job counts as dead


def main(path: str) -> None:
    folder = JobFolder(Path(path))
    if not (order := folder.order()) or not (run := _claim(folder, order["beat"])):
        return
    try:
        _heed(_end)
        threading.Thread(target=_beat, args=(folder, run, order["beat"]), daemon=True).start()
        problem, X = pickle.loads(folder.problem.read_bytes()), np.array([order["design"]])
        stopping = pickle.loads(folder.stopping.read_bytes()) if folder.stopping.exists() else None
        report = evaluate(problem, 0, X, order["level"], stopping)
        time.sleep(AFTER_FAILURE_SECONDS if report.failures else AFTER_SUCCESS_SECONDS)
        _heed(signal.SIG_IGN)
    except KeyboardInterrupt as ending:
        with suppress(OSError):
            run.with_suffix(".over").touch()
        sys.exit(f"The job was told to end, by {ending}.")
    folder.write_result(report)


def _claim(folder: JobFolder, beat: float) -> Path | None:
    """None if the work is done, or is being done. A job may be requeued, or even have a twin."""
    if (earlier := folder.pulse()) and not earlier.is_over and not folder.has_result():
        time.sleep(SILENT_BEATS * beat + 1)  # some file systems keep whole seconds
        if (now := folder.pulse()) and now != earlier and not now.is_over:
            return None
    with suppress(FileExistsError, FileNotFoundError):
        return None if folder.has_result() else folder.begin_run(earlier.runs + 1 if earlier else 1)
    return None


def _heed(handler: object) -> None:
    for name in ENDINGS:
        signal.signal(getattr(signal, name), handler)  # type: ignore[arg-type]


def _end(number: int, frame: object) -> None:
    _heed(signal.SIG_IGN)  # so that the program's processes are ended in peace
    raise KeyboardInterrupt(signal.Signals(number).name)


def _beat(folder: JobFolder, run: Path, beat: float) -> None:
    """Show that the job lives, and end it once it is no longer wanted."""
    unwanted = 0
    while unwanted < 2:  # one look could fall into a failure of the file system
        time.sleep(beat)
        with suppress(OSError):
            unwanted = 0 if folder.order() else unwanted + 1
            os.utime(run)
    interrupt_main_thread()
