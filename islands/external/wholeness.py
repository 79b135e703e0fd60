"""Signs that what a program wrote is not whole.

Few programs check their writes. On a full disk their files just end and they exit with 0, and the
last number in a log is then that of an early iteration.
"""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from islands.basics.system.disks import BLOCK, is_full, largest_file, takes_no_more

_FIRST_PAUSE, _LONGEST_PAUSE = 0.005, 0.25  # seconds between looks at the disk


class NotWhole(Exception):
    """The program's outputs or its exit status cannot be trusted."""


class DiskFull(NotWhole):
    def __init__(self) -> None:
        super().__init__(
            "the scratch disk was full, so what the program wrote may be cut short\n"
            "Make room there, or set scratch to a folder on a larger disk."
        )


@contextmanager
def room_watched(folder: Path) -> Iterator[None]:
    """Raises `DiskFull` after the block, if the disk was seen to be full during it.

    The end alone would not show it: the program, or another evaluation, may have tidied up by then.
    """
    has_ended, was_full = threading.Event(), threading.Event()

    def watch() -> None:
        pause = _FIRST_PAUSE
        while not has_ended.wait(pause):
            if is_full(folder):
                return was_full.set()
            pause = min(1.02 * pause, _LONGEST_PAUSE)

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        has_ended.set()
    if was_full.is_set() or is_full(folder) or takes_no_more(folder):
        raise DiskFull


def sign_of_a_cut(path: Path, shows_its_end: bool) -> str | None:
    """What the file itself shows. `shows_its_end` if its form would, as that of JSON does."""
    size = path.stat().st_size
    if size == largest_file():
        return f"has the {size:,} bytes that `ulimit -f` allows, so it may be cut short"
    if path.is_symlink() and is_full(path):
        return "is on a full disk, so it may be cut short"
    if size and size % BLOCK == 0 and not shows_its_end:
        with path.open("rb") as file:
            file.seek(-2, os.SEEK_END)
            if not file.read().rstrip(b"\0").endswith((b"\n", b"\r")):  # UTF-16 has a 0 after it
                return (
                    f"ends within a line after exactly {size // 1024:,} KiB, as it does when a "
                    "disk fills up or its writer is killed"
                )
    return None
