"""The budget and the record of a run. Every result is entered here, and so reaches the journal."""

import numpy as np

from islands.engine.gate import Gate
from islands.engine.keeper import Keeper
from islands.record.facts import Fact, Note, Record
from islands.record.history import CANCELLED, Entry
from islands.record.journal import Journal
from islands.search.domain import Domain

RESERVED = 100_000  # rows, so that the history of most runs is never copied


class Ledger:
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
        self.budget = budget
        self.history.reserve(min(budget, RESERVED))
        self.reserved = 0  # for tasks under way
        self.gate = Gate(record.schema.space, rng, domain, self.note)
        self.keeper: Keeper | None = None
        self.take_over(0)

    def take_over(self, first: int) -> None:
        """Tell the gate of the history's rows from `first` on, which did not pass it.

        What was measured off the steps or beyond the bounds is none of the space's own designs.
        One whose call was cancelled is still to be evaluated.
        """
        designs, cancelled = self.history.designs[first:], self.history.rows_with(CANCELLED)
        is_own = self.gate.check.allows(designs)
        is_own[cancelled[cancelled >= first] - first] = False
        keys = np.zeros(len(designs), np.int64)
        keys[is_own] = self.gate.keys(designs[is_own])
        self.gate.claim(keys[is_own].tolist())
        self.gate.settle(keys.tolist())

    @property
    def spent(self) -> int:
        return self.record.evaluations + self.record.forfeited

    @property
    def available(self) -> int:
        return self.budget - self.spent - self.reserved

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
        self.gate.settle(keys)
        if self.keeper:
            self.keeper.prune()
