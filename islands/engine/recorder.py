"""The record of a run as it grows. Every result is entered here, and so reaches the journal."""

import weakref
from dataclasses import dataclass

import numpy as np

from islands.engine.duplicate_filter import DuplicateFilter
from islands.engine.keeper import Keeper
from islands.record.facts import Fact, Note, Record
from islands.record.history import CANCELLED, Entry
from islands.record.journal import Journal
from islands.search.domain import Domain

ROOM = 100_000  # rows, so that the history of most runs is never copied


@dataclass
class Budget:
    """Calls of the function."""

    total: int
    record: Record
    reserved: int = 0  # for tasks under way

    @property
    def spent(self) -> int:
        return self.record.evaluations + self.record.forfeited

    @property
    def available(self) -> int:
        return self.total - self.spent - self.reserved


class Recorder:
    def __init__(
        self,
        record: Record,
        journal: Journal | None,
        budget: int,
        rng: np.random.Generator,
        domain: Domain | None = None,
    ) -> None:
        self.record = record
        self.history = record.history
        self.journal = journal
        self.budget = Budget(budget, record)
        self.history.reserve(min(budget, ROOM))
        weakly = weakref.proxy(self)  # a cycle would keep a finished run's memory taken
        self.duplicate_filter = DuplicateFilter(
            record.schema.space, rng, domain, lambda text: weakly.note(text)
        )
        self.keeper: Keeper | None = None
        self.take_over(0)

    def take_over(self, first: int) -> None:
        """Tell the duplicate filter of the history's rows from `first` on, which did not pass it.

        What was measured off the steps or beyond the bounds is none of the space's own designs.
        One whose call was cancelled is still to be evaluated.
        """
        designs, cancelled = self.history.designs[first:], self.history.rows_with(CANCELLED)
        is_own = self.duplicate_filter.check.allows(designs)
        is_own[cancelled[cancelled >= first] - first] = False
        keys = np.zeros(len(designs), np.int64)
        keys[is_own] = self.duplicate_filter.keys(designs[is_own])
        self.duplicate_filter.claim(keys[is_own].tolist())
        self.duplicate_filter.settle(keys.tolist())

    def write(self, fact: Fact) -> None:
        if self.journal:
            self.journal.append(fact)
        self.record.add(fact)

    def note(self, text: str) -> None:
        if text not in self.record.notes:
            self.write(Note(text))

    def enter(self, entry: Entry, keys: list[int]) -> None:
        """Record the results of designs with these fingerprints."""
        self.write(self.keeper.file(entry) if self.keeper else entry)
        self.duplicate_filter.settle(keys)
        if self.keeper:
            self.keeper.prune()
