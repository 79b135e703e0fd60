"""What a run found."""

import os

from islands.pareto import front_rows
from islands.storage import journal
from islands.storage.record import Record
from localsearch.points import Array


class Result:
    def __init__(self, record: Record, rows: Array | None = None) -> None:
        self._record = record
        self.history = history = record.history
        self._rows = front_rows(history) if rows is None else rows
        numbers, values = history._stored(self._rows)
        self.X = record.schema.space.table(numbers)
        self.F, self.G, self.H = history._split(values)
        self.evaluations = record.evaluations
        self.failures = record.failures
        self.notes = record.notes

    @property
    def stop_reason(self) -> str:
        return self._record.stop_reason


def load(run_dir: str | os.PathLike[str]) -> Result:
    return Result(journal.read(run_dir))
