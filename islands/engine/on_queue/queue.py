"""A study's queue, and running its commands. Any of them may fail or hang."""

import getpass
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import psutil

from islands.basics.formatting import printable
from islands.basics.system.calls import DETACHED
from islands.basics.system.signals import fresh_signals, statuses_kept
from islands.engine.on_queue.folder import PRINTED, QUEUE_LOG, STATUS, WARNED, JobFolder
from islands.engine.on_queue.systems import SYSTEMS, Listing, System
from islands.problem.identity import digest

COMMAND_SECONDS = 120.0
WORKERS = 10  # unless the user says, as the login node's CPUs tell nothing
# The answer goes to files, by a shell of its own, so that it outlives a driver that is killed.
_RECORDING = f'to=$1; shift; "$@" >"$to/{PRINTED}" 2>"$to/{WARNED}"; echo $? >"$to/{STATUS}"'


class QueueError(RuntimeError):
    """A command of the queue failed."""


def never() -> bool:
    return False


@dataclass(frozen=True)
class Queue:
    """It has a `system` and its `options`, or else the three commands, which run in `here`."""

    system: str = ""
    options: list[str] = field(default_factory=list)
    submit: list[str] = field(default_factory=list)
    status: list[str] = field(default_factory=list)
    cancel: list[str] = field(default_factory=list)
    setup: list[str] = field(default_factory=list)
    poll: float = 30.0
    here: str = "."

    @property
    def dialect(self) -> System:
        own = tuple(self.submit), tuple(self.status), tuple(self.cancel)
        return SYSTEMS[self.system] if self.system else System(*own)

    def send(self, folder: JobFolder, must_leave: Callable[[], bool]) -> None:
        """Submit the folder's script. What came of it is then the folder's `receipt`, if any."""
        known = {"script": str(folder.script), "name": folder.path.name}
        # Slurm reads its log's whole path as a pattern, in which no backslash can be written.
        log = str(folder.path / QUEUE_LOG)
        known["pattern"] = os.devnull if "\\" in log else log.replace("%", "%%")
        words = self._filled(self.dialect.submit, folder.path.parent, **known)
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        with open(folder.script if self.dialect.reads_stdin else os.devnull, "rb") as stdin:
            command = ["/bin/sh", "-c", _RECORDING, "sh", str(folder.path), *words]
            where = folder.path if self.system else None
            self._run(command, must_leave, where, may_go_on=True, stdin=stdin, **quiet)

    def is_sending(self, folder: JobFolder) -> bool:
        """Whether a submitting command of an earlier driver is still at work on this machine."""
        commands = (it.info["cmdline"] or () for it in psutil.process_iter(["cmdline"]))
        return any(_RECORDING in words and str(folder.path) in words for words in commands)

    def id_in(self, printed: str) -> str:
        found = re.search(self.dialect.id_pattern, printed)
        return found[1] if found else ""

    def listing(self, home: Path, must_leave: Callable[[], bool] = never) -> Listing:
        """All of the user's jobs, by one command."""
        words = self._filled(self.dialect.status, home)
        return self.dialect.read_listing(self._ask(words, must_leave, self.dialect.none_listed))

    def end(self, home: Path, job: str) -> None:
        self._ask(self._filled(self.dialect.cancel, home, job=job), never)

    def _filled(self, command: Sequence[str], home: Path, **known: str) -> list[str]:
        known |= {"python": sys.executable, "here": self.here}
        if self.system:
            known |= {"user": getpass.getuser(), "run": f"isl{digest(str(home.resolve()))}"}
        words = []
        for word in command:
            if word == "{{options}}":
                words += self.options
            else:
                words.append(re.sub(r"\{\{ *(\w+) *\}\}", lambda it: known[it[1]], word))
        return words

    def _ask(
        self, words: list[str], must_leave: Callable[[], bool], harmless: str | None = None
    ) -> str:
        try:
            # Not pipes, which a command's own children could hold open.
            with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as err:
                status = self._run(
                    words, must_leave, stdin=subprocess.DEVNULL, stdout=out, stderr=err
                )
                out.seek(0), err.seek(0)
                printed, warned = (file.read().decode(errors="replace") for file in (out, err))
        except OSError as error:
            raise QueueError(f"{words[0]} cannot be started: {error.strerror}") from None
        if status is None:
            raise QueueError(f"{words[0]} did not answer")
        if status and not (harmless and harmless in printed + warned):
            raise QueueError(complaint(words[0], status, warned or printed))
        return printed

    def _run(
        self,
        words: list[str],
        must_leave: Callable[[], bool],
        where: Path | None = None,
        may_go_on: bool = False,
        **streams: Any,
    ) -> int | None:
        """The exit status, or None if it was not waited for to its end."""
        # A user's defaults for squeue could hide our jobs from it.
        variables = {name: it for name, it in os.environ.items() if not name.startswith("SQUEUE_")}
        folder = where or (self.here if os.path.isdir(self.here) else None)
        deadline = time.monotonic() + COMMAND_SECONDS
        with statuses_kept():
            process = subprocess.Popen(
                words, cwd=folder, env=variables, **DETACHED, **fresh_signals(), **streams
            )
            while time.monotonic() < deadline:
                with suppress(subprocess.TimeoutExpired):
                    return process.wait(0.2)
                if must_leave():
                    if may_go_on:
                        return None
                    break
            _kill(process)
        return None


def _kill(process: subprocess.Popen[bytes]) -> None:
    with suppress(psutil.Error):
        parent = psutil.Process(process.pid)
        for member in parent, *parent.children(recursive=True):
            member.kill()
    with suppress(subprocess.TimeoutExpired):
        process.wait(1)


def complaint(program: str, status: int, printed: str) -> str:
    lines = " ".join(printed.strip().splitlines()[-3:])
    return printable(f"{program} exited with status {status}: {lines}".removesuffix(": "), 400)
