"""The driver's loop. It turns proposals into evaluations, and keeps every worker fed.

Tasks belong to the driver because Ray ends a task with its owner: an island that dies must not
take hours of simulation with it.
"""

import time
from collections import Counter, defaultdict, deque
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from itertools import count

import numpy as np

from islands.engine.backend import Backend
from islands.engine.duplicate_filter import UNDER_WAY
from islands.engine.messages import (
    ActorDied,
    Batch,
    Evaluated,
    Event,
    Notice,
    Reported,
    Started,
    TaskEnded,
    Work,
)
from islands.engine.recorder import Recorder
from islands.engine.scheduler import Origin, Scheduler
from islands.record.history import CANCELLED, CONFIRM, PENDING, Entry, Failure, label_of
from islands.search.messages import Proposal, Reply, Step
from islands.search.plan import Plan
from localsearch.parts.points import Array

FORESEEN = 16  # of a batch's designs are made known to the searches of other workers
MOST_NOTES = 100  # as a function may return something under a new name at every call
MOST_REPEATS = 50  # beyond its new designs: then an island is stuck, and its repeats are moved
# For guests to take their last results: at the run's own end, and when it is told to stop.
FAREWELL_SECONDS, HURRIED_SECONDS = 90.0, 2.0


@dataclass(eq=False)
class Task:
    origin: Origin
    work: Work
    size: int | None = None  # the most calls for one worker, if not the backend's usual number
    reserved: int = 0  # calls that it may still make
    worker: str = ""
    under_way: Started | None = None
    since: float = 0.0
    done: dict[int, int] = field(default_factory=lambda: defaultdict(int))  # calls of each batch
    steps: list[Step] = field(default_factory=list)


class Coordinator:
    def __init__(
        self,
        plan: Plan,
        recorder: Recorder,
        backend: Backend,
        start: list[Batch],
        retries: int,
        rng: np.random.Generator,
    ) -> None:
        self._recorder, self._backend, self._retries = recorder, backend, retries
        self._labels, self._budget = plan.labels, recorder.budget
        self._filter, self._schema = recorder.duplicate_filter, recorder.record.schema
        self.scheduler = Scheduler(plan, recorder, backend, rng)
        self._ready: deque[Task] = deque()
        self._running: dict[int, Task] = {}
        # By the key of a design under way, the proposals that repeat it: origin, ticket and row.
        self._repeaters: dict[int, list[tuple[Origin, int, int]]] = {}
        self._repeats: Counter[int] = Counter()  # lately, by island, less its new designs
        self._retried: Counter[int] = Counter()
        self._numbers = count()
        self._epoch = recorder.history.finished.max(initial=0.0) - backend.now()
        self._failed_in_a_row = 0
        self._is_misshapen = False
        self._handed_out = recorder.history.designs[recorder.history.rows_with(PENDING)]
        self._has_succeeded = len(recorder.history) > len(recorder.history.failures)
        for batch in start:
            self._queue(batch)

    def _queue(self, batch: Batch) -> None:
        """Queue designs that no island proposed."""
        self._filter.check.require(batch.X)
        if batch.size:
            self._ready.append(Task(Origin(), Work([batch])))

    def run(self, should_stop: Callable[[], str | None]) -> str:
        """Go on until there is a reason to stop, and return it."""
        try:
            self._dispatch()
            self.scheduler.shares.forgive()
            self.scheduler.start()
            reason = self.work(lambda: should_stop() or self._own_reason())
            is_finished = reason == self._own_reason()
            self._see_guests_off(FAREWELL_SECONDS if is_finished else HURRIED_SECONDS, should_stop)
            return reason
        finally:
            for event in self._backend.stop():
                self.handle(event)

    def work(self, should_stop: Callable[[], str | None]) -> str:
        while True:
            if self._schema.noisy:
                self._order_repeats()
            if reason := should_stop():
                return reason
            self._dispatch()
            room = self._backend.tasks_wanted() - len(self._running) - len(self._ready)
            if room > 0 and not self._filter.exhausted:
                calls = self._budget.available - sum(task.work.calls for task in self._ready)
                self.scheduler.order(room, calls, self._pending_points)
            for event in self._backend.wait():
                self.handle(event)

    def _own_reason(self) -> str | None:
        recorder, workers = self._recorder, self._backend.workers
        if recorder.journal and recorder.journal.error:
            self._recorder.note(f"The journal could not be written: {recorder.journal.error}")
            return "journal"
        if self._budget.spent >= self._budget.total and not self._running:
            return "budget"
        # Once something has worked, a long run of failures may only be a bad region.
        most = max(100, 10 * workers) if self._has_succeeded else max(10, 3 * workers)
        if self._failed_in_a_row >= most or self._is_misshapen:
            return "failures"
        if self._running or self._ready:
            return None
        self.scheduler.retire_if_all_wait()
        if self._filter.exhausted and recorder.record.pending:
            recorder.note("The designs that were handed out to be told still have no result.")
            return "none_found"
        return self._filter.stop_reason or ("islands_lost" if self.scheduler.is_lost else None)

    def _see_guests_off(self, seconds: float, should_stop: Callable[[], str | None]) -> None:
        began = time.monotonic()
        while silent := self.scheduler.see_guests_off():
            waited = time.monotonic() - began
            if waited > seconds or (waited > HURRIED_SECONDS and should_stop()):
                for label in silent:
                    self._recorder.note(f"Island {label} had not answered when the run ended.")
                return
            for event in self._backend.wait():
                self.handle(event)

    def _order_repeats(self) -> None:
        view, backend = self.scheduler.view, self._backend
        repeat = partial(view.repeat, self._budget.total, self._filter.exhausted)
        while self._budget.available > len(self._ready):
            if len(self._running) + len(self._ready) >= backend.tasks_wanted():
                return
            if not (designs := [X for _ in range(backend.task_size()) for X in repeat()]):
                return
            self._queue(Batch(X := np.array(designs), self._filter.keys(X), CONFIRM))

    def _pending_points(self) -> Array:
        under_way = [it.X[:FORESEEN] for task in self._running.values() for it in task.work.batches]
        return self._schema.space.to_unit(np.concatenate([self._handed_out, *under_way]))

    def _admit(self, origin: Origin, proposals: list[Proposal], size: int | None) -> None:
        """Queue the new designs among these, and see that all other rows get their answers."""
        scheduler, batches = self.scheduler, []
        for proposal in proposals:
            ticket = proposal.ticket
            scheduler.expect(origin, proposal)
            may_move = proposal.may_move or self._repeats[origin.island] >= MOST_REPEATS
            X, keys, places, repeats = self._filter.admit(proposal.X, may_move)
            balance = self._repeats[origin.island] + len(proposal.X) - 2 * len(X)
            self._repeats[origin.island] = min(max(balance, 0), MOST_REPEATS)
            if len(X):
                batches.append(Batch(X, keys, proposal.operator, ticket, places))
            for place, key in repeats.items():
                self._repeaters.setdefault(key, []).append((origin, ticket, place))
                if (row := self._filter.row_of(key)) not in (None, UNDER_WAY):
                    self._answer_repeats(key, row)
            if len(places) + len(repeats) < len(proposal.X):
                void = np.setdiff1d(np.arange(len(proposal.X)), [*places, *repeats])
                scheduler.answer(origin, ticket, void, None, is_new=False)
        if batches:
            self._ready.append(Task(origin, Work(batches), size))

    def _answer_repeats(self, key: int, row: int | None) -> None:
        for origin, ticket, place in self._repeaters.pop(key):
            self.scheduler.answer(origin, ticket, np.array([place]), np.array([row]), is_new=False)

    def _dispatch(self) -> None:
        backend = self._backend
        while self._ready and self._budget.available > 0 and len(self._running) < backend.slots():
            task, number = self._ready.popleft(), next(self._numbers)
            self._reserve(task)
            self._running[number], task.since = task, backend.now()
            backend.submit(number, task.work, task.origin.island)

    def _reserve(self, task: Task) -> None:
        """Take the task's calls from the budget. What does not fit is left for the next worker."""
        room = min(task.size or self._backend.task_size(), self._budget.available)
        task.reserved = min(calls := task.work.calls, room)
        if calls > room:
            batches, rest = [], []
            for batch in task.work.batches:
                if room > 0:
                    batches.append(batch.part(slice(room)))
                if batch.size > room:
                    rest.append(batch.part(slice(max(room, 0), None)))
                room -= batch.size
            task.work = Work(batches)
            self._ready.appendleft(Task(task.origin, Work(rest), task.size))
        self._budget.reserved += task.reserved

    def handle(self, event: Event) -> None:
        match event:
            case Reported():
                task = self._running[event.task]
                task.worker = event.worker
                for report in event.reports:
                    if isinstance(report, Started):
                        task.under_way, task.since = report, self._backend.now()
                    elif isinstance(report, Evaluated):
                        self._evaluated(task, report)
                    else:
                        task.steps.append(report)
            case TaskEnded():
                self._task_ended(self._running.pop(event.task), event)
            case Reply():
                for origin, order, offer in self.scheduler.receive(event):
                    self._admit(origin, offer.proposals, order.size)
                    if offer.steppers:
                        self._ready.append(Task(origin, Work([], offer.steppers), order.size))
            case ActorDied():
                self.scheduler.revive(event)
            case Notice():
                self._recorder.note(event.text)

    def _evaluated(self, task: Task, report: Evaluated) -> None:
        recorder, calls, done = self._recorder, len(report.X), task.done[report.batch]
        batch = task.work.batches[report.batch]
        keys, places = batch.keys[done : done + calls], batch.places[done : done + calls]
        began, ended = (self._epoch + at for at in self._backend.span(report, task.since))
        label = label_of(self._labels, task.origin.island, batch.operator)
        results, times = (report.X, report.values, report.failures), (began, ended)
        entry = Entry(*results, label, batch.operator, task.worker, *times, report.outputs)
        entry.outside.update(report.outside)
        rows = np.arange(len(recorder.history), len(recorder.history) + calls)
        recorder.enter(entry, keys)
        for text in report.notes if len(recorder.record.notes) < MOST_NOTES else ():
            recorder.note(text)
        self._budget.reserved -= calls
        task.reserved, task.under_way = task.reserved - calls, None
        task.done[report.batch] += calls
        self.scheduler.announce(task.origin, rows)

        # Once the function has worked, a wrong form may be its way of failing for one design.
        self._is_misshapen |= report.is_misshapen and (calls > 1 or not self._has_succeeded)
        if len(report.failures) < calls:
            self._failed_in_a_row, self._has_succeeded = 0, True
        else:
            self._failed_in_a_row += calls
        retried = []  # whose proposals hear only of the last try
        for row, (status, _) in report.failures.items():
            if status != CANCELLED and self._retried[keys[row]] < self._retries:
                self._retried[keys[row]] += 1
                again = batch.part(slice(done + row, done + row + 1))
                self._ready.appendleft(Task(task.origin, Work([again])))
                retried.append(row)
        for row in range(calls) if self._repeaters else ():
            if keys[row] in self._repeaters and row not in retried:
                self._answer_repeats(keys[row], rows[row])
        if retried and len(places):
            places, rows = np.delete(places, retried), np.delete(rows, retried)
        if len(places):
            self.scheduler.answer(task.origin, batch.ticket, places, rows, is_new=True)

    def _task_ended(self, task: Task, event: TaskEnded) -> None:
        if event.failure:
            self._blame(task, event.failure, event.complete)
        self._budget.reserved -= task.reserved
        if left := self._unfinished(task):
            batches = [task.work.batches[index].part(slice(first, None)) for index, first in left]
            self._ready.appendleft(Task(task.origin, Work(batches), task.size))
        for stepper in task.work.steppers[len(task.steps) :]:
            task.steps.append(Step(stepper.ticket, error=event.failure and event.failure.cause))
        for step in task.steps:
            self.scheduler.stepped(task.origin, step)
        if proposals := [step.proposal for step in task.steps if step.proposal]:
            self._admit(task.origin, proposals, task.size)

    def _unfinished(self, task: Task) -> list[tuple[int, int]]:
        """Its batches that have rows without a result, each with the first of those."""
        batches = enumerate(task.work.batches)
        return [(index, task.done[index]) for index, it in batches if task.done[index] < it.size]

    def _blame(self, task: Task, failure: Failure, complete: bool) -> None:
        """Record what a task was evaluating when it was cut off."""
        suspects = [task.under_way] if task.under_way else []
        if not complete:
            # Without the worker's own account, any of its designs may have been evaluated.
            batches = task.work.batches
            suspects = [Started(at, batches[at].X[first:]) for at, first in self._unfinished(task)]
        for suspect in suspects:
            values = np.full((len(suspect.X), len(self._schema.outputs)), np.nan)
            failures = dict.fromkeys(range(len(values)), failure)
            self._evaluated(task, Evaluated(suspect.batch, suspect.X, values, failures, np.nan))
