"""A program's failure, and the evidence that goes with it."""

import re
import shutil
import signal
from pathlib import Path

from islands.basics.formatting import printable_lines
from islands.external.outputs import end_of
from islands.external.processes import STDERR, STDOUT
from islands.problem.returns import Incomplete

_SHOWN_BYTES = 1_000


class ProgramError(Incomplete):
    """The program did not start, failed, or did not write its outputs."""

    folder: Path | None = None

    def forgive(self) -> None:
        if self.folder:
            shutil.rmtree(self.folder, ignore_errors=True)


def ending(status: int, folder: Path) -> str:
    """How a program ended, with its last words."""
    how = f"exited with status {status}"
    if status < 0:
        how = f"was ended by signal {-status} ({signal.strsignal(-status)})"
    return ": ".join([how, *map(str.strip, _last_lines(folder / STDERR)[-1:])])


def last_printed(folder: Path) -> list[str]:
    lines = []
    for name, stream in ((STDOUT, "output"), (STDERR, "error")):
        if shown := _last_lines(folder / name):
            lines += [f"The end of standard {stream}:", *(f"  {line}" for line in shown)]
    return lines


def _last_lines(path: Path) -> list[str]:
    text = end_of(path, _SHOWN_BYTES) if path.is_file() else ""
    text = printable_lines(re.sub(r"\x1b\[[\d;]*m", "", text))  # without its colours
    return [line for line in text.splitlines() if line.strip()][-12:]
