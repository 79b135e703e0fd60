"""The record of a run as it grows. Every result is entered here, and so reaches the journal."""

import weakref
from dataclasses import dataclass

import numpy as np

from islands.engine.duplicate_filter import DuplicateFilter
from islands.engine.keeper import Keeper
from islands.record.facts import Fact, Note, Record
from islands.record.history import CANCELLED, WITHDRAWN, Entry
from islands.record.journal import Journal
from islands.search.domain import Domain

MOST_NOTES = 100  # as a function may return something under a new name at every call
ROOM = 100_000  # rows, so that the history of most runs is never copied


@dataclass
class Budget:
    """Calls of the function, or with a fidelity their cost in calls of the last level."""

    total: int
    record: Record
    reserved: float = 0  # for tasks under way

    @property
    def spent(self) -> float:
        return self.record.spent

    @property
    def available(self) -> float:
        return round(self.total - self.spent - self.reserved, 9)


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
        if jobs := [job.design for job in record.jobs.values()]:
            self.duplicate_filter.claim(self.duplicate_filter.keys(np.array(jobs)))

    def take_over(self, first: int) -> None:
        """Tell the duplicate filter of the history's rows from `first` on, which did not pass it.

        What was measured off the steps or beyond the bounds is none of the space's own designs.
        One that was cancelled or withdrawn may still be evaluated.
        """
        designs, free = self.history.designs[first:], self.history.rows_with(CANCELLED, WITHDRAWN)
        is_own = self.duplicate_filter.check.allows(designs)
        is_own[free[free >= first] - first] = False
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

    def note_if_few(self, text: str) -> None:
        if len(self.record.notes) < MOST_NOTES:
            self.note(text)

    def enter(self, entry: Entry, keys: list[int]) -> None:
        """Record the results of designs with these fingerprints."""
        self.write(self.keeper.file(entry) if self.keeper else entry)
        if entry.costs:  # such a row is no result of its design
            keys = [0 if row in entry.costs else key for row, key in enumerate(keys)]
        self.duplicate_filter.settle(keys)
        if self.keeper:
            self.keeper.prune()
