"""One try of a job, as files on the disk that the driver and the nodes share.

They are all that a job and its driver know of each other, so either may die at any moment. A job
that finds no order does nothing, which makes it safe to give a try up and begin another.
"""

import json
import os
import re
import shlex
import shutil
import socket
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from islands.engine.messages import Evaluated
from islands.record import codec
from islands.record.frames import frame
from islands.record.history import Failure
from islands.record.unheard import contents

JOBS = "journal.jobs"  # in the run's folder
PRINTED, WARNED, STATUS = "submit.out", "submit.err", "submit.status"
_ORDER, _PROBLEM, _ATTEMPT, _DOUBT, _RESULT = "order", "problem", "attempt", "doubt", "result"
QUEUE_LOG = "queue.log"  # for what the queue itself has to say
_LOGS = "job.log", QUEUE_LOG
_RUN = re.compile(r"run-\d+")  # one for each time that the queue has started the job
# Isolated, so that no module that `setup` loads can change which Python packages are found.
_START = (
    "import sys; sys.path[:0] = sys.argv[2:]; "
    "from islands.engine.on_queue.node import main; main(sys.argv[1])"
)


class Attempt(NamedTuple):
    """Written just before the job is submitted."""

    host: str
    time: float
    folder: str
    others: list[str]  # ids that cannot be this job's
    suspects: list[str] | None = None  # ids that may be, if the queue's answer was lost


class Receipt(NamedTuple):
    status: int
    printed: str
    warned: str


class Pulse(NamedTuple):
    """A running job keeps touching its file."""

    runs: int
    time: float  # by the file server's clock
    host: str
    is_over: bool  # it was told to end


class JobFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.script, self.problem = path / "job.sh", path / _PROBLEM
        self.stopping = path / "stopping"  # the rule for a program that prints its progress

    def prepare(self, design: list[float], level: int, beat: float, setup: list[str]) -> None:
        """All but the `problem`."""
        self.path.mkdir(parents=True, exist_ok=True)
        self._store(_ORDER, {"design": design, "level": level, "beat": beat})
        packages = [str(Path(__file__).parents[3]), *filter(os.path.isabs, sys.path)]
        start = [sys.executable, "-I", "-c", _START, str(self.path), *packages]
        lines = ["#!/bin/bash", f"cd {shlex.quote(str(self.path))} || exit 0"]
        lines.append(f"exec >>{_LOGS[0]} 2>&1")
        for line in (os.fsdecode(it.encode()) for it in setup):  # as UTF-8, in any locale
            blame = shlex.quote(f"This line of setup failed: {line}")
            lines.append(f"{{ {line}\n}} || {{ printf '%s\\n' {blame}; exit 1; }}")
        self.script.write_bytes(os.fsencode("\n".join([*lines, f"exec {shlex.join(start)}\n"])))
        self.script.chmod(0o755)

    def set_stopping(self, pickled: bytes) -> None:
        self.path.mkdir(parents=True, exist_ok=True)
        self._write(self.stopping.name, pickled)

    def order(self) -> dict[str, Any] | None:
        return self._load(_ORDER)

    def revoke(self) -> None:
        with suppress(OSError):
            (self.path / _ORDER).unlink()

    def remove(self) -> None:
        self.revoke()
        shutil.rmtree(self.path, ignore_errors=True)

    def attempt(self) -> Attempt | None:
        found = self._load(_ATTEMPT)
        return Attempt(**found) if found else None

    def set_attempt(self, attempt: Attempt) -> None:
        self._store(_ATTEMPT, attempt._asdict())

    def forget_attempt(self) -> None:
        for name in STATUS, PRINTED, _DOUBT, _ATTEMPT:
            (self.path / name).unlink(missing_ok=True)

    def is_copy(self) -> bool:
        """Whether its job, if there is one, works for another folder."""
        attempt = self.attempt()
        try:
            return attempt is not None and not self.path.samefile(attempt.folder)
        except (FileNotFoundError, NotADirectoryError, PermissionError):
            return True

    def receipt(self) -> Receipt | None:
        """None unless the submitting command has ended by itself."""
        if not (status := self._text(STATUS).strip()).isdigit():
            return None
        return Receipt(int(status), self._text(PRINTED), self._text(WARNED))

    def names(self) -> list[str]:
        """Listing the folder, unlike asking for one file, makes a network file system look anew."""
        try:
            return os.listdir(self.path)
        except FileNotFoundError:
            return []

    def pulse(self) -> Pulse | None:
        names = self.names()
        if runs := sum(bool(_RUN.fullmatch(name)) for name in names):
            with suppress(FileNotFoundError), (self.path / f"run-{runs}").open() as file:
                touched = os.fstat(file.fileno()).st_mtime
                return Pulse(runs, touched, file.read(), f"run-{runs}.over" in names)
        return None

    def begin_run(self, number: int) -> Path:
        """Raises FileExistsError if a twin of this job was quicker."""
        with (path := self.path / f"run-{number}").open("x") as file:
            file.write(socket.gethostname())
        return path

    def doubt(self, signs: list[Any], now: float) -> float:
        """Seconds for which the job has shown just these signs, over all sessions."""
        earlier = self._load(_DOUBT)
        if earlier and earlier["signs"] == signs:
            return now - float(earlier["since"])
        self.path.mkdir(parents=True, exist_ok=True)
        self._store(_DOUBT, {"signs": signs, "since": now})
        return 0.0

    def is_in_doubt(self) -> bool:
        return (self.path / _DOUBT).exists()

    def trust(self) -> None:
        (self.path / _DOUBT).unlink(missing_ok=True)

    def has_begun(self) -> bool:
        return _LOGS[0] in self.names()

    def has_result(self) -> bool:
        return _RESULT in self.names()

    def write_result(self, report: Evaluated) -> None:
        content = {
            "values": report.values,
            "failures": [[row, *failure] for row, failure in report.failures.items()],
            "times": [report.seconds, report.finished],
            "rest": [report.outputs, report.is_misshapen, report.notes],
            "levels": {name: getattr(report, name) for name in ("level", "passed", "laps")},
        }
        self._write(_RESULT, frame(codec.pack(content)), is_durable=True)

    def result(self, design: list[float]) -> Evaluated | None:
        if not (found := self.has_result() and contents((self.path / _RESULT).read_bytes())):
            return None
        failures = {row: Failure(*failure) for row, *failure in found[0]["failures"]}
        values, rest = np.array(found[0]["values"], float), [*found[0]["times"], *found[0]["rest"]]
        return Evaluated(
            0, np.array([design]), values, failures, *rest, **found[0].get("levels", {})
        )

    def last_words(self) -> list[str]:
        lines = [line for name in _LOGS for line in self._text(name).splitlines()[-4:]]
        return [line[:300] for line in lines if line.strip()]

    def _text(self, name: str) -> str:
        """The end of a file, if it is there."""
        with suppress(FileNotFoundError), (self.path / name).open("rb") as file:
            file.seek(max(os.fstat(file.fileno()).st_size - 4096, 0))
            return file.read().decode(errors="replace")
        return ""

    def _load(self, name: str) -> dict[str, Any] | None:
        with suppress(FileNotFoundError, ValueError):  # a power cut may leave it empty
            return dict(json.loads((self.path / name).read_bytes()))
        return None

    def _store(self, name: str, content: dict[str, Any]) -> None:
        self._write(name, json.dumps(content).encode())

    def _write(self, name: str, data: bytes, is_durable: bool = False) -> None:
        with (draft := self.path / f"{name}.{os.getpid()}").open("wb") as file:
            file.write(data)
            if is_durable:
                file.flush()
                os.fsync(file.fileno())
        draft.replace(self.path / name)
