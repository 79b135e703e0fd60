"""The islands of ask and tell, which must go on from one ask to the next, in any process.

Most need only the run's results, so a process that lacks them builds them anew. But a guest, or a
local search of several steps, waits for the answers to its own proposals. A process gets such
islands back by replaying the asks and tells since they were built.
"""

import math
from dataclasses import replace
from itertools import groupby

import numpy as np

from islands import opening
from islands.engine.coordinator import Coordinator
from islands.engine.handout import Handout
from islands.engine.line import Origin
from islands.engine.messages import Batch, Work
from islands.engine.recorder import Recorder
from islands.engine.scheduler import HANDED_OUT
from islands.problem.definition import Problem
from islands.record.facts import Fact, Note, Record
from islands.record.history import GIVEN, PENDING, TOLD, WITHDRAWN, HistoryTable, label_of
from islands.search.plan import Plan
from islands.tables import telling
from localsearch.parts.points import Array

LONGEST_LIFE = 1000  # rows of the history, which bounds the cost of a replay
ASTRAY = 0.1  # of the box: no design is made that far from the one asked for


class Islands:
    """A run's islands, which stay alive from one ask to the next.

    They keep a record of their own, `own`, where results stand in the order that they learn them.
    """

    def __init__(
        self,
        problem: Problem,
        plan: Plan,
        own: Record,
        rng: np.random.Generator,
        waiting: list[Batch],
    ) -> None:
        """`waiting` are the user's own designs."""
        plan = replace(plan, yields=False)  # whoever evaluates is told the level to stop at
        description, history = plan.islands[0].description, own.history
        self._own, self._labels, self.session = own, plan.labels, own.sessions[-1]
        self._budget, self._workers = plan.budget, description.workers
        self._handout = Handout(problem, self._workers, rng)
        recorder = self._recorder = Recorder(own, None, self._budget, rng, plan.domain)
        recorder.budget.reserved = own.cost_of_pending + own.cost_of_jobs
        opening.find_allowed(plan, own, None, rng)
        start = [_unclaimed(recorder, batch) for batch in waiting]
        at_once = 1 if len(history) > len(history.failures) else self._workers
        start.append(opening.start_of(plan, recorder, at_once, self._budget, rng))
        self._coordinator = Coordinator(plan, recorder, self._handout, start, 0, rng)
        self._scheduler = self._coordinator.scheduler
        self._scheduler.start()

        self._seen = self._since = len(history)  # rows of the run's history
        # Rows whose results they have yet to get, each with its task if they handed it out.
        self._open: dict[int, int | None] = {}
        self._learned = _numbers(history)  # by row, as it was when they got it
        self._withdrawn, self._added = len(history.rows_with(WITHDRAWN)), 0
        self._scheduler.task_ended(HANDED_OUT)  # as those designs will end one by one
        for row in history.rows_with(PENDING).tolist():
            self._expect(history, row)

    @classmethod
    def of(
        cls,
        problem: Problem,
        plan: Plan,
        record: Record,
        rng: np.random.Generator,
        waiting: list[Batch],
    ) -> "Islands":
        return cls(problem, plan, record.copy(), rng, waiting)

    def suit(self, record: Record, count: int) -> bool:
        """Whether they can serve this ask as well as new ones would."""
        history = record.history
        added = len(history) - self._seen
        spent = taken(record) if record.budget is None else 0  # a run's own budget is checked first
        return (
            record.sessions[-1] == self.session
            and count <= min(self._workers, self._budget - spent)
            and not _asks(history, self._seen)  # of another process
            and len(history.rows_with(WITHDRAWN)) == self._withdrawn
            # So many results from elsewhere may leave no need for the rest of the start.
            and 2 * (self._added + added) <= len(history) + self._since
        )

    def catch_up(self, history: HistoryTable) -> bool:
        """Take in what has happened since the last ask. False if they cannot."""
        if self._has_corrections(history):
            return False
        self._tell(history, len(history), np.inf)
        return True

    def _has_corrections(self, history: HistoryTable) -> bool:
        old, now = self._learned, _numbers(history)[: len(self._learned)]
        differs = ((old != now) & ~(np.isnan(old) & np.isnan(now))).any(axis=1)
        return not self._open.keys() >= set(np.flatnonzero(differs).tolist())

    def _expect(self, history: HistoryTable, row: int) -> None:
        """A design that is out, though they did not hand it out."""
        X, known = history.designs[[row]], self._recorder.duplicate_filter
        known.claim(keys := known.keys(X))
        self._scheduler.task_began(_stand_in(row), Origin(), Work([Batch(X, keys, GIVEN)]))
        self._open[row] = None

    def _tell(self, history: HistoryTable, count: int, time: float) -> None:
        """Pass on what was known at that time of the first `count` rows."""
        is_known = _known_at(history, time)
        for row in range(self._seen, count):
            if is_known[row]:
                self._open[row] = None
            else:
                self._expect(history, row)
        self._added += count - self._seen
        self._seen, self._learned = count, _numbers(history)[:count]
        for row in [row for row in self._open if is_known[row]]:
            if (task := self._open.pop(row)) is None:
                self._take_given(history, row)
            else:
                self._finish(task, history, row)

    def _take_given(self, history: HistoryTable, row: int) -> None:
        recorder, place = self._recorder, len(self._own.history)
        self._scheduler.task_ended(_stand_in(row))
        if history.status_at(row) != WITHDRAWN:
            recorder.write(replace(history.entry_at(row), operator=GIVEN, row=None))
            recorder.take_over(place)
            self._scheduler.announce(Origin(), np.array([place]))
        elif row < self._since:  # it was out when they were built
            recorder.budget.reserved -= history.prices[history.level_at(row)]

    def _finish(self, task: int, history: HistoryTable, row: int) -> None:
        for event in self._handout.finish(task, history.entry_at(row)):
            self._coordinator.handle(event)
        if history.status_at(row) != WITHDRAWN:
            # What was made may differ from what was asked for, and is not to be asked for next.
            self._recorder.duplicate_filter.also(history.designs[row], len(self._own.history) - 1)

    def hand_out(self, count: int) -> list[tuple[str, Batch]]:
        """Up to so many designs, each with its island's name. They must become the next rows of
        the run's history."""
        self._handout.want(count)
        self._coordinator.work(lambda: "asked" if self._handout.is_done else None)
        handed = self._handout.handed
        self._open |= {row: task for row, (task, _, _) in enumerate(handed, self._seen)}
        self._seen += len(handed)
        if not self._open:
            self._scheduler.retire_if_all_wait()
        return [(label_of(self._labels, at, batch.operator), batch) for _, at, batch in handed]

    def take_facts(self, history: HistoryTable) -> list[Fact]:
        """The notes and migrations since the last call, for the run's own record."""
        arrivals, self._own.arrivals = self._own.arrivals, []
        notes, self._own.notes = self._own.notes, []
        return [*(replace(it, row=len(history)) for it in arrivals), *map(Note, notes)]


class ReplayedIslands(Islands):
    """Islands that go through the asks of other processes as if those were their own."""

    @classmethod
    def built_at(
        cls,
        since: int,
        problem: Problem,
        plan: Plan,
        record: Record,
        rng: np.random.Generator,
        waiting: list[Batch],
    ) -> "ReplayedIslands":
        """As they were when the history had `since` rows, with only what was known by then."""
        history, own = record.history, Record(record.schema)
        asks = _asks(history, since)
        is_known = _known_at(history, history.started[asks[0][0]] if asks else np.inf)
        own.add(record.sessions[-1])
        own.jobs = record.jobs.copy()
        for row in range(since):
            entry = replace(history.entry_at(row), row=None)
            out = telling.handed_out(entry.X, record.schema, entry.island, entry.operator, 0.0)
            own.add(entry if is_known[row] else replace(out, levels=entry.levels))
        return cls(problem, plan, own, rng, waiting)

    def catch_up(self, history: HistoryTable) -> bool:
        """False also if they would have handed out other designs."""
        if self._has_corrections(history):
            return False
        for rows in _asks(history, self._seen):
            self._tell(history, rows[0], history.started[rows[0]])
            handed = self.hand_out(len(rows))
            if len(handed) < len(rows) or not _are_alike(history, rows, [it[1] for it in handed]):
                return False
        self._tell(history, len(history), np.inf)
        self.take_facts(history)  # which the run has had
        return True


def taken(record: Record) -> int:
    """How far a run without a budget has come: its rows, each by the cost of its level."""
    history = record.history
    return math.ceil(np.take(history.prices, history.levels).sum())


def _stand_in(row: int) -> int:
    """For the task of a design that others handed out."""
    return HANDED_OUT - 1 - row


def _numbers(history: HistoryTable) -> Array:
    return np.hstack([history.designs, history.readings])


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
    """Those of the user's own designs that have not been handed out yet, and fit this batch."""
    known, history = recorder.duplicate_filter, recorder.history
    fits = known.check.space.holds(batch.X)
    gone = set(known.keys(history.designs[history.rows_with(WITHDRAWN)]))
    rows = [
        at
        for at, key in enumerate(batch.keys)
        if known.row_of(key) is None and key not in gone and fits[at]
    ]
    known.claim(keys := [batch.keys[row] for row in rows])
    return Batch(batch.X[rows], keys, batch.operator)
