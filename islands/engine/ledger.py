"""The budget and the record of a run. Every result is entered here, and so reaches the journal."""

import numpy as np

from islands.engine.gate import Gate
from islands.history import Entry
from islands.storage.journal import Journal
from islands.storage.record import Fact, Record

RESERVED = 100_000  # rows, so that the history of most runs is never copied


class Ledger:
    def __init__(
        self, record: Record, journal: Journal | None, budget: int, rng: np.random.Generator
    ) -> None:
        self.record = record
        self.history = record.history
        self.journal = journal
        self.budget = budget
        self.history._reserve(min(budget, RESERVED))
        self.leased = 0  # to tasks under way
        self.gate = Gate(record.schema.space, rng)
        keys = self.gate.keys(self.history._stored()[0])
        self.gate.claim(keys)
        self.gate.settle(keys)

    @property
    def spent(self) -> int:
        return self.record.evaluations + self.record.forfeited

    @property
    def available(self) -> int:
        return self.budget - self.spent - self.leased

    def write(self, fact: Fact) -> None:
        if self.journal:
            self.journal.append(fact)
        self.record.add(fact)

    def enter(self, entry: Entry, keys: list[int]) -> None:
        """Record the results of designs with these fingerprints."""
        self.write(entry)
        self.gate.settle(keys)
