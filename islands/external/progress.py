"""Telling a program's levels apart in what it writes as it goes."""

import re
from collections.abc import Callable, Generator
from contextlib import closing
from itertools import chain
from pathlib import Path
from typing import Any

from islands.external.failures import ProgramError
from islands.external.files import File
from islands.external.matching import Found
from islands.problem.fidelity import Fidelity
from islands.tables.user_files import decode, plain_line_ends

PART = "islands.level"  # the folder with what the program wrote for its latest level
LOOK_SECONDS = 0.02


def follow(
    running: Generator[None, None, None],
    folder: Path,
    file: str,
    mark: re.Pattern[str],
    fidelity: Fidelity,
    read: Callable[[Path], dict[str, Found]],
) -> Generator[dict[str, Any], None, dict[str, Found]]:
    """Yields the outputs of each level but the last, which counts only if the program ends well.

    `running` yields whenever it is time to look at the `file`. `read` gets a folder in which that
    has one level's lines alone, so that no value of an earlier level can pass for a later one's.
    """
    log, levels, marks = _Log(folder / file, mark), len(fidelity.levels), 0
    with closing(running):
        for is_over in chain((False for _ in running), [True]):
            for part in log.new_parts(is_over):
                marks += 1
                File(part.encode(errors="replace"), False).write(folder / PART / file)
                if marks < levels:
                    yield {name: found.value for name, found in read(folder / PART).items()}
    if marks != levels:
        raise ProgramError(
            f"the program wrote {marks:,} lines that match progress, but {fidelity.name} has "
            f"{levels:,} levels: it must write one for each"
        )
    return read(folder / PART)


class _Log:
    """A growing file, in which a line that matches `mark` ends each level's part."""

    def __init__(self, path: Path, mark: re.Pattern[str]) -> None:
        self._path, self._mark = path, mark
        self._read = 0  # bytes
        self._lines: list[str] = []  # since the last mark

    def new_parts(self, is_closed: bool) -> list[str]:
        """While the file is open, a line counts only once it has its end."""
        if not self._path.is_file():
            return []
        with self._path.open("rb") as file:
            file.seek(self._read)
            data = file.read()
        data = data if is_closed else data[: max(data.rfind(b"\n"), data.rfind(b"\r")) + 1]
        self._read += len(data)
        parts = []
        for line in plain_line_ends(decode(data)).splitlines():
            self._lines.append(f"{line}\n")
            if self._mark.search(line):
                parts.append("".join(self._lines))
                self._lines = []
        return parts
