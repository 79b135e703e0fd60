"""One writer to a run's folder, and whether there is one.

The operating system's lock ends with its process, so it needs no clock. But some clusters' file
systems have none, and others grant it on each node separately, which no node can tell. So the
writer also holds a *lease*: a file with its name, which it touches for as long as it lives.
"""

import errno
import json
import os
import secrets
import time
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from islands.basics.system.locks import machine, try_lock, unlock

LOCK, LEASE = "journal.lock", "journal.lease"
SILENCE_SECONDS = 10.0  # without a renewal, after which a writer elsewhere counts as dead
GLANCE_SECONDS = 1.5  # for which a reader watches a lease that looks older, in case clocks differ
STALE_SECONDS = 300.0  # an age that no difference between two machines' clocks explains
RENEWAL_SECONDS = 0.25
_PAUSE_SECONDS = 0.05


@dataclass(frozen=True)
class _Holder:
    """What a lease says."""

    machine: str
    pid: int
    birth: float | None  # of the process, as its id may be used again
    inode: int  # of the lease, which a copy of the folder does not share
    token: str


class Lock:
    """Raises RuntimeError if another writer stays for more than `wait` seconds."""

    def __init__(self, run_dir: Path, wait: float) -> None:
        self._lease, self._renewed = run_dir / LEASE, 0.0
        deadline = time.monotonic() + wait

        def pause() -> None:
            if time.monotonic() > deadline:
                raise RuntimeError(f"another run is writing to {run_dir}: use another folder")
            time.sleep(_PAUSE_SECONDS)

        while not (file := try_lock(run_dir / LOCK)):
            pause()
        self._file = file
        try:
            while not self._write_lease():
                text = _read(self._lease)
                if text is not None and (_is_held(self._lease) or not _break(self._lease, text)):
                    pause()
        except BaseException:
            unlock(file)
            raise

    def _write_lease(self) -> bool:
        pid = os.getpid()
        here = machine(), pid, _birth(pid)
        try:
            file = self._lease.open("x")
        except FileExistsError:
            return False
        try:
            with file:
                holder = _Holder(*here, os.fstat(file.fileno()).st_ino, secrets.token_hex(8))
                self._text = json.dumps(asdict(holder))
                file.write(self._text)
        except BaseException:
            self._lease.unlink(missing_ok=True)
            raise
        return True

    def renew(self) -> None:
        """Raises OSError if this process was silent for so long that another has taken over."""
        if time.monotonic() - self._renewed < RENEWAL_SECONDS:
            return
        is_taken = False
        with suppress(OSError):  # no proof of a rival, and the next renewal may succeed
            if _read(self._lease) == self._text:
                os.utime(self._lease)
                self._renewed = time.monotonic()
            else:
                is_taken = self._lease.with_name(LOCK).exists()  # or the folder has been moved
        if is_taken:
            raise OSError(errno.EBUSY, "another run has taken over its folder")

    def release(self) -> None:
        if not self._file.closed:
            with suppress(OSError):
                if _read(self._lease) == self._text:
                    self._lease.unlink()
            unlock(self._file)


def has_writer(run_dir: Path) -> bool:
    """It needs no right to write there."""
    with suppress(FileNotFoundError):
        if not (file := try_lock(run_dir / LOCK, is_shared=True)):
            return True
        unlock(file)
    return _is_held(run_dir / LEASE, trusts_clocks=True)


def _read(lease: Path) -> str | None:
    try:
        return lease.read_text(errors="replace")
    except FileNotFoundError:
        return None


def _is_held(lease: Path, trusts_clocks: bool = False) -> bool:
    """A writer on this machine is looked up, even while it is suspended. Others are watched."""

    def status() -> os.stat_result:
        with lease.open() as file:  # opening makes a network file system ask its server
            return os.fstat(file.fileno())

    with suppress(FileNotFoundError):
        first = status()
        with suppress(ValueError, TypeError):  # half written, or by an earlier release
            holder = _Holder(**json.loads(lease.read_text()))
            if holder.machine == machine():
                is_alive = holder.birth is not None and _birth(holder.pid) == holder.birth
                return is_alive and holder.inode == first.st_ino
        age, seconds = time.time() - first.st_mtime, SILENCE_SECONDS
        if trusts_clocks:
            seconds = min(max(seconds - age, GLANCE_SECONDS), seconds)
        deadline = time.monotonic() + seconds
        while age < STALE_SECONDS and time.monotonic() < deadline:
            time.sleep(_PAUSE_SECONDS)
            if status().st_mtime != first.st_mtime:
                return True
    return False


def _birth(pid: int) -> float | None:
    """When a living process began. Counted from the boot, it stays when the clock is set."""
    import psutil

    with suppress(psutil.Error):
        boot, process = psutil.boot_time(), psutil.Process(pid)
        if process.status() != psutil.STATUS_ZOMBIE:
            return round(process.create_time() - boot, 2)
    return None


def _break(lease: Path, text: str) -> bool:
    """Remove a dead writer's lease. Of several who try at once, none removes the next one's."""
    turn = lease.with_name(f"{LEASE}.ending")
    with suppress(FileNotFoundError):
        if time.time() - turn.stat().st_mtime > STALE_SECONDS:  # its maker was killed just here
            turn.rmdir()
    try:
        turn.mkdir()
    except FileExistsError:
        return False
    try:
        if _read(lease) == text:
            lease.unlink()
    finally:
        turn.rmdir()
    return True
