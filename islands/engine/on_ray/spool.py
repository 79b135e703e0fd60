"""A task's own copy of its reports, in a file that outlives its worker and the driver.

When a worker dies, the file tells exactly which calls it made, what they returned, and which one
killed it. When the driver dies, `islands.record.unheard` takes the results from it.
"""

import os
import shutil
from collections import deque
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO, Self

import numpy as np

from islands.engine.messages import Batch, Evaluated, Report, Started
from islands.problem.schema import Schema
from islands.record import codec
from islands.record.frames import frame
from islands.record.history import Entry
from islands.record.unheard import contents
from localsearch.parts.scratch import private_folder

MOST_FILES = 64  # of one worker, while an older task of another goes on for long


class Spool:
    """One worker's files, in the driver's folder if it can write there, or else on its node."""

    def __init__(self, folder: Path, worker: str, node: str) -> None:
        self._header = {"kind": "task", "worker": worker, "node": node}
        self._files: deque[tuple[int, Path]] = deque()
        self._file: BinaryIO | None = None
        self._folder, self._pack = folder, codec.packer()
        self.is_terminated = False
        if not os.access(folder, os.W_OK):
            with suppress(OSError):
                self._folder = private_folder(folder.name)

    def begin(self, task: int, batches: list[Batch], island: int, oldest: int) -> None:
        """The driver has recorded every task before `oldest`."""
        self._batches, self._island = batches, island
        # A full scratch disk must not fail the evaluation.
        with suppress(OSError):
            while self._files and (self._files[0][0] < oldest or len(self._files) >= MOST_FILES):
                self._files.popleft()[1].unlink(missing_ok=True)
            path = self._folder / str(task)
            self._file = path.open("wb", buffering=0)
            self._files.append((task, path))
        self._store(self._header)

    def write(self, report: Started | Evaluated) -> None:
        """This runs twice an evaluation, so it spells out what `codec.encode` would give."""
        X = report.X.astype("<f8", copy=False).tobytes()
        if isinstance(report, Started):
            return self._store({"kind": "start", "batch": report.batch, "X": X})
        self._store(
            {
                "kind": "results",
                "batch": report.batch,
                "X": X,
                "values": report.values.astype("<f8", copy=False).tobytes(),
                "failures": [[row, *failure] for row, failure in report.failures.items()],
                "island": self._batches[report.batch].label or self._island,
                "operator": self._batches[report.batch].operator,
                "worker": self._header["worker"],
                "started": report.finished - report.seconds,
                "finished": report.finished,
                "outputs": report.outputs,
                "is_misshapen": report.is_misshapen,
                "level": report.level,
                "passed": list(report.passed.items()),
            }
        )

    def note_termination(self) -> None:
        """The worker was told to end, so its death says nothing about the design."""
        self.is_terminated = True
        self._store({"kind": "terminated"})

    def _store(self, content: dict[str, Any]) -> None:
        if self._file:
            with suppress(OSError):
                self._file.write(frame(self._pack(content)))

    def end(self) -> None:
        """Closing also sends the file to a network file system's server."""
        file, self._file = self._file, None
        if file:
            with suppress(OSError):
                file.close()


@dataclass(frozen=True)
class Account:
    """What a task's file says."""

    worker: str
    node: str
    reports: list[Report]
    is_terminated: bool

    @classmethod
    def of(cls, data: bytes, schema: Schema) -> Self | None:
        if not (found := contents(data)):
            return None
        reports = [_report(it, schema) for it in found[1:] if it["kind"] != "terminated"]
        is_terminated = len(reports) < len(found) - 1
        return cls(found[0]["worker"], found[0]["node"], reports, is_terminated)


def _report(content: dict[str, Any], schema: Schema) -> Report:
    batch = content["batch"]
    if content["kind"] == "start":
        return Started(
            batch, np.frombuffer(content["X"], "<f8").reshape(-1, schema.space.width).copy()
        )
    entry = codec.decode(content, schema)
    assert isinstance(entry, Entry)
    results = entry.X.copy(), entry.values.copy(), entry.failures
    times = entry.finished - entry.started, entry.finished
    rest = entry.outputs, content["is_misshapen"]
    return Evaluated(batch, *results, *times, *rest, level=content["level"], passed=entry.passed)


def read_files(folder: Path, tasks: Collection[int]) -> dict[int, bytes]:
    found = {}
    for task in tasks:
        with suppress(OSError):
            found[task] = (folder / str(task)).read_bytes()
    return found


def salvage(folder: Path, tasks: Collection[int], is_final: bool) -> dict[int, bytes]:
    """The files of these tasks, as one node sees them."""
    found = read_files(folder, tasks)
    with suppress(OSError):
        own = private_folder(folder.name)
        found |= read_files(own, tasks)
        if is_final:
            shutil.rmtree(own, ignore_errors=True)
    return found
