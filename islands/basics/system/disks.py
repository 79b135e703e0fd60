"""Whether a program may have run out of room for its files."""

import errno
import os
import shutil
import sys
import tempfile
from pathlib import Path

NO_ROOM = errno.ENOSPC, errno.EDQUOT
BLOCK = 4096  # bytes. Disks give room in multiples of this, and programs' buffers hold one
_LAST_BYTES = 2**20  # some file systems refuse to write while they still show a little room

if sys.platform == "win32":

    def _room(path: Path) -> tuple[int, int]:
        usage = shutil.disk_usage(path)
        return usage.free, usage.total

    def largest_file() -> int | None:
        return None

else:
    import resource

    def _room(path: Path) -> tuple[int, int]:
        usage = shutil.disk_usage(path)
        has_reserve = os.geteuid() == 0
        return usage.total - usage.used if has_reserve else usage.free, usage.total

    def largest_file() -> int | None:
        """The size at which `ulimit -f` cuts a file off."""
        limit = resource.getrlimit(resource.RLIMIT_FSIZE)[0]
        return None if limit == resource.RLIM_INFINITY else limit


def is_full(path: Path) -> bool:
    """By the disk's own account. One that gives none is not full."""
    try:
        free, total = _room(path)
    except OSError:
        return False
    return free < min(total / 100, _LAST_BYTES)


def takes_no_more(folder: Path) -> bool:
    """By trying, which also finds a quota that is used up."""
    try:
        with tempfile.TemporaryFile(dir=folder) as file:
            file.write(bytes(BLOCK))
    except OSError as error:
        return error.errno in NO_ROOM
    return False
