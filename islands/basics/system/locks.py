"""The operating system's locks on files, and the machine within which they are sure to hold."""

import errno
import os
import socket
import sys
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO
from weakref import WeakSet

_NO_LOCKS = errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP
_open: WeakSet[BinaryIO] = WeakSet()

if sys.platform == "win32":
    import msvcrt

    def _lock(file: BinaryIO, is_shared: bool) -> None:
        file.seek(0)
        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)

    def _unlock(file: BinaryIO) -> None:
        msvcrt.locking(file.fileno(), msvcrt.LK_UNLCK, 1)

else:
    import fcntl

    def _lock(file: BinaryIO, is_shared: bool) -> None:
        fcntl.flock(file.fileno(), (fcntl.LOCK_SH if is_shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)

    def _unlock(file: BinaryIO) -> None:
        fcntl.flock(file.fileno(), fcntl.LOCK_UN)

    def _close_inherited() -> None:
        """A forked child shares its parent's locks, and would keep them once the parent died."""
        for file in list(_open):
            file.close()

    os.register_at_fork(after_in_child=_close_inherited)


def try_lock(path: Path, is_shared: bool = False) -> BinaryIO | None:
    """The open file that holds the lock, or None if another does. A shared lock only reads.

    On a file system without locks, everyone gets the file.
    """
    file: BinaryIO = path.open("rb", buffering=0) if is_shared else path.open("ab", buffering=0)
    _open.add(file)
    try:
        _lock(file, is_shared)
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            file.close()
            return None
    return file


def unlock(file: BinaryIO) -> None:
    if not file.closed:
        with file, suppress(OSError):
            _unlock(file)


def machine() -> str:
    """Processes with the same answer know each other by their ids.

    A host's name is not enough, since containers and cloned machines share theirs.
    """
    parts = [socket.gethostname()]
    with suppress(OSError):
        parts.append(Path("/proc/sys/kernel/random/boot_id").read_text().strip())
        parts.append(os.readlink("/proc/self/ns/pid"))
    return " ".join(parts)
