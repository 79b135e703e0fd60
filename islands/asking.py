"""The islands of ask and tell, which must go on from one ask to the next, in any process.

Most need only the run's results, and are built anew for each ask. But a guest, or a local search of
several steps, waits for the answers to its own proposals. Such islands stay alive, and a process
that lacks them gets them back by replaying the asks and tells since they were built.
"""

from dataclasses import replace
from itertools import groupby

import numpy as np

from islands import opening
from islands.engine.coordinator import Coordinator
from islands.engine.handout import Handout
from islands.engine.messages import Batch
from islands.engine.recorder import Recorder
from islands.engine.scheduler import Origin
from islands.problem.definition import Problem
from islands.record.facts import Fact, Note, Record
from islands.record.history import GIVEN, PENDING, TOLD, HistoryTable, label_of
from islands.record.journal import Journal
from islands.search.plan import Plan
from islands.tables import telling
from localsearch.parts.points import Array

LONGEST_LIFE = 1000  # rows of the history, which bounds the cost of a replay
ASTRAY = 0.1  # of the box: no design is made that far from the one asked for


class Islands:
    """A run's islands, with the coordinator that gets designs from them."""

    def __init__(
        self,
        problem: Problem,
        plan: Plan,
        record: Record,
        journal: Journal | None,
        rng: np.random.Generator,
        waiting: list[Batch],
        most: int,
    ) -> None:
        """`waiting` are the user's own designs. It will hand out `most` designs at most."""
        description = plan.islands[0].description
        self._labels, self._handout = plan.labels, Handout(problem, description.workers, rng)
        recorder = self.recorder = Recorder(record, journal, description.budget, rng, plan.domain)
        recorder.budget.reserved = record.pending
        opening.find_allowed(plan, record, None, rng)
        start = [_unclaimed(recorder, batch) for batch in waiting]
        has_results = len(record.history) > len(record.history.failures)
        start.append(
            opening.start_of(plan, recorder, 1 if has_results else description.workers, most, rng)
        )
        self.coordinator = Coordinator(plan, recorder, self._handout, start, 0, rng)
        self.coordinator.scheduler.start()

    def hand_out(self, count: int) -> list[tuple[int, str, Batch]]:
        """Up to so many designs, each with its task and its island's name."""
        self._handout.want(count)
        self.coordinator.work(lambda: "asked" if self._handout.is_done else None)
        return [
            (task, label_of(self._labels, island, batch.operator), batch)
            for task, island, batch in self._handout.handed
        ]

    def finish(self, task: int, history: HistoryTable, row: int) -> None:
        for event in self._handout.finish(task, history.entry_at(row)):
            self.coordinator.handle(event)


class LastingIslands:
    """Islands that have lived since the history had `since` rows.

    They keep a record of their own, which has only what they would have known at the time.
    """

    def __init__(
        self,
        problem: Problem,
        plan: Plan,
        record: Record,
        since: int,
        rng: np.random.Generator,
        waiting: list[Batch],
    ) -> None:
        history, self.session = record.history, record.sessions[-1]
        asks = _asks(history, since)
        is_known = _known_at(history, history.started[asks[0][0]] if asks else np.inf)
        own = self._own = Record(record.schema)
        own.add(self.session)
        for row in range(since):
            entry = replace(history.entry_at(row), row=None)
            out = telling.handed_out(entry.X, record.schema, entry.island, entry.operator, 0.0)
            own.add(entry if is_known[row] else out)
        self._islands = Islands(problem, plan, own, None, rng, waiting, self.session.budget)
        self._seen = since  # rows of the run's history
        # Rows whose results they have yet to get, each with its task if they handed it out.
        self._open: dict[int, int | None] = dict.fromkeys(
            np.flatnonzero(~is_known[:since]).tolist()
        )
        self._values = {row: history.values[row].tobytes() for row in range(since) if is_known[row]}

    def catch_up(self, history: HistoryTable) -> bool:
        """Go through what has happened since. False if they would have done otherwise."""
        if any(history.values[row].tobytes() != old for row, old in self._values.items()):
            return False  # a result has been corrected
        for rows in _asks(history, self._seen):
            self._tell(history, rows[0], history.started[rows[0]])
            handed = self.hand_out(len(rows))
            if len(handed) < len(rows) or not _are_alike(history, rows, [it[1] for it in handed]):
                return False
        self._tell(history, len(history), np.inf)
        self.take_facts(history)  # which the run has had
        return True

    def _tell(self, history: HistoryTable, count: int, time: float) -> None:
        """Pass on what was known at that time of the first `count` rows."""
        self._open |= dict.fromkeys(range(self._seen, count))
        self._seen, is_known = count, _known_at(history, time)
        recorder = self._islands.recorder
        for row in [row for row in self._open if is_known[row]]:
            if (task := self._open.pop(row)) is None:
                recorder.write(replace(history.entry_at(row), operator=GIVEN, row=None))
                recorder.take_over(len(recorder.history) - 1)
                self._islands.coordinator.scheduler.announce(
                    Origin(), np.array([len(recorder.history) - 1])
                )
            else:
                self._islands.finish(task, history, row)
                # What was made may differ from what was asked for, and is not to be asked for next.
                recorder.duplicate_filter.also(history.designs[row], len(recorder.history) - 1)
            self._values[row] = history.values[row].tobytes()

    def hand_out(self, count: int) -> list[tuple[str, Batch]]:
        """These must become the next rows of the run's history."""
        handed = self._islands.hand_out(count)
        self._open |= {row: task for row, (task, _, _) in enumerate(handed, self._seen)}
        self._seen += len(handed)
        if not self._open:
            self._islands.coordinator.scheduler.retire_if_all_wait()
        return [(label, batch) for _, label, batch in handed]

    def take_facts(self, history: HistoryTable) -> list[Fact]:
        """The notes and migrations since the last call, for the run's own record."""
        arrivals, self._own.arrivals = self._own.arrivals, []
        notes, self._own.notes = self._own.notes, []
        return [*(replace(it, row=len(history)) for it in arrivals), *map(Note, notes)]


def _asks(history: HistoryTable, since: int) -> list[list[int]]:
    """The rows of each ask. They were all handed out at one time."""
    rows = since + np.flatnonzero(history.operator[since:] != GIVEN)
    return [list(ask) for _, ask in groupby(rows.tolist(), history.started.__getitem__)]


def _known_at(history: HistoryTable, time: float) -> Array:
    is_known = (history.worker != TOLD) | (history.finished <= time)
    is_known[history.rows_with(PENDING)] = False
    return is_known


def _are_alike(history: HistoryTable, rows: list[int], batches: list[Batch]) -> bool:
    """Whether these could be the designs that were handed out as those rows."""
    space, X = history.schema.space, np.concatenate([batch.X for batch in batches])
    gaps = np.abs(space.to_unit(history.designs[rows]) - space.to_unit(X)).max(axis=1)
    is_out = np.isin(rows, history.rows_with(PENDING))
    return not gaps[is_out].any() and bool(np.median(gaps) < ASTRAY)


def _unclaimed(recorder: Recorder, batch: Batch) -> Batch:
    """Those of the user's own designs that have not been handed out yet."""
    rows = [
        row for row, key in enumerate(batch.keys) if recorder.duplicate_filter.row_of(key) is None
    ]
    recorder.duplicate_filter.claim(batch.keys)
    return Batch(batch.X[rows], [batch.keys[row] for row in rows], batch.operator)
