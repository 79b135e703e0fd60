"""What a callback and the live display see of a run."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

from islands.storage.record import Record


@dataclass(frozen=True)
class Progress:
    evaluations: int
    budget: int
    failures: int


class Watcher:
    def __init__(self, record: Record, callback: Callable[..., Any] | None, display: bool) -> None:
        self._record = record
        self._callback = callback
        self._seen = record.evaluations

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        pass

    def update(self) -> bool:
        """Called on every turn of the driver's loop. True if the callback asks to stop."""
        record = self._record
        if self._callback is None or record.evaluations == self._seen:
            return False
        self._seen = record.evaluations
        budget = record.sessions[-1].budget
        return bool(self._callback(Progress(record.evaluations, budget, record.failures)))
