"""The budget and the record of a run. Every result is entered here, and so reaches the journal."""

from collections import Counter

import numpy as np

from islands.engine.gate import Gate
from islands.engine.keeper import Keeper
from islands.record.facts import Fact, Note, Record
from islands.record.history import Entry
from islands.record.journal import Journal
from islands.search.domain import Domain
from islands.search.messages import Batch
from localsearch.parts.points import Array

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
        self.leased = 0  # to tasks under way
        self.gate = Gate(record.schema.space, rng, domain, self.note)
        self.keeper: Keeper | None = None
        self.take_over(self.history.designs)

    def take_over(self, designs: Array) -> None:
        """Tell the gate of the history's next rows, which did not pass it.

        What was measured off the steps or beyond the bounds is none of the space's own designs.
        """
        is_own = self.gate.check.allows(designs)
        keys = np.zeros(len(designs), np.int64)
        keys[is_own] = self.gate.keys(designs[is_own])
        self.gate.claim(keys[is_own].tolist())
        self.gate.settle(keys.tolist())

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

    def note(self, text: str) -> None:
        if text not in self.record.notes:
            self.write(Note(text))

    def enter(self, entry: Entry, keys: list[int]) -> None:
        """Record the results of designs with these fingerprints."""
        self.write(self.keeper.file(entry) if self.keeper else entry)
        self.gate.settle(keys)
        if self.keeper:
            self.keeper.prune()

    def take_in(self, given: Entry) -> tuple[int, Batch]:
        """Record the user's results. Returns how many were new, and the designs that have none.

        What the run already has is passed over, so `initial` can stay when resuming.
        """
        gate, keys, schema = self.gate, self.gate.keys(given.X), self.record.schema
        has_values = ~schema.outcomes(given.values).failed
        is_settled = has_values.copy()
        is_settled[list(given.failures)] = True
        # Only a noisy design is worth having several times.
        draws = Counter(self._draws(self.history.designs, self.history.values))
        new = self._draws(given.X, given.values)
        known: list[int] = []
        unknown: list[int] = []
        for row in np.lexsort((~is_settled, ~has_values)).tolist():
            if schema.noisy and has_values[row]:
                draws[new[row]] -= 1
                is_new = draws[new[row]] < 0
            else:
                is_new = gate.row_of(keys[row]) is None
            if is_new:
                gate.claim([keys[row]])
                (known if is_settled[row] else unknown).append(row)
        if known:
            self.enter(given.part(sorted(known)), [keys[row] for row in sorted(known)])
        tags, waiting = np.full(len(unknown), -1), [keys[row] for row in unknown]
        return len(known), Batch(given.X[unknown], tags, "initial", keys=waiting)

    def _draws(self, X: Array, values: Array) -> list[tuple[int, bytes]]:
        if not self.record.schema.noisy:
            return []
        return list(zip(self.gate.keys(X), (row.tobytes() for row in values), strict=True))
