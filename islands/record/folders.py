"""Evaluations' own folders under the run's, each named by its id.

An id is known only when a result arrives. So a program leaves its folder in a staging folder, and
names it in its outputs or its error.
"""

import os
import re
import shutil
from dataclasses import replace
from pathlib import Path

from islands.problem.definition import FOLDER
from islands.record.history import Entry, Failure

KEPT = "evaluations"
SCRATCH = "scratch"  # where jobs in a queue work


class Folders:
    def __init__(self, run_dir: Path) -> None:
        self.home = run_dir / KEPT
        self.staging = self.home / ".arriving"

    def file(self, entry: Entry, row: int) -> Entry:
        """Move the folder of a result into place, and say so in its error."""
        if entry.outputs and self._move(str(entry.outputs[0].get(FOLDER, "")), row):
            del entry.outputs[0][FOLDER]
        elif failure := entry.failures.get(0):
            found = re.search(re.escape(f"{self.staging}{os.sep}") + r"([\w-]+)", failure.text)
            if found and self._move(found[1], row):
                text = failure.text.replace(found[0], str(self.home / str(row)))
                return replace(entry, failures={0: Failure(failure.status, text)})
        return entry

    def _move(self, name: str, row: int) -> bool:
        if not re.fullmatch(r"[\w-]+", name) or not (self.staging / name).is_dir():
            return False
        # The journal is what counts: a folder of this id is left from a result that was lost.
        self.remove(row)
        try:
            (self.staging / name).rename(self.home / str(row))
        except OSError:
            return False
        return True

    def remove(self, row: int) -> None:
        shutil.rmtree(self.home / str(row), ignore_errors=True)
