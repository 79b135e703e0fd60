"""Running a command so that none of the processes it starts outlives it."""

import atexit
import errno
import math
import os
import secrets
import signal
import subprocess
import threading
import time
from collections.abc import Collection, Generator, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil

from islands.basics.system.calls import DETACHED, exit_status, session_of
from islands.basics.system.disks import NO_ROOM
from islands.basics.system.signals import fresh_signals, statuses_kept
from islands.basics.system.streams import saved_to
from islands.external.wholeness import DiskFull, NotWhole, room_watched

STDIN, STDOUT, STDERR = "islands.stdin", "islands.stdout", "islands.stderr"

_RECYCLING_SECONDS = 2.0  # no system reuses process ids faster
_DYING_SECONDS = 2.0
_FINISHING_SECONDS = 2.0
_BUSY = (psutil.STATUS_RUNNING, psutil.STATUS_DISK_SLEEP)
_ENDINGS = [number for number in signal.Signals if number.name in ("SIGTERM", "SIGHUP", "SIGQUIT")]
_live: set["_Tree"] = set()


def run(
    command: list[str],
    folder: Path,
    environment: Mapping[str, str],
    timeout: float | None,
    is_first: bool,
    results: Collection[Path],
    pause: float | None = None,
) -> Generator[None, None, int | None]:
    """Returns the exit status of `command` run in `folder`, or None if its time ran out.

    With a `pause`, it yields every so many seconds. Closing it then ends the command.

    Of several commands in a row, the first gets standard input, and all add to the same output.

    Raises:
        NotWhole: The status, what was printed, or one of the files in `results` is in doubt.
    """
    tree = _Tree()
    source = folder / STDIN if is_first and (folder / STDIN).exists() else Path(os.devnull)
    variables = {**os.environ, "PWD": str(folder), **environment, tree.mark: "1"}
    with (
        _ending_on_signals(),
        statuses_kept(),
        room_watched(folder),
        source.open("rb") as stdin,
        saved_to([folder / STDOUT, folder / STDERR]) as streams,
    ):
        stdout, stderr = streams.descriptors
        try:
            _live.add(tree)
            tree.leader = _start(
                command, cwd=folder, env=variables, stdin=stdin, stdout=stdout, stderr=stderr
            )
            if (status := (yield from _waiting(tree.leader, timeout, pause))) is not None:
                _let_finish(tree, results)
        finally:
            tree.end()
            _live.discard(tree)
    if streams.error and streams.error.errno in NO_ROOM:
        raise DiskFull
    if streams.error:
        raise NotWhole(f"what the program printed could not be saved: {streams.error.strerror}")
    return status


def _waiting(
    process: subprocess.Popen[bytes], timeout: float | None, pause: float | None
) -> Generator[None, None, int | None]:
    if pause is None:
        return _status(process, timeout)
    deadline = time.monotonic() + (timeout or math.inf)
    while (status := _status(process, pause)) is None and time.monotonic() < deadline:
        yield
    return status


def _status(process: subprocess.Popen[bytes], timeout: float | None) -> int | None:
    try:
        status = exit_status(process, timeout)
    except subprocess.TimeoutExpired:
        return None
    if status is None:
        raise NotWhole("the program's exit status is lost: other code in this process took it")
    return status


def _let_finish(tree: "_Tree", results: Collection[Path]) -> None:
    """A helper such as `tee` may still be passing on the program's last lines."""

    def sizes() -> list[int]:
        return [path.stat().st_size for path in results if path.is_file()]

    if not tree.comes_to_rest(_FINISHING_SECONDS / 10, results):
        before = sizes()
        if not tree.comes_to_rest(_FINISHING_SECONDS, results) and sizes() != before:
            raise NotWhole(
                "the program exited while a process that it started was still writing its "
                "outputs\nMake it wait for that process, as `wait` does in a shell script."
            )


@contextmanager
def _ending_on_signals() -> Iterator[None]:
    """A signal that would kill this process outright first ends the programs that it runs."""

    def end_and_die(number: int, frame: object) -> None:
        _end_all()
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)

    is_main = threading.current_thread() is threading.main_thread()
    fatal = [n for n in _ENDINGS if is_main and signal.getsignal(n) == signal.SIG_DFL]
    for number in fatal:
        signal.signal(number, end_and_die)
    try:
        yield
    finally:
        for number in fatal:
            signal.signal(number, signal.SIG_DFL)


def _start(command: list[str], **options: Any) -> subprocess.Popen[bytes]:
    # A program that was just written is busy while another thread's new child holds it open.
    for _ in range(50):
        try:
            return subprocess.Popen(command, **DETACHED, **fresh_signals(), **options)
        except OSError as error:
            if error.errno != errno.ETXTBSY:
                raise
            time.sleep(0.01)
    raise OSError(errno.ETXTBSY, os.strerror(errno.ETXTBSY))


class _Tree:
    """A command's processes: those in its session or with its mark, and all their descendants."""

    def __init__(self) -> None:
        self.mark = f"ISLANDS_EVALUATION_{secrets.token_hex(8).upper()}"
        self.leader: subprocess.Popen[bytes] | None = None
        self._owner = os.getpid()
        self._began = time.monotonic()
        self._older = set(psutil.pids())

    def comes_to_rest(self, seconds: float, files: Collection[Path]) -> bool:
        """Whether, within that time, no member is at work or has one of the files open."""
        deadline, members = time.monotonic() + seconds, dict[int, psutil.Process]()
        # Work passes from one to the next along a pipeline, so a single look could miss it.
        quiet_looks = 0
        while quiet_looks < 3:
            members |= self._further(members)
            if not members:
                break
            is_quiet = not any(_is_at_work(process, files) for process in members.values())
            quiet_looks = quiet_looks + 1 if is_quiet else 0
            if not is_quiet and time.monotonic() > deadline:
                return False
            time.sleep(0.002 if is_quiet else 0.01)
        return True

    def end(self) -> None:
        if os.getpid() != self._owner:
            return
        members: dict[int, psutil.Process] = {}
        try:
            # Members are stopped first, so that none can fork or orphan a child unseen.
            while found := self._further(members):
                members.update(found)
                for process in found.values():
                    with suppress(psutil.Error):
                        process.suspend()
        finally:
            for process in members.values():
                with suppress(psutil.Error):
                    process.kill()
        deadline = time.monotonic() + _DYING_SECONDS
        while any(map(_is_alive, members.values())) and time.monotonic() < deadline:
            time.sleep(0.002)
        if self.leader:
            self.leader.poll()
        # Orphans fall to this process if it is a subreaper, as a Ray worker can be.
        for process in members.values():
            with suppress(psutil.Error):
                process.wait(0)

    def _further(self, members: dict[int, psutil.Process]) -> dict[int, psutil.Process]:
        # Looking at every process of a large machine would cost more than a quick program does.
        is_recent = time.monotonic() - self._began < _RECYCLING_SECONDS
        seen = set(members) | (self._older if is_recent else set())
        found = {}
        # A process may fork and exit while the others are examined, so the list is taken again.
        for _ in range(10):
            fresh = set(psutil.pids()) - seen
            for pid in fresh:
                with suppress(psutil.Error, OSError):
                    process = psutil.Process(pid)
                    # Orphans keep their session, which tells even before `leader` is known.
                    descends = process.ppid() in members or session_of(pid) in members
                    if descends or self._has(process):
                        found[pid] = process
            if found or not fresh:
                break
            seen |= fresh
        return found

    def _has(self, process: psutil.Process) -> bool:
        if self.leader and session_of(process.pid) == self.leader.pid:
            return True
        # The environment reads as empty for an instant while a process loads a new program.
        for _ in range(20):
            if (variables := process.environ()) or process.status() not in _BUSY:
                return self.mark in (variables or process.environ())
            time.sleep(0.002)
        return False


def _is_at_work(process: psutil.Process, files: Collection[Path]) -> bool:
    try:
        if process.status() in _BUSY:
            return True
        held = {file.path for file in process.open_files()}
    except psutil.Error:
        return False
    return any(os.path.realpath(path) in held for path in files)


def _is_alive(process: psutil.Process) -> bool:
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


@atexit.register
def _end_all() -> None:
    """For evaluations that get no chance to clean up, such as those on daemon threads."""
    for tree in list(_live):
        tree.end()
